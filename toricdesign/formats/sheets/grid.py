"""From a grid of cells to named columns: the table under its header, without what surrounds it.

`find_table` takes three steps. It sets aside what surrounds the table: titles, legends, notes,
totals and analyses. It tells the header from the first run, and from a title or a row of units.
Then it cuts the runs into columns.

Only what is plainly not part of the table is set aside. A damaged run stays, and is an error later.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, islice, pairwise

from toricdesign.design.design import check_factors, check_runs
from toricdesign.design.factor import factor_name
from toricdesign.design.names import plain_spaces
from toricdesign.design.notes import Caution
from toricdesign.design.tables.by_name import judge_by_name
from toricdesign.design.tables.column import Column, Look, folded
from toricdesign.design.tables.decisions import Role
from toricdesign.errors import InputError
from toricdesign.formats.layout import UnclearFileError
from toricdesign.formats.sheets.rows import (
    SAMPLE,
    Body,
    Row,
    cell_key,
    commonest,
    find_panels,
    within_panel,
)
from toricdesign.runtime.summary import listing, plural

# Rows longer than this are not searched for titles and notes.
_WIDEST_EXAMINED = 10_000
# The most rows that are skipped one by one at either end.
_MOST_ASIDE = 200
# A header and three runs.
_LEAST_TABLE = 4
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum(me|a)?|somme|gesamt|average|avg|mean|mittelwert|moyenne|promedio"
    r"|median|sd|st(an)?d(ard)?\.? ?dev(iation)?\.?|variance|effects?|contrasts?)( ?[-+])?:?"
)
_UNIT = re.compile(r"[(\[].*|.*[°%/µ].*|deg.*|[mk]?[gml]|min|sec|rpm|bar|psi|h|s|", re.IGNORECASE)
# Design-Expert writes each column's role in a row above the names.
_ROLE = re.compile(r"(?:(factor|component)|response) ?\d+", re.IGNORECASE)


@dataclass
class FileTable:
    """Columns of cells. `place` says where a run stands in the file."""

    columns: list[Column]
    place: Callable[[int], str]
    notes: list[str]


def find_table(
    rows: Sequence[Row], unit: str, *, header: bool | None, transpose: bool | None
) -> FileTable:
    """The table among some rows. `unit` is what the file calls one of them: a line or a row."""
    if not rows:
        raise InputError("it is empty")
    check_runs(len(rows) - 1)
    if not transpose:
        check_factors(commonest([row.reach for row in rows[:SAMPLE]]) - 1)
    start, stop, beside = 0, len(rows), list[str]()
    if len(rows[-1].cells) <= _WIDEST_EXAMINED:
        if not transpose:
            rows, beside = _without_side_notes(rows)
        start, stop = _extent(rows, find_header=header is None and not transpose)
        if header is None and not transpose:
            start += _title_rows(rows[start:stop], Body(rows[start:stop]), unit)
    above, below, rows = list(rows[:start]), rows[stop:], rows[start:stop]
    if transpose:
        columns = _columns(rows, max(row.reach for row in rows[:SAMPLE]), unit, "the others have")
        check_factors(len(rows) - 1)
        turned = [Row(j, cells) for j, cells in enumerate(columns, 1) if any(cells)]
        table = _split(turned, [], "column", header)
        table.notes.insert(0, f"each {unit} was read as a factor")
    else:
        table = _split(rows, above, unit, header)
        if transpose is None:
            _check_upright(table.columns, unit)
    for kind, aside in (("title", above), ("footer", below)):
        if aside:
            where = listing((row.number for row in aside), 6)
            note = f"skipped as a {kind}: {unit} {where} ({aside[0].quoted()})"
            table.notes.insert(0, Caution(note) if aside is below else note)
    table.notes += beside
    return table


def _split(rows: Sequence[Row], above: list[Row], unit: str, header: bool | None) -> FileTable:
    """Tell the header from the runs. A header that was taken for a title leaves `above`."""
    body, notes = Body(rows), list[str]()
    last = above[-1] if above else None
    must_know = header is None and not last
    starts_with_run = header is False or not _is_header(rows, body, unit, must_know=must_know)
    if last and starts_with_run and header is not False and _could_head(last, rows[0], body):
        names, runs = _with_row_names(above.pop(), rows, unit), rows
    elif starts_with_run and not header:
        names, runs = None, rows
    else:
        names, runs = (
            _split_header(rows, body, unit, notes) if header is None else (rows[0], rows[1:])
        )
    if not runs:
        raise InputError(f"it has a header ({rows[0].quoted()}) but no runs")
    for before, row in pairwise(runs[: 2 * SAMPLE]):
        if before.number + 1 < row.number and len(row.filled) > 1 and body.only_names(row):
            raise InputError(f"another table starts in {unit} {row.number}. Keep one in a file")
    if names is None:
        width = max(row.reach for row in runs if row.reach <= body.width)
        cells = _columns(runs, width, unit, "the others have")
        columns = [Column("", column, named=False) for column in cells if any(column)]
        for j, column in enumerate(columns):
            column.name = factor_name(j)
        notes.append("there is no header, so the columns are named A, B, …")
    else:
        over_runs = [row for row in (*above[-1:], *rows[:6]) if row.number < names.number]
        columns = _named_columns(names, runs, unit, _declared_roles(over_runs))
    return FileTable(columns, lambda i: f"{unit} {runs[i].number} (run {i + 1})", notes)


def _columns(rows: Sequence[Row], width: int, unit: str, others: str) -> list[Sequence[str]]:
    """The cells by column. `others` says, for a message, what else has this width."""
    for row in rows:
        if len(row.cells) < width or (len(row.cells) > width and row.reach > width):
            cells = plural(max(row.reach, min(len(row.cells), width)), "cell")
            raise InputError(
                f"the table is ragged: {unit} {row.number} has {cells}, but {others} {width}"
            )
    return list(islice(zip(*(row.cells for row in rows), strict=False), width))


def _named_columns(
    names: Row, runs: Sequence[Row], unit: str, roles: Mapping[int, str]
) -> list[Column]:
    reach = max(row.reach for row in runs)
    if reach == len(names.cells) + 1 and all(len(row.cells) == reach for row in runs):
        names = _with_row_names(names, runs, unit)
    width = max(names.reach, min(reach, len(names.cells)))
    cells = _columns(runs, width, unit, "the header has")
    columns: list[Column] = []
    for j, (name, column) in enumerate(zip(names.cells, cells, strict=False), 1):
        if name and len(runs) > 2 and name in column and _repeats(names, runs[column.index(name)]):
            number = runs[column.index(name)].number
            raise InputError(f"{unit} {number} repeats the header. Keep one table in a file")
        if name:
            columns.append(Column(plain_spaces(name), column, declared=roles.get(j - 1)))
        elif any(column):
            row_names = not columns and len(set(column)) == len(column)
            columns.append(Column("" if row_names else f"column {j}", column, named=row_names))
    return columns


def _repeats(names: Row, row: Row) -> bool:
    return row.filled == names.filled and len(row.filled) > 1 and not _counts_up(row.filled)


def _check_upright(columns: Sequence[Column], unit: str) -> None:
    """More columns than rows is a supersaturated design, or one that has a factor in each row."""
    runs = len(columns[0].cells)
    if len(columns) <= max(runs, 2):
        return
    names = [column.name for column in columns if column.named]
    numbered = [re.fullmatch(r"(?i)(?:run|r|trial|exp)?[ ._]?(\d+)", name) for name in names[1:]]
    if not names or len(set(names)) < len(names) or all(numbered):
        raise wide_error(runs + (len(set(names)) < len(names)), len(columns), unit)


def wide_error(rows: int, columns: int, unit: str) -> UnclearFileError:
    """The refusal of a table that may have a factor in each row."""
    return UnclearFileError(
        f"it has {plural(rows, unit)} of {columns:,} cells, so each {unit} may be a factor and not"
        f" a run. Add --transpose if each {unit} is a factor, or --no-transpose if each is a run"
    )


# What surrounds the table.


def _without_side_notes(rows: Sequence[Row]) -> tuple[Sequence[Row], list[str]]:
    """The rows without what stands beside the table, across an empty column, and notes."""
    stretch = max(_stretches(rows), key=len)
    examined = (stretch if len(stretch) >= _LEAST_TABLE else rows)[: 2 * SAMPLE]
    panels = find_panels(examined)
    if len(panels) < 2:
        return rows, []
    parts = {panel: within_panel(examined, panel) for panel in panels}
    repeats = {panel: _repeated_cells(part) for panel, part in parts.items()}
    if any(repeats.values()):
        main = next(panel for panel in panels if 3 * repeats[panel] >= max(repeats.values()))
    else:
        main = max(panels, key=lambda panel: sum(len(row.filled) for row in parts[panel]))
    aside = [x for x in panels if x != main and not _continues(parts[main], parts[x])]
    if not aside:
        return rows, []
    gone = {j for panel in aside for j in panel}
    width = max(panel.stop for panel in panels if panel not in aside)
    cut = aside[-1] == panels[-1]
    kept = []
    for number, cells in rows:
        cells = ["" if j in gone else cell for j, cell in enumerate(cells)]
        kept.append(Row(number, (cells + [""] * width)[:width] if cut else cells))
    where = ", ".join(dict.fromkeys(factor_name(j) for j in sorted(gone)[:12]))
    note = f"skipped as notes beside the table: column {where} ({parts[aside[0]][0].quoted()})"
    return [row for row in kept if any(row.cells)], [Caution(note)]


def _stretches(rows: Sequence[Row]) -> list[list[Row]]:
    """The groups of rows that blank rows separate."""
    groups = groupby(enumerate(rows), key=lambda pair: pair[1].number - pair[0])
    return [[row for _, row in group] for _, group in groups]


def _repeated_cells(rows: Sequence[Row]) -> int:
    """How many cells repeat one above them. Levels do, and the results of an analysis do not."""
    cells = Counter((j, cell) for row in rows[:SAMPLE] for j, cell in enumerate(row.cells) if cell)
    return cells.total() - len(cells)


def _continues(main: Sequence[Row], panel: Sequence[Row]) -> bool:
    """Whether a panel holds more columns of the main table, such as its responses."""
    width = len(main[0].cells)
    table = [row for row in main if 2 * len(row.filled) > width] or main
    numbers = [row.number for row in table]
    cells = {row.number: row.cells for row in panel}
    top = next((number for number in numbers if number in cells), None)
    if top not in numbers[:3] or not all(cells[top]) or not cells.keys() <= set(numbers):
        return False
    below = [row for row in table if row.number >= top]
    empty = [""] * len(cells[top])
    own = _as_columns([cells.get(row.number, empty) for row in below])
    if all(not column.gaps for column in own):
        last = _as_columns([row.cells for row in below])[-1]
        starts_afresh = own[0].look is Look.CHOSEN and not _is_response(own[0])
        return not (starts_afresh and _is_response(last))
    return top == numbers[0] and all(map(_is_partly_measured, own))


def _as_columns(rows: Sequence[Sequence[str]]) -> list[Column]:
    return [Column(name, cells) for name, *cells in zip(*rows, strict=True)]


def _is_response(column: Column) -> bool:
    verdict = judge_by_name(column, [column], in_series=False)
    return verdict.role is Role.RESPONSE if verdict else column.look is Look.MEASURED


def _is_partly_measured(column: Column) -> bool:
    """Whether a column with gaps is a response, and not a figure or two under a heading."""
    if not column.counts or judge_by_name(column, [column], in_series=False):
        return True
    return column.readings is not None and 2 * column.gaps <= len(column.cells)


def _extent(rows: Sequence[Row], *, find_header: bool) -> tuple[int, int]:
    """Where the table starts and stops among the rows."""
    first, last = _without_other_tables(rows, find_header)
    own = rows[first:last]
    body = Body(own)
    start = _title_length(own, body)
    return first + start, first + _footer_start(own, body, start)


def _without_other_tables(rows: Sequence[Row], find_header: bool) -> tuple[int, int]:
    """The extent without a legend above or an analysis below, set off by blank rows."""
    stretches = _stretches(rows)
    main = max(stretches, key=_repeated_cells)
    if len(stretches) == 1 or len(main) < _LEAST_TABLE:
        return 0, len(rows)
    body = Body(main[1:])
    start = sum(map(len, stretches[: stretches.index(main)]))
    stop = start + len(main)
    has_header = find_header and (body.only_names(main[0]) or body.all_new(main[0]))
    return (
        start if has_header and _is_commentary(rows[:start], body) else 0,
        stop if _is_commentary(rows[stop:], body) else len(rows),
    )


def _is_commentary(rows: Sequence[Row], body: Body) -> bool:
    """Whether rows hold no run, and have words in most of them, as a second design would not."""
    worded = sum(any(isinstance(cell_key(x), str) for x in row.filled) for row in rows[:SAMPLE])
    return 2 * worded > min(len(rows), SAMPLE) and not any(map(body.is_like_a_run, rows[:SAMPLE]))


def _title_length(rows: Sequence[Row], body: Body) -> int:
    for i, row in enumerate(rows[: min(len(rows) - 1, _MOST_ASIDE)]):
        is_comment = row.cells[0].startswith("#") and not body.only_names(row)
        if not body.is_prose(row) or (body.fits(row) and not is_comment):
            return i
    return min(len(rows) - 1, _MOST_ASIDE)


def _footer_start(rows: Sequence[Row], body: Body, start: int) -> int:
    stop = len(rows)
    for i in range(len(rows) - 1, max(start + 1, len(rows) - _MOST_ASIDE), -1):
        row = rows[i]
        if i - start > 2 and _is_summary(row, body):
            stop = i
            continue
        is_sentence = len(set(row.filled)) > 2 and body.only_names(row)
        if not body.is_prose(row) or (body.fits(row) and not is_sentence):
            break
        text = " ".join(row.filled).casefold()
        is_cut_short = any(str(x).startswith(text) for x in body.levels[0] if x != text)
        stands_apart = row.number > rows[i - 1].number + 1 or text.startswith("#")
        if stands_apart or (" " in text and not is_cut_short and not body.votes(row)["recurs"]):
            stop = i
    return stop


def _is_summary(row: Row, body: Body) -> bool:
    """Whether a row is named as a total or a mean, or has nothing under the first columns."""
    label = row.filled[0]
    j = list(row.cells).index(label)
    is_level = j < len(body.levels) and body.levels[j][cell_key(label)] > 1
    if _SUMMARY.fullmatch(folded(label)) and not is_level:
        return True
    filled_before = sum(levels.total() > 1 for levels in body.levels[:j])
    return filled_before > 1 and not is_level and not body.votes(row)["recurs"]


# The header.


def _title_rows(rows: Sequence[Row], body: Body, unit: str) -> int:
    """How many rows, though as wide as the table, are a title: a plain header follows them."""
    count = 0
    for i, (above, row) in enumerate(pairwise(rows[: min(len(rows) - 2, 20)]), 1):
        if not body.is_prose(above):
            break
        if not (body.only_names(row) or body.all_new(row)):
            continue
        if above.number + 1 < row.number or not (body.only_names(above) or body.all_new(above)):
            count = i
        elif body.all_new(row):
            raise UnclearFileError(
                f"cannot tell whether the header is {unit} {above.number} ({above.quoted()}) or"
                f" {unit} {row.number} ({row.quoted()}). Add --header for the first, or --skip"
                f" {above.number} for the second"
            )
    return count


def _could_head(title: Row, first: Row, body: Body) -> bool:
    """Whether a short row could be the header of the runs right under it."""
    sentence = len(title.filled) == 1 and " " in title.filled[0] and body.width > 2
    return not (sentence or title.cells[0].startswith("#") or title.number + 1 < first.number)


def _with_row_names(header: Row, runs: Sequence[Row], unit: str) -> Row:
    """R's write.table gives the column of row names no cell in the header."""
    width = len(runs[0].cells)
    if len(header.cells) >= width:
        return header
    labels = Column("", [row.cells[0] for row in runs])
    counted = labels.numbers_the_rows or (width > 2 and labels.distinct and len(runs) > 2)
    if len(header.cells) == width - 1 and counted:
        return Row(header.number, ["", *header.cells])
    commas = ". For decimal commas, add --decimal ," * (width == 2)
    raise UnclearFileError(
        f"the table is ragged: {unit} {header.number} ({header.quoted()}) has"
        f" {plural(len(header.cells), 'cell')}, but {unit} {runs[0].number} has {width}. If it is a"
        f" title, add --skip {header.number}{commas}"
    )


