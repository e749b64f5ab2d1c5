"""A Gröbner basis of the toric ideal in sympy alone, by saturation.

The binomials of a lattice basis of the kernel generate an ideal whose saturation by the product
of the indeterminates is the toric ideal. For a homogeneous ideal, dividing a reverse lexicographic
Gröbner basis by its last indeterminate saturates by that one (Sturmfels, *Gröbner bases and convex
polytopes*, chapter 12). An extra indeterminate, last of all, makes every binomial homogeneous.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations
from math import inf
from time import monotonic
from typing import Any

import numpy as np
from sympy import QQ
from sympy.polys.groebnertools import groebner
from sympy.polys.orderings import MonomialOrder
from sympy.polys.rings import PolyRing

from toricdesign.algebra.notation import halves
from toricdesign.algebra.term_order import GREVLEX, TermOrder
from toricdesign.matroid.linalg import integer_relations, relations
from toricdesign.runtime import prices
from toricdesign.runtime.progress import progress
from toricdesign.runtime.work import charge

Vector = tuple[int, ...]

_MOST_SEEDS = 120
# Charging for each key would take longer than finding it.
_KEYS_PER_CHARGE = 256


class _TimedOrder(MonomialOrder):
    """A term order that remembers its keys, counts the work, and heeds a deadline.

    Buchberger's algorithm spends most of its time asking for keys, and sympy offers no other way to
    measure or interrupt it. After the deadline, a call raises TimeoutError.
    """

    is_global = True

    def __init__(self, key: TermOrder, deadline: float) -> None:
        self.key, self.deadline = key, deadline
        self.keys: dict[Vector, Any] = {}
        self.calls = 0

    def __call__(self, monomial: Vector) -> Any:
        if self.calls % _KEYS_PER_CHARGE == 0:
            charge(_KEYS_PER_CHARGE * prices.SYMPY_KEY)
            if monotonic() > self.deadline:
                raise TimeoutError
        self.calls += 1
        if monomial not in self.keys:
            self.keys[monomial] = self.key(monomial)
        return self.keys[monomial]

    # sympy shares rings whose orders are equal, and another call has another deadline.
    __eq__ = object.__eq__
    __hash__ = object.__hash__


def lattice_basis(rows: np.ndarray) -> list[Vector]:
    """Short vectors of which every integer kernel vector is an integer combination."""
    fundamental = relations(rows)
    own = (fundamental != 0) & ((fundamental != 0).sum(axis=0) == 1)
    # The fundamental circuits are a lattice basis if each has a ±1 where all the others have 0.
    if (own & (abs(fundamental) == 1)).any(axis=1).all():
        return list(map(tuple, fundamental.tolist()))
    return list(map(tuple, integer_relations(rows).tolist()))


def groebner_by_saturation(
    lattice: Sequence[Vector], order: TermOrder = GREVLEX, seconds: float = inf
) -> list[Vector]:
    """The reduced Gröbner basis of a lattice's ideal, with the leading terms positive.

    Raises TimeoutError after `seconds` by the clock, which is for a user's own timeout.
    """
    if not lattice:
        return []
    runs, deadline = len(lattice[0]), monotonic() + seconds
    vectors = [(*u, -sum(u)) for u in lattice]
    # An indeterminate that only one basis vector involves needs no saturation. Along a path of
    # moves its exponent changes in one direction only, so it is never negative on the way.
    shared = {i for i in range(runs + 1) if sum(u[i] != 0 for u in vectors) > 1}
    vectors = _with_short_sums(vectors)
    steps = _enough_to_invert(shared, vectors)
    with progress("saturating", len(steps) + 1) as advance:
        for last in steps:
            vectors = _basis_with_last(vectors, last, _TimedOrder(GREVLEX, deadline))
            advance(1)
        return _basis_with_last([u[:runs] for u in vectors], runs - 1, _TimedOrder(order, deadline))


def _with_short_sums(vectors: list[Vector]) -> list[Vector]:
    """Add sums and differences that are as short. The ideal then starts near its saturation."""
    found = dict.fromkeys(map(_upward, vectors))
    for _ in range(3):
        for u, v in combinations(list(found), 2):
            for sign in (1, -1):
                w = _upward(tuple(a + sign * b for a, b in zip(u, v, strict=True)))
                if _length(w) <= max(_length(u), _length(v)) and len(found) < _MOST_SEEDS:
                    found[w] = None
    return list(found)


def _length(vector: Vector) -> int:
    return sum(map(abs, vector))


def _upward(vector: Vector) -> Vector:
    return max(vector, tuple(-x for x in vector))


def _enough_to_invert(wanted: set[int], vectors: list[Vector]) -> list[int]:
    """A few indeterminates whose inverses make the wanted ones invertible modulo the binomials.

    If one monomial of a binomial is invertible, so is the other. Saturating by these is enough.
    """
    sides = [[{i for i, k in enumerate(half) if k} for half in halves(u)] for u in vectors]

    def invertible(chosen: Iterable[int]) -> set[int]:
        units, size = set(chosen), -1
        while len(units) > size:
            size = len(units)
            units.update(*(a | b for a, b in sides if a <= units or b <= units))
        return units

    chosen: list[int] = []
    while left := sorted(wanted - invertible(chosen)):
        chosen.append(max(left, key=lambda i: len(invertible([*chosen, i]))))
    return chosen


def _basis_with_last(vectors: list[Vector], last: int, term_order: _TimedOrder) -> list[Vector]:
    """A Gröbner basis with indeterminate `last` smallest. As vectors, it loses common factors."""
    size = len(vectors[0])
    order = [*range(last), *range(last + 1, size), last]
    ring = PolyRing([f"x{i}" for i in order], QQ, term_order)
    sides = (halves([u[i] for i in order]) for u in vectors)
    basis = groebner([ring({positive: 1, negative: -1}) for positive, negative in sides], ring)
    differences = (np.subtract(*np.array(f.monoms(), object)) for f in basis)
    return list(dict.fromkeys(tuple(u[np.argsort(order)]) for u in differences))
