"""A candidate set: the runs of a design that meet some constraints."""

import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from math import prod

import numpy as np

from toricdesign.design.design import MOST_RUNS, Design
from toricdesign.design.unlisted import Lattice, grid_rows
from toricdesign.errors import InputError, TooLargeError
from toricdesign.model.feasible.bisection import FeasiblePoints, feasible_points, whole_grid
from toricdesign.model.feasible.truth import TRUE, UNKNOWN, Predicate
from toricdesign.model.syntax.conditions import Combination, Comparison, Condition, Constraint
from toricdesign.model.syntax.expression import balanced_sum
from toricdesign.runtime.summary import listing
from toricdesign.runtime.work import attempt, capped

SAMPLE_SIZE = 4096
# From a grid too large to build, the feasible runs are listed up to about this many.
_MOST_EXTRACTED = 100_000
# How many runs are tested at once, which bounds the memory that it takes.
_BATCH = 1 << 16
# The cap on one pass over a grid, in core-seconds.
_MOST_SECONDS = 15
_TOO_SLOW = (
    "the constraints take too long to check on so many runs. Use fewer levels or shorter"
    " constraints. Sides that are often equal are quickest to compare with no division or root:"
    " write a == 2*b for a/b == 2"
)

# The limits on looking for the constraints that are to blame: their number, and core-seconds.
_MOST_TRIED = 30
_MOST_BLAME_SECONDS = 5


class CandidateSet:
    """The feasible runs of a design. They keep their rows in it, and are listed if they can be."""

    def __init__(self, design: Design, constraints: Sequence[Constraint] = ()) -> None:
        self.design = design
        self.constraints = tuple(constraints)

    @cached_property
    def predicate(self) -> Predicate | None:
        """What a setting of the factors must satisfy. None if any will do."""
        conditions: list[Condition] = [constraint.condition for constraint in self.constraints]
        if isinstance(self.design, Lattice):
            total = self.design.factors[0].values[-1]  # type: ignore[index]
            parts = balanced_sum([("factor", j) for j in range(self.design.components)])
            conditions.append(Comparison(("-", parts, ("number", total)), (0,)))
        if not conditions:
            return None
        return Predicate(Combination("and", tuple(conditions)), self.design.factors)

    def allows(self, codes: np.ndarray) -> np.ndarray:
        """Whether each of some runs meets the constraints."""
        if self.predicate is None:
            return np.ones(len(codes), bool)
        truth = self.predicate.on_runs(self.predicate.ranks(codes))
        if (truth == UNKNOWN).any():
            run, factors = codes[(truth == UNKNOWN).argmax()], self.design.factors
            place = listing(
                f"{factors[j].name} = {factors[j].levels[run[j]]}" for j in self.predicate.used
            )
            raise InputError(
                f"a constraint divides by zero at {place or 'every run'}. Multiply it out, as in"
                " a <= 2*b for a/b <= 2, or add a constraint that rules such runs out"
            )
        return np.asarray(truth == TRUE)

    def has(self, rows: Sequence[int]) -> np.ndarray:
        """Whether each row meets the constraints. Joined runs, past the design's end, all do."""
        own = [i for i, row in enumerate(rows) if row < self.design.runs]
        allowed = np.ones(len(rows), bool)
        allowed[own] = self.allows(self.design.codes([rows[i] for i in own]))
        return allowed

    def check_allowed(self, rows: Sequence[int]) -> None:
        if self.constraints and not (allowed := self.has(rows)).all():
            raise InputError(f"run {rows[int(allowed.argmin())] + 1} does not meet the constraints")

    def check_listed(self) -> None:
        if self.constraints and not self.is_listed:
            raise TooLargeError(
                f"the constraints leave {self.size_text} runs, too many to list. `search` can"
                " choose among them; for other work, use fewer levels"
            )

    @cached_property
    def rows(self) -> tuple[int, ...] | None:
        """The rows that constraints leave. None if there are no constraints, or too many rows."""
        if not self.constraints:
            return None
        if self.design.runs <= MOST_RUNS:
            every = range(self.design.runs)
            batches = (every[start : start + _BATCH] for start in every[::_BATCH])
            with capped(_MOST_SECONDS, _TOO_SLOW):
                allowed = [self.allows(self.design.codes(rows)) for rows in batches]
            return tuple(np.flatnonzero(np.concatenate(allowed)).tolist())
        found = self._first_search
        if found.chance < 1 and self._estimate(found) <= _MOST_EXTRACTED:
            found = self._search(4 * _MOST_EXTRACTED, np.random.default_rng(0))
        if found.chance < 1 or self._estimate(found) > 2 * _MOST_EXTRACTED:
            return None
        free = [len(self.design.factors[j].levels) for j in self._free]
        settings = prod(free) if found.ranks.shape[1] else 0
        others = np.array(list(np.ndindex(*free)) if settings else [], np.int32)
        codes = self._completed(
            np.repeat(found.ranks, settings, axis=1),
            np.tile(others.reshape(settings, len(free)), (found.ranks.shape[1], 1)),
        )
        return tuple(sorted(grid_rows(self.design, codes)))

    @property
    def is_listed(self) -> bool:
        return self.rows is not None or self.design.runs <= MOST_RUNS

    @property
    def size(self) -> int:
        """How many candidates there are. It is an estimate for a cut grid that is not listed."""
        if not self.constraints:
            return self.design.runs
        return self._estimate(self._first_search) if self.rows is None else len(self.rows)

    @property
    def size_text(self) -> str:
        is_estimate = self.constraints and not self.is_listed and self._first_search.chance < 1
        if is_estimate:
            return f"about {round(self.size, 2 - len(str(self.size))):,}"
        return f"{self.size:,}"

    @property
    def is_cut(self) -> bool:
        """Whether constraints remove any run. For a grid that is not listed, whether they may."""
        return bool(self.constraints) and (self.rows is None or self.size < self.design.runs)

    @cached_property
    def codes(self) -> np.ndarray:
        """The codes of all the candidates if they are listed, and else of the fixed sample."""
        return self.design.codes(self.rows if self.is_listed else self.fixed_sample)

    def levels(self, factor: int) -> Sequence[int]:
        """The codes of a factor's levels, less any that the listed candidates have lost."""
        if self.rows is None:
            return range(len(self.design.factors[factor].levels))
        return self._levels_left[factor]

    @cached_property
    def _levels_left(self) -> list[list[int]]:
        return [np.unique(column).tolist() for column in self.codes.T]

    @cached_property
    def fixed_sample(self) -> Sequence[int]:
        """The rows of all the candidates if they are few, and else of the same sample each time."""
        if self.is_listed and self.size <= SAMPLE_SIZE:
            return range(self.size) if self.rows is None else self.rows
        return self.sample(SAMPLE_SIZE, np.random.default_rng(0))

    def sample(self, count: int, rng: "np.random.Generator") -> list[int]:
        """The rows of up to `count` distinct candidates, each about as likely as any other."""
        if self.is_listed:
            chosen = rng.choice(self.size, min(count, self.size), replace=False).tolist()
            return chosen if self.rows is None else [self.rows[i] for i in chosen]
        draws = 2 * count  # Some will be the same.
        if not self.constraints:  # Python's generator, since a row may not fit in 64 bits.
            generator = random.Random(int(rng.integers(1 << 62)))
            rows = (generator.randrange(self.design.runs) for _ in range(draws))
            return list(dict.fromkeys(rows))[:count]
        # Many boxes come to nothing at the last halving, so keep more than are needed.
        found = self._search(max(4 * count, SAMPLE_SIZE), rng)
        ranks = max(found.ranks, self._first_search.ranks, key=lambda x: x.shape[1])
        free = [len(self.design.factors[j].levels) for j in self._free]
        codes = self._completed(
            ranks[:, np.resize(rng.permutation(ranks.shape[1]), draws)],
            rng.integers(np.array(free, np.int64), size=(draws, len(free))),
        )
        return list(dict.fromkeys(grid_rows(self.design, codes)))[:count]

    @cached_property
    def _free(self) -> list[int]:
        """The factors that no condition speaks of."""
        used = () if self.predicate is None else self.predicate.used
        return [j for j in range(len(self.design.factors)) if j not in used]

    def _completed(self, ranks: np.ndarray, free_codes: np.ndarray) -> np.ndarray:
        """Whole runs, from the settings of the constrained factors and those of the free ones."""
        codes = np.empty((len(free_codes), len(self.design.factors)), np.int32)
        codes[:, self._free] = free_codes
        assert self.predicate is not None
        codes[:, self.predicate.used] = self.predicate.codes(ranks)
        return codes

    def _search(self, most: int, rng: "np.random.Generator") -> FeasiblePoints:
        assert self.predicate is not None
        with capped(_MOST_SECONDS, _TOO_SLOW):
            return feasible_points(self.predicate, *whole_grid(self.predicate), most, rng)

    @cached_property
    def _first_search(self) -> FeasiblePoints:
        found = self._search(SAMPLE_SIZE, np.random.default_rng(0))
        if found.chance < 1 and found.ranks.shape[1] < SAMPLE_SIZE // 100:
            return self._search(_MOST_EXTRACTED, np.random.default_rng(0))
        return found

    def _estimate(self, found: FeasiblePoints) -> int:
        free = prod(len(self.design.factors[j].levels) for j in self._free)
        return round(Fraction(found.ranks.shape[1] * free) / found.chance)


