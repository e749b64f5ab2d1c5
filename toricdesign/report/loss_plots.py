"""Plots of what losing runs does to a design. Each function returns a matplotlib figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from toricdesign.analysis.loss.loss_profile import LossProfile
from toricdesign.analysis.loss.random_fractions import RandomFractions, comparable_fractions
from toricdesign.analysis.loss.robustness import Robustness, robustness
from toricdesign.errors import InputError
from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.report.figures import BLUE, GREY, ORANGE, canvas
from toricdesign.runtime.arguments import as_tuple, result_of, whole_number
from toricdesign.runtime.summary import INDICES, RunNumbers, printable
from toricdesign.runtime.workers import Executor, Workers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Small, so that the lettering can still be read when a phone shrinks the figure.
_SIZE = (5.2, 3.2)
_ABOVE: dict[str, Any] = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "ncols": 2,
    "frameon": False,
}
_MOST_BARS = 128
_MOST_LABELS = 40
_LONGEST_LABEL = 16
_CHARACTERS_ACROSS = 60


def plot_loss_profile(profile: LossProfile) -> "Figure":
    """The share of losses that leave the model estimable, by the number of runs lost.

    >>> import toricdesign as td
    >>> plot_loss_profile(td.loss_profile(td.full_factorial(2, 3))).axes[0].get_xlabel()
    'runs lost'
    """
    result_of("loss_profile", profile, LossProfile)
    figure, axes = canvas("", f"{profile.unit}s lost", "still estimable (%)", _SIZE)
    shares = profile.shares
    lost, percent = list(shares), [100 * float(share) for share in shares.values()]
    lost.append(lost[-1] + 1 if lost else 0)  # The shares end where no loss is survived.
    label = "counted" if profile.exact else "estimated"
    axes.plot(lost, [*percent, 0], "o-", color=BLUE, markersize=4, label=label, clip_on=False)
    if not profile.exact:
        ends = [share.bounds for share in shares.values()]
        low, high = ([100 * end[side] for end in ends] for side in (0, 1))
        axes.fill_between(lost[:-1], low, high, color=BLUE, alpha=0.2, linewidth=0)
    bound = "" if profile.breakdown_exact else " at most"
    mark = f"breakdown{bound} {profile.breakdown:,}"
    axes.axvline(profile.breakdown, color=ORANGE, linestyle="--", linewidth=1, label=mark)
    axes.set_ylim(0, 104)
    axes.locator_params(axis="x", integer=True)
    axes.legend(**_ABOVE)
    return figure


def plot_importance(profile: LossProfile, *, numbers: RunNumbers = INDICES) -> "Figure":
    """Each run's importance, or else its leverage. Runs go by `numbers`, or by their labels.

    >>> import toricdesign as td
    >>> len(plot_importance(td.loss_profile(td.full_factorial(2, 3))).axes[0].patches)
    6
    """
    result_of("loss_profile", profile, LossProfile)
    if numbers is INDICES:
        numbers = profile._run_labels or INDICES
    elif len(as_tuple(numbers)) < profile.runs:
        raise InputError(f"numbers needs a label for each of the {profile.runs:,} runs")
    values = profile.importance or profile.leverage
    if values is None:
        raise InputError("the profile has no importances: the model is inestimable, or too large")
    name = "importance" if profile.importance else "leverage"
    figure, axes = canvas("", "run", f"{name} (%)", _SIZE)
    percent = [100 * float(value) for value in values]
    if len(values) <= _MOST_BARS:
        colours = [ORANGE if value == 1 else BLUE for value in values]
        axes.bar(range(len(values)), percent, color=colours)
    else:
        axes.plot(percent, color=BLUE, linewidth=1)
    mean = 100 * profile.parameters / profile.runs
    axes.axhline(mean, color=GREY, linestyle="--", linewidth=1, label="if all runs were equal")
    _name_the_runs(axes, [printable(numbers[i]) for i in range(len(values))])
    axes.set_ylim(0, 1.05 * max(percent))
    axes.legend(**_ABOVE)
    return figure


def _name_the_runs(axes: "Axes", names: Sequence[str]) -> None:
    """Label as many bars as there is room for. Names that would collide are set upright."""
    ticks = range(0, len(names), -(-len(names) // _MOST_LABELS))
    shown = [_shortened(names[i]) for i in ticks]
    is_crowded = len(shown) * (max(map(len, shown)) + 1) > _CHARACTERS_ACROSS
    style: dict[str, Any] = {"rotation": 90, "fontsize": "x-small"} if is_crowded else {}
    axes.set_xticks(ticks, shown, parse_math=False, **style)


def _shortened(name: str) -> str:
    """The end of a long label, which is where labels tend to differ."""
    return name if len(name) <= _LONGEST_LABEL else "…" + name[1 - _LONGEST_LABEL :]


def plot_comparison(
    matrix: MatrixLike, *, seed: int = 0, jobs: int | None = None, executor: Executor | None = None
) -> "Figure":
    """A design's robustness and D-efficiency among those of random fractions of the same size.

    >>> import toricdesign as td
    >>> X = td.model_matrix(td.full_factorial(2, 2, 2)).take([0, 1, 2, 4, 7])
    >>> plot_comparison(X).axes[0].get_xlabel()
    'D-efficiency'
    """
    X, seed = as_model_matrix(matrix), whole_number("seed", seed, 0)
    fractions = comparable_fractions(X, seed, Workers(jobs, executor))
    return draw_comparison(robustness(X, seed=seed, jobs=jobs, executor=executor), fractions)


def draw_comparison(rating: Robustness, fractions: RandomFractions) -> "Figure":
    """`plot_comparison`, from figures that are known already."""
    exact = rating.exact and fractions.exact
    figure, axes = canvas("", "D-efficiency", "robustness" + " (estimated)" * (not exact), _SIZE)
    label = f"{len(fractions.ratings)} random fractions"
    across, up = fractions.d_efficiency, fractions.robustness
    axes.scatter(across, up, s=18, color=GREY, alpha=0.45, linewidths=0, label=label)
    axes.plot(rating.d_efficiency, float(rating), "D", color=ORANGE, ms=8, label="this design")
    axes.legend(**_ABOVE)
    return figure
