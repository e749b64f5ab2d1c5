"""The minimal sets of a matrix's terms whose columns are linearly dependent.

The search runs modulo a prime, in the kernel of XᵗX. Columns that are independent modulo a prime
are independent, so a set that it finds is minimal. That the set is dependent is then checked
exactly.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from toricdesign.matroid import linalg
from toricdesign.runtime import prices
from toricdesign.runtime.work import attempt, charge

_MOST_SETS = 100
# Only so many columns are looked at, from the first.
_MOST_COLUMNS = 600
# The caps on the search and on its exact checks, in core-seconds.
_MOST_SEARCH_SECONDS, _MOST_CHECK_SECONDS = 0.5, 1


class MinimalSets(NamedTuple):
    """Sets of terms, smallest first. If a cap stopped the search, they are not `complete`."""

    sets: list[tuple[int, ...]]
    complete: bool


def minimal_dependent_sets(matrix: np.ndarray, terms: Sequence[int]) -> MinimalSets:
    """The sets, given each column's term.

    >>> minimal_dependent_sets(np.array([[1, 2, 0, 1], [0, 0, 1, 1]]), [0, 1, 2, 2])
    MinimalSets(sets=[(0, 1), (0, 2), (1, 2)], complete=True)
    """
    has_all_columns = len(terms) <= _MOST_COLUMNS
    if not has_all_columns:
        whole_terms = terms.index(terms[_MOST_COLUMNS])
        matrix, terms = matrix[:, :whole_terms], terms[:whole_terms]
    runs = len(matrix)
    if runs > len(terms):
        matrix = linalg.gram(matrix)  # It has the same kernel, as X is real.
    relations = _ModularRelations(matrix, terms)
    suspects: list[frozenset[int]] = []
    proved: list[tuple[int, ...]] = []

    def search() -> bool:
        for subset in relations.minimal_sets():
            if len(suspects) == _MOST_SETS:
                return False
            suspects.append(subset)
        return True

    def check() -> None:
        for subset in suspects:
            columns = np.flatnonzero(np.isin(terms, [*subset]))
            if len(columns) > runs or linalg.rank(matrix[:, columns]) < len(columns):
                proved.append(tuple(sorted(subset)))

    has_finished = bool(attempt(_MOST_SEARCH_SECONDS, search))
    attempt(_MOST_CHECK_SECONDS, check)
    # A set that is dependent only modulo the prime may hide others.
    complete = has_all_columns and has_finished and len(proved) == len(suspects)
    return MinimalSets(sorted(proved, key=lambda subset: (len(subset), subset)), complete)


class _ModularRelations:
    """The linear relations among a matrix's columns, modulo a prime.

    Work is charged between one set and the next, so a cap never costs a set that was begun. In a
    large model the first set may take longer than the cap, and the cause is told from it.
    """

    def __init__(self, matrix: np.ndarray, terms: Sequence[int]) -> None:
        residues, self.prime = linalg.modulo_one_prime(matrix)
        self.terms = np.array(terms)
        self._uncharged = 0.0
        rows, columns = residues.shape
        augmented = np.hstack([residues.T, np.eye(columns, dtype=np.int64)])
        # Each relation in this basis writes one column in terms of the earlier ones.
        self.basis = self._without(augmented, np.arange(rows + columns) < rows)[:, rows:]
        self._charge()

    def minimal_sets(self) -> Iterator[frozenset[int]]:
        """Find one minimal set, and then search on without each of its terms in turn."""
        found: list[frozenset[int]] = []
        # Each column that depends on earlier ones comes first, so that no cause is crowded out.
        for relation in self.basis:
            support = set(self.terms[relation != 0].tolist())
            if not any(known <= support for known in found):
                self._charge()
                within = self._without(self.basis, ~np.isin(self.terms, [*support]))
                found.append(self._minimal(within))
                yield found[-1]
        queue: deque[frozenset[int]] = deque([frozenset()])
        seen = set(queue)
        while queue:
            self._charge()
            self._uncharged += prices.RELATION_STEP
            excluded = queue.popleft()
            subset = next((known for known in found if not known & excluded), None)
            if subset is None:
                rest = self._without(self.basis, np.isin(self.terms, [*excluded]))
                if not len(rest):
                    continue
                found.append(subset := self._minimal(rest))
                yield subset
            further = [excluded | {term} for term in sorted(subset)]
            queue += [terms for terms in further if terms not in seen]
            seen.update(further)

    def _charge(self) -> None:
        seconds, self._uncharged = self._uncharged, 0.0
        charge(seconds)

    def _without(self, space: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The part of a row space that is zero in the marked columns."""
        for column in np.flatnonzero(columns & space.any(axis=0)).tolist():
            rows = np.flatnonzero(space[:, column])
            if len(rows):
                space = space.copy()
                linalg.clear_modulo(space, rows, column, self.prime)
                space = np.delete(space, rows[0], axis=0)
                self._uncharged += prices.RELATION_STEP + space.size * prices.RELATION_ENTRY
        return space

    def _minimal(self, relations: np.ndarray) -> frozenset[int]:
        """A minimal set among those that some relations use. Later terms are dropped first."""
        for term in np.unique(self.terms[relations.any(axis=0)])[::-1]:
            if len(fewer := self._without(relations, self.terms == term)):
                relations = fewer
        return frozenset(self.terms[relations.any(axis=0)].tolist())
