"""Robustness: the share of a design's p-run subsets that can estimate the model."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import comb, nan
from typing import TYPE_CHECKING, Annotated

from toricdesign.analysis.estimand import ColumnNames, Estimand, VarianceRatio, as_estimand
from toricdesign.analysis.information import Information
from toricdesign.analysis.loss.breakdown import QUICK_SECONDS, Breakdown, smallest_fatal_loss
from toricdesign.analysis.loss.other_verdicts import OtherVerdict, other_verdicts
from toricdesign.analysis.loss.saturated_share import saturated_share
from toricdesign.analysis.loss.survivors import Survivors, survivors_of
from toricdesign.analysis.loss.units import Units
from toricdesign.analysis.model_result import ModelResult
from toricdesign.analysis.plots import BlockedResult
from toricdesign.analysis.rank_advice import AdvisedResult, RankAdvice
from toricdesign.analysis.relative_d import RelativeD, mixture_relative_d
from toricdesign.analysis.shares import Obtained, Share
from toricdesign.model.labelling import shows_labels
from toricdesign.model.matrix import MatrixLike, ModelMatrix, raw_matrix
from toricdesign.model.symbolic_level import symbol_of
from toricdesign.runtime.arguments import flag, optional_count, optional_flag, whole_number
from toricdesign.runtime.checkpoint import resumable
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.results import Hidden, Inline, Key, UnlessEmpty, UnlessNone, Written
from toricdesign.runtime.workers import Executor, Workers

if TYPE_CHECKING:
    from sympy import Expr, Symbol

    from toricdesign.analysis.special_values import SpecialValue

# With fewer subsets than this, loading the compiled kernels would take longer than the whole job.
_SUBSETS_WORTH_COMPILING = 100_000
_FEWEST_HITS = 5
_UNLESS_COUNTED = Written(lambda method: None if method == Obtained.COUNT else method)


@dataclass(frozen=True, repr=False)
class Robustness(AdvisedResult, BlockedResult, ModelResult, wording="robustness.summary"):
    """`value` is `saturated` over `subsets`.

    Unless `exact`, both are estimates, and `interval` is a 95% interval for the value. They come
    from `samples` random subsets if the `method` is "uniform", or random walks if "sequential".
    With nuisance, "lower bound" means that so few subsets were enough that `value` is the whole
    model's robustness.

    `model_source` says whether the `model` was "given", taken from a "plan", or "assumed". If it
    was assumed, `suggested_model` is the one that the design was plainly meant for, if any.

    `breakdown`, `relative_d`, `dependencies` and `warnings` are worked out when first asked for.
    """

    value: Hidden[Fraction]
    saturated: int
    subsets: int
    exact: bool
    d_efficiency: float
    parameters: Hidden[int]
    rank: int
    interval: UnlessNone[tuple[float, float] | None] = None
    samples: UnlessNone[int | None] = None
    seed: UnlessNone[int | None] = None
    method: Annotated[UnlessNone[str], _UNLESS_COUNTED] = "count"
    advice: Inline[RankAdvice | None] = field(default=None, compare=False)
    _estimand: Estimand | None = field(default=None, compare=False)
    _gives_breakdown: bool = field(default=True, compare=False)
    X: Hidden[ModelMatrix | None] = field(default=None, compare=False)

    def __float__(self) -> float:
        return float(self.value)

    @property
    def robustness(self) -> Key[float]:
        return float(self.value)

    @property
    def estimable(self) -> bool:
        return self.rank == self.parameters if self._estimand is None else self._estimand.estimable

    @property
    def nuisance(
        self,
    ) -> UnlessEmpty[tuple[str, ...]]:
        """The factors whose terms need not be estimated."""
        return () if self._estimand is None else self._estimand.nuisance_factors

    @property
    def warnings(self) -> UnlessEmpty[tuple[str, ...]]:
        return (*super().warnings, *self._plot_warnings)

    @property
    def breakdown(self) -> int | None:
        """The fewest lost runs that can be fatal. An upper bound, unless `breakdown_exact`."""
        return None if self._breakdown is None else self._breakdown.value

    @property
    def breakdown_exact(self) -> bool:
        return self._breakdown is not None and self._breakdown.exact

    @property
    def worst_runs(self) -> tuple[int, ...]:
        """A fatal loss of `breakdown` runs."""
        return () if self._breakdown is None else self._breakdown.runs

    @property
    def relative_d(self) -> UnlessNone[float | None]:
        """For a mixture, D as a percentage of the most that the candidates allow."""
        return None if self._relative_d is None else self._relative_d.value

    @property
    def _share(self) -> Share:
        return Share(self.value, self.subsets, Obtained(self.method), self.interval, self.samples)

    @cached_property
    def _breakdown(self) -> Inline[Breakdown | None]:
        if self._estimand is None or not self._gives_breakdown:
            return None
        workers = Workers(1) if self.subsets > _SUBSETS_WORTH_COMPILING else None
        return smallest_fatal_loss(self._estimand, None, QUICK_SECONDS, workers)

    @cached_property
    def _relative_d(self) -> RelativeD | None:
        return None if self._estimand is None else mixture_relative_d(self._estimand)

    @cached_property
    def _other_verdicts(self) -> list[OtherVerdict]:
        if self._estimand is None:
            return []
        return other_verdicts(self._estimand, self._share, self.seed or 0)

    def without_breakdown(self) -> "Robustness":
        """The same result, for showing beside a loss profile, which has a surer breakdown."""
        return replace(self, _gives_breakdown=False)


@dataclass(frozen=True, repr=False, kw_only=True)
class SymbolicRobustness(Robustness, wording="special_values.summary"):
    """The robustness for every value of the `symbol` but the `special_values`.

    Those are all the real ones, in increasing order, or the positive ones if the symbol is declared
    positive. `determinant` is det(XᵗX), factored, with the levels as given and categorical factors
    in the 0/1 coding. D-efficiency varies with the symbol, so it is NaN.
    """

    symbol: Annotated["Symbol", Written(str)]
    special_values: tuple["SpecialValue", ...]
    determinant: Annotated["Expr", Written(str)]


@shows_labels
def robustness(
    matrix: MatrixLike,
    *,
    nuisance: ColumnNames = None,
    random: str | None = None,
    variance_ratio: VarianceRatio = None,
    exact: bool | None = None,
    samples: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    force: bool = False,
) -> Robustness:
    """The share of p-run subsets that are saturated. It is 0 if the model cannot be estimated.

    By default they are counted where that takes seconds, and otherwise estimated. `exact=True`
    insists on the count, and `exact=False` on the estimate. A count that would take hours also
    needs `force`. With `nuisance` columns, a subset need only estimate the other terms. If the
    levels hold a symbol, the result is a SymbolicRobustness.

    `random` names a column of random blocks, whose variance is `variance_ratio` times that of a
    run, or 1. They change the D-efficiency, and not the share. A plan supplies its own blocks.

    >>> from toricdesign import full_factorial
    >>> result = robustness(full_factorial(2, 2, 2, 2))
    >>> result.value, result.breakdown
    (Fraction(188, 273), 8)
    """
    estimand = as_estimand(matrix, nuisance, random, variance_ratio)
    workers = Workers(jobs, executor)
    samples, seed = optional_count("samples", samples), whole_number("seed", seed, 0)
    X, exact, force = estimand.X, optional_flag("exact", exact), flag("force", force)
    if (symbol := symbol_of(X)) is not None and exact is not False:
        return _symbolic_robustness(X, symbol, force)

    def of_every_term(X: ModelMatrix) -> Share:
        with resumable(checkpoint, "robustness", X.array):
            return saturated_share(
                X, exact=exact, samples=samples, seed=seed, workers=workers, force=force
            )

    if not (estimand.nuisance and estimand.estimable):
        return _result(estimand, of_every_term(X), seed)
    survivors = survivors_of(estimand, Units.single_runs(X.runs), samples, seed, workers, force)
    share = _share_with_nuisance(survivors, exact)
    if share.exact or share.value * survivors.samples >= _FEWEST_HITS:
        return _result(estimand, share, seed)
    # The sample is too thin for an estimate. A subset that estimates every term is enough, though.
    bound = of_every_term(raw_matrix(estimand.array))
    interval = bound.bounds[0], max(bound.bounds[0], share.bounds[1])
    share = replace(share, value=bound.value, method=Obtained.LOWER_BOUND, interval=interval)
    return _result(estimand, share, seed)


def _result(estimand: Estimand, share: Share, seed: int) -> Robustness:
    assert share.subsets is not None
    return Robustness(
        value=share.value,
        saturated=share.count,
        subsets=share.subsets,
        exact=share.exact,
        d_efficiency=Information(estimand).d_efficiency() if estimand.estimable else 0.0,
        parameters=estimand.X.parameters,
        rank=estimand.X.rank,
        interval=share.interval,
        samples=share.samples,
        seed=None if share.exact else seed,
        method=share.method.value,
        advice=RankAdvice(estimand.X, estimand.estimable),
        _estimand=estimand,
        X=estimand.X,
    )


def _symbolic_robustness(X: ModelMatrix, symbol: "Symbol", force: bool) -> SymbolicRobustness:
    from toricdesign.analysis.special_values import symbolic_count

    count = symbolic_count(X, symbol, force)
    return SymbolicRobustness(
        value=Fraction(count.saturated, count.subsets or 1),
        exact=True,
        d_efficiency=nan,
        parameters=X.parameters,
        symbol=symbol,
        X=X,
        **count._asdict(),
    )


def _share_with_nuisance(survivors: Survivors, exact: bool | None) -> Share:
    """The share of the subsets, of one run for each column of [Z X₁], that estimate X₁."""
    runs, size = survivors.estimand.array.shape
    subsets = comb(runs, size)
    counts = None if exact is False else survivors.counts(bool(exact))
    if counts is None:
        return replace(survivors.share(runs - size), subsets=subsets)
    return Share.counted(counts[runs - size], subsets)
