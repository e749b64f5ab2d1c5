"""Levels that were rounded, such as 1.414 and 0.333: what they look like, and how far off they are.

Short decimals are read exactly as typed. Runs that lie on a sphere at √2 do not lie on it at 1.414,
so a singular design can come out non-singular. Floats are used here only to decide whether to warn.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import isqrt

from toricdesign.design.computed import LONG, Sizes, computed_exponents, decimal_places, digits_of
from toricdesign.design.factor import Factor
from toricdesign.design.notes import Caution
from toricdesign.design.radicals import Real
from toricdesign.design.units import quantity
from toricdesign.runtime.summary import listing

# Among more levels than this, one would match a root by chance.
_MOST_LEVELS = 15
# Two decimals say little, so they are matched with the commonest axial distances only.
_COMMON = ("√2", "√3", "√5", "8^(1/4)", "32^(1/4)", "√(1/2)", "√(3/4)", "√(8/3)", "1/3", "2/3")
# A decimal's last place is a rounding only if the range of the levels holds this many of them.
_LEAST_STEPS = 50
# No error is taken to be smaller, relative to the largest level, so that floats can see its effect.
_LEAST_ERROR = 1e-11


@cache
def _constants() -> dict[str, float]:
    """The irrational and recurring numbers that designs are built from, by name."""
    squares = {Fraction(a, b) for b in (1, 2, 3, 4, 5, 6, 8, 12) for a in range(1, 13)}
    squares |= set(map(Fraction, ("13", "14", "15", "32", "16/3", "24/5", "28/5")))
    constants = {
        f"√{x}" if x.denominator == 1 else f"√({x})": float(x) ** 0.5
        for x in sorted(squares)
        if isqrt(x.numerator * x.denominator) ** 2 != x.numerator * x.denominator
    }
    constants |= {f"{2**k}^(1/4)": 2 ** (k / 4) for k in (1, 3, 5, 7, 9)}
    return constants | {f"{a}/{b}": a / b for a, b in ((1, 3), (2, 3), (1, 6), (5, 6))}


def _decimals(value: Fraction) -> int:
    """The decimal places that a number needs, up to 14. A recurring fraction was typed exactly."""
    return min(decimal_places(value.denominator) or 0, 14)


def _is_round(value: Fraction) -> bool:
    """Whether a number such as 1.4, 1.25 or 0.375 is surely meant as it stands."""
    return 80 % value.denominator == 0


def _rounded_from(value: Fraction, error: float, names: Sequence[str]) -> str | None:
    """The nearest constant, if it is within `error`, which covers rounding and cutting short."""
    if abs(value) > 10 or _is_round(value):
        return None
    distance, name = min((abs(abs(float(value)) - _constants()[name]), name) for name in names)
    return name if distance < error else None


def looks_rounded(factor: Factor) -> str | None:
    """What one of a factor's levels looks like, if it is a well-known number rounded."""
    if factor.values is None or len(factor.values) > _MOST_LEVELS:
        return None
    pairs = zip(factor.values, factor.levels, strict=True)
    spelt = {value: level for value, level in pairs if isinstance(value, Fraction)}
    for value in sorted(spelt, reverse=True):
        places = _decimals(value)
        is_axial_or_share = -value in spelt or 0 < value < 0.68
        if places > 2 or (places == 2 and is_axial_or_share):
            names = list(_constants()) if places > 2 else _COMMON
            if name := _rounded_from(value, 10.0**-places, names):
                return f"{spelt[value]} looks like {'−' * (value < 0)}{name} rounded"
    return _rounded_axial_level(spelt) if len(spelt) == len(factor.values) == 5 else None


def _rounded_axial_level(spelt: Mapping[Fraction, object]) -> str | None:
    """In a composite design's natural units, the root is the axial distance over the cube's."""
    least, low, centre, high, most = sorted(spelt)
    places = max(_decimals(least), _decimals(most))
    is_symmetric = low + high == 2 * centre and abs(least + most - 2 * centre) * 10**places <= 1
    if not is_symmetric:
        return None
    ratio = (most - centre) / (high - centre)
    error = float(min(Fraction(1, 10**places) / (high - centre), Fraction(1, 50)))
    if name := _rounded_from(ratio, max(error, 5e-4), _COMMON):
        return f"{spelt[most]} looks like the centre plus {name} steps, rounded"
    if places > 2 and not _is_round(ratio):
        return f"{spelt[most]} looks like a rounded root"
    return None


