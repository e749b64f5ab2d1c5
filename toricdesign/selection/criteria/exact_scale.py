"""The exact value of a fraction under D, A or I after a loss, by which a proof decides."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from math import exp, fsum, prod
from typing import Any

import numpy as np

from toricdesign.analysis.figures import logarithm
from toricdesign.analysis.information import Information
from toricdesign.matroid import linalg
from toricdesign.selection.criteria.root_sums import ROUNDING, RootSum
from toricdesign.selection.problem import Problem


@dataclass(frozen=True, order=True)
class ExactValue:
    """Values compare by `exact` alone. As a float, a value is on the scale of the proof's bound."""

    exact: tuple[Any, ...]
    just_under: float = field(compare=False)

    def __float__(self) -> float:
        return float(self.just_under)


class ExactScale:
    """Values a problem's fractions exactly, and relates them to the candidates' `points`.

    `lose` counts the `units` that are at risk, which are single runs or whole places.
    """

    def __init__(self, problem: Problem, criterion: str, lose: int, average: bool) -> None:
        self.problem, self.criterion, self.lose, self.average = problem, criterion, lose, average
        self.terms = problem.request.terms(problem.offered)
        self.units = problem.request.units_at_risk(problem.n)
        self.scales = [problem.scales[j] for j in self.terms.judged]

    @cached_property
    def moments(self) -> np.ndarray | None:
        """W for the judged integer columns. D has none."""
        if self.criterion == "D":
            return None
        return self.terms.unit_variances if self.criterion == "A" else self.terms.moments

    @cached_property
    def _point_moments(self) -> tuple[np.ndarray, Any]:
        """W for the `points`, divided by its greatest entry, and that entry."""
        scales = np.array([Fraction(1, scale) for scale in self.scales], object)
        moments = self.moments * np.outer(scales, scales)
        greatest = moments.diagonal().max()
        return (moments / greatest).astype(np.float64), greatest

    def root_below(self) -> np.ndarray:
        """Bᵗ, with B·Bᵗ at most W in spite of rounding. It is zero if W is too nearly singular."""
        p = self.terms.parameters
        if self.moments is None:
            return np.zeros((0, p))
        moments, _ = self._point_moments
        try:
            lowered = moments - 16 * p * (p + 1) * 2.0**-53 * np.diag(moments.diagonal())
            return np.ascontiguousarray(np.linalg.cholesky(lowered).T)
        except np.linalg.LinAlgError:
            return np.zeros((p, p))

    @cached_property
    def shares(self) -> list[Fraction]:
        """What the goodness is multiplied by when so many runs are lost.

        D and A are per run that is left, which matters where the units differ in size. The
        largest loss has the share 1.
        """
        n = self.problem.n
        if self.criterion == "I":
            return [Fraction(1)] * (n + 1)
        fewest = max(n - sum(sorted(self.units.sizes.tolist(), reverse=True)[: self.lose]), 1)
        return [Fraction(fewest, max(n - gone, fewest)) for gone in range(n + 1)]

    def information(self, fraction: Sequence[int]) -> Information:
        return Information(self.problem.request.estimand(self.terms, fraction))

    def value(self, fraction: Sequence[int]) -> ExactValue:
        return self.value_of(self.information(fraction))

    def value_of(self, information: Information) -> ExactValue:
        p = self.terms.parameters
        losses = map(self.units.runs, combinations(range(len(self.units)), self.lose))
        qualities = [self._quality(information, lost) for lost in losses]
        alive = [quality for quality in qualities if quality]
        if not self.average and len(alive) < len(qualities):
            return ExactValue((len(alive) - len(qualities), 0), len(alive) - len(qualities))
        goodness = [exp(logarithm(q) / (p if self.moments is None else 1)) for q in alive]
        if not self.average:
            return ExactValue((0, min(alive)), min(goodness) * (1 - ROUNDING))
        total = RootSum(alive, p) if self.moments is None else sum(alive)
        return ExactValue((0, total), fsum(goodness) / len(qualities) * (1 - ROUNDING))

    def _quality(self, information: Information, lost: tuple[int, ...]) -> Any:
        """det C or 1/tr(W·C⁻¹) after a loss, for the `points`. It is 0 if the loss is fatal."""
        share = self.shares[len(lost)]
        if self.criterion == "D":
            return self.determinant(information, lost) * share**self.terms.parameters
        trace = information.variance_sum if self.criterion == "A" else information.mean_variance
        total = trace(lost)
        return 0 if total is None else share * self._point_moments[1] / total

    def determinant(self, information: Information, lost: tuple[int, ...] = ()) -> Any:
        """det C for the `points`."""
        return information.determinant(lost) / self.determinant_unit

    @cached_property
    def determinant_unit(self) -> Any:
        """The determinant in the coding of D-efficiency when that of the `points` is 1."""
        return prod(self.terms.weights) * prod(self.scales) ** 2

    def is_optimal_weighting(self, fraction: Sequence[int]) -> bool:
        """The equivalence theorem: no candidate gains more than the fraction's average run."""
        rows = self.problem.offered.contrasts.array
        form = Information(self.problem.take(fraction)).sensitivity(self.moments)
        gains = (linalg.product(rows, form).astype(object) * rows).sum(axis=1)
        return bool(gains.max() * len(fraction) <= gains[list(fraction)].sum())
