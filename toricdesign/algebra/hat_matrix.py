"""The hat matrix X(XᵗX)⁻¹Xᵗ modulo primes, for checks that share no algebra with the engine."""

from collections.abc import Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from toricdesign.matroid.fields.arrays import distinct, field_of, has_radicals
from toricdesign.matroid.fields.field import Field
from toricdesign.matroid.fields.radical import conjugate_bound
from toricdesign.matroid.primes import residues, split_primes
from toricdesign.runtime.progress import progress

# Two products of residues below this differ by less than 2^63.
_PRIME_LIMIT = 1 << 31
# Doubles hold a sum of this many products of a residue and one digit of another: 11 + 31 + 11 bits.
_MOST_TERMS, _DIGIT_BITS = 1 << 11, 11


def _primes(field: Field) -> Iterator[tuple[int, ...]]:
    return split_primes(field, _PRIME_LIMIT)


def primes_over(bound: int, field: Field) -> Iterator[int]:
    """Primes that settle whether a number is zero, if its conjugates are at most `bound`."""
    supply, modulus = _primes(field), 1
    while modulus <= bound:
        yield from (embeddings := next(supply))
        modulus *= embeddings[0]


def size_bound(numbers: np.ndarray) -> int:
    """A positive bound on the entries, and on their conjugates."""
    if has_radicals(numbers):
        return max(map(conjugate_bound, distinct(numbers)[0]))
    return max(int(numbers.max(initial=1)), -int(numbers.min(initial=0)))


def exact_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A matrix product: in doubles where they hold every sum exactly, else in Python's numbers."""
    fits = size_bound(left) * size_bound(right) * left.shape[1] < 1 << 53
    if fits and not (has_radicals(left) or has_radicals(right)):
        return (left.astype(np.float64) @ right.astype(np.float64)).astype(np.int64)
    return left.astype(object, copy=False) @ right.astype(object, copy=False)


def reduced(numbers: np.ndarray, prime: int) -> np.ndarray:
    """The residues, as int64."""
    if numbers.dtype != object:
        return numbers.astype(np.int64, copy=False) % int(prime)
    return residues(numbers, [prime])[0].astype(np.int64)


def residue_product(left: np.ndarray, right: np.ndarray, prime: int) -> np.ndarray:
    """A product of residue matrices. Taking `right` a digit at a time keeps it exact in doubles."""
    total, prime = np.zeros((len(left), right.shape[1]), np.int64), int(prime)
    for start in range(0, len(right), _MOST_TERMS):
        terms = slice(start, start + _MOST_TERMS)
        factor = left[:, terms].astype(np.float64)
        for shift in range(0, prime.bit_length(), _DIGIT_BITS):
            digits = (right[terms] >> shift) % (1 << _DIGIT_BITS)
            total += (factor @ digits.astype(np.float64)).astype(np.int64) % prime << shift
        total %= prime
    return total


class HatResidues(NamedTuple):
    """Modulo `prime`, the hat matrix is `left` times the transpose of `right`, which is X."""

    prime: int
    left: np.ndarray
    right: np.ndarray


class Hat:
    """Independent columns of a matrix, as `rows`, and their Gram matrix.

    `bound` is Hadamard's, on the sum of the squared maximal minors of any conjugate of `rows`.
    """

    def __init__(self, rows: np.ndarray) -> None:
        if rows.shape[1] > len(rows):  # XXᵗ has the same column space, in fewer columns.
            rows = exact_product(rows, rows.T)
        gram = exact_product(rows.T, rows)
        lengths = gram.diagonal()
        if has_radicals(rows):
            lengths = (np.frompyfunc(conjugate_bound, 1, 1)(rows) ** 2).sum(axis=0)
        kept = _independent_columns(gram, prod(max(int(x), 1) for x in lengths))
        self.rows, self.gram = rows[:, kept], gram[np.ix_(kept, kept)]
        self.runs, self.rank = self.rows.shape
        self.bound = prod(int(lengths[j]) for j in kept)

    def layers(self, bound: int, field: Field, units: np.ndarray) -> Iterator[HatResidues]:
        """The hat matrix modulo primes as from `primes_over`, which divide none of the `units`."""
        supply, modulus = _primes(field), 1
        while modulus <= bound:
            embeddings = next(supply)
            forms = [_gauss_jordan(self.gram, prime) for prime in embeddings]
            invertible = all(len(pivots) == self.rank for pivots, _ in forms)
            if invertible and all(reduced(units, prime).all() for prime in embeddings):
                for prime, (_, inverse) in zip(embeddings, forms, strict=True):
                    right = reduced(self.rows, prime)
                    yield HatResidues(prime, residue_product(right, inverse, prime), right)
                modulus *= embeddings[0]


def _independent_columns(gram: np.ndarray, bound: int) -> list[int]:
    """A column basis. Some prime of those tried misses a largest non-zero principal minor."""
    best: list[int] = []
    field = field_of(gram)
    with progress("finding the rank", field.degree * bound.bit_length() / 31) as advance:
        for prime in primes_over(bound, field):
            best = max(best, _gauss_jordan(gram, prime)[0], key=len)
            if len(best) == len(gram):
                break
            advance(1)
    return best


def _gauss_jordan(square: np.ndarray, prime: int) -> tuple[list[int], np.ndarray]:
    """The pivot columns modulo a prime, and the inverse if every column is one."""
    size = len(square)
    work = np.hstack([reduced(square, prime), np.eye(size, dtype=np.int64)])
    prime = int(prime)
    pivots: list[int] = []
    with progress("inverting XᵗX", size) as advance:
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
            advance(1)
    return pivots, work[:, size:]
