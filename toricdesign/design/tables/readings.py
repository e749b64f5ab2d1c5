"""The designs that a table would give, were its doubtful columns read in the other way."""

from contextlib import suppress
from dataclasses import replace

from toricdesign.design.design import Design
from toricdesign.design.notes import OtherReading
from toricdesign.design.tables.by_name import is_block
from toricdesign.design.tables.column import Column
from toricdesign.design.tables.request import ColumnRequest
from toricdesign.design.tables.table import encode_table
from toricdesign.errors import InputError


def other_readings(design: Design) -> list[tuple[OtherReading, Design]]:
    """Each other plausible reading of the design's table, and the design that it gives."""
    found = []
    for note in design.notes:
        if isinstance(note, OtherReading):
            with suppress(InputError):  # Then it is no reading of these runs.
                found.append((note, _read_as(design, note)))
    return found


def _read_as(design: Design, reading: OtherReading) -> Design:
    cells = {name: design.column(name) for name in (*design.names, *design.bookkeeping)}
    cells |= {name: tuple(design.records.written(name)) for name in design.responses}
    categorical = {factor.name for factor in design.factors if factor.categorical}
    columns = [Column(name, own, categorical=name in categorical) for name, own in cells.items()]
    has_blocks = any(f.block and is_block(Column(f.name, ())) for f in design.factors)
    request = ColumnRequest(reading.factors, reading.responses, has_blocks)
    factors, codes, _, records = encode_table(columns, request, "row {}".format)
    records = replace(design.records, responses=records.responses, marks=records.marks)
    return Design.from_codes(factors, codes, records=records)
