"""What the readers of xlsx, xls and ods files all give: worksheets, and the cells in them."""

import datetime
import io
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from toricdesign.design.tables.spelling import trimmed
from toricdesign.errors import TooLargeError

MOST_UNPACKED_BYTES = 100 << 20
MOST_CELLS = 2_000_000
MOST_ROWS = 1 << 20  # Excel's own limit.
_DIGITS = 15  # What Excel shows and keeps of a number.


class Formula(NamedTuple):
    """A cell with a formula. `stored` is the result that the file holds for it, if any."""

    stored: Any = None


class Worksheet(NamedTuple):
    """A tab of a workbook.

    `cells` gives its rows from the first, with None for an empty cell and an error as its text.
    It is `stale` if the file says that the results of its formulas have yet to be computed.
    """

    title: str
    visible: bool
    cells: Callable[[], Iterable[Sequence[Any]]]
    stale: bool = False

    def filled_rows(self) -> Iterator[tuple[int, Sequence[Any]]]:
        """Each row that is not empty, with its number, up to its last value."""
        count = 0
        for number, row in enumerate(self.cells(), 1):
            count += len(row)
            check_cells(count if number <= MOST_ROWS else MOST_CELLS + 1)
            reach = max((j for j, cell in enumerate(row, 1) if cell is not None), default=0)
            if reach:
                yield number, row[:reach]


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise TooLargeError(f"the sheet has more than {MOST_CELLS:,} cells, the limit; use CSV")


def open_archive(data: bytes) -> zipfile.ZipFile:
    """The parts of an xlsx or ods file, unless they are too large to unpack."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise TooLargeError(
            f"it unpacks to more than the limit of {MOST_UNPACKED_BYTES >> 20} MB. Save the design"
            " alone, or as CSV"
        )
    return archive


def cell_text(cell: Any) -> str:
    """A cell as it would stand in a text file."""
    if isinstance(cell, Formula):
        return cell_text(cell.stored)
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):  # Excel stores 0.1 + 0.2 as 0.30000000000000004, and means 0.3.
        return f"{cell + 0.0:.{_DIGITS}g}"
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return "" if cell is None else trimmed(str(cell))
