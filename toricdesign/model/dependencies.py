"""Why a model matrix lacks full rank: which terms depend on each other, and what would mend it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from toricdesign.matroid import linalg
from toricdesign.model.cautions import constraints_to_blame, rank_deficiency
from toricdesign.model.coding import Coding
from toricdesign.model.feasible.candidate_set import constraints_leave
from toricdesign.model.matrix import (
    MatrixLike,
    ModelMatrix,
    as_model_matrix,
    coding_of,
    source_rows,
)
from toricdesign.model.rank.causes import Diagnosis, is_margin_of
from toricdesign.model.rank.minimal_sets import minimal_dependent_sets
from toricdesign.model.terms import Term, term_factors, term_label
from toricdesign.runtime.summary import listing, plural

_MOST_CAUSES_SHOWN = 4
_MOST_SETS_SHOWN = 3
# With more, the formula of the terms to keep would be too long to read, and slow to find.
_MOST_PARAMETERS_TO_PRUNE = 100


@dataclass(frozen=True)
class Dependency:
    """Terms whose columns in `X.array` are linearly dependent, though those of no fewer are.

    An option that `remedy` names has been tried, and makes the whole model estimable.
    """

    terms: tuple[str, ...]
    cause: str
    remedy: str

    def __str__(self) -> str:
        return " ".join(explanation(Dependencies([self])))


class Dependencies(tuple[Dependency, ...]):
    """A tuple of dependencies. It is `complete` unless a cap stopped the search for more."""

    complete: bool

    def __new__(cls, found: Iterable[Dependency] = (), complete: bool = True) -> "Dependencies":
        self = super().__new__(cls, found)
        self.complete = complete
        return self

    def to_dict(self) -> dict[str, Any]:
        terms = [list(dependency.terms) for dependency in self]
        return {"dependencies": terms, "dependencies_complete": self.complete}


def dependencies(matrix: MatrixLike) -> Dependencies:
    """The minimal sets of terms that are linearly dependent, smallest first. None at full rank.

    The work is capped: at most 100 sets are given, from among a model's first 600 columns. The
    result's `complete` says whether these are known to be all.

    >>> from toricdesign import model_matrix
    >>> (found,) = dependencies(model_matrix({"heat": [160, 180, 180], "x": [-1, 1, 1]}, "linear"))
    >>> found.terms, found.cause, found.remedy
    (('(Intercept)', 'heat', 'x'), 'x restates heat', 'use --factors heat')
    """
    X = as_model_matrix(matrix)
    if X.rank == X.parameters:
        return Dependencies()
    coding = coding_of(X)
    return _of_raw_matrix(X) if coding is None else _of_model(X, coding)


def explanation(found: Dependencies) -> list[str]:
    """Sentences for a person: each cause once, with its terms, and then each remedy once."""
    by_cause: dict[str, list[Dependency]] = {}
    for dependency in found:
        by_cause.setdefault(dependency.cause, []).append(dependency)
    shown = list(by_cause.values())[:_MOST_CAUSES_SHOWN]
    sentences = []
    for group in shown:
        sets = [f"{{{listing(x.terms, 8)}}}" for x in group]
        smallest = sum(len(x.terms) == len(group[0].terms) for x in group)
        terms = listing(sets, min(smallest, _MOST_SETS_SHOWN))
        sentences.append(f"The rank is short because {group[0].cause}. Dependent terms: {terms}.")
    if hidden := len(found) - sum(map(len, shown)):
        sentences.append(f"`dependencies` in --json has {plural(hidden, 'more set')} of terms.")
    if not found.complete:
        outcome = "so there may be other sets" if found else "before it found any"
        sentences.append(f"The search for dependent terms stopped at its limit, {outcome}.")
    for remedy in dict.fromkeys(group[0].remedy for group in shown):
        ends_in_option = " --" in remedy  # A full stop would be pasted with it.
        sentences.append(f"To mend it, {remedy}{'' if ends_in_option else '.'}")
    return sentences


def _of_raw_matrix(X: ModelMatrix) -> Dependencies:
    array, names = X.contrasts.array, X.contrasts.names
    cause, remedy = "these rows have a lower rank than the whole matrix", "keep more rows"
    if X.whole.rank == X.rank:
        cause = "only rounding kept its columns independent"
        remedy = "add runs that separate them, or leave one out"
    sets, complete = minimal_dependent_sets(array, range(len(names)))
    found = (Dependency(tuple(names[j] for j in subset), cause, remedy) for subset in sets)
    return Dependencies(found, complete)


def _of_model(X: ModelMatrix, coding: Coding) -> Dependencies:
    place = {term: i for i, term in enumerate(coding.terms)}
    column_terms = [place[formula.term] for formula in coding.formulas(contrasts=False)]
    indices, complete = minimal_dependent_sets(X.array, column_terms)
    sets = [[coding.terms[i] for i in subset] for subset in indices]
    if not sets:
        return Dependencies((), complete)
    diagnosis = Diagnosis(coding, source_rows(X), sets)
    causes = [diagnosis.cause(terms) for terms in sets]
    # An option mends everything, so one is enough: the most fitting that was found.
    options = (f"use {cause.option}" for cause in causes if cause.option)
    option = next(options, None)
    if option is None:
        dropped = _terms_to_drop(X, coding, column_terms)
        # Giving up a main effect is no advice where more runs would keep it.
        loses_main_effect = any(_is_main_effect(term) for term in dropped)
        if dropped and not (loses_main_effect and all(cause.advice for cause in causes)):
            smaller = diagnosis.remedies.without_terms(dropped)
            option = smaller and f"give up {listing(_labels(coding, dropped), 4)} with {smaller}"
    blamed = constraints_to_blame(coding)
    if blamed and X.parameters - X.rank > rank_deficiency(coding):
        blamed = ()  # These runs fall short of what the constraints would allow.
    found = []
    for terms, (cause, _, advice) in zip(sets, causes, strict=True):
        if blamed:
            cause = f"{constraints_leave(blamed)} too little: {cause}"
            advice = "loosen the constraint or offer more levels"
        remedy = ", or ".join(filter(None, (advice, option))) or "leave out one of these terms"
        found.append(Dependency(tuple(map(term_label, terms)), cause, remedy))
    return Dependencies(found, complete)


def _is_main_effect(term: Term) -> bool:
    return len(term) == 1 and term[0].tree[0] == "factor"


def _labels(coding: Coding, terms: set[Term]) -> list[str]:
    return [term_label(term) for term in coding.terms if term in terms]


def _terms_to_drop(X: ModelMatrix, coding: Coding, column_terms: Sequence[int]) -> set[Term]:
    """The terms that depend on earlier ones that are kept, and those that they are margins of.

    Terms of fewer factors count as earlier, and blocks as the earliest, as they join every model.
    """
    if X.parameters > _MOST_PARAMETERS_TO_PRUNE:
        return set()
    gram = linalg.product(X.array.T, X.array)
    blocks = {j for j, factor in enumerate(coding.design.factors) if factor.block}
    kept: list[int] = []
    dropped: set[Term] = set()
    for i, term in sorted(enumerate(coding.terms), key=lambda x: len(term_factors(x[1]) - blocks)):
        columns = kept + [j for j, owner in enumerate(column_terms) if owner == i]
        lacks_margin = any(is_margin_of(other, term) for other in dropped)
        if lacks_margin or linalg.rank(gram[columns][:, columns]) < len(columns):
            dropped.add(term)
        else:
            kept = columns
    return dropped
