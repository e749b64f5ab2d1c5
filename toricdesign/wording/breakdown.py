"""Words for the breakdown number."""

from toricdesign.analysis.loss.breakdown import Breakdown
from toricdesign.runtime.summary import RunNumbers, Summary, listing
from toricdesign.wording.blocks_and_units import subject, unit_noun

SHOWN_RUNS = 30


def summary(breakdown: Breakdown, numbers: RunNumbers) -> Summary:
    return Summary(": ".join(verdict(breakdown)), worst_loss(breakdown, numbers))


def verdict(breakdown: Breakdown) -> tuple[str, str]:
    """The number as a label, and what it means."""
    size, safe, column = breakdown.value, breakdown.at_least - 1, breakdown.lose_by
    model = subject(breakdown.nuisance)
    if not size:
        return "breakdown 0", f"{model} is not estimable even with every run"
    if size == 1:
        return "breakdown 1", f"losing {so_many(1, column)} can make {model} inestimable"
    if breakdown.exact:
        return f"breakdown {size:,}", f"{model} survives the loss of any {so_many(safe, column)}"
    known = f"; any {so_many(safe, column)} can be lost" if safe else ""
    return f"breakdown at most {size:,}", f"the worst loss found, not proved worst{known}"


def worst_loss(breakdown: Breakdown, numbers: RunNumbers) -> list[tuple[str, str]]:
    """A fact that names the fatal loss, unless the model is inestimable with no loss at all."""
    if breakdown.groups:
        loss = f"{breakdown.lose_by} {listing(breakdown.groups, SHOWN_RUNS)}"
    else:
        loss = listing((numbers[i] for i in breakdown.runs), SHOWN_RUNS)
    return [("a worst loss", loss)] if loss else []


def so_many(count: int, column: str | None) -> str:
    """Such as "one run" or "3 whole blocks"."""
    return f"{'one' if count == 1 else f'{count:,}'} {unit_noun(column, count)}"
