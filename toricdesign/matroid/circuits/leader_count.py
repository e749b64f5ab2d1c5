"""Counting the circuits of a low-rank matroid with a large group, by `kernels.leader_walk`.

It gives no orbits, but is several times faster than orderly generation where most small sets are
independent. The matroid is connected and has no parallel pair. Importing this imports numba.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import comb, inf, prod
from typing import NamedTuple

import numpy as np

from toricdesign.matroid import linalg, planning, structure
from toricdesign.matroid.circuits.branches import Branch
from toricdesign.matroid.forecast import independent_sets
from toricdesign.matroid.kernels import leader_walk
from toricdesign.matroid.kernels.vectors import LANES
from toricdesign.matroid.orbits import subset_orbits
from toricdesign.matroid.primes import primes_past, reconstruct, residues
from toricdesign.matroid.symmetry import Group, hat_colours
from toricdesign.matroid.tableau import Tableau
from toricdesign.matroid.walking import advance, exactly, make_stack
from toricdesign.runtime.task_sums import TaskSum, sum_tasks
from toricdesign.runtime.workers import Workers, stop_flag

# Below this, orderly generation is quick enough.
_LEAST_EFFORT = 1.0
# A mask of rows is one word, and every task carries a matrix with an entry for each pair.
_MOST_RANK, _MOST_ELEMENTS = 62, 1100
_MOST_PREFIXES, _MOST_LEVEL_EFFORT = 6000, 8.0
_TRIAL_STARTS, _MOST_TRIAL_EFFORT = 24, 3.0


class Starts(NamedTuple):
    """Sets of one size, one a line, that stand for orbits of the given `lengths`."""

    sets: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, group: Group, size: int) -> "Starts":
        sets, lengths = zip(*subset_orbits(group, size), strict=True)
        planning.spend(planning.LEADER_START_ENTRY * len(sets) * size)
        return cls(np.array(sets, np.int64), linalg.narrowed(lengths))

    def part(self, first: int, step: int) -> "Starts":
        """Every `step`-th set. Neighbours cost about alike, so such parts are even in cost."""
        return Starts(self.sets[first::step].copy(), self.lengths[first::step])


class LeaderTask(NamedTuple):
    """Count the circuits met at the sets that grow from `starts` to at most `deepest` elements."""

    starts: Starts
    deepest: int


class Matroid(NamedTuple):
    """What every task needs. The product of the `primes` exceeds every sum."""

    tableau: Tableau
    links: np.ndarray
    primes: list[int]

    @classmethod
    def of(cls, tableau: Tableau, deepest: int) -> "Matroid":
        size, colours = tableau.rank + tableau.corank, hat_colours(tableau)
        # Random links make a tie in scores unlikely, unless the colours themselves tie.
        links = np.random.default_rng(0).integers(1, 1 << 20, colours.max() + 1, np.int32)[colours]
        entries = np.hstack([np.zeros((tableau.rank, 1), int), tableau.vectors().T])
        copies = tuple(range(size + 1, size + 1 + tableau.rank))
        spread = Tableau(entries, tableau.scale, copies, (size, *range(size)))
        return cls(spread, links, primes_past(size * comb(size, min(deepest, size // 2))))

    @property
    def bits(self) -> int:
        """Room for one size's residue, summed over any number of tasks."""
        return prod(self.primes).bit_length() + 64

    def walk(self, task: LeaderTask, stop: np.ndarray) -> leader_walk.LeaderTally:
        size, levels, moduli = len(self.links), task.deepest + 1, self.primes
        inverses = [[pow(k or 1, -1, p) for p in moduli] for k in range(levels + 1)]

        def job(primes: Sequence[int]) -> leader_walk.LeaderTally:
            stack = make_stack(self.tableau, levels, primes, divide=False)
            members, scores = np.zeros(levels, np.int64), np.zeros((levels, size), np.int32)
            scores[0] = self.links.diagonal()
            leaders = leader_walk.Leaders(
                self.links.copy(), members, scores, np.zeros(size, np.int32)
            )
            tally = leader_walk.LeaderTally(
                starts=task.starts.sets.copy(),
                lengths=residues(task.starts.lengths, moduli).T.copy(),
                branches=np.empty((levels, size + 1), np.int64),
                ties=np.empty((levels, size + 1), np.int64),
                weights=np.empty((levels, len(moduli))),
                inverses=np.array(inverses, float),
                primes=np.array(moduli, float),
                sums=np.zeros((levels, len(moduli))),
                across=np.zeros((0 if primes else self.tableau.rank, size + 1 + LANES)),
                work=np.zeros(1, np.int64),
            )
            for _ in advance(partial(leader_walk.walk, stack, leaders, tally), stack, stop):
                pass
            tally.work[0] *= planning.arithmetic(len(primes))
            return tally

        return exactly(self.tableau, job)

    def task_sums(self, task: LeaderTask, stop: np.ndarray) -> tuple[int, float]:
        """The task's sums modulo the primes' product, as digits, and its part of the progress."""
        sums = reconstruct(self.walk(task, stop).sums.T, self.primes) % prod(self.primes)
        value = sum(residue << self.bits * k for k, residue in enumerate(sums.tolist()))
        return value, len(task.starts.sets) * (task.deepest > task.starts.sets.shape[1])


