"""The saturated subsets when a level is a symbol, and each value of the symbol that leaves fewer.

A subset is saturated unless its minor is zero. At an algebraic number, a minor is zero just when
that number's minimal polynomial divides it. So factoring the minors decides everything exactly.

To find the minors, a polynomial is held as its value at a power of 2 that is more than twice any
coefficient of a minor (Kronecker's substitution). The minors are then those of one integer matrix,
and each one's coefficients are its digits.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from math import comb, gcd, inf, lcm, prod
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from toricdesign.matroid import limits, linalg
from toricdesign.matroid.subsets import every_subset
from toricdesign.model.matrix import ModelMatrix
from toricdesign.model.symbolic_level import polynomial_rows
from toricdesign.runtime import prices
from toricdesign.runtime.progress import progress
from toricdesign.runtime.results import Record, Runs, Written
from toricdesign.runtime.summary import plural
from toricdesign.runtime.work import capped, charge

if TYPE_CHECKING:
    from sympy import Expr, Poly, Symbol

# From the highest power down, with no leading zero.
Coefficients = tuple[int, ...]

_MOST_SECONDS = 25


@dataclass(frozen=True)
class SpecialValue(Record):
    """A `value` of the symbol, as an exact sympy number, at which fewer subsets are saturated.

    `essential` holds the runs that are then in every saturated subset, so that none can be lost.
    """

    value: Annotated["Expr", Written(str)]
    approximate: float
    minimal_polynomial: Annotated["Expr", Written(str)]
    saturated: int
    robustness: Fraction
    essential: Runs[tuple[int, ...]]


class SymbolicCount(NamedTuple):
    """How many `subsets` are `saturated` at all but the `special_values`, and det(XᵗX)."""

    rank: int
    saturated: int
    subsets: int
    special_values: tuple[SpecialValue, ...]
    determinant: "Expr"


@dataclass
class _MinorClass:
    """The subsets of runs that have one minor, up to sign: how many, and the runs in them all."""

    coefficients: Coefficients
    subsets: int
    always: frozenset[int]


def symbolic_count(X: ModelMatrix, symbol: "Symbol", force: bool) -> SymbolicCount:
    """Count the saturated subsets of a design whose levels hold the `symbol`."""
    p, subsets = X.parameters, comb(X.runs, X.parameters)
    refusal = (
        f"with the symbol {symbol}, every minor is factored, and {X.runs:,} runs for"
        f" {plural(p, 'parameter')} would take too long. Replace {symbol} by a number, such as"
        " 2 or sqrt(2), or use --force"
    )
    with capped(inf if force else _MOST_SECONDS, refusal):
        charge(prices.SYMBOLIC_POLYNOMIAL * X.runs * p)
        entries = polynomial_rows(X, symbol)
        scales = [
            lcm(*(c.q for entry in set(column) for c in entry.coeffs()))
            for column in zip(*entries, strict=True)
        ]
        rows = [tuple(map(_cleared, row, scales)) for row in entries]
        rank, classes = _minor_classes(rows)
        special = _special_values(classes, symbol, subsets)
        determinant = _gram_determinant(classes, symbol, prod(scales))
    return SymbolicCount(rank, sum(x.subsets for x in classes), subsets, special, determinant)


def _cleared(entry: "Poly", scale: int) -> Coefficients:
    return () if entry.is_zero else tuple(int(c * scale) for c in entry.all_coeffs())


def _gram_determinant(classes: Sequence[_MinorClass], symbol: "Symbol", scale: int) -> "Expr":
    """det(XᵗX), factored. By Cauchy–Binet it is the sum of the squared minors, unscaled."""
    from sympy import Poly, factor

    charge(prices.SYMBOLIC_POLYNOMIAL * len(classes))
    squares = (Poly(x.coefficients, symbol) ** 2 * x.subsets for x in classes)
    total = sum(squares, Poly(0, symbol))
    charge(prices.SYMBOLIC_GRAM_FACTORING * len(total.all_coeffs()) ** 3)
    return factor(total.as_expr() / scale**2)


def _special_values(
    classes: Sequence[_MinorClass], symbol: "Symbol", subsets: int
) -> tuple[SpecialValue, ...]:
    from sympy import Poly

    # Minors that differ only by a constant have the same roots, and are factored once.
    counts, always = Counter[Coefficients](), dict[Coefficients, frozenset[int]]()
    for x in classes:
        content = gcd(*x.coefficients)
        primitive = tuple(c // content for c in x.coefficients)
        counts[primitive] += x.subsets
        always[primitive] = always.get(primitive, x.always) & x.always
    # Factoring makes about five polynomials, even of a short minor.
    charge(5 * prices.SYMBOLIC_POLYNOMIAL * len(counts))
    charge(prices.SYMBOLIC_FACTORING * sum(len(minor) ** 2 for minor in counts))
    multiples: dict[Poly, set[Coefficients]] = {}
    for minor in counts:
        for irreducible, _ in Poly(minor, symbol).factor_list()[1]:
            multiples.setdefault(irreducible, set()).add(minor)
    charge(prices.SYMBOLIC_ROOTS * sum(f.degree() ** 2 for f in multiples))
    general, found = sum(counts.values()), []
    holding = Counter(chain.from_iterable(always.values()))
    for irreducible, vanishing in multiples.items():
        saturated = general - sum(counts[minor] for minor in vanishing)
        # A run is essential if every minor that does not vanish has it in all of its subsets.
        still_holding = holding - Counter(run for minor in vanishing for run in always[minor])
        remaining = len(counts) - len(vanishing)
        essential = tuple(sorted(run for run, n in still_holding.items() if n == remaining))
        share = Fraction(saturated, subsets)
        found += [
            SpecialValue(root, float(root), irreducible.as_expr(), saturated, share, essential)
            for root in _real_roots(irreducible)
            if root.is_positive or not symbol.is_positive
        ]
    return tuple(sorted(found, key=lambda special: special.approximate))


def _real_roots(irreducible: "Poly") -> list["Expr"]:
    """As radicals for a quadratic or a binomial, and otherwise as sympy's CRootOf."""
    from sympy import Symbol

    return list(irreducible.replace(irreducible.gen, Symbol("x")).real_roots())


