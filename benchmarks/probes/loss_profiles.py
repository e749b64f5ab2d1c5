"""The prices of the steps of a loss profile and a report."""

import numpy as np

import toricdesign as td
from probes import probe
from toricdesign.analysis.loss.precision import precision_after_loss
from toricdesign.runtime import prices
from toricdesign.runtime.work import charge


@probe("SHUFFLED_RUN")
def shuffles():
    rng, runs = np.random.default_rng(0), 100_000

    def work():
        for _ in range(100):
            rng.permutation(runs)
            charge(runs * prices.SHUFFLED_RUN)

    return work


@probe("LISTED_SUPPORT")
def supports_as_tuples():
    """They have the sizes of the cocircuits of a design of about 50 runs."""
    supports = np.random.default_rng(0).integers(0, 50, (100_000, 35))

    def work():
        charge(len(supports) * prices.LISTED_SUPPORT)
        return [tuple(runs) for runs in supports.tolist()]

    return work


@probe("LONG_LEVERAGE_PRODUCT")
def product_with_a_long_inverse():
    rng = np.random.default_rng(0)
    rows = rng.integers(-9, 10, (3000, 20)).astype(object)
    inverse = rng.integers(1, 1 << 60, (20, 20)).astype(object) ** 3

    def work():
        charge(rows.size * len(inverse) * prices.LONG_LEVERAGE_PRODUCT)
        return rows @ inverse

    return work


@probe("RATED_FRACTION", "RATED_FRACTION_ARITHMETIC")
def small_fractions():
    X, rng = td.model_matrix(td.full_factorial(2, 2, 2, 2)), np.random.default_rng(0)

    def work():
        for _ in range(40):
            fraction = X.take(rng.choice(X.runs, 9, replace=False))
            td.robustness(fraction, jobs=1)
            precision_after_loss(fraction, 1)
            charge(prices.RATED_FRACTION + prices.RATED_FRACTION_ARITHMETIC)

    return work
