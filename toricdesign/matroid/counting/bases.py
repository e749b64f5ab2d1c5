"""The bases, independent sets, spanning sets and Tutte polynomial of the rows of a matrix.

All are one weighted sum over the bases of a reduced tableau; see `structure.SpanningRule`. A
polynomial is found as one integer, at a point so large that its digits are the coefficients.
"""

from dataclasses import replace
from functools import partial
from math import comb, inf, prod
from typing import NamedTuple, Protocol

import numpy as np

from toricdesign.errors import TooLargeError
from toricdesign.matroid import interpreted, limits, linalg, planning, structure
from toricdesign.matroid.counting.graphic import Determinant
from toricdesign.matroid.counting.minors import Minor
from toricdesign.matroid.forecast import hopeless_count
from toricdesign.matroid.symmetry import MOST_POINTS, group_if_quick
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime.work import attempt, seconds_left
from toricdesign.runtime.workers import LOCAL, Workers

_INSTEAD = "an estimate, a smaller design"
# The most work spent on a tableau, and on that of a matrix with so many circuits that only
# structure could make it countable.
_SETUP_SECONDS, _LONG_SHOT_SECONDS = 12.0, 2.0
# From this effort up, a count for each row is made for only one row of each orbit.
_LEAST_EFFORT_FOR_ORBITS = 1
# Past this many rows, a rank modulo a prime is far quicker than an exact elimination.
_MANY_ROWS = 50
# Arithmetic on a polynomial with more bits than this would take minutes.
_MOST_POLYNOMIAL_BITS = 5_000_000


class _Method(Protocol):
    @property
    def core(self) -> Minor: ...
    @property
    def seconds(self) -> float: ...
    def run(self, workers: Workers) -> int: ...


class Count(NamedTuple):
    """A sum that is ready to be found: `factor` times one value for each component."""

    factor: int
    methods: list[_Method]

    @property
    def seconds(self) -> float:
        return sum(method.seconds for method in self.methods)

    def run(self, workers: Workers) -> int:
        return self.factor * prod(method.run(workers) for method in self.methods)


def _minor(tableau: Tableau, lost: int = 1, surplus: int = 0, shortfall: int = 0) -> Minor:
    """The sum in which each lost element has the weight `lost`. By default, the count of bases."""
    weights = dict.fromkeys(tableau.elements, (1, lost))
    return Minor(tableau, weights, surplus, tableau.corank, shortfall=shortfall)


def plan_count(minor: Minor) -> Count:
    """The quickest way to find a minor's sum. Components that are small are done at once."""
    reduced = minor.reduced()
    factor, methods = reduced.factor, list[_Method]()
    for core in reduced.components():
        small = interpreted.spanning_sum(core.tableau, core.weights, core.rule(), core.spare)
        if small is None:
            methods.append(Determinant.of(core) or _compiled_plan(core))
        else:
            factor *= small
    return Count(factor, methods)


def _compiled_plan(core: Minor) -> _Method:
    from toricdesign.matroid.counting.plans import best_plan

    return best_plan(core)


def _sum(minor: Minor, workers: Workers, force: bool, instead: str = _INSTEAD) -> int:
    count = plan_count(minor)
    subsets = comb(minor.size, min(minor.spare, minor.tableau.corank))
    work = f"counting exactly among {limits.roughly(min(subsets, 10**300))} subsets"
    with limits.time_limited(count.seconds, workers, force, work, instead):
        return count.run(workers)


def _tableau(rows: np.ndarray, whole: bool, force: bool, instead: str = _INSTEAD) -> Tableau:
    """The tableau for a count. Unless forced, the elimination that makes it is capped."""
    limits.check_rows(len(rows), force)
    if _MANY_ROWS < len(rows) <= rows.shape[1] and linalg.rank(rows) == len(rows):
        return Tableau(np.zeros((len(rows), 0), np.int64), 1, tuple(range(len(rows))), ())
    if force:
        return Tableau.of(rows)
    long_shot = whole and hopeless_count(rows)
    allowed = min(_LONG_SHOT_SECONDS, seconds_left() / 2) if long_shot else _SETUP_SECONDS
    if (tableau := attempt(allowed, partial(Tableau.of, rows))) is None:
        time = "years, unless the design has much structure" if long_shot else "long to set up"
        limits.refuse("an exact count", instead, time)
    return tableau


def reduced_bases(rows: np.ndarray) -> Minor:
    """The count of bases after series and parallel reduction. May raise TooLargeError."""
    return _minor(_tableau(rows, True, False)).reduced()


def counting_seconds(rows: np.ndarray) -> float:
    """A forecast of the core-seconds of `spanning_counts`, which `count_bases` does not exceed.

    It is the same on every machine.
    """
    try:
        return plan_count(_minor(_tableau(rows, True, False), surplus=1)).seconds
    except TooLargeError:
        return inf


