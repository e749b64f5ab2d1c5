"""The list of criteria, and the way from a goal to the criterion that the methods call."""

from toricdesign.errors import InputError
from toricdesign.runtime.arguments import flag, one_of, whole_number
from toricdesign.selection.criteria.precision import PrecisionCriterion
from toricdesign.selection.criteria.protocol import Criterion
from toricdesign.selection.criteria.robustness import RobustnessCriterion
from toricdesign.selection.problem import Problem
from toricdesign.selection.request import Goal

CRITERIA: dict[str, type[Criterion]] = {
    "robustness": RobustnessCriterion,
    "D": PrecisionCriterion,
    "A": PrecisionCriterion,
    "I": PrecisionCriterion,
}


def checked_goal(criterion: str | None, lose: int | None, average: bool) -> Goal:
    """`lose` alone means D, and D, A or I alone means no loss."""
    lose = None if lose is None else whole_number("lose", lose, 0)
    if criterion is None:
        criterion = "robustness" if lose is None else "D"
    elif isinstance(criterion, str) and criterion.upper() in CRITERIA:
        criterion = criterion.upper()
    criterion = one_of("the criterion", criterion, tuple(CRITERIA))
    average = flag("average", average)
    if CRITERIA[criterion].after_loss:
        return Goal(criterion, lose or 0, average)
    if average:
        raise InputError(
            "--average takes the mean of D, A or I over all losses of K runs. Give --lose K,"
            f" and no --criterion {criterion}"
        )
    return Goal(criterion, lose)


def criterion_for(problem: Problem, seed: int) -> Criterion:
    return _criterion(problem, problem.request.goal, seed)


def survival_criterion(problem: Problem, lost: int, seed: int) -> Criterion:
    """A criterion whose best fractions survive any loss of `lost` runs, if some fraction does."""
    return _criterion(problem, Goal("D", lost), seed)


def _criterion(problem: Problem, goal: Goal, seed: int) -> Criterion:
    if problem.request.is_plain:
        return CRITERIA[goal.criterion](problem, goal, seed)
    from toricdesign.selection.criteria.placed import PlacedCriterion

    return PlacedCriterion(problem, goal, seed)
