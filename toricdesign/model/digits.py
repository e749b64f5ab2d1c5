"""How much of a matrix's rank rests on nothing but the last digits of its numbers.

Eight runs on a circle cannot estimate a quadratic model, yet with 1.414 for √2 their exact rank
says that they can. Let Dⱼ be the change in X when the rounded levels of factor j move by one unit
in their last place. A direction v of the parameters is *unsupported* when |Xv|² ≤ Σ |Dⱼv|²: errors
of rounding could then make Xv vanish. Floats decide this, and it only ever leads to a warning.
"""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from toricdesign.design.design import Design
from toricdesign.design.rounding import rounding_errors
from toricdesign.errors import InputError
from toricdesign.matroid import linalg
from toricdesign.model.coding import Columns
from toricdesign.runtime.work import OverBudgetError

# A matrix with more entries is not examined.
MOST_EXAMINED = 2_000_000
# With more rounded factors than this, several are moved at once.
_MOST_CHANGES = 8
# Far above the errors of the floats used here, relative to a column's length.
_NEGLIGIBLE = 1e-13
# A term's relative error is about its degree times a level's, and degrees are below this.
_AMPLIFICATION = 20


class Rounded(NamedTuple):
    """A matrix, exactly and in floats, and the changes Dⱼ that rounding could make in it."""

    exact: np.ndarray
    matrix: np.ndarray
    changes: list[np.ndarray]
    errors: np.ndarray | None = None  # of each entry of a raw matrix


def rounded_design(
    design: Design,
    rows: Sequence[int] | None,
    coded: Callable[[Design], Columns],
    *,
    unless_well_conditioned: bool = False,
) -> Rounded | None:
    """Some runs once `coded`, with their changes. None if rounding changes nothing."""
    errors = {
        j: own
        for j, factor in enumerate(design.factors)
        if factor.values and any(own := rounding_errors(factor.numerals, factor.values))
    }
    if not errors:
        return None
    design = design if rows is None else design.take(rows)
    try:
        exact = coded(design)
        matrix = _floats(exact)
        relative = max(
            max(own) / max(abs(float(x)) for x in design.factors[j].values or ())
            for j, own in errors.items()
        )
        if unless_well_conditioned and _is_well_conditioned(matrix, _AMPLIFICATION * relative):
            return None
        moved = (_moved(design, {j: errors[j] for j in group}) for group in _groups(list(errors)))
        changes = [_floats(coded(each)) - matrix for each in moved]
    except OverBudgetError:
        raise
    except (InputError, OverflowError):  # The model needs these very levels, as log(dose) does.
        return None
    return Rounded(exact.array, matrix, changes) if np.any(changes) else None


def rounded_matrix(columns: Columns, errors: np.ndarray) -> Rounded | None:
    """The same for a raw matrix, each of whose entries may be off by its own error."""
    if not errors.any():
        return None
    try:
        matrix = _floats(columns)
    except OverflowError:
        return None
    every = range(errors.shape[1])
    changes = [errors * np.isin(every, group) for group in _groups(every)]
    return Rounded(columns.array, matrix, changes, errors)


def _groups(moved: Sequence[int]) -> list[Sequence[int]]:
    return [moved[k::_MOST_CHANGES] for k in range(min(len(moved), _MOST_CHANGES))]


def unsupported(rounded: Rounded) -> int:
    """By how much the exact rank exceeds what the digits support."""
    if rounded.errors is not None:  # Each entry moves by itself, so the columns' errors add up.
        changes = np.diag(np.linalg.norm(rounded.errors, axis=0))
    else:  # Only the lengths |Dⱼv| matter, and a QR factor keeps them in few rows.
        changes = np.vstack([np.linalg.qr(change, mode="r") for change in rounded.changes])
    return _unsupported(rounded.exact, rounded.matrix, changes)


def rounding_warning(rank: int, supported: int) -> str:
    """What to tell the user when the digits support less than the exact rank."""
    return (
        f"the exact rank is {rank}, but the digits given support only {supported}: the rest comes"
        " from rounding, so this design is singular in practice and results overstate it. If"
        " rounded numbers stand for ones such as 1/3 or sqrt(2), write them so"
    )


def _floats(columns: Columns) -> np.ndarray:
    """The columns in their own units, before they were scaled to whole numbers."""
    scales = [float(1 / weight) ** -0.5 for weight in columns.weights]
    return np.asarray(columns.array.astype(float) * scales)


def _moved(design: Design, errors: Mapping[int, Sequence[float]]) -> Design:
    """The design with the levels of some factors moved up or down by their errors."""
    rng, factors = random.Random(0), list(design.factors)
    for j, own in errors.items():
        steps = [Fraction(f"{error:.1e}") * rng.choice((-1, 1)) for error in own]
        values = tuple(x + step for x, step in zip(factors[j].values or (), steps, strict=True))
        factors[j] = replace(factors[j], values=values)
    return Design.from_codes(factors, design.codes())


def _lengths(matrix: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(matrix, axis=0)
    return np.where(lengths > 0, lengths, 1)


def _is_well_conditioned(matrix: np.ndarray, error: float) -> bool:
    values = np.linalg.svd(matrix / _lengths(matrix), compute_uv=False)
    return bool(values[-1] > error * values[0])


def _unsupported(exact: np.ndarray, matrix: np.ndarray, changes: np.ndarray) -> int:
    """The unsupported directions, apart from those in which the exact matrix is singular too."""
    if not _dominated_directions(matrix, changes):
        return 0
    if linalg.rank(exact) == exact.shape[1]:
        return _dominated_directions(matrix, changes)
    kept = list(linalg.independent_rows(exact.T))
    return _dominated_directions(matrix[:, kept], changes[:, kept])


def _dominated_directions(matrix: np.ndarray, changes: np.ndarray) -> int:
    """The greatest dimension of a space of vectors v with |matrix·v| < |changes·v|.

    In an orthonormal basis of the two stacked, the squares of these lengths add up to 1.
    """
    stacked = np.vstack([matrix, changes]) / _lengths(matrix)
    if not stacked.size or not np.isfinite(stacked).all():
        return 0
    basis, values, _ = np.linalg.svd(stacked, full_matrices=False)
    of_changes = basis[len(matrix) :, values > _NEGLIGIBLE * values[0]]
    return int((np.linalg.svd(of_changes, compute_uv=False) ** 2 > 0.5).sum())
