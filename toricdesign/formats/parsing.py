"""From a file's bytes to a design: telling the formats apart, and calling each one's reader."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path

from toricdesign.design.design import MOST_RUNS, Design, Plan, check_runs
from toricdesign.design.notes import Caution
from toricdesign.design.radicals import exact_real, is_complex
from toricdesign.design.tables.request import ColumnRequest
from toricdesign.design.tables.roles import Role, assign_roles
from toricdesign.design.tables.table import encode_table
from toricdesign.errors import InputError, TooLargeError
from toricdesign.formats import fourtitwo
from toricdesign.formats.arrays.sloane import packing_notes, read_array, symbol_table
from toricdesign.formats.decoding import decode
from toricdesign.formats.foreign import refuse_foreign
from toricdesign.formats.layout import Layout, UnclearFileError
from toricdesign.formats.sheets.decimals import with_points, with_python_numbers
from toricdesign.formats.sheets.delimited import split_rows
from toricdesign.formats.sheets.grid import FileTable, find_table
from toricdesign.formats.sheets.rows import Row
from toricdesign.formats.sheets.two_way import grid_notes, plate_table, read_grids
from toricdesign.formats.sheets.workbook import is_workbook, read_sheet
from toricdesign.model.matrix import ModelMatrix, raw_matrix
from toricdesign.runtime.files import PathLike

# A line of numbers and nothing else.
_NUMBERS = re.compile(r"[-+−.,;|\s]*\d[-+−.,;|\s\deE]*")
_SUFFIX_KINDS = {".mat": "mat", ".lat": "lat", ".oa": "oa"}


def request_under(plan: Plan | None, request: ColumnRequest) -> ColumnRequest:
    """The request with what a plan says of the columns: its factors, blocks and units."""
    if plan is None:
        return request
    places = (name for name in plan.place_columns if name not in (request.factors or ()))
    return replace(request, planned=plan.names, labels=(*request.labels, *places))


def parse_design(
    data: bytes, path: PathLike, request: ColumnRequest, layout: Layout
) -> Design | ModelMatrix:
    """The design in a file's bytes. Their content decides the format before the name does."""
    path = Path(re.sub(r"(?i)\.gz$", "", os.fspath(path)))
    notes: list[str] = []
    if is_workbook(data):
        table = _sheet_table(data, request, layout)
    elif data.startswith(b"A\0\0\0") and data[4:8] in (b"\1\0\0\0", b"\x08\0\0\0", b" \0\0\0"):
        from toricdesign.formats.arrays.oa import read_binary_array

        layout.allow("a binary .oa file", "array", "transpose")
        runs, notes = read_binary_array(data, layout.array)
        table = symbol_table(runs, transpose=layout.transpose)
    else:
        refuse_foreign(data, path.suffix)
        text, guessed = decode(data, "it", layout.encoding)
        if guessed:
            sample = next(word for word in text.replace(",", " ").split(" ") if not word.isascii())
            note = f"the file is not UTF-8, and was read as Windows-1252, giving {sample[:30]!r}"
            notes.append(Caution(f"{note}. If that is wrong, name the code page with --encoding"))
        found = _parse_text(text, path, request, layout)
        if isinstance(found, ModelMatrix):
            return found
        table = found
    notes += table.notes
    if layout.kind == "matrix":
        return _matrix_of(table, request, notes)
    factors, codes, told, records = encode_table(
        table.columns, request, table.place, case=layout.case
    )
    return Design.from_codes(factors, codes, notes=notes + told, records=records)


def _parse_text(
    text: str, path: Path, request: ColumnRequest, layout: Layout
) -> FileTable | ModelMatrix:
    if not text or text.isspace():
        raise InputError("it is empty")
    if text.lstrip()[:2] in ("[{", "[[", '{"', "{\n", "[\n", "<?", "<!"):
        raise InputError("it holds JSON, XML or HTML. Save the table as CSV")
    if text.count("\n") > 3 * MOST_RUNS:
        raise TooLargeError(f"it has more lines than the limit of {MOST_RUNS:,} runs allows")
    lines, first = text.split("\n")[layout.skip :], layout.skip + 1
    kind = layout.kind or _kind(lines, path)
    if kind in ("mat", "lat"):
        is_matrix = kind == "mat"
        layout.allow("a 4ti2 file", "kind", "encoding", "skip", *["transpose"] * is_matrix)
        if request.factors or request.responses or request.blocks:
            raise InputError("it is a matrix, so it has no factors, responses or blocks to choose")
        text = "\n".join([""] * layout.skip + lines)
        if is_matrix:
            return fourtitwo.read_matrix(text, path, transpose=layout.transpose)
        return fourtitwo.read_lattice(text, path)
    if kind == "oa":
        from toricdesign.formats.arrays.oa import read_text_array

        layout.allow("an .oa file", "kind", "encoding", "skip", "array", "transpose")
        runs, notes = read_text_array([""] * layout.skip + lines, layout.array)
        table = symbol_table(runs, transpose=layout.transpose)
        table.notes += notes
        return table
    layout.allow("a text table", *({option.name for option in fields(Layout)} - {"sheet", "array"}))
    check_runs(sum(map(bool, lines)) - 1)
    try:
        return _text_table(lines, first, path.name, request, layout)
    except UnclearFileError:
        raise
    except InputError as error:
        advice = "" if layout.skip else _skip_advice(lines, request, layout)
        raise type(error)(f"{error}{advice}") from None


