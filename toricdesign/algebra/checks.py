"""Exact checks on vectors that are said to be circuits. They share no code with the search."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from toricdesign.algebra.weights import Sparse, exact_product, weigh

# Each kind of fault, and what is said of the vector that has it.
FAULTS = {
    "zero": "is zero",
    "kernel": "is not in the kernel",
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
    parts = np.split(vectors, range(_CHUNK, len(vectors), _CHUNK))
    return np.concatenate([(exact_product(part, rows) != 0).any(axis=1) for part in parts])


def audit(rows: np.ndarray, vectors: np.ndarray) -> Audit:
    """Check each vector, and the set. A circuit may have either sign, and any place in the order.

    >>> found = audit(np.array([[1], [1], [1]]), np.array([[1, -1, 0], [2, 0, -2]]))
    >>> found.faults["coprime"].tolist(), found.complete
    ([False, True], False)
    """
    faults = {kind: np.zeros(len(vectors), bool) for kind in FAULTS}
    faults["zero"] = ~(vectors != 0).any(axis=1)
    faults["kernel"] = outside_kernel(rows, vectors)
    groups, members = [], []
    for places, (supports, values) in _by_size(vectors, ~faults["zero"] & ~faults["kernel"]):
        divisors = np.abs(np.gcd.reduce(values, axis=1))
        faults["coprime"][places] = divisors != 1
        values = values // np.where(values[:, 0] < 0, -divisors, divisors)[:, None]
        first, line = _distinct(np.hstack([supports, values]))
        faults["duplicate"][places] = first[line] != np.arange(len(places))
        groups.append(Sparse(supports[first], values[first]))
        members.append((places, line))
    weighing = weigh(rows, groups)
    complete = weighing.complete
    for (places, line), minimal in zip(members, weighing.minimal, strict=True):
        faults["minimal"][places] = ~minimal[line]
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
