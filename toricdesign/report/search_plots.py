"""Plots of searches and simulations. Each function returns a matplotlib figure."""

from math import inf
from typing import TYPE_CHECKING

import numpy as np

from toricdesign.analysis.estimand import as_estimand
from toricdesign.analysis.information import information_seconds
from toricdesign.analysis.loss.precision import precision_after_loss
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.report.figures import BLUE, GREY, ORANGE, canvas
from toricdesign.runtime.arguments import result_of, whole_number
from toricdesign.runtime.summary import plural
from toricdesign.runtime.workers import Executor, Workers
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.criteria.goal import Goal
from toricdesign.selection.pareto import ParetoFront, pareto_front, random_fractions
from toricdesign.selection.results.selection import Selection
from toricdesign.selection.results.sizes import SizeStudy
from toricdesign.selection.simulate import Simulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The work on random fractions, in all and on one's losses, in core-seconds by a fixed model.
_SECONDS, _LOSS_SECONDS = 4.0, 0.03


def plot_simulation(result: Simulation) -> "Figure":
    """Each random fraction's robustness at the start, against that after the exchanges.

    >>> from toricdesign import full_factorial, simulate
    >>> figure = plot_simulation(simulate(full_factorial(2, 2, 2, 2), n=10, starts=50))
    >>> figure.axes[0].get_xlabel()
    'robustness at the start'
    """
    result_of("simulate", result, Simulation)
    fractions = plural(len(result.start), "random fraction")
    title = f"{fractions} of {plural(result.n, 'run')}, {result.method} method"
    figure, axes = canvas(title, "robustness at the start", "final robustness")
    axes.scatter(result.start, result.final, s=14, color=BLUE, alpha=0.35, linewidths=0)
    ends = [f(f(result.start), f(result.final)) for f in (min, max)]
    axes.plot(ends, ends, color=GREY, linestyle="--", linewidth=1, label="no gain")
    axes.legend(loc="lower right", frameon=False)
    return figure


def _draw_front(axes: "Axes", front: ParetoFront) -> None:
    across, up = [f.d_efficiency for f in front], [float(f.robustness) for f in front]
    label = "best found" if all(f.exact for f in front) else "best found (estimates)"
    axes.step(across, up, "o-", where="pre", color=BLUE, markersize=4, linewidth=1, label=label)


def plot_pareto(front: ParetoFront) -> "Figure":
    """The front of robustness against D-efficiency.

    >>> from toricdesign import full_factorial
    >>> figure = plot_pareto(pareto_front(full_factorial(2, 2, 2), n=5))
    >>> figure.axes[0].get_title()
    'The Pareto front at 5 runs'
    """
    result_of("pareto_front", front, ParetoFront)
    title = f"The Pareto front at {plural(len(front[0].selected), 'run')}"
    figure, axes = canvas(title, "D-efficiency", "robustness")
    _draw_front(axes, front)
    axes.legend(loc="lower left", frameon=False)
    return figure


