"""Designs, which are lists of runs or full factorials, and the plans that they were chosen by.

A design carries its plan, and a plan holds the design of its candidates, so the two live together.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import prod
from typing import Annotated, Any, TypeAlias, cast

import numpy as np

from toricdesign.design.factor import (
    Factor,
    check_field,
    encode_factor,
    factor_name,
    factorial_factors,
    positions,
)
from toricdesign.design.frames import (
    TableLike,
    declared_categorical,
    index_labels,
    is_frame,
    table_columns,
)
from toricdesign.design.notes import warn
from toricdesign.design.ranges import Range
from toricdesign.design.records import Records
from toricdesign.design.rounding import rounding_notes
from toricdesign.design.tables.request import ColumnRequest
from toricdesign.errors import InputError, TooLargeError
from toricdesign.runtime.arguments import as_tuple, run_indices
from toricdesign.runtime.labels import RunLabels
from toricdesign.runtime.results import Hidden, Named, Result, Written
from toricdesign.runtime.summary import plural, shown

MOST_RUNS = 1_100_000
MOST_FACTORS = 2000


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Design(Result, wording="designs.design_summary"):
    """A list of runs, each giving a level to every factor. Runs may repeat.

    `data` is a data frame, a mapping from names to columns, an array or a list of rows. `names`
    names the columns, `factors` picks some of them, and `responses` marks those that were measured.
    A data frame is treated as a file is: bookkeeping and response columns are left out, and
    `notes` says which and why. In anything else, each column is a factor. A computed number such
    as 0.1 + 0.2 is read as the simple one that it stands for, unless `levels` is "typed".

    >>> design = Design({"dose": [0.1, 0.2, 0.1], "site": ["arm", "arm", "leg"]})
    >>> design.names, list(design)[2]
    (('dose', 'site'), (0.1, 'leg'))
    """

    factors: Annotated[tuple[Factor, ...], Written(lambda factors: [f.name for f in factors])]
    # What the reader has to tell the user, such as which columns it left out.
    notes: Hidden[tuple[str, ...]]
    # The table's other columns.
    records: Hidden[Records]
    # The model, ranges and constraints that the runs were chosen for, if they are known.
    plan: Hidden["Plan | None"]
    # The position of each run's levels. None for a full factorial, whose rows are never stored.
    _codes: np.ndarray | None = field(repr=False)

    def __init__(
        self,
        data: "DesignLike",
        *,
        names: Sequence[str] | None = None,
        factors: Sequence[str] | None = None,
        responses: Sequence[str] | None = None,
        blocks: bool = False,
        levels: str | None = None,
    ) -> None:
        request = ColumnRequest(factors, responses, blocks, levels=levels)
        vars(self).update(vars(from_data(data, request, names)))

    @classmethod
    def from_codes(
        cls,
        factors: Sequence[Factor],
        codes: np.ndarray | None,
        *,
        notes: Sequence[str] = (),
        responses: Mapping[str, tuple[Any, ...]] | None = None,
        records: Records | None = None,
        plan: "Plan | None" = None,
    ) -> "Design":
        """The design whose run i has level `codes[i, j]` of factor j. None gives every run.

        Give its other columns as `records`, or just the `responses`.
        """
        check_factors(len(factors))
        names = [factor.name for factor in factors]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(f"two factors are named {twice!r}")
        check_field(factors)
        if codes is not None:
            codes = np.array(codes, np.int32)
            codes.flags.writeable = False
        design = object.__new__(cls)
        vars(design).update(
            factors=tuple(factors),
            _codes=codes,
            notes=_checked_notes(notes),
            records=records or Records(dict(responses or {})),
            plan=plan,
        )
        return design

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(factor.name for factor in self.factors)

    @property
    def runs(self) -> int:
        if self._codes is None:
            return prod(len(factor.levels) for factor in self.factors)
        return len(self._codes)

    @property
    def is_full_factorial(self) -> bool:
        """Whether the design was made as every combination of levels, so no run is stored."""
        return self._codes is None

    @property
    def responses(self) -> Mapping[str, tuple[Any, ...]]:
        """The measured columns that came with the table, with None for each lost run."""
        return self.records.responses

    @property
    def bookkeeping(self) -> Mapping[str, tuple[Any, ...]]:
        """The columns that are neither factors nor responses, such as blocks and run order."""
        return self.records.bookkeeping

    @property
    def excluded(self) -> tuple[int, ...]:
        """The runs that a flag such as Incl/Excl rules out for every response."""
        return tuple(sorted(self.records.exclusions))

    def lost_runs(self, response: str) -> dict[int, str]:
        """The runs with no value of a response, and why: "empty", the cell's word, or the flag."""
        positions(response, list(self.responses), "response")
        return self.records.lost_runs(response)

    def column(self, name: str) -> tuple[Any, ...]:
        """Each run's cell in a factor or a bookkeeping column."""
        (j,) = positions(name, [*self.names, *self.bookkeeping], "column")
        if j >= len(self.factors):
            return self.bookkeeping[name]
        return tuple(self.factors[j].levels[code] for code in self.codes()[:, j].tolist())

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
        kept = run_indices("rows", rows, self.runs)
        records = self.records.take(kept)
        factors = [replace(f, continuous=False) if f.continuous else f for f in self.factors]
        return Design.from_codes(factors, self.codes(kept), records=records, plan=self.plan)

    def select(self, names: Sequence[str]) -> "Design":
        """The same runs with only the named factors."""
        kept = positions(names, self.names)
        factors = [self.factors[j] for j in kept]
        codes, plan = self.codes()[:, kept], self.plan and self.plan.select(as_tuple(names))
        return Design.from_codes(factors, codes, notes=self.notes, records=self.records, plan=plan)

    def _projected(self, kept: Sequence[int]) -> "Design":
        """The distinct settings of the factors at these positions."""
        codes = None if self.is_full_factorial else np.unique(self.codes()[:, kept], axis=0)
        return Design.from_codes([self.factors[j] for j in kept], codes)

    def with_blocks(self, names: Sequence[str]) -> "Design":
        """The same runs, with some factors or bookkeeping columns as blocks in every model."""
        factors, codes = list(self.factors), list(self.codes().T)
        bookkeeping = dict(self.bookkeeping)
        known = [*self.names, *bookkeeping]
        for j in positions(names, known, "column"):
            if j >= len(self.factors):
                factor, own = encode_factor(known[j], bookkeeping.pop(known[j]))
                factors.append(replace(factor, categorical=True, block=True))
                codes.append(own)
            else:
                factors[j] = replace(factors[j], categorical=True, block=True)
        records = replace(self.records, bookkeeping=bookkeeping)
        return Design.from_codes(
            factors, np.column_stack(codes), notes=self.notes, records=records, plan=self.plan
        )

    def with_plan(self, plan: "Plan | None") -> "Design":
        """The same design with another plan, or with none."""
        return self._with(plan=plan)

    def with_records(self, records: Records) -> "Design":
        """The same runs with other responses, bookkeeping or labels."""
        return self._with(records=records)

    def with_notes(self, notes: Sequence[str] | None) -> "Design":
        """The same design with other notes. A lone text is one note, and None is no note."""
        return self._with(notes=_checked_notes(notes))

    def _with(self, **fields: Any) -> "Design":
        design = copy(self)
        vars(design).update(fields)
        return design

    @property
    def _run_labels(self) -> RunLabels | None:
        labels = self.records.labels
        return RunLabels(labels, self.records.label_name) if labels else None

    def __len__(self) -> int:
        return self.runs

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        for row in self.codes().tolist():
            yield tuple(f.levels[code] for f, code in zip(self.factors, row, strict=True))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Design):
            return NotImplemented
        if (self.names, self.runs) != (other.names, other.runs):
            return False
        mine, theirs = ([factor.keys for factor in design.factors] for design in (self, other))
        if self._codes is None and other._codes is None:
            return mine == theirs
        for keys, others, codes, other_codes in zip(
            mine, theirs, self.codes().T, other.codes().T, strict=True
        ):
            place = {key: code for code, key in enumerate(others)}
            if (np.array([place.get(key, -1) for key in keys])[codes] != other_codes).any():
                return False
        return True

    def to_pandas(self) -> Any:
        """The runs as a data frame, with the user's names and levels."""
        import pandas

        return pandas.DataFrame(list(self), columns=list(self.names))

    @property
    def _json_runs(self) -> Annotated[list[list[Any]], Named("design")]:
        return [[x if isinstance(x, int | float) else str(x) for x in run] for run in self]


