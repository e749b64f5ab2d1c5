"""The factors of a design that say where a run lay, and are no treatment."""

from itertools import combinations

from toricdesign.design.design import Design
from toricdesign.design.tables import by_name
from toricdesign.design.tables.balance import MOST_COMPARED
from toricdesign.design.tables.column import Column, combined


def layout_factors(design: Design) -> list[str]:
    """The factors that only say where a run lay: blocks, plots, and a field's coordinates.

    Coordinates that are not named so are two numberings that tell all the runs apart, while some
    third factor is not a numbering.
    """
    columns = [Column(name, design.column(name)) for name in design.names[:MOST_COMPARED]]
    found = {factor.name for factor in design.factors if factor.block}
    found |= {column.name for column in columns if by_name.is_place(column, columns)}
    numberings = [x for x in columns if x.is_numbering and not by_name.is_setting(x)]
    if not found and len(numberings) < len(columns):
        grids = (pair for pair in combinations(numberings, 2) if combined(pair).distinct)
        found = {column.name for column in next(grids, ())}
    return [name for name in design.names if name in found]
