"""The richest standard model that a design's runs were plainly meant for.

The pattern of the levels proposes some models, the richest first, and the first of full rank is
suggested. Names play no part. Where nothing is plain, as in a screening array, a Latin square or a
block design, there is no suggestion. Floats only recognise patterns; each rank is exact.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import comb, prod

import numpy as np

from toricdesign.design.design import Design
from toricdesign.design.factor import Factor, is_symbolic
from toricdesign.model.feasible.candidate_set import CandidateSet
from toricdesign.model.feasible.constant_sum import find_mixture
from toricdesign.model.rank.trial import has_full_rank, name_in_formula
from toricdesign.runtime.work import attempt

# Larger designs are not examined, since every command without a model would wait for it.
_MOST_RUNS = 20_000
_MOST_FACTORS = 64
_MOST_FACTORS_OF_SECOND_ORDER = 16
_MOST_SECONDS = 1
# A level counts as the middle one within this share of the factor's range.
_NEAR_THE_MIDDLE = 0.2
# The parts of a blend count as equal within this share of their sum.
_NEARLY_EQUAL = 0.02
# In a two-level design, at most one run in so many may have a level that was set wrongly.
_RUNS_PER_SLIP = 8


def suggested_model(design: Design) -> str | None:
    """The name of the model, or its formula if it has no name. None where nothing is plain.

    Every run counts, whether or not it was lost.

    >>> from toricdesign import named_design
    >>> [suggested_model(named_design(name)) for name in ("bb3", "2^5-1", "mixture3", "pb12")]
    ['quadratic', '2fi', 'scheffe3', None]
    """
    return suggested_for(CandidateSet(design))


def suggested_for(candidates: CandidateSet, rows: Sequence[int] | None = None) -> str | None:
    """The same, for the runs of a design that meet some constraints.

    `rows` are those in use. Of a table, the others were planned too, and count. A grid only offers
    runs, so there the rows in use are the design.
    """
    design = candidates.design
    is_chosen_from_grid = design.is_full_factorial and rows not in (None, candidates.rows)
    if rows is not None and is_chosen_from_grid:
        return suggested_model(design.take(row for row in rows if row < design.runs))
    if len(design.factors) > _MOST_FACTORS or any(map(is_symbolic, design.factors)):
        return None
    if not candidates.is_listed or candidates.size > _MOST_RUNS:
        return None

    def first_that_fits() -> str | None:
        for model in _proposals(candidates):
            if has_full_rank(candidates, model, design, candidates.rows):
                return model
        return None

    return attempt(_MOST_SECONDS, first_that_fits)


def is_complete_factorial(candidates: CandidateSet) -> bool:
    """Whether each setting of the factors other than blocks is run equally often."""
    return _is_complete(_columns(candidates.design, candidates.codes))


def has_amounts(factor: Factor) -> bool:
    """Whether a factor's levels are numbers that do not look like labels."""
    return factor.values is not None and not _are_numbered(sorted(factor.values))


def _are_numbered(levels: Sequence[object]) -> bool:
    """Whether some levels, in increasing order, are 0, 1, … or 1, 2, …, and so may be labels."""
    return any(list(levels) == list(range(first, first + len(levels))) for first in (0, 1))


class _Column:
    """A factor in the runs: the `place` of each run's level among the levels that occur."""

    def __init__(self, factor: Factor, codes: np.ndarray) -> None:
        self.name = name_in_formula(factor.name)
        used = set(codes.tolist())
        values = factor.values
        ordered = sorted(used, key=None if values is None else values.__getitem__)
        places = np.zeros(len(factor.levels), np.int64)
        places[ordered] = range(len(ordered))
        self.place = places[codes]
        self.size = len(ordered)
        self.counts = np.bincount(self.place).tolist()
        # The levels in increasing order. None for text.
        self.levels = None if values is None else [values[code] for code in ordered]

    @property
    def can_curve(self) -> bool:
        return self.levels is not None and self.size > 2

    @property
    def is_numbered(self) -> bool:
        return self.levels is not None and _are_numbered(self.levels)

    @property
    def scaled(self) -> np.ndarray:
        """Each run's level, from 0 for the lowest to 1 for the highest."""
        assert self.levels is not None
        low, high = self.levels[0], self.levels[-1]
        return np.array([float((x - low) / (high - low)) for x in self.levels])[self.place]


