"""Before the experiment: how many runs the design can lose, and which matter most."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import comb
from typing import Annotated, Any

from toricdesign.analysis.aliasing.alias_matrix import Aliasing, aliasing_of
from toricdesign.analysis.degrees_of_freedom import DegreesOfFreedom, degrees_of_freedom
from toricdesign.analysis.estimand import ColumnNames, Estimand, VarianceRatio, as_estimand
from toricdesign.analysis.loss import critical
from toricdesign.analysis.loss.breakdown import Breakdown, smallest_fatal_loss
from toricdesign.analysis.loss.precision import (
    DEFAULT_LOSE,
    PrecisionAfterLoss,
    precision_after_loss,
)
from toricdesign.analysis.loss.survivors import Survivors, survival_chance, survivors_of
from toricdesign.analysis.loss.units import planned_lose_by, units_of
from toricdesign.analysis.model_result import ModelResult
from toricdesign.analysis.plots import BlockedResult
from toricdesign.analysis.power import Signal
from toricdesign.analysis.relative_d import mixture_relative_d
from toricdesign.analysis.shares import Share
from toricdesign.design.numbers import exact_number
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid import limits
from toricdesign.matroid.counting import bases
from toricdesign.model.labelling import shows_labels
from toricdesign.model.matrix import MatrixLike, ModelMatrix, coding_of
from toricdesign.runtime import work
from toricdesign.runtime.arguments import (
    as_tuple,
    flag,
    optional_count,
    optional_flag,
    shown,
    whole_number,
)
from toricdesign.runtime.checkpoint import resumable
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.results import (
    Hidden,
    Inline,
    Key,
    Named,
    Runs,
    UnlessEmpty,
    UnlessNone,
    Written,
)
from toricdesign.runtime.summary import INDICES, RunNumbers, Table
from toricdesign.runtime.workers import Executor, Workers

# A number from 0 to 1, or text such as "5%".
Probability = float | Fraction | str
FAILURE_PROBABILITIES = (0.01, 0.05, 0.1, 0.2)

# Caps on the steps that nobody insisted on, in core-seconds.
_IMPORTANCE_SECONDS = 20
_BREAKDOWN_SECONDS = 4
_PRECISION_SECONDS = 6
_INSISTING_PRECISION_SECONDS = 600

_FLOATS = Written(lambda numbers: map(float, numbers))  # They may hold radicals.


def _rows_by(key: str) -> Written:
    """The JSON of a dict of shares: a list of them, each with its key under this name."""
    return Written(lambda shares: [{key: k, **share.to_dict()} for k, share in shares.items()])


@dataclass(frozen=True, repr=False)
class LossProfile(BlockedResult, ModelResult, wording="loss_profile.summary"):
    """What losing runs would do to a design.

    `estimable_after_loss[k]` counts the ways to lose k runs that leave the model estimable, and
    `shares[k]` is their share. Losing `worst_runs` makes it inestimable, and no smaller set does
    if `breakdown_exact`. `survival[q]` is the chance that it stays estimable when each run fails on
    its own with probability q. `importance[i]` is the share of saturated subsets that hold run i.
    `precision_after_loss[k]` says how good the rest is after k losses; it is None if too slow.

    Unless `exact`, there are no counts, and `shares`, at some k, and `survival` come from up to
    `samples` random losses each. Where `importance` is too slow to count, there is `leverage`.

    With `lose_by`, k and `breakdown` count whole groups, and `worst_groups` names a worst loss.
    The `power` in each row is that to detect `effect`, at the level `alpha`.
    """

    runs: Hidden[int]
    parameters: Hidden[int]
    estimable_after_loss: tuple[int, ...] | None
    shares: Annotated[dict[int, Share], Named("profile"), _rows_by("lost")]
    survival: Annotated[dict[Fraction, Share], _rows_by("failure_probability")]
    _breakdown: Inline[Breakdown] = field(compare=False)
    essential: Runs[tuple[int, ...]] = ()
    importance: tuple[Fraction, ...] | None = None
    leverage: Annotated[tuple[Fraction, ...] | None, _FLOATS] = None
    samples: Hidden[int | None] = None
    precision_after_loss: Hidden[PrecisionAfterLoss | None] = None
    nuisance: Hidden[tuple[str, ...]] = ()
    # Whether each group that may be lost has an effect of its own that must be estimated.
    _groups_are_judged: bool = False
    X: Hidden[ModelMatrix | None] = field(default=None, compare=False)
    effect: UnlessNone[float | None] = None
    alpha: UnlessNone[float | None] = None
    _estimand: Estimand | None = field(default=None, compare=False)

    @property
    def warnings(self) -> UnlessEmpty[tuple[str, ...]]:
        """Why the figures of precision may mislead, if they may."""
        return self._plot_warnings

    @property
    def pure_error_df(self) -> Key[int | None]:
        """The degrees of freedom that repeated points give, before any loss."""
        return None if self._freedom is None else self._freedom.pure_error

    @property
    def lack_of_fit_df(self) -> Key[int | None]:
        """The degrees of freedom with which to test the model, before any loss."""
        return None if self._freedom is None else self._freedom.lack_of_fit

    @property
    def max_alias(self) -> Key[float | None]:
        """The most that a main effect takes up of a two-factor interaction outside the model."""
        return None if self._aliasing is None else self._aliasing.max_alias

    @cached_property
    def _freedom(self) -> DegreesOfFreedom | None:
        return None if self._estimand is None else degrees_of_freedom(self._estimand)

    @cached_property
    def _aliasing(self) -> Aliasing | None:
        return None if self._estimand is None else aliasing_of(self._estimand)

    @property
    def exact(self) -> bool:
        return self.estimable_after_loss is not None

    @property
    def profile(self) -> dict[int, Share]:
        return self.shares

    @property
    def profile_exact(self) -> Key[bool]:
        return self.exact

    @property
    def breakdown(self) -> int:
        """The fewest lost runs that can make the model inestimable. 0 if it is so already."""
        return self._breakdown.value

    @property
    def breakdown_exact(self) -> bool:
        return self._breakdown.exact

    @property
    def safe_losses(self) -> int:
        """Any loss of this size is proved to be survived."""
        return max(self._breakdown.at_least - 1, 0)

    @property
    def worst_runs(self) -> tuple[int, ...]:
        return self._breakdown.runs

    @property
    def worst_groups(self) -> tuple[str, ...] | None:
        return self._breakdown.groups

    @property
    def lose_by(self) -> str | None:
        return self._breakdown.lose_by

    @property
    def units(self) -> int:
        """How many runs there are to lose, or with `lose_by`, how many groups."""
        return len(self._breakdown.lost_as)

    @property
    def unit(self) -> str:
        """What is lost at one time."""
        return "run" if self.lose_by is None else "group"

    @property
    def region(self) -> str | None:
        """What the variance of a prediction is averaged over."""
        return None if self.precision_after_loss is None else self.precision_after_loss.region

    @property
    def _precision_keys(self) -> Inline[PrecisionAfterLoss | dict[str, None]]:
        return self.precision_after_loss or {"precision_after_loss": None}

    def noun(self, count: int) -> str:
        """What `count` runs or groups are called, without the number."""
        return self._words.noun(self, whole_number("count", count, 0))

    def headline(self) -> str:
        """The breakdown number in words."""
        return self._breakdown.summary().headline

    def loss_table(self) -> Table:
        """The profile, with the losses that are all safe in one line."""
        return self._words.loss_table(self)

    def importance_table(self, numbers: RunNumbers = INDICES) -> Table:
        """The runs in groups of equal importance, or else leverage, the highest first."""
        return self._words.importance_table(self, numbers)

    def survival_table(self) -> Table:
        """The chance of staying estimable, for each probability of failure."""
        return self._words.survival_table(self)


@shows_labels
def loss_profile(
    matrix: MatrixLike,
    *,
    lose: int = DEFAULT_LOSE,
    nuisance: ColumnNames = None,
    random: str | None = None,
    variance_ratio: VarianceRatio = None,
    lose_by: str | None = None,
    effect: float | None = None,
    alpha: float | None = None,
    failure_probability: Probability | Iterable[Probability] = FAILURE_PROBABILITIES,
    exact: bool | None = None,
    samples: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    force: bool = False,
) -> LossProfile:
    """The loss profile, breakdown number, precision after loss, and importance of each run.

    Precision is given after up to `lose` losses. The default goes on to the number that the
    design's plan was made to survive. The terms of the `nuisance` columns need not be estimated.
    With `lose_by`, the runs that share a value of that column are lost together.
    `failure_probability` is one probability or several. As in `robustness`, the profile is counted
    where that takes seconds and otherwise estimated; `exact` insists on one or the other.

    `random` names a column of random blocks, whose variance is `variance_ratio` times that of a
    run, or 1. Power is for an `effect` of 2 standard deviations at an `alpha` of 0.05, unless they
    are given. A plan supplies each of these, and `lose_by="run"` overrules its loss of blocks.

    >>> import toricdesign as td
    >>> profile = loss_profile(td.full_factorial(2, 3), failure_probability=0.1)
    >>> profile.estimable_after_loss, profile.breakdown, profile.importance[0]
    ((1, 6, 12), 2, Fraction(2, 3))
    >>> print(*profile.survival.values(), profile.precision_after_loss[1].inflation)
    96.45% 3.0
    """
    estimand = as_estimand(matrix, nuisance, random, variance_ratio)
    X, lose = estimand.X, whole_number("lose", lose, 0)
    if lose == DEFAULT_LOSE and X.plan is not None:
        lose = max(lose, X.plan.lose or 0)
    lose_by = planned_lose_by(X, lose_by)
    units, chances = units_of(X, lose_by), _probabilities(failure_probability)
    signal = planned_signal(X, effect, alpha)
    exact, force = optional_flag("exact", exact), flag("force", force)
    samples, seed = optional_count("samples", samples), whole_number("seed", seed, 0)
    workers = Workers(jobs, executor)
    if exact:
        limits.check_rows(X.runs, force)
    if not X.parameters:
        raise InputError("the matrix is zero, so there is nothing to estimate")
    critical.check_elimination(X.array, force)
    if not estimand.estimable:
        counts = [0] * min(X.runs - X.parameters + 1, len(units))
        profile = _from_counts(estimand, counts, smallest_fatal_loss(estimand, units), chances)
        return _with_precision(profile, estimand, lose, signal, seed, force)

    survivors = survivors_of(estimand, units, samples, seed, workers, force)
    by_rank = critical.rank_decides(estimand, units)
    with resumable(checkpoint if by_rank else None, "robustness", X.array):
        # Importance is the larger job, so where it is insisted on, its refusal should come first.
        importance = _importance(X, workers, force) if by_rank and exact else None
        counted = None if exact is False else _counted(survivors, chances, bool(exact))
        if by_rank and counted and not exact:
            importance = _importance_if_quick(X, workers, force)
    profile = counted or _estimated(survivors, chances)
    profile = replace(
        profile,
        essential=critical.essential_to(estimand) if profile.breakdown == 1 else (),
        importance=importance,
        leverage=critical.leverages(estimand) if by_rank and not importance else None,
        _groups_are_judged=_groups_are_judged(estimand, lose_by),
    )
    return _with_precision(profile, estimand, lose, signal, seed, force)


def planned_signal(X: ModelMatrix, effect: float | None, alpha: float | None) -> Signal:
    """The effect and the level that were given, or else the plan's, or else the usual ones."""
    if X.plan is not None:
        effect = X.plan.effect if effect is None else effect
        alpha = X.plan.alpha if alpha is None else alpha
    return Signal.checked(effect, alpha)


