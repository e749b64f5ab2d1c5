"""How the labels of a design's runs reach the results that are worked out from it."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from toricdesign.design.design import Design
from toricdesign.model.matrix import ModelMatrix, coding_of, source_rows
from toricdesign.runtime.labels import RunLabels
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers

P = ParamSpec("P")
R = TypeVar("R")


def run_labels(source: object, counted: RunNumbers = INDICES) -> RunLabels | None:
    """The labels of the runs of a design or a model matrix, if its table has any."""
    rows = None
    if isinstance(source, ModelMatrix) and (coding := coding_of(source)) is not None:
        source, rows = coding.design, source_rows(source)
    if not isinstance(source, Design) or (cells := source.records.labels) is None:
        return None
    own = cells if rows is None else tuple(cells[i] for i in rows)
    return RunLabels(own, source.records.label_name, counted)


def run_names(X: ModelMatrix) -> RunNumbers:
    """What text for the user calls each run: its label, or else its number from 1."""
    return run_labels(X, X.run_numbers) or X.run_numbers


def shows_labels(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function's result show runs by the labels that its first argument has."""

    @wraps(function)
    def labelled(*arguments: P.args, **keywords: P.kwargs) -> R:
        result = function(*arguments, **keywords)
        if labels := run_labels(arguments[0] if arguments else keywords.get("matrix")):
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
