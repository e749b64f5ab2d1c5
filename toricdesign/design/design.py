"""Factors and designs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import prod
from numbers import Integral
from typing import Any

import numpy as np

from toricdesign.design.numbers import exact_number
from toricdesign.errors import InputError, TooLargeError
from toricdesign.runtime.summary import (
    INDICES,
    Result,
    RunNumbers,
    Summary,
    Table,
    listing,
    plural,
)

MOST_RUNS = 1_100_000
MOST_FACTORS = 2000
_SHOWN = 30


@dataclass(frozen=True)
class Factor:
    """A named factor and its levels, as the user gave them.

    `values` holds the levels as exact numbers, or is None where they are text. `categorical` says
    how a formula takes the bare name. A `block` joins every named model as one additive term.
    """

    name: str
    levels: tuple[Any, ...]
    values: tuple[Fraction, ...] | None
    categorical: bool
    block: bool = False


def factor_name(position: int) -> str:
    """The default name of a factor: A to Z, then AA, AB and so on."""
    head, letter = divmod(position, 26)
    return (factor_name(head - 1) if head else "") + chr(ord("A") + letter)


def encode_factor(
    name: str, cells: Sequence[Any], *, categorical: bool = False
) -> tuple[Factor, np.ndarray]:
    """A column as a factor, and the position of each run's level.

    Cells that are the same number are one level, spelt as it first appears. Numeric levels are in
    increasing order, and text levels in order of appearance.
    """
    numbers: dict[tuple[type, Any], Fraction | None] = {}
    first: dict[Any, Any] = {}
    keys = []
    for row, given in enumerate(cells, 1):
        if _is_missing(given):
            raise InputError(f"factor {name!r} has no usable level in run {row}")
        cell = given.item() if isinstance(given, np.integer | np.str_ | np.float64) else given
        if (type(cell), cell) not in numbers:
            numbers[type(cell), cell] = exact_number(cell)
        number = numbers[type(cell), cell]
        keys.append(str(cell) if number is None else number)
        first.setdefault(keys[-1], cell)
    numeric = all(isinstance(key, Fraction) for key in first)
    order = sorted(first) if numeric else list(first)
    position = {key: i for i, key in enumerate(order)}
    levels = tuple(first[key] for key in order)
    factor = Factor(name, levels, tuple(order) if numeric else None, categorical or not numeric)
    return factor, np.array([position[key] for key in keys], np.int32)


def _is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, float | np.floating):
        return not np.isfinite(cell)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType", "list", "dict", "ndarray")


def table_columns(data: Any) -> tuple[list[str] | None, list[Sequence[Any]]]:
    """The column names, if there are any, and the columns of a frame, mapping, array or rows."""
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        names = [str(name) for name in data.columns]
        return names, [data.iloc[:, j].to_numpy() for j in range(len(names))]
    if hasattr(data, "columns") and hasattr(data, "get_column"):  # polars
        data = {name: data.get_column(name).to_list() for name in data.columns}
    if isinstance(data, Mapping):
        columns: list[Sequence[Any]] = [list(column) for column in data.values()]
        if len({len(column) for column in columns}) > 1:
            raise InputError("the columns have different lengths")
        return [str(name) for name in data], columns
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return None, list(np.asarray(data).T)
    if hasattr(data, "tolist") and not isinstance(data, np.ndarray):  # sympy
        data = data.tolist()
    try:
        if isinstance(data, str | bytes) or any(isinstance(row, str) for row in data[:1]):
            raise TypeError
        rows = [list(row) for row in data]
    except (TypeError, IndexError):
        raise InputError(
            f"expected a table with one row a run, not a {type(data).__name__} of this shape;"
            " to read a file, use read_design"
        ) from None
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"row {number} has {len(row)} entries, but row 1 has {len(rows[0])}")
    return None, list(zip(*rows, strict=True))


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Design(Result):
    """A list of runs, each giving a level to every factor. Runs may repeat.

    `data` is a data frame, a mapping from names to columns, an array or a list of rows. `names`
    names the columns, and `factors` picks some of them.

    >>> design = Design({"dose": [0.1, 0.2, 0.1], "site": ["arm", "arm", "leg"]})
    >>> design.names, list(design)[2]
    (('dose', 'site'), (0.1, 'leg'))
    """

    factors: tuple[Factor, ...]
    # What the reader has to tell the user, such as which columns it left out.
    notes: tuple[str, ...]
    # Measured columns that came with the table, with None for an empty cell.
    responses: Mapping[str, tuple[Any, ...]]
    # The position of each run's levels. None for a full factorial, whose rows are never stored.
    _codes: np.ndarray | None = field(repr=False)

    def __init__(
        self, data: Any, *, names: Sequence[str] | None = None, factors: Sequence[str] | None = None
    ) -> None:
        given, columns = table_columns(data)
        if not columns or not len(columns[0]):
            raise InputError("the design has no runs" if columns else "the design is empty")
        header = list(names or given or map(factor_name, range(len(columns))))
        if len(header) != len(columns):
            raise InputError(f"{plural(len(header), 'name')} for {plural(len(columns), 'column')}")
        kinds = [str(kind).lower() for kind in getattr(data, "dtypes", [""] * len(columns))]
        encoded = [
            encode_factor(str(header[j]), columns[j], categorical=kinds[j].startswith("categor"))
            for j in (range(len(header)) if factors is None else positions(factors, header))
        ]
        self._fill([f for f, _ in encoded], np.column_stack([c for _, c in encoded]), (), {})

    @classmethod
    def from_codes(
        cls,
        factors: Sequence[Factor],
        codes: np.ndarray | None,
        *,
        notes: Sequence[str] = (),
        responses: Mapping[str, tuple[Any, ...]] | None = None,
    ) -> "Design":
        """The design whose run i has level `codes[i, j]` of factor j. None gives every run."""
        design = object.__new__(cls)
        design._fill(factors, codes, notes, responses or {})
        return design

    def _fill(
        self,
        factors: Sequence[Factor],
        codes: np.ndarray | None,
        notes: Sequence[str],
        responses: Mapping[str, tuple[Any, ...]],
    ) -> None:
        if len(factors) > MOST_FACTORS:
            raise TooLargeError(f"{len(factors):,} factors is past the limit of {MOST_FACTORS:,}")
        names = [factor.name for factor in factors]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(f"two factors are named {twice!r}")
        if codes is not None:
            codes = np.array(codes, np.int32)
            codes.flags.writeable = False
        vars(self).update(
            factors=tuple(factors), _codes=codes, notes=tuple(notes), responses=dict(responses)
        )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(factor.name for factor in self.factors)

    @property
    def runs(self) -> int:
        if self._codes is None:
            return prod(len(factor.levels) for factor in self.factors)
        return len(self._codes)

    def codes(self, rows: Sequence[int] | None = None) -> np.ndarray:
        """For each run, or each of `rows`, the position of its level in each factor's levels."""
        if self._codes is not None:
            return self._codes if rows is None else self._codes[list(rows)]
        if rows is None:
            check_runs(self.runs)
            rest = np.arange(self.runs)
        else:
            rest = np.array(rows, np.int64 if self.runs < 1 << 63 else object)
        codes = np.empty((len(rest), len(self.factors)), np.int32, order="F")
        for j in reversed(range(len(self.factors))):
            count = len(self.factors[j].levels)
            codes[:, j], rest = rest % count, rest // count
        return codes

    def take(self, rows: Iterable[int]) -> "Design":
        """The given runs, in that order. Factors keep all their levels, so p does not drop."""
        kept = checked_rows(rows, self.runs)
        responses = {name: tuple(c[i] for i in kept) for name, c in self.responses.items()}
        return Design.from_codes(self.factors, self.codes(kept), responses=responses)

    def select(self, names: Sequence[str]) -> "Design":
        """The same runs with only the named factors."""
        kept = positions(names, self.names)
        factors = [self.factors[j] for j in kept]
        codes = self.codes()[:, kept]
        return Design.from_codes(factors, codes, notes=self.notes, responses=self.responses)

    def __len__(self) -> int:
        return self.runs

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        for row in self.codes().tolist():
            yield tuple(f.levels[code] for f, code in zip(self.factors, row, strict=True))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Design):
            return NotImplemented
        return (self.names, self.runs) == (other.names, other.runs) and list(self) == list(other)

    def to_pandas(self) -> Any:
        """The runs as a data frame, with the user's names and levels."""
        import pandas

        return pandas.DataFrame(list(self), columns=list(self.names))

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        first = self.take(range(min(self.runs, _SHOWN)))
        table = Table(("run", *self.names), [(numbers[i], *run) for i, run in enumerate(first)])
        more = [f"… and {plural(self.runs - _SHOWN, 'more run')}"] if self.runs > _SHOWN else []
        headline = f"{plural(self.runs, 'run')} of {plural(len(self.factors), 'factor')}"
        return Summary(headline, tables=[table], remarks=more)

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        return {"factors": list(self.names), "design": [list(map(str, run)) for run in self]}