@dataclass(frozen=True)
class LeaderPlan:
    """`levels` has the starts of each size from 2 up. Only those of the last size are grown."""

    matroid: Matroid
    levels: Sequence[Starts]
    deepest: int
    effort: float = inf

    @classmethod
    def of(cls, root: Branch, group: Group) -> "LeaderPlan":
        """Larger starts have fewer symmetries of their own, so less work is repeated below them."""
        deepest, levels = root.room - 1, [Starts.of(group, 2)]
        for size in range(2, deepest - 1):
            prefixes = len(levels[-1].sets)
            walking = _dense_effort(group.points, size, deepest) * prefixes
            if prefixes > _MOST_PREFIXES or 3 * prefixes * planning.LEADER_PREFIX > walking:
                break
            starts = planning.attempt(_MOST_LEVEL_EFFORT, partial(Starts.of, group, size + 1))
            if starts is None:
                break
            levels.append(starts)
        return cls(Matroid.of(root.tableau, deepest), levels, deepest)

    def tasks(self) -> Iterator[LeaderTask]:
        *smaller, last = self.levels
        yield from (LeaderTask(starts, starts.sets.shape[1]) for starts in smaller)
        parts = min(1 + int(self.effort / planning.task_effort(self.effort)), len(last.sets))
        yield from (LeaderTask(last.part(k, parts), self.deepest) for k in range(parts))

    def with_forecast(self) -> "LeaderPlan":
        """The plan with its effort, from the work of a few starts."""
        last = self.levels[-1]
        step = 1 + len(last.sets) // _TRIAL_STARTS
        trial = last.part(step // 2, step)
        columns = int(self.matroid.walk(LeaderTask(trial, self.deepest), stop_flag()).work[0])
        return replace(
            self, effort=planning.LEADER_COLUMN * columns * len(last.sets) / len(trial.sets)
        )

    def weighted_count(self, weight: int, workers: Workers) -> int:
        """The sum of weight^size over the circuits."""
        matroid = self.matroid
        job = TaskSum("counting circuits", len(self.levels[-1].sets), (matroid, self.deepest))
        total = sum_tasks(matroid.task_sums, self.tasks, 0, job, workers)
        sums = structure.coefficients(total, matroid.bits, self.deepest)
        return sum(
            n % prod(matroid.primes) // size * weight**size for size, n in enumerate(sums, 1)
        )


def _dense_effort(elements: int, size: int, deepest: int) -> float:
    """The work below one start of a size, were every set independent and without ties."""
    nodes = comb(elements, deepest - 1) / comb(elements, size)
    return 2 * planning.LEADER_COLUMN * elements * nodes


def plan_if_it_pays(root: Branch, group: Group, rival_effort: float) -> LeaderPlan | None:
    """A plan that should take less than `rival_effort`, for elements of equal weight."""
    elements, deepest = group.points, root.room - 1
    fits = root.tableau.rank <= _MOST_RANK and elements <= _MOST_ELEMENTS and deepest > 2
    if not fits or rival_effort < _LEAST_EFFORT:
        return None
    # At high rank, or in a sparse matroid, the independent sets far outnumber the circuits.
    sets = comb(elements, deepest - 1) // group.order
    if sets > 5 * min(rival_effort, 1e7) / (planning.LEADER_COLUMN * elements):
        return None
    # Even the first starts may have too many symmetries to test.
    if (untried := planning.attempt(inf, partial(LeaderPlan.of, root, group))) is None:
        return None
    allowed = min(rival_effort / 10, _MOST_TRIAL_EFFORT, planning.effort_left() / 4)
    if (plan := planning.attempt(allowed, untried.with_forecast)) is None:
        return None
    # A few starts can hold most of the work, and the trial may miss them all.
    nodes = independent_sets(root.tableau.vectors(), deepest - 1) / min(group.order, 10**300)
    least = nodes * (elements - deepest) * planning.LEADER_COLUMN
    plan = replace(plan, effort=max(plan.effort, least))
    return plan if plan.effort < rival_effort else None
