"""CSV and its relatives: cells separated by commas, semicolons, tabs, bars or spaces."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

from toricdesign.design.notes import Caution
from toricdesign.design.numbers import exact_number
from toricdesign.design.tables.spelling import trimmed
from toricdesign.errors import InputError
from toricdesign.formats.layout import UnclearFileError
from toricdesign.formats.sheets.rows import Row

SPACES = " "
_GAPS = "  "  # Two spaces or more, as in a printed table whose names hold single ones.
_PREFERENCE = ("\t", ";", ",", "|", "&", SPACES)
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
_SAMPLE = 300

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NUMBER = re.compile(r"[-+−–]?[\d.]*,?\d+(?:[eE][-+]?\d+)?%?|[-+−–]")
_TOKENS = {SPACES: re.compile(r'"([^"]*)"(?!\S)|(\S+)'), _GAPS: re.compile(r"()(\S+(?: \S+)*)")}
# The rules of a Markdown or printed table, and what surrounds the cells of a LaTeX one.
_RULE = re.compile(r"[|:+= \t-]*(?:---|===)[|:+= \t-]*")
_LATEX = re.compile(r"\\(?:begin|end)\{.*|\\(?:hline|toprule|midrule|bottomrule)|\\\\|[$]")


def split_rows(
    lines: Sequence[str], first: int, delimiter: str | None, decimal: str | None
) -> tuple[list[Row], str, list[str]]:
    """The rows that are not blank, the delimiter, and notes. `first` numbers the first line.

    >>> split_rows(["A;B", "", "0,5; low"], 1, None, None)[:2]
    ([Row(number=1, cells=['A', 'B']), Row(number=3, cells=['0,5', 'low'])], ';')
    """
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0])):  # Excel's own hint.
        lines, first, delimiter = lines[1:], first + 1, delimiter or declared[1]
    delimiter = _NAMES.get(delimiter, delimiter) if delimiter else _detect(lines, decimal)
    if delimiter not in _TOKENS and (len(delimiter) != 1 or delimiter in '"\n\r'):
        raise UnclearFileError(f"--delimiter takes one character, tab or space, not {delimiter!r}")
    lines = ["" if line.startswith("```") else line for line in lines]  # As pasted from a page.
    if delimiter == "&":
        lines = [_LATEX.sub("", line) for line in lines]
    if delimiter in ("|", *_TOKENS):
        lines = ["" if _is_rule(line) else line for line in lines]
    if delimiter in _TOKENS:
        numbered = [(i, _tokens(line, delimiter)) for i, line in enumerate(lines, first)]
        notes: list[str] = []
    else:
        numbered, notes = _records(lines, first, delimiter)
    clean = cache(lambda cell: sys.intern(unescaped(trimmed(cell))))
    rows = (Row(number, list(map(clean, cells))) for number, cells in numbered)
    filled = [row for row in rows if any(row.cells)]
    if delimiter == "\t" and _is_aligned_by_tabs(filled[:_SAMPLE]):
        width = max(len(row.filled) for row in filled[:_SAMPLE])
        filled = [_without_gaps(row, width) for row in filled]
        notes.append("several tabs together were read as one")
    return filled, delimiter[0], notes


def _without_gaps(row: Row, width: int) -> Row:
    """A row's filled cells. Empty ones stay at its end, where a result may be missing."""
    cells = row.filled
    return Row(row.number, cells + [""] * (width - len(cells)) * (not row.cells[-1]))


def _is_aligned_by_tabs(rows: Sequence[Row]) -> bool:
    """Whether full rows, with the same number of filled cells, have different numbers of tabs."""
    most = max((len(row.filled) for row in rows), default=0)
    full = [row for row in rows if len(row.filled) == most]
    differ = len({row.reach for row in full}) > 1 and len({len(row.cells) for row in full}) > 1
    return differ and most > 1 and 2 * len(full) > len(rows)


def _is_rule(line: str) -> bool:
    words = line.replace("|", " ").split()
    return (
        bool(words)
        and min(map(len, words)) > 2
        and len(line) < 2000
        and bool(_RULE.fullmatch(line))
    )


