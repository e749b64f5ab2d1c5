"""The exchange algorithm of Fontana, Rapallo and Wynn (arXiv:2106.11213), full and reduced."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from math import comb
from typing import NamedTuple

import numpy as np

from toricdesign.errors import TooLargeError
from toricdesign.runtime import prices
from toricdesign.runtime.progress import progress
from toricdesign.runtime.work import Meter, affordable, cost
from toricdesign.runtime.workers import R, T, Workers
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.counting import counting_seconds, fatal_losses, share
from toricdesign.selection.criteria.determinant import log_determinant
from toricdesign.selection.criteria.protocol import Found
from toricdesign.selection.methods.tabu import TabuChains, undominated
from toricdesign.selection.pacing import DEFAULT_SECONDS, MOST_SECONDS, TASK_SECONDS, duration
from toricdesign.selection.problem import Problem

MAX_ITERATIONS = 20
RESTARTS = 100


class Circuits(NamedTuple):
    """The circuits that guide the exchanges, laid out as `circuit_exchange.descend` takes them."""

    runs: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    candidates: int

    def descent_seconds(self, n: int) -> float:
        """The cost of a usual descent, which skips the circuits that begin outside the fraction."""
        inside, entries = n / self.candidates, np.diff(self.ends[:, 0], prepend=0)
        sizes = self.ends[:, 1]
        met = np.minimum(sizes**2 * inside ** np.maximum(sizes - 2.5, 0), 1) @ entries
        operations = (n // 2 + 2) * (int(met) + 4 * n * self.candidates + 100)
        return cost(operations, prices.EXCHANGE_OPERATION)


def guiding_circuits(problem: Problem, workers: Workers) -> Circuits:
    """Circuits of at most p runs, or only the smallest. Larger ones spoil no p-subset."""
    from toricdesign.matroid.circuits.enumeration import list_circuits, smallest_circuits

    n, p, rows = problem.n, problem.p, problem.offered.contrasts.array
    method, accept, force = problem.request.method, problem.request.accept, problem.request.force
    try:
        if method == "reduced":
            basis = smallest_circuits(rows, workers=workers, force=force)
        else:
            basis = list_circuits(rows, p, workers=workers, force=force)
    except TooLargeError:
        lighter = "" if method == "reduced" else "--method reduced, which needs fewer, or "
        raise TooLargeError(
            f"the {method} method needs circuits of the {len(rows):,} candidates, and these are too"
            f" many to list. Try {lighter}search --method auto, which needs none. Or use --force"
        ) from None
    blocks = [block for block in basis.blocks if block.size <= p]
    losses = [comb(n - block.size, p - block.size) for block in blocks]
    unit = 1 << max(max(losses, default=0).bit_length() - 500, 0)  # to stay within a double
    weights = [(loss / unit, loss / unit if accept == "loss" else 1.0) for loss in losses]
    ends = np.cumsum([block.supports.size for block in blocks], dtype=np.int64)
    return Circuits(
        np.concatenate([np.zeros(0, np.int32), *(b.supports.ravel() for b in blocks)], dtype="i4"),
        np.column_stack([ends, np.array([block.size for block in blocks], np.int64)]),
        np.array(weights, np.float64).reshape(-1, 2),
        len(rows),
    )


class _Batch(NamedTuple):
    """A task: some starts, and numbers in [0, 1) that settle each one's ties."""

    candidates: Candidates
    circuits: Circuits
    starts: np.ndarray
    luck: np.ndarray
    survive: int


def _batches(
    problem: Problem, circuits: Circuits, starts: Iterable[np.ndarray], other_seconds: float
) -> Iterator[_Batch]:
    each = circuits.descent_seconds(problem.n) + other_seconds
    size = min(max(affordable(TASK_SECONDS, each), 1), 100)
    waiting, rng = iter(starts), np.random.default_rng((problem.request.seed, 1))
    while batch := list(islice(waiting, size)):
        luck = rng.random((len(batch), MAX_ITERATIONS))
        yield _Batch(problem.candidates, circuits, np.array(batch, np.int64), luck, problem.survive)


