"""`search` with blocks, whole plots, units, degrees of freedom and power."""

import csv
import json
from collections import Counter
from itertools import groupby, product

import numpy as np
import pytest

import toricdesign as td
from tests.support import ROOT, run, run_json

DATA = ROOT / "tests" / "data"
TARGETS = json.loads((DATA / "targets.json").read_text())["search_options"]
UNITS = ("A=-1,1; B=-1,1", "--units", DATA / "cases" / "units.csv", "--model", "weight + A*B")
SQUARE = ("3^2", "--model", "quadratic", "--replicates")
SPLIT = ("2^3", "--model", "2fi", "--block-sizes", "4x3", "--hard-to-change", "A", "--replicates")
QUICK = ("--method", "anneal", "--time-limit", 0.3)


def rows_of(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def fill(path, count):
    """Give the first runs of a sheet a response."""
    rows = rows_of(path)
    for number, row in enumerate(rows[:count]):
        row["Response"] = 10.5 + number**2 / 7
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: " ".join(target["arguments"]))
def test_each_target_is_reached(target):
    arguments = [DATA / x if x.startswith("cases/") else x for x in target["arguments"]]
    found = run_json("search", *arguments)
    assert found["value_exact"]
    if found["criterion"] == "I":
        assert found["value"] <= target["value"] + 5e-4
    else:
        assert found["value"] >= target["value"] - 5e-4
    if "max_alias" in target:
        assert found["max_alias"] <= target["max_alias"] + 1e-9
    for option in {"--pure-error", "--lack-of-fit"}.intersection(arguments):
        demanded = int(arguments[arguments.index(option) + 1])
        assert found[option[2:].replace("-", "_") + "_df"] >= demanded


def test_a_split_plot_has_the_textbook_figure_after_the_loss_of_a_plot():
    found = run_json("search", *SPLIT, "--lose-by", "block", "--variance-ratio", 2, *QUICK)
    points = np.array(list(product((-1, 1), repeat=3)))[np.array(found["selected"]) - 1]
    (a, b, c), plots = points.T, np.array(found["blocks"])
    X = np.column_stack([np.ones(12), a, b, c, a * b, a * c, b * c])

    def d_without(plot):
        kept = plots != plot
        V = np.eye(9) + 2 * np.equal.outer(plots[kept], plots[kept])
        return 100 * np.linalg.det(X[kept].T @ np.linalg.solve(V, X[kept])) ** (1 / 7) / 9

    assert Counter(plots) == {1: 3, 2: 3, 3: 3, 4: 3}
    assert len(set(zip(plots, a, strict=True))) == 4
    assert (found["lose"], found["value"]) == (1, pytest.approx(min(map(d_without, range(1, 5)))))


@pytest.mark.parametrize(
    ("options", "column"),
    [
        ((*SQUARE, "--block-sizes", "4,4,5", "--lose", 1, "--effect", 3), "block"),
        ((*SQUARE, "--block-sizes", "3x4", "--variance-ratio", 0.5, "--lose", 1), "block"),
        ((*SPLIT, "--lose-by", "block"), "block"),
        ((*UNITS, "--replicates", "--lose", 1), "animal"),
        ((*UNITS, "--replicates", "--lose", 1, "--nuisance", "weight"), "animal"),
    ],
)
def test_a_sheet_keeps_its_places_and_gives_the_figures_of_its_search(options, column, tmp_path):
    sheet = tmp_path / "sheet.csv"
    found = run_json("search", *options, *QUICK, "--run-sheet", sheet)
    cells = [row[column] for row in rows_of(sheet)]
    assert len(list(groupby(cells))) == len(set(cells)) == max(found.get("blocks", [8]))
    assert cells == sorted(cells)
    judged = run_json("robustness", sheet, "--profile")
    for ours, theirs in zip(
        found["precision_after_loss"], judged["precision_after_loss"], strict=False
    ):
        for key in ("losses", "worst_d", "worst_i", "inflation", "power"):
            assert ours[key] == pytest.approx(theirs[key])


def test_a_split_plot_is_plotted_among_other_split_plots():
    X = td.model_matrix(td.full_factorial(2, 2, 2))
    found = td.search(X, block_sizes="4x2", hard_to_change="A", lose_by="block", time_limit=0.3)
    (axes,) = td.plot_efficiency(X, 8, chosen=found, samples=20).axes
    assert axes.get_ylabel() == "worst D, 1 whole plot lost"
    assert 0 < axes.collections[0].get_offsets()[:, 1].max() < 100


def test_selected_runs_on_units_are_candidates_of_the_design():
    found = run_json("search", *UNITS, "--replicates", *QUICK)
    assert found["units"] == list(range(1, 9))
    a, b = np.array(list(product((-1, 1), repeat=2)))[np.array(found["selected"]) - 1].T
    weight = (np.array([21, 22, 24, 25, 27, 28, 30, 33]) - 27) / 6
    X = np.column_stack([np.ones(8), weight, a, b, a * b])
    assert found["value"] == pytest.approx(100 * np.linalg.det(X.T @ X) ** (1 / 5) / 8)


