"""OpenDocument's ods workbooks, through python-calamine.

That library gives an empty cell or a 0 for an error, and an empty cell for a formula that was never
computed. So such cells are first turned into text, in a copy of the file.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from toricdesign.errors import InputError
from toricdesign.formats.sheets.worksheet import Formula, Worksheet, check_cells, open_archive

_CONTENT, _MANIFEST = "content.xml", "META-INF/manifest.xml"
_FORMULA_CELL = re.compile(
    r"""<table:table-cell(?=[^<]*\stable:formula=)"""
    r"""(?P<attributes>(?:\s+[\w:.-]+=(?:"[^"]*"|'[^']*'))*)\s*"""
    r"""(?:/>|>(?P<content>.*?)</table:table-cell>)""",
    re.DOTALL,
)
_ERROR = re.compile(r"<text:p>(#[^\W\d][^<\s]*|Err:\d+)</text:p>\s*$")
_REPEATS = re.compile(r"""table:number-(?:rows|columns)-repeated=["'](\d+)["']""")
_START_TAG = re.compile(r"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<]*)")
# These start with a private character, so nobody types them.
_UNCOMPUTED, _ZERO = "\ue000uncomputed", "\ue000zero"


def worksheets(data: bytes) -> list[Worksheet]:
    copy = io.BytesIO()
    with open_archive(data) as archive, zipfile.ZipFile(copy, "w") as marked:
        manifest = archive.read(_MANIFEST)
        if b"encryption-data" in manifest:
            raise InputError("the workbook has a password. Save a copy without one")
        marked.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        marked.writestr(_MANIFEST, manifest)
        content = archive.read(_CONTENT).decode()
        only_zeros = all('office:value="0"' in x[0] for x in _FORMULA_CELL.findall(content))
        content = _FORMULA_CELL.sub(partial(_marked, only_zeros=only_zeros), content)
        _check_extent(content)
        marked.writestr(_CONTENT, content)
    copy.seek(0)
    book = CalamineWorkbook.from_filelike(copy)
    return [
        Worksheet(sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(_rows, book, i))
        for i, sheet in enumerate(book.sheets_metadata)
    ]


def _marked(cell: re.Match[str], *, only_zeros: bool) -> str:
    """A formula's cell as it stands, or as a text cell if it has an error or a doubtful result."""
    attributes, content = cell["attributes"], cell["content"] or ""
    if error := _ERROR.search(content):
        text = error[1]
    elif only_zeros:
        text = _ZERO
    elif "<text:p" in content or re.search(r"office:[a-z-]*value=", attributes):
        return cell[0]
    else:
        text = _UNCOMPUTED
    repeats = f'table:number-columns-repeated="{_repeats(attributes)}"'
    start = f'<table:table-cell {repeats} office:value-type="string">'
    return f"{start}<text:p>{text}</text:p></table:table-cell>"


def _repeats(attributes: str) -> int:
    """For how many rows or cells a tag stands."""
    found = _REPEATS.search(attributes)
    return int(found[1]) if found else 1


def _check_extent(content: str) -> None:
    """Refuse a sheet with a value far from its corner, before the library fills the memory.

    It holds every cell up to the last value, and ends the process if it cannot.
    """
    rows = columns = width = 0
    for tag in _START_TAG.finditer(content):
        kind, attributes = tag.groups()
        if kind == "table":
            rows = width = 0
        elif kind == "table-row":
            rows, columns = rows + _repeats(attributes), 0
        else:
            columns += _repeats(attributes)
            if "office:" in attributes:  # It has a value.
                width = max(width, columns)
                check_cells(rows * width)


def _rows(book: CalamineWorkbook, index: int) -> Iterator[Sequence[Any]]:
    sheet = book.get_sheet_by_index(index)
    special = {"": None, _UNCOMPUTED: Formula(), _ZERO: Formula(0)}
    for row in sheet.to_python(skip_empty_area=False):
        yield [special.get(cell, cell) if isinstance(cell, str) else cell for cell in row]
