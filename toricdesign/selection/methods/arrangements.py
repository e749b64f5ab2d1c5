"""Every way to fill the positions of a fraction that has places, up to symmetry.

The free positions of one place form a *cell*, and their order does not matter. A *filling* is what
a cell may hold: candidates that share a setting. Places with the same size and required setting,
and with no pinned run, are of one *kind*. Their order does not matter either, so they take their
fillings in the order of a list.

The first kind's list is sorted by orbit, under a group of the candidates that keeps the problem.
Some member of the group takes the earliest filling of a fraction to the head of its orbit. So the
first cell needs only the heads.
"""

from collections import Counter
from itertools import chain, combinations, combinations_with_replacement
from math import comb, perm, prod
from typing import NamedTuple

import numpy as np

from toricdesign.matroid.symmetry import orbit_labels
from toricdesign.selection.methods.tangent import Tangent
from toricdesign.selection.places import Places
from toricdesign.selection.problem import Problem


class Cell(NamedTuple):
    positions: np.ndarray
    fillings: np.ndarray
    scores: np.ndarray  # of the whole place, with each filling
    follows: bool  # whether the cell before it is of its kind


class Arrangements(NamedTuple):
    """The list, as plain data. A *prefix* has the numbers of the fillings of the first cells."""

    n: int
    pinned: np.ndarray  # the candidates at the first positions
    cells: tuple[Cell, ...]
    heads: np.ndarray  # the fillings that the first cell needs
    treatments: np.ndarray  # of each candidate
    room: np.ndarray | None  # how often the cells may hold each treatment; None if there is no end
    owed: Counter[int]  # the kept candidates that the cells must hold
    least_score: float  # of all the cells together

    def extended(self, prefixes: np.ndarray) -> np.ndarray:
        """The prefixes that are one cell longer."""
        if not prefixes.shape[1]:
            return self.heads[:, None]
        cell = self.cells[prefixes.shape[1]]
        earliest = prefixes[:, -1:] if cell.follows else np.zeros((len(prefixes), 1), int)
        fits = np.arange(len(cell.fillings)) >= earliest
        if self.least_score > 0:
            fits &= cell.scores >= self._needed(prefixes)[:, None]
        if self.room is not None:  # A filling may use nothing that is used up.
            used_up = (self._uses(self._runs(prefixes)) >= self.room).astype(np.float32)
            fits &= used_up @ self._uses(cell.fillings).T.astype(np.float32) == 0
        parent, filling = np.nonzero(fits)
        return np.column_stack([prefixes[parent], filling])

    def fractions(self, prefixes: np.ndarray) -> np.ndarray:
        """Every fraction that starts with one of the prefixes, in the order of the positions."""
        while prefixes.shape[1] < len(self.cells):
            prefixes = self.extended(prefixes)
        fractions, first = np.empty((len(prefixes), self.n), np.int64), len(self.pinned)
        fractions[:, :first] = self.pinned
        for cell, chosen in zip(self.cells, prefixes.T, strict=True):
            fractions[:, cell.positions] = cell.fillings.take(chosen, axis=0)
        if self.room is not None:
            fractions = fractions[(self._uses(fractions[:, first:]) <= self.room).all(axis=1)]
        for candidate, times in self.owed.items():
            fractions = fractions[(fractions[:, first:] == candidate).sum(axis=1) >= times]
        return fractions

    def most_fractions(self, filled: int) -> int:
        """The most fractions that start with one prefix of so many cells."""
        return prod(len(cell.fillings) for cell in self.cells[filled:])

    def _needed(self, prefixes: np.ndarray) -> np.ndarray:
        """The score that the next cell needs, if all those after it have their greatest."""
        filled, later = (
            zip(self.cells, prefixes.T, strict=False),
            self.cells[prefixes.shape[1] + 1 :],
        )
        greatest = sum(cell.scores.max(initial=0) for cell in later)
        return self.least_score - greatest - np.sum([c.scores[i] for c, i in filled], axis=0)

    def _runs(self, prefixes: np.ndarray) -> np.ndarray:
        filled = zip(self.cells, prefixes.T, strict=False)
        return np.hstack([cell.fillings[chosen] for cell, chosen in filled])

    def _uses(self, runs: np.ndarray) -> np.ndarray:
        """How often each row of candidates holds each treatment."""
        width = int(self.treatments.max()) + 1
        slots = self.treatments[runs] + width * np.arange(len(runs))[:, None]
        return np.bincount(slots.ravel(), minlength=width * len(runs)).reshape(-1, width)


class _Kind(NamedTuple):
    cells: list[np.ndarray]  # the positions of each
    size: int
    pools: list[list[int]]  # the candidates of each setting that the cells may have


