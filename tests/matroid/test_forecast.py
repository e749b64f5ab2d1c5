"""The first guess at the number of circuits, against true counts."""

from math import comb

import numpy as np
import pytest

from tests.support import matrix_of
from toricdesign.matroid import forecast
from toricdesign.runtime.work import capped


@pytest.fixture(autouse=True)
def _no_closer_estimate(monkeypatch):
    monkeypatch.setattr(forecast, "kernels_loaded", lambda: False)


def test_it_is_exact_for_rows_in_general_position():
    rows = np.random.default_rng(1).integers(-999, 999, (30, 6))
    assert forecast.forecast(rows, None, 1) == pytest.approx((comb(30, 7), 7 * comb(30, 7)))
    assert forecast.forecast(rows, 4, 1) == (0, 0)


def test_a_limit_on_the_support_keeps_the_short_circuits():
    rows = np.repeat(np.eye(20, dtype=np.int64), 5, axis=0)
    assert forecast.forecast(rows, 3, 1) == pytest.approx((20 * comb(5, 2), 40 * comb(5, 2)))


def test_a_draw_is_right_on_average():
    residues, rng = matrix_of("2^4").array.T, np.random.default_rng(0)
    draws = [forecast._draw(residues, 1009, 6, rng)[0] for _ in range(400)]
    assert np.mean(draws) == pytest.approx(1348, rel=0.15)


def test_it_is_near_the_count_for_a_cube_and_counts_its_work():
    with capped(1) as meter:
        circuits, _ = forecast.forecast(matrix_of("2^5").array, None, 1)
    assert 353_616 / 10 < circuits < 353_616 * 10
    assert meter.spent > 0


def test_independent_sets_are_estimated_within_a_small_factor():
    rows = np.random.default_rng(1).integers(-999, 999, (30, 6))
    assert forecast.independent_sets(rows, 5) == pytest.approx(comb(30, 5))
    assert forecast.independent_sets(matrix_of("2^5").array, 6) == pytest.approx(556_192, rel=0.7)
