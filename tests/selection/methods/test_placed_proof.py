"""The proof with places, against every fraction valued by the textbook's formulas in fractions."""

import json
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, combinations_with_replacement, product
from math import inf
from pathlib import Path
from random import Random

import pytest
from flint import fmpq, fmpq_mat

import toricdesign as td
from toricdesign.runtime.work import Meter
from toricdesign.selection.constraints import checked_request, problem_for
from toricdesign.selection.criteria.choice import criterion_for
from toricdesign.selection.criteria.protocol import Found
from toricdesign.selection.done import read_experiment
from toricdesign.selection.methods.fewest_runs import no_survivor
from toricdesign.selection.methods.placed_proof import PlacedProver
from toricdesign.selection.methods.proof import Prover
from toricdesign.selection.places import Places

TARGETS = json.loads((Path(__file__).parents[2] / "data" / "targets.json").read_text())
PROVED = [case for case in TARGETS["grouped_search"] if case["proved"]]
TWO, THREE = (-1, 1), (-1, 0, 1)
# The factors, the model, and its columns.
MODELS = [
    ({"A": TWO, "B": TWO}, "A + B", lambda a, b: (1, a, b)),
    ({"A": THREE, "B": TWO}, "linear", lambda a, b: (1, a, b)),
    ({"A": TWO, "B": TWO}, "A * B", lambda a, b: (1, a, b, a * b)),
]


def problem_with(X, n, options, **fields):
    return problem_for(replace(checked_request(X, n, **options), **fields))


def in_places(sizes):
    return tuple(place for place, size in enumerate(sizes) for _ in range(size))


