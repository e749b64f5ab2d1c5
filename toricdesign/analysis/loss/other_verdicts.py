"""Robustness under the model that a design was meant for, or another reading of its table."""

from contextlib import suppress
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.loss.critical import essential_to
from toricdesign.analysis.loss.saturated_share import saturated_share
from toricdesign.analysis.shares import Share
from toricdesign.errors import InputError, TooLargeError
from toricdesign.model.alternatives import Alternative, alternatives
from toricdesign.model.matrix import coding_of
from toricdesign.model.suggestion import is_complete_factorial
from toricdesign.runtime.work import OverBudgetError, attempt

# Nobody asked for these verdicts, so each gets little work, in core-seconds: a budget for the count
# or the estimate, and a cap on each step.
_SHARE_SECONDS = 1
_MOST_SECONDS = 3


class Standing(Enum):
    """How a model stands on some runs, from the worst to the best."""

    INESTIMABLE = auto()
    ONLY_BY_ROUNDING = auto()
    HAS_ESSENTIAL_RUNS = auto()
    SURVIVES_ANY_ONE_LOSS = auto()


class OtherVerdict(NamedTuple):
    """The `share` is the robustness. It is None with nuisance, or if it would take too long."""

    alternative: Alternative
    standing: Standing
    share: Share | None


def other_verdicts(estimand: Estimand, share: Share, seed: int) -> list[OtherVerdict]:
    """The verdicts on the alternatives to a matrix that differ from its own, which is `share`."""
    verdicts = (_if_different(other, estimand, share, seed) for other in alternatives(estimand.X))
    return [verdict for verdict in verdicts if verdict is not None]


def _if_different(
    alternative: Alternative, estimand: Estimand, share: Share, seed: int
) -> OtherVerdict | None:
    try:
        other = estimand.for_matrix(alternative.X)
    except OverBudgetError:
        raise
    except InputError:  # On that reading, a nuisance column is a response.
        return None
    standing = attempt(_MOST_SECONDS, partial(_standing, other))
    if standing is None:
        return None
    if standing is not attempt(_MOST_SECONDS, partial(_standing, estimand)):
        return OtherVerdict(alternative, standing, _quick_share(other, seed))
    if not other.estimable or not _figure_matters(alternative):
        return None
    figure = _quick_share(other, seed)
    is_the_same = figure is not None and figure.value == share.value
    return None if is_the_same else OtherVerdict(alternative, standing, figure)


def _standing(estimand: Estimand) -> Standing:
    if not estimand.estimable:
        return Standing.INESTIMABLE
    if estimand.X.warnings:
        return Standing.ONLY_BY_ROUNDING
    return Standing.HAS_ESSENTIAL_RUNS if essential_to(estimand) else Standing.SURVIVES_ANY_ONE_LOSS


def _figure_matters(alternative: Alternative) -> bool:
    """A complete factorial is as much meant for main effects as for any richer model."""
    coding = coding_of(alternative.X)
    assert coding is not None
    return alternative.supposing is not None or not is_complete_factorial(coding.candidates)


def _quick_share(estimand: Estimand, seed: int) -> Share | None:
    if estimand.estimable and not estimand.nuisance:
        with suppress(TooLargeError):
            count = partial(saturated_share, estimand.X, seconds=_SHARE_SECONDS, seed=seed)
            return attempt(_MOST_SECONDS, count)
    return None
