"""A design with a plan has the figures of its search, and a region changes them as it should."""

import json
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd
import pytest

import toricdesign as td
from toricdesign.analysis.estimand import as_estimand
from toricdesign.analysis.loss.precision import precision_after_loss
from toricdesign.analysis.relative_d import mixture_relative_d
from toricdesign.design.design import Plan
from toricdesign.formats.plan_data import plan_data, plan_from
from toricdesign.model.exploring import sample_rows
from toricdesign.model.matrix import plan_candidates, plan_of, with_model

CUT = ("x=0:10:11; z=0:10:11", "quadratic", ["x+z<=10", "z<=3*x+1"])
PROBLEMS = {
    "constraints": CUT,
    "unused levels": ("x=0:10:11; flour=rye,wheat,oat", "x + flour", []),
    "lattice": ("mixture3:steps=6", "scheffe2", []),
    "cut lattice": ("mixture3:steps=10", "scheffe2", ["A <= 0.6", "B >= 0.1"]),
    "huge lattice": ("mixture6:steps=60", "scheffe1", []),
    "huge cut grid": ("a=0:40:41; b=0:40:41; c=0:40:41; d=0:40:41", "linear", ["a+b+c<=70"]),
    "composite": ("ccd3", "quadratic", []),
    "radicals": ("x=-sqrt(2),-1,0,1,sqrt(2); z=0,1/3,1", "quadratic", []),
    "logarithms": ("d=1,10,100,1000; t=1,2,3", "log(d) + I(log(d)^2) + t", []),
    "no polynomial": ("d=1,2,4,5; t=1,2,3", "I(1/d) + t", []),
    "falling levels": ("x=3,2,1; c=b,a,c", "main", []),
}


def candidates(source, model, where, **options):
    return td.model_matrix(td.read_design(source), model, where=where, **options)


def figures(matrix):
    row = precision_after_loss(matrix, 0)[0]
    return row.worst_d, row.worst_a, row.worst_i, td.robustness(matrix).value


def some_runs(X):
    """A few estimable runs, as a search might choose them."""
    for seed in range(50):
        runs = X.take(sample_rows(X, X.parameters + 3, np.random.default_rng(seed)))
        if runs.rank == X.parameters:
            return runs
    raise AssertionError("no sample was estimable")


def as_table(design, **changes):
    """The runs as text that was read afresh, with rows and columns reversed."""
    columns = {name: list(map(str, design.column(name)))[::-1] for name in design.names[::-1]}
    return td.Design(columns | changes)


def saved(plan):
    return plan_from(json.loads(json.dumps(plan_data(plan))))


@pytest.fixture(scope="module")
def found():
    return td.search(candidates(*CUT), 9, lose=2, criterion="I")


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_table_with_its_saved_plan_has_the_figures_of_the_chosen_runs(problem):
    runs = some_runs(candidates(*PROBLEMS[problem]))
    X = td.model_matrix(as_table(runs.design).with_plan(saved(plan_of(runs))))
    assert (X.model, X.model_source) == (runs.model, "plan")
    assert list(X.run_numbers) == list(range(1, runs.runs + 1))
    assert X.contrasts.array.tolist() == runs.contrasts.array[::-1].tolist()
    assert figures(X) == figures(runs)
    assert as_estimand(X).region == as_estimand(runs).region


def test_a_mixture_keeps_the_relative_d_of_its_search():
    s = td.search(candidates(*PROBLEMS["cut lattice"]), 8, lose=0)
    X = td.model_matrix(as_table(s.design).with_plan(saved(s.plan)))
    assert mixture_relative_d(as_estimand(X)).value == pytest.approx(s.relative_d, abs=0.01)


def test_only_candidates_that_are_no_grid_or_lattice_are_listed():
    def keys(source):
        return {"lattice", "candidates"} & set(plan_data(Plan(None, td.read_design(source))))

    assert keys("3^4") == set()
    assert keys("mixture4:steps=10") == {"lattice"}
    assert keys("ccd3") == {"candidates"}


