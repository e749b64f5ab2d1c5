"""Plots of searches and simulations. Each function returns a matplotlib figure."""

from typing import TYPE_CHECKING

import numpy as np

from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.report.figures import BLUE, GREY, ORANGE, canvas
from toricdesign.runtime.arguments import result_of, whole_number
from toricdesign.runtime.summary import plural
from toricdesign.runtime.workers import Executor, Workers
from toricdesign.selection.cloud import cloud
from toricdesign.selection.pareto import ParetoFront, pareto_front
from toricdesign.selection.results.selection import Selection
from toricdesign.selection.results.sizes import SizeStudy
from toricdesign.selection.simulate import Simulation
from toricdesign.wording.search import cloud_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
    unit = study[0]._chosen.request.lost_noun
    axes.plot(sizes, before, "o-", color=GREY, label="nothing lost")
    axes.plot(sizes, after, "o-", color=BLUE, label=f"the worst loss of {plural(lost, unit)}")
    if (fatal := np.isinf(after)).any():
        top = np.full(fatal.sum(), 0.96)
        across = axes.get_xaxis_transform()
        axes.plot(sizes[fatal], top, "x", color=ORANGE, transform=across, label="a loss is fatal")
    if study.least_n is not None:
        axes.axvline(study.least_n, color=GREY, linestyle=":", label="least n with the power")
    variances = np.concatenate([before, after])
    finite = variances[np.isfinite(variances)]  # One that a cap left unknown is NaN.
    if len(finite) and finite.max() > 20 * finite.min():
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
    drawn = cloud(X, n, chosen, samples, seed, Workers(jobs, executor))
    labels = cloud_labels(drawn)
    figure, axes = canvas(labels.title, labels.across, labels.up)
    across, up = drawn.points.T
    axes.scatter(across, up, s=14, color=GREY, alpha=0.4, linewidths=0, label=labels.random)
    marked, label = drawn.marked, labels.chosen
    if marked is None:
        front = pareto_front(X, n, seed=seed, replicates=n > X.runs, jobs=jobs, executor=executor)
        _draw_front(axes, front)
        marked = front[-1].d_efficiency, float(front[-1].robustness)
        label = "most D-efficient found"
    axes.plot(*marked, "D", color=ORANGE, markersize=7, label=label)
    if drawn.lower_is_better:  # The figures are variances, which span orders of magnitude.
        axes.set(xscale="log", yscale="log")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
