"""When no fraction survives any loss of k: the fewest runs with which a short search finds one."""

from typing import NamedTuple

import numpy as np

from toricdesign.runtime import work
from toricdesign.runtime.summary import plural
from toricdesign.runtime.workers import stop_flag
from toricdesign.selection.constraints import MOST_SURVIVAL_SECONDS
from toricdesign.selection.counting import fatal_losses, survival_seconds
from toricdesign.selection.criteria.choice import survival_criterion
from toricdesign.selection.methods.tabu import TabuChains
from toricdesign.selection.pacing import running
from toricdesign.selection.problem import Problem

_SECONDS_PER_SIZE, _SECONDS_IN_ALL = 0.225, 3.6
_PATIENCE = 500


class NoSurvivor(NamedTuple):
    """No fraction of n runs was found, or if that is `proved` exists, that survives every loss."""

    n: int
    p: int
    lost: int
    proved: bool
    has_kept: bool
    has_excluded: bool
    has_least_efficiency: bool
    least_n: int | None  # the least n found that does survive
    sure_n: int | None  # an n that must, if runs may repeat

    def message(self) -> str:
        """The cause and the remedy, for an error. A result's remark quotes it."""
        size = f"fraction of {plural(self.n, 'run')}"
        if self.lost > self.n - self.p:
            cause = f"no {size} can survive a loss of {self.lost}, since the model needs {self.p}"
        else:
            limits = {
                "the runs kept or done": self.has_kept,
                "the runs excluded": self.has_excluded,
                "the least D-efficiency": self.has_least_efficiency,
            }
            given = " and ".join(name for name, holds in limits.items() if holds)
            survives = "survives" if self.proved else "was found that survives"
            cause = f"no {size} {survives} every loss of {plural(self.lost, 'run')}"
            cause = f"given {given}, {cause}" if given else cause
        if self.least_n is not None:
            return f"{cause}. The least n found that does is {self.least_n}."
        if self.sure_n is not None:
            runs = plural(self.sure_n, "run")
            return f"{cause}. No larger one was found, but with {runs} one exists."
        return (
            f"{cause}. No larger fraction was found that does. Let runs repeat with --replicates."
        )


def no_survivor(problem: Problem, lost: int, *, proved: bool) -> NoSurvivor:
    """The facts of a problem whose fractions all break, and the size that it would take."""
    request, kept = problem.request, len(problem.keep)
    sure_n = kept + (lost + 1) * problem.p if problem.replicates else None
    least_n = fewest_surviving(problem, lost, sure_n or kept + len(problem.candidates.allowed))
    limits = bool(kept), bool(request.exclude), bool(request.min_d_efficiency)
    return NoSurvivor(problem.n, problem.p, lost, proved, *limits, least_n, sure_n)


def fewest_surviving(problem: Problem, lost: int, most: int) -> int | None:
    """The least n found above the problem's own, by doubling the step and then halving it.

    When the work runs out, only the largest size is still tried, and only if none has been found.
    """
    p = problem.p
    while most > p + lost and survival_seconds(most, p, lost) > MOST_SURVIVAL_SECONDS:
        most -= max((most - p - lost) // 8, 1)
    failed, step, enough = max(problem.n, p + lost - 1), 1, None
    meter = work.Meter(_SECONDS_IN_ALL)
    while failed < (most if enough is None else enough - 1):
        if enough is None:
            n = min(failed + step, most) if meter.left > 0 else most
        elif meter.left > 0:
            n = (failed + enough) // 2
        else:
            break
        if _survivor(problem.resized(n), lost, meter):
            enough = n
        else:
            failed, step = n, 2 * step
    return enough


def finds_survivor(problem: Problem, lost: int) -> bool | None:
    """Whether a short search finds a fraction with no fatal loss. None if it cannot check that."""
    if survival_seconds(problem.n, problem.p, lost) > MOST_SURVIVAL_SECONDS:
        return None
    return _survivor(problem, lost, work.Meter(_SECONDS_PER_SIZE))


def _survivor(problem: Problem, lost: int, meter: work.Meter) -> bool:
    seed = problem.request.seed
    chains = TabuChains(problem, meter, seed, survival_criterion(problem, lost, seed))
    with running(meter):
        chains.run(_SECONDS_PER_SIZE, _PATIENCE, enough=lambda found: found.value > 0)
    if (best := chains.best) is None:
        return False
    return not fatal_losses(problem.candidates, np.array([best.fraction]), lost, stop_flag())[0]
