"""What would make a model estimable: more runs, or an option that works on the same runs.

`remedies_for` says which remedies are offered, and `working_options` which options are tried.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from itertools import islice
from typing import NamedTuple, TypeAlias

from toricdesign.design.design import Design
from toricdesign.errors import InputError
from toricdesign.matroid import linalg
from toricdesign.model.cautions import rank_deficiency, scheffe_counterparts
from toricdesign.model.coding import Coding
from toricdesign.model.feasible.candidate_set import CandidateSet
from toricdesign.model.matrix import ModelMatrix, source_rows, with_model
from toricdesign.model.rank.causes import (
    Aliased,
    Cause,
    CentreAsLevel,
    ConstantSum,
    EmptyCells,
    Nested,
    Restated,
    SharedCurvature,
    StrayLevel,
    TightConstraints,
    TooFewLevels,
    TooFewRuns,
    layout_positions,
)
from toricdesign.model.rank.trial import has_full_rank, name_in_formula
from toricdesign.model.suggestion import has_amounts, suggested_for
from toricdesign.model.syntax.expression import FUNCTIONS, Tree
from toricdesign.model.syntax.specification import CATEGORICAL_MODELS, NAMED_MODELS, parse_model
from toricdesign.model.terms import (
    Term,
    Variable,
    categorical_main_effects,
    is_margin_of,
    term_factors,
    term_label,
)

_NUMERIC_COUNTERPARTS = {"main": "linear", "2fi": "interaction", "quadratic": "interaction"}
_LONGEST_FORMULA = 400
# With more, the formula of the terms to keep would be too long to read, and slow to find.
_MOST_PARAMETERS_TO_PRUNE = 100


class UseModel(NamedTuple):
    """Another model. If it is this one less some terms, they are `given_up`.

    `was_meant` says that the design was plainly planned for it, and not for this one.
    """

    model: str
    given_up: tuple[str, ...] = ()
    was_meant: bool = False


class UseFactors(NamedTuple):
    """The same model in only these factors, and any blocks."""

    names: tuple[str, ...]


class Advice(Enum):
    """A remedy that cannot be tried. The cause says which runs to add."""

    ADD_RUNS = auto()
    LOOSEN_CONSTRAINTS = auto()
    LEAVE_OUT_A_TERM = auto()
    LEAVE_OUT_A_COLUMN = auto()


Option: TypeAlias = UseModel | UseFactors
Remedy: TypeAlias = Advice | Option


def remedies_for(cause: Cause, options: Sequence[Option]) -> tuple[Remedy, ...]:
    """The alternatives to offer, in order, given the options that work.

    An option that keeps every term comes before more runs, and one that gives up terms comes after.
    """
    models = [option for option in options if isinstance(option, UseModel)]
    sacrifices = [option for option in models if option.given_up]
    remedies: list[Remedy] = [option for option in options if option not in sacrifices]
    if isinstance(cause, TightConstraints):
        remedies.append(Advice.LOOSEN_CONSTRAINTS)
    elif _more_runs_would_mend(cause) and not _needs_no_runs(options):
        remedies.append(Advice.ADD_RUNS)
    return (*remedies, *sacrifices) or (Advice.LEAVE_OUT_A_TERM,)


def _more_runs_would_mend(cause: Cause) -> bool:
    """The other causes lie in what the factors mean, which the model has to follow."""
    return not isinstance(cause, ConstantSum | Restated | CentreAsLevel | Nested)


def _needs_no_runs(options: Sequence[Option]) -> bool:
    """Whether the runs are sound, and were only taken in the wrong way."""
    return any(isinstance(option, UseFactors) or option.was_meant for option in options)


def working_options(X: ModelMatrix, coding: Coding, causes: Sequence[Cause]) -> list[Option]:
    """The model that the design was meant for, and the option that best fits the causes.

    Each gives full rank, and so mends every cause. Terms are given up only where neither exists.
    """
    rows = source_rows(X)

    def first_working(options: Iterable[Option]) -> list[Option]:
        return list(islice((option for option in options if _works(option, coding, rows)), 1))

    meant = first_working(_meant_model(X, coding))
    fitting = first_working(_fitting_options(causes, coding, rows))
    names = [option.model for option in meant + fitting if isinstance(option, UseModel)]
    if len(set(names)) < len(names):
        return meant
    return meant + fitting or first_working(_smaller_models(X, coding, causes))


def _meant_model(X: ModelMatrix, coding: Coding) -> Iterator[Option]:
    """The suggested model, in place of a named one that takes the levels in another way."""
    model = coding.model.strip()
    if model not in (*CATEGORICAL_MODELS, "quadratic"):
        return
    suggested = suggested_for(coding.candidates, source_rows(X))
    if suggested is None or suggested in CATEGORICAL_MODELS:
        return
    rests_on_rounding = bool(with_model(X, suggested).warnings)
    if not rests_on_rounding:
        # If the planned runs could estimate the model, it may have been meant after all.
        was_meant = model in CATEGORICAL_MODELS and rank_deficiency(coding) > 0
        yield UseModel(suggested, was_meant=was_meant)


def _fitting_options(
    causes: Sequence[Cause], coding: Coding, rows: Sequence[int] | None
) -> Iterator[Option]:
    """The options that keep every treatment, and every term that the causes leave a meaning."""

    def has(*kinds: type) -> bool:
        return any(isinstance(cause, kinds) for cause in causes)

    design, model = coding.design, coding.model.strip()
    # A formula or a constraint may speak of the factors that would be left out.
    may_drop_factors = model in NAMED_MODELS and not coding.candidates.constraints
    if has(ConstantSum):
        yield from map(UseModel, scheffe_counterparts(coding))
    counterpart = _NUMERIC_COUNTERPARTS.get(model)
    if counterpart and has(TooFewLevels, CentreAsLevel, SharedCurvature, StrayLevel):
        yield UseModel(counterpart)
    if may_drop_factors and has(Restated):
        yield _factors_but(_copies(causes, design), design)
    layout = layout_positions(design)
    places = {design.names[j] for j in layout}
    nestings = [x for x in causes if isinstance(x, Nested) and x.as_main_effects]
    # Treatments that were nested in places could not be compared from one place to another.
    if nestings and not any(x.outer in places and x.inner not in places for x in nestings):
        yield UseModel(_nested_model(nestings, coding))
    # If the whole design is sound, then runs were lost, and its layout is not to blame.
    if may_drop_factors and layout and rank_deficiency(coding):
        yield _with_layout_that_fits(layout | _copies(causes, design), coding, rows)
    are_amounts = all(has_amounts(f) for f in design.factors if f.values and f.values[2:])
    takes_amounts_as_labels = model in CATEGORICAL_MODELS and are_amounts
    if counterpart and takes_amounts_as_labels and has(EmptyCells, TooFewRuns, Aliased):
        yield UseModel(counterpart)


def _copies(causes: Sequence[Cause], design: Design) -> set[int]:
    """The factors that only restate others."""
    return {
        design.names.index(name) for x in causes if isinstance(x, Restated) for name in x.copies
    }


def _factors_but(dropped: Collection[int], design: Design) -> UseFactors:
    kept = (f for j, f in enumerate(design.factors) if j not in dropped and not f.block)
    return UseFactors(tuple(factor.name for factor in kept))


def _with_layout_that_fits(spare: set[int], coding: Coding, rows: Sequence[int] | None) -> Option:
    """Every treatment, and those `spare` factors that can stand beside them, the coarsest first."""
    design, dropped = coding.design, set(spare)
    for j in sorted(spare, key=lambda k: (len(design.factors[k].levels), k)):
        if _works(_factors_but(dropped - {j}, design), coding, rows):
            dropped.remove(j)
    return _factors_but(dropped, design)


def _smaller_models(X: ModelMatrix, coding: Coding, causes: Sequence[Cause]) -> Iterator[Option]:
    """The model less some terms, so long as every treatment keeps its main effect."""
    spare = _copies(causes, coding.design)
    if not all(map(_more_runs_would_mend, causes)):
        spare |= layout_positions(coding.design)
    dropped = _terms_to_drop(X, coding, spare)
    if dropped and all(term_factors(term) <= spare for term in dropped if _is_main_effect(term)):
        given_up = tuple(map(term_label, dropped))
        yield from (UseModel(model, given_up) for model in _models_without(dropped, coding))


def _works(option: Option, coding: Coding, rows: Sequence[int] | None) -> bool:
    design = coding.design
    if isinstance(option, UseModel):
        is_readable = len(option.model) <= _LONGEST_FORMULA
        return is_readable and has_full_rank(coding.candidates, option.model, design, rows)
    if not option.names:
        return False
    kept = [f.name for f in design.factors if f.block or f.name in option.names]
    fewer = (design if rows is None else design.take(rows)).select(kept)
    return has_full_rank(CandidateSet(fewer), coding.model, fewer, None)


def _is_main_effect(term: Term) -> bool:
    return len(term) == 1 and term[0].tree[0] == "factor"


def _terms_to_drop(X: ModelMatrix, coding: Coding, spare: set[int]) -> list[Term]:
    """The terms that depend on earlier ones that are kept, and those that they are margins of.

    Terms of fewer factors count as earlier, and blocks as the earliest, as they join every model.
    Among terms of one order, those of the `spare` factors come last.
    """
    if X.parameters > _MOST_PARAMETERS_TO_PRUNE:
        return []
    gram = linalg.gram(X.array)
    blocks = {j for j, factor in enumerate(coding.design.factors) if factor.block}

    def lateness(i: int) -> tuple[int, bool]:
        factors = term_factors(coding.terms[i]) - blocks
        return len(factors), bool(factors & spare)

    kept: list[int] = []
    dropped: set[Term] = set()
    for i in sorted(range(len(coding.terms)), key=lateness):
        term = coding.terms[i]
        columns = kept + [j for j, owner in enumerate(coding.column_terms) if owner == i]
        lacks_margin = any(is_margin_of(other, term) for other in dropped)
        if lacks_margin or linalg.rank(gram[columns][:, columns]) < len(columns):
            dropped.add(term)
        else:
            kept = columns
    return [term for term in coding.terms if term in dropped]


# Writing models as a user would type them


def _models_without(dropped: Collection[Term], coding: Coding) -> Iterator[str]:
    """The model less some terms: as the user wrote it, and then by name or else spelt out."""
    model, writer = coding.model.strip(), _FormulaWriter(coding)
    if model not in NAMED_MODELS:
        yield model + "".join(f" - {writer.term(term)}" for term in dropped)
    kept = [term for term in coding.terms if term not in dropped]
    yield _name_of(kept, coding) or writer.formula(kept)


def _name_of(terms: Sequence[Term], coding: Coding) -> str | None:
    for name in ("main", "linear"):
        with suppress(InputError):
            if set(terms) == set(parse_model(name, coding.design.factors, tuple).terms):
                return name
    return None


def _nested_model(nestings: Sequence[Nested], coding: Coding) -> str:
    """The model with some main effects nested in others, and no other term in an inner factor."""
    main_effects, writer = categorical_main_effects(coding.terms), _FormulaWriter(coding)
    position, factors = coding.design.names.index, coding.design.factors
    outers: dict[int, list[int]] = {}
    for nesting in nestings:
        outers.setdefault(position(nesting.inner), []).append(position(nesting.outer))
    enclosing = set().union(*outers.values())
    chains = [
        [*sorted(own, key=lambda j: len(factors[j].levels)), inner]
        for inner, own in outers.items()
        if inner not in enclosing
    ]
    replaced = [main_effects[j] for j in enclosing]
    others = [t for t in coding.terms if not term_factors(t) & outers.keys() and t not in replaced]
    nested = ("/".join(writer.term(main_effects[j]) for j in chain) for chain in chains)
    return " + ".join([writer.formula(others), *nested]).removeprefix("1 + ")


class _FormulaWriter:
    """Spells the terms of a model so that the formula parser reads them back."""

    def __init__(self, coding: Coding) -> None:
        self.coding = coding

    def formula(self, terms: Sequence[Term]) -> str:
        parts = [self.term(term) for term in terms if term]
        if self.coding.components:  # This brings in the mixture, and with it no intercept.
            linear = {self._variable_text(v) for v in self._components()}
            parts = ["scheffe1", *(part for part in parts if part not in linear)]
        elif () not in terms:
            parts.insert(0, "0")
        return " + ".join(parts) or "1"

    def term(self, term: Term) -> str:
        return ":".join(map(self._variable_text, term)) or "1"

    def _components(self) -> list[Variable]:
        return [Variable(("factor", j), False, "") for j in self.coding.components]

    def _variable_text(self, variable: Variable) -> str:
        tree = variable.tree
        text = self._tree_text(tree)
        if tree[0] == "factor":
            by_default = self.coding.design.factors[tree[1]].categorical
            if variable.categorical == by_default and not variable.function:
                return text
        if tree[0] in FUNCTIONS:
            return text
        return f"C({text})" if variable.categorical else f"I({text})"

    def _tree_text(self, tree: Tree) -> str:
        kind = tree[0]
        if kind == "factor":
            return name_in_formula(self.coding.design.names[tree[1]])
        if kind == "number":
            return str(tree[1])
        if kind in FUNCTIONS:
            return f"{kind}({self._tree_text(tree[1])})"
        right = str(tree[2]) if kind == "^" else self._operand_text(tree[2])
        return f"{self._operand_text(tree[1])}{kind}{right}"

    def _operand_text(self, tree: Tree) -> str:
        text = self._tree_text(tree)
        is_single = tree[0] in ("factor", *FUNCTIONS) or text.isdigit()
        return text if is_single else f"({text})"
