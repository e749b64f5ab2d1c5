"""A fraction in the order in which a result lists its runs, with all that it is judged on."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.loss.units import Units
from toricdesign.design.design import Design
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.workers import LOCAL
from toricdesign.selection.problem import Problem
from toricdesign.selection.request import Request


@dataclass(frozen=True, eq=False)
class Chosen:
    """Run i is row `rows[i]` of the problem's matrix, and stood at `positions[i]` in the search.

    The runs are in the order of their places, and then of their rows. Each is "done", "kept" or
    "new". `offered` and `fraction` are the problem's candidates and the search's list of them.
    """

    request: Request
    offered: ModelMatrix
    fraction: tuple[int, ...]
    positions: tuple[int, ...]
    rows: tuple[int, ...]
    statuses: tuple[str, ...]

    @classmethod
    def of(cls, problem: Problem, fraction: Iterable[int]) -> "Chosen":
        request, own = problem.request, tuple(map(int, fraction))
        places = (0,) * len(own) if request.places is None else request.places.of_runs
        left = {"done": Counter(problem.keep[: problem.done])}
        left["kept"] = Counter(problem.keep[problem.done :])
        statuses = []
        for candidate in own:
            statuses.append(next((x for x in left if left[x][candidate] > 0), "new"))
            left.get(statuses[-1], Counter())[candidate] -= 1
        order = sorted(range(len(own)), key=lambda i: (places[i], problem.rows[own[i]]))
        rows = tuple(problem.rows[own[i]] for i in order)
        ordered = tuple(statuses[i] for i in order)
        return cls(replace(request, workers=LOCAL), problem.offered, own, (*order,), rows, ordered)

    def another(self, fraction: Iterable[int]) -> "Chosen":
        """Other candidates at the same positions, for a comparison of figures."""
        return replace(self, fraction=tuple(map(int, fraction)))

    @property
    def selected(self) -> tuple[int, ...]:
        """The rows among the candidates that the user gave, which units were not crossed with."""
        places, crossed = self.request.places, self.request.matrix.runs
        copies = 1 if places is None else places.copies
        return tuple(min(row, crossed) // copies + max(row - crossed, 0) for row in self.rows)

    @property
    def candidate_count(self) -> int:
        places = self.request.places
        return self.request.matrix.runs // (1 if places is None else places.copies)

    @cached_property
    def matrix(self) -> ModelMatrix:
        return self.offered.take(self.fraction[i] for i in self.positions)

    @cached_property
    def places(self) -> tuple[int, ...] | None:
        places = self.request.places
        return None if places is None else tuple(places.of_runs[i] for i in self.positions)

    @cached_property
    def estimand(self) -> Estimand:
        if self.request.places is None and not self.request.nuisance:
            return self.request.terms(self.matrix)
        terms = self.request.terms(self.offered)
        return self.request.estimand(terms, self.fraction).take(self.positions)

    @cached_property
    def units(self) -> Units:
        """What one loss takes."""
        if self.request.lose_by is None and self.request.at_risk == "all":
            return Units.single_runs(len(self.rows))
        units = self.request.units_at_risk(len(self.rows))
        run_at = np.append(np.argsort(self.positions), -1)
        return replace(units, members=run_at[units.members])

    @property
    def design(self) -> Design | None:
        """The runs, with a column for their blocks or units."""
        runs, places = self.matrix.design, self.request.places
        if runs is None or places is None:
            return runs
        column = {places.column: tuple(map(places.label, self.places or ()))}
        return runs.with_records(replace(runs.records, bookkeeping=column, labels=None))
