"""A fraction in the order in which a result lists its runs, with all that it is judged on."""

import random
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.loss.units import Units
from toricdesign.design.design import Design, Plan
from toricdesign.design.records import Records
from toricdesign.model.matrix import ModelMatrix, plan_of
from toricdesign.runtime.workers import Workers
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
        request, own = problem.request, _shuffled_between_blocks(problem, list(map(int, fraction)))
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
        local = replace(request, workers=Workers(request.workers.jobs))  # It outlives a cluster.
        return cls(local, problem.offered, own, tuple(order), rows, ordered)

    def another(self, fraction: Iterable[int]) -> "Chosen":
        """Other candidates at the same positions, for a comparison of figures."""
        return replace(self, fraction=tuple(map(int, fraction)))

    @property
    def is_adjusted(self) -> bool:
        """Whether blocks, units or a nuisance give it other figures than its runs alone have."""
        return self.request.places is not None or bool(self.request.nuisance)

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
        if not self.is_adjusted:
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
    def plan(self) -> Plan:
        request, places = self.request, self.request.places
        asked = ("seed", "nuisance", "at_risk", "pure_error", "lack_of_fit", "effect", "alpha")
        fields = request.goal._asdict() | {name: getattr(request, name) for name in asked}
        are_blocks = places is not None and places.are_blocks
        column, constant = (None, ()) if places is None else (places.column, places.constant)
        return plan_of(
            self.matrix,
            **fields,
            block_column=column if are_blocks else None,
            variance_ratio=places and places.variance_ratio,
            hard_to_change=constant if are_blocks else (),
            unit_column=None if are_blocks else column,
            covariates=request.covariates,
            lose_by=request.lose_by and column,
        )

    @property
    def design(self) -> Design | None:
        """The runs with their plan, and a column for their blocks or units."""
        runs, places = self.matrix.design, self.request.places
        if runs is not None and places is not None:
            column = {places.column: tuple(map(places.label, self.places or ()))}
            runs = runs.with_records(Records(bookkeeping=column))
        return None if runs is None else runs.with_plan(self.plan)


def _shuffled_between_blocks(problem: Problem, fraction: list[int]) -> tuple[int, ...]:
    """The same fraction, with the runs of new blocks of one size dealt to those blocks at random.

    No figure changes, and the blocks can then be run in the order of their numbers.
    """
    places, shuffled = problem.request.places, list(fraction)
    if places is None or not places.are_blocks:
        return tuple(fraction)
    members: dict[int, list[int]] = {}
    for position, block in enumerate(places.of_runs):
        members.setdefault(block, []).append(position)
    rng = random.Random(problem.request.seed)
    for size in sorted(set(places.sizes)):
        alike = [own for own in members.values() if len(own) == size and own[0] >= problem.done]
        for to, source in zip(chain(*alike), chain(*rng.sample(alike, len(alike))), strict=True):
            shuffled[to] = fraction[source]
    return tuple(shuffled)
