"""`toricdesign design`."""

import click

from toricdesign.catalogue.derived import fold_over
from toricdesign.cli.shared.options import runs_output_option
from toricdesign.cli.shared.printing import show
from toricdesign.cli.shared.source import design_command
from toricdesign.errors import InputError
from toricdesign.formats.writing import write_design
from toricdesign.model.matrix import ModelMatrix, model_matrix
from toricdesign.runtime.files import TABLE_SUFFIXES, check_destination


@click.command("design")
@design_command()
@click.option("--fold", is_flag=True, help="Add the mirror image of every run.")
@runs_output_option
def command(matrix: ModelMatrix, as_json: bool, fold: bool, output: str | None) -> None:
    """Show a design as it was read or constructed.

    DESIGN is a table (CSV, TSV, text, xlsx, xls or ods), an array from Sloane's library or
    OApackage, - for standard input, or a name. Every command takes these, and the options below
    that say how to read a file.

    \b
    Names:
      2^5, 2x3x4, 2x3^3         full factorials
      2^7-3, 2^5-2:D=AB,E=AC    regular fractions
      'heat=160,180; time=20:30:3'
                                factors by name, with levels or even steps
      pb12, pb12:fold           Plackett-Burman, and its fold-over
      bb3, bb4:center=1         Box-Behnken, by the number of factors
      ccd3, ccd3:alpha=1.5      central composite; ccf3 is face-centred
      ccd2:alpha=rotatable      the same, with the exact axial distance
      dsd6                      definitive screening
      mixture3:steps=6          a simplex lattice
      L9, L18, oa16:4^5         orthogonal arrays
      blocks:123,145,246,356    a block design

    \b
    Example:
      toricdesign design pb12 -o runs.xlsx
    """
    if matrix.design is None:
        raise InputError("this is a matrix, with no factors to show. Use `toricdesign matrix`")
    if fold:
        stated = None if matrix.model_source == "assumed" else matrix.model
        matrix = model_matrix(fold_over(matrix.design), stated, region=matrix.region)
    if output is not None:
        write_design(matrix, check_destination(output, TABLE_SUFFIXES), responses=True)
    design = matrix.design
    assert design is not None
    show(design.with_notes(()), matrix, as_json, output)
