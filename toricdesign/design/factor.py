"""Factors: a column of cells as a set of levels.

A level is a number, which may have a unit, or a text, or a sympy expression in an unknown, which a
factor keeps as it does text.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from toricdesign.design.computed import meant_values
from toricdesign.design.names import matching_name, plain_spaces, suggestion
from toricdesign.design.numbers import short_form
from toricdesign.design.radicals import Real, exact_real
from toricdesign.design.units import common_unit, without_unit
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid.fields.arrays import field_of
from toricdesign.runtime.arguments import as_tuple
from toricdesign.runtime.summary import listing

if TYPE_CHECKING:
    from sympy import Symbol

MOST_FACTORIAL_LEVELS = 100_000


@dataclass(frozen=True)
class Factor:
    """A named factor and its levels, as the user gave them.

    `values` holds the levels as exact numbers (fractions or radicals), or is None where they are
    text. `categorical` says how a formula takes the bare name. A `block` joins every model as one
    additive term.

    >>> from toricdesign import Design
    >>> (dose,) = Design({"dose": ["0.5", "0.1", "1/2"]}).factors
    >>> dose.levels, dose.values
    (('0.1', '0.5'), (Fraction(1, 10), Fraction(1, 2)))
    """

    name: str
    levels: tuple[Any, ...]
    values: tuple[Real, ...] | None
    categorical: bool
    block: bool = False
    # Where computed numbers were read as simple ones, an example: "0.30000000000000004 as 0.3".
    computed: str | None = field(default=None, compare=False, repr=False)
    # For a block, the factor in each level of which its labels start again.
    within: str | None = field(default=None, repr=False)
    # Whether candidates may have any value in the range. The levels are then its round settings.
    continuous: bool = field(default=False, compare=False, repr=False)

    @property
    def keys(self) -> tuple[Real | str, ...]:
        """What each level is, however it is spelt: its exact number, or else its text."""
        return self.values or tuple(map(level_key, self.levels))

    @property
    def unit(self) -> str | None:
        """The unit of levels such as 20°C and 50°C, whose values are then 20 and 50."""
        return None if self.values is None else common_unit(self.levels)

    @property
    def numerals(self) -> tuple[Any, ...]:
        """The levels as they were typed, but without their unit."""
        return tuple(map(without_unit, self.levels)) if self.unit else self.levels


def factor_name(position: int) -> str:
    """The default name of a factor: A to Z, then AA, AB and so on."""
    head, letter = divmod(position, 26)
    return (factor_name(head - 1) if head else "") + chr(ord("A") + letter)


def level_key(cell: Any) -> Real | str:
    """What makes two cells one level: the same number, or else the same text."""
    # Complex numbers can label the levels of a categorical factor, as roots of unity do.
    number = None if isinstance(cell, complex | np.complexfloating) else exact_real(cell)
    return str(cell) if number is None else number


def level_keys(cells: Sequence[Any]) -> list[Real | str]:
    """`level_key` for a column's cells, with computed numbers read as they were meant."""
    return _as_meant(cells, list(map(level_key, cells)))


def _as_meant(cells: Sequence[Any], keys: list[Real | str]) -> list[Real | str]:
    pairs = zip(cells, keys, strict=True)
    meant = meant_values((cell, key) for cell, key in pairs if not isinstance(key, str))
    return [key if isinstance(key, str) else meant.get(key, key) for key in keys] if meant else keys


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty. The texts NA and None are levels like any other."""
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, float | np.floating):
        return not np.isfinite(cell)
    if isinstance(cell, Decimal):
        return not cell.is_finite()
    return cell is None or cell is np.ma.masked or type(cell).__name__ in ("NAType", "NaTType")


def encode_factor(
    name: str, cells: Sequence[Any], *, categorical: bool = False, typed: bool = False
) -> tuple[Factor, np.ndarray]:
    """A column as a factor, and the position of each run's level.

    Cells that are the same number are one level, spelt as it first appears, though 0.3 is preferred
    to 0.30000000000000004. Numeric levels are in increasing order, and text levels in order of
    appearance. Numbers that all have one unit are numeric. With `typed`, long decimals are read
    digit for digit.
    """
    tagged = list(zip(map(type, cells), cells, strict=True))  # True == 1, but is another level.
    try:
        spellings = list(dict.fromkeys(tagged))
    except TypeError:
        raise InputError(f"factor {name!r} has a cell that is neither text nor a number") from None
    for spelling in spellings:
        if is_missing(spelling[1]):
            raise InputError(f"factor {name!r} has no level in row {tagged.index(spelling)}")
    plain = [_python_scalar(cell) for _, cell in spellings]
    numerals = list(map(without_unit, plain)) if common_unit(plain) else plain
    typed_keys = list(map(level_key, numerals))
    keys = typed_keys if typed else _as_meant(numerals, typed_keys)
    spelt: dict[Real | str, Any] = {}
    computed: dict[Real | str, Any] = {}
    for cell, key, typed_key in zip(plain, keys, typed_keys, strict=True):
        (spelt if key is typed_key else computed).setdefault(key, cell)
    if computed:
        spelt = {key: spelt[key] if key in spelt else computed[key] for key in keys}
    values = tuple(sorted(key for key in spelt if not isinstance(key, str)))
    numeric = len(values) == len(spelt)
    position = {key: i for i, key in enumerate(values if numeric else spelt)}
    code = {spelling: position[key] for spelling, key in zip(spellings, keys, strict=True)}
    factor = Factor(
        plain_spaces(name),
        tuple(spelt[key] for key in position),
        values if numeric else None,
        categorical or not (numeric or symbols_in(spelt.values())),
        computed=next((f"{cell} as {short_form(key)}" for key, cell in computed.items()), None),
    )
    return factor, np.fromiter(map(code.__getitem__, tagged), np.int32, len(tagged))


def _python_scalar(cell: Any) -> Any:
    """A numpy scalar as Python's. A float32 stays, since as a float it would print otherwise."""
    return cell.item() if isinstance(cell, np.integer | np.str_ | np.float64 | np.bool_) else cell


