"""`toricdesign lost`."""

from typing import Any

import click

from toricdesign.cli.shared.options import (
    alpha_option,
    effect_option,
    force_option,
    nuisance_option,
    output_option,
    random_option,
    seed_option,
    variance_ratio_option,
)
from toricdesign.cli.shared.printing import show
from toricdesign.cli.shared.run_lists import parse_runs
from toricdesign.cli.shared.source import design_command
from toricdesign.errors import InputError
from toricdesign.model.matrix import ModelMatrix


class _Count(click.IntRange):
    """A number of new runs, or the word auto."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value if value == "auto" else super().convert(value, param, ctx)


@click.command("lost")
@design_command(own_drop=True, own_where=True)
@click.option("--drop", metavar="3,7", help="The runs that were lost.")
@nuisance_option
@random_option
@variance_ratio_option
@effect_option
@alpha_option
@click.option(
    "--candidates",
    metavar="DESIGN",
    help="Offer new runs from this design in place of the lost ones [the plan's candidates]."
    " --where then cuts it.",
)
@click.option(
    "--add",
    type=_Count(1),
    metavar="M",
    help="Add the M best candidates by the plan's criterion, or else by D. With auto, or with"
    " --candidates alone, add as many as would have to be redone.",
)
@output_option("Write a run sheet with the runs to redo or add, as .csv, .tsv or .xlsx.")
@seed_option
@force_option
def command(
    matrix: ModelMatrix,
    as_json: bool,
    drop: str | None,
    where: tuple[str, ...],
    output: str | None,
    **options: Any,
) -> None:
    """Say whether the model is still estimable, how precise it is, and the fewest runs to redo.

    Name the lost runs with --drop, or leave their cells without a number in a --response column.
    A run sheet brings its plan, and needs no option. With blocks or whole plots, the runs to redo
    or add form new ones.

    \b
    Examples:
      toricdesign lost 2x3x4 --model 2fi --drop 1,13
      toricdesign lost bb3 --model quadratic --drop 1,4 --candidates 3^3 --add 2
      toricdesign lost bb3 --model quadratic --drop 1,4 -o redo.csv
    """
    from toricdesign.repair.lost import lost

    if options["candidates"] is None and options["add"] is None:
        matrix, where = matrix.where(where), ()
    if drop is None:
        _check_that_the_table_can_mark_runs(matrix)
    numbers = matrix.run_numbers
    named = set() if drop is None else {numbers[i] for i in parse_runs(drop, matrix, "--drop")}
    listed = matrix.array  # This refuses a design that is too large to go through.
    rows = [i for i in range(len(listed)) if numbers[i] in named]
    result = lost(matrix, rows, where=where, run_sheet=output, **options)
    show(result, result.X, as_json, says_model=True)


def _check_that_the_table_can_mark_runs(matrix: ModelMatrix) -> None:
    design = matrix.design
    responses = {} if design is None else design.responses
    is_measured = any(cell is not None for cells in responses.values() for cell in cells)
    if not is_measured and not (design is not None and design.excluded):
        cause = "the response has no value yet" if responses else "no run is named as lost"
        raise InputError(
            f"{cause}. Give --drop 3,7, or --response NAME for a column whose empty cells are"
            " the lost runs. Before the experiment, try robustness --profile"
        )
