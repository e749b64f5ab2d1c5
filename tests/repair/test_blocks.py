"""Judging and repairing experiments in blocks, in whole plots, and on units."""

import csv
import random
from itertools import product

import numpy as np
import pytest
from scipy import stats

import toricdesign as td
from tests.support import CASES, run, run_json

PLOTS = CASES / "whole-plots.csv"
SPLIT = ("lost", PLOTS, "--random", "WholePlot", "--model", "linear")
FIGURES = ("runs", "d", "a", "i", "power", "pure_error_df", "lack_of_fit_df")


def figures(stage):
    return {key: stage[key] for key in FIGURES}


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def fill(path, failed=lambda row: False):
    """Enter a result in each empty cell of a run sheet, but for the runs that failed."""
    rows = rows_of(path)
    for i, row in enumerate(rows):
        if not row["Response"] and not failed(row):
            row["Response"] = 10.5 + i * 7 % 11 / 3
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path


def textbook_information(X, blocks, ratio):
    """XᵗV⁻¹X for random blocks, or with no ratio, that of X less its block means."""
    Z = (np.array(blocks)[:, None] == np.unique(blocks)).astype(float)
    if ratio is None:
        return X[:, 1:].T @ (np.eye(len(X)) - Z @ np.linalg.pinv(Z)) @ X[:, 1:]
    return X.T @ np.linalg.solve(np.eye(len(X)) + ratio * Z @ Z.T, X)


@pytest.fixture
def days(tmp_path):
    """A 2³ in two days of four runs, with A:B:C confounded."""
    path = tmp_path / "days.csv"
    runs = sorted(product((-1, 1), repeat=3), key=np.prod)
    lines = [f"{1 + i // 4},{a},{b},{c}" for i, (a, b, c) in enumerate(runs)]
    path.write_text("\n".join(["Day,A,B,C", *lines]))
    return "lost", path, "--nuisance", "Day", "--model", "interaction"


def test_a_rise_in_d_per_run_is_explained():
    found = run_json(*SPLIT, "--drop", 1)
    assert (round(found["before"]["d"], 2), round(found["after"]["d"], 2)) == (44.72, 45.29)
    assert found["after"]["i"] > found["before"]["i"]
    assert (found["random"], found["variance_ratio"]) == ("WholePlot", 1)
    assert "No estimate has become more precise" in run(*SPLIT, "--drop", 1).stdout


def test_whole_plots_that_are_not_declared_get_a_warning():
    request = "lost", PLOTS, "--drop", 1
    assert "--random WholePlot" in " ".join(run_json(*request)["warnings"])
    assert "--random WholePlot" in run(*request).output
    assert "warnings" not in run_json(*SPLIT, "--drop", 1)


def test_power_after_the_loss_of_a_whole_plot():
    found = run_json(*SPLIT, "--drop", "5-8", "--effect", 3, "--alpha", 0.1)
    assert (found["lost_blocks"], found["effect"], found["alpha"]) == ([2], 3, 0.1)
    # A plot's mean has variance 1 + 1/4. Two plots are compared with one, on one degree of freedom.
    expected = stats.ncf.sf(stats.f.isf(0.1, 1, 1), 1, 1, 3**2 / (1.25 * (1 / 2 + 1)))
    assert found["after"]["power"]["oven"] == pytest.approx(expected)
    assert "every run of WholePlot 2" in run(*SPLIT, "--drop", "5-8").stdout


def test_a_new_fixed_block_costs_a_run(days):
    found = run_json(*days, "--drop", 1)
    assert found["repair"] == [1]
    (block,) = found["new_blocks"]["runs"]
    assert len(block) == 2 and 1 in block
    words = run(*days, "--drop", 1).stdout
    assert "redo 2 runs in a new block" in words
    assert "run 1, if the old blocks can still take runs" in words
    assert "at least 2 more runs" in (
        run(*days, "--drop", 1, "--candidates", "2^3", "--add", 1, status=2).stderr
    )


