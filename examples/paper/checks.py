"""Putting a value of the paper beside ours."""

from collections.abc import Iterable
from pathlib import Path

import toricdesign as td
from toricdesign.runtime.summary import Table

DESIGNS = Path(__file__).parent.parent / "designs"
UNEXPLAINED = "UNEXPLAINED"

Row = tuple[str, str, str, str]


def matrix(design: str, model: str = "main") -> td.ModelMatrix:
    """The model matrix of a full factorial, or of a file in examples/designs."""
    source = DESIGNS / design if design.endswith(".csv") else design
    return td.model_matrix(td.read_design(source), model)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return " ".join(f"{x:2}" for x in value)
    if isinstance(value, dict):
        return ", ".join(f"{key}: {count:,}" for key, count in value.items())
    return f"{value:,}" if isinstance(value, int) else str(value)


def check(what: str, paper: object, ours: object) -> Row:
    """Two values that should be equal."""
    return what, _text(paper), _text(ours), "same" if paper == ours else UNEXPLAINED


def corrected(what: str, paper: object, ours: object, right: object, why: str) -> Row:
    """A value that the paper has wrong. Ours should be the `right` one."""
    return what, _text(paper), _text(ours), f"differs: {why}" if ours == right else UNEXPLAINED


def compared(title: str, rows: Iterable[Row]) -> Table:
    return Table(("", "paper", "ours", ""), list(rows), title)
