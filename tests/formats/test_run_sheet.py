"""Run sheets: written, filled in, saved by a spreadsheet, and read back with no option."""

import csv
import random
import shutil
import subprocess
from fractions import Fraction
from itertools import groupby

import pytest

import toricdesign as td
from tests.support import run
from toricdesign.formats.run_sheet import check_run_sheet, write_run_sheet

pytestmark = pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")

RNG = random.Random(0)
THIRDS = [Fraction(k, 3) for k in range(4)]
CUBE = td.full_factorial(heat=[160, 180], flour=["rye", "wheat"], salt=["-", "+"])
DESIGNS = {
    "cube": CUBE,
    "mixture": td.Design([(a, b, 1 - a - b) for a in THIRDS for b in THIRDS if a + b <= 1]),
    "radicals": td.full_factorial(u=["-sqrt(2)", 0, "sqrt(2)"], v=["70/3", "8^(1/4)", 5]),
    "scattered": td.Design(
        {"tool": ["old", "new"] * 4, "feed": [round(RNG.random(), 3) for _ in range(8)]}
    ),
    "misleading names": td.full_factorial(Yield=2, Rep=2, Response=2, Notes=["=1+1", "é, è"]),
    "labels": td.Design({"ID": list("abcdefgh"), "Order": range(1, 9)}),
}
FILLINGS = {
    "not yet": lambda i: "",
    "measured": lambda i: f"{50 + 7.3 * i % 11:.2f}",
    "partly": lambda i: "" if i > 1 else "5",
    "pass or fail": lambda i: str(i % 2),
    "the same": lambda i: "1",
    "ranks": lambda i: str(i + 1),
    "with words": lambda i: ("12", "spilled", "not run")[i % 3],
}


def rows_of(path):
    with open(path, newline="", encoding="utf-8-sig") as stream:
        return list(csv.reader(stream))


