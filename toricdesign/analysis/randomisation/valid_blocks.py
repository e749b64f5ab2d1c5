"""The valid blocks of a design: the sets of runs on which each column of X has its overall mean.

Once the columns are centred, they are the sets of rows that add up to zero. A set of runs is held
as a mask, with bit i for run i. An array of masks is uint64 up to 64 runs, and past that it holds
Python integers.
"""

import random
from collections.abc import Iterable
from math import gcd, lcm

import numpy as np

from toricdesign.matroid import limits, linalg
from toricdesign.matroid.fields.arrays import coefficients
from toricdesign.runtime import prices
from toricdesign.runtime.work import charge, expect

Block = tuple[int, ...]


def cost_factor(*arrays: np.ndarray) -> float:
    """How much slower work on these arrays is than work on machine words."""
    return prices.BLOCK_LONG_FACTOR if any(array.dtype == object for array in arrays) else 1


def mask_array(masks: Iterable[int], runs: int) -> np.ndarray:
    return np.array(list(masks), np.uint64 if runs <= 64 else object)


def mask_of(block: Block) -> int:
    return sum(1 << run for run in block)


def _runs_in(mask: int) -> Block:
    return tuple(run for run in range(mask.bit_length()) if mask >> run & 1)


def first_run_bits(masks: np.ndarray) -> np.ndarray:
    """Each mask with all but its lowest bit cleared."""
    return masks & (~masks + 1)


def centred(array: np.ndarray) -> np.ndarray:
    """Each column less its mean, scaled to coprime integers. Constant columns are left out.

    A column with radicals becomes one column for each pure root. Those roots are independent over
    the rationals, so a sum of rows is zero just when it is zero in each of these columns.
    """
    array = np.hstack(list(coefficients(array).values()))
    exact = array if 2 * len(array) * linalg.largest(array) < 1 << 63 else array.astype(object)
    columns = (len(array) * exact - exact.sum(axis=0)).T
    return linalg.primitive_rows(columns[(columns != 0).any(axis=1)]).T


def is_valid(rows: np.ndarray, block: Iterable[int]) -> bool:
    """Whether the centred `rows` of a block add up to zero, exactly."""
    return not rows[list(block)].sum(axis=0, dtype=object).any()


