"""How tabu search and the proof share the time, under any criterion."""

from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from toricdesign.errors import TooLargeError
from toricdesign.runtime import prices
from toricdesign.runtime.work import Meter, cost
from toricdesign.runtime.workers import stop_flag
from toricdesign.selection.constraints import around
from toricdesign.selection.criteria.determinant import most_efficient
from toricdesign.selection.methods.proof import Proof, Prover
from toricdesign.selection.methods.tabu import TabuChains
from toricdesign.selection.pacing import MOST_SECONDS, duration
from toricdesign.selection.problem import Problem

if TYPE_CHECKING:
    from toricdesign.selection.methods.placed_proof import PlacedProver

# What it may take to pick the best from a list of every fraction, in core-seconds.
_LISTING_SECONDS = 0.9
# On a sample of the candidates, stop after this many neighbourhoods that bring no improvement.
_FRUITLESS_NEIGHBOURHOODS = 4


def _around(problem: Problem, fraction: tuple[int, ...], rng: np.random.Generator) -> Problem:
    """`around`, for a fraction whose kept runs may stand anywhere."""
    kept = () if fraction[: len(problem.keep)] == problem.keep else problem.keep
    moved = around(problem, (*kept, *fraction), rng)
    assert moved.start is not None
    return replace(moved, start=moved.start[len(kept) :])


