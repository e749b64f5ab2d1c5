"""The verdict on lost runs: what the remaining runs can estimate, how well, and what to redo.

A loss can do two kinds of harm. If it lowers the rank, some lost runs must be redone to *repair*
the model. If it multiplies a variance by more than 100, some must be redone to *mend* the design.
Both count a redone run as made in its own block. `blocks.py` finds the runs to make in new ones.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from math import comb, inf
from typing import Annotated, Any, NamedTuple

import numpy as np

from toricdesign.analysis.degrees_of_freedom import degrees_of_freedom
from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.figures import as_float
from toricdesign.analysis.information import WEAK_INFLATION, Information
from toricdesign.analysis.loss import critical
from toricdesign.analysis.model_result import ModelResult
from toricdesign.analysis.plots import BlockedResult
from toricdesign.analysis.power import Power, Signal, TermTests
from toricdesign.analysis.rank_advice import AdvisedResult, RankAdvice
from toricdesign.analysis.relative_d import mixture_relative_d
from toricdesign.design.design import Design
from toricdesign.errors import InputError
from toricdesign.matroid import linalg
from toricdesign.matroid.subsets import all_subsets
from toricdesign.model.alternatives import Alternative, alternatives
from toricdesign.model.matrix import ModelMatrix, coding_of
from toricdesign.model.terms import term_factors, term_label
from toricdesign.repair.blocks import Blocks, NewBlocking, blocking_of, is_sound_beside
from toricdesign.runtime import work
from toricdesign.runtime.arguments import as_tuple
from toricdesign.runtime.labels import counted
from toricdesign.runtime.results import (
    Hidden,
    Inline,
    Key,
    Record,
    Runs,
    UnlessEmpty,
    UnlessNone,
    Written,
    plain,
)
from toricdesign.runtime.summary import INDICES, RunNumbers, listing, shown
from toricdesign.selection.request import Goal

# Caps on work: for the exact inverse behind A and I, for each step in shortening a repair, and for
# finding the runs of new blocks.
_INVERSE_SECONDS = 3
_SHORTENING_SECONDS = 2
_NEW_BLOCKS_SECONDS = 20
_SUBSETS_AT_ONCE = 64
# Up to this many runs are added, or tried as alternatives, one at a time.
_MOST_SINGLE_STEPS = 30
_BLOCKING_NAME = re.compile(r"(blo(ck|c|que)|rep(licate)?|day|plate|batch)s?", re.IGNORECASE)


class LostTerm(NamedTuple):
    """A term of the model, its degrees of freedom, and how many of them are still estimable."""

    term: str
    parameters: int
    estimable: int


class WeakTerm(NamedTuple):
    """A term, and the most that the variance of one of its coefficients was multiplied by."""

    term: str
    inflation: float


class Precision(NamedTuple):
    """The D- and A-efficiency of some `runs`, and their mean prediction variance I.

    A, I and each term's `power` are None if the exact inverse is too slow. Only a mixture has
    `relative_d`. The degrees of freedom for error are those of pure error and of lack of fit.
    """

    runs: int
    d: float = 0.0
    a: float | None = 0.0
    i: float | None = inf
    relative_d: float | None = None
    power: Power | None = None
    pure_error_df: int = 0
    lack_of_fit_df: int = 0

    def to_dict(self) -> dict[str, Any]:
        data = plain(self._asdict())
        if self.relative_d is None:
            del data["relative_d"]
        return data


class Addition(NamedTuple):
    """The candidates to run in place of lost runs: their `rows`, `numbers` and settings.

    `without` and `precision` are the figures of the remaining runs without and with them, in the
    coding and `region` of the candidates. So are those of the design as `planned`, unless the
    candidates lack one of its levels. `optimal` says that no others are better for the `goal`, and
    `weak` that even with them, some variance is over 100 times what was planned. That is None if it
    was not checked, because there is no `planned` or because it would take too long. In a
    blocked experiment, the rows fill new blocks of the `block_sizes`, in order.
    """

    rows: tuple[int, ...]
    numbers: tuple[int, ...]
    design: Design | None
    without: Precision
    precision: Precision
    region: str
    optimal: bool
    goal: Goal = Goal("D", 0)
    planned: Precision | None = None
    weak: bool | None = False
    block_sizes: tuple[int, ...] = ()

    def named_as(self, numbers: RunNumbers) -> tuple[int, ...]:
        """The candidates' indices where runs go by their indices, and otherwise their numbers."""
        return self.rows if counted(numbers) is INDICES else self.numbers


