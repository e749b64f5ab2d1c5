"""Roles that follow from a table's structure, whatever its headings say."""

import random
import re
import shlex

import pandas as pd
import pytest

import toricdesign as td
from tests.design.tables.families import FAMILIES, table_of
from tests.formats.support import read, refusal, told
from tests.support import CASES, run, run_json
from toricdesign.design.notes import OtherReading
from toricdesign.design.tables.column import Column
from toricdesign.design.tables.decisions import Role
from toricdesign.design.tables.layout import layout_factors
from toricdesign.design.tables.readings import other_readings
from toricdesign.design.tables.request import ColumnRequest
from toricdesign.design.tables.roles import assign_roles

pytestmark = pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")


def case(name, header=None):
    """The text of a case, with other headings if they are given."""
    own, rows = (CASES / f"{name}.csv").read_text(encoding="utf-8").split("\n", 1)
    return f"{header or own}\n{rows}"


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_families_with_foreign_headings(family):
    """Counts can fall evenly by chance, so one table in ten may be missed."""
    right = 0
    for seed in range(20):
        text, factors, responses = table_of(family, seed)
        design = read(text)
        assert set(factors) <= set(design.names)
        right += (design.names, tuple(design.responses)) == (factors, responses)
    assert right >= 18


@pytest.mark.parametrize(
    ("name", "header", "factors", "responses"),
    [
        ("coarse-response", None, "Heat Gap Speed Load", "Width"),
        ("coarse-response", "Glut,Fuge,Takt,Last,Weg,Rest", "Glut Fuge Takt Last", "Weg Rest"),
        ("count-responses", None, "x1 x2", "N1 N2"),
        ("count-responses", "heat,gap,pits,cracks", "heat gap", "pits cracks"),
        ("point-number", None, "A B", "Yield"),
        ("point-number", "Punkt,heat,gap,Rep,Masse", "heat gap", "Masse"),
        ("probe-response", None, "Turns Gap Gauge", "Probe"),
        ("checks", None, "gen row col", "yield"),
        ("checks", "lajike,sato,lohko,rivi,sarake", "lajike lohko rivi sarake", "sato"),
        ("field-split-plot", None, "row col Water Variety", "Yield"),
    ],
)  # fmt: skip
def test_cases(name, header, factors, responses):
    design = read(case(name, header))
    assert list(design.names) == factors.split()
    assert list(design.responses) == responses.split()


def test_a_response_named_like_a_label_marks_its_lost_run():
    assert read(case("probe-response")).lost_runs("Probe") == {2: "empty"}


def test_named_checks_among_numbered_entries_are_levels():
    (entries, *_) = read(case("checks", "lajike,yield,block,row,col")).factors
    assert (entries.name, len(entries.levels)) == ("lajike", 14)


@pytest.mark.parametrize("header", [None, "toisto,rivi,sarake,lajike,sato"])
def test_rows_and_columns_are_nested_in_replicates(header):
    result = td.lost(td.model_matrix(read(case("rows-in-reps", header))))
    assert (result.estimable, result.rank, result.parameters) == (False, 16, 18)


def test_rows_and_columns_may_be_crossed_instead():
    ((reading, crossed),) = other_readings(read(case("rows-in-reps")))
    assert reading.option == "--factors rep,row,col,gen"
    assert td.lost(td.model_matrix(crossed)).estimable


def test_a_latin_square_is_not_nested():
    rng = random.Random(0)
    rows, columns = rng.sample(range(7), 7), rng.sample(range(7), 7)
    runs = (f"{i + 1},{j + 1},t{(rows[i] + columns[j]) % 7}\n" for i in range(7) for j in range(7))
    assert td.model_matrix(read("rivi,sarake,laji\n" + "".join(runs))).parameters == 19


def test_blocks_within_replicates_under_foreign_headings():
    design = read(case("nested-blocks", "toisto,lohko,lajike,sato"))
    assert td.model_matrix(design).parameters == 9


PASS_MARKS = td.named_design("bb3").to_pandas().assign(ok=[1] * 11 + [0] * 4).to_csv(index=False)


@pytest.mark.parametrize(
    "text",
    [case("coarse-response"), case("count-responses"), case("rows-in-reps"), PASS_MARKS],
    ids=range(4),
)
def test_the_option_of_another_reading_gives_that_reading(text):
    readings = other_readings(read(text))
    assert readings
    for reading, design in readings:
        found = run_json("design", "-", *shlex.split(reading.option), stdin=text)
        assert found["factors"] == list(design.names)
        assert design.factors != read(text).factors


