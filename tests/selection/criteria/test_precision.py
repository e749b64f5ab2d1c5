"""The kernels and the exact values of D, A and I after loss, against brute force."""

from dataclasses import replace
from itertools import combinations
from math import inf

import numpy as np
import pytest

from tests.selection.precision_oracle import PrecisionOracle, small_problem
from tests.support import matrix_of
from toricdesign.runtime.workers import stop_flag
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.counting import fatal_losses
from toricdesign.selection.criteria.precision import PrecisionCriterion
from toricdesign.selection.criteria.root_sums import RootSum
from toricdesign.selection.position import Lines
from toricdesign.selection.request import Goal


def setting(seed):
    X, rng = small_problem(seed)
    lose, n = rng.randint(0, 3), X.parameters + rng.randint(3, 4)
    goal = Goal(rng.choice("DAI"), lose, rng.random() < 0.4)
    problem = make_problem(X, n, replicates=True)
    numbers = np.random.default_rng(seed)
    fractions = np.array([problem.candidates.random_start(n, numbers) for _ in range(4)])
    return PrecisionOracle(X), PrecisionCriterion(problem, goal, 0), fractions


@pytest.mark.parametrize("seed", range(36))
def test_every_swap_is_scored_as_brute_force_scores_it(seed):
    oracle, criterion, (fraction, *_) = setting(seed)
    name, lose, _ = criterion.goal
    pool = criterion.problem.candidates.allowed
    widths = (len(fraction) * len(pool),) if lose else ()
    judge = replace(
        criterion.judge(0, 0, 0), average=False, sharpness=2, temperature=0, widths=widths
    )
    scorer = judge.scorer(np.random.default_rng(0))
    scorer.log_record = inf
    swaps = scorer(judge.candidates.position(fraction, pool), stop_flag())
    power, n = oracle.p if name == "D" else 1, len(fraction)
    per_run = 1 if name == "I" else (n - lose) / n
    whole = float(oracle.after(fraction, 0, name)[0])
    for i, q in np.ndindex(swaps.merits.shape):
        after = [*fraction[:i], q, *fraction[i + 1 :]]
        if q == fraction[i]:
            continue
        qualities = (np.array(oracle.after(after, lose, name), float) * per_run / whole) ** power
        if oracle.fatal(after, 0):
            assert swaps.merits[i, q] == -inf
        elif fatal := oracle.fatal(after, lose):
            assert 1 <= swaps.merits[i, q] * fatal * 1e50 < 1.06
        else:
            assert swaps.merits[i, q] == pytest.approx(np.mean(qualities**-4) ** -0.25, rel=1e-6)


@pytest.mark.parametrize("seed", range(36))
def test_the_judge_the_bound_and_the_exact_value_agree_with_brute_force(seed):
    oracle, criterion, fractions = setting(seed)
    name, lose, average = criterion.goal
    candidates, bound, stop = criterion.problem.candidates, criterion.bound(), stop_flag()
    true = np.array([float(oracle.key(f, lose, name, average)[1]) for f in fractions])
    fatal = np.array([oracle.fatal(fraction, lose) for fraction in fractions])
    if lose:
        assert fatal_losses(candidates, fractions, lose, stop).tolist() == fatal.tolist()
    exact = criterion.exact_values(fractions, inf)
    judged = np.array([criterion.judge(0, 0, 0).value(f, 0, stop).value for f in fractions])
    for values in (judged, np.array(list(map(float, exact)))):
        assert (values == -fatal)[true == 0].all()
        scales = values[true > 0] / true[true > 0]  # Each is on a scale of its own.
        assert scales == pytest.approx(np.full(len(scales), scales.max(initial=0)), rel=1e-6)
    keys = [oracle.key(fraction, lose, name, average)[:2] for fraction in fractions]
    for i, j in combinations(range(len(keys)), 2):
        assert (exact[i] < exact[j], exact[i] == exact[j]) == (
            keys[i] < keys[j],
            keys[i] == keys[j],
        )
    for fraction, value in zip(fractions, map(float, exact), strict=True):
        (ceiling,) = bound.ceilings(candidates, fraction[None], value, stop)
        assert value <= ceiling and (fatal.any() or ceiling < 1.001 * value)


def test_sums_of_roots_are_compared_exactly():
    big = 10**40
    assert RootSum([2, 54], 3) == RootSum([16, 16], 3)
    assert RootSum([big - 1, big + 1], 5) < RootSum([big, big], 5) < RootSum([big, big + 1], 5)


def test_a_line_holds_the_candidates_that_differ_in_one_factor():
    codes = matrix_of("2x3x4").take(range(1, 24)).design.codes()
    members, first, length = Lines.of(codes)
    for factor, run in np.ndindex(first.shape):
        line = members[factor, first[factor, run] :][: length[factor, run]]
        agree = np.delete(codes == codes[run], factor, axis=1).all(axis=1)
        assert sorted(line) == np.flatnonzero(agree).tolist()