def _descend(task: _Batch, stop: np.ndarray) -> np.ndarray:
    from toricdesign.selection.kernels.circuit_exchange import descend

    n, runs, kept = task.starts.shape[1], task.circuits.candidates, task.candidates.kept
    ends, place = task.starts.copy(), np.zeros(runs, np.int32)
    loss, gain = np.zeros((2, n)), np.zeros((n + 1, runs))
    descend(*task.circuits[:3], ends, kept, task.luck, place, loss, gain, stop)
    return np.stack([task.starts, ends])


def descents(
    problem: Problem, circuits: Circuits, starts: Iterable[np.ndarray]
) -> Iterator[np.ndarray]:
    """Run the algorithm from each start. Yields, batch by batch, the starts above their ends."""
    return problem.request.workers.map(_descend, _batches(problem, circuits, starts, 0))


def _improve(task: _Batch, stop: np.ndarray) -> tuple[int, list[Found]]:
    """The best of the starts and ends. An exchange can do harm, so a start may be the better."""
    n, candidates = task.starts.shape[1], task.candidates
    fractions = _descend(task, stop).reshape(-1, n)
    if task.survive:
        fractions = fractions[fatal_losses(candidates, fractions, task.survive, stop) == 0]
    found = [
        Found(
            share(candidates, fraction, TASK_SECONDS, 0, stop),
            log_determinant(candidates, fraction),
            tuple(fraction.tolist()),
            estimated=counting_seconds(n, candidates.p) > TASK_SECONDS,
        )
        for fraction in fractions
        if not stop[0] and candidates.spans(fraction)
    ]
    return len(task.starts), undominated(found)


class _OutOfTime(Exception):
    """Not a TooLargeError, which a listing would take for a cap of its own."""


@dataclass(frozen=True)
class _TimedWorkers(Workers):
    """Workers that give up when the time is up, for a listing that knows of no clock."""

    meter: "Meter | None" = None

    def map(self, function: Callable[[T, np.ndarray], R], tasks: Iterable[T]) -> Iterator[R]:
        for result in super().map(function, tasks):
            if self.meter is not None and self.meter.late:
                raise _OutOfTime
            yield result


def search_by_circuits(chains: TabuChains) -> None:
    """Run the algorithm from some starts, and put the best fractions on the chains' front."""
    problem, meter, request = chains.problem, chains.meter, chains.problem.request
    workers, restarts = request.workers, request.restarts
    try:
        circuits = guiding_circuits(problem, _TimedWorkers(workers.jobs, workers.executor, meter))
    except _OutOfTime:
        raise TooLargeError(
            f"the time ran out before the circuits that the {request.method} method needs were"
            " listed. Give it longer, or use --method auto, which needs none"
        ) from None
    valuing = 2 * min(counting_seconds(problem.n, problem.p), TASK_SECONDS)
    each = valuing + circuits.descent_seconds(problem.n)
    if restarts is None:
        restarts = 1 if problem.start else min(max(affordable(DEFAULT_SECONDS, each), 1), RESTARTS)
    if (seconds := cost(restarts, each)) > MOST_SECONDS and not (request.force or meter.timed):
        raise TooLargeError(
            f"{restarts:,} starts would take {duration(seconds)}. Try fewer, or"
            " --time-limit, or --force to go on"
        )
    rng = np.random.default_rng(request.seed)
    given = [np.array(problem.start)] if problem.start else []
    drawn = (problem.candidates.random_start(problem.n, rng) for _ in range(restarts - len(given)))
    batches = _batches(problem, circuits, chain(given, drawn), valuing)
    with progress(None if meter.timed else "searching", restarts) as advance:
        for size, found in workers.map(_improve, batches):
            chains.record(found)
            meter.count(size * each)
            advance(size)
            if meter.late:
                break
