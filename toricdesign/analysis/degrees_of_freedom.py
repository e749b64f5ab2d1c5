"""The degrees of freedom that a design leaves for error, before any run is lost."""

from typing import NamedTuple

from toricdesign.analysis.estimand import Estimand, as_estimand
from toricdesign.matroid import linalg
from toricdesign.model.matrix import MatrixLike


class DegreesOfFreedom(NamedTuple):
    """Repeated runs give `pure_error`. Distinct points beyond the model's give `lack_of_fit`."""

    pure_error: int
    lack_of_fit: int


def degrees_of_freedom(matrix: MatrixLike | Estimand) -> DegreesOfFreedom:
    """n less the distinct points, and the distinct points less the rank of the model.

    A point is a setting of all the factors, or a row of a raw matrix. It is repeated only within a
    block. Fixed blocks count in the rank, and random blocks do not.

    >>> from toricdesign import full_factorial
    >>> degrees_of_freedom(full_factorial(2, 2).take([0, 0, 0, 1, 2, 3]))
    DegreesOfFreedom(pure_error=2, lack_of_fit=1)
    """
    estimand = as_estimand(matrix)
    X, parts = estimand.X, [estimand.array]
    if X.design is not None:
        parts.append(X.design.codes())
    if estimand.random_blocks is not None:
        parts.append(estimand.random_blocks.of_runs[:, None])
    points = len(set(zip(*(map(tuple, part.tolist()) for part in parts), strict=True)))
    rank = estimand.array.shape[1] if estimand.estimable else linalg.rank(estimand.array)
    return DegreesOfFreedom(X.runs - points, points - rank)
