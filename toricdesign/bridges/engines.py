"""Circuits and other bases from outside programs. No vector is believed until it is checked."""

import numpy as np

from toricdesign.algebra.checks import FAULTS, audit, outside_kernel
from toricdesign.bridges import four_ti_two, macaulay2, sage_script
from toricdesign.bridges.process import Job, job
from toricdesign.bridges.programs import NAMES
from toricdesign.errors import InputError
from toricdesign.matroid.circuit_basis import CircuitBasis
from toricdesign.matroid.linalg import rank
from toricdesign.runtime.summary import listing

_COMPUTE = {"m2": macaulay2.compute, "4ti2": four_ti_two.compute, "sage": sage_script.compute}
ENGINES = tuple(_COMPUTE)


def _name(engine: str) -> str:
    if engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}; the outside ones are {', '.join(ENGINES)}")
    return NAMES[engine]


def unchecked_circuits(rows: np.ndarray, engine: str, *, timeout: float | None) -> np.ndarray:
    """What a program says the circuits are, as it says it."""
    with job(_name(engine)) as work:
        return _COMPUTE[engine](work, rows, "circuits", timeout)


def external_circuits(
    rows: np.ndarray, engine: str, *, timeout: float | None = None
) -> CircuitBasis:
    """The circuits from m2, 4ti2 or sage, proved right and complete, in the standard order."""
    with job(_name(engine)) as work:
        return checked_circuits(work, rows, _COMPUTE[engine](work, rows, "circuits", timeout))


def external_basis(
    rows: np.ndarray, basis: str, engine: str, *, timeout: float | None = None
) -> np.ndarray:
    """A Markov, Gröbner or Graver basis, one vector a row, checked to span the kernel."""
    with job(_name(engine)) as work:
        vectors = _COMPUTE[engine](work, rows, basis, timeout)
        check_spanning(work, rows, vectors)
        return vectors


def checked_circuits(work: Job, rows: np.ndarray, vectors: np.ndarray) -> CircuitBasis:
    """A program's vectors as a basis, or its error if they are not exactly the circuits."""
    found = audit(rows, vectors)
    for kind, faulty in found.faults.items():
        refuse_any(work, vectors, faulty, FAULTS[kind])
    if not found.complete:
        raise work.error(f"gave a wrong answer: some circuits are not among its {len(vectors):,}")
    return CircuitBasis.from_vectors((vector.tolist() for vector in vectors), len(rows))


def check_spanning(work: Job, rows: np.ndarray, vectors: np.ndarray) -> None:
    refuse_any(work, vectors, ~(vectors != 0).any(axis=1), FAULTS["zero"])
    refuse_any(work, vectors, outside_kernel(rows, vectors), FAULTS["kernel"])
    if rank(vectors) + rank(rows) < len(rows):
        raise work.error(f"gave a wrong answer: its {len(vectors):,} vectors do not span the kernel")


def refuse_any(work: Job, vectors: np.ndarray, faulty: np.ndarray, fault: str) -> None:
    """Blame the program for the first of its vectors that is faulty."""
    if faulty.any():
        first = int(faulty.argmax())
        entries = listing(vectors[first], 40)
        raise work.error(f"gave a wrong answer: its vector {first + 1}, ({entries}), {fault}")
