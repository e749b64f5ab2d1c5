"""What a search returns. Its words are in `wording/search.py`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property
from itertools import compress
from math import comb
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from toricdesign.analysis.information import Information
from toricdesign.analysis.loss.breakdown import QUICK_SECONDS, Breakdown, smallest_fatal_loss
from toricdesign.analysis.loss.precision import (
    DEFAULT_LOSE,
    PrecisionAfterLoss,
    PrecisionRow,
    precision_after_loss,
)
from toricdesign.analysis.loss.precision import with_power as with_power
from toricdesign.analysis.power import Power, Signal
from toricdesign.analysis.relative_d import RelativeD, relative_d, relative_d_in_space
from toricdesign.analysis.shares import Share
from toricdesign.design.design import Design, Plan
from toricdesign.errors import TooLargeError
from toricdesign.model.matrix import ModelMatrix, mixture_of
from toricdesign.runtime.results import Hidden, Inline, Key, Record, Result, Runs, UnlessNone, plain
from toricdesign.runtime.summary import INDICES, RunNumbers
from toricdesign.runtime.workers import Workers
from toricdesign.selection.criteria.protocol import Rated
from toricdesign.selection.criteria.robustness import robustness_of
from toricdesign.selection.methods.fewest_runs import NoSurvivor
from toricdesign.selection.request import Goal
from toricdesign.selection.results.chosen import Chosen

if TYPE_CHECKING:
    from toricdesign.analysis.aliasing.alias_matrix import Aliasing
    from toricdesign.analysis.degrees_of_freedom import DegreesOfFreedom

# A fraction costs much precision if, after the worst loss of up to this many runs, another has this
# many times its D, or its I is this many times the other's.
_COMPARED_LOSSES, _MUCH_MORE_D, _MUCH_MORE_I = 2, 1.15, 2.0


class Harm(Enum):
    """The way in which a fraction is much less precise after a loss than it need be."""

    FATAL = auto()  # where another fraction is safe
    VARIANCE = auto()
    DETERMINANT = auto()
    WEAK = auto()  # whatever another fraction does


class CostInPrecision(NamedTuple):
    harm: Harm
    own: PrecisionRow
    other: PrecisionRow


@dataclass(frozen=True, eq=False)
class OtherFigures:
    """A chosen fraction's figures under every criterion, beside the one that it is `rated` by.

    Each is worked out when it is first asked for, in about `seconds` of a core or less. The `rival`
    is the most D-efficient fraction that the search met.
    """

    chosen: Chosen
    rated: Rated
    candidates: ModelMatrix
    seed: int
    seconds: float
    jobs: int | None
    rival: ModelMatrix | None
    sampled: bool = False  # whether `candidates` are only a sample

    @property
    def matrix(self) -> ModelMatrix:
        return self.chosen.matrix

    @cached_property
    def robustness(self) -> Share:
        if self.rated.robustness is not None:
            return self.rated.robustness
        return robustness_of(self.matrix, self.seconds / 3, self.seed, Workers(self.jobs))

    @cached_property
    def breakdown(self) -> Breakdown:
        """Every run counts here, even one that is not at risk."""
        chosen, seconds = self.chosen, min(max(self.seconds, 0.05), QUICK_SECONDS)
        units = chosen.units if chosen.request.at_risk == "all" else None
        return smallest_fatal_loss(chosen.estimand, units, seconds)

    @cached_property
    def freedom(self) -> "DegreesOfFreedom":
        from toricdesign.analysis.degrees_of_freedom import degrees_of_freedom

        return degrees_of_freedom(self.chosen.estimand)

    @cached_property
    def aliasing(self) -> "Aliasing":
        from toricdesign.analysis.aliasing.alias_matrix import aliasing_of

        return aliasing_of(self.chosen.estimand)

    @cached_property
    def relative_d(self) -> RelativeD | None:
        """A mixture is judged by this figure, so it is not taken on a sample where all will do."""
        if self.chosen.is_adjusted:  # No weighting of the candidates stands for such a design.
            return None
        X, seconds = self.matrix, min(self.seconds, 0.5)
        needs_all = self.sampled and mixture_of(X) is not None
        beside_all = relative_d_in_space(X, seconds=seconds) if needs_all else None
        return beside_all or relative_d(X, self.candidates, seconds=seconds)

    @cached_property
    def precision(self) -> PrecisionAfterLoss | None:
        """None if the model is too large for it. A mixture's table shows relative D."""
        if (table := self.rated.precision) is None:
            table = self._precision_of(self.matrix, self.chosen.request.goal.lose or DEFAULT_LOSE)
        if table is None or mixture_of(self.matrix) is None:
            return table
        is_known = self.relative_d is not None and self.relative_d.converged
        return replace(table, relative_d=self.relative_d) if is_known else table

    @cached_property
    def with_power(self) -> PrecisionAfterLoss | None:
        """The table with the power in each row. That takes a moment to load, so it comes apart."""
        if (table := self.precision) is None:
            return None
        chosen, request = self.chosen, self.chosen.request
        signal, information = (
            Signal.checked(request.effect, request.alpha),
            Information(chosen.estimand),
        )
        rows = with_power(list(table), information, chosen.units, signal, self.seconds + 0.1)
        return replace(table, rows=tuple(rows))

    @property
    def powers(self) -> list[Power]:
        return [row.power for row in self.with_power or () if row.power is not None]

    def _precision_of(self, matrix: ModelMatrix, lose: int) -> PrecisionAfterLoss | None:
        try:
            return precision_after_loss(
                matrix, lose, seed=self.seed, seconds=self.seconds / 2 + 0.1
            )
        except TooLargeError:
            return None

    @cached_property
    def cost_in_precision(self) -> CostInPrecision | None:
        if self.precision is None or not self.seconds:
            return None
        own = self.precision.rows[: _COMPARED_LOSSES + 1]
        theirs = None if self.rival is None else self._precision_of(self.rival, len(own) - 1)
        for row, other in reversed(list(zip(own, theirs or (), strict=False))):
            if not other.fatal and (harm := _harm(row, other)):
                return CostInPrecision(harm, row, other)
        return next((CostInPrecision(Harm.WEAK, row, row) for row in own if row.weak), None)


