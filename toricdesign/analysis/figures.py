"""Figures of precision: from exact numbers to doubles, and from doubles to digits."""

from fractions import Fraction
from math import exp, floor, inf, log


def d_from_determinant(determinant: Fraction, runs: int, parameters: int) -> float:
    """The D-efficiency of `runs` runs whose information matrix has this determinant."""
    if not determinant or not parameters:
        return 0.0
    try:
        return 100 * exp(logarithm(determinant / runs**parameters) / parameters)
    except OverflowError:
        return inf


def logarithm(number: Fraction) -> float:
    """The logarithm of a positive exact number, which may be past the range of a double."""
    if isinstance(number, Fraction | int):
        return log(number.numerator) - log(number.denominator)
    shift = 0  # An irrational number is halved or doubled into range.
    while number > 1 << 512:
        number, shift = number / (1 << 512), shift + 512
    while number * (1 << 512) < 1:
        number, shift = number * (1 << 512), shift - 512
    return log(float(number)) + shift * log(2)


def as_float(number: Fraction | None) -> float:
    """An exact positive number as a double. It is infinite if too large, or None."""
    try:
        return inf if number is None else float(number)
    except OverflowError:
        return inf


def rounded(figure: float, digits: int = 12) -> float:
    """A figure cut to its trusted digits, so that equal values stay equal in spite of rounding."""
    return float(f"{figure:.{digits}g}")


def figure_text(value: float) -> str:
    """A variance or an inflation, to four figures.

    >>> [figure_text(x) for x in (0.45, 18.0, 2451.5, 1.1e7, inf)]
    ['0.4500', '18.00', '2,452', '1.1e+07', '∞']
    """
    if value == inf:
        return "∞"
    if 999.95 <= value < 1e6:
        return f"{value:,.0f}"
    return f"{value:#.4g}" if 1e-4 <= value < 1e6 else f"{value:.3g}"


def fold_text(inflation: float) -> str:
    """The factor by which a standard error grows, when its variance grows by `inflation`.

    >>> fold_text(4), fold_text(1.1e7)
    ('2-fold', '3,317-fold')
    """
    factor = inflation**0.5
    return f"{factor:,.0f}-fold" if 100 <= factor < 1e9 else f"{factor:.3g}-fold"


def efficiency_text(d_efficiency: float) -> str:
    """A D-efficiency rounded down, so that the figure shown can be asked for as the least.

    >>> efficiency_text(94.4088), efficiency_text(100.0)
    ('94.40', '100.00')
    """
    if not 0.1 <= d_efficiency < 1e12:
        return f"{d_efficiency:.4g}"
    return f"{floor(d_efficiency * 100 + 1e-9) / 100:.2f}"
