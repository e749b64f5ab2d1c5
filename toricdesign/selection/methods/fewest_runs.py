"""The fewest runs with which a short search finds a fraction that survives any loss of k."""

from dataclasses import replace

import numpy as np

from toricdesign.runtime.summary import plural
from toricdesign.runtime.workers import Workers, stop_flag
from toricdesign.selection.budget import WORK_PER_SECOND, Budget
from toricdesign.selection.criteria.choice import survival_criterion
from toricdesign.selection.criteria.survival import fatal_losses, survival_work
from toricdesign.selection.methods.chains import TabuChains
from toricdesign.selection.problem import Problem

_WORK_A_SIZE, _WORK_IN_ALL = WORK_PER_SECOND // 4, 4 * WORK_PER_SECOND
_PATIENCE = 500


def fewest_surviving(problem: Problem, lost: int, seed: int, workers: Workers) -> int | None:
    """The least n found above the problem's own, by doubling the step and then halving it.

    When the work runs out, only the largest size is still tried, and only if none has been found.
    """
    kept, p = len(problem.keep), problem.p
    most = kept + ((lost + 1) * p if problem.replicates else len(problem.candidates.allowed))
    while most > p + lost and survival_work(most, p, lost) > _WORK_A_SIZE:
        most -= max((most - p - lost) // 8, 1)
    failed, step, enough = max(problem.n, p + lost - 1), 1, None
    budget = Budget(None, _WORK_IN_ALL, 1)
    while failed < (most if enough is None else enough - 1):
        if enough is None:
            n = min(failed + step, most) if budget.left > 0 else most
        elif budget.left > 0:
            n = (failed + enough) // 2
        else:
            break
        if _survivor(replace(problem, n=n, start=None, survive=0), lost, seed, workers, budget):
            enough = n
        else:
            failed, step = n, 2 * step
    return enough


def finds_survivor(problem: Problem, lost: int, seed: int, workers: Workers) -> bool:
    """Whether a short search finds a fraction of the problem's own size with no fatal loss."""
    return _survivor(problem, lost, seed, workers, Budget(None, _WORK_A_SIZE, 1))


def _survivor(problem: Problem, lost: int, seed: int, workers: Workers, budget: Budget) -> bool:
    chains = TabuChains(problem, survival_criterion(problem, lost, seed), seed, workers, budget)
    with budget.running(None):
        chains.run(_WORK_A_SIZE, _PATIENCE, enough=lambda found: found.value > 0)
    if (best := chains.best) is None:
        return False
    return not fatal_losses(problem.candidates, np.array([best.fraction]), lost, stop_flag())[0]


def can_check_survival(problem: Problem, lost: int) -> bool:
    return survival_work(problem.n, problem.p, lost) <= _WORK_A_SIZE


def survival_remedy(problem: Problem, lost: int, fewest: int | None) -> str:
    """A sentence on what it takes to survive, given the result of `fewest_surviving`."""
    if fewest is not None:
        return f"The least n found that does is {fewest}."
    if problem.replicates:
        enough = len(problem.keep) + (lost + 1) * problem.p
        return f"No larger one was found, but with {plural(enough, 'run')} one exists."
    return "No larger fraction was found that does. Let runs repeat with --replicates."
