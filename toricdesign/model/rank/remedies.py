"""What would make a model estimable: more runs, or an option that works on the same runs.

`remedies_for` says which remedies are offered, and `working_option` which options are tried.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from toricdesign.design.design import Design
from toricdesign.errors import InputError
from toricdesign.matroid import linalg
from toricdesign.model.cautions import scheffe_counterparts
from toricdesign.model.coding import Coding
from toricdesign.model.feasible.candidate_set import CandidateSet
from toricdesign.model.matrix import ModelMatrix, source_rows
from toricdesign.model.rank.causes import (
    Cause,
    CentreAsLevel,
    ConstantSum,
    Nested,
    Restated,
    SharedCurvature,
    TightConstraints,
    TooFewLevels,
)
from toricdesign.model.syntax.expression import FUNCTIONS, Tree
from toricdesign.model.syntax.specification import NAMED_MODELS, parse_model
from toricdesign.model.terms import (
    Term,
    Variable,
    categorical_main_effects,
    is_margin_of,
    term_factors,
    term_label,
)
from toricdesign.runtime.work import OverBudgetError

_NUMERIC_COUNTERPARTS = {"main": "linear", "2fi": "interaction", "quadratic": "interaction"}
_LONGEST_FORMULA = 400
# With more, the formula of the terms to keep would be too long to read, and slow to find.
_MOST_PARAMETERS_TO_PRUNE = 100


class UseModel(NamedTuple):
    """Another model. If it is this one less some terms, they are `given_up`."""

    model: str
    given_up: tuple[str, ...] = ()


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


def remedies_for(cause: Cause, option: Option | None) -> tuple[Remedy, ...]:
    """The alternatives to offer, in order, given the working option if there is one."""
    remedies: list[Remedy] = []
    if isinstance(cause, TightConstraints):
        remedies.append(Advice.LOOSEN_CONSTRAINTS)
    elif _more_runs_would_mend(cause):
        remedies.append(Advice.ADD_RUNS)
    if option is not None:
        remedies.append(option)
    return tuple(remedies) or (Advice.LEAVE_OUT_A_TERM,)


def _more_runs_would_mend(cause: Cause) -> bool:
    """The other causes lie in what the factors mean, which the model has to follow."""
    return not isinstance(cause, ConstantSum | Restated | CentreAsLevel | Nested)


def working_option(X: ModelMatrix, coding: Coding, causes: Sequence[Cause]) -> Option | None:
    """The most fitting option that gives full rank. It mends every cause, so one is enough."""
    tried: set[Option] = set()
    for option in _options(X, coding, causes):
        if option not in tried and _works(option, coding, source_rows(X)):
            return option
        tried.add(option)
    return None


def _options(X: ModelMatrix, coding: Coding, causes: Sequence[Cause]) -> Iterator[Option]:
    """What to try: first the options that fit each cause, and then the model less some terms."""
    for cause in causes:
        yield from _fitting_options(cause, coding)
    dropped = _terms_to_drop(X, coding)
    # Giving up a main effect is no advice where more runs would keep it.
    is_needless = any(map(_is_main_effect, dropped)) and all(map(_more_runs_would_mend, causes))
    if dropped and not is_needless:
        given_up = tuple(map(term_label, dropped))
        yield from (UseModel(model, given_up) for model in _models_without(dropped, coding))


def _fitting_options(cause: Cause, coding: Coding) -> Iterator[Option]:
    match cause:
        case ConstantSum():
            yield from map(UseModel, scheffe_counterparts(coding))
        case TooFewLevels() | CentreAsLevel() | SharedCurvature():
            if model := _NUMERIC_COUNTERPARTS.get(coding.model.strip()):
                yield UseModel(model)
        case Restated(copies):
            kept = [f.name for f in coding.design.factors if not f.block and f.name not in copies]
            if kept and not coding.candidates.constraints:  # They may speak of the copies.
                yield UseFactors(tuple(kept))
        case Nested(inner, outer, as_main_effects=True):
            names = coding.design.names
            yield UseModel(_nested_model(names.index(outer), names.index(inner), coding))


def _works(option: Option, coding: Coding, rows: Sequence[int] | None) -> bool:
    design = coding.design
    if isinstance(option, UseModel):
        is_readable = len(option.model) <= _LONGEST_FORMULA
        return is_readable and _has_full_rank(coding.candidates, option.model, design, rows)
    kept = [f.name for f in design.factors if f.block or f.name in option.names]
    fewer = (design if rows is None else design.take(rows)).select(kept)
    return _has_full_rank(CandidateSet(fewer), coding.model, fewer, None)


def _has_full_rank(
    candidates: CandidateSet, model: str, design: Design, rows: Sequence[int] | None
) -> bool:
    try:
        coding = Coding(candidates, model, design)
        if coding.parameters > (design.runs if rows is None else len(rows)):
            return False
        return linalg.rank(coding.columns(rows, contrasts=True).array) == coding.parameters
    except OverBudgetError:
        raise
    except InputError:
        return False


def _is_main_effect(term: Term) -> bool:
    return len(term) == 1 and term[0].tree[0] == "factor"


def _terms_to_drop(X: ModelMatrix, coding: Coding) -> list[Term]:
    """The terms that depend on earlier ones that are kept, and those that they are margins of.

    Terms of fewer factors count as earlier, and blocks as the earliest, as they join every model.
    """
    if X.parameters > _MOST_PARAMETERS_TO_PRUNE:
        return []
    gram = linalg.gram(X.array)
    blocks = {j for j, factor in enumerate(coding.design.factors) if factor.block}
    kept: list[int] = []
    dropped: set[Term] = set()
    for i, term in sorted(enumerate(coding.terms), key=lambda x: len(term_factors(x[1]) - blocks)):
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


def _nested_model(outer: int, inner: int, coding: Coding) -> str:
    """The model with one main effect nested in another, and no other term in the inner factor."""
    main_effects, writer = categorical_main_effects(coding.terms), _FormulaWriter(coding)
    others = [t for t in coding.terms if inner not in term_factors(t) and t != main_effects[outer]]
    nested = f"{writer.term(main_effects[outer])}/{writer.term(main_effects[inner])}"
    return f"{writer.formula(others)} + {nested}".removeprefix("1 + ")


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
            name = self.coding.design.names[tree[1]]
            return name if re.fullmatch(r"[^\W\d][\w.]*", name) else f"`{name}`"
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
