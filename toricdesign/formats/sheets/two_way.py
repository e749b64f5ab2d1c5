"""Two-way grids, such as the map of a plate or a field, in which each cell is a run.

A grid has headings along its top and labels down its side. A file may hold one grid for each
variable, below or beside each other, with the variable's name in the corner or on the line above.

Several named maps of a plate can mean nothing else, and are read. Another grid may be an ordinary
table, so it is read only on request.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise, product
from string import ascii_uppercase

from toricdesign.design.design import check_factors, check_runs
from toricdesign.design.names import plain_spaces
from toricdesign.design.notes import Caution
from toricdesign.design.tables.column import Column
from toricdesign.errors import InputError
from toricdesign.formats.layout import UnclearFileError
from toricdesign.formats.sheets.grid import FileTable
from toricdesign.formats.sheets.rows import Row, cell_key, find_panels, within_panel
from toricdesign.runtime.summary import listing, plural

# A file with more cells than this is searched for grids only on request.
_MOST_SEARCHED = 50_000
_PLATE_ROWS = [*ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF")]  # Up to 1,536 wells.
_VALUE = "Value"
# Grids with such names hold more runs, and not more variables.
_REPEAT = re.compile(r"(?:plate|rep|replicate|block)[ _#]*[0-9]+", re.IGNORECASE)
# A corner such as `Temp \ Time` names the side and then the top.
_TWO_NAMES = re.compile(r"(.+?)(?:\s*\\\s*|\s+/\s+)(.+)")

_Place = tuple[str, str]  # The label of a row and the heading of a column.


@dataclass
class _Grid:
    """The rows of a grid, each of which starts with its label. `top` has the headings."""

    title: str
    top: Row
    rows: list[Row] = field(default_factory=list)

    @property
    def name(self) -> str:
        corner = self.top.cells[0]
        is_axis = _TWO_NAMES.fullmatch(corner) or corner.casefold() in ("", "<>", "row")
        return plain_spaces(self.title if is_axis else corner)

    @property
    def headings(self) -> list[str]:
        return list(self.top.cells[1 : self.top.reach])

    @property
    def labels(self) -> list[str]:
        return [row.cells[0] for row in self.rows]

    @property
    def entries(self) -> dict[_Place, str]:
        """The cells that are filled, by their label and heading."""
        return {
            (row.cells[0], heading): cell
            for row in self.rows
            for heading, cell in zip(self.headings, row.cells[1:], strict=False)
            if cell
        }

    @property
    def is_whole(self) -> bool:
        """Whether every cell has a place of its own."""
        sides = self.labels, self.headings
        distinct = all(len(set(side)) == len(side) > 1 and all(side) for side in sides)
        return distinct and all(row.reach <= self.top.reach for row in self.rows)

    @property
    def is_plate(self) -> bool:
        """Whether the rows are lettered and the columns numbered, in order, from any start."""
        letters = [label.upper() for label in self.labels]
        if not set(letters) <= set(_PLATE_ROWS) or not all(map(_is_count, self.headings)):
            return False
        sides = map(_PLATE_ROWS.index, letters), map(int, self.headings)
        return all(b == a + 1 for side in sides for a, b in pairwise(side))


def _is_count(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,4}", text))


def _find_grids(rows: Sequence[Row]) -> tuple[list[_Grid], list[Row]]:
    """The grids among some rows, and the rows or parts of rows that are in none."""
    grids, aside = list[_Grid](), list[Row]()
    # A grid whose corner is empty still has its labels, so no empty column runs through it.
    for panel in find_panels(rows):
        part = within_panel(rows, panel)
        found, rest = _stacked_grids(part)
        is_grid = found and all(grid.is_whole for grid in found)
        if is_grid and found[0].headings == (grids or found)[0].headings:
            grids, aside = grids + found, aside + rest
        else:
            aside += part
    return grids, aside


def _stacked_grids(rows: Sequence[Row]) -> tuple[list[_Grid], list[Row]]:
    """A grid for each row that repeats the first headings, and the lines of text between them."""
    grids, aside = list[_Grid](), list[Row]()
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        is_first_top = not grids and row.reach > 2 and all(row.cells[1 : row.reach])
        repeats_top = grids and row.cells[1:] == grids[0].top.cells[1:]
        # In a plate, a row of doses may be 1, 2, 3 as the headings are.
        if is_first_top or (repeats_top and not _is_next_label(row.cells[0], grids)):
            has_title = aside and (not grids or aside[-1].number > _last_number(grids[-1]))
            grid = _Grid(aside[-1].filled[0] if has_title else "", row)
            if has_title and grid.name == plain_spaces(grid.title):
                aside.pop()
            grids.append(grid)
        elif grids and (row.reach > 1 or _is_empty_row(row, following, grids)):
            grids[-1].rows.append(row)
        else:
            aside.append(row)
    return grids, aside


def _last_number(grid: _Grid) -> int:
    return (grid.rows or [grid.top])[-1].number


def _is_next_label(label: str, grids: Sequence[_Grid]) -> bool:
    """Whether a label goes on with the last grid, as the alphabet or the first grid would."""
    done = len(grids[-1].rows)
    return label in (_PLATE_ROWS if len(grids) == 1 else grids[0].labels)[done : done + 1]


def _is_empty_row(row: Row, following: Row | None, grids: Sequence[_Grid]) -> bool:
    """Whether a lone cell labels a row with no runs, and is no title or note."""
    is_within = following is not None and following.number == row.number + 1 and following.reach > 1
    starts_grid = following is not None and following.cells[1:] == grids[0].top.cells[1:]
    return _is_next_label(row.cells[0], grids) or (is_within and not starts_grid)


def read_grids(rows: Sequence[Row], unit: str) -> FileTable:
    """The runs in the cells of some grids. `unit` is what the file calls a row."""
    grids, aside = _find_grids(rows)
    if not grids:
        raise InputError(
            "it holds no grid. A grid has a different heading over each column, and a different"
            " label in front of each row"
        )
    return _as_table(grids, aside, unit)


def plate_table(rows: Sequence[Row], unit: str) -> FileTable | None:
    """The wells of a plate, from its maps. Another evident grid is refused, and a table is None."""
    if not rows or sum(len(row.cells) for row in rows) > _MOST_SEARCHED:
        return None
    grids, aside = _find_grids(rows)
    if not grids:
        _refuse_damaged_maps(rows, unit)
        return None
    first, names = grids[0], [grid.name for grid in grids]
    if len(grids) > 1 and all(grid.is_plate for grid in grids):
        if all(names) and len(set(names)) == len(names):
            return _as_table(grids, aside, unit)
    elif len(grids) > 1:
        is_one_table_twice = first.top.cells[0] and len({grid.top.cells[0] for grid in grids}) == 1
        if is_one_table_twice or any(grid.labels != first.labels for grid in grids):
            return None
    elif not _looks_two_way(first):
        return None
    layout = "the map of a plate" if first.is_plate else "a two-way grid"
    raise UnclearFileError(
        f"it looks like {layout}, with the rows {listing(first.labels, 4)} and the columns"
        f" {listing(first.headings, 4)}. If each cell is a run, add --read-as grid. If each {unit}"
        f" is a run, add --header --no-transpose; if each {unit} is a factor, add --transpose"
    )


def _refuse_damaged_maps(rows: Sequence[Row], unit: str) -> None:
    """Refuse rows in which the headings 1, 2, 3, … start several parts, under different names."""
    starts = [rows[0], *(row for before, row in pairwise(rows) if before.number + 1 < row.number)]
    tops = [row for row in starts if list(row.cells[1:4]) == ["1", "2", "3"]]
    corners = {row.cells[0] for row in tops}
    are_named = all(isinstance(cell_key(corner), str) for corner in corners)
    is_every_row = len(starts) == len(rows)
    if len(tops) > 1 and are_named and not is_every_row and (len(corners) > 1 or "" in corners):
        raise UnclearFileError(
            f"it looks like maps of a plate, which start in {unit} {tops[0].number} and {unit}"
            f" {tops[1].number}. Give them the same headings, with a different label in front of"
            f" each row and nothing beside it. If each {unit} is a run, add --header or --no-header"
        )


def _looks_two_way(grid: _Grid) -> bool:
    """Whether a single grid is unlikely to be a table with one row per run."""
    corner = grid.top.cells[0]
    if isinstance(cell_key(corner), Fraction):
        return False
    if _TWO_NAMES.fullmatch(corner) and _are_measured(list(grid.entries.values())):
        return True
    if grid.is_plate:  # Runs A, B, C, … of factors 1, 2, 3, … would far outnumber those.
        return len(grid.labels) <= 2 * len(grid.headings)
    levels = [key for key in map(cell_key, grid.headings) if isinstance(key, Fraction)]
    if len(levels) < len(grid.headings) or levels != sorted(levels):
        return False
    cells = list(grid.entries.values())
    is_numbering = levels[0] in (0, 1) and levels[-1] - levels[0] == len(levels) - 1
    finer = sum(_places(cell) > max(map(_places, grid.headings)) for cell in cells)
    is_no_run = not corner or 2 * finer > len(cells) or all(x % 5 == 0 for x in levels)
    return not is_numbering and is_no_run and _are_measured(cells)


def _places(number: str) -> int:
    """How many digits follow the decimal mark."""
    return len("".join(re.findall(r"[.,](\d+)$", number)))


def _are_measured(cells: Sequence[str]) -> bool:
    """Whether most cells are numbers that differ from each other, as levels would not."""
    numbers = {key for key in map(cell_key, cells) if isinstance(key, Fraction)}
    return 3 * len(numbers) > 2 * len(cells)


def grid_notes(columns: Sequence[Column]) -> list[str]:
    """A caution for a table that may be the map of a field: each row has each treatment once."""
    numbered = [column for column in columns[1:] if column.named and column.name[-1:].isdigit()]
    if len(numbered) < max(len(columns) - 1, 3) or not columns[0].distinct:
        return []
    treatments = {column.cells[0] for column in numbered}
    runs = zip(*(column.cells for column in numbered), strict=True)
    if len(treatments) < len(numbered) or any(set(run) != treatments for run in runs):
        return []
    note = f"each row holds {listing(sorted(treatments), 4)} once, and was read as one run"
    return [Caution(f"{note}. If this is a map in which each cell is a run, add --read-as grid")]


def _as_table(grids: Sequence[_Grid], aside: Sequence[Row], unit: str) -> FileTable:
    """A table with one row per run: where the run lies, and what the grids say about it."""
    check_factors(len(grids))
    are_repeats = len(grids) > 1 and all(_REPEAT.fullmatch(grid.name) for grid in grids)
    places, variables = _as_repeats(grids) if are_repeats else _as_variables(grids)
    check_runs(len(places))
    if not places:
        raise InputError("its grids have no filled cell")
    first = grids[0]
    if first.is_plate and len(grids) > 1 and not are_repeats:
        columns = [Column("Well", list(map("".join, places))), *variables]
    else:
        sides = zip(_side_names(grids), zip(*places, strict=True), strict=True)
        columns = [*(Column(name, cells, declared="factor") for name, cells in sides), *variables]
    shape = f"{plural(len(grids), 'grid')} of {len(first.labels)} × {len(first.headings)} cells"
    names = listing(column.name for column in columns)
    notes: list[str] = [f"read {shape} as {plural(len(places), 'run')}, with the columns {names}"]
    if aside:
        numbers = listing(sorted({row.number for row in aside}), 6)
        notes.append(Caution(f"skipped as no grid: {unit} {numbers} ({aside[0].quoted()})"))
    return FileTable(columns, lambda i: "cell {}, {} (run {})".format(*places[i], i + 1), notes)


def _as_variables(grids: Sequence[_Grid]) -> tuple[list[_Place], list[Column]]:
    """A run for each place that is filled in any grid, and a column for each grid."""
    entries = [grid.entries for grid in grids]
    labels = dict.fromkeys(label for grid in grids for label in grid.labels)
    every = product(labels, grids[0].headings)
    places = [place for place in every if any(place in own for own in entries)]
    names = [grid.name or _VALUE for grid in grids]
    if len(grids) == 1 and not grids[0].is_plate:
        names = [_VALUE]  # The corner names the side, and a line above it is a title.
    names = [x if names.count(x) == 1 else f"{x} {k}" for k, x in enumerate(names, 1)]
    cells = ([own.get(place, "") for place in places] for own in entries)
    return places, list(map(Column, names, cells))


def _as_repeats(grids: Sequence[_Grid]) -> tuple[list[_Place], list[Column]]:
    """A run for each filled cell of each grid, with the grid's name and the cell's value."""
    runs = [(place, grid.name, cell) for grid in grids for place, cell in grid.entries.items()]
    kind = grids[0].name.rstrip("0123456789 _#")
    columns = [Column(kind, [run[1] for run in runs]), Column(_VALUE, [run[2] for run in runs])]
    return [run[0] for run in runs], columns


def _side_names(grids: Sequence[_Grid]) -> Sequence[str]:
    """What the labels and the headings are called."""
    corner = plain_spaces(grids[0].top.cells[0])
    if both := _TWO_NAMES.fullmatch(corner):
        return both.groups()
    names_the_side = corner and len(grids) == 1 and not grids[0].is_plate
    return corner if names_the_side else "Row", "Column"
