"""The indicator function of a design, and its word lengths.

The indicator function is the polynomial that counts the runs at each point of the full factorial.
The word lengths, in the general form of Xu and Wu, condense its coefficients in orthonormal
contrasts. They are found from the pairs of runs, so they do not need the factorial to be small.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from math import prod

import numpy as np

from toricdesign.algebra.evaluation import Points, Polynomial, entry_seconds, graded_key
from toricdesign.design.design import Design
from toricdesign.matroid import linalg
from toricdesign.matroid.fields.radical import Exact, ratio
from toricdesign.matroid.structure import coefficients
from toricdesign.runtime import prices
from toricdesign.runtime.work import charge

_PAIRS_AT_ONCE = 1 << 20
# So many entries of a large table stand for the sizes of them all, in its price.
_SAMPLE = 64


def _runs_at_each_point(codes: np.ndarray, levels: Sequence[int]) -> np.ndarray:
    """The counts on the full factorial, in which the last factor changes fastest."""
    points = np.zeros(len(codes), np.int64)
    for column, count in zip(codes.T, levels, strict=True):
        points = points * count + column
    return np.bincount(points, minlength=prod(levels))


def indicator_function(levels: Sequence[Sequence[Exact]], codes: np.ndarray) -> Polynomial:
    """Its terms, from the constant up. Each factor's exponent is below its number of levels.

    The counts on the full factorial are interpolated one factor at a time.

    >>> [(m, str(c)) for m, c in indicator_function([[-1, 1]] * 2, np.array([[0, 0], [1, 1]]))]
    [((0, 0), '1/2'), ((1, 1), '1/2')]
    """
    shape = [len(values) for values in levels]
    charge(prices.INDICATOR_CELL * prod(shape) * sum(shape))
    table, denominator = _runs_at_each_point(codes, shape), 1
    for values in levels:
        inverse, scale = _interpolation(values)
        each = prices.INDICATOR_PRODUCT_SHARE * entry_seconds(table.ravel()[:_SAMPLE])
        charge(table.size * len(values) * each)
        # The factor in hand is the slowest axis, and its exponent becomes the fastest.
        table = linalg.product(table.reshape(len(values), -1).T, inverse.T)
        denominator *= scale
    places = np.flatnonzero(table)
    numerators = table.ravel()[places]
    writing = prices.INDICATOR_TERM + prices.INDICATOR_EXPONENT * len(shape)
    cancelling = 3 * entry_seconds(numerators[:_SAMPLE])  # A gcd, and two divisions by it.
    charge(len(places) * (writing + cancelling))
    exponents = []
    for count in reversed(shape):
        places, exponent = np.divmod(places, count)
        exponents.append(exponent.tolist())
    terms = zip(zip(*exponents[::-1], strict=True), numerators.tolist(), strict=True)
    return tuple(
        (m, ratio(c, denominator)) for m, c in sorted(terms, key=lambda t: graded_key(t[0]))
    )


def _interpolation(values: Sequence[Exact]) -> tuple[np.ndarray, int]:
    """N and d, where N/d takes a polynomial's values at the levels to its coefficients."""
    line = Points([values], np.arange(len(values))[:, None])
    powers = [(k,) for k in range(len(values))]
    vandermonde = line.values(powers)
    charge(2 * len(values) ** 3 * entry_seconds(linalg.narrowed([linalg.minor_bound(vandermonde)])))
    inverse, scale = linalg.inverse(vandermonde)
    scales = np.array([line.scale(power) for power in powers], object)
    # Dividing out the common factor keeps the table in machine words for as long as can be.
    scale, *entries = linalg.primitive([scale, *(scales[:, None] * inverse).ravel()])
    return linalg.narrowed(entries).reshape(inverse.shape), scale


def word_lengths(design: Design) -> tuple[Fraction, ...]:
    """A₁ to A_d, for d factors. It does not depend on how the levels are coded or ordered.

    A_k is the sum, over the orthonormal contrasts of k factors, of their squared means on the
    design. Summed over the contrasts of a factor with s levels, the product of a contrast's values
    on two runs is s − 1 if the runs agree in that factor, and −1 if not. So Σ A_k·z^k is the mean,
    over all pairs of runs, of a product with one term for each factor: 1 + (s − 1)z or 1 − z.

    >>> [str(a) for a in word_lengths(Design([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]))]
    ['0', '0', '1']
    """
    levels, codes = [len(factor.levels) for factor in design.factors], design.codes()
    if _is_replicated_factorial(codes, levels):
        return (Fraction(0),) * len(levels)
    # The polynomial is evaluated at a power of 2 that exceeds each of its coefficients.
    bits = (design.runs**2 * prod(levels)).bit_length()
    z, with_levels, total = 1 << bits, Counter(levels), 0
    # Python multiplies long integers by Karatsuba's method, in about length^1.5 steps.
    product_seconds = prices.WORD_LENGTH_BITS * (bits * len(levels)) ** 1.5
    for agreements, pairs in _agreements(codes, levels).items():
        charge(prices.WORD_LENGTH_POWER * len(with_levels) + product_seconds)
        total += pairs * prod(
            (1 + (s - 1) * z) ** same * (1 - z) ** (with_levels[s] - same)
            for s, same in zip(with_levels, agreements, strict=True)
        )
    return tuple(Fraction(x, design.runs**2) for x in coefficients(total, bits, len(levels))[1:])


def _is_replicated_factorial(codes: np.ndarray, levels: list[int]) -> bool:
    replicates, rest = divmod(len(codes), prod(levels))
    return not rest and bool((_runs_at_each_point(codes, levels) == replicates).all())


def _agreements(codes: np.ndarray, levels: list[int]) -> dict[tuple[int, ...], int]:
    """The ordered pairs of runs, counted by how many factors of each number of levels agree."""
    with_levels, runs = Counter(levels), len(codes)
    charge(
        runs**2 * (prices.RUN_PAIR_FACTOR * len(levels) + prices.RUN_PAIR_TALLY * len(with_levels))
    )
    # A pair's key has one digit for each number of levels.
    radices = [count + 1 for count in with_levels.values()]
    keys = Counter[int]()
    step = max(_PAIRS_AT_ONCE // runs, 1)
    for start in range(0, runs, step):
        some = codes[start : start + step]
        key = np.zeros((len(some), runs), np.int64 if prod(radices) < 1 << 63 else object)
        for s, radix in zip(with_levels, radices, strict=True):
            same = np.zeros(key.shape, np.int16)
            for j in np.flatnonzero(np.equal(levels, s)):
                same += some[:, j, None] == codes[:, j].copy()
            key = key * radix + same
        found, counts = np.unique(key, return_counts=True)
        keys.update(dict(zip(found.tolist(), counts.tolist(), strict=True)))
    place_values = [prod(radices[k + 1 :]) for k in range(len(radices))]
    return {
        tuple(key // value % radix for value, radix in zip(place_values, radices, strict=True)): n
        for key, n in keys.items()
    }
