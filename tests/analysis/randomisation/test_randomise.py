import random
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

import toricdesign as td
from tests.support import TARGETS, brute_circuits, matrix_of
from toricdesign.analysis.randomisation import choosing
from toricdesign.analysis.randomisation import randomise as module
from toricdesign.analysis.randomisation.randomise import randomise
from toricdesign.matroid.fields.radical import root


def is_valid(rows, block):
    return all(
        len(rows) * sum(column[i] for i in block) == len(block) * sum(column)
        for column in zip(*rows, strict=True)
    )


def brute_valid(rows):
    sets = (s for k in range(len(rows)) for s in combinations(range(len(rows)), k + 1))
    return [block for block in sets if is_valid(rows, block)]


def brute_partitions(blocks, runs):
    if not runs:
        yield ()
    for block in blocks:
        if runs and block[0] == min(runs) and runs >= set(block):
            yield from ((block, *rest) for rest in brute_partitions(blocks, runs - set(block)))


def small_rows(seed):
    """An intercept, and columns that sum to zero. Some have entries past 64 bits."""
    rng = random.Random(seed)
    width, scale = rng.randint(1, 3), rng.choice([1, 1, 1 << 64, 10**30 + 7])
    rows = [[rng.randint(-2, 2) for _ in range(width)] for _ in range(rng.randint(1, 9))]
    rows.append([-sum(column) for column in zip(*rows, strict=True)])
    return [[1, *row[1:], scale * row[0] + row[-1]] for row in rows]


def check_blocks(X, result, size):
    assert sorted(run for block in result.blocks for run in block) == list(range(X.runs))
    assert size is None or {len(block) for block in result.blocks} == {size}
    Z = np.eye(len(result.blocks), dtype=int)[np.subtract(result.labels, 1)]
    assert np.array_equal(X.runs * Z.T @ X.array, np.outer(Z.sum(axis=0), X.array.sum(axis=0)))


@pytest.fixture
def uncounted(monkeypatch):
    """Send every design to the search, and keep that short."""
    monkeypatch.setattr(module, "_LISTING_SECONDS", 0)
    monkeypatch.setattr(module, "_COUNTING_SECONDS", 0)
    monkeypatch.setattr(choosing, "_SWAPPING_SECONDS", 0.2)


@pytest.mark.parametrize("case", TARGETS["randomisation"], ids=lambda c: c["design"] + c["model"])
def test_targets(case):
    counts = randomise(matrix_of(case["design"], case["model"]), count=True).to_dict()
    assert counts == {key: value for key, value in case.items() if key not in ("design", "model")}


@pytest.mark.filterwarnings("ignore:the matrix has")
@pytest.mark.parametrize("seed", range(30))
def test_against_brute_force(seed):
    rows = small_rows(seed)
    valid, runs = brute_valid(rows), set(range(len(rows)))
    minimal = [b for b in valid if not any(set(other) < set(b) for other in valid)]
    systems = list(brute_partitions(minimal, runs))
    result = randomise(rows, seed=seed)
    assert list(result.minimal) == minimal
    shapes = ("+".join(map(str, sorted(map(len, system))[::-1])) for system in systems)
    assert result.shapes == Counter(shapes)
    assert result.blocks in systems
    if len(rows) <= 7:
        circuits = brute_circuits([row[1:] for row in rows])
        assert result.binary_circuits == sum(set(u) <= {0, 1} for u in circuits)
    for size in range(1, len(rows) + 2):
        partitions = list(brute_partitions([b for b in valid if len(b) == size], runs))
        result = randomise(rows, block_size=size, seed=seed)
        assert result.exists == bool(partitions)
        assert result.blocks in (partitions or [None])


