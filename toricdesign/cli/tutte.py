"""`toricdesign tutte`."""

from typing import Any

import click

from toricdesign.cli.shared.cluster import worker_options
from toricdesign.cli.shared.options import checkpoint_option, force_option
from toricdesign.cli.shared.printing import show, show_json
from toricdesign.cli.shared.source import design_command
from toricdesign.model.matrix import ModelMatrix


@click.command("tutte")
@design_command()
@click.option("--latex", is_flag=True, help="Print only the polynomial, in LaTeX.")
@worker_options
@checkpoint_option
@force_option
def command(matrix: ModelMatrix, as_json: bool, latex: bool, **work: Any) -> None:
    """Give the Tutte polynomial T(x, y) of the matroid whose elements are the runs.

    T(1, 1) counts the saturated subsets, and T(1, 2) all the subsets that estimate the model.

    \b
    Example:
      toricdesign tutte 2^3
    """
    from toricdesign.analysis.tutte import tutte

    result = tutte(matrix, **work)
    if not latex:
        show(result, matrix, as_json)
    elif as_json:
        show_json(matrix, result.to_dict() | {"latex": result.latex})
    else:
        click.echo(result.latex)
