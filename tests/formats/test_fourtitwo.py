import numpy as np
import pytest

import toricdesign as td
from tests.formats.support import read, refusal
from tests.support import random_rows
from toricdesign.formats.fourtitwo import format_matrix, parse_matrix


@pytest.mark.parametrize("seed", range(30))
def test_round_trip(seed):
    rows = random_rows(seed)
    assert parse_matrix(format_matrix(np.array(rows, object)), "x").tolist() == rows


@pytest.mark.parametrize(
    "entry", [2**63 - 1, 2**63, -(2**63), 10**18, 1 - 10**18, -(7**9000)], ids=range(6)
)
def test_entries_of_any_size(entry):
    array = parse_matrix(format_matrix(np.array([[entry, 1]], object)), "x")
    assert array.tolist() == [[entry, 1]]
    assert (array.dtype == np.int64) == (abs(entry) < 2**63)


def test_no_rows_keeps_the_columns():
    assert parse_matrix("0 7\n", "x").shape == (0, 7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" \n", "empty"),
        ("A,B\n1,2", "first line"),
        ("2 2\n1 2\n3", "cut short"),
        ("1 2\n1 2 3", "too many"),
        ("999999999999 999999999999\n1", "cut short"),
        ("2 2\n1 2\n3 1.5", "line 3: '1.5' is not an integer"),
        ("1 2\n1 2-3", "'2-3' is not"),
        ("1 2\n1 -", "'-' is not"),
        ("1 2\n1 --2", "'--2' is not"),
        ("1 2\n1 1_0", "'1_0' is not"),
        ("1 2\n1 ٣", "'٣' is not"),
        ("1 1\n" + "9" * 100_001, "digits"),
    ],
    ids=range(12),
)
def test_faults_are_named(text, cause):
    with pytest.raises(td.InputError, match=cause):
        parse_matrix(text, "x.cir")


@pytest.mark.parametrize("name", ["a.mat", "A.MAT", "a.txt"])
@pytest.mark.parametrize("text", ["2 4\n1 1 1 1\n0 1 2 −3\n", "2 4\r\n\r\n1 1 1 1 \r\n 0 +1 2 -3"])
def test_a_design_has_one_column_a_run(text, name):
    assert read(text, name).array.tolist() == [[1, 0], [1, 1], [1, 2], [1, -3]]


def test_lines_may_wrap_but_not_contradict_the_first():
    assert read("2 4\n1 1\n1 1\n0 1\n2 3\n", "a.mat").shape == (4, 2)
    assert read("2 4 1 1 1 1 0 1 2 3", "a.mat").shape == (4, 2)
    assert "line 2: 3 entries" in refusal("3 2\n1 1 1\n0 1 2\n", "a.mat")
    assert "line 2: 2 entries" in refusal("2 3\n1 1\n1 0 1 2\n", "a.mat")


def test_other_things_named_mat():
    assert "empty" in refusal("0 3\n", "a.mat")
    assert "MATLAB" in refusal(b"MATLAB 5.0 MAT-file\0\0", "a.mat")
    assert "no factors" in refusal("1 2\n1 1\n", "a.mat", factors=["A"])


def test_a_size_line_over_more_rows_than_columns_is_ambiguous():
    text = "4 3\n0 0 0\n0 1 1\n1 0 1\n1 1 0\n"
    assert "--read-as mat" in refusal(text, "a.txt")
    assert read(text, "a.txt", read_as="mat").runs == 3
    assert read(text, "a.txt", skip=1).runs == 4