class NextSheet(NamedTuple):
    """The run sheet that was asked for. If no run is `to_do`, it was not written.

    `to_do` has the sheet's own labels. `has_results` says that it holds those of the other runs.
    """

    path: str
    to_do: tuple[Any, ...] = ()
    has_results: bool = True


@dataclass(frozen=True)
class AlternativeVerdict(Record):
    """The `verdict` under another model or reading of the table, and the `option` that gives it."""

    alternative: Hidden[Alternative]
    verdict: Inline["LostRuns"]

    @property
    def option(self) -> Key[str]:
        return self.alternative.option


# In JSON, named tuples are written with their names, and some keys are left out when empty.
_BY_NAME = Written(lambda items: [item._asdict() for item in items])
_AS_PRECISION = Written(Precision.to_dict)


@dataclass(frozen=True)
class NewBlocks(Record):
    """The `runs` to make again in each new block, and the `precision` that they give.

    In a fixed block, some may repeat runs that succeeded. `weak` says that they do not suffice.
    """

    runs: Runs[Blocks]
    precision: Annotated[Precision, _AS_PRECISION]
    weak: bool

    @property
    def rows(self) -> tuple[int, ...]:
        return tuple(run for block in self.runs for run in block)

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(len, self.runs))


@dataclass(frozen=True, repr=False)
class LostRuns(AdvisedResult, BlockedResult, ModelResult, wording="lost_runs.summary"):
    """What is left of a design that lost the runs `lost`.

    `repair` is a set of them to redo to make the model estimable: empty when it is so, and None
    when even the whole design cannot estimate it. `repair_is_smallest` is false only with nuisance,
    where a cap stopped the search for a smaller set. `useful` holds each lost run that would raise
    the rank. `essential` holds the remaining runs that an estimable model now cannot lose.

    `inflation` is the most that the loss has multiplied a variance, and over 100 the design is
    `weak`. `mend` holds lost runs to redo, beyond `repair`, so that it is not. Any one run of
    `mend_with_any` would do for that.

    Those runs count as redone in their own blocks. `new_blocks` has what to redo if the old blocks
    can take no more runs, and `lost_blocks` names the blocks of which no run is left.

    A run is lost if it lacks any response. `by_response` has the verdict for each by itself.
    `other_verdicts` has those that differ under a suggested model or another reading of the table.
    """

    X: Hidden[ModelMatrix] = field(compare=False)
    _estimand: Estimand = field(compare=False)
    signal: Hidden[Signal]
    runs: Hidden[int]
    parameters: Hidden[int]
    lost: Runs[tuple[int, ...]]
    rank: int
    # The rank that the judged terms lack.
    deficiency: Hidden[int]
    terms: Annotated[tuple[LostTerm, ...], _BY_NAME]
    repair: Runs[tuple[int, ...] | None]
    useful: Runs[tuple[int, ...]]
    before: Annotated[Precision, _AS_PRECISION]
    after: Annotated[Precision, _AS_PRECISION]
    region: str
    essential: Runs[tuple[int, ...]] = ()
    inflation: float = inf
    weak: bool = False
    weak_terms: Annotated[tuple[WeakTerm, ...], _BY_NAME] = ()
    mend: Runs[tuple[int, ...]] = ()
    mend_with_any: Runs[tuple[int, ...]] = ()
    # The precision once the runs of `redo` are redone, and their settings.
    repaired: Annotated[Precision | None, _AS_PRECISION] = None
    repair_design: Hidden[Design | None] = None
    nuisance: UnlessEmpty[tuple[str, ...]] = ()
    # The blocking factors, if nothing but their effects and the intercept is inestimable.
    only_blocks_lost: UnlessEmpty[tuple[str, ...]] = ()
    # The response columns that named lost runs, and how the table marked those runs.
    responses: Hidden[tuple[str, ...]] = ()
    marks: Hidden[tuple[str, ...]] = ()
    by_response: UnlessEmpty[Mapping[str, "LostRuns"]] = field(default_factory=dict)
    other_verdicts: UnlessEmpty[tuple[AlternativeVerdict, ...]] = ()
    addition: Hidden[Addition | None] = None
    sheet: Hidden[NextSheet | None] = None
    # What is known of the rank of the remaining runs. None if no run remains.
    advice: Inline[RankAdvice | None] = field(default=None, compare=False)
    repair_is_smallest: bool = True
    blocking: Hidden[NewBlocking | None] = field(default=None, compare=False)
    new_blocks: UnlessNone[NewBlocks | None] = None

    @property
    def warnings(self) -> UnlessEmpty[tuple[str, ...]]:
        return (*super().warnings, *self._plot_warnings)

    @property
    def effect(self) -> Key[float]:
        return self.signal.effect

    @property
    def alpha(self) -> Key[float]:
        return self.signal.alpha

    @property
    def has_units(self) -> bool:
        """Whether each run was given to a unit, such as an animal, that is used only once."""
        plan = self.X.plan
        return plan is not None and bool(plan.unit_column or plan.covariates)

    @property
    def lost_blocks(self) -> UnlessEmpty[tuple[Any, ...]]:
        blocking = self.blocking
        return () if blocking is None else blocking.labels(blocking.wholly(self.lost))

    @property
    def estimable(self) -> Key[bool]:
        return not self.terms

    @property
    def lost_terms(self) -> Key[tuple[str, ...]]:
        """The terms with at least one coefficient that cannot be estimated."""
        return tuple(term.term for term in self.terms)

    @property
    def redo(self) -> tuple[int, ...]:
        """The runs to redo first: those that repair the model, or else those that mend it."""
        return self.repair or self.mend

    @property
    def verdicts(self) -> list["LostRuns"]:
        """The verdict for each response, or this one if there is no response."""
        return list(self.by_response.values()) or [self]

    @property
    def to_redo(self) -> tuple[int, ...]:
        """The lost runs with which no response is inestimable or weak, apart from block effects."""
        harmed = (own for own in self.verdicts if not own.only_blocks_lost)
        return tuple(sorted({run for own in harmed for run in (*own.redo, *own.mend)}))

    @property
    def advised(self) -> "LostRuns":
        """The verdict to act on: that under the suggested model if it differs, or else this one."""
        suggested = (x.verdict for x in self.other_verdicts if x.alternative.supposing is None)
        return next(suggested, self)

    @property
    def run_sheet(self) -> UnlessNone[str | None]:
        """The file that the runs to redo or add were written to, if any were."""
        return self.sheet.path if self.sheet is not None and self.sheet.to_do else None

    @property
    def to_do(self) -> UnlessNone[tuple[Any, ...] | None]:
        """The labels that the run sheet gives to those runs, if one was asked for."""
        return None if self.sheet is None else self.sheet.to_do

    @property
    def d_efficiency(self) -> Key[float]:
        return self.after.d

    @property
    def relative_d(self) -> UnlessNone[float | None]:
        return self.after.relative_d

    @property
    def add(self) -> tuple[int, ...] | None:
        """The indices of the candidates to run, if candidates were given."""
        return None if self.addition is None else self.addition.rows

    @property
    def still_weak(self) -> bool | None:
        """Whether the design is weak even with the runs of `add`. None if that is not known."""
        return None if self.addition is None else self.addition.weak

    @property
    def added(self) -> Precision | None:
        """The precision of the remaining runs together with those of `add`."""
        return None if self.addition is None else self.addition.precision

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        """The declared keys, and those of an addition. Its candidates have their own numbers."""
        data = super().to_dict(numbers)
        if (addition := self.addition) is None:
            return data
        add, added = list(addition.named_as(numbers)), addition.precision.to_dict()
        data |= {"add": add, "added": added, "still_weak": addition.weak}
        return data | ({"add_block_sizes": list(sizes)} if (sizes := addition.block_sizes) else {})


