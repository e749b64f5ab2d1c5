"""Formulas in Wilkinson and Rogers' notation, with the meaning that R gives them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement, product
from math import comb

from toricdesign.design.factor import Factor, positions
from toricdesign.design.names import suggestion
from toricdesign.design.tables.request import formula_columns
from toricdesign.model.syntax.expression import FUNCTIONS, Arithmetic
from toricdesign.model.syntax.tokens import Tokens
from toricdesign.model.terms import (
    Model,
    Term,
    Variable,
    categorical_factors,
    check_parameters,
    crossed,
    distinct,
    term_label,
)

# How tightly each operator binds. + and - bind less than these, and ^ more.
_PRECEDENCE = {"*": 1, "/": 1, "%in%": 2, ":": 3}
_CATEGORICAL = ("C", "factor", "as.factor")


def parse_formula(
    text: str, factors: Sequence[Factor], mixture_models: Mapping[str, Callable[[], Model]]
) -> Model:
    """The model that a formula describes. It may use the names in `mixture_models` as terms."""
    return _FormulaParser(text, factors, mixture_models).model()


class _FormulaParser:
    """Recursive descent. Each method takes a part of the formula, and gives its terms."""

    def __init__(
        self,
        text: str,
        factors: Sequence[Factor],
        mixture_models: Mapping[str, Callable[[], Model]],
    ) -> None:
        self.tokens = Tokens(text, "formula")
        self.factors = factors
        self.names = [factor.name for factor in factors]
        self.mixture_models = mixture_models
        self.intercept = True
        # Whether the part being read follows a minus, here or outside its brackets.
        self.is_removing = False
        self.parents: dict[int, set[int]] = {}
        self.numeric_parents: frozenset[int] = frozenset()
        self.components: frozenset[int] = frozenset()
        # A poly() is crossed as one variable, and is spelt out as these terms at the end.
        self.polynomials: dict[Variable, list[Term]] = {}

    def model(self) -> Model:
        tokens = self.tokens
        # The response, on the left of ~, changes nothing in the matrix.
        tokens.position = next((i + 1 for i, t in enumerate(tokens.tokens) if t.means("~")), 0)
        written = self._sum()
        if tokens.peek().kind != "end":
            raise tokens.unexpected("one of + - * : / ^ %in%")
        terms = distinct(t for term in sorted(written, key=len) for t in self._spelt_out(term))
        terms = [term for term in terms if term]
        if not terms and not self.intercept:
            raise tokens.error("it has no terms")
        terms = [(), *terms] if self.intercept else terms
        return Model(terms, self._parents_in(terms), self.components, self.numeric_parents)

    def _sum(self) -> list[Term]:
        terms: dict[frozenset[Variable], Term] = {}
        is_removed = self.is_removing
        while True:
            minus = False
            while sign := self.tokens.accept("+", "-"):
                minus ^= sign == "-"
            self.is_removing = is_removed or minus
            part = [term for term in self._product(1) if term]  # A 1 or 0 only sets the intercept.
            self.is_removing = is_removed
            if minus:
                for term in part:
                    terms.pop(frozenset(term), None)
            else:
                for term in part:
                    terms.setdefault(frozenset(term), term)
            check_parameters(len(terms))
            if not self.tokens.peek().means("+", "-"):
                return list(terms.values())

    def _product(self, precedence: int) -> list[Term]:
        """Operands joined by operators that bind at least so tightly."""
        tokens = self.tokens
        left = self._power()
        while tokens.peek().means(*_PRECEDENCE) and _PRECEDENCE[tokens.peek().text] >= precedence:
            operator = tokens.take().text
            right = self._product(_PRECEDENCE[operator] + 1)
            if operator == "*":
                left = distinct(left + right + crossed(left, right))
            elif operator == ":":
                left = crossed(left, right)
            elif operator == "/":
                left = distinct(left + self._nested(right, within=left))
            else:
                left = self._nested(left, within=right)
        return left

    def _nested(self, inner: list[Term], *, within: list[Term]) -> list[Term]:
        (outer,) = distinct([sum(within, ())])
        parents = set(categorical_factors(outer))
        self.numeric_parents |= {v.tree[1] for v in outer if v.tree[0] == "factor"} - parents
        for j in {j for term in inner for j in categorical_factors(term)} - parents:
            self.parents.setdefault(j, set()).update(parents)
        return crossed([outer], inner)

    def _parents_in(self, terms: list[Term]) -> dict[int, frozenset[int]]:
        """The nesting that the whole model respects.

        In `A/B + B`, the second term compares levels of B across A, so B is crossed with A.
        """
        factor_sets = [set(categorical_factors(term)) for term in terms]
        parents = {
            j: declared.intersection(*(used for used in factor_sets if j in used))
            for j, declared in self.parents.items()
            if any(j in used for used in factor_sets)
        }
        for middle in parents:  # Warshall's transitive closure.
            for ancestors in parents.values():
                if middle in ancestors:
                    ancestors |= parents[middle]
        return {j: frozenset(found) for j, found in parents.items() if found and j not in found}

    def _power(self) -> list[Term]:
        base = self._operand()
        if not self.tokens.accept("^"):
            return base
        in_brackets = self.tokens.accept("(")
        exponent = self._count("a power")
        if in_brackets:
            self.tokens.expect(")")
        if len(base) == 1 and exponent > 1:
            name = term_label(base[0])
            raise self.tokens.error(
                f"^ crosses terms, so {name}^{exponent} would be {name} itself."
                f" For the power, write I({name}^{exponent})"
            )
        terms = base
        for _ in range(min(exponent, len(base)) - 1):
            terms = distinct(terms + crossed(terms, base))
        return terms

    def _count(self, what: str) -> int:
        digits = self.tokens.take().text
        if not re.fullmatch(r"[1-9][0-9]{0,5}", digits):
            raise self.tokens.error(f"{what} must be a positive whole number")
        return int(digits)

    def _operand(self) -> list[Term]:
        tokens = self.tokens
        token = tokens.peek()
        if opening := tokens.accept("(", "["):
            with tokens.nested():
                terms = self._sum()
            tokens.expect(")" if opening == "(" else "]")
            return terms
        if tokens.at_call():
            return [(self._call(),)]
        if token.kind == "number" and token.text in ("0", "1"):
            self.intercept = (tokens.take().text == "1") != self.is_removing
            return [()]
        if tokens.accept("."):
            responses, _ = formula_columns(tokens.text, self.names)
            return [(self._variable(x),) for j, x in enumerate(self.names) if j not in responses]
        if not token.is_name:
            raise tokens.unexpected("a factor")
        name = tokens.take().text
        if name in self.mixture_models and name not in self.names:
            blending = self.mixture_models[name]()
            self.components = blending.components
            return blending.terms
        return [(self._variable(name),)]

    def _variable(self, name: str, categorical: bool = False) -> Variable:
        (j,) = positions([name], self.names)
        return Variable(("factor", j), categorical or self.factors[j].categorical, name)

    def _call(self) -> Variable:
        tokens = self.tokens
        first = tokens.peek()
        function = first.text
        if function in FUNCTIONS:
            tree = Arithmetic(tokens, self.names).operand()
            return Variable(tree, False, _plain(tokens.since(first)), function)
        tokens.take()
        if function == "poly":
            return self._polynomial()
        opening = tokens.peek()
        if function in _CATEGORICAL:
            tokens.position += len(tokens.bracketed()) + 2
            name = tokens.since(opening)[1:-1].strip().strip("`")
            return self._variable(name, categorical=True)
        if function != "I":
            raise tokens.error(
                f"{function}() is not available{suggestion(function, self.names)}. The only"
                " functions are C() for a categorical factor, I() for arithmetic, poly(), log(),"
                " sqrt() and abs(). For any other, give the design a column that holds its values"
            )
        tree = Arithmetic(tokens, self.names).operand()
        return Variable(tree, False, _label(tokens.since(opening)[1:-1]), function)

    def _polynomial(self) -> Variable:
        """The arguments of poly(x, k) or poly(x, z, degree=k), as one variable."""
        tokens = self.tokens
        opening = tokens.take()
        bases: list[Variable] = []
        degree = 1
        while not bases or tokens.accept(","):
            first = tokens.peek()
            keyword = tokens.accept("raw", "degree") if tokens.peek(1).means("==") else None
            if keyword:
                tokens.take()
            if keyword == "raw":
                tokens.take()
            elif keyword or (first.kind == "number" and tokens.peek(1).means(",", ")")):
                degree = self._count("the degree in poly()")
            else:
                tree = Arithmetic(tokens, self.names).sum()
                bases.append(Variable(tree, False, _label(tokens.since(first))))
        tokens.expect(")")
        check_parameters(comb(len(bases) + degree, degree))
        call = "poly" + "".join(tokens.since(opening).split())
        variable = Variable(bases[0].tree, False, call, call)
        self.polynomials[variable] = [
            tuple(_raised(base, power, call) for base, power in Counter(monomial).items())
            for order in range(1, degree + 1)
            for monomial in combinations_with_replacement(bases, order)
        ]
        return variable

    def _spelt_out(self, term: Term) -> Iterator[Term]:
        """The terms that a product stands for, with each poly() replaced by its monomials."""
        choices = [self.polynomials.get(variable, [(variable,)]) for variable in term]
        return (sum(chosen, ()) for chosen in product(*choices))


def _raised(base: Variable, power: int, function: str) -> Variable:
    if power == 1:
        return Variable(base.tree, False, base.label, function)
    return Variable(("^", base.tree, power), False, f"{base.label}^{power}", function)


def _plain(text: str) -> str:
    return text.strip().replace("`", "").replace("**", "^")


def _label(expression: str) -> str:
    """An expression as it names a column: in brackets unless it is one factor or a power."""
    text = _plain(expression)
    return text if re.fullmatch(r"[^+\-*/]+", text) else f"({text})"