def _tokens(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES and '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in _TOKENS[delimiter].findall(line)]


def _records(
    lines: Sequence[str], first: int, delimiter: str
) -> tuple[list[tuple[int, list[str]]], list[str]]:
    # A last, empty line comes out as a record of its own unless a quote is still open.
    reader = csv.reader(
        (f"{line}\n" for line in [*lines, ""]), delimiter=delimiter, skipinitialspace=True
    )
    records, notes, number, cells = [], list[str](), first, []
    try:
        for cells in reader:
            if cells:
                records.append((number, list(map(sys.intern, cells))))
            number, start = first + reader.line_num, number
            if number > start + 1 and any(delimiter in cell for cell in cells if "\n" in cell):
                note = f"lines {start} to {number - 1} are one row, since a quoted cell spans them"
                notes.append(Caution(note))
    except csv.Error:
        raise InputError(
            f"line {number} has a cell of over {csv.field_size_limit():,} characters, or a quote"
            " that is never closed"
        ) from None
    if cells:
        raise InputError(f"line {records[-1][0]} opens a quote that is never closed")
    return records, notes[:3]


def _detect(lines: Sequence[str], decimal: str | None) -> str:
    """The delimiter that most lines could have."""
    sample = [line[:20_000] for line in lines[: 10 * _SAMPLE] if line.strip()][:_SAMPLE]
    votes = Counter(mark for line in sample for mark in _marks(line, decimal))
    best = max(_PREFERENCE, key=votes.__getitem__)
    single = sum(len(_tokens(line, SPACES)) == 1 for line in sample)
    if not votes[best] or (best == SPACES and votes[best] < single):
        return "\t"  # One column, which nothing splits.
    if best != SPACES:
        return best
    agree = {
        mark: max(
            Counter(n for x in sample if (n := len(_tokens(x, mark))) > 1).values(), default=0
        )
        for mark in _TOKENS
    }
    return _GAPS if agree[_GAPS] > agree[SPACES] else SPACES


def _marks(line: str, decimal: str | None) -> set[str]:
    """The delimiters that one line could have."""
    bare = re.sub(r'"[^"]*"', "x", line).strip(" ")
    bare = ",".join(part.strip() for part in bare.split(","))
    bare = ";".join(part.strip() for part in bare.split(";"))
    marks = {mark for mark in "\t;|&" if mark in bare}
    if "," not in bare:
        return marks or ({SPACES} if len(bare.split()) > 1 else set())
    words = re.findall(r"[^\s;|&]+", bare)
    numbers = [len(word) < 100 and bool(_NUMBER.fullmatch(word)) for word in words]
    if not all(number or "," not in word for number, word in zip(numbers, words, strict=True)):
        return marks | {","}
    if marks or len(words) == 1:  # The commas may all be decimal.
        return marks or (set() if decimal == "," else {","})
    return {SPACES} if all(numbers) else {SPACES, ","}


def unescaped(text: str) -> str:
    """Text without the apostrophe that kept a spreadsheet from running it."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def format_rows(rows: Iterable[Sequence[object]], delimiter: str = ",") -> bytes:
    """A table as UTF-8. Text that a spreadsheet would run gets an apostrophe, and stays text.

    >>> format_rows([["=1+1", "-1", "+", "a,b", None]])
    b'\\'=1+1,-1,+,"a,b",\\n'
    """

    @cache
    def spell(text: str) -> str:
        if _FORMULA.match(text) and not re.fullmatch(r"-\d+", text) and exact_number(text) is None:
            text = f"'{text}"
        # A spreadsheet in another language splits at another delimiter, so each is quoted.
        return '"' + text.replace('"', '""') + '"' if re.search(r'[,;|&"\t\r\n]', text) else text

    lines = [[spell("" if cell is None else str(cell)) for cell in row] for row in rows]
    if len(lines[0]) == 1:  # With no delimiter to go by, a reader would split at spaces.
        lines = [[f'"{x}"' if len(x.split()) > 1 and x[0] != '"' else x] for (x,) in lines]
    text = "".join(delimiter.join(line) + "\n" for line in lines)
    # Excel takes a file without the byte-order mark for its own code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "backslashreplace")
