"""What every command on a design does: take DESIGN and choose its runs, then print a result."""

import json
import os
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any

import click

from toricdesign.cli.shared.options import Command, json_option
from toricdesign.cli.shared.source import load_matrix, source_options
from toricdesign.design.design import MOST_RUNS
from toricdesign.errors import DesignWarning, InputError
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.progress import note
from toricdesign.runtime.results import Result

# The options of any command that name a file to write.
_WRITTEN = ("output", "run_sheet", "plot", "efficiency_plot")

_runs_option = click.option("--runs", metavar="1,2,5-9", help="Keep only these runs.")
_drop_option = click.option("--drop", metavar="3,4", help="Remove these runs.")
_where_option = click.option(
    "--where",
    metavar="CONDITION",
    multiple=True,
    help="Keep only the runs that meet this, as in 'heat + 2*time <= 230'. May be repeated.",
)


def parse_runs(text: str, matrix: ModelMatrix, option: str) -> list[int]:
    """The rows of `matrix` that a list of run numbers such as `1,2,5-9` names."""
    numbers: list[int] = []
    for item in re.split(r"[,\s]+", re.sub(r"\s*[-–]\s*", "-", text).strip(" ,")):
        match = re.fullmatch(r"([0-9]{1,30})(?:-([0-9]{1,30}))?", item)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f"{option} takes run numbers such as 1,2,5-9, not {item!r}")
        first, last = int(match[1]), int(match[2] or match[1])
        numbers += range(first, min(last, first + MOST_RUNS) + 1)
        if len(numbers) > MOST_RUNS:
            raise InputError(f"{option} names more than {MOST_RUNS:,} runs")
    known = matrix.run_numbers
    if isinstance(known, range):
        rows = {number: number - 1 for number in numbers if number in known}
        cause = f"the runs are numbered 1 to {matrix.runs}"
    else:
        rows = {number: row for row, number in reversed(list(enumerate(known)))}
        cause = "it is not among those that --where, --runs and --drop leave"
    for number in numbers:
        if number not in rows:
            raise InputError(f"{option}: there is no run {number}; {cause}")
    return [rows[number] for number in numbers]


def _spare_the_input(source: str, output: str | None) -> None:
    if output and all(map(os.path.isfile, (source, output))) and os.path.samefile(source, output):
        raise InputError(f"-o {output} would replace the design itself. Choose another name")


def _spare_run_sheets(matrix: ModelMatrix, options: dict[str, Any]) -> None:
    """Refuse now, and not after long work, a run sheet that the command could not replace."""
    for path in map(options.get, _WRITTEN):
        if path and os.path.isfile(path):
            from toricdesign.formats.overwriting import check_not_filled_sheet

            check_not_filled_sheet(path, matrix.design.names if matrix.design else ())


def design_command(
    *, own_drop: bool = False, own_where: bool = False
) -> Callable[[Command], Command]:
    """Give a command DESIGN and the common options. It receives `matrix` and `as_json`.

    With `own_drop`, the command declares `--drop` itself, and no run is removed here. With
    `own_where`, it receives the constraints as `where`, and applies them itself.
    """

    def decorate(function: Command) -> Command:
        @wraps(function)
        def command(runs: str | None, **options: Any) -> Any:
            _spare_the_input(options["design"], options.get("output"))
            where = () if own_where else options.pop("where")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DesignWarning)  # Each is among the notes too.
                matrix = load_matrix(options, where)
            _spare_run_sheets(matrix, options)
            if runs is not None:
                matrix = matrix.take(parse_runs(runs, matrix, "--runs"))
            drop = None if own_drop else options.pop("drop")
            if drop is not None:
                numbers = matrix.run_numbers
                gone = {numbers[row] for row in parse_runs(drop, matrix, "--drop")}
                # Listing the runs refuses a design that is too large to hold.
                listed = matrix.array if matrix.design is None else matrix.design.codes()
                matrix = matrix.take(i for i in range(len(listed)) if numbers[i] not in gone)
            for text in (*matrix.notes, *matrix.warnings):
                note(text)
            return function(matrix, **options)

        # Click lists options in the reverse of the order that they are added in.
        own = vars(command).pop("__click_params__", [])
        shared: Command = json_option(command)
        shared = _runs_option(shared if own_drop else _drop_option(shared))
        shared = source_options(_where_option(shared))
        vars(shared)["__click_params__"] += own
        return shared

    return decorate


def json_head(matrix: ModelMatrix, data: dict[str, Any]) -> dict[str, Any]:
    """The object that `--json` prints. How the factors were taken goes to standard error."""
    for label, text in matrix.describe()[1:]:
        note(f"{label}: {text}")
    warned = list(dict.fromkeys([*matrix.warnings, *data.get("warnings", ())]))
    head = {"runs": matrix.runs, "parameters": matrix.parameters} | data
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
) -> None:
    """Print a result with the user's run numbers, and say which file was `written`."""
    if as_json:
        show_json(matrix, result.to_dict(matrix.run_numbers))
        return
    summary = result.summary(matrix.run_numbers)
    facts = [*summary.facts, *matrix.describe(), *([("written to", written)] if written else [])]
    click.echo(replace(summary, facts=facts, remarks=[*summary.remarks, *remarks]).text())
