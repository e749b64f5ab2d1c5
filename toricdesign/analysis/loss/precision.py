"""Precision after loss: how good the rest of a design is when one, two or more runs are lost.

Every loss of a size is tried where the work allows. Otherwise the mean comes from a sample, and the
worst from a search. Doubles find the worst losses, and their figures are then worked out exactly.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import comb, inf, sqrt
from typing import Annotated

import numpy as np

from toricdesign.analysis.estimand import Estimand, unplanned_estimand
from toricdesign.analysis.figures import rounded
from toricdesign.analysis.information import Figures, Information
from toricdesign.analysis.loss.breakdown import Breakdown, smallest_fatal_loss
from toricdesign.analysis.loss.loss_scores import LossScorer
from toricdesign.analysis.loss.units import Units
from toricdesign.analysis.power import Power, Signal, TermTests
from toricdesign.analysis.relative_d import RelativeD
from toricdesign.errors import TooLargeError
from toricdesign.matroid.subsets import all_subsets, random_subsets
from toricdesign.model.matrix import MatrixLike
from toricdesign.runtime import work
from toricdesign.runtime.arguments import whole_number
from toricdesign.runtime.progress import progress
from toricdesign.runtime.results import (
    Hidden,
    Key,
    Named,
    Record,
    Result,
    Runs,
    UnlessEmpty,
    UnlessNone,
)
from toricdesign.runtime.summary import INDICES, RunNumbers, Table

DEFAULT_LOSE = 3
# Caps on work: for a whole table, for the exact inverse, and for breaking a tie exactly.
DEFAULT_SECONDS = 6.0
_INVERSE_SECONDS = 3.0
_TIE_SECONDS = 0.02

# The rows of `LossScorer.harms`.
_MEASURES = 4
_D, _A, _I, _INFLATION = range(_MEASURES)
# How many of the most harmful losses are kept for each measure.
_KEPT = 64
# Harms that agree to this many places may be equal, so they are left in lexicographic order.
_PLACES = 9
_FEWEST_SAMPLES, _MOST_SAMPLES = 30, 100_000
_MOST_SWAP_ROUNDS = 20
_Z = 1.96


@dataclass(frozen=True)
class PrecisionRow(Record):
    """The figures over the `losses` ways to lose `lost` runs, or groups of runs.

    `worst_runs` is a loss with the least D, and `inflation_runs` one with the most inflation. A
    fatal loss has efficiencies of 0, and infinite I and inflation. `mean_i` is the harmonic mean.
    `weak` says that no loss is fatal, but one has an inflation over 100. With random blocks, D per
    run can rise after a loss, so `worst_runs` is then a loss with the most inflation.

    `power` has each term's least power over the losses, or if `power_exact` is false, over those
    that were tried.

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
    worst_runs: Runs[tuple[int, ...]] = ()
    worst_groups: UnlessNone[tuple[str, ...] | None] = None
    inflation_runs: Runs[tuple[int, ...]] = ()
    weak: bool = False
    exact: bool = True
    samples: UnlessNone[int | None] = None
    mean_d_margin: UnlessNone[float | None] = None
    power: UnlessNone[Power | None] = field(default=None, hash=False)

    @property
    def power_exact(self) -> UnlessNone[bool | None]:
        return None if self.power is None else self.power.exact


@dataclass(frozen=True, repr=False)
class PrecisionAfterLoss(Result, wording="precision.summary"):
    """A row of figures for each number of losses from 0. Index it or loop over it for the rows.

    I is the mean variance of a prediction over `region`. With `lose_by`, whole groups are lost.
    Given the whole design's `relative_d`, the table shows D on that scale.

    If `cut_short`, the work ran out before the last row that was asked for, and nothing is known
    of the missing rows. Otherwise a row is missing only where every loss is fatal.
    """

    rows: Hidden[tuple[PrecisionRow, ...]]
    region: str
    lose_by: Hidden[str | None] = None
    cut_short: UnlessEmpty[Annotated[bool, Named("precision_cut_short")]] = False
    relative_d: Hidden[RelativeD | None] = None
    has_random_blocks: Hidden[bool] = False

    def __getitem__(self, lost: int) -> PrecisionRow:
        return self.rows[lost]

    def __iter__(self) -> Iterator[PrecisionRow]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def precision_after_loss(self) -> Key[tuple[PrecisionRow, ...]]:
        return self.rows

    @property
    def first_weak(self) -> PrecisionRow | None:
        return next((row for row in self.rows if row.weak), None)

    @property
    def d_scale(self) -> float:
        """The factor that turns D into the figure that is shown."""
        return 1.0 if self.relative_d is None else self.relative_d.value / self.rows[0].worst_d

    def table(self, numbers: RunNumbers = INDICES) -> Table:
        """The rows for a person."""
        return self._words.table(self, numbers)

    def weakness(self, numbers: RunNumbers = INDICES) -> list[tuple[str, str]]:
        """A labelled fact on the smallest loss that leaves the design weak, if there is one."""
        return self._words.weakness(self, numbers)

    def remarks(self, numbers: RunNumbers = INDICES) -> list[str]:
        """What the table's figures mean, and which of them are not exact."""
        return self._words.remarks(self, numbers)


