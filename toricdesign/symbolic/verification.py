"""Proving a list of circuits or cocircuits right, or naming what is wrong with it."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from toricdesign.algebra.checks import FAULTS, audit, audit_seconds
from toricdesign.bridges.lattice_bases import unchecked_circuits
from toricdesign.design.radicals import exact_real
from toricdesign.errors import InputError, TooLargeError
from toricdesign.formats.circuit_files import CircuitFile, read_circuit_file, vector_matrix
from toricdesign.matroid import limits
from toricdesign.matroid.circuits.circuit_basis import CircuitBasis, noun
from toricdesign.matroid.circuits.enumeration import count_circuits, plan_listing
from toricdesign.matroid.fields.arrays import field_of, has_radicals, json_entries
from toricdesign.matroid.fields.radical import Radical
from toricdesign.matroid.linalg import echelon, relations
from toricdesign.model.labelling import shows_labels
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.runtime.arguments import flag, optional_count, optional_flag
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.progress import progress
from toricdesign.runtime.results import Hidden, Key, Result, UnlessEmpty
from toricdesign.runtime.summary import INDICES, RunNumbers, plural
from toricdesign.runtime.workers import Executor, Workers
from toricdesign.symbolic.engines import rows_for_program

# If missing circuits cannot be listed, some are sought in 4·columns + this many runs.
_SPARE_RUNS = 25
_MOST_NAMED_MISSING = 10_000
# Missing circuits are named from a native list of at most this many.
_MOST_LISTED = 2_000_000
_CHUNK = 8192
# Bytes for each entry of the dense vectors, with the working copies.
_ENTRY_BYTES = 24
_INSTEAD = "--max-support K, --runs"


class Offender(NamedTuple):
    """A wrong vector: its place in the list (None if it is missing), and its kinds of fault."""

    position: int | None
    faults: tuple[str, ...]
    vector: tuple[int, ...]

    @property
    def text(self) -> str:
        return " and ".join(FAULTS.get(kind, "is missing") for kind in self.faults)


class ByWeights(NamedTuple):
    """Completeness was decided by Cauchy–Binet: the weights must add up to this `dimension`."""

    dimension: int


class ByCount(NamedTuple):
    """The native engine counts `expected` circuits up to `max_support`, and `present` are there."""

    max_support: int
    expected: int
    present: int


@dataclass(frozen=True, repr=False)
class Verification(Result, wording="verification.summary"):
    """`valid`: each vector is a circuit, once. `complete`: each circuit is there. True if both.

    `completeness` says how that was established. `problems` holds every faulty vector, and up to
    10,000 missing circuits. `missing` is their full number, or None if they are too many to list.
    With `dual` the vectors were taken as cocircuits. `integral` is False over a number field.
    """

    count: int
    valid: bool
    complete: bool
    _evidence: ByWeights | ByCount
    problems: Hidden[tuple[Offender, ...]]
    missing: int | None
    dual: UnlessEmpty[bool] = False
    integral: Hidden[bool] = True

    def __bool__(self) -> bool:
        return self.valid and self.complete

    @property
    def completeness(self) -> Key[str]:
        return str(self._words.completeness(self))

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        """The result as plain data. Vectors count from 1 wherever runs have the user's numbers."""
        first = int(numbers is not INDICES)
        problems = [
            {
                "position": None if problem.position is None else problem.position + first,
                "faults": list(problem.faults),
                "problem": problem.text,
                "vector": json_entries(problem.vector),
            }
            for problem in self.problems
        ]
        return super().to_dict(numbers) | {"problems": problems}