def _text_table(
    lines: Sequence[str], first: int, file_name: str, request: ColumnRequest, layout: Layout
) -> FileTable:
    kind = layout.kind
    if kind == "packed" or not (kind or layout.header or layout.delimiter):
        packed = kind == "packed"
        array = read_array(lines, first, file_name, packed=packed, transpose=layout.transpose)
        if array:
            return array
    rows, delimiter, notes = split_rows(lines, first, layout.delimiter, layout.decimal)
    table = _table_in(rows, "line", layout)
    table.notes += notes if kind else notes + packing_notes(table)
    return _with_numbers(table, request, layout, semicolons=delimiter == ";")


def _skip_advice(lines: Sequence[str], request: ColumnRequest, layout: Layout) -> str:
    """If the file is a table once the prose above its numbers is skipped, the option for that."""
    numbers = next((i for i, line in enumerate(lines[:500]) if _NUMBERS.fullmatch(line[:500])), 0)
    worded = [i for i in range(numbers) if re.search(r"\w", lines[i])]
    for skip in filter(None, [*worded[:-4:-1], numbers]) if len(worded) > 1 else ():
        with suppress(InputError):
            _text_table(lines[skip:], skip + 1, "", request, layout)
            return f". If the table starts in line {skip + 1}, add --skip {skip}"
    return ""


def _kind(lines: Sequence[str], path: Path) -> str | None:
    """The format that a name or the first lines announce."""
    fourtitwo.check_is_design(path)
    suffix = path.suffix.lower()
    if suffix in _SUFFIX_KINDS:
        return _SUFFIX_KINDS[suffix]
    filled = [line.split() for line in lines[:3] if line.strip()]
    if len(filled) > 1 and len(filled[0]) == 3 and len(filled[1]) == 1:
        from toricdesign.formats.arrays.oa import looks_like_text

        return "oa" if looks_like_text(lines) else None
    shape = fourtitwo.declared_shape("\n".join(lines[:3]))
    if not shape or len(filled) < 2 or len(filled[0]) != 2:
        return None
    rows, columns = shape
    if columns != 2 and len(filled[1]) == columns and rows <= columns:
        return "mat"
    if len(filled[1]) == columns and rows + 1 == sum(bool(line.strip()) for line in lines):
        other = "--read-as table" if columns == 2 else "--skip 1"
        raise UnclearFileError(
            f"its first line may give the size of a 4ti2 matrix with {columns} runs. If so, add"
            f" --read-as mat; if each line is a run, add {other}"
        )
    return None


def _sheet_table(data: bytes, request: ColumnRequest, layout: Layout) -> FileTable:
    names = ["header", "transpose", "skip", "decimal", "case", "sheet"]
    layout.allow("a workbook", *names, *["kind"] * (layout.kind in ("table", "matrix", "grid")))
    rows, notes = read_sheet(data, layout.sheet)
    rows = [row for row in rows if row.number > layout.skip]
    table = _table_in(rows, "row", layout)
    table.notes += notes
    return _with_numbers(table, request, layout, semicolons=False)


def _table_in(rows: Sequence[Row], unit: str, layout: Layout) -> FileTable:
    """The runs among the rows of a text file or worksheet: one per row, or one per cell."""
    if layout.kind == "grid":
        layout.allow("a grid", "kind", "skip", "delimiter", "decimal", "encoding", "case", "sheet")
        return read_grids(rows, unit)
    is_settled = layout.kind or layout.header is not None or layout.transpose is not None
    if not is_settled and (plate := plate_table(rows, unit)):
        return plate
    table = find_table(rows, unit, header=layout.header, transpose=layout.transpose)
    table.notes += [] if is_settled else grid_notes(table.columns)
    return table


def _with_numbers(
    table: FileTable, request: ColumnRequest, layout: Layout, *, semicolons: bool
) -> FileTable:
    by_name = {column.name for column in table.columns} >= set(request.factors or ())
    needed = request.factors if by_name else None
    columns, notes = with_points(
        table.columns, layout.decimal, semicolons=semicolons, needed=needed
    )
    return FileTable(list(map(with_python_numbers, columns)), table.place, table.notes + notes)


def _matrix_of(table: FileTable, request: ColumnRequest, notes: Sequence[str]) -> ModelMatrix:
    """A table whose columns are those of a model matrix, with one row a run."""
    columns = [column for column in table.columns if column.name]
    if request.factors is not None:
        roles, _ = assign_roles(columns, request)
        columns = [columns[j] for j, role in roles.items() if role is Role.FACTOR]
    for column in columns:
        for i, cell in enumerate(column.cells):
            if not isinstance(cell, int) and exact_real(cell) is None:
                fault = f"{cell!r} is not a number" if cell else "the cell is empty"
                if is_complex(cell):
                    fault = f"{cell} is a complex number, and only real numbers can be used"
                raise InputError(f"{table.place(i)}, column {column.name!r}: {fault}")
    named = {column.name: column.cells for column in columns}
    if len(named) < len(columns):
        raise InputError("two columns have the same name")
    return raw_matrix(named, notes, typed=request.typed)
