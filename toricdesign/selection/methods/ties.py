"""The choice among fractions that tie on the criterion and on D: the least aliased that is found.

A fraction replaces the chosen one only if exact arithmetic shows that it ties, that it meets the
constraints, and that it is less aliased. So whatever was proved of the one holds for the other.
That no tie is less aliased still is not proved.
"""

from collections.abc import Iterable
from functools import cached_property
from itertools import combinations
from math import comb, isclose
from typing import Any

import numpy as np

from toricdesign.analysis.aliasing.alias_matrix import MissingInteractions, aliasing_of
from toricdesign.analysis.degrees_of_freedom import degrees_of_freedom
from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.information import Information
from toricdesign.runtime import prices
from toricdesign.runtime.work import affordable, cost
from toricdesign.runtime.workers import stop_flag
from toricdesign.selection.criteria.exact_scale import ExactScale, ExactValue
from toricdesign.selection.criteria.protocol import Judge
from toricdesign.selection.methods.strategy import Strategy
from toricdesign.selection.methods.tie_walk import TieWalk, step_seconds
from toricdesign.selection.pacing import figure_seconds

# The core-seconds for the walk: with no loss, where the search itself is short, and with one.
_SECONDS_WITHOUT_LOSS, _SECONDS_WITH_LOSS = 0.04, 1.0
# The walk gives up after this many steps for each run with no less aliased tie. It gives up sooner
# if it has met no other fraction with the same D, or if a proof has listed the ties already.
_PATIENCE, _SHORT_PATIENCE = 80, 12
# The operations of the calls that rate one fraction in doubles, and exactly.
_SCREENING_OPERATIONS, _EXACT_OPERATIONS = 60_000, 500_000

Runs = tuple[int, ...]


def least_aliased(strategy: Strategy, fraction: Runs) -> Runs:
    """The fraction that a search has chosen, or a less aliased one that ties with it.

    This is for D, A and I. Under robustness, the choice among ties is a released answer.
    """
    problem = strategy.chains.problem
    if problem.forced or not strategy.chains.criterion.after_loss:
        return fraction
    missing = MissingInteractions(problem.request.terms(problem.offered))
    if not missing.pairs:
        return fraction
    ties = _Ties(strategy, missing, fraction)
    if strategy.proof is not None:
        ties.consider_proved(strategy.proof.fractions[1:])
    takes_every_candidate = problem.n == len(problem.rows) and not problem.replicates
    if not takes_every_candidate:
        ties.walk(_PATIENCE if strategy.proof is None else _SHORT_PATIENCE)
    return ties.best