def _harm(row: PrecisionRow, other: PrecisionRow) -> Harm | None:
    if row.fatal:
        return Harm.FATAL
    if row.worst_i > _MUCH_MORE_I * other.worst_i:
        return Harm.VARIANCE
    return Harm.DETERMINANT if other.worst_d > _MUCH_MORE_D * row.worst_d else None


class Stopped(Enum):
    """Why a search ended before it had done what was asked."""

    TIME = auto()  # the time limit ended a proof
    LIMITS = auto()  # the limits of memory and arithmetic did
    INTERRUPT = auto()


@dataclass(frozen=True)
class Circumstances:
    """What a user should know about the search that chose a fraction."""

    sampled: bool = False  # whether it worked on a random sample of the candidates
    left_sample: bool = False  # and then on neighbours of the best runs
    stopped: Stopped | None = None
    no_survivor: NoSurvivor | None = None
    another_survives: bool = False  # where the chosen fraction has fatal losses
    failed_again: Design | None = None  # new runs at points where an earlier run was lost


@dataclass(frozen=True)
class _Brief(Record):
    """The keys of a selection's JSON that say nothing of precision after loss."""

    selected: Runs[tuple[int, ...]]
    saturated: int
    subsets: int
    robustness: Fraction
    exact: bool
    if_estimated: Inline[dict[str, Any]]
    d_efficiency: float
    optimal: bool
    upper_bound: int
    method: str
    seed: int


@dataclass(frozen=True)
class _NumberedOn:
    """Numbers for runs, which go on from the last candidate's for done runs that are none."""

    numbers: RunNumbers
    last: int

    def __getitem__(self, row: int) -> int:
        return self.numbers[min(row, self.last)] + max(row - self.last, 0)