@shows_labels
def verify(
    matrix: MatrixLike,
    circuits: Iterable[Iterable[int]] | PathLike | None = None,
    *,
    dual: bool | None = None,
    engine: str | None = None,
    max_support: int | None = None,
    timeout: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> Verification:
    """Check that vectors are exactly the circuits of a matrix, up to sign and order.

    `circuits` is a CircuitBasis, a list of vectors or a file's path. Without it they come from
    `engine`: native (the default), m2, 4ti2 or sage. With `max_support`, only the circuits of at
    most that many runs need be there. With `dual` they are to be the cocircuits; by default a
    CircuitBasis or a file is taken as what it says it is.

    >>> line = [[1, 0], [1, 1], [1, 2], [1, 3]]
    >>> bool(verify(line))
    True
    >>> found = verify(line, [(1, -2, 1, 0), (0, 1, -2, 1), (1, -1, -1, 1), (1, 0, -3, 2)])
    >>> [(problem.position, problem.faults, problem.vector) for problem in found.problems]
    [(2, ('minimal',), (1, -1, -1, 1)), (None, ('missing',), (2, -3, 0, 1))]
    """
    X, workers = as_model_matrix(matrix), Workers(jobs, executor)
    if max_support is None and isinstance(circuits, CircuitBasis):
        max_support = circuits.max_support
    max_support = optional_count("max_support", max_support)
    dual, force = optional_flag("dual", dual), flag("force", force)
    limits.check_rows(X.runs, force)
    if circuits is not None and engine is not None:
        raise InputError("give the circuits or an engine to get them from, not both")
    if circuits is not None:
        vectors, dual = _matching(_given(circuits), X, dual)
    elif engine is None or engine == "native":
        plan = plan_listing(X.array, max_support, force, dual=bool(dual))
        needed, work = _ENTRY_BYTES * plan.circuits * X.runs, f"verifying {plan.name}"
        limits.check_bytes(needed, limits.memory_limit(), force, work, _INSTEAD)
        vectors = plan.basis(workers, force).to_numpy()
    else:
        rows = rows_for_program(X.array, engine, bool(dual), force)
        vectors = unchecked_circuits(rows, engine, timeout=timeout)
    seconds = audit_seconds(X.array, X.rank, np.count_nonzero(vectors, axis=1), bool(dual))
    work = f"verifying {plural(len(vectors), 'vector')}"
    limits.check_seconds(seconds, Workers(1), force, work, _INSTEAD)
    return _verified(X, vectors, bool(dual), max_support, workers, force)


def _given(circuits: Any) -> CircuitFile:
    if isinstance(circuits, str | os.PathLike):
        return read_circuit_file(circuits)
    if isinstance(circuits, CircuitBasis):
        # One that was read from a .cir or .csv file cannot know that it holds cocircuits.
        return CircuitFile(circuits.to_numpy(), circuits.dual or None)
    try:
        vectors = [[_entry(x) for x in u] for u in circuits]
    except TypeError:
        raise InputError("circuits must be a list of vectors of one length, or a file") from None
    if len(set(map(len, vectors))) > 1 or any(None in u for u in vectors):
        raise InputError("circuits must be vectors of integers or radicals, all of one length")
    return CircuitFile(vector_matrix(vectors, len(vectors[0]) if vectors else 0))


def _entry(value: Any) -> int | Radical | None:
    if isinstance(value, Integral):
        return int(value)
    number = None if isinstance(value, float) else exact_real(value)
    return number if isinstance(number, Radical) else None


def _matching(given: CircuitFile, X: ModelMatrix, dual: bool | None) -> tuple[np.ndarray, bool]:
    """The given vectors if they suit the matrix, and whether to take them as cocircuits."""
    vectors = given.vectors
    if len(vectors) and vectors.shape[1] != X.runs:
        raise InputError(
            f"the vectors have {plural(vectors.shape[1], 'entry', 'entries')}, but the design has"
            f" {plural(X.runs, 'run')}"
        )
    if has_radicals(vectors) and not has_radicals(X.array):
        raise InputError(
            f"the vectors have entries in {field_of(vectors)}, but the model matrix is rational"
        )
    if dual is not None and given.dual is not None and dual != given.dual:
        raise InputError(f"these were saved as {noun(given.dual)}s, not as {noun(dual)}s")
    return vectors.reshape(len(vectors), X.runs), bool(dual or given.dual)


def _verified(
    X: ModelMatrix,
    vectors: np.ndarray,
    dual: bool,
    max_support: int | None,
    workers: Workers,
    force: bool,
) -> Verification:
    faults, complete, nullity = audit(X.array, vectors, dual)
    integral = not has_radicals(X.array)
    if integral and not dual:
        faults["binomial"] = _not_vanishing(X, vectors)
    faulty = np.any(list(faults.values()), axis=0)
    problems = [
        Offender(i, tuple(kind for kind in FAULTS if faults[kind][i]), tuple(vectors[i].tolist()))
        for i in np.flatnonzero(faulty).tolist()
    ]
    # A vector that only repeats a multiple of itself is still the circuit.
    sound = ~np.any([faults[kind] for kind in FAULTS if kind != "duplicate"], axis=0)
    present = set(map(_support, vectors[sound])) if not complete else set()
    evidence: ByWeights | ByCount = ByWeights(nullity)
    if max_support is not None and max_support <= X.runs - nullity and not complete:
        counts = count_circuits(X.array, max_support, workers=workers, force=force, dual=dual)
        total = sum(counts.values())
        small = sum(len(support) <= max_support for support in present)
        complete, evidence = small == total, ByCount(max_support, total, small)
    missing: int | None = 0
    if not complete:
        absent, missing = _missing(X, present, dual, max_support, workers)
        problems += [Offender(None, ("missing",), u) for u in absent]
    valid = not faulty.any()
    return Verification(
        len(vectors), valid, complete, evidence, tuple(problems), missing, dual, integral
    )


def _support(vector: Any) -> tuple[int, ...]:
    return tuple(np.flatnonzero(vector).tolist())


def _not_vanishing(X: ModelMatrix, vectors: np.ndarray) -> np.ndarray:
    """Which vectors have a binomial that sympy's monomial map does not send to zero."""
    from toricdesign.algebra.ring import MonomialMap

    vanishes, found = MonomialMap(X).vanishes, np.zeros(len(vectors), bool)
    with progress("mapping binomials", len(vectors)) as advance:
        for start in range(0, len(vectors), _CHUNK):
            chunk = vectors[start : start + _CHUNK].tolist()
            found[start : start + _CHUNK] = [not vanishes(u) for u in chunk]
            advance(len(chunk))
    return found


def _missing(
    X: ModelMatrix,
    present: set[tuple[int, ...]],
    dual: bool,
    max_support: int | None,
    workers: Workers,
) -> tuple[list[tuple[int, ...]], int | None]:
    """Some of the circuits that are not present, and their number if all can be listed."""
    try:
        plan = plan_listing(X.array, max_support, False, dual=dual)
        listed = plan.basis(workers, False) if plan.circuits <= _MOST_LISTED else None
    except TooLargeError:
        listed = None
    if listed is None:  # Name those of one basis of the kernel, or column space, that are absent.
        basis = (
            echelon(X.array.T).rows if dual else relations(X.array[: 4 * X.shape[1] + _SPARE_RUNS])
        )
        padded = (u + [0] * (X.runs - len(u)) for u in basis.tolist())
        known = CircuitBasis.from_vectors(padded, X.runs, max_support)
        return [u for u in known if _support(u) not in present], None
    absent = (u for u in listed if _support(u) not in present)
    wanted = sum(len(support) <= (max_support or X.runs) for support in present)
    return list(islice(absent, _MOST_NAMED_MISSING)), len(listed) - wanted
