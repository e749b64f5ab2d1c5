"""The run sheet that follows a loss: the whole experiment, with empty cells for the runs to do.

Every run keeps its row and its label, and new runs come last. A run to redo has its cells emptied,
and any other lost run is marked, so that the filled sheet tells the state of the whole experiment.
A block or a unit cannot be used again, so there a run to redo stays marked, and gets a new row.
"""

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from toricdesign.analysis.power import Signal
from toricdesign.design.design import Design, Plan
from toricdesign.design.numbers import exact_number
from toricdesign.design.records import Mark, Records
from toricdesign.design.tables.by_name import is_block
from toricdesign.design.tables.column import Column
from toricdesign.design.tables.declared import RESPONSE_COLUMN
from toricdesign.design.tables.request import formula_columns
from toricdesign.errors import InputError
from toricdesign.formats.run_sheet import (
    appended,
    check_run_sheet,
    random_order,
    run_labels,
    write_sheet,
)
from toricdesign.model.joined import matching_columns
from toricdesign.model.matrix import ModelMatrix, plan_of
from toricdesign.model.planned import fitted
from toricdesign.repair.blocks import NewBlocking, further_labels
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
    followed = result if result.add else result.advised
    new, sizes = _further_runs(followed)
    redo = followed.to_redo if new is None else ()
    if new is None and not redo:
        return NextSheet(os.fspath(path))
    table = followed.X.design
    assert table is not None
    more = 0 if new is None else new.runs
    records = _records(table, {*dropped, *table.excluded}, set(followed.lost), set(redo), more)
    runs = table.with_records(records).with_plan(_plan(followed, pool))
    if new is not None:
        runs = _with_new_runs(runs, followed, new, sizes, seed)
    labels = run_labels(table, more)
    write_sheet(runs, path, labels)
    to_do = (*(labels[row] for row in redo), *labels[table.runs :])
    has_results = any(cell is not None for cells in table.responses.values() for cell in cells)
    return NextSheet(os.fspath(path), to_do, has_results)


def _further_runs(result: LostRuns) -> tuple[Design | None, tuple[int, ...]]:
    """The runs that need new rows, and the sizes of any new blocks that they fill."""
    table = result.X.design
    assert table is not None
    if result.addition is not None and result.add:
        return result.addition.design, result.addition.block_sizes
    if result.new_blocks is not None:
        return table.take(result.new_blocks.rows), result.new_blocks.sizes
    return table.take(result.to_redo) if result.has_units and result.to_redo else None, ()


def _with_new_runs(
    sheet: Design, result: LostRuns, new: Design, sizes: Sequence[int], seed: int
) -> Design:
    """The sheet's runs, and then the new ones in a random order, in new blocks or on new units."""
    blocking, table, plan = result.blocking if sizes else None, result.X.design, sheet.plan
    assert table is not None and plan is not None
    old = table if blocking is None else blocking.treatments
    given = {name.casefold() for name in new.names}
    if lacking := [name for name in old.names if name.casefold() not in given]:
        raise InputError(
            f"the run sheet needs a level of {listing(lacking)} for each new run. Give candidates"
            " that have every factor, or choose the factors with --factors"
        )
    new = new.select([new.names[j] for j in matching_columns(old.names, new.names)])
    new = new.with_plan(None).with_records(Records())
    blocks = {} if blocking is None else blocking.new_labels(sizes)
    order = random_order(new, seed, None if blocking is None else blocks[blocking.column])
    labels = {name: [cells[i] for i in order] for name, cells in blocks.items()}
    if (unit := plan.unit_column) is not None:
        labels[unit] = further_labels(table.column(unit), range(new.runs))
    places = {name: (*table.column(name), *cells) for name, cells in labels.items()}
    records = replace(sheet.records, bookkeeping={**sheet.bookkeeping, **places})
    runs = appended(old, new.take(order)).with_records(records).with_plan(plan)
    return runs if blocking is None else _with_planned_blocks(runs, blocking)


def _with_planned_blocks(runs: Design, blocking: NewBlocking) -> Design:
    """The runs with a plan that names their blocks, so that the sheet is read with no option."""
    X = blocking.estimand.X
    assert runs.plan is not None
    plan = replace(
        runs.plan.select(blocking.treatments.names),
        block_column=blocking.column,
        variance_ratio=None if blocking.random is None else blocking.estimand.variance_ratio,
        hard_to_change=() if blocking.random is None else blocking.constant,
        nuisance=tuple(name for name in blocking.fixed if name != blocking.column),
    )
    own = {factor.name: factor for factor in blocking.table.factors if factor.block}
    if not any(f.within or formula_columns(X.model, [name])[1] for name, f in own.items()):
        return runs.with_plan(plan)
    # The model needs the blocks as factors, so the plan must have them, with their new levels.
    runs = runs.with_blocks(blocking.fixed)
    factors = [replace(f, within=own[f.name].within) if f.name in own else f for f in runs.factors]
    runs = Design.from_codes(factors, runs.codes(), records=runs.records)
    return fitted(runs, plan, takes_new_factors=True)


def _plan(result: LostRuns, pool: ModelMatrix | None) -> Plan:
    """The experiment's plan. New runs bring their candidates, if those cover the earlier runs."""
    plan, addition = plan_of(result.X), result.addition
    if result.signal != Signal.checked(plan.effect, plan.alpha):
        plan = replace(plan, effect=result.effect, alpha=result.alpha)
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
