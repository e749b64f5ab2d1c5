"""The simulation study of Fontana, Rapallo and Wynn: what the exchange algorithm gains."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid import linalg
from toricdesign.matroid.counting.bases import count_bases
from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.runtime import prices
from toricdesign.runtime.arguments import one_of, whole_number
from toricdesign.runtime.progress import progress
from toricdesign.runtime.results import Hidden, Key, Result
from toricdesign.runtime.summary import plural
from toricdesign.runtime.work import cost
from toricdesign.runtime.workers import Executor
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.counting import count_task, counting_seconds
from toricdesign.selection.methods import exchange
from toricdesign.selection.pacing import DEFAULT_SECONDS, MOST_SECONDS, duration
from toricdesign.selection.problem import Problem
from toricdesign.selection.request import CIRCUIT_METHODS


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result, wording="search.simulation"):
    """The exact robustness of each random fraction at the `start`, and of its `final` form."""

    n: int
    method: str
    seed: int
    start: Hidden[np.ndarray]
    final: Hidden[np.ndarray]

    @property
    def starts(self) -> Key[int]:
        return len(self.start)

    @property
    def mean_start(self) -> Key[float]:
        return float(self.start.mean())

    @property
    def median_start(self) -> Key[float]:
        return float(np.median(self.start))

    @property
    def mean_gain(self) -> Key[float]:
        return float((self.final - self.start).mean())

    @property
    def median_gain(self) -> Key[float]:
        return float(np.median(self.final - self.start))

    @property
    def gain_p05(self) -> Key[float]:
        """The 5th percentile of the gain."""
        return float(np.percentile(self.final - self.start, 5))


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
    one_of("the method", method, CIRCUIT_METHODS)
    X, starts = as_model_matrix(matrix), whole_number("starts", starts, 1)
    if whole_number("n", n, 1) > X.runs:
        raise InputError(f"n = {n:,} is more than the {plural(X.runs, 'candidate run')}")
    problem = make_problem(
        X, n, method=method, accept=accept, seed=seed, jobs=jobs, executor=executor, force=force
    )
    counting = 2 * counting_seconds(problem.n, problem.p, problem.most_bases())
    _check_work(starts, counting + cost(20_000, prices.EXCHANGE_OPERATION), force)
    circuits = exchange.guiding_circuits(problem, problem.request.workers)
    _check_work(starts, counting + circuits.descent_seconds(problem.n), force)
    rng = np.random.default_rng(seed := problem.request.seed)
    drawn = (rng.choice(problem.offered.runs, problem.n, replace=False) for _ in range(starts))
    safe, shares = problem.with_safe_prime(cost(starts, counting) + DEFAULT_SECONDS / 8), []
    with progress("simulating", starts) as advance:
        for batch in exchange.descents(problem, circuits, drawn):
            fractions = batch.reshape(-1, problem.n)
            shares.append(_exact_shares(problem, safe, fractions).reshape(2, -1))
            advance(batch.shape[1])
    both = np.hstack(shares)
    both.flags.writeable = False
    return Simulation(problem.n, method, seed, both[0], both[1])


def _check_work(starts: int, each: float, force: bool) -> None:
    if (seconds := cost(starts, each)) > MOST_SECONDS and not force:
        raise TooLargeError(
            f"{plural(starts, 'start')} would take {duration(seconds)}. Try fewer --starts, a"
            " smaller n, or --force to go on"
        )


def _exact_shares(problem: Problem, safe: Candidates | None, fractions: np.ndarray) -> np.ndarray:
    """Each fraction's robustness: modulo a prime where that is proved safe, as it is quicker."""
    counts: Iterable[int]
    workers = problem.request.workers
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
