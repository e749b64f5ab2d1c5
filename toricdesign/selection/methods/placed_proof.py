"""Proof of the best fraction for a request that is not plain, such as one with places.

It goes through every arrangement of runs, up to symmetry. A fraction is dropped if a proved ceiling
in doubles is under the target, or if exact arithmetic shows that it breaks a constraint. The rest
are valued exactly, from the most promising down.

Fractions with fatal losses rank by how few those are, and then by their determinant. As one number,
that is minus their count, plus a `_tie_break` of under 1.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, partial
from math import comb, exp, floor, inf, sqrt
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from toricdesign.analysis.degrees_of_freedom import degrees_of_freedom
from toricdesign.analysis.figures import logarithm
from toricdesign.analysis.information import Information
from toricdesign.matroid import linalg
from toricdesign.matroid.fields.arrays import divided_as_floats
from toricdesign.matroid.symmetry import Group, ranks
from toricdesign.runtime import prices
from toricdesign.runtime.checkpoint import Stage
from toricdesign.runtime.work import Meter, affordable, cost
from toricdesign.selection.criteria.exact_scale import ExactScale, ExactValue
from toricdesign.selection.criteria.protocol import Found, Unprovable
from toricdesign.selection.criteria.root_sums import ROUNDING
from toricdesign.selection.methods.arrangements import Arrangements, CellLayout
from toricdesign.selection.methods.isomorphs import MOST_SYMMETRIC, group_keeping, symmetry_seconds
from toricdesign.selection.methods.proof import MOST_ENTRIES, Proof, ProofSteps
from toricdesign.selection.methods.survival import Survival
from toricdesign.selection.methods.tangent import Tangent
from toricdesign.selection.pacing import TASK_SECONDS
from toricdesign.selection.problem import Problem

if TYPE_CHECKING:
    from toricdesign.selection.kernels.precision_ceilings import Yardstick

# No symmetries are looked for unless a group of this order would make the proof cheap enough.
_HOPED_FOR_ORDER = 400
# For D in fixed blocks with no loss, the tangent leaves about one fraction in this many.
_THINNING = 8
# A proof is begun on a forecast. It is given up once it has taken this many times its allowance.
_OVERRUN = 2


def _tie_break(weight: Any) -> Any:
    """A number from 0 to ½ that grows with the weight."""
    return 0.5 - 0.5 / (1 + weight)


class _Sieve(NamedTuple):
    """Drops the fractions that cannot reach the target, or that surely break a constraint.

    In the yardstick's points, the rows of the prior come first. Candidate c at position i has the
    row `c + offsets[i]`.
    """

    yardstick: "Yardstick"
    offsets: np.ndarray
    prior_rows: int
    least_weight: float
    ceiling_seconds: float
    survival: Survival
    survive: int
    points: np.ndarray  # a number for each candidate, which equal ones share
    distinct_points: range  # how many a fraction may have
    target: float

    def contenders(
        self, fractions: np.ndarray, stop: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The fractions that are left, their ceilings, and the cost."""
        seconds, yardstick = len(fractions) * self.ceiling_seconds, self.yardstick
        if len(self.distinct_points) < len(self.offsets):
            points = np.sort(self.points[fractions] + self.offsets, axis=1)
            count, allowed = 1 + np.count_nonzero(np.diff(points), axis=1), self.distinct_points
            fractions = fractions[(allowed.start <= count) & (count < allowed.stop)]
        ceilings = self._ceilings(yardstick, fractions, self.target, stop)
        good = (ceilings >= self.target) & (ceilings > 0)
        fractions, ceilings = fractions[good], ceilings[good]
        if self.target > 0 and not self.survive:
            return fractions, ceilings, seconds
        # To survive the loss of nothing is to be estimable.
        alive, _, spent = self.survival.with_few_fatal(fractions, self.survive, 0, stop)
        fractions, ceilings = fractions[alive], ceilings[alive]
        if self.target >= 0:
            return fractions, ceilings, seconds + spent
        most = -floor(self.target)
        alive, fatal, counting = self.survival.with_few_fatal(fractions, yardstick.lose, most, stop)
        fractions, ceilings = fractions[alive], ceilings[alive]
        by_weight = yardstick._replace(root=yardstick.root[:0], lose=0)
        weights = self._ceilings(by_weight, fractions, 0, stop)
        ceilings = np.where(fatal, _tie_break(weights) - fatal + ROUNDING * (1 + fatal), ceilings)
        good = ceilings >= self.target
        return fractions[good], ceilings[good], seconds + spent + counting

    def _ceilings(
        self, yardstick: "Yardstick", fractions: np.ndarray, target: float, stop: np.ndarray
    ) -> np.ndarray:
        rows = np.empty((len(fractions), self.prior_rows + len(self.offsets)), np.int64)
        rows[:, : self.prior_rows] = np.arange(self.prior_rows)
        np.add(fractions, self.offsets, out=rows[:, self.prior_rows :])
        return yardstick.ceilings(rows, self.least_weight, target, stop)