def _minor_classes(rows: Sequence[tuple[Coefficients, ...]]) -> tuple[int, list[_MinorClass]]:
    """The rank over the rational functions, and the non-zero p × p minors, for p columns.

    >>> _minor_classes([((1,), (1, 0)), ((1,), (2,)), ((1,), (2,))])
    (2, [_MinorClass(coefficients=(1, -2), subsets=2, always=frozenset({0}))])
    """
    copies = Counter(rows)
    distinct, p = list(copies), len(rows[0])
    columns = list(zip(*distinct, strict=True))
    # The coefficients of a minor add up, in size, to at most the product of the columns' sums.
    bound = prod(max(sum(abs(c) for entry in column for c in entry), 1) for column in columns)
    bits = bound.bit_length() + 1
    degree = sum(max(*map(len, column), 1) - 1 for column in columns)
    _charge_for(len(distinct), p, bits * (degree + 1))
    matrix = np.array([[_value(entry, bits) for entry in column] for column in columns], object)
    form = linalg.echelon(matrix)
    if len(form.pivots) < p:
        return len(form.pivots), []
    # Only a run with no replicate can be in every subset.
    alone = [rows.index(row) if copies[row] == 1 else None for row in distinct]
    weights = list(copies.values())
    counts, always = Counter[int](), dict[int, set[int]]()
    for members, minor in _minors(form, matrix):
        counts[minor] += prod(weights[i] for i in members)
        always.setdefault(minor, members).intersection_update(members)
    return p, [
        _MinorClass(
            _digits(minor, bits),
            count,
            frozenset(run for i in always[minor] if (run := alone[i]) is not None),
        )
        for minor, count in counts.items()
    ]


def _charge_for(points: int, p: int, bits: int) -> None:
    """Charge the whole job, so that one too large is refused before it starts."""
    side, words = max(min(p, points - p), 0), bits / 64
    products = min(sum(comb(points, k) * k for k in range(side + 1)), 10**30)
    multiplying = prices.SYMBOLIC_WORD_PAIR * words**2
    charge(products * (prices.SYMBOLIC_TERM + multiplying) + points * p**2 * multiplying)
    needed = min(comb(points, side), 10**30) * (3 * bits // 8 + 60 * side + 200)
    limits.check_bytes(needed, limits.memory_limit(), False, "the minors", "a smaller design")


def _minors(form: linalg.Echelon, matrix: np.ndarray) -> Iterator[tuple[set[int], int]]:
    """Each set of columns with a non-zero minor, and that minor's size.

    The expansion runs over the rows of the reduced echelon form, or over those of its kernel if
    they are fewer, whose minors are those on the complementary columns. In either case a minor of
    k rows is scale^(k − 1) times one of the matrix, so each step divides exactly by the scale.
    """
    p, points = matrix.shape
    on_kernel = 2 * p > points
    rows = (form.kernel() if on_kernel else form.rows).astype(object)
    minors = np.array([form.scale], object)
    total = sum(comb(points, k + 1) for k in range(len(rows)))
    with progress("expanding minors", total) as advance:
        for size, row in enumerate(rows, 1):
            minors = linalg.expand_minors(minors, row, size) // form.scale
            advance(len(minors))
    everything = set(range(points))
    for members, minor in zip(every_subset(points, len(rows)), minors.tolist(), strict=True):
        if minor:
            chosen = set(members.tolist())
            yield everything - chosen if on_kernel else chosen, abs(minor)


def _value(coefficients: Coefficients, bits: int) -> int:
    return sum(c << bits * k for k, c in enumerate(reversed(coefficients)))


def _digits(value: int, bits: int) -> Coefficients:
    """The inverse of `_value`, for coefficients of less than half of 2^bits in size."""
    half, digits = 1 << bits - 1, []
    while value:
        value, digit = divmod(value + half, 2 * half)
        digits.append(digit - half)
    return tuple(reversed(digits))
