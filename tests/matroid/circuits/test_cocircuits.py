"""Cocircuits against brute force and published counts, on each of the paths that find them."""

from collections import Counter
from functools import cache
from itertools import combinations

import numpy as np
import pytest

from tests.support import TARGETS, brute_rank, matrix_of, random_rows
from toricdesign.errors import TooLargeError
from toricdesign.matroid import linalg
from toricdesign.matroid.circuits import long_circuits
from toricdesign.matroid.circuits.branches import Branch
from toricdesign.matroid.circuits.circuit_orbits import circuit_orbits
from toricdesign.matroid.circuits.enumeration import count_circuits, list_circuits
from toricdesign.matroid.circuits.long_circuits import Avoidance
from toricdesign.matroid.orbits import subset_orbits
from toricdesign.matroid.symmetry import tableau_group
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime.workers import Workers

ONE = Workers(1)


@cache
def minimal_fatal_losses(seed):
    rows, found = random_rows(seed, 7), []
    for size in range(1, len(rows) + 1):
        for lost in combinations(range(len(rows)), size):
            rest = [row for i, row in enumerate(rows) if i not in lost]
            if not any(set(s) < set(lost) for s in found) and brute_rank(rest) < brute_rank(rows):
                found.append(lost)
    return rows, found


@pytest.mark.parametrize("seed", range(20))
def test_cocircuits_are_the_minimal_fatal_losses(seed, every_path):
    rows, losses = minimal_fatal_losses(seed)
    matrix = linalg.narrowed(rows)
    found = list(list_circuits(matrix, dual=True))
    assert [tuple(np.flatnonzero(u)) for u in found] == losses
    extended = [[*row, *(u[i] for u in found)] for i, row in enumerate(rows)]
    assert brute_rank(extended) == brute_rank(rows)
    assert count_circuits(matrix, dual=True) == Counter(map(len, losses))
    assert count_circuits(matrix, 2, dual=True) == Counter(len(s) for s in losses if len(s) <= 2)


@pytest.mark.parametrize("case", TARGETS["cocircuits"], ids=lambda case: case["design"])
def test_targets(case):
    rows = matrix_of(case["design"], case["model"]).array
    expected = {int(size): count for size, count in case["by_support"].items()}
    assert count_circuits(rows, dual=True) == list_circuits(rows, dual=True).by_support == expected


@pytest.mark.parametrize(("factors", "count"), [(5, 3254), (6, 252_434), (7, 71_343_208)])
def test_the_cubes(factors, count):
    """OEIS A007847."""
    assert sum(count_circuits(matrix_of(f"2^{factors}").array, dual=True).values()) == count


def avoiding(rows, size, colours=None):
    root = Branch(Tableau.of(rows).dual(), len(rows))
    group = tableau_group(root.tableau, colours)
    return Avoidance(root, size, list(subset_orbits(group, size)), 0.0), group


@pytest.mark.parametrize("size", [1, 3])
def test_double_counting_with_weights(size):
    rows, colours = matrix_of("2x3x3").array, [0] * 9 + [1] * 9
    weights = {run: 3 + 2 * colour for run, colour in enumerate(colours)}
    supports = map(np.flatnonzero, list_circuits(rows, dual=True))
    expected = sum(int(np.prod([weights[run] for run in s])) for s in supports)
    assert avoiding(rows, size, colours)[0].weighted_count(weights, ONE) == expected


@pytest.mark.parametrize("blind", [False, True], ids=["told apart", "all in one bucket"])
def test_orbits_without_listing_agree_with_sorting_the_list(blind, monkeypatch):
    if blind:
        monkeypatch.setattr(long_circuits, "_invariants", lambda b, _: np.zeros(len(b.values), int))
    rows = matrix_of("2^5").array
    found = long_circuits.long_orbits(*avoiding(rows, 2), ONE)
    _, first, lengths = circuit_orbits(rows, None, ONE, False, True)
    expected = sorted(zip(map(np.count_nonzero, first), lengths, strict=True))
    assert sorted((block.size, n) for block, sizes in found for n in sizes) == expected


def test_hopeless_work_is_refused():
    for design in ("3^6", "2^13"):
        with pytest.raises(TooLargeError, match="--max-support"):
            count_circuits(matrix_of(design).array, dual=True)
