"""Precision after loss: how good the rest of a design is when one, two or more runs are lost."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from math import comb, inf
from typing import Any

import numpy as np

from toricdesign.analysis.efficiency import (
    as_float,
    d_from_determinant,
    efficiency_text,
    figure_text,
    finite_or_none,
    fold_text,
)
from toricdesign.analysis.estimand import Estimand, as_estimand
from toricdesign.analysis.loss.breakdown import Breakdown, smallest_fatal_loss
from toricdesign.analysis.loss.information import Information, information_seconds
from toricdesign.analysis.loss.loss_scores import LossScorer
from toricdesign.analysis.loss.loss_survey import Survey
from toricdesign.analysis.loss.units import Units
from toricdesign.analysis.relative_d import RelativeD
from toricdesign.analysis.shares import count_text
from toricdesign.errors import TooLargeError
from toricdesign.model.matrix import MatrixLike
from toricdesign.runtime.arguments import whole_number
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, listing

DEFAULT_LOSE = 3
# In core-seconds by a fixed model, so that the result is the same on every machine.
DEFAULT_SECONDS = 6.0
_INVERSE_SECONDS = 3.0
_TIE_SECONDS = 0.02
_SHOWN_RUNS = 8


@dataclass(frozen=True)
class PrecisionRow:
    """The figures over the `losses` ways to lose `lost` runs, or groups of runs.

    `worst_runs` is a loss with the least D, and `inflation_runs` one with the most inflation. A
    fatal loss has efficiencies of 0, and infinite I and inflation. `mean_i` is the harmonic mean.
    `weak` says that no loss is fatal, but one has an inflation over 100.

    Unless `exact`, `fatal` counts only the fatal losses that were met, the worst figures are the
    worst that a search found, and the means come from `samples` random losses. `mean_d` is then
    within `mean_d_margin` at 95% confidence.
    """

    lost: int
    losses: int
    fatal: int
    worst_d: float = 0.0
    mean_d: float = 0.0
    worst_a: float = 0.0
    mean_a: float = 0.0
    worst_i: float = inf
    mean_i: float = inf
    inflation: float = inf
    worst_runs: tuple[int, ...] = ()
    worst_groups: tuple[str, ...] | None = None
    inflation_runs: tuple[int, ...] = ()
    weak: bool = False
    exact: bool = True
    samples: int | None = None
    mean_d_margin: float | None = None

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        data: dict[str, Any] = {
            key: finite_or_none(value) if isinstance(value, float) else value
            for key, value in vars(self).items()
            if value is not None
        }
        data |= {key: [numbers[i] for i in data[key]] for key in ("worst_runs", "inflation_runs")}
        return data | ({} if self.worst_groups is None else {"worst_groups": [*self.worst_groups]})

    def cells(self, numbers: RunNumbers, d_scale: float) -> tuple[str, ...]:
        """The row as text. A figure that is only a bound or an estimate is marked."""
        at_most, at_least = ("", "") if self.exact or self.fatal else ("≤", "≥")
        worst = self.worst_groups or [numbers[i] for i in self.worst_runs]
        return (
            str(self.lost),
            f"{'' if self.exact else '≥'}{count_text(self.fatal)} of {count_text(self.losses)}",
            at_most + efficiency_text(d_scale * self.worst_d),
            ("" if self.exact else "≈") + efficiency_text(d_scale * self.mean_d),
            at_most + efficiency_text(self.worst_a),
            at_least + figure_text(self.worst_i),
            at_least + figure_text(self.inflation),
            listing(worst, _SHOWN_RUNS),
        )


@dataclass(frozen=True, repr=False)
class PrecisionAfterLoss(Result):
    """A row of figures for each number of losses from 0. Index it or loop over it for the rows.

    I is the mean variance of a prediction over `region`. With `lose_by`, whole groups are lost.
    Given the whole design's `relative_d`, the table shows D on that scale. If `cut_short`, the work
    ran out before the last row that was asked for.
    """

    rows: tuple[PrecisionRow, ...]
    region: str
    lose_by: str | None = None
    cut_short: bool = False
    relative_d: RelativeD | None = None

    def __getitem__(self, lost: int) -> PrecisionRow:
        return self.rows[lost]

    def __iter__(self) -> Iterator[PrecisionRow]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def precision_after_loss(self) -> tuple[PrecisionRow, ...]:
        return self.rows

    @property
    def first_weak(self) -> PrecisionRow | None:
        return next((row for row in self.rows if row.weak), None)

    @property
    def d_scale(self) -> float:
        """The factor that turns D into the figure that is shown."""
        return 1.0 if self.relative_d is None else self.relative_d.value / self.rows[0].worst_d

    def table(self, numbers: RunNumbers = INDICES) -> Table:
        lost = "runs lost" if self.lose_by is None else "groups lost"
        d = "D" if self.relative_d is None else "rel. D"
        figures = ("fatal", f"worst {d}", f"mean {d}", "worst A", "worst I", "inflation")
        rows = [row.cells(numbers, self.d_scale) for row in self.rows]
        return Table((lost, *figures, "worst loss"), rows)

    def weakness(self, numbers: RunNumbers = INDICES) -> list[tuple[str, str]]:
        """A labelled fact on the smallest loss that leaves the design weak, if there is one."""
        if (weak := self.first_weak) is None:
            return []
        runs = listing((numbers[i] for i in weak.inflation_runs), _SHOWN_RUNS)
        loss = f"run{'s' * (len(weak.inflation_runs) > 1)} {runs}"
        return [("but weak", f"without {loss} a standard error grows {fold_text(weak.inflation)}")]

    def remarks(self, numbers: RunNumbers = INDICES) -> list[str]:
        """What the table's figures mean, and which of them are not exact."""
        remarks = [
            "D and A are efficiencies, where higher is better. The worst loss has the least D.",
            f"I is the mean variance of a prediction over {self.region}, in units of σ².",
            "Inflation is the most that a loss multiplies the variance of any estimate.",
        ]
        last = [row for row in self.rows if not row.fatal][-1:]
        for row in (row for row in last if row.inflation_runs != row.worst_runs):
            runs = listing((numbers[i] for i in row.inflation_runs), _SHOWN_RUNS)
            remarks.append(f"With {row.lost} lost, the inflation comes from the loss of {runs}.")
        if self.relative_d is not None:
            remarks.append("Relative D is a percentage of the best weighting of the candidates.")
        if sampled := [row for row in self.rows if not row.exact]:
            remarks.append(
                f"With {listing(row.lost for row in sampled)} lost there are too many losses to"
                " try: the worst figures are the worst that a search found, and the mean is from"
                f" {min(row.samples or 0 for row in sampled):,} or more random losses."
            )
        if self.cut_short:
            remarks.append(
                f"Losses of over {self.rows[-1].lost} would take too long. --force goes on."
            )
        return remarks

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        facts, table = self.weakness(numbers), self.table(numbers)
        return Summary("precision after loss", facts, [table], self.remarks(numbers))

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        rows = [row.to_dict(numbers) for row in self.rows]
        return {"precision_after_loss": rows, "region": self.region}


