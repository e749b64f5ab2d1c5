"""Roles that a table declares: in a row above its names, or by being one of our run sheets.

A run sheet has, from left to right: any bookkeeping, the column `RUN_COLUMN`, the factors, and the
responses. So its factors are known whatever their names or levels, and its responses whatever
has been entered. People rename the response and add columns, and that is allowed for.
"""

from collections.abc import Sequence

from toricdesign.design.tables.by_name import is_block, is_remark, judge_by_name
from toricdesign.design.tables.column import Column, Look
from toricdesign.design.tables.decisions import BLOCKS, BOOKKEEPING, FACTOR, Role, Verdict, Verdicts
from toricdesign.design.tables.responses import is_flag
from toricdesign.runtime.files import RUN_COLUMN

RESPONSE_COLUMN = "Response"
# After any other name, this says that the column is a response.
RESPONSE_SUFFIX = " (response)"

_RESPONSE = Verdict(Role.RESPONSE, "a response")
_BY_PLACE = Verdict(Role.RESPONSE, "a response, by its place in the run sheet")
_DECLARED = {"factor": FACTOR, "response": _RESPONSE}


def declared_roles(columns: Sequence[Column]) -> Verdicts:
    """The verdicts that need no guess."""
    verdicts = {j: _DECLARED[c.declared] for j, c in enumerate(columns) if c.declared}
    names = [column.name for column in columns]
    if RUN_COLUMN not in names[:-1]:
        return verdicts
    start = names.index(RUN_COLUMN) + 1
    stop = _first_response(columns, start)
    for j, column in enumerate(columns):
        if j < start:
            verdicts[j] = BLOCKS if is_block(column) else BOOKKEEPING
        elif j < stop and not column.gaps:
            is_blocking = is_block(column) and stop - start > 1
            verdicts[j] = Verdict(Role.BLOCK) if is_blocking else FACTOR
        elif column.declared or (j == stop and column.name == RESPONSE_COLUMN):
            verdicts[j] = _RESPONSE
        elif j == stop or (j > stop and not _is_addition(column, columns)):
            verdicts[j] = _BY_PLACE
        elif j > stop and _holds_levels(column, columns):
            verdicts[j] = BOOKKEEPING
    return verdicts


def planned_roles(columns: Sequence[Column], planned: Sequence[int]) -> Verdicts:
    """The verdicts where a plan names the factors. Any other column is then no factor."""
    if not planned:
        return {}
    verdicts = declared_roles(columns)
    for j, column in enumerate(columns):
        verdict = verdicts.get(j) or judge_by_name(column, columns, in_series=False) or FACTOR
        if j in planned:
            verdicts[j] = verdict if verdict.role is Role.BLOCK else FACTOR
        elif verdict.role is not Role.FACTOR:
            verdicts[j] = verdict
        elif j > max(planned) and not _is_addition(column, columns):
            verdicts[j] = _BY_PLACE
        else:
            verdicts[j] = Verdict(Role.UNUSED, "not a factor of the plan")
    return verdicts


def _holds_levels(column: Column, columns: Sequence[Column]) -> bool:
    return column.look is Look.CHOSEN and bool(column.counts) and not is_flag(column, columns)


def _is_addition(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a column beside the responses is a remark, a flag or the like, and none of them."""
    holds_numbers = column.named and column.readings is not None
    return is_remark(column) or is_flag(column, columns) or not holds_numbers


def _first_response(columns: Sequence[Column], start: int) -> int:
    """Where the factors of a run sheet stop."""
    after = range(start + 1, len(columns))
    marked = [j for j in after if columns[j].declared == "response"]
    plain = [j for j in after if columns[j].name == RESPONSE_COLUMN]
    if marked or plain:
        return (marked or plain)[0]
    # The response was renamed. It is the last column of numbers, with any measured ones before it.
    numeric = [j for j in after if not _is_addition(columns[j], columns)]
    last = len(columns) - 1
    ends_in_words = numeric and numeric[-1] < last and not is_remark(columns[last])
    if not numeric or (ends_in_words and columns[numeric[-1]].look is Look.CHOSEN):
        return last if after else len(columns)
    stop = numeric[-1]
    has_levels = columns[start].look is Look.CHOSEN
    while stop - 1 in numeric:
        before = columns[stop - 1]
        if not (before.gaps or (has_levels and before.look is Look.MEASURED)):
            break
        stop -= 1
    return stop
