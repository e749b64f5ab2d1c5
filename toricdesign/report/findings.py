"""Everything that a report says about a design, each part within a budget."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any, TypeVar

from toricdesign.analysis.aliasing.aliased_effects import AliasedEffects
from toricdesign.analysis.circuit_classes import CircuitClasses, circuit_classes
from toricdesign.analysis.columns.supersaturated import supersaturated
from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.loss.critical import check_elimination, fatal_cocircuits
from toricdesign.analysis.loss.loss_profile import LossProfile, loss_profile
from toricdesign.analysis.loss.random_fractions import RandomFractions, comparable_fractions
from toricdesign.analysis.loss.robustness import Robustness, robustness
from toricdesign.analysis.loss.units import planned_lose_by, units_of
from toricdesign.analysis.power import Signal
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid.circuits.enumeration import Listing
from toricdesign.matroid.linalg import elimination_seconds
from toricdesign.matroid.tableau import Tableau
from toricdesign.model.matrix import ModelMatrix
from toricdesign.repair.verdict import LostRuns, judge_every_way, judge_loss, lost_in_table
from toricdesign.runtime.results import Hidden, Inline, Key, Result, UnlessNone, Written
from toricdesign.runtime.summary import RunNumbers, Summary
from toricdesign.runtime.work import capped
from toricdesign.runtime.workers import Workers
from toricdesign.wording.report import verdict_sentences

T = TypeVar("T")

# Caps, in core-seconds.
_CLASS_SECONDS = 8
_COCIRCUIT_SECONDS = 3
_ELIMINATION_SECONDS = 20
_MOST_CIRCUITS = 2_000_000
_MOST_CLASSIFIED_RUNS = 300
_MOST_ALIASED_PARAMETERS = 300


@dataclass(frozen=True)
class LeftOut:
    """Stands for a part that was not computed."""

    why: str


def _computed(part: T | LeftOut) -> T | None:
    return None if isinstance(part, LeftOut) else part


@dataclass(frozen=True, repr=False)
class Findings(Result):
    """What a report says. `verdict` is its opening, as sentences.

    An estimable model has a `profile`, and its smallest fatal losses as `cocircuits`. One that is
    not has `gaps` and `aliases`. Where the design's table marks runs as lost, `losses` judges them.
    """

    estimand: Hidden[Estimand]
    rating: Inline[Robustness]
    fractions: Hidden[RandomFractions | LeftOut]
    classes: Hidden[CircuitClasses | LeftOut]
    profile: Annotated[Inline[LossProfile | LeftOut | None], Written(_computed)] = None
    gaps: Hidden[LostRuns | LeftOut | None] = None
    aliases: Hidden[AliasedEffects | LeftOut | None] = None
    cocircuits: Hidden[list[tuple[int, ...]] | LeftOut | None] = None
    losses: Annotated[UnlessNone[LostRuns | LeftOut | None], Written(_computed)] = None

    @property
    def X(self) -> ModelMatrix:
        return self.estimand.X

    @property
    def verdict(self) -> Annotated[tuple[str, ...], Written(" ".join)]:
        parts = _computed(self.profile), _computed(self.fractions), _computed(self.losses)
        return tuple(verdict_sentences(self.X, self.rating, *parts))

    @property
    def needs_attention(self) -> bool:
        """Whether the model is, or one lost run would leave it, inestimable or weak."""
        if not self.rating.estimable or self.rating.warnings:
            return True
        if isinstance(self.losses, LostRuns):
            others = (other.verdict for other in self.losses.other_verdicts)
            return any(verdict.to_redo for verdict in (self.losses, *others))
        if not isinstance(self.profile, LossProfile):
            return False
        rows = self.profile.precision_after_loss or ()
        return self.profile.breakdown == 1 or any(row.weak for row in rows if row.lost == 1)

    @property
    def left_out(self) -> Key[dict[str, str]]:
        """Each part that was not computed, with the reason."""
        return {name: part.why for name, part in vars(self).items() if isinstance(part, LeftOut)}

    def _worded(self, numbers: RunNumbers) -> Summary:
        lead, *rest = self.verdict
        return Summary(lead, remarks=rest)


def gather(
    estimand: Estimand,
    lose: int,
    lose_by: str | None,
    signal: Signal,
    seed: int,
    workers: Workers,
    force: bool,
) -> Findings:
    """Analyse a design. A part that is too large, or makes no sense for it, is left out."""
    X = estimand.X
    if not X.parameters:
        raise InputError("the matrix is zero, so there is nothing to estimate")
    # A wrong column is an error, and no reason to leave a part out.
    is_by_run = units_of(X, planned_lose_by(X, lose_by)).column is None
    check_elimination(X.array, force)
    work: dict[str, Any] = {"jobs": workers.jobs, "executor": workers.executor}
    judged: dict[str, Any] = {"nuisance": estimand.nuisance_factors, "seed": seed, "force": force}
    if estimand.random_column is not None:
        judged |= {"random": estimand.random_column, "variance_ratio": estimand.variance_ratio}
    loss: dict[str, Any] = {"lose": lose, "lose_by": lose_by, **asdict(signal)}
    slow = elimination_seconds(X.array) > _ELIMINATION_SECONDS

    def part(compute: Callable[[], T]) -> T | LeftOut:
        if slow and not force:
            return LeftOut("exact elimination on a matrix of this size takes minutes")
        try:
            return compute()
        except InputError as error:
            return LeftOut(str(error))

    rating = robustness(X, exact=False if slow else None, **judged, **work).without_breakdown()
    fractions: RandomFractions | LeftOut = LeftOut("they would not keep this design's blocks")
    if not estimand.nuisance and estimand.random_column is None and is_by_run:
        fractions = part(lambda: comparable_fractions(X, seed, workers))
    classes = part(lambda: _classes(X, work))
    losses: LostRuns | LeftOut | None = None
    if lost_in_table(X):
        losses = part(lambda: judge_every_way(estimand, (), None, force, signal))
    found = Findings(estimand, rating, fractions, classes, losses=losses)
    if not estimand.estimable:
        gaps = part(lambda: judge_loss(estimand, (), (), force))
        return replace(found, gaps=gaps, aliases=part(lambda: _aliases(X, seed, work)))
    profile = part(lambda: loss_profile(X, **loss, **judged, **work))
    if not isinstance(profile, LossProfile) or not is_by_run or profile.breakdown == 1:
        return replace(found, profile=profile)
    cocircuits = part(lambda: _smallest_cocircuits(estimand, profile, workers))
    return replace(found, profile=profile, cocircuits=cocircuits)


def _smallest_cocircuits(
    estimand: Estimand, profile: LossProfile, workers: Workers
) -> list[tuple[int, ...]]:
    found = None
    if profile.breakdown_exact:
        found = fatal_cocircuits(estimand, profile.breakdown, _COCIRCUIT_SECONDS, workers)
    if found is None:
        raise TooLargeError("the list of all the smallest fatal losses, which would take too long")
    return found


def _classes(X: ModelMatrix, work: dict[str, Any]) -> CircuitClasses:
    with capped(2 * _CLASS_SECONDS, "classifying the circuits would take too long"):
        return circuit_classes(X, max_support=_affordable_support(X), **work)


def _aliases(X: ModelMatrix, seed: int, work: dict[str, Any]) -> AliasedEffects:
    if X.parameters > _MOST_ALIASED_PARAMETERS:
        raise TooLargeError("there are too many effects to search for aliased sets here")
    result = supersaturated(X, seed=seed, **work)
    assert isinstance(result, AliasedEffects)
    return result


def _affordable_support(X: ModelMatrix) -> int | None:
    """The limit on the support that keeps the circuits within budget. None if all of them are."""
    if X.runs > _MOST_CLASSIFIED_RUNS:
        raise TooLargeError(
            f"a report classifies circuits for up to {_MOST_CLASSIFIED_RUNS} runs. The command"
            " circuits --classes --max-support K goes further"
        )
    tableau = Tableau.of(X.array)

    def affordable(most: int | None) -> bool:
        plan = Listing(tableau, most)
        return plan.circuits <= _MOST_CIRCUITS and plan.seconds <= _CLASS_SECONDS

    if affordable(None):
        return None
    return next((most for most in range(2, X.rank) if not affordable(most + 1)), X.rank)
