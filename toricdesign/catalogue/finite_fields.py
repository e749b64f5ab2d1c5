"""Small finite fields, as tables of sums and products."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from toricdesign.matroid.fields.roots import prime_factors


class GaloisField(NamedTuple):
    """GF(q) on the elements 0 to q − 1, whose digits in base p are a polynomial's coefficients."""

    add: np.ndarray
    multiply: np.ndarray

    @property
    def subtract(self) -> np.ndarray:
        return self.add[:, self.add.argmin(axis=1)]

    @property
    def character(self) -> np.ndarray:
        """1 for a non-zero square, −1 for a non-square, and 0 for zero."""
        character = np.full(len(self.add), -1)
        character[self.multiply.diagonal()] = 1
        character[0] = 0
        return character


def prime_power(number: int) -> tuple[int, int] | None:
    """The prime and the exponent, if a number is a power of a prime.

    >>> prime_power(27), prime_power(12)
    ((3, 3), None)
    """
    factors = prime_factors(max(number, 1))
    return factors.popitem() if len(factors) == 1 else None


@cache
def field(order: int) -> GaloisField:
    """The field with a prime power of elements: polynomials modulo the first irreducible one."""
    prime, degree = prime_power(order) or (0, 0)
    places = prime ** np.arange(degree)
    digits = np.arange(order)[:, None] // places % prime
    add = (digits[:, None] + digits) % prime @ places
    for tail in product(range(prime), repeat=degree):  # Try x^degree = the polynomial `tail`.
        times_x = np.vstack([np.eye(degree, dtype=int)[1:], [tail]])
        shifted = [digits]
        for _ in range(degree - 1):
            shifted.append(shifted[-1] @ times_x % prime)
        multiply = np.einsum("ak,kbd->abd", digits, np.array(shifted)) % prime @ places
        if multiply[1:, 1:].all():  # A finite ring without zero divisors is a field.
            return GaloisField(add, multiply)
    raise ValueError(f"there is no field with {order} elements")


def points(symbols: int, dimension: int) -> np.ndarray:
    """Every vector of symbols, one a row, with the last entry changing fastest."""
    return np.indices((symbols,) * dimension).reshape(dimension, -1).T


def directions(symbols: int, dimension: int) -> np.ndarray:
    """One vector on each line through the origin, in the order A, B, AB, C, AC, BC, ABC, …"""
    vectors = points(symbols, dimension)[1:, ::-1]
    last = dimension - 1 - (vectors[:, ::-1] != 0).argmax(axis=1)
    return vectors[vectors[np.arange(len(vectors)), last] == 1]


def linear_array(order: int, vectors: np.ndarray) -> np.ndarray:
    """The value of each linear form, one a row of `vectors`, at every point over GF(order)."""
    add, multiply = field(order)
    runs = points(order, vectors.shape[1])
    array = np.zeros((len(runs), len(vectors)), np.intp)
    for coordinate, coefficients in zip(runs.T, vectors.T, strict=True):
        array = add[array, multiply[coordinate[:, None], coefficients]]
    return array
