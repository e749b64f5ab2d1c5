"""Searching for precision after loss, against brute force and the known optima."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from math import inf, isnan

import numpy as np
import pytest

import toricdesign as td
from tests.selection.oracle import Oracle
from tests.selection.precision_oracle import PrecisionOracle, small_problem
from tests.support import TARGETS, matrix_of
from toricdesign.runtime.work import Meter
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.criteria import precision
from toricdesign.selection.criteria.choice import criterion_for
from toricdesign.selection.methods.proof import Prover
from toricdesign.selection.problem import Problem
from toricdesign.selection.request import Goal


@pytest.fixture(autouse=True)
def short_patience(monkeypatch):
    monkeypatch.setattr(precision, "_PATIENCE_PER_RUN", 30)


def random_request(seed):
    """A problem, its constraints, and every fraction that meets them and is estimable."""
    X, rng = small_problem(seed)
    oracle, replicates = PrecisionOracle(X), rng.random() < 0.3 and X.runs <= 8
    n = min(X.parameters + rng.randint(1, 2 if replicates else 4), X.runs - 1)
    runs = rng.sample(range(X.runs), X.runs)
    constraints = {"keep": runs[: rng.choice([0, 0, 1, 2])], "replicates": replicates}
    constraints["exclude"] = runs[-1:] if rng.random() < 0.3 else []
    fractions = Oracle(X.array.tolist()).fractions(n, **constraints)
    goal = Goal(rng.choice("DAI"), rng.randint(0, min(2, n - X.parameters)), rng.random() < 0.35)
    return X, oracle, n, constraints, goal, [f for f in fractions if not oracle.fatal(f, 0)]


@pytest.mark.parametrize("seed", range(48))
def test_search_and_proof_agree_with_brute_force(seed):
    X, oracle, n, constraints, goal, fractions = random_request(seed)
    name, lose, average = goal
    best = max(oracle.key(fraction, lose, name, average) for fraction in fractions)
    for method in ("anneal", "exact"):
        result = td.search(X, n, **goal._asdict(), **constraints, method=method, seed=seed)
        assert result.selected in fractions
        assert oracle.key(result.selected, lose, name, average)[:2] == best[:2]
        assert result.value == pytest.approx(oracle.value(result.selected, lose, name, average))
    assert result.optimal and result.value_exact
    # The proof alone, with no good fraction to start from.
    problem = make_problem(X, n, **goal._asdict(), **constraints)
    criterion = criterion_for(problem, 0)
    prover = Prover(criterion, Meter(inf))
    proof = prover.prove(criterion.target(None, sure=True), inf)
    assert oracle.key(problem.selected(proof.fractions[0]), lose, name, average) == best


@pytest.mark.parametrize("seed", range(100, 124))
def test_survive_and_a_least_efficiency_hold_under_every_criterion(seed):
    X, oracle, n, constraints, goal, fractions = random_request(seed)
    survive = min(1 + seed % 2, n - X.parameters)
    efficiencies = sorted(float(oracle.after(f, 0, "D")[0]) for f in fractions)
    least = efficiencies[len(efficiencies) // 2] * 0.9999 if seed % 3 == 0 else 0
    admitted = [
        f for f in fractions if not oracle.fatal(f, survive) and oracle.after(f, 0, "D")[0] >= least
    ]
    constraints |= {"survive": survive, "min_d_efficiency": least}
    counts = Oracle(X.array.tolist()).count
    for options, key in [
        ({}, counts),
        (goal._asdict(), lambda f: oracle.key(f, goal.lose, goal.criterion, goal.average)[:2]),
    ]:
        if not admitted:
            with pytest.raises(td.InputError, match="no fraction"):
                td.search(X, n, **options, **constraints)
            continue
        result = td.search(X, n, **options, **constraints)
        assert result.selected in admitted and result.breakdown > survive and result.optimal
        assert key(result.selected) == max(map(key, admitted))


QUICK = [c for c in TARGETS["precision_search"] if c["proved"] and c["design"] != "3^3"]


@pytest.mark.parametrize("case", QUICK, ids=lambda c: f"{c['design']} {c['n']} {c['criterion']}")
def test_the_default_search_proves_the_known_optima(case):
    X = matrix_of(case["design"], case["model"])
    result = td.search(X, case["n"], lose=case["lose"], criterion=case["criterion"])
    assert result.optimal and result.value == pytest.approx(case["worst"], abs=5e-5)


def test_the_d_optimal_design_breaks_where_ours_does_not():
    X = matrix_of("3^3", "quadratic")
    classical = td.search(X, 14, criterion="D")
    assert classical.lose == 0 and classical.value == pytest.approx(46.30, abs=0.01)
    assert classical.breakdown <= 2
    assert td.search(X, 14, criterion="D", survive=2, method="anneal").breakdown == 3
    assert td.search(X, 14, lose=2, method="anneal").value == pytest.approx(32.7106, abs=5e-5)


def test_the_paper_s_criterion_points_to_lose_when_it_costs_much():
    (remark,) = td.search(matrix_of("5^2", "quadratic"), 9).remarks
    assert "10.1" in remark and "1.17" in remark and "--lose 2" in remark
    assert not td.search(matrix_of("2^5"), 14).remarks


def test_a_symmetry_that_changes_the_criterion_is_not_used():
    """Swapping 0 and 2 keeps a raw line's hat matrix, but not the variance of its intercept."""
    rows = [[1, x] for x in range(3)]
    listed = {
        name: td.search(rows, 3, criterion=name, replicates=True, all_optimal=True) for name in "DA"
    }
    assert len(listed["D"].optimal_fractions) == 1
    assert listed["A"].optimal_fractions == ((0, 0, 2),)


