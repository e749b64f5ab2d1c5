"""What a column's cells suggest: levels that someone chose, or values that someone measured."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from enum import IntEnum
from fractions import Fraction
from functools import cached_property
from itertools import groupby, islice, pairwise
from typing import Any

from toricdesign.design.factor import is_missing, level_keys
from toricdesign.design.numbers import exact_number
from toricdesign.design.radicals import Real
from toricdesign.errors import InputError

# How programs and people write a measurement that is not there. In a factor these are levels.
NO_VALUE = re.compile(
    r"<?na>?|n/a|n\.a\.|n\.?d\.?|nan|null|none|missing|lost|failed|[*.?•]|[-–—−]+|#[a-z/0]+[!?]?",
    re.IGNORECASE,
)
# Words that stand among the numbers of a factor, for its level of reference.
CONTROL_WORDS = {"none", "control", "ctrl", "placebo", "blank", "untreated", "off", "ambient", "rt"}
# Codes for a missing value, where no real one is negative.
SENTINELS = {-99, -999, -9999, -99999}
_UNIT = (
    r"[^\W\d]{1,4}[²³23]?(?:[/·]\d*[^\W\d]{1,4}[²³23]?){0,2}|[%‰€°]\w?"
    r"|(?:second|minute|hour|week|month|year|degree|gram|cycle)s?|percent"
)
# A number as people note a result: $5, <0.1, 12,3 g/L, 45%, 8.2*, 3.1 ± 0.2, 1:23.5
# or 2.1 × 10^5.
_QUANTITY = re.compile(
    r"[$€£<>≤≥~≈]?=?\s*([-+−]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:e[-+]?\d+)?)"
    r"(?:[.,]\d+|(?::\d\d)+(?:[.,]\d+)?)?\s*"
    r"(?:[x×*·]\s*10(?:(?:\^|\*\*)[-+−]?\d+|⁻?[⁰¹²³⁴-⁹]+)\s*)?(?:(?:±|\+/?-)\s*[\d.,]+\s*)?"
    rf"(?!lost|fail|died|dead|bad|void|redo)(?:{_UNIT})?[*?.]*",
    re.IGNORECASE,
)

# The mark between groups of digits in 1 234 and 1'234, and all but the last in 1,234,567.
_THOUSANDS = re.compile(r"(?<=\d)(?:[\s'’](?=\d{3}(?!\d))|[.,](?=\d{3}[.,]\d))")


class Look(IntEnum):
    """Whether a column's values seem to have been chosen or measured."""

    CHOSEN = 0
    UNCLEAR = 1
    MEASURED = 2


