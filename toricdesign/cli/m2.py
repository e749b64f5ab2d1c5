"""`toricdesign m2`."""

import shlex

import click

from toricdesign.bridges.m2.tasks import SPELLINGS
from toricdesign.cli.shared.options import force_option, output_option, timeout_option
from toricdesign.cli.shared.printing import show, show_script
from toricdesign.cli.shared.source import design_command
from toricdesign.model.matrix import ModelMatrix


@click.command("m2")
@design_command()
@click.option(
    "--task",
    type=click.Choice(list(SPELLINGS)),
    metavar="TASK",
    default="circuits",
    help="circuits (the default), cocircuits, tutte, randomise, ideal, verify, robustness or"
    " supersaturated.",
)
@output_option("Write a .m2 script or a .ipynb notebook.")
@click.option("--run", is_flag=True, help="Run the script, and check and show its results.")
@timeout_option
@force_option
def command(
    matrix: ModelMatrix,
    as_json: bool,
    task: str,
    output: str | None,
    run: bool,
    timeout: float | None,
    force: bool,
) -> None:
    """Write a Macaulay2 script or notebook that stands alone.

    Without -o or --run, the script is printed. Only --run needs Macaulay2.

    \b
    Example:
      toricdesign m2 2^4 --task verify -o design.m2
    """
    from toricdesign.bridges.m2.script import m2_script, write_m2

    if output is not None:
        write_m2(matrix, output, task=task)
    if run:
        from toricdesign.bridges.m2.run import run_m2

        show(run_m2(matrix, task=task, timeout=timeout, force=force), matrix, as_json, output)
        return
    start = "jupyter lab" if str(output).lower().endswith(".ipynb") else "M2 --script"
    how = f"{start} {shlex.quote(output or '')}"
    show_script(matrix, as_json, m2_script(matrix, task=task), task=task, written=output, run=how)
