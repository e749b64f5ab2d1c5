"""Inline factors, simplex lattices and definitive screening designs."""

from fractions import Fraction
from itertools import combinations, product
from math import comb

import numpy as np
import pytest

import toricdesign as td
from tests.support import run, run_json
from toricdesign.design.unlisted import grid_rows
from toricdesign.model.exploring import can_list, neighbours, sample_rows


def test_inline_factors():
    text = 'oil temp = 180, 160; flour=rye,"spelt, white"; time=0.1:0.4:4; ratio=1:2,1:3;'
    design = td.read_design(text)
    assert design.names == ("oil temp", "flour", "time", "ratio")
    levels = [180, 160], ["rye", "spelt, white"], [0.1, 0.2, 0.3, 0.4], ["1:2", "1:3"]
    assert list(design) == list(product(*levels))
    assert td.model_matrix(design, "time + flour").parameters == 3


def test_a_range_is_exact():
    counted = run_json("robustness", "x=100:200:4; z=0:1:4", "--model", "quadratic")
    assert Fraction(counted["saturated"], counted["subsets"]) == Fraction(1733, 2002)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a=1,2 b=3,4", "with ; between factors"),
        ("a=1,2; b", "cannot read the factor 'b'"),
        ("a=0:1:0.1", "first:last:number of levels"),
        ("a=1:1:3", "same level"),
        ("a=3", "only the level '3'"),
        ("a=1,,2", "empty level"),
        ("a=1,1.0", "a level twice"),
        ("a=1,2; a=3,4", "two factors are named"),
        ("a=0:1:1e9", "levels between them"),
        ("a=[1,2", "not closed"),
        ("a=[]", "empty level"),
        ("a=0:1:0.1", "write a=0:1:11"),
        ("a=1 s:2 min:3", "cannot read the range"),
        ("n=12.csv", "n=12.csv"),
        ("mixture1", "2 to 100 components"),
        ("mixture3:steps=0", "steps must be"),
        ("mixture3:names=a+b", "3 names"),
        ("mixture3:total=-1", "positive"),
        ("dsd2", "3 to 200 factors"),
    ],
)
def test_faults_are_named(text, cause):
    assert cause in run("design", text, status=2).stderr


@pytest.mark.parametrize(("components", "steps"), [(2, 1), (3, 6), (5, 4)])
def test_a_lattice_has_every_blend_in_order(components, steps):
    design = td.named_design(f"mixture{components}:steps={steps},total={steps}; oven=hot,cool")
    blends = [x for x in product(range(steps + 1), repeat=components) if sum(x) == steps]
    assert list(design) == [(*x, oven) for x in blends for oven in ("hot", "cool")]


def test_components_can_be_named_and_follow_the_process_factors():
    design = td.named_design("oven=1,2; mixture2:names=oil+wax")
    assert (design.names, design.runs) == (("oil", "wax", "oven"), 8)


@pytest.mark.parametrize("name", ["mixture6:steps=60; z=0:1:5", "mixture16:steps=120"])
def test_a_lattice_too_large_to_build(name):
    design = td.named_design(name)
    X = td.model_matrix(design, "scheffe1", where="A >= 0.1")
    assert not can_list(X)
    rows = sample_rows(X, 40, np.random.default_rng(0))
    assert grid_rows(design, design.codes(rows)) == rows
    moves = neighbours(X, rows[:1])[0]
    q = sum(name.isupper() for name in design.names)
    assert design.runs % comb(len(design.factors[0].levels) + q - 2, q - 1) == 0
    for run_ in X.take(rows + moves).design:
        blend = [Fraction(str(x)) for x in run_[:q]]
        assert sum(blend) == 1
        assert blend[0] >= Fraction(1, 10)
    changed = (design.codes(moves) != design.codes(rows[:1]))[:, :q].sum(axis=1)
    assert set(changed) - {0} == {2}


@pytest.mark.parametrize(
    ("factors", "runs"), [(4, 9), (5, 13), (6, 13), (7, 17), (10, 21), (15, 33), (21, 49), (40, 81)]
)
def test_definitive_screening_designs(factors, runs):
    D = np.array(list(td.named_design(f"dsd{factors}")))
    assert D.shape == (runs, factors)
    assert np.array_equal(D.T @ D, (runs - 3) * np.eye(factors))
    second_order = np.array([D[:, i] * D[:, j] for i, j in combinations(range(factors), 2)])
    assert not (second_order @ D).any()
    assert np.linalg.matrix_rank(np.column_stack([np.ones(runs), D, D * D])) == 2 * factors + 1


def test_fake_factors_and_centre_runs():
    assert td.named_design("dsd6:fake=2,center=3").runs == 19


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        *[(x, (20, 50, 80)) for x in ("[20,50,80]", "(20, 50, 80)", "{20,50,80}", "c(20,50,80)")],
        *[(x, (20, 50, 80)) for x in ("[20 50 80]", "[20, 50, 80,]", "[20:80:3]")],
        ("['rye', 'spelt, white']", ("rye", "spelt, white")),
        ('c("rye", "a)")', ("rye", "a)")),
        ("[10 min, 20 min]", ("10 min", "20 min")),
        ("[1,sqrt(2)]", (1, "sqrt(2)")),
        ("(1),a,b,(ab)", ("(1)", "a", "b", "(ab)")),
        ('"(0,1]","(1,2]"', ("(0,1]", "(1,2]")),
        ("20,50,80°C", ("20°C", "50°C", "80°C")),
        ("10 min:30 min:3", ("10 min", "20 min", "30 min")),
        ("0:10%:3", ("0%", "5%", "10%")),
    ],
)
def test_lists_as_people_type_them(text, levels):
    assert td.named_design(f"x={text}").factors[0].levels == levels


def test_a_comma_may_follow_a_list_in_brackets():
    assert td.named_design("temp=[20,50], time=[1,2]").names == ("temp", "time")


@pytest.mark.parametrize("text", ["temp=20:80:10", "temp=20:10:80", "mixture2; temp=20:80:10"])
def test_a_range_that_may_have_meant_a_step_gets_a_note(text):
    assert "For steps of 10 from 20 to 80, write temp=20:80:7" in run("design", text).stderr


@pytest.mark.parametrize("text", ["x=150:190:5", "x=0:1:5", "x=-1:1:3", "x=0:10:11", "x=20:30:4"])
def test_other_ranges_get_none(text):
    assert not td.named_design(text).notes
