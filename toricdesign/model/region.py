"""The region that predictions are averaged over, and its matrix of moments W.

With C the integer columns of `X.contrasts`, the mean variance of a prediction is tr(W·(CᵗC)⁻¹).
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import prod
from weakref import WeakKeyDictionary

import numpy as np

from toricdesign.design.radicals import Real
from toricdesign.design.ranges import region_text
from toricdesign.errors import InputError
from toricdesign.matroid import linalg
from toricdesign.model.coding import MOST_ENTRIES, Coding, ColumnFormula
from toricdesign.model.feasible.candidate_set import SAMPLE_SIZE
from toricdesign.model.matrix import ModelMatrix, coding_of
from toricdesign.model.syntax.expression import Tree, evaluate, factors_in, has_logarithm
from toricdesign.model.terms import categorical_factors
from toricdesign.runtime.summary import plural

# The limits on multiplications in summing over all candidates: in machine words, and otherwise.
# They decide what the region is, and so the figures on it. So they are sizes, and not prices.
_MOST_WORD_PRODUCTS = 10**9
_MOST_LONG_PRODUCTS = 10**7
_MOST_MONOMIALS = 500

# A polynomial in variables uⱼ that each run over [−1, 1]. A key lists j once for each power of uⱼ.
_Polynomial = dict[tuple[int, ...], Real]


class Region:
    """Where predictions are wanted: a box of the factors' ranges, or else the candidates."""

    def __init__(self, description: str, moments: Callable[[], np.ndarray], is_box: bool) -> None:
        self.description = description
        self.is_box = is_box
        self._compute_moments = moments

    @cached_property
    def moments(self) -> np.ndarray:
        """W: the mean of f·fᵗ over the region, as a p × p array of exact numbers."""
        moments = self._compute_moments()
        moments.flags.writeable = False
        return moments


_known: WeakKeyDictionary[Coding, Region] = WeakKeyDictionary()


def region_of(X: ModelMatrix) -> Region:
    """The region of a matrix, which is the same for any runs that are taken from it.

    >>> from toricdesign import model_matrix
    >>> region = region_of(model_matrix({"x": [10, 20]}, "linear"))
    >>> region.description, [str(x) for x in region.moments.diagonal()]
    ("the factors' ranges", ['1', '1/3'])
    """
    coding = coding_of(X)
    if coding is None:
        rows = X.whole.contrasts.array
        return Region(f"the {plural(len(rows), 'row')} of the matrix", lambda: _mean(rows), False)
    if coding not in _known:
        is_cut = coding.space.is_cut or coding.mixture is not None
        _known[coding] = (None if is_cut else _box(coding)) or _candidates(coding)
    return _known[coding]


def _mean(rows: np.ndarray) -> np.ndarray:
    return linalg.gram(rows).astype(object) * Fraction(1, len(rows))


def _candidates(coding: Coding) -> Region:
    """All the candidates, or a fixed sample of them if summing over all would take long."""
    space, p = coding.space, coding.parameters
    rows, size = space.fixed_sample, space.size
    array = coding.space_columns(rows)
    description = f"the {plural(size, 'candidate')}"
    if space is not coding.candidates and any(factor.block for factor in space.design.factors):
        description = "the plan's candidates"  # The space holds each of them once for each block.
    if size > SAMPLE_SIZE or not space.is_listed:
        fits_words = array.dtype != object and size * linalg.largest(array) ** 2 < 1 << 62
        most = _MOST_WORD_PRODUCTS if fits_words else _MOST_LONG_PRODUCTS
        if not space.is_listed or size * p * p > most or size * p > MOST_ENTRIES // 5:
            description = f"a sample of {len(rows):,} of the candidates"
        else:
            rows = space.rows or range(size)
            array = coding.space_columns(rows)
    if coding.ranges:
        array = array[_in_ranges(coding, rows)]
        ranges = region_text(coding.ranges.values())
        if not len(array):
            raise InputError(
                f"predictions are averaged over {description} here, and none of them lies in the"
                f" region {ranges}. Give a wider region"
            )
        description = f"{len(array):,} of {description}: those in the region {ranges}"
    return Region(description, lambda: _mean(array), False)


def _in_ranges(coding: Coding, rows: Sequence[int]) -> np.ndarray:
    """Whether each of some rows of the space lies in the ranges that were given."""
    design = coding.space.design
    codes, inside = design.codes(rows), np.ones(len(rows), bool)
    for j, (_, low, high) in coding.ranges.items():
        inside &= np.array([low <= x <= high for x in design.factors[j].values or ()])[codes[:, j]]
    return inside


