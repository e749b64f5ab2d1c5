"""What a search returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from toricdesign.analysis.efficiency import d_efficiency, efficiency_text, finite_or_none
from toricdesign.analysis.loss.precision import PrecisionAfterLoss
from toricdesign.analysis.rank_advice import ONLY_BY_ROUNDING
from toricdesign.design.design import Design
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, plural
from toricdesign.selection.criteria.goal import Goal
from toricdesign.selection.criteria.protocol import Rated
from toricdesign.selection.results.other_criteria import Figures
from toricdesign.selection.results.rating import counted, listed

_SHOWN_CLASSES = 20
_SHOWN_COLUMNS = 30


def levels_of(matrix: ModelMatrix) -> tuple[Sequence[str], list[Sequence[Any]]]:
    """The names and the rows that show runs to a person: levels, or a raw matrix's entries."""
    if matrix.design is not None:
        return matrix.design.names, list(matrix.design)
    return matrix.columns[:_SHOWN_COLUMNS], matrix.array[:, :_SHOWN_COLUMNS].tolist()


@dataclass(frozen=True, repr=False, eq=False)
class Selection(Result):
    """A fraction that can estimate the model, and what is known of it.

    `selected` holds its rows among the candidates, in increasing order, and `matrix` is the model
    on them. A run that was done and is no candidate has a row past the last candidate's. `new`
    leaves out the runs that were `kept` or done.

    `value` is the fraction's figure under the `criterion`. `optimal` says that no fraction within
    the constraints has a better one, and is true only if that was proved. `optimal_fractions` has
    one optimal fraction of each symmetry class, if they were asked for and the proof ended. If some
    loss of `lose` runs is fatal, `least_n` is the fewest runs found with which none is.

    The other figures are worked out when they are first asked for.
    """

    selected: tuple[int, ...]
    method: str
    seed: int
    _goal: Goal
    _figures: Figures
    _candidate_count: int
    kept: tuple[int, ...] = ()
    optimal_fractions: tuple[tuple[int, ...], ...] | None = None
    least_n: int | None = None
    _proved: bool = False
    _most_saturated: int | None = None
    _remarks: tuple[str, ...] = ()
    _done: tuple[int, ...] = ()

    @property
    def matrix(self) -> ModelMatrix:
        return self._figures.matrix

    @property
    def n(self) -> int:
        return len(self.selected)

    @property
    def design(self) -> Design | None:
        """The chosen runs with their levels. None for a raw matrix."""
        return self.matrix.design

    @property
    def new(self) -> tuple[int, ...]:
        pairs = zip(self.selected, self._statuses, strict=True)
        return tuple(row for row, status in pairs if status == "new")

    @cached_property
    def _statuses(self) -> list[str]:
        """Whether each selected row is done, kept or new. A run's copies come in that order."""
        statuses = []
        for i, row in enumerate(self.selected):
            copy = self.selected[:i].count(row)
            if copy < self._done.count(row):
                statuses.append("done")
            else:
                statuses.append("kept" if copy < self.kept.count(row) else "new")
        return statuses

    @property
    def criterion(self) -> str:
        """One of robustness, D, A and I."""
        return self._goal.criterion

    @property
    def lose(self) -> int | None:
        return self._goal.lose

    @property
    def average(self) -> bool:
        return self._goal.average

    @property
    def _rating(self) -> Rated:
        return self._figures.rating

    @property
    def value(self) -> Fraction | float:
        """The robustness, or D, A or I after the loss. A fatal loss makes I infinite."""
        return self._rating.value

    @property
    def value_exact(self) -> bool:
        return self._rating.exact

    @property
    def optimal(self) -> bool:
        if self._goal.is_precision:
            return self._proved
        return self.exact and self.saturated == self.upper_bound

    @property
    def robustness(self) -> Fraction:
        return self._figures.robustness.value

    @property
    def saturated(self) -> int:
        """How many p-subsets are saturated. It is an estimate unless `exact`."""
        return self._figures.robustness.saturated

    @property
    def subsets(self) -> int:
        return self._figures.robustness.subsets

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
        return self.subsets if self._most_saturated is None else self._most_saturated

    @cached_property
    def d_efficiency(self) -> float:
        return d_efficiency(self.matrix)

    @property
    def relative_d(self) -> float | None:
        """D as a percentage of the most that any weighting of the candidates gives."""
        figure = self._figures.relative_d
        return None if figure is None else figure.value

    @property
    def breakdown(self) -> int:
        """The fewest lost runs that can be fatal. It is an upper bound unless `breakdown_exact`."""
        return self._figures.breakdown.value

    @property
    def breakdown_exact(self) -> bool:
        return self._figures.breakdown.exact

    @property
    def precision_after_loss(self) -> PrecisionAfterLoss | None:
        """A row for each number of lost runs, whose `worst_runs` are positions in `selected`."""
        return self._figures.precision

    @property
    def region(self) -> str | None:
        """What I is the mean over."""
        return self.precision_after_loss.region if self.precision_after_loss else None

    @property
    def remarks(self) -> tuple[str, ...]:
        """What a user should know before running this fraction."""
        return (*self._remarks, *self._figures.remarks())

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        verdict = self._figures.verdict(self.optimal)
        headline = f"{plural(len(self.selected), 'run')} with {self._figures.phrase()}: {verdict}"
        if self.matrix.warnings:
            headline += f", but {ONLY_BY_ROUNDING}"
        facts = [("D-efficiency", efficiency_text(self.d_efficiency)), *self._figures.facts()]
        shows_bound = self.upper_bound < self.subsets or self.method == "exact"
        if shows_bound and not (self.optimal or self._goal.is_precision):
            facts.append(("upper bound", counted(self.upper_bound, self.subsets).text()))
        facts.append(("method", f"{self.method}, seed {self.seed}"))
        own, precision = self._own_numbers(numbers), self.precision_after_loss
        tables = [*([precision.table(own)] if precision else []), self._runs(own)]
        remarks = [*self.remarks, *(precision.remarks(own) if precision else [])]
        return Summary(headline, facts, [*tables, *self._classes(numbers)], remarks)

    def _own_numbers(self, numbers: RunNumbers) -> list[int]:
        return self._numbered(self.selected, numbers)

    def _numbered(self, rows: Sequence[int], numbers: RunNumbers) -> list[int]:
        """Done runs that are no candidates are numbered on from the last candidate."""
        last = self._candidate_count - 1
        return [numbers[row] if row <= last else numbers[last] + row - last for row in rows]

    def _runs(self, own_numbers: Sequence[int]) -> Table:
        names, levels = levels_of(self.matrix)
        rows = [
            (number, *run, *([status] if self.kept else []))
            for number, run, status in zip(own_numbers, levels, self._statuses, strict=True)
        ]
        return Table(("run", *names, *(["status"] if self.kept else [])), rows)

    def _classes(self, numbers: RunNumbers) -> list[Table]:
        if self.optimal_fractions is None:
            return []
        shown = [self._numbered(f, numbers) for f in self.optimal_fractions[:_SHOWN_CLASSES]]
        title = f"{plural(len(self.optimal_fractions), 'optimal fraction')} up to symmetry"
        if len(shown) < len(self.optimal_fractions):
            title += f"; the {len(shown)} most D-efficient"
        rows = [(k, ", ".join(map(str, runs))) for k, runs in enumerate(shown, 1)]
        return [Table(("class", "runs"), rows, title)]

    def brief_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        """The part of `to_dict` that says nothing of precision after loss, and so is quick."""
        data = {"selected": self._own_numbers(numbers), **self._figures.robustness.to_dict()}
        data |= {"d_efficiency": self.d_efficiency, "optimal": self.optimal}
        return data | {"upper_bound": self.upper_bound, "method": self.method, "seed": self.seed}

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        data = self.brief_dict(numbers) | {"new": listed(self.new, numbers)}
        data |= self._goal._asdict() | {"value": finite_or_none(float(self.value))}
        for key in ("value_exact", "relative_d", "breakdown", "breakdown_exact", "least_n"):
            data[key] = getattr(self, key)
        precision = self.precision_after_loss
        data |= precision.to_dict(data["selected"]) if precision else {"precision_after_loss": None}
        if self.optimal_fractions is not None:
            data["optimal_fractions"] = [self._numbered(f, numbers) for f in self.optimal_fractions]
        return data | {"remarks": list(self.remarks)}


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `best` is the result so far, or None if nothing usable was found."""

    def __init__(self, best: Result | None) -> None:
        super().__init__()
        self.best = best