def test_the_design_of_a_search_keeps_its_model_and_region(found):
    assert td.robustness(found.design).value == found.robustness
    assert figures(found.design) == figures(found.matrix)
    assert figures(found.design)[2] == pytest.approx(0.755, abs=5e-4)
    assert float(td.lost(found.design, [0]).before.i) == pytest.approx(0.755, abs=5e-4)
    plan = found.design.take([0, 1]).plan
    assert (plan.model, plan.criterion, plan.lose, plan.seed) == ("quadratic", "I", 2, 0)


def test_an_assumed_model_stays_assumed_unless_a_search_used_it():
    X = td.model_matrix(td.full_factorial(2, 2, 2), where="A + B + C >= 1")
    assert (X.model, X.model_source) == ("main", "assumed")
    assert td.model_matrix(X.design).model_source == "assumed"
    assert td.model_matrix(X.design, "main").model_source == "given"
    assert td.model_matrix(td.search(X, 5).design).model_source == "plan"


def test_options_overrule_the_plan_piece_by_piece(found):
    linear = td.model_matrix(found.design, "linear")
    assert linear.model_source == "given"
    assert figures(linear) == figures(with_model(found.matrix, "linear"))
    assert as_estimand(linear).region == found.region
    loose = td.model_matrix(found.design, where="x + z <= 20")
    assert (loose.model, as_estimand(loose).region) == ("quadratic", "the factors' ranges")
    assert td.model_matrix(found.design.with_plan(None)).model_source == "assumed"
    assert td.model_matrix(found.design.select(["x"])).parameters == 3
    assert plan_candidates(found.plan).runs == candidates(*CUT).runs


def test_auto_takes_the_planned_model_or_the_one_that_the_runs_were_meant_for(found):
    assert td.model_matrix(found.design, "auto").model == "quadratic"
    assert td.model_matrix(td.read_design("ccd3"), "auto").model == "quadratic"
    assert td.model_matrix(td.read_design("ccd3")).suggested_model == "quadratic"


SQUARE = Plan(
    "x + flour", td.Design(list(product([0, 5, 10], ["rye", "oat"])), names=["x", "flour"])
)


def planned(plan=SQUARE, **columns):
    table = {"x": [0, 10, 0, 10], "flour": ["rye", "rye", "oat", "oat"]} | columns
    return td.Design({name: x for name, x in table.items() if x}).with_plan(plan)


def test_a_level_off_the_plan_is_used_on_the_planned_range():
    X = td.model_matrix(planned(x=[0, 7.5, 0, 10]))
    scaled = X.contrasts.array[:, 1] * float(X.contrasts.weights[1]) ** 0.5
    assert scaled.tolist() == [-1, 0.5, -1, 1]
    assert "x is 7.5 in 1 run, which the plan does not have" in X.notes[0]
    with pytest.warns(td.DesignWarning, match="outside the planned range, 0 to 10"):
        td.model_matrix(planned(x=[0, 12, 0, 10]))


def test_a_run_that_breaks_the_constraints_is_kept():
    X = td.model_matrix(planned(replace(SQUARE, constraints=("x < 10 or flour == rye",))))
    assert X.runs == 4
    assert "constraints rule out 1 run" in X.notes[0]


def test_what_a_spreadsheet_does_to_a_level_does_not_change_it():
    plan = Plan("linear", td.read_design("x=0,sqrt(2),2; flour=rye,oat"))
    table = planned(plan, x=["0", "1.414213562", "0", "2"], flour=["Rye", "Rye", "OAT", "OAT"])
    X = td.model_matrix(table)
    assert [f.keys for f in X.design.factors] == [f.keys for f in plan.factors]


