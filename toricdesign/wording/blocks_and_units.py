"""The names of what is judged and of what is lost, and the facts on random blocks."""

import re
from collections.abc import Sequence

from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.figures import as_float
from toricdesign.analysis.plots import BlockedResult
from toricdesign.runtime.summary import listing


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
    elif re.fullmatch(r"(whole[ _.]?)?plot", lose_by.lower()):
        noun = "whole plot"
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


def blocking_facts(result: BlockedResult) -> list[tuple[str, str]]:
    """The random blocks that a result allows for, or else the warning that it has missed some."""
    allowed = [] if result._estimand is None else random_blocks_facts(result._estimand)
    return [*allowed, *(("warning", text) for text in result._plot_warnings)]
