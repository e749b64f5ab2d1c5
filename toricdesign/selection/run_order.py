"""An order of runs for an experiment that may be stopped early."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from toricdesign.design.design import Design
from toricdesign.errors import InputError, TooLargeError
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.runtime.arguments import whole_number
from toricdesign.runtime.progress import progress
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, plural
from toricdesign.runtime.workers import Executor, Workers
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.methods.prefix_search import best_order
from toricdesign.selection.results.rating import Rating, listed, rate
from toricdesign.selection.results.selection import levels_of

MOST_ORDERED = 512
WARNING = (
    "This order replaces randomisation: a drift over time can be confounded with the effects."
    " Use it only if the experiment may be stopped early."
)


@dataclass(frozen=True, repr=False, eq=False)
class RunOrder(Result):
    """The rows in the `order` to run them, and the model `matrix` in that order.

    `optimal` is true if it was proved that no order has a greater mean robustness of its prefixes.
    """

    order: tuple[int, ...]
    matrix: ModelMatrix
    optimal: bool
    _ratings: tuple[Rating, ...]

    @property
    def robustness_by_prefix(self) -> tuple[Fraction, ...]:
        """Entry k − 1 is the robustness of the first k runs. It is 0 until there are p."""
        early = len(self.order) - len(self._ratings)
        return (Fraction(0),) * early + tuple(rating.value for rating in self._ratings)

    @property
    def exact_by_prefix(self) -> tuple[bool, ...]:
        early = len(self.order) - len(self._ratings)
        return (True,) * early + tuple(rating.exact for rating in self._ratings)

    @property
    def exact(self) -> bool:
        """Whether every prefix was counted. If not, the longer ones are estimates."""
        return all(rating.exact for rating in self._ratings)

    @property
    def design(self) -> Design | None:
        """The runs in order, with their levels. None for a raw matrix."""
        return self.matrix.design

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        p, (names, levels) = self.matrix.parameters, levels_of(self.matrix)
        cells = ["-"] * (p - 1) + [rating.cell() for rating in self._ratings]
        rows = [(k + 1, numbers[row], *levels[k], cells[k]) for k, row in enumerate(self.order)]
        mean = float(sum(self.robustness_by_prefix) / len(self._ratings))
        verdict = "proved the best of any order" if self.optimal else "the best found"
        return Summary(
            f"In this order the model is estimable after {plural(p, 'run')}, the fewest possible",
            [("mean robustness", f"{'' if self.exact else '~'}{mean:.4f} from then on: {verdict}")],
            [Table(("step", "run", *names, "robustness so far"), rows)],
            ["A figure marked ~ is an estimate."] * (not self.exact) + [WARNING],
        )

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        return {
            "order": listed(self.order, numbers),
            "robustness_by_prefix": [float(value) for value in self.robustness_by_prefix],
            "exact_by_prefix": list(self.exact_by_prefix),
            "exact": self.exact,
            "optimal": self.optimal,
        }


def order(
    matrix: MatrixLike,
    *,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> RunOrder:
    """An order whose first p runs are saturated, with the greatest mean robustness of its prefixes.

    It is for an experiment that may be stopped early, and it replaces randomisation.

    >>> from toricdesign import full_factorial
    >>> result = order(full_factorial(2, 2, 2))
    >>> [str(value) for value in result.robustness_by_prefix[3:]], result.optimal
    (['1', '1', '13/15', '29/35', '29/35'], True)
    """
    X, workers = as_model_matrix(matrix), Workers(jobs, executor)
    seed, n, p = whole_number("seed", seed, 0), X.runs, X.parameters
    if n > MOST_ORDERED and not force:
        raise TooLargeError(
            f"ordering more than {MOST_ORDERED} runs is slow. Choose a fraction with search first,"
            " or use --force to go on"
        )
    if X.rank < p:
        raise InputError(
            f"the design cannot estimate the model in any order: it has rank {X.rank}, and the"
            f" model has {plural(p, 'parameter')}"
        )
    rows, proved = best_order(make_problem(X, n, force=force), seed, workers)
    ratings: list[Rating] = []
    with progress("counting", n - p + 1) as advance:
        for k in range(p, n + 1):
            seconds = min(4 / (n - p + 1), 1)
            ratings.append(rate(X.take(rows[:k]), seconds, seed, workers))
            advance(1)
    perfect = all(rating.exact and rating.value == 1 for rating in ratings)
    return RunOrder(tuple(rows), X.take(rows), perfect or proved, tuple(ratings))
