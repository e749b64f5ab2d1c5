"""When no fraction survives any loss of k: the fewest runs with which a short search finds one."""

from typing import NamedTuple

import numpy as np

from toricdesign.runtime import work
from toricdesign.runtime.summary import plural
from toricdesign.runtime.workers import stop_flag
from toricdesign.selection.constraints import MOST_SURVIVAL_SECONDS
from toricdesign.selection.counting import fatal_losses, survival_seconds
from toricdesign.selection.criteria.choice import survival_criterion
from toricdesign.selection.methods.survival import Survival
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
    unit: str = "run"  # what is lost
    block: str | None = None  # what a place is called, unless there are none or they are units
    has_freedom: bool = False  # whether degrees of freedom are demanded
    remedy: str = "Let runs repeat with --replicates."  # if no larger fraction is found

    def message(self) -> str:
        """The cause and the remedy, for an error. A result's remark quotes it."""
        size = f"fraction of {plural(self.n, 'run')}"
        if self.lost > self.n - self.p:
            loss = self.lost if self.unit == "run" else plural(self.lost, self.unit)
            cause = f"no {size} can survive a loss of {loss}, since the model needs {self.p}"
        else:
            limits = {
                "the runs kept or done": self.has_kept,
                "the runs excluded": self.has_excluded,
                "the least D-efficiency": self.has_least_efficiency,
                "the degrees of freedom demanded": self.has_freedom,
            }
            given = " and ".join(name for name, holds in limits.items() if holds)
            survives = "survives" if self.proved else "was found that survives"
            size = f"{size} in these {self.block}s" if self.block else size
            cause = f"no {size} {survives} every loss of {plural(self.lost, self.unit)}"
            cause = f"given {given}, {cause}" if given else cause
        if self.least_n is not None:
            how = f", with more {self.block}s of the largest size" if self.block else ""
            return f"{cause}. The least n found that does is {self.least_n}{how}."
        if self.sure_n is not None:
            runs = plural(self.sure_n, "run")
            return f"{cause}. No larger one was found, but with {runs} one exists."
        return f"{cause}. No larger fraction was found that does. {self.remedy}"


def no_survivor(problem: Problem, lost: int, *, proved: bool) -> NoSurvivor:
    """The facts of a problem whose fractions all break, and the size that it would take."""
    request, kept, places = problem.request, len(problem.keep), problem.request.places
    limits = bool(kept), bool(request.exclude), bool(request.min_d_efficiency)
    none = NoSurvivor(problem.n, problem.p, lost, proved, *limits, None, None)._replace(
        unit=request.lost_noun,
        block=places.noun if places is not None and places.are_blocks else None,
        has_freedom=bool(request.pure_error or request.lack_of_fit),
    )
    if places is not None and not places.are_blocks:  # The units fix the number of runs.
        return none._replace(remedy="Give more units, or a smaller model.")
    if not problem.replicates:
        most = kept + len(problem.candidates.allowed)
    elif request.is_plain:
        most = kept + (lost + 1) * problem.p
        none = none._replace(sure_n=most)
    else:  # Enough for a block of its own for each parameter, once more often than is lost.
        most = problem.n + (lost + 1) * problem.p * _stride(problem)
        none = none._replace(remedy=f"Try {'larger blocks, or ' if places else ''}a smaller model.")
    return none._replace(least_n=fewest_surviving(problem, lost, most))


def _stride(problem: Problem) -> int:
    """A fraction grows by single runs, or by whole blocks of the largest size."""
    places = problem.request.places
    return 1 if places is None else max(places.sizes)


def fewest_surviving(problem: Problem, lost: int, most: int) -> int | None:
    """The least n found above the problem's own, by doubling the step and then halving it.

    When the work runs out, only the largest size is still tried, and only if none has been found.
    """
    p, stride = problem.p, _stride(problem)
    while most > p + lost and _checking_seconds(problem, most, lost) > MOST_SURVIVAL_SECONDS:
        most -= max((most - p - lost) // 8, 1)
    sizes = [n for n in range(problem.n + stride, most + 1, stride) if n >= p + lost]
    failed, step, enough = -1, 1, len(sizes)  # Both are places in that list.
    meter = work.Meter(_SECONDS_IN_ALL)
    while failed < enough - 1:
        if enough == len(sizes):
            tried = min(failed + step, enough - 1) if meter.left > 0 else enough - 1
        elif meter.left > 0:
            tried = (failed + enough) // 2
        else:
            break
        if _survivor(problem.resized(sizes[tried]), lost, meter):
            enough = tried
        else:
            failed, step = tried, 2 * step
    return sizes[enough] if enough < len(sizes) else None


def _checking_seconds(problem: Problem, n: int, lost: int) -> float:
    """The cost of counting the fatal losses of one fraction of n runs."""
    if problem.request.is_plain:
        return survival_seconds(n, problem.p, lost)
    return Survival.of(problem.resized(n)).checking_seconds(lost)


def finds_survivor(problem: Problem, lost: int) -> bool | None:
    """Whether a short search finds a fraction with no fatal loss. None if it cannot check that."""
    if _checking_seconds(problem, problem.n, lost) > MOST_SURVIVAL_SECONDS:
        return None
    return _survivor(problem, lost, work.Meter(_SECONDS_PER_SIZE))


def _survivor(problem: Problem, lost: int, meter: work.Meter) -> bool:
    seed = problem.request.seed
    chains = TabuChains(problem, meter, seed, survival_criterion(problem, lost, seed))
    with running(meter):
        chains.run(_SECONDS_PER_SIZE, _PATIENCE, enough=lambda found: found.value > 0)
    if (best := chains.best) is None:
        return False
    fractions = np.array([best.fraction])
    if problem.request.is_plain:
        return not fatal_losses(problem.candidates, fractions, lost, stop_flag())[0]
    survivors, *_ = Survival.of(problem).with_few_fatal(fractions, lost, 0, stop_flag())
    return bool(len(survivors))
