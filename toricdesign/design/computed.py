"""Computed numbers: 133.333333333333 stands for 400/3, and 1.4142135623730951 for √2.

Taken digit for digit, such numbers break the linear dependences among runs. A number is read as a
simple one when both of these hold.

1. It is long, and the simple number lies within the error that printing it, or computing it in
   floating point, could have left.
2. So close a match is unlikely to be chance.

The *chance* of a match is roughly the probability that a random number would match something so
simple so closely. A random number lies within e of a fraction with a denominator of at most q with
a probability of about q²·e. Floats only propose and rate a match, which is exact.

A column is judged as a whole: if one of its longest numbers is irregular, all stay as they are.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from math import ceil, frexp, lcm, log, log10, prod
from typing import NamedTuple

import numpy as np

from toricdesign.design.radicals import Real
from toricdesign.errors import TooLargeError
from toricdesign.matroid.fields.arrays import field_of
from toricdesign.matroid.fields.radical import root

# The greatest chance that a match of each kind may have.
_FRACTION, _DECIMAL, _RADICAL = 1e-4, 1e-2, 1e-6
# Thirds, sixths and the like are so common in designs that less evidence will do.
_COMMON_DENOMINATOR, _CHANCE_IF_COMMON = 12, 1e-3
# The roots that designs are built from, and a bound on a radicand's numerator and denominator.
_ORDERS, _LARGEST_RADICAND = (2, 4, 3), 10**8
# Longer or larger numbers are left alone, since their errors might not fit in a float.
_MOST_PLACES, _LARGEST = 100, 10**30

# Fewer significant digits than this were typed by a person, and are meant as they stand.
LONG = 6
# Tables of axial distances give up to seven digits, so a radical needs more.
_LONG_FOR_A_RADICAL = 8
# No float of single precision needs more digits than this.
_SINGLE_DIGITS = 9
# A column with more numbers than this that are no fractions is irregular. The first few
# of a long column most often show that.
_MOST_RADICALS, _PROBE = 24, 50
# Even steps are no accident if they are this many times the error.
_FINER = 1000
# Logarithms are in simple ratios if these have denominators up to the first, within the second.
_MOST_RUNGS, _RUNG_ERROR = 200, 1e-12
# A column is settled by one match with a chance below the first, or by all of them together.
_CONVINCING, _CONVINCING_TOGETHER = 1e-5, 1e-8


# The simple number near one long decimal


class Digits(NamedTuple):
    """A decimal number that is not whole, and how many digits it takes to write."""

    value: Fraction
    significant: int
    places: int

    @property
    def unit(self) -> float:
        """One unit in the last place."""
        return 10.0**-self.places

    def is_printed_from(self, kind: type) -> bool:
        """Whether some float of this kind has exactly these digits."""
        top, bottom = float(kind(float(self.value))).as_integer_ratio()
        numerator, denominator = self.value.as_integer_ratio()
        distance = abs(top * denominator - numerator * bottom)
        return bool(2 * distance * 10**self.places <= bottom * denominator)


class Match(NamedTuple):
    chance: float
    meant: Real


@lru_cache(maxsize=4096)
def decimal_places(denominator: int) -> int | None:
    """The places that a fraction with this denominator takes. None if its digits recur."""
    twos = (denominator & -denominator).bit_length() - 1
    rest, fives = denominator >> twos, 0
    while rest % 5 == 0:
        rest, fives = rest // 5, fives + 1
    return max(twos, fives) if rest == 1 else None


def clipped_float(value: Real) -> float:
    """A number as a float, but no larger in size than `_LARGEST`."""
    try:
        return max(-float(_LARGEST), min(float(value), float(_LARGEST)))
    except OverflowError:
        return float(_LARGEST if value > 0 else -_LARGEST)


def digits_of(cell: object, value: Real) -> Digits | None:
    """The digits of a cell that holds `value`. None if it is whole, or was given exactly."""
    if not isinstance(value, Fraction) or value.denominator == 1:
        return None
    is_fraction = "/" in cell if isinstance(cell, str) else hasattr(cell, "denominator")
    if is_fraction:
        return None
    places = decimal_places(value.denominator)
    if places is None or places > _MOST_PLACES or abs(clipped_float(value)) >= _LARGEST:
        return None
    return Digits(value, len(str(abs(value.numerator) * 10**places // value.denominator)), places)


def _nearby_rational(number: Digits, tolerance: float) -> Match | None:
    """The fraction or short decimal within the tolerance that is least likely to be chance."""
    # 3.33333e-9 is as simple as 0.333333, in other units.
    leading_zeros = max(number.places - number.significant, 0)
    found = [_nearby_decimal(number, tolerance)]
    for power in {1, 10**leading_zeros}:
        match = _nearby_fraction(number.value * power, number.unit * power, tolerance * power)
        found.append(match and Match(match.chance, match.meant / power))
    return min(filter(None, found), default=None)


def _nearby_radical(
    number: Digits, tolerance: float, centre: Fraction, step: Fraction
) -> Match | None:
    """The centre, plus or minus the step times a root of a simple fraction."""
    distance = abs(number.value - centre) / step
    if not 1e-6 < distance < 1e6:
        return None
    for order in _ORDERS:
        slope = order * float(distance) ** (order - 1) / float(step)
        match = _nearby_fraction(distance**order, number.unit * slope, tolerance * slope)
        if match is None or match.chance > _RADICAL or not isinstance(match.meant, Fraction):
            continue
        if 0 < match.meant.numerator < _LARGEST_RADICAND > match.meant.denominator:
            offset = step * root(match.meant, order)
            return Match(match.chance, centre + (offset if number.value > centre else -offset))
    return None


def _nearby_fraction(value: Fraction, unit: float, tolerance: float) -> Match | None:
    """The first convergent that is a plausible match, for a value known to about one `unit`."""
    top, bottom = value.numerator, value.denominator
    for p, q in _convergents(top, bottom):
        greatest_chance = _CHANCE_IF_COMMON if q <= _COMMON_DENOMINATOR else _FRACTION
        if q * q * unit / 2 > greatest_chance:
            break
        error = abs(top * q - p * bottom) / (bottom * q)
        chance = q * q * max(error, unit / 2)
        if error <= tolerance and chance <= greatest_chance:
            return Match(chance, Fraction(p, q))
    return None


def _nearby_decimal(number: Digits, tolerance: float) -> Match | None:
    """The number rounded to the digits that the tolerance leaves, if many of them vanish."""
    rounded = round(number.value, -ceil(log10(2 * tolerance)))
    error = abs(float(rounded - number.value))
    chance = 2 * max(error, number.unit / 2) * 10.0 ** (decimal_places(rounded.denominator) or 0)
    return Match(chance, rounded) if error <= tolerance and chance <= _DECIMAL else None


def _convergents(top: int, bottom: int) -> Iterator[tuple[int, int]]:
    """The numerators and denominators of the continued fraction's convergents to top/bottom."""
    p, q, p_before, q_before = 1, 0, 0, 1
    while bottom:
        whole, rest = divmod(top, bottom)
        p, q, p_before, q_before = whole * p + p_before, whole * q + q_before, p, q
        yield p, q
        top, bottom = bottom, rest


