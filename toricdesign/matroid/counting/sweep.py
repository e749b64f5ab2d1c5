"""The weighted sum over bases by one sweep through the elements, which remembers equal minors.

Deleting or contracting each of the first i elements leaves 2^i minors on the rest. Such a minor is
decided by the subspace that the contracted elements share with the span of the rest, so few of them
differ where that span is narrow. The sweep keeps one *state* for each such subspace, with the total
weight of the ways to reach it. Importing this imports numba.

Row operations make each coordinate start at an element of its own, and end at one of its own. The
coordinates that are *open* at an element, having started and not ended, then hold every state.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from toricdesign.matroid.counting.minors import Minor
from toricdesign.matroid.kernels.minor_states import NONE, States, Step, successors
from toricdesign.matroid.kernels.pivoting import InexactError, exactly
from toricdesign.matroid.kernels.vectors import LANES
from toricdesign.matroid.primes import primes_past, residues
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime.progress import Overrun
from toricdesign.runtime.work import charge
from toricdesign.runtime.workers import stop_flag

# States past this much memory are swept in two halves, which forgoes merging between the halves.
_MOST_BYTES = 200_000_000
_STATES_BETWEEN_PAUSES = 20_000


def _clear(matrix: np.ndarray, rows: list[int], columns: range, prime: int) -> dict[int, int]:
    """Give each row a first column of its own, by subtracting only rows listed before it."""
    firsts, left = {}, np.array(rows, int)
    for j in columns:
        if len(filled := left[matrix[left, j] != 0]):
            lead, others = filled[0], filled[1:]
            charge(1e-7 * len(others) * len(columns))
            crossed = matrix[others] * matrix[lead, j] - np.outer(matrix[others, j], matrix[lead])
            matrix[others] = crossed % prime
            firsts[int(lead)], left = j, left[left != lead]
    return firsts


def _banded(vectors: np.ndarray, prime: int) -> tuple[np.ndarray, list[tuple[int, int]]]:
    """The vectors as columns in the shortest rows, and each row's start and end, by its end."""
    matrix, columns = vectors.T.astype(np.int64).astype(object), range(len(vectors))
    starts = _clear(matrix, list(range(len(matrix))), columns, prime)
    if len(starts) < len(matrix):
        raise InexactError
    # Subtracting a row that starts later moves no start.
    ends = _clear(matrix, list(reversed(starts)), columns[::-1], prime)
    rows = list(reversed(ends))
    return matrix[rows].astype(float), [(starts[i], ends[i]) for i in rows]


