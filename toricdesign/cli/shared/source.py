"""From the DESIGN argument, and the options that read it and choose its runs, to a model matrix."""

import os
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import click

from toricdesign.cli.shared.options import Command, json_option
from toricdesign.cli.shared.run_lists import parse_runs, split_names
from toricdesign.design.tables.request import LEVELS
from toricdesign.errors import DesignWarning, InputError
from toricdesign.formats.layout import CASES, DECIMALS, KINDS
from toricdesign.formats.reading import read_design
from toricdesign.model.labelling import labelled_by
from toricdesign.model.matrix import ModelMatrix, model_matrix
from toricdesign.runtime.arguments import as_tuple
from toricdesign.runtime.progress import note


class _FileOption(click.Option):
    """An option for awkward files. Every command takes it, and `design --help` lists it."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        return super().get_help_record(ctx) if ctx.command.name == "design" else None


# Each is passed to `read_design` under its own name.
_FILE_OPTIONS: dict[str, dict[str, Any]] = {
    "--header/--no-header": {"default": None, "help": "The first row names the columns, or not."},
    "--transpose/--no-transpose": {"default": None, "help": "Each row is a factor, or a run."},
    "--skip": {
        "type": click.IntRange(0),
        "default": 0,
        "metavar": "N",
        "help": "Skip the first N lines.",
    },
    "--delimiter": {"metavar": "CHAR", "help": "What separates cells: a character, tab or space."},
    "--decimal": {"type": click.Choice(DECIMALS), "help": "The decimal mark."},
    "--encoding": {"metavar": "NAME", "help": "The text's encoding, such as cp1250."},
    "--case": {"type": click.Choice(CASES), "help": "Whether low and Low are different levels."},
    "--levels": {
        "type": click.Choice(LEVELS),
        "help": "Read 0.333333333333333 as meant, which is 1/3 (the default), or as typed.",
    },
    "--symbol": {"metavar": "NAME", "help": "The unknown in levels such as -a, for robustness."},
    "--sheet": {"metavar": "NAME", "help": "The sheet of a workbook, by name or number."},
    "--array": {"type": click.IntRange(1), "metavar": "N", "help": "The array of an .oa file."},
    "--read-as": {
        "type": click.Choice(KINDS),
        "help": "A table of levels, a model matrix as a table, packed digits, a 4ti2"
        " matrix or lattice, OApackage, or a two-way grid in which each cell is a run.",
    },
}
# Options of some commands, which name a column that groups the runs.
_GROUPING = ("nuisance", "lose_by", "random")
_OPTIONS = (
    click.argument("design"),
    click.option(
        "--model",
        metavar="MODEL",
        help="main (the default), 2fi, 3fi, linear, interaction, quadratic, scheffe1 to scheffe3,"
        " margins such as '[AB][AC]', or a formula such as 'A + B*C'. auto is the richest standard"
        " model that the runs were plainly meant for. A run sheet's default is its plan's model.",
    ),
    click.option(
        "--plan",
        metavar="FILE|none",
        help="Use this plan in place of the one that came with a run sheet, or use none.",
    ),
    click.option(
        "--region",
        metavar="'A=-1:1; B=-1:1'",
        help="The ranges on which factors are scaled, and over which I is averaged.",
    ),
    click.option(
        "--factors",
        metavar="A,B,C",
        help="Use these columns as the factors. `design --help` has more options for files.",
    ),
    click.option(
        "--response",
        "responses",
        metavar="NAME",
        multiple=True,
        help="This column holds measurements, and is no factor.",
    ),
    click.option("--blocks", is_flag=True, help="Put the Blocks column in the model."),
    *(click.option(name, cls=_FileOption, **settings) for name, settings in _FILE_OPTIONS.items()),
)
# The options of any command that name a file to write.
_WRITTEN = ("output", "run_sheet", "plot", "efficiency_plot")

_runs_option = click.option("--runs", metavar="1,2,5-9", help="Keep only these runs.")
_drop_option = click.option("--drop", metavar="3,4", help="Remove these runs.")
_id_option = click.option(
    "--id",
    metavar="COLUMN",
    help="Name runs by this column's labels. Without it, lists such as --runs count rows.",
)
_where_option = click.option(
    "--where",
    metavar="CONDITION",
    multiple=True,
    help="Keep only the runs that meet this, as in 'heat + 2*time <= 230'. May be repeated.",
)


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
                matrix = _load_matrix(options, where)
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
        shared: Command = _id_option(json_option(command))
        shared = _runs_option(shared if own_drop else _drop_option(shared))
        for option in reversed((*_OPTIONS, _where_option)):
            shared = option(shared)
        vars(shared)["__click_params__"] += own
        return shared

    return decorate


def _load_matrix(options: dict[str, Any], where: Sequence[str] = ()) -> ModelMatrix:
    """Take `_OPTIONS` out of a command's options, and build the matrix that they describe."""
    source, model, factors = (options.pop(name) for name in ("design", "model", "factors"))
    keys = [name.split("/")[0].strip("-").replace("-", "_") for name in _FILE_OPTIONS]
    layout = {key: options.pop(key) for key in ("blocks", "plan", *keys)}
    if layout["array"] is not None:
        layout["array"] -= 1
    label_column, region = options.pop("id"), options.pop("region")
    grouping = [name for key in _GROUPING for name in as_tuple(options.get(key))]
    design = read_design(
        source,
        factors=None if factors is None else split_names([factors]),
        responses=split_names(options.pop("responses")),
        model=model,
        labels=[*grouping, *as_tuple(label_column)],
        **layout,
    )
    if isinstance(design, ModelMatrix):
        for option, value in {"--model": model, "--region": region, "--id": label_column}.items():
            if value is not None:
                raise InputError(f"{source} is a matrix already, so {option} does not apply to it")
        return design.where(where)
    try:
        if label_column is not None:
            design = labelled_by(design, label_column)
        return model_matrix(design, model, where=where, region=region)
    except InputError:
        for text in design.notes:  # How the file was read may well be the cause.
            note(text)
        raise


def with_nuisance(
    matrix: ModelMatrix,
    nuisance: tuple[str, ...],
    random: str | None = None,
    variance_ratio: str | None = None,
) -> ModelMatrix:
    """The matrix that is judged, for the output to describe: fixed blocks in, random ones out."""
    from toricdesign.analysis.estimand import as_estimand

    return as_estimand(matrix, nuisance, random, variance_ratio).X