def precision_after_loss(
    matrix: MatrixLike | Estimand,
    lose: int = DEFAULT_LOSE,
    *,
    seed: int = 0,
    seconds: float = DEFAULT_SECONDS,
    units: Units | None = None,
    breakdown: Breakdown | None = None,
    whole: bool = False,
    signal: Signal | None = None,
) -> PrecisionAfterLoss:
    """The rows for 0 to `lose` lost runs, or to n − p if that is less.

    `seconds` of work are shared among the rows. Each row needs a small sample at least, and if
    those take as long again, the table is cut short, unless it must be `whole`. The exact inverse
    may take `seconds` too, or three seconds, and past that the design is refused. A known
    `breakdown` saves looking for fatal losses. Runs that are in none of the `units` are never lost.
    Given a `signal`, each row has the power to detect it, which may take `seconds` again.

    >>> import toricdesign as td
    >>> rows = precision_after_loss(td.model_matrix(td.full_factorial(3, 3), "quadratic"))
    >>> [(row.fatal, round(row.worst_d, 2)) for row in rows]
    [(0, 46.22), (0, 39.58), (0, 30.57), (8, 0.0)]
    """
    estimand, lose = unplanned_estimand(matrix), whole_number("lose", lose, 0)
    X, information = estimand.X, Information(estimand)
    units = Units.single_runs(X.runs) if units is None else units
    most_units = len(units) - 1 if units.hold_all(X.runs) else len(units)
    lose = max(min(lose, X.runs - estimand.fewest_runs, most_units), 0)
    if not estimand.estimable or not estimand.parameters:
        counts = (comb(len(units), lost) for lost in range(lose + 1))
        rows = [PrecisionRow(lost, count, count) for lost, count in enumerate(counts)]
        rows = with_power(rows, information, units, signal, seconds)
        return PrecisionAfterLoss(tuple(rows), estimand.region, units.column)
    if information.inverse_seconds > max(seconds, _INVERSE_SECONDS):
        raise TooLargeError(f"an exact inverse for {X.parameters:,} parameters would take too long")
    work.expect(information.inverse_seconds)
    d, a, i = before = information.figures()
    rows = [PrecisionRow(0, 1, 0, d, d, a, a, i, i, 1.0, worst_groups=units.named(()))]
    with work.capped(inf) as meter:
        for survey in _surveys(information, units, lose, seed, seconds, breakdown, meter):
            rows.append(_row(survey, before))
            if not whole and survey.lost >= DEFAULT_LOSE and meter.spent > 2 * seconds:
                break
    return PrecisionAfterLoss(
        tuple(with_power(rows, information, units, signal, seconds)),
        estimand.region,
        units.column,
        cut_short=len(rows) <= lose,
        has_random_blocks=estimand.random_blocks is not None,
    )


def with_power(
    rows: list[PrecisionRow],
    information: Information,
    units: Units,
    signal: Signal | None,
    seconds: float,
) -> list[PrecisionRow]:
    """The rows with their least powers. Those of a sampled row rest on the worst losses found."""
    if signal is None:
        return rows
    tests, share = TermTests(information, signal), seconds / max(len(rows) - 1, 1)

    def least(row: PrecisionRow) -> Power:
        suspects = dict.fromkeys([row.worst_runs, row.inflation_runs])
        return tests.least_power(row.lost, units, suspects=suspects, seconds=share)

    return [replace(row, power=least(row)) for row in rows]


def _surveys(
    information: Information,
    units: Units,
    lose: int,
    seed: int,
    seconds: float,
    breakdown: Breakdown | None,
    meter: work.Meter,
) -> Iterator["_Survey"]:
    """A survey of the losses of each size from 1, with a share of what `meter` has left."""
    if not lose:
        return
    scorer, rng, smaller = LossScorer(information, units), np.random.default_rng(seed), None
    for lost in range(1, lose + 1):
        survey, left = _Survey(scorer, lost, meter), max(seconds - meter.spent, 0)
        # Trying every loss is worth most of what is left, since each size costs more than the last.
        if not survey.try_all(left if lost == lose else 0.8 * left):
            share = min(max(seconds - meter.spent, 0) / (lose + 1 - lost), seconds / 4)
            survey.sample(share / 3, rng)
            if breakdown is None and units.hold_all(information.runs):
                breakdown = smallest_fatal_loss(information.estimand, units, share / 3)
            if breakdown is not None and breakdown.value <= lost:
                survey.include(breakdown.units)
            survey.search(smaller, share / 3)
        yield survey
        smaller = survey


