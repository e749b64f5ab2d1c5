"""`toricdesign aliases`."""

from typing import Any

import click

from toricdesign.cli.shared.options import force_option
from toricdesign.cli.shared.printing import show_json
from toricdesign.cli.shared.source import design_command
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.progress import note


@click.command("aliases")
@design_command()
@click.option("--fan", is_flag=True, help="List every saturated hierarchical model it identifies.")
@click.option(
    "--coding",
    type=click.Choice(["centred", "centered", "given", "index"]),
    default="centred",
    metavar="CODING",
    help="The levels as numbers: centred (±1; -1, 0, 1), as given, or by index from 0 [centred].",
)
@click.option(
    "--term-order",
    type=click.Choice(["grevlex", "grlex", "lex"]),
    default="grevlex",
    help="The term order of the alias table [grevlex].",
)
@click.option(
    "--max-degree",
    type=click.IntRange(1),
    metavar="K",
    help="Put effects up to degree K in the alias table [as far as about 1,000 effects].",
)
@force_option
def command(matrix: ModelMatrix, as_json: bool, **options: Any) -> None:
    """Give the word-length pattern, the indicator function and the alias table of a design.

    They depend on the points alone, and not on a model. With --fan, each model is marked algebraic
    if it is the set of standard monomials for some term order. For the sets of effects that are
    aliased within one model, use supersaturated.

    \b
    Example:
      toricdesign aliases 2^5-2 --fan
    """
    from toricdesign.analysis.aliasing.aliases import aliases

    result = aliases(matrix, **options)
    if matrix.model_source == "given" and matrix.model != "main":
        note("--model has no part in aliases. supersaturated finds the aliased sets of one model")
    if as_json:
        show_json(matrix, result.to_dict())
    else:
        click.echo(result.summary().text())
