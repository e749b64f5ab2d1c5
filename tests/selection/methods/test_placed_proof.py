"""The proof with places, against every fraction valued by the textbook's formulas in fractions."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product
from math import inf
from random import Random

import pytest
from flint import fmpq, fmpq_mat

import toricdesign as td
from toricdesign.runtime.work import Meter
from toricdesign.selection.constraints import checked_request, problem_for
from toricdesign.selection.criteria.choice import criterion_for
from toricdesign.selection.criteria.protocol import Found
from toricdesign.selection.methods.placed_proof import PlacedProver
from toricdesign.selection.methods.proof import Prover
from toricdesign.selection.places import Places

TWO, THREE = (-1, 1), (-1, 0, 1)
# The factors, the model, its columns, and the moments of those over the square.
MODELS = [
    ({"A": TWO, "B": TWO}, "A + B", lambda a, b: (1, a, b)),
    ({"A": THREE, "B": TWO}, "A + B", lambda a, b: (1, a, b)),
    ({"A": TWO, "B": TWO}, "A * B", lambda a, b: (1, a, b, a * b)),
]


def problem_with(X, n, options, **fields):
    return problem_for(replace(checked_request(X, n, **options), **fields))


def in_places(sizes):
    return tuple(place for place, size in enumerate(sizes) for _ in range(size))


class Textbook:
    """Lists and values fractions with no symmetry, no bound and none of the package's algebra."""

    def __init__(self, problem, columns):
        self.problem, self.request, self.places = problem, problem.request, problem.request.places
        design = problem.offered.design
        self.points = [tuple(map(int, p)) for p in zip(*map(design.column, "AB"), strict=True)]
        self.rows = [columns(*point) for point in self.points]
        self.of_runs = self.places.of_runs if self.places else (0,) * problem.n
        self.in_blocks = bool(self.places and self.places.are_blocks)
        self.fixed = self.in_blocks and self.places.variance_ratio is None
        self.p = len(self.rows[0]) - self.fixed
        # Each column has the mean 0 but the first, so leaving that out centres the moments.
        moments = td.model_matrix(design, problem.offered.model)
        moments = self.request.terms(moments).moments
        self.moments = fmpq_mat([[fmpq(*x.as_integer_ratio()) for x in row] for row in moments])
        self.units = [[i] for i in range(problem.n)]
        if self.request.lose_by:
            self.units = [self.positions(place) for place in set(self.of_runs)]
        self.known = {}

    def positions(self, place):
        return [i for i, own in enumerate(self.of_runs) if own == place]

    def information(self, runs):
        """Within a block of k, V⁻¹ is I − J·R/(1 + k·R), which tends to I − J/k."""
        total = fmpq_mat(self.p, self.p)
        for place in {place for place, _ in runs}:
            X = fmpq_mat([self.rows[c][self.fixed :] for own, c in runs if own == place])
            k, share = X.nrows(), fmpq(0)
            if self.fixed:
                share = fmpq(1, k)
            elif self.in_blocks:
                ratio = fmpq(*self.places.variance_ratio.as_integer_ratio())
                share = ratio / (1 + k * ratio)
            sums = fmpq_mat(1, k, [1] * k) * X
            total += X.transpose() * X - sums.transpose() * sums * share
        return total

    def figure(self, runs, criterion):
        """Greater is better, and 0 is fatal. For D it is the p-th power."""
        if (runs, criterion) not in self.known:
            C, figure = self.information(runs), 0
            if C.det() and criterion == "D":
                figure = C.det() / len(runs) ** self.p
            elif C.det():
                form = C.inv() * (self.moments if criterion == "I" else 1)
                figure = 1 / sum(form[j, j] for j in range(self.p))
                figure /= len(runs) if criterion == "A" else 1
            self.known[runs, criterion] = Fraction(str(figure))
        return self.known[runs, criterion]

    def after(self, fraction, lose, criterion="D"):
        runs = list(zip(self.of_runs, fraction, strict=True))
        return [
            self.figure(
                tuple(sorted(r for i, r in enumerate(runs) if all(i not in u for u in lost))),
                criterion,
            )
            for lost in combinations(self.units, lose)
        ]

    def admits(self, fraction):
        request, counts = self.request, Counter(fraction)
        points = len({(place * self.in_blocks, c) for place, c in zip(self.of_runs, fraction)})  # noqa: B905
        rank = self.p + (len(set(self.of_runs)) if self.fixed else 0)
        settings = {(place, self.points[c][0]) for place, c in zip(self.of_runs, fraction)}  # noqa: B905
        if self.places and self.places.constant and len(settings) > self.places.count:
            return False
        if self.places and not self.in_blocks:
            levels = sorted({a for a, _ in self.points})
            if settings != {(i, levels[code]) for i, (code,) in enumerate(self.places.covariates)}:
                return False
        return (
            (request.replicates or max(counts.values()) == 1)
            and counts >= Counter(self.problem.keep)
            and len(fraction) - points >= request.pure_error
            and points - rank >= request.lack_of_fit
            and self.after(fraction, 0)[0] >= Fraction(request.min_d_efficiency, 100) ** self.p
            and all(self.after(fraction, 0) + self.after(fraction, request.survive))
        )

    def merit(self, fraction):
        """The fatal losses, the criterion and the determinant, in that order of importance."""
        criterion, lose, average = self.request.goal
        figures, before = self.after(fraction, lose, criterion), self.after(fraction, 0)[0]
        if not average:
            return -figures.count(0), min(figures), before
        if criterion == "D":
            return 0, round(sum(float(x) ** (1 / self.p) for x in figures), 11), before
        return 0, sum(figures), before

    def fractions(self):
        every = range(len(self.rows))
        sizes = Counter(self.of_runs).values()
        fillings = product(*(combinations_with_replacement(every, size) for size in sizes))
        return list(filter(self.admits, (sum(filling, ()) for filling in fillings)))


