"""A certificate that vectors are circuits, and that they are all the circuits.

Let X have K rows and rank r, and let H be its hat matrix. Give a kernel vector u, whose support C
has first run e, the weight

    w(u) = det H[C − e] · ‖u‖² / uₑ².

It is positive if C − e is independent, which is to say that u has minimal support, and otherwise
zero. The weights of all the circuits add up to K − r. So distinct circuits are all the circuits
exactly when their weights add up to K − r, and no search is needed to prove it.

Proof. Keep r independent columns of X, and let D = det XᵗX. By Cauchy–Binet, the squares det(X_B)²
add up to D over all saturated subsets B, and to D · det H[I] over those that contain I. Each pair
of a B and a run f outside it holds one circuit: C, when f is in C and B contains C − f. Counting
pairs with weight det(X_B)² gives D · (K − r) = Σ_C Σ_f D · det H[C − f], and det H[C − f] is
proportional to u_f² by Cramer's rule, so the inner sum is D · w(u). ∎

D · w(u) and the shortfall D · (K − r − Σ w) are integers from 0 to D · (K − r). Each is computed
modulo primes whose product exceeds that, so it is zero exactly when every residue is.

This file imports nothing from the enumeration that it checks, not even its linear algebra.
"""

from collections.abc import Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

# Two products of residues below this differ by less than 2^63.
_PRIME_LIMIT = 1 << 31
_BATCH_ENTRIES = 1 << 18
_MOST_TABLE_ROWS = 256


class Sparse(NamedTuple):
    """Vectors with supports of one size: their supports and non-zero values, one row a vector."""

    supports: np.ndarray
    values: np.ndarray


class Weighing(NamedTuple):
    """Which vectors of each group have minimal support, and whether those are every circuit."""

    minimal: list[np.ndarray]
    complete: bool
    nullity: int


