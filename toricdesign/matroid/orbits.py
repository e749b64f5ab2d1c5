"""Orderly generation: meeting each orbit of sets at its first member only.

If a set is the first of its orbit in lexicographic order, so is the set without its last element.
So the first members form a tree, whose nodes are the prefixes here. `kernels.canonical` tests
whether a set is first. Importing this imports numba.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf, prod

import numpy as np

from toricdesign.matroid import planning
from toricdesign.matroid.kernels.canonical import MANY, Chain, ImageSearch, judge
from toricdesign.matroid.symmetry import Group
from toricdesign.runtime.work import OverBudgetError, seconds_left
from toricdesign.runtime.workers import stop_flag

# Some sets have symmetries that the test cannot prune by, and no forecast sees that.
_MOST_STEPS, _STEPS_A_SET = 200_000_000, 100_000


def judge_sets(chain: Chain, sets: np.ndarray, sizes: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Those of `kernels.canonical.judge`, with big integers in the place of MANY."""
    chain = Chain(*(np.require(part, np.int32, ["C", "W"]) for part in chain))
    steps = 1 << 62 if seconds_left() == inf else _MOST_STEPS + _STEPS_A_SET * len(sizes)
    search, verdicts = ImageSearch.of(chain, sets.shape[1], steps), np.empty(len(sizes), np.int64)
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
    taken = steps - int(search.steps_left[0])
    planning.spend(len(sizes) * planning.VERDICT + taken * planning.VERDICT_STEP)
    return exact


@dataclass(frozen=True)
class Prefix:
    """A set that is first in its orbit, and the `group` that fixes each of its points."""

    chain: Chain
    group: Group

    @classmethod
    def empty(cls, group: Group) -> "Prefix":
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
        return judge_sets(chain, sets, np.full(len(sets), depth + 1, np.int32), stop_flag())

    def extended(self, point: int) -> "Prefix":
        """The prefix with one more point, which must leave it first in its orbit."""
        orbit, moves = self.group.transversal(point)
        mover = np.zeros(self.group.points, np.int32)
        mover[orbit] = len(self.chain.moves) + np.arange(len(orbit))
        added = (np.array([point], np.int32), self.group.orbits()[None], mover[None], moves)
        parts = (np.concatenate(pair) for pair in zip(self.chain[:4], added, strict=True))
        return Prefix(Chain._make([*parts, self.chain.last]), self.group.stabiliser(point))


def subset_orbits(group: Group, size: int) -> Iterator[tuple[list[int], int]]:
    """The first member of each orbit of subsets of a size, and the length of the orbit."""

    def below(prefix: Prefix) -> Iterator[tuple[list[int], int]]:
        points = prefix.chain.points.tolist()
        candidates = range(points[-1] + 1 if points else 0, group.points)
        lengths = np.bincount(prefix.group.orbits(), minlength=group.points).tolist()
        for point, paths in zip(candidates, prefix.verdicts(candidates).tolist(), strict=True):
            if paths > 0 and len(points) + 1 < size:
                yield from below(prefix.extended(point))
            elif paths > 0:
                yield [*points, point], group.order * lengths[point] // (paths * prefix.group.order)

    return below(Prefix.empty(group))
