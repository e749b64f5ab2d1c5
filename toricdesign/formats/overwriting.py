"""Measurements may be the only record of costly runs, so no file that holds them is replaced.

People enter results anywhere in a run sheet: in a new column, in notes, below the table, on another
tab or in a comment. So we do not look for results there. We replace a sheet only if we can prove
that it is blank, as we wrote it, and `runtime.files.atomic_write` refuses it without that proof.

Any other table is replaced unless it has responses that the new one lacks.

A table's plan is replaced along with it. But a filled copy of the table may rely on that plan, so
the copy first gets a plan file of its own.
"""

import csv
import hashlib
import io
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack, suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

from toricdesign.design.design import Design
from toricdesign.design.factor import level_key
from toricdesign.design.notes import Caution, warn
from toricdesign.design.tables.declared import RESPONSE_COLUMN, RESPONSE_SUFFIX
from toricdesign.design.tables.request import ColumnRequest
from toricdesign.errors import InputError
from toricdesign.formats.decoding import MOST_FILE_BYTES, read_bytes
from toricdesign.formats.layout import Layout
from toricdesign.formats.plan_file import SavedPlan, parse_plan
from toricdesign.formats.plan_finding import (
    PLAN_SUFFIX,
    TEXT_SUFFIXES,
    WORKBOOK_SUFFIXES,
    agreement,
    files_beside,
    holder_of_own_plan,
    is_same_table,
    own_plan,
    plan_path,
    plan_text_in,
)
from toricdesign.runtime.files import (
    RUN_COLUMN,
    TABLE_SUFFIXES,
    ZIP_MARK,
    PathLike,
    atomic_write,
    is_run_sheet,
    write_text,
)
from toricdesign.runtime.summary import listing

# The heading of a randomisation's blocks. The second is for a design that has blocks of its own.
BLOCK_COLUMNS = ("Block", "Random block")
_INTERCEPT = "(Intercept)"

Responses = Mapping[str, Sequence[Any]]


def replace_table(
    path: PathLike,
    data: bytes,
    factors: Collection[str],
    responses: Responses | None = None,
    plan: str | None = None,
) -> None:
    """Write a table that has these factors and responses, if no measurement is lost by that.

    The text of its `plan` goes beside a text table. A workbook holds it already.
    """
    is_blank_sheet = check_not_filled_sheet(path, factors)
    if not is_blank_sheet:
        check_responses_kept(path, factors, responses)
    has_plan_file = not data.startswith(ZIP_MARK)
    with ExitStack() as files:  # Neither file is moved into place until both are written.
        if has_plan_file and plan is not None:
            stream = files.enter_context(atomic_write(plan_path(path)))
            stream.write(plan.encode(errors="backslashreplace"))
        files.enter_context(atomic_write(path, over_blank_sheet=is_blank_sheet)).write(data)
        _hand_on_old_plan(Path(path), plan)
    if has_plan_file and plan is None and (stale := holder_of_own_plan(path)):
        try:
            stale.unlink()
        except OSError as error:
            warn(
                [Caution(f"{stale} is the plan of an earlier table ({error.strerror}). Remove it")]
            )


def _hand_on_old_plan(table: Path, new: str | None) -> None:
    """Copy the plan that is about to go, for each other table that may still need it."""
    holder, old = holder_of_own_plan(table), None
    with suppress(InputError):
        old = None if holder is None else plan_text_in(holder)
    if holder is None or old is None or old == new:
        return
    try:
        saved = parse_plan(old)
    except InputError:  # A later version may be able to read it.
        heirs, is_spent = [], False
    else:
        heirs = [file for file in files_beside(table) if _relies_on(file, holder, saved)]
        is_spent = table.exists()  # Otherwise its table may have been moved to another folder.
    copies = [_unused_plan_name(table, file.stem, file.name) for file in heirs]
    if not copies and not is_spent:
        copies = [_unused_plan_name(table, f"{table.stem}.old")]
    for copy in copies:
        write_text(copy, old)
        warn([Caution(f"the plan of the earlier {table.name} is kept as {copy}")])


def _relies_on(file: Path, holder: Path, saved: SavedPlan) -> bool:
    """Whether a file is a table that has the runs of a plan, and no other plan of its own."""
    if file.suffix.lower() not in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES):
        return False
    try:
        own = own_plan(file)
        if own is not None and own.path != holder:
            return False
        design = _design_in(file, saved.plan.names) if own or is_run_sheet(file) else None
    except (InputError, OSError):
        return False
    if design is None or (fit := agreement(design, saved)) is None:
        return False
    return fit.related if own else is_same_table(design, fit)


def _unused_plan_name(table: Path, *stems: str) -> Path:
    """The first free name that is not for `table`'s own plan. After the stems come numbers."""
    numbered = (f"{stems[-1]}{number}" for number in count(2))
    names = (table.with_name(stem + PLAN_SUFFIX) for stem in chain(stems, numbered))
    return next(name for name in names if name != plan_path(table) and not name.exists())


