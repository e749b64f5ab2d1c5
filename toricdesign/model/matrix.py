"""The model matrix X, with one row per run, of a design and a model or as given."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Annotated, Any, TypeAlias

import numpy as np

from toricdesign.design.design import Design, DesignLike, Plan, from_data
from toricdesign.design.factor import Factor
from toricdesign.design.frames import TableLike, is_frame
from toricdesign.design.notes import Caution, warn
from toricdesign.design.ranges import Range, RegionLike, parse_region, region_text
from toricdesign.design.tables.request import ColumnRequest
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid import linalg
from toricdesign.matroid.fields.arrays import json_entries
from toricdesign.model import digits
from toricdesign.model.cautions import model_cautions
from toricdesign.model.coding import Coding, Columns
from toricdesign.model.feasible.candidate_set import CandidateSet, check_not_empty
from toricdesign.model.feasible.constant_sum import Mixture
from toricdesign.model.planned import departures, fitted, misfit
from toricdesign.model.raw import RawMatrix, read_raw
from toricdesign.model.suggestion import suggested_for
from toricdesign.model.syntax.conditions import parse_constraint
from toricdesign.runtime.arguments import as_tuple, run_indices
from toricdesign.runtime.labels import RunLabels
from toricdesign.runtime.results import Hidden, Key, Named, Result, Written
from toricdesign.runtime.summary import RunNumbers, listing, plural


class _Default(str):
    """The name of a model that is used because none was given."""


_MAIN = _Default("main")


@dataclass(frozen=True, repr=False, eq=False)
class ModelMatrix(Result, wording="designs.matrix_summary"):
    """An exact integer matrix with one row per run, and what it was made from.

    Make one with `model_matrix`. `numpy.asarray` gives its entries.
    """

    # The model's name or formula. None for a raw matrix.
    model: Hidden[str | None]
    _source: Coding | RawMatrix
    # Which of the source's runs the rows are. None for all of them.
    _rows: tuple[int, ...] | None = None
    # Where the model came from: "given", "plan" or "assumed".
    model_source: Hidden[str] = "given"

    @cached_property
    def suggested_model(self) -> str | None:
        """Where the model was only assumed, one that the runs were plainly meant for."""
        coding = coding_of(self)
        if coding is None or self.model_source != "assumed":
            return None
        return suggested_for(coding.candidates, self._rows)

    @property
    def plan(self) -> Plan | None:
        """The plan that came with the design, with what overrules its constraints."""
        coding = coding_of(self)
        return None if coding is None else coding.design.plan

    @property
    def region(self) -> str | None:
        """The ranges that replace those of the factors, as `model_matrix` takes them."""
        coding = coding_of(self)
        return region_text(coding.ranges.values()) if coding and coding.ranges else None

    @cached_property
    def labels(self) -> tuple[Any, ...] | None:
        """Each row's label, where the table that it came from labels its runs."""
        design = self._source.design
        labels = None if design is None else design.records.labels
        if labels is None or self._rows is None:
            return labels
        return tuple(labels[row] for row in self._rows)

    @property
    def _run_labels(self) -> RunLabels | None:
        design = self._source.design
        if design is None or not self.labels:
            return None
        return RunLabels(self.labels, design.records.label_name)

    @property
    def constraints(self) -> tuple[str, ...]:
        """The conditions that the runs were chosen by, as `where` was given them."""
        coding = coding_of(self)
        return () if coding is None else tuple(c.text for c in coding.candidates.constraints)

    @property
    def runs(self) -> int:
        return self._source.runs if self._rows is None else len(self._rows)

    @property
    def parameters(self) -> int:
        """p: the model's parameter count, or a raw matrix's rank. `take` does not lower it."""
        return self._source.parameters

    @cached_property
    def indicators(self) -> Columns:
        """`array` and `columns`, with the term and the weight of each column."""
        _check_finite(self)
        columns = self._source.columns(self._rows, contrasts=False)
        columns.array.flags.writeable = False
        return columns

    @property
    def columns(self) -> Key[tuple[str, ...]]:
        """The name of each column."""
        return self.indicators.names

    @property
    def array(self) -> Annotated[np.ndarray, Named("matrix"), Written(json_entries)]:
        """The entries: int64, or else Python integers, and radicals where levels are irrational."""
        return self.indicators.array

    @cached_property
    def contrasts(self) -> Columns:
        """The same column space in exactly p columns, in the coding that D-efficiency uses.

        Two-level factors are ±1 in its `array`. Its `terms` name each column's model term, and
        column j times √weights[j] is the scaled column.
        """
        columns = self._source.columns(self._rows, contrasts=True)
        columns.array.flags.writeable = False
        return columns

    @cached_property
    def rank(self) -> Key[int]:
        source = self._source
        if isinstance(source, RawMatrix) and self._rows is None and not source.keeps_columns:
            return self.parameters
        return linalg.rank(self.array)

    @cached_property
    def _unsupported(self) -> int:
        rounded = rounded_form(self, contrasts=False, unless_well_conditioned=True)
        return 0 if rounded is None else digits.unsupported(rounded)

    @property
    def supported_rank(self) -> int:
        """The rank, less what rests only on the last digits of rounded numbers such as 1.414."""
        return self.rank - self._unsupported

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why exact results on this matrix would mislead, if they would."""
        if not self._unsupported:
            return ()
        return (Caution(digits.rounding_warning(self.rank, self.supported_rank)),)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape)

    @cached_property
    def design(self) -> Design | None:
        """The runs behind the rows, with the model as their plan. None for a raw matrix."""
        coding = coding_of(self)
        if coding is None:
            return None
        if self._rows is None:
            coding.candidates.check_listed()
        design = coding.design if self._rows is None else coding.design.take(self._rows)
        is_unplanned = self.model_source == "assumed" and not (self.plan or self.constraints)
        return design if is_unplanned else design.with_plan(plan_of(self))

    @cached_property
    def run_numbers(self) -> RunNumbers:
        """Each row's number, from 1, in the design that the matrix was first made from."""
        return range(1, self.runs + 1) if self._rows is None else [i + 1 for i in self._rows]

    @property
    def whole(self) -> "ModelMatrix":
        """The matrix that this one was taken from, with all the runs that its constraints allow."""
        coding = coding_of(self)
        return replace(self, _rows=None if coding is None else coding.rows)

    def take(self, rows: Iterable[int]) -> "ModelMatrix":
        """The same model on the given runs, which may repeat."""
        kept = run_indices("rows", rows, self.runs)
        if not kept:
            raise InputError("no run is left")
        if self._rows is not None:
            kept = tuple(self._rows[i] for i in kept)
        elif isinstance(self._source, Coding):
            self._source.candidates.check_allowed(kept)
        return replace(self, _rows=kept)

    def where(self, constraints: str | Iterable[str]) -> "ModelMatrix":
        """The same model on the runs that meet every constraint. They keep their numbers.

        >>> from toricdesign import full_factorial
        >>> model_matrix(full_factorial(3, 3), "linear").where("A + B >= 3").run_numbers
        [6, 8, 9]
        """
        texts = as_tuple(constraints)
        if not texts:
            return self
        coding = coding_of(self)
        if coding is None or self.model is None:
            raise InputError("a constraint needs factors, and a raw matrix has none")
        candidates = _candidate_set(coding.candidates.design, (*self.constraints, *texts))
        space = None
        if coding.space is not coding.candidates:
            space = _candidate_set(coding.space.design, (*plan_of(self).constraints, *texts))
        cut = Coding(candidates, self.model, coding.design, space=space, region=coding.region)
        whole = _with_warnings(replace(self, _source=cut, _rows=cut.rows))
        if self._rows is None:
            return whole
        allowed = candidates.has(self._rows)
        if not allowed.any():
            raise InputError(f"none of these runs meets {listing(map(repr, texts))}")
        return replace(whole, _rows=tuple(compress(self._rows, allowed)))

    def describe(self) -> list[tuple[str, str]]:
        """Labelled lines that say what the matrix is, and how each factor was taken."""
        return self._words.matrix_facts(self)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user should know about how the input was taken."""
        if isinstance(self._source, Coding):
            coding = self._source
            return (*coding.design.notes, *departures(coding), *model_cautions(coding))
        given = len(self._source.given.names)
        if self.parameters == given:
            return self._source.notes
        rank = (
            f"the matrix gives {given} parameters but has rank {self.parameters}, so p is its rank"
        )
        return (*self._source.notes, rank)

    def __len__(self) -> int:
        return self.runs

    def __getitem__(self, key: Any) -> Any:
        return self.array[key]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.array, dtype=dtype, copy=copy)


# A model matrix, a design (with its plan's model, or else main effects), or a raw matrix.
MatrixLike: TypeAlias = ModelMatrix | DesignLike


def model_matrix(
    design: DesignLike,
    model: str | None = _MAIN,
    *,
    where: str | Iterable[str] = (),
    region: RegionLike | None = None,
    levels: str | None = None,
) -> ModelMatrix:
    """The exact model matrix of a design, or of anything that `Design` takes.

    `model` is main, 2fi, 3fi, linear, interaction, quadratic, scheffe1, scheffe2, scheffe3, or a
    formula such as `A + B*C`. `auto` is the richest standard model that the runs were plainly meant
    for. With no model, that of the design's plan is used, and otherwise main is assumed, or
    linear if a factor is a continuous range.

    `where` is a constraint such as `heat + 2*time <= 230`, or several. Only the runs that meet them
    are kept, and `run_numbers` has their numbers in the design. `region` gives the ranges on which
    factors are scaled and I is averaged, as `"A=-1:1; B=-1:1"` or `{"A": (-1, 1)}`. Each of these
    overrules its part of a plan.

    `levels="typed"` reads a table's long decimals digit for digit.

    >>> X = model_matrix(Design({"x": [0, 0.5, 1]}), "x + I(x^2)")
    >>> X.columns, X.array.tolist()
    (('(Intercept)', 'x', 'x^2'), [[1, 0, 0], [1, 1, 1], [1, 2, 4]])
    """
    if isinstance(design, ModelMatrix):
        raise InputError("this is a model matrix already; a model applies to a design")
    model = None if model is _MAIN else model
    table = from_data(design, ColumnRequest(model=model, levels=levels))
    constraints, plan = as_tuple(where), table.plan
    name, source = _chosen_model(table, model, constraints)
    if plan is not None:
        plan = replace(plan, constraints=constraints or plan.constraints)
        told, table = table.notes, fitted(table, plan, takes_new_factors=source != "plan")
        warn(note for note in table.notes if note not in told)
    given = () if region is None else parse_region(region, table.factors)
    ranges = {own.name: own for own in (*(plan.region if plan else ()), *given)}
    try:
        coding = _coding(table, name, constraints, [ranges[x] for x in table.names if x in ranges])
    except TooLargeError:
        raise
    except InputError as error:
        if source != "plan" or constraints:
            raise
        raise misfit(str(error)) from None
    if idle := [own.name for own in given if own.name not in coding.numeric_names]:
        raise InputError(
            f"the region gives a range for {listing(idle)}, which the model {name.strip()!r} does"
            " not take as numeric. Use a model such as linear or quadratic, or leave that range out"
        )
    for factor in table.factors:
        if factor.continuous and factor.name in coding.categorical_names:
            raise InputError(
                f"{factor.name} is a continuous range, but the model {name.strip()!r} takes it as"
                " categorical. Give --model linear, interaction or quadratic, or a formula"
            )
    return _with_warnings(ModelMatrix(name.strip(), coding, coding.rows, source))


def _chosen_model(design: Design, model: str | None, constraints: Sequence[str]) -> tuple[str, str]:
    """The model to use, and where it came from."""
    planned = design.plan and design.plan.model
    plainest = "linear" if any(factor.continuous for factor in design.factors) else "main"
    if model is None:
        return (planned, "plan") if planned else (plainest, "assumed")
    if not isinstance(model, str) or model.strip() != "auto" or "auto" in design.names:
        return model, "given"
    if planned and planned != "main":
        return planned, "plan"
    return suggested_for(_candidate_set(design, constraints)) or plainest, "given"


def _coding(
    design: Design, model: str, constraints: Sequence[str], region: Sequence[Range]
) -> Coding:
    """A model on the runs that meet some constraints. A design's plan must be fitted already."""
    plan = design.plan
    space = None if plan is None else _candidate_set(plan.candidates, plan.constraints)
    return Coding(_candidate_set(design, constraints), model, space=space, region=region)


