"""Finding the names of columns in what people type, whatever spaces and signs the names hold."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from functools import lru_cache

_WORD = r"[\w.]+"
_NUMBER = r"[0-9]+\.?[0-9]*|\.[0-9]+"
# The signs that have a meaning in a formula or a condition.
_OPERATORS = r"[-+*/:^()\[\],<>=!&|~\s]*"
_QUOTED = r"""`[^`]*`|'[^']*'|"[^"]*"|‘[^’]*’|“[^”]*”"""


def plain_spaces(name: str) -> str:
    """A name with an ordinary space in the place of each no-break or thin one."""
    return re.sub("[\xa0\u2000-\u200a\u202f\u205f\u3000]", " ", name)


def name_key(name: str) -> str:
    """What two spellings of one name share, if they differ only in spaces or in coded accents."""
    return " ".join(_pieces(name))


def folded(text: object) -> str:
    """What is left of a heading or a level, whatever its case, spacing and form of Unicode."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def _pieces(name: str) -> list[str]:
    return re.findall(rf"{_WORD}|\S", unicodedata.normalize("NFC", name))


def matching_name(typed: str, names: Sequence[str]) -> str:
    """The one name that was meant by `typed`, or else `typed` itself."""
    if typed in names:
        return typed
    key = name_key(typed)
    alike = {name for name in names if name_key(name) == key}
    return alike.pop() if len(alike) == 1 else typed


def suggestion(typed: str, names: Sequence[str]) -> str:
    """For a message, the name that is closest to an unknown one, with or without its unit.

    >>> suggestion("temp", ["Temp (°C)", "pH"]), suggestion("time", ["Temp (°C)", "pH"])
    (' (did you mean Temp (°C)?)', '')
    """
    known = {re.sub(r"(?<=.)\s*[(\[].*", "", name).casefold(): name for name in names}
    known |= {name.casefold(): name for name in names}
    close = get_close_matches(typed.casefold(), known, 1, 0.75)
    return f" (did you mean {known[close[0]]}?)" if close else ""


def backticked(text: str, names: Sequence[str]) -> str:
    """A formula or a condition, with backticks round each name in it that has spaces or signs.

    A name that is itself a formula in other columns, as A:B may be, needs the user's own backticks.

    >>> backticked("Temp(°C) * pH + A:B", ["Temp (°C)", "pH", "A", "B", "A:B"])
    '`Temp (°C)` * pH + A:B'
    """

    def quoted(match: re.Match[str]) -> str:
        if match["name"] is None and match[0][0] != "`":
            return match[0]
        name = matching_name(match[0].strip("`"), names)
        return f"`{name}`" if name in names else match[0]

    return _names_pattern(tuple(names)).sub(quoted, text)


@lru_cache(maxsize=16)
def _names_pattern(names: tuple[str, ...]) -> re.Pattern[str]:
    """What matches a name that needs backticks, the longest first, or else a quoted text."""
    known = set(names)
    awkward = [name for name in names if "`" not in name and not _is_formula(name, known)]
    patterns = map(_name_pattern, sorted(awkward, key=len, reverse=True))
    return re.compile(rf"(?P<name>{'|'.join(patterns) or '(?!)'})(?!in%)|{_QUOTED}")


def _is_formula(name: str, known: set[str]) -> bool:
    """Whether a name is only columns, numbers and calls of functions, joined by operators."""
    operands = re.findall(rf"({_WORD})(\(?)", name)
    are_known = all(call or x in known or re.fullmatch(_NUMBER, x) for x, call in operands)
    lacks_operator = re.search(r"[\w.)]\s+[\w.(]", name)
    has_other_signs = not re.fullmatch(_OPERATORS, re.sub(_WORD, "", name))
    return are_known and not lacks_operator and not has_other_signs


def _name_pattern(name: str) -> str:
    """A name with any spaces between its words and signs. None of its words is part of another."""
    return r"\s*".join(
        rf"(?<![\w.]){re.escape(piece)}(?![\w.])"
        if re.fullmatch(_WORD, piece)
        else re.escape(piece)
        for piece in _pieces(name)
    )