def test_a_further_column_joins_only_a_model_that_was_given():
    table = planned(cook=["a", "b", "b", "a"])
    with pytest.warns(td.DesignWarning, match="the plan has no factor cook"):
        X = td.model_matrix(table)
    assert X.parameters == 3
    assert as_estimand(X, "cook").nuisance == 2
    assert td.model_matrix(table, "linear").parameters == 4


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"x": None}, "no column for the factor x"),
        ({"x": [160, 180, 160, 180]}, "planned levels are 0, 5, 10"),
        ({"x": [0, "1o", 0, 10]}, "x has 1o"),
        ({"flour": ["rye", "rye", "Hafer", "Hafer"]}, "flour has Hafer"),
    ],
)
def test_a_plan_that_cannot_fit_says_why(columns, cause):
    with pytest.raises(td.InputError, match=f"the plan does not fit.*{cause}.*--plan none"):
        td.model_matrix(planned(**columns))


@pytest.mark.parametrize("key", ["model", "constraints", "region"])
def test_a_plan_is_never_run(key, tmp_path):
    code = f"open({str(tmp_path / 'made')!r}, 'w')"
    data = plan_data(SQUARE) | {key: [code] if key == "constraints" else code}
    with pytest.raises(td.InputError):
        td.model_matrix(planned(plan_from(data)))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "change",
    [
        {"model": 3},
        {"seed": "one"},
        {"factors": []},
        {"factors": [3]},
        {"factors": [{"name": "x", "kind": "numeric", "levels": [1, "1.0"]}]},
        {"factors": [{"name": "x", "kind": "ordinal", "levels": [1, 2]}]},
        {"constraints": "x < 1"},
        {"candidates": [[0, 2]]},
        {"candidates": [[0]]},
        {"lattice": 2},
    ],
)
def test_a_damaged_plan_is_refused(change):
    with pytest.raises(td.InputError, match="the plan"):
        plan_from(plan_data(SQUARE) | change)


# Regions


def test_a_composite_design_is_judged_on_the_cube():
    design, cube = td.read_design("ccd3:center=2"), "A=-1:1; B=-1:1; C=-1:1"
    assert figures(td.model_matrix(design, "quadratic"))[2] == pytest.approx(0.838, abs=5e-4)
    X = td.model_matrix(design, "quadratic", region=cube)
    assert figures(X)[2] == pytest.approx(0.368, abs=5e-4)
    assert as_estimand(X).region == f"the region {cube}"
    mapped = td.model_matrix(design, "quadratic", region=dict.fromkeys("CBA", (-1, 1)))
    assert figures(mapped) == figures(X)
    assert figures(X.design.with_plan(saved(X.design.plan))) == figures(X)


def test_a_region_agrees_with_integration():
    X = candidates("x=0,1,4; z=0,2,3", "quadratic", [], region="x=1:6")
    nodes, weights = np.polynomial.legendre.leggauss(4)

    def f(u, v):
        return np.array([1, u, v, u * v, u * u, v * v])

    rows = np.array([f((x - 3.5) / 2.5, z / 1.5 - 1) for x, z in product([0, 1, 4], [0, 2, 3])])
    inverse = np.linalg.inv(rows.T @ rows)
    grid = product(zip(nodes, weights, strict=True), repeat=2)
    mean = sum(a * b / 4 * f(u, v) @ inverse @ f(u, v) for (u, a), (v, b) in grid)
    d, _, i, _ = figures(X)
    assert i == pytest.approx(mean)
    assert d == pytest.approx(100 * np.linalg.det(rows.T @ rows / 9) ** (1 / 6))


@pytest.mark.parametrize("criterion", ["D", "I"])
def test_a_search_finds_the_best_fraction_for_its_region(criterion):
    X = candidates("x=0:8:9", "quadratic", [], region="x=3:5")
    subsets = [rows for rows in product(range(9), repeat=4) if list(rows) == sorted(set(rows))]
    found = td.search(X, 4, lose=0, criterion=criterion)
    rows = [precision_after_loss(X.take(subset), 0)[0] for subset in subsets]
    best = max(x.worst_d for x in rows) if criterion == "D" else min(x.worst_i for x in rows)
    assert found.value == pytest.approx(best)
    assert td.model_matrix(found.design).region == "x=3:5"


