"""Primes for modular arithmetic in doubles, and the way back from residues to integers."""

from collections.abc import Sequence
from functools import cache
from math import prod

import numpy as np

# Doubles hold integers up to here with room to spare; see `kernels.vectors` for why that is needed.
WORD_BITS = 49


def _is_prime(n: int) -> bool:
    """Miller–Rabin for an odd n. These bases decide every n below 3.8·10¹⁸."""
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    for base in (2, 3, 5, 7, 11, 13, 17, 19, 23):
        x = pow(base, (n - 1) >> twos, n)
        if x != 1 and all(pow(x, 1 << k, n) != n - 1 for k in range(twos)):
            return False
    return True


_FOUND: dict[int, int] = {-1: (1 << WORD_BITS) + 1}


def prime(position: int) -> int:
    """The primes below 2^49, from the largest down."""
    for k in range(len(_FOUND) - 1, position + 1):
        _FOUND[k] = next(n for n in range(_FOUND[k - 1] - 2, 0, -2) if _is_prime(n))
    return _FOUND[position]


def primes_past(bound: int, attempt: int = 0) -> list[int]:
    """Primes whose product is over twice `bound`. Each attempt gets primes of its own."""
    count = (2 * bound).bit_length() // (WORD_BITS - 1) + 1
    return [prime(attempt * count + k) for k in range(count)]


def residues(integers: np.ndarray, primes: Sequence[int]) -> np.ndarray:
    """The integers modulo each prime, as doubles, with the primes along a new first axis."""
    return np.array([integers % p for p in primes], np.float64)


@cache
def _idempotents(primes: tuple[int, ...]) -> list[int]:
    modulus = prod(primes)
    return [modulus // p * pow(modulus // p, -1, p) for p in primes]


def reconstruct(layers: np.ndarray, primes: Sequence[int]) -> np.ndarray:
    """The integers nearest zero with these residues, by the Chinese remainder theorem."""
    modulus = prod(primes)
    total = np.full(layers.shape[1:], modulus // 2, object)
    for layer, unit in zip(layers, _idempotents(tuple(primes)), strict=True):
        total += layer.astype(object) * unit
    return total % modulus - modulus // 2
