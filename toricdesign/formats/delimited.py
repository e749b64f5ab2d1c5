"""CSV and its relatives."""

import re
from collections.abc import Iterable, Sequence

from toricdesign.design.numbers import exact_number

_FORMULA = re.compile(r"'*\s*[=+\-@]")


def format_rows(rows: Iterable[Sequence[object]], delimiter: str = ",") -> bytes:
    """A table as UTF-8. Text that a spreadsheet would run gets an apostrophe, and stays text."""
    spelt: dict[object, str] = {None: ""}

    def spell(cell: object) -> str:
        text = str(cell)
        if _FORMULA.match(text) and exact_number(text) is None:
            text = f"'{text}"
        if re.search(r'[,;"\t\r\n]', text):
            text = '"' + text.replace('"', '""') + '"'
        return text

    text = "".join(
        delimiter.join(spelt[c] if c is None else spell(c) for c in row) + "\n" for row in rows
    )
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