def _is_header(rows: Sequence[Row], body: Body, unit: str, *, must_know: bool) -> bool:
    """Whether the first row names the columns. If that is open, `must_know` makes it an error."""
    row = rows[0]
    others = [other for other in rows[: 2 * SAMPLE] if other.cells != row.cells]
    if len(others) > 1 and Body(others).only_names(row) and len(set(row.filled)) > 1:
        return True  # Even if it comes again, as where two files were joined.
    votes = body.votes(row)
    names, data = votes["above numbers"] + votes["new"], votes["recurs"] + votes["number"]
    filled = row.filled
    if len(filled) > 1 and filled == [factor_name(j) for j in range(len(filled))]:
        if names or not _latin(rows):
            return True
    elif _counts_up(row.cells[1:]) and isinstance(cell_key(row.cells[0]), str):
        if not (row.cells[0] and body.levels[0][cell_key(row.cells[0])] > 1):
            return True
    elif _counts_up(filled) and _never_again(row, body):
        names = 1
    if not data:
        return bool(names) or not votes["level"]
    if not names:
        return False
    if names > data and not votes["number"] and votes["above numbers"]:
        return True
    if must_know:
        raise UnclearFileError(
            f"cannot tell whether {unit} {row.number} ({row.quoted()}) is a header or a run. Say"
            " which with --header or --no-header"
        )
    return names > data


