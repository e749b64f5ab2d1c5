"""How much the two-factor interactions that a model lacks would bias its main effects.

If the columns X₂ of those interactions have the true coefficients β₂, the estimates are biased by
A·β₂, where A = (XᵗX)⁻¹·XᵗX₂ is the *alias matrix*. With blocks it is M⁻¹·FᵗX₂, for the F and M of
`Information`. Only the rows of main effects are kept. All columns are in the coding of
D-efficiency, so the square of each entry is exact.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from math import sqrt
from typing import NamedTuple

import numpy as np

from toricdesign.analysis.estimand import Estimand, as_estimand
from toricdesign.analysis.figures import as_float, rounded
from toricdesign.analysis.information import Information
from toricdesign.design.numbers import cleared
from toricdesign.matroid import linalg
from toricdesign.matroid.fields.radical import ratio
from toricdesign.model.coding import ColumnFormula, Piece
from toricdesign.model.matrix import MatrixLike, coding_of
from toricdesign.model.terms import term_factors
from toricdesign.runtime import prices

# The core-seconds past which the aliasing is left out.
_MOST_SECONDS = 0.3


class MissingInteractions:
    """The main effects of an estimand, and the products of two of them that its model lacks.

    A raw matrix has neither. `mains` are places among the judged columns.
    """

    def __init__(self, estimand: Estimand) -> None:
        self.estimand, coding = estimand, coding_of(estimand.X)
        self._pieces = coding.pieces if coding else {}
        judged = [coding.formulas(contrasts=True)[j] for j in estimand.judged] if coding else []
        self._formulas = {j: own for j, own in enumerate(judged) if _is_main_effect(own)}
        self.mains = list(self._formulas)

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """For each column of X₂, the two judged columns whose product it is."""
        factors = {j: term_factors(own.term) for j, own in self._formulas.items()}
        return [
            (i, j)
            for (i, first), (j, second) in combinations(self._formulas.items(), 2)
            if factors[i] != factors[j] and _product(first, second) not in self._pieces
        ]

    def products(self, judged: np.ndarray) -> np.ndarray:
        """X₂, from the judged columns. Given their weights, it gives those of X₂."""
        first, second = np.transpose(self.pairs)
        return np.asarray(judged[..., first] * judged[..., second])

    def seconds(self, runs: int) -> float:
        """An estimate of the core-seconds that the alias matrix of so many runs takes."""
        mains = len(self.mains)
        entries = mains**2 // 2 * (runs + 3 * mains + 20)
        return self.estimand.slowdown * entries * prices.LONG_UPDATE


def _is_main_effect(formula: ColumnFormula) -> bool:
    degree = len(formula.contrasts) + sum(exponent for _, exponent in formula.monomial)
    return degree == 1 and len(term_factors(formula.term)) == 1


def _product(first: ColumnFormula, second: ColumnFormula) -> Piece:
    categorical = frozenset(contrast.factor for contrast in first.contrasts + second.contrasts)
    return Piece(first.monomial | second.monomial, categorical)


class AliasSize(NamedTuple):
    """Exact figures of an alias matrix. The lesser of two tuples is the less aliased."""

    sum_of_squares: Fraction
    greatest_square: Fraction


@dataclass(frozen=True)
class Aliasing:
    """The `size` of the alias matrix, and each main effect and interaction at its greatest entry.

    The size is None if there is nothing to measure, or if it is `left_out` as too much work.
    """

    size: AliasSize | None = None
    worst: tuple[tuple[str, str], ...] = ()
    left_out: bool = False

    @property
    def max_alias(self) -> float | None:
        return None if self.size is None else rounded(sqrt(as_float(self.size.greatest_square)))


def aliasing_of(matrix: MatrixLike | Estimand) -> Aliasing:
    """There is nothing to measure if the model lacks no such interaction, or is not estimable.

    >>> from toricdesign import full_factorial, model_matrix
    >>> half = aliasing_of(model_matrix(full_factorial(2, 2, 2)).take([0, 3, 5, 6]))
    >>> half.max_alias, half.worst
    (1.0, (('A', 'B:C'), ('B', 'A:C'), ('C', 'A:B')))
    """
    estimand = as_estimand(matrix)
    missing = MissingInteractions(estimand)
    if not missing.pairs or not estimand.estimable:
        return Aliasing()
    information = Information(estimand)
    if missing.seconds(information.runs) + information.inverse_seconds > _MOST_SECONDS:
        return Aliasing(left_out=True)
    squares, denominator = _squared_entries(information, missing)
    greatest, terms = squares.max(), estimand.terms
    worst = (
        (terms[missing.mains[row]], ":".join(terms[j] for j in missing.pairs[column]))
        for row, column in np.argwhere((squares == greatest) & (squares != 0)).tolist()
    )
    size = AliasSize(ratio(squares.sum(), denominator), ratio(greatest, denominator))
    return Aliasing(size, tuple(dict.fromkeys(worst)))


def _squared_entries(
    information: Information, missing: MissingInteractions
) -> tuple[np.ndarray, int]:
    """The square of each entry of the alias matrix, over one denominator."""
    runs, weights = information.rows[: information.runs], information.estimand.weights
    inverse, scale, _ = linalg.gram_inverse(linalg.gram(information.rows))
    estimators = linalg.product(inverse[information.eliminated :][missing.mains], runs.T)
    interactions = missing.products(runs[:, information.eliminated :].astype(object))
    entries = linalg.product(estimators, linalg.narrowed(interactions)).astype(object)
    of_rows, row_scale = cleared(1 / weights[j] for j in missing.mains)
    of_columns, column_scale = cleared(missing.products(np.array(weights, object)).tolist())
    factors = np.outer(np.array(of_rows, object), np.array(of_columns, object))
    return entries * entries * factors, scale**2 * row_scale * column_scale