def size_unit(rows: np.ndarray) -> int:
    """A number that divides the size of every valid block.

    If a centred column's entries all equal x modulo g, then s of them add up to s·x modulo g.

    >>> size_unit(centred(np.array([[0, 0], [0, 1], [1, 0], [1, 1], [2, 0], [2, 0]])))
    3
    """
    steps = [(int(column[0]), int(np.gcd.reduce(column - column[0]))) for column in rows.T]
    return lcm(*(step // gcd(first, step) for first, step in steps))


def _fingerprints(rows: np.ndarray) -> np.ndarray:
    """One word for each row, such that the words of a valid block add up to zero modulo 2⁶⁴.

    Those of another set almost never do, but only `is_valid` decides.
    """
    rng = random.Random(0)
    weights = np.array([rng.getrandbits(64) for _ in rows.T], np.uint64)
    words = rows % (1 << 64) if rows.dtype == object else rows
    return words.astype(np.uint64) @ weights


class _Half:
    """The subsets of some first runs of `order` that the other runs might complete to a block.

    A subset is dropped once a column's sum is further from zero than the other runs can undo. The
    columns are joined by an echelon form whose entries end as early in the order as they can. So
    a design with few degrees of freedom to spare keeps few subsets, however many runs it has.
    """

    def __init__(self, rows: np.ndarray, order: range) -> None:
        ordered = rows[order]
        early = linalg.echelon(ordered[::-1].T, reduced=False).rows[:, ::-1]
        columns = np.hstack([ordered, linalg.primitive_rows(early).T])
        bound = len(rows) * linalg.largest(columns)
        self.columns = columns.astype(np.min_scalar_type(-bound - 1))
        self.order, self.taken = order, 0
        # The least and the most that each column's sum can be, if the later runs are to undo it.
        self.least = -np.maximum(self.columns, 0).sum(axis=0)
        self.most = -np.minimum(self.columns, 0).sum(axis=0)
        self.words = _fingerprints(ordered)
        # For each subset: its mask, the sum of its fingerprints, and its sum in each column.
        self.masks = mask_array([0], len(rows))
        self.prints = np.zeros(1, np.uint64)
        self.sums = np.zeros((1, columns.shape[1]), self.columns.dtype)

    def take_next_run(self) -> None:
        # Past 64 runs the sums are priced as long integers too. That is too dear, so a listing
        # that could seldom end gives up early.
        seconds = prices.BLOCK_ENTRY * self.sums.size + prices.BLOCK_KEPT * len(self.masks)
        charge(seconds * cost_factor(self.sums, self.masks))
        _check_memory(4 * self.sums.nbytes + 48 * len(self.masks))
        place, self.taken = self.taken, self.taken + 1
        self.least += np.maximum(self.columns[place], 0)
        self.most += np.minimum(self.columns[place], 0)
        sums = np.vstack([self.sums, self.sums + self.columns[place]])
        hopeful = ((self.least <= sums) & (sums <= self.most)).all(axis=1)
        self.sums = sums[hopeful]
        self.masks = np.concatenate([self.masks, self.masks | 1 << self.order[place]])[hopeful]
        self.prints = np.concatenate([self.prints, self.prints + self.words[place]])[hopeful]


def _check_memory(needed: int) -> None:
    work, instead = "listing the valid blocks", "--block-size S without --count"
    limits.check_bytes(needed, limits.memory_limit(), False, work, instead)


def _candidates(rows: np.ndarray) -> np.ndarray:
    """The masks of the non-empty sets whose fingerprints cancel, by meeting in the middle."""
    runs = len(rows)
    expect(2 * linalg.elimination_seconds(rows))  # Each half begins with an echelon form.
    front, back = _Half(rows, range(runs)), _Half(rows, range(runs)[::-1])
    while front.taken + back.taken < runs:
        min(front, back, key=lambda half: len(half.masks)).take_next_run()
    order = np.argsort(back.prints)
    prints, wanted = back.prints[order], -front.prints
    starts = np.searchsorted(prints, wanted)
    matches = np.searchsorted(prints, wanted, side="right") - starts
    total = int(matches.sum())
    charge(prices.BLOCK_MATCH * total * cost_factor(front.masks))
    _check_memory(48 * total)
    partners = np.arange(total) + np.repeat(starts - (np.cumsum(matches) - matches), matches)
    masks = np.repeat(front.masks, matches) | back.masks[order][partners]
    return masks[masks != 0]


def _minimal_among(masks: np.ndarray, rows: np.ndarray) -> list[Block]:
    """The minimal blocks among the candidates that have one first run.

    What is left of a valid block without a smaller one is valid too. So a block that is not
    minimal holds a smaller one with the same first run, and no others need be compared.
    """
    found, checking = [], prices.BLOCK_CHECK + prices.BLOCK_ENTRY * rows.size
    while len(masks):
        sizes = np.bitwise_count(masks)
        is_smallest = sizes == sizes.min()
        smallest, masks = masks[is_smallest], masks[~is_smallest]
        for mask in smallest.tolist():
            charge(checking + prices.BLOCK_MASK * len(masks) * cost_factor(masks))
            if is_valid(rows, block := _runs_in(mask)):
                found.append(block)
                masks = masks[masks & mask != mask]
    return found


def minimal_blocks(rows: np.ndarray) -> list[Block]:
    """The valid blocks that hold no smaller one, by size and then by runs. `rows` is centred.

    >>> minimal_blocks(np.array([[-1], [-1], [0], [2]]))
    [(2,), (0, 1, 3)]
    """
    is_centre = ~(rows != 0).any(axis=1)
    found: list[Block] = [(run,) for run in np.flatnonzero(is_centre).tolist()]
    others = np.flatnonzero(~is_centre).tolist()
    rows = rows[others]
    if size_unit(rows) == len(others):
        found.append(tuple(others))
    elif others:
        masks = _candidates(rows)
        firsts = first_run_bits(masks)
        for first in range(len(others)):
            blocks = _minimal_among(masks[firsts == 1 << first], rows)
            found += [tuple(others[place] for place in block) for block in blocks]
    return sorted(found, key=lambda block: (len(block), block))
