"""A walk towards fractions that have the information matrix of a given one, and less aliasing.

Fractions that tie are rare and far apart, and the criterion is flat between them. But one with the
*anchor's* information matrix M₀ has the anchor's D, and a good chance of its value after a loss. So
this tabu search lowers an *energy*, which is a weighted sum of three parts:

1. ‖M − M₀‖², in a coding in which M₀ is the identity.
2. The alias matrix's sum of squares, with M₀ in place of M.
3. How far the worst losses of one or two runs fall below the anchor's, again with M₀ for M.

Each part is a sum over pairs of runs. So one row for each run scores every swap, and no inverse is
updated. All is in doubles and only steers: `ties.py` decides.
"""

from collections.abc import Iterator
from math import inf

import numpy as np

from toricdesign.analysis.aliasing.alias_matrix import MissingInteractions
from toricdesign.matroid.fields.arrays import divided_as_floats
from toricdesign.matroid.linalg import largest
from toricdesign.runtime import prices
from toricdesign.runtime.work import cost
from toricdesign.selection.problem import Problem

# The weights of parts 2 and 3 in each chain. Part 3 is only a guess at the criterion.
_WEIGHTS = np.array([(1, 0), (0.5, 4), (0.25, 4), (0.1, 4), (0.5, 0), (1, 4), (0.1, 0), (0.03, 4)])
_CHAINS = len(_WEIGHTS)
_STEP_OPERATIONS = 100_000  # of a step's calls, whatever their size
_NEGLIGIBLE = 1e-9


