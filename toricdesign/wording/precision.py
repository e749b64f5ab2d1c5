"""Precision after loss in words."""

from collections.abc import Sequence

from toricdesign.analysis.figures import efficiency_text, figure_text, fold_text
from toricdesign.analysis.loss.precision import PrecisionAfterLoss, PrecisionRow
from toricdesign.analysis.shares import count_text
from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing
from toricdesign.wording.blocks_and_units import unit_noun
from toricdesign.wording.power import power_words

_SHOWN_RUNS = 8


def meaning_of_i(region: str) -> str:
    return f"I is the mean variance of a prediction over {region}, in units of σ²."


def summary(result: PrecisionAfterLoss, numbers: RunNumbers) -> Summary:
    of_power, on_power = power_after_loss(result)
    facts, tables = weakness(result, numbers), [table(result, numbers), *of_power]
    return Summary("precision after loss", facts, tables, [*remarks(result, numbers), *on_power])


def power_after_loss(result: PrecisionAfterLoss) -> tuple[list[Table], list[str]]:
    """Power before and after the worst loss of each size, up to the first that can be fatal."""
    columns = {}
    for row in result:
        columns[f"worst {row.lost} lost" if row.lost else "no loss"] = row.power
        if row.fatal:
            break
    return power_words(columns)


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
    worst = "The worst loss has the least D."
    if result.has_random_blocks:
        worst = (
            "They are per run, and with random blocks they can rise when runs are lost, so judge a"
            " loss by I, inflation or power. The worst loss has the most inflation."
        )
    sentences = [
        f"D and A are efficiencies, where higher is better. {worst}",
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
