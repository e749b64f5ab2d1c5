"""Factors: a column of cells as a set of levels."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

import numpy as np

from toricdesign.design.numbers import exact_number
from toricdesign.errors import InputError
from toricdesign.runtime.summary import listing


@dataclass(frozen=True)
class Factor:
    """A named factor and its levels, as the user gave them.

    `values` holds the levels as exact numbers, or is None where they are text. `categorical` says
    how a formula takes the bare name. A `block` joins every model as one additive term.

    >>> from toricdesign import Design
    >>> (dose,) = Design({"dose": ["0.5", "0.1", "1/2"]}).factors
    >>> dose.levels, dose.values
    (('0.1', '0.5'), (Fraction(1, 10), Fraction(1, 2)))
    """

    name: str
    levels: tuple[Any, ...]
    values: tuple[Fraction, ...] | None
    categorical: bool
    block: bool = False


def factor_name(position: int) -> str:
    """The default name of a factor: A to Z, then AA, AB and so on."""
    head, letter = divmod(position, 26)
    return (factor_name(head - 1) if head else "") + chr(ord("A") + letter)


def level_key(cell: Any) -> Fraction | str:
    """What makes two cells one level: the same number, or else the same text."""
    number = exact_number(cell)
    return str(cell) if number is None else number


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
    name: str, cells: Sequence[Any], *, categorical: bool = False
) -> tuple[Factor, np.ndarray]:
    """A column as a factor, and the position of each run's level.

    Cells that are the same number are one level, spelt as it first appears. Numeric levels are in
    increasing order, and text levels in order of appearance.
    """
    typed = list(zip(map(type, cells), cells, strict=True))  # True == 1, but is another level.
    try:
        spellings = dict.fromkeys(typed)
    except TypeError:
        raise InputError(f"factor {name!r} has a cell that is neither text nor a number") from None
    keys = {}
    first: dict[Fraction | str, Any] = {}
    for spelling in spellings:
        cell = spelling[1]
        if is_missing(cell):
            raise InputError(f"factor {name!r} has no level in row {typed.index(spelling)}")
        if isinstance(cell, np.integer | np.str_ | np.float64 | np.bool_):
            cell = cell.item()
        keys[spelling] = level_key(cell)
        first.setdefault(keys[spelling], cell)
    values = tuple(sorted(key for key in first if isinstance(key, Fraction)))
    numeric = len(values) == len(first)
    position = {key: i for i, key in enumerate(values if numeric else first)}
    code = {spelling: position[key] for spelling, key in keys.items()}
    levels = tuple(first[key] for key in position)
    factor = Factor(name, levels, values if numeric else None, categorical or not numeric)
    return factor, np.fromiter(map(code.__getitem__, typed), np.int32, len(typed))


def positions(wanted: Sequence[str], names: Sequence[str], kind: str = "factor") -> list[int]:
    """Where each wanted factor stands among `names`."""
    if isinstance(wanted, str):
        wanted = [wanted]
    if not len(wanted):
        raise InputError(f"no {kind} was named")
    found: list[int] = []
    for name in map(str, wanted):
        if name not in names:
            folded = {known.casefold(): known for known in names}
            close = get_close_matches(name.casefold(), folded, 1, 0.75)
            hint = f" (did you mean {folded[close[0]]}?)" if close else ""
            raise InputError(f"unknown {kind} {name!r}{hint}; the design has {listing(names, 30)}")
        if names.count(name) > 1:
            raise InputError(f"two columns are named {name!r}")
        if names.index(name) in found:
            raise InputError(f"{kind} {name!r} is named twice")
        found.append(names.index(name))
    return found
