"""The simulation study of Fontana, Rapallo and Wynn: what the exchange algorithm gains."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid import linalg
from toricdesign.matroid.counting.bases import count_bases
from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.runtime.arguments import one_of, whole_number
from toricdesign.runtime.progress import progress
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, plural
from toricdesign.runtime.workers import Executor, Workers
from toricdesign.selection.budget import DEFAULT_WORK, MOST_WORK, duration
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.criteria.basis_counts import count_task, counting_work
from toricdesign.selection.methods import exchange
from toricdesign.selection.problem import Problem

_STATISTICS = ("mean_start", "median_start", "mean_gain", "median_gain", "gain_p05")


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """The exact robustness of each random fraction at the `start`, and of its `final` form."""

    n: int
    method: str
    seed: int
    start: np.ndarray
    final: np.ndarray

    @property
    def starts(self) -> int:
        return len(self.start)

    @property
    def mean_start(self) -> float:
        return float(self.start.mean())

    @property
    def median_start(self) -> float:
        return float(np.median(self.start))

    @property
    def mean_gain(self) -> float:
        return float((self.final - self.start).mean())

    @property
    def median_gain(self) -> float:
        return float(np.median(self.final - self.start))

    @property
    def gain_p05(self) -> float:
        """The 5th percentile of the gain."""
        return float(np.percentile(self.final - self.start, 5))

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        headline = (
            f"The {self.method} method takes the mean robustness of"
            f" {plural(len(self.start), 'random fraction')} from {self.mean_start:.3f} to"
            f" {self.final.mean():.3f}"
        )
        header = ("n", "mean start", "median start", "mean gain", "median gain", "5th percentile")
        row = (self.n, *(f"{getattr(self, name):.3f}" for name in _STATISTICS))
        facts = [("best reached", f"{self.final.max():.3f}"), ("seed", str(self.seed))]
        return Summary(headline, facts, [Table(header, [row])])

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        study = {"n": self.n, "method": self.method, "starts": len(self.start), "seed": self.seed}
        return {name: getattr(self, name) for name in _STATISTICS} | study


def simulate(
    matrix: MatrixLike,
    n: int,
    *,
    method: str = "exchange",
    starts: int = 1000,
    seed: int = 0,
    accept: str = "loss",
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> Simulation:
    """Run the "exchange" or the "reduced" algorithm from uniformly random fractions of n runs.

    Both `accept` the exchange that most lowers the weighted "loss", or else the plain "count".

    >>> from toricdesign import full_factorial
    >>> study = simulate(full_factorial(2, 2, 2, 2), n=12, method="reduced")
    >>> round(study.mean_start, 2), round(study.mean_gain, 2)
    (0.69, 0.03)
    """
    one_of("the method", method, exchange.METHODS)
    one_of("accept", accept, exchange.ACCEPTANCE)
    starts, seed = whole_number("starts", starts, 1), whole_number("seed", seed, 0)
    workers = Workers(jobs, executor)
    X = as_model_matrix(matrix)
    if whole_number("n", n, 1) > X.runs:
        raise InputError(f"n = {n:,} is more than the {plural(X.runs, 'candidate run')}")
    problem = make_problem(X, n, force=force)
    counting = 2 * counting_work(problem.n, problem.p, problem.most_bases())
    _check_work(starts, counting + 20_000, force)
    circuits = exchange.guiding_circuits(problem, method, accept, workers, force)
    _check_work(starts, counting + circuits.descent_work(problem.n), force)
    rng = np.random.default_rng(seed)
    drawn = (rng.choice(problem.offered.runs, problem.n, replace=False) for _ in range(starts))
    safe, shares = problem.with_safe_prime(workers, starts * counting + DEFAULT_WORK // 8), []
    with progress("simulating", starts) as advance:
        for batch in exchange.descents(problem, circuits, drawn, seed, workers):
            fractions = batch.reshape(-1, problem.n)
            shares.append(_exact_shares(problem, safe, fractions, workers).reshape(2, -1))
            advance(batch.shape[1])
    both = np.hstack(shares)
    both.flags.writeable = False
    return Simulation(problem.n, method, seed, both[0], both[1])


def _check_work(starts: int, each: int, force: bool) -> None:
    if starts * each > MOST_WORK and not force:
        raise TooLargeError(
            f"{plural(starts, 'start')} would take {duration(starts * each)}. Try fewer --starts, a"
            " smaller n, or --force to go on"
        )


def _exact_shares(
    problem: Problem, safe: Candidates | None, fractions: np.ndarray, workers: Workers
) -> np.ndarray:
    """Each fraction's robustness: modulo a prime where that is proved safe, as it is quicker."""
    counts: Iterable[int]
    if safe is not None:
        tasks = ((safe, part) for part in np.array_split(fractions, workers.count))
        counts = np.concatenate(list(workers.map(count_task, tasks))).tolist()
    else:
        arrays = (problem.offered.contrasts.array[fraction] for fraction in fractions)
        counts = (
            count_bases(rows, workers=workers, force=True) if linalg.rank(rows) == problem.p else 0
            for rows in arrays
        )
    return np.array([count / problem.subsets for count in counts])
