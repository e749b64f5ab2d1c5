"""Reading a design from a file, from standard input or from a name."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from toricdesign.catalogue.named import is_design_name, named_design
from toricdesign.design.design import Design
from toricdesign.design.notes import Caution, warn
from toricdesign.design.radicals import exact_real
from toricdesign.design.rounding import rounding_notes
from toricdesign.design.tables.by_name import is_block
from toricdesign.design.tables.column import Column
from toricdesign.design.tables.request import ColumnRequest
from toricdesign.errors import InputError
from toricdesign.formats.decoding import MOST_FILE_BYTES, read_bytes, source_name
from toricdesign.formats.layout import Layout
from toricdesign.model.matrix import ModelMatrix
from toricdesign.model.planned import with_own_places
from toricdesign.model.symbolic_level import with_symbol
from toricdesign.runtime.arguments import as_tuple
from toricdesign.runtime.files import PathLike, as_path

if TYPE_CHECKING:
    from toricdesign.formats.plan_finding import FoundPlan

NO_PLAN = "none"

_CARET = "In cmd.exe, put a name that has a ^ in double quotes, or the ^ is dropped"


def read_design(
    source: PathLike,
    *,
    factors: Sequence[str] | None = None,
    responses: Sequence[str] | None = None,
    blocks: bool = False,
    model: str | None = None,
    levels: str | None = None,
    labels: Sequence[str] = (),
    plan: PathLike | None = None,
    symbol: str | None = None,
    read_as: str | None = None,
    header: bool | None = None,
    transpose: bool | None = None,
    skip: int = 0,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    case: str | None = None,
    sheet: str | None = None,
    array: int | None = None,
) -> Design | ModelMatrix:
    """The design in a file, on standard input (`-`), or with a name such as `2x3^3` or `pb12`.

    A 4ti2 `.mat` file gives a raw ModelMatrix. The result's `notes` say which columns were used,
    which were left out, and why; a guess is also a DesignWarning. Where a file is ambiguous, the
    error names the option that settles it, and each option has a keyword here. `model` is the
    formula that will be used, if any: the columns that it names are kept. `labels` names
    columns that only group the runs, such as the day. `symbol` names an unknown that levels
    such as `-a` are written in. `array` counts from 0.

    A table's plan is found by the file's name, or else as the one in its folder that has these
    runs, and becomes the design's `plan`. `plan` names another file, or is "none".

    >>> read_design("2x3").names
    ('A', 'B')
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"expected a path or a design's name, not a {type(source).__name__}. For a table in"
            " memory, use Design"
        )
    request = ColumnRequest(factors, responses, blocks, model, levels, as_tuple(labels))
    layout = Layout(
        read_as, header, transpose, skip, delimiter, decimal, encoding, case, sheet, array
    )
    if isinstance(source, str) and source != "-" and not os.path.isfile(source):
        if is_design_name(source):
            named = _by_name(source, request, layout)
            found = None if plan in (None, NO_PLAN) else _plan_first_tried(source, plan)
            return _with_any_symbol(_with_plan(named, found, request), symbol)
        if not os.path.exists(source) and not set(source) & set("./\\"):
            lost_caret = f". {_CARET}" if re.fullmatch(r"\d\d+-\d+(:.*)?", source) else ""
            raise InputError(
                f"{source[:200]!r} is not a file, a full factorial such as 2^5 or 2x3x4, or a named"
                f" design such as pb12. `toricdesign design --help` lists the names{lost_caret}"
            )
    design = _from_file(source, request, layout, plan)
    try:
        design = _with_any_symbol(design, symbol)
    except InputError as error:
        raise type(error)(f"{source_name(source)}: {error}") from None
    warn(design.notes)
    return design


