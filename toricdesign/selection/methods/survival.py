"""The fatal losses of many fractions at once, exactly, whatever their places and nuisance."""

from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from toricdesign.matroid import linalg
from toricdesign.runtime import prices
from toricdesign.runtime.work import cost
from toricdesign.selection.problem import Problem


class Survival(NamedTuple):
    """Counts fatal losses exactly. A fraction's rows are its `blocks` beside its `rows`."""

    rows: np.ndarray  # of each candidate, with the judged columns last
    blocks: np.ndarray  # a 0/1 column for each fixed block, and a row for each position
    judged: int
    members: np.ndarray  # the positions of each unit that can be lost, padded with −1

    @property
    def seconds(self) -> float:
        """About the cost of one loss from one fraction."""
        n, width = len(self.blocks), self.rows.shape[1] + self.blocks.shape[1]
        return cost(n * width**2 + (3 if width < 9 else 20) * width**3, prices.PROOF_OPERATION)

    def checking_seconds(self, lose: int) -> float:
        """About the cost of every loss from a single fraction, which is mostly that of Python."""
        calls = cost(15_000 * (self.rows.shape[1] + self.blocks.shape[1]), prices.PROOF_OPERATION)
        return cost(comb(len(self.members), lose), self.seconds + calls)

    def with_few_fatal(
        self, fractions: np.ndarray, lose: int, most: int, stop: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Which fractions have at most `most` fatal losses, how many each has, and the cost."""
        alive, fatal, tried = np.arange(len(fractions)), np.zeros(len(fractions), int), 0
        for units in combinations(range(len(self.members)), min(lose, len(self.members))):
            if stop[0] or not len(alive):
                break
            left = np.setdiff1d(np.arange(len(self.blocks)), self.members[list(units)])
            fatal[alive] += ~self._estimable(fractions[alive][:, left], self.blocks[left])
            alive, tried = alive[fatal[alive] <= most], tried + len(alive)
        return alive, fatal[alive], tried * self.seconds

    def _estimable(self, runs: np.ndarray, blocks: np.ndarray) -> np.ndarray:
        if runs.shape[1] < self.judged:
            return np.zeros(len(runs), bool)
        beside = np.broadcast_to(blocks, (len(runs), *blocks.shape))
        stack = np.concatenate([beside, self.rows[runs]], axis=2)
        if linalg.product_bound(stack.mT, stack) >= 1 << 63:
            stack = stack.astype(object)
        independent = linalg.independent_pivots(stack.mT @ stack)
        return np.asarray(independent[:, -self.judged :].all(axis=1))

    @classmethod
    def of(cls, problem: Problem) -> "Survival":
        request, places = problem.request, problem.request.places
        terms, blocks = request.terms(problem.offered), np.zeros((problem.n, 0), np.int64)
        if places is not None and places.are_fixed:
            blocks = np.eye(places.count, dtype=np.int64)[list(places.of_runs)]
        return cls(terms.array, blocks, terms.parameters, request.units_at_risk(problem.n).members)
