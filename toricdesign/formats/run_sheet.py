"""Run sheets: a design in a random order, with an empty column for the results."""

import random
import re
import warnings
from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from toricdesign.design.design import Design, DesignLike, Plan
from toricdesign.design.factor import Factor, level_keys
from toricdesign.design.names import folded
from toricdesign.design.notes import Caution, warn
from toricdesign.design.numbers import exact_number
from toricdesign.design.records import Records
from toricdesign.design.tables.by_name import is_block
from toricdesign.design.tables.column import Column, Look
from toricdesign.design.tables.declared import RESPONSE_COLUMN, RESPONSE_SUFFIX
from toricdesign.errors import DesignWarning, InputError
from toricdesign.formats.overwriting import BLOCK_COLUMNS, check_no_measurements
from toricdesign.formats.writing import places_of, write_table
from toricdesign.model.joined import matching_columns
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.arguments import as_tuple, whole_number
from toricdesign.runtime.files import RUN_COLUMN, TABLE_SUFFIXES, PathLike, check_destination
from toricdesign.runtime.summary import listing, plural, shown

# The block of done runs that were made in none.
_DONE = "done"
_MONTH = (
    "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    "|nov(ember)?|dec(ember)?)"
)
# Text that a spreadsheet takes for something else when it opens a CSV file, and saves as that.
_CHANGED_BY_SPREADSHEETS = re.compile(
    rf"""
      \d+:\d+(:\d+)?(\.\d+)?(\ ?[ap]m)? | \d+\ ?[ap]m                   # a time
    | \d{{1,4}}[-/]\d{{1,4}}([-/]\d{{1,4}})?                            # a date in numbers
    | {_MONTH}[-/\ ]?\d{{1,4}} | \d{{1,2}}[-/\ ]?{_MONTH}([-/\ ]\d+)?   # a date with its month
    | [-+]?0\d+ | \d{{16,}}                                             # digits that get lost
    | \([\d.,]+\)                                                       # a negative amount
    | -?[\d.]+% | -?[$€£]-?[\d.]+                                     # a percentage, or money
    """,
    re.IGNORECASE | re.VERBOSE,
)


def check_run_sheet(path: PathLike, factors: Collection[str] | None = None) -> None:
    """Refuse a path that a run sheet of these factors may not be written to, before long work."""
    check_destination(path, TABLE_SUFFIXES)
    check_no_measurements(path, factors)


def write_run_sheet(
    design: DesignLike | ModelMatrix,
    path: PathLike,
    *,
    seed: int = 0,
    blocks: Sequence[Hashable] | None = None,
    done: Design | None = None,
) -> tuple[int, ...]:
    """Write the runs as .csv, .tsv or .xlsx in a random order, and return that order.

    The sheet has run numbers, the factors, and an empty column for the response. Filled in, it is
    read back with no option. Its plan, which holds the model of a matrix or of a search's design,
    goes in the worksheet `Plan` or in the file `NAME.plan.toml`. An earlier sheet is replaced only
    if it is still blank, as it was written, and no other file that holds measurements is.

    `blocks` gives each run's block, and otherwise the design's own blocks are used. A block's runs
    stay together, and both the blocks and the runs within each are shuffled. Units keep their
    order. The runs of `done` come first, in their own order and with their numbers and responses.

    >>> from tempfile import TemporaryDirectory
    >>> from toricdesign import full_factorial, read_design
    >>> design = full_factorial(heat=[160, 180], flour=["rye", "wheat"])
    >>> with TemporaryDirectory() as folder:
    ...     order = write_run_sheet(design, f"{folder}/sheet.csv", seed=1)
    ...     read_design(f"{folder}/sheet.csv") == design.take(order)
    True
    """
    check_run_sheet(path)
    planned = _design_of(design)
    if done is not None and not isinstance(done, Design):
        raise InputError(f"done must be a Design, not {shown(done)}")
    labels = None if blocks is None else as_tuple(blocks)
    if labels is not None and len(labels) != planned.runs:
        raise InputError(f"{plural(len(labels), 'block label')} for {plural(planned.runs, 'run')}")
    order = random_order(planned, whole_number("seed", seed, 0), labels)
    plan = planned.plan or Plan(None, planned if done is None else appended(done, planned))
    planned = planned.with_plan(plan if plan.seed is not None else replace(plan, seed=seed))
    if labels is not None:
        planned = _in_blocks(planned, labels)
    runs = appended(done, planned.take(order))
    write_sheet(runs, path, run_labels(done, planned.runs))
    return order


def _in_blocks(design: Design, labels: tuple[Hashable, ...]) -> Design:
    """A planned design with these as its blocks, in the place of any that its plan had."""
    assert design.plan is not None
    name = BLOCK_COLUMNS[any(is_block(Column(x, ())) for x in design.names)]
    plan = replace(design.plan, block_column=name, variance_ratio=None, hard_to_change=())
    records = replace(design.records, bookkeeping={**design.bookkeeping, name: labels})
    return design.with_records(records).with_plan(plan)


def write_sheet(design: Design, path: PathLike, labels: Sequence[Any]) -> None:
    """Write a design as a run sheet in its own order, with its bookkeeping, responses and plan."""
    check_run_sheet(path)
    left_out = (RUN_COLUMN, design.records.label_name)
    columns: list[tuple[str, Sequence[Any]]] = [
        *((name, cells) for name, cells in design.bookkeeping.items() if name not in left_out),
        (RUN_COLUMN, labels),
        *(factors := _factor_columns(design)),
        *_response_columns(design),
    ]
    header, cells = zip(*columns, strict=True)
    planned = design.with_plan(design.plan or Plan(None, design))
    write_table(planned, [header, *zip(*cells, strict=True)], path, labels=labels)
    if Path(path).suffix.lower() != ".xlsx":
        warn(_spreadsheet_cautions(factors, path))


