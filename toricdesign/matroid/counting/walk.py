"""The weighted sum over a minor's bases by the compiled walk. Importing this imports numba."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from toricdesign.matroid import structure
from toricdesign.matroid.counting.minors import Minor
from toricdesign.matroid.kernels import basis_walk
from toricdesign.matroid.kernels.vectors import LANES
from toricdesign.matroid.walking import advance, exactly, make_stack


def _histogram(minor: Minor, stop: np.ndarray) -> np.ndarray:
    """The bases by key.

    From the lowest up, a key's digits count the ordinary elements that were deleted and that ended
    as coloops. Then, for each other weight, they count those deleted, contracted, and left as
    coloops. Without a `shortfall`, a coloop is counted as contracted and has no digit.
    """
    tableau, ((ordinary, count), *special) = minor.tableau, structure.kinds(minor.weights)
    rank, size = tableau.rank, minor.size
    stride = count + 1 if minor.shortfall else 0
    places, place = {ordinary: (0, 1, stride)}, count + 1 + stride * rank
    for weight, n in special:
        contracted = place * (n + 1)
        coloop = contracted * (n + 1) if minor.shortfall else contracted
        places[weight], place = (contracted, place, coloop), coloop * (n + 1)
    increments = np.zeros((3, max(minor.weights) + 1), np.int64)
    for element, weight in minor.weights.items():
        increments[:, element] = places[weight]
    # Special elements go first, so that the last levels hold ordinary ones only.
    sides = (tableau.basic, tableau.others)
    tableau = tableau.part(*(np.argsort(-increments[0, list(side)]).tolist() for side in sides))

    def job(primes: Sequence[int]) -> np.ndarray:
        stack = make_stack(tableau, rank + 1, primes, divide=False)
        tally = basis_walk.BasisTally(
            steps=np.zeros(place + size + 2, np.int64),
            contracted=increments[0],
            deleted=increments[1],
            coloop=increments[2],
            stride=stride,
            spare=np.full(rank + 1, minor.spare),
            points=np.zeros((2 * (len(primes) or 1) + 1, size + 2 + LANES)),
        )
        walk = partial(basis_walk.walk, stack, stack.wide, rank, tally, np.empty(rank, np.int64))
        for _ in advance(walk, stack, stop):
            pass
        return np.cumsum(tally.steps)[:place].reshape(-1, count + 1)

    return exactly(tableau, job)


def walk_sum(minor: Minor, stop: np.ndarray) -> int:
    """The minor's sum. Its histogram must be short, as `Minor.split` makes it."""
    if not minor.weights:
        return minor.factor
    rule, rank, total = minor.rule(), minor.tableau.rank, 0
    (ordinary, count), *special = structure.kinds(minor.weights)
    histogram, loop = _histogram(minor, stop), rule.as_loop(ordinary)
    for line in np.flatnonzero(histogram.any(axis=1)).tolist():
        key, coloops = divmod(line, rank + 1) if minor.shortfall else (line, 0)
        kept, product = rank, 1
        for weight, n in special:
            key, lost = divmod(key, n + 1)
            key, held = divmod(key, n + 1)
            key, left = divmod(key, n + 1) if minor.shortfall else (key, 0)
            kept -= held + left
            product *= weight[0] ** held * weight[1] ** lost * rule.as_coloop(weight) ** left
            product *= rule.as_loop(weight) ** (n - held - left - lost)
        # By Horner's rule: Σ bases·(deleted weight)^lost·loop^(count − kept − lost).
        bases, value, loops = np.trim_zeros(histogram[line], "b").tolist(), 0, 1
        for n in reversed(bases):
            value, loops = value * ordinary[1] + n * loops, loops * loop
        value *= loop ** (count - kept - len(bases) + 1) * ordinary[0] ** (kept - coloops)
        total += product * value * rule.as_coloop(ordinary) ** coloops
    return minor.factor * total
