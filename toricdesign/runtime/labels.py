"""The user's own names for runs, as text shows them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from toricdesign.runtime.summary import INDICES, RunNumbers, Summary


@dataclass(frozen=True)
class RunLabels(Sequence[Any]):
    """Run numbers that show each row by its label, which is a number or a text.

    `column` is where the labels came from, or None for a data frame's index. `counted` numbers the
    rows. It tells apart runs that share a label, and names a run that has none.

    >>> list(RunLabels((9, "B2", None, 9), "Run", range(1, 5)))
    ['9 (row 1)', 'B2', '(row 3)', '9 (row 4)']
    """

    cells: Sequence[Any]
    column: str | None
    counted: RunNumbers = INDICES

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, row: Any) -> Any:
        label = self.cells[row]
        if label is None:
            return f"(row {self.counted[row]})"
        return f"{label} (row {self.counted[row]})" if label in self._shared else label

    @cached_property
    def _shared(self) -> set[Any]:
        """The labels of more than one run. A run that was taken twice is still one run."""
        last = dict(zip(self.cells, self.counted, strict=False))
        return {x for x, number in zip(self.cells, self.counted, strict=False) if last[x] != number}

    @property
    def source(self) -> str:
        """Where the labels came from, in words."""
        return "the index" if self.column is None else f"the column {self.column}"

    def fact(self, noun: str = "run") -> tuple[str, str]:
        """The line that tells a reader how runs are named."""
        rows = "positions from 0" if self.counted is INDICES else "row numbers"
        return f"{noun} labels", f"from {self.source}; they are not {rows}"


def counted(numbers: RunNumbers) -> RunNumbers:
    """The numbers of the rows, also where `numbers` shows labels in their place."""
    return numbers.counted if isinstance(numbers, RunLabels) else numbers


def label_order(label: object) -> list[Any]:
    """A key that sorts labels as a person would.

    >>> sorted(["P10", 10, "P2", 9], key=label_order)
    [9, 10, 'P2', 'P10']
    """
    parts = re.split(r"([0-9]{1,30})", str(label))
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]


def summarise(words: Callable[[RunNumbers], Summary], numbers: RunNumbers) -> Summary:
    """The summary that `words` gives. If labels have changed any of its text, it says so."""
    summary = words(numbers)
    if not isinstance(numbers, RunLabels) or summary.text() == words(numbers.counted).text():
        return summary
    return replace(summary, facts=[*summary.facts, numbers.fact(summary.rows)])
