"""Trying a model on some runs, before it is suggested or offered as a remedy."""

import re
from collections.abc import Sequence

from toricdesign.design.design import Design
from toricdesign.errors import InputError
from toricdesign.matroid import linalg
from toricdesign.model.coding import Coding
from toricdesign.model.feasible.candidate_set import CandidateSet
from toricdesign.runtime.work import OverBudgetError


def has_full_rank(
    candidates: CandidateSet, model: str, design: Design, rows: Sequence[int] | None
) -> bool:
    """Whether some rows of a design estimate a model. False if it does not apply to the factors."""
    try:
        coding = Coding(candidates, model, design)
        if coding.parameters > (design.runs if rows is None else len(rows)):
            return False
        return linalg.rank(coding.columns(rows, contrasts=True).array) == coding.parameters
    except OverBudgetError:
        raise
    except InputError:
        return False


def name_in_formula(name: str) -> str:
    """A factor's name as the formula parser reads it back."""
    return name if re.fullmatch(r"[^\W\d][\w.]*", name) else f"`{name}`"
