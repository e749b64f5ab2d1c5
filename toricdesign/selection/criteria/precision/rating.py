"""The figure that is reported for a fraction under D, A or I. It is worked out lazily."""

from dataclasses import dataclass
from functools import cached_property
from math import comb, inf

from toricdesign.analysis.efficiency import efficiency_text, figure_text, fold_text
from toricdesign.analysis.estimand import as_estimand
from toricdesign.analysis.loss.information import information_seconds
from toricdesign.analysis.loss.precision import (
    DEFAULT_LOSE,
    PrecisionAfterLoss,
    PrecisionRow,
    precision_after_loss,
)
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.summary import plural
from toricdesign.selection.criteria.goal import Goal

_NAMES = {"D": "D-efficiency", "A": "A-efficiency", "I": "mean prediction variance"}


@dataclass(frozen=True, eq=False)
class PrecisionRating:
    matrix: ModelMatrix
    goal: Goal
    steered_lose: int
    seed: int
    seconds: float

    @property
    def _lose(self) -> int:
        return self.goal.lose or 0

    @cached_property
    def table(self) -> PrecisionAfterLoss:
        """Up to the loss that was asked for, or with none, up to the usual number."""
        lose, seconds = self._lose or DEFAULT_LOSE, max(self.seconds, 0.1)
        seconds = max(seconds, information_seconds(as_estimand(self.matrix)))  # or it would refuse
        while True:
            table = precision_after_loss(self.matrix, lose, seed=self.seed, seconds=seconds)
            if not (table.cut_short and self._lose):
                return table
            seconds *= 2  # The last row is the answer, so no cap may drop it.

    @property
    def row(self) -> PrecisionRow:
        if not self.too_few_left:
            return self.table[self._lose]
        losses = comb(self.matrix.runs, self._lose)
        return PrecisionRow(self._lose, losses, losses)

    @property
    def value(self) -> float:
        kind = "mean" if self.goal.average else "worst"
        return float(getattr(self.row, f"{kind}_{self.goal.criterion.lower()}"))

    @property
    def exact(self) -> bool:
        return self.row.exact or (self.row.fatal > 0 and not self.goal.average)

    @property
    def is_fatal(self) -> bool:
        """Whether fatal losses leave the criterion with nothing to measure."""
        return self.too_few_left or (self.value in (0, inf) and self.row.fatal > 0)

    @property
    def too_few_left(self) -> bool:
        """Whether the loss leaves fewer runs than parameters, whichever runs are chosen."""
        return self.matrix.runs - self._lose < self.matrix.parameters

    @property
    def hides_fatal_losses(self) -> bool:
        """Whether the figure is an average over losses of which some are fatal."""
        is_average = self.goal.average and self._lose > 0  # If not, the table is not needed yet.
        return is_average and self.row.fatal > 0 and not self.is_fatal

    def cell(self, relative_scale: float | None = None) -> str:
        """With `relative_scale`, a D is multiplied by it to give relative D. So too in `phrase`."""
        if self.is_fatal:
            return "all fatal" if self.too_few_left else f"{self._fatal_count()} fatal"
        text = figure_text if self.goal.criterion == "I" else efficiency_text
        return ("" if self.exact else "~") + text(self.value * (relative_scale or 1))

    def phrase(self, relative_scale: float | None = None) -> str:
        runs = plural(self._lose, "run")
        if self.too_few_left:
            return f"no way to survive the loss of {runs}"
        if self.is_fatal:
            return f"{self._fatal_count()} losses of {runs} fatal"
        name, figure = _NAMES[self.goal.criterion], self.cell(relative_scale).replace("~", "about ")
        if relative_scale:
            name, figure = "relative D", f"{figure}%"
        if not self._lose:
            return f"{name} {figure}"
        loss = "on average over the losses" if self.goal.average else "after the worst loss"
        return f"{name} {figure}{'' if self.exact else ' (an estimate)'} {loss} of {runs}"

    def _fatal_count(self) -> str:
        row = self.row
        return f"{'' if row.exact else 'at least '}{row.fatal:,} of {row.losses:,}"

    def remarks(self) -> list[str]:
        remarks = []
        if self.steered_lose < min(self._lose, self.matrix.runs - self.matrix.parameters):
            remarks.append(
                f"There are too many ways to lose {self._lose} runs to try at every step, so the"
                f" search steered by the losses of {self.steered_lose}."
            )
        if self.row.weak:
            remarks.append(
                f"Losing {plural(self._lose, 'run')} can still leave this fraction weak, with a"
                f" standard error grown {fold_text(self.row.inflation)}. Consider more runs."
            )
        if self.hides_fatal_losses:
            runs = plural(self._lose, "run")
            remarks.append(
                f"The average hides that {self._fatal_count()} losses of {runs} are fatal."
            )
        return remarks
