"""Comparing sums of p-th roots exactly, as the mean of D over some losses is one."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import total_ordering
from math import exp, fsum
from typing import Any

from toricdesign.analysis.figures import logarithm
from toricdesign.design.numbers import cleared
from toricdesign.matroid.fields.radical import ratio
from toricdesign.selection.criteria.protocol import Unprovable

# Far more than the rounding of a logarithm, an exponential and a mean.
ROUNDING = 1e-10


@total_ordering
class RootSum:
    """A sum of the p-th roots of positive numbers.

    >>> RootSum([2, 8], 2) == RootSum([18], 2), RootSum([2, 3], 2) < RootSum([10], 2)
    (True, True)
    """

    def __init__(self, radicands: Sequence[Any], p: int) -> None:
        self.radicands: Counter[Any] = Counter(radicands)
        self.p = p

    def __eq__(self, other: Any) -> bool:
        return self._sign_of_difference(other) == 0

    def __lt__(self, other: "RootSum") -> bool:
        return self._sign_of_difference(other) < 0

    def _sign_of_difference(self, other: "RootSum") -> int:
        counts = {
            x: self.radicands[x] - other.radicands[x] for x in self.radicands | other.radicands
        }
        counts = {x: count for x, count in counts.items() if count}
        if not counts:
            return 0
        largest: Any = max(counts)
        terms = [count * exp(logarithm(ratio(x, largest)) / self.p) for x, count in counts.items()]
        if abs(fsum(terms)) > ROUNDING * fsum(map(abs, terms)):
            return 1 if fsum(terms) > 0 else -1
        if not all(isinstance(x, int | Fraction) for x in counts):
            raise Unprovable
        return _sign_of_roots(dict(zip(cleared(counts)[0], counts.values(), strict=True)), self.p)


def _sign_of_roots(counts: dict[int, int], p: int) -> int:
    """The sign of Σ count·x^(1/p).

    Real roots whose ratios are irrational are linearly independent (Besicovitch, Mordell). So once
    the others are merged, the sum is 0 only if it is empty, and enough digits show its sign.
    """
    from sympy import integer_nthroot

    merged: dict[int, Any] = {}
    for x, count in counts.items():
        for y in merged:
            root, is_exact = integer_nthroot(x * y ** (p - 1), p)
            if is_exact:
                merged[y] += Fraction(count * int(root), y)
                break
        else:
            merged[x] = Fraction(count)
    error, bits = sum(map(abs, merged.values())), 64
    while error:
        total = sum(c * int(integer_nthroot(x << bits * p, p)[0]) for x, c in merged.items())
        if abs(total) > error:
            return 1 if total > 0 else -1
        bits *= 2
    return 0
