import random

import pytest

import toricdesign as td
from tests.support import brute_circuits, brute_rank, matrix_of


@pytest.mark.parametrize("design, model", [("2^4", "main"), ("2^4", "2fi"), ("2x3x4", "main")])
def test_p_runs_are_saturated_just_when_they_hold_no_circuit(design, model):
    X, rng, verdicts = matrix_of(design, model), random.Random(0), set()
    for _ in range(40):
        fraction = X.take(rng.sample(range(X.runs), X.parameters))
        rows, result = fraction.array.tolist(), td.saturation(fraction)
        assert bool(result) == result.saturated == (brute_rank(rows) == X.parameters)
        if not result:
            support = [row for row, x in zip(rows, result.circuit, strict=True) if x]
            assert brute_circuits(support) == [tuple(filter(None, result.circuit))]
        verdicts.add(result.saturated)
    assert verdicts == {True, False}


def test_other_sizes_are_not_saturated():
    X = matrix_of("2^3")
    few, many = td.saturation(X.take([0, 1, 2])), td.saturation(X)
    assert (few.saturated, few.circuit) == (False, None)
    assert "3 runs for 4 parameters" in repr(few)
    assert not many and many.circuit in set(td.circuits(X))


def test_a_singular_raw_matrix_shows_its_circuit():
    assert td.saturation([[1, 2], [2, 4]]).circuit == (2, -1)
    assert td.saturation([[1, 2], [2, 5]]).saturated