def _counted(survivors: Survivors, chances: list[Fraction], insist: bool) -> LossProfile | None:
    if (counts := survivors.counts(insist)) is None:
        return None
    estimand, worst = survivors.estimand, survivors.smallest_fatal
    breakdown = Breakdown.of(estimand, survivors.units, worst, len(worst))
    return _from_counts(estimand, counts, breakdown, chances)


def _from_counts(
    estimand: Estimand, counts: Sequence[int], breakdown: Breakdown, chances: list[Fraction]
) -> LossProfile:
    X, units = estimand.X, len(breakdown.lost_as)
    shares = {k: Share.counted(count, comb(units, k)) for k, count in enumerate(counts)}
    survival = {q: survival_chance(counts, units, q) for q in chances}
    return LossProfile(X.runs, X.parameters, tuple(counts), shares, survival, breakdown, X=X)


def _estimated(survivors: Survivors, chances: list[Fraction]) -> LossProfile:
    estimand, units, X = survivors.estimand, survivors.units, survivors.estimand.X
    found = smallest_fatal_loss(estimand, units, _BREAKDOWN_SECONDS, survivors.workers)
    safe = found.at_least - 1
    shares = survivors.shares(safe)
    survival = {q: survivors.survival(q, safe) for q in chances}
    found = replace(found, units=min(found.units, survivors.smallest_fatal, key=len))
    return LossProfile(
        X.runs, X.parameters, None, shares, survival, found, samples=survivors.samples, X=X
    )


