"""The two walks in plain Python, for jobs that end sooner than numba could be imported.

They follow `kernels.circuit_walk` and `kernels.basis_walk`, where the reasons are given. A column
here is a kernel vector with a scale of its own, so a pivot skips the columns that it leaves alone.
"""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextvars import Context
from math import comb, gcd, inf
from typing import TypeVar

from toricdesign.matroid.fields.radical import ratio
from toricdesign.matroid.structure import SpanningRule
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime import prices
from toricdesign.runtime.work import Meter, attempt, capped, charge

R = TypeVar("R")
# A kernel vector, by element, without its zeros.
Vector = dict[int, int]

# A job with many subsets looks too large, but gets a brief try, since a sparse matrix may end soon.
_ONE_JOB_SECONDS, _BRIEF_TRY_SECONDS = 0.31, 0.019
_MANY_SUBSETS = 400_000
_MOST_RANK = 200
# Touching a radical costs as much as touching this many integers.
_INTEGERS_PER_RADICAL = 20
# Numba is imported only once. So when this process has interpreted for as long as that takes, every
# further job goes to the kernels.
_this_process = Meter(cap=1.25, message="")


def kernels_loaded() -> bool:
    return "toricdesign.matroid.kernels.pivoting" in sys.modules


def _allowed_seconds(tableau: Tableau, depth: int) -> float:
    """The cap on interpreting a walk through sets of up to `depth` elements."""
    if kernels_loaded() or _this_process.spent > _this_process.cap or tableau.rank > _MOST_RANK:
        return 0
    elements = tableau.rank + tableau.corank
    looks_small = comb(elements, min(depth, elements)) < _MANY_SUBSETS
    return _ONE_JOB_SECONDS if looks_small else _BRIEF_TRY_SECONDS


def _entry_seconds(tableau: Tableau) -> float:
    return prices.INTERPRETED_ENTRY * (1 if tableau.is_rational else _INTEGERS_PER_RADICAL)


def _if_small(tableau: Tableau, depth: int, walk: Callable[[], R]) -> R | None:
    """The result of a walk, or None if the kernels had better do it.

    The walk stands in for importing numba, which no cap counts. It runs apart from the caller's
    caps too, since what fits under them must not depend on what this process has imported.
    """
    seconds = _allowed_seconds(tableau, depth) - tableau.entries.size * _entry_seconds(tableau)

    def metered() -> R | None:
        with capped(inf) as meter:
            result = attempt(seconds, walk)
        _this_process.spent += meter.spent
        return result

    return Context().run(metered) if seconds >= 0 else None


def _columns(tableau: Tableau) -> list[tuple[int, Vector]]:
    """Vectors of ints, or over a larger field of Fractions and Radicals."""
    columns = [
        (j, {j: -tableau.scale} | {i: x for i, x in zip(tableau.basic, column, strict=True) if x})
        for j, column in zip(tableau.others, tableau.entries.T.tolist(), strict=True)
    ]
    if tableau.is_rational:
        return columns
    return [(j, {i: ratio(x, tableau.scale) for i, x in u.items()}) for j, u in columns]


def _eliminate_integers(vector: Vector, lead: Vector, element: int) -> Vector:
    """A combination of the two vectors that is zero at `element`, with coprime entries."""
    common = gcd(lead[element], vector[element])
    p, c = lead[element] // common, vector[element] // common
    mixed = {i: p * x for i, x in vector.items()}
    for i, x in lead.items():
        mixed[i] = mixed.get(i, 0) - c * x
    common = gcd(*mixed.values())
    return {i: x // common for i, x in mixed.items() if x}


def _eliminate_radicals(vector: Vector, lead: Vector, element: int) -> Vector:
    """The same by division in the field, since radicals have no greatest common divisor."""
    factor, mixed = ratio(vector[element], lead[element]), dict(vector)
    for i, x in lead.items():
        mixed[i] = mixed.get(i, 0) - factor * x
    return {i: x for i, x in mixed.items() if x}


def _pivot(
    columns: list[tuple[int, Vector]], taken: frozenset[int], entry_seconds: float
) -> list[tuple[int, Vector]]:
    """Take the first column's element into a row that is not taken."""
    element, lead = columns[0]
    leaving = next(i for i in lead if i not in taken and i != element)
    result, touched = [(leaving, lead)], 20 + 4 * len(columns)  # The lists count as entries too.
    eliminate = _eliminate_integers if isinstance(lead[leaving], int) else _eliminate_radicals
    for j, vector in columns[1:]:
        if leaving in vector:
            vector = eliminate(vector, lead, leaving)
            touched += 3 * len(vector) + 3
        result.append((j, vector))
    charge(touched * entry_seconds)
    return result


def circuits(tableau: Tableau, most: int) -> list[Vector] | None:
    """The circuits with at most `most` elements, not normalised. None if it is not small."""
    entry_seconds = _entry_seconds(tableau)

    def visit(columns: list[tuple[int, Vector]], taken: frozenset[int]) -> Iterator[Vector]:
        live = []
        for j, vector in columns:
            if len(vector.keys() - taken) > 1:
                live.append((j, vector))
            elif len(vector) == len(taken) + 1:
                yield vector
        if not live or len(taken) + 1 >= most:
            return
        branches = len(live)
        if taken:
            row = min(taken, key=lambda i: sum(i in vector for _, vector in live))
            live.sort(key=lambda column: row not in column[1])
            branches = sum(row in vector for _, vector in live)
            charge(len(taken) * len(live) // 2 * entry_seconds)
        for first, (j, vector) in enumerate(live[:branches]):
            if first < len(live) - 1:
                yield from visit(_pivot(live[first:], taken, entry_seconds), taken | {j})
            elif taken <= vector.keys() and len(vector) <= most:
                yield vector

    depth = min(most, tableau.rank + 1)
    return _if_small(tableau, depth, lambda: list(visit(_columns(tableau), frozenset())))


def spanning_sum(
    tableau: Tableau, weights: Mapping[int, tuple[int, int]], rule: SpanningRule, spare: int
) -> int | None:
    """The weighted sum over bases, with at most `spare` deletions. None if it is not small."""
    entry_seconds = _entry_seconds(tableau)

    def visit(
        columns: list[tuple[int, Vector]], taken: frozenset[int], rows: set[int], spare: int
    ) -> int:
        live, total, weight = [], 0, 1
        for j, vector in columns:
            if rows.isdisjoint(vector):
                weight *= rule.as_loop(weights[j])
            else:
                live.append((j, vector))
        for first, (j, _) in enumerate(live[:spare]):
            below = _pivot(live[first:], taken, entry_seconds)
            rest = visit(below, taken | {j}, rows - {below[0][0]}, spare - first)
            total += weight * weights[j][0] * rest
            weight *= weights[j][1]
        for i in rows:
            weight *= rule.as_coloop(weights[i])
        return total + weight

    depth = min(spare, tableau.rank) if spare < tableau.corank else spare
    return _if_small(
        tableau, depth, lambda: visit(_columns(tableau), frozenset(), set(tableau.basic), spare)
    )
