"""A new criterion takes one file and one entry in the list. This file is such a criterion."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pytest

import toricdesign as td
from tests.support import matrix_of
from toricdesign.selection.criteria import determinant
from toricdesign.selection.criteria.choice import CRITERIA
from toricdesign.selection.criteria.protocol import Criterion, Effort, Found, Judge, Rated, Swaps


def least_eigenvalue(rows):
    return np.linalg.eigvalsh(np.swapaxes(rows, -1, -2) @ rows)[..., 0].round(9)


class EigenvalueJudge(Judge):
    def value(self, fraction, seed, stop):
        value = float(least_eigenvalue(self.candidates.points[fraction]))
        size = determinant.log_determinant(self.candidates, fraction)
        return Found(value, size, tuple(fraction.tolist()))

    def scorer(self, rng):
        def score(position, stop):
            _, ratios = determinant.swap_ratios(self.candidates, position)
            after = np.tile(position.fraction, (self.n, self.pool, 1))
            after[np.arange(self.n), :, np.arange(self.n)] = position.pool
            merits = np.where(
                ratios > 1e-6, least_eigenvalue(self.candidates.points[after]), -np.inf
            )
            return Swaps(*self.value(position.fraction, 0, stop)[:2], ratios, merits, np.inf, 1e-3)

        return score


@dataclass
class Eigenvalue(Rated):
    value: float
    exact: bool
    optimal: bool


class EigenvalueCriterion(Criterion):
    effort = Effort(seconds=0.3)

    def judge(self, round_number, chain, seconds):
        candidates = self.problem.candidates
        pool = len(candidates.allowed)
        return EigenvalueJudge(candidates=candidates, n=self.problem.n, pool=pool, seconds=seconds)

    def rate(self, found, evidence, seconds):
        rows = self.problem.candidates.points[list(found.fraction)]
        return Eigenvalue(float(least_eigenvalue(rows)), False, evidence.is_best)


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    monkeypatch.setitem(CRITERIA, "E", EigenvalueCriterion)


X = matrix_of("3^2", "linear")


def test_it_is_searched_under_constraints():
    rows = np.array([[1, a, b] for a in (-1, 0, 1) for b in (-1, 0, 1)])
    best = max(
        least_eigenvalue(rows[[4, *rest]]) for rest in combinations([1, 2, 3, 5, 6, 7, 8], 4)
    )
    result = td.search(X, 5, criterion="E", keep=[4], exclude=[0])
    assert result.value == best and not result.optimal
    assert td.search(X, 5, criterion="E", survive=2).breakdown == 3


def test_it_is_printed_tabulated_and_plotted():
    result = td.search(X, 4, criterion="e")
    assert repr(result).startswith("4 runs with E about 4.000 (an estimate): the best found")
    assert result.to_dict()["criterion"] == "E" and result.to_dict()["saturated"] == 4
    assert "by E" in repr(td.search(X, range(4, 6), criterion="E"))
    assert td.plot_efficiency(X, 4, chosen=result, samples=5).axes[0].get_ylabel() == "robustness"


def test_without_a_bound_it_has_no_proof():
    with pytest.raises(td.InputError, match="cannot prove this criterion"):
        td.search(X, 4, criterion="E", method="exact")
