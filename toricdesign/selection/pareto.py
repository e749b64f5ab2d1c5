"""The trade between robustness and D-efficiency."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from toricdesign.analysis.information import Information
from toricdesign.design.design import DesignLike
from toricdesign.errors import InputError
from toricdesign.model.labelling import shows_labels
from toricdesign.model.matrix import MatrixLike
from toricdesign.runtime.arguments import whole_number
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers
from toricdesign.runtime.workers import Executor
from toricdesign.selection.constraints import checked_request, problem_for
from toricdesign.selection.criteria.protocol import Evidence
from toricdesign.selection.methods.tabu import Course, TabuChains
from toricdesign.selection.pacing import DEFAULT_SECONDS, figure_seconds, meter_for, running
from toricdesign.selection.results.assembly import check_can_survive, nothing_admitted, selection_of
from toricdesign.selection.results.selection import SearchInterrupted, Selection

_PATIENCE = 6000
_STRETCH = 0.024  # core-seconds


@dataclass(frozen=True, repr=False, eq=False)
class ParetoFront(Result, wording="search.front"):
    """Fractions from the most robust to the most D-efficient. None found beats one in both."""

    fractions: tuple[Selection, ...]

    def __len__(self) -> int:
        return len(self.fractions)

    def __iter__(self) -> Iterator[Selection]:
        return iter(self.fractions)

    def __getitem__(self, position: int) -> Selection:
        return self.fractions[position]

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        """The most robust fraction in full, and each one in brief."""
        return self[0].to_dict(numbers) | {"front": [f.brief_dict(numbers) for f in self]}


@shows_labels
def pareto_front(
    matrix: MatrixLike,
    n: int,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    keep: Iterable[int] | None = (),
    exclude: Iterable[int] | None = (),
    done: DesignLike | PathLike | None = None,
    replicates: bool = False,
    survive: int | None = None,
    min_d_efficiency: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> ParetoFront:
    """For each D-efficiency, the most robust fraction of n runs that a search finds.

    The options are those of `search`.

    >>> from toricdesign import full_factorial
    >>> front = pareto_front(full_factorial(2, 2, 2, 2), n=8)
    >>> [(f.saturated, round(f.d_efficiency)) for f in (front[0], front[-1])]
    [(46, 92), (32, 100)]
    """
    n = whole_number("n", n, 1)
    request = checked_request(**locals(), method="anneal")
    if not request.is_plain:
        raise InputError(
            "the runs that were done are in blocks, and robustness takes no account of those. Use"
            " --plan none to ignore them"
        )
    meter = meter_for(request, DEFAULT_SECONDS)
    check_can_survive(problem := problem_for(request))
    chains = TabuChains(problem, meter, request.seed)
    try:
        with running(meter, "searching"):
            _explore(chains)
        if chains.best is None:
            raise nothing_admitted(chains)
        return _front(chains, figure_seconds(request))
    except KeyboardInterrupt:
        raise SearchInterrupted(chains.best and _front(chains, 0)) from None


def _explore(chains: TabuChains) -> None:
    """Find the robust end, then ask each fraction on the front for a little more efficiency."""
    meter, least = chains.meter, chains.problem.floor
    chains.run(meter.left / 4, _PATIENCE // 10)
    chains.longest_stretch, changed_at, turn = _STRETCH, chains.steps, 0
    while chains.front and meter.left > 0:
        if not meter.timed and chains.steps - changed_at >= _PATIENCE:
            return
        front = [f for f in chains.front if f.log_determinant >= least] or chains.front[-1:]
        # One floor just above each fraction. The last is for the greatest determinant of all.
        floors = [least, *(f.log_determinant + 1e-6 for f in front[:-1]), least]
        courses = []
        for _ in range(chains.count):
            lap, k = divmod(turn, len(floors))
            near = front[min(max(k - lap % 2, 0), len(front) - 1)].fraction
            afresh = lap % 3 == 2 and not chains.criterion.effort.sampled
            courses.append(Course(None if afresh else near, floors[k], k == len(floors) - 1))
            turn += 1
        before = [f[:2] for f in chains.front]
        chains.round(courses)
        if before != [f[:2] for f in chains.front]:
            changed_at = chains.steps


def _front(chains: TabuChains, seconds: float) -> ParetoFront:
    """The fractions that are still unbeaten on the final figures, which take `seconds` in all."""
    found = list(chains.admitted())
    each = seconds and max(seconds / len(found), 0.02)
    problem, evidence = chains.problem, Evidence(is_best=chains.problem.forced)
    rated = [selection_of(chains, f, evidence, each) for f in found]
    pairs = zip(
        rated, (Information(problem.take(f.fraction)).determinant() for f in found), strict=True
    )
    fractions, most = [], Fraction(0)
    for fraction, determinant in sorted(pairs, key=lambda x: (x[0].value, x[1]), reverse=True):
        if determinant > most:
            most = determinant
            fractions.append(fraction)
    return ParetoFront(tuple(fractions))
