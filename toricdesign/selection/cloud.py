"""Random fractions, for a plot that shows a chosen fraction among them."""

from math import inf
from typing import NamedTuple

import numpy as np

from toricdesign.analysis.information import Information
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
from toricdesign.selection.results.chosen import Chosen
from toricdesign.selection.results.rating import PrecisionRating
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
    unit: str = "run"  # what is lost


def cloud(
    X: ModelMatrix, n: int, chosen: Selection | None, samples: int, seed: int, workers: Workers
) -> Cloud:
    """At most `samples` random fractions of n runs, on axes that suit the `chosen` fraction."""
    samples = whole_number("samples", samples, 1)
    rated = None if chosen is None else chosen._rated
    if isinstance(rated, PrecisionRating) and (marked := rated.before_and_after()) is not None:
        own = rated.chosen
        each = Information(own.estimand).inverse_seconds + PLOTTED_SECONDS
        count, rng = min(samples, affordable(_LOSS_SECONDS, each) + 1), np.random.default_rng(seed)
        points = np.array(
            [rated.before_and_after(own.another(_like(own, rng))) for _ in range(count)]
        )
        shown = points[(points[:, 1] > 0) & (points[:, 1] < inf)]
        goal, failed = rated.goal._replace(lose=rated.lose or 1), count - len(shown)
        unit = own.request.lost_noun
        return Cloud(len(own.rows), shown, failed, marked, goal, rated.lower_is_better, unit)
    points = _efficiency_and_robustness(X, n, samples, seed, workers)
    shown = points[points[:, 0] > 0]
    marked = None if chosen is None else (chosen.d_efficiency, float(chosen.robustness))
    return Cloud(n, shown, len(points) - len(shown), marked)


def _like(own: Chosen, rng: np.random.Generator) -> np.ndarray:
    """Random candidates that may stand at a fraction's positions, beside its done runs."""
    places, count, n = own.request.places, own.offered.runs, len(own.rows)
    drawn = rng.choice(count, n, replace=n > count)
    done = own.statuses.count("done")
    drawn[:done] = own.fraction[:done]
    if places is not None and places.constant:
        settings, required = places.settings(own.offered)
        for place in range(places.count):
            at = np.flatnonzero(np.array(places.of_runs) == place)
            setting = settings[drawn[at[0]]] if required[place] < 0 else required[place]
            pool, at = np.flatnonzero(settings == setting), at[at >= done]
            drawn[at] = rng.choice(pool, len(at), replace=len(at) > len(pool))
    return drawn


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
    return np.column_stack(
        [[Information(problem.take(f)).d_efficiency() for f in fractions], shares]
    )
