"""The prices of aliasing, deleted columns, blocks and symbolic levels."""

import numpy as np
import sympy

import toricdesign as td
from probes import probe
from toricdesign.algebra.evaluation import Points
from toricdesign.analysis import special_values
from toricdesign.analysis.aliasing import fan, indicator
from toricdesign.analysis.columns import supersaturated
from toricdesign.analysis.randomisation import proposals, randomise, systems, valid_blocks
from toricdesign.matroid.fields.radical import root
from toricdesign.runtime import prices
from toricdesign.runtime.work import attempt, charge
from toricdesign.runtime.workers import Workers


def random_codes(levels, runs):
    return np.random.default_rng(0).integers(0, levels, (runs, len(levels)))


def centred_rows(design, model="main"):
    return valid_blocks.centred(td.model_matrix(design, model).array)


@probe("FAN_STEP", "FAN_ENTRY_SHARE", "FAN_MODEL")
def statistical_fan():
    points = Points([[-1, 1]] * 6, td.named_design("pb12").codes()[:, :6])
    return lambda: attempt(0.5, lambda: fan.statistical_fan(points))


@probe("INDICATOR_CELL", "INDICATOR_PRODUCT_SHARE")
def indicator_with_few_terms():
    codes = td.named_design("2^21-14").codes()
    return lambda: indicator.indicator_function([[-1, 1]] * 21, codes)


@probe("INDICATOR_TERM", "INDICATOR_EXPONENT")
def indicator_with_many_terms():
    codes = random_codes([2] * 14, 21)
    return lambda: indicator.indicator_function([[-1, 1]] * 14, codes)


@probe("RUN_PAIR_FACTOR", "RUN_PAIR_TALLY")
def word_lengths_of_many_runs():
    design = td.Design(random_codes([2] * 20 + [3] * 10, 2000))
    return lambda: indicator.word_lengths(design)


@probe("WORD_LENGTH_POWER", "WORD_LENGTH_BITS")
def word_lengths_of_many_factors():
    design = td.Design(random_codes([2, 3, 4] * 30, 60))
    return lambda: indicator.word_lengths(design)


@probe("DELETION")
def small_deletions():
    X = td.model_matrix(td.full_factorial(2, 2, 2), "2fi")
    return lambda: charge(prices.DELETION * len(td.supersaturated(X, delete=3, jobs=1).deletions))


def zero_minors(matrix):
    def work():
        charge(supersaturated._zero_minors_seconds(matrix, 3))
        list(supersaturated._zero_minors(matrix, 3, Workers(1)))

    return work


@probe("DELETION_TERM")
def minors_in_words():
    return zero_minors(random_codes([3] * 30, 30))


@probe("DELETION_LONG_TERM")
def minors_in_long_integers():
    return zero_minors(random_codes([1 << 40] * 18, 18))


@probe("BLOCK_ENTRY", "BLOCK_KEPT", "BLOCK_MATCH")
def candidate_blocks():
    rows = centred_rows(td.named_design("bb5"), "quadratic")
    return lambda: attempt(1, lambda: valid_blocks._candidates(rows))


@probe("BLOCK_LONG_FACTOR")
def candidate_blocks_in_long_integers():
    rows = valid_blocks.centred(random_codes([1 << 62] * 6, 28))
    return lambda: valid_blocks._candidates(rows)


@probe("BLOCK_CHECK", "BLOCK_MASK")
def minimal_blocks():
    rows = centred_rows(td.full_factorial(3, 3, 3))
    masks = valid_blocks._candidates(rows)
    through_first_run = masks[masks & 1 == 1]
    return lambda: [valid_blocks._minimal_among(through_first_run, rows) for _ in range(20)]


@probe("SYSTEM_STEP")
def systems_of_many_blocks():
    blocks = valid_blocks.minimal_blocks(centred_rows(td.full_factorial(4, 4)))
    return lambda: [systems.Systems(blocks, 16) for _ in range(100)]


def ranks_of_blocks(array):
    blocks = [tuple(range(first, first + 6)) for first in range(20)] * 10
    return lambda: randomise._count_circuits(array, 6, blocks)


@probe("BLOCK_RANK_ROW")
def ranks_in_integers():
    return ranks_of_blocks(random_codes([5] * 6, 26))


@probe("BLOCK_RADICAL_RANK_ROW")
def ranks_with_radicals():
    return ranks_of_blocks(random_codes([5] * 6, 26).astype(object) * root(2) + 1)


def swaps(rows, size):
    generator = np.random.default_rng(0)
    return lambda: next(proposals.by_swapping(rows, size, generator))


@probe("BLOCK_SEARCH_STEP", "BLOCK_SEARCH_ENTRY")
def swaps_without_end():
    rows = centred_rows(td.full_factorial(*[2] * 6), "2fi")
    return lambda: attempt(0.3, swaps(rows, 4))


@probe("BLOCK_SEARCH_PRODUCT")
def start_of_swapping():
    # The first step passes the cap, so that only the products before it are timed.
    rows = random_codes([3] * 300, 600) - 1
    return lambda: attempt(10 * prices.BLOCK_SEARCH_PRODUCT * 600 * rows.size, swaps(rows, 300))


@probe("SYMBOLIC_POLYNOMIAL", "SYMBOLIC_FACTORING", "SYMBOLIC_GRAM_FACTORING", "SYMBOLIC_ROOTS")
def special_values_of_a_random_design():
    sympy.CRootOf.clear_cache()
    symbol = sympy.Symbol("a")
    rows = random_codes([5, 2, 5, 2], 8).tolist()
    design = td.Design([[b + c * symbol, d + e * symbol] for b, c, d, e in rows])
    X = td.model_matrix(design, "quadratic")
    return lambda: special_values.symbolic_count(X, symbol, False)


@probe("SYMBOLIC_TERM", "SYMBOLIC_WORD_PAIR")
def polynomial_minors():
    entries = random_codes([5] * 24, 17).reshape(17, 8, 3) + 1
    rows = [tuple(map(tuple, row)) for row in entries.tolist()]
    return lambda: special_values._minor_classes(rows)
