import json
from itertools import product
from math import comb

import numpy as np
import pytest

import toricdesign as td
from tests.support import OVERFLOW, ROOT, brute_circuits, matrix_of
from toricdesign.model.matrix import as_model_matrix
from toricdesign.report.search_plots import plot_simulation
from toricdesign.runtime.workers import LOCAL
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.methods import exchange
from toricdesign.selection.request import ACCEPTANCE, CIRCUIT_METHODS

# The mean gains in the tables of Fontana, Rapallo and Wynn.
PAPER = json.loads((ROOT / "tests" / "selection" / "paper_gains.json").read_text())


@pytest.mark.parametrize("row", PAPER, ids=lambda row: "{design} {model} {n}".format(**row))
def test_the_tables_of_the_paper(row):
    X = matrix_of(row["design"], row["model"])
    study = td.simulate(X, row["n"], method="reduced")
    assert study.mean_gain == pytest.approx(row["reduced"], abs=0.03)
    error = study.start.std() / 1000**0.5
    assert study.mean_start == pytest.approx(float(td.robustness(X).value), abs=4 * error)
    assert td.simulate(X, row["n"]).mean_gain >= row["exchange"] - 0.01


@pytest.mark.parametrize(("method", "accept"), list(product(CIRCUIT_METHODS, ACCEPTANCE)))
def test_each_exchange_is_one_that_the_paper_allows(monkeypatch, method, accept):
    monkeypatch.setattr(exchange, "MAX_ITERATIONS", 1)
    rng, n, p = np.random.default_rng(3), 7, 4
    rows = rng.integers(-1, 2, (11, p)).tolist()
    supports = [set(np.flatnonzero(circuit)) for circuit in brute_circuits(rows)]
    supports = [s for s in supports if len(s) <= (p if method == "exchange" else len(supports[0]))]

    def total(fraction, weighted, through=frozenset()):
        inside = [s for s in supports if through <= s <= fraction]
        return sum(comb(n - len(s), p - len(s)) if weighted else 1 for s in inside)

    problem = make_problem(as_model_matrix(rows), n, method=method, accept=accept)
    circuits = exchange.guiding_circuits(problem, LOCAL)
    starts = [rng.choice(11, n, replace=False) for _ in range(30)]
    (batch,) = exchange.descents(problem, circuits, starts)
    for start, end in zip(*(map(set, layer) for layer in batch), strict=True):
        loss = {run: total(start, True, {run}) for run in start}
        worst = [run for run in start if loss[run] == max(loss.values())]
        moves = [start - {run} | {q} for run in worst for q in set(range(11)) - start]
        least = min(total(move, accept == "loss") for move in moves)
        if least < total(start, accept == "loss"):
            assert end in moves and total(end, accept == "loss") == least
        else:
            assert end == start


def test_the_study_depends_on_the_seed_alone():
    X = matrix_of("2^4")
    one, other, third = (td.simulate(X, 8, seed=s, jobs=j) for s, j in ((1, 1), (1, 3), (2, 1)))
    assert one.to_dict() == other.to_dict() and one.mean_start != third.mean_start


def test_candidates_with_no_small_circuit_gain_nothing():
    study = td.simulate(OVERFLOW, 4, starts=5)
    assert (study.mean_start, study.mean_gain, study.gain_p05) == (1, 0, 0)


def test_counts_are_exact_without_a_safe_prime(monkeypatch):
    X = matrix_of("2^4")
    expected = td.simulate(X, 6, starts=40)
    monkeypatch.setattr("toricdesign.selection.problem.Problem.with_safe_prime", lambda *_: None)
    assert td.simulate(X, 6, starts=40).start.tolist() == expected.start.tolist()


def test_an_endless_study_is_refused():
    with pytest.raises(td.TooLargeError, match="fewer --starts"):
        td.simulate(matrix_of("2^4"), 8, starts=10**12)


def test_the_plot_has_a_point_for_each_start():
    study = td.simulate(matrix_of("2^4"), 10, starts=25)
    points = plot_simulation(study).axes[0].collections[0].get_offsets()
    assert np.array_equal(points, np.column_stack([study.start, study.final]))
