"""The lines on degrees of freedom and aliasing, which every command shares."""

from toricdesign.analysis.aliasing.alias_matrix import Aliasing
from toricdesign.analysis.degrees_of_freedom import DegreesOfFreedom
from toricdesign.analysis.figures import as_float


def advice_facts(freedom: DegreesOfFreedom, aliasing: Aliasing) -> list[tuple[str, str]]:
    """Labelled lines for a summary. Aliasing has none if there is nothing to measure."""
    split = f"{freedom.pure_error:,} for pure error, {freedom.lack_of_fit:,} for lack of fit"
    facts = [("degrees of freedom", split)]
    if text := _aliasing_text(aliasing):
        facts.append(("aliasing", text))
    return facts


def _aliasing_text(aliasing: Aliasing) -> str | None:
    if aliasing.size is None:
        return "not worked out, since the model is too large" if aliasing.left_out else None
    if not aliasing.worst:
        return "none between main effects and the two-factor interactions that the model lacks"
    (main, interaction), *others = aliasing.worst
    more = f" and {len(others):,} more" if others else ""
    return (
        f"at most {aliasing.max_alias:.3g} ({main} with {interaction}{more});"
        f" sum of squares {as_float(aliasing.size.sum_of_squares):.4g}"
    )
