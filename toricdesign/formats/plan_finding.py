"""Which plan belongs to a table.

A table's own plan is in its workbook, or in the file that has its name. But people rename sheets,
and save them in other formats. So a plan lists its runs, and a table that has no plan of its own
takes the one in its folder that has the same runs.
"""

import os
import re
import shlex
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from toricdesign.design.design import Design
from toricdesign.design.factor import level_key
from toricdesign.design.names import folded
from toricdesign.design.notes import Caution
from toricdesign.errors import InputError
from toricdesign.formats.decoding import MOST_FILE_BYTES, decode, read_bytes
from toricdesign.formats.plan_file import SavedPlan, parse_plan
from toricdesign.model.planned import misfit
from toricdesign.runtime.files import RUN_COLUMN, ZIP_MARK, PathLike, is_run_sheet
from toricdesign.runtime.summary import listing, plural

PLAN_SUFFIX = ".plan.toml"
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".ods", ".xls")

# Levels are compared to this many figures, since a spreadsheet may save only those that it shows.
_FIGURES = 6
# A renamed run sheet is still known if at least this share of its runs and of the plan's agree.
_LEAST_SHARE = 0.75


class FoundPlan(NamedTuple):
    """A plan, and the file or workbook that holds it."""

    path: Path
    saved: SavedPlan


class Agreement(NamedTuple):
    """How nearly a table has a plan's runs. Each share is out of the longer of the two lists."""

    share: float  # of runs with the same levels
    numbered_share: float  # of runs with the same levels under the same number
    related: bool  # whether at least half of the shorter list is in the other


def plan_path(table: PathLike) -> Path:
    """The file for a text table's plan. Tables that differ only in suffix may each have one."""
    file = Path(re.sub(r"(?i)\.gz$", "", os.fspath(table)))
    full = file.with_name(file.name + PLAN_SUFFIX)
    return full if os.path.isfile(full) else file.with_name(file.stem + PLAN_SUFFIX)


def holder_of_own_plan(table: PathLike) -> Path | None:
    """The file that may hold a table's own plan: the workbook itself, or one with its name."""
    suffix = Path(os.fspath(table).lower().removesuffix(".gz")).suffix
    holder = plan_path(table) if suffix in TEXT_SUFFIXES else Path(table)
    return (
        holder
        if suffix in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES) and os.path.isfile(holder)
        else None
    )


def plan_text_in(path: Path) -> str | None:
    """The text of a plan file, or of a workbook's plan. None for a workbook that has none."""
    data = read_bytes(path, MOST_FILE_BYTES)
    if data.startswith(ZIP_MARK) or path.suffix.lower() in WORKBOOK_SUFFIXES:
        from toricdesign.formats.sheets.workbook import plan_text

        return plan_text(data)
    return decode(data, str(path))[0]


def _plan_in(path: Path) -> FoundPlan | None:
    text = plan_text_in(path)
    try:
        return None if text is None else FoundPlan(path, parse_plan(text))
    except InputError as error:
        raise InputError(
            f"cannot read the plan in {path}: {error}. --plan none reads the table without it"
        ) from None


def own_plan(table: PathLike) -> FoundPlan | None:
    """The plan in a table's workbook, or in the file that has its name."""
    holder = holder_of_own_plan(table)
    return None if holder is None else _plan_in(holder)


def named_plan(path: PathLike) -> FoundPlan:
    """The plan that the user names: a plan file, or a table that has a plan of its own."""
    is_text_table = Path(path).suffix.lower() in (".csv", ".tsv") and os.path.isfile(path)
    if (found := own_plan(path) if is_text_table else _plan_in(Path(path))) is None:
        raise InputError(f"{path} has no plan. Name a {PLAN_SUFFIX} file, or a run sheet with one")
    return found


def plan_for(design: Design, path: PathLike, own: FoundPlan | None) -> FoundPlan | None:
    """The plan of the table in a file: its `own`, unless only another plan has its runs."""
    fit = None if own is None else agreement(design, own.saved)
    if own is not None and (not own.saved.runs or (fit and is_same_table(design, fit))):
        return own
    if (other := _best_in_folder(design, Path(path))) is not None:
        return other
    if own is not None and fit is not None and not fit.related:
        raise misfit(
            f"it was written for other runs, and fewer than half of the rows in {path} have"
            f" planned levels. To use it all the same, give --plan {shlex.quote(str(own.path))}"
        )
    return own


def _best_in_folder(design: Design, table: Path) -> FoundPlan | None:
    fits = [(agreement(design, found.saved), found) for found in _plans_beside(table, design)]
    fitting = [(fit, found) for fit, found in fits if fit and is_same_table(design, fit)]
    if not fitting:
        return None
    closest = max(fit for fit, _ in fitting)
    best = [found for fit, found in fitting if fit == closest]
    best = [found for found in best if found.path.stem == table.stem] or best
    first, *others = (replace(found.saved.plan, seed=None) for found in best)
    if any(plan != first for plan in others):
        raise InputError(
            f"several plans have the runs of {table}: {listing(found.path for found in best)}."
            f" Name one, as in --plan {shlex.quote(str(best[0].path))}, or give --plan none"
        )
    return best[0]


