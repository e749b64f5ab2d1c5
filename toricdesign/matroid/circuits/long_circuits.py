"""Using symmetry on circuits that hold most of the elements, as a design's cocircuits do.

Orderly generation works from the first elements of a circuit, which long circuits all share. What
tells them apart is the elements that they avoid. A circuit of s among n elements avoids C(n − s, k)
sets of k. So the circuits of size s number Σ |orbit|·(those that avoid the orbit's first member)
/ C(n − s, k), over the orbits of k-subsets.

The same branches meet every orbit of circuits, so the orbits are found without holding the
circuits. These are put in buckets by a number that no symmetry changes, and double counting gives
the size of each bucket. Where that is the length of the orbit of the bucket's first circuit, the
bucket is that orbit. The rare bucket with several orbits is met a second time, and sorted out by
tests of isomorphism. Importing this imports numba.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from math import comb, lcm, prod
from typing import NamedTuple

import numpy as np

from toricdesign.matroid import planning, structure, symmetry
from toricdesign.matroid.circuits.branches import Branch
from toricdesign.matroid.circuits.circuit_basis import Block, merged
from toricdesign.matroid.orbits import subset_orbits
from toricdesign.matroid.symmetry import Group, group_if_quick, hat_colours
from toricdesign.matroid.walking import exactly
from toricdesign.runtime.checkpoint import Stage
from toricdesign.runtime.progress import note, progress
from toricdesign.runtime.task_sums import TaskSum, sum_tasks
from toricdesign.runtime.work import metered_map
from toricdesign.runtime.workers import Workers

# Finding the orbits of subsets takes a few seconds when their number times the points is this.
_MOST_ORBIT_POINTS = 3_000_000
_MOST_ORBIT_EFFORT = 4.0
# The work below the orbits of subsets of one size is estimated from this many of them.
_SAMPLED_ORBITS = 24
_MOST_KEYS = 1 << 16
# Listing a task and finding its invariants takes this many times as long as counting it.
SLOWER_THAN_COUNTING = 6
# A circuit's size and its invariant.
Bucket = tuple[int, int]


class AvoidingTask(NamedTuple):
    """Some of the circuits that avoid a subset, and the length of that subset's orbit."""

    branch: Branch
    multiplicity: int


