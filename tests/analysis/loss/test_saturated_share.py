from fractions import Fraction
from math import comb, log, prod

import numpy as np
import pytest

import toricdesign as td
from tests.support import TARGETS, matrix_of
from toricdesign.analysis.loss.saturated_share import saturated_share
from toricdesign.matroid import linalg
from toricdesign.matroid.counting import bases, sequential
from toricdesign.matroid.counting.minors import Minor
from toricdesign.matroid.fields.radical import root
from toricdesign.model.matrix import as_model_matrix
from toricdesign.runtime.work import capped
from toricdesign.runtime.workers import Workers

ONE = Workers(1)
SMALL = {case["design"]: case for case in TARGETS["small_robustness"]}


def truth(design):
    return Fraction(SMALL[design]["saturated"], SMALL[design]["subsets"])


@pytest.mark.parametrize("design", SMALL)
def test_the_default_counts_what_structure_allows(design):
    found = saturated_share(matrix_of(design, SMALL[design]["model"]))
    assert (found.exact, found.value) == (True, truth(design))


@pytest.mark.parametrize("design", ["pb32:fold", "2x10x10"])
def test_a_tiny_share_is_estimated_within_five_percent(design):
    found = saturated_share(matrix_of(design, SMALL[design]["model"]), exact=False)
    assert found.method == "sequential"
    assert found.value / truth(design) == pytest.approx(1, abs=0.05)
    assert found.interval[1] / found.interval[0] < 1.1


def test_intervals_cover_even_on_a_small_budget():
    X = matrix_of("pb24:fold")
    found = [saturated_share(X, exact=False, seconds=0.05, seed=k, workers=ONE) for k in range(60)]
    assert sum(low < truth("pb24:fold") < high for low, high in (e.interval for e in found)) >= 54
    assert np.mean([float(e.value / truth("pb24:fold")) for e in found]) == pytest.approx(1, 0.04)


@pytest.mark.parametrize(
    ("groups", "samples"),
    [((1, 1, 1, 1, 1, 1, 60, 60), 2000), ((2, 2, 2, 2, 30, 30, 30), 200)],
)
def test_intervals_cover_where_a_few_runs_are_much_repeated(groups, samples):
    """A saturated subset of a one-way layout has one run from each group."""
    X = as_model_matrix(np.repeat(np.eye(len(groups), dtype=int), groups, axis=0))
    true = prod(groups) / comb(sum(groups), len(groups))
    options = {"exact": False, "samples": samples, "workers": ONE}
    intervals = [saturated_share(X, seed=k, **options).interval for k in range(100)]
    assert sum(low <= true <= high for low, high in intervals) >= 95


def test_an_estimate_depends_on_the_seed_and_not_on_the_workers():
    X, options = matrix_of("pb24:fold"), {"exact": False, "seconds": 0.1}
    one, three = (saturated_share(X, workers=Workers(jobs), **options) for jobs in (1, 3))
    assert one == three != saturated_share(X, seed=1, **options)


@pytest.mark.parametrize("samples", [1, 50, 2000])
def test_a_sample_with_no_saturated_subset_does_not_give_zero(samples):
    found = saturated_share(matrix_of("pb32:fold"), exact=False, samples=samples)
    assert 0.2 < found.value / truth("pb32:fold") < 5


def test_weights_components_and_radicals_in_a_sequential_estimate():
    cube, wide = matrix_of("2^4").array, matrix_of("2^4", "2fi").array
    curve = linalg.narrowed([[1, x, x * x] for x in (0, 1, -1, root(2), -root(2), root(2), 3)])
    blocks = [np.vstack([cube, cube[:5], cube[:2]]), np.vstack([wide, wide[:3]])]
    cores = [bases.reduced_bases(rows) for rows in [*blocks, curve]]
    assert all(core.factor == 1 for core in cores)
    expected = sum(log(bases.count_bases(rows)) for rows in [*blocks, curve])
    parts = [sequential.part_of_core(core, 0) for core in cores]
    found = sequential.estimate_bases(parts, 0.005, 1, 0, ONE)
    assert found.value == pytest.approx(expected, abs=0.02)


def test_the_work_stays_near_the_budget():
    X = matrix_of("5x5x5", "2fi")
    with capped(0.4) as meter:
        found = saturated_share(X, seconds=0.2, workers=ONE)
    assert meter.spent > 0.02
    assert not found.exact
    assert found.count > 0


def test_a_count_that_outruns_its_forecast_gives_way_to_an_estimate(monkeypatch):
    monkeypatch.setattr(Minor, "effort", 1e-6)
    rows = np.random.default_rng(0).integers(-1, 2, (44, 14))
    found = saturated_share(as_model_matrix(rows), seconds=0.1, workers=ONE)
    assert (found.exact, found.subsets) == (False, comb(44, 14))


def test_an_estimate_that_misses_the_few_runs_that_matter_says_so():
    """Six runs each have a parameter to themselves, twice over, among 3,000 that have none."""
    common = np.hstack([np.vander(np.arange(1, 3001), 3), np.zeros((3000, 6), int)])
    rare = np.hstack([np.zeros((6, 3), int), np.eye(6, dtype=int)])
    rows = np.vstack([common, rare, rare])
    true = comb(3000, 3) * 2**6 / comb(3012, 9)
    for seed in range(5):
        found = td.robustness(rows, exact=False, samples=20_000, seed=seed)
        assert found.interval[0] <= true <= found.interval[1]
        assert found.value > true / 30 or "may be far too low" in str(found.summary())
    assert "may be far too low" in str(found.summary())
