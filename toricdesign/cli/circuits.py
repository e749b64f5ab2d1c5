"""`toricdesign circuits`."""

import sys
from typing import Any

import click

from toricdesign.cli.shared.cluster import worker_options
from toricdesign.cli.shared.options import (
    checkpoint_option,
    force_option,
    max_support_option,
    output_option,
    timeout_option,
)
from toricdesign.cli.shared.printing import json_head, show, show_json
from toricdesign.cli.shared.source import design_command
from toricdesign.matroid.circuits.circuit_basis import CircuitBasis
from toricdesign.matroid.limits import MOST_ROWS
from toricdesign.model.labelling import run_names
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.progress import note
from toricdesign.runtime.results import Result
from toricdesign.symbolic import engines


@click.command("circuits")
@design_command()
@click.option("--dual", is_flag=True, help="The cocircuits instead: the minimal fatal losses.")
@click.option("--count", is_flag=True, help="Count the circuits without storing them.")
@max_support_option
@click.option("--classes", is_flag=True, help="Sort the circuits into orbits and patterns.")
@click.option("--latex", is_flag=True, help="Print only the circuits, as a LaTeX array.")
@click.option(
    "--engine", type=click.Choice(engines.ENGINES), default="native", help="Who computes them."
)
@timeout_option
@output_option("Stream them to a .cir, .csv, .json or .npz.")
@checkpoint_option
@worker_options
@force_option
def command(
    matrix: ModelMatrix,
    as_json: bool,
    count: bool,
    classes: bool,
    latex: bool,
    engine: str,
    timeout: float | None,
    output: str | None,
    checkpoint: str | None,
    **options: Any,
) -> None:
    """List, count or classify the circuits.

    A circuit is a minimal set of runs whose rows of the model matrix are dependent, with the
    coefficients of that dependence. A cocircuit is a minimal set of runs whose loss lowers the
    rank, with the values there of a function in the model that vanishes on all the other runs.

    \b
    Examples:
      toricdesign circuits 2^4 --count --classes
      toricdesign circuits bb3 --model quadratic --dual --max-support 2
    """
    if count and output:
        raise click.UsageError("--count stores no circuits, so it cannot go with -o")
    if latex and (count or classes or output):
        raise click.UsageError(
            "--latex prints every circuit, so leave out --count, --classes and -o"
        )
    lists_them = bool(output) or engine != "native" or not (count or (classes and not as_json))
    if checkpoint and lists_them:
        raise click.UsageError("--checkpoint needs --count, and the native engine")
    if options["dual"] and matrix.runs <= MOST_ROWS and matrix.rank < matrix.parameters:
        note(
            f"these runs cannot estimate the model even with no loss: their rank is {matrix.rank},"
            f" not {matrix.parameters}. The cocircuits are the losses that lower it further"
        )
    result: Result | None = None
    basis: CircuitBasis | None = None
    if output:
        result = engines.write_circuits(matrix, output, engine=engine, timeout=timeout, **options)
    elif lists_them:
        basis = engines.circuits(matrix, engine=engine, timeout=timeout, **options)
        result = basis.counts if count or as_json else basis
    if classes:
        from toricdesign.analysis.circuit_classes import circuit_classes

        result = circuit_classes(matrix, checkpoint=checkpoint, **options)
    elif result is None:
        result = engines.count_circuits(matrix, checkpoint=checkpoint, **options)
    if latex and basis is not None:
        printed = basis.to_latex(run_names(matrix))
        if as_json:
            show_json(matrix, basis.to_dict() | {"latex": printed})
        else:
            click.echo(printed)
    elif as_json and basis is not None and not count:
        from toricdesign.formats.circuit_text import write_json

        head = json_head(matrix, result.to_dict(matrix.run_numbers))
        write_json(sys.stdout.buffer, head, basis.blocks, options["jobs"])
    else:
        show(result, matrix, as_json, output)
