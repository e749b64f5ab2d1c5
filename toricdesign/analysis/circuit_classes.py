"""Circuits up to the symmetry of the design: orbits, and the coarser patterns."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Annotated, Any, NamedTuple

import numpy as np

from toricdesign.matroid import limits
from toricdesign.matroid.circuits.circuit_basis import (
    Block,
    CircuitBasis,
    CircuitCount,
)
from toricdesign.matroid.circuits.circuit_orbits import circuit_orbits
from toricdesign.matroid.fields.arrays import json_entries
from toricdesign.matroid.fields.radical import Radical, ratio, without_denominators
from toricdesign.model.labelling import shows_labels
from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.runtime.arguments import flag, optional_count
from toricdesign.runtime.checkpoint import resumable
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.results import Hidden, Inline, Key, Result, Written
from toricdesign.runtime.workers import Executor, Workers


class CircuitClass(NamedTuple):
    """An orbit: one of its circuits, how many circuits it has, and their pattern.

    The circuit is the orbit's first, except among very many that each hold most of the runs.
    """

    representative: tuple[int, ...]
    size: int
    pattern: tuple[int, ...]


def pattern(circuit: Iterable[Any]) -> tuple[int, ...]:
    """The non-zero values from the largest down, with whichever overall sign sorts later.

    Values with radicals are first scaled so that the largest in size is a whole number.

    >>> pattern([1, 0, -2, 1])
    (2, -1, -1)
    """
    values = sorted((value for value in circuit if value), reverse=True)
    if Radical in map(type, values):
        largest = max(values[0], -values[-1])
        values = without_denominators([ratio(value, largest) for value in values])
    return max(tuple(values), tuple(-value for value in reversed(values)))


def _count_patterns(block: Block) -> int:
    distinct = block.values
    if distinct.dtype != object:
        distinct = np.sort(distinct, axis=1)
        distinct = distinct[np.lexsort(distinct.T)]
        distinct = distinct[np.append(True, (distinct[1:] != distinct[:-1]).any(axis=1))]
    return len(set(map(pattern, distinct.tolist())))


def _classes_in_json(classes: Iterable[CircuitClass]) -> list[dict[str, Any]]:
    return [
        {"representative": json_entries(circuit), "size": size, "pattern": json_entries(values)}
        for circuit, size, values in classes
    ]


@dataclass(frozen=True, repr=False, eq=False)
class CircuitClasses(Result, wording="circuits.classes_summary"):
    """The orbits of the circuits under the symmetry group, each with one of its circuits."""

    group_order: int
    representatives: Hidden[CircuitBasis]
    sizes: Hidden[tuple[int, ...]]

    @property
    def _counts(self) -> Inline[CircuitCount]:
        return CircuitCount(self.by_support, self.representatives.max_support, self.dual)

    @property
    def orbits(self) -> Key[int]:
        return len(self.sizes)

    @cached_property
    def patterns(self) -> Key[int]:
        return sum(map(_count_patterns, self.representatives.blocks))

    @property
    def count(self) -> int:
        """The number of circuits."""
        return sum(self.sizes)

    @property
    def by_support(self) -> dict[int, int]:
        """The number of circuits of each support size."""
        sizes = iter(self.sizes)
        return {s: sum(islice(sizes, n)) for s, n in self.representatives.by_support.items()}

    @property
    def dual(self) -> bool:
        """Whether these are classes of cocircuits."""
        return self.representatives.dual

    @cached_property
    def classes(self) -> Annotated[tuple[CircuitClass, ...], Written(_classes_in_json)]:
        pairs = zip(self.representatives, self.sizes, strict=True)
        return tuple(CircuitClass(circuit, size, pattern(circuit)) for circuit, size in pairs)


@shows_labels
def circuit_classes(
    matrix: MatrixLike,
    *,
    dual: bool = False,
    max_support: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
    checkpoint: PathLike | None = None,
) -> CircuitClasses:
    """The circuits up to the permutations of the runs that keep the model's column space.

    Past a few thousand circuits, only one of each orbit is ever held. With `dual` they are the
    cocircuits. Work that was interrupted goes on from its `checkpoint` file.

    >>> from toricdesign import full_factorial
    >>> found = circuit_classes(full_factorial(2, 2, 2, 2))
    >>> found.group_order, found.orbits, found.patterns
    (384, 15, 8)
    """
    X, most = as_model_matrix(matrix), optional_count("max_support", max_support)
    dual, force, workers = flag("dual", dual), flag("force", force), Workers(jobs, executor)
    limits.check_rows(X.runs, force)
    with resumable(checkpoint, "orbits", X.array, most, dual):
        return CircuitClasses(*circuit_orbits(X.array, most, workers, force, dual))
