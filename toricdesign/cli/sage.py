"""`toricdesign sage`."""

import shlex

import click

from toricdesign.cli.shared.options import output_option
from toricdesign.cli.shared.printing import show_script
from toricdesign.cli.shared.source import design_command
from toricdesign.model.matrix import ModelMatrix


@click.command("sage")
@design_command()
@output_option("Write to this .py or .sage file.")
def command(matrix: ModelMatrix, as_json: bool, output: str | None) -> None:
    """Write a SageMath script for the circuits, their ideal and the robustness.

    The script stands alone, and writing it needs no Sage. Without -o it is printed.

    \b
    Example:
      toricdesign sage 2^4 -o design.py
    """
    from toricdesign.bridges.sage.script import sage_script, write_sage

    if output is not None:
        write_sage(matrix, output)
    how = f"sage {shlex.quote(output or '')} (or python, if it has passagemath-modules)"
    show_script(matrix, as_json, sage_script(matrix), written=output, run=how)
