"""Run sheets with blocks, whole plots and units."""

import csv
import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

import pytest

import toricdesign as td
from toricdesign.design.design import Plan
from toricdesign.design.records import Records
from toricdesign.formats.plan_data import plan_data, plan_from

GRID = td.read_design("oven=160,200; flour=rye,wheat; time=20,30")
SPLIT = Plan(
    "linear",
    GRID,
    criterion="D",
    lose=1,
    seed=0,
    block_column="block",
    variance_ratio=Fraction(1, 3),
    hard_to_change=("oven",),
    lose_by="block",
    at_risk="new",
    pure_error=1,
    lack_of_fit=2,
    effect=1.5,
    alpha=0.1,
)


def placed(plan, **columns):
    return GRID.take(range(8)).with_records(Records(bookkeeping=columns)).with_plan(plan)


PLOTS = placed(SPLIT, block=(1, 1, 2, 2, 3, 3, 4, 4))


def cells(design, name):
    return list(map(str, design.column(name)))


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_plots_stay_together_and_read_back_with_their_plan(tmp_path, name):
    orders = {td.write_run_sheet(PLOTS, tmp_path / name, seed=seed) for seed in range(8)}
    assert all(len(list(groupby(run // 2 for run in order))) == 4 for order in orders)
    assert len({order[0] // 2 for order in orders}) > 2
    assert {order[0] % 2 for order in orders} == {0, 1}
    order = td.write_run_sheet(PLOTS, tmp_path / name)
    again = td.read_design(tmp_path / name)
    assert (again, again.plan) == (PLOTS.take(order), SPLIT)
    assert cells(again, "block") == cells(PLOTS.take(order), "block")
    assert "--blocks" not in " ".join(again.notes)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_plots_read_back_after_libreoffice(tmp_path):
    written = PLOTS.take(td.write_run_sheet(PLOTS, tmp_path / "a.xlsx"))
    office = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    command = [*office, "--convert-to", "ods", "--outdir", tmp_path / "saved", tmp_path / "a.xlsx"]
    subprocess.run(command, check=True, capture_output=True)
    again = td.read_design(tmp_path / "saved" / "a.ods")
    assert (again, cells(again, "block"), again.plan) == (written, cells(written, "block"), SPLIT)


def test_a_written_design_keeps_its_plots(tmp_path):
    td.write_design(PLOTS, tmp_path / "a.csv")
    again = td.read_design(tmp_path / "a.csv")
    assert (cells(again, "block"), again.plan) == (cells(PLOTS, "block"), SPLIT)


def test_the_plots_of_a_sheet_are_judged_with_no_option(tmp_path):
    td.write_run_sheet(PLOTS, tmp_path / "a.csv")
    planned = td.loss_profile(td.read_design(tmp_path / "a.csv"), lose=1)
    X = td.model_matrix(td.read_design(tmp_path / "a.csv", plan="none"), "linear")
    stated = td.loss_profile(X, lose=1, random="block", variance_ratio="1/3")
    first_rows = [x.to_dict()["precision_after_loss"][0] for x in (planned, stated)]
    assert first_rows[0]["worst_d"] == first_rows[1]["worst_d"] < 100


@pytest.mark.parametrize("names", [tuple("hgfedcba"), tuple(range(8, 0, -1))])
def test_units_keep_their_names_and_their_order(tmp_path, names):
    plan = Plan("linear", GRID, seed=0, unit_column="animal", covariates=("time",))
    for _ in range(2):  # A blank sheet may be replaced.
        order = td.write_run_sheet(placed(plan, animal=names), tmp_path / "a.csv")
    again = td.read_design(tmp_path / "a.csv")
    assert (order, again.names, again.plan) == (tuple(range(8)), GRID.names, plan)
    assert cells(again, "animal") == list(map(str, names))


def test_a_new_block_follows_those_that_are_done(tmp_path):
    td.write_run_sheet(PLOTS.take([6, 7]), tmp_path / "a.csv", done=PLOTS.take(range(6)))
    assert cells(td.read_design(tmp_path / "a.csv"), "block") == list("11223344")


def test_the_blocks_of_a_randomisation_are_in_the_plan(tmp_path):
    td.write_run_sheet(GRID, tmp_path / "a.csv", blocks=[1, 2, 2, 1, 2, 1, 1, 2])
    plan = td.read_design(tmp_path / "a.csv").plan
    assert (plan.block_column, plan.variance_ratio) == ("Block", None)


def test_a_sheet_that_has_lost_its_block_column_says_so(tmp_path):
    td.write_run_sheet(PLOTS, path := tmp_path / "a.csv")
    rows = list(csv.reader(path.read_text("utf-8-sig").splitlines()))
    path.write_text("".join(",".join(row[1:]) + "\n" for row in rows))
    with pytest.warns(td.DesignWarning, match="no blocks are used"):
        assert td.read_design(path).plan.variance_ratio is None


@pytest.mark.parametrize("ratio", [Fraction(0), Fraction(2), Fraction(1, 10), Fraction(2, 7)])
def test_a_variance_ratio_is_kept_exactly(ratio):
    assert plan_from(plan_data(replace(SPLIT, variance_ratio=ratio))).variance_ratio == ratio


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("variance_ratio", -1, "variance_ratio must be"),
        ("variance_ratio", "much", "variance_ratio must be"),
        ("alpha", 1, "below 1"),
        ("effect", float("nan"), "effect must be"),
        ("at_risk", "some", "at_risk"),
        ("pure_error", -1, "pure_error"),
        ("hard_to_change", ["stove"], "unknown factor 'stove'"),
    ],
)
def test_a_wrong_entry_is_named(key, value, cause):
    with pytest.raises(td.InputError, match=cause):
        plan_from(plan_data(SPLIT) | {key: value})
