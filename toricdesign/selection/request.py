"""What a search is asked for. `constraints.py` checks it, and makes a `Problem` for each size."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from toricdesign.analysis.estimand import Estimand, unplanned_estimand
from toricdesign.analysis.loss.units import Units
from toricdesign.model.exploring import is_continuous
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.workers import LOCAL, Workers
from toricdesign.selection.done import Experiment
from toricdesign.selection.places import Places

METHODS = ("auto", "exchange", "reduced", "anneal", "exact")
TABU_METHODS = ("auto", "anneal")
CIRCUIT_METHODS = ("exchange", "reduced")
ACCEPTANCE = ("loss", "count")
AT_RISK = ("all", "new")


class Goal(NamedTuple):
    """A criterion by name, after the worst loss of `lose` runs or on `average` over all of them."""

    criterion: str = "robustness"
    lose: int | None = None
    average: bool = False


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `search`, which says what each means. Runs are rows of `matrix`."""

    matrix: ModelMatrix
    sizes: tuple[int, ...]
    is_range: bool = False
    goal: Goal = Goal()  # noqa: RUF009
    # Where the runs are made, and what can be lost.
    places: Places | None = None
    nuisance: tuple[str, ...] = ()  # factors of the candidates, such as a unit's litter
    lose_by: str | None = None  # "block", for whole places
    at_risk: str = "all"
    # What the fraction must meet.
    keep: tuple[int, ...] = ()
    exclude: frozenset[int] = frozenset()
    done: Experiment | None = None
    replicates: bool = False
    min_d_efficiency: float = 0.0
    survive: int = 0
    pure_error: int = 0
    lack_of_fit: int = 0
    # The tests whose power is shown. None stands for the usual value.
    power: float | None = None
    effect: float | None = None
    alpha: float | None = None
    # How to look for it.
    method: str = "auto"
    start: tuple[int, ...] | None = None
    all_optimal: bool = False
    restarts: int | None = None
    accept: str = "loss"
    seed: int = 0
    time_limit: float | None = None
    workers: Workers = LOCAL
    force: bool = False
    # What to write.
    run_sheet: PathLike | None = None
    checkpoint: PathLike | None = None

    def of_size(self, n: int) -> "Request":
        """The request for one size of its range."""
        return replace(self, sizes=(n,), places=self.places and self.places.resized(n))

    @property
    def may_sample(self) -> bool:
        """Whether a huge set of candidates may be sampled, so that it is never built."""
        if self.places is not None and not self.places.are_blocks:
            return is_continuous(self.matrix)
        return self.method in TABU_METHODS or (self.method == "exact" and not self.force)

    @property
    def is_plain(self) -> bool:
        """Whether a fraction is a mere set of runs, each of which can be lost alone."""
        demands = self.nuisance or self.pure_error or self.lack_of_fit
        return self.places is None and self.at_risk == "all" and not demands

    @property
    def lost_noun(self) -> str:
        """What one loss takes, such as "run" or "new block"."""
        noun = self.places.noun if self.lose_by and self.places else "run"
        return f"new {noun}" if self.at_risk == "new" else noun

    @property
    def covariates(self) -> tuple[str, ...]:
        """The factors that belong to the units."""
        return () if self.places is None or self.places.are_blocks else self.places.constant

    def terms(self, candidates: ModelMatrix) -> Estimand:
        """What is judged, on the candidates and before they have places.

        With fixed blocks, the nuisance holds the intercept, as if all were in one block.
        """
        terms = unplanned_estimand(candidates, self.nuisance, self.covariates)
        if self.places is not None and self.places.are_fixed:
            return terms.with_fixed_blocks([0] * candidates.runs)
        return terms

    def estimand(self, terms: Estimand, fraction: Iterable[int]) -> Estimand:
        """The exact estimand of some rows of `terms`, each in the place of its position."""
        own, places = terms.take([int(c) for c in fraction]), self.places
        if places is None or not places.are_blocks:
            return own
        if places.variance_ratio is None:
            return own.with_fixed_blocks(places.of_runs)
        own = own.with_random_blocks(places.of_runs, places.variance_ratio)
        return replace(own, random_column=places.column)

    def units_at_risk(self, n: int) -> Units:
        """What one loss takes from a fraction of n runs, as positions in it."""
        safe = len(self.done.done_rows) if self.done and self.at_risk == "new" else 0
        if self.lose_by is None or self.places is None:
            return Units(np.arange(safe, n)[:, None])
        of_runs = np.array(self.places.of_runs)
        blocks = np.unique(of_runs[safe:])
        members = np.full((len(blocks), max(self.places.sizes)), -1)
        for row, block in zip(members, blocks, strict=True):
            runs = safe + np.flatnonzero(of_runs[safe:] == block)
            row[: len(runs)] = runs
        labels = tuple(str(self.places.label(block)) for block in blocks.tolist())
        return Units(members, self.places.column, labels)
