"""`toricdesign report`."""

from pathlib import Path
from typing import Any

import click

from toricdesign.cli.shared.cluster import worker_options
from toricdesign.cli.shared.command_line import command_line
from toricdesign.cli.shared.options import (
    alpha_option,
    effect_option,
    force_option,
    lose_by_option,
    lose_option,
    nuisance_option,
    output_option,
    random_option,
    seed_option,
    variance_ratio_option,
)
from toricdesign.cli.shared.printing import show
from toricdesign.cli.shared.source import design_command
from toricdesign.model.matrix import ModelMatrix

# These change nothing on the page, and a cluster's address is not for handing on.
_NOT_REPEATED = ("as_json", "jobs", "scheduler")


@click.command("report")
@design_command()
@output_option("The page to write.", required=True, metavar="FILE.html")
@click.option("--title", metavar="TEXT", help="The page's heading.")
@lose_option
@lose_by_option
@nuisance_option
@random_option
@variance_ratio_option
@effect_option
@alpha_option
@seed_option
@worker_options
@force_option
def command(
    matrix: ModelMatrix,
    as_json: bool,
    output: str,
    title: str | None,
    lose: int | None,
    **options: Any,
) -> None:
    """Write one self-contained HTML page about a design, for a colleague.

    It has the verdict in plain words, any runs that were lost, the precision and power after loss,
    the loss profile, the critical runs, a comparison with random fractions, the circuit classes,
    and how to reproduce it. What is too large to count is estimated or left out, and the page says
    which.

    \b
    Example:
      toricdesign report 2x3x4 --model 2fi -o report.html
    """
    from toricdesign.report.page import write_report

    context = click.get_current_context()
    source = context.params["design"]
    title = title or f"Robustness of {'a design' if source == '-' else Path(source).name}"
    options |= {} if lose is None else {"lose": lose}
    again = command_line(context, without=_NOT_REPEATED)
    found = write_report(matrix, output, title=title, command=again, **options)
    show(found, found.X, as_json, output, says_model=True)
