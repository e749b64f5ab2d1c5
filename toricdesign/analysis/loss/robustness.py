"""Robustness: the share of a design's p-run subsets that can estimate the model."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import comb
from typing import Any

from toricdesign.analysis.efficiency import efficiency_text
from toricdesign.analysis.estimand import ColumnNames, Estimand, as_estimand
from toricdesign.analysis.loss.breakdown import QUICK_SECONDS, Breakdown, smallest_fatal_loss
from toricdesign.analysis.loss.saturated_share import saturated_share
from toricdesign.analysis.loss.survivors import Survivors
from toricdesign.analysis.loss.units import Units
from toricdesign.analysis.rank_advice import ONLY_BY_ROUNDING, AdvisedResult, RankAdvice
from toricdesign.analysis.relative_d import RelativeD, mixture_relative_d
from toricdesign.analysis.shares import Obtained, Share, count_text, share_text
from toricdesign.model.matrix import MatrixLike, ModelMatrix, raw_matrix
from toricdesign.model.symbolic_level import symbol_of
from toricdesign.runtime.arguments import flag, optional_count, optional_flag, whole_number
from toricdesign.runtime.checkpoint import resumable
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, listing, plural
from toricdesign.runtime.workers import Executor, Workers

# With fewer subsets than this, loading the compiled kernels would take longer than the whole job.
_SUBSETS_WORTH_COMPILING = 100_000
_LONGEST_FRACTION = 50
_FEWEST_HITS = 5
# An estimate is called doubtful if its interval reaches this many times higher.
_FAR_TOO_LOW = 30


@dataclass(frozen=True, repr=False)
class Robustness(AdvisedResult):
    """`value` is `saturated` over `subsets`.

    Unless `exact`, both are estimates, and `interval` is a 95% interval for the value. They come
    from `samples` random subsets if the `method` is "uniform", or random walks if "sequential".
    With nuisance, "lower bound" means that so few subsets were enough that `value` is the whole
    model's robustness.

    `breakdown`, `relative_d`, `dependencies` and `warnings` are worked out when first asked for.
    """

    value: Fraction
    saturated: int
    subsets: int
    exact: bool
    d_efficiency: float
    parameters: int
    rank: int
    interval: tuple[float, float] | None = None
    samples: int | None = None
    seed: int | None = None
    method: str = "count"
    advice: RankAdvice | None = field(default=None, compare=False)
    _estimand: Estimand | None = field(default=None, compare=False)
    _gives_breakdown: bool = field(default=True, compare=False)

    def __float__(self) -> float:
        return float(self.value)

    @property
    def robustness(self) -> float:
        return float(self.value)

    @property
    def estimable(self) -> bool:
        return self.rank == self.parameters if self._estimand is None else self._estimand.estimable

    @property
    def nuisance(self) -> tuple[str, ...]:
        """The factors whose terms need not be estimated."""
        return () if self._estimand is None else self._estimand.nuisance_factors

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
    def relative_d(self) -> float | None:
        """For a mixture, D as a percentage of the most that the candidates allow."""
        return None if self._relative_d is None else self._relative_d.value

    @cached_property
    def _breakdown(self) -> Breakdown | None:
        if self._estimand is None or not self._gives_breakdown:
            return None
        workers = Workers(1) if self.subsets > _SUBSETS_WORTH_COMPILING else None
        return smallest_fatal_loss(self._estimand, None, QUICK_SECONDS, workers)

    @cached_property
    def _relative_d(self) -> RelativeD | None:
        return None if self._estimand is None else mixture_relative_d(self._estimand)

    def without_breakdown(self) -> "Robustness":
        """The same result, for showing beside a loss profile, which has a surer breakdown."""
        return replace(self, _gives_breakdown=False)

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        remarks = [] if self.advice is None else self.advice.sentences()
        if not self.estimable:
            cause = f"the matrix has rank {self.rank}" if self.subsets else "there are fewer runs"
            need = f"the model has {plural(self.parameters, 'parameter')}, but {cause}"
            headline = "robustness 0: the design cannot estimate the model"
            return Summary(headline, [("why", need)], remarks=remarks)
        facts = [*self._share_facts(), *self._efficiency_facts()]
        if self._breakdown is not None:
            label, _, text = self._breakdown.headline().partition(": ")
            facts.append((label, text))
        return Summary(self._headline(), facts, remarks=remarks)

    def _headline(self) -> str:
        if self.method == "lower bound":
            figure = f"at least about {share_text(self.value)} (that of the whole model)"
        elif self.interval is not None and self.interval[1] > _FAR_TOO_LOW * self.value > 0:
            figure = f"about {share_text(self.value)} (an estimate that may be far too low)"
        elif not self.exact:
            figure = f"about {share_text(self.value)} (an estimate)"
        elif self.value.denominator < 10**_LONGEST_FRACTION:
            figure = f"{share_text(self.value)} = {self.value} (exact)"
        else:
            figure = f"{share_text(self.value)} (from an exact count)"
        if self.advice is not None and self.advice.only_by_rounding:
            return f"robustness {figure}, but the model is {ONLY_BY_ROUNDING}"
        if self.subsets == 1 and not self.nuisance:
            return f"robustness {figure}, but with no run to spare, no loss is survived"
        return f"robustness {figure}"

    def _share_facts(self) -> list[tuple[str, str]]:
        size = plural(self._subset_size, "run")
        if self.interval is None:
            subsets = f"{count_text(self.subsets)} subset{'s' * (self.subsets != 1)}"
            label = "sufficient" if self.nuisance else "saturated"
            return [(label, f"{count_text(self.saturated)} of the {subsets} of {size}")]
        drawn = (
            "walks (sequential Monte Carlo) to sets" if self.method == "sequential" else "subsets"
        )
        return [
            ("95% interval", " to ".join(share_text(Fraction(end)) for end in self.interval)),
            ("sampled", f"{self.samples:,} random {drawn} of {size}, with seed {self.seed}"),
        ]

    def _efficiency_facts(self) -> list[tuple[str, str]]:
        if self._relative_d is not None:
            return [("relative D", f"{self._relative_d}% of the best weighting of these blends")]
        facts = [("D-efficiency", efficiency_text(self.d_efficiency))]
        if self._estimand is not None and self.nuisance:
            judged = plural(self._estimand.parameters, "parameter")
            facts.append(
                ("nuisance", f"{listing(self.nuisance)} and the intercept; {judged} judged")
            )
        return facts

    @property
    def _subset_size(self) -> int:
        if self._estimand is None or not self.nuisance:
            return self.parameters
        return self._estimand.nuisance + self._estimand.parameters

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        data: dict[str, Any] = {
            "saturated": self.saturated,
            "subsets": self.subsets,
            "robustness": self.robustness,
            "exact": self.exact,
            "d_efficiency": self.d_efficiency,
            "rank": self.rank,
        }
        if self.interval is not None:
            data |= {"interval": list(self.interval), "samples": self.samples}
            data |= {"seed": self.seed, "method": self.method}
        if self.nuisance:
            data["nuisance"] = list(self.nuisance)
        if self.relative_d is not None:
            data["relative_d"] = self.relative_d
        if self._breakdown is not None:
            data |= self._breakdown.to_dict(numbers)
        return data | ({} if self.advice is None else self.advice.to_dict())


def robustness(
    matrix: MatrixLike,
    *,
    nuisance: ColumnNames = None,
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

    >>> from toricdesign import full_factorial
    >>> result = robustness(full_factorial(2, 2, 2, 2))
    >>> result.value, result.breakdown
    (Fraction(188, 273), 8)
    """
    estimand, workers = as_estimand(matrix, nuisance), Workers(jobs, executor)
    samples, seed = optional_count("samples", samples), whole_number("seed", seed, 0)
    X, exact, force = estimand.X, optional_flag("exact", exact), flag("force", force)
    if (symbol := symbol_of(X)) is not None and exact is not False:
        from toricdesign.analysis.special_values.symbolic_robustness import symbolic_robustness

        return symbolic_robustness(X, symbol, force)

    def of_every_term(X: ModelMatrix) -> Share:
        with resumable(checkpoint, "robustness", X.array):
            return saturated_share(
                X, exact=exact, samples=samples, seed=seed, workers=workers, force=force
            )

    if not (estimand.nuisance and estimand.estimable):
        return _result(estimand, of_every_term(X), seed)
    survivors = Survivors(estimand, Units.single_runs(X.runs), samples, seed, workers)
    share = _share_with_nuisance(survivors, exact, force)
    if share.interval is None or share.value * survivors.samples >= _FEWEST_HITS:
        return _result(estimand, share, seed)
    # The sample is too thin for an estimate. A subset that estimates every term is enough, though.
    bound = of_every_term(raw_matrix(estimand.array))
    low = float(bound.value) if bound.interval is None else bound.interval[0]
    share = replace(share, value=bound.value, interval=(low, max(low, share.interval[1])))
    return replace(_result(estimand, share, seed), method="lower bound")


def _result(estimand: Estimand, share: Share, seed: int) -> Robustness:
    return Robustness(
        value=share.value,
        saturated=share.count,
        subsets=share.subsets,
        exact=share.exact,
        d_efficiency=estimand.d_efficiency if estimand.estimable else 0.0,
        parameters=estimand.X.parameters,
        rank=estimand.X.rank,
        interval=share.interval,
        samples=share.samples,
        seed=None if share.exact else seed,
        method=share.method.value,
        advice=RankAdvice(estimand.X, estimand.estimable),
        _estimand=estimand,
    )


def _share_with_nuisance(survivors: Survivors, exact: bool | None, force: bool) -> Share:
    """The share of the subsets, of one run for each column of [Z X₁], that estimate X₁."""
    runs, size = survivors.estimand.array.shape
    subsets = comb(runs, size)
    counts = None if exact is False else survivors.counts(bool(exact), force)
    if counts is not None:
        return Share(Fraction(counts[runs - size], subsets), subsets)
    share = survivors.share(runs - size)
    if share.exact:
        return Share(share.value, subsets)
    return Share(share.value, subsets, Obtained.UNIFORM, share.interval, survivors.samples)
