"""Names with spaces and signs, in formulas, constraints and options."""

from itertools import product

import pytest

import toricdesign as td
from tests.support import CASES, run, run_json

RUNS = list(product((20, 50, 80), (5, 7)))
NAMES = [
    *["Temp (°C)", "Temp(K)", "oil %", "flow [mL/min]", "feed-rate", "2nd dose", "pH level"],
    *["baker's yeast", "C/N", "log(dose)", "% oil", "x 1", "salt and pepper", "温度 (℃)", "a~b"],
]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("formula", ["{} * pH", "C({})+pH", "poly({}, 2)", "I({}^2)", "[{}][pH]"])
def test_a_formula_needs_no_backticks(name, formula):
    X = td.model_matrix(td.Design(RUNS, names=[name, "pH"]), formula.format(name))
    plain = td.model_matrix(td.Design(RUNS, names=["x", "pH"]), formula.format("x"))
    assert X.array.tolist() == plain.array.tolist()


@pytest.mark.parametrize("name", NAMES)
def test_a_constraint_needs_no_backticks(name):
    X = td.model_matrix(td.Design(RUNS, names=[name, "pH"]), "1")
    assert X.where(f"{name} + 10*pH <= 100").run_numbers == [1, 2, 3]
    assert X.where(f"{name} in (20, 80) and pH == 5").run_numbers == [1, 5]


def test_a_name_that_is_a_formula_in_other_columns_keeps_that_meaning():
    design = td.Design([(a, b, a % 7) for a, b in RUNS], names=["A", "B", "A*B"])
    assert td.model_matrix(design, "A*B").parameters == 4
    assert td.model_matrix(design, "`A*B`").parameters == 2


def test_the_longest_name_is_taken_however_it_is_spaced():
    design = td.Design(RUNS, names=["Temp (°C)", "Temp"])
    assert td.model_matrix(design, "Temp(°C) + Temp").columns[1:] == ("Temp (°C)", "Temp")


def test_a_formula_names_the_columns_of_a_file(tmp_path):
    table = tmp_path / "table.csv"
    rows = [f"{a},{b},{a % 2}\n" for a, b in RUNS]
    table.write_text("Temp (°C),pH,Mass (g)\n" + "".join(rows), encoding="utf-8")
    options = ["--model", "Mass (g) ~ Temp (°C) * pH", "--where", "Temp (°C) < 80"]
    assert run_json("robustness", table, *options)["rank"] == 4


@pytest.mark.parametrize("typed", ["oil %", "oil\xa0%"])
@pytest.mark.parametrize("held", ["oil %", "oil\xa0%", "oil\u202f%"])
def test_a_no_break_space_matches_a_space(typed, held):
    design = td.Design(RUNS, names=[held, "pH"], factors=[typed])
    assert design.names == ("oil %",)
    for name in (typed, f"`{typed}`"):
        assert td.model_matrix(design, name, where=f"{name} > 20").runs == 4


def test_a_no_break_space_in_a_file():
    assert "oil %" in run("design", CASES / "nbsp.csv", "--factors", "oil %,heat").stdout


@pytest.mark.parametrize("formula", ["Temp (C) * pH", "temp * pH", "I(Temp (F)^2)"])
def test_a_name_with_a_wrong_or_missing_unit_gets_a_hint(formula):
    with pytest.raises(td.InputError, match=r"did you mean Temp \(°C\)\?"):
        td.model_matrix(td.Design(RUNS, names=["Temp (°C)", "pH"]), formula)
