"""From the options that ask for blocks or whole plots to the `Places` of a search."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

from toricdesign.analysis.estimand import VarianceRatio
from toricdesign.design.factor import positions
from toricdesign.design.notes import Caution, warn
from toricdesign.design.numbers import exact_number
from toricdesign.errors import InputError
from toricdesign.model.joined import matching_columns
from toricdesign.model.matrix import ModelMatrix, coding_of
from toricdesign.runtime.arguments import as_tuple, whole_number
from toricdesign.runtime.summary import listing, plural, shown
from toricdesign.selection.done import Experiment
from toricdesign.selection.places import BLOCK, Places

_MOST_BLOCKS = 10_000

# A size, several, or a text such as "4,4,5" or "6x4".
BlockSizes = int | str | Iterable[int] | None


def block_sizes_in(given: BlockSizes) -> tuple[int, ...]:
    """The size of each block.

    >>> block_sizes_in("2x4, 5"), block_sizes_in(3)
    ((4, 4, 5), (3,))
    """
    sizes: list[Any] = []
    if isinstance(given, str):
        for part in given.split(","):
            if not (match := re.fullmatch(r"\s*(?:(\d{1,4})\s*[xX×]\s*)?(\d{1,9})\s*", part)):
                raise InputError(
                    f"give block sizes as 4,4,5, or as 6x4 for six of four, not {shown(given)}"
                )
            sizes += [int(match[2])] * int(match[1] or 1)
    else:
        sizes += islice(given, _MOST_BLOCKS + 1) if isinstance(given, Iterable) else [given]
    if not 0 < len(sizes) <= _MOST_BLOCKS:
        raise InputError(f"give the sizes of 1 to {_MOST_BLOCKS:,} blocks")
    return tuple(whole_number("a block's size", size, 1) for size in sizes)


def blocks_for(
    X: ModelMatrix,
    wanted: Sequence[int] | None,
    done: Experiment | None,
    block_sizes: BlockSizes,
    variance_ratio: VarianceRatio,
    hard_to_change: str | Iterable[str] | None,
) -> tuple[Places, tuple[int, ...]]:
    """The blocks of the largest fraction, and those `wanted` sizes of fraction that fill blocks."""
    if (coding := coding_of(X)) is None:
        raise InputError("blocks need a design with factors, and a raw matrix has none")
    names = coding.design.names
    typed = as_tuple(hard_to_change)
    hard = tuple(names[j] for j in sorted(set(positions(typed, names) if typed else ())))
    column, cells = (done and done.block_column) or BLOCK, () if done is None else done.blocks
    labels = list(dict.fromkeys(cells))
    of_done = [labels.index(cell) for cell in cells]
    if done is not None and hard:
        _check_done_plots(done, hard, cells)
    if block_sizes is None:
        further, totals = _as_planned(done, of_done, wanted)
    else:
        further, totals = _as_given(block_sizes_in(block_sizes), of_done, wanted)
    of_runs = (*of_done, *further)
    if not further:
        raise InputError(
            f"the {plural(len(cells), 'run')} done leave room for no new one. Give a greater n, or"
            " the sizes of new blocks with --block-sizes"
        )
    if column in names:
        raise InputError(
            f"the candidates have a factor named {column}, which the search would add as a column."
            " Leave it out with --factors"
        )
    numbers = [int(label) for label in map(str, labels) if re.fullmatch("[0-9]{1,18}", label)]
    first = max([len(labels), *numbers]) + 1
    labels += range(first, first + max(of_runs) + 1 - len(labels))
    places = Places(of_runs, _ratio(variance_ratio, hard), hard, None, column, tuple(labels))
    if places.are_fixed and any(places.sizes[block] == 1 for block in set(further)):
        caution = "a fixed block of one run says nothing of the factors. Use larger blocks"
        warn([Caution(f"{caution}, or random ones with --variance-ratio")])
    return places, totals


def _ratio(given: VarianceRatio, hard: Sequence[str]) -> Fraction | None:
    if given is None:
        return Fraction(1) if hard else None
    if (ratio := exact_number(given)) is None or ratio <= 0:
        raise InputError(
            f"the variance ratio must be a number above 0, not {shown(given)}. Leave it out for"
            " fixed blocks"
        )
    return ratio


def _as_given(
    sizes: Sequence[int], of_done: Sequence[int], wanted: Sequence[int] | None
) -> tuple[list[int], tuple[int, ...]]:
    """The block of each further run, and the sizes of fraction.

    The blocks are new ones, unless n shows that they include those of the done runs.
    """
    done, begun = len(of_done), Counter(of_done)
    if wanted is None or list(wanted) == [done + sum(sizes)]:
        return _numbered(sizes, len(begun)), (done + sum(sizes),)
    if list(wanted) == [sum(sizes)]:
        if len(begun) > len(sizes) or any(begun[b] > size for b, size in enumerate(sizes)):
            raise InputError(
                f"the runs that were done are in blocks of {listing(begun.values())}, which do not"
                f" fit in the first of {listing(sizes)}. Leave out -n to add these as new blocks"
            )
        return _numbered([size - begun[b] for b, size in enumerate(sizes)], 0), (sum(sizes),)
    size, besides = sizes[0], f", besides the {done:,} done" if done else ""
    if len(sizes) > 1:
        asked = f"n = {wanted[0]:,}" if len(wanted) == 1 else "n is a range"
        raise InputError(
            f"the blocks hold {plural(sum(sizes), 'run')}{besides}, but {asked}. Leave out -n, or"
            f" give one size, as in --block-sizes {size}, for as many blocks as n needs"
        )
    totals = tuple(n for n in wanted if n > done and (n - done) % size == 0)
    if not totals:
        below = done + max((wanted[0] - done) // size, 1) * size
        raise InputError(
            f"blocks of {size}{besides}{',' * bool(done)} make {below:,} or {below + size:,} runs,"
            f" and not {listing(wanted)}. Change n, or give the size of each block, as in 4,4,5"
        )
    return _numbered([size] * min((totals[-1] - done) // size, _MOST_BLOCKS), len(begun)), totals


def _as_planned(
    done: Experiment | None, of_done: Sequence[int], wanted: Sequence[int] | None
) -> tuple[list[int], tuple[int, ...]]:
    """New blocks that are as equal as can be, and no larger than the largest of a run sheet."""
    if done is None or done.block_column is None:
        raise InputError(
            "--variance-ratio and --hard-to-change are about blocks or whole plots, so give their"
            " sizes, as in --block-sizes 6x4 for six of four runs"
        )
    size = max(Counter(done.table.column(done.block_column)).values())
    if wanted is not None and len(wanted) > 1:
        return _as_given([size], of_done, wanted)
    total = done.table.runs if wanted is None else wanted[0]
    runs = min(max(total - len(of_done), 0), size * _MOST_BLOCKS)
    count = -(-runs // size)
    sizes = [runs // count + (block < runs % count) for block in range(count)]
    return _numbered(sizes, len(set(of_done))), (total,)


def _numbered(sizes: Sequence[int], first: int) -> list[int]:
    if sum(sizes) > 100 * _MOST_BLOCKS:
        raise InputError(f"blocks of {sum(sizes):,} runs in all are too many to search for")
    return [block for block, size in enumerate(sizes, first) for _ in range(size)]


def _check_done_plots(done: Experiment, hard: Sequence[str], cells: Sequence[Any]) -> None:
    runs = done.done
    for name, j in zip(hard, matching_columns(hard, runs.names), strict=True):
        if len(set(zip(cells, runs.codes()[:, j].tolist(), strict=True))) > len(set(cells)):
            raise InputError(
                f"{name} is hard to change, but it changes within a plot of the runs that were"
                " done. Give their table a column named block, with the whole plot of each run"
            )
