"""Text for people: a headline, facts and tables, as a terminal and Jupyter show them."""

import html
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

# How to show each run: `numbers[i]` stands for row i. Python shows the index itself, and the
# command line the run's number in the user's design, from 1. Where the user's table has labels,
# text shows those in place of either (`labels.RunLabels`), so an entry may be a text.
RunNumbers = Sequence[Any]
INDICES: RunNumbers = range(1 << 62)

_LONGEST_QUOTE = 60
_NUMBER = re.compile(r"[-+−<>≤≥≈]?[\d.,/]*\d[\d.,/%e+-]*|[-+−∞]?")


def printable(text: object) -> str:
    """Text with its control characters spelt out, so that a name cannot drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def shown(value: object) -> str:
    """A wrong argument as a message quotes it: on one line, and cut short if it is long."""
    text = " ".join(repr(value).split())
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…"


def plural(count: int, noun: str, nouns: str | None = None) -> str:
    """A count with its noun.

    >>> plural(1348, "circuit")
    '1,348 circuits'
    """
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items separated by commas, cut short after `most` of them."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


@dataclass(frozen=True)
class Table:
    """Rows of cells under a header. Columns of numbers are aligned to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    title: str = ""

    def text(self) -> str:
        lines = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        columns = []
        for column in zip(*lines, strict=True):
            width = max(map(len, column))
            pad = str.rjust if all(map(_NUMBER.fullmatch, column[1:])) else str.ljust
            columns.append([pad(cell, width) for cell in column])
        body = ["  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True)]
        return "\n".join([printable(self.title), *body] if self.title else body)

    def html(self) -> str:
        caption = f"<caption>{html.escape(self.title)}</caption>" if self.title else ""
        body = "".join(_html_row("td", row) for row in self.rows)
        head = _html_row("th", self.header)
        return f"<table>{caption}<thead>{head}</thead><tbody>{body}</tbody></table>"


def _html_row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(str(c))}</{tag}>" for c in cells) + "</tr>"


@dataclass(frozen=True)
class Summary:
    """The answer first, then labelled facts, tables and closing remarks.

    `rows` says what the rows of the design are called in it: runs, or a search's candidates.
    """

    headline: str
    facts: Sequence[tuple[str, object]] = ()
    tables: Sequence[Table] = ()
    remarks: Sequence[str] = ()
    rows: str = "run"

    def text(self) -> str:
        width = max((len(label) for label, _ in self.facts), default=0)
        facts = [printable(f"  {label:<{width}}  {value}") for label, value in self.facts]
        parts = ["\n".join([printable(self.headline), *facts])]
        parts += [table.text() for table in self.tables]
        if self.remarks:
            parts.append("\n".join(map(printable, self.remarks)))
        return "\n\n".join(parts)

    def html(self) -> str:
        parts = [f"<p><strong>{html.escape(self.headline)}</strong></p>"]
        if self.facts:
            parts.append(f"<table>{''.join(_html_row('td', fact) for fact in self.facts)}</table>")
        parts += [table.html() for table in self.tables]
        parts += [f"<p>{html.escape(remark)}</p>" for remark in self.remarks]
        return "".join(parts)
