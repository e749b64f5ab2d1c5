"""Series and parallel reduction: replicates, and runs that stand or fall together.

An element of the reduced tableau stands for a network of the original ones, and carries a weight
that counts the ways through it. Weights are polynomials in t, which marks an original element. They
are held as integers, at a t so large that the digits in base t are the coefficients.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Generic, Protocol, TypeVar

import numpy as np

from toricdesign.matroid import linalg
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime.work import charge

W = TypeVar("W")


class Rule(Protocol, Generic[W]):
    """How weights combine. A rule keeps the share of the answer that reduction has settled."""

    def parallel(self, a: W, b: W) -> W: ...
    def series(self, a: W, b: W) -> W: ...
    def loop(self, a: W) -> None: ...
    def coloop(self, a: W) -> None: ...


class CircuitRule:
    """A weight counts the paths through a network by length. `total` counts finished circuits."""

    total = 0

    def parallel(self, a: int, b: int) -> int:
        self.total += a * b
        return a + b

    def series(self, a: int, b: int) -> int:
        return a * b

    def loop(self, a: int) -> None:
        self.total += a

    def coloop(self, a: int) -> None:
        """It is in no circuit."""


class SpanningRule:
    """A weight is a pair: the ways to lose elements and leave a network joined, or cut in two.

    The answer is `factor` times that of the reduced tableau. A set A of kept elements is counted
    surplus^(|A| − rank A)·shortfall^(r − rank A) times. So with both 0 only bases are counted, with
    `surplus` 1 all spanning sets are, and with y − 1 and x − 1 the sum is the Tutte polynomial.
    """

    def __init__(self, surplus: int, factor: int = 1, shortfall: int = 0) -> None:
        self.surplus, self.factor, self.shortfall = surplus, factor, shortfall

    def parallel(self, a: tuple[int, int], b: tuple[int, int]) -> tuple[int, int]:
        return a[0] * b[1] + a[1] * b[0] + self.surplus * a[0] * b[0], a[1] * b[1]

    def series(self, a: tuple[int, int], b: tuple[int, int]) -> tuple[int, int]:
        return a[0] * b[0], a[0] * b[1] + a[1] * b[0] + self.shortfall * a[1] * b[1]

    def as_loop(self, a: tuple[int, int]) -> int:
        return a[1] + self.surplus * a[0]

    def as_coloop(self, a: tuple[int, int]) -> int:
        return a[0] + self.shortfall * a[1]

    def loop(self, a: tuple[int, int]) -> None:
        self.factor *= self.as_loop(a)

    def coloop(self, a: tuple[int, int]) -> None:
        self.factor *= self.as_coloop(a)


def reduce(
    tableau: Tableau, weights: Mapping[int, W], rule: Rule[W]
) -> tuple[Tableau, dict[int, W]]:
    """A tableau with no loops, coloops, parallel or series pairs, and its elements' weights."""
    merged = {element: weights[element] for element in tableau.basic + tableau.others}
    size = None
    while size != len(merged):
        size = len(merged)
        for combine, settle in ((rule.parallel, rule.loop), (rule.series, rule.coloop)):
            kept = []
            for j, twin in enumerate(_parallel_twins(tableau)):
                element = tableau.others[j]
                if twin is None:
                    settle(merged.pop(element))
                elif twin == element:
                    kept.append(j)
                else:
                    merged[twin] = combine(merged[twin], merged.pop(element))
            # A series pair is a parallel pair of the dual.
            tableau = tableau.part(range(tableau.rank), kept).dual()
    return tableau, merged


def _parallel_twins(tableau: Tableau) -> list[int | None]:
    """For each column, the element that stands for its parallel class. None for a loop."""
    charge(tableau.pass_seconds)
    first: dict[tuple[int, ...], int] = {}
    directions = linalg.primitive_rows(tableau.entries.T).tolist()
    filled = np.count_nonzero(tableau.entries, axis=0).tolist()
    twins: list[int | None] = []
    for element, direction, entries in zip(tableau.others, directions, filled, strict=True):
        if entries > 1:
            twins.append(first.setdefault(tuple(direction), element))
        else:
            twins.append(tableau.basic[direction.index(1)] if entries else None)
    return twins


def kinds(weights: Mapping[int, W]) -> list[tuple[W, int]]:
    """Each weight and how many elements have it, the commonest first."""
    return Counter(weights.values()).most_common()


def rarest(weights: Mapping[int, W]) -> int:
    """An element whose weight is the least common."""
    weight = kinds(weights)[-1][0]
    return next(element for element in weights if weights[element] == weight)


def colours(weights: Mapping[int, W]) -> list[int]:
    """For the elements in order, a number that is the same where their weights are."""
    number = {weight: i for i, (weight, _) in enumerate(kinds(weights))}
    return [number[weights[element]] for element in sorted(weights)]


def coefficients(value: int, bits: int, degree: int) -> list[int]:
    """The coefficients, up to that of t^degree, of a polynomial given at t = 2^bits."""
    return [value >> bits * k & (1 << bits) - 1 for k in range(degree + 1)]
