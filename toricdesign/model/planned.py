"""Fitting a table to its plan: the same runs, on the plan's factors and levels.

A table changes after it is planned. Its rows are sorted and its columns moved, a spreadsheet rounds
its numbers, a level is set wrongly, and runs or columns are added. Whatever still holds is used.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from toricdesign.design.design import Design, Plan, check_runs
from toricdesign.design.factor import Factor, encode_factor
from toricdesign.design.names import folded
from toricdesign.design.notes import Caution
from toricdesign.design.numbers import short_form
from toricdesign.design.radicals import Real
from toricdesign.design.units import unit_key
from toricdesign.design.unlisted import Lattice
from toricdesign.errors import InputError
from toricdesign.model.coding import Coding
from toricdesign.runtime.summary import listing, plural

# A number that agrees with a planned level to one part in this many is that level, rounded. A
# spreadsheet that saves numbers as it shows them keeps nine figures or so.
_ROUNDED = 10**7


def misfit(cause: object) -> InputError:
    return InputError(
        f"the plan does not fit this table: {cause}. Correct the table, or use --plan none to read"
        " it without its plan"
    )


def fitted(table: Design, plan: Plan, *, takes_new_factors: bool) -> Design:
    """The table's runs on the factors of a plan, which the result carries.

    The planned levels keep their codes, and any other level comes after them. A factor that the
    plan does not know is crossed with its candidates if it is a block or `takes_new_factors`, and
    is otherwise left out.
    """
    plan = with_own_places(plan, table)
    if table.factors == plan.factors:
        return table.with_plan(plan)
    columns = dict(zip(table.names, zip(table.factors, table.codes().T, strict=True), strict=True))
    bookkeeping, notes = dict(table.bookkeeping), list(table.notes)
    placed = []
    for factor in plan.factors:
        if name := _heading(factor.name, [*columns], plan):
            placed.append(_on_planned_levels(factor, *columns.pop(name)))
        elif name := _heading(factor.name, [*bookkeeping], plan):
            placed.append(_on_planned_levels(factor, *encode_factor(name, bookkeeping.pop(name))))
        else:
            raise misfit(
                f"it has no column for the factor {factor.name}. The plan's factors are"
                f" {listing(plan.names, 30)}, and the table's are {listing(table.names, 30)}"
            )
    for name in plan.place_columns:
        if name in columns and not columns[name][0].block and not takes_new_factors:
            bookkeeping[name] = table.column(name)
            del columns[name]
    new = [column for column in columns.values() if takes_new_factors or column[0].block]
    if left_out := [name for name, (f, _) in columns.items() if not (takes_new_factors or f.block)]:
        bookkeeping |= {name: table.column(name) for name in left_out}
        cause = f"the plan has no factor {listing(left_out)}, so the model takes no account of it"
        notes.append(Caution(f"{cause}. To use it, give --model"))
    factors, codes = zip(*placed, *new, strict=True)
    records = replace(table.records, bookkeeping=bookkeeping)
    candidates = _crossed(plan.candidates, [factor for factor, _ in new])
    design = Design.from_codes(factors, np.column_stack(codes), notes=notes, records=records)
    return design.with_plan(replace(plan, candidates=candidates))


def with_own_places(plan: Plan, table: Design) -> Plan:
    """The plan with the table's headings for its blocks and units, or without those it lacks."""
    headings = [*table.names, *table.bookkeeping]
    block = plan.block_column and _heading(plan.block_column, headings, plan)
    unit = plan.unit_column and _heading(plan.unit_column, headings, plan)
    if plan.block_column and not block:
        plan = replace(plan, variance_ratio=None, hard_to_change=(), lose_by=None)
    return replace(plan, block_column=block, unit_column=unit)


def _heading(name: str, headings: Sequence[str], plan: Plan) -> str | None:
    """The heading of a planned factor: its name, or else one that is the same once folded."""
    alike = (x for x in headings if x not in plan.names and folded(x) == folded(name))
    return name if name in headings else next(alike, None)


