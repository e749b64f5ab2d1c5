"""The polynomial ring with one indeterminate a run, and the monomial map, in sympy."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from operator import add
from typing import Any

from sympy import QQ, Mul, Poly, Symbol, grevlex, sympify
from sympy.polys.rings import PolyElement, PolyRing

from toricdesign.algebra.notation import (
    Exponents,
    halves,
    integer_vector,
    require_integers,
    variable_names,
)
from toricdesign.errors import InputError
from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.runtime.arguments import flag
from toricdesign.runtime.summary import listing, shown


def element_of(ring: PolyRing, polynomial: Any) -> PolyElement:
    """A sympy expression, polynomial or ring element, as an element of `ring`. Text is refused."""
    if isinstance(polynomial, PolyElement | Poly):
        polynomial = polynomial.as_expr()
    try:
        return ring.from_expr(sympify(polynomial, strict=True))
    except (ValueError, TypeError, AttributeError):
        raise InputError(
            f"expected a sympy polynomial in {listing(ring.symbols)} with coefficients in"
            f" {ring.domain}, not {shown(polynomial)}"
        ) from None


class MonomialMap:
    """The map that sends run i's indeterminate to t^(row i of X). Its kernel is the toric ideal.

    Negative entries of X give negative powers. Indeterminates are numbered as in the paper, from
    1, and a sub-fraction made with `take` keeps those of its runs. With `cells`, they are named by
    their levels instead.

    >>> phi = MonomialMap([[1, -1], [1, 0], [1, 1]])
    >>> x1, x2, x3 = phi.variables
    >>> phi(x1), phi(x1 * x3 - x2**2)
    (t1/t2, 0)
    >>> phi.binomial([1, -2, 1]), phi.vector(x1 * x3 - x2**2)
    (x1*x3 - x2**2, (1, -2, 1))
    """

    def __init__(self, matrix: MatrixLike, *, cells: bool = False) -> None:
        X = as_model_matrix(matrix)
        require_integers(X)
        self.variables = tuple(map(Symbol, variable_names(X, cells=flag("cells", cells))))
        self.parameters = tuple(Symbol(f"t{j + 1}") for j in range(X.shape[1]))
        self._images = list(map(tuple, X.array.tolist()))

    def __getstate__(self) -> dict[str, Any]:
        """A sympy ring does not pickle, and is made again when it is needed."""
        return {name: value for name, value in vars(self).items() if name != "ring"}

    @cached_property
    def ring(self) -> PolyRing:
        """ℚ[x1, …, xK], in graded reverse lexicographic order."""
        return PolyRing(self.variables, QQ, grevlex)

    def __repr__(self) -> str:
        images = map(_monomial, [self.parameters] * len(self._images), self._images)
        return f"MonomialMap({listing(map('{} -> {}'.format, self.variables, images))})"

    def __call__(self, polynomial: Any) -> Any:
        """The image of a polynomial: a Laurent polynomial in the `parameters`."""
        image = sympify(0)
        for exponents, coefficient in element_of(self.ring, polynomial).items():
            powers = self._image((i, k) for i, k in enumerate(exponents) if k)
            image += QQ.to_sympy(coefficient) * _monomial(self.parameters, powers)
        return image

    def _image(self, powers: Iterable[tuple[int, int]]) -> Exponents:
        """The image of the monomial that has these runs' indeterminates to these powers."""
        image = (0,) * len(self.parameters)
        for run, power in powers:
            row = self._images[run]
            image = tuple(map(add, image, row if power == 1 else [power * k for k in row]))
        return image

    def vanishes(self, vector: Sequence[int]) -> bool:
        """Whether the two monomials of a vector's binomial have the same image."""
        powers = [(i, k) for i, k in enumerate(integer_vector(vector, len(self._images))) if k]
        positive = self._image((i, k) for i, k in powers if k > 0)
        return positive == self._image((i, -k) for i, k in powers if k < 0)

    def binomial(self, vector: Sequence[int]) -> Any:
        """x^u⁺ − x^u⁻, for a vector u with one entry a run."""
        positive, negative = halves(integer_vector(vector, len(self.variables)))
        return _monomial(self.variables, positive) - _monomial(self.variables, negative)

    def vector(self, binomial: Any) -> tuple[int, ...]:
        """a − b, for a binomial x^a − x^b."""
        element = element_of(self.ring, binomial)
        if not element:
            return (0,) * len(self.variables)
        if sorted(element.values()) != [-1, 1]:
            raise InputError(f"{binomial} is not a difference of two monomials")
        negative, positive = sorted(element, key=element.get)
        return tuple(int(a - b) for a, b in zip(positive, negative, strict=True))


def _monomial(symbols: Sequence[Symbol], exponents: Exponents) -> Any:
    return Mul(*(x**k for x, k in zip(symbols, exponents, strict=True) if k))
