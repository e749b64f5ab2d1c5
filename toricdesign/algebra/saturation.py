"""A Gröbner basis of the toric ideal in sympy alone, by saturation.

The binomials of a lattice basis of the kernel generate an ideal whose saturation by the product
of the indeterminates is the toric ideal. For a homogeneous ideal, dividing a reverse lexicographic
Gröbner basis by its last indeterminate saturates by that one (Sturmfels, *Gröbner bases and convex
polytopes*, chapter 12). An extra indeterminate, last of all, makes every binomial homogeneous.
"""

from collections.abc import Sequence

import numpy as np
from sympy import QQ, ZZ, grevlex
from sympy.polys.groebnertools import groebner
from sympy.polys.matrices import DomainMatrix
from sympy.polys.rings import PolyRing

from toricdesign.algebra.binomials import halves
from toricdesign.matroid.linalg import relations
from toricdesign.runtime.progress import progress

Vector = tuple[int, ...]


def lattice_basis(rows: np.ndarray) -> list[Vector]:
    """Short vectors of which every integer kernel vector is an integer combination."""
    fundamental = relations(rows)
    own = (fundamental != 0) & ((fundamental != 0).sum(axis=0) == 1)
    if (own & (abs(fundamental) == 1)).any(axis=1).all():  # Each has a 1 where the rest have 0.
        return list(map(tuple, fundamental.tolist()))
    runs, width = rows.shape
    work = np.hstack([rows.astype(object), np.eye(runs, dtype=np.int64)])
    for column in range(width):  # Euclid's algorithm leaves one row that is not 0 here. Drop it.
        while len(live := np.flatnonzero(work[:, column])) > 1:
            least = live[abs(work[live, column]).argmin()]
            others = live[live != least]
            work[others] -= np.outer(work[others, column] // work[least, column], work[least])
        work = np.delete(work, live, axis=0)
    reduced = DomainMatrix.from_list(work[:, width:].tolist(), ZZ).lll()
    return [tuple(map(int, vector)) for vector in reduced.to_list()]


def groebner_by_saturation(lattice: Sequence[Vector]) -> list[Vector]:
    """The reduced graded reverse lexicographic basis of a lattice's ideal, leading terms positive."""
    if not lattice:
        return []
    runs = len(lattice[0])
    vectors = [(*u, -sum(u)) for u in lattice]
    # A run that only one move touches goes straight from its start to its end along a path of
    # moves, and so is never negative on the way. It needs no saturation.
    mixed = [i for i, entries in enumerate(zip(*vectors, strict=True)) if sum(map(bool, entries)) > 1]
    with progress("saturating", len(mixed) + 1) as advance:
        for last in [*(i for i in mixed if i != runs), runs]:
            vectors = _basis_with_last(vectors, last)
            advance(1)
    return _basis_with_last([u[:runs] for u in vectors], runs - 1)


def _basis_with_last(vectors: list[Vector], last: int) -> list[Vector]:
    """A Gröbner basis with indeterminate `last` smallest. As vectors, it loses common factors."""
    size = len(vectors[0])
    order = [*range(last), *range(last + 1, size), last]
    ring = PolyRing([f"x{i}" for i in order], QQ, grevlex)
    sides = (halves([u[i] for i in order]) for u in vectors)
    basis = groebner([ring({positive: 1, negative: -1}) for positive, negative in sides], ring)
    differences = (np.subtract(*np.array(f.monoms(), object)) for f in basis)
    return list(dict.fromkeys(tuple(u[np.argsort(order)]) for u in differences))
