"""Listing and counting the circuits of the rows of an integer matrix.

Each function splits the matrix into components, tries the interpreted walk, and otherwise estimates
the work, refuses it if it is too large, and hands it to `circuit_plan`. With `dual` it does the
same for the cocircuits, which are the circuits of the dual tableau.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import comb, prod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from toricdesign.matroid import interpreted, limits, planning, structure
from toricdesign.matroid.circuits.circuit_basis import (
    Block,
    CircuitBasis,
    merged,
    noun,
    relabelled,
    sparse_blocks,
)
from toricdesign.matroid.forecast import forecast, hopeless_count
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime.work import capped_stream
from toricdesign.runtime.workers import LOCAL, Workers

if TYPE_CHECKING:
    from toricdesign.matroid.circuits.branches import Branch
    from toricdesign.matroid.symmetry import Group

# A stream may hold this many entries at once where that lets it use components or symmetry.
_STREAM_ENTRIES = 4_000_000
_QUICK_SUBSETS = 10**10
_MOST_STABILISER_EFFORT = 30
_INSTEAD_OF_LISTING = "--count, --max-support K"
_INSTEAD_OF_HOLDING = f"{_INSTEAD_OF_LISTING}, -o FILE"
_INSTEAD_OF_COUNTING = "--max-support K, a smaller design"
# An entry is a run and a value, held twice while blocks are joined. A large value is an object.
_BYTES_AN_ENTRY, _BYTES_A_LARGE_ENTRY = 6, 50


def _countable(rows: np.ndarray, max_support: int | None, force: bool, dual: bool) -> Tableau:
    limits.check_rows(len(rows), force)
    if not (force or dual) and hopeless_count(rows, max_support):
        limits.refuse("going through the circuits", _INSTEAD_OF_COUNTING)
    return _tableau(rows, dual)


def _tableau(rows: np.ndarray, dual: bool) -> Tableau:
    tableau = Tableau.of(rows)
    return tableau.dual() if dual else tableau


def _walkable(tableau: Tableau, most: int, force: bool) -> "Branch":
    """The root of the compiled walk, which holds a tableau for each element of a circuit."""
    from toricdesign.matroid.circuits.branches import Branch

    root = Branch(tableau, most)
    needed, limit = 8 * root.room * tableau.entries.size, limits.memory_limit() / 4
    work = f"a search for sets of up to {root.room:,} runs"
    limits.check_bytes(needed, limit, force, work, _INSTEAD_OF_COUNTING)
    return root


def _suits_orderly_generation(root: "Branch") -> bool:
    """It needs short circuits, and finds a stabiliser for each element of one before any task."""
    stabiliser = planning.STABILISER_PAIR * len(root.undecided) ** 2
    return not root.is_long and root.room * stabiliser < _MOST_STABILISER_EFFORT


class _Part(NamedTuple):
    """A component that needs the kernels, with its group if expanding orbits is the faster way."""

    root: "Branch"
    group: "Group | None"
    effort: float


class Listing:
    """A plan to list circuits, with estimates of their number, entries, bytes and core-seconds."""

    def __init__(
        self, tableau: Tableau, max_support: int | None, *, dual: bool = False, force: bool = False
    ) -> None:
        """`dual` says that the tableau is a design's dual, so that its circuits are cocircuits."""
        self.tableau, self.runs, self.dual = tableau, tableau.rank + tableau.corank, dual
        self.max_support, self.most = max_support, max_support or self.runs
        small: list[interpreted.Vector] = []
        self.parts: list[_Part] = []
        for component in tableau.components():
            found = interpreted.circuits(component, self.most) if component.corank else []
            if found is None:
                self.parts.append(self._plan(component, force))
            else:
                small += found
        self.small = sparse_blocks(small, self.runs)
        estimates = [part.root.estimate for part in self.parts]
        self.effort = sum(part.effort for part in self.parts)
        self.seconds = planning.in_seconds(self.effort)
        self.circuits = len(small) + sum(estimate.circuits for estimate in estimates)
        self.entries = sum(map(len, small)) + sum(estimate.entries for estimate in estimates)
        self.bytes = sum(
            e.entries * (_BYTES_AN_ENTRY if e.layers == 1 else _BYTES_A_LARGE_ENTRY)
            for e in estimates
        )

    def _plan(self, component: Tableau, force: bool) -> _Part:
        from toricdesign.matroid.circuits import circuit_plan
        from toricdesign.matroid.circuits.branches import Branch

        root = _walkable(component, self.most, force)
        effort = root.estimate.listing_effort
        if circuit_plan.may_expand(root) and _suits_orderly_generation(root):
            compact = Branch(component.renumbered(), self.most)
            group = circuit_plan.group_if_it_pays(compact)
            if group and circuit_plan.expansion_effort(compact, group) < effort / 2:
                return _Part(root, group, circuit_plan.expansion_effort(compact, group))
        return _Part(root, None, effort)

    @property
    def name(self) -> str:
        return f"about {limits.roughly(self.circuits)} {noun(self.dual)}s"

    def _time_limited(
        self, blocks: Iterable[Block], seconds: float, workers: Workers, force: bool
    ) -> Iterator[Block]:
        work = f"listing {self.name}"
        limits.check_seconds(seconds, workers, force, work, _INSTEAD_OF_LISTING)
        return capped_stream(blocks, *limits.cap_on(work, workers, force, _INSTEAD_OF_LISTING))

    def basis(self, workers: Workers, force: bool) -> CircuitBasis:
        """All the circuits, in memory."""
        found = (block for part in self.parts for block in self._blocks(part, workers))
        found_in_time = self._time_limited(found, self.seconds, workers, force)
        instead, limit = _INSTEAD_OF_HOLDING, limits.memory_limit()
        limits.check_bytes(self.bytes, limit, force, f"holding {self.name}", instead)
        blocks, held = list(self.small), 0
        for block in found_in_time:
            blocks.append(block)
            held += 2 * (block.supports.nbytes + block.values.nbytes)
            limits.check_bytes(held, limit, force, f"holding the {noun(self.dual)}s", instead)
        mixed = len(self.parts) + bool(self.small) > 1
        return CircuitBasis(self.runs, merged(blocks, sort=mixed), self.max_support, self.dual)

    def stream(self, workers: Workers, force: bool) -> Iterable[Block]:
        """Blocks, a few at a time in memory. Those of one size come in the standard order."""
        if self.entries <= _STREAM_ENTRIES:
            return self.basis(workers, force).blocks
        from toricdesign.matroid.circuits import circuit_plan

        root = _walkable(self.tableau, self.most, force)
        blocks = circuit_plan.list_blocks(root, self.runs, workers)
        seconds = planning.in_seconds(root.estimate.listing_effort)
        return self._time_limited(blocks, seconds, workers, force)

    def some_support(self, workers: Workers, force: bool) -> tuple[int, ...]:
        """The support of one circuit, or () if there is none. The first, if all have one size."""
        # Among very many, one is found long before the list would end.
        for block in self.stream(workers, force or self.entries > _STREAM_ENTRIES):
            return tuple(block.supports[0].tolist())
        return ()

    def _blocks(self, part: _Part, workers: Workers) -> Iterator[Block]:
        from toricdesign.matroid.circuits import circuit_plan
        from toricdesign.matroid.circuits.branches import Branch

        if part.group is None:
            yield from circuit_plan.list_blocks(part.root, self.runs, workers)
            return
        compact = Branch(part.root.tableau.renumbered(), self.most)
        names = np.array(part.root.tableau.elements)
        for first, lengths in circuit_plan.first_circuits(compact, part.group, workers):
            yield relabelled(circuit_plan.expanded(first, lengths, part.group), names, self.runs)