def _box(coding: Coding) -> Region | None:
    """The factors' ranges, or None if the model's moments over them have no exact form."""
    formulas = coding.formulas(contrasts=True)
    trees = {tree for formula in formulas for tree, _ in formula.monomial}
    categorical = {j for term in coding.terms for j in categorical_factors(term)}
    logged = [j for tree in trees if tree[0] == "log" for j in factors_in(tree)]
    plain = {j for tree in trees if tree[0] != "log" for j in factors_in(tree)}
    uses = [*categorical, *logged, *plain]
    if len(set(uses)) < len(uses):  # Some factor is taken in two ways.
        return None
    try:
        polynomials = [_column_polynomial(coding, formula) for formula in formulas]
    except _NoPolynomialError:
        return None
    description = "the factors' ranges"
    if coding.ranges:
        description = f"the region {region_text(coding.ranges.values())}"
        if len(coding.ranges) < len(coding.numeric_names):
            description += ", and the other factors' ranges"
    if logged:
        description += ", on the log scale where logged"
    return Region(description, lambda: _box_moments(formulas, polynomials), True)


def _box_moments(
    formulas: Sequence[ColumnFormula], polynomials: Sequence[_Polynomial]
) -> np.ndarray:
    """The mean of each product of two columns, with the factors independent and uniform.

    Different products of contrasts are orthogonal, and an odd power of uⱼ has mean 0. So only
    monomials with the same contrasts and the same odd variables meet.
    """
    groups = defaultdict(list)
    for column, (formula, polynomial) in enumerate(zip(formulas, polynomials, strict=True)):
        for monomial, coefficient in polynomial.items():
            odd = frozenset(j for j in monomial if monomial.count(j) % 2)
            groups[frozenset(formula.contrasts), odd].append((column, monomial, coefficient))
    moments = np.full((len(formulas), len(formulas)), Fraction(0), object)
    for (contrasts, _), members in groups.items():
        weight = prod((contrast.weight for contrast in contrasts), start=Fraction(1))
        for (row, left, a), (column, right, b) in product(members, repeat=2):
            both = left + right  # The mean of uᵏ, for even k, is 1/(k + 1).
            moments[row, column] += a * b / (weight * prod(both.count(j) + 1 for j in set(both)))
    return moments


class _NoPolynomialError(Exception):
    """A term is no polynomial, or too long a one."""


def _column_polynomial(coding: Coding, formula: ColumnFormula) -> _Polynomial:
    """The numeric part of an integer column."""
    result = _constant(Fraction(1))
    for tree, exponent in formula.monomial:
        base = coding.base(tree)
        centred = _sum(_expanded(coding, tree), _constant(-base.middle))
        scale = base.power(exponent, scaled=True).scale / base.reach**exponent
        result = _product(result, _product(_power(centred, exponent), _constant(scale)))
    return result


def _expanded(coding: Coding, tree: Tree) -> _Polynomial:
    kind, used = tree[0], factors_in(tree)
    if kind in ("factor", "log") and len(used) == 1:
        least, greatest = coding.base(tree).least, coding.base(tree).greatest
        return _sum(_constant((least + greatest) / 2), {(min(used),): (greatest - least) / 2})
    if not used and not has_logarithm(tree):
        return _constant(evaluate(tree, {}))
    if kind == "^" and tree[2] >= 0:
        return _power(_expanded(coding, tree[1]), tree[2])
    if kind == "/" and not factors_in(tree[2]):
        return _product(_expanded(coding, tree[1]), _constant(1 / evaluate(tree[2], {})))
    if kind not in ("+", "-", "*"):
        raise _NoPolynomialError
    left, right = _expanded(coding, tree[1]), _expanded(coding, tree[2])
    if kind == "*":
        return _product(left, right)
    return _sum(left, right if kind == "+" else _product(right, _constant(Fraction(-1))))


def _constant(value: Real) -> _Polynomial:
    return {(): value}


def _sum(left: _Polynomial, right: _Polynomial) -> _Polynomial:
    sums = {key: left.get(key, Fraction(0)) + right.get(key, 0) for key in left | right}
    return {key: value for key, value in sums.items() if value}


def _product(left: _Polynomial, right: _Polynomial) -> _Polynomial:
    result: _Polynomial = defaultdict(Fraction)
    for (first, a), (second, b) in product(left.items(), right.items()):
        result[tuple(sorted(first + second))] += a * b
    if len(result) > _MOST_MONOMIALS:
        raise _NoPolynomialError
    return result


def _power(polynomial: _Polynomial, exponent: int) -> _Polynomial:
    result = _constant(Fraction(1))
    for _ in range(exponent):
        result = _product(result, polynomial)
    return result
