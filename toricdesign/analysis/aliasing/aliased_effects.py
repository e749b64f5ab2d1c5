"""A model with more parameters than the runs can estimate: which effects are aliased."""

import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from itertools import combinations
from math import comb, inf
from typing import Annotated, Any

import numpy as np

from toricdesign.analysis.shares import Share
from toricdesign.matroid import linalg
from toricdesign.matroid.circuits.circuit_basis import CircuitBasis, sparse_blocks
from toricdesign.matroid.circuits.enumeration import list_circuits, plan_listing
from toricdesign.matroid.counting.bases import counting_seconds, independent_counts
from toricdesign.runtime.progress import progress
from toricdesign.runtime.results import Hidden, Inline, Key, Named, Record, Result
from toricdesign.runtime.work import attempt
from toricdesign.runtime.workers import Workers

# Without a `max_support`, sets of k effects are examined if there are at most this many.
_MOST_SETS = 3_000_000
# With at most this many effects, larger sets are examined too if a forecast finds few aliased,
# but never more than _MOST_COUNTED sets of one size.
_MOST_PLANNED = 100
_MOST_COUNTED = 100_000_000
# The work that listing, counting and sampling may each be forecast to take.
_SECONDS = 2
# Work that was not asked for stops at this cap, and smaller sets or estimates take its place.
_UNASKED_SECONDS = 12
_FEWEST_SAMPLES, _MOST_SAMPLES = 30, 2000


class ColumnCoding(Enum):
    """How the columns of a model were coded. Any result about single columns depends on it."""

    AS_GIVEN = auto()  # A raw matrix.
    TWO_LEVELS = auto()  # Every factor as ±1.
    MORE_LEVELS = auto()  # Some factors as Helmert contrasts, or as scaled numbers.


@dataclass(frozen=True)
class Submodels(Record):
    """The `submodels` with a number of `effects`, and how many are `estimable`, if counted."""

    effects: int
    submodels: int
    estimable: int | None
    share: Inline[Share]


@dataclass(frozen=True, repr=False)
class AliasedEffects(Result, wording="supersaturated.aliased_effects"):
    """The minimal sets of aliased effects, and the share of k-effect submodels that are estimable.

    `aliased` holds the circuits of the columns, with one entry for each of `effects`, up to its
    `max_support`. An intercept is in every submodel, and is no effect. `estimable[k]` is a share,
    and `estimable_counts[k]` its count, as far as counting went.
    """

    effects: tuple[str, ...]
    intercept: Hidden[bool]
    rank: int
    aliased: Hidden[CircuitBasis]
    estimable: Hidden[dict[int, Share]]
    samples: Hidden[int | None]
    column_coding: Hidden[ColumnCoding]

    def sets(self) -> Iterator[tuple[str, ...]]:
        """Each minimal set of aliased effects, by name, the smallest first."""
        for block in self.aliased.blocks:
            yield from (tuple(self.effects[j] for j in row.tolist()) for row in block.supports)

    @property
    def estimable_counts(self) -> dict[int, int]:
        return {k: share.count for k, share in self.estimable.items() if share.exact}

    @property
    def _sets(self) -> Annotated[Iterator[list[str]], Named("aliased")]:
        return map(list, self.sets())

    @property
    def max_support(self) -> Key[int | None]:
        """The most effects in a set that was examined, or None if `aliased` holds every set."""
        return self.aliased.max_support

    @property
    def submodels(self) -> Key[tuple[Submodels, ...]]:
        counts = self.estimable_counts
        return tuple(
            Submodels(k, comb(len(self.effects), k), counts.get(k), share)
            for k, share in self.estimable.items()
        )

    @property
    def coding(self) -> Key[str]:
        return self._words.CODINGS[self.column_coding]

    @property
    def _no_deletions(self) -> Inline[dict[str, Any]]:
        """The keys that the JSON of `supersaturated` has for every design."""
        return {"deletions": [], "zeros": None, "index": None}