def plan_listing(
    rows: np.ndarray, max_support: int | None, force: bool, *, dual: bool = False
) -> Listing:
    """A plan for a job that need not hold or write every circuit. A hopeless one is refused."""
    return Listing(_countable(rows, max_support, force, dual), max_support, dual=dual, force=force)


def check_forecast(rows: np.ndarray, max_support: int | None, disk_bytes: int | None) -> None:
    """Refuse at once a list that plainly would not fit in memory, or in `disk_bytes` if given."""
    limits.check_rows(len(rows), False)
    limit = limits.memory_limit() if disk_bytes is None else disk_bytes
    circuits, entries = forecast(rows, max_support, limit / (_BYTES_AN_ENTRY * len(rows)))
    name = f"about {limits.roughly(circuits)} circuits"
    if disk_bytes is None:
        needed, work, instead = _BYTES_AN_ENTRY * entries, f"holding {name}", _INSTEAD_OF_HOLDING
    else:
        needed, work, instead = 2 * entries, f"writing {name} to disk", _INSTEAD_OF_LISTING
    limits.check_bytes(needed, limit, False, work, instead)


def list_circuits(
    rows: np.ndarray,
    max_support: int | None = None,
    *,
    workers: Workers = LOCAL,
    force: bool = False,
    dual: bool = False,
) -> CircuitBasis:
    """Every circuit, or every one with at most `max_support` rows.

    >>> list(list_circuits(np.array([[1], [2], [3]])))
    [(2, -1, 0), (3, 0, -1), (0, 3, -2)]
    >>> list(list_circuits(np.array([[1], [2], [3]]), dual=True))
    [(1, 2, 3)]
    """
    limits.check_rows(len(rows), force)
    if not (force or dual):
        check_forecast(rows, max_support, None)
    listing = Listing(_tableau(rows, dual), max_support, dual=dual, force=force)
    return listing.basis(workers, force)


