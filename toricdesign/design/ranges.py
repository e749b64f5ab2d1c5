"""A region as the user gives it: a range for some factors, as in `A=-1:1; B=-1:1`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from toricdesign.design.factor import Factor, encode_factor, is_missing, positions
from toricdesign.design.numbers import short_form
from toricdesign.design.radicals import Real, exact_real
from toricdesign.design.units import quantity, unit_key, without_unit
from toricdesign.errors import InputError
from toricdesign.runtime.summary import listing, shown

# A text such as "A=-1:1; B=-1:1", or a mapping from each factor's name to its two ends.
RegionLike: TypeAlias = str | Mapping[str, Any]


class Range(NamedTuple):
    """The values of a factor from `low` to `high`."""

    name: str
    low: Real
    high: Real


def parse_region(given: RegionLike, factors: Sequence[Factor]) -> tuple[Range, ...]:
    """The ranges of a region, in the order of the factors.

    >>> from toricdesign import full_factorial
    >>> region_text(parse_region({"B": (0, 0.5), "A": "-1:1"}, full_factorial(2, 2).factors))
    'A=-1:1; B=0:0.5'
    """
    if not isinstance(given, str | Mapping) or not given:
        raise InputError(f"a region is a text such as 'A=-1:1; B=-1:1', not {shown(given)}")
    pairs = _split(given) if isinstance(given, str) else list(given.items())
    places = positions([name for name, _ in pairs], [factor.name for factor in factors])
    ends = {j: own for j, (_, own) in zip(places, pairs, strict=True)}
    return tuple(_range(factors[j], ends[j]) for j in sorted(ends))


def region_text(region: Iterable[Range]) -> str:
    """A region as `parse_region` reads it."""
    return "; ".join(f"{_quoted(name)}={_spelt(low)}:{_spelt(high)}" for name, low, high in region)


def _quoted(name: str) -> str:
    return f"`{name}`" if ";" in name or name != name.strip() else name


def _spelt(number: Real) -> str:
    short = short_form(number)
    return short if exact_real(short) == number else str(number)


def _split(text: str) -> list[tuple[str, Any]]:
    pairs = []
    for part in filter(str.strip, re.findall(r"(?:`[^`]*`|[^;])+", text)):
        name, _, ends = part.rpartition("=")
        if not name.strip() or re.search(r"=[^=]*:[^=]*,", name):
            raise InputError(
                f"cannot read {part.strip()[:80]!r} in the region. Write each range as"
                " NAME=LOW:HIGH, with semicolons between them, as in 'A=-1:1; B=-1:1'"
            )
        pairs.append((name.strip().strip("`"), ends.strip()))
    return pairs


def _range(factor: Factor, given: Any) -> Range:
    name = factor.name
    if factor.values is None:
        raise InputError(
            f"{name} has text levels ({listing(factor.levels, 6)}), so it has no range. Leave it"
            " out of the region"
        )
    parts = given.split(":") if isinstance(given, str) else given
    ends = list(parts) if isinstance(parts, Iterable) else []
    is_pair = len(ends) == 2 and not any(map(is_missing, ends))
    read, codes = encode_factor(name, list(map(without_unit, ends)) if is_pair else ())
    if not read.values:
        raise InputError(
            f"the region of {name} must be two numbers, as in '{name}=-1:1', not {given!r:.80}"
        )
    for found in filter(None, map(quantity, ends)):
        if factor.unit and unit_key(found.unit) != unit_key(factor.unit):
            raise InputError(
                f"the region of {name} is in {found.unit}, but its levels are in {factor.unit}"
            )
    low, high = (read.values[code] for code in codes)
    if low >= high:
        raise InputError(
            f"the region of {name} runs from {_spelt(low)} to {_spelt(high)}. Its first end must"
            " be the lower one"
        )
    return Range(name, low, high)
