"""`toricdesign verify`."""

from typing import Any

import click

from toricdesign.cli.shared.cluster import worker_options
from toricdesign.cli.shared.options import force_option, timeout_option
from toricdesign.cli.shared.printing import show
from toricdesign.cli.shared.source import design_command
from toricdesign.errors import InputError
from toricdesign.model.matrix import ModelMatrix


@click.command("verify")
@design_command()
@click.option("--circuits", metavar="FILE", help="A .cir, .csv, .json, .npz or other 4ti2 file.")
@click.option("--dual", is_flag=True, default=None, help="They are to be the cocircuits.")
@click.option(
    "--engine",
    type=click.Choice(["native", "m2", "4ti2", "sage"]),
    help="Verify this engine's circuits instead [native].",
)
@click.option(
    "--max-support",
    type=click.IntRange(1),
    metavar="K",
    help="Expect only the circuits of at most K runs.",
)
@timeout_option
@worker_options
@force_option
def command(matrix: ModelMatrix, as_json: bool, circuits: str | None, **options: Any) -> None:
    """Prove a list of circuits right and complete, or name what is wrong.

    Each vector must be in the kernel, have a binomial that vanishes under the monomial map, coprime
    entries and minimal support, and appear once. Sign and order are free. The exit status is 1 if
    a vector is faulty or a circuit is missing.

    A cocircuit must be in the column space instead, and has no binomial. With levels that are not
    rational there is no binomial either, and any multiple of a vector will do.

    \b
    Example:
      toricdesign verify 2^4 --model 2fi
    """
    from toricdesign.symbolic.verification import verify

    if circuits is not None and options["engine"] is not None:
        raise InputError("give --circuits or --engine, not both")
    result = verify(matrix, circuits, **options)
    show(result, matrix, as_json)
    if not result:
        raise click.exceptions.Exit(1)
