"""Sloane's arrays and OApackage's files."""

import numpy as np
import pytest

import toricdesign as td
from tests.formats.support import read, refusal, told

ARRAY = td.named_design("L9")
LINES = ["".join(map(str, run)) for run in ARRAY]
PACKED = "\n".join(LINES) + "\n"
SPACED = "\n".join(map(" ".join, LINES)) + "\n"
TRAILERS = [
    "",
    "The tetracode, of length 4 over GF(3).\n",
    "\n9 runs, 4 factors\nSee p. 12 of\n1999\n",
    "OA(9,4,3,2)\n",
    "from GF 3 squared\n",
]


@pytest.mark.parametrize("trailer", TRAILERS)
@pytest.mark.parametrize("body", [PACKED, SPACED, "An array of strength 2\n\n" + PACKED])
def test_packed_or_spaced_with_prose(body, trailer):
    design = read(body + trailer, "oa.9.4.3.2.txt")
    assert design == ARRAY
    assert td.model_matrix(design, "A + B").parameters == 5  # Symbols are categorical.
    assert ("prose" in told(design)) == bool(trailer or body.startswith("An"))


def test_signs_symbols_from_one_and_groups():
    assert list(read("+++\n+--\n-+-\n--+\n", "a.txt"))[1] == ("+", "-", "-")
    assert list(read("111\n122\n212\n221\n", "a.txt"))[1] == (1, 2, 2)
    assert read("".join(f"{line[:3]} {line[3]}\n" for line in LINES), "a.txt") == ARRAY


def test_numbers_are_not_taken_for_packed_digits():
    assert list(read("125\n250\n375\n", "a.txt")) == [(125,), (250,), (375,)]
    assert "--read-as packed" in told(read("125\n250\n375\n", "a.txt"))
    assert list(read("125\n250\n375\n", "a.txt", read_as="packed"))[1] == (2, 5, 0)
    assert read("10\n11\n20\n21\n", "a.txt", read_as="table").names == ("A",)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PACKED + "012\n", "ragged: line 10"),
        (PACKED + "01x2\n", "line 10"),
        (PACKED + "Another:\n0120\n", "line 11"),
        (SPACED + "0 1 2\n", "ragged: line 10"),
        (SPACED + "Another one:\n0 1 2 0\n", "line 10"),
    ],
)
def test_a_damaged_run_is_never_skipped_as_prose(text, cause):
    assert cause in refusal(text, "a.txt")


def test_the_name_shows_a_file_that_is_cut_short():
    assert "announces 9 runs" in refusal("\n".join(LINES[:8]), "oa.9.4.3.2.txt")


@pytest.mark.parametrize("gap", ["", " ", " & "])
def test_one_factor_a_line(gap):
    text = "\n".join(gap.join(column) for column in zip(*LINES, strict=True))
    assert "--transpose" in refusal(text, "a.txt")
    assert read(text, "a.txt", transpose=True) == ARRAY


TEXT_OA = "2 4 2\n# two arrays\n1\n0 0\n0 1\n1 0\n1 1\n2\n0 0\n0 0\n1 1\n1 1\n-1\n"


def test_text_oa():
    assert list(read(TEXT_OA, "a.oa", array=1)) == [(0, 0), (0, 0), (1, 1), (1, 1)]
    unnamed = TEXT_OA.replace("# two arrays\n", "")
    assert read(unnamed, "a.txt", array=0) == td.full_factorial(2, 2)
    assert "2 arrays. Choose one with --array" in refusal(TEXT_OA, "a.oa")
    assert "no such array" in refusal(TEXT_OA, "a.oa", array=2)
    assert "cut short" in refusal(TEXT_OA[:-8], "a.oa", array=0)
    assert "line 5" in refusal(TEXT_OA.replace("0 1\n", "0 x\n"), "a.oa", array=0)


@pytest.mark.parametrize("mode", ["ATEXT", "ABINARY", "ABINARY_DIFF", "ABINARY_DIFFZERO"])
def test_files_written_by_oapackage(tmp_path, mode):
    oapackage = pytest.importorskip("oapackage")
    rng = np.random.default_rng(0)
    arrays = [rng.integers(0, 3 if mode == "ABINARY" else 2, (40, 5)) for _ in range(3)]
    for array in arrays:
        array[:, 0] = np.arange(40) >= 20
    path = tmp_path / "a.oa"
    links = oapackage.arraylist_t([oapackage.array_link(array) for array in arrays])
    oapackage.writearrayfile(str(path), links, getattr(oapackage, mode))
    assert np.array_equal(list(td.read_design(path, array=2)), arrays[2])
    assert "3 arrays" in refusal(path.read_bytes(), "a.oa")
    assert "cut short" in refusal(path.read_bytes()[:-25], "a.oa", array=2)


def test_a_binary_header_that_lies_is_refused_before_oapackage_sees_it():
    header = np.array([65, 8, 1_000_000, 2000, 1, 1001, 0, 0], "<i4").tobytes()
    assert "damaged" in refusal(header, "a.oa")
    assert "damaged" in refusal(header[:12], "a.oa")
