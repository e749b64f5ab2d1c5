"""What a search asks of a criterion. Nothing outside a criterion knows which one it is.

| Job              | Who does it       | Who asks                  |
|------------------|-------------------|---------------------------|
| value a fraction | `Judge.value`     | tabu search, at its end   |
| score its swaps  | `Judge.scorer`    | tabu search, at each step |
| rate it exactly  | `Criterion.rate`  | the result                |
| bound it         | `Bound`, if any   | the proof                 |

A new criterion subclasses `Criterion`, `Judge` and `Rated`, and is listed in `choice.py`. Only the
abstract methods are needed: every other member has a default.

A fraction is a list of candidates, with the kept runs first. A greater value is always better.
Judges and bounds travel to other machines inside tasks, so they must pickle. Work is in
core-seconds, by `runtime.prices`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from math import inf
from typing import Any, ClassVar, NamedTuple

import numpy as np

from toricdesign.analysis.loss.precision import PrecisionAfterLoss
from toricdesign.analysis.shares import Share
from toricdesign.selection.candidates import Candidates
from toricdesign.selection.pacing import DEFAULT_SECONDS
from toricdesign.selection.position import Position
from toricdesign.selection.problem import Problem
from toricdesign.selection.request import TABU_METHODS, Goal

# What `PrecisionRating.before_and_after` may spend on the losses of another fraction.
PLOTTED_SECONDS = 0.03


# Tabu search


class Found(NamedTuple):
    """A fraction of rank p. Tuples compare as the search does: by value, then by determinant."""

    value: float  # NaN if the search has not valued the fraction yet
    log_determinant: float  # of XᵗX, for the candidates' `points`
    fraction: tuple[int, ...]
    estimated: bool = False  # whether the value may come from a sample


class Swaps(NamedTuple):
    """A fraction's own figures, and those of swapping its run i for candidate q of the pool."""

    value: float | None  # None if the scorer only sampled
    log_determinant: float
    ratios: np.ndarray  # [i, q]: the factor by which the swap multiplies det XᵗX
    merits: np.ndarray  # [i, q]: positive, and greater for a better swap; −infinity if rank is lost
    record: float  # a swap of this merit beats every fraction so far, so no tabu forbids it
    seconds: float  # what it cost to score them