def to_blame(
    candidates: CandidateSet, falls_short: Callable[[CandidateSet], bool]
) -> Sequence[Constraint]:
    """Constraints that together leave too little, none of which can be spared for that.

    If the work reaches its cap, the constraints that were not tried stay among them.
    """
    blamed = list(candidates.constraints)
    if len(blamed) > _MOST_TRIED:
        return blamed

    def spare_each_in_turn() -> None:
        for constraint in reversed(candidates.constraints):
            others = [other for other in blamed if other is not constraint]
            if others and falls_short(CandidateSet(candidates.design, others)):
                blamed[:] = others

    attempt(_MOST_BLAME_SECONDS, spare_each_in_turn)
    return blamed


def constraints_leave(constraints: Sequence[Constraint]) -> str:
    """The start of a sentence, such as "the constraint 'A < 1' leaves"."""
    texts = [repr(constraint.text[:200]) for constraint in constraints]
    if len(texts) == 1:
        return f"the constraint {texts[0]} leaves"
    return f"together, the constraints {', '.join(texts[:-1])} and {texts[-1]} leave"


def check_not_empty(candidates: CandidateSet) -> None:
    if candidates.size:
        return
    blamed = to_blame(candidates, lambda fewer: not fewer.size)
    if CandidateSet(candidates.design, blamed).is_listed:
        raise InputError(f"{constraints_leave(blamed)} no run")
    raise InputError(
        f"{constraints_leave(blamed)} no run that could be found. The grid is too large to try them"
        " all: use fewer levels, or a looser constraint"
    )
