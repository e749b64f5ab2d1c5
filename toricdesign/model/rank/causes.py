"""Telling why some terms depend on each other, from the pattern of the runs' levels.

Each cause is a small record, which gives factors and terms by name.
"""

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import cached_property
from itertools import islice, permutations, product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from toricdesign.design.design import Design
from toricdesign.model.coding import Coding
from toricdesign.model.feasible.constant_sum import Mixture
from toricdesign.model.suggestion import has_amounts
from toricdesign.model.syntax.conditions import Constraint
from toricdesign.model.syntax.expression import powers
from toricdesign.model.terms import (
    Term,
    categorical_factors,
    categorical_main_effects,
    is_margin_of,
    term_factors,
    term_label,
)

_MOST_CELLS_NAMED = 3
_FEWEST_RUNS_AT_A_PLANNED_LEVEL = 3
# Among more terms than this, margins are not looked for.
_MOST_TERMS_COMPARED = 100


class ConstantSum(NamedTuple):
    """The components of a mixture add up to the intercept."""

    mixture: Mixture


class MissingLevels(NamedTuple):
    """No run has these levels of a categorical factor."""

    factor: str
    levels: tuple[Any, ...]


class ConstantFactor(NamedTuple):
    """A numeric factor has the same level in every run."""

    factor: str


class TooFewLevels(NamedTuple):
    """A numeric factor has no more levels than the exponent that the model gives it."""

    factor: str
    levels: int
    exponent: int


class Restated(NamedTuple):
    """Some factors say no more and no less than others do."""

    copies: tuple[str, ...]
    originals: tuple[str, ...]


class CentreAsLevel(NamedTuple):
    """Categorical factors have their middle level in the same runs."""

    factors: tuple[str, ...]


class StrayLevel(NamedTuple):
    """A categorical factor has numbers as levels, and one of them is in a single run."""

    factor: str
    level: Any


class AmountsAsLabels(NamedTuple):
    """The runs were planned for numeric factors, and the model takes these as categorical."""

    factors: tuple[str, ...]


class SharedCurvature(NamedTuple):
    """Numeric factors have their middle level in the same runs, so their squares are alike."""

    factors: tuple[str, ...]


class OnSphere(NamedTuple):
    """The squares of these factors have the same sum in every run."""

    factors: tuple[str, ...]


class Nested(NamedTuple):
    """Each level of `inner` goes with one level of `outer`."""

    inner: str
    outer: str
    # Whether the model has both as categorical main effects, which outer/inner could replace.
    as_main_effects: bool


class Disconnected(NamedTuple):
    """The runs fall into groups that share no level of either of two factors."""

    factors: tuple[str, ...]


class EmptyCells(NamedTuple):
    """No run has these settings of an interaction's factors. Only the first few are given."""

    term: str
    factors: tuple[str, ...]
    cells: tuple[tuple[Any, ...], ...]
    are_all: bool


class TooFewRuns(NamedTuple):
    """There are fewer distinct runs than parameters."""

    runs: int
    parameters: int


class TooLittleVariation(NamedTuple):
    """A term depends on its own margins, for no known reason."""

    term: str


class Aliased(NamedTuple):
    """A term depends on others, for no known reason."""

    term: str
    others: tuple[str, ...]


class TightConstraints(NamedTuple):
    """Constraints leave too little for the model, and `effect` is how that shows."""

    constraints: tuple[Constraint, ...]
    effect: "Cause"


class RawCause(Enum):
    """The causes in a raw matrix, which has no factors."""

    TOO_FEW_ROWS = auto()  # The rows were taken from a matrix of a higher rank.
    ROUNDING = auto()  # The columns were independent only as they were typed.


Cause: TypeAlias = (
    ConstantSum
    | MissingLevels
    | ConstantFactor
    | TooFewLevels
    | Restated
    | CentreAsLevel
    | StrayLevel
    | AmountsAsLabels
    | SharedCurvature
    | OnSphere
    | Nested
    | Disconnected
    | EmptyCells
    | TooFewRuns
    | TooLittleVariation
    | Aliased
    | TightConstraints
    | RawCause
)


def causes_of(
    coding: Coding, rows: Sequence[int] | None, sets: Sequence[Sequence[Term]]
) -> list[Cause]:
    """The cause of each set of terms that are dependent on some runs of a model."""
    return list(map(_Patterns(coding, rows, sets).cause, sets))


