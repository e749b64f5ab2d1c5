"""Listing and counting the circuits of a tableau on the kernels, with symmetry where it pays.

Importing this imports numba.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from math import inf, prod
from typing import NamedTuple, TypeVar

import numpy as np

from toricdesign.matroid import planning, structure, symmetry
from toricdesign.matroid.circuits.branches import Branch, Buffer
from toricdesign.matroid.circuits.circuit_basis import Block, merged, relabelled
from toricdesign.matroid.fields.arrays import coefficients, from_coefficients
from toricdesign.matroid.fields.roots import PureRoot
from toricdesign.matroid.kernels.canonical import EARLIER_PREFIX, Chain
from toricdesign.matroid.limits import MOST_BYTES
from toricdesign.matroid.orbits import Prefix, judge_sets
from toricdesign.matroid.symmetry import Group, group_if_quick
from toricdesign.matroid.walking import exactly
from toricdesign.runtime.progress import Overrun, progress
from toricdesign.runtime.task_sums import TaskSum, sum_tasks
from toricdesign.runtime.work import metered_map
from toricdesign.runtime.workers import Workers

T = TypeVar("T", Branch, "OrbitTask")
V = TypeVar("V")

_MOST_TASK_ENTRIES = 700_000
_MOST_KEYS = 1 << 16
_ORBIT_TASK_EFFORT = 0.03
# Where probes meet no circuit, a plain walk this long is cheaper than going on by prefixes.
_TRIAL_EFFORT = 0.05
# A task tries every member of its prefix's group on each circuit, so that group must be small.
_MOST_MEMBERS = 2000
# With fewer circuits than this for each unit of effort, they are no measure of a walk's progress.
_FEWEST_CIRCUITS_PER_EFFORT = 100


class OrbitTask(NamedTuple):
    """A branch whose circuits share a prefix. An orbit's length is `cosets` over its verdict."""

    branch: Branch
    chain: Chain
    cosets: int

    def first_members(
        self, primes: Sequence[int], stop: np.ndarray
    ) -> Iterator[tuple[Buffer, np.ndarray]]:
        """Buffers of circuits with their verdicts, which are positive for an orbit's first."""
        for found in self.branch.find(primes, stop):
            yield found, judge_sets(self.chain, found.supports, found.sizes, stop)


