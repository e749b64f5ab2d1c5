"""Named designs, against their defining properties."""

from collections import Counter
from itertools import combinations, product
from math import prod

import numpy as np
import pytest

import toricdesign as td
from tests.support import DESIGNS
from toricdesign.catalogue.derived import block_design, fold_over
from toricdesign.catalogue.finite_fields import field

pytestmark = pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")


def values(name):
    design = td.named_design(name)
    columns = zip(design.factors, design.codes().T, strict=True)
    return np.array([np.array(factor.values, float)[codes] for factor, codes in columns]).T


def has_strength(design, strength):
    for columns in combinations(design.codes().T.tolist(), strength):
        counts = Counter(zip(*columns, strict=True))
        if len(counts) < prod(len(set(c)) for c in columns) or len(set(counts.values())) > 1:
            return False
    return True


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("pb8", "pb8"),
        ("oa18", "oa18"),
        ("oa27", "oa27"),
        ("oa40", "oa40"),
        ("bb3", "box-behnken15"),
    ],
)
def test_a_name_gives_the_example_file_run_for_run(name, file):
    assert td.named_design(name) == td.read_design(DESIGNS / f"{file}.csv")


@pytest.mark.parametrize("name", ["2x3^3", "2X3X3X3", "2 × 3³", "2*3**3", "2^1x3^2x3"])
def test_spellings_of_a_factorial(name):
    assert td.named_design(name) == td.full_factorial(2, 3, 3, 3)


@pytest.mark.parametrize("order", [2, 4, 7, 8, 9, 25, 27])
def test_fields(order):
    add, multiply = field(order)
    a, b, c = np.indices((order,) * 3)
    assert (multiply[a, add[b, c]] == add[multiply[a, b], multiply[a, c]]).all()
    assert (multiply[a, multiply[b, c]] == multiply[multiply[a, b], c]).all()
    assert (np.sort(multiply[1:]) == np.arange(order)).all()


@pytest.mark.parametrize("runs", [*range(4, 92, 4), 96, 100, 144])
def test_plackett_burman_designs_are_hadamard(runs):
    matrix = np.column_stack([np.ones(runs), values(f"pb{runs}")])
    assert set(matrix.flat) == {-1, 1}
    assert (matrix.T @ matrix == runs * np.eye(runs)).all()


@pytest.mark.parametrize("row", ["++-+++---+-", "++--++++-+-+----++-", "+++++-+-++--++--+-+----"])
def test_the_published_cyclic_form(row):
    runs = ["".join(run) for run in td.named_design(f"pb{len(row) + 1}")]
    assert runs == [row[len(row) - i :] + row[: len(row) - i] for i in range(len(row))] + [
        "-" * len(row)
    ]


def test_fold_overs():
    assert has_strength(td.named_design("pb12:fold"), 3)
    assert has_strength(td.named_design("2^7-4:fold"), 3)
    half, mirror = np.split(values("pb12:fold=A+C"), 2)
    assert (mirror == half * [-1, 1, -1, *[1] * 8]).all()
    assert list(fold_over({"x": [10, 20, 30], "tool": list("aab")}))[3:] == [
        (30, "b"),
        (20, "b"),
        (10, "a"),
    ]
    with pytest.raises(td.InputError, match="no mirror image"):
        fold_over({"x": [1, 2, 10]})


@pytest.mark.parametrize("name", ["2^5-2:D=AB,E=-AC", "2^(5-2):E=-AC, D=AB", "2⁵⁻²:ab,-ac"])
def test_generators(name):
    expected = [[a, b, c, a * b, -a * c] for a, b, c in product((-1, 1), repeat=3)]
    assert values(name).tolist() == expected
    assert td.named_design(name).notes == ("generators D=AB, E=-AC; resolution 3",)


def test_generators_with_three_levels():
    expected = [[a, b, (a + b) % 3, (a + 2 * b) % 3] for a, b in product(range(3), repeat=2)]
    assert values("3^4-2:C=AB,D=AB^2").tolist() == expected


def word_lengths(signs):
    sizes = range(1, signs.shape[1] + 1)
    words = (combinations(signs.T, size) for size in sizes)
    return [sum(abs(np.prod(word, axis=0).sum()) == len(signs) for word in each) for each in words]


@pytest.mark.parametrize(("factors", "base"), [(5, 3), (6, 4), (7, 4), (9, 4), (7, 5)])
def test_chosen_generators_have_least_aberration(factors, base):
    cube = np.array(list(product((-1, 1), repeat=base)))
    masks = [mask for mask in range(1 << base) if mask.bit_count() > 1]

    def pattern(generators):
        lengths = Counter()
        for used in product((0, 1), repeat=len(generators)):
            word = np.bitwise_xor.reduce(np.multiply(used, generators))
            lengths[int(word).bit_count() + sum(used)] += 1
        return [lengths[size] for size in range(1, factors + 1)]

    signs = values(f"2^{factors}-{factors - base}")
    assert (signs[:, :base] == cube).all()
    assert word_lengths(signs) == min(map(pattern, combinations(masks, factors - base)))


