"""A model with more parameters than the runs can estimate: which effects are aliased."""

import random
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, islice
from math import comb, inf
from typing import Any

import numpy as np

from toricdesign.analysis.loss.critical import elimination_seconds
from toricdesign.analysis.shares import Share, count_text
from toricdesign.matroid import linalg
from toricdesign.matroid.circuits.circuit_basis import CircuitBasis, sparse_blocks
from toricdesign.matroid.circuits.enumeration import list_circuits, plan_listing
from toricdesign.matroid.counting.bases import counting_seconds, independent_counts
from toricdesign.runtime.progress import progress
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, listing, plural
from toricdesign.runtime.work import OverBudgetError, capped
from toricdesign.runtime.workers import Workers

# Without a `max_support`, sets of k effects are examined if there are at most this many.
_MOST_SETS = 3_000_000
# With at most this many effects, larger sets are examined too if a forecast finds few aliased,
# but never more than _MOST_COUNTED sets of one size.
_MOST_PLANNED = 100
_MOST_COUNTED = 100_000_000
# The work that listing, counting and sampling may each be forecast to take.
_SECONDS = 2
_UNASKED_SECONDS = 12
_FEWEST_SAMPLES, _MOST_SAMPLES = 30, 2000
_SHOWN = 10


@dataclass(frozen=True, repr=False)
class AliasedEffects(Result):
    """The minimal sets of aliased effects, and the share of k-effect submodels that are estimable.

    `aliased` holds the circuits of the columns, with one entry for each of `effects`, up to its
    `max_support`. An intercept is in every submodel, and is no effect. `estimable[k]` is a share,
    and `estimable_counts[k]` its count, as far as counting went.
    """

    effects: tuple[str, ...]
    intercept: bool
    rank: int
    aliased: CircuitBasis
    estimable: dict[int, Share]
    estimable_counts: dict[int, int]
    samples: int | None
    coding: str

    def sets(self) -> Iterator[tuple[str, ...]]:
        """Each minimal set of aliased effects, by name, the smallest first."""
        for block in self.aliased.blocks:
            yield from (tuple(self.effects[j] for j in row.tolist()) for row in block.supports)

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        sizes, limit = self.aliased.by_support, self.aliased.max_support
        safe = min(sizes) - 1 if sizes else limit or len(self.effects)
        effects = plural(len(self.effects), "effect")
        which = f"; any {safe} of them can" if safe else ", and some not even alone"
        headline = f"the {effects} cannot all be estimated{which}"
        found = f"{len(self.aliased):,}" + (f" of at most {limit} effects" if limit else "")
        most = self.rank - self.intercept
        facts = [
            ("minimal aliased sets", found),
            ("largest model", plural(most, "effect") + " and the intercept" * self.intercept),
            ("coding", self.coding),
        ]
        rows = [
            (
                k,
                share,
                count_text(comb(len(self.effects), k)),
                count_text(self.estimable_counts[k]) if k in self.estimable_counts else "",
                f"{sizes.get(k, 0):,}" if limit is None or k <= limit else "",
            )
            for k, share in self.estimable.items()
        ]
        tables = [
            Table(("effects", "share estimable", "submodels", "estimable", "aliased sets"), rows)
        ]
        first = [(listing(names, 30),) for names in islice(self.sets(), _SHOWN)]
        if first:
            which = "all" if len(self.aliased) <= _SHOWN else f"the first {_SHOWN}"
            tables.append(Table((f"aliased sets: {which}",), first))
        remarks = []
        if self.samples:
            remarks.append(
                f'Shares with "about" are estimates from {self.samples:,} random submodels, with'
                " 95% intervals. --max-support K counts up to K effects."
            )
        return Summary(headline, facts, tables, remarks)

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        submodels = [
            {
                "effects": k,
                "submodels": comb(len(self.effects), k),
                "estimable": self.estimable_counts.get(k),
                **share.to_dict(),
            }
            for k, share in self.estimable.items()
        ]
        return {
            "deletions": [],
            "zeros": None,
            "index": None,
            "rank": self.rank,
            "effects": list(self.effects),
            "aliased": [list(names) for names in self.sets()],
            "max_support": self.aliased.max_support,
            "submodels": submodels,
            "coding": self.coding,
        }


def aliased_effects(
    array: np.ndarray,
    names: tuple[str, ...],
    coding: str,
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
    # Work that was not asked for stops at a cap, and smaller sets or estimates take its place.
    cap = inf if max_support else _UNASKED_SECONDS
    most = max_support or _affordable_size(effects, rank)
    try:
        with capped(cap):
            limit = most if most <= rank else None
            if limit == 2:
                aliased = _aliased_pairs(effects)
            else:
                aliased = list_circuits(effects, limit, workers=workers, force=force)
    except OverBudgetError:
        if max_support:
            raise
        most = limit = 2
        aliased = _aliased_pairs(effects)
    counts = _counts_up_to_girth(aliased, min(most, rank))
    if len(counts) < min(most, rank) and (max_support or count <= _MOST_PLANNED):
        with suppress(OverBudgetError), capped(cap):
            counted = independent_counts(effects, limit, workers=workers, force=force)
            counts = dict(enumerate(counted[1:], 1))
    shares = {k: Share(Fraction(found, comb(count, k))) for k, found in counts.items()}
    samples = None
    if len(counts) < rank:
        reach = _independent_prefixes(effects, rank, seed)
        samples = len(reach)
        for k in range(len(counts) + 1, rank + 1):
            shares[k] = Share.sampled(sum(length >= k for length in reach), samples)
    counts[rank + 1], shares[rank + 1] = 0, Share(Fraction(0))
    return AliasedEffects(
        names, intercept, rank + intercept, aliased, shares, counts, samples, coding
    )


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
    affordable = _SECONDS / elimination_seconds(effects, rank)
    samples = min(max(int(affordable), _FEWEST_SAMPLES), _MOST_SAMPLES)
    rng = random.Random(seed)
    reach = []
    with progress("sampling submodels", samples) as advance:
        for _ in range(samples):
            pivots = linalg.independent_rows(effects[rng.sample(range(len(effects)), rank)])
            reach.append(sum(place == pivot for place, pivot in enumerate(pivots)))
            advance(1)
    return reach
