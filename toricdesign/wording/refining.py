"""Words on continuous ranges, and on what replicates or finer levels would gain."""

import shlex
from collections import Counter
from itertools import pairwise
from typing import TYPE_CHECKING

from toricdesign.design.factor import Factor
from toricdesign.design.numbers import short_form
from toricdesign.model.matrix import ModelMatrix, continuous_factors
from toricdesign.runtime.summary import listing

if TYPE_CHECKING:
    from toricdesign.selection.refining import Gain


def settings_remark(X: ModelMatrix) -> str:
    """Which settings of the continuous ranges a search could choose."""
    names: dict[str, list[str]] = {}
    for factor in continuous_factors(X):
        names.setdefault(_step(factor), []).append(factor.name)
    steps = "; ".join(f"{step} for {listing(own, 8)}" for step, own in names.items())
    return (
        f"Continuous ranges were searched in steps of {steps}. Runs may repeat. For other steps,"
        " give a number of levels after each range, and --replicates."
    )


def _step(factor: Factor) -> str:
    """The usual gap between a factor's levels. Those at its ends and middle may be less."""
    gaps = Counter(high - low for low, high in pairwise(sorted(factor.values or ())))
    return f"{short_form(gaps.most_common(1)[0][0])} {factor.unit or ''}".strip()


def gain_remark(gain: "Gain") -> str:
    figure = f"{gain.value:.3g}" if gain.criterion == "I" else f"{gain.value:.2f}"
    reaches = f"a design reaches {gain.criterion} = {figure}"
    if gain.ranges is None:
        return f"Repeating some runs would do much better: with --replicates, {reaches}."
    return (
        f"Finer levels would do much better: with the continuous ranges {shlex.quote(gain.ranges)}"
        f" as the candidates, {reaches}."
    )