# A whole column


class Sizes:
    """The sizes of a column's numbers, which bound the errors of whatever computed them."""

    def __init__(self, numbers: Collection[tuple[object, Real]]) -> None:
        values = sorted({clipped_float(value) for _, value in numbers})
        self.single_precision = any(isinstance(cell, np.float32) for cell, _ in numbers)
        self.scale = max(map(abs, values), default=0) or 1
        self.spread = max(values, default=0) - min(values, default=0)
        steps = np.diff(values)
        self.is_nearly_even = len(values) > 2 and steps.max() < 1.01 * steps.min()
        # In a ladder of doses or dilutions, a tiny number is a level like the others.
        self._is_ladder = any(2**-20 < abs(x) / self.scale < 2**-12 for x in values)

    def is_residue(self, number: Digits) -> bool:
        """Whether a number is what rounding left of a zero, as in 0.3 − 0.1 − 0.2."""
        size = abs(float(number.value))
        if self._is_ladder or size > self.scale * 2**-20:
            return False
        # Cancellation leaves only a few bits. In single precision nothing else tells it apart.
        leading_bits = frexp(size)[0] * 2**5
        return size <= self.scale * 2**-46 or abs(leading_bits - round(leading_bits)) < 1e-4

    def tolerance(self, number: Digits) -> float:
        """How far a number may lie from the one that was meant."""
        size = abs(float(number.value))
        fits_single = number.significant > LONG and number.is_printed_from(np.float32)
        if self.single_precision or (fits_single and number.significant > _SINGLE_DIGITS):
            arithmetic = self.scale * 2**-21
        elif fits_single:  # So few digits fit single precision by chance too, so allow less.
            arithmetic = max(size, min(self.scale, 1)) * 2**-22
        elif number.significant >= 14 and number.is_printed_from(float):
            arithmetic = min(self.scale * 2**-43, max(self.spread * 2**-30, self.scale * 2**-50))
        else:
            arithmetic = 0
        # Under one unit, so that 1.000001 is not 1, though 0.666666 is 2/3 cut short.
        return 0.99 * number.unit + min(arithmetic, size * 2**-10)


