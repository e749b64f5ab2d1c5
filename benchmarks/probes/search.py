"""The prices of the search."""

from math import inf

import numpy as np

import toricdesign as td
from probes import probe
from toricdesign.runtime.work import Meter, charge
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.criteria.choice import criterion_for
from toricdesign.selection.methods import exchange
from toricdesign.selection.methods.proof import Prover
from toricdesign.selection.methods.tabu import TabuChains


def problem_of(design, model, n, **options):
    return make_problem(td.model_matrix(td.read_design(design), model), n, jobs=1, **options)


def tabu_search(problem):
    chains = TabuChains(problem, Meter(inf), 0)
    return lambda: chains.run(0.4, inf)


@probe("COUNTING_OPERATION")
def robust_fraction():
    return tabu_search(problem_of("2^6", "main", 16))


@probe("SWAP_OPERATION")
def precise_fraction():
    return tabu_search(problem_of("3^3", "quadratic", 16, lose=2))


@probe("PROOF_OPERATION")
def proof_of_precision():
    prover = Prover(criterion_for(problem_of("5^2", "quadratic", 8, lose=1), 0), Meter(inf))
    chains = TabuChains(prover.problem, Meter(inf), 0)
    chains.run(0.05, inf)
    return lambda: prover.prove(prover.criterion.target(chains.best, sure=True), inf)


@probe("EXCHANGE_OPERATION")
def descents():
    problem = problem_of("2^5", "main", 12, method="exchange")
    circuits = exchange.guiding_circuits(problem, problem.request.workers)
    rng = np.random.default_rng(0)
    starts = [problem.candidates.random_start(12, rng) for _ in range(1000)]

    def descend():
        list(exchange.descents(problem, circuits, starts))
        charge(len(starts) * circuits.descent_seconds(12))

    return descend
