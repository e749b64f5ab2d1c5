"""Running 4ti2's programs, in arbitrary precision."""

import re
from pathlib import Path

import numpy as np

from toricdesign.algebra.term_order import TermOrder
from toricdesign.bridges.process import ProgramJob
from toricdesign.bridges.programs import require
from toricdesign.errors import ProgramError
from toricdesign.formats.fourtitwo import format_matrix
from toricdesign.runtime.progress import note

# Each basis is computed by the program of its name, into a file with this ending.
ENDINGS = {"circuits": "cir", "markov": "mar", "groebner": "gro", "graver": "gra"}
# The Macaulay2 package prints the same words.
IN_64_BITS = "this 4ti2 was built without arbitrary precision, so it works in 64 bits"
_NO_BIG_INTEGERS = re.compile(r"Unable to find .*4ti2gmp|without gmp", re.IGNORECASE)


def launcher(path: Path, tool: str) -> list[str]:
    """The command that starts one of the programs.

    4ti2's own launchers fail in a folder whose name has a space, so where the binary lies beside
    the launcher it is called directly.
    """
    binary = path.with_name("zsolve" if tool == "graver" else "4ti2gmp")
    if path.name == tool and binary.exists():
        return [str(binary), "-G" if tool == "graver" else tool]
    return [str(path)]


def compute(
    work: ProgramJob, rows: np.ndarray, basis: str, order: TermOrder, timeout: float | None
) -> np.ndarray:
    """A basis of the kernel of A = rowsᵗ, unchecked, one vector a row."""
    command = launcher(require("4ti2", basis).path, basis)
    runs = len(rows)
    (work.folder / "design.mat").write_text(format_matrix(rows.T))
    if basis == "groebner":
        (work.folder / "design.cost").write_text(format_matrix(order.cost_matrix(runs)))
    try:
        precision = "gmp" if basis == "graver" else "arbitrary"
        work.run([*command, "-q", "-p", precision, "design"], timeout)
    except ProgramError:
        if not _NO_BIG_INTEGERS.search(work.output):
            raise
        note(IN_64_BITS)
        work.run([*command, "-q", "-p", "64", "design"], timeout)
    return work.read_matrix(f"design.{ENDINGS[basis]}", runs)
