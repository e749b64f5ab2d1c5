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
_REPEATS = re.compile(r"""table:number-columns-repeated=["']\d+["']""")
_UNCOMPUTED = "\ue000uncomputed"  # It starts with a private character, so nobody types it.


def worksheets(data: bytes) -> list[Worksheet]:
    copy = io.BytesIO()
    with open_archive(data) as archive, zipfile.ZipFile(copy, "w") as marked:
        manifest = archive.read(_MANIFEST)
        if b"encryption-data" in manifest:
            raise InputError("the workbook has a password. Save a copy without one")
        marked.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        marked.writestr(_MANIFEST, manifest)
        marked.writestr(_CONTENT, _FORMULA_CELL.sub(_marked, archive.read(_CONTENT).decode()))
    copy.seek(0)
    book = CalamineWorkbook.from_filelike(copy)
    return [
        Worksheet(sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(_rows, book, i))
        for i, sheet in enumerate(book.sheets_metadata)
    ]


def _marked(cell: re.Match[str]) -> str:
    """A formula's cell as it stands, or as a text cell if it has an error or no result."""
    attributes, content = cell["attributes"], cell["content"] or ""
    has_result = "<text:p" in content or re.search(r"office:[a-z-]*value=", attributes)
    error = _ERROR.search(content)
    if has_result and not error:
        return cell[0]
    repeats = "".join(_REPEATS.findall(attributes))
    text = f"<text:p>{error[1] if error else _UNCOMPUTED}</text:p>"
    return f'<table:table-cell {repeats} office:value-type="string">{text}</table:table-cell>'


def _rows(book: CalamineWorkbook, index: int) -> Iterator[Sequence[Any]]:
    sheet = book.get_sheet_by_index(index)
    last_row, last_column = sheet.end or (0, 0)
    check_cells((last_row + 1) * (last_column + 1))
    special = {"": None, _UNCOMPUTED: Formula()}
    for row in sheet.to_python(skip_empty_area=False):
        yield [special.get(cell, cell) if isinstance(cell, str) else cell for cell in row]