def positions(wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    """Where each wanted factor stands among `names`."""
    if isinstance(wanted, str):
        wanted = [wanted]
    if not len(wanted):
        raise InputError("no factor was named")
    for name in wanted:
        if name not in names:
            raise InputError(f"unknown factor {name!r}; the design has {listing(names, 30)}")
    return [names.index(name) for name in wanted]


def checked_rows(rows: Iterable[int], runs: int) -> tuple[int, ...]:
    """Indices of runs as plain integers, each from 0 to `runs` − 1."""
    kept = tuple(rows)
    for row in kept:
        if isinstance(row, bool) or not isinstance(row, Integral) or not 0 <= int(row) < runs:
            raise InputError(f"there is no run {row!r}: runs are indexed from 0 to {runs - 1}")
    return tuple(map(int, kept))


def check_runs(runs: int) -> None:
    """Refuse to build a design too large to hold."""
    if runs > MOST_RUNS:
        size = f"{runs:,}" if runs < 10**18 else f"over 2^{runs.bit_length() - 1}"
        raise TooLargeError(
            f"the design has {size} runs, past the limit of {MOST_RUNS:,}: too many to hold, even"
            " for --count or --max-support. Use fewer factors, a fraction, or --runs"
        )


def full_factorial(*levels: int | Iterable[Any], **named: int | Iterable[Any]) -> Design:
    """Every combination of levels, with the last factor changing fastest.

    Give each factor a number of levels (0, 1, …) or the levels themselves, by position (factors
    A, B, …) or by name. The factors are categorical.

    >>> list(full_factorial(2, heat=["low", "high"]))
    [(0, 'low'), (0, 'high'), (1, 'low'), (1, 'high')]
    """
    given = [*((factor_name(j), spec) for j, spec in enumerate(levels)), *named.items()]
    if not given:
        raise InputError("a full factorial needs at least one factor")
    return Design.from_codes([_factorial_factor(name, spec) for name, spec in given], None)


def _factorial_factor(name: str, spec: Any) -> Factor:
    if isinstance(spec, Integral):
        if int(spec) > 100_000:
            raise TooLargeError(f"factor {name!r} has {spec:,} levels, past the limit of 100,000")
        spec = range(int(spec))
    if isinstance(spec, str) or not isinstance(spec, Iterable):
        raise InputError(f"factor {name!r} needs a number of levels or a list, not {spec!r}")
    cells = list(spec)
    factor, order = encode_factor(name, cells, categorical=True)
    if len(factor.levels) < len(cells):
        raise InputError(f"factor {name!r} has a level twice")
    if len(cells) < 2:
        raise InputError(
            f"factor {name!r} has {plural(len(cells), 'level')}; it needs at least two"
        )
    values = factor.values and tuple(factor.values[i] for i in order)
    return replace(factor, levels=tuple(factor.levels[i] for i in order), values=values)
