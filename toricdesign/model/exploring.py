"""What a search needs in place of a list of all the candidates: a sample, and moves."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from toricdesign.design.design import MOST_RUNS, Design
from toricdesign.design.unlisted import Lattice, grid_rows
from toricdesign.model.coding import MOST_ENTRIES, Coding
from toricdesign.model.feasible.bisection import feasible_points, whole_grid
from toricdesign.model.feasible.candidate_set import CandidateSet
from toricdesign.model.feasible.truth import increasing_order
from toricdesign.model.matrix import (
    ModelMatrix,
    coding_of,
    continuous_factors,
    is_continuum,
    source_rows,
)
from toricdesign.model.syntax.conditions import Comparison, elementary_parts
from toricdesign.model.syntax.expression import factors_in

# Along a line with more feasible points than this, only a spread of them is offered.
_MOST_ON_A_LINE = 12
_MOST_BOXES = 200_000
# A continuum's sample has at most this many coarse points, and this many others per parameter.
_MOST_COARSE, _FINE_PER_PARAMETER = 4096, 4


def can_list(X: ModelMatrix) -> bool:
    """Whether `X.array` can be built."""
    if coding_of(X) is None:
        return True
    return not is_continuum(X) and X.runs <= MOST_RUNS and X.runs * X.parameters <= MOST_ENTRIES


def is_continuous(X: ModelMatrix) -> bool:
    """Whether some factor of the candidates is a continuous range."""
    return bool(continuous_factors(X))


def sample_rows(X: ModelMatrix, count: int, rng: "np.random.Generator") -> list[int]:
    """Up to `count` distinct feasible rows of X, each about as likely as any other.

    Runs that were joined to the candidates are not drawn. In a continuum, good runs lie near the
    ends and the middle of each range. So those points are taken, with only a few random ones.
    """
    if not is_continuous(X):
        return _uniform_rows(X, count, rng)
    fine = _uniform_rows(X, _FINE_PER_PARAMETER * X.parameters, rng)
    return list(dict.fromkeys([*fine, *_coarse_rows(X, rng)]))[:count]


def _coarse_rows(X: ModelMatrix, rng: "np.random.Generator") -> list[int]:
    """Feasible rows in which each continuous factor is at one of its ends or at its middle."""
    coding = coding_of(X)
    assert coding is not None
    candidates, coarse = coding.candidates, {}
    for j, factor in enumerate(candidates.design.factors):
        if factor.continuous and factor.values:
            middle = (min(factor.values) + max(factor.values)) / 2
            by_distance = np.argsort([float(abs(x - middle)) for x in factor.values])
            coarse[j] = by_distance[[0, -2, -1]]
    if source_rows(X) is None and not candidates.is_listed:
        codes = candidates.design.codes(candidates.sample(_MOST_COARSE, rng))
        for j, levels in coarse.items():
            codes[:, j] = rng.choice(levels, len(codes))
        return grid_rows(candidates.design, codes[candidates.allows(codes)])
    listed, codes = _listed(X, coding)
    is_coarse = np.all([np.isin(codes[:, j], levels) for j, levels in coarse.items()], axis=0)
    return [int(row) for row in rng.permutation(listed[is_coarse])[:_MOST_COARSE]]


def _uniform_rows(X: ModelMatrix, count: int, rng: "np.random.Generator") -> list[int]:
    coding = coding_of(X)
    if coding is not None and source_rows(X) is None:
        return coding.candidates.sample(count, rng)
    return [int(row) for row in rng.permutation(_candidate_rows(X))[:count]]


def neighbours(X: ModelMatrix, rows: Sequence[int]) -> list[list[int]]:
    """For each of some rows of X, the feasible rows that are one move away.

    A move changes one factor, or two that a mixture or an equality ties together. Where very many
    moves change the same factors, they are thinned to the nearest, the furthest and a few between.
    """
    coding = coding_of(X)
    if coding is None:
        return [[] for _ in rows]
    starts = coding.design.codes([X.run_numbers[i] - 1 for i in rows])
    moves = _Moves(coding)
    if source_rows(X) is None and not coding.candidates.is_listed:
        return [moves.in_grid(start) for start in starts]
    if is_continuum(X) and _is_grid(coding.candidates.design):  # A fine grid is slow to scan.
        near, own = map(moves.in_grid, starts), source_rows(X)
        return [runs if own is None else [bisect_left(own, run) for run in runs] for runs in near]
    listed, codes = _listed(X, coding)
    # A move changes at most two factors, so it keeps all of one third of them.
    thirds = np.arange(codes.shape[1])[:, None] % 3 == np.arange(3)
    hashing = thirds * np.random.default_rng(0).integers(1 << 62, size=(codes.shape[1], 1))
    keys, found = np.ascontiguousarray((codes @ hashing).T), []
    for start in starts:
        close = np.flatnonzero((keys == (start @ hashing)[:, None]).any(axis=0))
        found.append(listed[close[moves.among(codes[close], start)]].tolist())
    return found


def _is_grid(design: Design) -> bool:
    return design.is_full_factorial and not isinstance(design, Lattice)


def _candidate_rows(X: ModelMatrix) -> np.ndarray:
    """The rows of a listed matrix, without any that were joined to its candidates."""
    coding = coding_of(X)
    if coding is None:
        return np.arange(X.runs)
    return np.flatnonzero(_runs(X) < coding.joined.start)


def _listed(X: ModelMatrix, coding: Coding) -> tuple[np.ndarray, np.ndarray]:
    """Those rows, and the codes of each."""
    listed = _candidate_rows(X)
    return listed, coding.design.codes(_runs(X)[listed].tolist())


def _runs(X: ModelMatrix) -> np.ndarray:
    """Which run of its design each row of a listed matrix is."""
    rows = source_rows(X)
    return np.arange(X.runs) if rows is None else np.array(rows)


class _Moves:
    """The moves from one run to other candidates."""

    def __init__(self, coding: Coding) -> None:
        self.candidates: CandidateSet = coding.candidates
        self.ranks = [np.argsort(increasing_order(factor)) for factor in coding.design.factors]
        self.pairs = {pair for tied in _tied_factors(coding) for pair in combinations(tied, 2)}

    def among(self, codes: np.ndarray, start: np.ndarray) -> np.ndarray:
        """Which of the runs in `codes` to offer as moves from `start`."""
        changed = codes != start
        distance = changed.sum(axis=1)
        lines: dict[tuple[int, ...], list[int]] = {}
        near = np.flatnonzero((distance == 1) | ((distance == 2) & bool(self.pairs)))
        first = changed[near].argmax(axis=1)
        last = len(start) - 1 - changed[near, ::-1].argmax(axis=1)
        for row, i, j in zip(near.tolist(), first.tolist(), last.tolist(), strict=True):
            if i == j or (i, j) in self.pairs:
                lines.setdefault((i, j), []).append(row)
        offered = []
        for (j, _), line in lines.items():
            offsets = self.ranks[j][codes[line, j]] - self.ranks[j][start[j]]
            is_text = self.candidates.design.factors[j].values is None
            offered += line if is_text else [line[k] for k in _spread(offsets)]
        return np.array(sorted(offered), np.intp)

    def in_grid(self, start: np.ndarray) -> list[int]:
        """The rows to offer as moves from `start` in a grid that is not listed."""
        design, predicate = self.candidates.design, self.candidates.predicate
        if any(code >= len(f.levels) for code, f in zip(start, design.factors, strict=True)):
            return []  # A run that was joined to the grid, and lies off it.
        used = [] if predicate is None else predicate.used
        reached = [self._constrained_moves(start)] if used else []
        if self.candidates.allows(start[None])[0]:
            for j in sorted(set(range(len(start))) - set(used)):
                line = np.tile(start, (len(design.factors[j].levels), 1))
                line[:, j] = np.arange(len(line))
                reached.append(line)
        codes = np.vstack([start, *reached])
        return sorted(set(grid_rows(design, codes[self.among(codes, start)])))

    def _constrained_moves(self, start: np.ndarray) -> np.ndarray:
        """All the feasible runs on the lines and planes along which constrained factors move."""
        predicate = self.candidates.predicate
        assert predicate is not None
        sides = [*((j,) for j in predicate.used), *sorted(self.pairs)]
        is_open = np.array([[j in side for side in sides] for j in predicate.used])
        here = predicate.ranks(start[None])
        low, high = (np.where(is_open, end, here) for end in whole_grid(predicate))
        found = feasible_points(predicate, low, high, _MOST_BOXES, np.random.default_rng(0))
        codes = np.tile(start, (found.ranks.shape[1], 1))
        codes[:, predicate.used] = predicate.codes(found.ranks)
        return codes


def _tied_factors(coding: Coding) -> Iterator[Sequence[int]]:
    """Sets of factors of which one cannot change alone."""
    if coding.mixture is not None:
        yield coding.mixture.positions
    predicate = coding.candidates.predicate
    for part in elementary_parts(predicate.condition) if predicate else ():
        if isinstance(part, Comparison) and part.signs == (0,):
            yield sorted(factors_in(part.difference))


def _spread(offsets: np.ndarray) -> list[int]:
    """Which points of a line to keep: on each side the 1st, 2nd, 4th, 8th, … and the last."""
    distinct, places = np.unique(offsets, return_index=True)
    if len(distinct) <= _MOST_ON_A_LINE:
        return list(range(len(offsets))) if len(offsets) <= _MOST_ON_A_LINE else places.tolist()
    kept = set()
    for side in (places[distinct < 0][::-1], places[distinct > 0]):
        steps = [2**k - 1 for k in range(len(side).bit_length())]
        kept |= {*side[steps].tolist(), *side[-1:].tolist()}
    return sorted(kept)