class _Ties:
    """The `best` fraction so far among those that tie with the `first`."""

    def __init__(self, strategy: Strategy, missing: MissingInteractions, first: Runs) -> None:
        self.chains, self.problem = strategy.chains, strategy.chains.problem
        self.request, self.missing = self.problem.request, missing
        self.first = self.best = first
        self.units = self.request.units_at_risk(self.problem.n)
        self.lose = min(self.request.goal.lose or 0, len(self.units))
        self.seconds = _SECONDS_WITHOUT_LOSS if self.request.goal.lose == 0 else _SECONDS_WITH_LOSS
        if strategy.meter.timed:  # Some of the time that is kept back for the figures is ours.
            left = strategy.meter.left / self.request.workers.count
            self.seconds = min(self.seconds, max(left, figure_seconds(self.request)) / 2)

    def _estimand(self, fraction: Runs) -> Estimand:
        return self.request.estimand(self.missing.estimand, fraction)

    def consider_proved(self, fractions: Iterable[Runs]) -> None:
        """These tie on the criterion and meet the constraints. The most D-efficient come first."""
        each = cost(_EXACT_OPERATIONS, prices.PROOF_OPERATION)
        each += self.missing.seconds(self.problem.n)
        ties = [self.first]
        for fraction in fractions:
            is_as_efficient = self._determinant(fraction) == self._first_determinant
            if not is_as_efficient or len(ties) > affordable(self.seconds, each):
                break
            ties.append(fraction)
        self.best = self._least(ties)

    def _least(self, fractions: list[Runs]) -> Runs:
        """The first of the least aliased, exactly. If one is too large to rate, the very first."""
        if len(fractions) == 1:
            return fractions[0]
        sizes: list[Any] = [aliasing_of(self._estimand(fraction)).size for fraction in fractions]
        return fractions[0 if None in sizes else sizes.index(min(sizes))]

    def walk(self, patience: int) -> None:
        """Look for other ties, unless the work allowed is too little to give a fair chance."""
        n, each = self.problem.n, step_seconds(self.problem, self.missing)
        exact = self._exact_seconds(self.lose) + self._exact_seconds(self.request.survive)
        if affordable(self.seconds, each) < 3 * n or exact > self.seconds:
            return
        walk = TieWalk(self.problem, self.missing, self.best, self.chains.seed)
        least, met, finds = walk.alias_size(self.best), {self._key(self.best)}, []
        screening = cost(_SCREENING_OPERATIONS, prices.SWAP_OPERATION)
        spent, idle = 0.0, 0
        earlier = [found.fraction for found in self.chains.ties]
        while least[0] and spent < self.seconds and idle < n * patience:
            if len(met) == 1 and idle > n * _SHORT_PATIENCE:
                break
            walk.step()
            spent, idle = spent + each, idle + 1
            fractions, earlier = [*earlier, *walk.as_efficient()], []
            for fraction in fractions:
                if self._key(fraction) in met or spent > self.seconds:
                    continue
                met.add(self._key(fraction))
                spent += screening
                if (size := walk.alias_size(fraction)) >= least:
                    continue
                spent += screening + self._judge.valuing_seconds
                if isclose(self._value(fraction), self._first_value, rel_tol=1e-7):
                    spent += self._exact_seconds(self.request.survive)
                    if self._meets_demands(fraction):
                        least, idle = size, 0
                        finds.append(fraction)
        # Doubles can only mistake a near miss for a tie, so the last few finds are enough.
        if tie := next(filter(self._ties_exactly, reversed(finds[-3:])), None):
            self.best = self._least([self.best, tie])

    def _key(self, fraction: Runs) -> Runs:
        return tuple(sorted(fraction)) if self.request.is_plain else fraction

    # Whether a fraction ties

    @cached_property
    def _judge(self) -> Judge:
        return self.chains.criterion.judge(0, 0, 0)

    def _value(self, fraction: Runs) -> float:
        return self._judge.value(np.array(fraction), 0, stop_flag()).value

    def _meets_demands(self, fraction: Runs) -> bool:
        """The walk keeps the other constraints itself, and a tie has the same D."""
        request = self.request
        if request.pure_error or request.lack_of_fit:
            freedom = degrees_of_freedom(self._estimand(fraction))
            if freedom.pure_error < request.pure_error or freedom.lack_of_fit < request.lack_of_fit:
                return False
        if not request.survive:
            return True
        losses = map(self.units.runs, combinations(range(len(self.units)), request.survive))
        return all(map(Information(self._estimand(fraction)).determinant, losses))

    def _ties_exactly(self, fraction: Runs) -> bool:
        is_as_efficient = self._determinant(fraction) == self._first_determinant
        return is_as_efficient and self._scale.value(fraction) == self._first_exact_value

    def _determinant(self, fraction: Runs) -> Any:
        return Information(self._estimand(fraction)).determinant()

    def _exact_seconds(self, size: int) -> float:
        """The work of trying every loss of this size on one fraction, exactly."""
        operations = comb(len(self.units), size) * (60_000 + 300 * self.problem.p**2)
        return self.missing.estimand.slowdown * cost(operations, prices.PROOF_OPERATION)

    @cached_property
    def _first_value(self) -> float:
        return self._value(self.first)

    @cached_property
    def _first_determinant(self) -> Any:
        return self._determinant(self.first)

    @cached_property
    def _scale(self) -> ExactScale:
        goal = self.request.goal
        return ExactScale(self.problem, goal.criterion, self.lose, goal.average and self.lose > 0)

    @cached_property
    def _first_exact_value(self) -> ExactValue:
        return self._scale.value(self.first)
