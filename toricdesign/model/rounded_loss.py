"""Losses of runs that a design survives only thanks to the rounding of its levels.

The corners of a heptagon lie on a circle, so with a quadratic model the centre run is essential.
Given as floats they lie on no circle, and exact arithmetic finds that any two runs can be lost.

Write each run in a basis of runs. The runs with a non-zero coefficient on one member of the basis
are a fatal loss. Where a coefficient is smaller than the change that rounding could make in it, the
true loss may be smaller. Floats propose such losses from a fixed sample of bases, and the rank of
the runs that are left confirms them. This only ever leads to a warning, and changes no figure.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import comb, log
from typing import NamedTuple

import numpy as np

from toricdesign.design.rounding import looks_rounded
from toricdesign.model import digits
from toricdesign.model.matrix import ModelMatrix, rounded_form

# The most bases that are tried, and the most losses that are then checked exactly. A large matrix
# gets fewer: the number of each, times runs × parameters², stays below its limit on arithmetic.
_MOST_BASES, _ARITHMETIC_ON_BASES = 100, 10**7
_MOST_CHECKS, _ARITHMETIC_ON_CHECKS = 60, 10**5
# A smaller coefficient may be an error of the floats used here.
_NOISE = 1e-12
# Where rounding changes no coefficient by more than this, its effect may be lost in that noise.
_FINE = 1e-7
# A coefficient past this size never counts as zero, and one below it is never a pivot.
_LARGE = 0.05
# The greatest probability that unrelated runs would come so close to a dependence.
_CHANCE = 1e-3


class RoundedLoss(NamedTuple):
    """The smallest loss that was found to be fatal but for rounding, by rows from 0.

    `essential` has each run that is such a loss by itself. If the dependences do hold at the true
    levels, the robustness there is at most `ceiling`.
    """

    runs: tuple[int, ...]
    essential: tuple[int, ...]
    ceiling: Fraction


def rounded_loss(X: ModelMatrix) -> RoundedLoss | None:
    """None if no such loss is found, or if the digits do not support even the whole design.

    >>> from toricdesign import model_matrix
    >>> angles = np.arange(7) * 2 * np.pi / 7
    >>> points = {"x": [*np.cos(angles), 0], "y": [*np.sin(angles), 0]}
    >>> rounded_loss(model_matrix(points, "quadratic"))
    RoundedLoss(runs=(7,), essential=(7,), ceiling=Fraction(3, 4))
    """
    rounded = rounded_form(X, contrasts=True)
    n, p = X.runs, X.parameters
    if rounded is None or n <= p or X.supported_rank < p:
        return None
    losses = sorted(set(_proposed_losses(rounded)), key=lambda loss: (len(loss), loss))
    if essential := tuple(loss[0] for loss in losses if len(loss) == 1 and _is_confirmed(X, loss)):
        holding_all = comb(n - len(essential), n - p)
        return RoundedLoss(essential[:1], essential, Fraction(holding_all, comb(n, p)))
    if X.design is not None and any(map(looks_rounded, X.design.factors)):
        return None  # The note on a level such as 1.414 says that robustness may be overstated.
    checks = min(_MOST_CHECKS, 2 + _ARITHMETIC_ON_CHECKS // (n * p * p))
    for loss in [loss for loss in losses if len(loss) > 1][:checks]:
        if _is_confirmed(X, loss):
            return RoundedLoss(loss, (), 1 - Fraction(comb(n - len(loss), p), comb(n, p)))
    return None


def _is_confirmed(X: ModelMatrix, loss: Sequence[int]) -> bool:
    left = X.take(sorted(set(range(X.runs)) - set(loss)))
    return left.rank == X.parameters > left.supported_rank


def _proposed_losses(rounded: digits.Rounded) -> Iterator[tuple[int, ...]]:
    """Losses that leave runs too close to a dependence for that to be chance."""
    matrix, first, point_of = np.unique(
        rounded.matrix, axis=0, return_index=True, return_inverse=True
    )
    changes = np.array([change[first] for change in rounded.changes])
    n, p = matrix.shape
    bases = min(_MOST_BASES, 1 + _ARITHMETIC_ON_BASES // (n * p * p))
    for basis, inverse in _bases(matrix, bases):
        sizes = np.abs(matrix @ inverse)
        moves = np.abs(changes @ inverse).sum(axis=0)
        errors = moves + sizes @ moves[basis]
        vanishes = sizes <= np.clip(errors, _NOISE, _LARGE)
        for k in np.flatnonzero(vanishes.sum(axis=0) >= p):
            small = sizes[vanishes[:, k], k]
            visible = small[small > _NOISE]
            if visible.size:
                tries = min(comb(n, len(small)), bases * p * comb(n - p, len(visible)))
                typical = np.quantile(sizes[~vanishes[:, k], k], 0.25)
                closeness = visible.max() / min(typical, 1)
                is_proposed = log(tries) + len(visible) * log(closeness) < log(_CHANCE)
            else:
                is_proposed = 0 < errors[:, k].max() < _FINE
            if is_proposed:
                yield tuple(np.flatnonzero(~vanishes[point_of.ravel(), k]).tolist())


def _bases(matrix: np.ndarray, count: int) -> Iterator[tuple[list[int], np.ndarray]]:
    """Bases among the rows, each with its inverse: the best conditioned, and then random ones."""
    rng = np.random.default_rng(0)
    orthonormal = np.linalg.qr(matrix)[0]
    for tried in range(count):
        rest, basis = orthonormal.copy(), []
        for _ in range(matrix.shape[1]):
            lengths = np.linalg.norm(rest, axis=1)
            scores = rng.random(len(rest)) * (lengths > _LARGE * lengths.max())
            row = int(np.argmax(scores if tried else lengths))
            rest -= np.outer(rest @ rest[row], rest[row] / lengths[row] ** 2)
            basis.append(row)
        try:
            yield basis, np.linalg.inv(matrix[basis])
        except np.linalg.LinAlgError:  # The runs differ by less than floats can hold.
            return
