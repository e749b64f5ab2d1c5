"""Writing designs and model matrices."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from toricdesign.design.design import Design, Plan
from toricdesign.design.notes import Caution, warn
from toricdesign.design.tables.request import ColumnRequest
from toricdesign.errors import InputError
from toricdesign.formats.fourtitwo import format_matrix
from toricdesign.formats.layout import Layout
from toricdesign.formats.overwriting import Responses, digest, replace_table
from toricdesign.formats.plan_file import SavedPlan, format_plan
from toricdesign.matroid.fields.arrays import field_of, has_radicals
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.model.planned import fitted, with_own_places
from toricdesign.runtime.files import TABLE_SUFFIXES, PathLike, check_destination, write_text

DESIGN_SUFFIXES = (*TABLE_SUFFIXES, ".mat")

_MOST_CELLS_CHECKED = 100_000


def write_design(design: Design | ModelMatrix, path: PathLike, *, responses: bool = False) -> None:
    """Write a design's runs as .csv, .tsv or .xlsx, with the user's names and levels.

    A model matrix gives the design behind it; if it is raw, or the file is a .mat, it gives its
    entries. `responses` adds the measured columns. A file that would need an option to be read
    back the same is written all the same, with a warning that names the option. A file
    with measurements that would be lost is never replaced. A design's plan is written with it,
    and so are the blocks or units that the plan names.

    >>> from tempfile import TemporaryDirectory
    >>> from toricdesign import full_factorial, read_design
    >>> design = full_factorial(heat=["low", "high"], sign=["-", "+"])
    >>> with TemporaryDirectory() as folder:
    ...     write_design(design, f"{folder}/runs.csv")
    ...     read_design(f"{folder}/runs.csv") == design
    True
    """
    suffix = check_destination(path, DESIGN_SUFFIXES).suffix.lower()
    if isinstance(design, ModelMatrix):
        if suffix == ".mat" or design.design is None:
            write_matrix(design, path)
            return
        design = design.design
    if suffix == ".mat":
        raise InputError(f"cannot write {path}: a .mat file holds a model matrix, not a design")
    if not isinstance(design, Design):
        design = Design(design)
    measured = {name: design.records.written(name) for name in design.responses if responses}
    names = [*places_of(design), *design.names]
    columns = [*map(design.column, names), *measured.values()]
    rows = [(*names, *measured), *zip(*columns, strict=True)]
    write_table(design, rows, path, responses=measured)


def places_of(design: Design) -> dict[str, tuple[Any, ...]]:
    """The bookkeeping columns in which a design's plan has its blocks and units."""
    names = design.plan.place_columns if design.plan else ()
    return {name: design.bookkeeping[name] for name in names if name in design.bookkeeping}


def write_table(
    design: Design,
    rows: Sequence[Sequence[Any]],
    path: PathLike,
    *,
    labels: Sequence[Any] | None = None,
    responses: Responses | None = None,
) -> None:
    """Write the header and the rows that show a design, with its plan if it has one."""
    plan = None
    design = design.with_plan(_plan_to_write(design))
    if design.plan is None:
        data = format_table(rows, path)
    elif _is_workbook(path):
        plan = format_plan(SavedPlan(design.plan, _listed_runs(design, labels)))
        data = format_table(rows, path, plan)
    else:
        data = format_table(rows, path)
        plan = format_plan(SavedPlan(design.plan, _listed_runs(design, labels), digest(data)))
    replace_table(path, data, design.names, responses, plan)
    warn(reading_back(design, data, path))


def _plan_to_write(design: Design) -> Plan | None:
    """A design's plan, with its column of blocks as a factor if the design has made it one."""
    if design.plan is None:
        return None
    plan = with_own_places(design.plan, design)
    if plan.block_column in design.names and plan.block_column not in plan.names:
        return fitted(design, plan, takes_new_factors=False).plan
    return plan


def _listed_runs(design: Design, labels: Sequence[Any] | None) -> list[tuple[Any, ...]]:
    """The runs by which a plan knows its table."""
    names = design.plan.names if design.plan else ()
    if design.runs * len(names) > _MOST_CELLS_CHECKED or not set(names) <= set(design.names):
        return []
    numbers = labels or range(1, design.runs + 1)
    return list(zip(numbers, *map(design.column, names), strict=True))


def _is_workbook(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def write_matrix(matrix: MatrixLike, path: PathLike) -> None:
    """Write a model matrix: as 4ti2's .mat, with one column a run, or as a table of runs.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     write_matrix([[1, 0], [1, 1], [1, 2]], f"{folder}/line.mat")
    ...     Path(folder, "line.mat").read_text().splitlines()
    ['2 3', '1 1 1', '0 1 2']
    """
    X = as_model_matrix(matrix)
    if check_destination(path, DESIGN_SUFFIXES).suffix.lower() == ".mat":
        if has_radicals(X.array):
            raise InputError(
                f"a .mat file holds integers, but this matrix has entries in {field_of(X.array)}."
                " Write a .csv, .tsv or .xlsx file"
            )
        write_text(path, format_matrix(X.array.T))
    else:
        replace_table(path, format_table([X.columns, *X.array.tolist()], path), X.columns)
        warn([Caution(f"{path} holds a model matrix. To read it as one, add --read-as matrix")])


def format_table(rows: Sequence[Sequence[Any]], path: PathLike, plan: str | None = None) -> bytes:
    """A table in the format that a file's name asks for. A workbook can hold its `plan` too."""
    if _is_workbook(path):
        from toricdesign.formats.workbook_writing import format_workbook

        return format_workbook(rows, plan)
    from toricdesign.formats.sheets.delimited import format_rows

    return format_rows(rows, "\t" if Path(path).suffix.lower() == ".tsv" else ",")


def reading_back(design: Design, data: bytes, path: PathLike) -> list[str]:
    """A caution if the file's names or levels would lead the reader to another design."""
    if design.runs * len(design.factors) > _MOST_CELLS_CHECKED:
        return []
    from toricdesign.formats.parsing import (
        parse_design,
        request_under,
    )  # Only a command that writes needs it.

    blocks = _has_blocks(design)
    named = ColumnRequest(design.names, blocks=blocks)
    for request, layout, options in (
        (ColumnRequest(), Layout(), ""),
        (ColumnRequest(blocks=blocks), Layout(), "--blocks"),
        (ColumnRequest(blocks=blocks, levels="typed"), Layout(), "--levels typed"),
        (named, Layout(), "--factors, naming each factor"),
        (named, Layout(header=True, transpose=False), "--header --no-transpose and --factors"),
        (named, Layout(case="keep"), "--case keep and --factors"),
        (named, Layout(decimal="."), "--decimal . and --factors"),
    ):
        try:
            found = parse_design(data, path, request_under(design.plan, request), layout)
        except InputError:
            continue
        if (
            isinstance(found, Design)
            and found == design
            and (design.plan or _has_blocks(found) >= blocks)
        ):
            return [Caution(f"to read {path} back, add {options}")] * bool(options)
    return [Caution(f"{path} has names or levels that will not be read back just as they are")]


def _has_blocks(design: Design) -> bool:
    return any(factor.block for factor in design.factors)