@dataclass(frozen=True)
class Plan:
    """What travels with a design, so that every analysis answers the question that was asked.

    The `candidates` that meet the `constraints` give the factors their levels and ranges, and are
    what predictions are averaged over. A `region` replaces some of those ranges. `model` is None if
    nobody stated one.

    `block_column` is the column of the table that has each run's block or whole plot. The blocks
    are random if there is a `variance_ratio`, and otherwise fixed. `unit_column` names each run's
    unit, and `covariates` are the factors that belong to the units. The other fields are the
    arguments of the search that chose the runs.

    A plan is data. Its model and constraints are texts, which only our own parsers read.
    """

    model: str | None
    candidates: Design = field(repr=False)
    constraints: tuple[str, ...] = ()
    region: tuple[Range, ...] = ()
    criterion: str | None = None
    lose: int | None = None
    average: bool = False
    seed: int | None = None
    block_column: str | None = None
    variance_ratio: Fraction | None = None
    hard_to_change: tuple[str, ...] = ()
    unit_column: str | None = None
    covariates: tuple[str, ...] = ()
    nuisance: tuple[str, ...] = ()
    lose_by: str | None = None
    at_risk: str = "all"
    pure_error: int = 0
    lack_of_fit: int = 0
    effect: float | None = None
    alpha: float | None = None

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self.candidates.factors

    @property
    def names(self) -> tuple[str, ...]:
        return self.candidates.names

    @property
    def blocks(self) -> tuple[str, ...]:
        """The factors that join every model as blocks."""
        return tuple(factor.name for factor in self.factors if factor.block)

    @property
    def place_columns(self) -> tuple[str, ...]:
        """The columns that say where each run is made: in which block, or on which unit."""
        return tuple(filter(None, (self.block_column, self.unit_column)))

    def select(self, names: Sequence[str]) -> "Plan":
        """The plan for those of its factors that are named. What it says of the others goes too."""
        wanted = {name.casefold() for name in names}
        kept = [name for name in self.names if name.casefold() in wanted]
        if not 0 < len(kept) < len(self.names):
            return self
        others = [name for name in self.names if name not in kept]
        names_another = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, others))})(?!\w)").search
        return replace(
            self,
            candidates=self.candidates._projected(positions(kept, self.names)),
            constraints=tuple(text for text in self.constraints if not names_another(text)),
            region=tuple(own for own in self.region if own.name in kept),
            hard_to_change=tuple(name for name in self.hard_to_change if name in kept),
            covariates=tuple(name for name in self.covariates if name in kept),
            nuisance=tuple(name for name in self.nuisance if name not in others),
        )