# From a position and a stop flag, to its swaps or to None if the fraction has lost rank.
Scorer = Callable[[Position, np.ndarray], Swaps | None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Judge(ABC):
    """A criterion as one stretch of tabu search needs it: plain data, and how hard to work."""

    candidates: Candidates
    n: int
    pool: int  # how many candidates a step looks at
    seconds: float = 0.0  # what the stretch may spend on steps
    valuing_seconds: float = 0.0  # what one call of `value` costs
    # Whether to fill the pool with runs that are one factor away from the fraction's.
    prefers_neighbours: ClassVar[bool] = False
    # Whether its `walk` sees to `survive` itself, so that no step need be checked.
    meets_demands: ClassVar[bool] = False

    def random_start(self, rng: np.random.Generator) -> np.ndarray:
        return self.candidates.random_start(self.n, rng)

    @abstractmethod
    def value(self, fraction: np.ndarray, seed: int, stop: np.ndarray) -> Found: ...

    def scorer(self, rng: np.random.Generator) -> Scorer:
        """A function that scores each step of one stretch. Only `meets_demands` spares it."""
        raise NotImplementedError

    def walk(
        self, position: Position, rng: np.random.Generator, stop: np.ndarray
    ) -> tuple[list[Found], float] | None:
        """The whole stretch in a kernel, if steps are so short that Python would slow them.

        It moves the position, and gives the best fractions met, and its cost.
        """
        return None


# The proof


class Extensions(NamedTuple):
    """Which candidates may be added to each of some partial fractions."""

    promising: np.ndarray  # [parent, allowed candidate]
    heaviest: float  # the greatest weight among the promising
    seconds: float


class Outlook(NamedTuple):
    """Guesses at the work of a proof, at one size."""

    extension_seconds: float  # for one parent of `extensions`
    promising: float  # the share of its children that are promising
    thinning: int  # how many fractions of this size there are for each one that is heavy
    ceiling_seconds: float  # for one fraction of `ceilings`


@dataclass(frozen=True, eq=False)
class Bound(ABC):
    """What lets the proof pass over fractions that cannot reach a `target` value.

    A fraction has a *weight*, a sum over its saturated subsets, such as their number or det XᵗX.
    Some run of a k-run fraction carries at most p/k of it. So a heavy fraction can be taken apart,
    a run at a time, through fractions that are all heavy for their size. `size` counts the runs
    that are not kept.
    """

    n: int
    p: int
    kept: int
    choices: int  # how many candidates may be chosen

    @abstractmethod
    def least_weight(self, target: float, size: int) -> float:
        """The least weight at this size on the way to the target. 0 rules nothing out."""

    @abstractmethod
    def extensions(
        self, candidates: Candidates, parents: np.ndarray, least: float, stop: np.ndarray
    ) -> Extensions:
        """The ways to add a run that may give at least the weight `least`."""

    @abstractmethod
    def ceilings(
        self, candidates: Candidates, fractions: np.ndarray, target: float, stop: np.ndarray
    ) -> np.ndarray:
        """For each whole fraction, a number that its value does not pass. Under the target, any."""

    @abstractmethod
    def outlook(self, target: float, size: int) -> Outlook: ...

    def needs_safe_prime(self, target: float) -> bool:
        """Whether it counts modulo the candidates' prime, which must then hide no basis."""
        return True

    def greatest_value(self, size: int, heaviest: float) -> float:
        """A value that no fraction passes, if `heaviest` is the greatest weight at this size."""
        return inf


class Unprovable(Exception):
    """The proof cannot be finished within its cap, its memory or its arithmetic."""


# The result


class Evidence(NamedTuple):
    """What a search has proved of the fraction that it ends with."""

    is_best: bool = False  # no fraction within the constraints has a greater value
    value: Any = None  # its exact value, if a proof chose it
    upper_bound: float = inf  # on the value of any fraction, on the bound's scale


class Shortfall(Enum):
    """Why a fraction does not survive the loss that it was chosen for."""

    TOO_FEW_RUNS = auto()  # fewer than p runs are left, whichever are chosen
    FATAL = auto()  # every fraction found has fatal losses
    HIDDEN = auto()  # some losses are fatal, and the figure is an average that hides them


class Rated:
    """The figure that is reported for a fraction. It is exact, or says that it is not.

    A subclass gives the first three attributes, and any others that come with its figure. The
    result works out the rest when it needs them.
    """

    value: Fraction | float
    exact: bool
    optimal: bool
    lower_is_better: bool = False
    robustness: Share | None = None
    most_saturated: int | None = None  # a proved limit for any fraction within the constraints
    precision: PrecisionAfterLoss | None = None
    shortfall: Shortfall | None = None


# The criterion


class Effort(NamedTuple):
    """How a search under a criterion goes, and for how long if it is given no time limit."""

    seconds: float = DEFAULT_SECONDS  # in all
    patience: int = 8000  # stop after this many steps with no improvement
    patience_before_proof: int = 300  # try the proof after this many
    proof_seconds: float = DEFAULT_SECONDS  # the most for a proof, unless it is insisted on
    proof_optimism: float = 3  # try a proof that is forecast to take up to this many times that
    exact_seconds: float = 0.0  # the cost of one of `exact_values`
    sampled: bool = False  # whether the values that steer the search are noisy estimates
    may_be_unbeatable: bool = False  # whether to look for a fraction that `is_unbeatable`
    stop_if_unbeatable: bool = False  # or else go on, to gain D-efficiency among the ties


class Criterion(ABC):
    """What makes one fraction of a problem better than another."""

    methods: ClassVar[tuple[str, ...]] = TABU_METHODS  # "exact" needs a `bound`
    after_loss: ClassVar[bool] = False  # whether it is taken after the goal's loss of runs
    effort = Effort()
    # A p × p matrix W on which values depend. Only symmetries that keep it may be used.
    moments: np.ndarray | None = None

    def __init__(self, problem: Problem, goal: Goal, seed: int) -> None:
        self.problem, self.goal, self.seed = problem, goal, seed

    @abstractmethod
    def judge(self, round_number: int, chain: int, seconds: float) -> Judge:
        """The judge of one chain in a round of tabu search. Later rounds get more `seconds`."""

    @abstractmethod
    def rate(self, found: Found, evidence: Evidence, seconds: float) -> Rated:
        """The figure to report, in about this many core-seconds. With 0, nothing is compiled."""

    @property
    def floor(self) -> float:
        """A hair below the least `Found.log_determinant` that is allowed."""
        return self.problem.floor

    def admits(self, fraction: tuple[int, ...]) -> bool:
        """An exact check of a fraction. Floats may have steered to it, so even of its rank."""
        problem = self.problem
        return problem.candidates.spans(np.array(fraction)) and problem.is_efficient(fraction)

    def first_fraction(self) -> np.ndarray:
        """An estimable fraction, as near to the given start as can be. It needs no kernel."""
        rng = np.random.default_rng(self.seed)
        return self.problem.candidates.random_start(self.problem.n, rng, self.problem.start)

    def warm_up(self, round_number: int, seconds: float) -> Judge | None:
        """A cheaper judge, whose best fractions are good places to start from."""
        return None

    def is_unbeatable(self, found: Found) -> bool:
        """Whether a fraction is proved optimal by its own figures, with no search."""
        return False

    # Only a proof asks for the rest.

    def bound(self) -> Bound:
        raise NotImplementedError

    def target(self, found: Found | None, *, sure: bool) -> float:
        """The value that a proof must reach, on the bound's scale. Unless `sure`, a quick guess."""
        return -inf if found is None else found.value

    def exact_values(self, fractions: np.ndarray, ceiling: float) -> Sequence[Any]:
        """Values that compare exactly, and that `float` puts on the bound's scale.

        The fractions share a ceiling, and by default that is their value.
        """
        return [ceiling] * len(fractions)

    def values_of_all(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Every fraction, and its value on the bound's scale, if that is quicker than a search."""
        return None
