"""What the user says about a table's columns, in options and in a formula."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from toricdesign.design.names import backticked
from toricdesign.runtime.arguments import one_of

# How long decimals are read: as the simple numbers that they stand for, or digit for digit.
LEVELS = ("meant", "typed")


@dataclass(frozen=True)
class ColumnRequest:
    """What the user said about the columns.

    `labels` are those that group the runs, and `planned` are the factors of a run sheet's plan.
    """

    factors: Sequence[str] | None = None
    responses: Sequence[str] | None = None
    blocks: bool = False
    model: str | None = None
    levels: str | None = None
    labels: Sequence[str] = ()
    planned: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.levels is not None:
            one_of("levels", self.levels, LEVELS)

    @property
    def typed(self) -> bool:
        """Whether long decimals are read digit for digit."""
        return self.levels == "typed"


def formula_columns(model: str | None, names: Sequence[str]) -> tuple[set[int], set[int]]:
    """The columns that a formula names on the left of `~`, and those on its right.

    >>> formula_columns("y ~ C(dose) + `oil temp`", ["C", "dose", "oil temp", "y"])
    ({3}, {1, 2})
    """
    sides: list[set[str]] = [set()]
    text = backticked(model, names) if isinstance(model, str) else ""
    for quoted, word, call, tilde in re.findall(r"`([^`]*)`|([\w.]+)(\(?)|(~)", text):
        if tilde:
            sides.append(set())
        elif not call and not word.isdigit():
            sides[-1].add(quoted or word)
    left, right = (
        {j for j, name in enumerate(names) if name in side} for side in [set(), *sides][-2:]
    )
    return left - right, right