def test_an_optimal_weighting_needs_no_other_proof():
    result = td.search(matrix_of("2^7"), 8, criterion="A", method="exact")
    assert (result.value, result.optimal, result.relative_d) == (100, True, 100)
    assert td.search(matrix_of("2^7"), 12, lose=1).optimal


def test_where_no_fraction_survives_it_says_how_many_runs_do():
    X, oracle = matrix_of("3^2", "quadratic"), PrecisionOracle(matrix_of("3^2", "quadratic"))
    result = td.search(X, 8, lose=2)
    fewest = min(oracle.fatal(f, 2) for f in Oracle(X.array.tolist()).fractions(8))
    assert (result.value, result.optimal, result.least_n) == (0, True, 9)
    assert result.precision_after_loss[2].fatal == fewest > 0
    assert "No fraction of 8 runs survives" in repr(result)
    beyond = td.search(X, 7, lose=3, criterion="I")
    assert beyond.value == inf and beyond.to_dict()["value"] is None and beyond.least_n is None
    assert "--replicates" in beyond.remarks[0]
    assert td.search(X, 7, lose=3, replicates=True).least_n > 9
    with pytest.raises(td.InputError, match=r"no fraction of 8 runs survives.* does is 9"):
        td.search(X, 8, survive=2)


def test_a_fraction_that_breaks_is_never_headlined_as_optimal():
    X = matrix_of("2^4")
    limited = td.search(X, 8, lose=2, min_d_efficiency=95)
    assert "4 of 28 losses of 2 runs fatal: proved to be the fewest" in repr(limited)
    assert limited.remarks[0].startswith("Given the least D-efficiency, no fraction of 8 runs")
    for lose in (4, 9):
        assert "the model needs 5 runs left" in td.search(X, 8, lose=lose).summary().headline
    study = td.search(X, range(6, 8), lose=2)
    assert "all fatal" in repr(study) and "The least n found that does is 8" in repr(study)


def test_an_average_points_to_survive_only_where_that_can_be_met():
    X = matrix_of("2^4")
    hopeless = td.search(X, 8, lose=3, average=True)
    assert hopeless.least_n == 10 and "--survive" not in repr(hopeless)
    avoidable = td.search(X, 8, lose=2, average=True, criterion="I")
    assert avoidable.precision_after_loss[2].fatal and "--survive 2" in repr(avoidable)


