"""A search that adds to an experiment takes whatever it is not told from that experiment's plan."""

from dataclasses import replace
from typing import Any

from toricdesign.design.design import Plan
from toricdesign.design.ranges import region_text
from toricdesign.model.matrix import ModelMatrix, coding_of, model_matrix, source_rows
from toricdesign.selection.criteria.choice import CRITERIA, checked_goal


class _Unset(int):
    """A seed that is used because none was given."""


NO_SEED = _Unset(0)
# The options that a plan holds under their own names, and that only some searches have.
_FURTHER = (
    *("variance_ratio", "hard_to_change", "nuisance", "lose_by", "at_risk"),
    *("pure_error", "lack_of_fit", "effect", "alpha"),
)


def candidates_under(plan: Plan | None, X: ModelMatrix) -> ModelMatrix:
    """The candidates with a plan's model, constraints and region, unless they have their own.

    Those that the constraints leave keep their run numbers.
    """
    if plan is None or (coding := coding_of(X)) is None:
        return X
    takes_model = X.model_source == "assumed" and plan.model is not None
    constraints = X.constraints or plan.constraints
    region = {own.name: own for own in (*plan.region, *coding.region)}
    if not takes_model and constraints == X.constraints and len(region) == len(coding.region):
        return X
    whole = model_matrix(
        coding.candidates.design.with_plan(None),
        plan.model if takes_model else X.model,
        region=region_text(region.values()) or None,
    )
    whole = replace(whole, model_source="plan" if takes_model else X.model_source)
    rows = source_rows(X)
    return (whole if rows is None else whole.take(rows)).where(constraints)


def options_from(plan: Plan | None, given: dict[str, Any]) -> dict[str, Any]:
    """The options that a plan supplies to a search with the `given` ones."""
    if plan is None:
        return {}
    own = {name: getattr(plan, name) for name in _FURTHER if given[name] in (None, ())}
    taken = {name: value for name, value in own.items() if value and value != "all"}
    if given["seed"] is NO_SEED and plan.seed is not None:
        taken["seed"] = plan.seed
    if plan.criterion is None:
        return taken
    planned = checked_goal(plan.criterion, plan.lose, plan.average)
    asks_for_precision = given["lose"] is not None or given["average"]
    if given["criterion"] is None:
        if asks_for_precision and not CRITERIA[planned.criterion].after_loss:
            return taken
        taken["criterion"] = planned.criterion
        if planned.average and not given["average"]:
            taken["average"] = True
    if given["lose"] is None and planned.lose is not None:
        criterion = checked_goal(taken.get("criterion", given["criterion"]), None, False).criterion
        if "criterion" in taken or CRITERIA[criterion].after_loss:
            taken["lose"] = planned.lose
    return taken
