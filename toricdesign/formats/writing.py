"""Writing designs and model matrices."""

from typing import Any

from toricdesign.design.design import Design
from toricdesign.design.model import ModelMatrix
from toricdesign.errors import InputError
from toricdesign.formats.delimited import format_rows
from toricdesign.formats.excel import format_workbook
from toricdesign.formats.fourtitwo import format_matrix
from toricdesign.runtime.files import PathLike, atomic_write, check_destination

DESIGN_SUFFIXES = (".csv", ".tsv", ".xlsx", ".mat")


def write_design(design: Design | ModelMatrix, path: PathLike) -> None:
    """Write the runs of a design, or of a model matrix, as .csv, .tsv or .xlsx.

    A .mat file takes the model matrix itself, so pass a ModelMatrix where you have one.
    """
    suffix = check_destination(path, DESIGN_SUFFIXES).suffix.lower()
    runs = design.design if isinstance(design, ModelMatrix) else design
    rows: list[Any]
    if suffix == ".mat":
        if not isinstance(design, ModelMatrix):
            raise InputError(f"cannot write {path}: a .mat file holds a model matrix")
        data = format_matrix(design.array.T).encode()
    else:
        if runs is not None:
            rows = [runs.names, *runs]
        elif isinstance(design, ModelMatrix):
            rows = [design.columns, *design.array.tolist()]
        delimiter = "\t" if suffix == ".tsv" else ","
        data = format_workbook(rows) if suffix == ".xlsx" else format_rows(rows, delimiter)
    with atomic_write(path) as stream:
        stream.write(data)
