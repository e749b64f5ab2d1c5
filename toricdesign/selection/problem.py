"""One size of a request, and what follows from it. `constraints.py` makes it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, wraps
from itertools import islice
from math import ceil, comb, inf, log, prod
from typing import Any, TypeVar

import numpy as np

from toricdesign.analysis.figures import logarithm
from toricdesign.analysis.information import Information
from toricdesign.errors import InputError
from toricdesign.matroid import linalg
from toricdesign.matroid.fields.arrays import divided_as_floats, field_of, has_radicals
from toricdesign.matroid.primes import residues, split_primes
from toricdesign.model.matrix import ModelMatrix
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.counting import count_task, counting_seconds
from toricdesign.selection.position import Lines
from toricdesign.selection.request import Request

# Primes below this allow exact arithmetic in doubles: see kernels/fraction_tableau.py.
PRIME_LIMIT = 130_000_000
_PRIMES_TRIED = 6

T = TypeVar("T")


def _at_every_size(work_out: Callable[["Problem"], T]) -> "cached_property[T]":
    """A cached property that does not depend on n, so that a resized problem shares it."""

    @wraps(work_out)
    def shared(problem: "Problem") -> T:
        first = problem._first_size
        return work_out(problem) if first is None else getattr(first, work_out.__name__)

    return cached_property(shared)


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose n runs of `matrix`. The search speaks of candidate c, which is row `rows[c]`.

    A *fraction* is a list of n candidates, with the kept ones first. A swap leaves the other runs
    at their places in that list.
    """

    request: Request
    n: int
    matrix: ModelMatrix  # the request's, and then any done runs that are not among its rows
    rows: Sequence[int]
    offered: ModelMatrix  # those rows of the matrix
    complete: bool  # whether the candidates are all that there are, and not a sample
    keep: tuple[int, ...] = ()
    done: int = 0  # how many of the kept runs, at the front, are done already
    start: tuple[int, ...] | None = None
    # Once the search has moved on from a sample to neighbours of its best runs, that sample.
    first_sample: ModelMatrix | None = None
    # The problem that this was resized from, which has the same candidates.
    _first_size: "Problem | None" = None

    @property
    def p(self) -> int:
        return self.matrix.parameters

    @property
    def replicates(self) -> bool:
        return self.request.replicates

    @property
    def survive(self) -> int:
        """No loss of this many runs may be fatal."""
        return self.request.survive

    @property
    def subsets(self) -> int:
        return comb(self.n, self.p)

    @property
    def forced(self) -> bool:
        """Whether there is only one fraction to choose."""
        free = self.n - len(self.keep)
        if self.request.places is not None:  # The same runs can have other places.
            return self.n == self.done
        return not free or (not self.replicates and free == len(self.candidates.allowed))

    def resized(self, n: int) -> "Problem":
        """The problem of n runs, with no start and no loss to survive."""
        places = self.request.places
        request = replace(self.request, survive=0, places=places and places.resized(n))
        return replace(self, request=request, n=n, start=None, _first_size=self._first_size or self)

    def most_bases(self) -> int:
        """Roughly the most bases that a fraction can have, for estimates of work.

        By Cauchy–Binet they are no more than det XᵗX, which is small in the 0/1 coding of a sparse
        model. A fraction has about n/K of the candidates' information.
        """
        array = self.offered.array
        if array.shape[1] != self.p or linalg.largest(array) > 1:
            return self.subsets
        _, whole = np.linalg.slogdet(linalg.gram(array))
        part = whole + self.p * log(self.n / len(array))
        return min(self.subsets, 1 << max(ceil(part / log(2) + 1e-6), 0))

    @_at_every_size
    def scales(self) -> list[int]:
        """What each column is divided by to give the candidates' `points`."""
        return [linalg.largest(column) or 1 for column in self.offered.contrasts.array.T]

    def _modulo_each_prime(self) -> Iterator[Candidates]:
        """The candidates modulo each of a few primes, but for those that lose rank."""
        array, kept = self.offered.contrasts.array, len(self.keep)
        points = divided_as_floats(array, self.scales)
        outside = [c for c in self.keep if self.rows[c] >= self.request.matrix.runs]
        allowed = np.setdiff1d(np.arange(len(array)), outside if self.replicates else self.keep)
        offered = np.concatenate([np.array(self.keep, np.int64), allowed])
        np.random.default_rng(0).shuffle(offered[kept:])  # A factorial's first runs are alike.
        for prime, *_ in islice(split_primes(field_of(array), PRIME_LIMIT), _PRIMES_TRIED):
            reduced = np.ascontiguousarray(residues(array, [prime])[0])
            reduced[reduced > prime // 2] -= prime
            basis = linalg.independent_rows_modulo(reduced[offered], prime)
            order = offered[[*range(kept), *(i for i in basis if i >= kept)]]
            if len(basis) == self.p and len(order) <= self.n:
                yield Candidates(
                    array, reduced, points, float(prime), allowed, order, kept, self.replicates
                )

    @_at_every_size
    def candidates(self) -> Candidates:
        for candidates in self._modulo_each_prime():
            return candidates
        raise InputError("the matrix loses rank modulo every prime that the search works with")

    @_at_every_size
    def information(self) -> Information:
        """The information matrix of all the candidates together."""
        return Information(self.offered)

    @_at_every_size
    def lines(self) -> Lines | None:
        """Which candidates differ in one factor only. None for a raw matrix."""
        design = self.offered.design
        return None if design is None else Lines.of(design.codes())

    @cached_property
    def prime_is_safe(self) -> bool:
        """Whether Hadamard's bound puts every p × p minor below the prime, in either coding."""
        for array in (self.offered.contrasts.array, self.offered.array):
            if linalg.largest(array) < 1 << 20 and not has_radicals(array):
                squares = np.sort((array * array).sum(axis=1))[-self.p :]
                if prod(squares.tolist()) < int(self.candidates.prime) ** 2:
                    return True
        return False

    def with_safe_prime(self, seconds: float) -> Candidates | None:
        """The candidates modulo a prime that is proved to hide no basis, if one is found.

        Where the bound does not prove it, equal counts of all the candidates' bases do, if
        `seconds` are enough to make them.
        """
        if self.prime_is_safe:
            return self.candidates
        if counting_seconds(self.offered.runs, self.p) > seconds:
            return None
        from toricdesign.matroid.counting.bases import count_bases

        workers = self.request.workers
        bases = count_bases(self.offered.contrasts.array, workers=workers, force=True)
        everything = np.arange(self.offered.runs)[None]
        for candidates in self._modulo_each_prime():
            (counts,) = workers.map(count_task, [(candidates, everything)])
            if counts[0] == bases:
                return candidates
        return None

    @cached_property
    def floor(self) -> float:
        """A hair below the least log det XᵗX allowed, for the candidates' `points`."""
        if not self.request.min_d_efficiency:
            return -inf
        return logarithm(self.least_determinant) - 2 * sum(map(log, self.scales)) - 1e-8

    @cached_property
    def least_determinant(self) -> Any:
        """The least of `determinants` that meets the least D-efficiency."""
        return self.least_information(self.p) / prod(self.offered.contrasts.weights)

    def least_information(self, parameters: int) -> Fraction:
        """The least det C, in the coding of D-efficiency, if it has so many parameters."""
        return (Fraction(repr(self.request.min_d_efficiency)) * self.n / 100) ** parameters

    def determinants(self, fractions: np.ndarray) -> np.ndarray:
        """det XᵗX of each fraction, exactly, before the columns are weighted."""
        return linalg.gram_determinants(self.offered.contrasts.array[fractions])

    def is_efficient(self, fraction: Sequence[int]) -> bool:
        """Whether a fraction meets the least D-efficiency, decided exactly."""
        if not self.request.min_d_efficiency:
            return True
        return bool(self.determinants(np.array([fraction]))[0] >= self.least_determinant)

    def take(self, fraction: Iterable[int]) -> ModelMatrix:
        return self.offered.take(map(int, fraction))

    def selected(self, fraction: Iterable[int]) -> tuple[int, ...]:
        """A fraction as rows of the matrix, in increasing order."""
        return tuple(sorted(self.rows[c] for c in fraction))
