"""Results as data: each field is declared once, and its JSON follows from the declaration.

Every public field of a result is a key of its JSON. A mark on a field's type changes that, and a
mark on a property's return type makes the property a key too:

| Mark                         | In the JSON                                                     |
|------------------------------|-----------------------------------------------------------------|
| `Hidden[T]`                  | Left out, as is any field whose name starts with `_`            |
| `Key[T]`                     | A property that is written as a field is                        |
| `Runs[T]`                    | Its integers are indices of runs, and become the user's numbers |
| `Inline[T]`                  | The keys of this record or dict stand among those of its owner  |
| `UnlessNone[T]`              | Left out when it is None                                        |
| `UnlessEmpty[T]`             | Left out when it is None, False or empty                        |
| `Annotated[T, Written(f)]`   | Written as `f(value)`                                           |
| `Annotated[T, Named("key")]` | Written under another key                                       |

>>> @dataclass(frozen=True)
... class Loss(Record):
...     lost: Runs[tuple[int, ...]]
...     inflation: float
...     rank: Hidden[int]
...
...     @property
...     def fatal(self) -> Key[bool]:
...         return self.inflation == float("inf")
>>> Loss((0, 2), float("inf"), 3).to_dict(numbers=[11, 12, 13])
{'lost': [11, 13], 'inflation': None, 'fatal': True}
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from enum import Enum, auto
from fractions import Fraction
from functools import cache, cached_property
from importlib import import_module
from itertools import chain
from math import isfinite
from types import ModuleType
from typing import Annotated, Any, ClassVar, TypeVar, cast

from toricdesign.runtime.labels import RunLabels, summarise
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary

T = TypeVar("T")


class _Mark(Enum):
    HIDDEN = auto()
    KEY = auto()
    RUNS = auto()
    INLINE = auto()
    UNLESS_NONE = auto()
    UNLESS_EMPTY = auto()


Hidden = Annotated[T, _Mark.HIDDEN]
Key = Annotated[T, _Mark.KEY]
Runs = Annotated[T, _Mark.RUNS]
Inline = Annotated[T, _Mark.INLINE]
UnlessNone = Annotated[T, _Mark.UNLESS_NONE]
UnlessEmpty = Annotated[T, _Mark.UNLESS_EMPTY]


@dataclass(frozen=True)
class Written:
    """The mark of a value that has its own form in JSON. None stays None."""

    form: Callable[[Any], Any]


@dataclass(frozen=True)
class Named:
    """The mark of a value whose key in JSON is not its name."""

    key: str


class Record:
    """The base of a frozen dataclass that turns into JSON: a result, or a part of one."""

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        """The result as plain data, with the keys of the command's `--json`."""
        data: dict[str, Any] = {}
        for name, marks in _keys_of(cast(type, type(self))).items():
            key, value = name, getattr(self, name)
            for mark in marks:
                if isinstance(mark, Named):
                    key = mark.key
                elif isinstance(mark, Written) and value is not None:
                    value = mark.form(value)
            value = plain(value, numbers, are_runs=_Mark.RUNS in marks)
            if _Mark.INLINE in marks:
                data |= value or {}
            elif not _is_left_out(value, marks):
                data[key] = value
        return data


class Result(Record):
    """The base of every result, which shows well in a terminal and in Jupyter.

    A result holds no sentences. `class Robustness(Result, wording="robustness.summary")` says that
    its words come from the function `summary(result, numbers)` in `wording/robustness.py`.
    Subclasses are `@dataclass(frozen=True, repr=False)`.
    """

    _wording: ClassVar[str]

    def __init_subclass__(cls, wording: str | None = None) -> None:
        if wording is not None:
            cls._wording = wording

    @property
    def _words(self) -> ModuleType:
        """The module that words this result, for the few public attributes that are prose."""
        return import_module(f"toricdesign.wording.{self._wording.rpartition('.')[0]}")

    @property
    def _run_labels(self) -> RunLabels | None:
        """The labels of the runs that the result is about, as `shows_labels` has left them."""
        return vars(self).get("_labels")

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        """The result for a person. Runs go by `numbers`, or else by their labels or indices."""
        labels = self._run_labels if numbers is INDICES else None
        return summarise(self._worded, labels or numbers)

    def _worded(self, numbers: RunNumbers) -> Summary:
        return getattr(self._words, self._wording.rpartition(".")[2])(self, numbers)

    def __repr__(self) -> str:
        return self.summary().text()

    def _repr_html_(self) -> str:
        return self.summary().html()


def plain(value: Any, numbers: RunNumbers = INDICES, *, are_runs: bool = False) -> Any:
    """A value as JSON holds it. A fraction becomes a float, and an infinite float becomes None."""
    if isinstance(value, Record):
        return value.to_dict(numbers)
    if isinstance(value, Enum):
        return value.value
    if hasattr(value, "tolist"):  # An array or a number of numpy's.
        if value.dtype.kind in "iub" and not are_runs:
            return value.tolist()
        value = value.tolist()
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, int):
        return numbers[value] if are_runs else value
    if isinstance(value, float | Fraction):
        return float(value) if isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: plain(item, numbers, are_runs=are_runs) for key, item in value.items()}
    if isinstance(value, list) and not are_runs and _is_plain_already(value):
        return value
    if isinstance(value, Iterable):
        return [plain(item, numbers, are_runs=are_runs) for item in value]
    raise TypeError(f"{type(value).__name__} has no form in JSON: mark it Hidden or Written")


def _is_plain_already(items: list[Any]) -> bool:
    """Whether a list or a table needs no change. A long one would take a call for each entry."""
    is_table = set(map(type, items)) == {list}
    return set(map(type, chain.from_iterable(items) if is_table else items)) <= {int, str}


def _is_left_out(value: Any, marks: tuple[object, ...]) -> bool:
    if _Mark.UNLESS_EMPTY in marks:
        return not value
    return _Mark.UNLESS_NONE in marks and value is None


@cache
def _keys_of(kind: type) -> dict[str, tuple[object, ...]]:
    """The attributes that a record's JSON holds, each with its marks."""
    keys = {}
    for field in fields(kind) if hasattr(kind, "__dataclass_fields__") else ():
        marks = _marks_of(field.type)
        if marks or not field.name.startswith("_"):
            keys[field.name] = marks
    for name, getter in _properties_of(kind):
        if marks := _marks_of(getter.__annotations__.get("return")):
            keys[name] = marks
    return {name: marks for name, marks in keys.items() if _Mark.HIDDEN not in marks}


def _properties_of(kind: type) -> Iterator[tuple[str, Any]]:
    for base in reversed(kind.__mro__):
        for name, member in vars(base).items():
            if isinstance(member, property):
                yield name, member.fget
            elif isinstance(member, cached_property):
                yield name, member.func


def _marks_of(annotation: object) -> tuple[object, ...]:
    return getattr(annotation, "__metadata__", ())
