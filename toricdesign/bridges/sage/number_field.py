"""A field of radicals as Sage's NumberField takes it: one generator and its minimal polynomial.

Sage's towers of fields need PARI, and a field with one generator does not.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import prod

import numpy as np

from toricdesign.algebra.notation import number_text, polynomial_text
from toricdesign.errors import InputError
from toricdesign.matroid import linalg
from toricdesign.matroid.fields.field import Field
from toricdesign.matroid.fields.radical import Exact, ratio, root, terms_of
from toricdesign.matroid.fields.roots import PureRoot


@dataclass(frozen=True)
class SimpleExtension:
    """A field as ℚ(θ), where θ is the sum of its generators. `powers` are 1, θ, θ², … as numbers.

    θ does generate the field: any other embedding turns some positive root by a root of unity, and
    so gives a sum with a smaller real part.

    >>> from toricdesign.matroid.fields.arrays import field_of
    >>> K = simple_extension(field_of([root(2), root(3)]))
    >>> K.name, K.polynomial_text(K.minimal_polynomial, "t")
    ('sqrt2_plus_sqrt3', 't**4 - 10*t**2 + 1')
    """

    name: str
    generator: Exact
    powers: tuple[Exact, ...]
    # The coordinates of each pure root in the basis of powers.
    _roots: dict[PureRoot, tuple[Fraction, ...]]

    def coordinates(self, number: Exact) -> list[Fraction]:
        """A number's coefficients as a polynomial in θ, from the constant term up."""
        terms = [(c, self._roots[pure_root]) for pure_root, c in terms_of(number)]
        return [
            Fraction(sum(c * vector[k] for c, vector in terms), number.denominator)
            for k in range(len(self.powers))
        ]

    @property
    def minimal_polynomial(self) -> list[Fraction]:
        """The coefficients of θ's minimal polynomial, from the constant term up."""
        return [*(-c for c in self.coordinates(self.powers[-1] * self.generator)), Fraction(1)]

    @staticmethod
    def polynomial_text(coefficients: list[Fraction], variable: str) -> str:
        """A polynomial as Python code that is exact with or without Sage's preparser."""
        terms = [((k,), c) for k, c in enumerate(coefficients) if c]
        text = polynomial_text(reversed(terms), [variable]).replace("^", "**")
        return re.sub(r"(\d+)/", r"QQ(\1)/", text)


@cache
def simple_extension(field: Field) -> SimpleExtension:
    """The field must be larger than ℚ."""
    generator = sum(root(x.radicand, x.order) for x in field.generators)
    powers = tuple(prod([generator] * k) for k in range(field.degree))
    in_roots = [[dict(terms_of(power)).get(x, 0) for x in field.basis] for power in powers]
    numerators, denominator = linalg.inverse(linalg.narrowed(np.array(in_roots, object)))
    roots = {
        x: tuple(Fraction(c, denominator) for c in row)
        for x, row in zip(field.basis, numerators.tolist(), strict=True)
    }
    names = (number_text(root(x.radicand, x.order), "m2") for x in field.generators)
    return SimpleExtension("_plus_".join(names), generator, powers, roots)


def radical_roots(polynomial: Sequence[Exact], name: str) -> list[Exact]:
    """The real roots that we can name of a polynomial, given from its constant term up.

    Those are the roots of a quadratic or of xⁿ − c, and the sum that a generator's `name` spells
    out if `simple_extension` chose it.

    >>> radical_roots([-1, -1, 1], "phi")
    [(1-sqrt(5))/2, (1+sqrt(5))/2]
    """
    degree = len(polynomial) - 1
    monic = [ratio(c, polynomial[-1]) for c in polynomial]
    spelt = re.findall(r"(?:sqrt|root([1-9][0-9]?)of)([0-9]+)", name)
    guesses = {sum(root(int(radicand), int(order or 2)) for order, radicand in spelt)}
    # Shift the variable so that the roots add up to zero. A quadratic then has the form x² − c.
    centre = -monic[-2] / degree
    with suppress(InputError):  # The root is not real, or is one of a sum of roots.
        radius = root(-_value(monic, centre), degree)
        guesses |= {centre + radius, centre - radius}
    return sorted(x for x in guesses if _value(monic, x) == 0)


def _value(polynomial: Sequence[Exact], x: Exact) -> Exact:
    return sum(c * x**k for k, c in enumerate(polynomial))
