"""The prices of precision after loss."""

import numpy as np

import toricdesign as td
from probes import probe
from toricdesign.analysis.information import Information
from toricdesign.analysis.loss.loss_scores import LossScorer
from toricdesign.analysis.loss.units import Units
from toricdesign.analysis.relative_d import relative_d
from toricdesign.matroid.subsets import random_subsets
from toricdesign.runtime import work


def quadratic(factors):
    return td.model_matrix(td.full_factorial(*[3] * factors), "quadratic")


def scorer_and_losses(X, lost, count):
    """A scorer that has made its tables, and some random losses."""
    scorer = LossScorer(Information(X), Units.single_runs(X.runs))
    losses = np.sort(random_subsets(X.runs, lost, count, np.random.default_rng(0)))
    scorer.harms(losses[:1])
    return scorer, losses


@probe("ORTHONORMAL_PRODUCT")
def orthonormal_columns():
    information = Information(td.model_matrix(td.full_factorial(*[2] * 13), "2fi"))
    return lambda: (work.charge(information.inverse_seconds), information.floats)


@probe("LOSS_BATCH")
def batches_of_one_loss():
    scorer, losses = scorer_and_losses(quadratic(3), 2, 1000)
    return lambda: [scorer.harms(loss[None]) for loss in losses]


@probe("SMALL_LOSS_ENTRY")
def small_losses():
    scorer, losses = scorer_and_losses(quadratic(5), 3, 300_000)
    return lambda: [scorer.harms(batch) for batch in np.split(losses, 10)]


@probe("EIGENVALUE_ENTRY")
def losses_that_tie():
    """Each of these losses may have the greatest inflation, so each needs its eigenvalues."""
    scorer, losses = scorer_and_losses(quadratic(4), 5, 1)
    return lambda: scorer.information.floats.harms(np.repeat(losses, 20_000, axis=0))


@probe("LARGE_LOSS_PRODUCT")
def large_losses():
    scorer, losses = scorer_and_losses(quadratic(6), 60, 400)
    return lambda: scorer.harms(losses)


@probe("EXACT_LOSS_ENTRY")
def exact_figures():
    scorer, losses = scorer_and_losses(quadratic(4), 4, 300)

    def figures():
        for loss in losses:
            work.charge(scorer.figure_seconds(len(loss)))
            scorer.information.mean_variance(loss)

    return figures


@probe("SURVIVAL_ENTRY")
def ranks_of_random_sets():
    estimand = Information(quadratic(4)).estimand
    kept = np.random.default_rng(0).random((1000, estimand.X.runs)) < 0.3
    return lambda: (work.charge(len(kept) * estimand.survival_seconds), estimand.survives(kept))


@probe("WEIGHTING_PRODUCT")
def best_weighting():
    grid = td.model_matrix(td.full_factorial(7, 7, 7, 7), "quadratic")
    return lambda: relative_d(grid.take(range(0, grid.runs, 37)), grid, seconds=0.2)
