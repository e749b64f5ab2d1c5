"""Splitting a formula or a condition into tokens, which the parsers then take one at a time."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from toricdesign.design.units import quantity, unit_key
from toricdesign.errors import InputError, TooLargeError

MOST_LENGTH = 20_000
MOST_DEPTH = 100
# A number and its unit, as in 5 kg N/ha, take up to so many tokens.
_LONGEST_QUANTITY = 10

_TOKEN = re.compile(
    r"""`(?P<quoted>[^`]*)`
    | (?P<string>'[^']*' | "[^"]*" | ‘[^’]*’ | “[^”]*”)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][+-]?[0-9]+)? (?![\w.]))
    | (?P<word>[\w.]+)
    | (?P<symbol>\*\* | %in% | [<>=!]= | <> | && | \|\| | \S)""",
    re.VERBOSE,
)
_SYNONYMS = {
    "**": "^",
    "×": "*",
    "−": "-",
    "–": "-",
    "=": "==",
    "<>": "!=",
    "≠": "!=",
    "≤": "<=",
    "≥": ">=",
    "&&": "&",
    "||": "|",
}


class Token(NamedTuple):
    """`kind` is word, quoted (a name in backticks), string, number, symbol or end."""

    kind: str
    text: str
    start: int
    end: int
    # The unit that follows a number, as `unit_key` gives it.
    unit: str = ""

    @property
    def is_name(self) -> bool:
        return self.kind in ("word", "quoted")

    def means(self, *spellings: str) -> bool:
        """Whether this is one of the given symbols or keywords. Keywords may be in any case."""
        return self.kind in ("symbol", "word") and self.text.lower() in spellings


def _token(match: re.Match[str]) -> Token:
    kind = match.lastgroup or ""
    text = match[kind]
    if kind == "string":
        text = text[1:-1]
    elif kind == "symbol":
        text = _SYNONYMS.get(text, text)
    return Token(kind, text, *match.span())


def _with_units(text: str, tokens: list[Token], units: set[str]) -> Iterator[Token]:
    """The tokens, with those that spell a number and one of the units joined into one."""
    end = 0
    for i, token in enumerate(tokens):
        if token.start < end:
            continue
        # A sign is an operator, and no part of the number.
        following = [] if token.means("+", "-") else tokens[i : i + _LONGEST_QUANTITY]
        for last in reversed(following):
            spelt = text[token.start : last.end]
            # In x/2/5 min and in (2,5 min), the first number stands by itself.
            found = None if re.match(r"\d+[/,]\d", spelt) else quantity(spelt)
            if found and unit_key(found.unit) in units:
                token = Token("number", found.number, token.start, last.end, unit_key(found.unit))
                break
        end = token.end
        yield token


class Tokens:
    """The tokens of a text, and how many have been taken. `noun` names the text in messages.

    A number may be followed by one of `units`, and the two are then one token.
    """

    def __init__(self, text: str, noun: str, units: Collection[str] = ()) -> None:
        if len(text) > MOST_LENGTH:
            raise TooLargeError(f"the {noun} is longer than {MOST_LENGTH:,} characters")
        self.text = text
        self.noun = noun
        tokens = list(map(_token, _TOKEN.finditer(text)))
        if units:
            tokens = list(_with_units(text, tokens, set(map(unit_key, units))))
        self.tokens = [*tokens, Token("end", "", len(text), len(text))]
        self.position = 0
        self._depth = 0

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def take(self) -> Token:
        token = self.peek()
        self.position += token.kind != "end"
        return token

    def accept(self, *spellings: str) -> str | None:
        """Take the next token if it is one of these symbols or keywords, and say which it is."""
        return self.take().text.lower() if self.peek().means(*spellings) else None

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            raise self.unexpected(symbol)

    def at_call(self) -> bool:
        """Whether a function's name and its opening bracket come next."""
        return self.peek().kind == "word" and self.peek(1).means("(")

    def bracketed(self) -> list[Token]:
        """The tokens between the opening bracket that comes next and its partner. Takes none."""
        depth = 0
        for last in range(self.position, len(self.tokens)):
            depth += self.tokens[last].means("(") - self.tokens[last].means(")")
            if not depth:
                return self.tokens[self.position + 1 : last]
        raise self.error("a bracket is not closed")

    def since(self, first: Token) -> str:
        """The text as it was typed, from `first` to the last token taken."""
        return self.text[first.start : self.tokens[self.position - 1].end]

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Go one level deeper, but never so deep that Python's stack would overflow."""
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise TooLargeError(f"the {self.noun} is nested more than {MOST_DEPTH} deep")
        yield
        self._depth -= 1

    def error(self, cause: str) -> InputError:
        return InputError(f"cannot use the {self.noun} {self.text[:200]!r}: {cause}")

    def unexpected(self, wanted: str) -> InputError:
        """The error for finding the next token in the place of what was `wanted`."""
        token = self.peek()
        if token.kind == "end":
            return self.error(f"it ends where {wanted} should follow")
        found = self.text[token.start : token.end][:40]
        may_be_in_a_name = token.kind != "symbol" or token.text[0] not in "()[],<>=!|&~'\""
        hint = ". Put `backticks` round a name with spaces or signs" if may_be_in_a_name else ""
        return self.error(f"found {found} where {wanted} should be{hint}")