def save(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows(rows)


def fill(path, filling):
    header, *rows = rows_of(path)
    save(path, [header, *([*row[:-1], filling(i)] for i, row in enumerate(rows))])


def lost_in(filling, runs):
    return [i for i in range(runs) if not filling(i)[:1].isdigit()]


@pytest.mark.parametrize("filling", FILLINGS)
@pytest.mark.parametrize("name", DESIGNS)
def test_a_filled_sheet_reads_back(tmp_path, name, filling):
    order = write_run_sheet(DESIGNS[name], tmp_path / "a.csv")
    fill(tmp_path / "a.csv", FILLINGS[filling])
    design = td.read_design(tmp_path / "a.csv")
    assert design == DESIGNS[name].take(order)
    assert list(design.lost_runs("Response")) == lost_in(FILLINGS[filling], design.runs)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_through_libreoffice(tmp_path):
    from openpyxl import load_workbook

    filling, expected = FILLINGS["with words"], {}
    for k, design in enumerate(DESIGNS.values()):
        expected[k] = design.take(write_run_sheet(design, tmp_path / f"{k}.xlsx"))
        book = load_workbook(tmp_path / f"{k}.xlsx")
        for i, row in enumerate(book.active.iter_rows(min_row=2)):
            row[-1].value = int(filling(i)) if filling(i).isdigit() else filling(i)
        book.save(tmp_path / f"{k}.xlsx")
    office = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    for suffix in ("csv", "xlsx"):
        command = [*office, "--convert-to", suffix, "--outdir", tmp_path / suffix]
        subprocess.run([*command, *tmp_path.glob("*.xlsx")], check=True, capture_output=True)
        for k, design in expected.items():
            found = td.read_design(tmp_path / suffix / f"{k}.{suffix}")
            assert found == design
            assert list(found.lost_runs("Response")) == lost_in(filling, design.runs)
            with pytest.raises(td.InputError, match="holds measurements"):
                td.write_design(design, tmp_path / suffix / f"{k}.{suffix}")


@pytest.mark.parametrize(
    ("names", "cells", "responses"),
    [
        (["gloss"], lambda i: [i % 2], ["gloss"]),
        (["taste"], lambda i: [("good", "bad")[i % 2]], ["taste"]),
        (["gloss", "wear"], lambda i: [50 + i * i / 7, i % 2], ["gloss", "wear"]),
        (["Response", "wear"], lambda i: [i % 2, i % 3], ["Response", "wear"]),
        (["Response", "who"], lambda i: [i % 2, "Ann"], ["Response"]),
        (["gloss", "Notes"], lambda i: [i % 2, "cold" * (i == 2)], ["gloss"]),
        (["gloss", "why"], lambda i: [50 + i * i / 7, "cold" * (i == 2)], ["gloss"]),
        (["Notes", "Response"], lambda i: ["cold" * (i == 2), i % 2], ["Response"]),
        (["Response", ""], lambda i: [i % 2, 0.5 if i == 0 else ""], ["Response"]),
    ],
    ids=range(9),
)
def test_people_rename_the_response_and_add_columns(tmp_path, names, cells, responses):
    order = write_run_sheet(CUBE, tmp_path / "a.csv")
    header, *rows = rows_of(tmp_path / "a.csv")
    save(
        tmp_path / "a.csv", [header[:-1] + names, *(x[:-1] + cells(i) for i, x in enumerate(rows))]
    )
    design = td.read_design(tmp_path / "a.csv")
    assert (design, list(design.responses)) == (CUBE.take(order), responses)


def test_the_layout_and_the_seed(tmp_path):
    orders = [write_run_sheet(CUBE, tmp_path / "a.csv", seed=seed) for seed in (1, 2, 1)]
    assert orders[0] == orders[2] != orders[1]
    assert sorted(orders[1]) == list(range(8))
    header, *rows = rows_of(tmp_path / "a.csv")
    assert header == ["Run (in order)", "heat", "flour", "salt", "Response"]
    assert rows == [[str(i), *map(str, x), ""] for i, x in enumerate(CUBE.take(orders[0]), 1)]
    save(tmp_path / "a.csv", [header, *rows[::-1]])
    assert td.read_design(tmp_path / "a.csv").records.labels == tuple(range(8, 0, -1))


def test_blocks_stay_together(tmp_path):
    blocks = [1, 2, 2, 1, 2, 1, 1, 2]
    orders = {write_run_sheet(CUBE, tmp_path / "a.csv", seed=s, blocks=blocks) for s in range(12)}
    assert all(len(list(groupby(blocks[i] for i in order))) == 2 for order in orders)
    assert {blocks[order[0]] for order in orders} == {1, 2}
    design = td.read_design(tmp_path / "a.csv")
    assert (design.names, list(design.bookkeeping)) == (CUBE.names, ["Block", "Run (in order)"])
    write_run_sheet(design.with_blocks("Block"), tmp_path / "b.csv")
    again = td.read_design(tmp_path / "b.csv")
    assert [factor.block for factor in again.factors] == [False, False, False, True]
    assert len(list(groupby(again.column("Block")))) == 2


@pytest.mark.parametrize("names", [["Y"], ["gloss", "wear"]])
def test_runs_that_are_done_come_first(tmp_path, names):
    columns = {"salt": ["+", "-"], "flour": ["oat", "rye"], "heat": [170, 160]}
    done = td.Design(columns | dict.fromkeys(names, (1, 2)), responses=names)
    write_run_sheet(CUBE, tmp_path / "a.xlsx", done=done)
    design = td.read_design(tmp_path / "a.xlsx")
    assert design.take([0, 1]) == done.select(CUBE.names)
    assert design.responses == dict.fromkeys(names, (1, 2, *[None] * 8))


@pytest.mark.parametrize("damage", ["", "1,2,3,4,5,6,7\n"], ids=["sound", "damaged"])
@pytest.mark.parametrize("filling", ["partly", "with words"])
def test_a_filled_sheet_is_never_replaced(tmp_path, filling, damage):
    sheet = tmp_path / "a.csv"
    write_run_sheet(CUBE, sheet)
    fill(sheet, FILLINGS[filling])
    sheet.write_text(text := sheet.read_text() + damage)
    with pytest.raises(td.InputError, match="measurements"):
        check_run_sheet(sheet)
    for command in ("design", "matrix", "circuits"):
        assert "measurements" in run(command, "2^3", "-o", sheet, status=2).stderr
    assert sheet.read_text() == text


def test_another_table_is_replaced_only_if_its_results_are_kept(tmp_path):
    text = "A,B,Yield\n0,0,5.1\n0,1,4.7\n1,0,\n1,1,9.2\n"
    for _ in range(2):
        run("design", "-", "-o", tmp_path / "a.csv", stdin=text)
    assert "Yield" in run("design", "2^2", "-o", tmp_path / "a.csv", status=2).stderr


def test_bad_arguments(tmp_path):
    for arguments, cause in (({"blocks": [1, 2]}, "2 block labels"), ({"seed": -1}, "seed")):
        with pytest.raises(td.InputError, match=cause):
            write_run_sheet(CUBE, tmp_path / "a.csv", **arguments)
    assert not list(tmp_path.iterdir())
