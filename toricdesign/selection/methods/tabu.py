"""Tabu search: score every swap, take the best that is allowed, and repeat.

With places, a criterion's own walk anneals instead (`criteria/placed.py`), in the same chains.

Several chains run side by side, in rounds. In each round a chain makes one *stretch* of steps,
which is a short task. The tasks of a round depend on the seed and on earlier rounds only, and so
the result does not depend on where or in what order they run.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from math import exp, inf
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from toricdesign.runtime import prices
from toricdesign.runtime.work import Meter, cost
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.counting import fatal_losses, survival_seconds
from toricdesign.selection.criteria.choice import criterion_for, survival_criterion
from toricdesign.selection.criteria.protocol import Criterion, Found, Judge, Swaps
from toricdesign.selection.position import Lines
from toricdesign.selection.problem import Problem

CHAINS = 8
# A stretch doubles in each round, between these core-seconds.
_FIRST_STRETCH, _LONGEST_STRETCH = 0.002, 0.1
# Under `survive`, a step checks this many of the best swaps, and the second number if none passes.
_CHECKED = (4, 40)

Start = tuple[int, ...] | None


class Stretch(NamedTuple):
    """A task. With a `guide`, that steers, and the `judge` values only the best that it finds."""

    candidates: Candidates
    lines: Lines | None
    n: int
    start: Start
    judge: Judge
    guide: Judge | None
    floor: float  # the least log determinant wanted
    survive: int
    seed: tuple[int, ...]


class Outcome(NamedTuple):
    front: list[Found]  # of the fractions met, those that no other beats in both respects
    last: tuple[int, ...]
    steps: int
    seconds: float


def undominated(found: Iterable[Found]) -> list[Found]:
    """The Pareto front, from the greatest value to the greatest determinant."""
    front: list[Found] = []
    for item in sorted(found, reverse=True):
        if not front or item.log_determinant > front[-1].log_determinant + 1e-8:
            front.append(item)
    return front


class _Walker:
    """Makes the steps of one stretch."""

    def __init__(self, task: Stretch, steering: Judge, stop: np.ndarray) -> None:
        self.task, self.steering, self.stop = task, steering, stop
        candidates, self.rng = task.candidates, np.random.default_rng(task.seed)
        start = np.array(task.start or steering.random_start(self.rng))
        pool = self.rng.choice(candidates.allowed, steering.pool, replace=False)
        self.position = candidates.position(start, pool, task.floor, task.lines)
        if task.lines is not None and task.seed[-1] % 2:
            # Among neighbours a run may need several moves in a row, so half the chains allow it.
            self.position = self.position._replace(longest_in=2)
        self.start = self.last = start
        self.sampled = False
        self.seconds = 0.0

    def walk(self) -> list[Found]:
        """Use up the stretch's seconds, and return fractions that were met."""
        if self.task.survive:  # Each step is then checked, which a kernel's walk cannot do.
            return self._walk_in_python()
        if (walked := self.steering.walk(self.position, self.rng, self.stop)) is None:
            return self._walk_in_python()
        met, self.seconds = walked
        self.last = self.position.fraction
        return met

    def _walk_in_python(self) -> list[Found]:
        met: list[Found] = []
        score = self.steering.scorer(self.rng)
        while self.position.steps < 2 or self.seconds < self.steering.seconds:
            swaps = score(self.position, self.stop)
            if self.stop[0] or swaps is None:
                return met
            self.seconds += swaps.seconds
            self.last, self.sampled = self.position.fraction.copy(), swaps.value is None
            if swaps.value is not None and (self.task.guide or self.survives(self.last)):
                met.append(Found(swaps.value, swaps.log_determinant, tuple(self.last.tolist())))
            self._move(swaps)
        if not self.sampled:  # A sampled step may have lost rank, so it is not built on.
            self.last = self.position.fraction
        return met

    def _move(self, swaps: Swaps) -> None:
        from toricdesign.selection.kernels.tabu_step import take_step

        at = self.position = self.position.with_draws(1, self.rng)
        needed = exp(min(at.floor - swaps.log_determinant, 50))
        record = float(swaps.record)
        if self.task.survive:
            take_step(at, swaps.merits, swaps.ratios, needed, record, True)
            self._favour_the_safest(swaps.merits.ravel())
            needed = 0.0
        take_step(at, swaps.merits, swaps.ratios, needed, record, False)

    def _favour_the_safest(self, merits: np.ndarray) -> None:
        """Of the best few swaps, put on top the first that leaves the fewest fatal losses."""
        shuffled = self.rng.permutation(np.flatnonzero(merits > -inf))  # to settle ties by lot
        ranked = shuffled[np.argsort(-merits[shuffled], kind="stable")]
        if not len(ranked):
            return
        for count in _CHECKED:
            leaving, entering = np.divmod(ranked[:count], len(self.position.pool))
            after = np.tile(self.position.fraction, (len(leaving), 1))
            after[np.arange(len(leaving)), leaving] = self.position.pool[entering]
            fatal = self._fatal_losses(after)
            if not fatal.min():
                break
        merits[ranked[fatal.argmin()]] = inf

    def _fatal_losses(self, fractions: np.ndarray) -> np.ndarray:
        task = self.task
        self.seconds += cost(30_000 + 10 * task.n * len(self.position.pool), prices.SWAP_OPERATION)
        self.seconds += len(fractions) * survival_seconds(task.n, task.candidates.p, task.survive)
        return fatal_losses(task.candidates, fractions, task.survive, self.stop)

    def survives(self, fraction: np.ndarray) -> bool:
        return not self.task.survive or not self._fatal_losses(fraction[None])[0]