def _columns(design: Design, codes: np.ndarray) -> list[_Column]:
    return [_Column(f, codes[:, j]) for j, f in enumerate(design.factors) if not f.block]


def _proposals(candidates: CandidateSet) -> Iterator[str]:
    """The models that the pattern of the levels points to, the richest first."""
    design, codes = candidates.design, candidates.codes
    columns = _columns(design, codes)
    if len(columns) < 2 or any(column.size < 2 for column in columns):
        return
    may_be_second_order = len(columns) <= _MOST_FACTORS_OF_SECOND_ORDER
    if mixture := find_mixture(candidates):
        levels = {j: np.array(design.factors[j].values, float) for j in mixture.positions}
        amounts = np.column_stack([own[codes[:, j]] for j, own in levels.items()])
        if may_be_second_order:
            yield from ["scheffe3"] * _is_for_special_cubic(amounts)
            yield "scheffe2"
        yield "scheffe1"
    elif all(column.size == 2 for column in columns):
        if may_be_second_order and _has_resolution_five(columns):
            yield "2fi"
    elif _is_two_level_but_for_a_few_runs(columns):
        yield from ["interaction"] * may_be_second_order
        yield "linear"
    elif may_be_second_order:
        yield from _second_order_models(columns)


# Mixtures


def _is_for_special_cubic(amounts: np.ndarray) -> bool:
    """Whether each three components are blended alone, above their lower bounds.

    The blends must have equal parts, or else the design must be as large as a cubic lattice.
    Otherwise they are only there to check the fit of a quadratic model.
    """
    blends, components = set(map(tuple, amounts - amounts.min(axis=0))), amounts.shape[1]
    is_large = len(blends) >= comb(components + 2, 3)
    blended = set()
    for parts in map(np.array, blends):
        slack = _NEARLY_EQUAL * parts.sum()
        present = np.flatnonzero(parts > slack)
        if len(present) == 3 and (is_large or np.ptp(parts[present]) <= slack):
            blended.add(tuple(present.tolist()))
    return components > 2 and blended.issuperset(combinations(range(components), 3))


# Two-level designs


def _has_resolution_five(columns: Sequence[_Column]) -> bool:
    """Whether main effects and two-factor interactions are orthogonal on the distinct runs."""
    distinct = set(zip(*(column.place.tolist() for column in columns), strict=True))
    signs = 2.0 * np.array(list(distinct)).T - 1  # Sums of so few ±1 are exact in floats.
    effects = np.array([np.ones(len(distinct)), *signs, *map(prod, combinations(signs, 2))])
    return np.count_nonzero(effects @ effects.T) == len(effects)