def as_misreading(cause: Cause, coding: Coding) -> Cause:
    """The cause, where sound runs were planned for another model than this categorical one."""
    if not isinstance(cause, Disconnected | EmptyCells | TooFewRuns | Aliased):
        return cause
    if coding.mixture is not None:
        return ConstantSum(coding.mixture)
    factors = (f for f in coding.design.factors if f.values and not f.block)
    return AmountsAsLabels(tuple(f.name for f in factors if len(f.levels) > 2))


class _Patterns:
    """The patterns of levels in some runs that make terms dependent."""

    def __init__(
        self, coding: Coding, rows: Sequence[int] | None, sets: Sequence[Sequence[Term]]
    ) -> None:
        self.coding = coding
        self.factors = coding.design.factors
        self.codes = np.unique(coding.design.codes(rows), axis=0)
        self.sets = sets
        self._settings_of: dict[frozenset[int], int] = {}

    def cause(self, terms: Sequence[Term]) -> Cause:
        """The most specific cause that fits."""
        used = _factors_of(terms)
        leading = _leading_terms(terms)
        return (
            self._mixture(used)
            or self._missing_level(used, leading)
            or self._too_few_levels(used, leading)
            or self._restated(used)
            or self._centre_runs(used, leading)
            or self._stray_level(leading)
            or self._on_a_sphere(used, leading)
            or self._nested(used, leading)
            or self._disconnected(leading)
            or self._empty_cell(leading)
            or self._too_few_runs()
            or self._aliased(leading)
        )

    def _names(self, positions: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.factors[j].name for j in positions)

    def _settings(self, *positions: int) -> int:
        """How many different settings of some factors the runs have."""
        key = frozenset(positions)
        if key not in self._settings_of:
            self._settings_of[key] = len(np.unique(self.codes[:, sorted(key)], axis=0))
        return self._settings_of[key]

    def _determines(self, given: Sequence[int], other: int) -> bool:
        return self._settings(*given) == self._settings(*given, other)

    def _mixture(self, used: list[int]) -> Cause | None:
        mixture = self.coding.mixture
        if mixture is None or not mixture.exact or not set(mixture.positions) <= set(used):
            return None
        is_scheffe_model = bool(self.coding.components)
        return None if is_scheffe_model else ConstantSum(mixture)

    def _missing_level(self, used: list[int], leading: list[Term]) -> Cause | None:
        for j in used:
            factor, present = self.factors[j], set(self.codes[:, j].tolist())
            is_categorical = any(j in categorical_factors(term) for term in leading)
            absent = [x for code, x in enumerate(factor.levels) if code not in present]
            if is_categorical and absent:
                return MissingLevels(factor.name, tuple(absent))
        return None

    def _too_few_levels(self, used: list[int], leading: list[Term]) -> Cause | None:
        for term, j in product(leading, used):
            exponent = sum(powers(v.tree)["factor", j] for v in term if not v.categorical)
            if exponent >= (levels := self._settings(j)):
                name = self.factors[j].name
                return ConstantFactor(name) if levels == 1 else TooFewLevels(name, levels, exponent)
        return None

    @cached_property
    def _restatements(self) -> dict[int, list[int]]:
        """Each factor that says no more and no less than some others, and those others."""
        pairs = [used for terms in self.sets if len(used := _factors_of(terms)) == 2]
        involved = sorted({j for pair in pairs for j in pair})
        found: dict[int, list[int]] = {}
        layout = layout_positions(self.coding.design) if involved else set()
        # Of two that are the same, the copy is one that only says where a run lay, or the later.
        for j in sorted(involved, key=lambda k: (k in layout, k), reverse=True):
            partners = [k for k in involved if sorted((j, k)) in pairs and k not in found]
            coarser = [k for k in partners if self._determines([j], k)]
            same = [k for k in coarser if self._determines([k], j)]
            if same or (coarser and self._determines(coarser, j)):
                found[j] = same[:1] or coarser
        return dict(sorted(found.items()))

    def _restated(self, used: list[int]) -> Cause | None:
        copies = self._restatements
        if not copies.keys() & set(used):
            return None
        originals = sorted({k for others in copies.values() for k in others} - copies.keys())
        return Restated(self._names(copies), self._names(originals))

    @cached_property
    def _centred(self) -> list[int]:
        """The three-level factors that are at their middle level in the same runs, if several."""
        by_centre_runs: dict[bytes, list[int]] = {}
        for j, factor in enumerate(self.factors):
            values = factor.values
            if values is not None and len(values) == 3:
                middle = values.index(sorted(values)[1])
                by_centre_runs.setdefault((self.codes[:, j] == middle).tobytes(), []).append(j)
        return max(by_centre_runs.values(), key=len, default=[])

    def _centre_runs(self, used: list[int], leading: list[Term]) -> Cause | None:
        centred = [j for j in used if j in self._centred]
        if len(centred) < 2:
            return None
        if any(j in categorical_factors(term) for term in leading for j in centred):
            return CentreAsLevel(self._names(self._centred))
        if all(len(term_factors(term)) == 1 for term in leading):
            return SharedCurvature(self._names(self._centred))
        return None

    def _stray_level(self, leading: list[Term]) -> Cause | None:
        for j in sorted({j for term in leading for j in categorical_factors(term)}):
            factor, counts = self.factors[j], np.bincount(self.codes[:, j])
            has_centre_runs = j in self._centred and len(self._centred) > 1
            if len(counts) > 2 and has_amounts(factor) and not has_centre_runs:
                fewest, next_fewest = sorted(counts.tolist())[:2]
                if fewest == 1 and next_fewest >= _FEWEST_RUNS_AT_A_PLANNED_LEVEL:
                    return StrayLevel(factor.name, factor.levels[int(counts.argmin())])
        return None

    def _on_a_sphere(self, used: list[int], leading: list[Term]) -> Cause | None:
        squares = {(("^", ("factor", j), 2),) for j in used}
        if len(used) < 2 or {tuple(v.tree for v in term) for term in leading} != squares:
            return None
        bases = [self.coding.base(("factor", j)) for j in used]
        radii = {
            sum(((x.values[k] - x.middle) / x.reach) ** 2 for x, k in zip(bases, run, strict=True))
            for run in np.unique(self.codes[:, used], axis=0).tolist()
        }
        return OnSphere(self._names(used)) if len(radii) == 1 else None

    def _disconnected(self, leading: list[Term]) -> Cause | None:
        if [(len(term), len(categorical_factors(term))) for term in leading] != [(1, 1), (1, 1)]:
            return None
        return Disconnected(self._names(_factors_of(leading)))

    def _nested(self, used: list[int], leading: list[Term]) -> Cause | None:
        categorical = {j for term in leading for j in categorical_factors(term)}
        for outer, inner in permutations(used, 2) if len(used) == 2 else ():
            if inner in categorical and self._determines([inner], outer):
                main_effects = categorical_main_effects(self.coding.terms)
                as_main_effects = outer in categorical and {outer, inner} <= main_effects.keys()
                return Nested(self.factors[inner].name, self.factors[outer].name, as_main_effects)
        return None

    def _empty_cell(self, leading: list[Term]) -> Cause | None:
        crossed = categorical_factors(leading[0])
        has_nested_factor = self.coding.categorical.parents.keys() & set(crossed)
        if len(leading) > 1 or len(crossed) < 2 or has_nested_factor:
            return None
        present = set(map(tuple, self.codes[:, crossed].tolist()))
        cells = product(*(range(len(self.factors[j].levels)) for j in crossed))
        empty = list(islice((x for x in cells if x not in present), _MOST_CELLS_NAMED + 1))
        if not empty:
            return None
        named = tuple(
            tuple(self.factors[j].levels[code] for j, code in zip(crossed, cell, strict=True))
            for cell in empty[:_MOST_CELLS_NAMED]
        )
        are_all = len(named) == len(empty)
        return EmptyCells(term_label(leading[0]), self._names(crossed), named, are_all)

    def _too_few_runs(self) -> Cause | None:
        runs, p = len(self.codes), self.coding.parameters
        return TooFewRuns(runs, p) if runs < p else None

    def _aliased(self, leading: list[Term]) -> Cause:
        *others, last = map(term_label, leading)
        return Aliased(last, tuple(others)) if others else TooLittleVariation(last)


def layout_positions(design: Design) -> set[int]:
    """The factors that only say where a run lay, such as a field's rows. None is a treatment."""
    if design.is_full_factorial:  # It may be too large to list, and each factor in it was chosen.
        return set()
    from toricdesign.design.tables.layout import layout_factors

    return set(map(design.names.index, layout_factors(design)))


def _leading_terms(terms: Sequence[Term]) -> list[Term]:
    """Those that are no margin of another. The margins come in only through the coding."""
    if len(terms) > _MOST_TERMS_COMPARED:
        return [term for term in terms if term]
    return [term for term in terms if not any(is_margin_of(term, other) for other in terms)]


def _factors_of(terms: Sequence[Term]) -> list[int]:
    return sorted({j for term in terms for j in term_factors(term)})
