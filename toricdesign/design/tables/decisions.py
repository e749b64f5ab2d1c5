"""A column's role and the reason for it, and how the user is told of both."""

import csv
import io
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from toricdesign.design.notes import Caution, OtherReading
from toricdesign.design.tables.column import Column
from toricdesign.errors import InputError
from toricdesign.runtime.summary import listing


class Role(Enum):
    FACTOR = auto()
    BLOCK = auto()
    RESPONSE = auto()
    FLAG = auto()  # It says which runs to leave out of the analysis.
    UNUSED = auto()
    UNCLEAR = auto()


class Verdict(NamedTuple):
    """A role. If it is `guessed`, the note about it is also a warning.

    A `doubtful` factor could well be a response, and a doubtful response a factor.
    """

    role: Role
    reason: str = ""
    guessed: bool = False
    doubtful: bool = False


# For each column's position, its verdict.
Verdicts = dict[int, Verdict]

FACTOR = Verdict(Role.FACTOR)
BOOKKEEPING = Verdict(Role.UNUSED, "bookkeeping")
BLOCKS = Verdict(Role.UNUSED, "blocks; --blocks puts them in the model")


def with_role(verdicts: Mapping[int, Verdict], *roles: Role) -> list[int]:
    """The positions of the columns that have one of these roles, from left to right."""
    return sorted(j for j, verdict in verdicts.items() if verdict.role in roles)


def role_notes(columns: Sequence[Column], verdicts: Verdicts, order: Iterable[int]) -> list[str]:
    """Which columns were used as factors, in that `order`, which were left out, and why."""
    used = [
        columns[j].name + " (as blocks)" * (verdicts[j].role is Role.BLOCK)
        for j in order
        if verdicts[j].role in (Role.FACTOR, Role.BLOCK)
    ]
    left_out: dict[Verdict, list[int]] = {}
    for j in with_role(verdicts, Role.RESPONSE, Role.FLAG, Role.UNUSED):
        left_out.setdefault(verdicts[j], []).append(j)
    factors, responses = with_role(verdicts, Role.FACTOR), with_role(verdicts, Role.RESPONSE)
    note = f"columns used as factors: {listing(used, 60)}"
    if doubts := [j for j in factors if verdicts[j].doubtful]:
        names = listing(columns[j].name for j in doubts)
        supposing = f"{names} {'hold' if doubts[1:] else 'holds'} measurements"
        rest = [j for j in factors if j not in doubts]
        note = other_reading(note, supposing, columns, rest, responses + doubts, "--response")
    elif any(verdicts[j].guessed for j in factors):
        note = Caution(f"{note}. If one holds measurements, name it with --response")
    elif not left_out and not all(column.categorical for column in columns):
        note = f"{note} (none left out; --response names one that holds measurements)"
    notes = [note]
    for verdict, own in left_out.items():
        names = listing((columns[j].name or "the row names" for j in own), 60)
        note = f"left out: {names} ({verdict.reason})"
        if verdict.doubtful:
            supposing = f"{names} {'are factors' if own[1:] else 'is a factor'}"
            rest = [j for j in responses if j not in own]
            note = other_reading(note, supposing, columns, sorted(factors + own), rest)
        elif verdict.guessed:
            note = Caution(f"{note}. --factors overrules this")
        notes.append(note)
    return notes


def other_reading(
    note: str,
    supposing: str,
    columns: Sequence[Column],
    factors: Sequence[int],
    responses: Sequence[int],
    flag: str = "--factors",
) -> OtherReading:
    """A note, with the roles that the columns would have on another supposition."""
    option = f"{flag} {as_option(columns, factors if flag == '--factors' else sorted(responses))}"
    reading = OtherReading(f"{note}. If {supposing}, add {option}")
    reading.supposing, reading.option = supposing, option
    reading.factors = tuple(columns[j].name for j in factors)
    reading.responses = tuple(columns[j].name for j in responses)
    return reading


def unclear_error(columns: Sequence[Column], verdicts: Verdicts) -> InputError:
    """One message for all the columns that could be factors or responses, with both ways out."""
    doubtful = with_role(verdicts, Role.UNCLEAR)
    if len(doubtful) == 1:
        (j,) = doubtful
        question = f"column {columns[j].name!r} is a factor or a response: {verdicts[j].reason}"
    else:
        reasons = (f"{columns[j].name!r} ({verdicts[j].reason})" for j in doubtful)
        question = f"these columns are factors or responses: {listing(reasons, 8)}"
    them = "it" if len(doubtful) == 1 else "them"
    # Once responses are named they are the only ones, so those already known are named too.
    responses = as_option(columns, with_role(verdicts, Role.UNCLEAR, Role.RESPONSE))
    factors = as_option(columns, with_role(verdicts, Role.UNCLEAR, Role.FACTOR))
    return InputError(
        f"cannot tell whether {question}. Leave {them} out with --response {responses}, or keep"
        f" {them} with --factors {factors}"
    )


def as_option(columns: Sequence[Column], wanted: Sequence[int]) -> str:
    """Some columns as they would be typed after an option: by name, or by number if need be."""
    names = [column.name for column in columns]
    chosen = [names[j] for j in wanted]
    nameable = all(name and name.isprintable() and names.count(name) == 1 for name in chosen)
    if (len(chosen) > 30 or not nameable) and not any(map(str.isdigit, names)):
        return ",".join(str(j + 1) for j in wanted)
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(chosen)
    return shell_word(line.getvalue())


def shell_word(text: str) -> str:
    """Text as one argument of a command. Double quotes, where they do, work on Windows too."""
    if re.fullmatch(r"[\w.,:/+=@-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
