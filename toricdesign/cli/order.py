"""`toricdesign order`."""

from typing import Any

import click

from toricdesign.cli.shared.cluster import worker_options
from toricdesign.cli.shared.options import force_option, runs_output_option, seed_option
from toricdesign.cli.shared.printing import show
from toricdesign.cli.shared.source import design_command
from toricdesign.formats.writing import DESIGN_SUFFIXES, write_design
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.files import check_destination
from toricdesign.runtime.progress import note


@click.command("order")
@design_command()
@runs_output_option
@seed_option
@worker_options
@force_option
def command(matrix: ModelMatrix, as_json: bool, output: str | None, **options: Any) -> None:
    """Order the runs so that the model is estimable as early, and as robustly, as it can be.

    The order replaces randomisation, so use it only if the experiment may be stopped early.

    \b
    Example:
      toricdesign order 2^4 -o ordered.csv
    """
    from toricdesign.selection.run_order import order
    from toricdesign.wording.search import ORDER_WARNING

    if output is not None:
        check_destination(output, DESIGN_SUFFIXES)
    result = order(matrix, **options)
    if output is not None:
        write_design(result.matrix, output, responses=True)
    if as_json:
        note(ORDER_WARNING)
    remarks = [] if output is None else [f"Each row of {output} is a step, in this order."]
    show(result, matrix, as_json, output, remarks=remarks)
