"""The tableau of a matroid: the rows of X, each written in one basis of them.

With a_e for row e of X, a basis B and the other elements N, the tableau T and scale D satisfy

    D·a_j = Σ T[i, j]·a_i   (j in N, i in B).

So column j is a circuit, the one inside B + j, and row i a cocircuit. D and every entry are, up to
sign, maximal minors of one integer matrix with the kernel of Xᵗ. That is why a pivot's division is
exact, and why one bound holds for the entries of every tableau that pivots reach.

The same holds with radicals, where a number is whole if its coefficients are.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import gcd, isqrt, lcm, prod
from typing import Any

import numpy as np

from toricdesign.matroid import linalg
from toricdesign.matroid.fields.arrays import (
    distinct,
    field_of,
)
from toricdesign.matroid.fields.field import Field
from toricdesign.matroid.fields.radical import Radical, conjugate_bound, ratio, whole
from toricdesign.runtime import prices
from toricdesign.runtime.work import charge

# An integer of this many bits takes twice as long as a short one, in a pass over a tableau.
_DOUBLING_BITS = 400


@dataclass(frozen=True, eq=False)
class Tableau:
    """`entries` is T. `basic` names the element of each row, and `others` that of each column."""

    entries: np.ndarray
    scale: Any  # an int, or a Radical
    basic: tuple[int, ...]
    others: tuple[int, ...]

    @classmethod
    def of(cls, rows: np.ndarray) -> "Tableau":
        """The tableau of the first basis among the rows of a matrix.

        Groups of rows that share no column are reduced apart, which keeps their numbers small.
        """
        groups = [members for members, _ in linalg.blocks(rows.T != 0)] if rows.size else []
        if len(groups) < 2:
            return cls._reduced(rows, np.arange(len(rows)))
        parts = [cls._reduced(rows[members], members) for members in groups]
        basic, others = (
            sum(names, ()) for names in zip(*((p.basic, p.others) for p in parts), strict=True)
        )
        entries, scale = np.zeros((len(basic), len(others)), object), prod(p.scale for p in parts)
        i = j = 0
        for part in parts:
            block = part.entries.astype(object) * whole(ratio(scale, part.scale))
            entries[i : i + part.rank, j : j + part.corank] = block
            i, j = i + part.rank, j + part.corank
        return cls(linalg.narrowed(entries), whole(scale), basic, others)

    @classmethod
    def _reduced(cls, rows: np.ndarray, names: np.ndarray) -> "Tableau":
        form = linalg.echelon(rows.T)
        rest = np.delete(np.arange(len(rows)), form.pivots)
        basic, others = tuple(names[list(form.pivots)].tolist()), tuple(names[rest].tolist())
        tableau = cls(form.rows[:, rest], form.scale, basic, others)
        return tableau.in_lowest_terms() if form.sign else tableau._with_least_scale()

    @property
    def rank(self) -> int:
        return len(self.basic)

    @property
    def corank(self) -> int:
        return len(self.others)

    @property
    def elements(self) -> list[int]:
        return sorted(self.basic + self.others)

    @cached_property
    def field(self) -> Field:
        """The field of the entries and the scale."""
        entries = self.entries.ravel().tolist() if self.entries.dtype == object else []
        return field_of([self.scale, *entries])

    @property
    def is_rational(self) -> bool:
        return self.field.degree == 1

    @property
    def layers(self) -> float:
        """About how many primes the kernels need, where doubles do not hold the entries."""
        return self.field.degree * (conjugate_bound(self.scale).bit_length() / 48 + 1)

    @property
    def pass_seconds(self) -> float:
        """The work of one pass over the entries, such as finding each column's common factor."""
        if self.entries.dtype != object:
            return self.entries.size * prices.TABLEAU_ENTRY
        length = 1 + conjugate_bound(self.scale).bit_length() / _DOUBLING_BITS
        return self.entries.size * self.field.degree * length * prices.TABLEAU_LONG_ENTRY

    def in_lowest_terms(self) -> "Tableau":
        """The same tableau with the common factor of all maximal minors divided out.

        The entries then depend on the kernel alone, and not on the units of the factors. The least
        scale is the order of the group that the columns of T/D generate modulo 1.
        """
        if not self.is_rational:
            return self._rational_if_possible()
        if abs(self.scale) == 1:
            return self
        common = gcd(self.scale, int(np.gcd.reduce(self.entries, axis=None, initial=0)))
        if common == 1:
            return self
        entries = self.entries.astype(object) // common
        modulus = self.scale // common
        # The order is a multiple of the modulus and divides D, so it can differ from the modulus
        # only in the primes of `common`. The other primes' part of it is known.
        open_part = gcd(modulus, pow(common, modulus.bit_length(), abs(modulus)))
        order = abs(modulus) // open_part * linalg.order_modulo(entries, open_part)
        return Tableau(
            linalg.narrowed(entries * (order // modulus)), order, self.basic, self.others
        )

    def _rational_if_possible(self) -> "Tableau":
        """Radicals have no greatest common divisor, but they may cancel from all of T/D."""
        values, codes = distinct(self.entries)
        quotients = []
        for value in values:
            quotients.append(ratio(value, self.scale))
            if isinstance(quotients[-1], Radical):
                return self
        modulus = lcm(*(x.denominator for x in quotients))
        entries = np.array([int(x * modulus) for x in quotients], object)[codes]
        return Tableau(entries, modulus, self.basic, self.others)._with_least_scale()

    def _with_least_scale(self) -> "Tableau":
        """A true tableau, from integers T over their least common denominator D."""
        order = linalg.order_modulo(self.entries, self.scale)
        entries = linalg.narrowed(self.entries.astype(object) * (order // self.scale))
        return Tableau(entries, order, self.basic, self.others)

    def dual(self) -> "Tableau":
        """The tableau of the kernel, whose circuits are this one's cocircuits."""
        return Tableau(self.entries.T, -self.scale, self.others, self.basic)

    def vectors(self) -> np.ndarray:
        """A matrix with this tableau, with one row for each of `elements`."""
        identity = linalg.narrowed(np.eye(self.rank, dtype=object) * self.scale)
        return np.vstack([identity, self.entries.T])[np.argsort(self.basic + self.others)]

    def pivot(self, i: int, j: int) -> "Tableau":
        """Exchange the elements of row i and column j. The entry there is not zero."""
        old = self.entries
        new = linalg.eliminate(old, old[i], j, self.scale)
        if new.dtype == object:  # Cutting a walk into tasks can then cost more than the walk.
            charge(old.size * prices.TABLEAU_LONG_ENTRY)
        new[i], new[:, j], new[i, j] = old[i], -old[:, j], self.scale
        basic, others = list(self.basic), list(self.others)
        basic[i], others[j] = others[j], basic[i]
        return Tableau(new, whole(old[i, j]), tuple(basic), tuple(others))

    def part(self, rows: Iterable[int], columns: Iterable[int]) -> "Tableau":
        """Keep some rows and columns: the other rows are contracted, the other columns deleted."""
        rows, columns = list(rows), list(columns)
        basic, others = [self.basic[i] for i in rows], [self.others[j] for j in columns]
        entries = self.entries.take(rows, axis=0).take(columns, axis=1)
        return Tableau(entries, self.scale, tuple(basic), tuple(others))

    def renumbered(self) -> "Tableau":
        """The same tableau with its elements named 0, 1, … in their order."""
        name = {element: i for i, element in enumerate(self.elements)}.__getitem__
        basic, others = tuple(map(name, self.basic)), tuple(map(name, self.others))
        return Tableau(self.entries, self.scale, basic, others)

    def delete(self, elements: Iterable[int]) -> "Tableau":
        """The tableau without these elements. No other element leaves the basis."""
        gone = set(elements)
        result = self.part(
            range(self.rank), (j for j, e in enumerate(self.others) if e not in gone)
        )
        for i in (i for i, e in enumerate(self.basic) if e in gone):
            if len(columns := np.flatnonzero(result.entries[i])):
                j = int(columns[-1])
                rest = [*range(j), *range(j + 1, result.corank)]
                result = result.pivot(i, j).part(range(self.rank), rest)
        if gone.isdisjoint(result.basic):
            return result
        return result.part(
            (i for i, e in enumerate(result.basic) if e not in gone), range(result.corank)
        )

    def contract(self, elements: Iterable[int]) -> "Tableau":
        """The tableau of the other elements modulo the span of these."""
        return self.dual().delete(elements).dual()

    def components(self) -> list["Tableau"]:
        """The connected components. Every circuit lies in one, and bases are unions over them."""
        linked = self.entries != 0
        found = [self.part([int(i)], []) for i in np.flatnonzero(~linked.any(axis=1))]
        found += [
            self.part(rows.tolist(), columns.tolist()) for columns, rows in linalg.blocks(linked)
        ]
        return found if len(found) == 1 else [part.in_lowest_terms() for part in found]

    def minor_bound(self) -> int:
        """A bound on the scale and entries after any pivots.

        By Cauchy–Binet the squares of the maximal minors sum to D²·det(I + TTᵗ/D²). For a large
        tableau, Hadamard's inequality bounds that determinant by the product of the diagonal.
        With radicals the bound is Hadamard's, and holds for every conjugate.
        """
        short = self.entries if self.rank <= self.corank else self.entries.T
        charge(self.pass_seconds)
        if not self.is_rational:
            values, codes = distinct(short)
            sizes = [conjugate_bound(256 * ratio(x, self.scale)) ** 2 for x in values]
            lengths = np.array(sizes, object)[codes].sum(axis=1) + 256**2
            volume = isqrt(prod(lengths.tolist())) + 1
            return conjugate_bound(self.scale) * volume // 256 ** len(short) + 1
        square = self.scale**2
        if len(short) <= 24:
            charge(len(short) * self.pass_seconds)
            gram = linalg.gram(short.T).astype(object)
            gram[np.diag_indices(len(short))] += square
            volume = linalg.determinant(gram)
        else:
            volume = prod(int(linalg.product(x[None], x[:, None])[0, 0]) + square for x in short)
        return isqrt(square * volume // square ** len(short)) + 1