def _plans_beside(table: Path, design: Design) -> Iterator[FoundPlan]:
    """Every plan in a table's folder that can be read. Only a run sheet looks into workbooks."""
    for file in files_beside(table):
        with suppress(InputError, OSError):
            may_hold_plan = file.name.endswith(PLAN_SUFFIX) or (
                RUN_COLUMN in design.bookkeeping
                and file.suffix.lower() in WORKBOOK_SUFFIXES
                and (file.suffix.lower() != ".xlsx" or is_run_sheet(file))
            )
            if may_hold_plan and (found := _plan_in(file)):
                yield found


def files_beside(path: Path) -> list[Path]:
    """The other files in a file's folder, less those that are hidden or that lock a workbook."""
    try:
        files = sorted(path.parent.iterdir())
    except OSError:
        return []
    return [f for f in files if f.name != path.name and f.name[0] not in ".~" and os.path.isfile(f)]


def is_same_table(design: Design, fit: Agreement) -> bool:
    """Whether a table has just the plan's runs, or is its run sheet with a few of them changed."""
    return fit.share == 1 or (
        RUN_COLUMN in design.bookkeeping and fit.numbered_share >= _LEAST_SHARE
    )


def agreement(design: Design, saved: SavedPlan) -> Agreement | None:
    """None if the plan lists no runs, or the table lacks one of its factors."""
    if not saved.runs or (rows := _rows_of(design, saved.plan.names)) is None:
        return None
    planned = _comparable(saved.runs)
    same = (Counter(row[1:] for row in rows) & Counter(row[1:] for row in planned)).total()
    numbered = (Counter(rows) & Counter(planned)).total()
    shorter, longer = sorted((len(rows), len(planned)))
    return Agreement(same / longer, numbered / longer, 2 * same >= shorter)


def _rows_of(design: Design, names: Sequence[str]) -> list[tuple[Hashable, ...]] | None:
    """A table's runs as a plan lists them, if it has these columns."""
    known = [*design.names, *design.bookkeeping]
    alike = {folded(name): name for name in reversed(known)}
    headings = [name if name in known else alike.get(folded(name), "") for name in names]
    if not all(headings):
        return None
    labels = design.records.labels or range(1, design.runs + 1)
    return _comparable(list(zip(labels, *map(design.column, headings), strict=True)))


def _comparable(rows: Sequence[Sequence[Any]]) -> list[tuple[Hashable, ...]]:
    keys = {cell: _as_saved(cell) for cell in {str(cell) for row in rows for cell in row}}
    return [tuple(keys[str(cell)] for cell in row) for row in rows]


def _as_saved(cell: str) -> Hashable:
    """What is left of a cell after any spreadsheet has saved it."""
    key = level_key(cell)
    if isinstance(key, str):
        return folded(key)
    return f"{float(key):.{_FIGURES}g}" if -(10**300) < key < 10**300 else key


def near_misses(design: Design, path: PathLike) -> list[str]:
    """A caution if a run sheet has no plan, though one in its folder has most of its factors."""
    if RUN_COLUMN not in design.bookkeeping:
        return []
    own = set(map(folded, design.names))
    near = [
        found.path
        for found in _plans_beside(Path(path), design)
        if 2 * len(own.intersection(map(folded, found.saved.plan.names))) >= len(own)
    ]
    if not near:
        return []
    cause = f"no plan was used, since the runs in {listing(near)} are not those of this sheet"
    return [Caution(f"{cause}. If it is its plan, give --plan {shlex.quote(str(near[0]))}")]


def notes_on(design: Design, found: FoundPlan, *, is_own: bool) -> list[str]:
    """Where the plan came from, if that is not plain, and which of its runs the sheet lacks."""
    notes: list[str] = [] if is_own else [f"read the plan in {found.path}"]
    rows = _rows_of(design, found.saved.plan.names) if RUN_COLUMN in design.bookkeeping else None
    if rows is None or not found.saved.runs:
        return notes
    by_label = {row[0]: row for row in rows}
    spare = Counter(row[1:] for row in rows)
    planned = list(zip(found.saved.runs, _comparable(found.saved.runs), strict=True))
    spare.subtract(row[1:] for _, row in planned)
    unmet = [
        (run[0], row[0])
        for run, row in planned
        if spare[row[1:]] < 0 and by_label.get(row[0]) != row
    ]
    if missing := [label for label, key in unmet if key not in by_label]:
        what = f"the table lacks {plural(len(missing), 'run')} of its plan ({listing(missing)})"
        notes.append(Caution(f"{what}. To count a run as lost, keep its row with no response"))
    if changed := [label for label, key in unmet if key in by_label]:
        what = f"the levels of {plural(len(changed), 'run')} ({listing(changed)})"
        notes.append(Caution(f"{what} are not as planned. Those in the table are used"))
    return notes