def _with_precision(
    profile: LossProfile, estimand: Estimand, lose: int, signal: Signal, seed: int, force: bool
) -> LossProfile:
    profile = replace(profile, nuisance=estimand.nuisance_factors, _estimand=estimand)
    profile, found = replace(profile, effect=signal.effect, alpha=signal.alpha), profile._breakdown
    seconds = _INSISTING_PRECISION_SECONDS if force else _PRECISION_SECONDS
    try:
        precision = precision_after_loss(
            estimand,
            lose,
            seed=seed,
            seconds=seconds,
            units=found.lost_as,
            breakdown=found,
            signal=signal,
        )
    except TooLargeError:
        return profile
    precision = replace(precision, relative_d=mixture_relative_d(estimand))
    for row in precision:  # Trying the small losses may have settled the breakdown number.
        found = found.knowing(row.lost, row.worst_runs if row.fatal else None, row.exact)
    return replace(profile, precision_after_loss=precision, _breakdown=found)


def _importance(X: ModelMatrix, workers: Workers, force: bool) -> tuple[Fraction, ...]:
    through = bases.bases_through(X.array, workers=workers, force=force)
    total = sum(through) // X.parameters
    return tuple(Fraction(count, total) for count in through)


def _importance_if_quick(
    X: ModelMatrix, workers: Workers, force: bool
) -> tuple[Fraction, ...] | None:
    # A basis is met once for each of its runs, or else for each run that it leaves out.
    repeats = min(X.parameters, X.runs - X.parameters)
    if repeats * bases.counting_seconds(X.array) > _IMPORTANCE_SECONDS:
        return None
    return work.attempt(_IMPORTANCE_SECONDS, lambda: _importance(X, workers, force))


def _groups_are_judged(estimand: Estimand, column: str | None) -> bool:
    coding = coding_of(estimand.X)
    if column is None or coding is None or column in estimand.nuisance_factors:
        return False
    return column in coding.categorical_names


def _probabilities(given: Any) -> list[Fraction]:
    """One probability or several, as exact numbers. Text may be a percentage."""
    chances = []
    for item in [None] if given is None else as_tuple(given):
        text = str(item).strip()
        percent = text.endswith("%")
        number = exact_number(text.removesuffix("%")) if any(map(str.isdigit, text)) else None
        if not isinstance(number, Fraction) or not 0 <= number <= 100**percent:
            raise InputError(
                "a failure probability lies from 0 to 1, such as 0.05 or 5%, and is not"
                f" {shown(item)}"
            )
        chances.append(number / 100 if percent else number)
    return chances
