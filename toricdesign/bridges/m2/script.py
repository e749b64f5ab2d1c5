"""Macaulay2 scripts and notebooks that stand alone. Making one needs no Macaulay2."""

import json
from pathlib import Path
from textwrap import dedent
from typing import Any

import numpy as np

from toricdesign.algebra.notation import m2_field, number_text, variable_numbers
from toricdesign.bridges.listing import comment, heading, rows_by_run, sequence
from toricdesign.bridges.m2.package import definitions_for
from toricdesign.bridges.m2.tasks import task_for, task_name, task_rows
from toricdesign.matroid.fields.arrays import field_of
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.runtime.files import PathLike, check_destination, write_text
from toricdesign.runtime.summary import printable

SUFFIXES = (".m2", ".ipynb")
_LONGEST_STRING = 200


def _string(text: str) -> str:
    """A Macaulay2 string literal in ASCII, so that it means the same in any encoding.

    It is cut short, since a notebook's kernel cannot take very long lines.
    """
    quoted = printable(text)[:_LONGEST_STRING].replace("\\", "\\\\").replace('"', '\\"')
    escaped = (chr(byte) if byte < 128 else f"\\{byte:o}" for byte in quoted.encode())
    return f'"{"".join(escaped)}"'


def _matrix_statements(matrix: ModelMatrix, rows: np.ndarray) -> list[str]:
    """The definition of X, after that of its number field if it has one."""
    field = field_of(rows)
    entries = rows_by_run(matrix, rows, "{}", "--", lambda x: number_text(x, "m2"))
    if field.degree == 1:
        return [f"X = matrix {{\n{entries}\n    }};"]
    about = comment(f"Its entries lie in the number field K = {field}.", "--")
    return [about, m2_field(field), f"X = matrix(K, {{\n{entries}\n    }});"]


def _parts(matrix: ModelMatrix, task: str, usage: str) -> list[tuple[str, str]]:
    """The script's sections, each with its title."""
    task = task_name(task)
    rows = task_rows(matrix, task)
    deleting = task == "supersaturated"
    title, code = task_for(matrix, task)
    code = dedent(code).strip()
    names = matrix.contrasts.names if deleting else matrix.columns
    about = "The model matrix X has one row for each run. 4ti2 and Macaulay2 take its transpose A."
    if deleting and matrix.design is not None:
        about += " Two-level factors are coded -1 and +1, and the result depends on that."
    design = [
        comment(about, "--"),
        comment(f"Columns: {', '.join(names)}.", "--"),
        *_matrix_statements(matrix, rows),
        "A = transpose X;",
    ]
    if deleting or task == "robustness":
        design.append(f"p = {matrix.parameters};  -- the number of parameters")
    if deleting:
        design.append(sequence(map(_string, names), "{}", "columnNames = ") + ";")
    if task == "ideal":
        design.append(sequence(variable_numbers(matrix), "{}", "runNumbers = ") + ";")
    return [
        ("", heading(title, matrix, usage, "--")),
        ("The design", "\n".join(design)),
        ("Definitions, from the package ToricDesign", definitions_for(code)),
        ("The computation", code),
    ]


def m2_script(matrix: MatrixLike, *, task: str = "circuits") -> str:
    """A commented Macaulay2 script that needs nothing but Macaulay2 and 4ti2.

    `task` is circuits, cocircuits, tutte, randomise, ideal, verify, robustness or supersaturated.
    Irrational levels give a script over their number field, for every task but ideal.

    >>> "C = designCircuits A;" in m2_script([[1, 0], [1, 1], [1, 2]])
    True
    """
    parts = _parts(as_model_matrix(matrix), task, "Run it with: M2 --script FILE")
    ruled = (f"{f'---- {title} ':-<100}\n\n{text}" if title else text for title, text in parts)
    return "\n\n".join(ruled) + "\n"


def _notebook(matrix: ModelMatrix, task: str) -> str:
    """Users' names stay in the code cells' comments, where nothing renders them as markup."""
    (_, head), *parts = _parts(matrix, task, "It needs macaulay2-jupyter-kernel.")
    title, head = head.split("\n", 1)
    cells = [("markdown", f"# {title.removeprefix('-- ').rstrip('.')}")]
    for position, (title, text) in enumerate(parts, 1):
        texts = text.split("\n\n") if position == len(parts) else [text]
        if position == 1:
            texts[0] = f"{head}\n\n{text}"
        cells += [("markdown", f"## {title}"), *(("code", text) for text in texts)]
    unrun: dict[str, Any] = {"execution_count": None, "outputs": []}
    notebook = {
        "cells": [
            {"cell_type": kind, "id": f"cell-{i}", "metadata": {}, "source": text.splitlines(True)}
            | (unrun if kind == "code" else {})
            for i, (kind, text) in enumerate(cells)
        ],
        "metadata": {
            "kernelspec": {"display_name": "Macaulay2", "language": "Macaulay2", "name": "m2"},
            "language_info": {"name": "Macaulay2", "file_extension": ".m2"},
        },
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def write_m2(matrix: MatrixLike, path: PathLike, *, task: str = "circuits") -> Path:
    """Write `m2_script` to a .m2 file, or as a notebook for the Macaulay2 kernel to a .ipynb file.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_m2([[1, 0], [1, 1], [1, 2]], f"{folder}/line.ipynb", task="ideal").name
    'line.ipynb'
    """
    X, target = as_model_matrix(matrix), check_destination(path, SUFFIXES)
    is_script = target.suffix.lower() == ".m2"
    write_text(target, m2_script(X, task=task) if is_script else _notebook(X, task))
    return target
