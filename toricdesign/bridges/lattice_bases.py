"""Circuits and other bases from outside programs. No vector is believed until it is checked."""

from math import comb

import numpy as np

from toricdesign.algebra.checks import FAULTS, audit, outside_kernel
from toricdesign.algebra.term_order import GREVLEX, TermOrder
from toricdesign.bridges import four_ti_two
from toricdesign.bridges.m2 import session as macaulay2
from toricdesign.bridges.process import ProgramJob, job
from toricdesign.bridges.programs import NAMES
from toricdesign.bridges.sage import script as sage_script
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid.circuits.circuit_basis import CircuitBasis
from toricdesign.matroid.circuits.enumeration import plan_listing
from toricdesign.matroid.fields.arrays import field_of, has_radicals
from toricdesign.matroid.limits import roughly
from toricdesign.matroid.linalg import rank
from toricdesign.runtime.summary import listing, shown

_COMPUTE = {"m2": macaulay2.compute, "4ti2": four_ti_two.compute, "sage": sage_script.compute}
ENGINES = tuple(_COMPUTE)
# 4ti2's time grows about as the square of the number of circuits: past this it runs for hours.
_MOST_CIRCUITS = 5_000_000
# Completing a Markov basis goes through all pairs of moves, and a kernel of this dimension has
# millions of them.
_MOST_NULLITY = 500
# 4ti2 cannot work over a number field, and Macaulay2 and Sage then try sets of runs one by one.
_MOST_SUBSETS_OVER_A_FIELD = 10**7


def _name(engine: str, rows: np.ndarray) -> str:
    """The name of an engine's program, if there is such an engine and it can take these rows."""
    if not isinstance(engine, str) or engine not in ENGINES:
        raise InputError(
            f"unknown engine {shown(engine)}; the outside ones are {', '.join(ENGINES)}"
        )
    if engine == "4ti2" and has_radicals(rows):
        raise InputError(
            f"4ti2 works only with integers, and this matrix has entries in {field_of(rows)}."
            " The engines native, m2 and sage work over that field"
        )
    return NAMES[engine]


def check_size(rows: np.ndarray, basis: str, force: bool) -> None:
    """Refuse a basis that an outside program would spend hours on.

    A Graver basis holds every circuit, so it is refused wherever the circuits are.
    """
    if force:
        return
    nullity = len(rows) - rank(rows)
    if basis in ("markov", "groebner"):
        if nullity > _MOST_NULLITY:
            raise TooLargeError(
                f"the kernel has dimension {nullity:,}, past the limit of {_MOST_NULLITY} for a"
                f" {basis} basis. Try a fraction with --runs, or --force with --timeout"
            )
        return
    subsets = comb(len(rows), nullity - 1) if nullity else 0  # This bounds the number of circuits.
    if has_radicals(rows) and subsets > _MOST_SUBSETS_OVER_A_FIELD:
        raise TooLargeError(
            f"over {field_of(rows)} an outside program tries about {roughly(min(subsets, 10**300))}"
            " sets of runs, which would take hours. Try the native engine, a fraction with --runs,"
            " or --force with --timeout"
        )
    if subsets > _MOST_CIRCUITS:
        count = plan_listing(rows, None, force).circuits
        if count > _MOST_CIRCUITS:
            raise TooLargeError(
                f"there are about {roughly(count)} circuits, and an outside program would take"
                " hours over them. Try toricdesign circuits --count with the native engine, a"
                " fraction with --runs, or --force with --timeout"
            )


def unchecked_circuits(rows: np.ndarray, engine: str, *, timeout: float | None) -> np.ndarray:
    """What a program says the circuits are, as it says it."""
    with job(_name(engine, rows)) as work:
        return _COMPUTE[engine](work, rows, "circuits", GREVLEX, timeout)


def external_circuits(
    rows: np.ndarray, engine: str, *, timeout: float | None = None
) -> CircuitBasis:
    """The circuits from m2, 4ti2 or sage, proved right and complete, in the standard order."""
    with job(_name(engine, rows)) as work:
        return checked_circuits(
            work, rows, _COMPUTE[engine](work, rows, "circuits", GREVLEX, timeout)
        )


def external_basis(
    rows: np.ndarray,
    basis: str,
    engine: str,
    *,
    order: TermOrder = GREVLEX,
    timeout: float | None = None,
) -> np.ndarray:
    """A Markov, Gröbner or Graver basis, one vector a row, checked to span the kernel."""
    with job(_name(engine, rows)) as work:
        vectors = _COMPUTE[engine](work, rows, basis, order, timeout)
        check_spanning(work, rows, vectors)
        return vectors


def checked_circuits(work: ProgramJob, rows: np.ndarray, vectors: np.ndarray) -> CircuitBasis:
    """A program's vectors as a basis, or its error if they are not exactly the circuits."""
    found = audit(rows, vectors)
    for kind, faulty in found.faults.items():
        refuse_any(work, vectors, faulty, FAULTS[kind])
    if not found.complete:
        raise work.error(f"gave a wrong answer: some circuits are not among its {len(vectors):,}")
    return CircuitBasis.from_vectors((vector.tolist() for vector in vectors), len(rows))


def check_spanning(work: ProgramJob, rows: np.ndarray, vectors: np.ndarray) -> None:
    """Blame the program unless its vectors are non-zero, lie in the kernel and span it."""
    refuse_any(work, vectors, ~(vectors != 0).any(axis=1), FAULTS["zero"])
    refuse_any(work, vectors, outside_kernel(rows, vectors), FAULTS["kernel"])
    if rank(vectors) + rank(rows) < len(rows):
        raise work.error(
            f"gave a wrong answer: its {len(vectors):,} vectors do not span the kernel"
        )


def refuse_any(work: ProgramJob, vectors: np.ndarray, faulty: np.ndarray, fault: str) -> None:
    """Blame the program for the first of its vectors that is faulty."""
    if faulty.any():
        first = int(faulty.argmax())
        entries = listing(vectors[first], 40)
        raise work.error(f"gave a wrong answer: its vector {first + 1}, ({entries}), {fault}")