@pytest.mark.parametrize(
    ("name", "resolution"),
    [
        ("2^6-1", 6),
        ("2^8-2", 5),
        ("2^11-4", 5),
        ("2^16-11", 4),
        ("2^30-24", 4),
        ("3^5-1", 5),
        ("3^10-6", 4),
    ],
)
def test_chosen_generators_reach_the_best_resolution(name, resolution):
    design = td.named_design(name)
    assert design.notes[0].endswith(f"resolution {resolution}")
    assert has_strength(design, resolution - 1)
    assert not has_strength(design, resolution)


@pytest.mark.parametrize(
    "name",
    [
        *(f"L{runs}" for runs in (4, 8, 9, 12, 16, 18, 25, 27, 32, 36, 50, 54, 64, 81)),
        *("oa8:4x2^4", "oa12:3x2^2", "oa16:4^5", "oa16:4^2x2^9", "oa18:6x3^6", "oa24:2^12x12"),
        *("oa32:2x4^9", "oa36:3^13", "oa49:7^8", "oa64:8^9", "oa64:4^21", "oa81:9x3^36"),
    ],
)
def test_orthogonal_arrays_have_strength_two(name):
    design = td.named_design(name)
    head, _, levels = name.partition(":")
    assert design.runs == int(head.lstrip("Loa"))
    assert has_strength(design, 2)
    if levels:
        assert design.factors == td.named_design(levels).factors


@pytest.mark.parametrize(("factors", "runs"), [(3, 15), (4, 27), (5, 46), (6, 54), (7, 62)])
def test_box_behnken(factors, runs):
    X = td.model_matrix(td.named_design(f"bb{factors}"), "quadratic")
    assert (X.runs, X.rank) == (runs, X.parameters)
    assert set((values(f"bb{factors}:center=0") ** 2).sum(axis=1)) == {2 if factors < 6 else 3}


@pytest.mark.parametrize(
    ("name", "runs"),
    [("ccd2", 13), ("ccd3", 20), ("ccd4", 31), ("ccd5", 52), ("ccd5:fraction=1", 32)],
)
def test_composite_designs_are_rotatable(name, runs):
    a, b, *_ = values(name).T
    assert len(a) == runs
    assert (a**4).sum() == pytest.approx(3 * (a**2 * b**2).sum(), rel=1e-3)


def test_composite_options():
    assert td.named_design("ccf3") == td.named_design("ccd3:alpha=1,centre=2")
    assert list(td.named_design("ccd2:alpha=17/12,center=1"))[-2:] == [(0, "17/12"), (0, 0)]


def test_block_designs():
    design = td.named_design("blocks:123,145,246,356")
    assert list(design) == list(td.read_design(DESIGNS / "bibd12.csv"))
    assert design == td.named_design("blocks:1-2-3,1-4-5,2-4-6,3-5-6")
    assert design == block_design([{1, 2, 3}, (1, 4, 5), [2, 4, 6], "356"])
    assert td.model_matrix(design, "block + treatment").parameters == 9
    fano = values("blocks:013,mod=7")[:, 1].reshape(7, 3)
    assert len({frozenset(pair) for block in fano for pair in combinations(block, 2)}) == 21


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("pb", "no design named"),
        ("pb10", "multiple of 4"),
        ("pb92", "92 runs"),
        ("pb12:alpha=2", "no option 'alpha=2'"),
        ("2x1", "only one level"),
        ("2^0", "exponent 0"),
        ("2^999999999", "limit of 2,000"),
        ("9" * 5000, "too large"),
        ("100000^2000", "limit"),
        ("2^60-1", "runs"),
        ("2^30:fold", "runs"),
        ("2^5-2:D=AB", "needs 2 generators"),
        ("2^5-2:D=AB,D=AC", "each of D, E once"),
        ("2^4-1:D=AE", "each of A, B, C once"),
        ("2^9-6", "at most 7"),
        ("4^3-1", "prime"),
        ("bb2", "3 to 7"),
        ("ccd3:alpha=-1", "positive"),
        ("ccd3:center=x", "whole number"),
        ("oa20", "give the levels"),
        ("oa16:3^2", r"for example, 2\^15"),
        ("blocks:", "needs blocks"),
        ("blocks:ab,mod=3", "whole numbers"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(name, cause):
    with pytest.raises(td.InputError, match=cause):
        td.named_design(name)


def test_a_fold_over_keeps_the_model():
    half = td.model_matrix(td.named_design("2^3-1"), "A*B").design
    assert td.model_matrix(td.fold_over(half)).model == "A*B"