def _is_two_level_but_for_a_few_runs(columns: Sequence[_Column]) -> bool:
    """Whether every further level comes from centre runs, or from a slip in setting a factor."""
    wider = [column for column in columns if column.size > 2]
    if not all(column.can_curve for column in wider):
        return False
    is_centre = np.all([abs(c.scaled - 0.5) <= _NEAR_THE_MIDDLE for c in wider], axis=0)
    # With one such factor, its middle level cannot be told from a third treatment.
    corners = ~is_centre if len(wider) > 1 else np.ones(len(is_centre), bool)
    slips = 0
    for column in wider:
        counts = sorted(np.bincount(column.place[corners], minlength=column.size).tolist())
        *rare, second, first = counts
        is_slip = max(rare) < second and first - second <= sum(rare) and not column.is_numbered
        if any(rare) and not is_slip:
            return False
        slips += sum(rare)
    return slips <= max(1, corners.sum() // _RUNS_PER_SLIP)


# Response surfaces


def _second_order_models(columns: Sequence[_Column]) -> Iterator[str]:
    """The quadratic model, with as much of the factors that cannot curve as the runs allow."""
    curved = [column for column in columns if column.can_curve]
    flat = [column for column in columns if not column.can_curve]
    for block in columns:
        surface = [column for column in curved if column is not block]
        if _holds_the_blocks(block, surface):
            yield _formula(surface, [column for column in columns if column not in surface])
    if _is_response_surface(curved) and not _is_main_effects_array(columns):
        has_name = all(column.levels is None for column in flat)
        yield "quadratic" if has_name else _formula(columns, [])
        if flat:
            yield _formula(curved, flat)


def _holds_the_blocks(block: _Column, surface: Sequence[_Column]) -> bool:
    """Whether a factor splits a composite or Box–Behnken design: only the centre is shared."""
    if (block.can_curve and not block.is_numbered) or not _is_composite_or_box_behnken(surface):
        return False
    centre = tuple(column.size // 2 for column in surface)
    points = zip(*(column.place.tolist() for column in surface), strict=True)
    placed = {pair for pair in zip(points, block.place.tolist(), strict=True) if pair[0] != centre}
    return len(placed) == len({point for point, _ in placed})


def _formula(crossed: Sequence[_Column], additive: Sequence[_Column]) -> str:
    products = f"({' + '.join(column.name for column in crossed)})^2"
    squares = [f"I({column.name}^2)" for column in crossed if column.can_curve]
    return " + ".join([products, *squares, *(f"C({column.name})" for column in additive)])


def _is_response_surface(columns: Sequence[_Column]) -> bool:
    """Whether the levels are plainly amounts. Levels such as 1, 2, 3 need a pattern to show it."""
    numbered = [column for column in columns if column.is_numbered]
    if len(columns) < 2:
        return False
    if not numbered or _is_composite_or_box_behnken(columns):
        return True
    if any(column.size > 3 for column in numbered):
        return False
    if all(map(_is_complete, combinations(columns, 2))):
        # Two factors may be treatments in blocks. More need resolution V.
        strength = min(len(columns), 4)
        return strength > 2 and all(map(_is_complete, combinations(columns, strength)))
    # A design for labels spreads its runs evenly. An optimal one for a curve favours the ends.
    favours_ends = all(c.counts[1] < min(c.counts[0], c.counts[2]) for c in numbered)
    return favours_ends or 2 * len(numbered) < len(columns)


def _is_composite_or_box_behnken(columns: Sequence[_Column]) -> bool:
    """Whether each run moves one factor or all from the centre, or else always equally many."""
    if len(columns) < 2 or any(column.size not in (3, 5) for column in columns):
        return False
    if _is_complete(columns):
        return False
    steps = np.abs([column.place - column.size // 2 for column in columns])
    moves_equally_far = ((steps == 0) | (steps == steps.max(axis=0))).all()
    moved = set(np.count_nonzero(steps, axis=0).tolist()) - {0}
    return bool(moves_equally_far) and (moved == {1, len(columns)} or len(moved) == 1)


def _is_main_effects_array(columns: Sequence[_Column]) -> bool:
    """Whether it is an orthogonal array of strength 2 and no more, as a Latin square is."""
    pairs, triples = combinations(columns, 2), combinations(columns, 3)
    return all(map(_is_complete, pairs)) and not all(map(_is_complete, triples))


def _is_complete(columns: Sequence[_Column]) -> bool:
    """Whether each setting of some factors is run equally often."""
    sizes = [column.size for column in columns]
    if not columns or len(columns[0].place) % prod(sizes):
        return False
    cells = np.ravel_multi_index([column.place for column in columns], sizes)
    return not np.ptp(np.bincount(cells, minlength=prod(sizes)))