def precision_after_loss(
    matrix: MatrixLike | Estimand,
    lose: int = DEFAULT_LOSE,
    *,
    seed: int = 0,
    seconds: float = DEFAULT_SECONDS,
    units: Units | None = None,
    breakdown: Breakdown | None = None,
) -> PrecisionAfterLoss:
    """The rows for 0 to `lose` lost runs, or to n − p if that is less.

    `seconds` caps the work on losses, by a fixed model of its cost. The exact inverse may take as
    long again, or three seconds, and past that the design is refused. A known `breakdown` saves
    looking for fatal losses.

    >>> import toricdesign as td
    >>> rows = precision_after_loss(td.model_matrix(td.full_factorial(3, 3), "quadratic"))
    >>> [(row.fatal, round(row.worst_d, 2)) for row in rows]
    [(0, 46.22), (0, 39.58), (0, 30.57), (8, 0.0)]
    """
    estimand, lose = as_estimand(matrix), whole_number("lose", lose, 0)
    X = estimand.X
    units = units or Units.single_runs(X.runs)
    lose = max(min(lose, X.runs - estimand.fewest_runs, len(units) - 1), 0)
    if not estimand.estimable or not estimand.parameters:
        counts = (comb(len(units), lost) for lost in range(lose + 1))
        rows = [PrecisionRow(lost, count, count) for lost, count in enumerate(counts)]
    elif information_seconds(estimand) > max(seconds, _INVERSE_SECONDS):
        raise TooLargeError(f"an exact inverse for {X.parameters:,} parameters would take too long")
    else:
        rows = list(_rows(Information(estimand), units, lose, seed, seconds, breakdown))
    return PrecisionAfterLoss(tuple(rows), estimand.region, units.column, len(rows) <= lose)


