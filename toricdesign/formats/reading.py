"""Reading a design from a file or a name."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from toricdesign.design.design import Design, full_factorial
from toricdesign.design.model import ModelMatrix, as_model_matrix
from toricdesign.runtime.files import PathLike


def read_design(source: PathLike, *, factors: Sequence[str] | None = None) -> Design | ModelMatrix:
    """A design from a clean CSV file or a factorial such as `2x3^3`; a `.mat` gives a matrix."""
    if re.fullmatch(r"\d+(\^\d+)?(x\d+(\^\d+)?)*", str(source)):
        parts = [[*map(int, part.split("^")), 1] for part in str(source).split("x")]
        return full_factorial(*(part[0] for part in parts for _ in range(part[1])))
    text = Path(source).read_text(encoding="utf-8")
    if Path(source).suffix == ".mat":
        _, runs, *entries = map(int, text.split())
        return as_model_matrix([entries[i::runs] for i in range(runs)])
    header, *rows = csv.reader(text.splitlines())
    return Design(rows, names=header, factors=factors)