def _candidate_set(design: Design, constraints: Sequence[str]) -> CandidateSet:
    candidates = CandidateSet(design, [parse_constraint(x, design.factors) for x in constraints])
    check_not_empty(candidates)
    return candidates


def _with_warnings(X: ModelMatrix) -> ModelMatrix:
    coding = _required_coding(X)
    warn([*departures(coding), *model_cautions(coding), *X.warnings])
    return X


def _required_coding(X: ModelMatrix) -> Coding:
    if not isinstance(X._source, Coding):
        raise InputError("this needs the factors of a design, and a raw matrix has none")
    return X._source


def plan_of(X: ModelMatrix, **search: Any) -> Plan:
    """The plan under which any of a matrix's runs get the same figures as they do in it.

    `search` has the fields that a search sets, such as `criterion`. A model that was only
    assumed is no part of the plan, unless the runs were chosen for it by a criterion.
    """
    coding = _required_coding(X)
    is_stated = X.model_source != "assumed" or search.get("criterion") is not None
    return replace(
        X.plan or Plan(None, coding.space.design),
        model=X.model if is_stated else None,
        constraints=tuple(constraint.text for constraint in coding.space.constraints),
        region=coding.region,
        **search,
    )


def plan_candidates(plan: Plan, model: str | None = None) -> ModelMatrix:
    """The candidates of a plan that meet its constraints, under its model or another."""
    name, source = _chosen_model(plan.candidates.with_plan(plan), model, plan.constraints)
    coding = _coding(plan.candidates, name, plan.constraints, plan.region)
    return ModelMatrix(name.strip(), coding, coding.rows, source)


