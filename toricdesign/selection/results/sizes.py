"""What each further run buys: the results of one search for each of several sizes."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, nan
from typing import Annotated

from toricdesign.runtime.results import Inline, Key, Record, Result, Written
from toricdesign.selection.results.selection import Selection

# The table shows precision after this loss, if the criterion names none.
_USUAL_LOSS = 1


@dataclass(frozen=True)
class _Size(Record):
    n: int
    selection: Inline[Selection]


@dataclass(frozen=True, repr=False, eq=False)
class SizeStudy(Result, wording="search.sizes"):
    """The best fraction found of each size, smallest first. `skipped` says why a size has none."""

    sizes: Annotated[tuple[Selection, ...], Written(lambda sizes: [_Size(s.n, s) for s in sizes])]
    skipped: Annotated[
        tuple[tuple[int, str], ...],
        Written(lambda skipped: [{"n": n, "reason": reason} for n, reason in skipped]),
    ] = ()

    def __len__(self) -> int:
        return len(self.sizes)

    def __iter__(self) -> Iterator[Selection]:
        return iter(self.sizes)

    def __getitem__(self, position: int) -> Selection:
        return self.sizes[position]

    @property
    def criterion(self) -> Key[str]:
        return self[0].criterion

    @property
    def lose(self) -> Key[int | None]:
        return self[0].lose

    @property
    def least_n(self) -> Key[int | None]:
        """The least n that keeps the `power` asked for after the loss, if one does."""
        if self[0]._chosen.request.power is None:
            return None
        return next((size.n for size in self if size._keeps_power), None)

    @property
    def label(self) -> str:
        """The criterion in a few words."""
        return self._words.label(self)

    @property
    def shown_loss(self) -> int:
        """The number of lost runs, or blocks, that the table and the plot are about."""
        return self.lose or _USUAL_LOSS

    def variance(self, size: Selection, lost: int) -> float:
        """The mean variance of a prediction after the worst loss.

        It is infinite if that loss is fatal, and NaN if it would take too long to work out.
        """
        rows = size._figures.precision or ()
        if lost < len(rows):
            return rows[lost].worst_i
        return inf if lost >= size.breakdown else nan
