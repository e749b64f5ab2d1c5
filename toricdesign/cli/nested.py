"""`toricdesign nested`."""

from typing import Any

import click

from toricdesign.cli.shared.cluster import worker_options
from toricdesign.cli.shared.options import force_option, max_support_option
from toricdesign.cli.shared.printing import show
from toricdesign.cli.shared.source import design_command
from toricdesign.model.matrix import ModelMatrix


@click.command("nested")
@design_command()
@click.option(
    "--submodel",
    required=True,
    metavar="MODEL",
    help="The smaller model: a name or a formula. For a matrix, its columns to keep, as c1,c2.",
)
@max_support_option
@worker_options
@force_option
def command(matrix: ModelMatrix, as_json: bool, submodel: str, **options: Any) -> None:
    """Say which circuits of a model a submodel keeps, which it refines, and which are new.

    A refined circuit comes with a witness: a circuit of the submodel inside its support. --json
    lists every circuit.

    \b
    Example:
      toricdesign nested 2^4 --model 2fi --submodel main
    """
    from toricdesign.analysis.columns.nested import nested

    show(nested(matrix, submodel, **options), matrix, as_json)