class Strategy:
    """One search as it goes, so that it can say at any moment what it has."""

    def __init__(self, problem: Problem, meter: Meter) -> None:
        self.request, self.meter = problem.request, meter
        self.chains = TabuChains(problem, meter, self.request.seed)
        self.effort = self.chains.criterion.effort
        self.prover: Prover | PlacedProver | None = None
        self.proof: Proof | None = None
        self._unbeatable: dict[Any, bool] = {}

    @property
    def upper_bound(self) -> float:
        return inf if self.prover is None else self.prover.upper_bound

    @property
    def unbeatable(self) -> bool:
        """Whether the best fraction so far needs no proof."""
        best = self.chains.best
        if best is not None and best[:2] not in self._unbeatable:
            self._unbeatable[best[:2]] = self.chains.criterion.is_unbeatable(best)
        return best is not None and self._unbeatable[best[:2]]

    @property
    def _moves_beyond_its_sample(self) -> bool:
        chains = self.chains
        return not chains.problem.complete and chains.criterion.judge(0, 0, 0).prefers_neighbours

    def anneal(self) -> None:
        """Tabu search alone. It uses all of a time limit, unless the best is unbeatable."""
        if self._moves_beyond_its_sample:
            self._anneal_by_neighbourhoods()
            return
        chains, meter, patience = self.chains, self.meter, self.effort.patience
        seconds = min(meter.left, inf if meter.timed else self.effort.seconds)
        end = meter.used + seconds
        self._run(seconds, patience // 4 if self.unbeatable else patience)
        while meter.timed and not (meter.late or self.unbeatable or chains.problem.forced):
            self._run(end - meter.used, 2 * chains.steps)

    def _anneal_by_neighbourhoods(self) -> None:
        """A sample misses the best runs. So go on among the neighbours of the best fraction's."""
        meter, rng, fruitless = self.meter, np.random.default_rng((self.request.seed, 2)), 0
        total = min(meter.left, inf if meter.timed else self.effort.seconds)
        end, each = meter.used + total, min(total, self.effort.seconds) / 24
        self.chains.run(3 * each, self.effort.patience_before_proof)
        while meter.used < end and (meter.timed or fruitless < _FRUITLESS_NEIGHBOURHOODS):
            if (best := self.chains.best) is None or self.chains.problem.forced:
                self.chains.run(end - meter.used, self.effort.patience)
                return
            problem = _around(self.chains.problem, best.fraction, rng)
            chains = TabuChains(problem, meter, int(rng.integers(1 << 62)))
            judge = chains.criterion.judge(0, 0, 0)
            chains.record([before := judge.value(np.array(problem.start), 0, stop_flag())])
            meter.count(cost(len(problem.rows) * (5000 + 20 * problem.p**2), prices.SWAP_OPERATION))
            if chains.best is not None:
                self.chains = chains
            chains.run(min(each * (1 + fruitless), end - meter.used), self.effort.patience // 4)
            improved = chains.best is not None and chains.best[:2] > before[:2]
            fruitless = 0 if improved else fruitless + 1

    def anneal_and_prove(self) -> None:
        """Find a good fraction, and try to prove it best if that is cheap or insisted on."""
        chains, meter, effort = self.chains, self.meter, self.effort
        insist, every_optimum = self.request.method == "exact", self.request.all_optimal
        if not every_optimum and self._settled_by_listing():
            return
        if insist and not (meter.timed or self.request.force):
            self._refuse_endless_proof()
        if not self._moves_beyond_its_sample:
            self._run(min(meter.left / 4, effort.seconds), effort.patience_before_proof)
        if chains.problem.complete and not meter.late and (every_optimum or not self.unbeatable):
            seconds = meter.left if insist else meter.left * 0.6
            self._prove(
                seconds if insist or meter.timed else min(seconds, effort.proof_seconds), insist
            )
        if self.proof is None:
            self.anneal()

    def _settled_by_listing(self) -> bool:
        """Try every fraction of a tiny problem, which needs no kernel."""
        problem = self.chains.problem
        if problem.survive or (listed := self.chains.criterion.values_of_all()) is None:
            return False
        self.prover = Prover(self.chains.criterion, self.meter)
        self.proof = self.prover.prove_from(*listed, _LISTING_SECONDS)
        if self.proof is not None:  # The result is compared with the most D-efficient fraction.
            estimable = listed[0][listed[1] > 0]
            self.chains.record([most_efficient(problem.candidates, estimable)])
        return self.proof is not None

    def _run(self, seconds: float, patience: float) -> None:
        stop_early = self.effort.stop_if_unbeatable
        self.chains.run(seconds, patience, enough=lambda _: stop_early and self.unbeatable)

    def _new_prover(self) -> "Prover | PlacedProver":
        if self.request.is_plain:
            return Prover(self.chains.criterion, self.meter)
        from toricdesign.selection.methods.placed_proof import PlacedProver

        return PlacedProver(self.chains.problem, self.meter)

    def _refuse_endless_proof(self) -> None:
        problem, self.prover = self.chains.problem, self._new_prover()
        if isinstance(self.prover, Prover):
            seconds = self.prover.likely_seconds(self.chains.criterion.target(None, sure=False))
        else:
            seconds = self.prover.likely_seconds()
        if seconds <= MOST_SECONDS:
            return
        if not self.request.all_optimal and self.effort.may_be_unbeatable:
            self.chains.run(self.effort.seconds / 20, self.effort.patience_before_proof)
            if self.unbeatable:
                return
        raise TooLargeError(
            f"proving the best {problem.n} of {self.request.matrix.runs:,} candidates would take"
            f" {duration(seconds)}. Try --method auto, or --time-limit for the best found by then,"
            " or --force to go on, with --checkpoint to keep the progress"
        )

    def _prove(self, seconds: float, insist: bool) -> None:
        criterion, best = self.chains.criterion, self.chains.best
        self.prover = self.prover or self._new_prover()
        if not isinstance(self.prover, Prover):
            self.proof = self.prover.attempt(best, self._capped(seconds), insist)
            return
        if not insist and not self.prover.worth_trying(criterion.target(best, sure=False), seconds):
            return
        cores = self.request.workers.count
        if self.meter.timed and self.effort.exact_seconds > self.meter.left / cores:
            return
        self.proof = self.prover.prove(criterion.target(best, sure=True), self._capped(seconds))

    def _capped(self, seconds: float) -> float:
        """The most that a proof may take. Its first estimate can be far too low."""
        return seconds if self.request.force or self.meter.timed else min(seconds, 3 * MOST_SECONDS)
