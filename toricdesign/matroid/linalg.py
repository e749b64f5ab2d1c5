"""Exact linear algebra on matrices without denominators. No tolerance decides anything here.

A matrix is a two-dimensional numpy array: int64 where its entries fit, and otherwise an object
array of Python integers and of Radicals with whole coefficients. Results are of the same kind.

Two methods do nearly all the work.

- Bareiss's fraction-free elimination (`eliminate`). Every entry that it makes is a minor of the
  matrix, so every division is exact. It needs no set-up, and is quickest while the minors are
  short or the matrix is small.
- Elimination modulo primes (`reduce_modulo`), with enough primes to exceed Hadamard's bound on the
  minors. Its arithmetic is in doubles, so it wins on long minors and on radicals.

FLINT is used for large determinants, where it is about ten times as quick, and for the Hermite form
and LLL. It is slower at large products, wide or sparse row reduction and large Gram inverses.
Importing it takes longer than a small job does, so it is imported only where it is used.

The sections are: entries, products, vectors, ranks and determinants, Gram matrices, lattices,
Bareiss's elimination, and elimination modulo primes.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from math import floor, gcd, isqrt, lcm, prod
from typing import Any, NamedTuple

import numpy as np

from toricdesign.matroid.fields.arrays import (
    coefficients,
    distinct,
    field_of,
    from_coefficients,
    has_radicals,
    multiplied,
    normalised_rows,
    times,
)
from toricdesign.matroid.fields.radical import (
    Radical,
    conjugate_bound,
    ratio,
    whole,
    without_denominators,
)
from toricdesign.matroid.primes import (
    RATIONALS,
    WORD_BITS,
    primes_past,
    reconstruct,
    residues,
    split_primes,
)
from toricdesign.matroid.subsets import every_subset
from toricdesign.runtime import prices
from toricdesign.runtime.progress import progress
from toricdesign.runtime.work import charge, expect

# Entries below this can be multiplied in pairs, and the products subtracted, within int64.
HALF_WORD = 1 << 31
# With no more columns than this, elimination is too quick for shortcuts to pay.
_FEW_COLUMNS = 24
# With more than this, an exact elimination may cost many times one modulo a prime.
_MANY_COLUMNS = 60


# Entries ------------------------------------------------------------------------------------------


def largest(matrix: np.ndarray) -> int:
    """The greatest absolute value of an entry. For radicals, a bound on all their conjugates."""
    if has_radicals(matrix):
        return max(map(conjugate_bound, set(matrix.ravel().tolist())))
    return max(int(matrix.max()), -int(matrix.min())) if matrix.size else 0


def narrowed(integers: Any) -> np.ndarray:
    """Integers as an int64 array where they fit with their negatives, else as an object array."""
    array = integers if isinstance(integers, np.ndarray) else np.array(integers, dtype=object)
    kinds = set(map(type, array.ravel().tolist())) if array.dtype == object else set()
    if Fraction in kinds:  # Arithmetic on radicals gives its whole results as Fractions.
        array = np.frompyfunc(whole, 1, 1)(array)
    if Radical in kinds:
        return array
    return array.astype(np.int64 if largest(array) < 1 << 63 else object, copy=False)


def _scaled(matrix: np.ndarray, factor: Any) -> np.ndarray:
    """The matrix times any exact number that leaves it without denominators."""
    return narrowed(from_coefficients(times(coefficients(matrix), factor)))


def minor_bound(matrix: np.ndarray) -> int:
    """Hadamard's bound on the size of every minor, and of every conjugate of one."""
    if matrix.dtype == object:
        values, codes = distinct(matrix)
        sizes = np.array([conjugate_bound(x) for x in values], object)[codes]
    else:
        sizes = matrix.astype(np.int64 if largest(matrix) < 1 << 20 else object)
    squares = sizes * sizes if len(sizes) >= sizes.shape[1] else (sizes * sizes).T
    longest = np.sort(squares, axis=0)[len(squares) - squares.shape[1] :].sum(axis=0)
    return isqrt(prod(max(length, 1) for length in longest.tolist())) + 1


def modulo_primes(
    matrix: np.ndarray, attempt: int = 0, below: int = 1 << WORD_BITS
) -> tuple[np.ndarray, list[int]]:
    """The matrix modulo some primes, in doubles with one layer per prime, and those primes.

    A minor is zero just when it is zero in every layer, though it may be zero in only some. With
    radicals a prime comes once for each embedding of their field. Each attempt has other primes.
    """
    primes = primes_past(minor_bound(matrix), attempt, field_of(matrix), below)
    return residues(matrix, primes), primes


def modulo_one_prime(matrix: np.ndarray, below: int = HALF_WORD) -> tuple[np.ndarray, int]:
    """The matrix modulo a prime, as int64, and that prime. A non-zero minor may vanish there."""
    prime = next(split_primes(field_of(matrix), below))[0]
    return residues(matrix, [prime])[0].astype(np.int64), int(prime)


def _near_zero(numbers: np.ndarray, prime: Any) -> np.ndarray:
    """Integers held in doubles, each reduced to a residue within prime / 2 + 1 of zero."""
    return numbers - np.rint(numbers / prime) * prime


# Products -----------------------------------------------------------------------------------------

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
        primes, layers = zip(*product_residues(left, right, bound), strict=True)
        return narrowed(reconstruct(np.array(layers), primes))
    return narrowed(left.astype(kind) @ right.astype(kind))


def gram(matrix: np.ndarray) -> np.ndarray:
    """XᵗX, the Gram matrix of the columns of X."""
    return product(matrix.T, matrix)


