"""What a table holds beside its factors: responses, bookkeeping, and why runs were lost."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

Columns = Mapping[str, tuple[Any, ...]]


def as_label(cell: Any) -> int | str | None:
    """A cell as the label of a run: a whole number, or else its text, or None if it is empty.

    >>> [as_label(cell) for cell in ("9", 9.0, "007", " B2 ", "", float("nan"))]
    [9, 9, '007', 'B2', None, None]
    """
    text = "" if cell is None else str(cell).strip()
    if whole := re.fullmatch(r"(0|-?[1-9][0-9]{0,17})(\.0)?", text):
        return int(whole[1])
    is_missing = text in ("", "<NA>", "NaT") or (isinstance(cell, Real) and text == "nan")
    return None if is_missing else text


class Mark(NamedTuple):
    """Why a run has no measurement, and what to write in its cell so that nothing is lost."""

    reason: str
    cell: str


@dataclass(frozen=True)
class Records:
    """Columns with one cell per run.

    A response has None for each lost run. Where that cell was not simply empty, `marks` has a Mark
    under the response's name. `exclusions` has a reason for each run that a flag rules out.

    `labels` are the user's own names for the runs: numbers or texts, with None for an empty cell.
    `label_name` is their column, or None if they are the index of a data frame.
    """

    responses: Columns = field(default_factory=dict)
    bookkeeping: Columns = field(default_factory=dict)
    marks: Mapping[str, Mapping[int, Mark]] = field(default_factory=dict)
    exclusions: Mapping[int, str] = field(default_factory=dict)
    labels: tuple[Any, ...] | None = None
    label_name: str | None = None

    def take(self, rows: Sequence[int]) -> "Records":
        """The records of the given runs, in that order."""

        def dense(columns: Columns) -> Columns:
            return {name: tuple(cells[i] for i in rows) for name, cells in columns.items()}

        def sparse(cells: Mapping[int, Any]) -> dict[int, Any]:
            return {new: cells[old] for new, old in enumerate(rows) if old in cells}

        marks = {name: sparse(cells) for name, cells in self.marks.items()}
        return Records(
            dense(self.responses),
            dense(self.bookkeeping),
            marks,
            sparse(self.exclusions),
            None if self.labels is None else tuple(self.labels[i] for i in rows),
            self.label_name,
        )

    def lost_runs(self, response: str) -> dict[int, str]:
        """Each run with no measurement of a response, and why."""
        marks = self.marks.get(response, {})
        lost = (i for i, cell in enumerate(self.responses[response]) if cell is None)
        return {i: marks[i].reason if i in marks else "empty" for i in lost}

    def written(self, response: str) -> list[Any]:
        """A response's cells for a file, with the words that mark its lost runs."""
        marks = self.marks.get(response, {})
        return [marks[i].cell if i in marks else x for i, x in enumerate(self.responses[response])]
