"""Deciding conditions, on many runs at once or on whole boxes of runs.

Truth has three values, so that `and` is a minimum and `or` a maximum. A comparison is first tried
in interval arithmetic: doubles, widened after every step by more than they can have been rounded.
Whatever that leaves open on a run is then computed exactly, so no tolerance decides anything.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from math import inf, lcm

import numpy as np

from toricdesign.design.factor import Factor
from toricdesign.design.radicals import Real
from toricdesign.model.syntax.conditions import (
    Combination,
    Comparison,
    Condition,
    HasLevel,
    constrained_factors,
)
from toricdesign.model.syntax.expression import Tree, evaluate, factors_in, nodes
from toricdesign.runtime import prices
from toricdesign.runtime.work import charge

FALSE, UNKNOWN, TRUE = 0, 1, 2

_RELATIVE_MARGIN = 2.0**-46
_ABSOLUTE_MARGIN = 1e-300

# The lower and the upper ends. An end that is NaN says nothing.
Interval = tuple[np.ndarray, np.ndarray]


class Predicate:
    """A condition, made ready for arrays.

    Its arrays have one row for each factor in `used`, and one column a run or a box. They hold
    *ranks*: the positions of levels when these are put in increasing order.
    """

    def __init__(self, condition: Condition, factors: Sequence[Factor]) -> None:
        self.condition = condition
        self.factors = factors
        self.used = sorted(constrained_factors(condition))
        self._row = {j: row for row, j in enumerate(self.used)}
        self._codes = {j: increasing_order(factors[j]) for j in self.used}
        self._values = {j: sorted(factors[j].values or ()) for j in self.used}
        self._doubles = {j: _widened(*[_doubles(self._values[j])] * 2) for j in self.used}

    def ranks(self, codes: np.ndarray) -> np.ndarray:
        """The ranks of runs that are given as in `Design.codes`."""
        ranks = [np.argsort(self._codes[j]).astype(np.int32)[codes[:, j]] for j in self.used]
        return np.array(ranks, np.int32).reshape(len(self.used), len(codes))

    def codes(self, ranks: np.ndarray) -> np.ndarray:
        """The codes of the used factors, one row a run."""
        codes = [self._codes[j][row] for j, row in zip(self.used, ranks, strict=True)]
        return np.array(codes, np.int32).reshape(ranks.shape).T

    def on_boxes(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """TRUE or FALSE where that is sure of every run from `low` to `high`, else UNKNOWN."""
        return _combined(self.condition, lambda part: self._on_boxes(part, low, high))

    def on_runs(self, ranks: np.ndarray) -> np.ndarray:
        """The exact truth. It is UNKNOWN only where it hangs on a division by zero."""
        return _combined(self.condition, lambda part: self._on_runs(part, ranks))

    def _on_boxes(
        self, part: Comparison | HasLevel, low: np.ndarray, high: np.ndarray
    ) -> np.ndarray:
        if isinstance(part, Comparison):
            return _verdict(self._bounds(part.difference, low, high), part.signs, low.shape[1])
        row = self._row[part.factor]
        is_named = np.isin(self._codes[part.factor], list(part.codes))
        named_below = np.concatenate([[0], np.cumsum(is_named)])
        named = named_below[high[row] + 1] - named_below[low[row]]
        return (named > 0).astype(np.int8) + (named == high[row] - low[row] + 1)

    def _on_runs(self, part: Comparison | HasLevel, ranks: np.ndarray) -> np.ndarray:
        if isinstance(part, HasLevel):
            return self._on_boxes(part, ranks, ranks)
        least, most = self._bounds(part.difference, ranks, ranks)
        truth = _verdict((least, most), part.signs, ranks.shape[1])
        if denominator := self._denominator(part.difference):
            gap = 1 / (2 * denominator)  # No multiple of 1/denominator but 0 is this small.
            is_zero = np.broadcast_to((-gap < least) & (most < gap), truth.shape)
            truth[is_zero] = TRUE if 0 in part.signs else FALSE
        if len(open_runs := np.flatnonzero(truth == UNKNOWN)):
            truth[open_runs] = self._exactly(part, ranks[:, open_runs])
        return truth

    def _exactly(self, comparison: Comparison, ranks: np.ndarray) -> np.ndarray:
        used = sorted(factors_in(comparison.difference))
        rows = [self._row[j] for j in used]
        settings, which = np.unique(ranks[rows].T, axis=0, return_inverse=True)
        charge(len(settings) * self._exact_seconds(comparison.difference))
        truth = np.full(len(settings), UNKNOWN, np.int8)
        for i, setting in enumerate(settings.tolist()):
            point = {j: self._values[j][rank] for j, rank in zip(used, setting, strict=True)}
            try:
                value = evaluate(comparison.difference, point)
            except ZeroDivisionError:
                continue
            truth[i] = TRUE if (value > 0) - (value < 0) in comparison.signs else FALSE
        return truth[which.ravel()]

    def _exact_seconds(self, tree: Tree) -> float:
        """The work of finding a tree's exact value on one run."""
        parts = nodes(tree)
        takes_root = any(part[0] == "sqrt" for part in parts)
        leaves = (part for part in parts if part[0] in ("factor", "number"))
        has_radicals = takes_root or not all(map(self._denominator, leaves))
        return len(parts) * (
            prices.CONSTRAINT_RADICAL if has_radicals else prices.CONSTRAINT_FRACTION
        )

    def _denominator(self, tree: Tree) -> int:
        """A common denominator of all the tree's values, or 0 if none is known."""
        kind = tree[0]
        if kind in ("factor", "number"):
            values = self._values[tree[1]] if kind == "factor" else [tree[1]]
            return lcm(*(x.denominator if isinstance(x, Fraction) else 0 for x in values))
        if kind == "sqrt":
            return 0
        left = self._denominator(tree[1])
        if kind == "abs":
            return left
        if kind == "^":
            return int(left ** tree[2]) if tree[2] >= 0 else 0
        if kind == "/":
            divisor = tree[2][1] if tree[2][0] == "number" else None
            return left * abs(divisor.numerator) if isinstance(divisor, Fraction) else 0
        right = self._denominator(tree[2])
        return left * right if kind == "*" else lcm(left, right)

    def _bounds(self, tree: Tree, low: np.ndarray, high: np.ndarray) -> Interval:
        """An interval for each box that holds the tree's values on it."""

        def bounds(tree: Tree) -> Interval:
            if tree[0] == "factor":
                below, above = self._doubles[tree[1]]
                return below[low[self._row[tree[1]]]], above[high[self._row[tree[1]]]]
            if tree[0] == "number":
                return _widened(*[_doubles([tree[1]])] * 2)
            if tree[0] == "abs":
                return _absolute(bounds(tree[1]))
            if tree[0] == "sqrt":
                return _widened(*map(np.sqrt, bounds(tree[1])))
            if tree[0] == "^":
                return _power(bounds(tree[1]), tree[2])
            return _operation(tree[0], bounds(tree[1]), bounds(tree[2]))

        charge(len(nodes(tree)) * low.shape[1] * prices.CONSTRAINT_INTERVAL)
        with np.errstate(all="ignore"):
            return bounds(tree)