def judge_every_way(
    estimand: Estimand,
    runs: Sequence[int],
    response: str | Iterable[str] | None,
    force: bool,
    signal: Signal | None = None,
) -> LostRuns:
    """`judge_loss`, with the verdicts that differ under each alternative to what was assumed."""
    response = None if response is None else as_tuple(response)
    result, others = judge_loss(estimand, runs, response, force, signal), []
    for other in alternatives(estimand.X):
        with suppress(InputError):  # The nuisance or the response has no place in that reading.
            verdict = judge_loss(estimand.for_matrix(other.X), runs, response, force, signal)
            if _upshot(verdict) != _upshot(result):
                others.append(AlternativeVerdict(other, verdict))
    return replace(result, other_verdicts=tuple(others))


def _upshot(result: LostRuns) -> tuple[object, ...]:
    """What a user acts on: whether each response is estimable and sound, and the runs to redo."""
    return {(own.estimable, own.weak) for own in result.verdicts}, result.to_redo


def judge_loss(
    estimand: Estimand,
    runs: Sequence[int],
    response: str | Iterable[str] | None,
    force: bool,
    signal: Signal | None = None,
) -> LostRuns:
    """The verdict on losing `runs`, and the runs that the design's table marks as lost."""
    X = estimand.X
    critical.check_elimination(X.contrasts.array, force)
    marked = _marked_runs(X, response)
    # An explicit empty list of responses means that the table is not to be consulted.
    excluded = X.design.excluded if X.design is not None and (response is None or marked) else ()
    named = {*runs, *excluded}
    judge = _Judge(estimand, signal or Signal())

    def verdict(responses: Sequence[str]) -> LostRuns:
        result = judge.verdict(tuple(sorted(named.union(*(marked[name] for name in responses)))))
        marks = [mark for name in responses for mark in marked[name].values()]
        if excluded and X.design is not None:
            marks += X.design.records.exclusions.values()
        used = tuple(name for name in responses if marked[name])
        return replace(result, responses=used, marks=tuple(dict.fromkeys(marks)))

    by_response = {name: verdict([name]) for name in marked}
    result = replace(verdict(list(marked)), by_response=by_response)
    return replace(result, new_blocks=judge.new_blocks(result))


