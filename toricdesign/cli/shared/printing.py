"""Printing a result for a person or as JSON, and printing a script for an outside program."""

import codecs
import json
import sys
from collections.abc import Sequence
from typing import Any

import click

from toricdesign.design.design import Design
from toricdesign.model.labelling import run_labels, run_names
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.progress import note
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import RunNumbers, Summary
from toricdesign.wording.assumed import with_model_source
from toricdesign.wording.designs import matrix_facts

# The commands whose JSON says what the model was, and where it came from.
_NAME_THE_MODEL = ("robustness", "lost", "report")


def json_head(matrix: ModelMatrix, data: dict[str, Any]) -> dict[str, Any]:
    """The object that `--json` prints. How the factors were taken goes to standard error.

    Its keys count rows, and row k of the table that was read has entry k of `labels`.
    """
    for label, text in matrix.describe()[1:]:
        note(f"{label}: {text}")
    head = {"runs": matrix.runs, "parameters": matrix.parameters} | data
    if click.get_current_context().command.name in _NAME_THE_MODEL:
        head |= {key: getattr(matrix, key) for key in ("model", "model_source", "suggested_model")}
    if labels := run_labels(matrix, whole_table=True):
        head["labels"] = list(labels.cells)
    warned = list(dict.fromkeys([*matrix.warnings, *data.get("warnings", ())]))
    return head | {"warnings": warned} if warned else head


def show_json(matrix: ModelMatrix, data: dict[str, Any]) -> None:
    click.echo(json.dumps(json_head(matrix, data)))


def show(
    result: Result,
    matrix: ModelMatrix,
    as_json: bool,
    written: str | None = None,
    *,
    remarks: Sequence[str] = (),
    names: RunNumbers | None = None,
    says_model: bool = False,
) -> None:
    """Print a result, and say which file was `written`.

    Text calls the runs by the user's labels or numbers, unless they are given other `names`. The
    headline says where the model came from, unless the result `says_model` in its own words.
    """
    if as_json:
        show_json(matrix, result.to_dict(matrix.run_numbers))
        return
    summary = result.summary(run_names(matrix) if names is None else names)
    headline = summary.headline
    if not says_model and not isinstance(result, Design):  # A design is the same under any model.
        headline = with_model_source(headline, matrix)
    facts = [*summary.facts, *matrix_facts(matrix, summary.rows)]
    facts += [("written to", written)] if written else []
    click.echo(Summary(headline, facts, summary.tables, [*summary.remarks, *remarks]).text())


def print_source(source: str) -> None:
    """Print source code, which its program will read as UTF-8.

    Where standard output has another encoding, as it has on Windows when redirected, other
    characters than ASCII are spelt out as escapes. Our scripts hold those only in comments.
    """
    if codecs.lookup(getattr(sys.stdout, "encoding", None) or "utf-8").name != "utf-8":
        source = source.encode("ascii", "backslashreplace").decode()
    click.echo(source, nl=False)


def show_script(matrix: ModelMatrix, as_json: bool, script: str, **facts: str | None) -> None:
    """Print a script; or, if it was `written` to a file, where it is and how to `run` it."""
    written, how = facts.get("written"), facts.pop("run")
    if as_json:
        show_json(matrix, facts | {"script": script})
    elif written:
        click.echo(
            Summary(f"written to {written}", [("run it with", how), *matrix.describe()]).text()
        )
    else:
        print_source(script)
