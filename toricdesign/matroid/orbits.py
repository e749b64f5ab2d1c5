"""Orderly generation: meeting each orbit of circuits, or of subsets, at its first member only.

If a set is the first of its orbit in lexicographic order, so is the set without its last element.
So the first members form a tree. Its top is built here. Below that a branch is walked plainly, and
each circuit is put to the test in `kernels.canonical`. Importing this imports numba.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf, prod
from typing import NamedTuple

import numpy as np

from toricdesign.matroid.circuits.branches import Branch, Found
from toricdesign.matroid.kernels.canonical import EARLIER_PREFIX, MANY, Chain, Search, judge
from toricdesign.matroid.symmetry import Group
from toricdesign.runtime.progress import Overrun
from toricdesign.runtime.work import OverBudgetError, charge, seconds_left
from toricdesign.runtime.workers import stop_flag

_TASK_SECONDS, _SECONDS_A_VERDICT = 0.03, 2e-7
# Where probes meet no circuit, a plain walk this long is cheaper than going on by prefixes.
_TRIAL_SECONDS = 0.05
# A task tries every member of its prefix's group on each circuit, so that group must be small.
_MOST_MEMBERS = 2000
# Some sets have symmetries that the test cannot prune by, and no forecast sees that.
_MOST_STEPS, _STEPS_A_SET, _SECONDS_A_STEP = 200_000_000, 100_000, 2e-8


def _verdicts(chain: Chain, sets: np.ndarray, sizes: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Those of `kernels.canonical.judge`, with big integers in the place of MANY."""
    chain = Chain(*(np.require(part, np.int32, ["C", "W"]) for part in chain))
    steps = 1 << 62 if seconds_left() == inf else _MOST_STEPS + _STEPS_A_SET * len(sizes)
    search, verdicts = Search.of(chain, sets.shape[1], steps), np.empty(len(sizes), np.int64)
    judge(chain, sets, sizes, search, verdicts, stop)
    many = np.flatnonzero(verdicts == MANY)
    exact = verdicts.astype(object) if len(many) else verdicts
    for n in many:
        judge(chain, sets[n : n + 1], sizes[n : n + 1], search, verdicts, stop)
        exact[n] = prod(search.copies[: len(chain.points) + 1].tolist())
    if not search.steps_left[0]:
        raise OverBudgetError(
            "this design has sets of runs with too many symmetries to test in time. Try"
            " --max-support, or --force (force=True) to go on anyway"
        )
    charge(len(sizes) * _SECONDS_A_VERDICT + (steps - int(search.steps_left[0])) * _SECONDS_A_STEP)
    return exact


@dataclass(frozen=True)
class _Prefix:
    """A set that is first in its orbit, and the `group` that fixes each of its points."""

    chain: Chain
    group: Group

    @classmethod
    def empty(cls, group: Group) -> "_Prefix":
        none = np.zeros((0, group.points), np.int32)
        return cls(Chain(np.zeros(0, np.int32), none, none, none, none), group)

    def verdicts(self, candidates: Sequence[int]) -> np.ndarray:
        """The verdict on the prefix with each candidate added.

        Only one point is left for the group to move, so the map to the least point of each orbit
        can stand in for all the group's members.
        """
        depth = len(self.chain.points)
        sets = np.empty((len(candidates), depth + 1), np.int32)
        sets[:, :depth], sets[:, depth] = self.chain.points, candidates
        chain = self.chain._replace(last=self.group.orbits()[None])
        return _verdicts(chain, sets, np.full(len(sets), depth + 1, np.int32), stop_flag())

    def extended(self, point: int) -> "_Prefix":
        """The prefix with one more point, which must leave it first in its orbit."""
        orbit, moves = self.group.transversal(point)
        mover = np.zeros(self.group.points, np.int32)
        mover[orbit] = len(self.chain.moves) + np.arange(len(orbit))
        added = (np.array([point], np.int32), self.group.orbits()[None], mover[None], moves)
        parts = (np.concatenate(pair) for pair in zip(self.chain[:4], added, strict=True))
        return _Prefix(Chain._make([*parts, self.chain.last]), self.group.stabiliser(point))


def subset_orbits(group: Group, size: int) -> Iterator[tuple[list[int], int]]:
    """The first member of each orbit of subsets of a size, and the length of the orbit."""

    def below(prefix: _Prefix) -> Iterator[tuple[list[int], int]]:
        points = prefix.chain.points.tolist()
        candidates = range(points[-1] + 1 if points else 0, group.points)
        lengths = np.bincount(prefix.group.orbits(), minlength=group.points).tolist()
        for point, paths in zip(candidates, prefix.verdicts(candidates).tolist(), strict=True):
            if paths > 0 and len(points) + 1 < size:
                yield from below(prefix.extended(point))
            elif paths > 0:
                yield [*points, point], group.order * lengths[point] // (paths * prefix.group.order)

    return below(_Prefix.empty(group))


class OrbitTask(NamedTuple):
    """A branch whose circuits share a prefix. An orbit's length is `cosets` over its verdict."""

    branch: Branch
    chain: Chain
    cosets: int

    def first_members(
        self, primes: Sequence[int], stop: np.ndarray
    ) -> Iterator[tuple[Found, np.ndarray]]:
        """Buffers of circuits with their verdicts, which are positive for an orbit's first."""
        for found in self.branch.find(primes, stop):
            yield found, _verdicts(self.chain, found.supports, found.sizes, stop)


def orbit_tasks(root: Branch, group: Group) -> Iterator[OrbitTask]:
    """Tasks that between them hold the first circuit of every orbit, in the standard order.

    In a sparse matroid most prefixes lead to no circuit, which the forecast cannot see. So the walk
    reports its own place: `before` is the share of the tree behind it, and `share` a node's own.
    """
    overrun = Overrun("going through the symmetric cases")

    def below(prefix: _Prefix, branch: Branch, before: float, share: float) -> Iterator[OrbitTask]:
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
                testing = estimate.circuits * (1e-7 + 2e-8 * min(order, _MOST_MEMBERS))
                members = prefix.group.elements(_MOST_MEMBERS)
                if members is not None and estimate.seconds + testing < _TASK_SECONDS:
                    yield OrbitTask(branch, prefix.chain._replace(last=members), group.order)
                    return
                if branch.proves_empty(_TRIAL_SECONDS):
                    return
                own = share * min(branch.room / points_left, 0.5 if points_left > 1 else 1)
                overrun.reach(before)
                yield from within(prefix, branch.holding(point), point, before, own)
                before, share, points_left = before + own, share - own, points_left - 1
            passed.append(point)

    def within(
        parent: _Prefix, branch: Branch, point: int, before: float, share: float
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

    return below(_Prefix.empty(group), root, 0, 1)
