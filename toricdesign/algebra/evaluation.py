"""Monomials as functions on a set of points, and the linear relations among them.

Gröbner bases, normal forms and fans of points all come from here, by the idea of Buchberger and
Möller: a polynomial is known modulo the ideal of the points once its values on them are.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from toricdesign.algebra.notation import Exponents
from toricdesign.algebra.term_order import OrderKey
from toricdesign.design.numbers import cleared
from toricdesign.matroid import linalg
from toricdesign.matroid.fields.arrays import field_of
from toricdesign.matroid.fields.radical import Exact, ratio, whole
from toricdesign.runtime import prices
from toricdesign.runtime.progress import progress
from toricdesign.runtime.work import charge

# Terms, each a monomial and its coefficient, from the leading one down.
Polynomial = tuple[tuple[Exponents, Exact], ...]


def graded_key(monomial: Exponents) -> tuple[int, list[int]]:
    """Sorts monomials as effects are listed: by degree, and then A before B and AB before AC."""
    return sum(monomial), [-k for k in monomial]


def multiples(monomial: Exponents) -> Iterator[Exponents]:
    """The monomial times each variable."""
    charge(prices.MULTIPLE * len(monomial) * (1 + len(monomial) / 50))
    return ((*monomial[:j], k + 1, *monomial[j + 1 :]) for j, k in enumerate(monomial))


def divisors(monomial: Exponents) -> Iterator[Exponents]:
    """The monomial divided by each of its variables."""
    return ((*monomial[:j], k - 1, *monomial[j + 1 :]) for j, k in enumerate(monomial) if k)


def next_degree(layer: Iterable[Exponents], levels: Sequence[int]) -> Iterator[Exponents]:
    """Multiples of the monomials by one variable, with each exponent below its number of `levels`.

    A monomial comes only from its divisor by its last variable, so none comes twice.

    >>> list(next_degree([(1, 0), (0, 1)], [2, 3]))
    [(1, 1), (0, 2)]
    """
    for monomial in layer:
        last = max((j for j, k in enumerate(monomial) if k), default=0)
        for j in range(last, len(levels)):
            if monomial[j] + 1 < levels[j]:
                charge(prices.MONOMIAL + prices.EXPONENT * len(levels))
                yield (*monomial[:j], monomial[j] + 1, *monomial[j + 1 :])


def corners(model: Iterable[Exponents]) -> set[Exponents]:
    """The least monomials outside a hierarchical model: those whose divisors all lie in it.

    >>> sorted(corners([(0, 0), (1, 0), (0, 1)]))
    [(0, 2), (1, 1), (2, 0)]
    """
    inside = set(model)
    border = {larger for monomial in inside for larger in multiples(monomial)} - inside
    return {monomial for monomial in border if inside.issuperset(divisors(monomial))}


def entry_seconds(array: np.ndarray) -> float:
    """What a product and a gcd cost for one entry of an array like this."""
    if array.dtype != object:
        return prices.SPAN_WORD_ENTRY
    words = linalg.largest(array).bit_length() / 64
    degree = field_of(array).degree
    if degree > 1:
        return prices.SPAN_RADICAL_ENTRY * (degree + words)
    # A product and a gcd are quadratic in the length, but that shows only on many words. The
    # coefficients are empirical.
    return prices.SPAN_LONG_ENTRY * (1 + words / 1.5 + (words / 6) ** 2)


class Points:
    """Distinct points with exact coordinates. `levels` has each coordinate's values."""

    def __init__(self, levels: Sequence[Sequence[Exact]], codes: np.ndarray) -> None:
        """Row i of `codes` says which level of each coordinate point i has. Rows may repeat."""
        ordered = codes[np.lexsort(codes.T[::-1])]
        distinct = ordered[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))]
        self.count, self.dimension = distinct.shape
        self.levels: list[list[Exact]] = []
        # For each coordinate: its levels without denominators, and which of them each point has.
        self._columns, self._scales = [], []
        for values, column in zip(levels, distinct.T, strict=True):
            used, where = np.unique(column, return_inverse=True)
            self.levels.append([values[k] for k in used])
            scaled, scale = cleared(self.levels[-1])
            self._columns.append((np.array(scaled, object), where.astype(np.int32)))
            self._scales.append(scale)

    @property
    def is_grid(self) -> bool:
        """Whether the points are every combination of their levels."""
        return self.count == prod(map(len, self.levels))

    def scale(self, monomial: Exponents) -> int:
        """What `values` multiplies a monomial by, to clear its denominators."""
        return prod(map(pow, self._scales, monomial))

    def values(self, monomials: Sequence[Exponents]) -> np.ndarray:
        """One row per point, and one column for each monomial times its `scale`."""
        reading = prices.MONOMIAL + prices.EXPONENT * self.dimension
        charge(len(monomials) * (reading + prices.SPAN_LONG_ENTRY * self.count))
        table = np.ones((len(monomials), self.count), object)
        for row, monomial in zip(table, monomials, strict=True):
            for (scaled, where), exponent in zip(self._columns, monomial, strict=True):
                if exponent:
                    row *= (scaled**exponent)[where]
        return linalg.narrowed(table.T)


