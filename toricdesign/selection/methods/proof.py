"""Proof of the best fraction, by listing up to symmetry every fraction that could reach a target.

The list is built a run at a time. At each size it keeps one fraction of each symmetry class that
the criterion's `Bound` cannot rule out. Where n is close to the number of candidates, it is cheaper
to list the sets of runs to leave out. The whole fractions are then valued exactly, from the most
promising down, until no other can match the best.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from math import comb, inf
from typing import Any, NamedTuple

import numpy as np

from toricdesign.runtime import prices
from toricdesign.runtime.checkpoint import Stage
from toricdesign.runtime.progress import progress
from toricdesign.runtime.work import Meter, affordable, cost
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.counting import fatal_losses, survival_seconds
from toricdesign.selection.criteria.protocol import Bound, Criterion, Unprovable
from toricdesign.selection.methods.isomorphs import (
    MOST_SYMMETRIC,
    Symmetry,
    distinct,
    symmetry_of,
    symmetry_seconds,
)
from toricdesign.selection.pacing import TASK_SECONDS
from toricdesign.selection.problem import Problem

# Under a time limit, no step that cannot be stopped may take longer than this.
_LONGEST_STEP = 0.9
# The most entries that a level may hold: 200 MB, and a few times that while it is sorted.
MOST_ENTRIES = 50_000_000
_MOST_SCORES = 1_000_000


class Proof(NamedTuple):
    """The best admitted fractions, one or more of each class, the most D-efficient first."""

    fractions: list[tuple[int, ...]]
    value: Any


class _Growth(NamedTuple):
    """A task: add a run to each of `parents` in every way that may give the weight `least`."""

    candidates: Candidates
    bound: Bound
    symmetry: Symmetry
    least: float
    parents: np.ndarray


class _Level(NamedTuple):
    sets: np.ndarray
    heaviest: float
    seconds: float


def _grow(task: _Growth, stop: np.ndarray) -> _Level:
    candidates, heaviest, seconds = task.candidates, 0.0, 0.0
    parents = candidates.with_kept(task.parents)
    if task.least:
        promising, heaviest, seconds = task.bound.extensions(candidates, parents, task.least, stop)
    else:
        promising = candidates.addable(parents)
    parent, run = np.nonzero(promising)
    children = np.column_stack([task.parents[parent], candidates.allowed[run]])
    named, naming = task.symmetry.named(children, stop)
    return _Level(named, heaviest, seconds + naming)


class _Screening(NamedTuple):
    """A task: the ceiling of each fraction, or −infinity if it does not `survive`."""

    candidates: Candidates
    bound: Bound
    target: float
    survive: int
    fractions: np.ndarray


def _screen(task: _Screening, stop: np.ndarray) -> np.ndarray:
    ceilings = task.bound.ceilings(task.candidates, task.fractions, task.target, stop).astype(float)
    if task.survive:
        contenders = np.flatnonzero(ceilings >= task.target)
        fatal = fatal_losses(task.candidates, task.fractions[contenders], task.survive, stop)
        ceilings[contenders[fatal > 0]] = -inf
    return ceilings


class ProofSteps(ABC):
    """What every proof does: it works in tasks, keeps to its time, and picks the best exactly.

    No admitted fraction has a value above `upper_bound`, even if the proof stops early.
    """

    def __init__(self, problem: Problem, meter: Meter) -> None:
        self.problem, self.meter = problem, meter
        self.upper_bound = inf
        self._end = 0.0

    @property
    @abstractmethod
    def _scores_per_set(self) -> int:
        """About how many numbers a task holds for each of its sets."""

    @abstractmethod
    def _valued(
        self, fractions: np.ndarray, ceiling: float
    ) -> Iterator[tuple[Any, Any, tuple[int, ...]]]:
        """The exact value and determinant of each fraction that is admitted."""

    def _afford(self, seconds: float, at_once: float) -> None:
        """Give up if `seconds` are too many, or if a step of `at_once` could overrun the clock."""
        slack = 2 if self.meter.timed else 1  # Estimates are rough, and the clock is watched too.
        if seconds > slack * (self._end - self.meter.used):
            raise Unprovable
        if self.meter.timed and at_once > _LONGEST_STEP:
            raise Unprovable

    def _check_clock(self) -> None:
        if self.meter.timed and self.meter.used > self._end:
            raise Unprovable

    def _each(
        self, function: Any, task: Callable[[np.ndarray], Any], sets: np.ndarray, each: float
    ) -> Iterator[tuple[int, Any]]:
        """Each chunk's size, and `function`'s result on it. One set takes about `each`."""
        self._afford(len(sets) * each, each)
        chunk = max(min(affordable(TASK_SECONDS, each), _MOST_SCORES // self._scores_per_set), 1)
        tasks = (task(sets[i : i + chunk]) for i in range(0, len(sets), chunk))
        label = None if self.meter.cap < inf else f"proving, at {sets.shape[1]} runs"
        with progress(label, len(sets)) as advance:
            for number, result in enumerate(self.problem.request.workers.map(function, tasks)):
                yield min(chunk, len(sets) - number * chunk), result
                advance(chunk)
                self._check_clock()

    def _best_of(self, fractions: np.ndarray, ceilings: np.ndarray, target: float) -> Proof:
        contenders = np.flatnonzero((ceilings >= target) & (ceilings > -inf))
        contenders = contenders[np.argsort(-ceilings[contenders], kind="stable")]
        best: Any = None
        winners: list[tuple[Any, tuple[int, ...]]] = []
        for group in np.split(contenders, np.flatnonzero(np.diff(ceilings[contenders])) + 1):
            if not len(group) or (best is not None and ceilings[group[0]] < float(best)):
                break
            ceiling = float(ceilings[group[0]])
            if best is None:
                self.upper_bound = ceiling
            for value, determinant, fraction in self._valued(fractions[group], ceiling):
                if best is None or value > best:
                    best, winners = value, []
                if value == best:
                    winners.append((determinant, fraction))
        winners.sort(key=lambda winner: winner[0], reverse=True)
        return Proof([fraction for _, fraction in winners], best)


class Prover(ProofSteps):
    """The proof of a plain request. It declines any other, which is for `PlacedProver`."""

    def __init__(self, criterion: Criterion, meter: Meter) -> None:
        super().__init__(criterion.problem, meter)
        self.criterion = criterion
        self.candidates = self.problem.candidates
        self.bound = criterion.bound()
        self.upper_bound = self.bound.greatest_value(0, inf)
        self.free = self.problem.n - len(self.problem.keep)
        self.choices = len(self.candidates.allowed)

    @property
    def _scores_per_set(self) -> int:
        return (self.problem.n + 1) * (self.problem.n + self.choices)

    @cached_property
    def symmetry(self) -> Symmetry:
        return symmetry_of(self.problem, self.criterion.moments)

    def _classes(self, size: int) -> int:
        choices = self.choices + (size - 1) * self.problem.replicates
        return comb(max(choices, 0), size) // self.symmetry.order + 1

    def _parent_seconds(self, size: int, target: float | None) -> float:
        """The work on one set of `size` free runs. With a target, its children are weighed."""
        naming = self.choices * self.symmetry.seconds
        if target is None or not self.bound.least_weight(target, size + 1):
            return naming
        outlook = self.bound.outlook(target, size)
        return outlook.extension_seconds + outlook.promising * naming

    def _screening_seconds(self, target: float) -> float:
        problem = self.problem
        survival = survival_seconds(problem.n, problem.p, problem.survive) if problem.survive else 0
        return self.bound.outlook(target, self.free).ceiling_seconds + survival

    def _estimates(self, target: float) -> tuple[float, float]:
        """The likely work of adding runs, and of leaving runs out (infinite if hopeless)."""
        upward, screening = 0.0, self._screening_seconds(target)
        for size in range(self.free):
            every_class = cost(self._classes(size), self._parent_seconds(size, target))
            upward += every_class / self.bound.outlook(target, size).thinning
        if not self.bound.least_weight(target, self.free - 1):  # Then hardly any are dropped.
            upward += cost(self._classes(self.free), screening)
        gone = self.choices - self.free if self.free else 0
        if (self.problem.replicates and self.free) or gone > 2 * self.free:
            return upward, inf
        downward = cost(sum(map(self._classes, range(gone))), self._parent_seconds(0, None))
        return upward, downward + cost(self._classes(gone), screening)

    def likely_seconds(self, target: float) -> float:
        """The work of a proof that no fraction beats the target, very roughly."""
        return min(self._estimates(target)) + 2 * self.criterion.effort.exact_seconds

    def worth_trying(self, target: float, seconds: float) -> bool:
        """Whether a proof might end in time. Large candidate sets are not even looked at."""
        if min(self.free, self.choices - self.free) > 2 and self.choices > MOST_SYMMETRIC:
            return False
        if self.choices <= MOST_SYMMETRIC and symmetry_seconds(self.choices) > seconds:
            return False
        return self.likely_seconds(target) <= self.criterion.effort.proof_optimism * seconds

    def prove(self, target: float, seconds: float) -> Proof | None:
        """The best admitted fractions that reach the target, or None if `seconds` are too few."""
        if not self.problem.request.is_plain:
            return None
        self._end = self.meter.used + seconds
        # A proof that goes on from a checkpoint keeps its target, which some fraction has reached.
        plan = Stage("plan of the proof")
        upward, downward = self._estimates(target)
        target, leave_out = plan.state or (target, bool(self.free and downward <= upward))
        plan.save((target, leave_out))
        try:
            if self.problem.survive or self.bound.needs_safe_prime(target):
                self._find_safe_prime()
            if leave_out:
                fractions = self._leaving_out()
            else:
                fractions = self.candidates.with_kept(self._sets(self.free, target))
            return self._best_of(fractions, self._ceilings(fractions, target), target)
        except Unprovable:
            return None

    def prove_from(self, fractions: np.ndarray, values: np.ndarray, seconds: float) -> Proof | None:
        """The same, given every fraction and its value."""
        if not self.problem.request.is_plain:
            return None
        self._end = self.meter.used + seconds
        try:
            return self._best_of(fractions, values, self.criterion.target(None, sure=True))
        except Unprovable:
            return None

    def _find_safe_prime(self) -> None:
        left = self._end - self.meter.used
        seconds = min(left, max(left / 10, _LONGEST_STEP)) if self.meter.timed else left
        if (candidates := self.problem.with_safe_prime(seconds)) is None:
            raise Unprovable
        self.candidates = candidates

    def _sets(self, size: int, target: float | None) -> np.ndarray:
        """One set of each class that has `size` allowed runs, and that may lead to the target.

        A checkpoint holds the last whole level, how many of its sets have been extended, and the
        sets that came of them.
        """
        stage = Stage("proof", size, target is None)
        nothing = np.zeros((1, 0), np.int32)
        parents, extended, parts, heaviest, self.upper_bound = stage.state or (
            nothing,
            0,
            (),
            0.0,
            self.upper_bound,
        )
        while (reached := parents.shape[1]) < size:
            least = 0 if target is None else self.bound.least_weight(target, reached + 1)
            task = partial(_Growth, self.candidates, self.bound, self.symmetry, least)
            seconds, tidy_at = self._parent_seconds(reached, target), _MOST_SCORES
            for count, level in self._each(_grow, task, parents[extended:], seconds):
                self.meter.count(level.seconds)
                parts, heaviest = (*parts, level.sets), max(heaviest, level.heaviest)
                if sum(part.size for part in parts) > tidy_at:  # Drop the repeats between tasks.
                    parts = (distinct(np.vstack(parts)),)
                    tidy_at = min(2 * parts[0].size + tidy_at, 3 * MOST_ENTRIES // 2)
                    if parts[0].size > MOST_ENTRIES:
                        raise Unprovable
                extended += count
                stage.save((parents, extended, parts, heaviest, self.upper_bound))
            if least:
                greatest = self.bound.greatest_value(reached + 1, heaviest)
                self.upper_bound = min(self.upper_bound, greatest)
            parents = distinct(np.vstack([np.zeros((0, reached + 1), np.int32), *parts]))
            extended, parts, heaviest = 0, (), 0.0
            stage.save((parents, extended, parts, heaviest, self.upper_bound))
        return parents

    def _leaving_out(self) -> np.ndarray:
        gone, allowed = self._sets(self.choices - self.free, None), self.candidates.allowed
        if len(gone) * self.problem.n > MOST_ENTRIES:
            raise Unprovable
        stays = self.candidates.addable(self.candidates.with_kept(gone))
        sets = np.broadcast_to(allowed, stays.shape)[stays].reshape(len(gone), self.free)
        return self.candidates.with_kept(sets)

    def _ceilings(self, fractions: np.ndarray, target: float) -> np.ndarray:
        stage, seconds = Stage("ceilings of the proof"), self._screening_seconds(target)
        ceilings, screened = stage.state or (np.zeros(len(fractions)), 0)
        task = partial(_Screening, self.candidates, self.bound, target, self.problem.survive)
        for count, part in self._each(_screen, task, fractions[screened:], seconds):
            self.meter.count(count * seconds)
            ceilings[screened : screened + count] = part
            screened += count
            stage.save((ceilings, screened))
        return ceilings

    def _valued(
        self, fractions: np.ndarray, ceiling: float
    ) -> Iterator[tuple[Any, Any, tuple[int, ...]]]:
        problem = self.problem
        each = cost(30 * problem.p**2 * (problem.p + 3), prices.PROOF_OPERATION)
        each += self.criterion.effort.exact_seconds
        self._afford(len(fractions) * each, 0)
        chunk = max(affordable(TASK_SECONDS, each), 1)
        for first in range(0, len(fractions), chunk):
            part = fractions[first : first + chunk]
            determinants = problem.determinants(part)
            good = (determinants > 0) & (determinants >= problem.least_determinant)
            values = self.criterion.exact_values(part[good], ceiling)
            yield from zip(values, determinants[good], map(tuple, part[good].tolist()), strict=True)
            self.meter.count(len(part) * each + cost(100_000, prices.PROOF_OPERATION))
            self._check_clock()
