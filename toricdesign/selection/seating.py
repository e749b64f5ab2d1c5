"""Which candidates may stand at which positions, as plain arrays that the kernels can read."""

from typing import NamedTuple

import numpy as np

_TRIES = 200


class Seating(NamedTuple):
    """A candidate is a *setting* of the factors that are constant in a place, and the *rest*."""

    place: np.ndarray  # of each position
    given: np.ndarray  # the setting that each place must have, or −1
    pinned: int  # how many positions, at the front, never change
    kept: np.ndarray  # the runs at those positions, and then others that must stand somewhere
    setting: np.ndarray  # of each candidate
    rest: np.ndarray  # of each candidate
    offered: np.ndarray  # the candidates that may be chosen, by setting and then by the rest
    first: np.ndarray  # where each setting begins in `offered`, and where the last one ends
    treatment: np.ndarray  # of each candidate. Without `replicates`, each is chosen at most once
    replicates: bool

    def random_fraction(self, rng: "np.random.Generator") -> np.ndarray | None:
        """A fraction that fills every place, of any rank. None if many tries find none."""
        tries = (self._try_to_fill(rng) for _ in range(_TRIES))
        return next((fraction for fraction in tries if fraction is not None), None)

    def _try_to_fill(self, rng: "np.random.Generator") -> np.ndarray | None:
        fraction, settings = np.full(len(self.place), -1), self.given.copy()
        fraction[: self.pinned] = self.kept[: self.pinned]
        for run in self.kept[self.pinned :]:
            # A place that has its setting already is tried first, so that the others stay free.
            own = settings[self.place] == self.setting[run]
            if not (own & (fraction < 0)).any():
                own = settings[self.place] < 0
            if not len(empty := np.flatnonzero(own & (fraction < 0))):
                return None
            position = rng.choice(empty)
            fraction[position], settings[self.place[position]] = run, self.setting[run]
        used = np.zeros(len(self.treatment), bool)
        used[self.treatment[self.kept]] = not self.replicates
        for place in np.lexsort((rng.random(len(settings)), settings < 0)):
            if not len(empty := np.flatnonzero((self.place == place) & (fraction < 0))):
                continue
            unused = self.offered[~used[self.treatment[self.offered]]]
            supply = np.bincount(self.setting[unused], minlength=len(self.first))
            enough = np.flatnonzero(supply >= (1 if self.replicates else len(empty)))
            enough = enough if settings[place] < 0 else enough[enough == settings[place]]
            if not len(enough):
                return None
            choices = unused[self.setting[unused] == enough[rng.integers(len(enough))]]
            fraction[empty] = np.resize(rng.permutation(choices), len(empty))
            used[self.treatment[fraction[empty]]] = not self.replicates
        return fraction
