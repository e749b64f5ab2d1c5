"""Exact linear algebra on matrices without denominators.

A matrix is a two-dimensional numpy array: int64 where its entries fit, and otherwise an object
array of Python integers and of Radicals with whole coefficients. Results are of the same kind. No
tolerance decides anything here.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import gcd, isqrt, prod
from typing import Any

import numpy as np

from toricdesign.matroid.elimination import modular
from toricdesign.matroid.elimination.echelon import echelon, quickest_form
from toricdesign.matroid.elimination.entry_sizes import (
    HALF_WORD,
    largest,
    minor_bound,
    narrowed,
    scaled,
)
from toricdesign.matroid.fields.arrays import (
    coefficients,
    field_of,
    from_coefficients,
    has_radicals,
    multiplied,
    normalised_rows,
)
from toricdesign.matroid.fields.radical import (
    Radical,
    ratio,
    whole,
    without_denominators,
)
from toricdesign.matroid.primes import WORD_BITS, primes_past, reconstruct, residues, split_primes
from toricdesign.runtime.progress import progress

# With no more columns than this, elimination is too quick for shortcuts to pay.
_FEW_COLUMNS = 24
# With more than this, an exact elimination may cost many times one modulo a prime.
_MANY_COLUMNS = 60
_PRIMES_AT_ONCE = 8


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The exact matrix product."""
    if has_radicals(left) or has_radicals(right):
        parts = multiplied(coefficients(left), coefficients(right), product, left.shape[-1] or 1)
        return narrowed(from_coefficients(parts))
    bound = product_bound(left, right)
    if bound < 1 << 53:  # Every partial sum is an integer that a double holds exactly.
        return (left.astype(np.float64) @ right.astype(np.float64)).astype(np.int64)
    kind = np.int64 if bound < 1 << 63 else object
    # Each prime goes through all three matrices, where Python's integers go through every term.
    shortest = min(*left.shape, *right.shape) if left.ndim == right.ndim == 2 else 0
    if kind is object and shortest > _FEW_COLUMNS + bound.bit_length() // 8:
        primes, layers = zip(*product_residues(left, right), strict=True)
        return narrowed(reconstruct(np.array(layers), primes))
    return narrowed(left.astype(kind) @ right.astype(kind))


def product_bound(left: np.ndarray, right: np.ndarray) -> int:
    """No entry of the product is larger, nor any partial sum, nor any conjugate of one."""
    return max(largest(left), 1) * max(largest(right), 1) * max(left.shape[-1], 1)


