"""Cells that are spelt differently but mean one level: `low` and `Low`, or `1` and `+1`."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import permutations
from typing import Any

from toricdesign.design.factor import level_key
from toricdesign.design.notes import Caution, TextAmongNumbers
from toricdesign.design.numbers import PLAIN_FORMS
from toricdesign.design.radicals import Real
from toricdesign.design.units import common_unit
from toricdesign.runtime.summary import listing

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_SHORT_WORDS = ("hi", "lo", "on", "no")


def trimmed(text: str) -> str:
    """Text without the spaces and invisible marks round it."""
    return text.strip() if text.isascii() else text.translate(_INVISIBLE).strip()


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", trimmed(text)).translate(PLAIN_FORMS).split())


def _one_word(spellings: Sequence[str]) -> bool:
    """Whether texts differ as typing does. Symbols such as a and A, or AA and Aa, do not."""
    folded = spellings[0].lower()
    usual = {folded, folded.upper(), folded.title(), folded.capitalize()}
    longest = max(re.findall(r"[^\W\d_]+", folded), key=len, default="")
    word = len(set(longest)) > 2 or longest in (*_SHORT_WORDS, "off")
    return word and set(spellings) <= usual


def unified(name: str, cells: Sequence[Any], case: str | None) -> tuple[Sequence[Any], list[str]]:
    """A factor's cells with one spelling for each level, and notes on what that took.

    Words that differ in case alone are one level, and symbols are not. `case` overrules both.

    >>> unified("heat", ["low", "high", "Low "], None)[0], unified("gene", ["a", "A"], None)[0]
    (['low', 'high', 'low'], ['a', 'A'])
    """
    keys = {cell: level_key(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
    plain = {cell: _plain(cell) for cell, key in keys.items() if isinstance(key, str)}
    notes: list[str] = []
    alike: dict[str, dict[str, None]] = {}
    for text in plain.values():
        alike.setdefault(text.casefold(), {})[text] = None
    same = {}
    for texts in (list(group) for group in alike.values() if len(group) > 1 and case != "keep"):
        both = f"in {name}, {' and '.join(map(repr, texts[:4]))}"
        if case == "ignore" or _one_word(texts):
            same.update(dict.fromkeys(texts, texts[0]))
            merged = f"{both} were taken as one level"
            notes.append(merged if case else Caution(f"{merged} (--case keep tells them apart)"))
        else:
            notes.append(
                Caution(f"{both} were taken as different levels (--case ignore joins them)")
            )
    first: dict[str, str] = {}
    spelt = {
        cell: first.setdefault(same.get(text, text), trimmed(cell)) for cell, text in plain.items()
    }
    notes = notes[:3] + _number_notes(name, keys)
    if any(cell != text for cell, text in spelt.items()):
        cells = [spelt.get(cell, cell) for cell in cells]
    return cells, notes + _typing_notes(name, cells, list(first.values()))


def _typing_notes(name: str, cells: Sequence[Any], words: Sequence[str]) -> list[str]:
    """A caution for a word that occurs once, and is nearly one that occurs more often."""
    if not 2 < len(words) <= 30:
        return []
    counts = Counter(cells)
    for rare, usual in permutations(words, 2):
        one, two = rare[:100].casefold(), usual[:100].casefold()
        if counts[rare] > 1 or counts[usual] == 1 or one == two or not re.fullmatch(r"\D{3,}", two):
            continue
        if re.sub(r"\W", "", one) == two or SequenceMatcher(None, one, two).ratio() >= 0.75:
            note = f"in {name}, {rare!r} occurs once, and was taken as another level than {usual!r}"
            return [Caution(f"{note}. Check that it is no typing error")]
    return []


def _number_notes(name: str, keys: dict[str, Real | str]) -> list[str]:
    """Notes on a number with two spellings, a dash read as −1, and words among numbers."""
    notes: list[str] = []
    numbers = Counter(key for key in keys.values() if not isinstance(key, str))
    twice = next((number for number, count in numbers.items() if count > 1), None)
    if twice is not None:
        spellings = " and ".join([cell for cell, key in keys.items() if key == twice][:4])
        notes.append(f"in {name}, {spellings} are the same number, and so one level")
    dash = next((cell for cell, key in keys.items() if key == -1 and len(cell.strip()) == 1), None)
    is_coded_by_signs = set(numbers) <= {-1, 0} or "+" in map(str.strip, keys)
    if dash and not is_coded_by_signs:
        notes.append(Caution(f"in {name}, {dash} was read as −1, not as a missing value"))
    texts = [repr(key) for key in keys.values() if isinstance(key, str)]
    if numbers and 0 < len(texts) <= len(numbers) and not common_unit(keys):
        caution = TextAmongNumbers(
            f"{name} has the text {listing(texts, 4)} among numbers. It was taken as a level,"
            f" not as a missing value, so {name} is categorical"
        )
        caution.factor = name
        notes.append(caution)
    return notes