def factorial_factors(given: Iterable[tuple[str, Any]], *, typed: bool = False) -> list[Factor]:
    """Categorical factors, each from its name and a number of levels or a list of them."""
    factors, room = [], MOST_FACTORIAL_LEVELS
    for name, spec in given:
        factors.append(factorial_factor(name, spec, room, typed=typed))
        room -= len(factors[-1].levels)
    return factors


def factorial_factor(name: str, spec: Any, room: int, *, typed: bool = False) -> Factor:
    """One such factor, if it has at most `room` levels."""
    counted = isinstance(spec, Integral) and not isinstance(spec, bool)
    if not counted and (isinstance(spec, str) or not isinstance(spec, Iterable)):
        raise InputError(f"factor {name!r} needs a number of levels or a list, not {spec!r}")
    cells = list(islice(range(int(spec)) if counted else spec, room + 1))
    if len(cells) > room:
        raise TooLargeError(
            f"the factors have more than {MOST_FACTORIAL_LEVELS:,} levels between them, the limit"
        )
    if len(cells) < 2:
        count = "only one level" if cells else "no level"
        raise InputError(f"factor {name!r} has {count}; it needs at least two")
    if counted:
        return Factor(name, tuple(cells), tuple(map(Fraction, cells)), categorical=True)
    factor, codes = encode_factor(name, cells, categorical=True, typed=typed)
    # 0.3 beside 0.1 + 0.2 is no slip of the user's. They are simply one level.
    has_repeats = len(factor.levels) < len(cells) and len(set(map(level_key, cells))) < len(cells)
    if has_repeats or len(factor.levels) == 1:
        raise InputError(f"factor {name!r} has a level twice")
    order = list(dict.fromkeys(codes.tolist()))
    values = factor.values and tuple(factor.values[i] for i in order)
    return replace(factor, levels=tuple(factor.levels[i] for i in order), values=values)


def check_field(factors: Sequence[Factor]) -> None:
    """Refuse levels with too many different roots between them."""
    try:
        field_of(value for factor in factors for value in factor.values or ())
    except TooLargeError as error:
        if not any(factor.computed for factor in factors):
            raise
        raise TooLargeError(f"{error}. --levels typed reads long decimals as they stand") from None


def positions(wanted: Sequence[str], names: Sequence[str], kind: str = "factor") -> list[int]:
    """Where each wanted factor stands among `names`."""
    wanted = as_tuple(wanted)
    if not wanted:
        raise InputError(f"no {kind} was named")
    found: list[int] = []
    for name in (matching_name(str(typed), names) for typed in wanted):
        if name not in names:
            hint = suggestion(name, names)
            raise InputError(f"unknown {kind} {name!r}{hint}; the design has {listing(names, 30)}")
        if names.count(name) > 1:
            raise InputError(f"two columns are named {name!r}")
        if names.index(name) in found:
            raise InputError(f"{kind} {name!r} is named twice")
        found.append(names.index(name))
    return found


def symbols_in(levels: Iterable[object]) -> "set[Symbol]":
    """The unknowns in some levels. It does not import sympy."""
    return {symbol for level in levels for symbol in getattr(level, "free_symbols", ())}


def is_symbolic(factor: Factor) -> bool:
    return factor.values is None and bool(symbols_in(factor.levels))


def check_no_symbol(factors: Iterable[Factor]) -> None:
    """Refuse work that needs the levels' values, if they hold an unknown."""
    for factor in filter(is_symbolic, factors):
        symbol = min(map(str, symbols_in(factor.levels)))
        raise InputError(
            f"the levels of {factor.name} hold the symbol {symbol}, and only plain `robustness`,"
            f" with no profile or other option, takes a symbol. Replace {symbol} by a number, such"
            " as 2 or sqrt(2)"
        )
