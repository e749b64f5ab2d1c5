"""What a search is asked for. `constraints.py` checks it, and makes a `Problem` for each size."""

from dataclasses import dataclass
from typing import NamedTuple

from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.workers import LOCAL, Workers
from toricdesign.selection.done import Experiment

METHODS = ("auto", "exchange", "reduced", "anneal", "exact")
TABU_METHODS = ("auto", "anneal")
CIRCUIT_METHODS = ("exchange", "reduced")
ACCEPTANCE = ("loss", "count")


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
    # What the fraction must meet.
    keep: tuple[int, ...] = ()
    exclude: frozenset[int] = frozenset()
    done: Experiment | None = None
    replicates: bool = False
    min_d_efficiency: float = 0.0
    survive: int = 0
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

    @property
    def may_sample(self) -> bool:
        """Whether a huge set of candidates may be sampled, so that it is never built."""
        return self.method in TABU_METHODS or (self.method == "exact" and not self.force)
