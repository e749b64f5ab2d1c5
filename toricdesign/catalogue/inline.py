"""Factors written on the command line: `heat=160,180; flour=rye,wheat; time=20:30:3; pH=5:8`."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from math import ceil, floor, log10

from toricdesign.design.factor import MOST_FACTORIAL_LEVELS, Factor, factorial_factor
from toricdesign.design.names import plain_spaces
from toricdesign.design.numbers import exact_number, short_form
from toricdesign.design.radicals import Real, exact_real
from toricdesign.design.units import common_unit, quantity, without_unit
from toricdesign.errors import InputError, TooLargeError
from toricdesign.runtime.summary import listing

_EXAMPLE = "'heat=160,180; flour=rye,wheat; time=20:30:3'"
# A continuous range has at least this many steps, and so at most two and a half times as many.
_LEAST_STEPS = 40
# What ends a factor. After a closing bracket, a comma or a space will do.
_BETWEEN_FACTORS = re.compile(r"[;\n]|(?<=[\])}])[,\s]+(?=[^\W\d]\w*\s*=)")


def is_inline(text: str) -> bool:
    """Whether a text starts with `name=`, and is not just a file's name such as `n=12.csv`."""
    is_file_name = re.fullmatch(r"[^,;:]*\.[A-Za-z]{2,4}", text)
    return re.match(r"[^=:;]+=", text) is not None and not is_file_name


def inline_factors(text: str) -> list[Factor]:
    """The factors, with their levels in the order given. Numbers are numeric, as in a table.

    >>> [factor.levels for factor in inline_factors("flour=rye,wheat; time=20:30:3")]
    [('rye', 'wheat'), (20, 25, 30)]
    """
    factors, room = [], MOST_FACTORIAL_LEVELS
    for name, levels in _names_and_levels(text):
        factor = _range(name, levels, room) if _is_range(levels) else _listed(name, levels, room)
        factors.append(factor)
        room -= len(factor.levels)
    return factors


def inline_text(factors: Sequence[Factor], continuous: Collection[str]) -> str:
    """Some factors as they are typed, with those that are named as continuous ranges.

    >>> inline_text(inline_factors("flour=rye,wheat; time=20min:30min:3"), ["time"])
    'flour=rye,wheat; time=20min:30min'
    """
    parts = []
    for factor in factors:
        levels = [str(level) for level in factor.levels]
        if factor.name in continuous and (values := factor.values):
            low, high = (levels[values.index(end(values))] for end in (min, max))
            parts.append(f"{factor.name}={low}:{high}")
        else:
            cells = (f'"{level}"' if "," in level else level for level in levels)
            parts.append(f"{factor.name}={','.join(cells)}")
    return "; ".join(parts)


def range_notes(text: str) -> list[str]:
    """Notes on continuous ranges, and on each range that looks as if it was written with a step.

    >>> range_notes("temp=20:80:10; time=10:30:5")[0].partition(". ")[2]
    'For steps of 10 from 20 to 80, write temp=20:80:7'
    """
    notes, continuous = [], []
    for name, levels in _names_and_levels(text):
        if not _is_range(levels):
            continue
        first, last, count = _range_numbers(name, levels)
        if count is None:
            continuous.append(name)
            continue
        step = abs(last - first) / (count - 1)
        if step.denominator != 1 and (advice := _with_step(name, first, last, Fraction(count))):
            notes.append(
                f"{name}={levels} gives {count} levels, {short_form(step)} apart, since the last"
                f" number counts the levels. {advice}"
            )
    if continuous:
        notes.append(f"taken as continuous, with round settings: {listing(continuous, 30)}")
    return notes


def _with_step(name: str, first: Real, second: Real, third: Real) -> str | None:
    """What to write instead, if three numbers fit first:last:step or first:step:last."""
    readings = [(second, third)] if third else []
    if 0 < second <= first:  # As a range it would not rise, which is unusual.
        readings.insert(0, (third, second))
    for last, step in readings:
        steps = abs((last - first) / step)
        if isinstance(steps, Fraction) and _is_count(steps) and steps + 1 != third:
            low, high = short_form(first), short_form(last)
            return (
                f"For steps of {short_form(abs(step))} from {low} to {high}, write"
                f" {name}={low}:{high}:{steps + 1}"
            )
    return None


def _names_and_levels(text: str) -> Iterator[tuple[str, str]]:
    for part in filter(str.strip, _BETWEEN_FACTORS.split(text)):
        name, _, levels = (piece.strip() for piece in part.partition("="))
        name = plain_spaces(name.strip("`"))
        if not name or not levels or re.search(r"[,\s][^\W\d]\w*\s*=", levels):
            raise InputError(
                f"cannot read the factor {part.strip()[:80]!r}. Give each a name and levels, with ;"
                f" between factors, as in {_EXAMPLE}"
            )
        yield name, _unbracketed(name, levels)


def _unbracketed(name: str, levels: str) -> str:
    """The levels in a list of Python, R or MATLAB: [1, 2], (1, 2), {1, 2}, c(1, 2) or [1 2]."""
    listed = levels[1:] if levels.startswith("c(") else levels
    if listed[0] not in "[({":
        return levels
    unquoted = re.sub(r'"[^"]*"', "", listed)
    depths = list(accumulate((x in "[({") - (x in "])}") for x in unquoted))
    if 0 not in depths:
        raise InputError(f"factor {name!r} has a bracket that is not closed, in {levels[:80]!r}")
    if depths.index(0) < len(depths) - 1:  # The brackets belong to a level, as in (1),a,b,ab.
        return levels
    inside = listed[1:-1].strip().removesuffix(",")
    if all(exact_real(without_unit(word)) is not None for word in inside.split()):
        return ",".join(inside.split())
    return re.sub(r"""(?:^|(?<=,))\s*'([^'"]*)'\s*(?=,|$)""", r'"\1"', inside)