def increasing_order(factor: Factor) -> np.ndarray:
    """The codes of a factor's levels, from the least to the greatest. Text keeps its order."""
    keys: Sequence[Real | int] = factor.values or range(len(factor.levels))
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int32)


def _combined(
    condition: Condition, decide: Callable[[Comparison | HasLevel], np.ndarray]
) -> np.ndarray:
    if not isinstance(condition, Combination):
        return decide(condition)
    truths = (_combined(part, decide) for part in condition.parts)
    if condition.connective == "not":
        return TRUE - next(truths)
    return reduce(np.minimum if condition.connective == "and" else np.maximum, truths)


def _verdict(interval: Interval, signs: Sequence[int], count: int) -> np.ndarray:
    """Whether the sign of a value in each of `count` intervals is among `signs`."""
    positive, negative = interval[0] > 0, interval[1] < 0
    truth = np.full(count, UNKNOWN, np.int8)
    truth[np.broadcast_to(positive, count)] = TRUE if 1 in signs else FALSE
    truth[np.broadcast_to(negative, count)] = TRUE if -1 in signs else FALSE
    return truth


def _doubles(values: Sequence[Real]) -> np.ndarray:
    """The nearest doubles, with NaN for a number that is too large for one."""
    return np.array([float(x) if -(10**300) < x < 10**300 else np.nan for x in values])


def _widened(least: np.ndarray, most: np.ndarray) -> Interval:
    return (
        least - (np.abs(least) * _RELATIVE_MARGIN + _ABSOLUTE_MARGIN),
        most + (np.abs(most) * _RELATIVE_MARGIN + _ABSOLUTE_MARGIN),
    )


def _operation(operator: str, left: Interval, right: Interval) -> Interval:
    if operator == "+":
        return _widened(left[0] + right[0], left[1] + right[1])
    if operator == "-":
        return _widened(left[0] - right[1], left[1] - right[0])
    if operator == "/":
        right = _reciprocal(right)
    corners = [a * b for a in left for b in right]
    return _widened(reduce(np.minimum, corners), reduce(np.maximum, corners))


def _reciprocal(interval: Interval) -> Interval:
    least, most = interval
    avoids_zero = (least > 0) | (most < 0)
    return _widened(
        np.where(avoids_zero, 1 / most, np.nan), np.where(avoids_zero, 1 / least, np.nan)
    )


def _absolute(interval: Interval) -> Interval:
    least, most = interval
    return np.clip(np.maximum(least, -most), 0, inf), np.maximum(-least, most)


def _power(interval: Interval, exponent: int) -> Interval:
    if exponent < 0:
        return _power(_reciprocal(interval), -exponent)
    least, most = interval if exponent % 2 else _absolute(interval)
    return _widened(least**exponent, most**exponent)
