"""D, A and I after a loss, for a request that is not plain.

Its runs have places, or some of them cannot be lost, or it demands degrees of freedom. The values
are as in `precision.py`. The search is the annealing of `kernels/placed_walk.py`.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from math import comb, exp, inf, log, sqrt
from typing import TYPE_CHECKING

import numpy as np

from toricdesign.analysis.degrees_of_freedom import degrees_of_freedom
from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.figures import logarithm
from toricdesign.analysis.information import Information
from toricdesign.analysis.orthonormal import OrthonormalBasis
from toricdesign.errors import InputError, TooLargeError
from toricdesign.runtime import prices
from toricdesign.runtime.work import affordable, cost
from toricdesign.selection.criteria.precision import AfterLoss, affordable_loss
from toricdesign.selection.criteria.protocol import Effort, Found, Judge
from toricdesign.selection.position import Position
from toricdesign.selection.problem import Problem
from toricdesign.selection.request import Goal
from toricdesign.selection.seating import Seating

if TYPE_CHECKING:
    from toricdesign.selection.kernels.placed_walk import Schedule, Scoring

# With more losses than this, the search steers by losses of fewer runs or blocks.
_MOST_LOSSES = 5000
_MOST_TO_SURVIVE = 200_000
_GREATEST_RATIO = Fraction(10_000)
# The temperature at which each chain starts a stretch. The best chains come first.
_HEAT = (0.25, 0.5, 0.5, 0.8, 0.8, 1.2, 0.6, 1.0)
_COLD = 0.07
# A stretch may grow until it tries this many moves for each run, or takes this many core-seconds.
_MOVES_PER_RUN, _LONGEST_STRETCH = 4000, 1.5
# Among more candidates than this for a position, most swaps change one factor only.
_MANY_CHOICES = 64
# The chains count their patience in steps, and this is the work of one.
_STEP_SECONDS = 1e-5


class PlacedCriterion(AfterLoss):
    def __init__(self, problem: Problem, goal: Goal, seed: int) -> None:
        super().__init__(problem, goal, seed)
        request, n = problem.request, problem.n
        self.terms, self.units = request.terms(problem.offered), request.units_at_risk(n)
        self.seating = _seating(problem)
        self._first = self._random_fraction()
        # What this says of the blocks holds for every fraction, since they go with the positions.
        self._blocks = Information(_for_steering(request.estimand(self.terms, self._first)))
        self._columns = self._blocks.estimand.nuisance + self.terms.parameters
        spare = len(self.units) if request.lose_by else max(n - self._columns, 0)
        self.lose = min(goal.lose or 0, len(self.units), spare)
        self.steered_lose = affordable_loss(len(self.units), self.lose, _MOST_LOSSES)
        if goal.criterion != "D":
            self.moments = (
                self.terms.unit_variances if goal.criterion == "A" else self.terms.moments
            )
        self.effort = self._effort()

    def _effort(self) -> Effort:
        """The patience grows with the number of bits that it takes to write down a fraction."""
        choices = len(self.seating.offered) + 1
        bits = (self.problem.n - self.seating.pinned) * log(choices, 2)
        is_hard = self.lose or self.problem.survive or len(self._demanded_points)
        seconds = (2e-6 if is_hard else 1.4e-7) * bits**3
        patience = affordable(min(seconds, 4) + 0.005, _STEP_SECONDS)
        return Effort(
            seconds=16.0 if is_hard else 5.4,
            patience=patience,
            patience_before_proof=patience // 4,
            proof_seconds=8.0 if is_hard else 0.03,
        )

    def _random_fraction(self) -> np.ndarray:
        fraction = self.seating.random_fraction(np.random.default_rng(self.seed))
        if fraction is None:
            raise InputError(
                "the search found no way to fill every block, plot or unit with candidates that"
                " may stand there. Try --replicates, or keep and exclude fewer runs"
            )
        return fraction

    def first_fraction(self) -> np.ndarray:
        """The start, or else a random fraction. It fills the places, but may lack rank."""
        return self._first if self.problem.start is None else np.array(self.problem.start)

    @cached_property
    def floor(self) -> float:
        least, n, p = self.problem.request.min_d_efficiency, self.problem.n, self.terms.parameters
        if not least:
            return -inf
        # The points of all the candidates together have this many times the identity as their C.
        whole = self.problem.offered.runs / n
        return p * log(whole * n * least / 100) - logarithm(self._all.determinant()) - 1e-8

    def admits(self, fraction: tuple[int, ...]) -> bool:
        request = self.problem.request
        information = Information(request.estimand(self.terms, fraction))
        if not information.estimand.estimable:
            return False
        least = self.problem.least_information(information.parameters)
        if least and information.determinant() < least:
            return False
        if request.pure_error or request.lack_of_fit:
            has = degrees_of_freedom(information.estimand)
            if has.pure_error < request.pure_error or has.lack_of_fit < request.lack_of_fit:
                return False
        return not (self.problem.survive and information.fatal(self._to_survive).any())

    @cached_property
    def _all(self) -> Information:
        return Information(self.terms)

    def _losses(self, lost: int) -> np.ndarray:
        """The runs of each loss of `lost` units, padded with −1. With 0 there are no losses."""
        if not lost:
            return np.zeros((0, 1), np.int64)
        chosen = np.array(list(combinations(range(len(self.units)), lost)))
        return self.units.members[chosen].reshape(len(chosen), -1)

    def _effective(self, losses: np.ndarray) -> np.ndarray:
        """The same losses without the runs that change nothing, and with the padding last."""
        return -np.sort(-(self._blocks.effective(losses) if len(losses) else losses), axis=1)

    @cached_property
    def _to_survive(self) -> np.ndarray:
        lost = min(self.problem.survive, len(self.units))
        if comb(len(self.units), lost) > _MOST_TO_SURVIVE and not self.problem.request.force:
            raise TooLargeError(
                f"there are too many ways to lose {lost} of {len(self.units):,} to check them at"
                f" every step. Ask to survive fewer, or try --lose {lost} alone, or use --force"
            )
        return self._effective(self._losses(lost))

    @cached_property
    def _demanded_points(self) -> np.ndarray:
        """A number for each candidate's point, if degrees of freedom are demanded."""
        request, offered = self.problem.request, self.problem.offered
        if not (request.pure_error or request.lack_of_fit):
            return np.zeros(0, np.int64)
        if offered.design is not None:
            return _numbered(offered.design.codes())
        numbers: dict[tuple[object, ...], int] = {}
        return np.array([numbers.setdefault(tuple(row), len(numbers)) for row in offered.array])

    @cached_property
    def _scoring(self) -> "Scoring":
        from toricdesign.selection.kernels.placed_walk import Scoring

        request, n, q = self.problem.request, self.problem.n, self.terms.nuisance
        points = self._all.floats.rows[:, q:] * sqrt(self.problem.offered.runs / n)
        weights = np.zeros(0)
        if self.moments is not None:  # Turn the points so that W is diagonal.
            weights, directions = np.linalg.eigh(self._all.floats.form(self.moments)[q:, q:])
            points, weights = points @ directions, np.abs(weights)
        within = np.eye(n)
        if self._blocks.eliminated:
            basis = OrthonormalBasis(self._blocks.rows[:, : self._blocks.eliminated]).rows[:n]
            within -= basis @ basis.T
        whole = self._losses(self.steered_lose)
        lost, survived = self._effective(whole), self._to_survive
        losses = np.full((len(lost) + len(survived), max(lost.shape[1], survived.shape[1])), -1)
        losses[: len(lost), : lost.shape[1]] = lost
        losses[len(lost) :, : survived.shape[1]] = survived
        # D and A are per run that is left, which matters if the blocks differ in size.
        left = np.maximum(n - (whole >= 0).sum(axis=1), 1)
        power = {"D": points.shape[1], "A": 1, "I": 0}[self.goal.criterion]
        scales = (left.min(initial=n) / left) ** power
        if self.moments is None:
            scales /= [np.linalg.det(within[np.ix_(s[s >= 0], s[s >= 0])]) for s in lost]
        in_blocks = request.places is not None and request.places.are_blocks
        return Scoring(
            np.ascontiguousarray(points),
            within,
            weights,
            losses,
            (losses >= 0).sum(axis=1),
            scales,
            self.floor,
            self._demanded_points,
            self.seating.place if in_blocks else np.zeros(n, np.int64),
            self._columns + request.lack_of_fit if request.lack_of_fit else 0,
            n - request.pure_error,
        )

    @cached_property
    def _schedule(self) -> "Schedule":
        """The prices of the kernel's steps. Large moves get about a third of the work."""
        from toricdesign.selection.kernels.placed_walk import Schedule

        scoring, n, p = self._scoring, self.problem.n, self.terms.parameters
        sizes, traced = scoring.sizes, len(scoring.weights)
        weighing = 45 + p * p // 6
        losses = int((8 + sizes**2 * (sizes + 12 + traced) // 6).sum())
        judging = 40 + n * (p + 20) // 6 + losses + (n * n // 3 if len(scoring.point) else 0)
        shifting = (n * (n + p + 60) + p * (p + 30)) // 6
        refitting = 200 + (n + p) * (n + p + 40) * p // 6
        has_settings = len(self.seating.first) > 2
        large = max(512 * weighing // (refitting + judging), 2) if has_settings else 0
        return Schedule(0, 1.0, 1.0, large, weighing, judging, shifting, refitting)

    def judge(self, round_number: int, chain: int, seconds: float) -> "_PlacedJudge":
        """Each stretch is one cooling. A large problem needs long ones, which come with time."""
        problem, schedule, p = self.problem, self._schedule, self.terms.parameters
        move = cost(schedule.weighing + schedule.judging // 4, prices.SWAP_OPERATION)
        longest = min(_LONGEST_STRETCH, (problem.request.time_limit or inf) / 30)
        moves = problem.n * min(160 * 2 ** min(round_number, 10), _MOVES_PER_RUN)
        seconds = min(moves * move, max(longest, seconds))
        # A move changes log det C by about √p/n, and the log of a trace by less. What is left after
        # the loss of a block changes by more.
        unit = sqrt(p) / problem.n * (1 if self.moments is None else 2 / p)
        unit *= 1.4 if self.lose and problem.request.lose_by else 1
        is_free = self.seating.pinned < problem.n
        return _PlacedJudge(
            candidates=problem.candidates,
            n=problem.n,
            # The walk has no pool. It is given `lines` if this is less than all the candidates.
            pool=0 if self._has_many_choices else len(problem.candidates.allowed),
            seconds=seconds,
            seating=self.seating,
            scoring=self._scoring,
            schedule=schedule._replace(
                operations=affordable(seconds, prices.SWAP_OPERATION) if is_free else 0,
                hot=unit * _HEAT[chain % len(_HEAT)],
                cold=unit * _COLD,
            ),
            average=self.goal.average,
            sharpness=2 + (round_number + chain) % 3 + (self.moments is not None),
            fallback=self._first,
        )

    @cached_property
    def _has_many_choices(self) -> bool:
        return bool(np.diff(self.seating.first).max() > _MANY_CHOICES)


def _for_steering(estimand: Estimand) -> Estimand:
    """The same, with a variance ratio at which doubles still tell a whole-plot term from none."""
    blocks = estimand.random_blocks
    if blocks is None:
        return estimand
    return estimand.with_random_blocks(blocks.of_runs, min(blocks.variance_ratio, _GREATEST_RATIO))


def _numbered(rows: np.ndarray) -> np.ndarray:
    """Equal rows get equal numbers."""
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def _seating(problem: Problem) -> Seating:
    places, runs, kept = problem.request.places, problem.offered.runs, np.array(problem.keep, int)
    everyone = np.arange(runs)
    place, given, setting = np.zeros(problem.n, np.int64), np.full(1, -1), np.zeros(runs, np.int64)
    pinned, rest, treatment = len(kept), everyone, everyone
    if places is not None:
        place, (setting, given) = np.array(places.of_runs), places.settings(problem.offered)
        pinned = problem.done if places.are_blocks else len(kept)
        treatment = places.treatments(problem.offered)
        if places.constant and (design := problem.offered.design) is not None:
            rest = _numbered(
                design.codes() * [name not in places.constant for name in design.names]
            )
    given = given.copy()
    given[place[:pinned]] = setting[kept[:pinned]]
    offered = np.union1d(problem.candidates.allowed, kept[pinned:])
    offered = offered[np.lexsort((rest[offered], setting[offered]))]
    first = np.searchsorted(setting[offered], np.arange(max(setting.max(), given.max()) + 2))
    setting = np.ascontiguousarray(setting)
    return Seating(
        place, given, pinned, kept, setting, rest, offered, first, treatment, problem.replicates
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _PlacedJudge(Judge):
    seating: Seating
    scoring: "Scoring"
    schedule: "Schedule"
    average: bool
    sharpness: int
    fallback: np.ndarray  # a fraction that fills every place
    prefers_neighbours = True
    meets_demands = True

    def random_start(self, rng: np.random.Generator) -> np.ndarray:
        fraction = self.seating.random_fraction(rng)
        return self.fallback if fraction is None else fraction

    def value(self, fraction: np.ndarray, seed: int, stop: np.ndarray) -> Found:
        """A fraction that does not meet the demands has a value of −infinity."""
        standing = replace(self, schedule=self.schedule._replace(operations=0))
        position = self.candidates.position(fraction, fraction[:0])
        met, _ = standing.walk(position, np.random.default_rng(seed), stop)
        return met[0] if met else Found(-inf, -inf, tuple(fraction.tolist()))

    def walk(
        self, position: Position, rng: np.random.Generator, stop: np.ndarray
    ) -> tuple[list[Found], float]:
        from toricdesign.selection.kernels.placed_precision import empty_fit, empty_shift
        from toricdesign.selection.kernels.placed_walk import anneal
        from toricdesign.selection.kernels.swap_precision import Aim

        scoring, seating, fraction = self.scoring, self.seating, position.fraction
        (runs, p), n, by_trace = scoring.points.shape, self.n, bool(len(scoring.weights))
        spare = np.bincount(fraction, minlength=runs) - np.bincount(seating.kept, minlength=runs)
        room = np.zeros(runs, np.int64)
        room[seating.treatment[seating.offered]] = 2 * n if seating.replicates else 1
        room -= np.bincount(seating.treatment[fraction], minlength=runs)
        best = fraction.copy()
        fatal, log_quality, log_determinant = anneal(
            scoring,
            Aim(0, by_trace, self.average, self.sharpness),
            seating,
            position.lines,
            self.schedule,
            empty_fit(n, p),
            empty_fit(n, p),
            empty_shift(n, p),
            np.zeros(len(scoring.scales)),
            spare,
            room,
            rng.integers(1 << 62, size=1),
            fraction,
            fraction.copy(),
            best,
            stop,
        )
        position.counters[0] += affordable(self.seconds, _STEP_SECONDS) + 1
        if fatal < 0:
            return [], self.seconds
        fraction[:] = best  # The chain goes on from there.
        value = -fatal or exp(round(log_quality, 8) / (1 if by_trace else p))
        return [Found(value, round(log_determinant, 8), tuple(best.tolist()))], self.seconds
