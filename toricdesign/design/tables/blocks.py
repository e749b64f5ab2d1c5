"""Blocks whose labels start again in each replicate: B1 of R1 and B1 of R2 are different blocks.

So are the rows and the columns of a field, where each replicate numbers its own.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any, NamedTuple

from toricdesign.design.notes import Caution
from toricdesign.design.tables.balance import MOST_COMPARED
from toricdesign.design.tables.by_name import is_block, is_replicate, is_setting
from toricdesign.design.tables.column import Column, combined
from toricdesign.design.tables.decisions import Role, other_reading
from toricdesign.design.tables.request import ColumnRequest, formula_columns
from toricdesign.runtime.files import RUN_COLUMN
from toricdesign.runtime.summary import listing

_IN_MODEL = (Role.FACTOR, Role.BLOCK)
_JOINS_FACTORS = re.compile(r"[/:*]|%in%")


class NestedTable(NamedTuple):
    """A table's columns and roles. `within` names the replicates of each block that needs them."""

    columns: list[Column]
    roles: dict[int, Role]
    within: dict[int, str]
    notes: list[str]


def with_nested_blocks(
    columns: Sequence[Column], roles: Mapping[int, Role], request: ColumnRequest
) -> NestedTable:
    """The table, with the blocks of different replicates told apart.

    Where the replicates are left out, one kind of block is labelled by its replicate too. Otherwise
    the blocks are nested in the replicates, and all join the model. But if the user has put the
    replicates in the model, the formula says how blocks relate to them.
    """
    result = NestedTable(list(columns), dict(roles), {}, [])
    names = [column.name for column in columns]
    stated = request.factors or request.planned or formula_columns(request.model, names)[1]
    found = None if stated or RUN_COLUMN in names else _resolvable(columns, roles)
    r, inner = found or _named_blocks(columns, roles)
    if not inner:
        return result
    blocks = listing(names[j] for j in inner)
    restart = f"the labels of {blocks} start again in each {names[r]}"
    both_in_model = roles[r] in _IN_MODEL and roles[inner[0]] in _IN_MODEL
    if found and (len(inner) > 1 or both_in_model):
        result.roles.update(dict.fromkeys([r, *inner], Role.BLOCK))
        result.within.update(dict.fromkeys(inner, names[r]))
        factors = sorted({r, *inner, *(j for j in roles if roles[j] in _IN_MODEL)})
        responses = [j for j in roles if roles[j] is Role.RESPONSE]
        note = f"{restart}, so they are nested in it, as blocks"
        supposing = f"the labels of {blocks} mean the same in every {names[r]}"
        result.notes.append(other_reading(note, supposing, columns, factors, responses))
    elif roles[r] in _IN_MODEL and not found:
        for j in (r, *inner):
            result.columns[j] = Column(names[j], columns[j].cells, categorical=True)
        if both_in_model and not _JOINS_FACTORS.search(request.model or ""):
            nested = f"{names[r]}/{names[inner[0]]}"
            result.notes.append(Caution(f"{restart}. To nest them, write {nested} in a formula"))
    else:
        for j in inner:
            labels = [f"{a}/{b}" for a, b in _pairs(columns[r], columns[j])]
            result.columns[j] = Column(names[j], labels, categorical=True)
            count = len(set(labels))
            result.notes.append(f"{restart}, so there are {count} blocks, such as {labels[0]}")
    return result


def _resolvable(
    columns: Sequence[Column], roles: Mapping[int, Role]
) -> tuple[int, list[int]] | None:
    """The replicates, each with every treatment once, and the columns that divide them anew."""
    usable = {
        j: column
        for j, column in enumerate(columns[:MOST_COMPARED])
        if not column.gaps
        and (roles[j] in _IN_MODEL or is_block(column) or is_replicate(column, columns))
    }
    for r, t in permutations(usable, 2):
        replicate, treatment = usable[r], usable[t]
        if roles[t] is not Role.FACTOR or not _holds_each_once(replicate, treatment):
            continue
        others = {j: x for j, x in usable.items() if j not in (r, t) and not is_setting(x)}
        if any(x.determines(replicate) for x in others.values()):
            continue  # The field has one set of coordinates, and the replicates are parts of it.
        inner = [j for j, x in others.items() if _divides_anew(x, replicate, treatment)]
        if inner and not is_setting(replicate):
            return r, inner
    return None


def _holds_each_once(replicate: Column, treatment: Column) -> bool:
    """Whether each replicate has each treatment once, but for a few rows that were removed."""
    replicates, treatments = len(replicate.counts), len(treatment.counts)
    is_full = 9 * replicates * treatments <= 10 * len(treatment.cells)
    has_room = 1 < replicates < treatments and treatments >= 6
    return has_room and is_full and combined([replicate, treatment]).distinct


def _divides_anew(block: Column, replicate: Column, treatment: Column) -> bool:
    """Whether a column cuts the replicates into incomplete blocks, each in another way.

    A second treatment would be balanced against the first, or be fixed by it.
    """
    if not 1 < len(block.counts) <= len(treatment.counts) / 2 or treatment.determines(block):
        return False
    are_full = len(combined([replicate, block]).counts) == len(replicate.counts) * len(block.counts)
    meetings = len(combined([block, treatment]).counts)
    is_incomplete = meetings < len(block.counts) * len(treatment.counts)
    return are_full and is_incomplete and (block.readings is None or block.is_numbering)


def _named_blocks(columns: Sequence[Column], roles: Mapping[int, Role]) -> tuple[int, list[int]]:
    """A column named as replicates, and those named as blocks that start again in each."""
    treatments = [x for j, x in enumerate(columns) if roles[j] is Role.FACTOR and not is_block(x)]
    blocks = {j: x for j, x in enumerate(columns) if is_block(x) and not x.gaps}
    for r, replicate in enumerate(columns):
        if is_replicate(replicate, columns) and not replicate.gaps:
            return r, [j for j, x in blocks.items() if _restarts(x, replicate, treatments)]
    return 0, []


def _pairs(replicate: Column, block: Column) -> list[tuple[Any, Any]]:
    """Each run's replicate and block. Numbers get a letter, so that 1/2 is no fraction."""
    numbered = replicate.readings is not None and block.readings is not None
    return [
        (f"R{a}", f"B{b}") if numbered else (a, b)
        for a, b in zip(replicate.cells, block.cells, strict=True)
    ]


def _restarts(block: Column, replicate: Column, treatments: Sequence[Column]) -> bool:
    """Whether a label of a block recurs in several replicates, and means another block in each.

    It does not if the replicates are repeats within the block. Then a block's runs stand together,
    or it is the only one, and each of its replicates holds the same treatments or some of them.
    """
    if len(block.counts) == 1 or block.determines(replicate):
        return False
    contents: dict[Any, dict[Any, Counter[Any]]] = {}
    for label, repeat, *run in zip(
        block.cells, replicate.cells, *(column.cells for column in treatments), strict=True
    ):
        contents.setdefault(label, {}).setdefault(repeat, Counter())[tuple(run)] += 1
    repeats_within = all(
        runs <= max(repeats.values(), key=Counter.total)
        for repeats in contents.values()
        for runs in repeats.values()
    )
    return not (block.stands_in_groups and repeats_within)
