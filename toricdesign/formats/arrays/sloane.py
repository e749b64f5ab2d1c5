"""Arrays as in Sloane's library: lines of digits or signs, packed or spaced, and then prose."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from toricdesign.design.design import check_factors, check_runs
from toricdesign.design.factor import factor_name
from toricdesign.design.notes import Caution
from toricdesign.design.tables.column import Column
from toricdesign.errors import InputError
from toricdesign.formats.sheets.grid import FileTable, wide_error
from toricdesign.formats.sheets.rows import Row
from toricdesign.runtime.summary import plural

_RUN = re.compile(r"[0-9\s]+|[-+−0\s]+")
_FILE_NAME = re.compile(r"(?i)oa\.(\d+)\.(\d+)\.\d+\.\d+")


def read_array(
    lines: Sequence[str], first: int, file_name: str, *, packed: bool, transpose: bool | None
) -> FileTable | None:
    """The array in some lines, or None if they hold an ordinary table. `packed` insists.

    >>> table = read_array(["000", "011", "101", "110", "OA(4,3,2,2)"], 1, "", packed=False,
    ...                    transpose=None)
    >>> [column.cells for column in table.columns]
    [[0, 0, 1, 1], [0, 1, 0, 1], [0, 1, 1, 0]]
    """
    rows = [Row(i, [line.strip()]) for i, line in enumerate(lines, first) if line.strip()]
    title = list(takewhile(lambda row: not _is_run(row), rows[:20]))
    body = list(takewhile(_is_run, rows[len(title) :]))
    trailer = rows[len(title) + len(body) :]
    if len(body) > 1:
        words = body[0].cells[0].split()
        (check_runs if transpose else check_factors)(max(len(words), len(words[0])))
    runs = _runs(body, packed) if body else None
    if runs is None and packed:
        raise InputError("it has no lines of packed digits")
    if runs is None or (not packed and _under_header(title, body, len(runs[0]))):
        return None
    for row, run in zip(body, runs, strict=True):
        if len(run) != len(runs[0]):
            raise InputError(
                f"the array is ragged: line {row.number} has {plural(len(run), 'symbol')}, but line"
                f" {body[0].number} has {len(runs[0])}"
            )
    for row in [*title, *trailer]:
        if _like_a_run(row, body):
            if len(body[0].cells[0].split()) > 1 and not packed:
                return None
            raise InputError(
                f"line {row.number} ({row.quoted()}) is like a run, but is damaged or stands apart"
                f" from the array on lines {body[0].number} to {body[-1].number}"
            )
    _check_size(file_name, len(runs), len(runs[0]))
    if transpose is None and len(runs[0]) > len(runs):
        raise wide_error(len(runs), len(runs[0]), "line")
    notes = [f"read an array of {plural(len(runs), 'line')} of {plural(len(runs[0]), 'symbol')}"]
    if title or trailer:
        prose = [*title, *trailer]
        notes[0] += f", and skipped {plural(len(prose), 'line')} of prose ({prose[0].quoted()})"
    table = symbol_table(runs, transpose=transpose)
    table.notes += notes
    return table


def packing_notes(table: FileTable) -> list[str]:
    """A caution if a table's one column, with no header, might be packed digits after all."""
    first, *others = table.columns
    lengths = {len(cell) if cell.isdigit() else 0 for cell in first.cells[:100]}
    if others or first.named or len(lengths) > 1 or min(lengths) < 2:
        return []
    note = f"{first.cells[0]} was read as one number. If each digit is a factor"
    return [Caution(f"{note}, add --read-as packed")]


def symbol_table(runs: Sequence[Sequence[str | int]], *, transpose: bool | None) -> FileTable:
    """The table of an orthogonal-array file, whose symbols are categorical."""
    columns = runs if transpose else list(zip(*runs, strict=True))
    check_factors(len(columns))
    return FileTable(
        [
            Column(
                factor_name(j),
                [int(x) for x in cells] if all(str(x).isdigit() for x in set(cells)) else cells,
                named=False,
                categorical=True,
            )
            for j, cells in enumerate(columns)
        ],
        lambda i: f"run {i + 1}",
        ["each line was read as a factor"] * bool(transpose),
    )


def _is_run(row: Row) -> bool:
    """Whether a line holds only digits, or only signs."""
    return bool(_RUN.fullmatch(row.cells[0])) and bool(
        row.cells[0].isascii() or "−" in row.cells[0]
    )


def _runs(body: Sequence[Row], packed: bool) -> list[list[str]] | None:
    """The symbols of each line, if they are an array's and not numbers such as 900 and 1500."""
    words = [row.cells[0].split() for row in body]
    usual = Counter(map(len, words)).most_common(1)[0][0]
    groups = list(zip(*(line for line in words if len(line) == usual), strict=True))
    split = [_is_packed(group, alone=usual == 1) for group in groups]
    if packed and not any(split):
        split = [True] * usual
    if not any(split) and (usual == 1 or not all(map(_is_symbols, groups))):
        return None
    return [
        [x for j, word in enumerate(line) for x in (word if split[min(j, usual - 1)] else [word])]
        for line in words
    ]


def _is_packed(words: Sequence[str], *, alone: bool) -> bool:
    """Whether each digit of these words is a factor. `alone` is for a line's only word."""
    length, count = Counter(map(len, words)).most_common(1)[0]
    if length < (2 if alone else 3) or len(words) < 2 or 4 * count < 3 * len(words):
        return False
    places = list(zip(*(word for word in words if len(word) == length), strict=True))
    if not all(len(set(place)) > 1 for place in places):
        return alone and length > 7
    padded = any(symbol in places[0] for symbol in "0+-−")
    return padded or (alone and (length > 7 or all(map(_is_symbols, places))))


def _is_symbols(cells: Sequence[str]) -> bool:
    """Whether a column is 0 to s − 1, or 1 to s, with its symbols equally often."""
    counts = Counter(cells)
    symbols = [set(map(str, range(start, len(counts) + start))) for start in (0, 1)]
    return set(counts) in symbols and len(set(counts.values())) == 1 and len(counts) < len(cells)


def _under_header(title: Sequence[Row], body: Sequence[Row], width: int) -> bool:
    """Whether the line above has a word for each group of digits, and so names them."""
    if not title:
        return False
    names, groups = title[-1].cells[0].split(), body[0].cells[0].split()
    if len(groups) == 1 and len(names) > 1:
        return width < 3
    return len(names) == len(groups) or title[-1].number + 1 == body[0].number


def _like_a_run(row: Row, body: Sequence[Row]) -> bool:
    """Whether a line of prose is as long as a run, give or take one, and made of much the same."""
    text, model = ("".join(each.cells[0].split()) for each in (row, body[0]))
    symbols = sum(character in "0123456789+-−" for character in text)
    if symbols == len(text):  # A year on a line of its own has digits that the array has not.
        return len(text) == len(model) and set(text) <= set().union(*(x.cells[0] for x in body))
    return abs(len(text) - len(model)) <= 1 and symbols >= max(len(text) - 2, 0.6 * len(text))


def _check_size(file_name: str, runs: int, factors: int) -> None:
    """Sloane's name oa.N.k.s.t gives the runs and factors, which shows a file that is cut short."""
    named = _FILE_NAME.match(file_name)
    if named and sorted((int(named[1]), int(named[2]))) != sorted((runs, factors)):
        raise InputError(
            f"its name announces {named[1]} runs of {named[2]} factors, but it has {runs} lines of"
            f" {factors} symbols. If that is as it should be, rename the file"
        )