def figures_after(information: Information, lost: tuple[int, ...]) -> tuple[float, float, float]:
    """D, A and I after one loss."""
    left, p = information.estimand.X.runs - len(lost), information.estimand.parameters
    total = information.variance_sum(lost)
    if total is None:
        return 0.0, 0.0, inf
    d = d_from_determinant(information.determinant(lost), left, p)
    a, i = as_float(100 * p / (left * total)), as_float(information.mean_variance(lost))
    return _rounded(d), _rounded(a), _rounded(i)


def _rows(
    information: Information,
    units: Units,
    lose: int,
    seed: int,
    seconds: float,
    breakdown: Breakdown | None,
) -> Iterator[PrecisionRow]:
    d, a, i = figures_after(information, ())
    yield PrecisionRow(0, 1, 0, d, d, a, a, i, i, 1.0, worst_groups=units.named(()))
    if not lose:
        return
    scorer, rng, smaller = LossScorer(information, units), np.random.default_rng(seed), None
    for lost in range(1, lose + 1):
        if lost > DEFAULT_LOSE and scorer.spent > 2 * seconds:
            return
        survey, left = Survey(scorer, lost), max(seconds - scorer.spent, 0)
        # Trying every loss is worth most of what is left, since each size costs more than the last.
        if not survey.try_all(left if lost == lose else 0.8 * left):
            share = min(max(seconds - scorer.spent, 0) / (lose + 1 - lost), seconds / 4)
            survey.sample(share / 3, rng)
            breakdown = breakdown or smallest_fatal_loss(information.estimand, units, share / 3)
            if breakdown.value <= lost:
                survey.include(breakdown.units)
            survey.search(smaller, share / 3)
        yield _row(survey, d, a, i)
        smaller = survey


def _rounded(figure: float) -> float:
    """Twelve figures, so that a mean of equal values is equal to them in spite of rounding."""
    return float(f"{figure:.12g}")


def _row(survey: Survey, d: float, a: float, i: float) -> PrecisionRow:
    """The survey's figures, given D, A and I before any loss."""
    information, units = survey.scorer.information, survey.scorer.units
    runs, p = survey.scorer.runs, survey.scorer.parameters
    of_d, of_a, of_i = survey.means
    means = _rounded(d * of_d), _rounded(a * of_a), _rounded(i / of_i) if of_i else inf
    row = PrecisionRow(survey.lost, survey.losses, survey.fatal_found)
    row = replace(row, mean_d=means[0], mean_a=means[1], mean_i=means[2])
    if not survey.complete:
        row = replace(row, exact=False, samples=survey.tried, mean_d_margin=d * survey.margin)
    if row.fatal:
        loss = survey.contenders(0)[0]
        worst = units.runs(loss)
        return replace(row, worst_runs=worst, worst_groups=units.named(loss), inflation_runs=worst)

    def exact_worst(
        measure: int, harm: Callable[[tuple[int, ...]], Fraction | float]
    ) -> tuple[list[int], tuple[int, ...]]:
        """The first of the contenders that does the most harm, as units and as runs."""
        losses = survey.contenders(measure)
        each = survey.scorer.figure_seconds(len(units.runs(losses[0])))
        losses = losses[: int(_TIE_SECONDS / each) + 1]
        survey.scorer.spent += each * (len(losses) + 1)
        loss = max(losses, key=lambda loss: harm(units.runs(loss))) if losses[1:] else losses[0]
        return loss, units.runs(loss)

    loss, for_d = exact_worst(0, lambda s: (runs - len(s)) ** p / information.determinant(s))
    _, for_a = exact_worst(1, lambda s: (runs - len(s)) * (information.variance_sum(s) or 0))
    _, for_i = exact_worst(2, lambda s: information.mean_variance(s) or 0)
    _, inflating = exact_worst(3, information.inflation)
    inflation = information.inflation(inflating)
    if inflating != for_d and information.inflation(for_d) == inflation:
        inflating = for_d  # Of equally bad losses, one is named for both figures.
    return replace(
        row,
        worst_d=figures_after(information, for_d)[0],
        worst_a=figures_after(information, for_a)[1],
        worst_i=figures_after(information, for_i)[2],
        inflation=inflation,
        worst_runs=for_d,
        worst_groups=units.named(loss),
        inflation_runs=inflating,
        weak=information.inflation_exceeds(inflating),
    )
