"""The search with places, against the textbook formulas and against trying every fraction."""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, combinations_with_replacement, permutations, product

import numpy as np
import pytest

import toricdesign as td
from toricdesign.runtime.workers import stop_flag
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.criteria.protocol import Evidence
from toricdesign.selection.methods.tabu import TabuChains
from toricdesign.selection.pacing import meter_for

GRID = td.full_factorial(A=[-1, 0, 1], B=[-1, 1])
POINTS = np.array(list(product([-1, 0, 1], [-1, 1])))
MODEL = "I(A) + B + I(A^2)"
COLUMNS = np.column_stack([np.ones(6), POINTS, POINTS[:, 0] ** 2])


def efficiency(rows, blocks, ratio, criterion):
    """D or A of each matrix, by generalised least squares or within the blocks. 0 if singular."""
    Z, identity = np.equal.outer(blocks, np.unique(blocks)).astype(float), np.eye(len(blocks))
    if ratio is None:
        rows, weights = rows[..., 1:], identity - Z @ np.linalg.pinv(Z)
    else:
        weights = np.linalg.inv(identity + ratio * Z @ Z.T)
    sizes = np.maximum(np.linalg.eigvalsh(rows.swapaxes(1, 2) @ weights @ rows), 1e-12)
    mean = np.exp(np.log(sizes).mean(1)) if criterion == "D" else 1 / (1 / sizes).mean(1)
    return np.where(sizes[:, 0] > 1e-9, 100 * mean / len(blocks), 0)


def after_losses(fractions, sizes, ratio, criterion="D", lose=0, by_block=False):
    """A row for each loss, and a column for each fraction."""
    blocks, rows = np.repeat(range(len(sizes)), sizes), COLUMNS[np.array(list(fractions))]
    units = blocks if by_block else np.arange(len(blocks))
    masks = (~np.isin(units, lost) for lost in combinations(np.unique(units), lose))
    return np.array([efficiency(rows[:, mask], blocks[mask], ratio, criterion) for mask in masks])


def every_fraction(sizes, hard=False):
    """Each block is a multiset of the six points. Blocks of equal size come in one order only."""
    choices = {size: list(combinations_with_replacement(range(6), size)) for size in sizes}
    if hard:
        choices = {k: [b for b in v if len({*POINTS[list(b), 1]}) == 1] for k, v in choices.items()}
    groups = (combinations_with_replacement(choices[k], sizes.count(k)) for k in sorted(choices))
    return (sum(sum(parts, ()), ()) for parts in product(*groups))


def annealed(*arguments, **options):
    return td.search(*arguments, method="anneal", jobs=1, **options)


@pytest.mark.parametrize(
    ("sizes", "ratio", "hard", "criterion", "lose", "by_block", "average"),
    [
        ([2, 3], None, False, "D", 0, False, False),
        ([3, 4], None, False, "A", 1, False, False),
        ([3, 3], 2, False, "D", 2, False, True),
        ([2, 2, 3], 0.5, True, "D", 1, False, False),
        ([2, 2, 3, 3], 1, True, "D", 1, True, False),
        ([2, 2, 3, 3], 1, True, "A", 1, True, True),
    ],
)
def test_finds_the_best_of_every_fraction(sizes, ratio, hard, criterion, lose, by_block, average):
    summary = np.mean if average else np.min
    judged = sizes, ratio, criterion, lose, by_block
    best = summary(after_losses(every_fraction(sizes, hard), *judged), axis=0).max()
    found = annealed(
        td.model_matrix(GRID, MODEL),
        block_sizes=sizes,
        variance_ratio=ratio,
        hard_to_change=["B"] if hard else None,
        criterion=criterion,
        lose=lose,
        lose_by="block" if by_block else None,
        average=average,
        replicates=True,
    )
    own = summary(after_losses([found.selected], *judged))
    assert best > 0
    assert (own, found.value) == pytest.approx((best, best))


@pytest.mark.parametrize("criterion", ["D", "A", "I"])
@pytest.mark.parametrize(("ratio", "lose_by"), [(None, None), (None, "block"), (3, "block")])
def test_the_floats_of_a_walk_agree_with_exact_arithmetic(criterion, ratio, lose_by):
    """After thousands of shifts, the walk's values are in proportion to the exact ones."""
    X = td.model_matrix(td.full_factorial(3, 3, 3), "quadratic")
    options = {"block_sizes": [5, 6, 7, 7], "variance_ratio": ratio, "lose_by": lose_by}
    problem = make_problem(X, 25, criterion=criterion, lose=1, replicates=True, jobs=1, **options)
    chains = TabuChains(problem, meter_for(problem.request), 0)
    rng, stop, shares = np.random.default_rng(0), stop_flag(), []
    for chain in range(3):
        judge = chains.criterion.judge(chain, chain, 0.0)
        position = problem.candidates.position(judge.random_start(rng), np.zeros(0))
        (found,), _ = judge.walk(position, rng, stop)
        exact = chains.criterion.rate(found, Evidence(), 3).value
        shares.append(found.value * exact if criterion == "I" else found.value / exact)
    assert shares == pytest.approx([shares[0]] * 3, rel=1e-6)


