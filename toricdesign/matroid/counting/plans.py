"""Plans for the weighted sum over the bases of one component, and the choice among them.

The walk and the sweep need no symmetry, and two more plans use it to shorten them. Each plan has a
forecast of its effort, and cuts its work into tasks. Importing this imports numba.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product, takewhile
from math import comb
from typing import NamedTuple

import numpy as np

from toricdesign.matroid import planning, structure, symmetry
from toricdesign.matroid.counting import sweep
from toricdesign.matroid.counting.minors import Minor
from toricdesign.matroid.counting.sampling import sample_spanning
from toricdesign.matroid.counting.sweep import Order, narrow_order
from toricdesign.matroid.counting.walk import walk_sum
from toricdesign.matroid.orbits import subset_orbits
from toricdesign.matroid.symmetry import Group, group_if_quick, orbit_labels
from toricdesign.matroid.walking import InexactError, fits_plain
from toricdesign.runtime.task_sums import TaskSum, sum_tasks
from toricdesign.runtime.workers import Workers

# A quicker plan than this is taken without looking for a better one.
_QUICK_EFFORT = 0.2
# A longer sweep is cut into several, so that it shows progress and can be resumed.
_MOST_SWEEP_EFFORT = 10
_MOST_SETTLED = 24
# Dense designs can have a few times the states that their widths suggest.
_MARGIN = 2
_MOST_TRIAL_WIDTH, _MOST_TRIAL_STATES, _MOST_TRIAL_EFFORT = 9, 60_000, 1.0
_MOST_SUBSET = 8
# Planning the cases takes about a second, so it is tried only for longer work that could succeed.
_LEAST_EFFORT_FOR_CASES = 10
_MOST_CASE_ELEMENTS, _MOST_CASES, _MOST_ELEMENTS_LEFT = 12, 64, 44


class BasisTask(NamedTuple):
    """One task: a minor, its forecast, and the order to sweep it in, or None to walk it."""

    minor: Minor
    effort: float
    order: tuple[int, ...] | None = None


def _task_sum(task: BasisTask, stop: np.ndarray) -> tuple[int, float]:
    if task.order is None:
        return walk_sum(task.minor, stop), task.effort
    return sweep.sweep_sum(task.minor, task.order, stop), task.effort


@dataclass(frozen=True)
class CountingPlan:
    """A way to find the sum of `core`, and a forecast of its effort."""

    core: Minor
    effort: float

    @property
    def seconds(self) -> float:
        return planning.in_seconds(self.effort)

    def tasks(self) -> Iterator[BasisTask]:
        raise NotImplementedError

    @property
    def identity(self) -> object:
        """What decides the sum of the tasks."""
        return self.core

    def run(self, workers: Workers) -> int:
        job = TaskSum("counting subsets", self.effort, self.identity)
        return sum_tasks(_task_sum, self.tasks, 0, job, workers)


@dataclass(frozen=True)
class Walk(CountingPlan):
    """Meet each basis. `pace` is how the true effort compares with `Minor.effort`."""

    pace: float

    @classmethod
    def of(cls, core: Minor) -> "Walk":
        pace = 1.0 if fits_plain(core.tableau) else 3 * core.tableau.layers
        if core.whole and 2 < core.effort < 1e12:
            # The walk meets dependent sets too, so its work falls more slowly than the density. The
            # power is a rule of thumb. It measures 0.63 on the 2fi model of 2×2×2×4.
            pace *= _density(core) ** 0.7
        return cls(core, core.effort * pace, pace)

    def minors(self) -> Iterable[Minor]:
        return [self.core]

    def tasks(self) -> Iterator[BasisTask]:
        most = planning.task_effort(self.effort, self.core.tableau.is_rational) / self.pace
        for minor in self.minors():
            for part in minor.split(most):
                yield BasisTask(part, part.effort * self.pace)


def _density(core: Minor) -> float:
    """A generous estimate of the share of subsets that are bases."""
    side = core.tableau.dual() if core.tableau.rank > core.tableau.corank else core.tableau
    samples = min(4000, int(min(0.05, planning.effort_left() / 50) / planning.sample(side.rank)))
    return (sample_spanning(side.vectors(), side.rank, samples, 0) + 1) / (samples + 1)


@dataclass(frozen=True)
class Sweep(CountingPlan):
    """Sweep once for each way to keep or lose the first `settled` elements."""

    order: Order
    settled: int

    @classmethod
    def of(cls, core: Minor, rival_effort: float) -> "Sweep | None":
        order = narrow_order(core.tableau)
        if order is None:
            return None
        layers = 1 if fits_plain(core.tableau) else core.tableau.layers
        each = planning.sweep_weight(sweep.weight_bits(core))
        each += planning.sweep_state(max(order.widths), layers)
        setting_up = planning.sweep_set_up(core.size, core.tableau.rank, layers)
        forecast = each * sum(order.states())
        if forecast > _QUICK_EFFORT and (states := _trial(core, order, rival_effort)):
            return cls(core, setting_up + each * states, order, 0)
        for settled in range(min(_MOST_SETTLED, core.size)):
            effort = _MARGIN * each * sum(order.states(settled))
            if effort <= _MOST_SWEEP_EFFORT:
                return cls(core, 2**settled * (setting_up + effort), order, settled)
        return None

    def tasks(self) -> Iterator[BasisTask]:
        first = set(self.order.elements[: self.settled])
        for choice in product((True, False), repeat=self.settled):
            kept = {e for e, keep in zip(self.order.elements, choice, strict=False) if keep}
            minor = self.core.settled(sorted(kept), sorted(first - kept)) if first else self.core
            if minor.factor:
                order = tuple(e for e in self.order.elements if e in minor.weights)
                yield BasisTask(minor, self.effort / 2**self.settled, order)


def _trial(core: Minor, order: Order, rival_effort: float) -> int | None:
    """The true number of states, if they are few. A sparse design has far fewer than forecast."""
    if max(order.widths) > _MOST_TRIAL_WIDTH:
        return None
    allowed = min(_MOST_TRIAL_EFFORT, rival_effort / 20, planning.effort_left() / 4)
    counts = sweep.state_counts(core.tableau, order.elements)
    while_few = takewhile(lambda count: count <= _MOST_TRIAL_STATES, counts)
    with suppress(InexactError):
        few = planning.attempt(allowed, lambda: list(while_few))
        if few is not None and len(few) == core.size:
            return sum(few)
    return None


def plain_plan(walk: Walk) -> CountingPlan:
    """The walk, or a sweep of the same core if that should be quicker."""
    swept = Sweep.of(walk.core, walk.effort) if walk.effort > _QUICK_EFFORT else None
    return swept if swept and swept.effort < walk.effort else walk


@dataclass(frozen=True)
class Cases(CountingPlan):
    """Keep or lose the elements of the smallest orbits, in one way from each class of ways.

    The axial runs of a composite design are such an orbit.
    """

    plans: tuple[CountingPlan, ...]

    @classmethod
    def of(cls, core: Minor, group: Group) -> "Cases | None":
        labels, chosen = group.orbits(), np.zeros(0, int)
        for label, length in reversed(Counter(labels.tolist()).most_common()):
            if len(chosen) + length <= min(_MOST_CASE_ELEMENTS, core.size // 2):
                chosen = np.union1d(chosen, np.flatnonzero(labels == label))
        if not len(chosen) or core.size - len(chosen) > _MOST_ELEMENTS_LEFT:
            return None
        # A way is numbered by a bit mask of the chosen elements that it keeps.
        keeps = np.arange(1 << len(chosen))[:, None] >> np.arange(len(chosen)) & 1
        images = (1 << np.searchsorted(chosen, group.generators[:, chosen])) @ keeps.T
        classes = Counter(orbit_labels(images).tolist())
        if len(classes) > min(_MOST_CASES, len(keeps) // 4):
            return None
        plans = []
        for way, count in classes.items():
            kept, lost = (chosen[keeps[way] == bit].tolist() for bit in (1, 0))
            minor = replace(core, factor=count).settled(kept, lost)
            if minor.factor:
                minor = replace(minor, tableau=minor.tableau.in_lowest_terms())
                plans.append(plain_plan(Walk.of(minor)))
        return cls(core, sum(plan.effort for plan in plans), tuple(plans))

    def tasks(self) -> Iterator[BasisTask]:
        return (task for plan in self.plans for task in plan.tasks())


@dataclass(frozen=True)
class DoubleCounting(Walk):
    """Walk only the sets that hold the first member of an orbit of k-subsets, k being `depth`.

    A set of s elements has C(s, k) subsets of k. So the sets of size s number
    Σ |orbit|·(those that hold the orbit's first member)/C(s, k). At low rank the sets counted are
    the ones kept, and at high rank the ones lost. Every element must have the same weight.
    """

    group: Group
    depth: int

    @classmethod
    def improving(cls, walk: Walk, group: Group) -> "DoubleCounting | None":
        core, best = walk.core, None
        size, short = core.size, min(core.tableau.rank, core.tableau.corank)
        if len(set(core.weights.values())) > 1:
            return None
        for k in range(1, min(short - 1, _MOST_SUBSET) + 1):
            orbits = _subset_orbits_forecast(group, k)
            effort = orbits * (walk.effort * comb(short, k) / comb(size, k) + planning.HELD_SUBSET)
            if effort < 0.8 * (best or walk).effort:
                best = cls(core, effort, walk.pace, group, k)
        return best

    @property
    def identity(self) -> object:
        return self.core, self.depth

    @property
    def _counts_losses(self) -> bool:
        return self.core.tableau.rank > self.core.tableau.corank

    @property
    def _bits(self) -> int:
        """Enough for the number of pairs of a set and one of its k-subsets."""
        return self.core.size + comb(self.core.size, self.depth).bit_length()

    def minors(self) -> Iterable[Minor]:
        """Their sum has a digit in base 2^bits for each rank and nullity of the kept set."""
        core = self.core
        marked = replace(
            core,
            weights=dict.fromkeys(core.weights, (1, 1)),
            surplus=1 << self._bits if core.surplus else 0,
            shortfall=1 << self._bits * (core.tableau.corank + 1) if core.shortfall else 0,
        )
        for first, length in subset_orbits(self.group, self.depth):
            choice = ((), first) if self._counts_losses else (first, ())
            yield replace(marked, factor=length).settled(*choice)

    def _small_sets(self) -> Counter[tuple[int, int]]:
        """The sets of fewer than k, by the shortfall in rank and the nullity of what is kept."""
        tableau, counts = self.core.tableau, Counter[tuple[int, int]]()
        for size in range(self.depth):
            for first, length in subset_orbits(self.group, size) if size else [([], 1)]:
                if self._counts_losses:
                    kept, rank = self.core.size - size, tableau.delete(first).rank
                else:
                    kept, rank = size, tableau.rank - tableau.contract(first).rank
                counts[tableau.rank - rank, kept - rank] += length
        return counts

    def run(self, workers: Workers) -> int:
        core, rank, corank = self.core, self.core.tableau.rank, self.core.tableau.corank
        counted = super().run(workers)
        small_sets_count = core.shortfall or (core.surplus and self._counts_losses)
        counts = self._small_sets() if small_sets_count else Counter()
        digits = structure.coefficients(counted, self._bits, counted.bit_length() // self._bits)
        for place, pairs in enumerate(digits):
            short, nullity = divmod(place, corank + 1)
            size = corank + short - nullity if self._counts_losses else rank - short + nullity
            if pairs:
                counts[short, nullity] = pairs // comb(size, self.depth)
        return core.factor * _evaluate(counts, core)


def _subset_orbits_forecast(group: Group, k: int) -> float:
    """About how many orbits the subsets of k points have.

    By Burnside's lemma it is the mean number of subsets that a member fixes, so the identity alone
    gives C(n, k)/|G|. The other two terms are a rule of thumb for the other members, since small
    subsets have large stabilisers. On full factorials of 24 to 128 runs, with k from 2 to 5, the
    result is between half and five times the true number.
    """
    subsets = comb(group.points, k)
    identity = subsets / min(group.order, 10**12)
    return min(subsets, identity + 25 * identity**0.6 + len(set(group.orbits())) * 2 ** (k - 1))


def _evaluate(counts: Counter[tuple[int, int]], core: Minor) -> int:
    """The sum of a core with equal weights, from its sets by the rank short and the nullity."""
    (kept, lost), rank, corank = core.weights[0], core.tableau.rank, core.tableau.corank
    total = 0
    for short in reversed(range(rank + 1 if core.shortfall else 1)):
        line, power = 0, 1  # Horner's rule, first over the nullity and then over the rank.
        for nullity in reversed(range(corank + 1)):
            line, power = line * kept * core.surplus + counts[short, nullity] * power, power * lost
        total = total * lost * core.shortfall + line * kept ** (rank - short)
    return total


def best_plan(core: Minor) -> CountingPlan:
    """The plan with the least forecast, for a connected minor with the elements 0, 1, …."""
    walk = Walk.of(core)
    best = plain_plan(walk)
    if not core.whole or not symmetry.worth_a_group(best.effort, core.size):
        return best
    group = group_if_quick(core.tableau, structure.colours(core.weights))
    best = _quicker(best, DoubleCounting.improving(walk, group))
    if min(best.effort, planning.effort_left()) > _LEAST_EFFORT_FOR_CASES:
        best = _quicker(best, Cases.of(core, group))
    return best


def _quicker(plan: CountingPlan, other: CountingPlan | None) -> CountingPlan:
    return other if other and other.effort < plan.effort else plan