@dataclass(frozen=True, eq=False)
class Avoidance:
    """A plan: one subset of `size` elements from each orbit, with the orbit's length."""

    root: Branch
    size: int
    subsets: list[tuple[list[int], int]]
    effort: float

    @classmethod
    def cheapest(cls, root: Branch, group: Group) -> "Avoidance":
        """Try larger subsets for as long as that may pay. Size 0 is the plain walk."""
        best = cls(root, 0, [([], 1)], root.estimate.effort)
        for size in range(1, root.tableau.corank):  # Every circuit avoids corank − 1 elements.
            most = int(
                min(best.effort / planning.AVOIDED_SUBSET, _MOST_ORBIT_POINTS / group.points)
            )
            if comb(group.points, size) > most * group.order:
                break
            if (subsets := _few_orbits(group, size, most)) is None:
                break
            sample = subsets[:: -(-len(subsets) // _SAMPLED_ORBITS)]
            each = np.mean([root.without(s).rough_estimate.effort for s, _ in sample])
            effort = len(subsets) * (float(each) + planning.AVOIDED_SUBSET)
            if effort > 2 * best.effort:
                break
            best = min(best, cls(root, size, subsets, effort), key=lambda plan: plan.effort)
        return best

    def repeats(self, circuit_size: int) -> int:
        """How often the tasks, with their multiplicities, hold each circuit of a size."""
        return comb(len(self.root.undecided) - circuit_size, self.size)

    def tasks(self) -> Iterator[AvoidingTask]:
        most = planning.task_effort(self.effort)

        def element_for(branch: Branch) -> int | None:
            return None if branch.rough_estimate.effort <= most else branch.undecided[0]

        for subset, length in self.subsets:
            for branch in self.root.without(subset).split(element_for):
                yield AvoidingTask(branch, length)

    def weighted_count(self, weights: Mapping[int, int], workers: Workers) -> int:
        """The sum over the circuits of the product of their elements' weights."""
        repeats = [self.repeats(size) for size in range(self.root.room + 1)]
        common = lcm(*repeats)
        count = partial(_count_task, weights, [common // n for n in repeats])
        job = TaskSum("counting", self.effort, (self.root, self.size, weights))
        return sum_tasks(count, self.tasks, 0, job, workers) // common


def _few_orbits(group: Group, size: int, most: int) -> list[tuple[list[int], int]] | None:
    """The orbits of subsets of a size, or None if there are over `most` or they take too long."""
    orbits = islice(subset_orbits(group, size), most + 1)
    subsets = planning.attempt(_MOST_ORBIT_EFFORT, lambda: list(orbits))
    return subsets if subsets is not None and len(subsets) <= most else None


def plan_if_it_pays(root: Branch, weights: Mapping[int, int]) -> Avoidance | None:
    """A plan for a weighted count, if symmetry should make it quicker than the plain walk."""
    keys = prod(count + 1 for _, count in structure.kinds(weights))
    if keys > _MOST_KEYS or not symmetry.worth_a_group(root.estimate.effort, len(weights)):
        return None
    plan = Avoidance.cheapest(root, group_if_quick(root.tableau, structure.colours(weights)))
    return plan if plan.size else None


def _count_task(
    weights: Mapping[int, int], factors: list[int], task: AvoidingTask, stop: np.ndarray
) -> tuple[int, float]:
    """A task's weighted count, with each circuit times the factor for its size, and its effort.

    A circuit's key has one digit for each weight: how many of its elements have that weight.
    """
    kinds, branch = structure.kinds(weights), task.branch
    radices = [count + 1 for _, count in kinds]
    place = {weight: prod(radices[k + 1 :]) for k, (weight, _) in enumerate(kinds)}
    increments = np.array([place[weights[element]] for element in range(len(weights))])
    histogram = branch.histogram(increments, prod(radices), stop)
    total, chosen = 0, int(increments[list(branch.chosen)].sum())
    for key in np.flatnonzero(histogram).tolist():
        digits = [int(digit) for digit in np.unravel_index(key + chosen, radices)]
        weight = prod(w**digit for (w, _), digit in zip(kinds, digits, strict=True))
        total += int(histogram[key]) * factors[sum(digits)] * weight
    return total * task.multiplicity, branch.rough_estimate.effort


class _Orbit(NamedTuple):
    circuit: Block
    length: int


def _invariants(block: Block, links: np.ndarray) -> np.ndarray:
    """A hash of the multiset, over all elements, of their total link to the circuit's support."""
    inside = np.zeros((len(block.supports), len(links)))
    np.put_along_axis(inside, block.supports, 1, axis=1)
    totals = (inside @ links).astype(np.uint64)  # Whole numbers below 2⁵³, so exact.
    totals *= np.uint64(0x9E3779B97F4A7C15)
    return (totals * (totals >> np.uint64(29))).sum(axis=1)


def _bucketed(
    links: np.ndarray, wanted: frozenset[Bucket] | None, task: AvoidingTask, stop: np.ndarray
) -> tuple[list[tuple[Bucket, int, Block]], float]:
    """Each bucket that a task meets, its weight there, and its first circuit; and the effort.

    For the buckets that are `wanted`, if any are named, it gives all their circuits instead.
    """

    def job(primes: Sequence[int]) -> list[tuple[Bucket, int, Block]]:
        met = []
        for found in task.branch.find(primes, stop):
            for block, _ in found.blocks(len(links)):
                invariants = _invariants(block, links)
                groups = np.unique(invariants, return_index=True, return_counts=True)
                for invariant, first, count in zip(
                    *(part.tolist() for part in groups), strict=True
                ):
                    bucket = (block.size, invariant)
                    if wanted is None or bucket in wanted:
                        lines = np.array([first]) if wanted is None else invariants == invariant
                        met.append((bucket, count * task.multiplicity, block.take(lines)))
        return met

    return exactly(task.branch.tableau, job), task.branch.rough_estimate.effort


class _Census:
    """The orbits found so far in each bucket."""

    def __init__(self, plan: Avoidance, group: Group, workers: Workers) -> None:
        self.plan, self.group, self.workers = plan, group, workers
        colours = hat_colours(plan.root.tableau)
        np.fill_diagonal(colours, colours.diagonal() + colours.max() + 1)
        self.links = np.random.default_rng(0).integers(1 << 38, size=colours.max() + 1)[colours]
        self.orbits: dict[Bucket, list[_Orbit]] = {}

    def meet(self, wanted: frozenset[Bucket] | None) -> Iterator[tuple[Bucket, int, Block]]:
        sort = partial(_bucketed, self.links.astype(np.float64), wanted)
        with progress("finding orbits", self.plan.effort) as advance:
            for met, effort in metered_map(sort, self.plan.tasks(), self.workers):
                yield from met
                advance(effort)

    def add_if_new(self, bucket: Bucket, circuit: Block) -> None:
        known, support = self.orbits.setdefault(bucket, []), circuit.supports[0].tolist()
        planning.spend((len(known) + 1) * planning.isomorphism_test(self.group.points))
        if not any(self.group.maps(orbit.circuit.supports[0].tolist(), support) for orbit in known):
            known.append(_Orbit(circuit, self.group.orbit_length(support)))

    def covered(self, bucket: Bucket) -> int:
        """The weight that the tasks give to the orbits known in a bucket."""
        return sum(orbit.length for orbit in self.orbits[bucket]) * self.plan.repeats(bucket[0])


def long_orbits(plan: Avoidance, group: Group, workers: Workers) -> list[tuple[Block, np.ndarray]]:
    """For each size, one circuit of each orbit, in order, and the orbits' lengths."""
    if Stage().kept:
        note("classes of circuits this long are not kept in the checkpoint; a plain count is")
    census, weights = _Census(plan, group, workers), Counter[Bucket]()
    for bucket, weight, circuit in census.meet(None):
        if bucket not in weights:
            census.add_if_new(bucket, circuit)
        weights[bucket] += weight
    mixed = frozenset(bucket for bucket in weights if census.covered(bucket) < weights[bucket])
    for bucket, _, circuits in census.meet(mixed) if mixed else ():
        for line in range(len(circuits.values)):
            if census.covered(bucket) < weights[bucket]:
                census.add_if_new(bucket, circuits.take(np.array([line])))
    orbits = [orbit for known in census.orbits.values() for orbit in known]
    orbits.sort(key=lambda orbit: orbit.circuit.supports.tolist())
    return [
        (block, np.array([o.length for o in orbits if o.circuit.size == block.size], object))
        for block in merged((orbit.circuit for orbit in orbits), sort=False)
    ]
