"""Reading real radicals exactly: sqrt(2), -√2, 8^(1/4) and (1+sqrt(5))/2.

The text is parsed by the grammar below, and never run.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed | power}       2√2 and 2sqrt(2) need no "*"
    signed  = {"+" | "-"} power
    power   = atom ["^" signed]
    atom    = number | "(" sum ")" | root atom
"""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from numbers import Complex
from numbers import Real as RealNumber
from typing import Any, TypeAlias

from toricdesign.design.numbers import MOST_DIGITS, PLAIN_FORMS, exact_number
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid.fields.radical import Radical, root, terms_of

Real: TypeAlias = Fraction | Radical

_ORDERS = {"sqrt": 2, "√": 2, "cbrt": 3, "∛": 3, "∜": 4}
_TOKEN = re.compile(r"sqrt|cbrt|[√∛∜]|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|[-+*/^()]")
# A root sign, or an exponent that is not whole. A label such as 2^3 or 1-2 stays text.
_TAKES_A_ROOT = re.compile(r"sqrt|cbrt|[√∛∜]|\^\(?[-+]?(?:[0-9]+/|[0-9]*\.)")
_LONGEST_TEXT, _DEEPEST, _MOST_BITS = 100_000, 60, 4 * MOST_DIGITS


def exact_real(value: Any) -> Real | None:
    """The rational or radical number that a value stands for, or None if it is no number.

    A complex number is refused, and so is one of sympy or Sage that is neither, such as π.

    >>> [str(exact_real(x)) for x in ("-√2", "8^(1/4)", "2*sqrt(3)/3", "sqrt(4)", "0.5", "root")]
    ['-sqrt(2)', '8^(1/4)', '2*sqrt(3)/3', '2', '1/2', 'None']
    """
    number = exact_number(value)
    if number is not None:
        return number
    if isinstance(value, str):
        return _from_text(value)
    if isinstance(value, Radical):
        return value
    if is_complex(value):
        raise InputError(
            f"{str(value)[:60]} is a complex number, which cannot be held exactly: only real"
            " numbers can. Give its real and imaginary parts as two columns"
        )
    if isinstance(value, Complex) and not isinstance(value, RealNumber):
        return exact_real(value.real() if callable(value.real) else value.real)
    if not _is_symbolic_constant(value):
        return None
    found = exact_real(str(value))
    if found is None:
        raise InputError(
            f"{str(value)[:60]} cannot be held exactly: a number must be rational, or made of real"
            " roots such as sqrt(2). Give it as a decimal"
        )
    return found


def is_complex(value: Any) -> bool:
    """Whether a value is a number with an imaginary part, or text such as 1+2i that spells one."""
    if not isinstance(value, str | Complex) and not _is_symbolic_constant(value):
        return False
    try:
        spelt = (
            re.sub(r"\*?[iI]\b", "j", value.replace(" ", "")) if isinstance(value, str) else value
        )
        return bool(complex(spelt).imag)
    except (TypeError, ValueError, OverflowError):
        return False


def _is_symbolic_constant(value: Any) -> bool:
    """Whether a value is a number of sympy, mpmath or Sage. An expression in a symbol is not."""
    library = type(value).__module__.partition(".")[0]
    if library == "sympy":
        return bool(getattr(value, "is_number", False))
    if library == "sage":
        if not hasattr(value, "numerical_approx") or getattr(value, "variables", tuple)():
            return False
        # An element of a finite field prints as an integer, and is none.
        return bool(getattr(value.parent(), "characteristic", lambda: None)() == 0)
    return library == "mpmath"


@lru_cache(maxsize=4096)
def _from_text(text: str) -> Real | None:
    if len(text) > _LONGEST_TEXT:
        return None
    plain = text.translate(PLAIN_FORMS).lower().replace("**", "^")
    plain = re.sub(r"\s*([-+*/^()])\s*", r"\1", re.sub("[×·]", "*", plain))
    if not _TAKES_A_ROOT.search(plain):
        return None
    tokens = _TOKEN.findall(plain)
    if "".join(tokens) != "".join(plain.split()):
        return None
    try:
        return _RadicalParser(tokens).whole()
    except _NotANumberError:
        return None
    except ZeroDivisionError:
        raise InputError(f"{text[:60]} divides by zero") from None
    except InputError as error:
        raise type(error)(f"in {text[:60]}, {error}") from None


class _NotANumberError(Exception):
    """The tokens do not follow the grammar, so the text is a label."""


class _RadicalParser:
    """One method for each rule of the grammar. `tokens` holds what is left, last first."""

    def __init__(self, tokens: list[str]) -> None:
        self.tokens, self.depth = tokens[::-1], 0

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def whole(self) -> Real:
        value = self._sum()
        if self.tokens:
            raise _NotANumberError
        return value

    def _sum(self) -> Real:
        value = self._product()
        while sign := self._take("+", "-"):
            value = _bounded(value + self._product() * (1 if sign == "+" else -1))
        return value

    def _product(self) -> Real:
        value = self._signed()
        while self.tokens and self.tokens[-1] in ("*", "/", *_ORDERS):
            divides = self._take("*", "/") == "/"
            value = _bounded(value / self._signed() if divides else value * self._signed())
        return value

    def _signed(self) -> Real:
        sign = 1
        while symbol := self._take("+", "-"):
            sign *= 1 if symbol == "+" else -1
        return self._power() * sign

    def _power(self) -> Real:
        base = self._atom()
        if not self._take("^"):
            return base
        exponent = self._nested(self._signed)
        if not isinstance(exponent, Fraction):
            raise InputError("an exponent must be rational")
        if abs(exponent.numerator) * _bits(base) > _MOST_BITS:
            raise TooLargeError(f"a power may have more than {MOST_DIGITS:,} digits")
        return _bounded(root(base, exponent.denominator) ** exponent.numerator)

    def _atom(self) -> Real:
        if name := self._take(*_ORDERS):
            return _bounded(root(self._nested(self._atom), _ORDERS[name]))
        if self._take("("):
            value = self._nested(self._sum)
            if not self._take(")"):
                raise _NotANumberError
            return value
        is_numeral = self.tokens and self.tokens[-1][0] in "0123456789."
        number = exact_number(self.tokens.pop()) if is_numeral else None
        if number is None:
            raise _NotANumberError
        return number

    def _nested(self, rule: Callable[[], Real]) -> Real:
        self.depth += 1
        if self.depth > _DEEPEST:
            raise TooLargeError(f"brackets and roots are nested more than {_DEEPEST} deep")
        value = rule()
        self.depth -= 1
        return value


def _bits(value: Real) -> int:
    """The length of the longest integer that it takes to write a number."""
    integers = [n for pure, coefficient in terms_of(value) for n in (pure.radicand, coefficient)]
    return max(abs(n).bit_length() for n in (*integers, value.denominator))


def _bounded(value: Real) -> Real:
    if _bits(value) > _MOST_BITS:
        raise TooLargeError(f"a number has more than {MOST_DIGITS:,} digits")
    return value