def orbit_tasks(root: Branch, group: Group) -> Iterator[OrbitTask]:
    """Tasks that between them hold the first circuit of every orbit, in the standard order.

    The top of the tree of first members is built here. Below that a branch is walked plainly, and
    each circuit is put to the test.

    In a sparse matroid most prefixes lead to no circuit, which the forecast cannot see. So the walk
    reports its own place: `before` is the share of the tree behind it, and `share` a node's own.
    """
    overrun = Overrun("going through the symmetric cases")

    def below(prefix: Prefix, branch: Branch, before: float, share: float) -> Iterator[OrbitTask]:
        """Split on each possible next point, until what is left of the branch is one short task."""
        candidates = branch.undecided
        verdicts = dict(zip(candidates, prefix.verdicts(candidates).tolist(), strict=True))
        branch = branch.without(x for x in candidates if verdicts[x] == EARLIER_PREFIX)
        passed: list[int] = []
        points_left = sum(verdict > 0 for verdict in verdicts.values())
        for point in branch.undecided:
            if verdicts[point] > 0:
                branch, passed = branch.without(passed), []
                if branch.empty:
                    return
                estimate, order = branch.estimate, prefix.group.order
                trying = planning.VERDICT_STEP * min(order, _MOST_MEMBERS)
                testing = estimate.circuits * (planning.ORBIT_CIRCUIT + trying)
                members = prefix.group.elements(_MOST_MEMBERS)
                if members is not None and estimate.effort + testing < _ORBIT_TASK_EFFORT:
                    yield OrbitTask(branch, prefix.chain._replace(last=members), group.order)
                    return
                if branch.proves_empty(_TRIAL_EFFORT):
                    return
                own = share * min(branch.room / points_left, 0.5 if points_left > 1 else 1)
                overrun.reach(before)
                yield from within(prefix, branch.holding(point), point, before, own)
                before, share, points_left = before + own, share - own, points_left - 1
            passed.append(point)

    def within(
        parent: Prefix, branch: Branch, point: int, before: float, share: float
    ) -> Iterator[OrbitTask]:
        """The tasks of a branch whose circuits begin with the parent and then `point`."""
        if branch.empty:
            return
        prefix = parent.extended(point)
        if point in branch.chosen:
            yield from below(prefix, branch, before, share)
        else:  # The prefix is the whole circuit, so every member of its group fixes it.
            identity = np.arange(group.points, dtype=np.int32)[None]
            chain = prefix.chain._replace(last=identity)
            yield OrbitTask(branch, chain, group.order // prefix.group.order)

    return below(Prefix.empty(group), root, 0, 1)


def group_if_it_pays(root: Branch, colours: Sequence[int] | None = None) -> Group | None:
    """The symmetry group, where counting by orbits should at least halve the time."""
    if not symmetry.worth_a_group(root.estimate.effort, len(root.undecided)):
        return None
    group = group_if_quick(root.tableau, colours)
    return group if 2 * orbit_effort(root, group) < root.estimate.effort else None


def orbit_effort(root: Branch, group: Group) -> float:
    """The effort of orderly generation, which meets an orbit about three times for each element."""
    estimate, length = root.estimate, min(usual_orbit(root, group), 1e12)
    return min(3 * root.room / length, 1) * (
        estimate.effort + planning.ORBIT_CIRCUIT * estimate.circuits
    )


def usual_orbit(root: Branch, group: Group) -> float:
    """About how many images a circuit has."""
    estimate = root.estimate
    has_mean = 0 < estimate.entries < inf
    size = round(estimate.entries / estimate.circuits) if has_mean else root.room
    return float(min(group.usual_orbit_length(min(size, group.points // 2)), 10**300))


def _with_progress(
    function: Callable[[T, np.ndarray], tuple[V, float]], root: Branch, group: Group | None = None
) -> tuple[Callable[[T, np.ndarray], tuple[V, float]], float]:
    """A function whose tasks report their part of the work, and the size of the whole.

    `function` reports the circuits that it found. Where those are scarce, forecasts replace them.
    """
    estimate = root.estimate
    if estimate.circuits >= _FEWEST_CIRCUITS_PER_EFFORT * estimate.effort:
        return function, estimate.circuits
    effort = estimate.effort if group is None else orbit_effort(root, group)
    return partial(_reporting_forecast, function), effort


def _reporting_forecast(
    function: Callable[[T, np.ndarray], tuple[V, float]], task: T, stop: np.ndarray
) -> tuple[V, float]:
    branch = task.branch if isinstance(task, OrbitTask) else task
    return function(task, stop)[0], branch.estimate.effort


def _list_branch(runs: int, branch: Branch, stop: np.ndarray) -> tuple[tuple[Block, ...], int]:
    def job(primes: Sequence[int]) -> tuple[Block, ...]:
        parts = [found.blocks(runs) for found in branch.find(primes, stop)]
        return merged((block for part in parts for block, _ in part), sort=len(parts) > 1)

    blocks = exactly(branch.tableau, job)
    return blocks, sum(len(block.values) for block in blocks)


def list_blocks(root: Branch, runs: int, workers: Workers) -> Iterator[Block]:
    """Blocks of bounded length. Those of one size come in the standard order."""
    most = planning.task_effort(root.estimate.listing_effort, root.tableau.is_rational)

    def element_for(branch: Branch) -> int | None:
        estimate = branch.estimate
        small = estimate.listing_effort <= most and estimate.entries <= _MOST_TASK_ENTRIES
        return None if small else branch.undecided[0]

    function, size = _with_progress(partial(_list_branch, runs), root)
    with progress("listing circuits", size) as advance:
        for blocks, part in metered_map(function, root.split(element_for), workers):
            advance(part)
            yield from blocks


class _Keys(NamedTuple):
    """Numbers a circuit by how many elements of each weight it has, as digits of mixed radix."""

    weights: Mapping[int, int]
    radices: dict[int, int]

    @classmethod
    def of(cls, branch: Branch, weights: Mapping[int, int]) -> "_Keys":
        own = {element: weights[element] for element in branch.undecided}
        return cls(own, {weight: min(n, branch.room) + 1 for weight, n in structure.kinds(own)})

    @property
    def total(self) -> int:
        return prod(self.radices.values())

    def increments(self, elements: int) -> np.ndarray:
        place, places = 1, {}
        for weight, radix in self.radices.items():
            places[weight], place = place, place * radix
        return np.array([places.get(self.weights.get(e, 0), 0) for e in range(elements)], np.int64)

    def weight(self, key: int) -> int:
        product = 1
        for weight, radix in self.radices.items():
            key, digit = divmod(key, radix)
            product *= weight**digit
        return product


def _count_branch(weights: Mapping[int, int], branch: Branch, stop: np.ndarray) -> tuple[int, int]:
    keys = _Keys.of(branch, weights)
    histogram = branch.histogram(keys.increments(len(weights)), keys.total, stop)
    total = sum(
        int(histogram[key]) * keys.weight(key) for key in np.flatnonzero(histogram).tolist()
    )
    return total * prod(weights[element] for element in branch.chosen), int(histogram.sum())


def _count_orbits(keys: _Keys, task: OrbitTask, stop: np.ndarray) -> tuple[int, int]:
    increments = keys.increments(len(keys.weights))

    def job(primes: Sequence[int]) -> Counter[tuple[int, int]]:
        tally: Counter[tuple[int, int]] = Counter()
        for found, verdicts in task.first_members(primes, stop):
            for fixing in np.unique(verdicts[verdicts > 0]).tolist():
                lines = np.flatnonzero(verdicts == fixing)
                inside = np.arange(found.supports.shape[1]) < found.sizes[lines, None]
                sums = (increments[found.supports[lines] * inside] * inside).sum(axis=1)
                for key, n in np.column_stack(np.unique(sums, return_counts=True)).tolist():
                    tally[key, fixing] += n
        return tally

    tally = exactly(task.branch.tableau, job)
    lengths = [(key, n * task.cosets // fixing) for (key, fixing), n in tally.items()]
    return sum(n * keys.weight(key) for key, n in lengths), sum(n for _, n in lengths)


def weighted_count(
    root: Branch, weights: Mapping[int, int], group: Group | None, workers: Workers
) -> int:
    """The sum over the circuits of the product of their elements' weights."""
    most = planning.task_effort(root.estimate.effort, root.tableau.is_rational)

    def element_for(branch: Branch) -> int | None:
        keys = _Keys.of(branch, weights)
        if keys.total > _MOST_KEYS:
            return structure.rarest(keys.weights)
        return None if branch.estimate.effort <= most else branch.undecided[0]

    keys = _Keys.of(root, weights)
    job = partial(TaskSum, "counting circuits", identity=(root, weights))
    if group is None or keys.total >> 62:
        count_branch, size = _with_progress(partial(_count_branch, weights), root)
        return sum_tasks(count_branch, partial(root.split, element_for), 0, job(size), workers)
    count_orbits, size = _with_progress(partial(_count_orbits, keys), root, group)
    return sum_tasks(count_orbits, partial(orbit_tasks, root, group), 0, job(size), workers)


def _list_orbits(runs: int, task: OrbitTask, stop: np.ndarray) -> tuple[tuple, float]:
    """A task's blocks and their orbits' lengths as plain data, and the circuits in its orbits."""

    def job(primes: Sequence[int]) -> tuple:
        return tuple(
            (
                block.supports,
                tuple(coefficients(block.values).items()),
                task.cosets // verdicts[lines].astype(object),
            )
            for found, verdicts in task.first_members(primes, stop)
            for block, lines in found.blocks(runs, verdicts > 0)
        )

    parts = exactly(task.branch.tableau, job)
    return parts, sum(float(lengths.sum()) for *_, lengths in parts)


def first_circuits(root: Branch, group: Group, workers: Workers) -> list[tuple[Block, np.ndarray]]:
    """For each size, the first circuit of each orbit, in order, and the orbits' lengths."""
    list_orbits, size = _with_progress(partial(_list_orbits, group.points), root, group)
    job = TaskSum("finding orbits", size, root)
    found = sum_tasks(list_orbits, partial(orbit_tasks, root, group), (), job, workers)
    parts = [
        (Block(supports, from_coefficients({PureRoot(*root): x for root, x in values})), lengths)
        for supports, values, lengths in found
    ]
    result = []
    for block in merged((block for block, _ in parts), sort=False):
        lengths = np.concatenate([lengths for part, lengths in parts if part.size == block.size])
        order = np.argsort(block.keys(group.points))
        result.append((block.take(order), lengths[order]))
    return result


def may_expand(root: Branch) -> bool:
    """Whether circuits are so hard to find that expanding orbits could beat walking to each."""
    estimate = root.estimate
    least = 4 * planning.EXPANDED_ENTRY * estimate.entries
    return estimate.effort > least and 20 * estimate.entries < MOST_BYTES


def expansion_effort(root: Branch, group: Group) -> float:
    """The effort of listing circuits by finding the orbits and expanding them."""
    images = len(group.generators) * root.estimate.entries
    return orbit_effort(root, group) + planning.EXPANDED_ENTRY * images


def expanded(first: Block, lengths: np.ndarray, group: Group) -> Block:
    """The whole orbits of some circuits, in order: their closure under the generators."""
    runs, parts, frontier = group.points, [first], first
    known = np.sort(first.keys(runs))
    with progress("expanding the orbits", int(lengths.sum())) as advance:
        while len(frontier.values):
            planning.spend(planning.EXPANDED_ENTRY * len(group.generators) * frontier.values.size)
            moved = (relabelled(frontier, g, runs) for g in group.generators)
            (images,) = merged(moved, sort=False)
            advance(len(frontier.values))
            keys, where = np.unique(images.keys(runs), return_index=True)
            places = np.searchsorted(known, keys)
            new = known[np.minimum(places, len(known) - 1)] != keys
            known, frontier = np.insert(known, places[new], keys[new]), images.take(where[new])
            parts.append(frontier)
    return merged(parts, sort=True)[0]
