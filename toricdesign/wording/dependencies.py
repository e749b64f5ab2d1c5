"""The words for a short rank: its causes and its remedies."""

import shlex
from collections.abc import Sequence
from itertools import dropwhile, takewhile
from typing import assert_never

from toricdesign.model.dependencies import Dependencies, Dependency
from toricdesign.model.feasible.candidate_set import constraints_leave
from toricdesign.model.rank import causes
from toricdesign.model.rank.causes import Cause, RawCause
from toricdesign.model.rank.remedies import Advice, Option, Remedy, UseFactors, UseModel
from toricdesign.runtime.summary import RunNumbers, Summary, listing, plural

_MOST_CAUSES_SHOWN = 4
_MOST_SETS_SHOWN = 3


def summary(found: Dependencies, numbers: RunNumbers) -> Summary:
    bound = "" if found.complete else "at least "
    headline = f"{bound}{plural(len(found), 'minimal set')} of dependent terms"
    return Summary(headline, remarks=explanation(found))


def summary_of_one(dependency: Dependency, numbers: RunNumbers) -> Summary:
    return summary(Dependencies([dependency]), numbers)


def explanation(found: Dependencies) -> list[str]:
    """Sentences for a person: each cause once, with its terms, and then each remedy once."""
    by_cause: dict[str, list[Dependency]] = {}
    for dependency in found:
        by_cause.setdefault(dependency.cause, []).append(dependency)
    shown = list(by_cause.values())[:_MOST_CAUSES_SHOWN]
    sentences = list(map(_cause_sentence, shown))
    if hidden := len(found) - sum(map(len, shown)):
        sentences.append(f"`dependencies` in --json has {plural(hidden, 'more set')} of terms.")
    if not found.complete:
        outcome = "so there may be other sets" if found else "before it found any"
        sentences.append(f"The search for dependent terms stopped at its limit, {outcome}.")
    return [*sentences, *_remedy_sentences([group[0] for group in shown])]


def _cause_sentence(group: Sequence[Dependency]) -> str:
    """The cause that some dependencies share, and the smallest of them."""
    sets = [f"{{{listing(x.terms, 8)}}}" for x in group]
    smallest = sum(len(x.terms) == len(group[0].terms) for x in group)
    terms = listing(sets, min(smallest, _MOST_SETS_SHOWN))
    return f"The rank is short because {group[0].cause}. Dependent terms: {terms}."


def _remedy_sentences(found: Sequence[Dependency]) -> list[str]:
    """Each remedy once. An option ends its line, since a comma or a stop would be pasted too."""
    options = dict.fromkeys(
        _one_remedy(remedy, dependency.reason)
        for dependency in found
        for remedy in takewhile(_is_option, dependency.remedies)
    )
    sentences = [f"{'Or' if i else 'To mend it,'} {text}" for i, text in enumerate(options)]
    for dependency in found:
        if rest := list(dropwhile(_is_option, dependency.remedies)):
            text = ", or ".join(_one_remedy(remedy, dependency.reason) for remedy in rest)
            stop = "" if _is_option(rest[-1]) else "."
            sentences.append(f"{'Or' if options else 'To mend it,'} {text}{stop}")
    return list(dict.fromkeys(sentences))


def _is_option(remedy: Remedy) -> bool:
    return isinstance(remedy, Option)


