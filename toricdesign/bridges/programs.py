"""Finding Macaulay2, 4ti2 and SageMath: by setting, on PATH, or inside the PyPI wheels."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from toricdesign.errors import ProgramError

NAMES = {"m2": "Macaulay2", "4ti2": "4ti2", "sage": "SageMath"}
SETTINGS = {"m2": "TORICDESIGN_M2", "4ti2": "TORICDESIGN_4TI2", "sage": "TORICDESIGN_SAGE"}
_INSTALL = {
    "m2": 'pip install ".[m2]" in a clone (no root needed), or apt install macaulay2',
    "4ti2": 'pip install ".[m2]" in a clone (no root needed), or apt install 4ti2',
    "sage": 'pip install ".[sage]" in a clone (no root needed)',
}
# Debian, SUSE and 4ti2's own build name the programs in these ways, and Fedora hides them here.
_PREFIXES = ("4ti2-", "4ti2_", "")
_FEDORA = ("/usr/lib64/4ti2/bin", "/usr/lib/4ti2/bin")


@dataclass(frozen=True)
class Program:
    """A program's file, and how it was found."""

    path: Path
    source: str


def install_hint(engine: str) -> str:
    return f"{_INSTALL[engine]}; or set {SETTINGS[engine]} to where it is"


def find(engine: str, tool: str = "circuits") -> Program | None:
    """The program, or None if there is none. 4ti2 is several programs, and `tool` picks one.

    A setting names the program's file or its folder. One that is wrong is an error, and is never
    passed over for another copy.
    """
    setting = os.environ.get(SETTINGS[engine])
    if setting:
        path = _from_setting(engine, tool, setting)
        if path is None:
            what = f"4ti2's program {tool}" if engine == "4ti2" else NAMES[engine]
            raise ProgramError(f"{SETTINGS[engine]} is {setting}, but {what} is not there")
        return Program(path, SETTINGS[engine])
    # The wheels put a `sage` on PATH that works only if this Python has the rest, so ask it first.
    if engine == "sage" and any(_site_folders("sage/matroids")):
        return Program(Path(sys.executable), "this Python")
    places = [(Path(folder), "PATH") for folder in os.get_exec_path() if folder]
    places += [(folder, "PyPI wheel") for folder in wheel_folders()]
    places += [(Path(folder), "system folder") for folder in _FEDORA]
    for folder, source in places:
        if path := _in_folder(engine, tool, folder):
            return Program(path, source)
    return None


def require(engine: str, tool: str = "circuits") -> Program:
    """The program, or an error that says how to get it."""
    program = find(engine, tool)
    if program is None:
        what = f"4ti2's program {tool}" if engine == "4ti2" else NAMES[engine]
        raise ProgramError(f"{what} was not found. To get it: {install_hint(engine)}")
    return program


def wheel_folders() -> Iterator[Path]:
    """Where the passagemath wheels keep their programs, which is not on PATH."""
    return _site_folders("sage_wheels/bin")


def _site_folders(inner: str) -> Iterator[Path]:
    return (folder for entry in sys.path if os.path.isdir(folder := Path(entry, inner)))


def _executable(path: Path) -> Path | None:
    found = shutil.which(path.absolute())
    return Path(found) if found else None


def _in_folder(engine: str, tool: str, folder: Path) -> Path | None:
    if engine != "4ti2":
        return _executable(folder / ("M2" if engine == "m2" else "sage"))
    for prefix in _PREFIXES:
        path = _executable(folder / f"{prefix}{tool}")
        # Anything might be called `circuits`. 4ti2's has the rest of 4ti2 beside it.
        if path and (prefix or path.resolve().with_name("zsolve").exists()):
            return path
    return None


def _from_setting(engine: str, tool: str, setting: str) -> Path | None:
    given = Path(shutil.which(setting) or os.path.expanduser(setting)).absolute()
    if os.path.isdir(given):
        return _in_folder(engine, tool, given) or _in_folder(engine, tool, given / "bin")
    if engine == "4ti2" and tool != "circuits" and _executable(given):
        prefix = re.match("4ti2[-_]|", given.name)
        return _executable(given.with_name(f"{prefix and prefix[0]}{tool}"))
    return _executable(given)
