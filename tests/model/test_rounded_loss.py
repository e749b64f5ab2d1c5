"""Losses that are fatal but for rounding, against the geometry of the true points."""

from fractions import Fraction

import numpy as np
import pytest

import toricdesign as td
from tests.support import CASES, run, run_json
from toricdesign.model.matrix import as_model_matrix
from toricdesign.model.rounded_loss import rounded_loss

pytestmark = pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")


def polygon(corners, radius=1, turn=0):
    angles = turn + 2 * np.pi * np.arange(corners) / corners
    return radius * np.c_[np.cos(angles), np.sin(angles)]


def loss_of(*points, model="quadratic"):
    return rounded_loss(td.model_matrix(np.vstack(points), model))


@pytest.mark.parametrize("corners", [7, 8, 9, 11, 40])
@pytest.mark.parametrize("places", [3, 6, 10, 17])
@pytest.mark.parametrize(("centre", "radius"), [(0, 1), (150, 20)])
def test_the_centre_of_a_polygon_is_essential(corners, places, centre, radius):
    points = centre + polygon(corners, radius, turn=0.3)
    found = loss_of(points.round(places), [centre, centre])
    assert found.essential == (corners,)
    assert found.ceiling == Fraction(6, corners + 1)


def test_single_precision_and_a_raw_matrix():
    points = np.vstack([polygon(7), [0, 0]])
    assert loss_of(points.astype(np.float32)).essential == (7,)
    x, y = points.T
    assert rounded_loss(as_model_matrix(np.c_[x**0, x, y, x * x, x * y, y * y])).essential == (7,)


@pytest.mark.parametrize("places", [4, 17])
def test_several_centre_runs_are_a_fatal_loss_together(places):
    assert loss_of(polygon(7).round(places), np.zeros((3, 2)))[:2] == ((7, 8, 9), ())


def test_either_of_two_rings_lies_on_a_circle():
    assert loss_of(polygon(7), polygon(5, 0.5)).runs == (7, 8, 9, 10, 11)


def test_points_on_a_sphere_and_on_a_line():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(14, 3))
    assert loss_of(points / np.linalg.norm(points, axis=1)[:, None], [0, 0, 0]).essential == (14,)
    x = rng.random(6)
    assert loss_of(np.c_[x, np.pi * x + 1], [0, 0], model="linear").essential == (6,)


@pytest.mark.parametrize("places", [2, 3, 17])
@pytest.mark.parametrize("runs", [7, 9, 15, 60])
def test_unrelated_points_have_no_such_loss(places, runs):
    rng = np.random.default_rng(runs)
    assert not any(loss_of(rng.random((runs, 2)).round(places)) for _ in range(5))


@pytest.mark.parametrize("name", ["ccd2:center=1,alpha=sqrt(2)", "ccd2", "ccd3", "bb3"])
def test_exact_levels_and_those_with_a_note_of_their_own_have_none(name):
    assert rounded_loss(td.model_matrix(td.named_design(name), "quadratic")) is None


def test_a_run_that_is_exactly_essential_is_not_blamed_on_rounding():
    x = np.random.default_rng(0).random(6)
    assert loss_of(np.c_[x, np.zeros(6)], [0.5, 1], model="linear") is None


def test_the_heptagon_is_warned_of_and_its_exact_figure_stands():
    arguments = ["robustness", CASES / "heptagon.csv", "--model", "quadratic"]
    headline = run(*arguments).stdout.splitlines()[0]
    assert "run 8" in headline
    assert "rounding" in headline
    found = run_json(*arguments)
    assert (found["saturated"], found["subsets"]) == (28, 28)
    assert any("essential" in warning for warning in found["warnings"])
