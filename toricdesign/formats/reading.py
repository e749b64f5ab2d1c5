"""Reading a design from a file, from standard input or from a name."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from toricdesign.design.design import MOST_RUNS, Design, check_runs, from_columns
from toricdesign.design.model import ModelMatrix, raw_matrix
from toricdesign.design.named import is_design_name, named_design
from toricdesign.design.notes import Caution, warn
from toricdesign.design.numbers import exact_number
from toricdesign.design.roles import Request, Role, assign_roles
from toricdesign.design.spelling import CASES
from toricdesign.errors import InputError, TooLargeError
from toricdesign.formats import fourtitwo
from toricdesign.formats.decimals import DECIMALS, typed, with_points
from toricdesign.formats.delimited import split_rows
from toricdesign.formats.grid import Table, find_table
from toricdesign.formats.sloane import packing_notes, read_array, symbol_table
from toricdesign.formats.text import decode, read_bytes, source_name
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.summary import listing

MOST_FILE_BYTES = 64 << 20
KINDS = ("table", "matrix", "packed", "mat", "oa")

_SUFFIX_KINDS = {".mat": "mat", ".oa": "oa"}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as xlsx or CSV",
    b"MATLAB ": "a MATLAB file, and .mat means 4ti2's format here. Save it as CSV",
    b"%PDF": "a PDF file. Save the table as CSV",
    b"\x93NUMPY": "a numpy file. Load it in Python, or save it as CSV",
}


@dataclass(frozen=True)
class Layout:
    """How a file is laid out. None leaves a matter to be detected."""

    kind: str | None = None
    header: bool | None = None
    transpose: bool | None = None
    skip: int = 0
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    case: str | None = None
    sheet: str | None = None
    array: int | None = None

    def __post_init__(self) -> None:
        for name, choices in (("kind", KINDS), ("decimal", DECIMALS), ("case", CASES)):
            if getattr(self, name) not in (None, *choices):
                given = getattr(self, name)
                raise InputError(f"{name} is one of {listing(map(repr, choices))}, not {given!r}")
        for name in ("skip", "array"):
            if not isinstance(getattr(self, name) or 0, int) or self.skip < 0:
                raise InputError(f"{name} must be a whole number, not {getattr(self, name)!r}")

    def allow(self, what: str, *names: str) -> None:
        """Refuse options that would do nothing, since whoever gave them expects something."""
        for option in fields(self):
            if option.name not in names and getattr(self, option.name) != option.default:
                flag = "read-as" if option.name == "kind" else option.name
                raise InputError(f"--{flag} does not apply to {what}")


def read_design(
    source: PathLike,
    *,
    factors: Sequence[str] | None = None,
    responses: Sequence[str] | None = None,
    blocks: bool = False,
    model: str | None = None,
    read_as: str | None = None,
    header: bool | None = None,
    transpose: bool | None = None,
    skip: int = 0,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    case: str | None = None,
    sheet: str | None = None,
    array: int | None = None,
) -> Design | ModelMatrix:
    """The design in a file, on standard input (`-`), or with a name such as `2x3^3` or `pb12`.

    A 4ti2 `.mat` file gives a raw ModelMatrix. The result's `notes` say which columns were used,
    which were left out, and why; a guess is also a DesignWarning. Where a file is ambiguous, the
    error names the option that settles it, and each option has a keyword here. `model` is the
    formula that will be used, if any: the columns that it names are kept. `array` counts from 0.

    >>> read_design("2x3").names
    ('A', 'B')
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"expected a path or a design's name, not a {type(source).__name__}. For a table in"
            " memory, use Design"
        )
    request = Request(factors, responses, blocks, model)
    layout = Layout(
        read_as, header, transpose, skip, delimiter, decimal, encoding, case, sheet, array
    )
    if isinstance(source, str) and source != "-" and not os.path.isfile(source):
        if is_design_name(source):
            return _by_name(source, request, layout)
        if not os.path.exists(source) and not set(source) & set("./\\"):
            raise InputError(
                f"{source[:200]!r} is not a file, a full factorial such as 2^5 or 2x3x4, or a named"
                " design such as pb12. `toricdesign design --help` lists the names"
            )
    data = read_bytes(source, MOST_FILE_BYTES)
    try:
        design = parse_design(data, Path(source).name, request, layout)
    except InputError as error:
        raise type(error)(f"{source_name(source)}: {error}") from None
    warn(design.notes if isinstance(design, Design) else ())
    return design


def _by_name(name: str, request: Request, layout: Layout) -> Design:
    layout.allow(f"{name}, which is not a file")
    if request.responses or request.blocks:
        raise InputError(f"{name} has no response or block column")
    design = named_design(name)
    return design if request.factors is None else design.select(request.factors)


def parse_design(
    data: bytes, file_name: str, request: Request, layout: Layout
) -> Design | ModelMatrix:
    """The design in a file's bytes. Their content decides the format before the name does."""
    for mark, what in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"it is {what}")
    notes: list[str] = []
    if data.startswith(b"PK\3\4"):
        table = _sheet_table(data, request, layout)
    elif data.startswith(b"A\0\0\0") and data[4:8] in (b"\1\0\0\0", b"\x08\0\0\0", b" \0\0\0"):
        from toricdesign.formats.oa import read_binary_array

        layout.allow("a binary .oa file", "array", "transpose")
        runs, notes = read_binary_array(data, layout.array)
        table = symbol_table(runs, transpose=layout.transpose)
    else:
        text, guessed = decode(data, "it", layout.encoding)
        if guessed:
            sample = next(word for word in text.replace(",", " ").split(" ") if not word.isascii())
            note = f"the file is not UTF-8, and was read as Windows-1252, giving {sample[:30]!r}"
            notes.append(Caution(f"{note}. If that is wrong, name the code page with --encoding"))
        found = _parse_text(text, file_name, request, layout)
        if isinstance(found, ModelMatrix):
            return found
        table = found
    notes += table.notes
    if layout.kind == "matrix":
        return _matrix_of(table, request, notes)
    design = from_columns(table.columns, request, table.place, case=layout.case)
    return design.with_notes([*notes, *design.notes])