def with_model(X: ModelMatrix, model: str) -> ModelMatrix:
    """The same rows, run numbers, plan and region under another model. It raises no warning."""
    own = _required_coding(X)
    coding = Coding(own.candidates, model, own.design, space=own.space, region=own.region)
    return ModelMatrix(model.strip(), coding, X._rows)


def with_blocks(X: ModelMatrix, names: Sequence[str]) -> ModelMatrix:
    """The same rows and model, with some factors or bookkeeping columns as blocks."""
    own = _required_coding(X)
    design = own.design.with_blocks(names)
    if X.plan is not None:
        design = fitted(design, plan_of(X), takes_new_factors=True)
    return replace(X, _source=_coding(design, own.model, X.constraints, own.region))


def coding_of(X: ModelMatrix) -> Coding | None:
    """The terms, candidates and coding behind a matrix. None for a raw matrix."""
    return X._source if isinstance(X._source, Coding) else None


def continuous_factors(X: ModelMatrix) -> list[Factor]:
    """The factors that are continuous ranges among the candidates that a matrix was taken from."""
    coding = coding_of(X)
    return [] if coding is None else [f for f in coding.candidates.design.factors if f.continuous]


def is_continuum(X: ModelMatrix) -> bool:
    """Whether a matrix stands for all of a continuous region, and not for runs taken from it."""
    coding = coding_of(X)
    return coding is not None and X._rows is coding.rows and bool(continuous_factors(X))


