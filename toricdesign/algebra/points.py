"""The ideal of a design's points, with one indeterminate per factor, and its standard monomials."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import inf
from typing import Annotated, Any

import numpy as np

from toricdesign.algebra.evaluation import (
    Points,
    Polynomial,
    corners,
    standard_span,
)
from toricdesign.algebra.notation import (
    Exponents,
    Style,
    factor_names,
    latex_list,
    m2_field,
    m2_ideal,
    monomial_text,
    polynomial_text,
)
from toricdesign.algebra.term_order import ORDERS, OrderKey
from toricdesign.design.design import Design, DesignLike, Factor, check_runs
from toricdesign.design.factor import check_no_symbol
from toricdesign.errors import InputError
from toricdesign.matroid.fields.arrays import field_of
from toricdesign.matroid.fields.field import Field
from toricdesign.matroid.fields.radical import Exact, terms_of
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime import prices
from toricdesign.runtime.arguments import as_tuple, flag, one_of
from toricdesign.runtime.results import Named, Result
from toricdesign.runtime.summary import (
    plural,
    printable,
)
from toricdesign.runtime.work import capped, charge, expect

_MOST_SECONDS = 120


@dataclass(frozen=True, repr=False)
class DesignIdeal(Result, wording="algebra.design_ideal"):
    """The polynomials in the factors that are zero on every run, as a reduced Gröbner basis.

    The standard monomials are those that no leading term divides. There is one for each distinct
    run, and they make a saturated model that the design can identify. Text levels count 0, 1, ….
    """

    order: str
    _factors: tuple[Factor, ...]
    _field: Field
    _standard: tuple[Exponents, ...]
    _basis: tuple[Polynomial, ...]

    def __getstate__(self) -> dict[str, Any]:
        """A sympy ring does not pickle, so what was cached is left out."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def ring(self) -> Any:
        """The sympy polynomial ring over the levels' field. Its symbols have the factors' names."""
        from sympy import QQ, Symbol, root
        from sympy.polys.rings import PolyRing

        radicals = [root(x.radicand, x.order) for x in self._field.generators]
        domain = QQ.algebraic_field(*radicals) if radicals else QQ
        return PolyRing([Symbol(factor.name) for factor in self._factors], domain, self.order)

    @property
    def variables(self) -> tuple[Any, ...]:
        return tuple(self.ring.symbols)

    @cached_property
    def _elements(self) -> list[Any]:
        from sympy import root

        domain = self.ring.domain
        roots = {x: domain.from_sympy(root(x.radicand, x.order)) for x in self._field.basis}

        def element(number: Exact) -> Any:
            top = sum(roots[x] * domain.convert(c) for x, c in terms_of(number))
            return top / domain.convert(number.denominator)

        return [self.ring({m: element(c) for m, c in f}) for f in self._basis]

    @property
    def generators(self) -> tuple[Any, ...]:
        """The Gröbner basis, as sympy expressions."""
        return tuple(f.as_expr() for f in self._elements)

    @property
    def standard_monomials(self) -> tuple[Any, ...]:
        """In increasing order, as sympy expressions."""
        return tuple(self.ring({m: 1}).as_expr() for m in self._standard)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.generators)

    def _reduced(self, polynomial: Any) -> Any:
        from toricdesign.algebra.ring import element_of

        return element_of(self.ring, polynomial).rem(self._elements)

    def normal_form(self, polynomial: Any) -> Any:
        """A polynomial's alias: the sum of standard monomials that equals it on every run."""
        return self._reduced(polynomial).as_expr()

    def __contains__(self, polynomial: Any) -> bool:
        return not self._reduced(polynomial)

    def identifies(self, terms: Iterable[Any]) -> bool:
        """Whether the design can estimate the model that has these polynomials as its terms."""
        from sympy.polys.matrices import DomainMatrix

        domain = self.ring.domain
        forms = [self._reduced(term) for term in as_tuple(terms)]
        rows = [[f.get(m, domain.zero) for m in self._standard] for f in forms]
        return bool(
            DomainMatrix(rows, (len(rows), len(self._standard)), domain).rank() == len(rows)
        )

    def _lines(self, style: Style) -> list[str]:
        names = factor_names(self._factors, style)
        return [polynomial_text(f, names, style) for f in self._basis]

    @property
    def _variable_texts(self) -> Annotated[list[str], Named("variables")]:
        return [factor.name for factor in self._factors]

    @property
    def _generator_texts(self) -> Annotated[list[str], Named("generators")]:
        return self._lines("text")

    @property
    def _standard_texts(self) -> Annotated[list[str], Named("standard_monomials")]:
        names = factor_names(self._factors)
        return [monomial_text(zip(names, m, strict=True)) for m in self._standard]

    def to_text(self) -> str:
        """The generators, one per line."""
        return "\n".join(map(printable, self._lines("text")))

    def to_latex(self) -> str:
        """The generators, for amsmath."""
        return latex_list(self._lines("latex"))

    def to_m2(self) -> str:
        """Macaulay2 statements that define the ring R, the ideal I and any number field kk."""
        names = factor_names(self._factors, "m2")
        pairs = zip(names, self._factors, strict=True)
        key = "".join(f"-- {x} is {printable(f.name)}\n" for x, f in pairs if x != f.name)
        generators, order = self._lines("m2"), ORDERS[self.order][1]
        if self._field.degree == 1:
            return key + m2_ideal(names, generators, order)
        return f"{key}{m2_field(self._field, 'kk')}\n{m2_ideal(names, generators, order, 'kk')}"


