"""Cutting the search for circuits into independent branches, and running one on the kernels.

Importing this imports numba.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from math import inf
from typing import NamedTuple

import numpy as np

from toricdesign.matroid import linalg, planning
from toricdesign.matroid.circuits.circuit_basis import Block, are_long, index_type
from toricdesign.matroid.fields.arrays import normalised_rows
from toricdesign.matroid.kernels import circuit_walk
from toricdesign.matroid.kernels.arranging import BUCKETS, arrange
from toricdesign.matroid.kernels.pivoting import Stack
from toricdesign.matroid.kernels.recording import Output
from toricdesign.matroid.kernels.vectors import LANES
from toricdesign.matroid.primes import SplitPrime, reconstruct, reconstruct_coefficients
from toricdesign.matroid.tableau import Tableau
from toricdesign.matroid.walking import advance, exactly, make_stack, packed
from toricdesign.runtime.progress import Overrun
from toricdesign.runtime.workers import stop_flag

_BUFFER_ENTRIES = 1 << 20
_MOST_PROBED_ENTRIES = 100_000_000


class BranchSize(NamedTuple):
    """The size of a branch, from random probes: the effort to count it, and what it holds."""

    effort: float
    circuits: float
    entries: float
    layers: int

    @property
    def listing_effort(self) -> float:
        return planning.listing(self.effort, self.circuits, self.entries, self.layers)


class Buffer(NamedTuple):
    """Circuits as the walk writes them: one padded line each, in no order."""

    supports: np.ndarray
    values: np.ndarray
    sizes: np.ndarray
    primes: Sequence[int]

    def blocks(self, runs: int, among: np.ndarray | None = None) -> list[tuple[Block, np.ndarray]]:
        """Copies of the circuits, or of those that a mask picks, in order and in narrow types.

        Each block comes with the lines that it was taken from.
        """
        sizes = self.sizes if among is None else self.sizes * among
        bits, kind = max(runs - 1, 1).bit_length(), index_type(runs)
        work, starts = np.empty((2, len(sizes)), np.int64), np.empty(BUCKETS, np.int64)
        narrow = np.empty((3, 8 * self.supports.size + 8), np.uint8)
        width = arrange(
            self.supports, self.values, sizes, bits, kind.itemsize, work, starts, narrow
        )
        supports, values = narrow[0].view(kind), narrow[1].view(f"i{width}")
        blocks, line, entry = [], 0, 0
        for size, count in enumerate(np.bincount(sizes).tolist()):
            if size and count:
                lines, entries = work[0, line : line + count], slice(entry, entry + count * size)
                if self.primes:
                    layers = self.values[lines, :, :size].swapaxes(0, 1)
                    own = _primitive_from_residues(layers, self.primes)
                else:
                    own = values[entries].reshape(count, size).copy()
                blocks.append((Block(supports[entries].reshape(count, size).copy(), own), lines))
            line, entry = line + count, entry + count * size
        return blocks


def _primitive_from_residues(layers: np.ndarray, primes: Sequence[int]) -> np.ndarray:
    if isinstance(primes[0], SplitPrime):
        return normalised_rows(reconstruct_coefficients(layers, primes))
    return linalg.primitive_rows(reconstruct(layers, primes))


@cache
def _chances() -> np.ndarray:
    return np.random.default_rng(0).random(1 << 17)


@dataclass(frozen=True, eq=False)
class Branch:
    """The circuits of a tableau that hold the basic elements `chosen` and have at most `most`."""

    tableau: Tableau
    most: int
    chosen: frozenset[int] = frozenset()

    @property
    def undecided(self) -> list[int]:
        return [element for element in self.tableau.elements if element not in self.chosen]

    @cached_property
    def _taken(self) -> np.ndarray:
        return np.array([element in self.chosen for element in self.tableau.basic], bool)

    @property
    def room(self) -> int:
        """How many elements a circuit may have beyond those chosen."""
        return min(self.most, self.tableau.rank + 1) - len(self.chosen)

    @cached_property
    def empty(self) -> bool:
        """Whether it plainly holds no circuit."""
        reached = (self.tableau.entries[self._taken] != 0).any(axis=1).all()
        return self.room < 1 or not self.tableau.corank or not reached

    def without(self, elements: Iterable[int]) -> "Branch":
        return replace(self, tableau=self.tableau.delete(elements))

    def holding(self, element: int) -> "Branch":
        """The circuits that hold one more element. If it closes a circuit, it is not `chosen`."""
        tableau = self.tableau
        if element in tableau.others:
            j = tableau.others.index(element)
            free = np.flatnonzero((tableau.entries[:, j] != 0) & ~self._taken)
            if not len(free):
                return replace(self, tableau=tableau.part(range(tableau.rank), [j]))
            sparsest = free[np.count_nonzero(tableau.entries[free], axis=1).argmin()]
            tableau = tableau.pivot(int(sparsest), j)
        return Branch(tableau, self.most, self.chosen | {element})

    def split(self, element_for: Callable[["Branch"], int | None]) -> Iterator["Branch"]:
        """Halve branches on the element that `element_for` gives, until it gives None.

        The half that holds the element comes first. So if that is always the least undecided one,
        circuits of one size come out in the standard order from one branch to the next.
        """
        stack, overrun = [(self, 0.0, 1.0)], Overrun("going through the branches")
        while stack:
            branch, before, share = stack.pop()  # The shares of the tree behind it, and its own.
            overrun.reach(before)
            if branch.empty:
                continue
            element = element_for(branch) if branch.tableau.corank > 1 else None
            if element is None:
                yield branch
            else:
                half = share * min(branch.room / len(branch.undecided), 0.5)
                stack.append((branch.without([element]), before + half, share - half))
                stack.append((branch.holding(element), before, half))

    def _stack(self, primes: Sequence[int], *, divide: bool) -> Stack:
        stack = make_stack(self.tableau, self.room, primes, divide=divide)
        stack.taken[0] = packed(self._taken, stack.taken.shape[1])
        return stack

    @cached_property
    def rough_estimate(self) -> BranchSize:
        """From a few random paths, which are the same on every machine."""
        if self.empty:
            return BranchSize(0, 0, 0, 1)
        nodes = min(20 * self.room, _MOST_PROBED_ENTRIES // 20 // max(self.tableau.entries.size, 1))
        return exactly(self.tableau, partial(self._probe, max(nodes, 600)))

    @cached_property
    def estimate(self) -> BranchSize:
        """The rough estimate, or a closer one for large work at the top of the tree."""
        if self.chosen or self.rough_estimate.effort < 5:
            return self.rough_estimate
        nodes = _MOST_PROBED_ENTRIES // max(self.tableau.entries.size, 1)
        return exactly(self.tableau, partial(self._probe, nodes))

    @property
    def is_long(self) -> bool:
        return are_long(self.estimate.circuits, self.estimate.entries, self.tableau.corank)

    def _probe(self, nodes: int, primes: Sequence[int]) -> BranchSize:
        stack = self._stack(primes[:1], divide=False)
        chances = _chances()[: max(nodes, 3 * self.room)]
        found, sums = np.empty(self.tableau.corank + 1, np.int64), np.zeros(4)
        paths = circuit_walk.probe(stack, stack.wide, self.room, found, chances, sums)
        planning.spend(len(chances) * self.tableau.entries.size * planning.PROBED_ENTRY)
        visited, columns, circuits, entries = (x / paths if x < inf else inf for x in sums.tolist())
        effort = planning.circuit_walk(visited, columns, len(stack.rows), len(primes))
        return BranchSize(effort, circuits, entries + circuits * len(self.chosen), len(primes) or 1)

    def _walk(self, stack: Stack, out: Output, stop: np.ndarray) -> Iterator[None]:
        return advance(partial(circuit_walk.walk, stack, stack.wide, self.room, out), stack, stop)

    def _output(self, keys: int, increments: np.ndarray, primes: Sequence[int]) -> Output:
        layers, rank = len(primes) or 1, self.tableau.rank
        # The last level in bulk gives no entries, so it helps a listing only to skip what is empty.
        bulk = not primes and (keys or self.most <= rank)
        corank, width = self.tableau.corank, len(self.chosen) + self.room + 1
        lines = 0 if keys else 2 * corank + _BUFFER_ENTRIES // (width * layers)
        return Output(
            histogram=np.zeros(keys, np.int64),
            increments=np.array(increments, np.int64),
            supports=np.empty((lines, width), np.int32),
            values=np.empty((lines, layers, width), np.int64),
            sizes=np.empty(lines, np.int32),
            used=np.zeros(1, np.int64),
            order=np.argsort(np.array(self.tableau.basic, np.int64)),
            found=np.empty(corank + 1, np.int64),
            across=np.zeros((rank if bulk else 0, corank + LANES)),
        )

    def histogram(self, increments: np.ndarray, keys: int, stop: np.ndarray) -> np.ndarray:
        """How many circuits have each sum of `increments` over their elements not chosen."""

        def job(primes: Sequence[int]) -> np.ndarray:
            out = self._output(keys, increments, primes)
            for _ in self._walk(self._stack(primes, divide=False), out, stop):
                pass
            return out.histogram

        return exactly(self.tableau, job)

    def proves_empty(self, effort: float) -> bool:
        """Whether a walk of about this effort, at most, shows that it holds no circuit."""
        if self.estimate.circuits or self.estimate.effort > effort:
            return False
        count = partial(self.histogram, np.zeros(self.tableau.elements[-1] + 1), 1, stop_flag())
        found = planning.attempt(2 * effort, count)
        return found is not None and not found[0]

    def find(self, primes: Sequence[int], stop: np.ndarray) -> Iterator[Buffer]:
        """The circuits, a buffer at a time. Run it under `exactly`, and copy what is to be kept."""
        out = self._output(0, np.zeros(self.tableau.elements[-1] + 1), primes)

        def emptied() -> Buffer:
            used, out.used[0] = out.used[0], 0
            return Buffer(out.supports[:used], out.values[:used], out.sizes[:used], primes)

        for _ in self._walk(self._stack(primes, divide=True), out, stop):
            if out.used[0] + self.tableau.corank > len(out.sizes):
                yield emptied()
        if out.used[0]:
            yield emptied()
