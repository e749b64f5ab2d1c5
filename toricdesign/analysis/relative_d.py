"""Relative D: a design's D-efficiency as a share of the most that its candidates allow."""

from math import ceil, exp, floor, sqrt
from typing import NamedTuple

import numpy as np

from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.figures import rounded
from toricdesign.analysis.orthonormal import OrthonormalBasis
from toricdesign.model.matrix import ModelMatrix, coding_of
from toricdesign.runtime import prices, work

_MOST_ENTRIES = 10_000_000
_SECONDS = 0.5
# The bounds on relative D are brought within the first ratio, and count as equal within the second.
_AIM, _CLOSE = 1e-7, 1e-4
_FEWEST_STEPS, _MOST_STEPS = 3, 1_000_000


class RelativeD(NamedTuple):
    """A percentage. If `converged`, it is right to 0.01, and otherwise it is a lower bound."""

    value: float
    converged: bool

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        if self.converged:
            return f"{self.value:.1f}"
        return f"at least {floor(10 * self.value) / 10:.1f}"


def relative_d(
    X: ModelMatrix, candidates: ModelMatrix, *, seconds: float = _SECONDS
) -> RelativeD | None:
    """D as a percentage of that of the best weighting of the candidates and X's own runs.

    Both matrices must be in one coding, as they are when X was taken from the candidates. `seconds`
    caps the work. The result is None if the candidates are too many.

    >>> import toricdesign as td
    >>> X = td.model_matrix(td.full_factorial(3, 3), "quadratic")
    >>> print(relative_d(X, X))
    97.4
    """
    if X.rank < X.parameters or not X.parameters:
        return RelativeD(0.0, True)
    if candidates.runs * X.parameters > _MOST_ENTRIES:
        return None
    return _beside_best_weighting(X, candidates.contrasts.array, seconds)


def _beside_best_weighting(X: ModelMatrix, candidates: np.ndarray, seconds: float) -> RelativeD:
    points = OrthonormalBasis(np.vstack([X.contrasts.array, candidates])).rows
    own = points[: X.runs]
    # The singular values keep their accuracy where a nearly singular XᵗX would lose it.
    log_det = 2 * np.log(np.linalg.svd(own / sqrt(X.runs), compute_uv=False) + 1e-300).sum()
    reached, bound = _optimal_log_determinant(points, X.runs, seconds)
    converged = bound - reached <= _CLOSE * X.parameters
    share = exp((log_det - (reached if converged else bound)) / X.parameters)
    return RelativeD(min(rounded(100 * share, 7), 100.0), converged)


def mixture_relative_d(estimand: Estimand) -> RelativeD | None:
    """Relative D for a mixture, where the scale of plain D means nothing, and else None.

    The candidates are those of the plan, or else the design that the runs were taken from. With
    blocks, it is not defined.
    """
    X, coding = estimand.X, coding_of(estimand.X)
    has_blocks = estimand.nuisance or estimand.random_blocks is not None
    if has_blocks or coding is None or coding.mixture is None:
        return None
    if not estimand.estimable or X.warnings:
        return None
    return relative_d(X, X.whole) if X.plan is None else relative_d_in_space(X)


def relative_d_in_space(X: ModelMatrix, *, seconds: float = _SECONDS) -> RelativeD | None:
    """Relative D beside all the candidates that an estimable X was scaled on, if they are few."""
    coding = coding_of(X)
    if coding is None:
        return None
    space = coding.space
    if not space.is_listed or space.size * X.parameters > _MOST_ENTRIES:
        return None
    candidates = coding.space_columns(space.rows or range(space.size))
    return _beside_best_weighting(X, candidates, seconds)


def _optimal_log_determinant(points: np.ndarray, own: int, seconds: float) -> tuple[float, float]:
    """Lower and upper bounds on the greatest log det M(w) over weightings w of the points.

    Each step multiplies a point's weight by d/p, where d is its prediction variance (Titterington's
    algorithm), with Nesterov's momentum on the logarithms. By Kiefer and Wolfowitz's theorem the
    optimum is at most log det M(w) + p·log(max d/p). The first `own` points start with little
    weight, since they mostly repeat candidates and would spoil the candidates' symmetry.
    """
    p = points.shape[1]
    log_weights = np.where(np.arange(len(points)) < own, -20.0, 0.0)
    previous, streak, last = log_weights, 0, -np.inf
    reached, bound = -np.inf, np.inf
    # The terms count the calls, the passes over the points, and the matrix products.
    each = (1e6 + len(points) * (400 + 30 * p + p**2)) * prices.WEIGHTING_PRODUCT
    for _ in range(max(ceil(min(seconds / each, _MOST_STEPS)), _FEWEST_STEPS)):
        if bound - reached <= _AIM * p:
            break
        work.charge(each)
        log_det, variances = _variances(points, log_weights)
        reached = max(reached, log_det)
        bound = min(bound, log_det + p * float(np.log(variances.max() / p)))
        streak, last = streak + 1 if log_det >= last else 0, log_det  # A setback ends the momentum.
        stepped = log_weights + np.log(variances / p + 1e-12)
        log_weights = stepped + streak / (streak + 3) * (stepped - previous)
        # No weight falls so low that it cannot come back.
        log_weights = np.maximum(log_weights - log_weights.max(), -40)
        previous = np.maximum(stepped - stepped.max(), -40)
    return reached, bound


def _variances(points: np.ndarray, log_weights: np.ndarray) -> tuple[float, np.ndarray]:
    """log det M(w), and each point's fᵗ·M(w)⁻¹·f."""
    weights = np.exp(log_weights - log_weights.max())
    weighted = points * np.sqrt(weights / weights.sum())[:, None]
    eigenvalues, eigenvectors = np.linalg.eigh(weighted.T @ weighted)
    eigenvalues = np.maximum(eigenvalues, 1e-16 * eigenvalues[-1])
    whitened = points @ (eigenvectors / np.sqrt(eigenvalues))
    return float(np.log(eigenvalues).sum()), np.einsum("ij,ij->i", whitened, whitened)
