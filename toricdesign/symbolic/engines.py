"""Circuits and cocircuits from the native engine or an outside program, in one form and order."""

import shutil
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from toricdesign.errors import InputError
from toricdesign.matroid import limits, linalg
from toricdesign.matroid.circuits import enumeration
from toricdesign.matroid.circuits.circuit_basis import Block, CircuitBasis, CircuitCount
from toricdesign.model.labelling import shows_labels
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.runtime.arguments import flag, optional_count
from toricdesign.runtime.checkpoint import resumable
from toricdesign.runtime.files import PathLike, check_destination
from toricdesign.runtime.workers import Executor, Workers

ENGINES = ("native", "m2", "4ti2", "sage")


def _rows(X: ModelMatrix, force: bool) -> np.ndarray:
    """The entries, which are not even built for a design with too many runs."""
    limits.check_rows(X.runs, force)
    return X.array


def rows_for_program(rows: np.ndarray, engine: str, dual: bool, force: bool) -> np.ndarray:
    """The matrix whose circuits an outside program is to find, unless that is too large.

    The cocircuits are the circuits of a matrix whose columns span the kernel.
    """
    from toricdesign.bridges.lattice_bases import check_size

    if not isinstance(engine, str) or engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}; choose from {', '.join(ENGINES)}")
    if dual:
        kernel = linalg.relations(rows)
        rows = kernel.T if len(kernel) else np.zeros((len(rows), 1), np.int64)
    check_size(rows, "circuits", force)  # The programs find every circuit, whatever the limit.
    return rows


def _external(
    rows: np.ndarray, most: int | None, dual: bool, engine: str, timeout: float | None, force: bool
) -> CircuitBasis:
    from toricdesign.bridges.lattice_bases import external_circuits

    basis = external_circuits(rows_for_program(rows, engine, dual, force), engine, timeout=timeout)
    blocks = tuple(block for block in basis.blocks if most is None or block.size <= most)
    return replace(basis, blocks=blocks, max_support=most, dual=dual)


@shows_labels
def circuits(
    matrix: MatrixLike,
    *,
    dual: bool = False,
    max_support: int | None = None,
    engine: str = "native",
    timeout: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> CircuitBasis:
    """The circuits of a model matrix, by support size and then by support.

    With `dual` they are the cocircuits: the minimal sets of runs whose loss lowers the rank, each
    as a vector of the column space. `max_support` keeps those with at most that many runs. `engine`
    is native, m2, 4ti2 or sage, and `timeout` gives an outside program that many seconds. Work that
    would take hours or fill the memory raises TooLargeError, unless `force` is set.

    >>> list(circuits([[1, 0], [1, 1], [1, 2]]))
    [(1, -2, 1)]
    >>> list(circuits([[1, 0], [1, 1], [1, 2]], dual=True))
    [(2, 1, 0), (1, 0, -1), (0, 1, 2)]
    """
    most, workers = optional_count("max_support", max_support), Workers(jobs, executor)
    dual, force = flag("dual", dual), flag("force", force)
    rows = _rows(as_model_matrix(matrix), force)
    if engine != "native":
        return _external(rows, most, dual, engine, timeout, force)
    return enumeration.list_circuits(rows, most, workers=workers, force=force, dual=dual)


def count_circuits(
    matrix: MatrixLike,
    *,
    dual: bool = False,
    max_support: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
    checkpoint: PathLike | None = None,
) -> CircuitCount:
    """How many circuits, or with `dual` cocircuits, there are of each size, without storing them.

    A count that was interrupted goes on from its `checkpoint` file.

    >>> from toricdesign import full_factorial
    >>> count_circuits(full_factorial(2, 2, 2, 2)).by_support
    {4: 100, 5: 160, 6: 1088}
    """
    most, workers = optional_count("max_support", max_support), Workers(jobs, executor)
    dual, force = flag("dual", dual), flag("force", force)
    rows = _rows(as_model_matrix(matrix), force)
    with resumable(checkpoint, "circuits", rows, most, dual):
        counts = enumeration.count_circuits(rows, most, workers=workers, force=force, dual=dual)
    return CircuitCount(counts, most, dual)


def write_circuits(
    matrix: MatrixLike,
    path: PathLike,
    *,
    dual: bool = False,
    max_support: int | None = None,
    engine: str = "native",
    timeout: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> CircuitCount:
    """Stream the circuits to a .cir, .csv, .json or .npz file, without holding them all.

    With `dual` they are the cocircuits, which a .json or .npz file records.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     write_circuits([[1], [2], [3]], f"{folder}/x.cir").count
    ...     read_circuits(f"{folder}/x.cir")[0]
    3
    (2, -1, 0)
    """
    from toricdesign.formats.circuit_files import CIRCUIT_SUFFIXES, write_circuit_file

    target = check_destination(path, CIRCUIT_SUFFIXES)
    most, workers = optional_count("max_support", max_support), Workers(jobs, executor)
    dual, force = flag("dual", dual), flag("force", force)
    X = as_model_matrix(matrix)
    blocks: Iterable[Block]
    if engine != "native":
        blocks = _external(_rows(X, force), most, dual, engine, timeout, force).blocks
    else:
        rows, free = _rows(X, force), shutil.disk_usage(target.parent).free
        if not (force or dual):
            enumeration.check_forecast(rows, most, free)
        listing = enumeration.plan_listing(rows, most, force, dual=dual)
        blocks = listing.stream(workers, force)
        needed = listing.bytes + listing.circuits * X.runs * (0.3 if target.suffix == ".npz" else 2)
        work = f"writing {listing.name} to disk"
        limits.check_bytes(needed, free, force, work, "--count, --max-support K")
    about = {"parameters": X.parameters, "max_support": most}
    return write_circuit_file(target, blocks, X.run_numbers, about, jobs, dual)


def read_circuits(path: PathLike) -> CircuitBasis:
    """The vectors of a .cir, .csv, .json or .npz file, normalised and in the standard order.

    Use `verify` to learn whether they are the circuits of a matrix.
    """
    from toricdesign.formats.circuit_files import read_circuit_file

    vectors, dual = read_circuit_file(path)
    return CircuitBasis.from_vectors(vectors.tolist(), vectors.shape[1], dual=bool(dual))