def test_systems_of_a_square_are_its_latin_squares_up_to_symbols():
    assert randomise(matrix_of("6x6"), count=True).shapes == {"6+6+6+6+6+6": 812_851_200 // 720}


def test_more_runs_than_a_word_has_bits():
    # Two runs beside 66 centre runs, and then a model that leaves one contrast.
    assert randomise([[1, -1], [1, 1], *[[1, 0]] * 66]).shapes == {"2" + "+1" * 66: 1}
    assert randomise(matrix_of("pb72").array[:, :-1]).shapes == {"36+36": 1}


def test_the_draw_is_uniform():
    rows = [[1, x] for x in (-2, -2, -1, -1, 0, 1, 1, 1, 1, 2)]
    draws = Counter(randomise(rows, seed=seed).blocks for seed in range(400))
    systems = randomise(rows, count=True).systems
    assert len(draws) == systems > 20
    chi_squared = sum((n - 400 / systems) ** 2 for n in draws.values()) * systems / 400
    assert chi_squared < systems + 4 * (2 * systems) ** 0.5


def test_minimal_blocks_of_the_size_come_before_merged_ones():
    X = matrix_of("2^4")
    result = randomise(X, block_size=4, seed=3)
    assert set(result.blocks) <= set(result.minimal) and "30 systems" in repr(result)
    merged = randomise(X, block_size=8)
    check_blocks(X, merged, 8)
    assert merged.error_df == 16 - 5 - 1 and "merged" in repr(merged)


@pytest.mark.parametrize(
    ("design", "model", "size", "method"),
    [
        ("2^7", "2fi", 8, "confounding"),
        ("2^10", "main", 2, "confounding"),
        ("2^9-2", "2fi", 32, "confounding"),
        ("3^4", "quadratic", 9, "confounding"),
        ("6x6x6", "2fi", 36, "confounding"),
        ("bb5", "quadratic", 23, "swapping"),
        ("2^6", "main", None, "confounding"),
    ],
)
def test_the_search_finds_blocks(uncounted, design, model, size, method):
    X = matrix_of(design, model)
    result = randomise(X, block_size=size)
    check_blocks(X, result, size)
    assert result.systems is None and method in repr(result)


def test_the_search_prefers_minimal_blocks(uncounted):
    rows = matrix_of("2^6").array.tolist()
    for block in randomise(matrix_of("2^6"), block_size=4).blocks:
        assert not any(is_valid(rows, pair) for pair in combinations(block, 2))


def test_the_search_confounds_the_highest_interaction(uncounted):
    check_blocks(matrix_of("2^6", "3fi"), randomise(matrix_of("2^6"), block_size=32), 32)


def test_none_found_is_not_none_exists(uncounted):
    assert randomise(matrix_of("2^5", "2fi"), block_size=4).exists is None
    for design, model, size, reason in [
        ("2^6", "main", 5, "does not divide"),
        ("4x4x4", "main", 2, "multiple of 4"),
        ("pb24", "main", 12, "degree of freedom"),
    ]:
        result = randomise(matrix_of(design, model), block_size=size)
        assert result.blocks is None and result.exists is False and reason in repr(result)


def test_a_system_is_found_where_only_the_blocks_can_be_listed(monkeypatch):
    monkeypatch.setattr(module, "_CIRCUIT_SECONDS", 0)
    monkeypatch.setattr(module, "_COUNTING_SECONDS", 0)
    X = matrix_of("2x2x4")
    result = randomise(X)
    check_blocks(X, result, None)
    assert set(result.blocks) <= set(result.minimal) and "not uniformly" in repr(result)
    with pytest.raises(td.TooLargeError, match="44 minimal blocks"):
        randomise(X, count=True)
    assert randomise(X, count=True, force=True).systems == 85


def test_cautions():
    assert "cannot estimate" in repr(randomise(matrix_of("2^4-1", "2fi")))
    assert "no intercept" in repr(randomise([[1], [-1], [2], [-2]]))
    assert "by itself" in repr(randomise(matrix_of("3x3", "linear")))


def test_blocks_are_exact_over_a_number_field():
    levels = [-root(2), -1, 1, root(2), 1 + root(2), -1 - root(2)]
    result = randomise([[1, x] for x in levels])
    assert list(result.minimal) == [(0, 3), (1, 2), (4, 5), (0, 1, 4), (2, 3, 5)]
    assert result.binary_circuits == 3


def test_a_rotatable_composite_design_blocks_as_cube_and_star():
    exact = randomise(matrix_of("ccd2:alpha=sqrt(2):center=2", "quadratic"))
    assert exact.shapes == {"5+5": 2} and exact.blocks[0][:4] == (0, 1, 2, 3)
    assert randomise(matrix_of("ccd2:alpha=1.4:center=2", "quadratic")).shapes == {"10": 1}
