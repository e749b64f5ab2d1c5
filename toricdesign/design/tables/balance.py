"""How far a column's levels are laid out by a plan, judged against the other columns.

Whoever plans an experiment uses each level equally often, and equally often with each level of
the other factors. A count or a score has as few values as a factor, but they fall as they will.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from enum import IntEnum
from itertools import combinations, islice, zip_longest
from math import comb

from toricdesign.design.tables.column import Column

# A column is compared with at most this many others, so that wide tables are read quickly.
MOST_COMPARED = 30
# Pearson's χ² for each degree of freedom is about 1 or more where values fall by chance. In a
# balanced design from which a share of the rows was removed, it is about that share.
_MOST_DISPERSION = 0.4


class Balance(IntEnum):
    """The evidence that a column was planned."""

    NONE = 0
    HINTED = 1  # Uneven, but in a way that plans are.
    NEAR = 2  # More even than chance would make it.
    EXACT = 3


def balances(columns: Mapping[int, Column]) -> dict[int, Balance]:
    """The evidence for some columns with repeated levels. The plainest vouch for the others."""
    everyone = list(columns.values())
    exact = {j: column for j, column in columns.items() if _is_exact(column, everyone)}
    planned = list(exact.values())[:MOST_COMPARED]
    found = dict.fromkeys(exact, Balance.EXACT)
    for j, column in columns.items():
        if j in exact:
            continue
        rest = [x for x in everyone if x is not column][:MOST_COMPARED]
        if (
            _marks_groups(column)
            or _is_crossed(column, planned or rest)
            or _is_nested(column, planned)
            or _tells_replicates_apart(column, planned)
            or _tells_replicates_apart(column, rest)
        ):
            found[j] = Balance.NEAR
        else:
            found[j] = Balance.HINTED if _has_planned_shape(column, planned) else Balance.NONE
    return found


def _is_exact(column: Column, columns: Sequence[Column]) -> bool:
    """Whether the levels are equally frequent, or as in a composite design, or mark out groups."""
    profile = column.profile
    is_even = column.balanced and (len(set(profile)) == 1 or min(profile) > 2)
    if is_even or (len(profile) > 2 and _marks_groups(column)):
        return True
    has_twin = (x is not column and x.profile == profile for x in columns)
    return profile == profile[::-1] and any(has_twin)


def _marks_groups(column: Column) -> bool:
    """Whether each level is that of several runs that follow each other, as a block's do."""
    return column.stands_in_groups and min(column.profile) > 1


def _is_crossed(column: Column, others: Sequence[Column]) -> bool:
    """Whether the levels are spread over those of the other columns more evenly than by chance."""
    counts, runs = column.profile, len(column.cells)
    if sum(counts) < 2 * len(counts):
        return False
    with_room = [x for x in others if len(x.profile) * len(counts) <= runs]
    across = sum(_chi_square(column, other) for other in with_room)
    freedom = sum(len(other.profile) - 1 for other in with_room)
    # Unequal numbers, as with a control that is used more often, in the same proportion throughout.
    degrees = (len(counts) - 1) * freedom
    if degrees > 1 and across <= _MOST_DISPERSION / 2 * (degrees - 1):
        return True
    mean = sum(counts) / len(counts)
    alone = sum((count - mean) ** 2 for count in counts) / mean
    return alone + across <= _MOST_DISPERSION * (len(counts) - 1) * (freedom + 1)


def _chi_square(one: Column, two: Column) -> float:
    """Pearson's statistic for the table of two columns. It is 0 if they are orthogonal."""
    pairs = Counter(zip(one.cells, two.cells, strict=True))
    shares = (n * n / (one.spellings[a] * two.spellings[b]) for (a, b), n in pairs.items())
    return len(one.cells) * (sum(shares) - 1)


def _is_nested(column: Column, planned: Sequence[Column]) -> bool:
    """Whether the column is a property of another's levels, as a diet is of an animal."""
    runs = len(column.cells)
    return any(runs - len(other.profile) >= 6 and other.determines(column) for other in planned)


def _tells_replicates_apart(column: Column, planned: Sequence[Column]) -> bool:
    """Whether runs that agree in the planned columns differ here far more often than by chance.

    So it is with the varieties of a trial, each sown once at each site where it is sown at all.
    """
    if not planned:
        return False
    by_chance = _equal_pairs(planned) * _equal_pairs([column]) / comb(len(column.cells), 2)
    return by_chance >= 4 and _equal_pairs([*planned, column]) <= by_chance / 8


def _equal_pairs(columns: Sequence[Column]) -> int:
    """How many pairs of runs agree in all of these columns."""
    groups = Counter(zip(*(column.cells for column in columns), strict=True))
    return sum(comb(size, 2) for size in groups.values())


def varies_within_replicates(column: Column, planned: Sequence[Column]) -> bool:
    """Whether some runs that agree in all the planned columns differ in this one."""
    return _equal_pairs([*planned, column]) < _equal_pairs(planned)


def _has_planned_shape(column: Column, planned: Sequence[Column]) -> bool:
    """Whether the levels are uneven in one of the ways that a factor's are."""
    counts, values = column.profile, sorted(column.readings or ())
    if len(counts) < 3:
        return False
    rarest, *usual = sorted(counts)
    one_stray = rarest == 1 and usual[0] > 2 and usual[-1] - usual[0] <= 1  # A run was set wrongly.
    favours_the_ends = bool(values) and min(counts[0], counts[-1]) > max(counts[1:-1])
    is_coded = bool(values) and values[0] == -values[-1]
    entries_and_checks = len(counts) >= 8 and len(set(counts)) == 2 and column.is_numbering
    # A run that is missing from a composite design makes two of its factors differ in two counts.
    like_another = sum(counts) >= 12 and any(_distance(counts, x.profile) <= 2 for x in planned)
    return one_stray or favours_the_ends or is_coded or entries_and_checks or like_another


def _distance(counts: Sequence[int], others: Sequence[int]) -> int:
    """How far two sets of frequencies are from being the same."""
    pairs = zip_longest(sorted(counts)[::-1], sorted(others)[::-1], fillvalue=0)
    return sum(abs(a - b) for a, b in pairs)


def are_balanced_together(columns: Sequence[Column]) -> bool:
    """Whether some columns, each of which may be even by chance, are a design between them."""
    pairs = list(islice(combinations(columns, 2), MOST_COMPARED))
    degrees = sum((len(one.profile) - 1) * (len(two.profile) - 1) for one, two in pairs)
    return bool(pairs) and sum(_chi_square(*pair) for pair in pairs) <= _MOST_DISPERSION * degrees


def spoils_balance(column: Column, others: Sequence[Column]) -> bool:
    """Whether a column is lopsided beside an orthogonal array."""
    counts = column.profile
    if len(others) < 2 or len(counts) < 2 or max(counts) - min(counts) < 2:
        return False
    if len(column.cells) < 8 or not all(other.balanced and not other.gaps for other in others):
        return False
    if len(counts) <= max(len(other.counts) for other in others) and len(column.cells) < 16:
        return False  # A small fraction is often uneven in one factor.
    pairs = islice(combinations(others, 2), MOST_COMPARED)
    return all(_chi_square(one, two) < 1e-9 for one, two in pairs)