def lost_in_table(X: ModelMatrix) -> list[int]:
    """The runs that a flag excludes, or that lack a response which other runs have."""
    excluded = () if X.design is None else X.design.excluded
    return sorted(set(excluded).union(*_marked_runs(X, None).values()))


def _marked_runs(X: ModelMatrix, response: str | Iterable[str] | None) -> dict[str, dict[int, str]]:
    """For each response to look at, the runs that lack it, and what marks each."""
    columns = {} if X.design is None else X.design.responses
    # A column with no value at all has yet to be measured.
    measured = [name for name, cells in columns.items() if any(x is not None for x in cells)]
    names = measured if response is None else as_tuple(response)
    for name in names:
        if not isinstance(name, str) or name not in columns:
            known = listing(columns) or "none"
            raise InputError(f"unknown response {shown(name)}; the design has {known}")
    return {name: X.design.lost_runs(name) for name in names if X.design is not None}


def precision_of(information: Information, signal: Signal) -> Precision:
    """D, A, I and power, or D alone where the exact inverse would be slow."""
    estimand = information.estimand
    pure_error, lack_of_fit = degrees_of_freedom(estimand)
    figures = Precision(information.runs, pure_error_df=pure_error, lack_of_fit_df=lack_of_fit)
    if not estimand.estimable or not estimand.parameters:
        return figures._replace(power=TermTests(information, signal).power())
    if (relative := mixture_relative_d(estimand)) is not None:
        figures = figures._replace(relative_d=relative.value)
    if information.inverse_seconds > _INVERSE_SECONDS:
        return figures._replace(d=information.d_efficiency(), a=None, i=None)
    _, a, i = information.figures()
    power = TermTests(information, signal).power()
    return figures._replace(d=information.d_efficiency(), a=a, i=i, power=power)


