"""The trade between robustness and D-efficiency."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from toricdesign.analysis.efficiency import d_efficiency, efficiency_text, information_determinant
from toricdesign.design.design import DesignLike
from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.runtime.arguments import whole_number
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, plural
from toricdesign.runtime.workers import Executor, Workers
from toricdesign.selection.budget import DEFAULT_WORK, Budget, figure_seconds
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.constraints import make_problem, not_negative
from toricdesign.selection.criteria.basis_counts import share
from toricdesign.selection.criteria.goal import Goal
from toricdesign.selection.done import read_experiment
from toricdesign.selection.methods.chains import Aim, TabuChains
from toricdesign.selection.methods.strategy import chains_for
from toricdesign.selection.results.assembly import no_survivor_error, nothing_admitted, selection_of
from toricdesign.selection.results.selection import SearchInterrupted, Selection

_PATIENCE = 6000
_STRETCH = 12_000_000


@dataclass(frozen=True, repr=False, eq=False)
class ParetoFront(Result):
    """Fractions from the most robust to the most D-efficient. None found beats one in both."""

    fractions: tuple[Selection, ...]

    def __len__(self) -> int:
        return len(self.fractions)

    def __iter__(self) -> Iterator[Selection]:
        return iter(self.fractions)

    def __getitem__(self, position: int) -> Selection:
        return self.fractions[position]

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        rows = [
            (
                fraction._rating.cell(),
                f"{fraction.saturated:,}" if fraction.exact else "",
                efficiency_text(fraction.d_efficiency),
                ",".join(map(str, fraction._own_numbers(numbers))),
            )
            for fraction in self
        ]
        first = self[0]
        headline = (
            f"{plural(len(self), 'fraction')} of {plural(len(first.selected), 'run')} on the front"
            " of robustness against D-efficiency: the best found, not proved"
        )
        header = ("robustness", f"saturated of {first.subsets:,}", "D-efficiency", "runs")
        estimated = not all(fraction.exact for fraction in self)
        remarks = ["A figure marked ~ is an estimate."] * estimated
        return Summary(headline, [("seed", first.seed)], [Table(header, rows)], remarks)

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        return self[0].to_dict(numbers) | {"front": [f.brief_dict(numbers) for f in self]}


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
    X, workers, seed = (
        as_model_matrix(matrix),
        Workers(jobs, executor),
        whole_number("seed", seed, 0),
    )
    seconds = None if time_limit is None else not_negative("the time limit", time_limit)
    budget = Budget(seconds, DEFAULT_WORK, workers.count)
    problem = make_problem(
        X,
        n,
        keep=keep,
        exclude=exclude,
        done=None if done is None else read_experiment(done, X).done,
        replicates=replicates,
        min_d_efficiency=min_d_efficiency,
        survive=survive,
        sample_seed=seed,
        force=force,
    )
    if problem.survive > problem.n - problem.p:
        raise no_survivor_error(problem, seed, workers, proved=True)
    chains = chains_for(problem, Goal(), seed, workers, budget)
    try:
        with budget.running("searching"):
            _explore(chains)
        if chains.best is None:
            raise nothing_admitted(chains, "anneal")
        return _front(chains, figure_seconds(seconds))
    except KeyboardInterrupt:
        raise SearchInterrupted(chains.best and _front(chains, 0)) from None


def _explore(chains: TabuChains) -> None:
    """Find the robust end, then ask each fraction on the front for a little more efficiency."""
    budget, least = chains.budget, chains.problem.floor
    chains.run(budget.left / 4, _PATIENCE // 10)
    chains.longest_stretch, changed_at, turn = _STRETCH, chains.steps, 0
    while chains.front and budget.left > 0:
        if not budget.timed and chains.steps - changed_at >= _PATIENCE:
            return
        front = [f for f in chains.front if f.log_determinant >= least] or chains.front[-1:]
        # One floor just above each fraction. The last aim is the greatest determinant of all.
        floors = [least, *(f.log_determinant + 1e-6 for f in front[:-1]), least]
        aims = []
        for _ in range(chains.count):
            lap, k = divmod(turn, len(floors))
            near = front[min(max(k - lap % 2, 0), len(front) - 1)].fraction
            afresh = lap % 3 == 2 and not chains.criterion.sampled
            aims.append(Aim(None if afresh else near, floors[k], k == len(floors) - 1))
            turn += 1
        before = [f[:2] for f in chains.front]
        chains.round(aims)
        if before != [f[:2] for f in chains.front]:
            changed_at = chains.steps


def _front(chains: TabuChains, seconds: float) -> ParetoFront:
    """The fractions that are still unbeaten on the final figures, which take `seconds` in all."""
    found = list(chains.admitted())
    each = seconds and max(seconds / len(found), 0.02)
    rated = [
        (
            chains.criterion.rate(f, each),
            information_determinant(chains.problem.take(f.fraction)),
            f,
        )
        for f in found
    ]
    rated.sort(key=lambda entry: (entry[0].value, entry[1]), reverse=True)
    fractions, most = [], Fraction(0)
    for rating, determinant, f in rated:
        if determinant > most:
            most = determinant
            fractions.append(selection_of(chains, f.fraction, rating, Goal(), "anneal", each))
    return ParetoFront(tuple(fractions))


def _share(task: tuple[Candidates, np.ndarray, int], stop: np.ndarray) -> list[float]:
    candidates, fractions, work = task
    return [share(candidates, fraction, work, k, stop) for k, fraction in enumerate(fractions)]


def random_fractions(
    matrix: MatrixLike, n: int, samples: int, seed: int, workers: Workers
) -> tuple[list[float], list[float]]:
    """The D-efficiency and robustness of random fractions, as nearly as a plot needs them."""
    X = as_model_matrix(matrix)
    repeat = n > X.runs
    problem = make_problem(X, n, replicates=repeat, sample_seed=seed, force=True)
    samples = min(whole_number("samples", samples, 1), max(2 * 10**7 // problem.p**3, 10))
    rng = np.random.default_rng(seed)
    fractions = np.array([rng.choice(len(problem.rows), n, repeat) for _ in range(samples)])
    work = DEFAULT_WORK // 4 // samples
    tasks = ((problem.candidates, fractions[i : i + 25], work) for i in range(0, samples, 25))
    shares = [value for part in workers.map(_share, tasks) for value in part]
    return [d_efficiency(problem.take(fraction)) for fraction in fractions], shares
