"""Lists of runs in options such as `--drop`: by their rows, or with `--id` by their labels."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

import click

from toricdesign.cli.shared.command_line import command_line
from toricdesign.design.design import MOST_RUNS
from toricdesign.errors import InputError
from toricdesign.model.labelling import INDEX, LabelFinder, run_labels
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.labels import RunLabels
from toricdesign.runtime.progress import note
from toricdesign.runtime.summary import listing

# The options that take such a list, and what they call its items.
_LISTS = {
    "runs": "run",
    "drop": "run",
    "keep": "candidate",
    "exclude": "candidate",
    "start": "candidate",
}
_LEFT_OUT = "it is not among those that --where, --runs and --drop leave"
# Such as 5-9, or P5-P9.
_LABEL_RANGE = re.compile(r"(\D*)([0-9]{1,30})\s*[-–]\s*(?:\1)?([0-9]{1,30})")


def parse_runs(text: str, matrix: ModelMatrix, option: str) -> list[int]:
    """The rows of `matrix` that a list such as `1,2,5-9` names.

    The list counts the rows of the design as it was read, with a warning if their labels differ.
    If the running command has `--id`, the list holds labels.
    """
    context = click.get_current_context(silent=True)
    labels = _labels_as_read(matrix)
    if context is None or labels is None:
        return _rows_numbered(_numbers_in(text, option), matrix, option)
    if context.params.get("id") is not None:
        try:
            numbers = [row + 1 for row in _rows_labelled(text, labels)]
        except InputError as error:
            raise InputError(f"{option}: {error}") from None
        return _rows_numbered(numbers, matrix, option, labels)
    try:
        numbers = _numbers_in(text, option)
        rows = _rows_numbered(numbers, matrix, option)
    except InputError as error:
        if not _holds_labels(text, labels):
            raise
        raise InputError(f"{error}. {_advice(context, labels)}") from None
    if differing := [n for n in dict.fromkeys(numbers) if labels.cells[n - 1] != n]:
        pairs = listing((_row_and_label(n, labels) for n in differing), 4)
        note(f"{option} counts rows, not labels: {pairs}. {_advice(context, labels)}")
    return rows


def split_names(lists: Sequence[str]) -> list[str]:
    """Names separated by commas. One that holds a comma goes in double quotes."""
    try:
        rows = list(csv.reader(lists, skipinitialspace=True))
    except csv.Error:
        raise InputError("a name that holds a line break must be in double quotes") from None
    return [name.strip() for row in rows for name in row if name.strip()]


def _labels_as_read(matrix: ModelMatrix) -> RunLabels | None:
    """The labels of every row of the table, with those that options have removed."""
    return run_labels(matrix, range(1, 1 << 62), whole_table=True)


def _numbers_in(text: str, option: str) -> list[int]:
    noun, numbers = _LISTS[option.lstrip("-")], list[int]()
    for item in re.split(r"[,\s]+", re.sub(r"\s*[-–]\s*", "-", text).strip(" ,")):
        match = re.fullmatch(r"([0-9]{1,30})(?:-([0-9]{1,30}))?", item)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f"{option} takes {noun} numbers such as 1,2,5-9, not {item!r}")
        first, last = int(match[1]), int(match[2] or match[1])
        numbers += range(first, min(last, first + MOST_RUNS) + 1)
        if len(numbers) > MOST_RUNS:
            raise InputError(f"{option} names more than {MOST_RUNS:,} {noun}s")
    return numbers


def _rows_numbered(
    numbers: Sequence[int], matrix: ModelMatrix, option: str, labels: RunLabels | None = None
) -> list[int]:
    """The rows of `matrix` with these numbers. An error names a run by its label, if given."""
    noun, known = _LISTS[option.lstrip("-")], matrix.run_numbers
    if isinstance(known, range):
        rows = {number: number - 1 for number in numbers if number in known}
        cause = f"the {noun}s are numbered 1 to {matrix.runs}"
    else:
        rows = {number: row for row, number in reversed(list(enumerate(known)))}
        cause = _LEFT_OUT
    for number in numbers:
        if number not in rows:
            name = number if labels is None else labels[number - 1]
            raise InputError(f"{option}: there is no {noun} {name}; {cause}")
    return [rows[number] for number in numbers]


def _rows_labelled(text: str, labels: RunLabels) -> list[int]:
    finder, items = LabelFinder(labels), split_names([text])
    if not items:
        raise InputError("no label was given")
    return [finder.row(label) for item in items for label in _labels_in(item, finder)]


def _labels_in(item: str, finder: LabelFinder) -> Iterator[str]:
    """The labels that an item of a list stands for. A label such as `1-2` is itself, and no range.

    Both ends of a range must be labels. It passes over the numbers between them that are not.
    """
    if item in finder:
        yield item
    elif (match := _LABEL_RANGE.fullmatch(item)) and int(match[2]) <= int(match[3]):
        prefix, first, last = match.groups()
        for end in (first, last):
            finder.row(prefix + end)
        yield from finder.between(prefix, int(first), int(last))
    elif len(words := item.split()) > 1 and any(word in finder for word in words):
        for word in words:
            yield from _labels_in(word, finder)
    else:
        yield item


def _holds_labels(text: str, labels: RunLabels) -> bool:
    try:
        _rows_labelled(text, labels)
    except InputError:
        return False
    return True


def _row_and_label(number: int, labels: RunLabels) -> str:
    label = labels.cells[number - 1]
    return f"row {number} has " + ("no label" if label is None else f"the label {label}")


def _advice(context: click.Context, labels: RunLabels) -> str:
    """The running command with `--id`. A list that holds no labels gets those of its rows."""
    given = {name: text for name in _LISTS if (text := context.params.get(name)) is not None}
    column, changes = labels.column or INDEX, {}
    for name, text in given.items():
        if not _holds_labels(text, labels):
            changes[name] = _as_labels(text, labels)
            if not _holds_labels(changes[name], labels):
                return f"--id {column} takes labels in place of rows"
    same = changes.keys() == given.keys()
    aim = "To name the same runs by label" if same else "If you meant labels"
    return f"{aim}, use: {command_line(context, id=column, **changes)}"


def _as_labels(text: str, labels: RunLabels) -> str:
    """A list of rows as the list of their labels. It is empty if some row has none."""
    try:
        cells = [labels.cells[n - 1] if n else None for n in _numbers_in(text, "--runs")]
    except (InputError, IndexError):
        return ""
    return "" if None in cells else _joined(map(str, cells))


def _joined(names: Iterable[str]) -> str:
    """The inverse of `split_names`."""
    return ",".join('"' + x.replace('"', '""') + '"' if set(x) & set(',"') else x for x in names)
