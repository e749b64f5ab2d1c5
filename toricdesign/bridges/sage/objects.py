"""To and from SageMath's matrices, matroids and ideals, where this Python has Sage."""

from cmath import isclose
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from toricdesign.algebra.notation import NOT_THE_TORIC_IDEAL
from toricdesign.algebra.term_order import TermOrder
from toricdesign.bridges.programs import install_hint
from toricdesign.bridges.sage.number_field import radical_roots, simple_extension
from toricdesign.design.notes import Caution, warn
from toricdesign.design.radicals import exact_real
from toricdesign.errors import InputError, ProgramError, TooLargeError
from toricdesign.matroid.fields.arrays import field_of
from toricdesign.matroid.fields.field import Field
from toricdesign.matroid.fields.radical import Exact
from toricdesign.matroid.linalg import independent_rows
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.runtime.summary import shown

_ORDERS = {"grevlex": "degrevlex", "grlex": "deglex", "lex": "lex"}


def _sage(module: str, name: str) -> Any:
    """A name from all of Sage, or from passagemath-modules, which is a part of it."""
    for whole in ("sage.all", "sage.all__sagemath_modules"):
        try:
            import_module(whole)
            return getattr(import_module(f"sage.{module}"), name)
        except ImportError:
            continue
    raise ProgramError(
        f"this Python cannot import SageMath's {name}. To get it: {install_hint('sage')}"
    )


def _polynomial_ring(*arguments: Any, **options: Any) -> Any:
    ring_of = _sage("rings.polynomial.polynomial_ring_constructor", "PolynomialRing")
    return ring_of(*arguments, **options)


def _to_sage_field(field: Field) -> tuple[Any, Callable[[Exact], Any]]:
    """Sage's QQ or number field, and a function that takes our numbers there."""
    QQ = _sage("rings.rational_field", "QQ")
    if field.degree == 1:
        return QQ, lambda number: QQ(str(number))
    extension = simple_extension(field)
    polynomial = _polynomial_ring(QQ, "x")([QQ(str(c)) for c in extension.minimal_polynomial])
    K = _sage("rings.number_field.number_field", "NumberField")(polynomial, extension.name)
    return K, cache(lambda number: K([QQ(str(c)) for c in extension.coordinates(number)]))


def to_sage_matrix(matrix: MatrixLike) -> Any:
    """The model matrix with one row a run, over Sage's ZZ or the number field of its entries.

    >>> to_sage_matrix([[1, 0], [1, 1], [1, 2]]).dimensions()
    (3, 2)
    """
    rows, sage_matrix = as_model_matrix(matrix).array, _sage("matrix.constructor", "matrix")
    field = field_of(rows)
    if field.degree == 1:
        return sage_matrix(_sage("rings.integer_ring", "ZZ"), rows.tolist())
    K, convert = _to_sage_field(field)
    return sage_matrix(K, [list(map(convert, row)) for row in rows.tolist()])


def to_sage_matroid(matrix: MatrixLike) -> Any:
    """The linear matroid whose elements are the runs, from 0, over QQ or a number field.

    >>> to_sage_matroid([[1, 0], [1, 1], [1, 1]]).bases_count()
    2
    """
    columns = to_sage_matrix(matrix).transpose().matrix_over_field()
    return _sage("matroids.constructor", "Matroid")(matrix=columns)


def to_sage_ideal(ideal: Any) -> Any:
    """The Sage ideal that a ToricIdeal's binomials, or a DesignIdeal's basis, generate.

    It keeps the term order and the field. Circuits need not generate the toric ideal, so they come
    with a warning.

    >>> from toricdesign import toric_ideal
    >>> to_sage_ideal(toric_ideal([[1, 0], [1, 1], [1, 2]], basis="groebner")).gens()
    [x2^2 - x1*x3]
    """
    if not (hasattr(ideal, "to_m2") and hasattr(ideal, "variables")):
        raise InputError(f"expected the result of toric_ideal or design_ideal, not {shown(ideal)}")
    if getattr(ideal, "basis", None) == "circuits" and len(ideal):
        warn([Caution(f'{NOT_THE_TORIC_IDEAL}. basis="markov" gives the toric ideal')])
    domain = ideal.ring.domain
    exact: Callable[[Any], Any] = cache(
        lambda coefficient: exact_real(domain.to_sympy(coefficient))
    )
    polynomials = [{m: exact(c) for m, c in ideal.ring.from_expr(f).items()} for f in ideal]
    K, convert = _to_sage_field(field_of(c for f in polynomials for c in f.values()))
    names = [x.name for x in ideal.variables]
    suit_sage = all(name.isidentifier() and name[0].isalpha() for name in names)
    if not suit_sage or str(K.gen()) in names:
        names = [f"z{j + 1}" for j in range(len(names))]
    order = TermOrder(ideal.order, getattr(ideal, "weights", None))
    ring = _polynomial_ring(K, len(names), names, order=_sage_order(order, len(names)))
    try:
        return ring.ideal([ring({m: convert(c) for m, c in f.items()}) for f in polynomials])
    except OverflowError:
        raise TooLargeError("these exponents are too large for Sage's monomials") from None


