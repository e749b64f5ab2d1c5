"""`toricdesign matrix`."""

import click

from toricdesign.cli.shared.options import output_option
from toricdesign.cli.shared.printing import show, show_json
from toricdesign.cli.shared.source import design_command
from toricdesign.model.dependencies import dependencies
from toricdesign.model.matrix import ModelMatrix
from toricdesign.wording.dependencies import explanation


@click.command("matrix")
@design_command()
@output_option(
    "Write it as .mat (4ti2's format, one column a run), or as .csv, .tsv or .xlsx (one row"
    " a run).",
)
def command(matrix: ModelMatrix, as_json: bool, output: str | None) -> None:
    """Show the exact model matrix, with one row a run, and its rank.

    A categorical factor has a 0/1 column for each level but its last. A numeric column is
    multiplied by the least number that makes it whole. Where the rank is short, the terms that
    depend on each other are named, with the cause and a remedy.

    \b
    Example:
      toricdesign matrix 2x3x4 --model 'A + B*C' -o design.mat
    """
    if output is not None:
        from toricdesign.formats.writing import write_matrix

        write_matrix(matrix, output)
    found = dependencies(matrix)
    if as_json:
        short = found.to_dict() if matrix.rank < matrix.parameters else {}
        show_json(matrix, matrix.to_dict() | short)
    else:
        show(matrix, matrix, as_json, output, remarks=explanation(found))
