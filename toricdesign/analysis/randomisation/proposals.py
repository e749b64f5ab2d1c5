"""Two ways to propose valid blocks of one size, where the minimal blocks are too many to list.

Floats steer both of them, so the caller must check each proposal exactly.

*Confounding* is the classical method. Each factor is split into pseudo-factors with a prime number
of levels, so that the runs lie in an abelian group. A contrast is a character of that group, and is
*free* if it sums to zero over the runs and is orthogonal to the model. If every contrast of a
subgroup but the trivial one is free, then the sets of runs on which the subgroup is constant are
valid blocks of one size.

*Swapping* exchanges runs between blocks, and assumes no structure.
"""

from collections.abc import Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from toricdesign.design.design import Design
from toricdesign.matroid.fields.roots import prime_factors
from toricdesign.runtime import prices
from toricdesign.runtime.work import charge

_MOST_CONTRASTS = 70_000
# How often to try for one least order of the confounded contrasts, before settling for a lower.
_ATTEMPTS = 12
# Swapping holds a matrix with an entry for each pair of runs.
_MOST_RUNS = 3000
# Swapping starts afresh after this many steps with no improvement.
_PATIENCE = 400


def _scaled(rows: np.ndarray) -> np.ndarray:
    """The centred rows as floats, with each column's largest entry of size 1."""
    return (rows / np.abs(rows).max(axis=0)).astype(float)


def _step_seconds(entries: int) -> float:
    return prices.BLOCK_SEARCH_STEP + prices.BLOCK_SEARCH_ENTRY * entries


class _PseudoFactor(NamedTuple):
    factor: int
    prime: int
    levels: np.ndarray  # In each run.


def _basic_pseudo_factors(design: Design) -> list[_PseudoFactor]:
    """Those that earlier ones do not determine: in a regular fraction, the basic factors."""
    basic: list[_PseudoFactor] = []
    cells, cells_used, group_order = np.zeros(design.runs, np.int64), 1, 1
    for j, (factor, codes) in enumerate(zip(design.factors, design.codes().T, strict=True)):
        for prime in prime_factors(len(factor.levels)).elements():
            codes, levels = np.divmod(codes, prime)
            finer = cells * prime + levels
            finer_used = len(np.unique(finer))
            if finer_used > cells_used and group_order * prime <= _MOST_CONTRASTS:
                basic.append(_PseudoFactor(j, prime, levels))
                cells, cells_used, group_order = finer, finer_used, group_order * prime
    return basic


class _Contrasts:
    """Every contrast, as a row of `exponents` of the pseudo-factors, and which are `free`."""

    def __init__(
        self, rows: np.ndarray, basic: list[_PseudoFactor], generator: np.random.Generator
    ) -> None:
        self.primes = [pseudo.prime for pseudo in basic]
        self.levels = np.array([pseudo.levels for pseudo in basic])
        self.exponents = np.indices(self.primes).reshape(len(basic), -1).T
        # A contrast that is orthogonal to a random mixture of the columns is so to all of them.
        columns = _scaled(rows)
        mixture = columns @ generator.normal(size=columns.shape[1]) + generator.normal()
        cells = np.ravel_multi_index(tuple(self.levels), self.primes)
        on_group = np.bincount(cells, mixture, prod(self.primes)).reshape(self.primes)
        self.free = np.abs(np.fft.fftn(on_group)).ravel() < 1e-7
        # The order of a contrast is the number of factors that it involves.
        factors = np.array([pseudo.factor for pseudo in basic])
        involved = [self.exponents[:, factors == j].any(axis=1) for j in np.unique(factors)]
        self.orders = np.sum(involved, axis=0)

    def blocks(
        self, usable: np.ndarray, count: int, generator: np.random.Generator, *, tight: bool
    ) -> np.ndarray | None:
        """Each run's block, from a subgroup of `count` usable contrasts, if a greedy try finds one.

        The subgroup's generators are random. In a `tight` try each ends as early as it can in a
        random order of the pseudo-factors, which leaves the most room, as in a lexicographic code.
        """
        places = generator.permutation(len(self.primes))
        ends = ((self.exponents != 0) * places).max(axis=1)
        labels = np.zeros(self.levels.shape[1], np.int64)
        for prime in prime_factors(count).elements():
            has_this_prime = ~self.exponents[:, np.not_equal(self.primes, prime)].any(axis=1)
            choices = np.flatnonzero(usable & has_this_prime)
            if not len(choices):
                return None
            if tight:
                choices = choices[ends[choices] == ends[choices].min()]
            chosen = self.exponents[generator.choice(choices)]
            labels = labels * prime + chosen @ self.levels % prime
            # A contrast stays usable only if its product with each power of this one is usable.
            times = np.ravel_multi_index(tuple((self.exponents + chosen).T), self.primes, "wrap")
            for _ in range(prime - 1):
                usable = usable & usable[times]
        return labels


def by_confounding(
    rows: np.ndarray,
    design: Design,
    size: int,
    generator: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Propose a block for each run, several times.

    Those that confound only interactions of many factors come first.
    """
    basic = _basic_pseudo_factors(design)
    if not basic:
        return
    contrasts, count = _Contrasts(rows, basic, generator), len(rows) // size
    for least_order in range(int(contrasts.orders.max()), 0, -1):
        usable = contrasts.free & (contrasts.orders >= least_order)
        if np.count_nonzero(usable) < count - 1:
            continue
        for attempt in range(_ATTEMPTS):
            charge(_step_seconds(contrasts.exponents.size) * count.bit_length())
            labels = contrasts.blocks(usable, count, generator, tight=attempt % 2 == 1)
            if labels is not None:
                yield labels


def by_swapping(
    rows: np.ndarray, size: int, generator: np.random.Generator
) -> Iterator[np.ndarray]:
    """Propose a block for each run, again and again.

    This is tabu search on the sum of zᵗHz over the blocks' indicators z, where H projects on the
    centred columns. The sum is 0 just when every block is valid.
    """
    runs = len(rows)
    if runs > _MOST_RUNS:
        return
    # A pseudo-inverse takes about as long as ten products of its size.
    charge(10 * prices.BLOCK_SEARCH_PRODUCT * runs * rows.size)
    columns = _scaled(rows)
    hat = columns @ np.linalg.pinv(columns)
    distance = np.add.outer(hat.diagonal(), hat.diagonal()) - 2 * hat
    while True:
        charge(prices.BLOCK_SEARCH_PRODUCT * runs**3 / size)
        labels = generator.permutation(runs) // size
        pull = hat @ np.eye(runs // size)[labels]  # pull[i, b] is row i of H summed over block b.
        free_from = np.zeros(runs, np.int64)  # The step at which each run may move again.
        best, best_step, step = np.inf, 0, 0
        while step < best_step + _PATIENCE:
            charge(_step_seconds(runs**2))
            own = pull[np.arange(runs), labels]
            if (imbalance := own.sum()) < best - 1e-9:
                best, best_step = imbalance, step
            if imbalance < 1e-9:
                yield labels
                break
            moving = pull[:, labels] - own[:, None]
            moving[free_from > step] = np.inf
            change = moving + moving.T + distance  # Half the effect of swapping runs i and j.
            change[labels[:, None] == labels] = np.inf
            i, j = divmod(int(change.argmin()), runs)
            pull[:, labels[i]] += hat[j] - hat[i]
            pull[:, labels[j]] += hat[i] - hat[j]
            labels[[i, j]] = labels[[j, i]]
            step += 1
            free_from[[i, j]] = step + generator.integers(1, min(2 + runs // 6, 12), size=2)
