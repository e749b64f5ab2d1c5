"""Essential runs, leverages and small cocircuits, found without counting saturated subsets."""

import random
from fractions import Fraction
from math import comb

import numpy as np

from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.information import Information
from toricdesign.analysis.loss.units import Units
from toricdesign.matroid import limits, linalg
from toricdesign.matroid.circuits.enumeration import Listing
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime import prices, work
from toricdesign.runtime.workers import Workers

# Caps, in core-seconds.
_GUESSING_SECONDS = 1
_LEVERAGE_SECONDS = 5
_MOST_GUESSES = 200
_BITS_THAT_DOUBLE_A_PRODUCT = 5000
_MOST_LISTED_RUNS = 300
# No listing gets through more subsets than this in a second, however many it can skip.
_MOST_SUBSETS_PER_SECOND = 1e12
# With at most this many runs, the smallest cocircuits are listed, so that the first can be named.
_FEW_RUNS = 24


def check_elimination(rows: np.ndarray, force: bool) -> None:
    """Refuse a matrix so large that even a few eliminations would take hours."""
    seconds = 3 * linalg.elimination_seconds(rows)
    job = f"exact elimination on {rows.shape[0]:,} runs and {rows.shape[1]:,} columns"
    limits.check_seconds(seconds, Workers(1), force, job, "a smaller model")


def rank_decides(estimand: Estimand, units: Units) -> bool:
    """Whether single runs are lost and every term is judged, as the matroid's methods assume."""
    return units.column is None and not estimand.nuisance


def essential_runs(rows: np.ndarray) -> tuple[int, ...]:
    """The rows that lie in no circuit: losing any one of them lowers the rank."""
    if len(rows) == rows.shape[1] == linalg.rank(rows):
        return tuple(range(len(rows)))
    form = linalg.echelon(rows.T)
    alone = np.count_nonzero(form.rows, axis=1) == 1
    return tuple(run for run, only in zip(form.pivots, alone, strict=True) if only)


def essential_to(estimand: Estimand) -> tuple[int, ...]:
    """The runs whose loss alone is fatal. One that only the nuisance needs is not among them."""
    if estimand.nuisance_columns is None:
        return essential_runs(estimand.X.array)
    harmless = essential_runs(estimand.nuisance_columns)
    return tuple(run for run in essential_runs(estimand.array) if run not in harmless)


def leverages(estimand: Estimand) -> tuple[Fraction, ...] | None:
    """The diagonal of the hat matrix, unless that is slow. There is no nuisance.

    By Cauchy–Binet, it is each run's share of the saturated subsets, weighted by their det².
    """
    information, rows, p = Information(estimand), estimand.array, estimand.parameters
    if information.inverse_seconds > _LEVERAGE_SECONDS / 2:
        return None
    # The product with the inverse takes p multiplications for each entry, and one more follows.
    each = prices.LONG_LEVERAGE_PRODUCT * (1 + information.bits / _BITS_THAT_DOUBLE_A_PRODUCT)
    long_products = rows.size * (1 + p * (information.bits > 31))
    if long_products * each > _LEVERAGE_SECONDS / 2:
        return None
    return information.leverages()


def small_cocircuit(rows: np.ndarray, seconds: float) -> tuple[tuple[int, ...], int]:
    """The smallest fatal loss that `seconds` of guessing find, and a lower bound on any such size.

    Each row of an echelon form of Xᵗ is a cocircuit. The first form is pivoted to have one within
    the sparsest column, and the others are on random bases. If no form is affordable, the loss is
    all of that column's support, or enough runs to leave too few.
    """
    sparsest = min((column for column in rows.T if column.any()), key=np.count_nonzero)
    enough = len(rows) - linalg.rank(rows) + 1
    best, at_least = tuple(np.flatnonzero(sparsest)[:enough].tolist()), 1
    order = np.argsort(sparsest != 0, kind="stable").tolist()
    rng = random.Random(0)
    for _ in range(min(int(seconds / linalg.elimination_seconds(rows)), len(rows), _MOST_GUESSES)):
        if len(best) <= at_least:
            break
        form = linalg.echelon(rows[order].T).rows
        support = np.flatnonzero(form[np.count_nonzero(form, axis=1).argmin()])
        best = min(best, tuple(sorted(order[i] for i in support)), key=len)
        at_least = 2  # An essential run would have shown in this form, as it does in every one.
        order = rng.sample(range(len(rows)), len(rows))
    return best, min(at_least, len(best))


def cocircuit_of_size(
    rows: np.ndarray, size: int, workers: Workers, force: bool
) -> tuple[int, ...]:
    """A cocircuit of `size` rows, which is known to be the least size that there is."""
    found = small_cocircuit(rows, _GUESSING_SECONDS)[0] if len(rows) > _FEW_RUNS else ()
    if len(found) != size:
        found = Listing(Tableau.of(rows).dual(), size).some_support(workers, force)
    assert len(found) == size, "the loss profile and the cocircuits disagree"
    return found


def fatal_cocircuits(
    estimand: Estimand, max_support: int | None, seconds: float, workers: Workers
) -> list[tuple[int, ...]] | None:
    """The minimal fatal losses, the smallest first. None if `seconds` are too few to list them.

    With nuisance, they are the cocircuits of [Z X₁] that are not cocircuits of Z as well.
    """
    rows = estimand.array if estimand.nuisance else estimand.X.array
    runs, rank = estimand.array.shape
    if runs > _MOST_LISTED_RUNS or linalg.elimination_seconds(rows) > seconds:
        return None
    # A cocircuit is found as a set of lost runs, or as the rank − 1 runs that span what is left.
    subsets = min(comb(runs, min(max_support or runs, runs // 2)), comb(runs, rank - 1))
    if subsets > _MOST_SUBSETS_PER_SECOND * seconds:  # Even planning the listing would be slow.
        return None

    def listed() -> list[tuple[int, ...]]:
        found = _cocircuit_supports(rows, max_support, workers)
        if estimand.nuisance_columns is None:
            return found
        harmless = set(_cocircuit_supports(estimand.nuisance_columns, max_support, workers))
        return [runs for runs in found if runs not in harmless]

    return work.attempt(seconds, listed)


def _cocircuit_supports(
    rows: np.ndarray, max_support: int | None, workers: Workers
) -> list[tuple[int, ...]]:
    plan = Listing(Tableau.of(rows).dual(), max_support)
    work.expect(plan.seconds + prices.LISTED_SUPPORT * plan.circuits)
    blocks = plan.basis(workers, True).blocks
    return [tuple(runs) for block in blocks for runs in block.supports.tolist()]