class _Judge:
    """Verdicts on losses from one design. They share the work on the whole design."""

    def __init__(self, estimand: Estimand, signal: Signal) -> None:
        self.estimand, self.X, self.whole = estimand, estimand.X, Information(estimand)
        self.signal = signal
        self._before, self._blocking = precision_of(self.whole, signal), blocking_of(estimand)
        self._known: dict[tuple[int, ...], LostRuns] = {}

    def verdict(self, lost: tuple[int, ...]) -> LostRuns:
        if lost not in self._known:
            self._known[lost] = self._new_verdict(lost)
        return self._known[lost]

    def new_blocks(self, result: LostRuns) -> NewBlocks | None:
        """What to redo in new blocks, so that no response is inestimable or weak. None if slow."""
        if (blocking := self._blocking) is None or not result.to_redo:
            return None
        steps = len(result.to_redo) + 1 if blocking.fixed else 1
        if steps * self.whole.inverse_seconds > _NEW_BLOCKS_SECONDS:
            return None
        losses = [own.lost for own in result.verdicts if own.to_redo]
        blocks = blocking.blocks_to_redo(losses, result.to_redo)
        redone = {lost: blocking.redone(lost, blocks) for lost in {*losses, result.lost}}
        is_sound = all(is_sound_beside(redone[lost], self.whole) for lost in losses)
        return NewBlocks(blocks, precision_of(redone[result.lost], self.signal), not is_sound)

    def _new_verdict(self, lost: tuple[int, ...]) -> LostRuns:
        estimand, X, signal = self.estimand, self.X, self.signal
        kept = _without(range(X.runs), lost)
        missing = _MissingRank(estimand, kept, lost)
        repair, is_smallest = missing.repair()
        left = Information(estimand.take(kept)) if kept else None
        result = LostRuns(
            X=X,
            _estimand=estimand,
            signal=signal,
            runs=X.runs,
            parameters=X.parameters,
            lost=lost,
            rank=0 if left is None else left.estimand.X.rank,
            deficiency=missing.deficiency,
            terms=missing.terms(),
            repair=repair,
            repair_is_smallest=is_smallest,
            useful=missing.useful(),
            before=self._before,
            after=Precision(0) if left is None else precision_of(left, signal),
            region=estimand.region,
            nuisance=estimand.nuisance_factors,
            blocking=self._blocking,
            advice=None if left is None else RankAdvice(left.estimand.X, not missing.deficiency),
        )
        if missing.deficiency:
            result = self._inestimable(result, kept)
        elif left is not None and estimand.parameters:
            result = self._estimable(result, left, kept)
        if not result.redo:
            return result
        repaired = precision_of(Information(estimand.take(sorted([*kept, *result.redo]))), signal)
        settings = None if X.design is None else X.design.take(result.redo)
        return replace(result, repaired=repaired, repair_design=settings)

    def _estimable(self, result: LostRuns, left: Information, kept: list[int]) -> LostRuns:
        whole, lost = self.whole, result.lost
        essential = tuple(kept[i] for i in critical.essential_to(left.estimand))
        result = replace(result, essential=essential, inflation=whole.quick_inflation(lost))
        if not whole.is_weak(lost):
            return result
        has_inverses = result.after.a is not None and result.before.a is not None
        terms = _weak_terms(whole, left) if has_inverses else ()
        mend, singles = _mending_runs(whole, lost), _each_that_mends(whole, lost)
        if singles and len(mend) > 1:
            mend = singles[:1]
        return replace(result, weak=True, weak_terms=terms, mend=mend, mend_with_any=singles)

    def _inestimable(self, result: LostRuns, kept: list[int]) -> LostRuns:
        if result.repair is None:
            return result
        still_lost = _without(result.lost, result.repair)
        mend = _mending_runs(self.whole, still_lost) if still_lost else ()
        blocks = _blocks_that_explain(self.X, result.lost_terms) if kept else ()
        return replace(result, mend=mend, only_blocks_lost=blocks)