def _sage_order(order: TermOrder, variables: int) -> str:
    """Weights need a matrix order, which Sage wants square and non-singular."""
    if order.weights is None:
        return _ORDERS[order.name]
    cost = order.cost_matrix(variables)
    return f"M({','.join(map(str, np.ravel(cost[list(independent_rows(cost))])))})"


def from_sage(thing: Any) -> ModelMatrix | tuple[Any, ...]:
    """A Sage matrix (one row a run) or matroid as a model matrix; an ideal as sympy generators.

    It must be over ZZ, QQ or a number field made from real roots. A matroid's runs are its
    elements, sorted if they can be.

    >>> from_sage(to_sage_matroid([[1, 0], [1, 1], [1, 2]])).array.tolist()
    [[1, 0], [1, 1], [1, 2]]
    """
    if hasattr(thing, "groundset"):
        return _of_matroid(thing)
    if hasattr(thing, "nrows") and hasattr(thing, "base_ring"):
        convert = _from_sage_field(thing.base_ring(), "matrix")
        return as_model_matrix([list(map(convert, row)) for row in thing.rows()])
    if hasattr(thing, "gens") and hasattr(getattr(thing, "ring", lambda: None)(), "variable_names"):
        ring = thing.ring()
        convert = _from_sage_field(ring.base_ring(), "ideal")
        return tuple(_expression(f, ring.variable_names(), convert) for f in thing.gens() if f)
    raise InputError(f"expected a Sage matrix, matroid or polynomial ideal, not {shown(thing)}")


def _from_sage_field(ring: Any, noun: str) -> Callable[[Any], Exact]:
    """A function that takes the elements of one of Sage's rings to our numbers.

    A number field's generator is the greatest real root, unless the field has an embedding.
    """
    if str(ring) in ("Integer Ring", "Rational Field"):
        return lambda element: Fraction(str(element))
    if not hasattr(ring, "relative_degree"):
        raise InputError(f"the {noun} must be over ZZ or QQ, or a number field, not {ring}")
    from_base = _from_sage_field(ring.base_ring(), noun)
    polynomial = list(map(from_base, ring.defining_polynomial().list()))
    roots, embedded = radical_roots(polynomial, ring.variable_name()), ring.gen_embedding()
    if embedded is not None:
        # The float only chooses among the exact roots.
        roots = [x for x in roots if isclose(float(x), complex(embedded))]
    if not roots:
        raise InputError(
            f"the {noun} is over {ring}. A number field's generator must be real, and a root of a"
            " quadratic or of x^n - c"
        )
    generator = max(roots)
    return lambda element: sum(from_base(c) * generator**k for k, c in enumerate(element.list()))


def _of_matroid(matroid: Any) -> ModelMatrix:
    if hasattr(matroid, "regular_matroid"):  # A graphic matroid.
        matroid = matroid.regular_matroid()
    if not hasattr(matroid, "representation"):
        raise InputError("the matroid has no matrix; it must be a linear matroid")
    convert = _from_sage_field(matroid.base_ring(), "matroid")
    try:
        elements = sorted(matroid.groundset())
    except TypeError:
        elements = list(matroid.groundset_list())
    columns = matroid.representation(order=elements, labels=False).columns()
    return as_model_matrix([list(map(convert, column)) or [0] for column in columns])


def _expression(polynomial: Any, names: Sequence[str], convert: Callable[[Any], Exact]) -> Any:
    from sympy import Add, Mul, Symbol, sympify

    terms = []
    for monomial, coefficient in polynomial.dict().items():
        exponents = monomial if hasattr(monomial, "__len__") else [monomial]
        powers = (Symbol(x) ** int(k) for x, k in zip(names, exponents, strict=True))
        terms.append(Mul(sympify(convert(coefficient)), *powers))
    return Add(*terms)
