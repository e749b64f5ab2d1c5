"""From the state of a search, finished or not, to its result or to the reason that it has none."""

from dataclasses import replace
from math import nan
from typing import Any

from toricdesign.analysis.figures import efficiency_text
from toricdesign.analysis.information import Information
from toricdesign.errors import InputError
from toricdesign.model.matrix import mixture_of
from toricdesign.runtime.summary import plural
from toricdesign.selection.criteria.protocol import Evidence, Found, Shortfall
from toricdesign.selection.methods.fewest_runs import finds_survivor, no_survivor
from toricdesign.selection.methods.isomorphs import one_of_each_class
from toricdesign.selection.methods.strategy import Strategy
from toricdesign.selection.methods.tabu import TabuChains
from toricdesign.selection.methods.ties import least_aliased
from toricdesign.selection.pacing import figure_seconds, running
from toricdesign.selection.problem import Problem
from toricdesign.selection.request import Request
from toricdesign.selection.results.chosen import Chosen
from toricdesign.selection.results.selection import Circumstances, OtherFigures, Selection, Stopped


def selection_of(chains: TabuChains, found: Found, evidence: Evidence, seconds: float) -> Selection:
    """A fraction of the chains' problem as a result. Each figure may take `seconds`."""
    problem, request = chains.problem, chains.problem.request
    chosen = Chosen.of(problem, found.fraction)
    figures = OtherFigures(
        chosen=chosen,
        rated=chains.criterion.rate(found, evidence, seconds),
        candidates=problem.first_sample or problem.offered,
        seed=chains.seed,
        seconds=seconds,
        jobs=request.workers.jobs,
        rival=problem.take(chains.front[-1].fraction) if chains.front else None,
        sampled=not problem.complete,
    )
    known = Circumstances(not problem.complete, problem.first_sample is not None)
    return Selection(chosen.selected, request.method, request.seed, figures, _circumstances=known)


def noting(result: Selection, **circumstances: Any) -> Selection:
    return replace(result, _circumstances=replace(result._circumstances, **circumstances))


def _best_of(strategy: Strategy, seconds: float, *, breaks_ties: bool = False) -> Selection | None:
    """The fraction that the proof chose, or else the best that the chains met."""
    chains, proof = strategy.chains, strategy.proof
    if proof is not None and proof.fractions:
        found = Found(nan, nan, proof.fractions[0])
        evidence = Evidence(True, proof.value, strategy.upper_bound)
    elif chains.best is not None:
        found = chains.best
        evidence = Evidence(
            chains.problem.forced or strategy.unbeatable, None, strategy.upper_bound
        )
    else:
        return None
    if breaks_ties:
        with running(strategy.meter):
            found = found._replace(fraction=least_aliased(strategy, found.fraction))
    return selection_of(chains, found, evidence, seconds)


def final_result(strategy: Strategy) -> Selection:
    if (result := _best_of(strategy, figure_seconds(strategy.request), breaks_ties=True)) is None:
        raise nothing_admitted(strategy.chains, proved=strategy.proof is not None)
    result = _with_survival(result, strategy.chains.problem)
    return _with_classes(result, strategy) if strategy.request.method == "exact" else result


def _with_survival(result: Selection, problem: Problem) -> Selection:
    """If the fraction breaks under its loss, whether another does not, or which size does not."""
    shortfall, lose = result._rated.shortfall, result.lose or 0
    if shortfall is None:
        return result
    if shortfall is Shortfall.HIDDEN and (found := finds_survivor(problem, lose)) is not False:
        return noting(result, another_survives=bool(found))
    none = no_survivor(problem, lose, proved=shortfall is Shortfall.FATAL and result.optimal)
    return noting(replace(result, least_n=none.least_n), no_survivor=none)


def _with_classes(result: Selection, strategy: Strategy) -> Selection:
    """What `exact` adds to a result: the optimal classes, or why the proof is not finished."""
    problem, proof = strategy.chains.problem, strategy.proof
    if proof is not None and strategy.request.all_optimal:
        classes = one_of_each_class(problem, strategy.chains.criterion.moments, proof.fractions)
        return replace(result, optimal_fractions=tuple(map(problem.selected, classes)))
    if proof is not None or (result.optimal and not strategy.request.all_optimal):
        return result
    return noting(result, stopped=Stopped.TIME if strategy.meter.timed else Stopped.LIMITS)


def result_so_far(strategy: Strategy) -> Selection | None:
    """The best at this moment, at once: nothing more is counted, and nothing is compiled."""
    chains = strategy.chains
    if (result := _best_of(strategy, 0)) is None:
        if not strategy.request.is_plain:  # Its first fraction need not estimate the model.
            return None
        first = tuple(chains.first_fraction().tolist())
        if chains.problem.survive or not chains.problem.is_efficient(first):
            return None
        evidence = Evidence(chains.problem.forced, None, strategy.upper_bound)
        result = selection_of(chains, Found(nan, nan, first), evidence, 0)
    return noting(result, stopped=Stopped.INTERRUPT)


def check_can_survive(problem: Problem) -> None:
    """Refuse a loss to survive that would leave fewer runs than parameters."""
    if problem.survive > problem.n - problem.p:
        raise InputError(no_survivor(problem, problem.survive, proved=True).message())


def nothing_admitted(chains: TabuChains, *, proved: bool = False) -> InputError:
    """Why no fraction meets the constraints."""
    problem, request = chains.problem, chains.problem.request
    if not request.is_plain and problem.survive:
        return InputError(no_survivor(problem, problem.survive, proved=proved).message())
    if not request.is_plain:
        return _nothing_placed(request, proved)
    if not chains.front and problem.survive:
        none = no_survivor(problem, problem.survive, proved=proved and not request.min_d_efficiency)
        return InputError(
            f"{none.message()} --lose {problem.survive} in place of --survive gives the one with"
            " the fewest fatal losses"
        )
    if not chains.front:
        return InputError(
            f"from this start, the {request.method} method reached no fraction that can estimate"
            " the model. Try --restarts, or --method auto"
        )
    subject = "no fraction of this size has" if proved else "the search found no fraction with"
    also = f" and survives every loss of {problem.survive}" if problem.survive else ""
    most = Information(problem.take(chains.front[-1].fraction)).d_efficiency()
    scale = ""
    if mixture_of(problem.matrix) is not None:
        scale = (
            ". This floor is on D-efficiency, which is small for every mixture design. It is not on"
            " the scale of the headline, which gives relative D"
        )
    return InputError(
        f"{subject} a D-efficiency of {request.min_d_efficiency:g} or more{also}; the most found"
        f" is {efficiency_text(most)}{scale}"
    )


def _nothing_placed(request: Request, proved: bool) -> InputError:
    """Why no fraction will do, where it has places or degrees of freedom to keep."""
    demands = {
        "can estimate the model": True,
        f"has {request.pure_error} degrees of freedom for pure error": request.pure_error,
        f"has {request.lack_of_fit} for lack of fit": request.lack_of_fit,
        f"has a D-efficiency of {request.min_d_efficiency:g} or more": request.min_d_efficiency,
    }
    asked = [text for text, is_asked in demands.items() if is_asked]
    subject = f"no fraction of {plural(request.sizes[0], 'run')}"
    where = "" if request.places is None else f"with these {request.places.noun}s, "
    cause = f"{subject} exists" if proved else f"the search found {subject}"
    remedies = ["Add runs", *["ask for less"] * (len(asked) > 1)]
    remedies += ["let runs repeat with --replicates"] * (not request.replicates)
    return InputError(f"{where}{cause} that {' and '.join(asked)}. {', or '.join(remedies)}")