def run_labels(table: Design | None, more: int) -> list[Any]:
    """The labels of a table's runs, or else their numbers, and then `more` that are numbered on.

    >>> run_labels(Design({"x": [0, 1]}), 2)
    [1, 2, 3, 4]
    """
    own = [] if table is None else list(table.records.labels or range(1, table.runs + 1))
    numbers = [int(label) for label in map(str, own) if re.fullmatch("[0-9]{1,18}", label)]
    first = max([len(own), *numbers]) + 1
    return [*own, *range(first, first + more)]


def _spreadsheet_cautions(
    factors: Sequence[tuple[str, Sequence[Any]]], path: PathLike
) -> list[str]:
    at_risk = [
        f"{name} = {level}"
        for name, cells in factors
        for level in dict.fromkeys(map(str, cells))
        if _CHANGED_BY_SPREADSHEETS.fullmatch(level)
    ]
    caution = Caution(
        f"a spreadsheet that opens {path} may change {listing(at_risk, 6)} into a date, a time or"
        f" another number. To keep every level as it is, write {Path(path).with_suffix('.xlsx')}"
    )
    return [caution] if at_risk else []


def _design_of(design: DesignLike | ModelMatrix) -> Design:
    if not isinstance(design, ModelMatrix):
        return design if isinstance(design, Design) else Design(design)
    if design.design is None:
        raise InputError("a run sheet lists the levels of factors, and a raw matrix has none")
    return design.design


def _own_blocks(design: Design) -> list[Hashable]:
    """Each run's cells in the columns of blocks. With none, all the runs are in one block."""
    planned = design.plan and design.plan.block_column
    names = [f.name for f in design.factors if f.block or is_block(Column(f.name, ()))]
    names += [name for name in (*design.names, *design.bookkeeping) if name == planned]
    columns = list(map(design.column, names))
    return [tuple(column[run] for column in columns) for run in range(design.runs)]


def random_order(
    design: Design, seed: int, blocks: Sequence[Hashable] | None = None
) -> tuple[int, ...]:
    """The runs in a random order in which those of each block stay together.

    Units keep the order in which they were given, since they may be days or places in a row.
    """
    if blocks is None and design.plan and design.plan.unit_column in design.bookkeeping:
        return tuple(range(design.runs))
    members: dict[str, list[int]] = {}
    for run, block in enumerate(blocks or _own_blocks(design)):
        members.setdefault(str(block), []).append(run)
    rng, groups = random.Random(seed), list(members.values())
    rng.shuffle(groups)
    for group in groups:
        rng.shuffle(group)
    return tuple(run for group in groups for run in group)


def appended(done: Design | None, planned: Design) -> Design:
    """The runs that are done, with their responses, and then the planned ones with none.

    Factors are matched by name, and so are the blocks or units of the plan. Done runs that have
    none are all in one block.
    """
    places = places_of(planned)
    if done is None:
        return planned.with_records(Records(bookkeeping=places))
    headings = {folded(name): name for name in (*done.names, *done.bookkeeping)}
    for name, cells in places.items():
        heading = headings.get(folded(name))
        places[name] = (*(done.column(heading) if heading else [_DONE] * done.runs), *cells)
    theirs = (done.names[j] for j in matching_columns(planned.names, done.names))
    columns = {
        name: [*done.column(their_name), *planned.column(name)]
        for name, their_name in zip(planned.names, theirs, strict=True)
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)  # Each was given when its design was made.
        joined = Design(columns)
    responses = {name: (*cells, *[None] * planned.runs) for name, cells in done.responses.items()}
    records = Records(responses, places, marks=done.records.marks)
    return joined.with_records(records).with_plan(planned.plan)


def _factor_columns(design: Design) -> list[tuple[str, list[Any]]]:
    spelt = map(_spelt_levels, design.factors)
    return [
        (name, [levels[code] for code in codes])
        for name, levels, codes in zip(design.names, spelt, design.codes().T.tolist(), strict=True)
    ]


def _spelt_levels(factor: Factor) -> Sequence[Any]:
    """A factor's levels as given, but with 1/3 and sqrt(2) as decimals if they read back exactly.

    A decimal is what gets set on the instrument, and a spreadsheet would turn 1/3 into a date.
    """
    if (
        factor.unit
        or factor.values is None
        or not all(-(10**15) < x < 10**15 for x in factor.values)
    ):
        return factor.levels
    decimals = [
        f"{float(value):.15g}" if "/" in str(level) or exact_number(level) is None else level
        for level, value in zip(factor.levels, factor.values, strict=True)
    ]
    return decimals if tuple(level_keys(decimals)) == factor.values else factor.levels


def _response_columns(design: Design) -> list[tuple[str, list[Any]]]:
    """The responses so far, or else one empty column."""
    columns = {name: design.records.written(name) for name in design.responses}
    columns = columns or {RESPONSE_COLUMN: [None] * design.runs}
    # Without the suffix, the reader takes the column named Response, or else the last, and any
    # measured ones before it.
    factors = (Column(name, design.column(name)) for name in design.names)
    name_is_enough = list(columns) == [RESPONSE_COLUMN] or all(
        column.look is Look.CHOSEN for column in factors
    )
    is_plain = len(columns) == 1 and name_is_enough and RESPONSE_COLUMN not in design.names
    return [(name if is_plain else name + RESPONSE_SUFFIX, x) for name, x in columns.items()]
