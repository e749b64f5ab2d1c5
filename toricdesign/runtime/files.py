"""Writing files so that a failure or Ctrl-C leaves the old file, or none.

Every file that a user names is written by `atomic_write`. A run sheet may be the only record of
costly runs, so that function replaces one only for a caller that has proved it blank.
"""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from toricdesign.errors import InputError
from toricdesign.runtime.summary import shown

PathLike = str | os.PathLike[str]

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
# The heading that marks a table as a run sheet.
RUN_COLUMN = "Run (in order)"
# How the first line of a plan starts, in a file or in a worksheet.
PLAN_MARK = "# toricdesign plan"
# How the bytes of a zip archive, and so of a workbook, start.
ZIP_MARK = b"PK\3\4"

_BYTES_SEARCHED = 1 << 20

_scratch_files: set[Path] = set()


def as_path(path: PathLike) -> Path:
    """A user's file name as a Path."""
    try:
        return Path(path)
    except TypeError:
        raise InputError(f"expected the name of a file, not {shown(path)}") from None


def check_destination(path: PathLike, suffixes: tuple[str, ...] = ()) -> Path:
    """Refuse a path that cannot be written, before any long work is spent on its contents."""
    target = as_path(path)
    if suffixes and target.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {target}: the name must end in {', '.join(suffixes)}")
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {target}: the folder {target.parent} does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"cannot write {target}: permission denied")
    return target


def is_run_sheet(path: PathLike) -> bool:
    """Whether a file has the heading of a run sheet, even if it is no longer a sound table."""
    file = Path(path)
    if not file.is_file():
        return False
    with open(file, "rb") as stream:
        start = stream.read(_BYTES_SEARCHED)
    if start.startswith(ZIP_MARK):
        return _workbook_has_heading(file)
    if file.suffix.lower() not in TABLE_SUFFIXES:  # A report or a script may quote the heading.
        start = start.partition(b"\n")[0]
    return _has_heading(start.replace(b"\0", b""))  # UTF-16 has zeros between.


def _has_heading(text: bytes) -> bool:
    return RUN_COLUMN.lower().encode() in text.lower()


def _workbook_has_heading(file: Path) -> bool:
    """Whether it stands near the start of a workbook's strings, or of one of its sheets."""
    import zipfile
    import zlib

    try:
        with zipfile.ZipFile(file) as archive:
            parts = (name for name in archive.namelist() if re.fullmatch(r"xl/.*\.xml", name))
            return any(_has_heading(archive.open(name).read(_BYTES_SEARCHED)) for name in parts)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        return file.suffix.lower() == ".xlsx"  # It is damaged, and may have been one.


def _spare_run_sheet(path: PathLike) -> None:
    if is_run_sheet(path):
        raise InputError(
            f"cannot write {path}: it is a run sheet, and may hold measurements. Choose another"
            " name, or remove it"
        )


@contextmanager
def atomic_write(path: PathLike, *, over_blank_sheet: bool = False) -> Iterator[BinaryIO]:
    """Open a scratch file beside `path`, and move it there if the block ends without an error.

    A run sheet at `path` is refused, unless `formats.overwriting` has just proved it blank.
    """
    target = check_destination(path).resolve()
    scratch = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
    _scratch_files.add(scratch)
    try:
        if target.exists() and not target.is_file():  # A pipe or device must not be replaced.
            with open(target, "wb") as stream:
                yield stream
            return
        if not over_blank_sheet:
            _spare_run_sheet(path)
        with open(scratch, "xb") as stream:
            yield stream
        if not over_blank_sheet:
            _spare_run_sheet(path)  # One may have been saved there during a long block.
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        scratch.unlink(missing_ok=True)
        _scratch_files.discard(scratch)


def remove_scratch_files() -> None:
    """Undo the writes under way, for a process that is about to exit without unwinding."""
    for scratch in list(_scratch_files):
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as stream:
        stream.write(text.encode())
