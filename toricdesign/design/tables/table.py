"""A table that may hold more than factors, as factors, records and notes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from toricdesign.design.factor import Factor, encode_factor, is_missing
from toricdesign.design.records import Records, as_label
from toricdesign.design.rounding import rounding_notes
from toricdesign.design.tables.blocks import with_nested_blocks
from toricdesign.design.tables.column import Column
from toricdesign.design.tables.decisions import Role, Verdict, as_option, role_notes
from toricdesign.design.tables.declared import RESPONSE_SUFFIX
from toricdesign.design.tables.request import ColumnRequest
from toricdesign.design.tables.responses import read_responses
from toricdesign.design.tables.roles import assign_roles
from toricdesign.design.tables.spelling import unified
from toricdesign.design.tables.structure import run_label_column
from toricdesign.errors import InputError


class Encoded(NamedTuple):
    """What `Design.from_codes` takes."""

    factors: list[Factor]
    codes: np.ndarray
    notes: list[str]
    records: Records


def encode_table(
    columns: Sequence[Column],
    request: ColumnRequest,
    place: Callable[[int], str],
    *,
    case: str | None = None,
) -> Encoded:
    """The factors among some columns. `place` says where a row stands."""
    columns = list(map(_without_suffix, columns))
    roles, verdicts = assign_roles(columns, request)
    columns, roles, within, about_blocks = with_nested_blocks(columns, roles, request)
    verdicts |= {j: Verdict(role) for j, role in roles.items() if role is Role.BLOCK}
    notes = role_notes(columns, verdicts, roles) + about_blocks
    used = [j for j, role in roles.items() if role in (Role.FACTOR, Role.BLOCK)]
    names = _factor_names(columns, used, stated=request.factors is not None)
    _check_filled(columns, used, roles, place)
    factors, codes = [], []
    for j in used:
        column, block = columns[j], roles[j] is Role.BLOCK
        cells, remarks = unified(names[j], column.cells, case)
        factor, positions_of_levels = encode_factor(
            names[j], cells, categorical=column.categorical or block, typed=request.typed
        )
        factors.append(replace(factor, block=block, within=within.get(j)))
        codes.append(positions_of_levels)
        notes += remarks
    flags = [columns[j] for j, role in roles.items() if role is Role.FLAG]
    records, about_responses = read_responses(_by_name(columns, roles, Role.RESPONSE), flags)
    aside = _by_name(columns, roles, Role.UNUSED, Role.FLAG)
    bookkeeping = {name: tuple(column.cells) for name, column in aside.items() if name}
    notes += about_responses + rounding_notes(factors)
    records = replace(records, bookkeeping=bookkeeping)
    if labels := run_label_column([x for j, x in enumerate(columns) if roles[j] is Role.UNUSED]):
        own = tuple(map(as_label, labels.cells))
        records = replace(records, labels=own, label_name=labels.name or None)
    return Encoded(factors, np.column_stack(codes), notes, records)


def _factor_names(
    columns: Sequence[Column], used: Sequence[int], *, stated: bool
) -> dict[int, str]:
    """The name of each factor. If the user asks for two of one name, the later gets its number."""
    first = {columns[j].name: j for j in sorted(used, reverse=True)}
    names = {j: columns[j].name for j in used}
    repeats = {j: f"{name}_{j + 1}" for j, name in names.items() if first[name] != j}
    if repeats and not stated:
        j = min(repeats)
        advice = "Rename one in the table"
        if not any(column.name.isdigit() for column in columns):
            advice += f", or call the second {repeats[j]} with --factors {as_option(columns, used)}"
        raise InputError(
            f"two factors are named {names[j]!r}: columns {first[names[j]] + 1} and {j + 1}."
            f" {advice}"
        )
    return names | repeats


def _without_suffix(column: Column) -> Column:
    """A column named `y (response)` as a declared response named y."""
    if not column.name.endswith(RESPONSE_SUFFIX):
        return column
    return Column(column.name.removesuffix(RESPONSE_SUFFIX), column.cells, declared="response")


def _by_name(
    columns: Sequence[Column], roles: Mapping[int, Role], *wanted: Role
) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for j, column in enumerate(columns):
        if roles[j] in wanted:
            is_taken = column.name in found
            found[f"{column.name} (column {j + 1})" if is_taken else column.name] = column
    return found


def _check_filled(
    columns: Sequence[Column],
    used: Sequence[int],
    roles: Mapping[int, Role],
    place: Callable[[int], str],
) -> None:
    with_gaps = [j for j in used if columns[j].gaps]
    if with_gaps:
        column = columns[with_gaps[0]]
        row = next(i for i, cell in enumerate(column.cells) if is_missing(cell))
        responses = sorted(with_gaps + [j for j, role in roles.items() if role is Role.RESPONSE])
        raise InputError(
            f"{place(row)}, column {column.name!r}: the cell is empty, but a factor needs a level"
            " in every run. If the column holds measurements, add"
            f" --response {as_option(columns, responses)}"
        )