def test_a_mixture_is_shown_in_relative_d():
    X = matrix_of("mixture3:steps=4", "scheffe2")
    assert "6 runs with relative D 100.00%" in repr(td.search(X, 6, criterion="D"))
    result = td.search(X, 9, lose=1)
    after = result.value * result.relative_d / result.d_efficiency
    assert f"with relative D {int(after)}." in repr(result) and "worst rel. D" in repr(result)
    assert "worst relative D, 1 run lost" in repr(td.search(X, range(8, 10), lose=1))


@pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")
def test_the_best_fraction_may_still_be_weak_or_rest_on_rounding():
    X = matrix_of("ccd2:alpha=1.414", "quadratic")
    assert "still leave this fraction weak" in td.search(X.take(range(9)), 7, lose=1).remarks[0]
    for options in ({}, {"lose": 0}):
        headline = td.search(X.take(range(8)), 7, **options).summary().headline
        assert headline.endswith("only through the rounding of its levels")
    assert "rounding" not in td.search(X, 8, lose=1).summary().headline


@pytest.mark.parametrize("speed", [0.01, 1, 4])
def test_too_many_losses_are_said_to_be_estimated(clock, speed):
    clock.speed = speed
    result = td.search(matrix_of("2^6"), 40, lose=8, time_limit=0.5, jobs=1)
    assert 80 < result.value < 100 and not result.precision_after_loss[8].fatal
    assert not (result.value_exact or result.optimal)
    assert "an estimate" in repr(result) and "steered by" in repr(result)


FORTY_RUNS = np.random.default_rng(1).choice(64, 40, replace=False).tolist()


@pytest.mark.parametrize("lose", [8, 14])
def test_a_short_time_limit_does_not_make_a_loss_fatal(lose):
    """With every run kept there is nothing to search, so the clock plays no part."""
    X = matrix_of("2^6")
    hurried = td.search(X, 40, lose=lose, keep=FORTY_RUNS, time_limit=0)
    row = hurried.precision_after_loss[lose]
    assert hurried.breakdown > lose and not row.fatal and not hurried.value_exact
    rest = np.delete(hurried.selected, row.worst_runs).tolist()
    assert len(rest) == 40 - lose and hurried.value == pytest.approx(td.d_efficiency(X.take(rest)))


def test_a_range_does_not_take_a_row_that_it_lacks_for_a_fatal_one():
    options = {"criterion": "robustness", "lose": 14, "keep": FORTY_RUNS, "time_limit": 0}
    study = td.search(matrix_of("2^6"), [40], **options)
    assert study[0].precision_after_loss.cut_short and isnan(study.variance(study[0], 14))
    assert "unknown" in repr(study) and study.variance(study[0], 34) == inf


def test_a_huge_grid_is_searched_beyond_its_sample():
    """A sample of 10⁹ points holds no corner, and the best design for a plane has only corners."""
    X = td.model_matrix(td.full_factorial(1000, 1000, 1000), "linear")
    result = td.search(X, 8, criterion="D")
    assert result.value == 100 and not result.optimal and "random sample" in repr(result)


def test_a_range_gives_what_each_size_gives_alone():
    X = matrix_of("2^4")
    study = td.search(X, range(4, 9), lose=1, criterion="I")
    assert [n for n, _ in study.skipped] == [4]
    assert [len(size.selected) for size in study] == [5, 6, 7, 8]
    assert study[-1].selected == td.search(X, 8, lose=1, criterion="I").selected
    assert [size["n"] for size in study.to_dict()["sizes"]] == [5, 6, 7, 8]
    assert study[0].value == inf > study[1].value > study[2].value > study[3].value


def test_the_result_does_not_depend_on_the_workers():
    X, options = matrix_of("3^4", "linear"), {"lose": 2, "criterion": "I", "seed": 3}
    here = td.search(X, 9, jobs=1, **options)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        there = td.search(X, 9, executor=executor, **options)
    assert pickle.loads(pickle.dumps(there)).to_dict() == here.to_dict()


