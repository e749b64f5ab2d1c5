"""The weighted sum over bases by one sweep through the elements, which remembers equal minors.

Deleting or contracting each of the first i elements leaves 2^i minors on the rest. Such a minor is
decided by the subspace that the contracted elements share with the span of the rest, so few of them
differ where that span is narrow. The sweep keeps one *state* for each such subspace, with the total
weight of the ways to reach it.

Row operations make each coordinate start at an element of its own, and end at one of its own. The
coordinates that are *open* at an element, having started and not ended, then hold every state.

The *width* after i elements is the dimension that their span shares with the span of the rest. The
order of the elements is chosen to keep it small. Floats are used there, since they only choose the
order. Importing this imports numba.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from math import comb
from typing import NamedTuple

import numpy as np

from toricdesign.matroid import linalg, planning
from toricdesign.matroid.counting.minors import Minor
from toricdesign.matroid.kernels.minor_states import NONE, States, Step, successors
from toricdesign.matroid.kernels.vectors import LANES
from toricdesign.matroid.primes import primes_past, residues
from toricdesign.matroid.tableau import Tableau
from toricdesign.matroid.walking import InexactError, exactly
from toricdesign.runtime.progress import Overrun
from toricdesign.runtime.workers import stop_flag

# States past this much memory are swept in two halves, which forgoes merging between the halves.
_MOST_BYTES = 200_000_000
_STATES_BETWEEN_PAUSES = 20_000
# Wider sweeps would have too many states.
_MOST_WIDTH = 16
_MOST_ELEMENTS = 1100
_STARTS = 8


class Order(NamedTuple):
    """The elements in the order of a sweep, and the width after each."""

    elements: tuple[int, ...]
    widths: tuple[int, ...]

    def states(self, settled: int = 0) -> list[int]:
        """A forecast of the states after each element, once the first `settled` are decided.

        A state of width w is spanned by fewer than w of the elements so far, and a step at most
        doubles the states. Dense designs come near this figure. Sparse ones stay far below it.
        """
        counts = [1]
        for passed, width in enumerate(self.widths[settled:], 1):
            counts.append(min(2 * counts[-1], 1 + sum(comb(passed, k) for k in range(width))))
        return counts[1:]


def _orthonormal(tableau: Tableau) -> np.ndarray:
    """One row for each element, in orthonormal columns."""
    vectors = (tableau if tableau.rank <= tableau.corank else tableau.dual()).vectors()
    return np.linalg.qr(np.array(vectors / abs(vectors).max(), float))[0]


def _greedy(ties: np.ndarray, first: int) -> list[int]:
    """Take next the element that most lowers the ties between those taken and the rest."""
    order, change = [first], ties.sum(axis=1)
    while len(order) < len(ties):
        change -= 2 * ties[order[-1]]
        change[order[-1]] = np.inf
        order.append(int(change.argmin()))
    return order


def _ranks(vectors: np.ndarray) -> np.ndarray:
    """The rank of the first 0, 1, … rows, by Gram–Schmidt."""
    rest, raises = vectors.copy(), np.zeros(len(vectors) + 1, int)
    row = 0
    while len(ahead := np.flatnonzero(np.square(rest[row:]).sum(axis=1) > 1e-18)):
        row += int(ahead[0])
        unit = rest[row] / np.linalg.norm(rest[row])
        row += 1
        rest[row:] -= np.outer(rest[row:] @ unit, unit)
        raises[row] = 1
    return np.cumsum(raises)


def _widths(vectors: np.ndarray) -> tuple[int, ...]:
    shared = _ranks(vectors) + _ranks(vectors[::-1])[::-1] - vectors.shape[1]
    return tuple(np.maximum(shared[1:], 0).tolist())


def _plainly_wide(hat: np.ndarray, order: Sequence[int]) -> bool:
    """The width is the rank of a block of the hat matrix, so a part of the block bounds it."""
    first, second = np.array_split(np.array(order), 2)
    block = hat[np.ix_(first[-3 * _MOST_WIDTH :], second[: 3 * _MOST_WIDTH])]
    return bool(np.linalg.matrix_rank(block, 1e-9) > _MOST_WIDTH)


def narrow_order(tableau: Tableau) -> Order | None:
    """The best of a few orders, or None if all are wide.

    The squared entries of the hat matrix say how closely two elements are tied, so orders that keep
    tied elements together are tried, as is the order given.
    """
    size = tableau.rank + tableau.corank
    if size > _MOST_ELEMENTS or not tableau.entries.size:
        return None
    vectors, names = _orthonormal(tableau), tableau.elements
    hat = vectors @ vectors.T
    ties = np.round(1e8 * np.square(hat))  # Rounded, so that equal ties are broken alike anywhere.
    np.fill_diagonal(ties, 0)
    firsts = sorted({k * (size - 1) // (_STARTS - 1) for k in range(_STARTS)})
    found = []
    for order in [list(range(size)), *(_greedy(ties, first) for first in firsts)]:
        if not _plainly_wide(hat, order) and max(widths := _widths(vectors[order])) <= _MOST_WIDTH:
            elements = tuple(names[i] for i in order)
            found += [Order(elements, widths), Order(elements[::-1], (*widths[-2::-1], 0))]
    return min(found, key=lambda order: sum(order.states()), default=None)


def _clear(matrix: np.ndarray, rows: list[int], columns: range, prime: int) -> dict[int, int]:
    """Give each row a first column of its own, by subtracting only rows listed before it."""
    firsts, left = {}, np.array(rows, int)
    for j in columns:
        if len(filled := left[matrix[left, j] != 0]):
            planning.spend(planning.BANDED_ENTRY * (len(filled) - 1) * len(columns))
            linalg.clear_modulo(matrix, filled, j, prime)
            firsts[int(filled[0])], left = j, left[left != filled[0]]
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


def weight_bits(minor: Minor) -> int:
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
        planning.spend(len(found[part]) * planning.sweep_state(step.width, layers))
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


class _Front(NamedTuple):
    """The states after some steps, their weights, and a guess at their `share` of the work."""

    passed: int
    records: np.ndarray
    values: np.ndarray
    share: float

    def halves(self) -> list["_Front"]:
        middle = len(self.records) // 2
        return [
            _Front(self.passed, self.records[half], self.values[half], self.share / 2)
            for half in (slice(middle), slice(middle, None))
        ]


def _sum(minor: Minor, order: Sequence[int], steps: list[Step], stop: np.ndarray) -> int:
    bits = weight_bits(minor)
    one = np.ones(1, np.int64 if bits < 63 else object)
    pending = [_Front(passed=0, records=np.zeros((1, 1), np.int64), values=one, share=1.0)]
    total, overrun = 0, Overrun("sweeping through the runs")
    while pending and not stop[0]:
        overrun.reach(1 - sum(front.share for front in pending))
        front = pending.pop()
        states, steps_left = len(front.records), len(steps) - front.passed
        if not steps_left:
            total += int(front.values.sum())
        elif states > 1 and front.records.nbytes + states * bits // 8 > _MOST_BYTES:
            pending += front.halves()
        else:
            planning.spend(states * planning.sweep_weight(bits))
            after, found = _advance(front.records, steps[front.passed], stop)
            values = _carry(front.values, found, len(after), minor, order[front.passed])
            share = front.share - front.share / steps_left
            pending.append(_Front(front.passed + 1, after, values, share))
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
