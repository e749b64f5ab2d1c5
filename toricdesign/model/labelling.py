"""The labels of a design's runs: choosing them, finding runs by them, and handing them on."""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from toricdesign.design.design import Design
from toricdesign.design.frames import index_labels
from toricdesign.design.records import as_label
from toricdesign.errors import InputError
from toricdesign.model.matrix import ModelMatrix, as_model_matrix, coding_of, source_rows
from toricdesign.runtime.arguments import as_tuple
from toricdesign.runtime.labels import RunLabels
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, listing

P = ParamSpec("P")
R = TypeVar("R")

# What `id` is for the index of a data frame.
INDEX = "index"


def run_labels(
    source: object, counted: RunNumbers = INDICES, *, whole_table: bool = False
) -> RunLabels | None:
    """The labels of the runs of a design, a model matrix or a data frame, if it has any.

    With `whole_table`, those of the rows that a matrix has left out are there too.
    """
    if not isinstance(source, Design | ModelMatrix):
        index = index_labels(source)
        return None if index is None else RunLabels(index, None, counted)
    rows = None
    if isinstance(source, ModelMatrix) and (coding := coding_of(source)) is not None:
        rows = source_rows(source)
        source = coding.design
    if not isinstance(source, Design) or (cells := source.records.labels) is None:
        return None
    own = cells if rows is None or whole_table else tuple(cells[i] for i in rows)
    return RunLabels(own, source.records.label_name, counted)


def run_names(X: ModelMatrix) -> RunNumbers:
    """What text for the user calls each run: its label, or else its number from 1."""
    return run_labels(X, X.run_numbers) or X.run_numbers


def labelled_by(design: Design, column: str) -> Design:
    """The same design, with the cells of a factor or a bookkeeping column as its labels."""
    records = design.records
    if records.labels is not None and column == (records.label_name or INDEX):
        return design
    labels = tuple(map(as_label, design.column(column)))
    return design.with_records(replace(records, labels=labels, label_name=column))


def labels_in(X: ModelMatrix, column: str) -> RunLabels:
    """The labels that a column, or the "index" of a data frame, gives the rows of a matrix."""
    if X.design is None:
        raise InputError(f"a raw matrix has no column {column!r} of labels")
    has_column = column in (*X.design.names, *X.design.bookkeeping)
    if column == INDEX and not has_column and X.design.records.labels is None:
        return RunLabels([number - 1 for number in X.run_numbers], None)
    labels = run_labels(labelled_by(X.design, column))
    assert labels is not None
    return labels


def rows_labelled(X: ModelMatrix, column: str, wanted: object) -> tuple[int, ...]:
    """The rows of a matrix that have the `wanted` labels in a column, or in the "index"."""
    return tuple(map(LabelFinder(labels_in(X, column)).row, as_tuple(wanted)))


class LabelFinder:
    """Finds a run by its label. The text "9" finds the number 9, and 7 finds "007" if no 7 is."""

    def __init__(self, labels: RunLabels) -> None:
        self.labels = labels
        self._rows: dict[str, list[int]] = {}
        self._loosely: dict[str, list[int]] = {}
        for row, label in enumerate(labels.cells):
            if label is not None:
                self._rows.setdefault(str(label), []).append(row)
                self._loosely.setdefault(_loose(str(label)), []).append(row)

    def _matches(self, label: object) -> list[int]:
        text = str(as_label(label))
        return self._rows.get(text) or self._loosely.get(_loose(text), [])

    def __contains__(self, label: object) -> bool:
        return bool(self._matches(label))

    def row(self, label: object) -> int:
        """The one row with this label."""
        rows, source = self._matches(label), self.labels.source
        if not rows:
            known = f"its labels are {listing(self._rows)}" if self._rows else "it is empty"
            raise InputError(f"no run has the label {label} in {source}; {known}")
        if rows[1:]:
            numbers = listing(self.labels.counted[row] for row in rows)
            raise InputError(
                f"rows {numbers} all have the label {label} in {source}. Name them by their rows,"
                " or by a column that tells them apart"
            )
        return rows[0]

    def between(self, prefix: str, first: int, last: int) -> list[str]:
        """The labels that are `prefix` and a number from `first` to `last`, in rising order."""
        pattern = re.compile(re.escape(prefix) + "([0-9]{1,30})", re.IGNORECASE)
        numbered = sorted((int(m[1]), m[0]) for m in map(pattern.fullmatch, self._rows) if m)
        return [label for number, label in numbered if first <= number <= last]


def _loose(label: str) -> str:
    """A label without its case, and without the zeros that lead its numbers."""
    return re.sub(r"(?<![0-9.])0+(?=[0-9])", "", label.casefold())


def shows_labels(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function's result show runs by the labels that its first argument has.

    If the function is called with `id`, the labels are those of that column.
    """

    @wraps(function)
    def labelled(*arguments: P.args, **keywords: P.kwargs) -> R:
        result = function(*arguments, **keywords)
        source, column = arguments[0] if arguments else keywords.get("matrix"), keywords.get("id")
        if isinstance(column, str) and isinstance(source, Design | ModelMatrix):
            _hand_down(labels_in(as_model_matrix(source), column), result)
        elif labels := run_labels(source):
            _hand_down(labels, result)
        return result

    return labelled


def _hand_down(labels: RunLabels, value: Any) -> None:
    """Give the labels to a result, and to the results in its fields."""
    if isinstance(value, Design | ModelMatrix):  # These have runs and labels of their own.
        return
    parts: list[Any] = []
    if isinstance(value, Result):
        vars(value)["_labels"] = labels
        parts += [getattr(value, f.name) for f in fields(value)] if is_dataclass(value) else []
    if isinstance(value, tuple | Mapping):
        items = value.values() if isinstance(value, Mapping) else value
        parts += [item for item in items if isinstance(item, Result)]
    for part in parts:
        _hand_down(labels, part)