@pytest.mark.parametrize("options", [{"responses": ["Width"]}, {"model": "Heat + Gap"}])
def test_what_the_user_says_leaves_no_doubt(options):
    design = read(case("coarse-response"), **options)
    assert not any(isinstance(note, OtherReading) for note in design.notes)


@pytest.mark.parametrize(
    ("name", "header", "layout"),
    [
        ("field-split-plot", None, "row col"),
        ("field-split-plot", "rep,rivi,sarake,mainplot,Vesi,Lajike,Yield", "rivi sarake"),
        ("checks", None, "row col"),
        ("botched", None, ""),
    ],
)
def test_only_coordinates_are_layout(name, header, layout):
    assert layout_factors(read(case(name, header))) == layout.split()


@pytest.mark.parametrize(("name", "treatment"), [("field-split-plot", "Water"), ("checks", "gen")])
def test_the_first_remedy_keeps_the_treatment_and_works(name, treatment):
    file = CASES / f"{name}.csv"
    option = re.search(
        r"use (--(?:factors|model) (?:'[^']*'|\"[^\"]*\"|\S*\w))", run("lost", file).stdout
    )[1]
    assert treatment in option
    assert run_json("lost", file, *shlex.split(option))["estimable"]


def test_two_factors_of_one_name_get_a_remedy_that_works():
    message = run("design", CASES / "same-name.csv", status=2).stderr
    option = re.search(r"--factors \S+", message)[0].split()
    found = run_json("design", CASES / "same-name.csv", *option)
    assert found["factors"] == ["Depth", "Depth_2", "Gas"]


def test_a_no_break_space_in_a_heading_is_a_space():
    assert read(case("nbsp"), factors=["oil %", "heat"]).names == ("oil %", "heat")


def test_plots_that_are_numbered_in_each_block_are_no_factor():
    runs = zip("111222333", "123123123", "abccabbac", strict=True)
    design = read("block,plot,laji\n" + "".join(",".join(run) + "\n" for run in runs))
    assert design.names == ("block", "laji")


@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("StdOrder,RunOrder", "RunOrder"),
        ("RunOrder,StdOrder", "RunOrder"),
        ("Std,Run", "Run"),
        ("Run,Order", "Run"),
        ("Sample,Std", "Sample"),
        ("Järj,Ajo", "Ajo"),
        (",Essai", "Essai"),
        ("Std,Date", "Std"),
    ],
)
def test_the_column_that_labels_the_runs(header, label):
    first, second = (3, 1, 4, 2), (2, 4, 1, 3)
    rows = (
        f"{a},{b},{i // 2},{i % 2}\n" for i, (a, b) in enumerate(zip(first, second, strict=True))
    )
    records = read(f"{header},heat,gap\n" + "".join(rows)).records
    assert records.label_name == label
    assert records.labels == (first if header.startswith(label) else second)


def test_numbers_that_repeat_label_no_runs():
    assert read(case("point-number")).records.labels is None


def test_a_frame_is_read_by_its_structure_too():
    frame = pd.read_csv(CASES / "count-responses.csv")
    assert td.Design(frame).names == ("x1", "x2")
    assert "If N1" in told(td.Design(frame))


@pytest.mark.parametrize("name", ["3^3", "4x5", "bb4", "ccd3", "L18", "dsd6", "mixture4:steps=2"])
@pytest.mark.parametrize("removed", range(4))
def test_no_factor_is_dropped_when_rows_are_removed(name, removed):
    frame = td.named_design(name).to_pandas().rename(columns=lambda name: name * 2)
    frame = frame.sample(len(frame) - removed, random_state=removed)
    assert td.Design(frame).names == tuple(frame)


def test_a_plan_names_the_factors_whatever_the_cells_are():
    cells = {"heat": "1122", "y": "1213", "cracks": "0101", "who": "abab"}
    columns = [Column(name, list(own)) for name, own in cells.items()]
    roles, _ = assign_roles(columns, ColumnRequest(planned=["heat", "y"]))
    assert list(roles.values()) == [Role.FACTOR, Role.FACTOR, Role.RESPONSE, Role.UNUSED]


def test_a_covariate_before_the_factors_is_asked_about():
    rng = random.Random(0)
    rows = (f"{rng.gauss(9, 2):.2f},{i % 2},{i % 3},{rng.gauss(50, 8):.2f}\n" for i in range(18))
    assert "cannot tell whether column 'ikä'" in refusal("ikä,ovi,uuni,sato\n" + "".join(rows))
