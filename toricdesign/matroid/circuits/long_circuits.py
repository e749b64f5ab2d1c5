"""Using symmetry on circuits that hold most of the elements, as a design's cocircuits do.

Orderly generation works from the first elements of a circuit, which long circuits all share. What
tells them apart is the elements that they avoid. A circuit of s among n elements avoids C(n − s, k)
sets of k. So the circuits of size s number Σ |orbit|·(those that avoid the orbit's first member)
/ C(n − s, k), over the orbits of k-subsets. Importing this imports numba.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from math import comb, lcm, prod
from typing import NamedTuple

import numpy as np

from toricdesign.matroid import structure
from toricdesign.matroid.circuits.branches import Branch
from toricdesign.matroid.circuits.circuit_plan import task_seconds, worth_a_group
from toricdesign.matroid.orbits import subset_orbits
from toricdesign.matroid.symmetry import Group, group_if_quick
from toricdesign.runtime.task_sums import Job, sum_tasks
from toricdesign.runtime.work import OverBudgetError, capped
from toricdesign.runtime.workers import Workers

# Finding the orbits of subsets takes a few seconds when their number times the points is this.
_MOST_ORBIT_POINTS = 3_000_000
_SECONDS_AN_ORBIT, _MOST_ORBIT_SECONDS = 2e-3, 4.0
# The work below the orbits of subsets of one size is estimated from this many of them.
_SAMPLED_ORBITS = 24
_MOST_KEYS = 1 << 16


class Share(NamedTuple):
    """Some of the circuits that avoid a subset, and the length of that subset's orbit."""

    branch: Branch
    multiplicity: int


@dataclass(frozen=True, eq=False)
class Avoidance:
    """A plan: one subset of `size` elements from each orbit, with the orbit's length."""

    root: Branch
    size: int
    subsets: list[tuple[list[int], int]]
    seconds: float

    @classmethod
    def cheapest(cls, root: Branch, group: Group) -> "Avoidance":
        """Try larger subsets for as long as that may pay. Size 0 is the plain walk."""
        best = cls(root, 0, [([], 1)], root.estimate.seconds)
        for size in range(1, root.tableau.corank):  # Every circuit avoids corank − 1 elements.
            most = int(min(best.seconds / _SECONDS_AN_ORBIT, _MOST_ORBIT_POINTS / group.points))
            if comb(group.points, size) > most * group.order:
                break
            if (subsets := _few_orbits(group, size, most)) is None:
                break
            sample = subsets[:: -(-len(subsets) // _SAMPLED_ORBITS)]
            each = np.mean([root.without(s).rough_estimate.seconds for s, _ in sample])
            seconds = len(subsets) * (float(each) + _SECONDS_AN_ORBIT)
            if seconds > 2 * best.seconds:
                break
            best = min(best, cls(root, size, subsets, seconds), key=lambda plan: plan.seconds)
        return best

    def repeats(self, circuit_size: int) -> int:
        """How often the shares, with their multiplicities, hold each circuit of a size."""
        return comb(len(self.root.undecided) - circuit_size, self.size)

    def shares(self) -> Iterator[Share]:
        most = task_seconds(self.seconds)

        def element_for(branch: Branch) -> int | None:
            return None if branch.rough_estimate.seconds <= most else branch.undecided[0]

        for subset, length in self.subsets:
            for branch in self.root.without(subset).split(element_for):
                yield Share(branch, length)

    def weighted_count(self, weights: Mapping[int, int], workers: Workers) -> int:
        """The sum over the circuits of the product of their elements' weights."""
        repeats = [self.repeats(size) for size in range(self.root.room + 1)]
        common = lcm(*repeats)
        count = partial(_count_share, weights, [common // n for n in repeats])
        job = Job("counting", self.seconds, (self.root, self.size, weights))
        return sum_tasks(count, self.shares, 0, job, workers) // common


def _few_orbits(group: Group, size: int, most: int) -> list[tuple[list[int], int]] | None:
    """The orbits of subsets of a size, or None if there are over `most` or they take too long."""
    with suppress(OverBudgetError), capped(_MOST_ORBIT_SECONDS):
        subsets = list(islice(subset_orbits(group, size), most + 1))
        return subsets if len(subsets) <= most else None
    return None


def plan_if_it_pays(root: Branch, weights: Mapping[int, int]) -> Avoidance | None:
    """A plan for a weighted count, if symmetry should make it quicker than the plain walk."""
    keys = prod(count + 1 for _, count in structure.kinds(weights))
    if keys > _MOST_KEYS or not worth_a_group(root.estimate.seconds, len(weights)):
        return None
    plan = Avoidance.cheapest(root, group_if_quick(root.tableau, structure.colours(weights)))
    return plan if plan.size else None


def _count_share(
    weights: Mapping[int, int], factors: list[int], share: Share, stop: np.ndarray
) -> tuple[int, float]:
    """A share's weighted count, with each circuit times the factor for its size, and its seconds.

    A circuit's key has one digit for each weight: how many of its elements have that weight.
    """
    kinds, branch = structure.kinds(weights), share.branch
    radices = [count + 1 for _, count in kinds]
    place = {weight: prod(radices[k + 1 :]) for k, (weight, _) in enumerate(kinds)}
    increments = np.array([place[weights[element]] for element in range(len(weights))])
    histogram = branch.histogram(increments, prod(radices), stop)
    total, chosen = 0, int(increments[list(branch.chosen)].sum())
    for key in np.flatnonzero(histogram).tolist():
        digits = [int(digit) for digit in np.unravel_index(key + chosen, radices)]
        weight = prod(w**digit for (w, _), digit in zip(kinds, digits, strict=True))
        total += int(histogram[key]) * factors[sum(digits)] * weight
    return total * share.multiplicity, branch.rough_estimate.seconds
