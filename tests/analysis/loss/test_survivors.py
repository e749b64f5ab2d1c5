"""Nuisance blocks and grouped losses, against the connectivity of block designs."""

import random
from fractions import Fraction
from itertools import combinations
from math import comb

import pytest

import toricdesign as td
from tests.support import matrix_of
from toricdesign.analysis.loss import survivors


def random_blocks(seed):
    rng = random.Random(seed)
    return ["ab", "bc", "cd", *("".join(rng.choices("abcd", k=rng.randint(1, 3))) for _ in "12")]


def is_connected(runs):
    """Whether the blocks of these (block, treatment) pairs link all four treatments."""
    reached = {"a"}
    for _ in range(3):
        blocks = {block for block, treatment in runs if treatment in reached}
        reached |= {treatment for block, treatment in runs if block in blocks}
    return len(reached) == 4


def connected_counts(runs, groups):
    counts = [
        sum(
            is_connected([run for i, run in enumerate(runs) if not any(i in g for g in lost)])
            for lost in combinations(groups, k)
        )
        for k in range(len(groups) + 1)
    ]
    return tuple(count for count in counts if count)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("lose_by", [None, "block"])
def test_the_profile_counts_connected_designs(seed, lose_by):
    design = td.block_design(random_blocks(seed))
    runs = list(design)
    groups = [[i] for i in range(len(runs))]
    if lose_by:
        groups = [[i for i, run in enumerate(runs) if run[0] == block] for block in range(1, 6)]
    expected = connected_counts(runs, groups)
    profile = td.loss_profile(design, lose=1, nuisance="block", lose_by=lose_by)
    assert profile.estimable_after_loss == expected
    padded = (*expected, 0)
    assert profile.breakdown == next(k for k, c in enumerate(padded) if c < comb(len(groups), k))
    assert not is_connected([run for i, run in enumerate(runs) if i not in profile.worst_runs])
    assert profile.essential == tuple(
        i for i in range(len(runs)) if not is_connected(runs[:i] + runs[i + 1 :])
    )
    if not lose_by:
        rating = td.robustness(design, nuisance="block")
        assert (rating.saturated, rating.breakdown) == (expected[len(runs) - 8], profile.breakdown)


def test_all_pairs_of_four_treatments(monkeypatch):
    X = matrix_of("blocks:12,13,14,23,24,34")
    assert td.loss_profile(X).breakdown == 2
    from_cocircuits = td.loss_profile(X, nuisance="block")
    monkeypatch.setattr(survivors, "_MOST_TABULATED_UNITS", 0)
    tried = td.loss_profile(X, nuisance="block")
    assert tried.estimable_after_loss == from_cocircuits.estimable_after_loss
    assert tried.breakdown == from_cocircuits.breakdown == 3
    whole = td.loss_profile(X, nuisance="block", lose_by="block", failure_probability="1/2")
    assert (whole.estimable_after_loss, whole.worst_groups) == ((1, 6, 15, 16), ("1", "2", "3"))
    assert whole.survival[Fraction(1, 2)].value == Fraction(38, 64)
    assert "--nuisance block" in repr(td.loss_profile(X, lose_by="block"))


def test_estimates_cover_the_counts():
    X = matrix_of("blocks:12,13,14,23,24,34")
    exact = td.loss_profile(X, lose=0, nuisance="block")
    guess = td.loss_profile(X, lose=0, nuisance="block", exact=False, samples=300)
    assert not guess.exact and (guess.breakdown, guess.breakdown_exact) == (3, True)
    for k, share in exact.shares.items():
        assert float(guess.shares.get(k, share)) == pytest.approx(float(share), abs=0.09)


@pytest.mark.parametrize(
    "options", [{}, {"nuisance": "block"}, {"nuisance": "block", "lose_by": "block"}]
)
def test_the_estimated_chance_of_survival_is_near_the_exact_one(options):
    X, q = matrix_of("blocks:12,13,14,23,24,34"), Fraction(1, 3)
    exact, guess = (
        td.loss_profile(X, lose=0, failure_probability=q, exact=how, samples=1000, **options)
        for how in (True, False)
    )
    assert not guess.survival[q].exact
    assert float(guess.survival[q]) == pytest.approx(float(exact.survival[q]), abs=0.06)


def test_a_thin_sample_gives_way_to_a_lower_bound():
    X = matrix_of("8x8")
    rating = td.robustness(X, nuisance="A", samples=20)
    assert (rating.method, rating.value) == ("lower bound", Fraction(8**14, comb(64, 15)))
    assert repr(rating).startswith("robustness at least")


@pytest.mark.parametrize("seed", range(12))
def test_a_repair_is_a_smallest_one_that_connects(seed):
    design, rng = td.block_design(random_blocks(seed)), random.Random(seed)
    runs = list(design)
    lost = rng.sample(range(len(runs)), rng.randint(2, 7))
    kept = [run for i, run in enumerate(runs) if i not in lost]
    result = td.lost(design, lost, nuisance="block")
    assert result.estimable == is_connected(kept)
    assert is_connected(kept + [runs[i] for i in result.repair])
    smaller = combinations(lost, len(result.repair) - 1) if result.repair else ()
    assert not any(is_connected(kept + [runs[i] for i in redone]) for redone in smaller)


def test_a_mixture_in_blocks_gives_its_mean_to_the_nuisance():
    blends = [(1, 0), (0.5, 0.5), (0, 1)] * 2
    table = dict(zip("ab", zip(*blends, strict=True), strict=True)) | {"day": list("mmmttt")}
    X = td.model_matrix(table, "scheffe2")
    result = td.lost(X, [0, 1, 2], nuisance="day")
    assert result.estimable and result.inflation == 2
    assert result.after.i == pytest.approx(2 / 3)  # Two contrasts, among three blends run once.


@pytest.mark.parametrize(
    "options, message",
    [
        ({"nuisance": "plate"}, "plate"),
        ({"lose_by": "plate"}, "plate"),
        ({"lose_by": ["block"]}, "one column"),
        ({"nuisance": ["block", "treatment"]}, "no term left"),
        ({"lose": -1}, "lose"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(td.InputError, match=message):
        td.loss_profile(matrix_of("blocks:12,13,23"), **options)
