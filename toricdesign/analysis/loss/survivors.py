"""The losses that a design survives: counted where that is quick, and otherwise estimated.

`Survivors` says which sizes of loss are sampled, how often, and what follows from the samples. Its
two subclasses only count and try losses. Every trial is decided exactly.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from math import comb

import numpy as np

from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.loss import critical
from toricdesign.analysis.loss.units import Units
from toricdesign.analysis.shares import Share
from toricdesign.matroid import limits, linalg
from toricdesign.matroid.counting import bases
from toricdesign.matroid.counting.sampling import sample_seconds, sample_spanning
from toricdesign.matroid.subsets import all_subsets
from toricdesign.runtime import prices, work
from toricdesign.runtime.progress import progress
from toricdesign.runtime.workers import Workers

# An estimated profile has about this many sizes of loss, each with this many samples.
_POINTS = 20
_FEWEST_SAMPLES, _MOST_SAMPLES = 50, 10_000

# Caps on the steps that nobody insisted on, in core-seconds.
_WALKING_SECONDS, _TRYING_SECONDS, _LISTING_SECONDS, _ORDER_SECONDS = 15, 8, 2, 2
_RANK_SHARE_SECONDS, _TRIAL_SHARE_SECONDS = 0.1, 0.3

# The counts of n runs have up to n bits, and their polynomial n² bits.
_MOST_UNASKED_RUNS = 500
# Where a loss leaves more than this many runs beyond p, its rank is slow to test.
_MOST_SPARE = 100
# A table of all losses is made for this many units, unless trying each loss is quicker than this.
_MOST_TABULATED_UNITS, _QUICKER_THAN_A_TABLE = 24, 0.1
# Rows of an orthonormal basis whose Gram matrix has no eigenvalue below this surely have full rank.
_CLEARLY_POSITIVE = 1e-7
_ENTRIES_AT_ONCE = 500_000


class Survivors(ABC):
    """The losses of `units` from an estimable design. `survivors_of` makes one.

    `samples` is the most trials behind one share. `smallest_fatal` is the smallest fatal loss that
    was met, and after a count, the smallest that there is.
    """

    def __init__(
        self,
        estimand: Estimand,
        units: Units,
        samples: int | None,
        seed: int,
        workers: Workers,
        force: bool,
    ) -> None:
        self.estimand, self.units, self.workers, self.force = estimand, units, workers, force
        self.samples = samples or min(max(self._affordable_samples, _FEWEST_SAMPLES), _MOST_SAMPLES)
        self.smallest_fatal = tuple(range(len(units)))
        spare_runs = estimand.X.runs - estimand.fewest_runs
        # Losing more units than this leaves too few runs.
        self._most_lost = int((np.cumsum(np.sort(units.sizes)) <= spare_runs).sum())
        self._fewest_samples = samples or _FEWEST_SAMPLES
        self._rng = np.random.default_rng(seed)

    @abstractmethod
    def counts(self, insist: bool) -> list[int] | None:
        """For k = 0, 1, …, the losses of k units that are survived, while there are any.

        None if that would be slow, unless one `insist`s.
        """

    def shares(self, safe: int) -> dict[int, Share]:
        """The surviving share at some sizes of loss. Any `safe` units are known to be survived."""
        self._check_samples()
        shares = dict.fromkeys((0, safe), Share(Fraction(1)))
        sizes = sorted(self._sizes_to_sample(safe) - set(shares))
        with progress("sampling losses", len(sizes)) as advance:
            for lost in sizes:
                shares[lost] = self.share(lost)
                advance(1)
                if self._ends_the_profile(shares[lost]):
                    break
        return shares

    def share(self, lost: int) -> Share:
        """The surviving share of the losses of `lost` units."""
        return self._sample(np.full(self.samples, lost), safe=0)

    def survival(self, q: Fraction, safe: int) -> Share:
        """An estimate of the chance of surviving, when each unit fails with probability q."""
        if q in (0, 1):
            return Share(1 - q)
        return self._sample(self._rng.binomial(len(self.units), float(q), self.samples), safe)

    def _sample(self, sizes: np.ndarray, safe: int) -> Share:
        """The surviving share of some random losses, one of each of these sizes."""
        hits = sum(
            trials if lost <= safe else self._hits(lost, trials)
            for lost, trials in Counter(sizes.tolist()).items()
        )
        return Share.sampled(hits, len(sizes))

    def _ends_the_profile(self, share: Share) -> bool:
        return False

    @abstractmethod
    def _hits(self, lost: int, trials: int) -> int:
        """How many of so many random losses of `lost` units are survived."""

    @abstractmethod
    def _sizes_to_sample(self, safe: int) -> set[int]: ...

    @property
    @abstractmethod
    def _affordable_samples(self) -> int: ...

    @abstractmethod
    def _check_samples(self) -> None:
        """Refuse samples that would take hours."""


def survivors_of(
    estimand: Estimand, units: Units, samples: int | None, seed: int, workers: Workers, force: bool
) -> Survivors:
    kind = _ByRank if critical.rank_decides(estimand, units) else _ByTrial
    return kind(estimand, units, samples, seed, workers, force)


def survival_chance(counts: Sequence[int], units: int, q: Fraction) -> Share:
    """Σ counts[k]·q^k·(1 − q)^(units − k), in integers by Horner's rule."""
    fail, hold = q.numerator, q.denominator - q.numerator
    total, power = 0, 1
    for count in counts:
        total, power = total * hold + count * power, power * fail
    return Share(Fraction(total * hold ** (units - len(counts) + 1), q.denominator**units))


