"""Circuits as dense lines of text, a bounded piece at a time."""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from toricdesign.matroid.circuits.circuit_basis import Block
from toricdesign.matroid.fields.arrays import distinct
from toricdesign.matroid.fields.radical import Radical
from toricdesign.matroid.linalg import largest
from toricdesign.runtime.workers import Workers

_PIECE_ENTRIES = 1 << 19
# Python spells this many entries in less time than importing numba takes.
_SMALL_ENTRIES = 1_000_000


class LineForm(NamedTuple):
    """What comes before a line's entries, and the one character between and after them."""

    opening: str
    separator: str
    closing: str
    # What stands on both sides of an entry that is not an integer.
    quote: str = ""


SPACED = LineForm("", " ", "\n")
COMMAS = LineForm("", ",", "\n")
_JSON = LineForm(",\n[", ",", "]", '"')


def pieces(blocks: Iterable[Block], runs: int) -> Iterator[Block]:
    """The same circuits in blocks that are small even when dense."""
    length = max(_PIECE_ENTRIES // runs, 1)
    for block in blocks:
        for start in range(0, len(block.values), length):
            yield block.take(slice(start, start + length))


def entry_texts(values: np.ndarray, quote: str = "") -> np.ndarray:
    """An object array of numbers as one of their texts."""
    numbers, codes = distinct(values)
    texts = [f"{quote}{x}{quote}" if isinstance(x, Radical) else str(x) for x in numbers]
    return np.array(texts, object)[codes]


def _spell(runs: int, form: LineForm, compiled: bool, block: Block, _stop: np.ndarray) -> Any:
    opening, separator, closing, quote = form
    if block.values.dtype == object:
        block = Block(block.supports, entry_texts(block.values, quote))
    if not compiled or block.values.dtype == object:
        lines = (
            opening + separator.join(map(str, u)) + closing for u in block.dense(runs).tolist()
        )
        return "".join(lines).encode()
    from toricdesign.matroid.kernels.dense_lines import SLACK, spell

    width = len(opening) + 2 * runs + block.size * len(str(largest(block.values)))
    buffer = np.empty(len(block.values) * width + SLACK, np.uint8)
    supports, values = np.array(block.supports, np.int32), np.array(block.values, np.int64)
    start = np.array(list(opening.encode()), np.uint8)
    return buffer[: spell(supports, values, runs, start, ord(separator), ord(closing), buffer)].data


def text(
    blocks: Iterable[Block], count: int, runs: int, form: LineForm, jobs: int | None = None
) -> Iterator[Any]:
    """The lines of `count` circuits, as pieces of bytes."""
    spell = partial(_spell, runs, form, count * runs > _SMALL_ENTRIES)
    return Workers(jobs).map(spell, pieces(blocks, runs))


def write_json(
    stream: BinaryIO, head: dict[str, Any], blocks: Iterable[Block], jobs: int | None = None
) -> None:
    """One JSON object: `head`, which has `count` and `runs`, and then the key `circuits`."""
    stream.write(json.dumps(head)[:-1].encode() + b', "circuits": [')
    for k, piece in enumerate(text(blocks, head["count"], head["runs"], _JSON, jobs)):
        stream.write(piece if k else piece[1:])
    stream.write(b"]}\n")