def folded(text: str) -> str:
    """Text in lower case, without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def reading(cell: Any) -> Fraction | None:
    """The number in a cell of a response, without its unit. None if it holds none."""
    if isinstance(cell, str) and NO_VALUE.fullmatch(cell.strip()):
        return None
    number = exact_number(cell)
    if number is None and isinstance(cell, str) and len(cell) < 40:
        quantity = _QUANTITY.fullmatch(_THOUSANDS.sub("", cell.strip()))
        return exact_number(quantity[1].replace(",", ".")) if quantity else None
    return number


class Column:
    """A column of a table.

    `named` is false where its name was made up. `declared` is "factor" or "response" where the
    table itself says which it is.
    """

    def __init__(
        self,
        name: str,
        cells: Sequence[Any],
        *,
        named: bool = True,
        categorical: bool = False,
        declared: str | None = None,
    ) -> None:
        self.name, self.cells, self.named = name, cells, named
        self.categorical, self.declared = categorical, declared

    def with_cells(self, cells: Sequence[Any]) -> "Column":
        """The same column with its cells in another form."""
        return Column(
            self.name, cells, named=self.named, categorical=self.categorical, declared=self.declared
        )

    @cached_property
    def word(self) -> str:
        """The name in lower case, without accents, spaces, dots or a unit in brackets."""
        bare = re.sub(r"(?<=.)[(\[].*|[\s._-]", "", folded(self.name[:200]))
        return bare if self.named else ""

    @cached_property
    def spellings(self) -> Counter[Any]:
        """How often each cell occurs, just as it is written."""
        try:
            return Counter(self.cells)
        except TypeError:
            raise InputError(
                f"column {self.name!r} has a cell that is neither text nor a number"
            ) from None

    @cached_property
    def gaps(self) -> int:
        """How many cells are empty."""
        return sum(count for cell, count in self.spellings.items() if is_missing(cell))

    @cached_property
    def counts(self) -> Counter[Fraction | str]:
        """How often each level occurs, whatever its case."""
        counts = Counter[Fraction | str]()
        filled = [cell for cell in self.spellings if not is_missing(cell)]
        for cell, key in zip(filled, level_keys(filled), strict=True):
            counts[_comparable(key)] += self.spellings[cell]
        return counts

    @cached_property
    def readings(self) -> Counter[Fraction] | None:
        """How often each value occurs, were the column measured. None if it is one of words.

        Words that stand for lost runs may be many, as long as the numbers look like results.
        """
        readings, words = Counter[Fraction](), list[int]()
        for key, count in self.counts.items():
            number = key if isinstance(key, Fraction) else reading(key)
            if number is not None:
                readings[number] += count
            elif not NO_VALUE.fullmatch(str(key)):
                words.append(count)
        readings -= self._codes_for_missing(readings)
        are_checks = bool(words) and min(words) > max(readings.values(), default=0)
        are_entries = len(readings) >= 6 and len(set(readings.values())) == 1
        if are_checks and are_entries and _are_serial(readings):
            return None  # Numbered entries of a trial, among named checks that are sown more often.
        irregular = len(readings) > 1 and not _roundness(list(readings))
        like_results = (
            irregular and not self._has_control and 10 * len(readings) >= 7 * readings.total()
        )
        few_words = 4 * sum(words) <= readings.total()
        like_results &= sum(words) <= 4 * len(readings)
        return readings if few_words or like_results else None

    @property
    def _has_control(self) -> bool:
        return any(word in self.counts for word in CONTROL_WORDS)

    def _codes_for_missing(self, readings: Counter[Fraction]) -> Counter[Fraction]:
        """The readings that stand for no value: a lone dash, or −999 among positive numbers."""
        codes = Counter[Fraction]()
        dashes = sum(self.spellings[dash] for dash in "-–—−")
        if dashes and "+" not in self.spellings and set(readings) - {-1, 0, 1}:
            codes[Fraction(-1)] = dashes
        negative = {x: count for x, count in (readings - codes).items() if x < 0}
        if negative.keys() <= SENTINELS and len(negative) < len(readings):
            codes.update(negative)
        return codes

    @property
    def is_constant(self) -> bool:
        """Whether every run has the same cell, or the same number."""
        one_level = len(self.counts) == 1 and not self.gaps
        return one_level and (len(self.spellings) == 1 or self.readings is not None)

    def determines(self, other: "Column") -> bool:
        """Whether the runs that share a cell here also share one in the other column."""
        seen: dict[Any, Any] = {}
        pairs = zip(self.cells, other.cells, strict=True)
        return all(seen.setdefault(own, theirs) == theirs for own, theirs in pairs)

    @property
    def distinct(self) -> bool:
        """Whether no level occurs twice."""
        return len(self.counts) == self.counts.total()

    @property
    def balanced(self) -> bool:
        """Whether the levels occur equally often, give or take one, and each more than once."""
        least = min(self.counts.values(), default=0)
        return least > 1 and max(self.counts.values()) <= least + 1

    @cached_property
    def profile(self) -> list[int]:
        """How often each value occurs, from the least to the greatest, or else each word."""
        if self.readings and not self._has_control:
            return [self.readings[value] for value in sorted(self.readings)]
        return list(self.counts.values())

    @cached_property
    def stands_in_groups(self) -> bool:
        """Whether the runs with one cell always follow each other."""
        kinds = len(self.spellings)
        return sum(1 for _ in islice(groupby(self.cells), kinds + 1)) == kinds

    @cached_property
    def is_numbering(self) -> bool:
        """Whether the values are serial numbers, such as 1 to k, or 101 to 104 and 201 to 204."""
        return _are_serial(self.counts)

    @cached_property
    def at_middle(self) -> list[bool]:
        """For each run, whether it has the middle one of the values."""
        values = sorted(self.readings or ())
        middle = {cell for cell in self.spellings if reading(cell) == values[len(values) // 2]}
        return [cell in middle for cell in self.cells]

    @property
    def numbers_the_rows(self) -> bool:
        """Whether each run has a serial number of its own."""
        return len(self.counts) == len(self.cells) >= 4 and self.is_numbering

    @property
    def has_lost_runs(self) -> bool:
        """Whether some runs have a number here and others have none."""
        has_both = 0 < (self.readings or Counter()).total() < len(self.cells)
        return has_both and not self._has_control

    @property
    def is_round(self) -> bool:
        """Whether the values are round as settings are. Points on a short scale do not count."""
        values = list(self.readings or ())
        on_a_scale = all(0 <= x <= 20 and x.denominator <= 2 for x in values)
        return bool(_roundness(values)) and not on_a_scale

    @cached_property
    def look(self) -> Look:
        """Chosen levels are few, repeated, round or regularly spaced. Measurements are not."""
        readings = self.readings
        if readings is None or self.categorical:
            return Look.CHOSEN
        kinds, filled = len(readings), readings.total()
        if not self.counts or (kinds == filled and 2 * self.gaps >= len(self.cells)):
            return Look.MEASURED  # Results that are yet to come in.
        if kinds == filled > 1 and self.has_lost_runs and not _roundness(list(readings)):
            return Look.MEASURED  # The results of the runs that were not lost.
        singles = sum(count == 1 for count in readings.values())
        if kinds < 4 or singles < 2 or _regular(sorted(readings)):
            return Look.CHOSEN
        mostly_differ = 10 * kinds >= 7 * filled
        many_occur_once = kinds >= 12 and 4 * singles >= min(kinds, 100)
        if mostly_differ or many_occur_once:
            look = Look.MEASURED if kinds > 4 or kinds == filled else Look.UNCLEAR
        else:
            look = Look.UNCLEAR if 2 * kinds > filled or kinds >= 8 else Look.CHOSEN
        return Look(max(look - _roundness(list(readings)), 0))


def combined(columns: Sequence[Column]) -> Column:
    """One column that numbers the combinations of cells in several."""
    numbers: dict[tuple[Any, ...], int] = {}
    rows = zip(*(column.cells for column in columns), strict=True)
    return Column("", [numbers.setdefault(row, len(numbers)) for row in rows])


def _are_serial(levels: Collection[Fraction | str]) -> bool:
    """Whether levels count up from 0 or 1, or are many whole numbers that mostly go up by 1."""
    whole = sorted(x.numerator for x in levels if not isinstance(x, str) and x.denominator == 1)
    if len(whole) < max(len(levels), 2) or whole[0] < 0:
        return False
    steps = sum(b - a == 1 for a, b in pairwise(whole))
    if steps == len(whole) - 1 and whole[0] <= 1:
        return True
    return len(whole) >= 7 and 3 * steps >= 2 * (len(whole) - 1)


def _comparable(key: Real | str) -> Fraction | str:
    """A level in the form that judging a column needs: text in one case, and a radical rounded."""
    if isinstance(key, str):
        return key.strip().casefold()
    return key if isinstance(key, Fraction) else round(key, 12)


def _regular(values: Sequence[Fraction]) -> bool:
    """Whether sorted values are symmetric about their middle, or grow by a constant ratio."""
    middle, slack = values[0] + values[-1], (values[-1] - values[0]) / 200
    if all(abs(a + b - middle) <= slack for a, b in zip(values, reversed(values), strict=True)):
        return len(values) < 10 or all(middle - x in set(values[-5:]) for x in values[:5])
    positive = [x for x in values if x]
    return len({b / a for a, b in pairwise(positive)}) == 1


def _roundness(values: Sequence[Fraction]) -> int:
    """2 for a ladder such as 0, 1, 2.5, 10, 50; 1 for other round numbers; otherwise 0."""
    if len(values) > 12 or any(10**9 % x.denominator for x in values):
        return 0
    digits = {str(abs(x * 10**9)).rstrip("0") for x in values}
    if digits <= {"", "1", "2", "25", "3", "5", "75"}:
        return 2
    return int(all(len(text) < 2 or (len(text) < 4 and text[-1] == "5") for text in digits))
