"""Which of a table's columns are factors, which are responses, and which only keep the books.

What the user says comes first, then what the table declares, then the names that programs write,
and then the table's structure. Every decision is reported. Where a column could be either a factor
or a response, the note has the other reading too, or else an error asks which it is.
"""

from collections.abc import Sequence

from toricdesign.design.factor import positions
from toricdesign.design.names import folded
from toricdesign.design.tables import by_name
from toricdesign.design.tables.balance import MOST_COMPARED
from toricdesign.design.tables.by_cells import judge_by_cells
from toricdesign.design.tables.column import Column
from toricdesign.design.tables.decisions import (
    BLOCKS,
    FACTOR,
    Role,
    Verdict,
    Verdicts,
    unclear_error,
    with_role,
)
from toricdesign.design.tables.declared import declared_roles, planned_roles
from toricdesign.design.tables.request import ColumnRequest, formula_columns
from toricdesign.design.tables.structure import what_it_labels
from toricdesign.errors import InputError
from toricdesign.runtime.arguments import as_tuple
from toricdesign.runtime.summary import listing

_RESPONSE = Verdict(Role.RESPONSE, "a response")


def assign_roles(
    columns: Sequence[Column], request: ColumnRequest
) -> tuple[dict[int, Role], Verdicts]:
    """The role of each column, with the factors in the order wanted, and the reasons."""
    names = [column.name for column in columns]
    picked = None if request.factors is None else _named(request.factors, names, "factor")
    marked = _named(request.responses, names, "response column") if request.responses else []
    for j in set(marked) & set(picked or ()):
        raise InputError(f"{names[j]!r} cannot be both a factor and a response")
    left, used = formula_columns(request.model, names)
    stated = dict.fromkeys(used if picked is None else picked, FACTOR)
    stated |= {j: Verdict(Role.RESPONSE, "the formula's response") for j in left - set(stated)}
    stated |= dict.fromkeys(marked, _RESPONSE)
    for j, column in enumerate(columns):
        is_plans_own = request.planned and column.name not in request.planned and not request.blocks
        if column.name in request.labels and (is_plans_own or not by_name.is_block(column)):
            stated.setdefault(j, Verdict(Role.UNUSED, "it groups the runs"))
    planned = _planned_columns(request.planned, names) if picked is None else []
    verdicts = _judge_until_clear(columns, planned_roles(columns, planned) | stated)
    responses_named = bool(marked or left)
    for j, verdict in verdicts.items():
        if j in stated or verdict.role in (Role.UNUSED, Role.FLAG):
            continue
        if verdict.role is Role.RESPONSE:
            if responses_named:  # Only those say which runs are lost.
                verdicts[j] = Verdict(Role.UNUSED, verdict.reason, guessed=picked is None)
            elif picked is not None and (verdict.guessed or verdict.doubtful):
                verdicts[j] = Verdict(Role.RESPONSE, "not in --factors")
            elif used:
                verdicts[j] = Verdict(Role.RESPONSE, verdict.reason)
        elif picked is not None:
            measured = verdict.role is Role.UNCLEAR or (columns[j].gaps and j > max(picked))
            role = Role.RESPONSE if measured and not responses_named else Role.UNUSED
            verdicts[j] = Verdict(role, "not in --factors")
        elif used and verdict.role is Role.UNCLEAR:
            verdicts[j] = Verdict(Role.UNUSED, "not in the formula")
        elif used and verdict.doubtful:
            verdicts[j] = FACTOR
    _take_blocks(columns, verdicts, request.blocks, used)
    if with_role(verdicts, Role.UNCLEAR):
        raise unclear_error(columns, verdicts)
    if not with_role(verdicts, Role.FACTOR):
        raise InputError(
            f"none of the columns ({listing(names)}) looks like a factor. Name the factors with"
            " --factors"
        )
    _leave_out_constants(columns, verdicts, {*stated, *planned})
    order = dict.fromkeys([*(picked or ()), *range(len(columns))])
    return {j: verdicts[j].role for j in order}, verdicts


def _named(wanted: Sequence[str], names: Sequence[str], kind: str) -> list[int]:
    """Columns by name or, where no column is named by a number, by their numbers from 1."""
    numbered = {} if any(map(str.isdigit, names)) else {str(j + 1): j for j in range(len(names))}
    given = [str(name) for name in as_tuple(wanted)]
    if given and all(name in numbered for name in given) and len(set(given)) == len(given):
        return [numbered[name] for name in given]
    return positions([names[numbered[x]] if x in numbered else x for x in given], names, kind)