class _Sifting(NamedTuple):
    """A task: the contenders among the fractions that start with these prefixes."""

    arrangements: Arrangements
    sieve: _Sieve
    prefixes: np.ndarray


def _sift(task: _Sifting, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    arrangements, (count, filled) = task.arrangements, task.prefixes.shape
    listing = cost(count * arrangements.most_fractions(filled), prices.PROOF_OPERATION)
    fractions, ceilings, seconds = task.sieve.contenders(
        arrangements.fractions(task.prefixes), stop
    )
    return fractions, ceilings, listing + seconds


def placed_identity(problem: Problem) -> tuple[object, ...]:
    """What decides the result of this proof, beyond what decides that of a plain one."""
    request, layout = problem.request, CellLayout(problem)
    terms = request.terms(problem.offered)
    return (
        (request.places, layout.settings, layout.treatments, problem.done),
        (terms.array, terms.judged, request.units_at_risk(problem.n).members),
        (request.pure_error, request.lack_of_fit, _point_numbers(problem)),
    )


def _point_numbers(problem: Problem) -> np.ndarray:
    """A number for each candidate. Two share it if one is a replicate of the other."""
    design, rows = problem.offered.design, ranks(problem.offered.contrasts.array)
    settings = rows if design is None else np.hstack([rows, design.codes()])
    return np.unique(settings, axis=0, return_inverse=True)[1].ravel()


class PlacedProver(ProofSteps):
    """The proof for D, A or I with places, nuisance, safe runs or degrees of freedom."""

    def __init__(self, problem: Problem, meter: Meter) -> None:
        super().__init__(problem, meter)
        self.request, goal = problem.request, problem.request.goal
        self.at_risk = len(self.request.units_at_risk(problem.n))
        self.lose = min(goal.lose or 0, self.at_risk)
        self.losses, self.average = comb(self.at_risk, self.lose), goal.average and self.lose > 0
        self.scale = ExactScale(problem, goal.criterion, self.lose, self.average)
        self.layout = CellLayout(problem)
        places = self.request.places
        self.ratio = None if places is None else places.variance_ratio
        # Random blocks with a ratio of 0 are no blocks at all.
        self.blocks = places.count if places and places.are_blocks and self.ratio != 0 else 0
        self._most_per_prefix = 1

    # The forecast

    @property
    def _ceiling_seconds(self) -> float:
        """The work on one fraction. A worst case mostly ends early."""
        width, n = self.blocks + self.scale.terms.array.shape[1], self.problem.n
        tried = 1 + (self.losses if self.average else (self.losses + 7) // 8) * bool(self.lose)
        each = 40 + width**3 // (8 if self.request.goal.criterion == "D" else 3)
        return cost(4 * n + tried * each, prices.PROOF_OPERATION)

    @property
    def _exact_seconds(self) -> float:
        p = self.blocks + self.scale.terms.parameters
        operations = self.losses * (30_000 + 300 * p * p) + 200_000 + 300 * p**3
        return cost(operations, prices.PROOF_OPERATION)

    def _listing_seconds(self, order: int) -> float:
        if self.layout.filling_entries > MOST_ENTRIES:
            return inf
        fillings = cost(self.layout.filling_entries * 100, prices.PROOF_OPERATION)
        in_fixed_blocks = self.blocks and self.ratio is None
        is_thinned = in_fixed_blocks and self.request.goal.criterion == "D" and not self.lose
        thinning = _THINNING if is_thinned else 1
        fractions = self.layout.likely_count() // (order * thinning) + 1
        return fillings + cost(fractions, self._ceiling_seconds)

    def likely_seconds(self) -> float:
        """The work of the proof, very roughly."""
        order = 1 if self._group is None else self._group.order
        return self._listing_seconds(order) + 2 * self._exact_seconds

    def worth_trying(self, seconds: float) -> bool:
        """Whether a proof might end in time."""
        looking = symmetry_seconds(min(self.problem.offered.runs, MOST_SYMMETRIC))
        if looking + self._listing_seconds(_HOPED_FOR_ORDER) > seconds:
            return False
        return self.likely_seconds() <= seconds

    @cached_property
    def _group(self) -> Group | None:
        layout, scale = self.layout, self.scale
        if self.problem.offered.runs > MOST_SYMMETRIC or not scale.terms.estimable:
            return None
        partitions = layout.settings, layout.treatments, _point_numbers(self.problem)
        return group_keeping(self.problem, scale.terms, scale.moments, layout.marks, partitions)

    # The proof

    def attempt(self, best: Found | None, seconds: float, insist: bool) -> Proof | None:
        """The best admitted fractions, or None if `seconds` are too few.

        The fraction `best` only sets the target. Unless `insist`, a long proof is not begun.
        """
        if not (self.problem.complete and (insist or self.worth_trying(seconds))):
            return None
        self._end = self.meter.used + seconds * (1 if insist or self.meter.timed else _OVERRUN)
        try:
            self._afford(self.likely_seconds() / 4, self._exact_seconds)
            self._afford(0, cost(self.layout.filling_entries * 100, prices.PROOF_OPERATION))
            target, fraction = self._target(best)
            proof = self._best_of(*self._contenders(target, fraction), target)
        except Unprovable:
            return None
        # Under a target that nothing reaches, a better fraction may have been passed over.
        reached = proof.fractions and float(proof.value) >= target - ROUNDING * abs(target) / 2
        return proof if reached or target == self._lowest else None

    @property
    def _lowest(self) -> float:
        """A target that every admitted fraction reaches."""
        return -self.losses if self.lose and not self.average else 0.0

    def _target(self, best: Found | None) -> tuple[float, tuple[int, ...]]:
        """The value to reach, and the fraction that has it. A checkpoint keeps the first ones."""
        plan = Stage("plan of the proof with places")
        target, fraction = plan.state or (self._lowest, ())
        if best is not None and plan.state is None:
            for value, _, admitted in self._valued(np.array([best.fraction]), inf):
                target, fraction = max(float(value), target), admitted
        plan.save((target, fraction))
        return target, fraction

    @property
    def _scores_per_set(self) -> int:
        return self._most_per_prefix * self.problem.n

    def _contenders(self, target: float, good: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The fractions that may reach the target, and their ceilings.

        A checkpoint holds how many of the prefixes are done, and what came of them.
        """
        if self.layout.filling_entries > MOST_ENTRIES:
            raise Unprovable
        generators = np.zeros((0, 0), int) if self._group is None else self._group.generators
        tangent = None
        if self.request.goal.criterion == "D" and target > 0:  # No loss raises det C.
            points = self.problem.candidates.points[:, list(self.scale.terms.judged)]
            tangent = Tangent.at(np.array(good), points, self.request.places)
        arrangements = self.layout.arrangements(generators, tangent, target)
        sieve = self._sieve(target)
        each = self._ceiling_seconds + (sieve.survival.seconds if target <= 0 else 0)
        prefixes = self._prefixes(arrangements, max(affordable(TASK_SECONDS, each), 1))
        self._most_per_prefix = max(arrangements.most_fractions(prefixes.shape[1]), 1)
        likely = self.likely_seconds() / self._ceiling_seconds
        each *= min(likely / max(len(prefixes), 1), self._most_per_prefix)
        stage, task = Stage("proof with places", prefixes), partial(_Sifting, arrangements, sieve)
        none = np.zeros((0, self.problem.n), np.int64), np.zeros(0)
        sifted, fractions, ceilings = stage.state or (0, *none)
        for count, (more, theirs, seconds) in self._each(_sift, task, prefixes[sifted:], each):
            self.meter.count(seconds)
            if len(more):
                fractions, ceilings = np.vstack([fractions, more]), np.append(ceilings, theirs)
            sifted += count
            stage.save((sifted, fractions, ceilings))
            if fractions.size > MOST_ENTRIES // 4 or self.meter.used > self._end:
                raise Unprovable
        return fractions, ceilings

    def _prefixes(self, arrangements: Arrangements, most: int) -> np.ndarray:
        """The shortest prefixes that each start at most `most` fractions."""
        prefixes, cells = np.zeros((1, 0), int), arrangements.cells
        while (filled := prefixes.shape[1]) < len(cells) and (
            not filled or arrangements.most_fractions(filled) > most
        ):
            pairs = len(prefixes) * len(cells[filled].fillings)
            if pairs * (filled + 1) > MOST_ENTRIES:
                raise Unprovable
            self._afford(0, cost(10 * pairs, prices.PROOF_OPERATION))
            prefixes = arrangements.extended(prefixes)
        return prefixes

    def _sieve(self, target: float) -> _Sieve:
        from toricdesign.selection.kernels.precision_ceilings import Yardstick

        request, scale, n = self.request, self.scale, self.problem.n
        points, prior = self._crossed_points()
        eliminated = points.shape[1] - scale.terms.parameters
        members = np.where(scale.units.members < 0, -1, scale.units.members + len(prior))
        yardstick = Yardstick(
            np.vstack([prior, points]),
            np.ascontiguousarray(np.pad(scale.root_below(), ((0, 0), (eliminated, 0)))),
            eliminated,
            np.ascontiguousarray(members, np.int64),
            np.array(scale.shares, float),
            self.lose,
            self.average,
        )
        places = self.layout.of_runs if self.blocks else np.zeros(n, int)
        fixed_blocks = self.blocks if self.ratio is None else 0
        least_rank = scale.terms.parameters + max(fixed_blocks, bool(scale.terms.nuisance))
        return _Sieve(
            yardstick=yardstick,
            offsets=len(prior) + places * self.problem.offered.runs,
            prior_rows=len(prior),
            least_weight=self._weight(self._least_determinant) * (1 - ROUNDING),
            ceiling_seconds=self._ceiling_seconds,
            survival=Survival.of(self.problem),
            survive=self.problem.survive,
            points=_point_numbers(self.problem),
            distinct_points=range(
                request.lack_of_fit + least_rank if request.lack_of_fit else 1,
                n - request.pure_error + 1,
            ),
            target=target,
        )

    def _crossed_points(self) -> tuple[np.ndarray, np.ndarray]:
        """Each candidate in each block, and the rows of the prior, with no entry over 1.

        A block's column is scaled by a power of 2, which is exact. The prior is rounded up.
        """
        terms, blocks = self.scale.terms, self.blocks
        nuisance = [linalg.largest(column) or 1 for column in terms.array.T[: terms.nuisance]]
        points = divided_as_floats(terms.array, [*nuisance, *self.scale.scales])
        if not blocks:
            return points, points[:0]
        if self.ratio is None and terms.nuisance == 1:  # The blocks span that intercept.
            points = points[:, 1:]
        entry, prior = Fraction(1), np.zeros((0, blocks + points.shape[1]))
        if self.ratio:
            while entry**2 > self.ratio:
                entry /= 2
            root = min(sqrt(entry**2 / self.ratio) * (1 + ROUNDING), 1)
            prior = root * np.eye(blocks, prior.shape[1])
        columns = np.repeat(float(entry) * np.eye(blocks), len(points), axis=0)
        return np.hstack([columns, np.tile(points, (blocks, 1))]), prior

    # Exact values

    @cached_property
    def _least_determinant(self) -> Any:
        least = Fraction(repr(self.request.min_d_efficiency)) * self.problem.n / 100
        return least**self.scale.terms.parameters / self.scale.determinant_unit

    def _weight(self, determinant: Any) -> float:
        return exp(logarithm(determinant) / self.scale.terms.parameters) if determinant else 0.0

    def _has_the_freedom(self, information: Information) -> bool:
        least = self.request.pure_error, self.request.lack_of_fit
        if not any(least):
            return True
        freedom = degrees_of_freedom(information.estimand)
        return freedom.pure_error >= least[0] and freedom.lack_of_fit >= least[1]

    def _valued(
        self, fractions: np.ndarray, ceiling: float
    ) -> Iterator[tuple[Any, Any, tuple[int, ...]]]:
        for fraction in map(tuple, fractions.tolist()):
            self._afford(self._exact_seconds, 0)
            self.meter.count(self._exact_seconds)
            information = self.scale.information(fraction)
            determinant = self.scale.determinant(information)
            efficient = determinant and determinant >= self._least_determinant
            if not (efficient and self._has_the_freedom(information)):
                continue
            value = self.scale.value_of(information)
            if fatal := -value.exact[0]:
                rank = _tie_break(self._weight(determinant)) - fatal - ROUNDING * (1 + fatal)
                value = ExactValue((-fatal, determinant), max(rank, -fatal))
            yield value, determinant, fraction