def _on_planned_levels(
    planned: Factor, found: Factor, codes: np.ndarray
) -> tuple[Factor, np.ndarray]:
    """A planned factor with any other levels of its column added, and the column's codes in it."""
    if planned.unit and found.unit and unit_key(planned.unit) != unit_key(found.unit):
        raise misfit(f"{planned.name} is in {found.unit}, but it was planned in {planned.unit}")
    levels, keys, places = list(planned.levels), list(planned.keys), []
    known = {key: code for code, key in enumerate(keys)}
    for level, key in zip(found.levels, found.keys, strict=True):
        if (place := known.get(key)) is not None:
            levels[place] = level
        elif (place := _level_meant(planned, level, key)) is None:
            place = len(levels)
            levels.append(level)
            keys.append(key)
        places.append(place)
    numbers = tuple(key for key in keys if not isinstance(key, str))
    unused = len(set(known.values()).difference(places))
    if _cannot_be_planned(planned, keys[len(known) :], unused):
        raise misfit(
            f"{planned.name} has {listing(levels[len(known) :], 6)} in the table, but its planned"
            f" levels are {listing(planned.levels)}"
        )
    factor = replace(
        planned,
        levels=tuple(levels),
        values=numbers if planned.values else None,
        categorical=planned.categorical or found.block,
        block=planned.block or found.block,
        within=planned.within or found.within,
        continuous=False,
    )
    return factor, np.array(places, np.int32)[codes]


def _level_meant(planned: Factor, level: object, key: Real | str) -> int | None:
    """The one planned level that a cell stands for, but for case, spacing or rounding."""
    alike = [k for k, own in enumerate(planned.levels) if folded(own) == folded(level)]
    if not alike and not isinstance(key, str):
        values = enumerate(planned.values or ())
        alike = [k for k, value in values if _is_rounded(key, value)]
    return alike[0] if len(alike) == 1 else None


def _is_rounded(number: Real, level: Real) -> bool:
    return bool(abs(number - level) * _ROUNDED <= max(level, -level))


def _cannot_be_planned(planned: Factor, new: Sequence[Real | str], unused: int) -> bool:
    """Whether new levels mean that a column was renamed, recoded or mistyped, and not set so."""
    if planned.values is None:
        return bool(new and unused)
    numbers = [key for key in new if not isinstance(key, str)]
    if len(numbers) < len(new):
        return True
    if unused < len(planned.values):
        return False
    return max(numbers) < min(planned.values) or min(numbers) > max(planned.values)


def _crossed(candidates: Design, further: Sequence[Factor]) -> Design:
    """Each candidate with every setting of some further factors."""
    if not further:
        return candidates
    factors = [*candidates.factors, *further]
    if isinstance(candidates, Lattice):
        return Lattice(factors, candidates.components, ())
    if candidates.is_full_factorial:
        return Design.from_codes(factors, None)
    own, settings = candidates.codes(), Design.from_codes(further, None).codes()
    check_runs(len(own) * len(settings))
    codes = [np.repeat(own, len(settings), axis=0), np.tile(settings, (len(own), 1))]
    return Design.from_codes(factors, np.hstack(codes))


def departures(coding: Coding) -> list[str]:
    """Notes on the ways in which a coding's runs depart from their plan."""
    space, table = coding.space, coding.candidates
    if space is table or not table.is_listed:
        return []
    notes: list[str] = []
    is_planned = np.ones(len(table.codes), bool)
    columns = zip(space.design.factors, table.design.factors, table.codes.T, strict=True)
    for planned, found, codes in columns:
        is_new = codes >= len(planned.levels)
        is_planned &= ~is_new
        if is_new.any():
            as_level = found.name in coding.categorical_names
            notes.append(_new_levels(planned, found, codes[is_new].tolist(), as_level))
    if space.constraints and (broken := int((~space.allows(table.codes[is_planned])).sum())):
        notes.append(
            f"the plan's constraints rule out {plural(broken, 'run')} of this table. Every run is"
            " used, and the region is still the plan's"
        )
    return notes


def _new_levels(planned: Factor, found: Factor, codes: Sequence[int], as_level: bool) -> str:
    new = sorted(set(codes))
    what = (
        f"{found.name} is {listing((found.levels[k] for k in new), 6)} in"
        f" {plural(len(codes), 'run')}, which the plan does not have"
    )
    if as_level or planned.values is None or found.values is None:
        return Caution(f"{what}. That counts as a further level, so check that it is no slip")
    low, high = min(planned.values), max(planned.values)
    span = f"the planned range, {short_form(low)} to {short_form(high)}"
    if all(low <= found.values[k] <= high for k in new):
        return f"{what}. It is used as it stands, on {span}"
    return Caution(f"{what}. It is used as it stands, though it lies outside {span}")
