"""Constraints on runs, such as `heat + 2*time <= 230` or `not (flour == rye and heat > 170)`."""

from collections.abc import Sequence
from typing import NamedTuple

from toricdesign.design.factor import Factor, is_symbolic
from toricdesign.design.names import backticked, matching_name
from toricdesign.design.radicals import exact_real
from toricdesign.design.units import common_unit, unit_key, without_unit
from toricdesign.errors import InputError
from toricdesign.model.syntax.expression import Arithmetic, Tree, factors_in, has_logarithm
from toricdesign.model.syntax.tokens import Token, Tokens
from toricdesign.runtime.summary import listing, shown

# For each relation, the signs of left − right for which it holds.
_SIGNS = {"<": (-1,), "<=": (-1, 0), "==": (0,), "!=": (-1, 1), ">=": (0, 1), ">": (1,)}
_AND, _OR, _NOT, _IN = ("and", "&"), ("or", "|"), ("not", "!", "~"), ("in", "%in%")


class Comparison(NamedTuple):
    """Holds where the sign of `difference` is among `signs`."""

    difference: Tree
    signs: tuple[int, ...]


class HasLevel(NamedTuple):
    """Holds where a factor is at one of some levels, which are given by position."""

    factor: int
    codes: frozenset[int]


class Combination(NamedTuple):
    """`connective` is "and", "or" or "not". The last has one part."""

    connective: str
    parts: tuple["Condition", ...]


Condition = Comparison | HasLevel | Combination


class Constraint(NamedTuple):
    """A condition that every run must meet, and its text as the user gave it."""

    text: str
    condition: Condition


def parse_constraint(text: str, factors: Sequence[Factor]) -> Constraint:
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"a constraint is a text such as 'A + B <= 1', not {shown(text)}")
    names = [factor.name for factor in factors]
    units = [unit for factor in factors if (unit := factor.unit)]
    tokens = Tokens(backticked(text.strip(), names), "constraint", units)
    parser = _ConditionParser(tokens, factors)
    condition = parser.disjunction()
    if parser.tokens.peek().kind != "end":
        raise parser.tokens.unexpected("'and', 'or' or an operator such as *")
    return Constraint(text.strip(), condition)


def elementary_parts(condition: Condition) -> list[Comparison | HasLevel]:
    """The comparisons and tests of levels that a condition is built from."""
    if isinstance(condition, Combination):
        return [leaf for part in condition.parts for leaf in elementary_parts(part)]
    return [condition]


def constrained_factors(condition: Condition) -> set[int]:
    """The positions of the factors that a condition speaks of."""
    used: set[int] = set()
    for part in elementary_parts(condition):
        used |= factors_in(part.difference) if isinstance(part, Comparison) else {part.factor}
    return used


def _joined(connective: str, parts: Sequence[Condition]) -> Condition:
    return parts[0] if len(parts) == 1 else Combination(connective, tuple(parts))


