"""Levels that are numbers with one unit: 20°C, 10 min, 5% or $3.

Units are never converted. Where all the levels of a factor have the same one, the numbers are their
values, so 5% is 5. The levels keep the user's spelling.
"""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from toricdesign.design.numbers import PLAIN_FORMS, exact_number

_NUMBER = r"[-+]?(?:\d+/\d+|\d+,(?!\d{3}(?!\d))\d+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_WORD = r"[^\W\d_]+\.?(?:\^?-?[1-3])?"
# One word or sign, and then any that it is multiplied or divided by: mg, °C, wt%, kg N/ha, g L-1.
_UNIT = (
    rf"(?:(?:[^\W\d_]+ ?)?[%‰](?: ?\(?[vw]/[vw]\)?)?|° ?[^\W\d_]*|deg [CF]|[$€£¥×\"']|/?{_WORD})"
    rf"(?:(?: [A-Z]\w{{0,3}})? ?[/·] ?\d* ?{_WORD}| [^\W\d_]+\^?-[1-3])*"
)
_QUANTITY = re.compile(rf"(?P<money>[$€£¥])? ?(?P<number>{_NUMBER})(?P<unit> ?{_UNIT})?")
# Straight after a number, these make a label: 1a, 2B, 4th, 1A2. The other single letters are units.
_LABEL = re.compile(r"(?![dghlmsxCFJKLMNVWX])[a-zA-Z]\d?|st|nd|rd|th")
# In plain digits, 10² would become 102.
_RAISED = re.compile(r"\d[⁰¹²³⁴-⁹]")
_LONGEST = 60


class Quantity(NamedTuple):
    """A number, as text that `exact_number` reads, and its unit as it was typed."""

    number: str
    unit: str


def quantity(cell: object) -> Quantity | None:
    """The number and the unit in a cell. None unless it has both.

    >>> quantity("2,5 mg/L"), quantity("2b")
    (Quantity(number='2.5', unit='mg/L'), None)
    """
    if not isinstance(cell, str) or len(cell) > _LONGEST or _RAISED.search(cell):
        return None
    match = _QUANTITY.fullmatch(_plain(cell))
    if match is None or bool(match["money"]) == bool(match["unit"]):
        return None
    number, unit = match["number"].replace(",", "."), match["money"] or match["unit"]
    if _LABEL.fullmatch(unit) or exact_number(number) is None:
        return None
    return Quantity(number, unit.strip())


def _plain(text: str) -> str:
    """Text with ordinary spaces, signs and digits, and with one form of the degree sign."""
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).replace("⁄", "∕")
    return " ".join(text.translate(PLAIN_FORMS).split())


def unit_key(unit: str) -> str:
    """What two spellings of one unit share. Day and days are the same, but mW and MW are not."""
    unit = _plain(unit).replace(" ", "").removesuffix(".")
    is_word = len(unit) > 2 and unit.isalpha() and (unit.islower() or unit.istitle())
    return unit.lower().removesuffix("s") if is_word else unit


def common_unit(cells: Iterable[object]) -> str | None:
    """The unit that every cell has, if there is one. A zero needs none.

    >>> common_unit([0, "1 day", "2 days"]), common_unit(["30 s", "1 min"])
    ('day', None)
    """
    units: dict[str, str] = {}
    for cell in cells:
        if found := quantity(cell):
            units.setdefault(unit_key(found.unit), found.unit)
        elif exact_number(cell) != 0:
            return None
    return next(iter(units.values())) if len(units) == 1 else None


def without_unit(cell: object) -> object:
    """The number in a cell that has a unit, and any other cell as it is."""
    found = quantity(cell)
    return cell if found is None else found.number
