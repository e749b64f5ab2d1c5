"""Precision after loss in words, and the names of what is judged and of what is lost."""

from collections.abc import Sequence

from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.figures import as_float, efficiency_text, figure_text, fold_text
from toricdesign.analysis.loss.precision import PrecisionAfterLoss, PrecisionRow
from toricdesign.analysis.shares import count_text
from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing

_SHOWN_RUNS = 8


def subject(nuisance: Sequence[str]) -> str:
    """What must be estimable, given the names of the nuisance columns."""
    return f"the model apart from {listing(nuisance)}" if nuisance else "the model"


def unit_noun(lose_by: str | None, count: int) -> str:
    """What `count` units are called, without the number.

    >>> unit_noun(None, 1), unit_noun("Day", 2), unit_noun("oven", 2)
    ('run', 'whole days', 'oven groups')
    """
    if lose_by is None:
        noun = "run"
    elif lose_by.lower() in ("block", "plate", "day", "replicate"):
        noun = f"whole {lose_by.lower()}"
    else:
        noun = f"{lose_by} group"
    return noun + "s" * (count != 1)


def random_blocks_facts(estimand: Estimand) -> list[tuple[str, str]]:
    """A labelled fact on the random blocks and the ratio that was assumed, if there are any."""
    if estimand.random_column is None:
        return []
    ratio = f"{as_float(estimand.variance_ratio):g}"
    return [("random blocks", f"{estimand.random_column}, assuming a variance ratio of {ratio}")]


def meaning_of_i(region: str) -> str:
    return f"I is the mean variance of a prediction over {region}, in units of σ²."


def summary(result: PrecisionAfterLoss, numbers: RunNumbers) -> Summary:
    facts, tables = weakness(result, numbers), [table(result, numbers)]
    return Summary("precision after loss", facts, tables, remarks(result, numbers))


def table(result: PrecisionAfterLoss, numbers: RunNumbers) -> Table:
    lost = "runs lost" if result.lose_by is None else "groups lost"
    d = "D" if result.relative_d is None else "rel. D"
    figures = ("fatal", f"worst {d}", f"mean {d}", "worst A", "worst I", "inflation")
    rows = [_cells(row, numbers, result.d_scale) for row in result]
    return Table((lost, *figures, "worst loss"), rows)


def weakness(result: PrecisionAfterLoss, numbers: RunNumbers) -> list[tuple[str, str]]:
    """A labelled fact on the smallest loss that leaves the design weak, if there is one."""
    if (weak := result.first_weak) is None:
        return []
    loss = f"{unit_noun(None, len(weak.inflation_runs))} {_named(weak.inflation_runs, numbers)}"
    return [("but weak", f"without {loss} a standard error grows {fold_text(weak.inflation)}")]


def remarks(result: PrecisionAfterLoss, numbers: RunNumbers) -> list[str]:
    """What the table's figures mean, and which of them are not exact."""
    sentences = [
        "D and A are efficiencies, where higher is better. The worst loss has the least D.",
        meaning_of_i(result.region),
        "Inflation is the most that a loss multiplies the variance of any estimate.",
    ]
    last = next((row for row in reversed(result.rows) if not row.fatal), None)
    if last is not None and last.inflation_runs != last.worst_runs:
        runs = _named(last.inflation_runs, numbers)
        sentences.append(f"With {last.lost} lost, the inflation comes from the loss of {runs}.")
    if result.relative_d is not None:
        sentences.append("Relative D is a percentage of the best weighting of the candidates.")
    if sampled := [row for row in result if not row.exact]:
        sentences.append(
            f"With {listing(row.lost for row in sampled)} lost there are too many losses to"
            " try: the worst figures are the worst that a search found, and the mean is from"
            f" {min(row.samples or 0 for row in sampled):,} or more random losses."
        )
    if result.cut_short:
        sentences.append(f"Losses of over {result[-1].lost} would take too long. --force goes on.")
    return sentences


def _named(runs: Sequence[int], numbers: RunNumbers) -> str:
    return listing((numbers[i] for i in runs), _SHOWN_RUNS)


def _cells(row: PrecisionRow, numbers: RunNumbers, d_scale: float) -> tuple[str, ...]:
    """The row as text. A figure that is only a bound or an estimate is marked."""
    at_most, at_least = ("", "") if row.exact or row.fatal else ("≤", "≥")
    groups = listing(row.worst_groups or (), _SHOWN_RUNS)
    return (
        str(row.lost),
        f"{'' if row.exact else '≥'}{count_text(row.fatal)} of {count_text(row.losses)}",
        at_most + efficiency_text(d_scale * row.worst_d),
        ("" if row.exact else "≈") + efficiency_text(d_scale * row.mean_d),
        at_most + efficiency_text(row.worst_a),
        at_least + figure_text(row.worst_i),
        at_least + figure_text(row.inflation),
        groups or _named(row.worst_runs, numbers),
    )