class _ConditionParser:
    """Recursive descent. As in Python and R, `not` binds before `and`, and `and` before `or`."""

    def __init__(self, tokens: Tokens, factors: Sequence[Factor]) -> None:
        self.tokens = tokens
        self.factors = factors
        self.names = [factor.name for factor in factors]

    def disjunction(self) -> Condition:
        parts = [self._conjunction()]
        while self.tokens.accept(*_OR):
            parts.append(self._conjunction())
        return _joined("or", parts)

    def _conjunction(self) -> Condition:
        parts = [self._negation()]
        while self.tokens.accept(*_AND):
            parts.append(self._negation())
        return _joined("and", parts)

    def _negation(self) -> Condition:
        tokens = self.tokens
        with tokens.nested():
            if tokens.accept(*_NOT):
                return Combination("not", (self._negation(),))
            # A bracket opens a condition if it holds a relation, and otherwise arithmetic.
            if tokens.peek().means("(") and any(t.means(*_SIGNS, *_IN) for t in tokens.bracketed()):
                tokens.take()
                condition = self.disjunction()
                tokens.expect(")")
                return condition
            return self._level_test() or self._reversed_level_test() or self._comparisons()

    def _level_test(self) -> Condition | None:
        """`A == level`, `A != level`, `A in (…)` or `A not in (…)`, if that comes next."""
        tokens, start = self.tokens, self.tokens.position
        name = tokens.peek()
        if not name.is_name or name.text not in self.names:
            return None
        j = self.names.index(tokens.take().text)
        relation = tokens.accept("==", "!=", "not")
        condition: Condition | None = None
        if relation in ("==", "!="):
            condition = self._equality(j)
        elif tokens.accept(*_IN):
            condition = HasLevel(j, self._level_list(j))
        if condition is None:
            tokens.position = start
            return None
        return Combination("not", (condition,)) if relation in ("!=", "not") else condition

    def _reversed_level_test(self) -> Condition | None:
        """`level == A` or `level != A`, if that comes next and A has text levels."""
        tokens, start = self.tokens, self.tokens.position
        if tokens.peek().means("==", "!=", ",", ")", "]", "}") or tokens.peek().kind == "end":
            return None
        spelling = self._level_spelling(until=("==", "!="))
        relation, name = tokens.accept("==", "!="), tokens.take()
        if relation and name.is_name and name.text in self.names:
            j = self.names.index(name.text)
            if (code := self._code(j, spelling)) is not None and self.factors[j].values is None:
                condition = HasLevel(j, frozenset([code]))
                return condition if relation == "==" else Combination("not", (condition,))
            if self.factors[j].values is None and spelling not in self.names:
                raise self._unknown_level(j, spelling)
        tokens.position = start
        return None

    def _equality(self, j: int) -> Condition | None:
        """Factor j against a level or a text factor. None where it is a matter of arithmetic."""
        factor, first = self.factors[j], self.tokens.peek()
        spelling = self._level_spelling()
        if (code := self._code(j, spelling)) is not None:
            return HasLevel(j, frozenset([code]))
        if factor.values is not None and first.kind != "string":
            return None
        if first.is_name and spelling in self.names:
            return self._same_level(j, self.names.index(spelling))
        raise self._unknown_level(j, spelling)

    def _same_level(self, j: int, other: int) -> Condition:
        codes = {key: k for k, key in enumerate(self.factors[other].keys)}
        pairs = [
            (HasLevel(j, frozenset([k])), HasLevel(other, frozenset([codes[key]])))
            for k, key in enumerate(self.factors[j].keys)
            if key in codes
        ]
        if not pairs:
            raise self.tokens.error(f"{self.names[j]} and {self.names[other]} share no level")
        return _joined("or", [Combination("and", pair) for pair in pairs])

    def _level_list(self, j: int) -> frozenset[int]:
        tokens = self.tokens
        if tokens.at_call():  # R's c(…)
            tokens.accept("c")
        opening = tokens.accept("(", "[", "{")
        if opening is None:
            raise tokens.unexpected("a list of levels in brackets")
        codes: set[int] = set()
        while not codes or tokens.accept(","):
            spelling = self._level_spelling()
            if (code := self._code(j, spelling)) is None:
                raise self._unknown_level(j, spelling)
            codes.add(code)
        tokens.expect({"(": ")", "[": "]", "{": "}"}[opening])
        return frozenset(codes)

    def _level_spelling(self, until: Sequence[str] = ()) -> str:
        """Take a level: one quoted text, or else everything up to the next connective or comma."""
        tokens = self.tokens
        taken: list[Token] = []
        depth = 0
        while (token := tokens.peek()).kind != "end":
            at_connective = taken and token.means(*_AND, *_OR)
            if (at_connective or token.means(",", ")", "]", "}", *until)) and not depth:
                break
            depth += token.means("(") - token.means(")")
            taken.append(tokens.take())
        if not taken:
            raise tokens.unexpected("a level")
        is_quoted = len(taken) == 1 and taken[0].kind in ("string", "quoted")
        return taken[0].text if is_quoted else tokens.since(taken[0]).replace("`", "")

    def _code(self, j: int, spelling: str) -> int | None:
        """The position of the level that is spelt so, or else of the one with that value."""
        factor = self.factors[j]
        spellings = [str(level) for level in factor.levels]
        if (level := matching_name(spelling, spellings)) in spellings:
            return spellings.index(level)
        has_its_unit = common_unit([spelling, *factor.levels])
        values = factor.values or ()
        number = exact_real(without_unit(spelling) if has_its_unit else spelling)
        return values.index(number) if number in values else None

    def _unknown_level(self, j: int, spelling: str) -> InputError:
        levels = listing(self.factors[j].levels)
        return self.tokens.error(f"{self.names[j]} has no level {spelling!r}, only {levels}")

    def _comparisons(self) -> Condition:
        """One comparison, or a chain such as `0.1 <= a <= 0.5`."""
        parts: list[Condition] = []
        start = self.tokens.position
        left = self._side()
        while relation := self.tokens.accept(*_SIGNS):
            right = self._side()
            parts.append(Comparison(("-", left, right), _SIGNS[relation]))
            left = right
        if not parts:
            raise self.tokens.unexpected(f"one of {' '.join(_SIGNS)}")
        condition = _joined("and", parts)
        self._check_units(self.tokens.tokens[start : self.tokens.position], condition)
        return condition

    def _check_units(self, taken: Sequence[Token], condition: Condition) -> None:
        """Refuse a number in a unit that none of the compared factors has."""
        units = {unit_key(self.factors[j].unit or "") for j in constrained_factors(condition)}
        for token in taken:
            if token.unit and token.unit not in units:
                raise self.tokens.error(
                    f"{self.tokens.text[token.start : token.end]} is not in the unit of a factor"
                    " that it is compared with, and units are not converted"
                )

    def _side(self) -> Tree:
        tree = Arithmetic(self.tokens, self.names).sum()
        if has_logarithm(tree):
            raise self.tokens.error("a logarithm has no exact value. Compare the factor itself")
        for j in sorted(factors_in(tree)):
            name, levels = self.names[j], self.factors[j].levels
            if is_symbolic(self.factors[j]):
                raise self.tokens.error(f"the levels of {name} hold a symbol, and have no order")
            if self.factors[j].values is None:
                raise self.tokens.error(
                    f"{name} has text levels. Test them as in {name} == {levels[0]}, or with != or"
                    " in (…)"
                )
        return tree
