import numpy as np
import pytest

import toricdesign as td
from tests.selection.oracle import Oracle
from tests.support import matrix_of
from toricdesign.report.search_plots import plot_efficiency, plot_pareto
from toricdesign.selection import pareto


@pytest.fixture(autouse=True)
def short_patience(monkeypatch):
    monkeypatch.setattr(pareto, "_PATIENCE", 1000)


@pytest.mark.parametrize("seed", range(4))
def test_the_front_is_that_of_brute_force(seed):
    rows = np.random.default_rng(seed).integers(-1, 2, (11, 3)).tolist()
    oracle, keep = Oracle(rows), [0] * (seed % 2)
    points = {(oracle.count(f), oracle.determinant(f)) for f in oracle.fractions(6, keep)}
    unbeaten = [a for a in points if sum(b[0] >= a[0] and b[1] >= a[1] for b in points) == 1]
    front = td.pareto_front(rows, 6, keep=keep)
    found = [(f.saturated, oracle.determinant(f.selected)) for f in front]
    assert found == sorted(unbeaten, reverse=True)


def test_the_ends_for_six_factors_in_twelve_runs():
    front = td.pareto_front(matrix_of("2^6"), 12)
    assert (front[0].saturated, front[-1].saturated, front[-1].d_efficiency) == (719, 532, 100)
    line = plot_pareto(front).axes[0].lines[0]
    assert line.get_xydata().tolist() == [[f.d_efficiency, float(f.value)] for f in front]


def test_a_least_efficiency_cuts_the_front():
    front = td.pareto_front(matrix_of("2^4"), 8, min_d_efficiency=93)
    assert [f.saturated for f in front] == [44, 32]


def test_no_random_fraction_lies_beyond_the_front():
    axes = plot_efficiency(matrix_of("2^4"), 8, samples=200).axes[0]
    cloud, front = axes.collections[0].get_offsets(), axes.lines[0].get_xydata()
    assert 195 < len(cloud) <= 200 and cloud[:, 1].mean() == pytest.approx(3008 / 4368, abs=0.03)
    assert all((front >= point - 1e-9).all(axis=1).any() for point in cloud)