@pytest.mark.parametrize("ratio", [None, 2])
@pytest.mark.parametrize("seed", range(20))
def test_new_blocks_repair_the_model_with_the_textbook_precision(seed, ratio):
    rng = random.Random(seed)
    blocks = [i // 4 for i in range(12)]
    whole = rng.sample((-1, 1, 1), 3)
    a = [whole[b] if ratio and seed % 2 else rng.choice((-1, 1)) for b in blocks]
    b, c = (rng.sample([-1, 0, 1] * 4, 12) for _ in "bc")
    X = np.column_stack([np.ones(12), a, b, c, np.multiply(b, c)])
    lost = rng.sample(range(12), rng.randint(7, 12))
    matrix = td.model_matrix({"day": blocks, "a": a, "b": b, "c": c}, "a + b + c + b:c")
    options = {"nuisance": "day"} if ratio is None else {"random": "day", "variance_ratio": ratio}
    found = td.lost(matrix, lost, **options)
    if not found.to_redo:
        assert found.new_blocks is None
        return
    new, kept = found.new_blocks, sorted(set(range(12)) - set(lost))
    places = [blocks[i] for i in kept] + [3 + k for k, own in enumerate(new.runs) for _ in own]
    C = textbook_information(X[[*kept, *new.rows]], places, ratio)
    assert np.linalg.matrix_rank(C) == len(C)
    assert new.precision.d == pytest.approx(100 * np.linalg.det(C) ** (1 / len(C)) / len(places))
    assert max(new.sizes) <= 4
    if ratio and seed % 2:
        assert all(len({a[run] for run in own}) == 1 for own in new.runs)


@pytest.mark.parametrize("model", ["interaction", "Day + A*B + A*C + B*C"])
def test_the_sheet_of_a_new_fixed_block_reads_back_as_promised(days, tmp_path, model):
    sheet = tmp_path / "redo.csv"
    promised = run_json(*days, "--model", model, "--drop", 1, "-o", sheet)
    rows = rows_of(sheet)
    assert [row["Day"] for row in rows] == list("1111222233")
    assert rows[0]["Response"] == "missing"
    read = run("lost", fill(sheet))
    assert "plan does not have" not in read.output
    found = run_json("lost", sheet)
    assert (found["estimable"], found["lost"], found["nuisance"]) == (True, [1], ["Day"])
    assert figures(found["after"]) == figures(promised["new_blocks"]["precision"])


def test_new_runs_in_a_fixed_block_take_the_place_of_a_lost_one(days, tmp_path):
    sheet = tmp_path / "add.csv"
    promised = run_json(*days, "--drop", "1-4", "--candidates", "2^3", "-o", sheet)
    assert promised["add_block_sizes"] == [4]
    assert promised["added"]["d"] == promised["before"]["d"]
    assert figures(run_json("lost", fill(sheet))["after"]) == figures(promised["added"])


@pytest.mark.parametrize("more", [(), ("--add", 6)], ids=["redo", "add"])
def test_a_split_plot_from_its_search_through_lost_plots_to_its_repair(tmp_path, more):
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    search = "search", "oven=160,200; x=-1,1; z=-1,1", "--model", "interaction", "--replicates"
    plots = "--block-sizes", "4x3", "--hard-to-change", "oven", "--variance-ratio", 2
    tests = "--effect", 3, "--alpha", 0.1
    searched = run_json(*search, *plots, *tests, "--lose", 0, "--run-sheet", first)
    hot = list(dict.fromkeys(int(row["block"]) for row in rows_of(first) if row["oven"] == "200"))
    fill(first, lambda row: row["oven"] == "200")

    promised = run_json("lost", first, *more, "-o", second)
    assert promised["before"]["d"] == searched["d_efficiency"]
    assert promised["before"]["power"] == searched["precision_after_loss"][0]["power"]
    assert (promised["estimable"], promised["lost_blocks"]) == (False, hot)

    new = rows_of(second)[12:]
    settings = {(row["block"], row["oven"]) for row in new}
    assert sorted(block for block, _ in settings) == (["5", "6"] if more else ["5"])
    found = run_json("lost", fill(second))
    assert (found["estimable"], found["lost_blocks"]) == (True, hot)
    expected = promised["added"] if more else promised["new_blocks"]["precision"]
    assert figures(found["after"]) == figures(expected)


def test_a_run_is_redone_on_a_new_unit(tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    search = "search", "A=-1,1; B=-1,1", "--units", CASES / "units.csv", "--replicates"
    run(*search, "--model", "weight + A*B", "--lose", 0, "--run-sheet", first)
    fill(first, lambda row: row["A"] == row["B"] == "1")
    assert "needs a new one" in run("lost", first).stdout
    promised = run_json("lost", first, "-o", second)
    rows = rows_of(second)
    assert [row["animal"] for row in rows] == [f"u{i}" for i in range(1, 10)]
    assert rows[-1]["weight"] == rows[promised["repair"][0] - 1]["weight"]
    assert figures(run_json("lost", fill(second))["after"]) == figures(promised["repaired"])


def test_new_runs_are_refused_where_no_search_can_place_them():
    rows, columns = zip(*product(range(3), repeat=2), strict=True)
    square = {"row": rows, "column": columns, "A": np.add(rows, columns) % 3}
    with pytest.raises(td.InputError, match="crossed blocks"):
        td.lost(td.Design(square), [0], nuisance=["row", "column"], candidates={"A": [0, 1, 2]})


def test_the_report_says_which_errors_it_assumed_and_gives_the_power(tmp_path):
    page = tmp_path / "report.html"
    found = run_json("report", *SPLIT[1:], "--variance-ratio", 2, "--effect", 3, "-o", page)
    judged = run_json(*SPLIT, "--variance-ratio", 2, "--effect", 3, "--drop", 1)["before"]
    assert found["d_efficiency"] == judged["d"]
    assert found["precision_after_loss"][0]["power"] == judged["power"]
    assert "share a random effect, whose variance is 2 times" in found["verdict"]
    assert "D-efficiency goes from" not in found["verdict"]
    assert "Power to detect an effect of 3σ" in page.read_text("utf-8")
    assert "--random WholePlot" in run_json("report", PLOTS, "-o", page)["verdict"]
    assert "assumed independent" in page.read_text("utf-8")
