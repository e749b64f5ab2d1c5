"""Columns that say which run, point or plot a row is, and not how it was treated."""

from collections.abc import Sequence

from toricdesign.design.tables import by_name
from toricdesign.design.tables.column import Column, combined
from toricdesign.runtime.files import RUN_COLUMN
from toricdesign.runtime.summary import listing


def what_it_labels(column: Column, factors: Sequence[Column], groups: Sequence[Column]) -> str:
    """Why a column is a mere label beside the other `factors`, or "" if it is none.

    `groups` are the table's replicates and blocks.
    """
    if not column.named or column.gaps or not factors:
        return ""
    if _is_point_type(column, factors):
        return "it only tells centre, axial and corner points apart"
    if column.readings is not None and not column.is_numbering:
        return ""
    fixed = [x for x in factors if 1 < len(x.counts) <= len(column.counts) and column.determines(x)]
    coarser = [x for x in fixed if len(x.counts) < len(column.counts)]
    if len(coarser) > 1 and combined(coarser).determines(column):
        return f"it only labels each setting of {listing(x.name for x in coarser)}"
    # A column named as plots may also be the treatment that they get. That one is crossed with
    # every other factor, whereas a plot fixes the level of some.
    numbers_groups = column.is_numbering and column.stands_in_groups and len(fixed) < len(factors)
    if (fixed and by_name.is_plot(column)) or (coarser and numbers_groups):
        return f"it labels the plots, each with one level of {listing(x.name for x in fixed)}"
    if by_name.is_plot(column) and _is_place_in_group(column, factors, groups):
        return "it numbers the plots of each block"
    return ""


def _is_point_type(column: Column, factors: Sequence[Column]) -> bool:
    """Whether a column follows from how many of the factors are at their middle level."""
    centred = [x for x in factors if x.readings and len(x.readings) in (3, 5) and not x.gaps]
    is_code = 1 < len(column.counts) <= 3 and set(column.readings or ()) <= {-1, 0, 1, 2}
    if len(centred) < 2 or not is_code or len(column.cells) < 7:
        return False
    at_middle = (x.at_middle for x in centred)
    return Column("", list(map(sum, zip(*at_middle, strict=True)))).determines(column)


def _is_place_in_group(column: Column, factors: Sequence[Column], groups: Sequence[Column]) -> bool:
    """Whether a column counts the runs of each group, with no regard to their treatments."""
    if not groups or not combined([*groups, column]).distinct:
        return False
    return len(combined(factors).counts) >= len(column.counts)


def run_label_column(left_out: Sequence[Column]) -> Column | None:
    """The column that the experimenter would call the run's number, if there is one."""
    for column in left_out:
        if column.name == RUN_COLUMN:
            return column
    ranked = [(by_name.label_rank(x), x) for x in left_out if _could_label_runs(x)]
    best = min((rank for rank, _ in ranked), default=None)
    tied = [column for rank, column in ranked if rank == best]
    # Of two numberings, programs write the standard order first, and the order of the runs second.
    numberings = [column for column in tied if column.is_numbering]
    return numberings[:2][-1] if numberings else next(iter(tied), None)


def _could_label_runs(column: Column) -> bool:
    if not column.distinct or 2 * column.gaps >= len(column.cells) or by_name.describes(column):
        return False
    return column.is_numbering or column.readings is None or by_name.is_label(column)