def random_problem(seed):
    rng = Random(seed)
    factors, model, columns = rng.choice(MODELS)
    X = td.model_matrix(td.full_factorial(factors), model)
    kind = ("fixed", "random", "plots", "units", "none")[seed % 5]
    sizes = rng.choice([(3, 3), (2, 4), (2, 2, 2)] + [(3, 2, 2), (2, 2, 2, 1)] * (X.runs == 4))
    sizes = (2, 4) if X.runs == 6 and sizes == (2, 2, 2) else sizes
    ratio = rng.choice([Fraction(1), Fraction(1, 3), Fraction(5, 2)])
    places = {
        "fixed": Places(in_places(sizes)),
        "random": Places(in_places(sizes), ratio),
        "plots": Places(in_places(sizes), ratio, ("A",)),
        "units": Places(tuple(range(5)), None, ("A",), ((0,), (1,), (0,), (1,), (1,))),
        "none": None,
    }[kind]
    n, lose = len(places.of_runs) if places else 7, rng.choice([0, 1, 1, 2])
    blocks = kind in ("fixed", "random", "plots")
    options = {
        "criterion": rng.choice("DAI"),
        "lose": lose,
        "average": lose == 1 and rng.random() < 0.4,
        "replicates": not (blocks and n == X.runs and rng.random() < 0.5),
        "keep": [rng.randrange(X.runs)] * (kind != "units" and rng.random() < 0.3),
    }
    fields = {
        "places": places,
        "lose_by": "block" if blocks and lose < 2 and rng.random() < 0.5 else None,
        "survive": int(rng.random() < 0.3),
        "pure_error": rng.randint(1, 4) if kind == "none" else int(rng.random() < 0.2),
        "lack_of_fit": int(rng.random() < 0.3),
        "min_d_efficiency": rng.choice([0, 0, 0, 60]),
    }
    return problem_with(X, n, options, **fields), columns


@pytest.mark.parametrize("seed", range(50))
def test_the_proof_agrees_with_brute_force(seed):
    problem, columns = random_problem(seed)
    textbook = Textbook(problem, columns)
    fractions = textbook.fractions()
    starts = [None, *(Found(0, 0, f) for f in Random(seed).sample(fractions, bool(fractions)))]
    for start in starts:
        proof = PlacedProver(problem, Meter(inf)).attempt(start, inf, True)
        assert bool(proof.fractions) == bool(fractions)
        assert all(map(textbook.admits, proof.fractions))
        if fractions:
            assert textbook.merit(proof.fractions[0]) == max(map(textbook.merit, fractions))


def test_a_start_that_breaks_a_constraint_proves_nothing_false():
    X = td.model_matrix(td.full_factorial({"A": THREE, "B": TWO}), "A + B")
    problem = problem_with(X, 6, {"lose": 0, "replicates": True}, lack_of_fit=3)
    proof = PlacedProver(problem, Meter(inf)).attempt(Found(0, 0, (0, 0, 1, 4, 5, 5)), inf, True)
    assert [sorted(fraction) for fraction in proof.fractions] == [list(range(6))]


def test_the_plain_proof_declines_what_it_does_not_understand():
    X = td.model_matrix(td.full_factorial(2, 2))
    plain = problem_with(X, 6, {"lose": 1, "replicates": True})
    prover = Prover(criterion_for(plain, 0), Meter(inf))
    assert prover.prove(0.1, inf).fractions
    prover.problem = replace(plain, request=replace(plain.request, pure_error=3))
    assert prover.prove(0.1, inf) is None


def test_a_long_proof_is_not_begun():
    X, meter = td.model_matrix(td.full_factorial(2, 2, 2, 2, 2), "2fi"), Meter(inf)
    places = Places(in_places([6] * 4))
    problem = problem_with(X, 24, {"lose": 1, "replicates": True}, places=places)
    assert PlacedProver(problem, meter).attempt(None, 10, False) is None
    assert meter.used == 0