def exact_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A matrix product: in int64 where no sum can overflow it, and else in Python integers."""
    sizes = [max(int(m.max(initial=1)), -int(m.min(initial=0))) for m in (left, right)]
    kind = np.int64 if prod(sizes) * left.shape[1] < 1 << 63 else object
    return left.astype(kind, copy=False) @ right.astype(kind, copy=False)


def weigh(rows: np.ndarray, groups: Sequence[Sparse]) -> Weighing:
    """Weigh distinct, normalised, non-zero vectors that are known to be in the kernel.

    >>> line = np.array([[1, 0], [1, 1], [1, 2]])
    >>> weigh(line, [Sparse(np.array([[0, 1, 2]]), np.array([[1, -2, 1]]))]).complete
    True
    >>> weigh(line, []).complete
    False
    """
    if rows.shape[1] > len(rows):  # XXᵗ has the same column space, in fewer columns.
        rows = exact_product(rows, rows.T)
    gram = exact_product(rows.T, rows)
    kept = _independent_columns(gram)
    rows, gram = rows[:, kept], gram[np.ix_(kept, kept)]
    nullity = len(rows) - len(kept)
    minimal = [np.zeros(len(group.values), bool) for group in groups]
    complete = True
    primes, modulus, bound = _primes(), 1, _hadamard(gram) * nullity
    while modulus <= bound:
        prime = next(primes)
        pivots, inverse = _gauss_jordan(gram, prime)
        if len(pivots) < len(kept) or not all((g.values[:, 0] % prime).all() for g in groups):
            continue  # The prime divides a denominator of the weights.
        right = _residues(rows, prime)
        left = _product(right, inverse, prime)
        total = 0
        for group, positive in zip(groups, minimal, strict=True):
            if group.supports.shape[1] <= len(kept) + 1:  # No circuit is larger.
                weights = np.concatenate(list(_weights(group, left, right, prime)))
                positive |= weights != 0
                total += int(weights.sum())
        complete &= (total - nullity) % prime == 0
        modulus *= prime
    return Weighing(minimal, complete, nullity)


def _primes() -> Iterator[int]:
    """The primes below the limit, from the largest down."""
    divisors = np.arange(3, 46342, 2)
    return (n for n in range(_PRIME_LIMIT - 1, 46342, -2) if (n % divisors).all())


def _hadamard(gram: np.ndarray) -> int:
    """A bound on every principal minor of a Gram matrix."""
    return prod(max(int(x), 1) for x in gram.diagonal())


def _independent_columns(gram: np.ndarray) -> list[int]:
    """A column basis. Some prime of those tried misses a largest non-zero principal minor."""
    best: list[int] = []
    primes, modulus, bound = _primes(), 1, _hadamard(gram)
    while modulus <= bound and len(best) < len(gram):
        prime = next(primes)
        best = max(best, _gauss_jordan(gram, prime)[0], key=len)
        modulus *= prime
    return best


def _residues(integers: np.ndarray, prime: int) -> np.ndarray:
    return (integers % prime).astype(np.int64)


def _product(left: np.ndarray, right: np.ndarray, prime: int) -> np.ndarray:
    """A product of residue matrices. Halving `left` keeps sums of 2^16 terms within int64."""
    return ((((left >> 16) @ right % prime) << 16) + (left & 0xFFFF) @ right % prime) % prime


def _gauss_jordan(square: np.ndarray, prime: int) -> tuple[list[int], np.ndarray]:
    """The pivot columns modulo a prime, and the inverse if every column is one."""
    size = len(square)
    work = np.hstack([_residues(square, prime), np.eye(size, dtype=np.int64)])
    pivots: list[int] = []
    for column in range(size):
        row = len(pivots)
        source = row + int(work[row:, column].argmax())
        if work[source, column]:
            lead = work[source] * pow(int(work[source, column]), -1, prime) % prime
            work[source] = work[row]
            touched = np.flatnonzero(work[:, column])
            work[touched] = (work[touched] - np.outer(work[touched, column], lead)) % prime
            work[row] = lead
            pivots.append(column)
    return pivots, work[:, size:]


def _weights(
    group: Sparse, left: np.ndarray, right: np.ndarray, prime: int
) -> Iterator[np.ndarray]:
    """The weights modulo a prime, a batch at a time. H is `left` times the transpose of `right`."""
    size = group.supports.shape[1]
    few_runs = len(right) <= _MOST_TABLE_ROWS
    batch = max(_BATCH_ENTRIES // size**2, 8) if few_runs else max(_MOST_TABLE_ROWS // size, 1)
    for start in range(0, len(group.values), batch):
        rest = group.supports[start : start + batch, 1:].T
        used, places = np.unique(rest, return_inverse=True)  # Only this part of H is made.
        table, rest = _product(left[used], right[used].T, prime), places.reshape(rest.shape)
        top, bottom = _determinants(table[rest[:, None], rest[None, :]], prime)
        squares = _residues(group.values[start : start + batch], prime) ** 2 % prime
        top = top * (squares.sum(axis=1) % prime) % prime
        yield top * _reciprocals(bottom * squares[:, 0] % prime, prime) % prime


def _determinants(stack: np.ndarray, prime: int) -> tuple[np.ndarray, np.ndarray]:
    """The determinant of each `stack[:, :, i]` modulo a prime, as a numerator and a denominator.

    A step multiplies the remaining rows by the pivot and divides by nothing; the denominator
    collects those factors.
    """
    top, bottom, scale = np.ones((3, stack.shape[2]), np.int64)
    while len(stack):
        stuck = np.flatnonzero(stack[0, 0] == 0)
        if len(stuck):  # Adding a lower row that starts with a non-zero keeps the determinant.
            source = stack[:, 0, stuck].argmax(axis=0)
            added = stack[source, :, stuck].T * (source > 0)
            stack[0][:, stuck] = (stack[0][:, stuck] + added) % prime
        top, bottom = top * stack[0, 0] % prime, bottom * scale % prime
        pivot = np.maximum(stack[0, 0], 1)
        scale = scale * pivot % prime
        stack = stack[1:, 1:] * pivot - stack[1:, :1] * stack[:1, 1:]
        stack -= stack // prime * prime  # numpy divides by a scalar much faster than it takes %.
    return top, bottom


def _reciprocals(residues: np.ndarray, prime: int) -> np.ndarray:
    """By Fermat's little theorem."""
    result = np.ones_like(residues)
    for bit in bin(prime - 2)[2:]:
        result = result * result % prime
        if bit == "1":
            result = result * residues % prime
    return result
