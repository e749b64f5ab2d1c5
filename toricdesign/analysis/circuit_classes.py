"""Circuits up to the symmetry of the design: orbits, and the coarser patterns."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from toricdesign.matroid import limits
from toricdesign.matroid.circuits.circuit_basis import (
    Block,
    CircuitBasis,
    CircuitCount,
    describe_circuit,
)
from toricdesign.matroid.circuits.circuit_orbits import circuit_orbits
from toricdesign.matroid.fields.arrays import json_entries
from toricdesign.matroid.fields.radical import Radical, ratio, without_denominators
from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.runtime.arguments import flag, optional_count
from toricdesign.runtime.checkpoint import resumable
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, plural
from toricdesign.runtime.workers import Executor, Workers

_SHOWN = 30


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


@dataclass(frozen=True, repr=False, eq=False)
class CircuitClasses(Result):
    """The orbits of the circuits under the symmetry group, each with one of its circuits."""

    group_order: int
    representatives: CircuitBasis
    sizes: tuple[int, ...]

    @property
    def orbits(self) -> int:
        return len(self.sizes)

    @cached_property
    def patterns(self) -> int:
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

    @property
    def _counts(self) -> CircuitCount:
        return CircuitCount(self.by_support, self.representatives.max_support, self.dual)

    @cached_property
    def classes(self) -> tuple[CircuitClass, ...]:
        pairs = zip(self.representatives, self.sizes, strict=True)
        return tuple(CircuitClass(circuit, size, pattern(circuit)) for circuit, size in pairs)

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        counts = self._counts.summary()
        headline = (
            f"{counts.headline} in {plural(self.orbits, 'orbit')} and"
            f" {plural(self.patterns, 'pattern')}"
        )
        rows = []
        for circuit, size in zip(self.representatives[:_SHOWN], self.sizes, strict=False):
            support = [i for i, value in enumerate(circuit) if value]
            text = describe_circuit(support, filter(None, circuit), numbers)
            rows.append((len(support), f"{size:,}", text))
        title = "" if self.orbits <= _SHOWN else f"The first {_SHOWN} orbits"
        member = "one cocircuit" if self.dual else "first circuit"
        table = Table(("support", "orbit size", f"{member}, as a sum of [runs]"), rows, title)
        order = self.group_order
        facts = [("symmetries", f"{order:,}" if order < 10**24 else f"about {Decimal(order):.3g}")]
        return Summary(headline, facts, [*counts.tables, table] if rows else [])

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        return self._counts.to_dict() | {
            "group_order": self.group_order,
            "orbits": self.orbits,
            "patterns": self.patterns,
            "classes": [
                {
                    "representative": json_entries(circuit),
                    "size": size,
                    "pattern": json_entries(values),
                }
                for circuit, size, values in self.classes
            ],
        }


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
