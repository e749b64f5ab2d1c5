"""Exact checks on vectors that are said to be circuits. They share no code with the search."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from toricdesign.algebra.hat_matrix import (
    Hat,
    exact_product,
    primes_over,
    reduced,
    residue_product,
    size_bound,
)
from toricdesign.algebra.weights import Sparse, weigh
from toricdesign.matroid.fields.arrays import field_of, has_radicals
from toricdesign.runtime import prices

# Each kind of fault, and what is said of the vector that has it.
FAULTS = {
    "zero": "is zero",
    "kernel": "is not in the kernel",
    "span": "is not in the column space",
    "binomial": "has a binomial that the monomial map does not send to zero",
    "coprime": "has entries with a common factor",
    "minimal": "does not have minimal support",
    "duplicate": "is an earlier vector again, up to a multiple",
}
_CHUNK = 1 << 15


class Audit(NamedTuple):
    """For each kind of fault, which vectors have it; and whether every circuit is among them."""

    faults: dict[str, np.ndarray]
    complete: bool
    nullity: int


def outside_kernel(rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Which of the vectors u have A·u ≠ 0."""
    field = field_of(rows, vectors)
    if field.degree == 1:
        return np.concatenate([(exact_product(u, rows) != 0).any(axis=1) for u in _parts(vectors)])
    outside = np.zeros(len(vectors), bool)
    for prime in primes_over(size_bound(rows) * size_bound(vectors) * len(rows), field):
        outside |= residue_product(reduced(vectors, prime), reduced(rows, prime), prime).any(axis=1)
    return outside


def _outside_span(hat: Hat, vectors: np.ndarray) -> np.ndarray:
    """Which of the vectors have H·u ≠ u. Times det XᵗX, the entries of H are under `hat.bound`."""
    bound = (hat.runs + 1) * hat.bound * size_bound(vectors)
    outside = np.zeros(len(vectors), bool)
    for prime, left, right in hat.layers(bound, field_of(hat.rows, vectors), np.ones(1, int)):
        moved = []
        for part in _parts(vectors):
            part = reduced(part, prime)
            projected = residue_product(residue_product(part, left, prime), right.T, prime)
            moved.append((projected != part).any(axis=1))
        outside |= np.concatenate(moved)
    return outside


def _parts(vectors: np.ndarray) -> list[np.ndarray]:
    return np.split(vectors, range(_CHUNK, len(vectors), _CHUNK))


def audit_seconds(rows: np.ndarray, rank: int, sizes: np.ndarray, dual: bool) -> float:
    """About how long `audit` takes on vectors with supports of these sizes."""
    orders = np.minimum(sizes, rank + 1).astype(float)
    bits = rank * (2 * size_bound(rows).bit_length() - 2 + len(rows).bit_length())
    steps = (orders**3).sum() / 3 + 3 * min(rows.shape) ** 3 + dual * len(sizes) * rows.size
    # One prime proves that the rows are independent, and then there is no circuit to weigh.
    primes = 1 if rank == len(rows) and not dual else bits / 30 + 1
    return float(prices.AUDIT_STEP * steps * field_of(rows).degree * primes)


def audit(rows: np.ndarray, vectors: np.ndarray, dual: bool = False) -> Audit:
    """Check each vector, and the set. A circuit may have either sign, and any place in the order.

    With `dual` they are to be the cocircuits. With radicals any multiple will do, since no one
    multiple has coprime entries.

    >>> found = audit(np.array([[1], [1], [1]]), np.array([[1, -1, 0], [2, 0, -2]]))
    >>> found.faults["coprime"].tolist(), found.complete
    ([False, True], False)
    """
    faults = {kind: np.zeros(len(vectors), bool) for kind in FAULTS}
    faults["zero"] = ~(vectors != 0).any(axis=1)
    hat, integral = Hat(rows), not (has_radicals(rows) or has_radicals(vectors))
    outside = _outside_span(hat, vectors) if dual else outside_kernel(rows, vectors)
    faults["span" if dual else "kernel"] = outside
    groups, members = [], []
    for places, (supports, values) in _by_size(vectors, ~faults["zero"] & ~outside):
        if integral:
            divisors = np.abs(np.gcd.reduce(values, axis=1))
            faults["coprime"][places] = divisors != 1
            values = values // np.where(values[:, 0] < 0, -divisors, divisors)[:, None]
        first, line = _distinct(np.hstack([supports, values]) if integral else supports)
        faults["duplicate"][places] = first[line] != np.arange(len(places))
        groups.append(Sparse(supports[first], values[first]))
        members.append((places, line))
    weighing = weigh(hat, groups, dual)
    complete = weighing.complete
    for (places, line), minimal in zip(members, weighing.minimal, strict=True):
        faults["minimal"][places] = ~minimal[line]
        if not integral:  # Equal supports make vectors multiples only if they are minimal.
            faults["duplicate"][places] &= minimal[line]
        # A circuit that is there only as a multiple of itself is not there.
        present = np.zeros(len(minimal), bool)
        present[line[~faults["coprime"][places]]] = True
        complete &= bool(present[minimal].all())
    return Audit(faults, complete, weighing.nullity)


def _by_size(vectors: np.ndarray, wanted: np.ndarray) -> Iterator[tuple[np.ndarray, Sparse]]:
    """For each size of support, where the wanted vectors of that size stand, and those vectors."""
    sizes = (vectors != 0).sum(axis=1) * wanted
    for size in np.unique(sizes[wanted]):
        places = np.flatnonzero(sizes == size)
        which, runs = np.nonzero(vectors[places])
        values = vectors[places[which], runs]
        if values.dtype != object:  # The least int64 has no negative.
            values = values.astype(np.int64 if int(values.min()) > -(1 << 63) else object)
        yield places, Sparse(runs.reshape(-1, size), values.reshape(-1, size))


def _distinct(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first place of each distinct row, and which distinct row each row is."""
    seen: dict[object, int] = {}
    keys = map(tuple if table.dtype == object else bytes, table)
    line = np.array([seen.setdefault(key, len(seen)) for key in keys])
    return np.unique(line, return_index=True)[1], line