def step_seconds(problem: Problem, missing: MissingInteractions) -> float:
    """The work of one step of all the chains."""
    blocks, candidates = _blocks(problem).max() + 1, len(problem.rows)
    products = blocks * (2 * problem.p + 30) + len(missing.pairs)
    operations = _CHAINS * int(candidates * (2 * problem.n + products // 8) + problem.p**3 // 4)
    return cost(_STEP_OPERATIONS + operations, prices.SWAP_OPERATION)


def _blocks(problem: Problem) -> np.ndarray:
    """The block of each position. With no blocks, all are in block 0."""
    places = problem.request.places
    return np.array(places.of_runs if places and places.are_blocks else [0] * problem.n)


class TieWalk:
    """Several chains that start at the anchor. Arrays are indexed by chain first."""

    def __init__(
        self, problem: Problem, missing: MissingInteractions, anchor: tuple[int, ...], seed: int
    ) -> None:
        self._rng, self._blocks = np.random.default_rng((seed, 3)), _blocks(problem)
        self._code(problem, missing, anchor)
        self._restrict(problem, anchor)
        own = self._rows[self._blocks, anchor]
        self._anchor_gram, self._lose = own.T @ own, problem.request.goal.lose or 0
        hat, left = own @ own.T, 1 - (own**2).sum(axis=1)
        self._worst_pair = (np.outer(left, left) - hat**2)[np.triu_indices(len(own), 1)].min()
        self._left = 1 - (self._rows**2).sum(axis=2)
        # The energy that a run has by itself, as [chain, block, candidate].
        alone = (1 - self._left) ** 2 - 2 * (self._rows @ self._anchor_gram * self._rows).sum(2)
        aliased = (self._estimators**2).sum(axis=2) * (self._interactions**2).sum(axis=1)
        fragile = np.maximum(left.min() - self._left, 0) * bool(self._lose)
        self._alone = alone + np.tensordot(_WEIGHTS, [aliased, fragile], 1)

        self._fractions = np.tile(anchor, (_CHAINS, 1))
        pairs = [self._pair_energies(np.full(_CHAINS, i)) for i in range(problem.n)]
        self._pairs = np.stack(pairs, axis=1)  # [chain, position, block, candidate]
        self._field = self._pairs.sum(axis=1)
        self._may_enter_at = np.zeros((_CHAINS, len(problem.rows)), int)
        self._may_leave_at = np.zeros((_CHAINS, problem.n), int)
        self._steps = 0

    def _code(
        self, problem: Problem, missing: MissingInteractions, anchor: tuple[int, ...]
    ) -> None:
        """Each candidate's row f in each block, the main effects of M₀⁻¹·f, and its row of X₂."""
        terms, places = missing.estimand, problem.request.places
        scales = [largest(column) or 1 for column in terms.array.T]
        points = divided_as_floats(terms.array, scales)
        squares = (w * s * s for w, s in zip(terms.weights, scales[terms.nuisance :], strict=True))
        points[:, terms.nuisance :] *= np.sqrt([float(square) for square in squares])
        self._interactions = missing.products(points[:, terms.nuisance :])

        count = places.count if places and places.are_blocks else 0
        rows = np.zeros((max(count, 1), len(points), count + points.shape[1]))
        rows[:, :, count:] = points
        rows[range(count), :, range(count)] = 1
        prior = np.zeros((rows.shape[2],) * 2)
        if places and places.variance_ratio:
            prior[range(count), range(count)] = 1 / places.variance_ratio
        own = rows[self._blocks, anchor]
        sizes, directions = np.linalg.eigh(own.T @ own + prior)
        seen = sizes > _NEGLIGIBLE * sizes[-1]  # Fixed blocks add up to the intercept.
        coding = directions[:, seen] / np.sqrt(sizes[seen])
        self._rows, self._prior = rows @ coding, coding.T @ prior @ coding
        self._mains = coding[count + terms.nuisance :][missing.mains]
        self._estimators = self._rows @ self._mains.T

    def _restrict(self, problem: Problem, anchor: tuple[int, ...]) -> None:
        """Kept runs stay where they are, and each place keeps its setting."""
        places, candidates = problem.request.places, np.arange(len(problem.rows))
        permitted = np.tile(np.isin(candidates, problem.candidates.allowed), (problem.n, 1))
        free = list(anchor)
        for kept in problem.keep:
            position = free.index(kept)
            permitted[position], free[position] = False, -1
        self._treatments, self._replicates = candidates, problem.replicates
        if places is not None:
            settings = places.settings(problem.offered)[0]
            permitted &= settings[list(anchor), None] == settings
            self._treatments = places.treatments(problem.offered)
        self._barred = np.where(permitted, 0, inf)
        self._longest_tabu = int(permitted.any(axis=1).sum()) // 3 + 2

    def _pair_energies(self, positions: np.ndarray) -> np.ndarray:
        """The energy of one run of each chain with every candidate in every block."""
        blocks, runs = self._blocks[positions], self._fractions[range(_CHAINS), positions]
        squares = (self._rows[blocks, runs] @ self._rows.mT) ** 2  # [block, chain, candidate]
        aliased = self._estimators[blocks, runs] @ self._estimators.mT
        aliased *= self._interactions[runs] @ self._interactions.T
        energies = squares + _WEIGHTS[:, :1] * aliased
        if self._lose > 1:
            share_left = self._left[blocks, runs, None] * self._left[:, None] - squares
            energies += _WEIGHTS[:, 1:] * np.maximum(self._worst_pair - share_left, 0)
        return np.asarray(energies.swapaxes(0, 1))

    def step(self) -> None:
        """In each chain, make the best swap that is not tabu."""
        self._steps += 1
        chains, fractions, n = np.arange(_CHAINS), self._fractions, len(self._blocks)
        luck = _NEGLIGIBLE * self._rng.random(self._may_enter_at.shape)
        # The energy of each candidate at each position, with the other runs as they are.
        change = (2 * self._field + self._alone)[:, self._blocks]
        change -= 2 * self._pairs[:, range(n), self._blocks]
        now = change[chains[:, None], range(n), fractions]
        change += self._barred
        change += np.where(self._may_enter(), luck, inf)[:, None]
        change[chains[:, None], range(n), fractions] = inf
        gains = np.where(self._may_leave_at <= self._steps, now - change.min(axis=2), -inf)
        positions = (gains + _NEGLIGIBLE * self._rng.random(gains.shape)).argmax(axis=1)

        leaving, entering = fractions[chains, positions], change[chains, positions].argmin(axis=1)
        fractions[chains, positions] = np.where(gains.max(axis=1) > -inf, entering, leaving)
        waits = self._steps + 1 + self._rng.integers(1, self._longest_tabu + 1, (2, _CHAINS))
        self._may_enter_at[chains, leaving], self._may_leave_at[chains, positions] = waits
        energies = self._pair_energies(positions)
        self._field += energies - self._pairs[chains, positions]
        self._pairs[chains, positions] = energies

    def _may_enter(self) -> np.ndarray:
        may_enter = self._may_enter_at <= self._steps
        if self._replicates:
            return may_enter
        used = np.zeros_like(may_enter)
        np.put_along_axis(used, self._treatments[self._fractions], True, axis=1)
        return np.asarray(may_enter & ~used[:, self._treatments])

    def as_efficient(self) -> Iterator[tuple[int, ...]]:
        """The chains' fractions that seem to have the anchor's D."""
        own = self._rows[self._blocks, self._fractions]
        log_ratios = np.linalg.slogdet(own.mT @ own + self._prior)[1]
        return map(tuple, self._fractions[abs(log_ratios) < _NEGLIGIBLE].tolist())

    def alias_size(self, fraction: tuple[int, ...]) -> tuple[float, float]:
        """`AliasSize` in doubles, rounded so that equal sizes stay equal."""
        own = self._rows[self._blocks, fraction]
        estimators = self._mains @ np.linalg.solve(own.T @ own + self._prior, own.T)
        squares = (estimators @ self._interactions[list(fraction)]) ** 2
        return round(float(squares.sum()), 8), round(float(squares.max()), 8)