def test_blocks_an_existing_design_in_the_best_way():
    X = td.model_matrix(GRID, MODEL)
    best = after_losses(permutations(range(6)), [2, 4], None).max()
    found = annealed(X, block_sizes=[2, 4], lose=0)
    assert sorted(found.selected) == list(range(6))
    assert found.value == pytest.approx(best)


def test_keeps_runs_and_survives():
    sizes = [3, 4]
    holding = np.array([fraction for fraction in every_fraction(sizes) if fraction.count(2) >= 2])
    survives = after_losses(holding, sizes, None, lose=1).all(axis=0)
    best = after_losses(holding[survives], sizes, None).max()
    X = td.model_matrix(GRID, MODEL)
    found = annealed(X, block_sizes=sizes, lose=0, survive=1, keep=[2, 2], replicates=True)
    assert found.selected.count(2) >= 2
    assert found.value == pytest.approx(best)


@pytest.mark.parametrize(("sizes", "pure_error", "lack_of_fit"), [([8], 3, 1), ([3, 4], 2, 0)])
def test_meets_the_degrees_of_freedom(sizes, pure_error, lack_of_fit):
    n, in_blocks = sum(sizes), len(sizes) > 1
    blocks, ratio = np.repeat(range(len(sizes)), sizes), None if in_blocks else 0

    def admits(fraction):
        points = len(set(zip(blocks, fraction, strict=True)))
        return n - points >= pure_error and points - 3 - len(sizes) >= lack_of_fit

    best = after_losses(filter(admits, every_fraction(sizes)), sizes, ratio).max()
    demands = {"pure_error": pure_error, "lack_of_fit": lack_of_fit}
    X, block_sizes = td.model_matrix(GRID, MODEL), sizes if in_blocks else None
    found = annealed(X, n, block_sizes=block_sizes, lose=0, replicates=True, **demands)
    assert admits(found.selected)
    assert found.value == pytest.approx(best)


def test_orders_the_runs_against_a_trend(tmp_path):
    """Each treatment is used once, so only exchanges between units can improve the order."""
    days = tmp_path / "days.csv"
    days.write_text("name,age\n" + "".join(f"u{d},{d}\n" for d in range(6)))
    trend = np.linspace(-1, 1, 6)[:, None]
    orders = [np.hstack([COLUMNS[list(order)], trend]) for order in permutations(range(6))]
    best = efficiency(np.array(orders), np.zeros(6), 0, "D").max()
    found = annealed(GRID, units=days, model=f"age + {MODEL}", lose=0)
    assert sorted(found.selected) == list(range(6))
    assert found.value == pytest.approx(best)


def test_a_huge_variance_ratio_hides_no_whole_plot_term():
    options = {"block_sizes": [2] * 4, "hard_to_change": ["A"], "variance_ratio": 10**8}
    found = annealed(td.full_factorial(2, 2, 2), lose=0, **options)
    # The intercept and A each keep 1/(1 + 2·ratio) of their information, and B and C keep all.
    assert found.value == pytest.approx(100 / (1 + 2e8) ** 0.5)


def test_done_runs_that_are_safe_need_no_cover(tmp_path):
    done = tmp_path / "done.csv"
    done.write_text("A,B,y\n-1,-1,3.1\n0,1,4.7\n1,-1,2.2\n")
    fractions = [(0, 3, 4, *new) for new in combinations_with_replacement(range(6), 3)]
    best = after_losses(fractions, [6], 0, lose=1)[3:].min(axis=0).max()
    X = td.model_matrix(GRID, MODEL)
    found = annealed(X, 6, done=done, at_risk="new", lose=1, replicates=True)
    assert found.value == pytest.approx(best)


def test_the_result_depends_on_the_seed_alone():
    X = td.model_matrix(td.full_factorial(2, 2, 2, 2), "2fi")
    options = {"block_sizes": [4] * 4, "hard_to_change": ["A"], "lose": 0, "replicates": True}
    here = annealed(X, seed=3, **options)
    with ThreadPoolExecutor(3) as executor:
        there = td.search(X, seed=3, method="anneal", executor=executor, **options)
    assert here.selected == there.selected
