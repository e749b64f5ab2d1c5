"""The rows of a sheet, and what most of them are like, so that a run can be told from a title."""

import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from toricdesign.design.factor import level_key
from toricdesign.design.tables.column import CONTROL_WORDS

# This many rows from each end stand for a long table.
SAMPLE = 500
# Words that stand among numbers as a level, and so do not show that a row is a header.
_LEVEL_WORDS = {*CONTROL_WORDS, "na", "n/a", "nan", "null", "inf"} - {"rt"}  # RT heads times too.
_DASHES = {"-", "–", "—"}
_SIGNS = {*_DASHES, "−", "+"}


class Row(NamedTuple):
    """A row that is not blank: its number in the file, and its trimmed cells."""

    number: int
    cells: Sequence[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def reach(self) -> int:
        """How many cells there are, up to the last that is filled."""
        reach = len(self.cells)
        while reach and not self.cells[reach - 1]:
            reach -= 1
        return reach

    def quoted(self) -> str:
        text = " ".join(self.filled)
        return repr(text if len(text) <= 50 else f"{text[:50]}…")


def cell_key(cell: str) -> Fraction | str:
    """A cell as a number, whatever its decimal mark, or else as text in one case."""
    key = level_key(cell.replace(",", ".") if cell[-1:].isdigit() else cell)
    if isinstance(key, str):
        return key.casefold() if len(key) > 1 else key
    return key if isinstance(key, Fraction) else round(key, 12)  # A radical is a number too.


def commonest(numbers: Sequence[int]) -> int:
    """The number that occurs most often, or the greatest of several that do."""
    counts = Counter(numbers)
    return max(counts, key=lambda number: (counts[number], number))


def find_panels(rows: Sequence[Row]) -> list[range]:
    """The groups of columns that empty columns separate."""
    used = sorted({j for row in rows for j, cell in enumerate(row.cells) if cell})
    groups = groupby(enumerate(used), key=lambda pair: pair[1] - pair[0])
    return [range(own[0], own[-1] + 1) for own in ([j for _, j in group] for _, group in groups)]


def within_panel(rows: Sequence[Row], panel: range) -> list[Row]:
    """The parts of the rows that lie in some columns, where they are not blank."""
    parts = (Row(n, [cells[j] if j < len(cells) else "" for j in panel]) for n, cells in rows)
    return [row for row in parts if any(row.cells)]


class Body:
    """What the rows of a table are like, so that one row can be told from the others."""

    def __init__(self, rows: Sequence[Row]) -> None:
        sample = rows if len(rows) <= 2 * SAMPLE else [*rows[:SAMPLE], *rows[-SAMPLE:]]
        numeric = [row for row in sample if any(cell[:1] in "+-0123456789" for cell in row.filled)]
        usual = numeric if 3 * len(numeric) > len(sample) else sample
        self.width = commonest([len(row.cells) for row in usual])
        self.filled = commonest([len(row.filled) for row in usual])
        self.rows = {row.number: row for row in sample if self.fits(row)}
        self.levels = []
        for j in range(self.width):
            spellings = Counter("".join(row.cells[j : j + 1]) for row in self.rows.values())
            levels = Counter[Fraction | str]()
            for cell in spellings.keys() - {""}:
                levels[cell_key(cell)] += spellings[cell]
            self.levels.append(levels)

    def fits(self, row: Row) -> bool:
        """Whether a row is as wide as the table, and about as full."""
        filled = len(row.filled)
        wide = row.reach <= self.width and len(row.cells) >= min(self.width, self.filled)
        return wide and (2 * filled > self.filled or filled == self.filled)

    def votes(self, row: Row) -> Counter[str]:
        """How many of a row's cells are of each kind, compared with the rest of their column.

        A cell "recurs" there, or else is a "number", a word that is a usual "level", a word "above
        numbers", or a "new" word among words that repeat.
        """
        votes = Counter[str]()
        own = row.number in self.rows
        for cell, levels in zip(row.cells, self.levels, strict=False):
            if not cell:
                continue
            key, others = cell_key(cell), levels.total() - own
            numbers = sum(n for level, n in levels.items() if isinstance(level, Fraction))
            if levels[key] > own:
                votes["recurs"] += 1
            elif isinstance(key, Fraction):
                votes["number"] += 1
            elif key in _LEVEL_WORDS:
                votes["level"] += 1
            elif numbers and 2 * numbers >= others:
                votes["above numbers"] += 1
            elif max(levels.values(), default=0) > 1:
                votes["new"] += 1
        return votes

    def is_like_a_run(self, row: Row) -> bool:
        """Whether a row fits, and most of its cells are levels or numbers where those belong."""
        votes = self.votes(row)
        unlike = votes["above numbers"] + votes["new"]
        # A run that was added later may have a new label, or a word for its result.
        starts_with_number = isinstance(cell_key(row.cells[0]), Fraction)
        alike = votes["recurs"] + votes["number"] * starts_with_number
        return self.fits(row) and (2 * alike >= len(row.filled) or not unlike)

    def is_prose(self, row: Row) -> bool:
        """Whether a row has words, and few cells that recur in their columns."""
        words = any(
            isinstance(cell_key(c), str) and re.search(r"[^\W\d]|#|==", c) for c in row.filled
        )
        return words and 2 * self.votes(row)["recurs"] < len(row.filled)

    def only_names(self, row: Row) -> bool:
        """Whether a row has words where the table has numbers, and nothing that a run would."""
        votes = self.votes(row)
        return bool(votes["above numbers"]) and set(votes) <= {"above numbers", "new"}

    def all_new(self, row: Row) -> bool:
        """Whether each cell is a word that never comes again, in a column whose others do."""
        return len(row.filled) > 1 and self.votes(row) == {"new": len(row.filled)}

    def only_units(self, row: Row) -> bool:
        """Whether a row has no run, but dashes for "no unit" over columns that have no signs."""
        dashes = [j for j, cell in enumerate(row.cells) if cell in _DASHES]
        rest = Row(row.number, ["" if cell in _DASHES else cell for cell in row.cells])
        others = [other.cells for other in self.rows.values() if other.number != row.number]
        unsigned = any(
            len(others) > 1 and not any("".join(cells[j : j + 1]) in _SIGNS for cells in others)
            for j in dashes
        )
        only_words = all(isinstance(cell_key(cell), str) for cell in rest.filled)
        return unsigned and only_words and not self.votes(rest)["recurs"]
