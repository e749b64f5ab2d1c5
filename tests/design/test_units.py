"""Levels that are numbers with one unit."""

import csv
from fractions import Fraction

import pytest

import toricdesign as td
from tests.support import run, run_json

GRID = "temp=20°C,50°C,80°C; time=10 min,20 min,30 min"


def factor_of(levels):
    return td.Design({"x": levels}).factors[0]


@pytest.mark.parametrize(
    "form",
    [
        *["{}°C", "{} °C", "{}ºC", "{}℃", "{}° F", "{}°", "{} deg C", "{}K", "{}%", "{} %"],
        *["{} wt%", "{}% w/v", "{} min", "{}min", "{}\xa0min", "{} min.", "{}h", "{} A", "{}x"],
        *["{} mg/L", "{} µg/mL", "{} m²", "{} m/s^2", "{} g L-1", "{} g·L⁻¹", "{} kg N/ha"],
        *["{} g/100 mL", "${}", "{} €", '{}"', "{}分"],
    ],
)
def test_numbers_with_one_unit_are_numeric_and_keep_their_spelling(form):
    levels = tuple(map(form.format, ["-5", "0.5", "20", "100"]))
    factor = factor_of(levels[::-1])
    assert factor.values == (-5, Fraction(1, 2), 20, 100)
    assert factor.levels == levels
    assert not factor.categorical


@pytest.mark.parametrize(
    ("levels", "values"),
    [
        ([0, "5 mg", "10mg"], (0, 5, 10)),
        (["1 day", "2 Days", "7 days"], (1, 2, 7)),
        (["1/2 cup", "2,5 cups"], (Fraction(1, 2), Fraction(5, 2))),
        (["20°C", "20 °C", "20.0°C", "30°C"], (20, 30)),
    ],
)
def test_the_unit_may_be_spelt_in_several_ways(levels, values):
    assert factor_of(levels).values == values


@pytest.mark.parametrize(
    "levels",
    [
        ["1a", "2a"],
        ["1A", "2A"],
        ["4th", "5th"],
        ["1", "2", "2 lost"],
        ["5 mW", "6 MW"],
        ["none", "5 mg"],
        ["1-2 days", "3-4 days"],
        ["500 rpm", "1,000 rpm"],
        ["<5 mg", "5 mg"],
        ["1½ h", "2 h"],
        ["10² Pa", "10³ Pa"],
        ["1-Mar", "2-Mar"],
        ["1 Mar", "2 Apr"],
    ],
)
def test_other_texts_stay_labels(levels):
    assert factor_of(levels).values is None


def test_different_units_are_not_converted_and_a_note_says_so():
    assert "have different units" in run("design", "t=30 s,1 min,2 min").stderr


def test_units_change_no_figure(tmp_path):
    bare = run_json("robustness", "temp=20,50,80; time=10,20,30", "--model", "quadratic")
    table = tmp_path / "grid.csv"
    rows = [f"{a}°C,{b} min\n" for a in (20, 50, 80) for b in (10, 20, 30)]
    table.write_text("temp,time\n" + "".join(rows), encoding="utf-8")
    for source in (GRID, table):
        found = run_json("robustness", source, "--model", "quadratic")
        assert found["parameters"] == 6
        assert found["saturated"] == bare["saturated"]
        assert found["d_efficiency"] == bare["d_efficiency"]


def test_a_run_sheet_keeps_the_unit(tmp_path):
    sheet = tmp_path / "sheet.csv"
    run("search", GRID, "--model", "quadratic", "-n", "7", "--run-sheet", sheet)
    rows = csv.DictReader(sheet.read_text(encoding="utf-8-sig").splitlines())
    assert {row["temp"] for row in rows} == {"20°C", "50°C", "80°C"}
    assert run_json("robustness", sheet, "--model", "quadratic")["rank"] == 6


@pytest.mark.parametrize(
    ("typed", "bare"),
    [
        ("temp <= 50°C", "temp <= 50"),
        ("temp > -5 °C and time>10min", "time > 10"),
        ("20°C < temp <= 80 °C", "temp > 20"),
        ("temp == 50 °C", "temp == 50"),
        ("time in (10min, 30 min)", "time != 20"),
        ("time in (10,30 min)", "time != 20"),
        ("temp + 2*time <= 90°C", "temp + 2*time <= 90"),
        ("time > 30/2 min", "time > 15"),
    ],
)
def test_a_constraint_may_give_the_unit(typed, bare):
    X = td.model_matrix(td.read_design(GRID), "1")
    assert X.where(typed).run_numbers == X.where(bare).run_numbers


@pytest.mark.parametrize("condition", ["time <= 20°C", "time == 20°C", "time in (20 s)"])
def test_a_constraint_in_another_unit_is_refused(condition):
    with pytest.raises(td.InputError, match=r"not converted|has no level"):
        td.model_matrix(td.read_design(GRID), where=condition)
