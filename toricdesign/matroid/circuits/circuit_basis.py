"""A set of circuits, stored sparsely and in the standard order."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np

from toricdesign.errors import InputError
from toricdesign.matroid.fields.arrays import has_radicals, json_entries
from toricdesign.matroid.linalg import narrowed, primitive, primitive_rows
from toricdesign.runtime.arguments import as_tuple, whole_number
from toricdesign.runtime.results import Hidden, Inline, Key, Named, Result, UnlessNone
from toricdesign.runtime.summary import INDICES, RunNumbers

_CHUNK = 4096


class Block(NamedTuple):
    """Circuits with supports of one size s: two arrays with s columns and one row per circuit.

    Each row of `supports` increases. The types are narrow, so widen them before arithmetic.
    """

    supports: np.ndarray
    values: np.ndarray

    @property
    def size(self) -> int:
        return int(self.supports.shape[1])

    def take(self, which: np.ndarray | slice) -> "Block":
        return Block(self.supports[which], self.values[which])

    def keys(self, runs: int) -> np.ndarray:
        """One key per circuit. Keys sort as the supports do."""
        bits = max(runs - 1, 1).bit_length()
        if self.size * bits <= 64:
            keys = np.zeros(len(self.supports), np.uint64)
            for column in self.supports.T:
                keys <<= bits
                keys |= column
            return keys
        if runs <= 64:  # The earlier support holds the least run that is not in both.
            return ~(np.uint64(1 << 63) >> self.supports).sum(axis=1, dtype=np.uint64)
        digits = np.ascontiguousarray(self.supports, self.supports.dtype.newbyteorder(">"))
        return digits.view(f"S{digits.itemsize * self.size}").ravel()

    def in_order(self) -> "Block":
        """The same circuits, by support as a sorted tuple."""
        order = np.argsort(self.keys(int(self.supports.max(initial=0)) + 1))
        return Block(self.supports.take(order, axis=0), self.values.take(order, axis=0))

    def dense(self, runs: int, dtype: Any = np.int64) -> np.ndarray:
        vectors = np.zeros(
            (len(self.values), runs), object if self.values.dtype == object else dtype
        )
        np.put_along_axis(vectors, self.supports, self.values, axis=1)
        return vectors


def noun(dual: bool) -> str:
    return "cocircuit" if dual else "circuit"


def are_long(circuits: float, entries: float, corank: int) -> bool:
    """Whether circuits are on average far larger than the corank, as cocircuits tend to be."""
    return entries > circuits * max(2 * corank, 16)


def index_type(runs: int) -> np.dtype:
    """The narrowest type for the indices of `runs` runs."""
    return np.min_scalar_type(max(runs - 1, 0))


@dataclass(frozen=True, repr=False)
class CircuitCount(Result, wording="circuits.count_summary"):
    """How many circuits there are of each support size, up to `max_support` if that is given.

    With `dual`, they are cocircuits.
    """

    by_support: Hidden[dict[int, int]]
    max_support: Hidden[int | None] = None
    dual: Hidden[bool] = False

    @property
    def count(self) -> Key[int]:
        return sum(self.by_support.values())

    @property
    def _by_support_as_text(self) -> Annotated[dict[str, int], Named("by_support")]:
        return {str(size): count for size, count in self.by_support.items()}

    @property
    def _only_if_dual(self) -> Annotated[UnlessNone[bool | None], Named("dual")]:
        return self.dual or None


@dataclass(frozen=True, repr=False, eq=False)
class CircuitBasis(Result, wording="circuits.basis_summary"):
    """Circuits by support size, then by support. Each reads as a tuple with one entry per run.

    With `dual`, they are cocircuits. An entry is an int, or a Radical if some level is one.

    >>> basis = CircuitBasis.from_vectors([(0, -2, 2, 0), (1, -1, 0, 0)], runs=4)
    >>> list(basis)
    [(1, -1, 0, 0), (0, 1, -1, 0)]
    """

    runs: Hidden[int]
    blocks: Hidden[tuple[Block, ...]]
    max_support: Hidden[int | None] = None
    dual: Hidden[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "blocks", tuple(b for b in self.blocks if len(b.values)))
        for block in self.blocks:
            block.supports.flags.writeable = block.values.flags.writeable = False

    @classmethod
    def from_vectors(
        cls,
        vectors: Iterable[Sequence[int]],
        runs: int,
        max_support: int | None = None,
        dual: bool = False,
    ) -> "CircuitBasis":
        """Normalise and sort dense vectors. That they are circuits is not checked."""
        sparse = []
        for vector in vectors:
            entries = {i: x for i, x in enumerate(vector) if x}
            if len(vector) != runs or not entries:
                raise InputError(f"a circuit must be a non-zero vector of {runs} entries")
            if max_support is None or len(entries) <= max_support:
                sparse.append(entries)
        return cls(runs, sparse_blocks(sparse, runs), max_support, dual)

    @property
    def by_support(self) -> dict[int, int]:
        """How many circuits there are of each support size."""
        return {block.size: len(block.values) for block in self.blocks}

    @property
    def counts(self) -> Inline[CircuitCount]:
        return CircuitCount(self.by_support, self.max_support, self.dual)

    @property
    def count(self) -> int:
        return len(self)

    def __len__(self) -> int:
        return sum(len(block.values) for block in self.blocks)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        for block in self.blocks:
            for start in range(0, len(block.values), _CHUNK):
                chunk = block.take(slice(start, start + _CHUNK))
                yield from map(tuple, chunk.dense(self.runs).tolist())

    def __getitem__(self, position: int | slice) -> Any:
        if isinstance(position, slice):
            return [self[i] for i in range(len(self))[position]]
        offset = range(len(self))[position]
        for block in self.blocks:
            if offset < len(block.values):
                break
            offset -= len(block.values)
        return tuple(block.take(slice(offset, offset + 1)).dense(self.runs)[0].tolist())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CircuitBasis):
            return NotImplemented
        return (self.runs, self.by_support) == (other.runs, other.by_support) and all(
            np.array_equal(a.supports, b.supports) and np.array_equal(a.values, b.values)
            for a, b in zip(self.blocks, other.blocks, strict=True)
        )

    def to_numpy(self) -> np.ndarray:
        """One row per circuit: int64, or Python objects where an entry does not fit."""
        dense = [block.dense(self.runs) for block in self.blocks]
        return np.vstack([np.zeros((0, self.runs), np.int64), *dense])

    def restrict(self, runs: Iterable[int]) -> "CircuitBasis":
        """The circuits of a sub-fraction: those whose support lies in it (Theorem 2).

        The result has one entry for each of `runs`, in the order given.

        >>> basis = CircuitBasis.from_vectors([(1, -1, 0), (1, 0, -1), (0, 1, -1)], runs=3)
        >>> list(basis.restrict([0, 2]))
        [(1, -1)]
        """
        if self.dual:
            raise InputError(
                "a fraction has cocircuits of its own, so compute them from its matrix"
            )
        kept = [whole_number("a run", run, 0) for run in as_tuple(runs)]
        if len(set(kept)) < len(kept) or not all(run < self.runs for run in kept):
            raise InputError(f"a sub-fraction takes distinct runs from 0 to {self.runs - 1}")
        place = np.full(self.runs, -1, np.int32)
        place[kept] = np.arange(len(kept))
        blocks = []
        for block in self.blocks:
            inside = block.take((place >= 0)[block.supports].all(axis=1))
            blocks.append(relabelled(inside, place, len(kept)).in_order())
        return CircuitBasis(len(kept), tuple(blocks), self.max_support)

    @property
    def _entries(self) -> Annotated[np.ndarray | list, Named("circuits")]:
        entries = self.to_numpy()
        return json_entries(entries) if has_radicals(entries) else entries

    def to_latex(self, numbers: RunNumbers = INDICES) -> str:
        """An array for mathematics mode, with one row per circuit, under a row of the runs."""
        return self._words.latex_array(self, numbers)


def sparse_blocks(vectors: Iterable[Mapping[int, int]], runs: int) -> tuple[Block, ...]:
    """Vectors given by their non-zero entries, normalised and in the standard order."""
    by_size: dict[int, list[tuple[list[int], tuple[int, ...]]]] = {}
    for vector in vectors:
        support = sorted(vector)
        values = primitive(vector[i] for i in support)
        by_size.setdefault(len(support), []).append((support, values))
    blocks = []
    for size in sorted(by_size):
        supports, entries = zip(*sorted(by_size[size]), strict=True)
        blocks.append(Block(np.array(supports, index_type(runs)), narrowed(entries)))
    return tuple(blocks)


def relabelled(block: Block, place: np.ndarray, runs: int) -> Block:
    """The circuits with run i renamed `place[i]`, and their signs and supports put back in form."""
    supports = place[block.supports]
    order = np.argsort(supports, axis=1)
    values = np.take_along_axis(block.values, order, axis=1)
    if has_radicals(values):
        values = primitive_rows(values)
    else:
        values[values[:, 0] < 0] *= -1
    return Block(np.take_along_axis(supports, order, axis=1).astype(index_type(runs)), values)


def merged(blocks: Iterable[Block], *, sort: bool) -> tuple[Block, ...]:
    """One block for each size. Without `sort`, the circuits keep the order that they come in."""
    by_size: dict[int, list[Block]] = {}
    for block in blocks:
        by_size.setdefault(block.size, []).append(block)
    result = []
    for size in sorted(by_size):
        parts = by_size.pop(size)
        whole = Block(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else parts[0]
        result.append(whole.in_order() if sort else whole)
    return tuple(result)
