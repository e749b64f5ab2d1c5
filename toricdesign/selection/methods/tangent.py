"""A bound on D that is a sum over the places, so that it can rule out part of a fraction.

Without its nuisance columns, which can only lower it, C is the sum of one matrix for each place. By
the inequality of means, det(C)^(1/p) ≤ tr(B·C·Bᵗ)/p for any B of determinant 1. That trace is the
sum of the places' *scores*. The bound is tight where B·C·Bᵗ is a multiple of I, so B is taken from
a good fraction. Any B gives a true bound, so it does not matter how B is rounded.
"""

from typing import NamedTuple

import numpy as np

from toricdesign.selection.places import Places

# Far more than the relative rounding of the sums of products that make a score.
_MARGIN = 1e-9


class Tangent(NamedTuple):
    points: np.ndarray  # the candidates' judged columns
    places: Places | None
    basis: np.ndarray  # a triangular multiple of B

    @classmethod
    def at(
        cls, fraction: np.ndarray, points: np.ndarray, places: Places | None
    ) -> "Tangent | None":
        """The bound that is tight at a fraction. None if doubles find its C singular."""
        of_runs = np.array(places.of_runs) if places else np.zeros(len(fraction), int)
        information = points[fraction].T @ points[fraction]
        for place in np.unique(of_runs):
            own = points[fraction[of_runs == place]]
            information -= _absorbed(places, len(own)) * np.outer(own.sum(axis=0), own.sum(axis=0))
        try:
            return cls(points, places, np.tril(np.linalg.inv(np.linalg.cholesky(information))))
        except np.linalg.LinAlgError:
            return None

    def scores(self, runs: np.ndarray) -> np.ndarray:
        """At least the score of a place, for each row of candidates that it might hold."""
        turned = self.points @ self.basis.T
        sizes = ((np.abs(self.points) @ np.abs(self.basis.T)) ** 2).sum(axis=1)
        scores = ((turned**2).sum(axis=1) + _MARGIN * sizes)[runs].sum(axis=1)
        for column in turned.T:
            scores -= _absorbed(self.places, runs.shape[1]) * column[runs].sum(axis=1) ** 2
        return np.asarray(scores)

    def least_score(self, weight: float) -> float:
        """What the scores must add up to, if det(C)^(1/p) is to reach this weight."""
        stretch = np.exp(2 * np.log(np.abs(self.basis.diagonal())).mean())
        return float(len(self.basis) * weight * stretch * (1 - _MARGIN))


def _absorbed(places: Places | None, size: int) -> float:
    """The s for which a place of this size has the information Xᵗ(I − s·J)X."""
    if places is None or not places.are_blocks:
        return 0.0
    ratio = places.variance_ratio
    return 1 / size if ratio is None else float(ratio / (1 + size * ratio))
