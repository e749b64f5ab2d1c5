"""The model of effort by which the engine chooses a plan and cuts it into tasks.

A checkpoint holds the sum of the first tasks of one plan. It can go on only if a later run chooses
the same plan and cuts the same tasks. So the numbers here are part of the checkpoint's format, and
are never refitted. If one changes, a half-done count starts again. No answer depends on them.

One unit of *effort* took about a second on one core when these formulas were written. Each has a
term for every loop of its kernel. Plans are compared and cut in effort alone. The price
`ENGINE_EFFORT` turns effort into the core-seconds of `runtime.work`, and a refit changes only that.
"""

from collections.abc import Callable
from math import comb, sqrt
from typing import TypeVar

from toricdesign.runtime import prices, work

R = TypeVar("R")


def in_seconds(effort: float) -> float:
    return effort * prices.ENGINE_EFFORT


def spend(effort: float) -> None:
    """Charge effort to the caps in force."""
    work.charge(in_seconds(effort))


def effort_left() -> float:
    """The effort that the tightest cap still allows."""
    return work.seconds_left() / prices.ENGINE_EFFORT


def attempt(effort: float, step: Callable[[], R]) -> R | None:
    """`work.attempt` with a cap in effort, which moves with the price of the trial's own steps.

    Exact linear algebra within a trial counts too, at its own prices. So a refit can still decide a
    trial that ends close to its cap, such as finding the group of thousands of runs.
    """
    return work.attempt(in_seconds(effort), step)


# Tasks

# A task is long enough to be worth handing out, and short enough to balance the workers.
_LEAST_TASK, _MOST_TASK = 0.008, 0.5
# Splitting a tableau of radicals costs some ten times as much.
_LEAST_TASK_WITH_RADICALS = 0.15
_HANDING_OUT = 0.002


def task_effort(total: float, rational: bool = True) -> float:
    """How much of the `total` effort to put in one task.

    With tasks of size t, handing them out takes total/t times `_HANDING_OUT`, and the last task
    keeps the other workers idle for t. The square root makes the sum of the two least. It does not
    depend on the workers, so a checkpoint or a cap means the same with any number.
    """
    least = _LEAST_TASK if rational else _LEAST_TASK_WITH_RADICALS
    return min(max(sqrt(total * _HANDING_OUT), least), _MOST_TASK)


# Circuits

PROBED_ENTRY = 2e-10  # one entry of a tableau, at one node of a random probe
EXPANDED_ENTRY = 4e-8  # one entry of a circuit, moved by one generator while its orbit is listed
SORTED_ENTRY = 2e-8  # the same while listed circuits are sorted into orbits
LEADER_COLUMN = 1.2e-8  # one column, at one node of `kernels.leader_walk`
LEADER_PREFIX = 3e-4  # extending one set that starts such a walk, in every way
LEADER_START_ENTRY = 2e-6  # storing one element of such a set
AVOIDED_SUBSET = 2e-3  # finding one orbit of subsets, and the branch of circuits that avoid it


def arithmetic(primes: int) -> int:
    """How many times slower a pivot is modulo this many primes than in plain doubles."""
    return 3 * primes or 1


def circuit_walk(nodes: float, columns: float, height: int, primes: int) -> float:
    """A walk whose pivots update `columns` columns in all, each with `height` entries."""
    return 3e-8 * nodes + (1.5e-9 + 1.5e-10 * height * arithmetic(primes)) * columns


def walked_column(height: int, primes: int) -> float:
    """One column that any walk has updated, with its part of the work at the node."""
    return 1e-8 + 3e-10 * height * arithmetic(primes)


def listing(walk: float, circuits: float, entries: float, layers: int) -> float:
    """A `walk` that also records and sorts its circuits, from one layer or from residues."""
    return walk + 4e-8 * circuits + (8e-9 if layers == 1 else 1e-7 * layers) * entries


# Bases

HELD_SUBSET = 1e-3  # finding one orbit of subsets, and the minor of the bases that hold it
MINOR_ENTRY = 1e-6  # one entry of a tableau, while the count of one of its minors is planned
BANDED_ENTRY = 1e-7  # one entry, in a row operation that prepares a sweep


def basis_walk(rank: int, corank: int, spare: int, special: float) -> float:
    """A walk that follows `spare` deletions, were every subset a basis.

    The last two levels are done in bulk, but only where every element left has the commonest
    weight. `special` is the share of the elements that have another.
    """
    size, short = rank + corank, min(rank, corank)
    node = 3e-8 + 3e-10 * rank * short
    if spare < corank:
        return min(comb(rank + max(spare - 1, 0), rank), 10**300) * node
    bulk = 1.2e-8 * size / short + 3e-9 * (size / short) ** 2 + 1e-9 * rank
    one_by_one = min(comb(size, short), 10**300) * special**2 * node
    return min(comb(size - 2, short - 2), 10**300) * bulk + one_by_one


def histogram(keys: int) -> float:
    """Adding up a walk's histogram in Python. The root is a rule of thumb for its filled lines."""
    return 1e-5 * min(keys, 10**300) ** 0.5


def sweep_set_up(size: int, rank: int, layers: float) -> float:
    return 1e-4 * size + 5e-8 * layers * size * rank**2


def sweep_state(width: int, layers: float) -> float:
    """Taking one state through one step of a sweep."""
    return layers * (2e-7 + 3e-9 * width**2)


def sweep_weight(bits: int) -> float:
    """Carrying one state's weight through one step, as a machine integer or as a long one."""
    return 3e-8 if bits < 63 else 2e-7 + 1e-10 * bits


def sample(rank: int) -> float:
    """The rank of one random subset, modulo one prime."""
    return 2e-7 * rank + 5e-10 * rank**3


# Symmetry

GROUP_SET_UP = 0.6  # finding a small group, which is mostly importing igraph
GROUP_PAIR = 1e-7  # one pair of points, while a group is found
STABILISER_PAIR = 3e-7  # the same for each stabiliser that orderly generation needs
COLOURED_PAIR = 3e-8  # one entry of the hat matrix, modulo one prime
CHECKED_PAIR = 1e-8  # checking that a generator keeps the colour of one pair
VERDICT = 2e-7  # starting the test of whether one set is the first of its orbit
VERDICT_STEP = 2e-8  # one step of that test, or one member of a group that it tries
ORBIT_CIRCUIT = 1e-7  # recording one circuit for that test


def graph_search(size: int, generators: int) -> float:
    """igraph refines a graph of `size` vertices and edges about once for each generator."""
    return 1e-4 + 5e-8 * (generators + 2) * size


def isomorphism_test(points: int) -> float:
    """igraph's search for the stabiliser of one set, or for a map from one set to another."""
    return 1e-4 + 8e-6 * points
