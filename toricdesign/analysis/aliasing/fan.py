"""The statistical fan: every saturated hierarchical model that the distinct points identify.

A model is algebraic if some term order makes it the standard monomials of the points. An order does
so just when each corner of the model comes after every term of its normal form. On finitely many
monomials a term order is a choice of positive weights, so the question is whether some strict
linear inequalities have a solution. That is decided exactly.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from toricdesign.algebra.evaluation import (
    Points,
    Span,
    corners,
    entry_seconds,
    graded_key,
    next_degree,
)
from toricdesign.algebra.notation import Exponents
from toricdesign.matroid import linalg
from toricdesign.runtime import prices
from toricdesign.runtime.work import charge

Weights = tuple[int, ...]


class Leaf(NamedTuple):
    """A model of the fan, with the weights of a term order that gives it, if it is algebraic."""

    monomials: tuple[Exponents, ...]
    weights: Weights | None


def statistical_fan(points: Points) -> list[Leaf]:
    """The models, those with terms of the least total degree first.

    >>> diagonal = Points([[0, 1]] * 2, np.array([[0, 0], [1, 1]]))
    >>> [leaf.monomials for leaf in statistical_fan(diagonal)]
    [((0, 0), (1, 0)), ((0, 0), (0, 1))]
    """
    if points.is_grid:
        box = product(*(range(len(levels)) for levels in points.levels))
        return [Leaf(tuple(sorted(box, key=graded_key)), (1,) * points.dimension)]
    leaves = [Leaf(span.monomials, _order_weights(span)) for span in _saturated_models(points)]
    return sorted(leaves, key=lambda leaf: sum(map(sum, leaf.monomials)))


def _possible_terms(points: Points) -> list[Exponents]:
    """The monomials that could be in a model, each after its divisors.

    A model holds every divisor of a term, so a term has no more divisors than there are points.
    """
    found, layer = [], [(0,) * points.dimension]
    while layer:
        found += layer
        larger = next_degree(layer, [len(levels) for levels in points.levels])
        layer = [m for m in larger if prod(k + 1 for k in m) <= points.count]
    return found


def _saturated_models(points: Points) -> Iterator[Span]:
    """Decide the terms in turn: each joins the model, or stays out with all of its multiples.

    A branch is followed only while the undecided terms could still fill up the span.
    """
    terms = _possible_terms(points)
    exponents, values = np.array(terms), points.values(terms)
    branches = [(Span.empty(points), np.arange(len(terms)))]
    while branches:
        span, undecided = branches.pop()
        if not _could_fill(span, values[:, undecided]):
            continue
        while span.missing and len(undecided) >= span.missing:
            first = undecided[0]
            charge(prices.FAN_STEP)
            without = undecided[(exponents[undecided] < exponents[first]).any(axis=1)]
            branches.append((span, without))
            larger = span.extended(terms[first], values[:, first])
            if larger is None:
                break
            span, undecided = larger, undecided[1:]
        if not span.missing:
            yield span


def _could_fill(span: Span, values: np.ndarray) -> bool:
    if values.shape[1] < span.missing:
        return False
    residues = span.residues(values)
    charge(span.missing * _pivot_seconds(residues))
    return linalg.rank(residues) == span.missing


def _pivot_seconds(matrix: np.ndarray) -> float:
    """The price of one pivot. The last column stands for the sizes of all the entries."""
    return prices.FAN_STEP + matrix.size * prices.FAN_ENTRY_SHARE * entry_seconds(matrix[:, -1:])


def _order_weights(model: Span) -> Weights | None:
    """Weights of the factors for a term order that gives this saturated model, or else None."""
    leading = list(corners(model.monomials))
    terms, corner = np.nonzero(model.coordinates(leading))
    gaps = np.array(leading)[corner] - np.array(model.monomials)[terms]
    charge(prices.FAN_MODEL)
    # A term that divides its corner comes before it in every order.
    return positive_solution(np.unique(gaps[(gaps < 0).any(axis=1)], axis=0))


def positive_solution(rows: np.ndarray) -> Weights | None:
    """Positive integers w with rows·w > 0, or None if there are none.

    Let D be the rows with the identity below them. By Gordan's theorem there is no w just when a
    non-zero y ≥ 0 has Dᵗy ≤ 0. The simplex method maximises Σy under that and Σy ≤ 1, in integers,
    and with Bland's rule so that it ends. If the maximum is 0, then the dual solution is a w.

    >>> positive_solution(np.array([[1, -2]])), positive_solution(np.array([[1, -2], [-1, 1]]))
    ((3, 1), None)
    """
    width = rows.shape[1]
    D = np.vstack([rows, np.eye(width, dtype=np.int64)])
    # Rows: Dᵗy ≤ 0, then Σy ≤ 1, then the objective. Columns: y, the slacks, the right-hand side.
    tableau = np.zeros((width + 2, len(D) + width + 2), np.int64)
    tableau[:width, : len(D)] = D.T
    tableau[width:, : len(D)] = [[1], [-1]]
    tableau[:-1, len(D) : -1] = np.eye(width + 1, dtype=np.int64)
    tableau[width, -1] = 1
    basic, scale = list(range(len(D), len(D) + width + 1)), 1
    while len(improving := np.flatnonzero(tableau[-1, :-1] < 0)):
        charge(_pivot_seconds(tableau))
        column = int(improving[0])
        entries, bounds = tableau[:-1, column].tolist(), tableau[:-1, -1].tolist()
        *_, row = min((Fraction(bounds[i], x), basic[i], i) for i, x in enumerate(entries) if x > 0)
        lead = tableau[row].copy()
        tableau = linalg.eliminate(tableau, lead, column, scale)
        tableau[row], basic[row], scale = lead, column, entries[row]
        if tableau[-1, -1]:
            return None
    return linalg.primitive(tableau[-1, len(D) : len(D) + width])