def run_stretch(task: Stretch, stop: np.ndarray) -> Outcome:
    """Search until the task's work is done."""
    walker = _Walker(task, task.guide or task.judge, stop)
    met, last, valuing = walker.walk(), walker.last, 0.0
    if task.guide and met:
        last = np.array(max(met, key=attrgetter("value")).fraction)
        last = last if task.candidates.spans(last) else walker.start
    if task.guide or walker.sampled:  # The judge has yet to value anything.
        seed = int(np.random.default_rng((1, *task.seed)).integers(1 << 62))
        met = [task.judge.value(last, seed, stop)] if walker.survives(last) else []
        valuing = task.judge.valuing_seconds
    return Outcome(
        undominated(met), tuple(last.tolist()), walker.position.steps, walker.seconds + valuing
    )


class Course(NamedTuple):
    """What one chain does in a round."""

    start: Start  # None for a random one
    floor: float  # the least log determinant wanted
    warming_up: bool = False


class TabuChains:
    """The state of the search. `front` holds whatever no other fraction met has beaten.

    The criterion is the request's, unless another is given. Under `survive`, the criterion `rescue`
    leads the chains to fractions that meet that demand.
    """

    def __init__(
        self, problem: Problem, meter: Meter, seed: int, criterion: Criterion | None = None
    ) -> None:
        self.problem, self.meter, self.seed = problem, meter, seed
        self.criterion = criterion or criterion_for(problem, seed)
        needs_rescue = problem.survive and problem.request.is_plain
        self.rescue = survival_criterion(problem, problem.survive, seed) if needs_rescue else None
        self.count = max(CHAINS, problem.request.workers.count) if meter.timed else CHAINS
        self.front: list[Found] = []
        self._leaders: dict[tuple[int, ...], Found] = {}
        self._is_admitted = cache(self.criterion.admits)
        self.rounds = self.steps = self.improved_at = 0
        self.longest_stretch = _LONGEST_STRETCH
        self.starts: list[Start] = [None] * self.count
        if problem.start:
            self.starts = [tuple(self.first_fraction().tolist())] * self.count

    def first_fraction(self) -> np.ndarray:
        return self.criterion.first_fraction()

    def admitted(self) -> Iterator[Found]:
        """The part of the front that is efficient enough, and has full rank."""
        near = (found for found in self.front if found.log_determinant >= self.criterion.floor)
        return (found for found in near if self._is_admitted(found.fraction))

    @property
    def best(self) -> Found | None:
        return next(self.admitted(), None)

    @property
    def ties(self) -> list[Found]:
        """The leaders of stretches that tie with the best of all, as far as floats can tell."""
        if (best := self.best) is None:
            return []
        leaders = ({best.fraction: best} | self._leaders).values()
        tied = (found for found in leaders if np.allclose(found[:2], best[:2], 1e-7, 1e-7))
        return [found for found in tied if self._is_admitted(found.fraction)]

    def record(self, found: Sequence[Found]) -> None:
        self._leaders.update((leader.fraction, leader) for leader in found[:1])
        self.front = undominated([*self.front, *found])

    def run(
        self, seconds: float, patience: float, enough: Callable[[Found], bool] = lambda _: False
    ) -> None:
        """Go on for `seconds`, or until the best fraction is good `enough`.

        Stop sooner if the best has not improved in the last `patience` steps, nor in the second
        half of all the steps so far.
        """
        end = self.meter.used + seconds
        while not self.rounds or (self.meter.used < end and not self.meter.late):
            if self.rounds and self.problem.forced:
                return
            if self.steps - self.improved_at > max(patience, self.improved_at):
                return
            before = self.best
            if before is not None and enough(before):
                return
            # Every other chain warms up, at the start and for as long as nothing is admitted.
            warm = not self.rounds or (before is None and self.rescue is not None)
            outcomes = self.round(
                [
                    Course(start, self.criterion.floor, warm and chain % 2 == 1)
                    for chain, start in enumerate(self.starts)
                ]
            )
            after = self.best
            if after is not None and (before is None or after[:2] > before[:2]):
                self.improved_at = self.steps
            if len(outcomes) == self.count:
                self._choose_starts(outcomes, after)

    def round(self, courses: Sequence[Course]) -> list[Outcome]:
        """Run a stretch for each course. A round that the clock cuts short has fewer outcomes."""
        outcomes, stretches = [], map(self._stretch, range(len(courses)), courses)
        for outcome in self.problem.request.workers.map(run_stretch, stretches):
            outcomes.append(outcome)
            self.record(outcome.front)
            self.steps += outcome.steps
            self.meter.count(outcome.seconds)
            if self.meter.late:
                break
        self.rounds += 1
        return outcomes

    def _stretch(self, chain: int, course: Course) -> Stretch:
        problem = self.problem
        seconds = min(_FIRST_STRETCH * 2 ** min(self.rounds, 10), self.longest_stretch)
        judge, guide = self.criterion.judge(self.rounds, chain, seconds), None
        floor, survive = course.floor, 0 if judge.meets_demands else problem.survive
        if course.warming_up and self.rescue is not None:
            guide = self.rescue.judge(self.rounds, chain, seconds)
        elif course.warming_up and (guide := self.criterion.warm_up(self.rounds, seconds)):
            floor = -inf
        steering = guide or judge
        has_pool = steering.pool < len(problem.candidates.allowed)
        lines = problem.lines if has_pool and steering.prefers_neighbours else None
        seed = (self.seed, self.rounds, chain)
        return Stretch(
            problem.candidates, lines, problem.n, course.start, judge, guide, floor, survive, seed
        )

    def _choose_starts(self, outcomes: list[Outcome], best: Found | None) -> None:
        """Chains go on from where they are, but the poorest start again."""
        floor = self.criterion.floor
        merits = [
            max(((min(f.log_determinant, floor), *f[:2]) for f in outcome.front), default=())
            for outcome in outcomes
        ]
        ranked = sorted(range(self.count), key=merits.__getitem__, reverse=True)
        self.starts = [outcomes[chain].last for chain in ranked]
        leader = self.starts[0] if best is None else best.fraction
        if self.criterion.effort.sampled:
            half = self.count // 2
            self.starts[-half:] = [leader if k % 2 else self.starts[k // 2] for k in range(half)]
        else:
            can_afford_a_fresh_start = outcomes[ranked[-1]].steps > 4 * self.problem.n
            self.starts[-2:] = [leader, None if can_afford_a_fresh_start else self.starts[0]]
