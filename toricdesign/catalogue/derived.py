"""Designs made from other things: a fold-over from a design, a block design from its blocks."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from toricdesign.design.design import Design, DesignLike, check_runs
from toricdesign.design.factor import Factor, encode_factor, positions
from toricdesign.errors import InputError


def fold_over(design: DesignLike, factors: Sequence[str] | None = None) -> Design:
    """A design followed by its mirror image, in which `factors`, or all, swap high for low.

    >>> list(fold_over(Design({"A": ["-", "+"], "B": ["+", "+"], "C": [0, 1]}), ["A", "C"]))
    [('-', '+', 0), ('+', '+', 1), ('+', '+', 1), ('-', '+', 0)]
    """
    given = design if isinstance(design, Design) else Design(design)
    check_runs(2 * given.runs)
    mirror = given.codes().copy()
    every = [j for j, factor in enumerate(given.factors) if not factor.block]
    for j in every if factors is None else positions(factors, given.names):
        mirror[:, j] = np.array(_opposites(given.factors[j]))[mirror[:, j]]
    codes = np.vstack([given.codes(), mirror])
    return Design.from_codes(given.factors, codes, notes=given.notes, plan=given.plan)


def _opposites(factor: Factor) -> list[int]:
    """The position of each level's mirror image."""
    if len(factor.levels) == 2:
        return [1, 0]
    values = factor.values or ()
    place = {value: code for code, value in enumerate(values)}
    ends = min(values, default=0) + max(values, default=0)
    if len(values) < 2 or any(ends - value not in place for value in values):
        raise InputError(
            f"factor {factor.name!r} has no mirror image: it needs two levels, or numbers that are"
            " symmetric about their middle"
        )
    return [place[ends - value] for value in values]


def block_design(blocks: Iterable[Iterable[Any]]) -> Design:
    """One run for each treatment of each block. Both factors are categorical.

    >>> list(block_design(["ab", "bc"]))
    [(1, 'a'), (1, 'b'), (2, 'b'), (2, 'c')]
    """
    try:
        lists = [sorted(x) if isinstance(x, set | frozenset) else list(x) for x in blocks]
    except TypeError:
        raise InputError("give a list of blocks, each a list of treatments") from None
    if not lists or not all(lists):
        raise InputError("a block design needs blocks, and each block a treatment")
    check_runs(sum(map(len, lists)))
    numbers = [number for number, block in enumerate(lists, 1) for _ in block]
    block, block_codes = encode_factor("block", numbers, categorical=True)
    cells = [cell for each in lists for cell in each]
    treatment, codes = encode_factor("treatment", cells, categorical=True)
    return Design.from_codes([block, treatment], np.column_stack([block_codes, codes]))
