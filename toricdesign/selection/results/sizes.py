"""What each further run buys: the results of one search for each of several sizes."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, isnan, nan
from typing import Any

from toricdesign.analysis.efficiency import efficiency_text, figure_text
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table
from toricdesign.selection.criteria.goal import Goal
from toricdesign.selection.results.selection import Selection

# The table shows precision after this loss, if the criterion names none.
_USUAL_LOSS = 1


@dataclass(frozen=True, repr=False, eq=False)
class SizeStudy(Result):
    """The best fraction found of each size, smallest first. `skipped` says why a size has none."""

    sizes: tuple[Selection, ...]
    skipped: tuple[tuple[int, str], ...] = ()

    def __len__(self) -> int:
        return len(self.sizes)

    def __iter__(self) -> Iterator[Selection]:
        return iter(self.sizes)

    def __getitem__(self, position: int) -> Selection:
        return self.sizes[position]

    @property
    def criterion(self) -> str:
        return self[0].criterion

    @property
    def lose(self) -> int | None:
        return self[0].lose

    @property
    def label(self) -> str:
        """The criterion in a few words."""
        return self[0]._goal.label()

    @property
    def shown_loss(self) -> int:
        """The number of lost runs that the table and the plot are about."""
        return self.lose or _USUAL_LOSS

    def variance(self, size: Selection, lost: int) -> float:
        """The mean variance of a prediction after the worst loss.

        It is infinite if that loss is fatal, and NaN if it would take too long to work out.
        """
        rows = size.precision_after_loss or ()
        if lost < len(rows):
            return rows[lost].worst_i
        return inf if lost >= size.breakdown else nan

    def _cells(self, size: Selection) -> dict[str, object]:
        """A row of the table. The criterion's own figure comes first, and is not repeated."""
        is_relative = all(each._figures.relative_scale for each in self)
        label = self.label.replace("D", "relative D") if is_relative else self.label
        cells: dict[str, object] = {
            "n": len(size.selected),
            label: (size._figures if is_relative else size._rating).cell(),
        }
        others = {
            "optimal": "proved" if size.optimal else "",
            "breakdown": f"{'' if size.breakdown_exact else '≤'}{size.breakdown}",
            "D": efficiency_text(size.d_efficiency),
            "relative D": str(size._figures.relative_d or ""),
            "I": self._worst_variance(size, 0),
            Goal("I", self.shown_loss).label(): self._worst_variance(size, self.shown_loss),
        }
        return cells | {name: cell for name, cell in others.items() if name not in cells}

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        rows = [self._cells(size) for size in self]
        remarks = [
            f"{reason}." if reason.startswith(f"n = {n:,} ") else f"n = {n}: {reason}."
            for n, reason in self.skipped
        ]
        if self[-1].least_n is not None:
            remarks.append(
                f"None of these survives every loss of {self.lose}. The least n found that does is"
                f" {self[-1].least_n}."
            )
        if self.criterion == "robustness":
            remarks.append(
                f"Robustness ignores precision. --lose {self.shown_loss} chooses for it."
            )
        if len(self) > 1:
            remarks.append(
                "Efficiencies are per run, so they need not rise with n. I, the mean variance of a"
                " prediction, shows what a further run buys."
            )
        if not all(size.value_exact for size in self):
            remarks.append("A figure marked ~ is an estimate.")
        remarks.append("Search again with one n for its runs.")
        table = Table(list(rows[0]), [list(row.values()) for row in rows])
        headline = (
            f"The best fractions found of {rows[0]['n']} to {rows[-1]['n']} runs, by {self.label}"
        )
        return Summary(headline, [("seed", self[0].seed)], [table], remarks)

    def _worst_variance(self, size: Selection, lost: int) -> str:
        if isnan(self.variance(size, lost)):
            return "unknown"
        rows = size.precision_after_loss or ()
        is_bound = lost < len(rows) and not (rows[lost].exact or rows[lost].fatal)
        return ("≥" if is_bound else "") + figure_text(self.variance(size, lost))

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        return {
            "criterion": self.criterion,
            "lose": self.lose,
            "sizes": [{"n": len(size.selected), **size.to_dict(numbers)} for size in self],
            "skipped": [{"n": n, "reason": reason} for n, reason in self.skipped],
        }
