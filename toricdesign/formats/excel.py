"""Excel workbooks."""

import io
from collections.abc import Iterable, Sequence


def format_workbook(rows: Iterable[Sequence[object]]) -> bytes:
    """A table as a workbook of one sheet."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("design")
    for row in rows:
        cells = [WriteOnlyCell(sheet, None if cell is None else str(cell)) for cell in row]
        for cell in cells:
            cell.data_type = "s"
        sheet.append(cells)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
