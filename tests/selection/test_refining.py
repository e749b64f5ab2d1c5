"""Continuous ranges, and the advice to repeat runs or to use finer levels."""

import random
from fractions import Fraction

import pytest

import toricdesign as td
from toricdesign.selection.constraints import checked_request
from toricdesign.selection.refining import possible_gain
from toricdesign.wording.refining import gain_remark, settings_remark


def matrix(text, model="quadratic", **options):
    return td.model_matrix(td.read_design(text), model, **options)


def gain_of(X, n, **options):
    return possible_gain(
        checked_request(X, n, **options), td.search(X, n, method="anneal", **options)
    )


def test_a_range_has_its_ends_its_middle_and_round_settings():
    rng = random.Random(0)
    for _ in range(40):
        unit = Fraction(10) ** rng.randint(-4, 3)
        low, high = (k * unit for k in sorted(rng.sample(range(-999, 999), 2)))
        values = td.read_design(f"x={low}:{high}").factors[0].values
        assert (values[0], values[-1]) == (low, high)
        assert (low + high) / 2 in values and 41 <= len(values) <= 103
        first, second, *others = (x for x in values[1:-1] if x != (low + high) / 2)
        assert f"{float(second - first):e}"[:3] in ("1.0", "2.0", "5.0")
        assert all(x % (second - first) == 0 for x in others)


def test_the_steps_are_told_in_their_units():
    assert "1 °C for heat; 0.02 for x" in settings_remark(matrix("heat=160:200°C; x=1:0"))


@pytest.mark.parametrize("analysis", [td.robustness, td.circuits, td.loss_profile, td.saturation])
@pytest.mark.parametrize("where", [(), "a + b <= 1"])
def test_an_analysis_of_runs_refuses_a_range(analysis, where):
    with pytest.raises(td.InputError, match=r"a=0:1 is a continuous range.*a=0:1:3"):
        analysis(matrix("a=0:1; b=0,1", "linear", where=where))


def test_a_range_is_not_categorical():
    assert td.model_matrix(td.read_design("a=0:1")).model == "linear"
    with pytest.raises(td.InputError, match="--model linear"):
        matrix("a=0:1", "main")


def test_a_search_repeats_runs_and_claims_no_proof():
    best = td.search(matrix("heat=160:200°C"), 6, lose=0)
    assert best.design.column("heat") == ("160°C",) * 2 + ("180°C",) * 2 + ("200°C",) * 2
    assert not best.optimal


def test_a_search_finds_the_known_inner_points_of_a_cubic():
    best = td.search(matrix("x=-1:1", "x + I(x^2) + I(x^3)"), 4, lose=0)
    assert best.design.column("x") == (-1, -0.45, 0.45, 1)  # The optimum is at ±1/√5.


def test_a_sheet_keeps_its_ranges_and_constraints_for_new_runs(tmp_path):
    X = matrix("a=0:1; b=0:1", "linear", where="a + b <= 1.3")
    best = td.search(X, 4, lose=0, run_sheet=tmp_path / "a.csv")
    sheet = td.read_design(tmp_path / "a.csv")
    assert [factor.continuous for factor in sheet.plan.factors] == [True, True]
    assert td.d_efficiency(sheet) == pytest.approx(best.value)
    added = td.lost(sheet, [0, 1], add=2).addition
    assert not added.optimal
    assert all(float(a) + float(b) <= 1.3 + 1e-9 for a, b in [*sheet, *added.design])


def test_the_gain_from_replicates_is_one_that_a_search_reaches():
    X = matrix("temp=150:190:5; time=10:30:5", "temp*time")
    gain = gain_of(X, 12, lose=1)
    assert "with --replicates, a design reaches D = 98.57" in gain_remark(gain)
    assert gain.value == pytest.approx(
        td.search(X, 12, lose=1, replicates=True, method="anneal").value
    )


def test_the_ranges_that_are_advised_work_when_pasted():
    gain = gain_of(matrix("x=0:1:3; oil=a,b", "oil + x + I(x^2)"), 7, lose=2, replicates=True)
    assert gain.ranges == "x=0:1; oil=a,b"
    again = td.search(matrix(gain.ranges, "oil + x + I(x^2)"), 7, lose=2)
    assert again.value >= gain.value > 0


def test_a_mean_over_the_candidates_is_not_compared_with_one_over_others():
    X = matrix("a=0:1:3; b=0:1:3", where="a + b <= 1.5")
    assert gain_of(X, 9, lose=0, criterion="I", replicates=True) is None


def test_nothing_is_advised_where_little_can_be_gained():
    assert gain_of(matrix("2^4", "main"), 8, lose=0) is None