def _check_finite(X: ModelMatrix) -> None:
    if is_continuum(X):
        factor = continuous_factors(X)[0]
        given = f"{factor.name}={factor.levels[0]}:{factor.levels[-1]}"
        raise InputError(
            f"{given} is a continuous range, and this needs a finite list of runs. Give a number of"
            f" levels, as in {given}:3, or let `search` choose runs from the range"
        )


def rounded_form(
    X: ModelMatrix, *, contrasts: bool, unless_well_conditioned: bool = False
) -> digits.Rounded | None:
    """A matrix with the changes that rounding could make. None if none can, or it is too large."""
    source, rows = X._source, X._rows
    if isinstance(source, RawMatrix):
        if source.errors is None:
            return None
        errors = source.errors if rows is None else source.errors[list(rows)]
        if contrasts:
            errors = errors[:, list(source.independent)]
        if errors.size > digits.MOST_EXAMINED:
            return None
        return digits.rounded_matrix(X.contrasts if contrasts else X.indicators, errors)
    is_unlisted = is_continuum(X) or (rows is None and not source.candidates.is_listed)
    if is_unlisted or X.runs * X.parameters > digits.MOST_EXAMINED:
        return None
    return digits.rounded_design(
        source.design,
        rows,
        lambda runs: Coding(CandidateSet(runs), source.model).columns(None, contrasts=contrasts),
        unless_well_conditioned=unless_well_conditioned,
    )


def mixture_of(X: ModelMatrix) -> Mixture | None:
    """The mixture among the factors of a matrix's candidates, if there is one."""
    coding = coding_of(X)
    return None if coding is None else coding.mixture


def source_rows(X: ModelMatrix) -> tuple[int, ...] | None:
    """Which runs of its coding's design a matrix holds. None if it holds them all, in order."""
    return X._rows


def as_model_matrix(matrix: MatrixLike, *, may_be_wide: bool = False) -> ModelMatrix:
    """What every public function does with its first argument.

    A design gets its plan's model, or else main effects. Anything else is a raw K × p matrix of
    exact numbers.
    """
    if isinstance(matrix, ModelMatrix):
        return matrix
    if isinstance(matrix, Design):
        return model_matrix(matrix)
    X = raw_matrix(matrix)
    if is_frame(matrix) and not (X.array[0] == X.array).all(axis=0).any():
        caution = (
            "the data frame has no intercept column, and was taken as a model matrix as it stands."
            " If it holds factor levels, pass model_matrix(frame) instead"
        )
        warn([Caution(caution)])
    if not may_be_wide and X.runs == X.parameters < len(X.columns):
        caution = (
            f"the matrix has {plural(X.runs, 'row')} and {len(X.columns):,} columns, and each row"
            " was taken as a run. If it is A, with one column a run, pass its transpose"
        )
        warn([Caution(caution)])
    warn([*X._source.notes, *X.warnings] if isinstance(X._source, RawMatrix) else ())
    return X


def raw_matrix(matrix: TableLike, notes: Sequence[str] = (), *, typed: bool = False) -> ModelMatrix:
    """A K × p table of exact numbers as a model matrix, each column scaled to integers."""
    return ModelMatrix(None, read_raw(matrix, notes, typed=typed))
