"""A disk cache of machine code that is never stale, and never trusts a damaged file.

Numba checks only the file that a kernel is defined in, though the steps and constants that the
kernel imports are compiled into it too. So our cache files are named by a hash of that file and of
every module of ours that it imports, directly or not. When any of them changes, the old files are
no longer found, and the next compile deletes them.

Damaged machine code could crash the process, so a checksum of a kernel's files is kept beside them.
Files that do not match it are deleted, and the kernel is compiled again.

Numba chooses the folder: beside the source, or the user's cache folder where that is read-only.
"""

import glob
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]
# A kernel sees only its module's globals, so imports inside functions do not matter.
_IMPORT = re.compile(r"^from toricdesign\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def _imported(source: Path) -> Iterator[Path]:
    """The modules of ours that a file imports, or imports names from."""
    for module, names in _IMPORT.findall(source.read_text("utf-8")):
        path = _PACKAGE.joinpath(*module.split("."))
        for candidate in (path, *(path / name for name in re.findall(r"\w+", names))):
            if candidate.with_suffix(".py").is_file():
                yield candidate.with_suffix(".py")


@cache
def sources_of(source: Path) -> list[Path]:
    """Every file that the kernels defined in `source` can be built from."""
    found = [source]
    for path in found:
        found += sorted(set(_imported(path)).difference(found))
    return found


@cache
def _stamp(source: Path) -> str:
    contents = b"\0".join(path.read_bytes() for path in sources_of(source))
    return hashlib.sha256(contents).hexdigest()[:16]


def _drop_outdated(cache_folder: Path, source_folder: Path) -> None:
    """Delete machine code that was built from other sources, or from a module that is gone."""
    for path in cache_folder.glob("*.nb[ics]"):
        source = source_folder / f"{path.name.partition('.')[0]}.py"
        if not (source.is_file() and _stamp(source) in path.name):
            with suppress(OSError):
                path.unlink()


def _checksum(files: list[Path]) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()


@cache
def _cache_class() -> type:
    """Our kind of numba's cache. It raises an error if numba lacks a part that it builds on."""
    from numba.core.caching import FunctionCache

    name_files = FunctionCache._impl_class.get_filename_base
    # Numba's `load_overload` first loads its whole compiler and runtime, which we never call.
    load = getattr(FunctionCache, "_load_overload", FunctionCache.load_overload)

    class StampedFiles(FunctionCache._impl_class):
        def __init__(self, function: Callable[..., Any]) -> None:
            self.source = Path(function.__code__.co_filename).resolve()
            super().__init__(function)

        def get_filename_base(self, fullname: str, abiflags: str) -> str:
            return name_files(self, f"{fullname}-{_stamp(self.source)}", abiflags)

    class KernelCache(FunctionCache):
        """Numba's cache of one function, with the hash of its sources in the names of its files."""

        _impl_class = StampedFiles

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            self.folder, self.source = Path(self.cache_path), self._impl.source
            self.checksum_file = self.folder / f"{self._impl.filename_base}.nbs"

        def files(self) -> list[Path]:
            return sorted(self.folder.glob(f"{glob.escape(self.checksum_file.stem)}.*nb[ic]"))

        def load_overload(self, signature: Any, context: Any) -> Any:
            """The machine code, or None to have it compiled."""
            with suppress(Exception):  # Whatever is wrong with the files, compiling mends it.
                if self.checksum_file.read_bytes() == _checksum(self.files()):
                    return load(self, signature, context)
            with suppress(OSError):
                for path in self.files():
                    path.unlink()
            return None

        def save_overload(self, signature: Any, compiled: Any) -> None:
            _drop_outdated(self.folder, self.source.parent)
            for folder in _PACKAGE.rglob("__pycache__"):
                _drop_outdated(folder, folder.parent)
            with suppress(Exception):  # A full disk or a damaged index must not cost the answer.
                super().save_overload(signature, compiled)
                self.checksum_file.write_bytes(_checksum(self.files()))

    return KernelCache


def cache_on_disk(compiled: Any) -> None:
    """Keep a numba function's machine code for later processes, where that is possible.

    If no folder can be written to, or numba's cache is not as we know it, each process compiles.
    Numba's own `cache=True` is no substitute, because its code can be stale.
    """
    with suppress(RuntimeError, ImportError, AttributeError, TypeError):
        compiled._cache = _cache_class()(compiled.py_func)


def is_cached_on_disk(compiled: Any) -> bool:
    """Whether `cache_on_disk` succeeded for this function."""
    return hasattr(getattr(compiled, "_cache", None), "checksum_file")
