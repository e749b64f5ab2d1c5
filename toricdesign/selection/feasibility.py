"""Refusing, before the search, places and demands that no fraction of this size can meet."""

import numpy as np

from toricdesign.errors import InputError
from toricdesign.runtime.summary import listing, plural
from toricdesign.selection.places import Places
from toricdesign.selection.problem import Problem


def check_feasible(problem: Problem) -> None:
    """Raise an error that names the cause, where counting shows that there is one."""
    request, places, n = problem.request, problem.request.places, problem.n
    terms = request.terms(problem.offered)
    needed, model = terms.parameters + terms.nuisance, f"the model's {problem.p} parameters"
    if places is not None and places.are_fixed:
        needed += places.count - 1
        model += f" and {plural(places.count, 'fixed block')}"
    elif request.nuisance:
        model = f"the model's {terms.parameters} parameters and {listing(request.nuisance)}"
    if n < needed:
        fewer = ", or make the blocks fewer, or random with --variance-ratio"
        raise InputError(
            f"n = {n} is too few for {model}, which need {needed} runs. Add runs"
            + fewer * (places is not None and places.are_fixed)
        )
    if places is not None and places.constant:
        (_check_plots if places.are_blocks else _check_units)(problem, places)
    _check_degrees(problem, n - needed, model)
    at_risk = len(request.units_at_risk(n))
    lost = max(request.goal.lose or 0, request.survive)
    if lost > at_risk - (request.lose_by is not None and request.at_risk == "all"):
        raise InputError(
            f"n = {n} has {plural(at_risk, request.lost_noun)}, too few to lose {lost}"
        )


def _check_plots(problem: Problem, places: Places) -> None:
    settings, array = places.settings(problem.offered)[0], problem.offered.contrasts.array
    first = np.unique(settings, return_index=True)[1]
    whole = int((array == array[first[settings]]).all(axis=0).sum())
    lost = problem.survive if problem.request.lose_by else 0
    hard = listing(places.constant)
    if places.count - lost < whole:
        after = f" after the loss of {lost}" if lost else ""
        raise InputError(
            f"{plural(places.count, 'whole plot')} cannot estimate the {whole} parameters that"
            f" depend only on {hard}, with the intercept{after}. Use at least {whole + lost} plots"
        )
    most = int(np.bincount(settings).max())
    largest = max(np.bincount(places.of_runs[problem.done :]))
    if not problem.replicates and largest > most:
        raise InputError(
            f"a plot of {largest} runs needs --replicates, since at most"
            f" {plural(most, 'candidate')} can share one setting of {hard}"
        )


def _check_units(problem: Problem, places: Places) -> None:
    treatments = len(np.unique(places.treatments(problem.offered)))
    if not problem.replicates and problem.n - problem.done > treatments:
        raise InputError(
            f"there are {plural(problem.n, 'unit')} and only {plural(treatments, 'candidate')}."
            " Let runs repeat with --replicates"
        )


def _check_degrees(problem: Problem, spare: int, model: str) -> None:
    request, design = problem.request, problem.offered.design
    demanded = request.pure_error + request.lack_of_fit
    if not demanded:
        return
    if demanded > spare:
        raise InputError(
            f"n = {problem.n} leaves {plural(spare, 'degree')} of freedom after {model}, and"
            f" --pure-error and --lack-of-fit ask for {demanded}. Add"
            f" {plural(demanded - spare, 'run')}, or ask for fewer"
        )
    if design is None:
        return
    points = len(np.unique(design.codes(), axis=0))
    if request.pure_error and not (problem.replicates or problem.done or points < design.runs):
        raise InputError("pure error comes from repeated runs, so --pure-error needs --replicates")
    if request.places is None and request.lack_of_fit > points - problem.p:
        raise InputError(
            f"the candidates have {plural(points, 'distinct point')}, so {model} leave at most"
            f" {points - problem.p} degrees of freedom for lack of fit. Add levels"
        )