def design_ideal(design: DesignLike, *, order: str = "grevlex", force: bool = False) -> DesignIdeal:
    """The ideal of a design's points, for the term order grevlex, grlex or lex.

    `design` is a Design, anything that Design takes, or a model matrix made from one. The ideal
    is over the field that the levels generate, such as ℚ(√2).

    >>> half = design_ideal([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    >>> A, B, C = half.variables
    >>> half.standard_monomials, half.normal_form(A * B), half.identifies([1, A, B, A * B])
    ((1, C, B, A), C, True)
    """
    key = ORDERS[one_of("the term order", order, ORDERS)][0]
    design = design_of(design, "ideal of points")
    points = Points([given_levels(factor) for factor in design.factors], design.codes())
    refusal = (
        f"the ideal of {points.count:,} points in {plural(points.dimension, 'factor')} would take"
        " too long. Use fewer runs or factors, or --force"
    )
    with capped(inf if flag("force", force) else _MOST_SECONDS, refusal):
        most_levels = max(map(len, points.levels))
        steps = most_levels**3 // 10 if points.is_grid else points.count**3 * points.dimension
        expect(prices.SPAN_LONG_ENTRY * steps)  # So a hopeless job is refused at once.
        standard, basis = _of_grid(points.levels) if points.is_grid else _of_fraction(points, key)
    basis.sort(key=lambda f: key(f[0][0]))
    standard.sort(key=key)
    field = field_of(x for levels in points.levels for x in levels)
    return DesignIdeal(order, design.factors, field, tuple(standard), tuple(basis))


def design_of(source: DesignLike | ModelMatrix, wanted: str) -> Design:
    """The design behind an argument. `wanted` names the result that needs its points."""
    if isinstance(source, ModelMatrix):
        if source.design is None:
            raise InputError(f"a raw matrix has no factors, so it has no {wanted}")
        source = source.design
    design = source if isinstance(source, Design) else Design(source)
    check_runs(design.runs)
    check_no_symbol(design.factors)
    return design


def given_levels(factor: Factor) -> Sequence[Exact]:
    """A factor's levels as exact numbers. Text counts 0, 1, …."""
    if factor.values is not None:
        return factor.values
    for level, key in zip(factor.levels, factor.keys, strict=True):
        is_expression = isinstance(level, complex) or hasattr(level, "free_symbols")
        if is_expression and isinstance(key, str):
            raise InputError(
                f"level {level} of {factor.name} is not a rational number or a real radical, so"
                " polynomials on the points cannot be found exactly. Give it such a value"
            )
    return tuple(map(Fraction, range(len(factor.levels))))


def _of_grid(levels: Sequence[Sequence[Exact]]) -> tuple[list[Exponents], list[Polynomial]]:
    """A full factorial needs no elimination: each factor has the polynomial of its levels."""
    basis = []
    for j, roots in enumerate(levels):
        coefficients = np.array([Fraction(1)], object)
        for root in roots:
            charge(prices.EXACT_COEFFICIENT * len(coefficients))
            coefficients = np.append(coefficients, 0) - np.append(0, coefficients) * root
        powers = [tuple(k * (i == j) for i in range(len(levels))) for k in range(len(roots) + 1)]
        basis.append(tuple((m, c) for m, c in zip(powers[::-1], coefficients, strict=True) if c))
    return list(product(*(range(len(roots)) for roots in levels))), basis


def _of_fraction(points: Points, key: OrderKey) -> tuple[list[Exponents], list[Polynomial]]:
    """The reduced basis has one generator per corner: the corner less its normal form."""
    span = standard_span(points, key)
    leading = list(corners(span.monomials))
    basis: list[Polynomial] = [
        ((corner, Fraction(1)), *((m, -c) for m, c in form))
        for corner, form in zip(leading, span.normal_forms(leading), strict=True)
    ]
    return list(span.monomials), basis