# A design, or a table of levels that makes one.
DesignLike: TypeAlias = Design | TableLike


def from_data(
    data: DesignLike, request: ColumnRequest, names: Sequence[str] | None = None
) -> Design:
    """The design in a table held in Python."""
    if isinstance(data, Design):
        return data if request.factors is None else data.select(request.factors)
    given, cells = table_columns(data)
    if not cells or not len(cells[0]):
        raise InputError("the design has no runs" if cells else "the design is empty")
    check_runs(len(cells[0]))
    check_factors(len(cells))
    if names is not None:
        given = [str(name) for name in as_tuple(names)]
    header = list(map(factor_name, range(len(cells)))) if given is None else given
    if len(header) != len(cells):
        raise InputError(f"{plural(len(header), 'name')} for {plural(len(cells), 'column')}")
    if is_frame(data) or request.responses or request.blocks:
        from toricdesign.design.tables.column import Column
        from toricdesign.design.tables.table import encode_table

        declared = declared_categorical(data)
        columns = [Column(x, cells[j], categorical=j in declared) for j, x in enumerate(header)]
        design = Design.from_codes(**encode_table(columns, request, "row {}".format)._asdict())
    else:
        kept = range(len(header)) if request.factors is None else positions(request.factors, header)
        encoded = [encode_factor(header[j], cells[j], typed=request.typed) for j in kept]
        factors, codes = zip(*encoded, strict=True)
        design = Design.from_codes(factors, np.column_stack(codes), notes=rounding_notes(factors))
    if design.records.labels is None and (labels := index_labels(data)):
        design = design.with_records(replace(design.records, labels=labels, label_name=None))
    warn(design.notes)
    return design


def _checked_notes(given: object) -> tuple[str, ...]:
    notes = as_tuple(given)
    for note in notes:
        if not isinstance(note, str):
            raise InputError(f"each note must be a text, not {shown(note)}")
    return notes


def check_factors(count: int) -> None:
    """Refuse a design with too many factors."""
    if count > MOST_FACTORS:
        raise TooLargeError(f"the design has {count:,} factors, past the limit of {MOST_FACTORS:,}")


def check_runs(runs: int) -> None:
    """Refuse to build a design too large to hold."""
    if runs > MOST_RUNS:
        size = f"{runs:,}" if runs < 10**18 else f"over 2^{runs.bit_length() - 1}"
        raise TooLargeError(
            f"the design has {size} runs, past the limit of {MOST_RUNS:,}: too many to hold, even"
            " for --count or --max-support. Use fewer factors, a fraction, or --runs"
        )


def full_factorial(
    *levels: int | Iterable[Any] | Mapping[str, int | Iterable[Any]], **named: int | Iterable[Any]
) -> Design:
    """Every combination of levels, with the last factor changing fastest.

    Give each factor a number of levels (0, 1, …) or the levels themselves: by position (factors
    A, B, …), by name, or in a mapping from names. The factors are categorical. `levels="typed"`
    reads long decimals digit for digit.

    >>> list(full_factorial(2, heat=["low", "high"]))
    [(0, 'low'), (0, 'high'), (1, 'low'), (1, 'high')]
    >>> full_factorial({"oil temp": [160, 180], "time": 3}).names
    ('oil temp', 'time')
    """
    # Text is no list of levels, so this cannot be a factor that is named "levels".
    reading = named.pop("levels") if isinstance(named.get("levels"), str) else None
    typed = ColumnRequest(levels=cast(str | None, reading)).typed
    given: list[tuple[str, Any]] = []
    for spec in (*levels, named):
        if isinstance(spec, Mapping):
            given += [(str(name), own) for name, own in spec.items()]
        else:
            given.append((factor_name(len(given)), spec))
    if not given:
        raise InputError("a full factorial needs at least one factor")
    check_factors(len(given))
    factors = factorial_factors(given, typed=typed)
    design = Design.from_codes(factors, None, notes=rounding_notes(factors))
    warn(design.notes)
    return design
