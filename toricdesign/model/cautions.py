"""What a user should be told about a model on their candidates, before any analysis."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

from toricdesign.design.notes import Caution
from toricdesign.errors import InputError
from toricdesign.matroid import linalg
from toricdesign.model.coding import MOST_ENTRIES, Coding
from toricdesign.model.feasible.candidate_set import CandidateSet, constraints_leave, to_blame
from toricdesign.model.suggestion import suggested_for
from toricdesign.model.syntax.conditions import Constraint
from toricdesign.model.syntax.specification import SCHEFFE_MODELS
from toricdesign.model.terms import term_factors
from toricdesign.runtime.summary import plural
from toricdesign.runtime.work import OverBudgetError

# An exact rank is not worth the wait for a caution past this many parameters.
_MOST_PARAMETERS = 150

_known: WeakKeyDictionary[Coding, tuple[Caution, ...]] = WeakKeyDictionary()


def model_cautions(coding: Coding) -> tuple[Caution, ...]:
    if coding not in _known:
        text = _mixture_with_intercept(coding) or _too_little(coding)
        _known[coding] = tuple(Caution(x) for x in (text, _nested_in_numbers(coding)) if x)
    return _known[coding]


def scheffe_counterpart(coding: Coding) -> str:
    """The Scheffé model of the same order in the mixture's components as this one."""
    return scheffe_counterparts(coding)[0]


def scheffe_counterparts(coding: Coding) -> list[str]:
    """That model, and then those of each lower order."""
    components = set(coding.mixture.positions if coding.mixture else ())
    order = max(len(term_factors(term) & components) for term in coding.terms)
    return [name for name, own in reversed(SCHEFFE_MODELS.items()) if own <= max(order, 1)]


def _mixture_with_intercept(coding: Coding) -> str | None:
    mixture = coding.mixture
    if mixture is None or coding.components or () not in coding.terms:
        return None
    main_effects = {term[0].tree for term in coding.terms if len(term) == 1}
    if not all(("factor", j) in main_effects for j in mixture.positions):
        return None
    consequence = "cannot be estimated" if mixture.exact else "is estimable only through rounding"
    suggested = suggested_for(coding.candidates) if coding.model.strip() == "main" else None
    return (
        f"this is a mixture: {mixture.description}. A model with an intercept and every component"
        f" {consequence}. Use --model {suggested or scheffe_counterpart(coding)}"
    )


def _nested_in_numbers(coding: Coding) -> str | None:
    if not coding.numeric_parents:
        return None
    name = coding.design.names[min(coding.numeric_parents)]
    return (
        f"{name} is numeric, so nesting in it gives a slope and not an effect for each cell, as in"
        " R. If the numbers are labels, wrap each such factor in C(), as in 'C(supplier)/C(batch)'"
    )


def _too_little(coding: Coding) -> str | None:
    blamed = constraints_to_blame(coding)
    if not blamed:
        return None
    candidates, p = coding.candidates, coding.parameters
    sampled = "" if candidates.is_listed else "a sample of "
    return (
        f"{constraints_leave(blamed)} too little for the model: {sampled}the"
        f" {candidates.size_text} runs left can estimate only {p - rank_deficiency(coding)} of its"
        f" {plural(p, 'parameter')}"
    )


def constraints_to_blame(coding: Coding) -> Sequence[Constraint]:
    """The constraints that leave too little for the model, if any do."""
    candidates = coding.candidates
    if not candidates.is_cut or coding.parameters > _MOST_PARAMETERS:
        return ()
    missing = rank_deficiency(coding)
    if not missing:
        return ()

    def deficiency_on(other: CandidateSet) -> int:
        try:
            return rank_deficiency(Coding(other, coding.model))
        except OverBudgetError:
            raise
        except InputError:  # The model needs one of the other constraints, as Scheffé's may.
            return 0

    anyway = deficiency_on(CandidateSet(candidates.design))
    if missing <= anyway:
        return ()
    return to_blame(candidates, lambda fewer: deficiency_on(fewer) > anyway)


def rank_deficiency(coding: Coding) -> int:
    """p less the rank of the candidates. A sample is tried first, and most often has full rank."""
    candidates, p = coding.candidates, coding.parameters
    rank = linalg.rank(coding.columns(candidates.fixed_sample, contrasts=True).array)
    if rank < p and candidates.is_listed and candidates.size > len(candidates.fixed_sample):
        if candidates.size * p > MOST_ENTRIES // 5:
            return 0  # Nothing is proved.
        rows = candidates.rows or range(candidates.size)
        rank = linalg.rank(coding.columns(rows, contrasts=True).array)
    return p - rank
