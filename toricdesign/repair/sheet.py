"""The run sheet that follows a loss: the whole experiment, with empty cells for the runs to do.

Every run keeps its row and its label, and new runs come last. A run to redo has its cells emptied,
and any other lost run is marked, so that the filled sheet tells the state of the whole experiment.
"""

import os
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from toricdesign.design.design import Design
from toricdesign.design.numbers import exact_number
from toricdesign.design.plan import Plan
from toricdesign.design.records import Mark, Records
from toricdesign.design.tables.by_name import is_block
from toricdesign.design.tables.column import Column
from toricdesign.design.tables.declared import RESPONSE_COLUMN
from toricdesign.errors import InputError
from toricdesign.formats.run_sheet import (
    appended,
    check_run_sheet,
    random_order,
    run_labels,
    write_sheet,
)
from toricdesign.model.matrix import ModelMatrix, plan_of
from toricdesign.repair.verdict import LostRuns, NextSheet
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.summary import listing

# Unlike "lost" or "failed", this word is never read as a result, even in a response of words.
_MISSING = "missing"
_BLOCK_OF_NEW_RUNS = "added"


def check_sheet(X: ModelMatrix, path: PathLike, candidates: object) -> None:
    """Refuse a run sheet that could not be written, before any long work."""
    if X.design is None:
        raise InputError("a run sheet lists the levels of factors, and a raw matrix has none")
    check_run_sheet(path, X.design.names)
    is_file = isinstance(candidates, str | os.PathLike) and os.path.isfile(candidates)
    if is_file and os.path.isfile(path) and os.path.samefile(str(candidates), path):
        raise InputError(f"the run sheet {path} would replace the candidates. Choose another name")


def write_next_sheet(
    result: LostRuns, dropped: Collection[int], pool: ModelMatrix | None, path: PathLike, seed: int
) -> NextSheet:
    """Write the sheet, unless no run is to be done. `dropped` are the runs that the user named."""
    new = None if result.addition is None else result.addition.design
    followed = result.advised if new is None else result
    redo = followed.to_redo if new is None else ()
    if new is None and not redo:
        return NextSheet(os.fspath(path))
    table = followed.X.design
    assert table is not None
    more = 0 if new is None else new.runs
    runs = table if new is None else _with_new_runs(table, new, seed)
    records = _records(table, {*dropped, *table.excluded}, set(followed.lost), set(redo), more)
    labels = run_labels(table, more)
    write_sheet(runs.with_records(records).with_plan(_plan(followed, pool)), path, labels)
    to_do = (*(labels[row] for row in redo), *labels[table.runs :])
    has_results = any(cell is not None for cells in table.responses.values() for cell in cells)
    return NextSheet(os.fspath(path), to_do, has_results)


def _with_new_runs(table: Design, new: Design, seed: int) -> Design:
    """The table's runs, and then the new ones in a random order."""
    given = {name.casefold() for name in new.names}
    if lacking := [name for name in table.names if name.casefold() not in given]:
        raise InputError(
            f"the run sheet needs a level of {listing(lacking)} for each new run. Give candidates"
            " that have every factor, or choose the factors with --factors"
        )
    return appended(table, new.take(random_order(new, seed)))


def _plan(result: LostRuns, pool: ModelMatrix | None) -> Plan:
    """The experiment's plan. New runs bring their candidates, if those cover the earlier runs."""
    plan, addition = plan_of(result.X), result.addition
    if pool is None or addition is None or addition.planned is None:
        return plan
    offered = plan_of(pool)
    return replace(plan, candidates=offered.candidates, constraints=offered.constraints)


def _records(
    table: Design, dropped: set[int], lost: set[int], redo: set[int], more: int
) -> Records:
    """The responses and blocks of the table's runs, and of `more` new ones."""
    responses, marks = {}, {}
    for name, cells in (table.responses or {RESPONSE_COLUMN: (None,) * table.runs}).items():
        is_measured = any(cell is not None for cell in cells)
        gone = {row for row in lost if row in dropped or (is_measured and cells[row] is None)}
        own = table.records.marks.get(name, {})
        kept = {row: mark for row, mark in own.items() if row not in gone}
        marks[name] = kept | {row: own.get(row) or _mark(cells[row]) for row in gone - redo}
        left = (None if row in gone else cell for row, cell in enumerate(cells))
        responses[name] = (*left, *[None] * more)
    blocks = {
        name: (*cells, *[_BLOCK_OF_NEW_RUNS] * more)
        for name, cells in table.bookkeeping.items()
        if is_block(Column(name, ()))
    }
    return Records(responses, blocks, marks)


def _mark(cell: Any) -> Mark:
    """What stands in the cell of a lost run. A number that the user ruled out stays legible."""
    text = _MISSING if cell is None or exact_number(cell) is None else f"excluded ({cell})"
    return Mark(text, text)