def cause_text(cause: Cause) -> str:
    """What follows "The rank is short because"."""
    match cause:
        case causes.ConstantSum(mixture):
            return f"the components {mixture.description}, as in a mixture"
        case causes.MissingLevels(factor, levels):
            return f"no run has {factor} = {listing(levels, 6)}"
        case causes.ConstantFactor(factor):
            return f"{factor} is the same in every run"
        case causes.TooFewLevels(factor, levels, exponent):
            return (
                f"{factor} has only {levels} levels, and {factor}^{exponent} needs {exponent + 1}"
            )
        case causes.Restated(copies, originals):
            verb = "restates" if len(copies) == 1 else "restate"
            return f"{_joined(copies)} {verb} {_joined(originals)}"
        case causes.CentreAsLevel(factors):
            return f"centre runs add a third level to {_joined(factors)}, in the same runs"
        case causes.StrayLevel(factor, level):
            return (
                f"only one run has {factor} = {level}, as if it was set wrongly, and this model"
                " takes that as a level of its own"
            )
        case causes.AmountsAsLabels(factors):
            return (
                f"this model takes each level of {_joined(factors)} as a category, where the runs"
                " were planned for amounts"
            )
        case causes.SharedCurvature(factors):
            return f"centre runs show curvature, but not which of {_joined(factors)} has it"
        case causes.OnSphere():
            return "all the runs are equally far from the centre"
        case causes.Nested(inner, outer, as_main_effects):
            consequence = ", and so is nested in it" if as_main_effects else ""
            return f"each level of {inner} goes with only one level of {outer}{consequence}"
        case causes.Disconnected(factors):
            return (
                f"{_joined(factors)} are not connected: the runs fall into groups that share no"
                " level of either"
            )
        case causes.EmptyCells():
            return _empty_cells_text(cause)
        case causes.TooFewRuns(runs, parameters):
            return (
                f"{plural(runs, 'distinct run')} cannot estimate {plural(parameters, 'parameter')}"
            )
        case causes.TooLittleVariation(term):
            return f"these runs do not vary enough for {term}"
        case causes.Aliased(term, others):
            return f"{term} is aliased with {_joined(others)}"
        case causes.TightConstraints(constraints, effect):
            return f"{constraints_leave(constraints)} too little: {cause_text(effect)}"
        case RawCause.TOO_FEW_ROWS:
            return "these rows have a lower rank than the whole matrix"
        case RawCause.ROUNDING:
            return "only rounding kept its columns independent"
    assert_never(cause)


def _empty_cells_text(cause: causes.EmptyCells) -> str:
    places = [
        ", ".join(f"{name} = {level}" for name, level in zip(cause.factors, cell, strict=True))
        for cell in cause.cells
    ]
    count = "an empty cell" if len(places) == 1 else "empty cells"
    more = "" if cause.are_all else "; and others"
    return f"{cause.term} has {count} (no run has {'; '.join(places)}{more})"


def remedy_text(dependency: Dependency) -> str:
    """What follows "To mend it"."""
    return ", or ".join(_one_remedy(remedy, dependency.reason) for remedy in dependency.remedies)


def _one_remedy(remedy: Remedy, cause: Cause) -> str:
    match remedy:
        case UseModel(model, given_up):
            action = f"give up {listing(given_up, 4)} with" if given_up else "use"
            return f"{action} --model {shlex.quote(model)}"
        case UseFactors(names):
            cells = ['"' + x.replace('"', '""') + '"' if set(x) & set(',"') else x for x in names]
            return f"use --factors {shlex.quote(','.join(cells))}"
        case Advice.ADD_RUNS:
            return _runs_to_add(cause)
        case Advice.LOOSEN_CONSTRAINTS:
            return "loosen the constraint or offer more levels"
        case Advice.LEAVE_OUT_A_TERM:
            return "leave out one of these terms"
        case Advice.LEAVE_OUT_A_COLUMN:
            return "leave one out"
    assert_never(remedy)


def _runs_to_add(cause: Cause) -> str:
    match cause:
        case causes.MissingLevels():
            return "add a run at each such level"
        case causes.ConstantFactor():
            return "vary it"
        case causes.TooFewLevels():
            return "add runs at further levels"
        case causes.SharedCurvature():
            return "add axial runs"
        case causes.OnSphere():
            return "add a centre run"
        case causes.Disconnected():
            return "add runs that link the groups"
        case causes.EmptyCells():
            return "add a run in each empty cell"
        case causes.TooFewRuns(runs, parameters):
            return f"add at least {plural(parameters - runs, 'other run')}"
        case causes.Aliased() | RawCause.ROUNDING:
            return "add runs that separate them"
        case RawCause.TOO_FEW_ROWS:
            return "keep more rows"
    return "add other runs"


def _joined(names: Sequence[str]) -> str:
    """Names in a sentence: "A", "A and B", "A, B and C"."""
    if len(names) > 8:
        return listing(names, 6)
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last
