"""det XᵗX in floating point: the tie-break of every search, and a cheap way to find good starts."""

from dataclasses import dataclass
from math import exp, inf

import numpy as np

from toricdesign.runtime import prices
from toricdesign.runtime.work import cost
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.criteria.protocol import Found, Judge, Scorer, Swaps
from toricdesign.selection.position import Position


def determinant_ratios(points: np.ndarray, n: int) -> tuple[float, np.ndarray]:
    """log det XᵗX of the first n points, and its factor when each is swapped for each later one."""
    ridge = np.vstack([points[:n], 1e-30 * np.eye(points.shape[1])])
    triangle = np.asarray(np.linalg.qr(ridge, mode="r"))
    with np.errstate(all="ignore"):  # A badly conditioned matrix only makes the guide poorer.
        z = points @ np.linalg.inv(triangle)
        leverage = np.einsum("ij,ij->i", z, z)
        ratios = np.outer(1 - leverage[:n], 1 + leverage[n:]) + (z[:n] @ z[n:].T) ** 2
        ratios = np.fmin(np.fmax(ratios, 0), 1e30).round(9)
    return round(2 * float(np.log(np.abs(triangle.diagonal())).sum()), 9), ratios


def swap_ratios(candidates: Candidates, position: Position) -> tuple[float, np.ndarray]:
    """`determinant_ratios` for a fraction and its pool."""
    members = np.concatenate([position.fraction, position.pool])
    return determinant_ratios(candidates.points[members], len(position.fraction))


def log_determinant(candidates: Candidates, fraction: np.ndarray) -> float:
    return determinant_ratios(candidates.points[fraction], len(fraction))[0]


def most_efficient(candidates: Candidates, fractions: np.ndarray) -> Found:
    """The fraction with the greatest determinant, with no value of its own."""
    points = candidates.points[fractions]
    logarithms = np.linalg.slogdet(points.transpose(0, 2, 1) @ points)[1]
    best = logarithms.argmax()
    return Found(0.0, float(logarithms[best]), tuple(fractions[best].tolist()))


def step_seconds(n: int, p: int, pool: int) -> float:
    """The cost of `swap_ratios`, and of the rest of a step of tabu search that is in Python."""
    return cost(70_000 + 10 * n * pool + p * (n + p) * (n + pool) // 12, prices.SWAP_OPERATION)


@dataclass(frozen=True, eq=False, kw_only=True)
class DeterminantJudge(Judge):
    """Steers towards the greatest determinant. It needs no kernel of its own."""

    def value(self, fraction: np.ndarray, seed: int, stop: np.ndarray) -> Found:
        value = log_determinant(self.candidates, fraction)
        return Found(value, value, tuple(fraction.tolist()))

    def scorer(self, rng: np.random.Generator) -> Scorer:
        best, seconds = -inf, step_seconds(self.n, self.candidates.p, self.pool)

        def score(position: Position, stop: np.ndarray) -> Swaps:
            nonlocal best
            value, ratios = swap_ratios(self.candidates, position)
            best = max(best, value)
            merits, record = np.where(ratios > 1e-6, ratios, -inf), exp(min(best - value, 50))
            return Swaps(value, value, ratios, merits, record + 1e-6, seconds)

        return score
