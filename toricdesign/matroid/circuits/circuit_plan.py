"""Listing and counting the circuits of a tableau on the kernels, with symmetry where it pays.

Importing this imports numba.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from math import inf, prod, sqrt
from typing import NamedTuple, TypeVar

import numpy as np

from toricdesign.matroid import structure
from toricdesign.matroid.circuits.branches import Branch
from toricdesign.matroid.circuits.circuit_basis import Block, merged, relabelled
from toricdesign.matroid.fields.arrays import coefficients, from_coefficients
from toricdesign.matroid.fields.roots import PureRoot
from toricdesign.matroid.kernels.pivoting import exactly
from toricdesign.matroid.limits import MOST_BYTES
from toricdesign.matroid.orbits import OrbitTask, orbit_tasks
from toricdesign.matroid.symmetry import MOST_POINTS, Group, group_if_quick
from toricdesign.runtime.progress import progress
from toricdesign.runtime.task_sums import Job, sum_tasks
from toricdesign.runtime.work import charge, metered_map
from toricdesign.runtime.workers import Workers

T = TypeVar("T", Branch, OrbitTask)
V = TypeVar("V")

# A task is long enough to be worth handing out, and short enough to balance the workers.
_LEAST_TASK_SECONDS, _MOST_TASK_SECONDS = 0.008, 0.5
_HANDING_OUT_SECONDS = 0.002
# Splitting a tableau of radicals costs some ten times as much.
_LEAST_TASK_SECONDS_WITH_RADICALS = 0.15
_MOST_TASK_ENTRIES = 700_000
_MOST_KEYS = 1 << 16
# Finding a group can take this long, most of it in importing igraph.
_GROUP_SECONDS = 0.6
_EXPANDING_SECONDS_AN_ENTRY = 4e-8
# With fewer circuits than this for each second of the walk, they are no measure of its progress.
_FEWEST_CIRCUITS_A_SECOND = 100


def task_seconds(total: float, rational: bool = True) -> float:
    """How many of `total` core-seconds to put in one task.

    It does not depend on the workers, so a checkpoint or a cap means the same with any number.
    """
    least = _LEAST_TASK_SECONDS if rational else _LEAST_TASK_SECONDS_WITH_RADICALS
    return min(max(sqrt(total * _HANDING_OUT_SECONDS), least), _MOST_TASK_SECONDS)


def hopeless(seconds: float, points: int) -> bool:
    """Whether no group would make the work feasible. A refusal should not wait for one."""
    return seconds > (1e13 if points <= 1100 else 1e9) or points > MOST_POINTS


def worth_a_group(seconds: float, points: int) -> bool:
    """Whether to look for symmetry in work that would take `seconds` without it."""
    return seconds > _GROUP_SECONDS + 1e-7 * points**2 and not hopeless(seconds, points)


def group_if_it_pays(root: Branch, colours: Sequence[int] | None = None) -> Group | None:
    """The symmetry group, where counting by orbits should at least halve the time."""
    if not worth_a_group(root.estimate.seconds, len(root.undecided)):
        return None
    group = group_if_quick(root.tableau, colours)
    return group if 2 * orbit_seconds(root, group) < root.estimate.seconds else None


def orbit_seconds(root: Branch, group: Group) -> float:
    """About how long orderly generation takes. It meets each orbit several times, not just once."""
    estimate, length = root.estimate, min(usual_orbit(root, group), 1e12)
    return min(3 * root.room / length, 1) * (estimate.seconds + 1e-7 * estimate.circuits)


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
    if estimate.circuits >= _FEWEST_CIRCUITS_A_SECOND * estimate.seconds:
        return function, estimate.circuits
    seconds = estimate.seconds if group is None else orbit_seconds(root, group)
    return partial(_reporting_forecast, function), seconds


def _reporting_forecast(
    function: Callable[[T, np.ndarray], tuple[V, float]], task: T, stop: np.ndarray
) -> tuple[V, float]:
    branch = task.branch if isinstance(task, OrbitTask) else task
    return function(task, stop)[0], branch.estimate.seconds


def _list_branch(runs: int, branch: Branch, stop: np.ndarray) -> tuple[tuple[Block, ...], int]:
    def job(primes: Sequence[int]) -> tuple[Block, ...]:
        parts = [found.blocks(runs) for found in branch.find(primes, stop)]
        return merged((block for part in parts for block, _ in part), sort=len(parts) > 1)

    blocks = exactly(branch.tableau, job)
    return blocks, sum(len(block.values) for block in blocks)


def list_blocks(root: Branch, runs: int, workers: Workers) -> Iterator[Block]:
    """Blocks of bounded length. Those of one size come in the standard order."""
    most = task_seconds(root.estimate.listing_seconds, root.tableau.is_rational)

    def element_for(branch: Branch) -> int | None:
        estimate = branch.estimate
        small = estimate.listing_seconds <= most and estimate.entries <= _MOST_TASK_ENTRIES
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
    most = task_seconds(root.estimate.seconds, root.tableau.is_rational)

    def element_for(branch: Branch) -> int | None:
        keys = _Keys.of(branch, weights)
        if keys.total > _MOST_KEYS:
            return structure.rarest(keys.weights)
        return None if branch.estimate.seconds <= most else branch.undecided[0]

    keys = _Keys.of(root, weights)
    job = partial(Job, "counting circuits", identity=(root, weights))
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
    job = Job("finding orbits", size, root)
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
    least = 4 * _EXPANDING_SECONDS_AN_ENTRY * estimate.entries
    return estimate.seconds > least and 20 * estimate.entries < MOST_BYTES


def expansion_seconds(root: Branch, group: Group) -> float:
    """About how long it takes to list circuits by finding the orbits and expanding them."""
    images = len(group.generators) * root.estimate.entries
    return orbit_seconds(root, group) + _EXPANDING_SECONDS_AN_ENTRY * images


def expanded(first: Block, lengths: np.ndarray, group: Group) -> Block:
    """The whole orbits of some circuits, in order: their closure under the generators."""
    runs, parts, frontier = group.points, [first], first
    known = np.sort(first.keys(runs))
    with progress("expanding the orbits", int(lengths.sum())) as advance:
        while len(frontier.values):
            charge(_EXPANDING_SECONDS_AN_ENTRY * len(group.generators) * frontier.values.size)
            moved = (relabelled(frontier, g, runs) for g in group.generators)
            (images,) = merged(moved, sort=False)
            advance(len(frontier.values))
            keys, where = np.unique(images.keys(runs), return_index=True)
            places = np.searchsorted(known, keys)
            new = known[np.minimum(places, len(known) - 1)] != keys
            known, frontier = np.insert(known, places[new], keys[new]), images.take(where[new])
            parts.append(frontier)
    return merged(parts, sort=True)[0]