def _planned_columns(planned: Sequence[str], names: Sequence[str]) -> list[int]:
    """The columns of a plan's factors: by name, or else but for case, spacing and form of Unicode.

    A response may have the name of a factor, but it comes later.
    """
    loose = [None if name in planned else folded(name) for name in names]
    return [
        names.index(name) if name in names else loose.index(folded(name))
        for name in planned
        if name in names or folded(name) in loose
    ]


def _judge_until_clear(columns: Sequence[Column], stated: Verdicts) -> Verdicts:
    """The verdicts, with every column unclear that would be so once the others were left out."""
    verdicts = _judge(columns, stated)
    unclear: Verdicts = {}
    later = verdicts
    while found := with_role(later, Role.UNCLEAR):
        unclear |= {j: later[j] for j in found}
        later = _judge(columns, stated | dict.fromkeys(unclear, _RESPONSE))
    return verdicts | unclear


def _judge(columns: Sequence[Column], stated: Verdicts) -> Verdicts:
    verdicts = declared_roles(columns) | stated
    settled = set(verdicts)
    in_series = by_name.named_in_series(columns)
    for j, column in enumerate(columns):
        if j not in settled:
            verdicts[j] = by_name.judge_by_name(column, columns, in_series=j in in_series) or FACTOR
    candidates = sorted(j for j, verdict in verdicts.items() if verdict is FACTOR)
    if not candidates:  # Columns such as y1, y2, y3, with nothing else, are the factors.
        candidates = [j for j in with_role(verdicts, Role.RESPONSE) if j not in settled]
        candidates = candidates or [j for j, verdict in verdicts.items() if verdict is BLOCKS]
        return verdicts | dict.fromkeys(candidates, FACTOR)
    lettered = {j for j in in_series if len(columns[j].name) == 1}  # N1 and N2 may be anything.
    named = lettered | {j for j in candidates if by_name.is_setting(columns[j])}
    likely = named | {j for j in candidates if columns[j].categorical}
    responses = with_role(verdicts, Role.RESPONSE)
    judged = judge_by_cells(columns, candidates, settled, likely, responses)
    verdicts |= {j: verdict for j, verdict in judged.items() if j not in settled}
    _leave_out_labels(columns, verdicts, settled | named)
    if len(with_role(verdicts, Role.FACTOR)) == 1 and not by_name.is_from_software(columns):
        # Blocks and one treatment are a block design, which is nothing without its blocks.
        blocks = [j for j, v in verdicts.items() if v is BLOCKS and len(columns[j].counts) > 1]
        verdicts |= {j: Verdict(Role.FACTOR, "blocks") for j in blocks if j not in settled}
    return verdicts


def _leave_out_labels(columns: Sequence[Column], verdicts: Verdicts, kept: set[int]) -> None:
    """A column that only labels the settings of other factors, or the plots, is no factor."""
    groups = [x for x in columns if by_name.is_block(x) or by_name.is_replicate(x, columns)]
    factors = with_role(verdicts, Role.FACTOR)[:MOST_COMPARED]
    for j in [j for j in factors if j not in kept]:
        others = [columns[k] for k in factors if k != j]
        if reason := what_it_labels(columns[j], others, groups):
            verdicts[j] = Verdict(Role.UNUSED, reason, guessed=not by_name.is_plot(columns[j]))
            factors.remove(j)


def _take_blocks(
    columns: Sequence[Column], verdicts: Verdicts, wanted: bool, used: set[int]
) -> None:
    found = [j for j, column in enumerate(columns) if by_name.is_block(column)]
    if wanted and not found:
        raise InputError(
            "--blocks needs a column named Block or Blocks. For another column, write it in the"
            " formula, as in 'C(day) + A + B'"
        )
    for j in found:
        if len(columns[j].counts) == 1 and verdicts[j] is BLOCKS:
            verdicts[j] = Verdict(Role.UNUSED, "there is only one block")
        elif wanted or (j in used and verdicts[j].role is Role.FACTOR):
            verdicts[j] = Verdict(Role.BLOCK)


def _leave_out_constants(columns: Sequence[Column], verdicts: Verdicts, stated: set[int]) -> None:
    """A setting that was held fixed is no factor, as long as some other one varies.

    But among A, B and C, a constant one is a factor that the design fails to vary.
    """
    factors = with_role(verdicts, Role.FACTOR)
    in_series = by_name.named_in_series(columns)
    constant = [j for j in factors if columns[j].is_constant and j not in in_series]
    if len(constant) < len(factors):
        fixed = Verdict(Role.UNUSED, "the same in every run", guessed=True)
        verdicts |= {j: fixed for j in constant if j not in stated}
