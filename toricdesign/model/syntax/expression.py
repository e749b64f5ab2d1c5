"""Arithmetic on factors, inside `I(...)` and in conditions: parsed into a tree, computed exactly.

A tree is one of
    ("factor", position)     ("number", value)     ("^", tree, integer)
    ("abs", tree)            ("sqrt", tree)
    (operator, tree, tree), where the operator is "+", "-", "*" or "/"
    ("log", tree), which has no exact value. `model/coding.py` says how a model can hold it.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, cast

from toricdesign.design.factor import positions
from toricdesign.design.names import suggestion
from toricdesign.design.numbers import exact_number
from toricdesign.design.radicals import Real
from toricdesign.errors import TooLargeError
from toricdesign.matroid.fields.radical import root
from toricdesign.model.syntax.tokens import Tokens

Tree = tuple[Any, ...]

MOST_DEGREE = 100
LOGARITHMS = ("log", "ln", "log2", "log10")
FUNCTIONS = ("abs", "sqrt", *LOGARITHMS)

_ZERO: Tree = ("number", Fraction(0))


class Arithmetic:
    """Parses one expression in the named factors, and stops at the first token that is none of it.

    >>> Arithmetic(Tokens("x^2", "formula"), ["x"]).sum()
    ('^', ('factor', 0), 2)
    """

    def __init__(self, tokens: Tokens, names: Sequence[str]) -> None:
        self.tokens = tokens
        self.names = names

    def sum(self) -> Tree:
        parts = [self._product()]
        while sign := self.tokens.accept("+", "-"):
            part = self._product()
            parts.append(part if sign == "+" else ("-", _ZERO, part))
        return balanced_sum(parts)

    def _product(self) -> Tree:
        tree = self._power()
        while operator := self.tokens.accept("*", "/"):
            tree = self._bounded((operator, tree, self._power()))
        return tree

    def _power(self) -> Tree:
        with self.tokens.nested():
            if sign := self.tokens.accept("+", "-"):
                operand = self._power()
                return operand if sign == "+" else ("-", _ZERO, operand)
            base = self.operand()
            if not self.tokens.accept("^"):
                return base
            exponent = self._constant(self._power())
            if isinstance(exponent, Fraction):
                power = self._bounded(("^", base, exponent.numerator))
                if exponent.denominator == 1:
                    return power
                if (number := self._constant(power)) is not None:
                    return ("number", root(number, exponent.denominator))
            raise self.tokens.error(
                "a factor's exponent must be a whole number. For a square root, write sqrt()"
            )

    def operand(self) -> Tree:
        """A number, a factor, a function's value, or an expression in brackets."""
        tokens = self.tokens
        token = tokens.peek()
        if tokens.at_call():
            return self._call()
        if tokens.accept("("):
            tree = self.sum()
            tokens.expect(")")
            return tree
        if token.kind == "number":
            return ("number", exact_number(tokens.take().text))
        if not token.is_name:
            raise tokens.unexpected("a factor or a number")
        glued = re.fullmatch(r"([0-9.]+)(\w+)", token.text)
        if glued and token.text not in self.names and glued[2] in self.names:
            raise tokens.error(f"write {glued[1]}*{glued[2]} for {token.text}")
        return ("factor", positions([tokens.take().text], self.names)[0])

    def _call(self) -> Tree:
        function = self.tokens.take().text
        if function not in FUNCTIONS:
            raise self.tokens.error(
                f"{function}() is not available{suggestion(function, self.names)}, since its values"
                " may not be exact. Write factors and numbers with + - * / ^, abs(), sqrt() and"
                " brackets"
            )
        return ("log" if function in LOGARITHMS else function, self.operand())

    def _constant(self, tree: Tree) -> Real | None:
        """The value of a tree that holds only numbers."""
        if factors_in(tree) or has_logarithm(tree):
            return None
        try:
            return evaluate(tree, {})
        except ZeroDivisionError:
            raise self.tokens.error("it divides by zero") from None

    def _bounded(self, tree: Tree) -> Tree:
        if degree(tree) > MOST_DEGREE:
            raise TooLargeError(
                f"{self.tokens.text[:80]} has a degree past the limit of {MOST_DEGREE}"
            )
        return tree


def balanced_sum(parts: Sequence[Tree]) -> Tree:
    """A sum as a tree that stays shallow however many parts it has."""
    if len(parts) == 1:
        return parts[0]
    middle = len(parts) // 2
    return ("+", balanced_sum(parts[:middle]), balanced_sum(parts[middle:]))


def branches(tree: Tree) -> list[Tree]:
    """The trees directly beneath this one."""
    return [part for part in tree[1:] if type(part) is tuple]


def nodes(tree: Tree) -> list[Tree]:
    """A tree and all the trees beneath it."""
    return [tree, *(node for branch in branches(tree) for node in nodes(branch))]


def degree(tree: Tree) -> int:
    """A bound on the degree, with numbers counted as factors are. It limits the size of values."""
    degrees = [degree(branch) for branch in branches(tree)]
    if tree[0] == "^":
        return int(degrees[0] * max(abs(tree[2]), 1))
    return sum(degrees) if tree[0] in ("*", "/") else max(degrees, default=1)


def factors_in(tree: Tree) -> set[int]:
    """The positions of the factors that a tree uses."""
    if tree[0] == "factor":
        return {tree[1]}
    return set().union(*map(factors_in, branches(tree)))


def has_logarithm(tree: Tree) -> bool:
    return tree[0] == "log" or any(map(has_logarithm, branches(tree)))


def evaluate(tree: Tree, values: Mapping[int, Real]) -> Real:
    """The exact value of a tree with no logarithm, given each factor's."""
    kind = tree[0]
    if kind == "factor":
        return values[tree[1]]
    if kind == "number":
        return cast(Real, tree[1])
    left = evaluate(tree[1], values)
    if kind == "abs":
        return max(left, -left)
    if kind == "sqrt":
        return cast(Real, root(left))
    if kind == "^":
        return left ** int(tree[2])
    right = evaluate(tree[2], values)
    if kind in ("+", "-"):
        return left + right if kind == "+" else left - right
    return left * right if kind == "*" else left / right


def powers(tree: Tree) -> Counter[Tree]:
    """A tree as a product of powers of trees that are not themselves such products."""
    if tree[0] == "*":
        return powers(tree[1]) + powers(tree[2])
    if tree[0] == "^" and tree[2] > 0:
        return Counter({base: power * tree[2] for base, power in powers(tree[1]).items()})
    return Counter([tree])
