"""Random fractions, for a plot that shows a chosen fraction among them."""

from math import inf
from typing import NamedTuple

import numpy as np

from toricdesign.analysis.information import Information, d_efficiency
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.arguments import whole_number
from toricdesign.runtime.work import affordable
from toricdesign.runtime.workers import Workers
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.counting import share
from toricdesign.selection.criteria.protocol import PLOTTED_SECONDS
from toricdesign.selection.problem import Problem
from toricdesign.selection.request import Goal
from toricdesign.selection.results.selection import Selection

# The work on all the fractions, in core-seconds: on their robustness, or on their losses.
_ROBUSTNESS_SECONDS, _LOSS_SECONDS = 1.575, 4.0
_FRACTIONS_PER_TASK = 25


class Cloud(NamedTuple):
    """Each point is a fraction's D-efficiency and robustness.

    With a `goal`, a point is that criterion before and after its loss instead.
    """

    n: int
    points: np.ndarray  # [fraction, axis]
    failed: int  # how many more were drawn, and have no figure
    marked: tuple[float, float] | None  # the chosen fraction's point
    goal: Goal | None = None
    lower_is_better: bool = False


def cloud(
    X: ModelMatrix, n: int, chosen: Selection | None, samples: int, seed: int, workers: Workers
) -> Cloud:
    """At most `samples` random fractions of n runs, on axes that suit the `chosen` fraction."""
    samples = whole_number("samples", samples, 1)
    if chosen is not None and (marked := chosen._rated.before_and_after()) is not None:
        each = Information(chosen.matrix).inverse_seconds + PLOTTED_SECONDS
        count = min(samples, affordable(_LOSS_SECONDS, each) + 1)
        problem, fractions = _drawn(X, chosen.n, count, seed)
        points = np.array([chosen._rated.before_and_after(problem.take(f)) for f in fractions])
        shown = points[(points[:, 1] > 0) & (points[:, 1] < inf)]
        goal = chosen._goal._replace(lose=chosen.lose or 1)
        return Cloud(
            chosen.n, shown, count - len(shown), marked, goal, chosen._rated.lower_is_better
        )
    points = _efficiency_and_robustness(X, n, samples, seed, workers)
    shown = points[points[:, 0] > 0]
    marked = None if chosen is None else (chosen.d_efficiency, float(chosen.robustness))
    return Cloud(n, shown, len(points) - len(shown), marked)


def _drawn(X: ModelMatrix, n: int, count: int, seed: int) -> tuple[Problem, np.ndarray]:
    repeat, rng = n > X.runs, np.random.default_rng(seed)
    problem = make_problem(X, n, replicates=repeat, seed=seed, force=True)
    return problem, np.array([rng.choice(len(problem.rows), n, repeat) for _ in range(count)])


def _shares(task: tuple[Candidates, np.ndarray, float], stop: np.ndarray) -> list[float]:
    candidates, fractions, seconds = task
    return [share(candidates, fraction, seconds, k, stop) for k, fraction in enumerate(fractions)]


def _efficiency_and_robustness(
    X: ModelMatrix, n: int, samples: int, seed: int, workers: Workers
) -> np.ndarray:
    """A row for each random fraction, as nearly as a plot needs it. A large model gets fewer."""
    count = min(samples, max(2 * 10**7 // max(X.parameters, 1) ** 3, 10))
    problem, fractions = _drawn(X, n, count, seed)
    parts = np.split(fractions, range(_FRACTIONS_PER_TASK, count, _FRACTIONS_PER_TASK))
    tasks = ((problem.candidates, part, _ROBUSTNESS_SECONDS / count) for part in parts)
    shares = [value for part in workers.map(_shares, tasks) for value in part]
    return np.column_stack([[d_efficiency(problem.take(f)) for f in fractions], shares])
