"""A chosen fraction's figure under D, A or I, from its exact estimand."""

from dataclasses import dataclass
from functools import cached_property
from math import comb, inf

from toricdesign.analysis.information import Information
from toricdesign.analysis.loss.precision import (
    DEFAULT_LOSE,
    PrecisionAfterLoss,
    PrecisionRow,
    precision_after_loss,
)
from toricdesign.selection.criteria.protocol import PLOTTED_SECONDS, Rated, Shortfall
from toricdesign.selection.results.chosen import Chosen


@dataclass(eq=False)
class PrecisionRating(Rated):
    """The figure is worked out when it is first asked for."""

    chosen: Chosen
    optimal: bool
    met_only_fatal: bool  # whether every fraction that the search met has fatal losses
    steered_lose: int
    seed: int
    seconds: float

    def __post_init__(self) -> None:
        self.goal = self.chosen.request.goal
        self.lose = self.goal.lose or 0
        self.lower_is_better = self.goal.criterion == "I"
        self.spare = len(self.chosen.rows) - self.chosen.estimand.fewest_runs
        # Whether the loss leaves fewer runs than parameters, whichever runs are chosen.
        self.too_few_left = sum(sorted(self.chosen.units.sizes.tolist())[: self.lose]) > self.spare

    def _table(self, chosen: Chosen, lose: int, seconds: float) -> PrecisionAfterLoss:
        """The table up to `lose`. If its last row is the figure, no cap may drop that."""
        estimand, whole = chosen.estimand, not self.too_few_left
        return precision_after_loss(
            estimand, lose, seed=self.seed, seconds=seconds, units=chosen.units, whole=whole
        )

    def _figure(self, row: PrecisionRow) -> float:
        kind = "mean" if self.goal.average else "worst"
        return float(getattr(row, f"{kind}_{self.goal.criterion.lower()}"))

    @cached_property
    def precision(self) -> PrecisionAfterLoss:  # type: ignore[override]
        """Up to the loss that was asked for, or with none, up to the usual number."""
        return self._own_table(self.lose or DEFAULT_LOSE)

    def _own_table(self, lose: int) -> PrecisionAfterLoss:
        inverse = Information(self.chosen.estimand).inverse_seconds  # With less, it would refuse.
        return self._table(self.chosen, lose, max(self.seconds, 0.1, inverse))

    @cached_property
    def row(self) -> PrecisionRow:
        if self.too_few_left:
            losses = comb(len(self.chosen.units), self.lose)
            return PrecisionRow(self.lose, losses, losses)
        return (self.precision if self.lose else self._own_table(0))[self.lose]

    @cached_property
    def value(self) -> float:  # type: ignore[override]
        return self._figure(self.row)

    @cached_property
    def exact(self) -> bool:  # type: ignore[override]
        return self.row.exact or (self.row.fatal > 0 and not self.goal.average)

    @property
    def is_fatal(self) -> bool:
        """Whether fatal losses leave the criterion with nothing to measure."""
        return self.too_few_left or (self.value in (0, inf) and self.row.fatal > 0)

    @cached_property
    def shortfall(self) -> Shortfall | None:  # type: ignore[override]
        if self.too_few_left:
            return Shortfall.TOO_FEW_RUNS
        if self.met_only_fatal:
            return Shortfall.FATAL
        is_average = self.goal.average and self.lose > 0  # If not, the table is not needed yet.
        return Shortfall.HIDDEN if is_average and self.row.fatal and not self.is_fatal else None

    def before_and_after(self, other: Chosen | None = None) -> tuple[float, float] | None:
        """For a plot, the figure of this fraction or another, before and after the loss.

        If no loss was asked for, it is that of one run. None where a plot of robustness says more.
        """
        if (self.is_fatal or not self.spare) and not self.chosen.is_adjusted:
            return None
        lost = self.lose or 1
        table = self.precision if other is None else self._table(other, lost, PLOTTED_SECONDS)
        after = table[lost] if lost < len(table) else PrecisionRow(lost, 1, 1)
        return self._figure(table[0]), self._figure(after)