def product_bound(left: np.ndarray, right: np.ndarray) -> int:
    """No entry of the product is larger, nor any partial sum, nor any conjugate of one."""
    return max(largest(left), 1) * max(largest(right), 1) * max(left.shape[-1], 1)


def product_residues(
    left: np.ndarray, right: np.ndarray, bound: int | None = None
) -> Iterator[tuple[int, np.ndarray]]:
    """Enough primes to settle the product of two matrices, each with its residues.

    `bound` is their `product_bound`, if the caller has it already.
    """
    below = isqrt((1 << 53) // len(right))  # Then doubles hold every partial sum exactly.
    primes = primes_past(bound or product_bound(left, right), 0, field_of(left, right), below)
    with progress("exact multiplication", len(primes)) as advance:
        for first in range(0, len(primes), _PRIMES_AT_ONCE):
            some = primes[first : first + _PRIMES_AT_ONCE]
            for prime, a, b in zip(some, residues(left, some), residues(right, some), strict=True):
                yield int(prime), (a @ b).astype(np.int64) % int(prime)
                advance(1)


# Vectors ------------------------------------------------------------------------------------------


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


# Ranks and determinants ---------------------------------------------------------------------------


class Echelon(NamedTuple):
    """A reduced row echelon form, as `rows / scale`.

    `rows[:, pivots]` is `scale` times the identity. The pivots are the first independent columns.
    If `sign` is not 0, the scale and entries are minors up to sign, and for a non-singular square
    matrix `sign * scale` is the determinant. Otherwise the scale is just a common denominator.
    """

    rows: np.ndarray
    pivots: tuple[int, ...]
    scale: Any  # an int, or a Radical
    sign: int

    def kernel(self) -> np.ndarray:
        """A basis of {v : rows·v = 0}, with one row for each column that is not a pivot.

        That row has −scale in its own column, and is zero in the other such columns.
        """
        width = self.rows.shape[1]
        free = np.delete(np.arange(width), self.pivots)
        basis = np.zeros((len(free), width), self.rows.dtype)
        basis[:, list(self.pivots)] = self.rows[:, free].T
        basis[np.arange(len(free)), free] = -self.scale
        return basis


def echelon(matrix: np.ndarray, *, reduced: bool = True) -> Echelon:
    """The reduced form. Without `reduced`, each row is cleared by the rows above it only."""
    if reduced:
        return _by_bareiss_if_quick(matrix, reduced=True) or _by_primes(matrix)
    form = _by_bareiss(matrix, reduced=False, may_give_up=False)
    assert form is not None
    return form


def rank(matrix: np.ndarray) -> int:
    """The exact rank.

    >>> rank(np.array([[1, 2], [2, 4]]))
    1
    """
    if matrix.shape[0] < matrix.shape[1]:
        matrix = matrix.T
    if matrix.shape[0] > 4 * matrix.shape[1]:  # Over the reals XᵗX has the rank of X.
        matrix = gram(matrix)
    if matrix.shape[1] > _FEW_COLUMNS or has_radicals(matrix):
        _, form = next(reductions(matrix))
        if len(form.pivots) == matrix.shape[1]:  # A minor that is non-zero modulo a prime is not 0.
            return len(form.pivots)
    return len(independent_rows(matrix.T))


def independent_rows(matrix: np.ndarray) -> tuple[int, ...]:
    """The first rows, in order, that span the row space."""
    size = min(matrix.shape)
    if size > _MANY_COLUMNS:  # Rows that are independent modulo a prime are independent.
        _, form = next(reductions(matrix[:size]))
        if len(form.pivots) == size:
            return tuple(range(size))
    return (_by_bareiss_if_quick(matrix.T, reduced=False) or _by_primes(matrix.T)).pivots


def rows_of_large_volume(matrix: np.ndarray) -> list[int]:
    """A basis among the rows, chosen by always taking the largest entry as the pivot.

    Each pivot is a minor, so this greedily makes the determinant of the basis large.

    >>> rows_of_large_volume(np.array([[1, 0], [1, 1], [5, 0], [0, 3]]))
    [2, 3]
    """
    work, previous, chosen = matrix, 1, []
    while (work != 0).any():
        i, j = map(int, np.unravel_index(np.abs(work).argmax(), work.shape))
        work, previous = eliminate(work, work[i], j, previous), work[i, j]
        chosen.append(i)
    return sorted(chosen)


def relations(matrix: np.ndarray) -> np.ndarray:
    """A basis of {u : uᵗ·matrix = 0}, with one row per vector.

    Each is a circuit: the one that a row outside `independent_rows` forms with those inside.

    >>> relations(np.array([[1, 0], [1, 1], [1, 2]])).tolist()
    [[1, -2, 1]]
    """
    return primitive_rows(echelon(matrix.T).kernel())


def null_space(matrix: np.ndarray) -> np.ndarray:
    """A basis of {v : matrix·v = 0}, with one row per vector.

    >>> null_space(np.array([[1, 1, 2], [1, -1, 0]])).tolist()
    [[1, 1, -1]]
    """
    if rank(matrix) == matrix.shape[1]:  # One prime usually proves this.
        return np.zeros((0, matrix.shape[1]), np.int64)
    if len(matrix) > 4 * matrix.shape[1]:  # Over the reals XᵗX has the null space of X.
        matrix = gram(matrix)
    return relations(matrix.T)


def inverse(matrix: np.ndarray) -> tuple[np.ndarray, int]:
    """An integer matrix N and an integer d with matrix⁻¹ = N / d. The matrix is non-singular.

    If the matrix has radicals then N may, but d is still an integer.
    """
    size = len(matrix)
    form = echelon(_beside_identity(matrix))
    if form.pivots != tuple(range(size)):
        raise ZeroDivisionError("the matrix is singular")
    if isinstance(form.scale, Radical):
        reciprocal = 1 / form.scale
        return _scaled(form.rows[:, size:], reciprocal.numerator), reciprocal.denominator
    return form.rows[:, size:], form.scale


def _beside_identity(matrix: np.ndarray) -> np.ndarray:
    return np.hstack([matrix, np.eye(len(matrix), dtype=np.int64).astype(matrix.dtype)])


def determinant(matrix: np.ndarray) -> Any:
    """The exact determinant of a square matrix: an int, or a Radical."""
    if len(matrix) > _FEW_COLUMNS:  # XᵗX is often block diagonal, once it is put in order.
        parts = _diagonal_blocks(matrix)
        if len(parts) > 1:
            return whole(prod(determinant(matrix[np.ix_(part, part)]) for part in parts))
    form = _by_bareiss_if_quick(matrix, reduced=False)
    if form is None and not has_radicals(matrix):
        return _determinant_in_flint(narrowed(matrix))
    form = form or _by_primes(matrix)
    return form.sign * form.scale if len(form.pivots) == len(matrix) else 0


def _diagonal_blocks(square: np.ndarray) -> list[np.ndarray]:
    """The smallest sets of indices on which a square matrix is block diagonal."""
    linked = square != 0
    return [columns for columns, _ in blocks(linked | linked.T | np.eye(len(square), dtype=bool))]


def _determinant_in_flint(matrix: np.ndarray) -> int:
    """The determinant of a large integer matrix, about ten times as quickly as by `_by_primes`.

    FLINT cannot be interrupted, so it gets one prime at a time. Then progress shows, and a cap or
    Ctrl-C can stop the work.
    """
    from flint import fmpz_mat, nmod_mat

    integers, primes = fmpz_mat(matrix.tolist()), primes_past(minor_bound(matrix))
    seconds_per_prime, remainders = prices.FLINT_UPDATE * len(matrix) ** 3, []
    expect(len(primes) * seconds_per_prime)
    with progress("exact elimination", len(primes)) as advance:
        for prime in primes:
            charge(seconds_per_prime)
            remainders.append([int(nmod_mat(integers, prime).det())])
            advance(1)
    return int(reconstruct(np.array(remainders), primes)[0])


def expand_minors(minors: np.ndarray, row: np.ndarray, size: int) -> np.ndarray:
    """From the minors of `size` − 1 rows on every set of columns, those with one more `row`.

    This is Laplace's expansion. The sets are in lexicographic order.

    >>> expand_minors(np.array([1, 1, 1]), np.array([0, 1, 3]), 2).tolist()
    [1, 3, 2]
    """
    are_words = minors.dtype != object and row.dtype != object
    fits = are_words and size * largest(minors) * largest(row) < 1 << 63
    minors, row = (part.astype(np.int64 if fits else object) for part in (minors, row))
    members, without = every_subset(len(row), size), _without_each_member(len(row), size)
    total = row[members[:, 0]] * minors[without[0]]
    for place in range(1, size):
        total = row[members[:, place]] * minors[without[place]] - total
    return total


@lru_cache(maxsize=16)
def _without_each_member(width: int, size: int) -> np.ndarray:
    """Entry (t, s) is the position of set s less its t-th member, among the smaller sets."""
    position = {s: i for i, s in enumerate(combinations(range(width), size - 1))}
    sets = list(combinations(range(width), size))
    return np.array([[position[s[:t] + s[t + 1 :]] for s in sets] for t in range(size)], np.int32)


def elimination_seconds(rows: np.ndarray, runs: int | None = None) -> float:
    """A forecast of one exact elimination on these rows, or on `runs` rows like them.

    It is the lesser of the forecasts for the two methods. Minors grow from nothing to about
    Hadamard's bound, so a typical one has half its bits.
    """
    runs, width = runs or len(rows), rows.shape[1]
    steps, entries = max(min(runs, width), 1), runs * width
    bits = steps * (largest(rows).bit_length() - 1 + steps.bit_length() / 2) / 2
    primes = 1 + 2 * bits / _BITS_PER_PRIME
    by_primes = primes * (_layer_seconds(runs, width) + prices.REBUILT_RESIDUE * entries)
    if has_radicals(rows):  # Each prime is used once for each embedding of the field.
        return field_of(rows).degree * (prices.EMBEDDING_SETUP + by_primes)
    # The 3 and the 2.5 are empirical. They allow for short early minors, and for copying rows.
    update = _update_seconds(bits / 3) if bits >= 31 else 2.5 * prices.WORD_UPDATE
    by_bareiss = steps * (entries * update + prices.PIVOT_STEP)
    # Primes are used only where Bareiss's method has been begun and given up.
    return min(by_bareiss, _MOST_LONG_UPDATES * prices.LONG_UPDATE + by_primes)


# Gram matrices ------------------------------------------------------------------------------------
# These are symmetric and positive semidefinite, and so need no search for pivots: where a diagonal
# entry is zero, so is its whole row. That lets many small ones be reduced in step, and a large one
# be inverted by halves, which is quicker than `inverse` and gives the determinant too.

# From this size on, inverting modulo many primes is faster than elimination on long integers.
_HALVING_SIZE = 40
# With residues under 2²⁰ in size, a double holds a sum of 8,000 of their products exactly.
_HALVING_PRIME_LIMIT, _MOST_HALVING_SIZE = 1 << 21, 8000
# The primes below that limit are enough for a determinant of this length.
_MOST_HALVING_BITS = 1_000_000
_ENTRIES_AT_ONCE = 1_000_000


def _pivot_rows(stack: np.ndarray) -> Iterator[np.ndarray]:
    """Bareiss's elimination on many symmetric matrices at once, with pivots on the diagonal.

    Step k yields row k of each matrix, from its pivot onwards. A zero pivot is passed over.
    """
    divide = np.frompyfunc(ratio, 2, 1) if has_radicals(stack) else np.floor_divide
    previous = np.ones((len(stack), 1, 1), np.int64)
    while stack.shape[1]:
        yield stack[:, 0]
        if stack.dtype != object and largest(stack) >= HALF_WORD:
            stack = stack.astype(object)
        pivot = np.where(stack[:, :1, :1] != 0, stack[:, :1, :1], previous)
        stack = divide(stack[:, 1:, 1:] * pivot - stack[:, 1:, :1] * stack[:, :1, 1:], previous)
        previous = pivot


def independent_pivots(stack: np.ndarray) -> np.ndarray:
    """For each Gram matrix of a stack, which vectors are independent of those before them.

    >>> independent_pivots(np.array([[[1, 2, 0], [2, 4, 0], [0, 0, 3]]])).tolist()
    [[True, False, True]]
    """
    independent = np.zeros(stack.shape[:2], bool)
    for k, rows in enumerate(_pivot_rows(stack)):
        independent[:, k] = rows[:, 0] != 0
    return independent


def gram_determinants(stack: np.ndarray) -> np.ndarray:
    """det XᵗX for each matrix X of a stack, as an object array.

    >>> gram_determinants(np.array([[[1, 0], [1, 1], [1, 2]], [[0, 1], [0, 1], [0, 2]]])).tolist()
    [6, 0]
    """
    if len(stack) < 4 or has_radicals(stack):  # Then working in step gains nothing.
        return np.array([determinant(gram(matrix)) for matrix in stack], object)
    if product_bound(stack.mT, stack) >= 1 << 63:
        stack = stack.astype(object)
    determinants = np.ones(len(stack), object)
    for rows in _pivot_rows(stack.mT @ stack):  # The last pivot, unless an earlier one was zero.
        determinants = np.where(determinants != 0, rows[:, 0].astype(object), 0)
    return determinants


def is_semidefinite(matrix: np.ndarray) -> bool:
    """Whether a symmetric matrix has no negative eigenvalue.

    >>> is_semidefinite(np.array([[1, 2], [2, 4]])), is_semidefinite(np.array([[0, 1], [1, 5]]))
    (True, False)
    """
    return all(row[0] > 0 or not (row != 0).any() for (row,) in _pivot_rows(matrix[None]))


def gram_schmidt(matrix: np.ndarray) -> np.ndarray:
    """An upper triangular T for which the columns of `matrix @ T` are orthogonal.

    The columns of the matrix are independent.

    >>> gram_schmidt(np.array([[1, 0], [1, 1], [1, 2]])).tolist()
    [[1, -3], [0, 3]]
    """
    return echelon(_beside_identity(gram(matrix)), reduced=False).rows[:, matrix.shape[1] :].T


class GramInverse(NamedTuple):
    """The inverse of a matrix as `numerators / denominator`, and the matrix's `determinant`."""

    numerators: np.ndarray
    denominator: int
    determinant: int


def gram_inverse(matrix: np.ndarray) -> GramInverse:
    """The inverse of a non-singular Gram matrix. The denominator is a positive integer.

    >>> gram_inverse(np.array([[4, 2], [2, 4]]))
    GramInverse(numerators=array([[ 2, -1],
           [-1,  2]]), denominator=6, determinant=12)
    """
    if has_radicals(matrix):
        numerators, denominator = inverse(matrix)
        sign = 1 if denominator > 0 else -1
        return GramInverse(sign * numerators, sign * denominator, determinant(matrix))
    places = [np.ix_(block, block) for block in _diagonal_blocks(matrix)]
    parts = [_block_inverse(matrix[place]) for place in places]
    denominator = lcm(*(part.denominator for part in parts))
    numerators = np.zeros(matrix.shape, object)
    for place, part in zip(places, parts, strict=True):
        numerators[place] = part.numerators * (denominator // part.denominator)
    return GramInverse(narrowed(numerators), denominator, prod(part.determinant for part in parts))


def gram_inverse_seconds(matrix: np.ndarray) -> float:
    """A forecast of `gram_inverse`."""
    seconds, radicals = 0.0, has_radicals(matrix)
    for block in _diagonal_blocks(matrix):
        size, bits = len(block), _determinant_bits(matrix[np.ix_(block, block)])
        if radicals or size < _HALVING_SIZE:
            # There are 2·size³ updates. Their typical length, and the 10, are empirical.
            update = _update_seconds(bits / 4) * (10 if radicals else 1)
            seconds += 2 * size**3 * update
        else:
            # For each prime and entry: half a row of updates, and its rebuilding. Only a triangle
            # is rebuilt, for which the 2.5 is an empirical allowance.
            primes = bits / _BITS_PER_PRIME
            per_entry = size / 2 * prices.MODULAR_UPDATE + _rebuilding_seconds(primes / 2.5)
            seconds += primes * size**2 * (per_entry + prices.REBUILT_RESIDUE)
    return seconds


def _determinant_bits(matrix: np.ndarray) -> int:
    """By Hadamard's inequality, the product of the diagonal bounds every minor."""
    return prod(floor(x) + 1 for x in matrix.diagonal().tolist()).bit_length()


def _block_inverse(block: np.ndarray) -> GramInverse:
    suits_halving = _HALVING_SIZE <= len(block) <= _MOST_HALVING_SIZE
    if suits_halving and _determinant_bits(block) < _MOST_HALVING_BITS:
        adjugate, volume = _adjugate_by_primes(block)
    else:
        (numerators, scale), volume = inverse(block), determinant(block)
        adjugate = numerators.astype(object) * volume // scale
    common = gcd(volume, *adjugate.flat)
    return GramInverse(adjugate // common, volume // common, volume)


def _adjugate_by_primes(block: np.ndarray) -> tuple[np.ndarray, int]:
    """The adjugate and the determinant. By symmetry only the upper triangle is rebuilt."""
    upper = np.triu_indices(len(block))
    primes, layers = [], []
    for prime, volume, inverted in _inverses_modulo_primes(block):
        cofactors = inverted[upper].astype(np.int64) * volume % prime
        primes.append(prime)
        layers.append(np.append(cofactors, volume).astype(np.int32))
    entries = reconstruct(np.array(layers), primes)
    adjugate = np.empty(block.shape, object)
    adjugate[upper] = adjugate.T[upper] = entries[:-1]
    return adjugate, entries[-1]


def _inverses_modulo_primes(block: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
    """Primes, each with the determinant and inverse modulo it, until they fix the adjugate."""
    missing_bits = _determinant_bits(block) + 2
    supply = (prime for (prime,) in split_primes(RATIONALS, _HALVING_PRIME_LIMIT))
    while missing_bits > 0:
        count = min(missing_bits // 19 + 1, _ENTRIES_AT_ONCE // block.size + 1)
        batch = [next(supply) for _ in range(count)]
        moduli = np.array(batch, np.float64)[:, None, None]
        inverses, volumes = _invert_by_halves(_near_zero(residues(block, batch), moduli), moduli)
        for prime, volume, inverted in zip(batch, volumes.flat, inverses, strict=True):
            if volume:  # A prime that divides a leading minor is passed over.
                missing_bits -= prime.bit_length() - 1
                yield prime, int(volume), inverted


def _invert_by_halves(stack: np.ndarray, moduli: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Inverses and determinants by Schur complements, so that the work is in matrix products.

    The determinant comes out as zero wherever a leading minor is zero.
    """
    if stack.shape[1] == 1:
        pairs = zip(stack.flat, moduli.flat, strict=True)
        reciprocals = [pow(int(x), -1, int(modulus)) if x else 0 for x, modulus in pairs]
        return _near_zero(np.reshape(reciprocals, stack.shape), moduli), stack
    half = stack.shape[1] // 2
    first, first_determinant = _invert_by_halves(stack[:, :half, :half], moduli)
    solved = _near_zero(first @ stack[:, :half, half:], moduli)
    complement = _near_zero(stack[:, half:, half:] - stack[:, half:, :half] @ solved, moduli)
    second, second_determinant = _invert_by_halves(complement, moduli)
    across = _near_zero(-solved @ second, moduli)
    corner = _near_zero(first - across @ solved.mT, moduli)
    inverses = np.block([[corner, across], [across.mT, second]])
    return inverses, _near_zero(first_determinant * second_determinant, moduli)


# Lattices -----------------------------------------------------------------------------------------


def integer_relations(matrix: np.ndarray) -> np.ndarray:
    """Short vectors whose integer combinations are all the integer u with uᵗ·matrix = 0.

    The rows of [matrix I] span the pairs (uᵗ·matrix, u). So in its Hermite form, the rows that
    begin with zeros hold a basis, which the LLL algorithm then shortens.

    >>> abs(integer_relations(np.array([[2], [3], [5]]))).tolist()
    [[1, 1, 1], [3, 2, 0]]
    """
    from flint import fmpz_mat

    runs, width = matrix.shape
    hermite = fmpz_mat(_beside_identity(matrix).tolist()).hnf().tolist()
    basis = fmpz_mat([row[width:] for row in hermite if not any(row[:width])]).lll()
    return narrowed(list(map(int, basis.entries()))).reshape(-1, runs)


def is_saturated(vectors: np.ndarray) -> bool:
    """Whether the integer combinations of the rows are all the integer points of their span.

    That is so when all r invariant factors are 1, where r is the rank. They divide any non-zero
    minor m of size r, so modulo m the rows generate a group of order mʳ over their product.

    >>> is_saturated(np.array([[2, 3]])), is_saturated(np.array([[1, 1], [1, -1]]))
    (True, False)
    """
    form = echelon(vectors, reduced=False)
    minor = abs(form.scale)
    return bool(order_modulo(vectors, minor) == minor ** len(form.pivots))


def order_modulo(matrix: np.ndarray, modulus: int) -> int:
    """The order of the group that the rows generate modulo `modulus`.

    It equals that of the columns. Euclid's algorithm clears one coordinate at a time.

    >>> order_modulo(np.array([[2, 0], [0, 3]]), 12)
    24
    """
    matrix = matrix.astype(object) if modulus >> 63 else matrix
    vectors = (matrix if matrix.shape[0] >= matrix.shape[1] else matrix.T) % modulus
    vectors = vectors.astype(np.int64 if modulus < HALF_WORD else object)
    # With its remainders, a step here costs several plain updates.
    update = 3 * prices.LONG_UPDATE if vectors.dtype == object else 5 * prices.WORD_UPDATE
    order = 1
    while vectors.any():
        lead = np.zeros_like(vectors[0])
        lead[0] = modulus
        while len(rest := np.flatnonzero(vectors[:, 0])):
            charge(len(rest) * len(lead) * update)
            least = rest[vectors[rest, 0].argmin()]
            if vectors[least, 0] < lead[0]:
                lead, vectors[least] = vectors[least].copy(), lead
            vectors[rest] -= np.outer(vectors[rest, 0] // lead[0], lead)
            vectors[rest] %= modulus
        order *= modulus // int(lead[0])
        vectors = vectors[:, 1:]
    return order


# Bareiss's elimination ----------------------------------------------------------------------------

# With this many updates of Python integers still to come, primes take over.
_MOST_LONG_UPDATES = 200_000


def eliminate(rows: np.ndarray, lead: np.ndarray, column: int, previous: Any = 1) -> np.ndarray:
    """One step of Bareiss's elimination: the rows with `column` cleared by the row `lead`.

    Each row is multiplied by the pivot `lead[column]`, loses a multiple of the lead, and is divided
    by the `previous` pivot, which must leave no remainder. No work is charged.

    >>> eliminate(np.array([[2, 1], [3, 5]]), np.array([2, 1]), 0).tolist()
    [[0, 0], [0, 7]]
    """
    previous = whole(previous)
    if isinstance(previous, Radical) or has_radicals(rows) or has_radicals(lead):
        return _eliminate_radicals(rows, lead, column, previous)
    kind = np.int64 if max(largest(rows), largest(lead), abs(previous)) < HALF_WORD else object
    rows, lead = rows.astype(kind, copy=False), lead.astype(kind, copy=False)
    return _crossed(rows, lead, column) // previous


def _crossed(rows: np.ndarray, lead: np.ndarray, column: int) -> np.ndarray:
    """`eliminate` before its division, for arrays of a type that holds the products."""
    return rows * lead[column] - np.outer(rows[:, column], lead)


def _eliminate_radicals(
    rows: np.ndarray, lead: np.ndarray, column: int, previous: Any
) -> np.ndarray:
    """`eliminate` on the arrays of coefficients, which is quicker when entries are many."""
    parts = coefficients(np.vstack([rows, lead]))
    old, pivot, cleared, top = (
        {root: part[place] for root, part in parts.items()}
        for place in (np.s_[:-1], np.s_[-1:, [column]], np.s_[:-1, [column]], np.s_[-1:])
    )
    first, second = multiplied(old, pivot), multiplied(cleared, top)
    crossed = {root: first[root] - second[root] for root in first}
    return from_coefficients(times(crossed, ratio(1, previous))).astype(object)


def _by_bareiss_if_quick(matrix: np.ndarray, *, reduced: bool) -> Echelon | None:
    """The form by Bareiss's elimination, or None where primes would be quicker."""
    if not has_radicals(matrix):
        return _by_bareiss(matrix, reduced=reduced, may_give_up=True)
    if _few_long_radicals(matrix):
        return _by_bareiss(matrix, reduced=reduced, may_give_up=False)
    return None


def _few_long_radicals(matrix: np.ndarray) -> bool:
    """Whether arithmetic in the field is quicker than the primes that the minors would need.

    The weights are empirical, in about microseconds. They are not prices, because the choice can
    change the scale of a tableau, on which checkpoints depend.
    """
    degree, steps = field_of(matrix).degree, min(matrix.shape)
    bits = minor_bound(matrix).bit_length()
    # Each step divides by a radical, whose reciprocal is `degree` times as long. Python multiplies
    # long integers by Karatsuba's method, whose time grows as the power 1.6 of their length.
    reciprocal = 200 + 2 * degree**3 * (1 + (bits * degree / 5000) ** 1.6)
    in_the_field = steps * (matrix.size * (4 + degree**2) + reciprocal)
    return bool(in_the_field < (bits / 22 + 1) * (100 + 60 * steps + 40 * degree**2))


def _by_bareiss(matrix: np.ndarray, *, reduced: bool, may_give_up: bool) -> Echelon | None:
    """An echelon form whose entries are minors. None if it may give up, and they grow long."""
    work, radicals = np.array(narrowed(matrix), order="C"), has_radicals(matrix)
    pivots: list[int] = []
    scale = sign = 1
    column = 0
    while len(pivots) < work.shape[0] and column < work.shape[1]:
        row = len(pivots)
        if not work[row:, column].any():
            ahead = np.flatnonzero((work[row:, column:] != 0).any(axis=0))
            if not len(ahead):
                break
            column += int(ahead[0])
        source = row + int(np.flatnonzero(work[row:, column])[0])
        if source != row:
            work[[row, source]] = work[[source, row]]
            sign = -sign
        if work[row, column] == -scale:  # Negating the row opens the shortcut below.
            work[row], sign = -work[row], -sign
        lead = work[row].copy()
        changed = np.arange(0 if reduced else row, len(work))
        if lead[column] == scale:  # Then a row with a zero in this column stays as it is.
            changed = changed[work[changed, column] != 0]
        part = work[changed]
        if work.dtype == object or max(largest(part), abs(scale)) >= HALF_WORD:
            if may_give_up and (min(work.shape) - row) * part.size > _MOST_LONG_UPDATES:
                return None
            work, part, lead = (x.astype(object, copy=False) for x in (work, part, lead))
        charge(part.size * _entry_seconds(work, scale, radicals))
        part = _crossed(part, lead, column)  # Radicals are few here, so they go entry by entry.
        if scale != 1:
            part = _scaled(part, ratio(1, scale)) if radicals else part // scale
        work[changed] = part
        work[row], scale = lead, whole(lead[column])
        pivots.append(column)
        column += 1
    return Echelon(narrowed(work[: len(pivots)]), tuple(pivots), scale, sign)


def _entry_seconds(work: np.ndarray, scale: Any, radicals: bool) -> float:
    """The work of updating one entry in an elimination whose minors have the size of `scale`."""
    if work.dtype != object:
        return prices.WORD_UPDATE
    return _update_seconds(conjugate_bound(scale).bit_length(), radicals)


def _update_seconds(bits: float, radicals: bool = False) -> float:
    """The work of updating one long entry. Division is quadratic, and takes over at 200 bits."""
    return (prices.RADICAL_UPDATE if radicals else prices.LONG_UPDATE) * (1 + (bits / 200) ** 2)


# Elimination modulo primes ------------------------------------------------------------------------

# Residues are held in doubles, within 2²² + 1 of zero. So this many products add up exactly.
PRIME_LIMIT, _MOST_PENDING = 1 << 23, 128
# Forecasts allow this many bits for each prime, a little less than it has.
_BITS_PER_PRIME = 20
_COLUMNS_AHEAD = 64
# Small fractions are looked for when this many primes have been used.
_GUESSING_AT = (1, 2, 4, 8, 16)


def clear_modulo(matrix: np.ndarray, rows: np.ndarray, column: int, prime: int) -> None:
    """Subtract multiples of the first of `rows` from the others, to clear their `column`.

    The matrix holds residues, and is changed in place. It may be int64 if prime < HALF_WORD.
    """
    lead, others = matrix[rows[0]], rows[1:]
    factors = matrix[others, column] * pow(int(lead[column]), -1, prime) % prime
    matrix[others] = (matrix[others] - np.outer(factors, lead)) % prime


def independent_rows_modulo(matrix: np.ndarray, prime: float) -> list[int]:
    """The first rows that span the others modulo a prime. They are truly independent too.

    The matrix holds residues in doubles, within prime / 2 + 1 of zero, and the prime is below 2²⁷,
    so differences of products are exact. On small matrices this beats `reduce_modulo`.
    """
    height, width = matrix.shape
    # Most often the first few rows will do.
    for head in [*(size for size in (width + 16, 4 * width + 64) if 2 * size <= height), height]:
        work, found = matrix[:head], []
        while work.shape[1] and (alive := work.any(axis=1)).any():
            found.append(int(alive.argmax()))
            lead = work[found[-1]]
            column = int(np.flatnonzero(lead)[0])
            work = _crossed(work, lead, column)
            work = _near_zero(np.delete(work, column, axis=1), prime)
        if len(found) == width:
            break
    return found


class Reduction(NamedTuple):
    """The columns of a reduced echelon form that are not `pivots`, as `entries / scale`.

    Pivot k was taken in row `sources[k]`. If `is_minor`, the scale is the determinant of those
    rows, in that order, and of the pivot columns.
    """

    entries: np.ndarray
    pivots: tuple[int, ...]
    sources: tuple[int, ...]
    scale: Any
    is_minor: bool = True


class _PendingUpdates:
    """Layers of residues, less a sum of products column × row that are subtracted in batches.

    A batch is one matrix product, which is far quicker than its updates one by one.
    """

    def __init__(self, layers: np.ndarray, prime: int) -> None:
        (count, height, width), self.prime = layers.shape, prime
        most = min(_MOST_PENDING, height, width)
        self.settled, self.pending = self.small(layers), 0
        self.columns, self.rows = np.empty((count, height, most)), np.empty((count, most, width))

    def small(self, numbers: np.ndarray) -> np.ndarray:
        return _near_zero(numbers, self.prime)

    def part(self, rows: slice, columns: slice) -> np.ndarray:
        owed = self.columns[:, rows, : self.pending] @ self.rows[:, : self.pending, columns]
        return self.small(self.settled[:, rows, columns] - owed)

    def subtract(self, column: np.ndarray, row: np.ndarray) -> None:
        if self.pending == self.rows.shape[1]:
            self.settled, self.pending = self.part(np.s_[:], np.s_[:]), 0
        self.columns[:, :, self.pending], self.rows[:, self.pending] = column, row
        self.pending += 1


def _layer_seconds(height: int, width: int) -> float:
    """The work of reducing a matrix modulo one prime."""
    per_pivot = prices.MODULAR_PIVOT + prices.MODULAR_UPDATE * height * width
    return min(height, width) * per_pivot + prices.MODULAR_ENTRY * height * width


def _rebuilding_seconds(primes: float) -> float:
    """The work of taking in one residue of a number that needs this many primes.

    It is linear in the number's length, which takes over from the fixed cost at 25 primes.
    """
    return prices.REBUILT_RESIDUE * (1 + primes / 25)


def reduce_modulo(layers: np.ndarray, prime: int) -> Reduction | None:
    """Gauss–Jordan elimination on a matrix's residues at the embeddings modulo one prime.

    The entries and the scale have one layer per embedding. None if a pivot vanishes in some only.
    """
    (_, height, width), work = layers.shape, _PendingUpdates(layers, prime)
    charge(len(layers) * _layer_seconds(height, width))
    unused, scale = np.ones(height, bool), np.ones((len(layers), 1))
    pivots, sources, j = [], [], 0
    while j < width and unused.any():
        column = work.part(np.s_[:], np.s_[j : j + 1])[:, :, 0]
        usable = np.flatnonzero(column.any(axis=0) & unused)
        if not len(usable):
            ahead = work.part(np.s_[:], np.s_[j : j + _COLUMNS_AHEAD])[:, unused]
            filled = np.flatnonzero(ahead.any(axis=(0, 1)))
            j += int(filled[0]) if len(filled) else _COLUMNS_AHEAD
            continue
        i = int(usable[0])
        if not column[:, i].all():
            return None
        scale = work.small(scale * column[:, [i]])
        inverses = work.small(np.array([[pow(int(x), -1, prime)] for x in column[:, i]], float))
        lead = work.small(work.part(np.s_[i : i + 1], np.s_[:])[:, 0] * inverses)
        column[:, i] -= 1  # So that row i becomes the lead, and is not cleared like the others.
        work.subtract(column, lead)
        pivots.append(j)
        sources.append(i)
        unused[i], j = False, j + 1
    free = np.delete(work.part(np.s_[:], np.s_[:])[:, sources], pivots, axis=2)
    entries = work.small(free * scale[:, :, None]).astype(np.int32)
    return Reduction(entries, tuple(pivots), tuple(sources), scale.astype(np.int64))


def reductions(matrix: np.ndarray) -> Iterator[tuple[tuple[int, ...], Reduction]]:
    """The matrix reduced modulo one prime after another, each with its embeddings."""
    for embeddings in split_primes(field_of(matrix), PRIME_LIMIT):
        if form := reduce_modulo(residues(matrix, embeddings), int(embeddings[0])):
            yield embeddings, form


def _by_primes(matrix: np.ndarray) -> Echelon:
    """The reduced form. With radicals, its entries are always minors."""
    form = _reduce_exactly(narrowed(matrix))
    size, pivots = len(form.pivots), list(form.pivots)
    rows = np.zeros((size, matrix.shape[1]), object)
    rows[range(size), pivots] = form.scale
    rows[:, np.delete(np.arange(matrix.shape[1]), pivots)] = form.entries
    inversions = int(np.triu(np.greater.outer(form.sources, form.sources)).sum())
    return Echelon(narrowed(rows), form.pivots, form.scale, (-1) ** inversions * form.is_minor)


def _reduce_exactly(matrix: np.ndarray) -> Reduction:
    """The reduced form, rebuilt from its residues.

    Each choice of a pivot says that some minors are zero. Once primes with a product past twice the
    bound on minors have made the same choices, those minors are zero. An integer matrix whose form
    has short fractions needs far fewer primes.
    """
    agreeing: dict[object, list[tuple[tuple[int, ...], Reduction]]] = {}
    bound = minor_bound(matrix)
    needed = (2 * bound).bit_length() // 22 + 1
    with progress("exact elimination", needed) as advance:
        for embeddings, form in reductions(matrix):
            found = agreeing.setdefault((form.pivots, form.sources), [])
            found.append((embeddings, form))
            if prod(embeddings[0] for embeddings, _ in found) > 2 * bound:
                break
            if len(embeddings) == 1 and len(found) in _GUESSING_AT:
                if short := _short_fractions(matrix, [(p, form) for (p,), form in found]):
                    return short
            elif len(found) > _GUESSING_AT[-1]:
                expect((needed - len(found)) * _layer_seconds(*matrix.shape))
            advance(1)
    primes = [prime for embeddings, _ in found for prime in embeddings]
    charge(form.entries.size * needed * _rebuilding_seconds(needed))
    entries = reconstruct(np.concatenate([form.entries for _, form in found]), primes)
    (scale,) = reconstruct(np.concatenate([form.scale for _, form in found]), primes)
    return form._replace(entries=entries, scale=scale)


def _short_fractions(
    matrix: np.ndarray, found: Sequence[tuple[int, Reduction]]
) -> Reduction | None:
    """The form over its least denominator d, if these primes prove it.

    Modulo their product, the pivot columns times the entries are d times the other columns. If both
    sides are under half the product in size, they are equal. The pivot columns are independent
    modulo a prime, so this is the reduced form.
    """
    primes, form = [prime for prime, _ in found], found[0][1]
    layers = [f.entries[0] * np.int64(pow(int(f.scale[0, 0]), -1, p)) % p for p, f in found]
    modulus = prod(primes)
    most, denominator = modulus // (2 * max(largest(matrix), 1) * max(len(form.pivots), 1)) - 1, 1
    for places in (np.s_[:, -1:, -16:], np.s_[:]):  # A few entries show most failures cheaply.
        fractions = reconstruct(np.array(layers)[places], primes)
        while denominator <= isqrt(max(most, 0)):
            entries = (fractions * denominator + modulus // 2) % modulus - modulus // 2
            long = np.flatnonzero(abs(entries) > isqrt(most))
            if not len(long):
                break
            denominator *= max(_denominator(entries.flat[long[0]], modulus, isqrt(most)), 2)
        else:
            return None
    common = gcd(denominator, *entries.flat)
    return form._replace(entries=entries // common, scale=denominator // common, is_minor=False)


def _denominator(residue: int, modulus: int, most: int) -> int:
    """The least q that Euclid's algorithm finds with q·residue within `most` of zero."""
    previous, current = (modulus, 0), (residue % modulus, 1)
    while current[0] > most:
        quotient = previous[0] // current[0]
        previous, current = current, (previous[0] % current[0], previous[1] - quotient * current[1])
    return abs(current[1])