def _row(survey: "_Survey", before: Figures) -> PrecisionRow:
    """The survey's figures, given those before any loss."""
    information, units = survey.scorer.information, survey.scorer.units
    of_d, of_a, of_i = survey.means
    row = PrecisionRow(
        survey.lost,
        survey.losses,
        survey.fatal_found,
        mean_d=rounded(before.d * of_d),
        mean_a=rounded(before.a * of_a),
        mean_i=rounded(before.i / of_i) if of_i else inf,
    )
    if not survey.complete:
        margin = before.d * survey.margin
        row = replace(row, exact=False, samples=survey.tried, mean_d_margin=margin)
    if row.fatal:
        loss = survey.contenders(_D)[0]
        worst = units.runs(loss)
        return replace(row, worst_runs=worst, worst_groups=units.named(loss), inflation_runs=worst)

    runs, p = information.runs, information.parameters
    loss = survey.worst(_D, lambda s: (runs - len(s)) ** p / information.determinant(s))
    for_a = survey.worst(_A, lambda s: (runs - len(s)) * (information.variance_sum(s) or 0))
    for_i = survey.worst(_I, lambda s: information.mean_variance(s) or 0)
    most_inflating = survey.worst(_INFLATION, information.inflation)
    for_d, inflating = units.runs(loss), units.runs(most_inflating)
    inflation = information.inflation(inflating)
    if inflating != for_d and information.inflation(for_d) == inflation:
        inflating = for_d  # Of equally bad losses, one is named for both figures.
    if information.estimand.random_blocks is not None and inflating != for_d:
        loss = most_inflating
    return replace(
        row,
        worst_d=information.figures(for_d).d,
        worst_a=information.figures(units.runs(for_a)).a,
        worst_i=information.figures(units.runs(for_i)).i,
        inflation=inflation,
        worst_runs=units.runs(loss),
        worst_groups=units.named(loss),
        inflation_runs=inflating,
        weak=information.inflation_exceeds(inflating),
    )


