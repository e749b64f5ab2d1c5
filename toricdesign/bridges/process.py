"""Running an outside program in a scratch folder, so that nothing of it outlives the call."""

import os
import re
import shlex
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from numbers import Real
from pathlib import Path

import numpy as np

from toricdesign.errors import InputError, ProgramError
from toricdesign.formats.fourtitwo import parse_matrix
from toricdesign.matroid.fields.radical import Exact
from toricdesign.matroid.linalg import narrowed, primitive_rows, product
from toricdesign.runtime.progress import note

_QUOTED_LINES = 12
_QUIET_SECONDS = 15
# Macaulay2 follows an error with one such line for each call, which would push the cause out.
_BACK_TRACE = re.compile(r"--back ?trace.*--$")
# The program joins the process group of this shell, which ends the group when its input closes.
# So the program's children end too, even if this process is killed outright.
_GUARD = ("/bin/sh", "-c", "read line; kill -s KILL 0")


class ProgramJob:
    """One run of one program. Its errors name the program, and quote what it printed."""

    def __init__(self, name: str, folder: Path) -> None:
        self.name = name
        self.folder = folder
        self.command: Sequence[str] = ()
        self.output = ""

    def run(
        self,
        command: Sequence[str],
        timeout: float | None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        """Run to the end in the folder. Anything but exit status 0 is an error."""
        timeout = checked_timeout(timeout)
        self.command = command
        settings = os.environ | {"PATH": search_path(), "TMPDIR": str(self.folder)}
        log = self.folder / "output.log"
        try:
            with log.open("wb") as stream, _process_group() as group:
                child = subprocess.Popen(
                    command,
                    cwd=self.folder,
                    env=settings | dict(environment or {}),
                    stdin=subprocess.DEVNULL,
                    stdout=stream,
                    stderr=subprocess.STDOUT,
                    process_group=group,
                )
                try:
                    status = self._wait(child, timeout)
                except subprocess.TimeoutExpired:
                    status = None
                finally:
                    child.kill()
                    child.wait()
        except OSError as error:
            raise self.error(f"could not be started: {error.strerror}") from None
        self.output = log.read_text("utf-8", "replace")
        if status is None:
            raise self.error(f"did not finish in {timeout:g} s, and was stopped")
        if status < 0:
            raise self.error(f"crashed ({signal.strsignal(-status)})")
        if status:
            raise self.error(f"failed with exit status {status}")

    def _wait(self, child: "subprocess.Popen[bytes]", timeout: float | None) -> int:
        """The exit status. A program gives no time to go, so a long wait is at least explained."""
        if timeout is not None and timeout <= _QUIET_SECONDS:
            return child.wait(timeout)
        with suppress(subprocess.TimeoutExpired):
            return child.wait(_QUIET_SECONDS)
        left = None if timeout is None else timeout - _QUIET_SECONDS
        limit = "--timeout SECONDS sets a limit" if left is None else f"it has {left:g} s more"
        note(f"{self.name} is still working, and gives no forecast. Ctrl-C stops it, and {limit}")
        return child.wait(left)

    def error(self, what: str) -> ProgramError:
        lines = map(str.strip, self.output.splitlines())
        said = [line[-200:] for line in lines if line and not _BACK_TRACE.search(line)]
        quoted = [f"  > {line}" for line in said[-_QUOTED_LINES:]] or ["  It printed nothing."]
        opening = [f"{self.name} {what}", f"  $ {shlex.join(self.command)}"]
        return ProgramError("\n".join(opening + quoted))

    def read_vectors(self, name: str, length: int, basis: Sequence[Exact]) -> np.ndarray:
        """Vectors over a number field, each scaled as circuits are.

        The program wrote each entry as its integer coordinates in the field's `basis`.
        """
        coordinates = self.read_matrix(name, length * len(basis)).reshape(-1, len(basis))
        entries = product(coordinates, narrowed([[number] for number in basis]))
        return primitive_rows(entries.reshape(-1, length))

    def read_matrix(self, name: str, columns: int) -> np.ndarray:
        """A matrix that the program wrote in 4ti2's format, which must be whole."""
        try:
            text = (self.folder / name).read_text("ascii", "replace")
            matrix = parse_matrix(text, "the result")
        except FileNotFoundError:
            raise self.error("ended without writing its result") from None
        except InputError as fault:
            raise self.error(f"left truncated or damaged output: {fault}") from None
        if not text[-1].isspace():
            raise self.error("left truncated output: the result ends in the middle of a line")
        if matrix.shape[1] != columns:
            raise self.error(f"returned vectors of {matrix.shape[1]} entries, not {columns}")
        return matrix


@contextmanager
def job(name: str) -> Iterator[ProgramJob]:
    """A job with a scratch folder, which is removed however the block ends."""
    with tempfile.TemporaryDirectory(prefix="toricdesign-", ignore_cleanup_errors=True) as folder:
        yield ProgramJob(name, Path(folder))


def checked_timeout(timeout: float | None) -> float | None:
    if timeout is not None and not (isinstance(timeout, Real) and float(timeout) > 0):
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout!r}")
    return None if timeout is None else float(timeout)


def search_path(*first: str) -> str:
    """PATH, followed by the system's own folders: the programs' launchers are shell scripts."""
    return os.pathsep.join(filter(None, [*first, os.environ.get("PATH"), os.defpath]))


@contextmanager
def _process_group() -> Iterator[int | None]:
    if os.name != "posix":
        yield None
        return
    with subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0) as guard:
        try:
            yield guard.pid
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(guard.pid, signal.SIGKILL)