@dataclass(frozen=True, eq=False)
class Span:
    """Some `monomials` that are linearly independent on the points, kept in Gauss–Jordan form.

    Each row of the tableau is a linear form on the points, and then a pivot. Row i takes the
    values of monomial i to its pivot, and those of the other monomials to zero. The remaining
    rows take them all to zero, so they test what lies in the span.
    """

    points: Points
    monomials: tuple[Exponents, ...]
    _tableau: np.ndarray

    @classmethod
    def empty(cls, points: Points) -> "Span":
        charge(3 * prices.SPAN_WORD_ENTRY * points.count**2)  # It is made, and then copied.
        return cls(points, (), np.eye(points.count, points.count + 1, dtype=np.int64))

    @property
    def missing(self) -> int:
        """How many more monomials would make a basis of the functions on the points."""
        return self.points.count - len(self.monomials)

    def _images(self, values: np.ndarray, first_row: int = 0) -> np.ndarray:
        forms = self._tableau[first_row:, :-1]
        each = max(entry_seconds(forms[:1]), entry_seconds(values[:, -1:]))
        # A term of a product needs no gcd, but converting the forms takes time. The 4 and the 10
        # are empirical.
        charge(prices.SPAN_PRODUCT + each * forms.size * (values.shape[1] + 4) / 10)
        return linalg.product(forms, values)

    def residues(self, values: np.ndarray) -> np.ndarray:
        """Columns of `Points.values` modulo the span. A column is zero just if it lies there."""
        return self._images(values, len(self.monomials))

    def extended(self, monomial: Exponents, values: np.ndarray) -> "Span | None":
        """The span with one more monomial, which has these values. None if that is dependent."""
        size, images = len(self.monomials), self._images(values[:, None])[:, 0]
        usable = np.flatnonzero(images[size:])
        if not len(usable):
            return None
        order = np.arange(len(images))
        order[[size, size + usable[0]]] = size + usable[0], size
        tableau, images = self._tableau[order], images[order]
        changed = np.setdiff1d(np.flatnonzero(images), size, assume_unique=True)
        # The images go beside their rows as a last column, which one step of elimination clears.
        rows = np.column_stack([tableau[changed], images[changed]])
        cleared_rows = linalg.eliminate(rows, np.append(tableau[size], images[[size]]), -1)[:, :-1]
        tableau = tableau.astype(np.result_type(tableau, cleared_rows), copy=False)
        per_row = len(images) * entry_seconds(tableau[changed[-1:]])
        charge(prices.SPAN_PIVOT + len(changed) * per_row)
        tableau[changed] = linalg.primitive_rows(linalg.narrowed(cleared_rows))
        tableau[size, -1] = whole(images[size])
        return Span(self.points, (*self.monomials, monomial), linalg.narrowed(tableau))

    def coordinates(self, monomials: Sequence[Exponents]) -> np.ndarray:
        """For monomials in the span, a column each, non-zero at the terms of its normal form."""
        return self._images(self.points.values(monomials))[: len(self.monomials)]

    def normal_forms(self, monomials: Sequence[Exponents]) -> list[Polynomial]:
        """For each monomial in the span, the combination of the span's own that has its values."""
        pivots = self._tableau[: len(self.monomials), -1].tolist()
        units = [
            ratio(self.points.scale(m), x) for m, x in zip(self.monomials, pivots, strict=True)
        ]
        coordinates = self.coordinates(monomials)
        per_term = prices.EXACT_COEFFICIENT + 3 * entry_seconds(coordinates[:, -1:])
        charge(np.count_nonzero(coordinates) * per_term)
        forms = []
        for monomial, column in zip(monomials, coordinates.T.tolist(), strict=True):
            scale = self.points.scale(monomial)
            terms = zip(self.monomials, column, units, strict=True)
            forms.append(tuple((m, x * unit / scale) for m, x, unit in terms if x)[::-1])
        return forms


def standard_span(points: Points, key: OrderKey) -> Span:
    """The standard monomials of a term order, upwards: each is independent of the smaller ones."""
    one = (0,) * points.dimension
    span, waiting, seen, standard = Span.empty(points), [(key(one), one)], {one}, set[Exponents]()
    with progress("eliminating", points.count) as advance:
        while span.missing:
            _, monomial = heapq.heappop(waiting)
            if not standard.issuperset(divisors(monomial)):
                continue  # It is a multiple of a leading term.
            if larger := span.extended(monomial, points.values([monomial])[:, 0]):
                span = larger
                standard.add(monomial)
                advance(1)
                for new in set(multiples(monomial)) - seen:
                    seen.add(new)
                    heapq.heappush(waiting, (key(new), new))
    return span
