"""Primes for modular arithmetic, and the way back from residues to integers and radicals.

For a matrix with radicals, each prime splits completely in their field, and is used once for each
of the field's embeddings modulo it. Take a number with whole coefficients whose complex conjugates
are at most B in size. The coefficient of a pure root r is the mean over the conjugates of x/r, so
it is at most B too. The same mean over the embeddings gives it modulo the prime. So primes with a
product over 2B settle the number, and above all whether it is zero, just as they do an integer.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import count, groupby, islice
from math import prod
from typing import Any

import numpy as np

from toricdesign.errors import TooLargeError
from toricdesign.matroid.fields.arrays import coefficients, from_coefficients, has_radicals
from toricdesign.matroid.fields.field import Field
from toricdesign.matroid.fields.roots import PureRoot

# Doubles hold integers up to here with room to spare; see `kernels.vectors` for why that is needed.
WORD_BITS = 49
# From this many primes on, a matrix product rebuilds numbers faster than Python's integers do.
_MANY_PRIMES, _DIGITS_AT_ONCE = 32, 2_000_000
RATIONALS = Field.generated_by(())


class SplitPrime(int):
    """A prime of degree one: a rational prime, with the residue of each pure root of a field."""

    roots: Mapping[PureRoot, int]

    @classmethod
    def of(cls, prime: int, roots: Mapping[PureRoot, int]) -> "SplitPrime":
        result = cls(prime)
        result.roots = roots
        return result


def _is_prime(n: int) -> bool:
    """Miller–Rabin for an odd n over 23. These bases decide every n below 3.8·10¹⁸."""
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    for base in (2, 3, 5, 7, 11, 13, 17, 19, 23):
        x = pow(base, (n - 1) >> twos, n)
        if x != 1 and all(pow(x, 1 << k, n) != n - 1 for k in range(twos)):
            return False
    return True


@lru_cache(1 << 14)
def _next_below(limit: int, field: Field) -> tuple[int, ...]:
    """The greatest usable prime below a limit, once for each embedding."""
    for n in range((limit - 2) | 1, 23, -2):
        if (n - 1) % field.exponent == 0 and _is_prime(n):
            if field.degree == 1:
                return (n,)
            if embeddings := field.embeddings(n):
                return tuple(SplitPrime.of(n, roots) for roots in embeddings)
    raise TooLargeError("the numbers are too long for exact elimination. Use shorter levels")


def split_primes(field: Field, below: int = 1 << WORD_BITS) -> Iterator[tuple[int, ...]]:
    """The usable primes from the largest down, each as a tuple with one entry an embedding."""
    while True:
        yield (embeddings := _next_below(below, field))
        below = int(embeddings[0])


def prime(position: int) -> int:
    """The primes below 2^49, from the largest down."""
    return next(islice(split_primes(RATIONALS), position, None))[0]


def primes_past(
    bound: int, attempt: int = 0, field: Field = RATIONALS, below: int = 1 << WORD_BITS
) -> list[int]:
    """Primes that settle any number of a field whose conjugates are at most `bound` in size.

    Each attempt gets primes of its own.
    """
    supply = split_primes(field, below)
    for number in count():
        chosen: list[int] = []
        modulus = 1
        while modulus <= max(2 * bound, 1):
            chosen += next(supply)
            modulus *= chosen[-1]
        if number == attempt:
            break
    return chosen


def residues(numbers: np.ndarray, primes: Sequence[int]) -> np.ndarray:
    """Integers or radicals modulo each prime, as doubles, with the primes on a new first axis."""
    if not has_radicals(numbers):
        return np.array([numbers % int(p) for p in primes], np.float64)
    parts = coefficients(numbers)
    layers = []
    for prime in primes:
        if not isinstance(prime, SplitPrime):
            raise TypeError("radicals need the primes of their own field")
        terms = (_times(part, prime.roots[root], int(prime)) for root, part in parts.items())
        layers.append(sum(terms) % int(prime))
    return np.array(layers, np.float64)


def _times(integers: np.ndarray, factor: int, prime: int) -> np.ndarray:
    """The residues of integers·factor, as int64.

    The quotient by the prime, found in doubles, is off by at most 1. So the true remainder is
    small, and arithmetic that wraps modulo 2⁶⁴ gives it exactly.
    """
    wide = integers if integers.dtype == object else integers.astype(np.int64, copy=False)
    reduced = _remainders(wide, prime).astype(np.int64, copy=False)
    quotient = (reduced * (factor / prime)).astype(np.int64)
    return _remainders(reduced * factor - quotient * prime, prime)


def _remainders(integers: np.ndarray, modulus: int) -> np.ndarray:
    """numpy divides int64 by a scalar much faster than it takes %."""
    if integers.dtype == np.int64:
        return integers - integers // modulus * modulus
    return integers % modulus


@cache
def _idempotents(primes: tuple[int, ...]) -> list[int]:
    modulus = prod(primes)
    return [modulus // p * pow(modulus // p, -1, p) for p in primes]


def _chinese_remainder(layers: Sequence[np.ndarray], primes: Sequence[int]) -> np.ndarray:
    """The integers nearest zero with these residues."""
    layers = [layer.astype(np.int64, copy=False) for layer in layers]
    # Bounds are generous, so the first prime often gives numbers that the others only confirm.
    short = _remainders(layers[0] + primes[0] // 2, primes[0]) - primes[0] // 2
    if not any(
        _remainders(short - x, p).any() for x, p in zip(layers[1:], primes[1:], strict=True)
    ):
        return short
    modulus, units = prod(primes), _idempotents(tuple(primes))
    if len(primes) >= _MANY_PRIMES and sum(primes) < 1 << 37:
        reduced = [_remainders(x.ravel(), p) for x, p in zip(layers, primes, strict=True)]
        total = _combined_by_digits(np.array(reduced, np.int64), units).reshape(short.shape)
    else:
        total = np.zeros(short.shape, object)
        for layer, unit in zip(layers, units, strict=True):
            total += layer.astype(object) * unit
    return (total + modulus // 2) % modulus - modulus // 2


def _combined_by_digits(layers: np.ndarray, units: list[int]) -> np.ndarray:
    """Σ layer·unit, as one matrix product with the units' digits in base 2¹⁶.

    The layers are not negative, and add up to under 2³⁷. So doubles hold every sum exactly.
    """
    length = max(units).bit_length() // 16 + 1
    written = b"".join(unit.to_bytes(2 * length, "little") for unit in units)
    digits = np.frombuffer(written, "<u2").reshape(len(units), length).astype(np.float64)
    totals = []
    for part in np.array_split(layers.T, layers.shape[1] * length // _DIGITS_AT_ONCE + 1):
        sums = (part.astype(np.float64) @ digits).astype("<u8")
        # A sum has four digits of its own. Those of one place make a number with no carries.
        for places in sums.view("<u2").reshape(-1, length, 4).swapaxes(1, 2):
            numbers = (int.from_bytes(place.tobytes(), "little") for place in places)
            totals.append(sum(number << 16 * k for k, number in enumerate(numbers)))
    return np.array(totals, object)


def reconstruct_coefficients(
    layers: np.ndarray, primes: Sequence[Any]
) -> dict[PureRoot, np.ndarray]:
    """For each pure root, its coefficients in the numbers with these residues at SplitPrimes."""
    by_prime = [
        list(group) for _, group in groupby(zip(primes, layers, strict=True), lambda x: x[0])
    ]
    moduli = [int(group[0][0]) for group in by_prime]

    def mean(group: list[tuple[SplitPrime, np.ndarray]], root: PureRoot, p: int) -> np.ndarray:
        shares = (_times(x, pow(len(group) * q.roots[root], -1, p), p) for q, x in group)
        return np.asarray(sum(shares))

    return {
        root: _chinese_remainder(
            [mean(group, root, p) for group, p in zip(by_prime, moduli, strict=True)], moduli
        )
        for root in primes[0].roots
    }


def reconstruct(layers: np.ndarray, primes: Sequence[int]) -> np.ndarray:
    """The numbers with these residues, as an object array. `primes` come from `primes_past`."""
    if isinstance(primes[0], SplitPrime):
        return from_coefficients(reconstruct_coefficients(layers, primes)).astype(object)
    return _chinese_remainder(list(layers), primes).astype(object)
