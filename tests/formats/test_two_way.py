"""Maps of plates, and other grids in which each cell is a run."""

import pytest

import toricdesign as td
from tests.formats.support import read, refusal, told
from tests.support import ROOT

CASES = ROOT / "tests" / "data" / "cases"
PLATE = (CASES / "plate.csv").read_text()
WELLS = td.Design({"Dose": [0, 1, 10, 100] * 3, "Strain": ["wt"] * 4 + ["m1"] * 4 + ["m2"] * 4})
DOSES, STRAINS = (part.splitlines() for part in PLATE.split(",,,,\n"))


@pytest.mark.parametrize(
    "text",
    [
        PLATE,
        PLATE.replace(",,,,\n", ""),
        PLATE.replace(",1,2,3,4", ",01,02,03,04"),
        PLATE.replace(",1,2,3,4", "\n,1,2,3,4"),
        PLATE.replace(",", ";"),
        f"Screen of 3 May\n\n{PLATE}\nRead at 600 nm\n",
        "\n".join(f"{left},,{right}" for left, right in zip(DOSES, STRAINS, strict=True)),
        "\n".join([*DOSES, "D,,,,", "", *STRAINS, "D,,,,"]),
    ],
)
def test_the_maps_of_a_plate_give_its_wells(text):
    assert read(text) == WELLS


def test_a_map_of_results_says_which_wells_were_lost():
    design = read(f"{PLATE}\nYield,1,2,3,4\nA,.1,.25,.31,.48\nB,.12,,.36,.41\nC,.17,.22,.39,.5\n")
    assert design == WELLS
    assert list(design.lost_runs("Yield")) == [5]


def test_a_row_of_levels_may_equal_the_headings():
    design = read(PLATE.replace("0,1,10,100", "1,2,3,4"))
    assert (design.runs, design.names) == (12, ("Dose", "Strain"))


@pytest.mark.parametrize(
    ("old", "new"), [("B,m1", ",m1"), ("B,m1", "A,m1"), ("Strain,1,2,3,4", "Strain,1,2,3,5")]
)
def test_damaged_maps_are_not_read_as_a_table(old, new):
    assert "maps of a plate, which start in line 1 and line 6" in refusal(PLATE.replace(old, new))


def test_a_well_with_no_level_is_named():
    assert "cell B, 2 (run 6), column 'Strain'" in refusal(PLATE.replace("B,m1,m1", "B,m1,"))


@pytest.mark.parametrize(
    ("text", "layout", "names", "runs"),
    [
        ("\n".join(STRAINS), "the map of a plate", ("Row", "Column", "Strain"), 12),
        (
            "heat,10,20,40\nlow,5.1,6.3,7.7\nmid,4.2,6.9,8.4\nhigh,3.6,5.5,9.8\n",
            "a two-way grid",
            ("heat", "Column"),
            9,
        ),
        (
            "heat\\tool,p,q,r\n100,5.1,6.3,7.7\n150,4.2,6.9,8.4\n200,3.6,5.5,9.8\n",
            "a two-way grid",
            ("heat", "tool"),
            9,
        ),
        (
            "Variety,1,2,3\n1,p,q,r\n2,q,r,p\n3,r,p,q\n\nYield,1,2,3\n1,5,6,9\n2,4,8,7\n3,3,5,1\n",
            "a two-way grid",
            ("Row", "Column", "Variety"),
            9,
        ),
    ],
)
def test_another_grid_is_named_and_read_on_request(text, layout, names, runs):
    message = refusal(text)
    assert layout in message
    assert "--read-as grid" in message
    design = read(text, read_as="grid")
    assert (design.names, design.runs) == (names, runs)


def test_numbered_plates_hold_more_runs():
    text = "Plate 1,1,2\nA,p,q\nB,q,p\n\nPlate 2,1,2\nA,q,p\nB,p,q\n"
    assert read(text, factors=["Plate", "Value"]).runs == 8


def test_a_table_that_may_be_a_field_map_gets_a_caution():
    text = "Row,C1,C2,C3\n1,p,q,r\n2,q,r,p\n3,r,p,q\n4,p,r,q\n"
    assert "--read-as grid" in told(read(text))
    assert read(text, read_as="grid").runs == 12


def test_numbered_factors_are_no_grid():
    design = read("Run,1,2,3\n1,-,-,+\n2,+,-,-\n3,-,+,-\n4,+,+,+\n")
    assert (design.runs, design.names) == (4, ("1", "2", "3"))


def test_a_table_with_repeated_labels_is_no_grid():
    assert "holds no grid" in refusal("A,B,C\n0,0,0\n0,1,1\n1,0,1\n", read_as="grid")


@pytest.mark.parametrize("space", ["\u00a0", "\u202f"])
def test_a_no_break_space_in_a_heading_is_a_space(space):
    text = (CASES / "nbsp.csv").read_text("utf-8").replace("\u00a0", space)
    assert read(text).names == read(text, factors=["oil %", "heat"]).names == ("oil %", "heat")