def _without(runs: Iterable[int], others: Iterable[int]) -> list[int]:
    return sorted(set(runs).difference(others))


def _blocks_that_explain(X: ModelMatrix, lost_terms: Sequence[str]) -> tuple[str, ...]:
    """The blocking factors, if the lost terms hold no other factor and some other term is left."""
    coding = coding_of(X)
    if coding is None:
        return ()
    factors = coding.design.factors
    blocks = {j for j, f in enumerate(factors) if f.block or _BLOCKING_NAME.fullmatch(f.name)}
    in_model = set().union(*map(term_factors, coding.terms))
    hit = set().union(*(term_factors(t) for t in coding.terms if term_label(t) in lost_terms))
    only_blocks = hit <= blocks and not in_model <= blocks
    return tuple(factors[j].name for j in sorted(hit)) if only_blocks else ()


# Repairing a loss that lowers the rank


class _MissingRank:
    """The rank that the judged terms lack on the runs `kept`, once the runs `lost` are gone.

    A null vector of the kept rows is a change of the parameters that no kept run would notice.
    """

    def __init__(self, estimand: Estimand, kept: Sequence[int], lost: Sequence[int]) -> None:
        self.estimand, self.kept, self.lost = estimand, list(kept), list(lost)
        array, nuisance = estimand.array, estimand.nuisance
        null_space = linalg.null_space(array[self.kept])
        self._judged_null_space = null_space[:, nuisance:]
        self.deficiency = linalg.rank(self._judged_null_space) if len(null_space) else 0
        # Row i is how the mean of lost run i would change along each null vector.
        self._changes = linalg.product(array[self.lost], null_space.T)
        # A run that is needed to estimate the nuisance, as the first of a lost block is, adds
        # nothing to the judged terms by itself.
        self._spent_on_nuisance = np.zeros(len(self.lost), bool)
        if nuisance:
            unseen = linalg.null_space(array[self.kept, :nuisance])
            changes = linalg.product(array[self.lost, :nuisance], unseen.T)
            self._spent_on_nuisance = (changes != 0).any(axis=1)

    def terms(self) -> tuple[LostTerm, ...]:
        """A combination of a term's coefficients is estimable when no null vector moves it."""
        found, terms = [], self.estimand.terms
        for term, size in Counter(terms).items() if self.deficiency else ():
            moved = linalg.rank(self._judged_null_space[:, [name == term for name in terms]])
            if moved:
                found.append(LostTerm(term, size, size - moved))
        return tuple(found)

    def useful(self) -> tuple[int, ...]:
        """Each lost run that by itself would raise the rank."""
        raises = (self._changes != 0).any(axis=1) & ~self._spent_on_nuisance
        return tuple(self.lost[i] for i in np.flatnonzero(raises))

    def repair(self) -> tuple[tuple[int, ...] | None, bool]:
        """Few lost runs that make the terms estimable, and whether they are proved the fewest.

        There are none if all of them would not. The repaired design's det(XᵗX) is a constant times
        the squared volume of the runs' changes, so a large volume gives an efficient repair.
        """
        if not self.deficiency:
            return (), True
        if not self.estimand.estimable:
            return None, True
        free = np.flatnonzero(~self._spent_on_nuisance)
        chosen = [self.lost[free[i]] for i in linalg.rows_of_large_volume(self._changes[free])]
        if len(chosen) == self.deficiency:
            return tuple(chosen), True
        return self._shortened([self.lost[i] for i in linalg.rows_of_large_volume(self._changes)])

    def _shortened(self, repair: list[int]) -> tuple[tuple[int, ...], bool]:
        """A repair of every term, cut down to one of the judged terms.

        The least such repair is a Steiner tree in a block design, so it is sought only if quick.
        """
        work.attempt(_SHORTENING_SECONDS, partial(self._drop_spare_runs, repair))
        for size in range(self.deficiency + 1, len(repair)):
            smaller = work.attempt(_SHORTENING_SECONDS, partial(self._repair_of_size, size))
            if smaller is None:
                return tuple(repair), False
            if smaller:
                return smaller, True
        return tuple(repair), True

    def _drop_spare_runs(self, repair: list[int]) -> None:
        """Shorten the list in place, so that it is a repair wherever a cap stops the work."""
        for run in repair.copy():
            if self._repaired_by(np.array([_without(repair, [run])], np.intp))[0]:
                repair.remove(run)

    def _repair_of_size(self, size: int) -> tuple[int, ...]:
        """The first repair with so many runs, or () if there is none."""
        work.expect(work.cost(comb(len(self.lost), size), self.estimand.survival_seconds))
        for places in all_subsets(len(self.lost), size, _SUBSETS_AT_ONCE):
            subsets = np.array(self.lost)[places]
            if (repaired := self._repaired_by(subsets)).any():
                return tuple(subsets[repaired.argmax()].tolist())
        return ()

    def _repaired_by(self, subsets: np.ndarray) -> np.ndarray:
        work.charge(len(subsets) * self.estimand.survival_seconds)
        masks = np.zeros((len(subsets), self.estimand.X.runs), bool)
        masks[:, self.kept] = True
        np.put_along_axis(masks, subsets, True, axis=1)
        return self.estimand.survives(masks)