def test_with_constraints_the_region_keeps_the_candidates_inside_it():
    X = candidates("x=0:4:5; z=0:4:5", "linear", ["x + z <= 4"], region="x=0:1")
    assert as_estimand(X).region == "9 of the 15 candidates: those in the region x=0:1"
    assert as_estimand(X).moments[0, 1] * X.contrasts.weights[1] == Fraction(-1, 9)
    with pytest.raises(td.InputError, match="none of them lies in the region"):
        figures(candidates("x=0:4:5; z=0:4:5", "linear", ["x + z <= 4"], region="x=7:8"))


@pytest.mark.parametrize(
    ("region", "cause"),
    [
        ("w=0:1", "unknown factor 'w'"),
        ("x=1:0", "lower one"),
        ("x=1:1", "lower one"),
        ("x=1", "two numbers"),
        ("x=0:1:5", "two numbers"),
        ("x=a:b", "two numbers"),
        ("x=0:", "two numbers"),
        ({"x": 1}, "two numbers"),
        ({"x": (0, float("inf"))}, "two numbers"),
        ("0:1", "NAME=LOW:HIGH"),
        ("x=0:1, z=0:1", "semicolons"),
        ("x=0:1; x=0:2", "twice"),
        ("flour=0:1", "text levels"),
        ("z=0:1", "does not take as numeric"),
        ("", "a region is a text"),
        (3, "a region is a text"),
    ],
)
def test_a_bad_region_is_refused(region, cause):
    with pytest.raises(td.InputError, match=cause):
        candidates("x=0,1,2; z=0,1,2; flour=rye,oat", "x + C(z) + flour", [], region=region)


# Other causes and readings


def test_a_component_is_no_nuisance():
    with pytest.raises(td.InputError, match=r"A cannot be a nuisance.*component"):
        as_estimand(candidates("mixture3", "scheffe2", []), "A")


def test_powers_of_a_root_have_exact_logarithms():
    assert candidates("d=1,sqrt(10),10", "log(d)", []).array[:, 1].tolist() == [0, 1, 2]
    assert candidates("d=2,2*sqrt(3),6", "log(d)", []).array[:, 1].tolist() == [0, 1, 2]
    X = td.model_matrix({"d": np.geomspace(1, 100, 5)}, "log(d)")
    assert X.array[:, 1].tolist() == [0, 1, 2, 3, 4]
    with pytest.raises(td.InputError, match="not powers of one number"):
        figures(candidates("d=1,sqrt(2),3", "log(d)", []))


def test_the_index_of_a_frame_labels_its_runs():
    frame = pd.DataFrame({"x": [0, 1, 0, 1], "z": [0, 0, 1, 1]})
    assert td.model_matrix(frame).labels is None
    assert td.model_matrix(pd.concat([frame, frame])).labels is None
    assert td.model_matrix(frame.iloc[::-1]).labels == (3, 2, 1, 0)
    assert td.model_matrix(frame.set_axis(list("pqrs"))).take([2, 0]).labels == ("r", "p")


def test_units_must_agree_with_the_plan_and_the_region():
    plan = saved(Plan("linear", td.read_design("x=0 min,5 min,10 min; flour=rye,oat")))
    table = planned(plan, x=["0 min", "10 min", "0 min", "10 min"])
    assert td.model_matrix(table, region="x=2:8 min").region == "x=2:8"
    with pytest.raises(td.InputError, match="is in h, but its levels are in min"):
        td.model_matrix(table, region="x=0:1 h")
    with pytest.raises(td.InputError, match="is in h, but it was planned in min"):
        td.model_matrix(planned(plan, x=["0 h", "10 h", "0 h", "10 h"]))


def test_a_sampled_mixture_keeps_the_relative_d_of_its_search(monkeypatch):
    monkeypatch.setattr("toricdesign.selection.constraints.MOST_CANDIDATES", 60)
    s = td.search(candidates("mixture3:steps=20", "scheffe2", []), 7, lose=0)
    assert any("random sample" in remark for remark in s.remarks)
    afterwards = mixture_relative_d(as_estimand(s.design))
    assert afterwards.value == pytest.approx(s.relative_d, abs=0.01)