class _Survey:
    """What has been seen of the losses of `lost` units.

    `tried` losses stand behind the mean. They are all that there are if `complete`, and otherwise
    a uniform sample, after which a search looks for worse ones. Each step reads the `meter`
    between batches, and so never throws away losses that it has scored.
    """

    def __init__(self, scorer: LossScorer, lost: int, meter: work.Meter) -> None:
        self.scorer, self.lost, self.meter = scorer, lost, meter
        self.losses = comb(len(scorer.units), lost)
        self.tried = 0
        self.complete = False
        self._sums, self._sum_of_squares = np.zeros(3), 0.0
        self._fatal_seen: list[np.ndarray] = []
        # For each measure, the most harmful losses, the worst first, and their harm.
        self._worst = [np.empty((0, lost), np.int64)] * _MEASURES
        self._harm = [np.empty(0)] * _MEASURES

    @property
    def means(self) -> list[float]:
        """The means of D, A and 1/I after a loss, each as a share of its value before."""
        return (self._sums / self.tried).tolist()

    @property
    def margin(self) -> float:
        """Half the width of a 95% interval for the first of the `means`, if they were sampled."""
        variance = self._sum_of_squares / self.tried - self.means[0] ** 2
        return _Z * sqrt(max(variance, 0) / self.tried)

    @property
    def fatal_found(self) -> int:
        """How many different fatal losses were met."""
        if self.complete or not self._fatal_seen:
            return sum(map(len, self._fatal_seen))
        return len(np.unique(np.vstack(self._fatal_seen), axis=0))

    def contenders(self, measure: int) -> list[list[int]]:
        """The losses that doubles cannot tell from the worst, in lexicographic order."""
        harm = self._harm[measure]
        return sorted(self._worst[measure][harm >= harm[0] - 10.0 ** (1 - _PLACES)].tolist())

    def worst(self, measure: int, harm: Callable[[tuple[int, ...]], Fraction | float]) -> list[int]:
        """The first of the contenders whose runs do the most `harm`, which is exact."""
        losses, units = self.contenders(measure), self.scorer.units
        each = self.scorer.figure_seconds(len(units.runs(losses[0])))
        losses = losses[: int(_TIE_SECONDS / each) + 1]
        work.charge(each * (len(losses) + 1))
        return max(losses, key=lambda loss: harm(units.runs(loss))) if losses[1:] else losses[0]

    def try_all(self, seconds: float) -> bool:
        """Try every loss, unless that turns out to take more than `seconds`."""
        scorer, limit = self.scorer, self.meter.spent + seconds
        if self.losses > seconds / scorer.seconds_each(self.lost):
            return False
        with progress(f"trying each loss of {self.lost}", self.losses) as advance:
            for batch in all_subsets(len(scorer.units), self.lost, scorer.batch(self.lost)):
                if self.meter.spent > limit:
                    return False
                self._count(batch)
                advance(len(batch))
        self.complete = True
        return True

    def sample(self, seconds: float, rng: np.random.Generator) -> None:
        """Base the mean on random losses, as many as `seconds` allow."""
        scorer, limit = self.scorer, self.meter.spent + seconds
        self.tried = 0
        self._sums, self._sum_of_squares = np.zeros(3), 0.0
        while self.tried < (_MOST_SAMPLES if self.meter.spent < limit else _FEWEST_SAMPLES):
            draws = min(max(self.tried, _FEWEST_SAMPLES), scorer.batch(self.lost))
            draws = min(draws, _MOST_SAMPLES - self.tried)
            self._count(np.sort(random_subsets(len(scorer.units), self.lost, draws, rng)))

    def search(self, smaller: "_Survey | None", seconds: float) -> None:
        """Add a unit to each of the worst smaller losses, then swap units while that does harm."""
        start = self.meter.spent
        if smaller is not None:
            self._extend(smaller._leaders(_KEPT), start + seconds / 2)
        for _ in range(_MOST_SWAP_ROUNDS):
            before = [harm[0] for harm in self._harm]
            shorter = (np.delete(loss, j) for loss in self._leaders(1) for j in range(self.lost))
            if np.isinf(before[0]) or self.meter.spent > start + seconds:
                return
            self._extend(shorter, start + seconds)
            if before == [harm[0] for harm in self._harm]:
                return

    def include(self, units: Iterable[int]) -> None:
        """Try a loss that holds these units, such as one known to be fatal."""
        chosen = set(units)
        others = (unit for unit in range(len(self.scorer.units)) if unit not in chosen)
        loss = [*chosen, *(next(others) for _ in range(self.lost - len(chosen)))]
        self._score(np.array([sorted(loss)]))

    def _leaders(self, count: int) -> list[np.ndarray]:
        """Up to `count` losses for each measure, the measures taking turns, without repeats."""
        turns = (worst[i] for i in range(count) for worst in self._worst if i < len(worst))
        return [np.array(loss) for loss in dict.fromkeys(map(tuple, turns))]

    def _extend(self, bases: Iterable[np.ndarray], limit: float) -> None:
        """Try each base with each further unit, those of high leverage first, up to the limit."""
        scorer = self.scorer
        by_leverage = np.argsort(-scorer.leverages.round(_PLACES), kind="stable")
        step = scorer.batch(self.lost)
        for base in bases:
            added = by_leverage[~np.isin(by_leverage, base)]
            for part in (added[start : start + step] for start in range(0, len(added), step)):
                losses = np.column_stack([np.tile(base, (len(part), 1)), part])
                self._score(np.sort(losses, axis=1))
                if self.meter.spent > limit:
                    return

    def _count(self, losses: np.ndarray) -> None:
        shares = np.exp(-self._score(losses)[:3])
        self.tried += len(losses)
        self._sums += shares.sum(axis=1)
        self._sum_of_squares += float((shares[0] ** 2).sum())

    def _score(self, losses: np.ndarray) -> np.ndarray:
        harm = self.scorer.harms(losses)
        if (fatal := np.isinf(harm[0])).any():
            self._fatal_seen.append(losses[fatal].astype(np.int32))
        for measure, values in enumerate(harm.round(_PLACES)):
            self._keep_worst(measure, losses, values)
        return harm

    def _keep_worst(self, measure: int, losses: np.ndarray, harm: np.ndarray) -> None:
        kept = self._harm[measure]
        rising = np.flatnonzero(harm > (kept[-1] if len(kept) == _KEPT else -np.inf))
        if not len(rising):
            return
        rising = rising[np.argsort(-harm[rising], kind="stable")[:_KEPT]]
        pool = np.vstack([self._worst[measure], losses[rising]])
        pool, first = np.unique(pool, axis=0, return_index=True)
        values = np.concatenate([kept, harm[rising]])[first]
        order = np.argsort(-values, kind="stable")[:_KEPT]
        self._worst[measure], self._harm[measure] = pool[order], values[order]