# Mending a loss that leaves the design weak


def _mending_runs(whole: Information, lost: Sequence[int]) -> tuple[int, ...]:
    """Few of the lost runs with which the design is no longer weak. The loss is not fatal."""
    chosen: list[int] = []
    while whole.is_weak(still_lost := _without(lost, chosen)):
        count = 1 if len(chosen) < _MOST_SINGLE_STEPS else len(chosen) // 4
        chosen += _most_telling_first(whole, still_lost)[:count]
    for run in chosen[:-1] if len(chosen) <= _MOST_SINGLE_STEPS else ():
        if not whole.is_weak([*_without(lost, chosen), run]):
            chosen.remove(run)
    return tuple(sorted(chosen))


def _each_that_mends(whole: Information, lost: Sequence[int]) -> tuple[int, ...]:
    """The lost runs of which any one would mend the design, from the most promising ones."""
    promising = _most_telling_first(whole, lost)[:_MOST_SINGLE_STEPS]
    return tuple(sorted(run for run in promising if not whole.is_weak(_without(lost, [run]))))


def _most_telling_first(whole: Information, lost: Sequence[int]) -> list[int]:
    """The lost runs, by how much each tells about the estimate that has suffered most."""
    told = np.abs(whole.floats.weakest_contrast(lost)[1][list(lost)]).round(9)
    return [lost[i] for i in np.argsort(-told, kind="stable")]


def _weak_terms(before: Information, after: Information) -> tuple[WeakTerm, ...]:
    """The terms with a weak coefficient, the worst first, or else those that come nearest."""
    worst: dict[str, float] = {}
    variances = zip(before.estimand.terms, before.variances(), after.variances(), strict=True)
    for term, old, new in variances:
        worst[term] = max(worst.get(term, 1.0), as_float(new / old))
    most = max(worst.values())
    least = WEAK_INFLATION if most > WEAK_INFLATION else most / 2
    found = [WeakTerm(term, inflation) for term, inflation in worst.items() if inflation > least]
    return tuple(sorted(found, key=lambda weak: -weak.inflation))