class Textbook:
    """Lists and values fractions with no symmetry, no bound and only W from the package."""

    def __init__(self, problem, columns):
        self.problem, self.request, self.places = problem, problem.request, problem.request.places
        design = problem.offered.design
        self.points = [tuple(map(int, p)) for p in zip(*map(design.column, "AB"), strict=True)]
        self.rows = [columns(*point) for point in self.points]
        self.of_runs = self.places.of_runs if self.places else (0,) * problem.n
        self.in_blocks = bool(self.places and self.places.are_blocks)
        self.fixed = self.in_blocks and self.places.variance_ratio is None
        self.p = len(self.rows[0]) - self.fixed
        moments = self.request.terms(problem.offered).moments
        self.moments = fmpq_mat([[fmpq(*x.as_integer_ratio()) for x in row] for row in moments])
        self.units = [[i] for i in range(problem.n)]
        if self.request.lose_by:
            self.units = [self.positions(place) for place in set(self.of_runs)]
        if self.request.at_risk == "new":
            self.units = [unit for unit in self.units if unit[0] >= problem.done]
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
        runs = list(zip(self.of_runs, fraction, strict=True))
        points = len({(place * self.in_blocks, c) for place, c in runs})
        rank = self.p + (len(set(self.of_runs)) if self.fixed else 0)
        settings = {(place, self.points[c][0]) for place, c in runs}
        if self.places and self.places.constant and len(settings) > self.places.count:
            return False
        if self.places and not self.in_blocks:
            levels = sorted({a for a, _ in self.points})
            if settings != {(i, levels[code]) for i, (code,) in enumerate(self.places.covariates)}:
                return False
        return (
            (request.replicates or max(counts.values()) == 1)
            and fraction[: self.problem.done] == self.problem.keep[: self.problem.done]
            and counts >= Counter(self.problem.keep)
            and len(fraction) - points >= request.pure_error
            and points - rank >= request.lack_of_fit
            and self.after(fraction, 0)[0] >= (Fraction(request.min_d_efficiency) / 100) ** self.p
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
        done = self.problem.keep[: self.problem.done]
        sizes = Counter(self.of_runs[len(done) :]).values()
        fillings = product(*(combinations_with_replacement(every, size) for size in sizes))
        return list(filter(self.admits, (sum(filling, done) for filling in fillings)))


def random_problem(rng, kind):
    factors, model, columns = rng.choice(MODELS)
    X = td.model_matrix(td.full_factorial(factors), model)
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


def feasible_problem(seed):
    """The first random problem that is not refused before any search."""
    rng, kind = Random(seed), ("fixed", "random", "plots", "units", "none")[seed % 5]
    while True:
        with suppress(td.InputError):
            return random_problem(rng, kind)


@pytest.mark.parametrize("seed", range(30))
def test_the_proof_agrees_with_brute_force(seed):
    check_against_brute_force(*feasible_problem(seed))


@pytest.mark.parametrize(("criterion", "at_risk"), [("D", "new"), ("D", "all"), ("I", "new")])
@pytest.mark.parametrize(
    "options",
    [
        {"n": 7, "pure_error": 1},
        {"block_sizes": [2, 2]},
        {"block_sizes": [2, 2], "variance_ratio": 2, "lose_by": "block"},
    ],
)
def test_done_runs_stay_where_they_are(criterion, at_risk, options):
    factors, model, columns = MODELS[1]
    X = td.model_matrix(td.full_factorial(factors), model)
    done = read_experiment(X.design.take([0, 1, 4]), X)
    options = {"n": None, "criterion": criterion, "at_risk": at_risk, "done": done} | options
    request = checked_request(X, lose=1, replicates=True, **options)
    check_against_brute_force(problem_for(request), columns)


def check_against_brute_force(problem, columns):
    textbook = Textbook(problem, columns)
    fractions = textbook.fractions()
    ranked = sorted(fractions, key=textbook.merit)
    for start in [None, *(Found(0, 0, f) for f in ranked[len(ranked) // 2 :][:1] + ranked[-1:])]:
        proof = PlacedProver(problem, Meter(inf)).attempt(start, inf, True)
        assert bool(proof.fractions) == bool(fractions)
        assert all(map(textbook.admits, proof.fractions))
        if fractions:
            assert textbook.merit(proof.fractions[0]) == textbook.merit(ranked[-1])


def test_a_start_that_breaks_a_constraint_proves_nothing_false():
    X = td.model_matrix(td.full_factorial({"A": THREE, "B": TWO}), "linear")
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


@pytest.mark.parametrize("case", PROVED, ids=lambda case: f"{case['design']} {case['lose']}")
def test_the_default_method_proves_the_known_optima(case):
    levels, count = map(int, case["design"].split("^"))
    design = td.full_factorial(dict.fromkeys("ABC"[:count], TWO if levels == 2 else THREE))
    best = td.search(
        td.model_matrix(design, case["model"]),
        block_sizes=case["sizes"],
        variance_ratio=case["ratio"],
        hard_to_change=list("ABC"[: case["hard"]]) or None,
        lose=int(case["lose"] != "none"),
        lose_by="block" if case["lose"] == "block" else None,
        replicates=True,
    )
    assert (round(best.value, 4), best.optimal) == (case["worst"], True)


def test_a_checkpoint_goes_on_and_is_refused_for_other_places(tmp_path, monkeypatch):
    X = td.model_matrix(td.full_factorial({"A": THREE, "B": THREE}), "quadratic")
    options = {"lose": 1, "replicates": True, "method": "exact", "checkpoint": tmp_path / "proof"}
    real, sifted = PlacedProver._each, []

    def one_task(prover, function, task, prefixes, each):
        sifted.append(len(prefixes))
        for number, result in enumerate(real(prover, function, task, prefixes, each)):
            if number and len(sifted) == 1:
                raise KeyboardInterrupt
            yield result

    monkeypatch.setattr(PlacedProver, "_each", one_task)
    with pytest.raises(KeyboardInterrupt):
        td.search(X, block_sizes=[5, 5], **options)
    best = td.search(X, block_sizes=[5, 5], seed=1, **options)
    assert (round(best.value, 4), best.optimal) == (29.1743, True)
    assert 0 < sifted[1] < sifted[0]
    for other in ({"block_sizes": [4, 6]}, {"block_sizes": [5, 5], "variance_ratio": 1}):
        with pytest.raises(td.InputError, match="belongs to another"):
            td.search(X, **other, **options)


def test_plots_that_cannot_survive_are_told_how_many_would():
    X = td.model_matrix(td.full_factorial({"A": TWO, "B": TWO}), "A * B")
    options = {"hard_to_change": ["A"], "lose_by": "block", "survive": 1, "replicates": True}
    problem = problem_for(checked_request(X, None, block_sizes=[2, 2, 2], lose=0, **options))
    assert PlacedProver(problem, Meter(inf)).attempt(None, inf, True).fractions == []
    assert no_survivor(problem, 1, proved=True).message() == (
        "no fraction of 6 runs in these whole plots survives every loss of 1 whole plot. The least"
        " n found that does is 8, with more whole plots of the largest size."
    )
    assert td.search(X, block_sizes=[2, 2, 2, 2], lose=0, **options).optimal