def aliased_effects(
    array: np.ndarray,
    names: tuple[str, ...],
    coding: ColumnCoding,
    max_support: int | None,
    seed: int,
    workers: Workers,
    force: bool,
) -> AliasedEffects:
    """The aliasing among the columns of `array`. A constant first column is the intercept."""
    intercept = bool(array[0, 0] and (array[:, 0] == array[0, 0]).all())
    if intercept:  # Differences from the first run are the columns modulo the intercept.
        array, names = linalg.narrowed(array[:, 1:].astype(object) - array[0, 1:]), names[1:]
    effects = array[list(linalg.independent_rows(array)) or [0]].T
    count, rank = len(effects), linalg.rank(effects)
    aliased = _aliased_sets(effects, rank, max_support, workers, force)
    limit = aliased.max_support
    most = min(limit or rank, rank)
    counts = _counts_up_to_girth(aliased, most)
    if len(counts) < most and (max_support or count <= _MOST_PLANNED):
        counting = partial(independent_counts, effects, limit, workers=workers, force=force)
        if counted := attempt(inf if max_support else _UNASKED_SECONDS, counting):
            counts = dict(enumerate(counted[1:], 1))
    shares = {k: Share.counted(found, comb(count, k)) for k, found in counts.items()}
    samples = None
    if len(counts) < rank:
        reach = _independent_prefixes(effects, rank, seed)
        samples = len(reach)
        for k in range(len(counts) + 1, rank + 1):
            hits = sum(length >= k for length in reach)
            shares[k] = Share.sampled(hits, samples, comb(count, k))
    shares[rank + 1] = Share.counted(0, comb(count, rank + 1))
    return AliasedEffects(names, intercept, rank + intercept, aliased, shares, samples, coding)


def _aliased_sets(
    effects: np.ndarray, rank: int, max_support: int | None, workers: Workers, force: bool
) -> CircuitBasis:
    """The circuits of the effects up to `max_support`, or without it, as far as is quick."""
    most = max_support or _affordable_size(effects, rank)
    limit = most if most <= rank else None
    if limit == 2:
        return _aliased_pairs(effects)
    listing = partial(list_circuits, effects, limit, workers=workers, force=force)
    found = listing() if max_support else attempt(_UNASKED_SECONDS, listing)
    return _aliased_pairs(effects) if found is None else found


def _aliased_pairs(effects: np.ndarray) -> CircuitBasis:
    """The effects that are zero, and the pairs that are proportional. It needs no elimination."""
    circuits, proportional = [], defaultdict(list)
    for j, direction in enumerate(linalg.primitive_rows(effects).tolist()):
        if any(direction):
            proportional[tuple(direction)].append(j)
        else:
            circuits.append({j: 1})
    for members in proportional.values():
        leading = effects[members, np.flatnonzero(effects[members[0]])[0]].tolist()
        pairs = combinations(zip(members, leading, strict=True), 2)
        circuits += [{i: b, j: -a} for (i, a), (j, b) in pairs]
    return CircuitBasis(len(effects), sparse_blocks(circuits, len(effects)), 2)


def _counts_up_to_girth(aliased: CircuitBasis, most: int) -> dict[int, int]:
    """The estimable sets of each size, up to that of the smallest aliased set of several effects.

    Up to there, a set is dependent only if it is an aliased set, or holds an effect that is
    aliased with nothing but the intercept.
    """
    sizes = aliased.by_support
    usable = aliased.runs - sizes.pop(1, 0)
    return {k: comb(usable, k) - sizes.get(k, 0) for k in range(1, min([most, *sizes]) + 1)}


def _affordable_size(effects: np.ndarray, rank: int) -> int:
    """The most effects in a set that a few seconds can reach. Pairs are always within reach."""
    sizes = range(3, rank + 2)
    most = next((k for k in sizes if comb(len(effects), k) > _MOST_SETS), rank + 2) - 1
    if most > rank or len(effects) > _MOST_PLANNED:
        return most

    def few(size: int | None) -> bool:
        plan = plan_listing(effects, size, False)
        return plan.circuits <= _MOST_SETS and plan.seconds <= _SECONDS

    if few(None) and counting_seconds(effects) <= _SECONDS:
        return rank + 1
    while most < rank and comb(len(effects), most + 1) <= _MOST_COUNTED and few(most + 1):
        most += 1
    return most


def _independent_prefixes(effects: np.ndarray, rank: int, seed: int) -> list[int]:
    """For random orders of the effects, how many of the first are independent.

    The first k are a random k-effect submodel, so one elimination serves every k.
    """
    affordable = _SECONDS / linalg.elimination_seconds(effects, rank)
    samples = min(max(int(affordable), _FEWEST_SAMPLES), _MOST_SAMPLES)
    rng = random.Random(seed)
    reach = []
    with progress("sampling submodels", samples) as advance:
        for _ in range(samples):
            pivots = linalg.independent_rows(effects[rng.sample(range(len(effects)), rank)])
            reach.append(sum(place == pivot for place, pivot in enumerate(pivots)))
            advance(1)
    return reach