class _ByRank(Survivors):
    """A loss is survived if the rest of the runs span, so the matroid's walks and samples serve."""

    def counts(self, insist: bool) -> list[int] | None:
        if insist:
            return self._walk()
        X = self.estimand.X
        if X.runs > _MOST_UNASKED_RUNS or bases.counting_seconds(X.array) > _WALKING_SECONDS:
            return None
        return work.attempt(_WALKING_SECONDS, self._walk)

    def _walk(self) -> list[int]:
        rows = self.estimand.X.array
        counts = bases.spanning_counts(rows, workers=self.workers, force=self.force)
        size = next(
            (k for k, count in enumerate(counts) if count < comb(len(rows), k)), len(counts)
        )
        self.smallest_fatal = critical.cocircuit_of_size(rows, size, self.workers, self.force)
        return counts

    @property
    def _affordable_samples(self) -> int:
        return int(_RANK_SHARE_SECONDS / sample_seconds(self.estimand.parameters))

    def _check_samples(self) -> None:
        p = self.estimand.parameters
        seconds = self.samples * _POINTS * sample_seconds(p)
        if self._most_lost > _MOST_SPARE:
            seconds += self._fewest_samples * self._order_seconds(2 * p)
        limits.check_seconds(
            seconds, self.workers, self.force, f"{self.samples:,} samples", "fewer"
        )

    def _sizes_to_sample(self, safe: int) -> set[int]:
        """They are densest near n − p, where the share falls fastest."""
        span = self._most_lost - safe
        left = {round(span ** (i / _POINTS)) - 1 for i in range(_POINTS + 1)} if span else set()
        return {self._most_lost - spare for spare in left}

    def _hits(self, lost: int, trials: int) -> int:
        rows, seed = self.estimand.array, int(self._rng.integers(1 << 62))
        return sample_spanning(rows, len(rows) - lost, trials, seed, workers=self.workers)

    def _sample(self, sizes: np.ndarray, safe: int) -> Share:
        if self._most_lost - sizes.mean() <= _MOST_SPARE:
            return super()._sample(sizes, safe)
        # Many runs are left. One set of random orders of the runs answers for every such size.
        left = len(self.units) - sizes[: len(self._runs_needed)]
        return Share.sampled(int((self._runs_needed <= left).sum()), len(left))

    @cached_property
    def _runs_needed(self) -> np.ndarray:
        """For random orders of the runs, how many of the first it takes to reach rank p."""
        with progress("sampling orders of the runs", self._fewest_samples) as advance:
            needed = []
            for _ in range(self._fewest_samples):
                needed.append(self._runs_needed_once())
                advance(1)
        affordable = int(_ORDER_SECONDS / self._order_seconds(2 * max(needed)))
        more = min(affordable, self.samples) - len(needed)
        return np.array(needed + [self._runs_needed_once() for _ in range(more)])

    def _runs_needed_once(self) -> int:
        rows, p = self.estimand.array, self.estimand.parameters
        order, size = self._rng.permutation(len(rows)), 2 * p
        while len(basis := linalg.independent_rows(rows[order[:size]])) < p:
            size *= 4
        return basis[-1] + 1

    def _order_seconds(self, size: int) -> float:
        rows = self.estimand.array
        return linalg.elimination_seconds(rows[:size]) + prices.SHUFFLED_RUN * len(rows)


