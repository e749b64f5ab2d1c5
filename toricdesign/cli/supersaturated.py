"""`toricdesign supersaturated`."""

from typing import Any

import click

from toricdesign.cli.shared.cluster import worker_options
from toricdesign.cli.shared.options import force_option, seed_option
from toricdesign.cli.shared.printing import show
from toricdesign.cli.shared.source import design_command
from toricdesign.model.matrix import ModelMatrix


@click.command("supersaturated")
@design_command()
@click.option(
    "--delete",
    type=click.IntRange(1),
    default=1,
    metavar="K",
    help="Delete K columns at a time, and from a saturated design K runs [1].",
)
@click.option(
    "--delete-factor",
    "delete_factors",
    multiple=True,
    metavar="NAME",
    help="Delete every term that holds this factor. Repeat it to try several in turn.",
)
@click.option(
    "--max-support",
    type=click.IntRange(1),
    metavar="K",
    help="List only circuits of at most K runs, or aliased sets of at most K effects.",
)
@seed_option
@worker_options
@force_option
def command(matrix: ModelMatrix, as_json: bool, **options: Any) -> None:
    """Say what a design can estimate once columns leave its model.

    A saturated design gets the circuit of each deleted column, the (column, run) pairs that are
    singular, and the best sub-fractions. One with more runs gets the circuits that each deletion
    adds. One that cannot estimate the model gets its minimal sets of aliased effects, and the
    share of k-effect submodels that it can estimate. Two-level factors are coded ±1.

    \b
    Example:
      toricdesign supersaturated pb12 --delete 2
    """
    from toricdesign.analysis.columns.supersaturated import supersaturated

    show(supersaturated(matrix, **options), matrix, as_json)
