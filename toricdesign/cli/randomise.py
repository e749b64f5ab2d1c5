"""`toricdesign randomise`."""

from typing import Any

import click

from toricdesign.cli.shared.options import force_option, output_option, seed_option
from toricdesign.cli.shared.printing import show
from toricdesign.cli.shared.source import design_command
from toricdesign.errors import InputError, ToricDesignError
from toricdesign.model.matrix import ModelMatrix


@click.command("randomise")
@design_command()
@click.option("--count", is_flag=True, help="Only count the minimal blocks and the systems.")
@click.option(
    "--block-size",
    type=click.IntRange(1),
    metavar="S",
    help="Give every block S runs, merging minimal blocks if need be.",
)
@seed_option
@output_option("Write a run sheet, shuffled within blocks, as .csv, .tsv or .xlsx.")
@force_option
def command(matrix: ModelMatrix, as_json: bool, output: str | None, **options: Any) -> None:
    """Count the ways to part the runs into blocks that bias no estimate, and draw one.

    A block is valid if each column of the model has its overall mean on it. A system is a
    partition of the runs into minimal valid blocks. Where those are too many to count, a search
    still looks for blocks of the size asked for. The command can also be spelt randomize.

    \b
    Example:
      toricdesign randomise 2^4 --model 2fi --block-size 8 --seed 7 -o sheet.csv
    """
    from toricdesign.analysis.randomisation.randomise import randomise
    from toricdesign.formats.run_sheet import check_run_sheet, write_run_sheet

    if output is not None:
        if options["count"]:
            raise InputError("--count draws no blocks, so there is no run sheet for -o to write")
        check_run_sheet(output)
    result = randomise(matrix, **options)
    if output is not None and result.blocks is None:
        show(result, matrix, as_json)
        raise ToricDesignError(f"there are no blocks, so {output} was not written")
    if output is None:
        show(result, matrix, as_json)
        return
    order = write_run_sheet(matrix, output, seed=result.seed, blocks=result.labels)
    in_sheet = {row: number for number, row in enumerate(order, 1)}
    names = [in_sheet[row] for row in range(matrix.runs)]
    remark = f"Runs are numbered as they are in {output}."
    show(result, matrix, as_json, output, names=names, remarks=[remark])