def _parse_text(text: str, file_name: str, request: Request, layout: Layout) -> Table | ModelMatrix:
    if not text or text.isspace():
        raise InputError("it is empty")
    if text.lstrip()[:2] in ("[{", "[[", '{"', "{\n", "[\n", "<?", "<!"):
        raise InputError("it holds JSON, XML or HTML. Save the table as CSV")
    if text.count("\n") > 3 * MOST_RUNS:
        raise TooLargeError(f"it has more lines than the limit of {MOST_RUNS:,} runs allows")
    lines, first = text.split("\n")[layout.skip :], layout.skip + 1
    kind = layout.kind or _kind(lines, file_name)
    if kind == "mat":
        layout.allow("a 4ti2 matrix", "kind", "encoding", "skip", "transpose")
        if request.factors or request.responses or request.blocks:
            raise InputError("it is a matrix, so it has no factors, responses or blocks to choose")
        matrix = fourtitwo.parse_model("\n".join([""] * layout.skip + lines), "the matrix")
        if layout.transpose:
            return raw_matrix(matrix.T, ["each row of the matrix was read as a run"])
        told = (
            [] if file_name.lower().endswith(".mat") else ["read a 4ti2 matrix, one column a run"]
        )
        return raw_matrix(matrix, told)
    if kind == "oa":
        from toricdesign.formats.oa import read_text_array

        layout.allow("an .oa file", "kind", "encoding", "skip", "array", "transpose")
        runs, notes = read_text_array([""] * layout.skip + lines, layout.array)
        table = symbol_table(runs, transpose=layout.transpose)
        table.notes += notes
        return table
    layout.allow("a text table", *({option.name for option in fields(Layout)} - {"sheet", "array"}))
    check_runs(sum(map(bool, lines)) - 1)
    if kind == "packed" or not (kind or layout.header or layout.delimiter):
        packed = kind == "packed"
        array = read_array(lines, first, file_name, packed=packed, transpose=layout.transpose)
        if array:
            return array
    rows, delimiter, notes = split_rows(lines, first, layout.delimiter, layout.decimal)
    table = find_table(rows, "line", header=layout.header, transpose=layout.transpose)
    table.notes += notes if kind else notes + packing_notes(table)
    return _with_numbers(table, request, layout, semicolons=delimiter == ";")


def _kind(lines: Sequence[str], file_name: str) -> str | None:
    """The format that a name or the first lines announce."""
    suffix = Path(file_name.lower().removesuffix(".gz")).suffix
    if suffix in _SUFFIX_KINDS:
        return _SUFFIX_KINDS[suffix]
    filled = [line.split() for line in lines[:3] if line.strip()]
    if len(filled) > 1 and len(filled[0]) == 3 and len(filled[1]) == 1:
        from toricdesign.formats.oa import looks_like_text

        return "oa" if looks_like_text(lines) else None
    shape = fourtitwo.declared_shape("\n".join(lines[:3]))
    if not shape or len(filled) < 2 or len(filled[0]) != 2:
        return None
    rows, columns = shape
    if columns != 2 and len(filled[1]) == columns and rows <= columns:
        return "mat"
    if len(filled[1]) == columns and rows + 1 == sum(bool(line.strip()) for line in lines):
        other = "--read-as table" if columns == 2 else "--skip 1"
        raise InputError(
            f"its first line may give the size of a 4ti2 matrix with {columns} runs. If so, add"
            f" --read-as mat; if each line is a run, add {other}"
        )
    return None


def _sheet_table(data: bytes, request: Request, layout: Layout) -> Table:
    from toricdesign.formats.excel import read_sheet

    names = ["header", "transpose", "skip", "decimal", "case", "sheet"]
    layout.allow("a workbook", *names, *["kind"] * (layout.kind in ("table", "matrix")))
    rows, notes = read_sheet(data, layout.sheet)
    rows = [row for row in rows if row.number > layout.skip]
    table = find_table(rows, "row", header=layout.header, transpose=layout.transpose)
    table.notes += notes
    return _with_numbers(table, request, layout, semicolons=False)


def _with_numbers(table: Table, request: Request, layout: Layout, *, semicolons: bool) -> Table:
    by_name = {column.name for column in table.columns} >= set(request.factors or ())
    needed = request.factors if by_name else None
    columns, notes = with_points(
        table.columns, layout.decimal, semicolons=semicolons, needed=needed
    )
    return Table(list(map(typed, columns)), table.place, table.notes + notes)


def _matrix_of(table: Table, request: Request, notes: Sequence[str]) -> ModelMatrix:
    """A table whose columns are those of a model matrix, with one row a run."""
    columns = [column for column in table.columns if column.name]
    if request.factors is not None:
        roles, _ = assign_roles(columns, request)
        columns = [columns[j] for j, role in roles.items() if role is Role.FACTOR]
    for column in columns:
        for i, cell in enumerate(column.cells):
            if not isinstance(cell, int) and exact_number(cell) is None:
                fault = f"{cell!r} is not a number" if cell else "the cell is empty"
                raise InputError(f"{table.place(i)}, column {column.name!r}: {fault}")
    named = {column.name: column.cells for column in columns}
    if len(named) < len(columns):
        raise InputError("two columns have the same name")
    return raw_matrix(named, notes)