def count_circuits(
    rows: np.ndarray,
    max_support: int | None = None,
    *,
    workers: Workers = LOCAL,
    force: bool = False,
    dual: bool = False,
) -> dict[int, int]:
    """How many circuits there are of each size, without storing them.

    >>> count_circuits(np.ones((1000, 1), int))
    {2: 499500}
    """
    tableau = _countable(rows, max_support, force, dual)
    most = min(max_support or len(rows), tableau.rank + 1)
    # No count exceeds the number of subsets small enough to be a circuit.
    bits = min(len(rows), (tableau.rank + 1) * len(rows).bit_length()) + 1
    rule = structure.CircuitRule()
    core, weights = structure.reduce(tableau, dict.fromkeys(range(len(rows)), 1 << bits), rule)
    total, large = rule.total, []
    for component in core.components():
        own = dict(enumerate(weights[element] for element in component.elements))
        component = component.renumbered()
        if (found := interpreted.circuits(component, most)) is None:
            large.append((component, own))
        else:
            total += sum(prod(own[e] for e in circuit) for circuit in found)
    if large:
        total += _count_compiled(large, most, workers, force, dual)
    return {size: n for size, n in enumerate(structure.coefficients(total, bits, most)) if n}


def _count_compiled(
    components: list[tuple[Tableau, dict[int, int]]],
    most: int,
    workers: Workers,
    force: bool,
    dual: bool,
) -> int:
    plans = [_plan_count(_walkable(part, most, force), weights) for part, weights in components]
    seconds = planning.in_seconds(sum(effort for effort, _ in plans))
    work = f"counting the {noun(dual)}s"
    with limits.time_limited(seconds, workers, force, work, _INSTEAD_OF_COUNTING):
        return sum(count(workers) for _, count in plans)


def _plan_count(root: "Branch", weights: dict[int, int]) -> tuple[float, Callable[[Workers], int]]:
    """The effort of a weighted count, with symmetry where it pays, and how to do it."""
    from toricdesign.matroid.circuits import circuit_plan, leader_count, long_circuits

    effort, group = root.estimate.effort, None
    if root.is_long and (plan := long_circuits.plan_if_it_pays(root, weights)):
        return plan.effort, partial(plan.weighted_count, weights)
    if _suits_orderly_generation(root):
        group = circuit_plan.group_if_it_pays(root, structure.colours(weights))
    if group:
        effort = circuit_plan.orbit_effort(root, group)
        equal_weights = len(set(weights.values())) == 1
        if equal_weights and (quick := leader_count.plan_if_it_pays(root, group, effort)):
            return quick.effort, partial(quick.weighted_count, weights[0])
    return effort, partial(circuit_plan.weighted_count, root, weights, group)


def _check_smallest(tableau: Tableau, enough: int) -> None:
    """Refuse early if the smallest circuits that random probes meet would not fit in memory."""
    from toricdesign.matroid.circuits.branches import Branch

    estimates = (Branch(tableau, most).estimate for most in range(1, enough + 1))
    entries = next((estimate.entries for estimate in estimates if estimate.entries), 0)
    work, limit = "holding the smallest circuits", limits.memory_limit()
    limits.check_bytes(_BYTES_AN_ENTRY * entries, limit, False, work, "fewer runs")


def smallest_circuits(
    rows: np.ndarray, *, workers: Workers = LOCAL, force: bool = False, dual: bool = False
) -> CircuitBasis:
    """The circuits of least support, if there is any circuit. No larger one is looked for."""
    limits.check_rows(len(rows), force)
    tableau = _tableau(rows, dual)
    enough = int(np.count_nonzero(tableau.entries, axis=0).min(initial=tableau.rank)) + 1
    if comb(len(rows), enough) > _QUICK_SUBSETS and not force:
        _check_smallest(tableau, enough)
    for most in range(1, enough + 1):
        if len(basis := Listing(tableau, most, dual=dual).basis(workers, force)):
            break
    return basis