def check_not_filled_sheet(path: PathLike, factors: Collection[str] | None = None) -> bool:
    """Whether the file is a run sheet. One is refused unless it is provably as we wrote it.

    The proof for a text file is the digest in its plan. Without one, a column of results before the
    response looks just like one more factor. So every factor of such a sheet must be among the
    `factors` of the table that is to replace it. With None they are not known yet, and that is left
    for `replace_table` to check.
    """
    try:
        if not is_run_sheet(path):
            return False
    except OSError as error:
        raise _refusal(path, f"it may hold measurements ({error.strerror})") from None
    data = read_bytes(path, MOST_FILE_BYTES)
    old_factors = _factors_if_blank(_untouched_rows(data, path))
    recorded = _recorded_digest(path)
    if old_factors is None or recorded not in (None, digest(data)):
        design = _design_in(path)
        _refuse_responses(path, _entries(design) if design else ())
        raise _refusal(path, "it is a run sheet that has been edited, so it may hold measurements")
    lacking = [name for name in old_factors if factors is not None and name not in factors]
    if lacking and recorded is None and not data.startswith(ZIP_MARK):
        cause = f"it is a run sheet, and may hold measurements in {listing(lacking)}"
        raise _refusal(path, f"{cause}, which the new table lacks")
    return True


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _recorded_digest(path: PathLike) -> str | None:
    """The digest that a text table had when it was written, if its plan can still tell."""
    with suppress(InputError):
        if Path(path).suffix.lower() in TEXT_SUFFIXES and (found := own_plan(path)):
            return found.saved.sha256
    return None


def _untouched_rows(data: bytes, path: PathLike) -> list[list[str]] | None:
    """A table's rows up to their last filled cell, or None if we did not write it in this form."""
    from toricdesign.formats.sheets.delimited import unescaped
    from toricdesign.formats.workbook_writing import unsaved_rows

    try:
        if data.startswith(ZIP_MARK):
            return _without_empty_ends(unsaved_rows(data) or [])
        text = data.decode("utf-8-sig")
        delimiter = "\t" if Path(path).suffix.lower() == ".tsv" else ","
        rows = list(csv.reader(io.StringIO(text), delimiter=delimiter, strict=True))
    except (InputError, UnicodeError, csv.Error):
        return None
    if "\r" in text or len(set(map(len, rows))) != 1:
        return None
    return _without_empty_ends([list(map(unescaped, row)) for row in rows])


def _without_empty_ends(rows: list[list[str]]) -> list[list[str]]:
    return [row if row[-1] else row[:-1] for row in rows]


def _factors_if_blank(rows: list[list[str]] | None) -> list[str] | None:
    """The columns of units and factors in a sheet that has numbered runs and no result."""
    if not rows:
        return None
    header, *runs = rows
    first = header.index(RUN_COLUMN) if RUN_COLUMN in header else 0
    responses = (RESPONSE_COLUMN, RESPONSE_COLUMN + RESPONSE_SUFFIX)
    has_our_header = header[first : first + 1] == [RUN_COLUMN] and header[-1] in responses
    if not has_our_header or any(name.endswith(RESPONSE_SUFFIX) for name in header[:-1]):
        return None
    for number, cells in enumerate(runs, 1):
        if len(cells) != len(header) - 1 or not all(cells) or cells[first] != str(number):
            return None
    units = [name for name in header[:first] if name.capitalize() not in BLOCK_COLUMNS]
    return [*units, *header[first + 1 : -1]]


def check_responses_kept(
    path: PathLike, factors: Collection[str] = (), responses: Responses | None = None
) -> None:
    """Refuse to replace a table that has results, unless they are among the new one's columns."""
    if not _holds_table(path):
        return
    if _is_more_than_a_table(path):
        raise _refusal(path, "it has several sheets or comments, which may hold measurements")
    if (design := _design_in(path)) is None:
        return
    kept = {name: _tally(cells) for name, cells in (responses or {}).items()}
    lost = [
        name
        for name, entered in _entries(design).items()
        if name not in factors and not entered <= kept.get(name, Counter())
    ]
    if _INTERCEPT in design.bookkeeping:  # A model matrix, whose products can look measured.
        lost = [name for name in lost if not re.search(r"[:^\[]", name)]
    _refuse_responses(path, lost)
    if RESPONSE_COLUMN in design.responses and design.bookkeeping:
        raise _refusal(path, "it looks like a run sheet, and may hold measurements")


def check_no_measurements(path: PathLike, factors: Collection[str] | None = None) -> None:
    """Refuse to replace a table, unless it is a blank run sheet or a design with no results."""
    if _holds_table(path) and not check_not_filled_sheet(path, factors):
        check_responses_kept(path)
        if _design_in(path) is None:
            raise _refusal(path, "it exists, and may hold measurements")


def _holds_table(path: PathLike) -> bool:
    file = Path(path)
    return file.suffix.lower() in TABLE_SUFFIXES and file.is_file() and file.stat().st_size > 0


def _is_more_than_a_table(path: PathLike) -> bool:
    from toricdesign.formats.sheets.workbook import holds_more_than_one_table

    try:
        is_workbook = Path(path).suffix.lower() == ".xlsx"
        return is_workbook and holds_more_than_one_table(read_bytes(path, MOST_FILE_BYTES))
    except InputError:
        return False


def _design_in(path: PathLike, planned: Sequence[str] = ()) -> Design | None:
    """The design in a file, or None if it cannot be read as one."""
    from toricdesign.formats.parsing import parse_design  # Most outputs replace no file.

    request = ColumnRequest(planned=planned)
    try:
        found = parse_design(read_bytes(path, MOST_FILE_BYTES), path, request, Layout())
    except InputError:
        return None
    return found if isinstance(found, Design) else None


def _entries(design: Design) -> dict[str, Counter[object]]:
    """What has been entered in each response that is not empty."""
    tallies = {name: _tally(design.records.written(name)) for name in design.responses}
    return {name: tally for name, tally in tallies.items() if tally}


def _tally(cells: Sequence[Any]) -> Counter[object]:
    return Counter(level_key(cell) for cell in cells if cell is not None)


def _refuse_responses(path: PathLike, names: Collection[str]) -> None:
    if names:
        raise InputError(
            f"cannot write {path}: it holds measurements (in {listing(names)}), which would be"
            " lost. Choose another name"
        )


def _refusal(path: PathLike, cause: str) -> InputError:
    return InputError(f"cannot write {path}: {cause}. Choose another name, or remove it")
