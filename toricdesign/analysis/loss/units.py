"""What is lost at one time: a single run, or a whole block, plate or day."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from toricdesign.design.design import check_runs
from toricdesign.errors import InputError
from toricdesign.model.labelling import run_names
from toricdesign.model.matrix import ModelMatrix, coding_of
from toricdesign.runtime.summary import shown


@dataclass(frozen=True, eq=False)
class Units:
    """Row i of `members` holds the runs of unit i, padded with −1.

    Where units are groups, they share a value of `column`, and `labels` has each one's value. A
    run that is in no unit is not at risk.
    """

    members: np.ndarray
    column: str | None = None
    labels: tuple[str, ...] = ()

    @classmethod
    def single_runs(cls, runs: int) -> "Units":
        return cls(np.arange(runs)[:, None])

    def __len__(self) -> int:
        return len(self.members)

    @property
    def sizes(self) -> np.ndarray:
        return (self.members >= 0).sum(axis=1)

    def hold_all(self, runs: int) -> bool:
        """Whether each of a design's runs is at risk."""
        return bool(self.sizes.sum() == runs)

    def runs(self, units: Iterable[int]) -> tuple[int, ...]:
        """The runs of these units, in order."""
        members = self.members[list(units)]
        return tuple(sorted(members[members >= 0].tolist()))

    def of_runs(self) -> np.ndarray:
        """The unit of each run that is at risk."""
        units, places = np.nonzero(self.members >= 0)
        return units[np.argsort(self.members[units, places])]

    def named(self, units: Iterable[int]) -> tuple[str, ...] | None:
        """The labels of these groups. None if the units are single runs."""
        return None if self.column is None else tuple(self.labels[i] for i in units)


def planned_lose_by(X: ModelMatrix, lose_by: str | None) -> str | None:
    """The column whose groups are lost: the one given, or else the plan's. None for single runs.

    Unless a column has that name, "run" asks for single runs, and "block" for the plan's blocks.
    """
    plan, coding = X.plan, coding_of(X)
    if coding is not None and lose_by in (*coding.design.names, *coding.design.bookkeeping):
        return lose_by
    if plan is not None and plan.block_column and (lose_by or plan.lose_by) == "block":
        return plan.block_column
    return None if lose_by == "run" else lose_by


def units_of(X: ModelMatrix, lose_by: str | None) -> Units:
    """Single runs, or the groups of runs that share a value of the column `lose_by`."""
    check_runs(X.runs)
    if lose_by is None:
        return Units.single_runs(X.runs)
    if not isinstance(lose_by, str):
        raise InputError(f"lose_by must be the name of one column, not {shown(lose_by)}")
    if X.design is None:
        raise InputError("runs are grouped by a column of a design, and a raw matrix has none")
    groups: dict[object, list[int]] = {}
    for run, cell in enumerate(X.design.column(lose_by)):
        if cell is None or not str(cell).strip():
            raise InputError(f"run {run_names(X)[run]} has no {lose_by}, so it is in no group")
        groups.setdefault(cell, []).append(run)
    members = np.full((len(groups), max(map(len, groups.values()))), -1)
    for row, runs in zip(members, groups.values(), strict=True):
        row[: len(runs)] = runs
    return Units(members, lose_by, tuple(map(str, groups)))