def product_residues(left: np.ndarray, right: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Enough primes to settle the product of two matrices, each with its residues."""
    below = isqrt((1 << 53) // len(right))  # Then doubles hold every partial sum exactly.
    primes = primes_past(product_bound(left, right), 0, field_of(left, right), below)
    with progress("exact multiplication", len(primes)) as advance:
        for first in range(0, len(primes), _PRIMES_AT_ONCE):
            some = primes[first : first + _PRIMES_AT_ONCE]
            for prime, a, b in zip(some, residues(left, some), residues(right, some), strict=True):
                yield int(prime), (a @ b).astype(np.int64) % int(prime)
                advance(1)


def modulo_primes(
    matrix: np.ndarray, attempt: int = 0, below: int = 1 << WORD_BITS
) -> tuple[np.ndarray, list[int]]:
    """The matrix modulo some primes, in doubles with one layer a prime, and those primes.

    A minor is zero just when it is zero in every layer, though it may be zero in only some. With
    radicals a prime comes once for each embedding of their field. Each attempt has other primes.
    """
    primes = primes_past(minor_bound(matrix), attempt, field_of(matrix), below)
    return residues(matrix, primes), primes


def modulo_one_prime(matrix: np.ndarray, below: int = HALF_WORD) -> tuple[np.ndarray, int]:
    """The matrix modulo a prime, as int64, and that prime. A non-zero minor may vanish there."""
    prime = next(split_primes(field_of(matrix), below))[0]
    return residues(matrix, [prime])[0].astype(np.int64), int(prime)


def primitive(vector: Iterable[Any]) -> tuple[Any, ...]:
    """The multiple of a vector with coprime entries whose first non-zero entry is positive.

    With radicals, that entry is a positive integer and all the coefficients are coprime.

    >>> primitive([0, -4, 6])
    (0, 2, -3)
    """
    entries = list(vector)
    if not {Radical, Fraction}.isdisjoint(map(type, entries)):
        first = next((x for x in entries if x), 1)
        return tuple(without_denominators([ratio(x, first) for x in entries]))
    entries = [int(x) for x in entries]
    divisor = gcd(*entries) or 1
    if next((x for x in entries if x), 0) < 0:
        divisor = -divisor
    return tuple(x // divisor for x in entries)


def primitive_rows(matrix: np.ndarray) -> np.ndarray:
    """`primitive` applied to each row."""
    if not matrix.size:
        return matrix
    if has_radicals(matrix):
        return narrowed(normalised_rows(coefficients(matrix)))
    divisors = np.abs(np.gcd.reduce(matrix, axis=1))
    divisors[divisors == 0] = 1
    divisors[matrix[np.arange(len(matrix)), (matrix != 0).argmax(axis=1)] < 0] *= -1
    return narrowed(matrix // divisors[:, None])


def blocks(linked: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The columns and rows of each connected block, where a true entry links its row and column.

    A row with no true entry is in no block.
    """
    unseen, rows_unseen = np.ones(linked.shape[1], bool), np.ones(len(linked), bool)
    while unseen.any():
        columns, rows = [np.flatnonzero(unseen)[:1]], []
        while len(columns[-1]):
            unseen[columns[-1]] = False
            rows.append(np.flatnonzero(linked[:, columns[-1]].any(axis=1) & rows_unseen))
            rows_unseen[rows[-1]] = False
            columns.append(np.flatnonzero(linked[rows[-1]].any(axis=0) & unseen))
        yield np.sort(np.concatenate(columns)), np.sort(np.concatenate(rows))


def rank(matrix: np.ndarray) -> int:
    """The exact rank.

    >>> rank(np.array([[1, 2], [2, 4]]))
    1
    """
    if matrix.shape[0] < matrix.shape[1]:
        matrix = matrix.T
    if matrix.shape[0] > 4 * matrix.shape[1]:  # Over the reals XᵗX has the rank of X.
        matrix = product(matrix.T, matrix)
    if matrix.shape[1] > _FEW_COLUMNS or has_radicals(matrix):
        _, form = next(modular.reductions(matrix))
        if len(form.pivots) == matrix.shape[1]:  # A minor that is non-zero modulo a prime is not 0.
            return len(form.pivots)
    return len(independent_rows(matrix.T))


def determinant(matrix: np.ndarray) -> Any:
    """The exact determinant of a square matrix: an int, or a Radical."""
    if len(matrix) > _FEW_COLUMNS:  # XᵗX is often block diagonal, once it is put in order.
        parts = list(blocks((matrix != 0) | (matrix.T != 0) | np.eye(len(matrix), dtype=bool)))
        if len(parts) > 1:
            return whole(prod(determinant(matrix[np.ix_(part, part)]) for part, _ in parts))
    form = quickest_form(matrix, reduced=False, any_scale=False)
    return form.sign * form.scale if len(form.pivots) == len(matrix) else 0


def independent_rows(matrix: np.ndarray) -> tuple[int, ...]:
    """The first rows, in order, that span the row space."""
    size = min(matrix.shape)
    if size > _MANY_COLUMNS:  # Rows that are independent modulo a prime are independent.
        _, form = next(modular.reductions(matrix[:size]))
        if len(form.pivots) == size:
            return tuple(range(size))
    return quickest_form(matrix.T, reduced=False, any_scale=True).pivots


def relations(matrix: np.ndarray) -> np.ndarray:
    """A basis of {u : uᵗ·matrix = 0}, one vector a row.

    Each is a circuit: the one that a row outside `independent_rows` forms with those inside.

    >>> relations(np.array([[1, 0], [1, 1], [1, 2]])).tolist()
    [[1, -2, 1]]
    """
    form = echelon(matrix.T)
    free = sorted(set(range(len(matrix))) - set(form.pivots))
    basis = np.zeros((len(free), len(matrix)), form.rows.dtype)
    basis[:, list(form.pivots)] = form.rows[:, free].T
    basis[np.arange(len(free)), free] = -form.scale
    return primitive_rows(basis)


def inverse(matrix: np.ndarray) -> tuple[np.ndarray, int]:
    """An integer matrix N and an integer d with matrix⁻¹ = N / d. The matrix is non-singular.

    If the matrix has radicals then N may, but d is still an integer.
    """
    size = len(matrix)
    form = echelon(np.hstack([matrix, np.eye(size, dtype=np.int64).astype(matrix.dtype)]))
    if form.pivots != tuple(range(size)):
        raise ZeroDivisionError("the matrix is singular")
    if isinstance(form.scale, Radical):
        reciprocal = 1 / form.scale
        return scaled(form.rows[:, size:], reciprocal.numerator), reciprocal.denominator
    return form.rows[:, size:], form.scale