def _latin(rows: Sequence[Row]) -> bool:
    """Whether the other rows are made of the first row's letters, as those of a square are."""
    return len(rows) > 1 and all(set(row.cells) == set(rows[0].cells) for row in rows[:SAMPLE])


def _counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …, as numbered columns are."""
    size = len(cells)
    return size > 1 and any(list(cells) == list(map(str, range(k, size + k))) for k in (0, 1))


def _never_again(row: Row, body: Body) -> bool:
    """Whether a cell is the only one of its kind in a column whose other levels all repeat."""
    for cell, levels in zip(row.cells, body.levels, strict=False):
        if len(levels) > 2 and [key for key in levels if levels[key] == 1] == [cell_key(cell)]:
            return True
    return False


def _split_header(
    rows: Sequence[Row], body: Body, unit: str, notes: list[str]
) -> tuple[Row, Sequence[Row]]:
    """The names, out of the several rows that a title, names and units may fill."""
    count = 1
    while count < min(len(rows) - 1, 6) and (
        body.only_names(rows[count])
        or body.only_units(rows[count])
        or _precedes_names(rows[count : count + 6], body)
    ):
        count += 1

    def merit(row: Row) -> tuple[bool, bool, int, int]:
        units = sum(bool(_UNIT.fullmatch(cell)) and not cell.isupper() for cell in row.cells)
        fits = body.width - 1 <= len(row.cells) and row.reach <= body.width
        return fits, not _declared_roles([row]), len(set(row.filled)) - units, row.number

    names = max(rows[:count], key=merit)
    for row in rows[:count]:
        if row is not names and not _declared_roles([row]):
            note = f"skipped {unit} {row.number} ({row.quoted()}) as a title or units"
            notes.append(Caution(f"{note}; the header is {unit} {names.number}"))
    return names, rows[count:]


def _declared_roles(rows: Sequence[Row]) -> dict[int, str]:
    """Each column's role, "factor" or "response", if a row has only cells like `Factor 1`."""
    for row in rows:
        found = {j: _ROLE.fullmatch(cell) for j, cell in enumerate(row.cells) if cell}
        if len(found) > 1 and all(found.values()):
            return {j: "factor" if role and role[1] else "response" for j, role in found.items()}
    return {}


def _precedes_names(rows: Sequence[Row], body: Body) -> bool:
    """Whether these rows begin with a line of a title that stands above the real header."""
    return not body.fits(rows[0]) and body.is_prose(rows[0]) and any(map(body.only_names, rows[1:]))
