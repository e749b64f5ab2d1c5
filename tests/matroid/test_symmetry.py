import random
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations
from math import comb, factorial

import numpy as np
import pytest

import toricdesign as td
from tests.support import brute_circuits, brute_rank, matrix_of, random_rows
from toricdesign.matroid import linalg
from toricdesign.matroid.orbits import subset_orbits
from toricdesign.matroid.symmetry import group_if_quick, hat_colours, orbit_labels, tableau_group
from toricdesign.matroid.tableau import Tableau


def symmetry_group(rows):
    return tableau_group(Tableau.of(rows))


def brute_group(rows):
    rank = brute_rank(rows)
    return [
        g
        for g in permutations(range(len(rows)))
        if brute_rank([[*rows[i], *rows[j]] for i, j in enumerate(g)]) == rank
    ]


@cache
def symmetric_rows(seed):
    """Orbits of points under cycling the coordinates, shuffled. Some entries are huge."""
    rng = random.Random(seed)
    width = rng.choice([2, 3, 4, 5])
    values = rng.choice([(0, 1), (-1, 0, 1, 2), (0, 1, 2**70)])
    points = [rng.choices(values, k=width) for _ in range(10 // width)]
    rows = [point[k:] + point[:k] for point in points for k in range(width)]
    rng.shuffle(rows)
    return rows, brute_circuits(rows)


def test_groups_match_brute_force():
    for seed in range(60):
        rows = random_rows(seed, 5)
        group, expected = symmetry_group(linalg.narrowed(rows)), brute_group(rows)
        assert group.order == len(expected)
        assert sorted(map(tuple, group.elements(1000).tolist())) == expected
        assert group.orbits().tolist() == np.min(expected, axis=0).tolist()


def test_large_groups():
    assert symmetry_group(matrix_of("2^8").array).order == 2**8 * factorial(8)
    group = symmetry_group(matrix_of("12x13").array)
    assert group.order == factorial(12) * factorial(13)
    assert group.elements(10**6) is None
    assert group.stabiliser(5).order == factorial(11) * factorial(12)


def test_orbits_of_subsets(by_symmetry):
    group = symmetry_group(matrix_of("2^4").array)
    members = group.elements(384)
    for size in (1, 2, 3, 4):
        firsts = Counter(
            min(map(tuple, np.sort(members[:, subset]).tolist()))
            for subset in combinations(range(16), size)
        )
        assert {tuple(first): n for first, n in subset_orbits(group, size)} == firsts
        assert firsts.total() == comb(16, size)


def test_circuits_by_orbits_match_brute_force(by_symmetry):
    for seed in range(30):
        rows, expected = symmetric_rows(seed)
        classes = td.circuit_classes(rows)
        assert list(td.circuits(rows)) == expected, seed
        sizes = Counter(sum(map(bool, u)) for u in expected)
        assert td.count_circuits(rows).by_support == classes.by_support == sizes, seed
        members = symmetry_group(linalg.narrowed(rows)).elements(3000)
        if members is not None:
            firsts = Counter(
                min(map(tuple, np.sort(members[:, np.flatnonzero(u)]).tolist())) for u in expected
            )
            found = {tuple(np.flatnonzero(c.representative)): c.size for c in classes.classes}
            assert found == firsts, seed


@pytest.mark.parametrize(("design", "model"), [("2^4", "2fi"), ("2x3x4", "main"), ("4x6", "main")])
def test_orbits_agree_with_the_plain_walk(design, model):
    X = matrix_of(design, model)
    X = X.take([*range(X.runs), 0, 0])
    basis, small = td.circuits(X), td.count_circuits(X, max_support=6)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("toricdesign.matroid.symmetry.worth_a_group", lambda *_: True)
        patch.setattr("toricdesign.matroid.circuits.circuit_plan.orbit_effort", lambda *_: -1.0)
        assert td.count_circuits(X).by_support == basis.by_support
        assert td.count_circuits(X, max_support=6) == small


@pytest.mark.parametrize("seed", range(10))
def test_orbit_labels_are_the_least_reachable_points(seed):
    rng = np.random.default_rng(seed)
    generators = np.tile(np.arange(40), (6, 1))
    for generator in generators:
        moved = rng.choice(40, 8, replace=False)
        generator[moved] = rng.permutation(moved)
    orbits = [{point} for point in range(40)]
    for _ in range(40):
        orbits = [orbit.union(generators[:, list(orbit)].ravel().tolist()) for orbit in orbits]
    assert orbit_labels(generators).tolist() == list(map(min, orbits))


def test_sets_with_too_many_symmetries_are_refused_and_not_left_to_run(monkeypatch):
    monkeypatch.setattr("toricdesign.matroid.orbits._MOST_STEPS", 100)
    monkeypatch.setattr("toricdesign.matroid.orbits._STEPS_A_SET", 0)
    with pytest.raises(td.TooLargeError, match="too many symmetries"):
        td.count_circuits(matrix_of("pb24:fold"))


def test_sets_whose_points_can_all_be_exchanged():
    """The stabiliser of 25 points among 30 has 25!·5! members, far past a machine integer."""
    group = symmetry_group(np.ones((30, 1), int))
    assert list(subset_orbits(group, 25)) == [(list(range(25)), comb(30, 25))]


@pytest.mark.parametrize(("design", "size"), [("3x4", 6), ("pb8:fold", 7), ("2x2x3", 5)])
def test_orbits_of_subsets_with_many_symmetries(by_symmetry, design, size):
    group = symmetry_group(matrix_of(design).array)
    subsets = list(combinations(range(group.points), size))
    place = {subset: k for k, subset in enumerate(subsets)}
    images = [
        [place[tuple(sorted(g[list(s)].tolist()))] for s in subsets] for g in group.generators
    ]
    firsts = Counter(subsets[k] for k in orbit_labels(np.array(images)))
    assert {tuple(first): n for first, n in subset_orbits(group, size)} == firsts


@pytest.mark.parametrize(
    ("design", "model", "a", "b"), [("9x9", "main", 9, 9), ("4x6x6", "A + B*C", 4, 36)]
)
def test_the_classes_of_a_two_way_layout_are_its_cycles(design, model, a, b):
    cycles = {
        2 * k: comb(a, k) * comb(b, k) * factorial(k) * factorial(k - 1) // 2
        for k in range(2, min(a, b) + 1)
    }
    classes = td.circuit_classes(matrix_of(design, model))
    assert classes.by_support == cycles
    assert sorted(c.size for c in classes.classes) == sorted(cycles.values())


def test_a_fold_over_by_orbits_matches_the_plain_walk(monkeypatch):
    X = matrix_of("pb20:fold")
    by_orbits = td.circuit_classes(X).by_support
    monkeypatch.setattr("toricdesign.matroid.symmetry.worth_a_group", lambda *_: False)
    assert td.count_circuits(X).by_support == by_orbits


def test_the_group_of_a_design_with_thousands_of_colours():
    assert symmetry_group(matrix_of("mixture3:steps=24", "scheffe2").array).order == 6


def test_symmetries_of_replicates_do_not_hide_a_job_that_is_too_large():
    with pytest.raises(td.TooLargeError, match="classifying"):
        td.circuit_classes(matrix_of("ccd8", "linear"))


def test_a_trial_that_misses_the_long_starts_does_not_let_a_count_through():
    with pytest.raises(td.TooLargeError, match="would take"):
        td.count_circuits(matrix_of("2^6", "2fi"), jobs=1)


@pytest.mark.parametrize("seed", range(5))
def test_long_integers_are_told_apart_by_their_residues(monkeypatch, seed):
    monkeypatch.setattr("toricdesign.matroid.symmetry._MANY_POINTS", 0)
    rng = random.Random(seed)
    levels = [rng.getrandbits(70) for _ in range(3)]
    levels += [-x for x in levels]
    rows = np.array([[1, x, y, x * y] for x in levels for y in levels], object)
    colours = hat_colours(Tableau.of(rows))
    # The columns are orthogonal, so the hat matrix is a sum over them.
    hat = sum(np.outer(column, column) * Fraction(1, column @ column) for column in rows.T)
    pairs = set(zip(colours.ravel().tolist(), hat.ravel().tolist(), strict=True))
    assert len(pairs) == len(set(hat.ravel())) == len(np.unique(colours))
    assert tableau_group(Tableau.of(rows)).order == 8


@pytest.mark.parametrize("alpha", ["sqrt(3)", "rotatable", "sqrt(2)+sqrt(3)"])
def test_radicals_are_told_apart_by_their_residues(monkeypatch, alpha):
    tableau = Tableau.of(matrix_of(f"ccd3:alpha={alpha}", "quadratic").array)
    plain = hat_colours(tableau).ravel().tolist()
    monkeypatch.setattr("toricdesign.matroid.symmetry._MANY_POINTS", 0)
    modular = hat_colours(tableau).ravel().tolist()
    assert len(set(zip(plain, modular, strict=True))) == len(set(plain)) == len(set(modular))


def test_planning_by_symmetry_stops_at_its_cap(monkeypatch, by_symmetry):
    monkeypatch.setattr("toricdesign.matroid.circuits.long_circuits._MOST_ORBIT_EFFORT", 0)
    monkeypatch.setattr("toricdesign.matroid.circuits.leader_count._MOST_LEVEL_EFFORT", 0)
    X = matrix_of("2^5")
    assert sum(td.count_circuits(X, dual=True).by_support.values()) == 3254
    assert sum(td.count_circuits(X).by_support.values()) == 353_616


def test_a_long_search_for_symmetries_is_skipped_or_announced(monkeypatch, capsys):
    monkeypatch.setattr("toricdesign.matroid.symmetry._LONG_SEARCH_SECONDS", 0)
    monkeypatch.setattr("toricdesign.matroid.symmetry._QUICK_SEARCH_EFFORT", 1e-4)
    tableau = Tableau.of(matrix_of("2^4").array)
    assert group_if_quick(tableau).order == 1 and not capsys.readouterr().err
    assert tableau_group(tableau).order == 384
    assert "finding symmetries: this may take up to" in capsys.readouterr().err
