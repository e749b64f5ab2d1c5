"""The model that a design was meant for, from the pattern of its levels and never from names."""

import random
from itertools import product

import pytest

import toricdesign as td
from tests.support import ROOT, brute_rank, run_json
from toricdesign.model.suggestion import suggested_model

CASES = ROOT / "tests" / "data" / "cases"


def disguised(name, seed, digits=2):
    """A named design's columns in natural units, rounded, under other names and in random order."""
    rng, design = random.Random(seed), td.named_design(name)
    rows = rng.sample(design.codes().tolist(), design.runs)
    columns = {}
    for j, factor in enumerate(design.factors):
        centre, step = rng.randint(20, 300), rng.choice([2.5, 5, 10, 15])
        levels = [round(centre + step * float(x), digits) for x in factor.values]
        columns[f"setting {j}"] = [levels[row[j]] for row in rows]
    return columns


@pytest.mark.parametrize(
    ("name", "model"),
    [
        *product(["ccd2", "ccd5", "ccd3:alpha=rotatable", "ccf3", "bb3", "bb6"], ["quadratic"]),
        *product(["3^3", "3^5-1", "heat=160,170,180; time=5,10,20"], ["quadratic"]),
        *product(["2^3", "2^5-1", "2^8-2"], ["2fi"]),
        ("mixture4:steps=1; oven=hot,cool", None),
        ("mixture3:steps=2", "scheffe2"),
        ("mixture4:steps=4", "scheffe3"),
        ("mixture3:steps=3", "scheffe3"),
        ("mixture3:steps=2; oven=hot,cool", "scheffe2"),
        *product(["pb12", "pb12:fold", "2^6-2", "dsd6", "L9", "L18", "L25", "L27"], [None]),
        *product(["oa18", "oa27", "oa16:4^3", "2x3x4", "3^2", "blocks:013,mod=7"], [None]),
        *product(["ccd2:alpha=a", "2^30", "dose=10,20,40,80"], [None]),
    ],
)
def test_the_catalogue(name, model):
    assert suggested_model(td.read_design(name)) == model


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("composite", "quadratic"),
        ("enzyme", "quadratic"),
        ("blends", "scheffe2"),
        ("botched", "interaction"),
    ],
)
def test_tables(name, model):
    data = run_json("robustness", CASES / f"{name}.csv")
    assert (data["model"], data["model_source"]) == ("main", "assumed")
    assert data["suggested_model"] == model
    assert run_json("robustness", CASES / f"{name}.csv", "--model", "auto")["model"] == model


def test_a_latin_square_keeps_the_default():
    design = td.read_design(CASES / "latin6.csv")
    assert suggested_model(design) is None
    assert td.model_matrix(design, "auto").model == "main"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("name", "model"),
    [
        *product(["ccd2", "ccd3", "ccd4:center=1", "ccf2", "bb4", "3^2", "3^4-1"], ["quadratic"]),
        *product(["oa16:4^3", "oa18", "oa25:5^3", "dsd5", "2^7-3"], [None]),
        ("2^5-1", "2fi"),
    ],
)
def test_units_names_and_order_change_nothing(name, model, seed):
    assert suggested_model(td.Design(disguised(name, seed, digits=1))) == model


@pytest.mark.parametrize("name", ["ccd3", "ccf3", "bb3"])
def test_levels_that_are_numbered_from_one(name):
    assert suggested_model(td.Design(td.named_design(name).codes() + 1)) == "quadratic"


@pytest.mark.parametrize("centre_runs", [1, 6])
@pytest.mark.parametrize(
    ("name", "model"), [("2^2", "interaction"), ("2^5-1", "interaction"), ("2^7-4", "linear")]
)
def test_centre_runs(name, model, centre_runs):
    columns = disguised(name, seed=0)
    centred = {k: x + [(min(x) + max(x)) / 2] * centre_runs for k, x in columns.items()}
    assert suggested_model(td.Design(centred)) == model


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("name", "model"), [("2^3", "interaction"), ("2^5-1", "interaction"), ("2^7-4", "linear")]
)
def test_a_level_that_was_set_wrongly(name, model, seed):
    rng, columns = random.Random(seed), disguised(name, seed)
    column = rng.choice(list(columns.values()))
    column[rng.randrange(len(column))] += rng.choice([-1, 0.5, 2])
    assert suggested_model(td.Design(columns)) == model


@pytest.mark.parametrize("days", [(1, 2, 3), ("Mon", "Tue", "Wed"), (1, 1, 2), ("a", "a", "b")])
def test_a_composite_design_in_blocks(days):
    cube = [(*x, days[x[0] * x[1] * x[2] > 0]) for x in product([-1, 1], repeat=3)]
    star = [(*(a * (i == j) for i in range(3)), days[2]) for j in range(3) for a in (-1.6, 1.6)]
    design = td.Design([*cube, *star, *((0, 0, 0, day) for day in days)])
    X = td.model_matrix(design, suggested_model(design))
    assert brute_rank(X.array.tolist()) == X.parameters == 9 + len(set(days))
    assert suggested_model(design.with_blocks(["D"])) == "quadratic"


@pytest.mark.parametrize("grid", ["3^4", "x=0:10:11; y=20:30:11; z=5:6:3"])
def test_an_optimal_design_for_a_quadratic_model(grid):
    found = td.search(td.model_matrix(td.read_design(grid), "quadratic"), 20, criterion="D")
    assert suggested_model(td.Design(list(found.design))) == "quadratic"


def test_doses_in_numbered_blocks_are_no_surface():
    assert suggested_model(td.read_design("dose=0,50,100,150; b=1,2,3")) is None


def test_a_grid_that_a_constraint_cuts_to_a_mixture():
    grid = td.read_design("a=0:1:3; b=0:1:3; c=0:1:3")
    assert td.model_matrix(grid, "auto", where="a + b + c == 1").model == "scheffe2"
