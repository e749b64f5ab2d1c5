import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

import toricdesign as td
from tests.selection.oracle import Oracle, estimable_rows
from tests.support import OVERFLOW, matrix_of
from toricdesign.runtime.work import Meter, capped
from toricdesign.selection.criteria import robustness
from toricdesign.selection.methods import exchange

METHODS = ["auto", "anneal", "exact", "exchange", "reduced"]


@pytest.fixture(autouse=True)
def short_budget(monkeypatch):
    effort = robustness.EFFORT._replace(seconds=robustness.EFFORT.seconds / 60, patience=500)
    monkeypatch.setattr(robustness, "EFFORT", effort)
    monkeypatch.setattr(exchange, "DEFAULT_SECONDS", effort.seconds)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_reports_the_true_figures(method):
    X = matrix_of("2^4")
    result = td.search(X, 9, method=method)
    assert result.saturated == Oracle(X.array.tolist()).count(result.selected) == 98
    assert result.robustness == result.value == Fraction(98, 126) and result.exact
    assert result.optimal == (method in ("auto", "exact"))
    assert result.d_efficiency == td.d_efficiency(X.take(result.selected))
    assert result.design == X.design.take(result.selected)


@pytest.mark.parametrize("seed", range(25))
def test_annealing_finds_the_optimum_of_awkward_matrices(monkeypatch, seed):
    monkeypatch.setattr(robustness, "EFFORT", robustness.EFFORT._replace(patience=100))
    rows, rng = estimable_rows(seed)
    oracle, replicates = Oracle(rows), seed % 3 == 0
    n = rng.randint(oracle.p, min(len(rows), oracle.p + 3))
    result = td.search(rows, n, method="anneal", replicates=replicates, seed=seed)
    best = max(map(oracle.count, oracle.fractions(n, replicates=replicates)))
    assert result.exact and result.saturated == oracle.count(result.selected) == best


def test_annealing_beats_the_d_optimal_design():
    assert td.search(matrix_of("2^6"), 12, method="anneal").saturated == 719


def test_ties_go_to_the_more_efficient_fraction():
    X = matrix_of("poly7.csv", "linear")  # Any two runs are saturated.
    for method in ("auto", "anneal"):
        assert td.search(X, 4, method=method).selected == (0, 1, 5, 6)


def test_sampled_search_beats_random_fractions():
    X, rng = matrix_of("2^9"), np.random.default_rng(0)
    result = td.search(X, 22)
    assert result.exact and result.saturated == td.robustness(result.matrix).saturated
    others = [td.robustness(X.take(rng.choice(512, 22, replace=False))) for _ in range(10)]
    assert result.robustness > max(other.value for other in others) and not result.optimal


def test_a_count_out_of_reach_is_called_an_estimate():
    result = td.search(matrix_of("2^7", "2fi"), 60, time_limit=0.5, jobs=1)
    assert not result.exact and not result.optimal and "an estimate" in repr(result)
    assert result.interval[0] <= result.robustness <= result.interval[1]


def test_a_huge_candidate_set_is_sampled():
    result = td.search(td.full_factorial(*[2] * 24), 26)
    assert result.matrix.rank == 25 and max(result.selected) > 2**20
    assert "random sample" in repr(result)


def test_a_sample_keeps_the_rare_candidate_that_the_model_needs():
    rows = np.column_stack([np.ones(400_000, int), np.arange(400_000) == 123_456])
    assert 123_456 in td.search(rows, 2).selected


def test_natural_units_and_huge_entries():
    design = td.full_factorial(heat=[1500.5, 1750, 2000.25], force=[10**5, 3 * 10**5, 10**6])
    X = td.model_matrix(design, "quadratic")
    oracle, result = Oracle(X.array.tolist()), td.search(X, 7)
    assert result.optimal and result.saturated == max(map(oracle.count, oracle.fractions(7)))
    assert td.search(OVERFLOW, 4).robustness == 1


@pytest.mark.parametrize(
    ("design", "n", "method"), [("2^7", 13, "auto"), ("2^9", 22, "anneal"), ("2^5", 9, "reduced")]
)
def test_the_result_does_not_depend_on_the_cores(design, n, method):
    X = matrix_of(design)
    assert len({td.search(X, n, method=method, seed=5, jobs=j).selected for j in (1, 3)}) == 1


def test_an_executor_gives_the_same_result():
    X = matrix_of("2^5")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        for method in ("exact", "reduced"):
            there = td.search(X, 10, method=method, seed=2, executor=executor)
            assert there.to_dict() == td.search(X, 10, method=method, seed=2).to_dict()


@pytest.mark.parametrize("method", METHODS)
def test_keep_and_exclude(method):
    result = td.search(matrix_of("2^4"), 9, method=method, keep=[0, 1, 2, 3], exclude=range(12, 16))
    assert result.selected[:4] == result.kept == (0, 1, 2, 3) and max(result.selected) < 12
    assert len(set(result.selected)) == 9 and result.saturated > 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("keep", [(), range(8)])