class CellLayout:
    """The cells of a problem and what may fill them. It can count them before they are listed."""

    def __init__(self, problem: Problem) -> None:
        self.problem, offered, given = problem, problem.offered, problem.request.places
        places = given or Places((0,) * problem.n)
        self.of_runs = np.array(places.of_runs)
        self.treatments = places.treatments(offered)
        self.settings, self.required = places.settings(offered)
        # A kept run that is not done may go into any block.
        first = problem.done if given is not None and given.are_blocks else len(problem.keep)
        self.pinned, self.owed = np.array(problem.keep[:first], int), Counter(problem.keep[first:])
        self.required = self.required.copy()
        self.required[self.of_runs[:first]] = self.settings[self.pinned]
        self.room = None if problem.request.replicates else self._room()
        self.repeats = self.room is None or self.room.max() > 1
        self.kinds = sorted(self._kinds(), key=self._filling_count, reverse=True)

    def _room(self) -> np.ndarray:
        """A treatment is used once, or as often as it is kept."""
        width, keep = self.treatments.max() + 1, list(self.problem.keep)
        most = np.maximum(np.bincount(self.treatments[keep], minlength=width), 1)
        return most - np.bincount(self.treatments[self.pinned], minlength=width)

    def _kinds(self) -> list[_Kind]:
        usable = np.union1d(self.problem.candidates.allowed, np.array(list(self.owed), int))
        if self.room is not None:
            usable = usable[self.room[self.treatments[usable]] > 0]
        first, kinds = len(self.pinned), {}
        for place, required in enumerate(self.required.tolist()):
            positions = first + np.flatnonzero(self.of_runs[first:] == place)
            if not len(positions):
                continue
            key = len(positions), required, place if place in self.of_runs[:first] else None
            if key not in kinds:
                settings = np.unique(self.settings) if required < 0 else [required]
                pools = [usable[self.settings[usable] == setting].tolist() for setting in settings]
                kinds[key] = _Kind([], len(positions), pools)
            kinds[key].cells.append(positions)
        return list(kinds.values())

    def _pinned_in(self, place: int) -> np.ndarray:
        return self.pinned[self.of_runs[: len(self.pinned)] == place]

    @property
    def marks(self) -> list[np.ndarray]:
        """What a symmetry must keep of each candidate: where it is pinned, or its setting due."""
        places, runs = self.of_runs[: len(self.pinned)], len(self.settings)
        pins = [np.bincount(self._pinned_in(place), minlength=runs) for place in set(places)]
        done = np.bincount(self.pinned[: self.problem.done], minlength=runs)
        return [*pins, done, np.where(np.isin(self.settings, self.required), self.settings, -1)]

    def _filling_count(self, kind: _Kind) -> int:
        more = kind.size - 1 if self.repeats else 0
        return sum(comb(len(pool) + more, kind.size) for pool in kind.pools)

    @property
    def filling_entries(self) -> int:
        return sum(self._filling_count(kind) * kind.size for kind in self.kinds)

    def likely_count(self) -> int:
        """About how many fractions there are, before the symmetries of the candidates."""
        count = prod(
            comb(self._filling_count(kind) + len(kind.cells) - 1, len(kind.cells))
            for kind in self.kinds
        )
        if self.room is None:
            return count
        # The cells must also share no treatment. This is the chance of that, if they are random.
        left, sizes = int(self.room.sum()), [len(c) for kind in self.kinds for c in kind.cells]
        return count * perm(left, sum(sizes)) // max(prod(perm(left, size) for size in sizes), 1)

    def arrangements(
        self, generators: np.ndarray, tangent: Tangent | None, weight: float
    ) -> Arrangements:
        """The list, up to the group that has these generators.

        It leaves out fractions for which the `tangent` shows that det(C)^(1/p) is under `weight`.
        """
        cells: list[Cell] = []
        heads = np.zeros(0, int)
        choose = combinations_with_replacement if self.repeats else combinations
        for kind in self.kinds:
            each = chain.from_iterable(choose(pool, kind.size) for pool in kind.pools)
            fillings = np.fromiter(chain.from_iterable(each), np.int32).reshape(-1, kind.size)
            if not cells and len(fillings):
                fillings, heads = _by_orbit(fillings, generators)
            scores = np.zeros(len(fillings))
            if tangent is not None:
                pins = self._pinned_in(self.of_runs[kind.cells[0][0]])
                scores = tangent.scores(np.hstack([np.tile(pins, (len(fillings), 1)), fillings]))
            cells += [Cell(own, fillings, scores, i > 0) for i, own in enumerate(kind.cells)]
        least = 0.0
        if tangent is not None:
            full = np.setdiff1d(self.of_runs, self.of_runs[len(self.pinned) :])
            least = tangent.least_score(weight)
            least -= sum(tangent.scores(self._pinned_in(place)[None])[0] for place in full)
        limits = self.treatments, self.room, self.owed, least
        return Arrangements(self.problem.n, self.pinned, tuple(cells), heads, *limits)


def _by_orbit(fillings: np.ndarray, generators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fillings with each orbit together, and the number of the first in each orbit.

    A symmetry permutes the fillings, so sorting them and their images pairs each with its source.
    """
    order = np.lexsort(fillings.T)
    moves = np.empty((len(generators), len(fillings)), np.int32)
    for move, generator in zip(moves, generators, strict=True):
        move[np.lexsort(np.sort(generator[fillings], axis=1).T)] = order
    orbits = orbit_labels(moves)
    together = np.argsort(orbits, kind="stable")
    return fillings[together], np.unique(orbits[together], return_index=True)[1]