def rounding_errors(cells: Sequence[object], values: Sequence[Real]) -> list[float]:
    """How far each of a column's different values may be from the true one. 0 if it is exact.

    A long decimal that was not recognised may be off in its last digits. So may a short one, unless
    it is round, or the levels are evenly spaced, or its last place is a real step between them.

    >>> rounding_errors(["0", "0.5", "1.414"], [Fraction(0), Fraction(1, 2), Fraction(707, 500)])
    [0.0, 0.0, 0.001]
    """
    pairs = list(zip(cells, values, strict=True))
    decimals = [digits_of(cell, value) for cell, value in pairs]
    doubtful = [x if x and not _is_round(x.value) else None for x in decimals]
    if not any(doubtful):
        return [0.0] * len(pairs)
    sizes = Sizes(pairs)
    is_evenly_spaced = (
        sizes.is_nearly_even and len({b - a for a, b in pairwise(sorted(set(values)))}) == 1
    )
    errors = []
    for number in doubtful:
        if number is None or is_evenly_spaced:
            errors.append(0.0)
        elif number.significant >= LONG:
            errors.append(max(sizes.tolerance(number), sizes.scale * _LEAST_ERROR))
        else:
            errors.append(number.unit if _LEAST_STEPS * number.unit <= sizes.spread else 0.0)
    return errors


def computed_notes(examples: Mapping[str, str]) -> list[str]:
    """One caution for all the columns, by name, in which computed numbers were read as meant."""
    if not examples:
        return []
    note = (
        f"in {listing(examples, 6)}, long decimals were read as the exact numbers that they stand"
        f" for ({next(iter(examples.values()))}). --levels typed reads them digit for digit"
    )
    return [Caution(note)]


def _ladder_notes(factors: Sequence[Factor]) -> list[str]:
    """A note on levels that are in even ratios only as floats, as those of `geomspace` are."""
    names = []
    for factor in factors:
        values = factor.values or ()
        if len(values) < 3 or not any(
            _is_long(*x) for x in zip(factor.numerals, values, strict=True)
        ):
            continue
        least = min(values)
        if least > 0 and computed_exponents([x / least for x in values]):
            names.append(factor.name)
    note = (
        f"in {listing(names, 6)}, the levels are in even ratios but for their last digits. log()"
        " takes the ratios to be exactly even"
    )
    return [note] if names else []


def _is_long(cell: object, value: Real) -> bool:
    """Whether a level has so many digits that it was computed, and is not just a halving."""
    number = digits_of(cell, value)
    return number is not None and number.significant >= 2 * LONG


def _mixed_unit_notes(factors: Sequence[Factor]) -> list[str]:
    return [
        f"the levels of {factor.name} ({listing(factor.levels, 4)}) have different units, so it is"
        " categorical. Write them in one unit to make it numeric"
        for factor in factors
        if factor.values is None and all(map(quantity, factor.levels))
    ]


def rounding_notes(factors: Sequence[Factor]) -> list[str]:
    """Notes on levels that were read as computed numbers, look rounded, or differ in their units.

    >>> from toricdesign.design.factor import encode_factor
    >>> rounding_notes([encode_factor("x", ["-1.682", "0", "1.682"])[0]])[0][:45]
    'in x, 1.682 looks like 8^(1/4) rounded. Such '
    """
    found: dict[str, list[str]] = {}
    for factor in factors:
        if finding := looks_rounded(factor):
            found.setdefault(finding, []).append(factor.name)
    notes = computed_notes({f.name: f.computed for f in factors if f.computed})
    notes += _ladder_notes(factors) + _mixed_unit_notes(factors)
    if not found:
        return notes
    findings = [f"in {listing(names, 6)}, {finding}" for finding, names in found.items()]
    return [
        *notes,
        Caution(
            f"{'; '.join(findings[:4])}. Such levels are read as typed, so runs that would be"
            " dependent at the true value may count as independent: a singular design can look"
            " non-singular, and robustness can be overstated"
        ),
    ]