def test_without_replicates_each_run_goes_to_one_unit():
    days = {"day": range(1, 9)}
    found = td.search(td.full_factorial(2, 2, 2), units=days, model="day + A + B + C")
    assert sorted(found.selected) == list(range(8))
    assert np.array(list(found.design))[:, :3].T @ np.arange(1, 9) == pytest.approx([18] * 3)


def test_a_blocked_sheet_is_carried_on_through_its_plan(tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    run("search", *SPLIT, "--variance-ratio", 2, *QUICK, "--run-sheet", first)
    fill(first, 9)
    result = run("search", "--done", first, "-n", 15, "--replicates", *QUICK, "--run-sheet", second)
    before, after = rows_of(first), rows_of(second)
    assert after[:9] == before[:9]
    assert list(Counter(row["block"] for row in after).values()) == [3] * 5
    assert len({(row["block"], row["A"]) for row in after}) == 5
    assert "assuming a variance ratio of 2" in result.stdout


def test_a_sheet_of_units_is_carried_on_through_its_plan(tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    run("search", *UNITS, "--replicates", *QUICK, "--run-sheet", first)
    fill(first, 3)
    for design in ((), UNITS[:1], UNITS):
        second.unlink(missing_ok=True)
        run("search", *design, "--done", first, "--replicates", *QUICK, "--run-sheet", second)
        before, after = rows_of(first), rows_of(second)
        assert after[:3] == before[:3]
        assert [(x["animal"], x["weight"]) for x in after] == [
            (x["animal"], x["weight"]) for x in before
        ]


def test_blocks_meet_the_constraints():
    options = ("--block-sizes", "2x5", "--keep", 5, "--exclude", 1, "--where", "A + B < 4")
    found = run_json("search", *SQUARE, *options, "--survive", 1, *QUICK)
    assert 5 in found["selected"]
    assert not {1, 9} & set(found["selected"])
    assert found["breakdown"] > 1


def test_blocks_that_cannot_survive_name_the_least_n_that_can():
    options = ("--block-sizes", "2x5", "--lose-by", "block", "--survive", 1)
    assert "that does is 15" in run("search", *SQUARE, *options, status=2).stderr


def test_units_take_continuous_ranges():
    found = run_json("search", "a=0:1; b=0:1; c=0:1; d=0:1", *UNITS[1:3], *QUICK)
    assert found["units"] == list(range(1, 9))
    assert found["value"] > 70


def test_power_names_the_least_number_of_whole_blocks():
    options = ("2^3", "--block-sizes", 4, "-n", "7-17", "--replicates", "--lose", 1, *QUICK)
    found = run_json("search", *options, "--power", 0.75)
    least = {size["n"]: min(size["power"].values()) for size in found["sizes"]}
    assert list(least) == [8, 12, 16]
    assert least[8] < 0.75 < least[16]
    assert found["least_n"] == min(n for n in least if least[n] >= 0.75)
    assert run("search", *options, "--power", 0.99).stdout.startswith("No fraction found of 8 to")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("3^2 --model quadratic --block-sizes 2x5 --hard-to-change A --replicates", "3 plots"),
        ("3^2 --model quadratic --block-sizes 4x2", "need 9 runs"),
        ("2^3 --block-sizes 2x5 --hard-to-change A", "--replicates"),
        ("2^3 --block-sizes 4,4 -n 7", "the blocks hold 8 runs"),
        ("2^3 --block-sizes 3 -n 7", "make 6 or 9 runs"),
        ("2^3 --block-sizes four", "give block sizes as"),
        ("2^3 --block-sizes 2x4 --variance-ratio -1", "above 0"),
        ("2^3 --block-sizes 2x4 --hard-to-change Z", "Z"),
        ("2^3 --block-sizes 2x4 --lose-by block --lose 2", "too few to lose 2"),
        ("2^3 --block-sizes 2x4 --criterion robustness", "takes no account of blocks"),
        ("2^3 --block-sizes 2x4 --pareto -n 8", "does not go with --pareto"),
        ("2^3 -n 8 --hard-to-change A", "--block-sizes"),
        ("2^3 -n 8 --lose-by block", "--block-sizes"),
        ("2^3 -n 8 --nuisance A", "--units"),
        ("2^3 -n 8 --at-risk new", "--done"),
        ("2^3 -n 8 --pure-error 2", "needs --replicates"),
        ("2^3 -n 8 --pure-error 3 --lack-of-fit 3 --replicates", "Add 2 runs"),
        ("2^3 -n 6-8 --power 80", "such as 0.8"),
        ("a=0:1 --model linear -n 4 --method exact", "finite list"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(options, cause):
    assert cause in run("search", *options.split(), status=2).stderr
