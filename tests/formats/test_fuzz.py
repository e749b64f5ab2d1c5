"""Damaged input gives a design or an InputError, and never another exception."""

import random

import pytest

import toricdesign as td
from toricdesign.design.tables.request import ColumnRequest
from toricdesign.formats.layout import Layout
from toricdesign.formats.parsing import parse_design

FILES = [
    (
        "a.csv",
        b"Run,Blocks,heat,x,y\n1,1,low,-1.414,3.2\n2,1,high,0,\n3,2,low,1.414,7\n4,2,high,0,1\n",
    ),
    ("a.csv", b'Title\n\n"A";B\n0,5;+\n1,5;-\n0,5;-\n'),
    ("a.txt", b"000\n011\n101\n110\nOA(4,3,2,2) of 1947\n"),
    ("a.txt", b"0 & 1 & 1\\\\\n1 & 0 & 1\n"),
    ("a.oa", b"2 2 1\n1\n0 0\n0 1\n-1\n"),
    ("a.mat", b"2 3\n1 1 1\n0 1 -2\n"),
]
PIECES = [
    *(piece.encode() for piece in ",;\t \n\"#-+01.|&'%−²٣\x0c\x1c\u00a0\u200b\ufeff"),
    *(b"1/0", b"1e9999", b"9" * 400, b"NA", b"Total", b"1,000", b"\xff", b"sep=;\n"),
]
LAYOUTS = [
    *[Layout()] * 6,
    *(Layout(header=choice) for choice in (True, False)),
    *(Layout(transpose=choice) for choice in (True, False)),
    *(Layout(kind=kind) for kind in ("packed", "matrix", "oa", "mat")),
    *(Layout(skip=2), Layout(decimal=","), Layout(delimiter="space")),
]


def outcomes(attempt, texts):
    """How many texts were taken, and how many refused."""
    taken = 0
    for text in texts:
        try:
            attempt(text)
            taken += 1
        except td.InputError:
            pass
        except Exception as error:
            raise AssertionError(f"{text!r} gave {error!r}") from error
    return taken, len(texts) - taken


def damaged(rng, data):
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        data = (
            data[:at] + rng.choice([b"", rng.choice(PIECES)]) + data[at + rng.choice([0, 1, 9]) :]
        )
    return data


@pytest.mark.parametrize(("name", "data"), FILES, ids=range(len(FILES)))
def test_files(name, data):
    rng = random.Random(0)
    cases = [(damaged(rng, data), rng.choice(LAYOUTS)) for _ in range(400)]
    assert all(
        outcomes(lambda case: repr(parse_design(case[0], name, ColumnRequest(), case[1])), cases)
    )


def words(start, pieces, count):
    rng = random.Random(0)
    return [
        rng.choice(start) + "".join(rng.choices(pieces, k=rng.randint(1, 6))) for _ in range(count)
    ]


def test_formulas():
    design = td.Design({"A": list("abca"), "x": [0.5, 0, 2, -3]})
    pieces = [*"Ax+-*:/^()012.~|,'\"`{}[]\\% \n", "I(", "C(", "**", "%in%", "1e9", "x", "A"]
    formulas = words(["", "A", "I(x"], pieces, 1500)
    assert all(outcomes(lambda text: td.model_matrix(design, text).contrasts, formulas))


@pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")
def test_names():
    pieces = [*"0123x^-:,=()ABD+./٣", "fold", "mod", "center", "alpha", "fraction"]
    starts = ["", "pb", "2^5-2:", "ccd3:", "blocks:", "oa16:", "2^", "bb", "L"]
    assert all(outcomes(td.named_design, words(starts, pieces, 1000)))