class _ByTrial(Survivors):
    """With nuisance terms, or where groups are lost, losses are tried one by one.

    With few units, it is quicker to mark the losses that hold a fatal cocircuit in a table.
    """

    def counts(self, insist: bool) -> list[int] | None:
        count, sizes = len(self.units), range(1, self._most_lost + 1)
        # The limit keeps the number within the range of a float.
        losses = sum(comb(count, k) for k in sizes) if count < 1000 else 1 << 1000
        seconds = losses * self.estimand.survival_seconds
        worth_a_table = seconds > _QUICKER_THAN_A_TABLE and count <= _MOST_TABULATED_UNITS
        if worth_a_table and (counts := self._from_cocircuits()):
            return counts
        if not insist and seconds > _TRYING_SECONDS:
            return None
        limits.check_seconds(seconds, Workers(1), self.force, "trying every loss", "--estimate")
        counts = [1]
        with progress("trying every loss", losses) as advance:
            for lost in sizes:
                counts.append(self._count(lost))
                advance(comb(count, lost))
                if not counts[-1]:
                    return counts[:-1]
        self._note_fatal(np.arange(count)[None] <= self._most_lost)
        return counts

    def share(self, lost: int) -> Share:
        """Where the losses are no more than the samples, each is tried once."""
        if (losses := comb(len(self.units), lost)) <= self.samples:
            return Share.counted(self._count(lost) if lost else 1, losses)
        return super().share(lost)

    @property
    def _affordable_samples(self) -> int:
        return int(_TRIAL_SHARE_SECONDS / self.estimand.survival_seconds)

    def _check_samples(self) -> None:
        seconds = self.samples * _POINTS * self.estimand.survival_seconds
        limits.check_seconds(seconds, Workers(1), self.force, f"{self.samples:,} samples", "fewer")

    def _sizes_to_sample(self, safe: int) -> set[int]:
        """They are evenly spread, since the share can fall long before too few runs are left."""
        return set(np.linspace(safe + 1, self._most_lost, _POINTS).round().astype(int).tolist())

    def _ends_the_profile(self, share: Share) -> bool:
        return not share.value  # Fatal losses are the slowest to try.

    def _hits(self, lost: int, trials: int) -> int:
        one_loss = np.arange(len(self.units)) < lost
        lengths = (min(self._batch, trials - done) for done in range(0, trials, self._batch))
        return self._survived(
            self._rng.permuted(np.tile(one_loss, (length, 1)), axis=1) for length in lengths
        )

    @property
    def _batch(self) -> int:
        return _ENTRIES_AT_ONCE // self.estimand.array.size + 1

    def _count(self, lost: int) -> int:
        return self._survived(map(self._masks, all_subsets(len(self.units), lost, self._batch)))

    def _masks(self, losses: np.ndarray) -> np.ndarray:
        masks = np.zeros((len(losses), len(self.units)), bool)
        np.put_along_axis(masks, losses, True, axis=1)
        return masks

    def _survived(self, batches: Iterable[np.ndarray]) -> int:
        """How many losses are survived, of batches of masks over the units."""
        total, unit_of_run, rows = 0, self.units.of_runs(), self.estimand.basis.rows
        for lost in batches:
            kept = ~lost[:, unit_of_run]
            grams = (rows.T * kept[:, None, :]) @ rows
            survived = np.linalg.eigvalsh(grams)[:, 0] > _CLEARLY_POSITIVE
            if not survived.all():
                survived[~survived] = self.estimand.survives(kept[~survived])
            self._note_fatal(lost[~survived])
            total += int(survived.sum())
        return total

    def _note_fatal(self, masks: np.ndarray) -> None:
        if len(masks) and (sizes := masks.sum(axis=1)).min() < len(self.smallest_fatal):
            self.smallest_fatal = tuple(np.flatnonzero(masks[sizes.argmin()]).tolist())

    def _from_cocircuits(self) -> list[int] | None:
        cocircuits = critical.fatal_cocircuits(self.estimand, None, _LISTING_SECONDS, self.workers)
        if cocircuits is None:
            return None
        count, unit_of_run = len(self.units), self.units.of_runs().tolist()
        losses = {tuple(sorted({unit_of_run[run] for run in runs})) for runs in cocircuits}
        self.smallest_fatal = min(losses, key=lambda loss: (len(loss), loss))
        fatal = np.zeros(1 << count, bool)  # Bit i of an index says that unit i is lost.
        fatal[[sum(1 << unit for unit in loss) for loss in losses]] = True
        for unit in range(count):  # A fatal loss stays fatal when a further unit is lost.
            halves = fatal.reshape(-1, 2, 1 << unit)
            halves[:, 1] |= halves[:, 0]
        sizes = np.bitwise_count(np.arange(1 << count, dtype=np.uint32))
        return np.bincount(sizes[~fatal]).tolist()