def _is_range(levels: str) -> bool:
    return ":" in levels and "," not in levels


def evenly_spaced(name: str, first: Real, last: Real, count: int) -> Factor:
    """A numeric factor with `count` levels from `first` to `last`."""
    values = tuple(first + (last - first) * k / (count - 1) for k in range(count))
    return Factor(name, tuple(plain_level(short_form(x)) for x in values), values, False)


def continuous_factor(name: str, low: Real, high: Real) -> Factor:
    """A continuous range. Its levels are its ends, its middle, and the round numbers in it.

    >>> continuous_factor("pH", Fraction("4.75"), Fraction(9)).levels[:4]
    (4.75, 4.8, 4.9, 5)
    """
    span = high - low
    if not Fraction(1, 10**12) < span / max(high, -low) or not 10**-99 < span < 10**99:
        raise InputError(f"the range of {name} is too narrow or too wide. Give it in other units")
    power = Fraction(10) ** floor(log10(float(span) / _LEAST_STEPS))
    steps = (power * multiple for multiple in (10, 5, 2, 1, Fraction(1, 2)))
    step = next(step for step in steps if span >= _LEAST_STEPS * step)
    multiples = range(floor(float(low / step)), ceil(float(high / step)) + 1)
    inside = (k * step for k in multiples if low < k * step < high)
    values = tuple(sorted({low, (low + high) / 2, high, *inside}))
    levels = tuple(plain_level(short_form(x)) for x in values)
    return Factor(name, levels, values, categorical=False, continuous=True)


def plain_level(text: str) -> int | float | str:
    """A level as a Python number, if that would print as it was typed."""
    if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text):
        return int(text)
    is_decimal = re.fullmatch(r"-?[0-9]+\.[0-9]+", text) and str(float(text)) == text
    return float(text) if is_decimal else text


def _range_numbers(name: str, text: str) -> tuple[Real, Real, int | None]:
    """The first level, the last, and how many there are. A continuous range has no count."""
    pieces = text.split(":")
    has_one_unit = common_unit(filter(quantity, pieces))
    numbers = [exact_real(without_unit(piece) if has_one_unit else piece) for piece in pieces]
    if len(numbers) == 2 and numbers[0] is not None and numbers[1] is not None:
        return numbers[0], numbers[1], None
    first, last, count = numbers if len(numbers) == 3 else [None] * 3
    advice = None
    if first is not None and last is not None and isinstance(count, Fraction):
        if _is_count(count) and not quantity(pieces[2]):
            return first, last, int(count)
        advice = _with_step(name, first, last, count)
    raise InputError(
        f"cannot read the range {name}={text[:80]}. Write first:last:number of levels, so that"
        f" {name}=20:30:3 gives 20, 25 and 30, or first:last for a continuous range"
        f"{f'. {advice}' if advice else ''}"
    )


def _range(name: str, text: str, room: int) -> Factor:
    first, last, count = _range_numbers(name, text)
    if first == last:
        raise InputError(f"the range {name}={text} starts and ends at the same level")
    if count is not None and count > room:
        raise TooLargeError(
            f"the factors have more than {MOST_FACTORIAL_LEVELS:,} levels between them, the limit"
        )
    if count is None:
        factor = continuous_factor(name, min(first, last), max(first, last))
    else:
        factor = evenly_spaced(name, first, last, count)
    if example := next(filter(quantity, text.split(":")), None):
        return replace(factor, levels=tuple(_in_unit_of(example, x) for x in factor.levels))
    return factor


def _in_unit_of(example: str, number: object) -> str:
    """A number with the unit of another, spaced in the same way."""
    return re.sub(r"[-+−]?[\d.]+(?:/\d+|[eE][-+]?\d+)?", str(number), example.strip(), count=1)


def _is_count(number: Fraction) -> bool:
    return number.denominator == 1 and number >= 2


def _listed(name: str, text: str, room: int) -> Factor:
    cells = _cells(text)
    if not cells or not all(cells):
        raise InputError(f"factor {name!r} has an empty level in {text[:80]!r}")
    if len(cells) == 1:
        raise InputError(
            f"factor {name!r} has only the level {cells[0][:80]!r}. List several with commas, or"
            f" give a range, as in {_EXAMPLE}"
        )
    if quantity(cells[-1]) and all(exact_number(cell) is not None for cell in cells[:-1]):
        # In 20,50,80°C the unit is that of every level. A zero needs none.
        cells = [_in_unit_of(cells[-1], x) if exact_number(x) else x for x in cells]
    factor = factorial_factor(name, [plain_level(cell) for cell in cells], room)
    return replace(factor, categorical=factor.values is None)


def _cells(text: str) -> Sequence[str]:
    """Levels between commas. One that holds a comma goes in double quotes."""
    try:
        return [cell.strip() for cell in next(csv.reader([text], skipinitialspace=True))]
    except csv.Error:
        raise InputError(f"cannot read the levels {text[:80]!r}") from None