def count_bases(rows: np.ndarray, *, workers: Workers = LOCAL, force: bool = False) -> int:
    """How many sets of r rows are independent, where r is the rank.

    >>> count_bases(np.array([[1, 0], [1, 0], [1, 1]]))
    2
    """
    return _sum(_minor(_tableau(rows, True, force)), workers, force)


def bases_through(rows: np.ndarray, *, workers: Workers = LOCAL, force: bool = False) -> list[int]:
    """For each row, how many bases hold it."""
    tableau = _tableau(rows, True, force)
    count = plan_count(_minor(tableau))
    planning_each = planning.in_seconds(planning.MINOR_ENTRY * tableau.entries.size)
    each = count.seconds * min(tableau.rank, tableau.corank) / len(rows) + planning_each
    first_of_orbit = list(range(len(rows)))
    work, instead = "counting for each run", "a smaller design"
    limits.check_seconds(count.seconds, workers, force, work, instead)
    is_long = (count.seconds + each) * len(rows) > planning.in_seconds(_LEAST_EFFORT_FOR_ORBITS)
    if is_long and len(rows) <= MOST_POINTS:
        first_of_orbit = group_if_quick(tableau).orbits().tolist()
    seconds = count.seconds + each * len(set(first_of_orbit))
    with limits.time_limited(seconds, workers, force, work, instead):
        total, counts = count.run(workers), {}
        for row in sorted(set(first_of_orbit)):
            # Whichever of the two minors has fewer bases is counted. One of another rank has none.
            contract = tableau.rank <= tableau.corank
            minor = tableau.contract([row]) if contract else tableau.delete([row])
            possible = minor.rank == tableau.rank - contract
            found = _sum(_minor(minor), workers, True) if possible else 0
            counts[row] = found if contract else total - found
    return [counts[row] for row in first_of_orbit]


def _spanning(tableau: Tableau, most_lost: int | None, workers: Workers, force: bool) -> list[int]:
    spare = tableau.corank if most_lost is None else min(most_lost, tableau.corank)
    bits = tableau.rank + tableau.corank + 1  # No coefficient exceeds the number of subsets.
    minor = replace(_minor(tableau, 1 << bits, surplus=1), spare=spare)
    return structure.coefficients(_sum(minor, workers, force), bits, spare)


def spanning_counts(
    rows: np.ndarray, most_lost: int | None = None, *, workers: Workers = LOCAL, force: bool = False
) -> list[int]:
    """For k = 0, 1, …, the ways to lose k rows and keep the rank.

    >>> spanning_counts(np.array([[1, 0], [1, 0], [1, 1]]))
    [1, 2]
    """
    return _spanning(_tableau(rows, most_lost is None, force), most_lost, workers, force)


def independent_counts(
    rows: np.ndarray, most: int | None = None, *, workers: Workers = LOCAL, force: bool = False
) -> list[int]:
    """For k = 0, 1, …, the independent sets of k rows: the sets that the dual can lose."""
    return _spanning(_tableau(rows, most is None, force).dual(), most, workers, force)


def tutte_coefficients(
    rows: np.ndarray, *, workers: Workers = LOCAL, force: bool = False
) -> dict[tuple[int, int], int]:
    """The non-zero coefficients of the Tutte polynomial, by the exponents of x and y.

    >>> tutte_coefficients(np.array([[1, 0], [0, 1], [1, 1]])) == {(2, 0): 1, (1, 0): 1, (0, 1): 1}
    True
    """
    instead = "fewer runs, `robustness --profile`"
    tableau = _tableau(rows, True, force, instead)
    # The dual has x and y exchanged. Low rank is quicker, both to walk and to add up.
    dual = tableau.rank > tableau.corank
    tableau = tableau.dual() if dual else tableau
    rank, corank = tableau.rank, tableau.corank
    bits = comb(rank + corank, rank).bit_length()  # The coefficients add up to the bases.
    if bits * (rank + 1) * (corank + 1) > _MOST_POLYNOMIAL_BITS and not force:
        limits.refuse(f"a Tutte polynomial of {len(rows):,} runs", instead, "too long to add up")
    y, x = 1 << bits, 1 << bits * (corank + 1)
    value = _sum(_minor(tableau, surplus=y - 1, shortfall=x - 1), workers, force, instead)
    found = {}
    for i, line in enumerate(structure.coefficients(value, bits * (corank + 1), rank)):
        for j, coefficient in enumerate(structure.coefficients(line, bits, corank)):
            if coefficient:
                found[(j, i) if dual else (i, j)] = coefficient
    return found
