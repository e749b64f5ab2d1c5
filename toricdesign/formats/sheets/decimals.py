"""Numbers as they are written in different places: 0,5 and 1,500.25 and 1 500."""

import re
from collections.abc import Sequence

from toricdesign.design.notes import Caution
from toricdesign.design.numbers import exact_number
from toricdesign.design.tables.column import Column
from toricdesign.formats.layout import DECIMALS, UnclearFileError
from toricdesign.runtime.summary import listing

_SPACING = "'’ \u00a0\u202f\u2009"
# For each decimal mark, a number that may have the other mark between its thousands.
_NUMBER = {
    mark: re.compile(
        rf"[-+−–]?(?:[1-9]\d{{0,2}}(?:[{other}{_SPACING}]\d{{3}})+|\d*)(?:[{mark}]\d+)?"
        r"(?<=\d)(?:[eE][-+]?\d+)?"
    )
    for mark, other in (DECIMALS, DECIMALS[::-1])
}


def _plain(cell: str, mark: str) -> str:
    """A cell with a decimal point and no grouping, if it is a number with this decimal mark."""
    if len(cell) > 2000 or not _NUMBER[mark].fullmatch(cell):
        return cell
    return re.sub(f"[{_SPACING}{',' if mark == '.' else '.'}]", "", cell).replace(",", ".")


def _marks(cell: str) -> set[str]:
    """The decimal marks under which a cell is a number."""
    return {mark for mark in DECIMALS if len(cell) <= 2000 and _NUMBER[mark].fullmatch(cell)}


def with_points(
    columns: Sequence[Column],
    decimal: str | None,
    *,
    semicolons: bool,
    needed: Sequence[str] | None,
) -> tuple[list[Column], list[str]]:
    """The columns with their numbers in plain form, and notes.

    1,500 is 1.5 or 1500. The other numbers in its column decide, then those in the table, then
    the custom that semicolons go with decimal commas. If none does, it is an error, unless the
    column is not among those `needed`.
    """
    numbers = [_numbers(column) for column in columns]
    certain = [{min(marks) for marks in found.values() if len(marks) == 1} for found in numbers]
    result, changed, notes = [], dict[str, list[str]](), list[str]()
    for column, found, own in zip(columns, numbers, certain, strict=True):
        ambiguous = [x for x, marks in found.items() if len({_plain(x, m) for m in marks}) > 1]
        evidence = {decimal} if decimal else own or set().union(*certain)
        if len(own) > 1 and not decimal and not ambiguous:
            # 0.5 beside 1,5: each speaks for itself.
            plain = {cell: _plain(cell, min(marks)) for cell, marks in found.items()}
        else:
            mark = min(evidence) if len(evidence) == 1 else _customary_mark(ambiguous, semicolons)
            # Reading 1.500 as 1500 changes it too much to be done without being asked.
            point_as_thousands = mark == "," and not decimal and "." in "".join(ambiguous[:1])
            if ambiguous and (mark is None or point_as_thousands):
                if needed is None or column.name in needed:
                    raise _unclear(column, ambiguous[0])
                mark = "."
            if ambiguous and semicolons and not evidence and mark == ".":
                note = f"in {column.name}, {ambiguous[0]} was read with a decimal point"
                notes.append(Caution(f"{note} (--decimal , reads it as thousands)"))
            plain = {cell: _plain(cell, mark or min(marks)) for cell, marks in found.items()}
        plain = {cell: text for cell, text in plain.items() if cell != text}
        if plain:
            cell = next(iter(plain))
            changed.setdefault(f"{cell} is {plain[cell]}", []).append(column.name)
            cells = [plain.get(cell, cell) for cell in column.cells]
            column = column.with_cells(cells)
        result.append(column)
    if changed:
        names = listing(name for group in changed.values() for name in group)
        notes.append(f"numbers in {names} were read so that {next(iter(changed))}")
    return result, notes


def _numbers(column: Column) -> dict[str, set[str]]:
    """The cells that are numbers, with their possible marks. Nothing, for a column of words."""
    cells = dict.fromkeys(filter(None, column.cells))
    found = {cell: marks for cell in cells if (marks := _marks(cell))}
    return found if 2 * len(found) >= len(cells) else {}


def _customary_mark(ambiguous: Sequence[str], semicolons: bool) -> str | None:
    """The decimal mark that custom gives cells such as 1,500, where no other number decides."""
    if not ambiguous:
        return None
    if not any("," in cell for cell in ambiguous):
        return "."
    return "," if semicolons and not any("." in cell for cell in ambiguous) else None


def _unclear(column: Column, cell: str) -> UnclearFileError:
    return UnclearFileError(
        f"{cell!r} in column {column.name!r} is {_plain(cell, '.')} with a decimal point, and"
        f" {_plain(cell, ',')} with a decimal comma. Say which with --decimal . or --decimal ,"
    )


def with_python_numbers(column: Column) -> Column:
    """A column of numerals as Python numbers, if each then prints as it was typed."""
    numbers: dict[str, int | float | None] = {"": None}
    for cell in set(column.cells) - {""}:
        if not re.fullmatch(r"-?[0-9]{1,17}(\.[0-9]{1,17})?", cell):
            return column
        numbers[cell] = float(cell) if "." in cell else int(cell)
        if str(numbers[cell]) != cell:
            return column
    if len({exact_number(cell) for cell in numbers}) < len(numbers):
        return column  # 1 beside 1.0, which the user is told of.
    return column.with_cells([numbers[cell] for cell in column.cells])
