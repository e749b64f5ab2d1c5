"""Finding the points of a grid that meet a condition, without visiting the others.

A box of grid points is halved along its longest side, and a half is dropped if the condition is
sure to fail on it. So the work follows the feasible points, however small a share of the grid they
are. When there are too many boxes, an equal share of them is kept at random. Each feasible point
lies in one box at that moment, so all of them have the same chance of being found.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from toricdesign.errors import TooLargeError
from toricdesign.model.feasible.truth import FALSE, TRUE, Predicate
from toricdesign.model.syntax.conditions import Comparison, elementary_parts
from toricdesign.model.syntax.expression import nodes

# The limit on halvings times the operations in the condition, each of which is done on all boxes.
_MOST_OPERATIONS = 150_000


class FeasiblePoints(NamedTuple):
    """Distinct feasible points, and the chance that each had of being found: 1 if these are all."""

    ranks: np.ndarray
    chance: Fraction


def whole_grid(predicate: Predicate) -> tuple[np.ndarray, np.ndarray]:
    """The one box that holds every setting of the factors that a condition uses."""
    last = [len(predicate.factors[j].levels) - 1 for j in predicate.used]
    high = np.array(last, np.int32).reshape(-1, 1)
    return np.zeros_like(high), high


def feasible_points(
    predicate: Predicate, low: np.ndarray, high: np.ndarray, most: int, rng: "np.random.Generator"
) -> FeasiblePoints:
    """The feasible points in some disjoint boxes, keeping at most `most` boxes at a time."""
    _check_work(predicate, low, high)
    chance = Fraction(1)
    while True:
        kept = np.flatnonzero(predicate.on_boxes(low, high) != FALSE)
        if len(kept) > most:
            chance *= Fraction(most, len(kept))
            kept = rng.choice(kept, most, replace=False)
        low, high = low[:, kept], high[:, kept]
        if np.array_equal(low, high):
            return FeasiblePoints(low[:, predicate.on_runs(low) == TRUE], chance)
        low, high = _halved(low, high)


def _halved(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each box in two halves. A single point stays as it is."""
    boxes = np.flatnonzero((low != high).any(axis=0))
    sides = (high - low).argmax(axis=0)[boxes]
    middle = (low[sides, boxes] + high[sides, boxes]) // 2
    upper_halves = low.shape[1] + np.arange(len(boxes))
    low, high = np.hstack([low, low[:, boxes]]), np.hstack([high, high[:, boxes]])
    high[sides, boxes] = middle
    low[sides, upper_halves] = middle + 1
    return low, high


def _check_work(predicate: Predicate, low: np.ndarray, high: np.ndarray) -> None:
    halvings = np.ceil(np.log2(high - low + 1)).sum(axis=0).max(initial=0)
    parts = elementary_parts(predicate.condition)
    operations = sum(len(nodes(x.difference)) if isinstance(x, Comparison) else 1 for x in parts)
    if halvings * operations > _MOST_OPERATIONS:
        raise TooLargeError(
            f"the constraints tie {len(predicate.used):,} factors together in {operations:,}"
            " operations, which is too much for a grid that cannot be listed. Use fewer of either"
        )
