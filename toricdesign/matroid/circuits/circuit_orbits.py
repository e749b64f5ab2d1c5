"""The orbits of the circuits under the symmetry group."""

from typing import TYPE_CHECKING

import numpy as np

from toricdesign.matroid import limits, planning
from toricdesign.matroid.circuits.circuit_basis import Block, CircuitBasis, are_long
from toricdesign.matroid.circuits.enumeration import Listing, plan_listing
from toricdesign.matroid.symmetry import Group, beyond_any_group, orbit_labels, tableau_group
from toricdesign.runtime.progress import progress
from toricdesign.runtime.workers import Workers

if TYPE_CHECKING:
    from toricdesign.matroid.circuits.branches import Branch

# Up to here it is quicker to list the circuits and sort them into orbits.
_MOST_LISTED, _MOST_LISTED_LONG = 5000, 100_000
_INSTEAD = "--count alone, --max-support K"


def circuit_orbits(
    rows: np.ndarray, max_support: int | None, workers: Workers, force: bool, dual: bool = False
) -> tuple[int, CircuitBasis, tuple[int, ...]]:
    """The group's order, a circuit of each orbit, and each orbit's length.

    The circuit is the orbit's first, except among very many long circuits.
    """
    listing = plan_listing(rows, max_support, force, dual=dual)
    long = are_long(listing.circuits, listing.entries, listing.tableau.corank)
    if listing.circuits <= (_MOST_LISTED_LONG if long else _MOST_LISTED):
        group = tableau_group(listing.tableau)
        found = [_sort_into_orbits(block, group) for block in listing.basis(workers, force).blocks]
    elif long:
        group, found = _generate_long(listing, workers, force)
    else:
        group, found = _generate(listing, workers, force)
    first = CircuitBasis(len(rows), tuple(block for block, _ in found), max_support, dual)
    return group.order, first, tuple(n for _, lengths in found for n in lengths.tolist())


def _sort_into_orbits(block: Block, group: Group) -> tuple[Block, np.ndarray]:
    keys, kind = block.keys(group.points), block.supports.dtype
    images = np.empty((len(group.generators), len(keys)), np.intp)
    with progress("sorting into orbits", len(images)) as advance:
        for places, generator in zip(images, group.generators, strict=True):
            moved = Block(np.sort(generator[block.supports], axis=1).astype(kind), block.values)
            places[:] = np.searchsorted(keys, moved.keys(group.points))
            advance(1)
    first, lengths = np.unique(orbit_labels(images), return_counts=True)
    return block.take(first), lengths


def _unless_hopeless(
    listing: Listing, workers: Workers, force: bool
) -> tuple["Branch", Group, str]:
    """The walk's root, the group, and the work's name. A hopeless job is refused first."""
    from toricdesign.matroid.circuits.branches import Branch

    root, work = Branch(listing.tableau, listing.most), f"classifying {listing.name}"
    if beyond_any_group(root.estimate.effort, listing.runs):
        limits.check_seconds(
            planning.in_seconds(root.estimate.effort), workers, force, work, _INSTEAD
        )
    return root, tableau_group(listing.tableau), work


def _generate_long(
    listing: Listing, workers: Workers, force: bool
) -> tuple[Group, list[tuple[Block, np.ndarray]]]:
    from toricdesign.matroid.circuits import long_circuits

    root, group, work = _unless_hopeless(listing, workers, force)
    orbits = listing.circuits / min(group.order, 10**300)
    testing = orbits * planning.isomorphism_test(listing.runs)
    sorting = planning.SORTED_ENTRY * listing.entries * len(group.generators)
    if listing.effort + sorting < testing:  # The group is too small to be worth its tests.
        return group, [_sort_into_orbits(b, group) for b in listing.basis(workers, force).blocks]
    plan = long_circuits.Avoidance.cheapest(root, group)
    effort = plan.effort * long_circuits.SLOWER_THAN_COUNTING + testing * workers.count
    with limits.time_limited(planning.in_seconds(effort), workers, force, work, _INSTEAD):
        return group, long_circuits.long_orbits(plan, group, workers)


def _generate(
    listing: Listing, workers: Workers, force: bool
) -> tuple[Group, list[tuple[Block, np.ndarray]]]:
    from toricdesign.matroid.circuits import circuit_plan

    root, group, work = _unless_hopeless(listing, workers, force)
    effort = circuit_plan.orbit_effort(root, group)
    needed = (listing.bytes + 100 * listing.circuits) / circuit_plan.usual_orbit(root, group)
    with limits.time_limited(planning.in_seconds(effort), workers, force, work, _INSTEAD):
        limits.check_bytes(needed, limits.memory_limit(), force, work, _INSTEAD)
        return group, circuit_plan.first_circuits(root, group, workers)
