"""Logarithms of roots, and of ladders that were computed in floats."""

import numpy as np
import pytest

import toricdesign as td

pytestmark = pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")


def logarithms(levels, model="log(d)"):
    return td.model_matrix({"d": levels}, model).array[:, -1].tolist()


def test_roots_are_powers_of_one_number():
    assert logarithms([1, "sqrt(10)", 10]) == [0, 1, 2]
    assert logarithms(["1/sqrt(2)", "2^(1/3)", 2], "0 + log(d)") == [-3, 2, 6]
    assert logarithms([3, "3*sqrt(2)", 12]) == [0, 1, 4]


@pytest.mark.parametrize(("first", "last"), [(1, 100), (1, 10), (0.001, 1), (3, 70), (0.5, 64)])
@pytest.mark.parametrize("count", [3, 4, 5, 6, 8, 9, 20])
def test_a_computed_ladder_has_even_logarithms(first, last, count):
    (step,) = set(np.diff(logarithms(np.geomspace(first, last, count))))
    assert step > 0


def test_a_ladder_that_is_even_only_as_floats_gets_a_note():
    assert "even ratios" in td.Design({"d": np.geomspace(1, 10, 6)}).notes[0]


@pytest.mark.parametrize(
    "levels", [[1, 3.16, 10], [1, "sqrt(2)", 3], [1, 2, "1+sqrt(2)"], [1, 10**7, 10**14 + 1]]
)
def test_other_numbers_are_refused(levels):
    with pytest.raises(td.InputError, match="not powers of one number"):
        logarithms(levels)