@dataclass(frozen=True, repr=False, eq=False)
class Selection(Result, wording="search.selection"):
    """A fraction that can estimate the model, and what is known of it.

    `selected` holds its rows among the candidates, and `matrix` is the model on them. They are in
    increasing order, within any `blocks` or `units`, which give each run a number from 1. A run
    that was done and is no candidate has a row past the last candidate's. `new` leaves out the runs
    that were `kept` or done. `sheet_numbers` has the number that the run sheet gives to each
    selected run, if one was written.

    `value` is the fraction's figure under the `criterion`. `optimal` says that no fraction within
    the constraints has a better one, and is true only if that was proved. `optimal_fractions` has
    one optimal fraction of each symmetry class, if they were asked for and the proof ended. If some
    loss of `lose` runs is fatal, `least_n` is the fewest runs found with which none is.

    The other figures are worked out when they are first asked for.
    """

    selected: Hidden[tuple[int, ...]]
    method: Hidden[str]
    seed: Hidden[int]
    _figures: OtherFigures
    optimal_fractions: UnlessNone[Runs[tuple[tuple[int, ...], ...] | None]] = None
    least_n: int | None = None
    sheet_numbers: Hidden[tuple[int | str, ...] | None] = None
    _circumstances: Circumstances = Circumstances()

    @property
    def _chosen(self) -> Chosen:
        return self._figures.chosen

    @property
    def _goal(self) -> Goal:
        return self._chosen.request.goal

    @property
    def _brief(self) -> Inline[_Brief]:
        share = self._figures.robustness
        counts = share.count, self.subsets, share.value, share.exact
        estimated = {} if share.exact else {"interval": share.interval}
        search = self.optimal, self.upper_bound, self.method, self.seed
        return _Brief(self.selected, *counts, estimated, self.d_efficiency, *search)

    @property
    def matrix(self) -> ModelMatrix:
        return self._figures.matrix

    @property
    def n(self) -> int:
        return len(self.selected)

    @property
    def design(self) -> Design | None:
        """The chosen runs with their levels and their `plan`. None for a raw matrix."""
        return self._chosen.design

    @property
    def plan(self) -> Plan | None:
        """What the runs were chosen from, and what for. None for a raw matrix."""
        return None if self.model is None else self._chosen.plan

    @property
    def model(self) -> str | None:
        return self.matrix.model

    @property
    def model_source(self) -> str:
        """Where the model came from: "given", "plan" or "assumed"."""
        return self.matrix.model_source

    @property
    def suggested_model(self) -> str | None:
        return self.matrix.suggested_model

    @property
    def new(self) -> Runs[tuple[int, ...]]:
        return tuple(compress(self.selected, (x == "new" for x in self._chosen.statuses)))

    @property
    def kept(self) -> tuple[int, ...]:
        return tuple(compress(self.selected, (x != "new" for x in self._chosen.statuses)))

    @property
    def blocks(self) -> UnlessNone[tuple[int, ...] | None]:
        return self._place_numbers(are_blocks=True)

    @property
    def units(self) -> UnlessNone[tuple[int, ...] | None]:
        return self._place_numbers(are_blocks=False)

    def _place_numbers(self, *, are_blocks: bool) -> tuple[int, ...] | None:
        places = self._chosen.request.places
        if places is None or places.are_blocks != are_blocks:
            return None
        return tuple(place + 1 for place in self._chosen.places or ())

    @property
    def criterion(self) -> Key[str]:
        return self._goal.criterion

    @property
    def lose(self) -> Key[int | None]:
        return self._goal.lose

    @property
    def average(self) -> Key[bool]:
        return self._goal.average

    @property
    def _rated(self) -> Rated:
        return self._figures.rated

    @property
    def value(self) -> Key[Fraction | float]:
        """The robustness, or D, A or I after the loss. A fatal loss makes I infinite."""
        return self._rated.value

    @property
    def value_exact(self) -> Key[bool]:
        return self._rated.exact

    @property
    def optimal(self) -> bool:
        return self._rated.optimal

    @property
    def robustness(self) -> Fraction:
        return self._figures.robustness.value

    @property
    def saturated(self) -> int:
        """How many p-subsets are saturated. It is an estimate unless `exact`."""
        return self._figures.robustness.count

    @property
    def subsets(self) -> int:
        return comb(self.n, self.matrix.parameters)

    @property
    def exact(self) -> bool:
        """Whether the robustness was counted."""
        return self._figures.robustness.exact

    @property
    def interval(self) -> tuple[float, float] | None:
        """A 95% confidence interval for an estimated robustness."""
        return self._figures.robustness.interval

    @property
    def upper_bound(self) -> int:
        """A proved limit on the saturated subsets of any fraction within the constraints."""
        most = self._rated.most_saturated
        return self.subsets if most is None else most

    @cached_property
    def d_efficiency(self) -> float:
        return Information(self._chosen.estimand).d_efficiency()

    @property
    def pure_error_df(self) -> Key[int]:
        return self._figures.freedom.pure_error

    @property
    def lack_of_fit_df(self) -> Key[int]:
        return self._figures.freedom.lack_of_fit

    @property
    def max_alias(self) -> Key[float | None]:
        """The most that a two-factor interaction outside the model biases a main effect."""
        return self._figures.aliasing.max_alias

    @property
    def power(self) -> Power | None:
        """Each term's least power after the loss. None if the table has no row for it."""
        powers, lost = self._figures.powers, self.lose or 0
        return powers[lost] if lost < len(powers) else None

    @property
    def _shows_power(self) -> bool:
        """Power takes a moment to load, so a plain question about robustness goes without it."""
        request = self._chosen.request
        is_asked = (request.power, request.effect, request.alpha) != (None, None, None)
        return is_asked or self.criterion != "robustness"

    @property
    def _keeps_power(self) -> bool:
        target, power = self._chosen.request.power, self.power
        return target is not None and power is not None and power.least >= target

    @property
    def relative_d(self) -> Key[float | None]:
        """D as a percentage of the most that any weighting of the candidates gives."""
        figure = self._figures.relative_d
        return None if figure is None else figure.value

    @property
    def breakdown(self) -> Key[int]:
        """The fewest lost runs that can be fatal. It is an upper bound unless `breakdown_exact`."""
        return self._figures.breakdown.value

    @property
    def breakdown_exact(self) -> Key[bool]:
        return self._figures.breakdown.exact

    @property
    def precision_after_loss(self) -> PrecisionAfterLoss | None:
        """A row for each number of lost runs, whose `worst_runs` are positions in `selected`."""
        return self._figures.with_power if self._shows_power else self._figures.precision

    @property
    def region(self) -> str | None:
        """What I is the mean over."""
        return self._figures.precision.region if self._figures.precision else None

    @property
    def remarks(self) -> Key[tuple[str, ...]]:
        """What a user should know before running this fraction."""
        return tuple(self._words.remarks(self))

    def _numbers(self, numbers: RunNumbers) -> RunNumbers:
        return cast(RunNumbers, _NumberedOn(numbers, self._chosen.candidate_count - 1))

    def _numbered(self, rows: Sequence[int], numbers: RunNumbers) -> list[int]:
        return list(map(self._numbers(numbers).__getitem__, rows))

    def brief_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        """The part of `to_dict` that says nothing of precision after loss, and so is quick."""
        return self._brief.to_dict(self._numbers(numbers))

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        """The declared keys, and the table, whose runs are positions in `selected`."""
        data, table = super().to_dict(self._numbers(numbers)), self.precision_after_loss
        if not table:
            return data | {"precision_after_loss": None}
        data |= table.to_dict(data["selected"])
        return data | ({"power": plain(self.power)} if self._shows_power else {})


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `best` is the result so far, or None if nothing usable was found."""

    def __init__(self, best: Result | None) -> None:
        super().__init__()
        self.best = best
