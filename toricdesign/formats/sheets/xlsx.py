"""Excel's xlsx workbooks, through openpyxl."""

import io
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from toricdesign.formats.sheets.worksheet import Formula, Worksheet, open_archive

WORKBOOK_PART = "xl/workbook.xml"
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
# A library that writes formulas cannot compute them, and so asks the spreadsheet to do it.
_STALE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


def worksheets(data: bytes) -> list[Worksheet]:
    from openpyxl import load_workbook

    with open_archive(data) as archive:
        stale = bool(_STALE.search(archive.read(WORKBOOK_PART)))
        parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        has_formulas = any(_FORMULA.search(archive.read(name)) for name in parts)

    def load(*, results: bool) -> list[Any]:
        sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=results).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # Some programs write wrong ones.
        return list(sheets)

    sheets = load(results=True)
    if has_formulas:  # openpyxl gives either the formulas or their results, so it reads twice.
        pairs = zip(sheets, load(results=False), strict=True)
        readers = [partial(_with_formulas, *pair) for pair in pairs]
    else:
        readers = [partial(sheet.iter_rows, values_only=True) for sheet in sheets]
    return [
        Worksheet(sheet.title, sheet.sheet_state == "visible", cells, stale)
        for sheet, cells in zip(sheets, readers, strict=True)
    ]


def _with_formulas(results: Any, formulas: Any) -> Iterator[Sequence[Any]]:
    for rows in zip(results.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            _formula(result) if typed.data_type == "f" else result.value
            for result, typed in zip(*rows, strict=True)
        ]


def _formula(result: Any) -> Formula:
    is_empty_text = result.value is None and result.data_type == "str"
    return Formula("" if is_empty_text else result.value)
