"""Logarithms as whole numbers. A change of base only scales a column, so any base will do."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

from toricdesign.design.computed import computed_exponents
from toricdesign.design.radicals import Real
from toricdesign.matroid.fields.radical import terms_of


def whole_logarithms(values: Sequence[Real]) -> list[int] | None:
    """The exponents of positive numbers as powers of the largest base that has them all.

    >>> from toricdesign.matroid.fields.radical import root
    >>> whole_logarithms([Fraction(1, 4), Fraction(1), Fraction(64)])
    [-1, 0, 3]
    >>> whole_logarithms([Fraction(1), root(10), Fraction(10)])
    [0, 1, 2]
    """
    if any(len(terms_of(x)) > 1 for x in values):  # No power of a sum of roots is rational.
        return None
    # Raising all the values to one power keeps their exponents, and this one makes them rational.
    order = lcm(*(pure.order for x in values for pure, _ in terms_of(x)))
    return _exponents([x**order for x in values]) or computed_exponents(values)


def _exponents(fractions: Sequence[Fraction]) -> list[int] | None:
    above_one = [max(x, 1 / x) for x in fractions]
    base = Fraction(1)
    for other in above_one:
        while other != 1:  # Euclid's algorithm on the exponents, by subtraction.
            base, other = min(base, other), max(base, other)
            if base == 1:
                base, other = other, base
            elif other.numerator % base.numerator or other.denominator % base.denominator:
                return None
            else:
                other /= base
    exponents = []
    for value, rest in zip(fractions, above_one, strict=True):
        exponent = 0
        while rest != 1:
            rest, exponent = rest / base, exponent + 1
        exponents.append(exponent if value > 1 else -exponent)
    return exponents