def meant_values(numbers: Iterable[tuple[object, Real]]) -> dict[Real, Real]:
    """For the cells of one column and their values as typed, the values that were meant instead.

    >>> cells = ["100", "133.333333333333", "0.333", "0.30000000000000004", "1.4142135623731"]
    >>> [str(x) for x in meant_values((cell, Fraction(cell)) for cell in cells).values()]
    ['400/3', '3/10', 'sqrt(2)']
    >>> meant_values((cell, Fraction(cell)) for cell in [*cells, "0.7215361890457712"])
    {}
    """
    pairs = list(numbers)
    decimals = (digits_of(cell, value) for cell, value in pairs)
    unseen = (number for number in decimals if number and number.significant >= LONG)
    long = list(islice(unseen, _PROBE))
    if not long:
        return {}
    sizes = Sizes(pairs)
    if sizes.scale >= _LARGEST or (len(long) == _PROBE and _are_irregular(long, sizes)):
        return {}
    long += unseen
    if sizes.is_nearly_even and (steps := _even_steps({x for _, x in pairs}, long, sizes)):
        return {typed: meant for typed, meant in steps.items() if typed != meant}
    # A number of full length may lack a few digits, where its last ones are zeros.
    full_length = min(max(number.significant for number in long), 14) - 2
    most_places = max(number.places for number in long)
    matches: dict[Real, Match] = {}
    unmatched: list[Digits] = []
    for number in long:
        is_among_longest = number.significant >= full_length or number.places == most_places
        if match := _rational_match(number, sizes):
            matches[number.value] = match
        elif is_among_longest and not _is_short_in_binary(number.value):
            unmatched.append(number)
            if len(unmatched) > _MOST_RADICALS or number.significant < _LONG_FOR_A_RADICAL:
                return {}
    # √5 is 2.23606797749979, which by chance is close to the shorter 2.2360679775.
    doubtful = [x for x in long if x.value in matches and _is_doubtful(x, matches[x.value])]
    if irrational := [*unmatched, *doubtful[:_MOST_RADICALS]]:
        others = {value for _, value in pairs} - {number.value for number in irrational}
        meant = (matches[value].meant if value in matches else value for value in others)
        rationals = [x for x in meant if isinstance(x, Fraction)]
        for value, radical in _radical_matches(irrational, rationals, sizes).items():
            matches[value] = min(radical, matches.get(value, radical))
    if any(number.value not in matches for number in unmatched):
        return {}
    if not _are_convincing(matches.values()):
        return {}
    return {typed: match.meant for typed, match in matches.items() if typed != match.meant}


def _is_doubtful(number: Digits, match: Match) -> bool:
    """Whether a radical might explain a number's many digits better than this rational does."""
    return number.significant > _SINGLE_DIGITS and match.chance > _CONVINCING_TOGETHER


def _are_irregular(numbers: Sequence[Digits], sizes: Sizes) -> bool:
    """Whether the first numbers of a long column show that the rest need not be looked at."""
    if sizes.is_nearly_even:
        return False
    unmatched = (x for x in numbers if not _rational_match(x, sizes))
    return len(list(islice(unmatched, _MOST_RADICALS + 1))) > _MOST_RADICALS


