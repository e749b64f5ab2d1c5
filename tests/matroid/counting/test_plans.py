"""Every way to find the sum over bases, against the definition of the Tutte polynomial."""

import random
from dataclasses import replace
from functools import cache
from itertools import combinations
from math import comb, prod

import numpy as np
import pytest

from tests.support import TARGETS, brute_rank, matrix_of, random_rows
from toricdesign.matroid import linalg
from toricdesign.matroid.counting import bases, sweep
from toricdesign.matroid.counting.graphic import Determinant
from toricdesign.matroid.counting.minors import Minor
from toricdesign.matroid.counting.plans import Cases, DoubleCounting, Sweep, Walk
from toricdesign.matroid.counting.sweep import narrow_order
from toricdesign.matroid.fields.radical import root
from toricdesign.matroid.symmetry import tableau_group
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime.workers import Workers, stop_flag

ONE = Workers(1)
# The surplus and shortfall that count bases, spanning sets, and every set.
QUESTIONS = [(0, 0), (1, 0), (1000, 10**9)]


@cache
def ranks(seed):
    rows = random_rows(seed, 8)
    subsets = (s for k in range(len(rows) + 1) for s in combinations(range(len(rows)), k))
    return {subset: brute_rank([rows[i] for i in subset]) for subset in subsets}


def by_definition(seed, minor):
    return sum(
        prod(weight[e not in kept] for e, weight in minor.weights.items())
        * minor.surplus ** (len(kept) - rank)
        * minor.shortfall ** (minor.tableau.rank - rank)
        for kept, rank in ranks(seed).items()
    )


def minor_of(rows, surplus=0, shortfall=0, weight=(1, 1)):
    tableau = Tableau.of(linalg.narrowed(rows))
    weights = dict.fromkeys(tableau.elements, weight)
    return Minor(tableau, weights, surplus, tableau.corank, shortfall=shortfall)


def test_the_tutte_polynomial_matches_its_definition(every_path):
    for seed in range(80):
        rows = random_rows(seed, 8)
        found = bases.tutte_coefficients(linalg.narrowed(rows), workers=ONE)
        value = sum(c * (10**30 + 1) ** i * 1001**j for (i, j), c in found.items())
        assert value == by_definition(seed, minor_of(rows, 1000, 10**30)), seed


@pytest.mark.parametrize("memory", [10**8, 100])
def test_walk_and_sweep_with_uneven_weights_in_any_order(monkeypatch, memory):
    monkeypatch.setattr(sweep, "_MOST_BYTES", memory)
    for seed in range(60):
        rng = random.Random(seed)
        minor = minor_of(random_rows(seed, 8), *QUESTIONS[seed % 3])
        weights = {e: rng.choice([(1, 1), (1, 1), (2, 3), (5, 1)]) for e in minor.weights}
        minor, order = replace(minor, weights=weights), rng.sample(list(weights), len(weights))
        expected = by_definition(seed, minor)
        assert sweep.sweep_sum(minor, order, stop_flag()) == expected, seed
        assert Walk.of(minor.reduced()).run(ONE) == expected, seed


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("case", [("2^4", "main"), ("2^4", "2fi"), ("3x4", "main")])
def test_all_plans_agree(case, question):
    core = minor_of(matrix_of(*case).array, *question, weight=(3, 2))
    walk, group = Walk.of(core), tableau_group(core.tableau)
    plans = [Sweep(core, 0, narrow_order(core.tableau), settled) for settled in (0, 3)]
    plans += [DoubleCounting(core, 0, 1, group, depth) for depth in (1, 3)]
    assert {plan.run(ONE) for plan in plans} == {walk.run(ONE)}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("alpha", [2, root(3)])
def test_cases_of_the_axial_runs(alpha, question):
    cube = matrix_of("2^3").contrasts.array[:, 1:].tolist()
    axial = [[sign * alpha * (i == j) for j in range(3)] for i in range(3) for sign in (1, -1)]
    rows = [[1, *x, *(v * v for v in x)] for x in [*cube, *axial, [0, 0, 0]]]
    core = minor_of(rows, *question)
    expected = Walk.of(core).run(ONE)
    assert Cases.of(core, tableau_group(core.tableau)).run(ONE) == expected
    assert Sweep(core, 0, narrow_order(core.tableau), 0).run(ONE) == expected


def test_graphs_and_their_duals_in_any_coding_take_one_determinant():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        edges = [*combinations(range(6), 2)]
        edges = [edges[k] for k in rng.permutation(15)[:13]] + edges[:3]
        rows = np.array([np.eye(6, dtype=int)[a] - np.eye(6, dtype=int)[b] for a, b in edges])
        trees = linalg.determinant((rows.T @ rows)[1:, 1:])
        rows = linalg.relations(rows).T if seed % 2 else rows[:, 1:]
        coding = np.triu(rng.integers(1, 9, (rows.shape[1],) * 2))
        reduced = minor_of(rows @ coding * rng.choice([-3, 1, 2], (16, 1))).reduced()
        counts = [Determinant.of(core).run(ONE) for core in reduced.components()]
        assert reduced.factor * prod(counts) == trees, seed


@pytest.mark.parametrize("case", [("2^3", "main"), ("bb4", "quadratic"), ("3x3x3", "2fi")])
def test_other_matroids_take_no_determinant(case):
    (core,) = minor_of(matrix_of(*case).array).reduced().components()
    assert Determinant.of(core) is None


@pytest.mark.parametrize("case", TARGETS["small_robustness"], ids=lambda case: case["design"])
def test_structure_makes_these_counts_quick(case):
    count = bases.plan_count(bases.reduced_bases(matrix_of(case["design"], case["model"]).array))
    assert count.seconds < 0.2
    assert count.run(ONE) == case["saturated"]


def test_a_fold_over_has_its_closed_form():
    expected = 2**64 - comb(64, 32) + 64 * 63 * 2**62
    rows = matrix_of("pb64:fold").array
    assert bases.count_bases(rows) == bases.spanning_counts(rows)[-1] == expected
