"""Among fractions that tie, a search takes the least aliased that it finds."""

from itertools import combinations

import numpy as np
import pytest

import toricdesign as td
from toricdesign.analysis.aliasing.alias_matrix import aliasing_of
from toricdesign.runtime.work import Meter
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.methods import ties
from toricdesign.selection.methods.strategy import Strategy
from toricdesign.selection.results.assembly import final_result


def two_level(factors):
    return td.full_factorial(*[2] * factors)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("factors", "value"), [(7, 97.814), (8, 97.306)])
def test_resolution_four_is_found_where_it_ties(factors, value, seed):
    best = td.search(two_level(factors), 16, lose=1, seed=seed)
    assert best.optimal
    assert best.value == pytest.approx(value, abs=1e-3)
    assert aliasing_of(best.matrix).max_alias == 0


def test_less_aliasing_never_costs_precision():
    """The resolution IV fraction has the same D, but some losses of two runs are fatal to it."""
    strategy = Strategy(make_problem(two_level(8), 16, lose=2), Meter(0.5))
    strategy.anneal()
    best = final_result(strategy)
    assert best.value == pytest.approx(92.986, abs=1e-3)
    assert aliasing_of(best.matrix).max_alias == 0.5


def test_less_aliasing_never_costs_survival():
    best = td.search(two_level(4), 8, lose=0, survive=2)
    assert best.breakdown > 2


def test_kept_and_excluded_runs_are_respected():
    best = td.search(two_level(6), 16, lose=1, keep=[0, 63], exclude=[7, 11])
    assert {0, 63} <= set(best.selected)
    assert len(set(best.selected) - {7, 11}) == 16
    assert aliasing_of(best.matrix).max_alias == 0


def test_three_levels_reach_strength_three():
    assert aliasing_of(td.search(td.full_factorial(3, 3, 3, 3), 27, lose=1).matrix).max_alias == 0


@pytest.mark.parametrize("options", [{}, {"variance_ratio": 1}])
def test_blocks(options):
    best = td.search(two_level(6), 16, lose=1, block_sizes=[8, 8], **options)
    assert aliasing_of(best.matrix).max_alias == 0


def test_the_result_depends_on_the_seed_alone():
    first, second = (td.search(two_level(7), 16, lose=1, seed=5, jobs=jobs) for jobs in (1, 2))
    assert first.selected == second.selected


def test_there_is_no_walk_if_the_model_lacks_no_interaction(monkeypatch):
    monkeypatch.delattr(ties, "TieWalk")
    assert td.search(td.model_matrix(two_level(5), "2fi"), 16, lose=0).value == 100


@pytest.mark.parametrize(
    ("levels", "n", "lose"),
    [
        ((2, 2, 2, 2), 6, 1),
        ((2, 2, 2, 2), 8, 0),
        ((2, 2, 2, 2), 10, 1),
        ((2, 2, 2, 2), 11, 1),
        ((2, 2, 3), 9, 1),
        ((2, 2, 4), 6, 0),
        ((2, 2, 4), 7, 0),
    ],
)
def test_against_every_fraction(levels, n, lose):
    design = td.full_factorial(*levels)
    X, whole = td.model_matrix(design), td.model_matrix(design, "2fi").contrasts
    columns, p = whole.array * np.sqrt([float(w) for w in whole.weights]), X.parameters
    fractions = np.array(list(combinations(range(design.runs), n)))
    F = columns[fractions, :p]
    estimable = np.linalg.det(F.mT @ F) > 1e-4
    fractions, F = fractions[estimable], F[estimable]
    determinants, solved = np.linalg.det(F.mT @ F), np.linalg.solve(F.mT @ F, F.mT)
    values = determinants * (1 - (F * solved.mT).sum(axis=2).max(axis=1)) ** lose
    tied = np.isclose(values, values.max())
    tied &= np.isclose(determinants, determinants[tied].max())
    sums = ((solved @ columns[fractions, p:])[:, 1:] ** 2).sum(axis=(1, 2))
    assert np.ptp(sums[tied]) > 1e-6

    (chosen,) = np.flatnonzero((fractions == td.search(X, n, lose=lose).selected).all(axis=1))
    assert tied[chosen]
    assert sums[chosen] == pytest.approx(sums[tied].min())