def test_ctrl_c_gives_the_best_so_far(monkeypatch):
    def interrupt(meter, seconds):
        raise KeyboardInterrupt

    monkeypatch.setattr(Meter, "count", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        td.search(matrix_of("2^6"), 12, lose=2)
    best = caught.value.best
    assert best.value == pytest.approx(PrecisionOracle(best.matrix).value(range(12), 2, "D"))
    assert "interrupted" in repr(best) and not best.optimal


@pytest.mark.parametrize("options", [{}, {"lose": 1, "criterion": "I"}])
def test_a_proof_goes_on_from_its_checkpoint(options, tmp_path, monkeypatch):
    X, path, spent = matrix_of("2x3x4"), tmp_path / "proof.json", []
    whole = td.search(X, 11, method="exact", **options)

    def spend(meter, seconds, real=Meter.count):
        spent.append(seconds)
        real(meter, seconds)

    def extend(prover, *arguments, real=Prover._each):
        for number, result in enumerate(real(prover, *arguments)):
            if number == 0 and len(spent) % 3 == 0 and made_progress:
                raise KeyboardInterrupt
            made_progress.append(True)
            yield result

    monkeypatch.setattr(Meter, "count", spend)
    monkeypatch.setattr(Prover, "_each", extend)
    interruptions, resumed = 0, None
    while resumed is None:
        made_progress = []
        try:
            resumed = td.search(X, 11, method="exact", checkpoint=path, jobs=1, **options)
        except KeyboardInterrupt:
            interruptions += 1
    assert interruptions > 1 and resumed.to_dict() == whole.to_dict()
    with pytest.raises(td.InputError, match="another design"):
        td.search(X, 12, method="exact", checkpoint=path, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lose": -1}, "lose must be"),
        ({"criterion": "E"}, "one of robustness, D, A, I"),
        ({"average": True}, "Give --lose"),
        ({"lose": 1, "method": "reduced"}, "robustness only"),
        ({"survive": 2}, "since the model needs 4"),
        ({"survive": 1.5}, "survive must be"),
        ({"n": range(5, 7), "start": range(5)}, "one size"),
        ({"n": range(1, 3)}, "fewer than"),
        ({"n": range(0)}, "1 to 200 sizes"),
        ({"done": np.eye(2)}, "no column for C"),
    ],
)
def test_a_bad_request_names_its_cause(options, message):
    with pytest.raises(td.InputError, match=message):
        td.search(matrix_of("2^3"), **{"n": 5} | options)


def test_the_only_fraction_is_optimal_without_trying_every_loss_exactly(monkeypatch):
    monkeypatch.delattr(precision.ExactScale, "value")
    assert td.search(matrix_of("2^6"), 64, lose=4).optimal


def test_a_checkpoint_is_refused_for_the_same_runs_in_another_region(tmp_path):
    cut = matrix_of("3^2", "linear").where("A + B <= 3")
    listed = td.model_matrix(
        cut.design.with_plan(None), "linear"
    )  # Its region is the whole square.
    assert np.array_equal(cut.contrasts.array, listed.contrasts.array)
    options = {"lose": 1, "criterion": "I", "checkpoint": tmp_path / "proof.json"}
    td.search(cut, 5, **options)
    with pytest.raises(td.InputError, match="another design"):
        td.search(listed, 5, **options)


def test_the_hunt_for_a_size_that_survives_stops_at_its_cap(monkeypatch):
    X = matrix_of("2^4")
    assert td.search(X, 8, lose=3).least_n == 10
    monkeypatch.setattr("toricdesign.selection.methods.fewest_runs._SECONDS_IN_ALL", 1e-9)
    assert td.search(X, 8, lose=3).least_n == 16


def test_the_hunt_for_a_size_that_survives_prepares_the_candidates_once(monkeypatch):
    calls = []

    def prepare(problem, real=Problem._modulo_each_prime):
        calls.append(problem.n)
        return real(problem)

    monkeypatch.setattr(Problem, "_modulo_each_prime", prepare)
    assert td.search(matrix_of("2^4"), 8, lose=3, method="anneal").least_n == 10
    assert calls == [8]