def _even_steps(values: set[Real], long: Sequence[Digits], sizes: Sizes) -> dict[Real, Real]:
    """Each value's place among even steps between two simple ends, if they all have one.

    This takes fewer digits than matching each number by itself, as in 100, 133.333, 166.667, 200.
    """
    if len(values) < 4:
        return {}
    digits: dict[Real, Digits] = {number.value: number for number in long}
    ends = []
    by_size = sorted(values, key=float)
    for end in (by_size[0], by_size[-1]):
        match = _rational_match(digits[end], sizes) if end in digits else Match(0.0, end)
        if match is None:
            return {}
        ends.append(match.meant)
    step = (ends[1] - ends[0]) / (len(values) - 1)
    places: dict[Real, Real] = {}
    for k, value in enumerate(by_size):
        tolerance = sizes.tolerance(digits[value]) if value in digits else 0
        places[value] = ends[0] + k * step
        if not -tolerance <= value - places[value] <= tolerance or step < _FINER * tolerance:
            return {}
    return places


def computed_exponents(values: Sequence[Real]) -> list[int] | None:
    """The exponents of positive numbers that are powers of one number but for their last digits.

    Such numbers stay as they were typed, since their roots may be of any degree.

    >>> computed_exponents([Fraction(str(x)) for x in np.geomspace(1, 10, 6)])
    [0, 1, 2, 3, 4, 5]
    """
    floats = list(map(clipped_float, values))
    if all(x.denominator == 1 for x in values) or not all(0 < x < _LARGEST for x in floats):
        return None
    logarithms = list(map(log, floats))
    largest = max(map(abs, logarithms)) or 1
    ratios, rungs = [], 1
    for x in logarithms:
        ratios.append(Fraction(x / largest).limit_denominator(_MOST_RUNGS))
        rungs = lcm(rungs, ratios[-1].denominator)
        if abs(x / largest - ratios[-1]) > _RUNG_ERROR or rungs > _MOST_RUNGS:
            return None
    return [int(x * rungs) for x in ratios] if len(set(ratios)) == len(set(values)) else None


def _is_short_in_binary(value: Fraction) -> bool:
    """Whether a number such as 1/1024, though long as a decimal, is exact as it stands."""
    return value.denominator.bit_count() == 1 and abs(value.numerator) < 1 << 12


def _rational_match(number: Digits, sizes: Sizes) -> Match | None:
    if sizes.is_residue(number):
        return Match(0.0, Fraction(0))
    if _is_short_in_binary(number.value):
        return None
    if number.significant > _SINGLE_DIGITS and number.is_printed_from(np.float32):
        # A single-precision float that was widened, as 150.3 is to 150.300003051758.
        shortest = Fraction(str(np.float32(float(number.value))))
        typed = digits_of("", shortest)
        if typed and typed.significant < LONG:
            return Match(0.0, shortest)
    match = _nearby_rational(number, sizes.tolerance(number))
    is_the_float_itself = match and match.meant.denominator % (1 << 12) == 0
    return None if is_the_float_itself and number.is_printed_from(np.float32) else match


def _radical_matches(
    numbers: Sequence[Digits], rationals: Sequence[Fraction], sizes: Sizes
) -> dict[Real, Match]:
    """A radical for each number that has one. `rationals` are the column's other levels.

    In coded units an axial level is a root. In natural units it is the centre, plus or minus a
    root times the step to the other levels.
    """
    frames = [(Fraction(0), Fraction(1))]
    if rationals:
        centre = (min(rationals) + max(rationals)) / 2
        frames += [(centre, Fraction(1)), (centre, max(rationals) - centre or Fraction(1))]
    low, high = min(numbers), max(numbers)
    coarse = min(low, high, key=lambda number: number.places)
    middle = coarse._replace(value=(low.value + high.value) / 2)
    between = _nearby_rational(middle, sizes.tolerance(coarse))
    if between and isinstance(between.meant, Fraction):
        frames.append((between.meant, Fraction(1)))
    matches: dict[Real, Match] = {}
    for number in numbers:
        found = (_nearby_radical(number, sizes.tolerance(number), *frame) for frame in frames)
        if match := min(filter(None, found), default=None):
            matches[number.value] = match
    try:
        field_of(match.meant for match in matches.values())
    except TooLargeError:  # As in the square roots of 1 to 20, which are no design's levels.
        return {}
    return matches


def _are_convincing(matches: Iterable[Match]) -> bool:
    chances = {max(meant, -meant): chance for chance, meant in matches}  # x and −x count once.
    for meant, chance in chances.items():
        recurs = decimal_places(meant.denominator) is None
        is_common = recurs and meant.denominator <= _COMMON_DENOMINATOR
        if chance <= (_CHANCE_IF_COMMON if is_common else _CONVINCING):
            return True
    return prod(chances.values()) <= _CONVINCING_TOGETHER
