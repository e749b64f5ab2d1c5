"""Plans for the sum over bases that use symmetry, and the choice among all the plans.

Importing this imports numba.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import comb

import numpy as np

from toricdesign.matroid import structure
from toricdesign.matroid.circuits.circuit_plan import worth_a_group
from toricdesign.matroid.counting.basis_plan import Plan, Share, Walk, plain_plan
from toricdesign.matroid.counting.minors import Minor
from toricdesign.matroid.orbits import subset_orbits
from toricdesign.matroid.symmetry import Group, group_if_quick, orbit_labels
from toricdesign.runtime.work import seconds_left
from toricdesign.runtime.workers import Workers

_SECONDS_AN_ORBIT = 1e-3
_MOST_SUBSET = 8
# Planning the cases takes about a second, so it is tried only for longer work that could succeed.
_LEAST_SECONDS_FOR_CASES = 10
_MOST_CASE_ELEMENTS, _MOST_CASES, _MOST_ELEMENTS_LEFT = 12, 64, 44


@dataclass(frozen=True)
class Cases(Plan):
    """Keep or lose the elements of the smallest orbits, in one way from each class of ways.

    The axial runs of a composite design are such an orbit.
    """

    plans: tuple[Plan, ...]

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
        return cls(core, sum(plan.seconds for plan in plans), tuple(plans))

    def shares(self) -> Iterator[Share]:
        return (share for plan in self.plans for share in plan.shares())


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
            # Small subsets have large stabilisers, so they have more orbits than C(n, k)/|G|.
            mean = comb(size, k) / min(group.order, 10**12)
            orbits = min(
                comb(size, k), mean + 25 * mean**0.6 + len(set(group.orbits())) * 2 ** (k - 1)
            )
            seconds = orbits * (walk.seconds * comb(short, k) / comb(size, k) + _SECONDS_AN_ORBIT)
            if seconds < 0.8 * (best or walk).seconds:
                best = cls(core, seconds, walk.pace, group, k)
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


def best_plan(core: Minor) -> Plan:
    """The plan with the least forecast, for a connected minor with the elements 0, 1, …."""
    walk = Walk.of(core)
    best = plain_plan(walk)
    if not core.whole or not worth_a_group(best.seconds, core.size):
        return best
    group = group_if_quick(core.tableau, structure.colours(core.weights))
    best = _quicker(best, DoubleCounting.improving(walk, group))
    if min(best.seconds, seconds_left()) > _LEAST_SECONDS_FOR_CASES:
        best = _quicker(best, Cases.of(core, group))
    return best


def _quicker(plan: Plan, other: Plan | None) -> Plan:
    return other if other and other.seconds < plan.seconds else plan