def _from_file(
    source: PathLike, request: ColumnRequest, layout: Layout, plan: PathLike | None
) -> Design | ModelMatrix:
    """The table in a file, with its plan. A plan says which columns are the factors."""
    from toricdesign.formats.parsing import (  # A name needs none of the readers.
        parse_design,
        request_under,
    )
    from toricdesign.formats.plan_finding import PLAN_SUFFIX, near_misses, notes_on, plan_for

    def parsed(found: "FoundPlan | None") -> Design | ModelMatrix:
        try:
            return parse_design(
                data, source, request_under(found and found.saved.plan, request), layout
            )
        except InputError as error:
            raise type(error)(f"{source_name(source)}: {error}") from None

    data = read_bytes(source, MOST_FILE_BYTES)
    if os.fspath(source).endswith(PLAN_SUFFIX):
        raise InputError(f"{source} is a plan. Name the table that it belongs to")
    found = first = None if plan == NO_PLAN else _plan_first_tried(source, plan)
    design = parsed(first)
    if isinstance(design, Design) and plan is None and os.path.isfile(source):
        found = plan_for(design, source, first)
        if found is None:
            return design.with_notes([*design.notes, *near_misses(design, source)])
        design = design if found is first else parsed(found)
    if isinstance(design, ModelMatrix):
        if plan not in (None, NO_PLAN):
            raise InputError(f"{source_name(source)} is a matrix, so a plan does not apply to it")
        return design
    if found is not None:
        design = design.with_notes([*design.notes, *notes_on(design, found, is_own=found is first)])
    return _with_plan(design, found, request)


def _plan_first_tried(source: PathLike, plan: PathLike | None) -> "FoundPlan | None":
    from toricdesign.formats.plan_finding import named_plan, own_plan

    return own_plan(source) if plan is None else named_plan(as_path(plan))


def _with_plan(design: Design, found: "FoundPlan | None", request: ColumnRequest) -> Design:
    """The design with its plan, less any factors that the user has left out."""
    if found is None:
        return design
    plan = found.saved.plan
    if request.factors is not None:
        plan = plan.select([*design.names, *plan.blocks])
    elif request.responses:
        plan = plan.select([name for name in plan.names if name not in design.responses])
    own = with_own_places(plan, design)
    if plan.block_column and not own.block_column:
        cause = f"the plan has its blocks in a column {plan.block_column}, which the table lacks"
        design = design.with_notes([*design.notes, Caution(f"{cause}. So no blocks are used")])
    return design.with_plan(own)


def _with_any_symbol(design: Design | ModelMatrix, symbol: str | None) -> Design | ModelMatrix:
    return design if symbol is None else with_symbol(design, symbol)


def _by_name(name: str, request: ColumnRequest, layout: Layout) -> Design:
    layout.allow(f"{name}, which is not a file")
    design = named_design(name)
    blocks = [x for x in design.names if request.blocks and is_block(Column(x, ()))]
    if request.responses or (request.blocks and not blocks):
        raise InputError(f"{name} has no response or block column")
    if request.typed and any(factor.computed for factor in design.factors):
        design = _as_typed(design)
    if remarks := _caret_notes(name):
        design = design.with_notes([*remarks, *design.notes])
    design = design.with_blocks(blocks) if blocks else design
    if request.factors is None:
        return design
    return design.select([*(x for x in blocks if x not in request.factors), *request.factors])


def _as_typed(design: Design) -> Design:
    """A design from a name, with the long decimals in it read digit for digit."""
    factors = list(design.factors)
    for j, factor in enumerate(factors):
        if factor.computed and factor.values:
            values = tuple(exact_real(level) or Fraction(0) for level in factor.numerals)
            factors[j] = replace(factor, values=values, computed=None)
    outdated = rounding_notes(design.factors)
    notes = [note for note in design.notes if note not in outdated] + rounding_notes(factors)
    codes = None if design.is_full_factorial else design.codes()
    return Design.from_codes(factors, codes, notes=notes)


def _caret_notes(name: str) -> list[str]:
    """How a bare number was read, or a factorial such as 2x33, which may have been 2x3^3."""
    if not re.fullmatch(r"[0-9]+(x[0-9]+)*", name):
        return []
    counts = name.split("x")
    doubtful = next((count for count in counts if re.fullmatch("[2-9][1-9][0-9]?", count)), None)
    if doubtful:
        meant = name.replace(doubtful, f"{doubtful[0]}^{doubtful[1:]}", 1)
        note = f"{doubtful} was read as one factor with {doubtful} levels"
        return [f'{note}. If you meant "{meant}", type the quotes: cmd.exe drops a bare ^']
    return [f"{name} was read as one factor with {name} levels"] if len(counts) == 1 else []