def plot_sizes(study: SizeStudy) -> "Figure":
    """What each further run buys: the mean variance of a prediction, before and after a loss.

    >>> from toricdesign import full_factorial, search
    >>> figure = plot_sizes(search(full_factorial(2, 2, 2), range(5, 9), lose=1))
    >>> figure.axes[0].get_xlabel()
    'runs'
    """
    result_of("search with a range of sizes", study, SizeStudy)
    title = f"The best fractions found, by {study.label}"
    figure, axes = canvas(title, "runs", "mean variance of a prediction (lower is better)")
    sizes, lost = np.array([len(size.selected) for size in study]), study.shown_loss
    before, after = (np.array([study.variance(size, k) for size in study]) for k in (0, lost))
    axes.plot(sizes, before, "o-", color=GREY, label="nothing lost")
    axes.plot(sizes, after, "o-", color=BLUE, label=f"the worst loss of {plural(lost, 'run')}")
    if (fatal := np.isinf(after)).any():
        top = np.full(fatal.sum(), 0.96)
        across = axes.get_xaxis_transform()
        axes.plot(sizes[fatal], top, "x", color=ORANGE, transform=across, label="a loss is fatal")
    finite = np.concatenate([before, after[~fatal]])
    if finite.max() > 20 * finite.min():
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
    axes.locator_params(axis="x", integer=True)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def plot_efficiency(
    matrix: MatrixLike,
    n: int,
    *,
    seed: int = 0,
    samples: int = 500,
    chosen: Selection | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> "Figure":
    """D-efficiency against robustness for random fractions of n runs, under the best found.

    Those are the Pareto front, which ends at the most D-efficient, or else the `chosen` fraction.
    If that was chosen by D, A or I, the axes are that criterion before and after a loss.

    >>> from toricdesign import full_factorial
    >>> plot_efficiency(full_factorial(2, 2, 2), n=5, samples=20).axes[0].get_ylabel()
    'robustness'
    """
    X, n, seed = as_model_matrix(matrix), whole_number("n", n, 1), whole_number("seed", seed, 0)
    if chosen is not None:
        result_of("search", chosen, Selection)
    if chosen is not None and chosen.criterion != "robustness":
        has_figure_after_loss = n > X.parameters and chosen.value not in (0, inf)
        if has_figure_after_loss:
            return _plot_precision(X, chosen, whole_number("samples", samples, 1), seed)
    across, up = random_fractions(X, n, samples, seed, Workers(jobs, executor))
    figure, axes = canvas(f"Fractions of {plural(n, 'run')}", "D-efficiency", "robustness")
    shown = [k for k, efficiency in enumerate(across) if efficiency]
    left_out = len(across) - len(shown)
    label = f"random ({left_out:,} inestimable, not shown)" if left_out else "random"
    cloud = [across[k] for k in shown], [up[k] for k in shown]
    axes.scatter(*cloud, s=14, color=GREY, alpha=0.4, linewidths=0, label=label)
    if chosen is None:
        front = pareto_front(X, n, seed=seed, replicates=n > X.runs, jobs=jobs, executor=executor)
        _draw_front(axes, front)
    marked, label = (front[-1], "most D-efficient found") if chosen is None else (chosen, "chosen")
    point = marked.d_efficiency, float(marked.robustness)
    axes.plot(*point, "D", color=ORANGE, markersize=7, label=label)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _plot_precision(X: ModelMatrix, chosen: Selection, samples: int, seed: int) -> "Figure":
    """The chosen fraction's criterion before and after a loss, among random fractions."""
    n, goal = len(chosen.selected), Goal(chosen.criterion, chosen.lose or 1, chosen.average)
    figure_name = f"{'mean' if goal.average else 'worst'}_{goal.criterion.lower()}"

    def before_and_after(fraction: ModelMatrix, seconds: float) -> tuple[float, float]:
        rows = precision_after_loss(fraction, chosen.lose or 1, seed=seed, seconds=seconds)
        return getattr(rows[0], figure_name), getattr(rows[-1], figure_name)

    repeat, rng = n > X.runs, np.random.default_rng(seed)
    problem = make_problem(X, n, replicates=repeat, sample_seed=seed, force=True)
    each = information_seconds(as_estimand(chosen.matrix)) + _LOSS_SECONDS
    count = min(samples, int(_SECONDS / each) + 1)
    drawn = (problem.take(rng.choice(len(problem.rows), n, repeat)) for _ in range(count))
    points = [before_and_after(fraction, _LOSS_SECONDS) for fraction in drawn]
    shown = np.array([point for point in points if 0 < point[1] < inf]).reshape(-1, 2)
    better = "lower" if goal.criterion == "I" else "higher"
    title = f"Fractions of {plural(n, 'run')} ({better} is better)"
    figure, axes = canvas(title, f"{goal.criterion}, nothing lost", goal.label())
    broken = count - len(shown)
    label = f"random ({broken:,} that break, not shown)" if broken else "random"
    axes.scatter(shown[:, 0], shown[:, 1], s=14, color=GREY, alpha=0.4, linewidths=0, label=label)
    before, after = before_and_after(chosen.matrix, _LOSS_SECONDS)
    after = float(chosen.value) if chosen.lose else after
    is_fatal = after in (0, inf)
    label = "chosen (a loss is fatal)" if is_fatal else "chosen"
    axes.plot(before, after, "D", color=ORANGE, markersize=7, label=label)
    if goal.criterion == "I":
        axes.set(xscale="log", yscale="log")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