def test_the_only_fraction_is_optimal(method, keep):
    result = td.search(matrix_of("2^3"), 8, method=method, keep=keep, time_limit=1000)
    assert (result.saturated, result.optimal) == (58, True)


def test_replicates_let_n_exceed_the_candidates():
    result = td.search(td.full_factorial(2, 2), 8, replicates=True)
    assert result.selected == (0, 0, 1, 1, 2, 2, 3, 3)
    assert (result.saturated, result.optimal) == (32, True)


@pytest.mark.parametrize("method", ["auto", "anneal"])
def test_least_efficiency_is_decided_exactly(method):
    X = matrix_of("2^4")
    found = {d: td.search(X, 8, method=method, min_d_efficiency=d) for d in (91.92, 91.93, 100)}
    assert [result.saturated for result in found.values()] == [46, 44, 32]
    assert all(result.d_efficiency >= least for least, result in found.items())


def test_an_efficiency_out_of_reach_is_an_error():
    with pytest.raises(td.InputError, match=r"no fraction of this size has .* most found is 93.92"):
        td.search(matrix_of("2^4"), 7, min_d_efficiency=99)


@pytest.mark.parametrize("method", METHODS)
def test_an_inestimable_start_is_mended(method):
    assert td.search(matrix_of("2^4"), 8, method=method, start=range(8)).saturated > 0


def test_a_start_is_never_made_worse():
    X = matrix_of("2^5")
    best = td.search(X, 8)
    assert td.search(X, 8, method="exchange", accept="count", start=best.selected).saturated == 27


def test_an_exchange_that_ends_inestimable_is_no_success():
    rows = [[1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1], [0, 0, 2]]  # Only the pair is smallest.
    with pytest.raises(td.InputError, match="no fraction that can estimate"):
        td.search(rows, 3, method="reduced", start=[0, 1, 2])


def test_reduced_needs_no_whole_basis():
    with pytest.raises(td.TooLargeError, match="--method reduced"):
        td.search(matrix_of("2^8"), 12, method="exchange")
    assert td.search(matrix_of("2^8"), 12, method="reduced", restarts=2).saturated > 0


def test_a_time_limit_covers_the_listing_of_circuits():
    with pytest.raises(td.TooLargeError, match="time ran out"):
        td.search(matrix_of("2^6"), 12, method="exchange", time_limit=0)


def test_a_search_uses_its_time_limit_and_no_more(clock):
    td.search(matrix_of("2^6"), 12, method="anneal", time_limit=0.5, jobs=1)
    assert 0.4 < clock.now < 0.5


def test_a_cap_around_a_search_is_charged_with_its_work():
    with pytest.raises(td.TooLargeError, match="too long"), capped(0.05, "too long"):
        td.search(matrix_of("2^6"), 12, method="anneal")


def test_ctrl_c_gives_the_best_so_far(monkeypatch):
    def interrupt(meter, seconds):
        raise KeyboardInterrupt

    monkeypatch.setattr(Meter, "count", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        td.search(matrix_of("2^6"), 12)
    best = caught.value.best
    assert best.exact and best.saturated == td.robustness(best.matrix).saturated > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 3}, "fewer than the model's 4 parameters"),
        ({"n": 9}, "more than the 8 candidate runs.*--replicates"),
        ({"n": 5.0}, "whole number"),
        ({"exclude": range(4), "n": 4}, "not excluded cannot estimate"),
        ({"exclude": range(8), "replicates": True}, "every candidate"),
        ({"keep": range(4), "n": 4}, "n must be at least 5"),
        ({"keep": range(6)}, "6 runs are kept or done"),
        ({"keep": [1, 1]}, "kept twice"),
        ({"keep": [8]}, "no run 8"),
        ({"keep": [1], "exclude": [1]}, "excluded and also"),
        ({"start": [0, 1]}, "has 2 runs"),
        ({"start": [0, 0, 1, 2, 4]}, "repeats a run"),
        ({"start": range(5), "keep": [7]}, "every kept run"),
        ({"method": "best"}, "must be one of"),
        ({"method": "reduced", "replicates": True}, "distinct runs"),
        ({"method": "anneal", "all_optimal": True}, "exact method"),
        ({"restarts": 5}, "exchange and reduced"),
        ({"time_limit": -1}, "time limit"),
        ({"min_d_efficiency": float("nan")}, "D-efficiency"),
        ({"seed": -1}, "seed"),
        ({"n": 10**9, "replicates": True}, "--force"),
    ],
)
def test_a_bad_request_names_its_cause(options, message):
    with pytest.raises(td.InputError, match=message):
        td.search(matrix_of("2^3"), **{"n": 5} | options)


def test_candidates_that_cannot_estimate_the_model():
    with pytest.raises(td.InputError, match="rank 2, and it has 3 parameters"):
        td.search(matrix_of("2^2").take([0, 1, 0]), 3)
