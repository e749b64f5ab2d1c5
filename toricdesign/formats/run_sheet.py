"""Run sheets: a design in a random order, with an empty column for the results."""

import random
import warnings
from collections.abc import Collection, Hashable, Sequence
from typing import Any

from toricdesign.design.design import Design, DesignLike
from toricdesign.design.factor import Factor, level_keys
from toricdesign.design.notes import warn
from toricdesign.design.numbers import exact_number
from toricdesign.design.tables.by_name import is_block
from toricdesign.design.tables.column import Column, Look
from toricdesign.design.tables.declared import RESPONSE_COLUMN, RESPONSE_SUFFIX
from toricdesign.errors import DesignWarning, InputError
from toricdesign.formats.overwriting import BLOCK_COLUMNS, check_no_measurements, replace_table
from toricdesign.formats.writing import format_table, reading_back
from toricdesign.model.joined import matching_columns
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.arguments import as_tuple, whole_number
from toricdesign.runtime.files import RUN_COLUMN, TABLE_SUFFIXES, PathLike, check_destination
from toricdesign.runtime.summary import plural, shown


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
    read back with no option. An earlier sheet is replaced only if it is still blank, as it was
    written, and no other file that holds measurements is.

    `blocks` gives each run's block, and otherwise the design's own blocks are used. A block's runs
    stay together, and both the blocks and the runs within each are shuffled. The runs of `done`
    come first, in their own order and with their responses.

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
    order = _shuffled(labels or _own_blocks(planned), whole_number("seed", seed, 0))
    earlier = 0 if done is None else done.runs
    total = earlier + planned.runs
    columns: list[tuple[str, Sequence[Any]]] = []
    if labels is not None:
        name = BLOCK_COLUMNS[any(is_block(Column(x, ())) for x in planned.names)]
        columns.append((name, [None] * earlier + [labels[i] for i in order]))
    columns.append((RUN_COLUMN, range(1, total + 1)))
    runs = _after(done, planned.take(order))
    columns += _factor_columns(runs)
    columns += _response_columns(done, planned)
    header, cells = zip(*columns, strict=True)
    data = format_table([header, *zip(*cells, strict=True)], path)
    replace_table(path, data, planned.names)
    warn(reading_back(runs, data, path))
    return order


def _design_of(design: DesignLike | ModelMatrix) -> Design:
    if not isinstance(design, ModelMatrix):
        return design if isinstance(design, Design) else Design(design)
    if design.design is None:
        raise InputError("a run sheet lists the levels of factors, and a raw matrix has none")
    return design.design


def _own_blocks(design: Design) -> list[Hashable]:
    """Each run's levels of the block factors. With none, all the runs are in one block."""
    blocking = [j for j, f in enumerate(design.factors) if f.block or is_block(Column(f.name, ()))]
    return list(map(tuple, design.codes()[:, blocking].tolist()))


def _shuffled(blocks: Sequence[Hashable], seed: int) -> tuple[int, ...]:
    members: dict[str, list[int]] = {}
    for run, block in enumerate(blocks):
        members.setdefault(str(block), []).append(run)
    rng, groups = random.Random(seed), list(members.values())
    rng.shuffle(groups)
    for group in groups:
        rng.shuffle(group)
    return tuple(run for group in groups for run in group)


def _after(done: Design | None, planned: Design) -> Design:
    """The runs that are done and then the planned ones, with their factors matched by name."""
    if done is None:
        return planned
    theirs = (done.names[j] for j in matching_columns(planned.names, done.names))
    columns = {
        name: [*done.column(their_name), *planned.column(name)]
        for name, their_name in zip(planned.names, theirs, strict=True)
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)  # Each was given when its design was made.
        return Design(columns)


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
    if factor.values is None or not all(-(10**15) < value < 10**15 for value in factor.values):
        return factor.levels
    decimals = [
        f"{float(value):.15g}" if "/" in str(level) or exact_number(level) is None else level
        for level, value in zip(factor.levels, factor.values, strict=True)
    ]
    return decimals if tuple(level_keys(decimals)) == factor.values else factor.levels


def _response_columns(done: Design | None, planned: Design) -> list[tuple[str, list[Any]]]:
    """The responses so far, with an empty cell for each planned run."""
    empty: list[Any] = [None] * planned.runs
    if done is not None and done.responses:
        columns = {name: done.records.written(name) + empty for name in done.responses}
    else:
        columns = {RESPONSE_COLUMN: [None] * (0 if done is None else done.runs) + empty}
    # Without the suffix, the reader takes the column named Response, or else the last, and any
    # measured ones before it.
    factors = (Column(f.name, planned.column(f.name)) for f in planned.factors)
    name_is_enough = list(columns) == [RESPONSE_COLUMN] or all(
        column.look is Look.CHOSEN for column in factors
    )
    is_plain = len(columns) == 1 and name_is_enough and RESPONSE_COLUMN not in planned.names
    return [(name if is_plain else name + RESPONSE_SUFFIX, x) for name, x in columns.items()]