def _steps(tableau: Tableau, order: Sequence[int], primes: Sequence[int]) -> list[Step]:
    primes = primes or primes_past(tableau.minor_bound())
    vectors = tableau.vectors()[np.searchsorted(tableau.elements, order)]
    layers = zip(residues(vectors, primes), map(int, primes), strict=True)
    matrices, (spans, *other_spans) = zip(*(_banded(*layer) for layer in layers), strict=True)
    if any(other != spans for other in other_spans):
        raise InexactError
    steps = []
    for i in range(len(order)):
        rows = [k for k, (start, end) in enumerate(spans) if start <= i <= end]
        vector = np.zeros((len(primes), max(-(-len(rows) // LANES), 1) * LANES))
        vector[:, : len(rows)] = [matrix[rows, i] for matrix in matrices]
        opened = next((place for place, k in enumerate(rows) if spans[k][0] == i), len(rows))
        closes = int(bool(rows) and spans[rows[0]][1] == i)
        steps.append(Step(vector, np.array(primes, float), len(rows), opened, closes))
    return steps


def state_seconds(width: int, layers: float) -> float:
    """The work of taking one state through one step."""
    return layers * (2e-7 + 3e-9 * width**2)


def weight_seconds(minor: Minor) -> float:
    """The work of carrying one state's weight through one step."""
    bits = _weight_bits(minor)
    return 3e-8 if bits < 63 else 2e-7 + 1e-10 * bits


def _weight_bits(minor: Minor) -> int:
    """A bound on the length of a state's weight: that of its ways, times the heaviest way."""
    rule, rank, corank = minor.rule(), minor.tableau.rank, minor.tableau.corank
    kept = sorted((rule.as_coloop(w) - 1).bit_length() for w in minor.weights.values())
    lost = sorted((rule.as_loop(w) - 1).bit_length() for w in minor.weights.values())
    return minor.size + sum(kept[corank:]) + sum(lost[rank:])


def _advance(records: np.ndarray, step: Step, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The states after a step, and for each old one the numbers of its two successors."""
    layers, most = len(step.primes), 2 * len(records)
    length = 1 + layers * ((step.width - step.closes) ** 2 // 4)
    table = np.full(1 << (3 * most // 2).bit_length(), NONE, np.int32)
    states = States(np.empty((most, length), np.int64), table, np.zeros(1, np.int64))
    rows = np.zeros((layers * (step.width + 1), step.vector.shape[1]))
    found = np.full((len(records), 2), NONE, np.int32)
    for first in range(0, len(records), _STATES_BETWEEN_PAUSES):
        part = slice(first, first + _STATES_BETWEEN_PAUSES)
        charge(len(found[part]) * state_seconds(step.width, layers))
        if not stop[0] and not successors(records[part], step, states, rows, found[part]):
            raise InexactError
    return states.records[: states.used[0]], found


def _scaled(values: np.ndarray, factor: int) -> np.ndarray:
    """Python multiplies by a long power of two far more slowly than it shifts."""
    if factor == 1:
        return values
    return values << factor.bit_length() - 1 if factor.bit_count() == 1 else values * factor


def _carry(
    values: np.ndarray, found: np.ndarray, count: int, minor: Minor, element: int
) -> np.ndarray:
    """The weights of the `count` states after a step, from those of the states before it."""
    rule, weight = minor.rule(), minor.weights[element]
    can_contract, can_delete = found.T != NONE
    sums = np.zeros(count, values.dtype)
    for among, side, factor in (
        (can_contract & can_delete, 0, weight[0]),
        (can_contract & can_delete, 1, weight[1]),
        (can_contract & ~can_delete, 0, rule.as_coloop(weight)),
        (can_delete & ~can_contract, 1, rule.as_loop(weight)),
    ):
        np.add.at(sums, found[among, side], _scaled(values[among], factor))
    return sums


def _sum(minor: Minor, order: Sequence[int], steps: list[Step], stop: np.ndarray) -> int:
    bits, seconds = _weight_bits(minor), weight_seconds(minor)
    start = np.zeros((1, 1), np.int64), np.ones(1, np.int64 if bits < 63 else object)
    pending = [(0, *start, 1.0)]  # The last number is a guess at the entry's share of the work.
    total, overrun = 0, Overrun("sweeping through the runs")
    while pending and not stop[0]:
        overrun.reach(1 - sum(entry[-1] for entry in pending))
        i, records, values, share = pending.pop()
        if i == len(steps):
            total += int(values.sum())
        elif len(records) > 1 and records.nbytes + len(records) * bits // 8 > _MOST_BYTES:
            halves = slice(len(records) // 2), slice(len(records) // 2, None)
            pending += [(i, records[half], values[half], share / 2) for half in halves]
        else:
            charge(len(records) * seconds)
            after, found = _advance(records, steps[i], stop)
            values = _carry(values, found, len(after), minor, order[i])
            pending.append((i + 1, after, values, share - share / (len(steps) - i)))
    return total


def sweep_sum(minor: Minor, order: Sequence[int], stop: np.ndarray) -> int:
    """The minor's sum, taking its elements in the given order."""
    tableau = minor.tableau.in_lowest_terms()

    def job(primes: Sequence[int]) -> int:
        return _sum(minor, order, _steps(tableau, order, primes), stop)

    return minor.factor * exactly(tableau, job)


def state_counts(tableau: Tableau, order: Sequence[int]) -> Iterator[int]:
    """The number of states after each element, found by sweeping without weights."""
    records = np.zeros((1, 1), np.int64)
    for step in exactly(tableau, partial(_steps, tableau, order)):
        records = _advance(records, step, stop_flag())[0]
        yield len(records)
