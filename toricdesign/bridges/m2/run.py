"""Running a generated Macaulay2 script, and reading back and checking what it found."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from math import comb
from typing import Any, NamedTuple

import numpy as np

from toricdesign.algebra.checks import FAULTS, audit
from toricdesign.algebra.notation import binomial_text, variable_numbers, variable_text
from toricdesign.analysis.randomisation.randomise import randomise
from toricdesign.analysis.tutte import tutte
from toricdesign.bridges.lattice_bases import (
    check_size,
    check_spanning,
    checked_circuits,
    refuse_any,
)
from toricdesign.bridges.m2.script import m2_script
from toricdesign.bridges.m2.session import Wanted, run_script
from toricdesign.bridges.m2.tasks import task_name, task_rows
from toricdesign.bridges.process import ProgramJob, checked_timeout, job
from toricdesign.errors import TooLargeError
from toricdesign.matroid.circuits.circuit_basis import CircuitBasis, CircuitCount
from toricdesign.matroid.circuits.enumeration import list_circuits
from toricdesign.matroid.counting.bases import count_bases
from toricdesign.matroid.fields.arrays import field_of, json_entries
from toricdesign.matroid.limits import check_rows, roughly
from toricdesign.matroid.linalg import relations
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.runtime.arguments import flag
from toricdesign.runtime.results import Inline, Result

# The scripts count in Macaulay2's interpreter, which would take hours past these sizes.
_MOST_SUBSETS = {"robustness": 10**9, "tutte": 10**7}
_MOST_RUNS_TO_RANDOMISE = 32
_MOST_SYSTEMS = 10**6


@dataclass(frozen=True, repr=False)
class M2Run(Result, wording="programs.m2_run"):
    """What a script found: `results` as plain data, checked here, and the `output` it printed."""

    task: str
    results: Inline[dict[str, Any]]
    output: str
    _matrix: ModelMatrix = field(compare=False)
    _ours: Result | None = field(compare=False)

    def __getattr__(self, key: str) -> Any:
        """Each of the `results` is also an attribute."""
        try:
            return vars(self)["results"][key]
        except KeyError:
            raise AttributeError(f"this run has no result {key!r}") from None


def run_m2(
    matrix: MatrixLike, *, task: str = "circuits", timeout: float | None = None, force: bool = False
) -> M2Run:
    """Run `m2_script` in Macaulay2, read its results back, and check them against our own.

    >>> run_m2([[1, 0], [1, 1], [1, 1]], task="robustness").results["saturated"]
    2
    """
    X, task, timeout = as_model_matrix(matrix), task_name(task), checked_timeout(timeout)
    force = flag("force", force)
    check_rows(X.runs, force)
    rows = task_rows(X, task)
    if not force:
        _check_task_size(X, rows, task)
    script = m2_script(X, task=task)
    with job("Macaulay2") as work:
        run = partial(run_script, work, script, field_of(rows), timeout=timeout)
        results, ours = _READERS[task](X, work, run)
        return M2Run(task, results, work.output, X, ours)


def _check_task_size(X: ModelMatrix, rows: np.ndarray, task: str) -> None:
    """Refuse a script that would run for hours."""
    instead = f"Try toricdesign {task}, or --force with --timeout"
    if task in _MOST_SUBSETS:
        is_zero_at_once = task == "robustness" and X.rank < X.parameters
        subsets = comb(X.runs, X.rank)
        if subsets > _MOST_SUBSETS[task] and not is_zero_at_once:
            size = roughly(min(subsets, 10**300))
            raise TooLargeError(f"Macaulay2 would take hours over {size} subsets. {instead}")
    elif task == "randomise":
        if X.runs > _MOST_RUNS_TO_RANDOMISE:
            raise TooLargeError(f"Macaulay2 would take hours over {X.runs:,} runs. {instead}")
        try:
            has_too_many = (randomise(X, count=True).systems or 0) > _MOST_SYSTEMS
        except TooLargeError:
            has_too_many = True
        if has_too_many:
            raise TooLargeError(f"there are too many systems for Macaulay2 to list. {instead}")
    elif task == "cocircuits":
        check_size(relations(rows).T, "circuits", force=False)
    elif task == "supersaturated":
        check_size(rows.T if X.runs < X.parameters else rows[:, :-1], "circuits", force=False)
    else:
        check_size(rows, "circuits", force=False)


# For each task: read its results back, and check them ---------------------------------------------


# Runs the script, and gives the wanted lists of vectors by name.
_Run = Callable[[dict[str, Wanted]], dict[str, np.ndarray]]


class _Reading(NamedTuple):
    """A script's `results` as plain data, and any result of `ours` that says the same."""

    results: dict[str, Any]
    ours: Result | None = None


def _rows_of_c(run: _Run, length: int) -> np.ndarray:
    return run({"C": Wanted("rowsOf C", length, over_field=True)})["C"]


def _circuits(X: ModelMatrix, work: ProgramJob, run: _Run) -> _Reading:
    basis = checked_circuits(work, X.array, _rows_of_c(run, X.runs))
    return _Reading(basis.to_dict(), CircuitCount(basis.by_support))


def _cocircuits(X: ModelMatrix, work: ProgramJob, run: _Run) -> _Reading:
    theirs = _rows_of_c(run, X.runs)
    ours = list_circuits(X.array, None, force=True, dual=True)
    if theirs.tolist() != ours.to_numpy().tolist():
        raise work.error(
            f"gave a wrong answer: its {len(theirs):,} vectors are not the {len(ours):,} cocircuits"
        )
    return _Reading(ours.to_dict(), CircuitCount(ours.by_support, dual=True))


def _tutte(X: ModelMatrix, work: ProgramJob, run: _Run) -> _Reading:
    terms = run({"terms": Wanted("apply(listForm T, (m, c) -> append(m, c))", 3)})["terms"]
    ours = tutte(X, force=True)
    if {(i, j): coefficient for i, j, coefficient in terms.tolist()} != ours.coefficients:
        raise work.error(f"gave a wrong answer: the Tutte polynomial is {ours.polynomial}")
    return _Reading(ours.to_dict(), ours)


def _randomise(X: ModelMatrix, work: ProgramJob, run: _Run) -> _Reading:
    # A shape is saved as its count and then its block sizes, padded with zeros.
    shape_rows = "apply(keys shapes, s -> {shapes#s} | s | toList(numcols A - #s : 0))"
    found = run(
        {
            "blocks": Wanted(
                "apply(B, S -> apply(numcols A, i -> number(S, j -> j == i)))", X.runs
            ),
            "circuits": Wanted("{{binaryCircuits}}", 1),
            "shapes": Wanted(shape_rows, X.runs + 1),
        }
    )
    blocks = {tuple(np.flatnonzero(indicator).tolist()) for indicator in found["blocks"]}
    shapes = {
        "+".join(str(size) for size in sizes if size): count
        for count, *sizes in found["shapes"].tolist()
    }
    ours = randomise(X, count=True, force=True)
    agreements = {
        "minimal blocks": blocks == set(ours.minimal or ()),
        "binary circuits": found["circuits"][0, 0] == ours.binary_circuits,
        "systems": shapes == ours.shapes,
    }
    for what, agrees in agreements.items():
        if not agrees:
            raise work.error(f"gave a wrong answer: its {what} differ from toricdesign's")
    return _Reading(ours.to_dict(X.run_numbers), ours)


def _verify(X: ModelMatrix, work: ProgramJob, run: _Run) -> _Reading:
    """The script stops with an error at any problem, so a result means that it found none."""
    results, counts = _circuits(X, work, run)
    return _Reading(results | {"valid": True, "complete": True, "problems": []}, counts)


def _ideal(X: ModelMatrix, work: ProgramJob, run: _Run) -> _Reading:
    wanted = {name: Wanted(f"rowsOf {name}", X.runs) for name in ("C", "M")}
    found = run(wanted | {"generate": Wanted("{{if generate then 1 else 0}}", 1)})
    check_spanning(work, X.array, found["M"])
    count = len(checked_circuits(work, X.array, found["C"]))
    numbers, generate = variable_numbers(X), bool(found["generate"][0, 0])
    binomials = [binomial_text(u, numbers) for u in found["M"].tolist()]
    results = {
        "variables": list(map(variable_text, numbers)),
        "binomials": binomials,
        "count": count,
        "circuits_generate": generate,
    }
    return _Reading(results)


def _robustness(X: ModelMatrix, work: ProgramJob, run: _Run) -> _Reading:
    found = run({"counts": Wanted("{{saturated, total}}", 2)})
    ((saturated, subsets),) = found["counts"].tolist()
    expected = count_bases(X.array, force=True) if X.rank == X.parameters else 0
    if saturated != expected:
        raise work.error(f"counted {saturated:,} saturated subsets, but there are {expected:,}")
    share = saturated / max(subsets, 1)
    results = {"saturated": saturated, "subsets": subsets, "robustness": share, "exact": True}
    return _Reading(results)


def _aliases(X: ModelMatrix, work: ProgramJob, run: _Run) -> _Reading:
    basis = checked_circuits(work, X.contrasts.array.T, _rows_of_c(run, X.parameters))
    aliased = [[X.contrasts.names[j] for j in np.flatnonzero(u)] for u in basis]
    return _Reading({"aliased": aliased})


def _deletions(X: ModelMatrix, work: ProgramJob, run: _Run) -> _Reading:
    if X.runs < X.parameters:
        return _aliases(X, work, run)
    rows, names = X.contrasts.array, X.contrasts.names
    wanted = {
        f"D{j}": Wanted(f"rowsOf deletions#{j}", X.runs, over_field=True) for j in range(len(names))
    }
    added = list(run(wanted).values())
    for j, vectors in enumerate(added):
        for kind, faulty in audit(np.delete(rows, j, axis=1), vectors).faults.items():
            refuse_any(work, vectors, faulty, f"{FAULTS[kind]} without the column {names[j]}")
    if not X.runs == X.rank == X.parameters:
        new = [CircuitBasis.from_vectors(vectors.tolist(), X.runs) for vectors in added]
        entries = [{"column": x} | basis.to_dict() for x, basis in zip(names, new, strict=True)]
        return _Reading({"deletions": entries})
    if any(len(vectors) != 1 for vectors in added):
        raise work.error("gave a wrong answer: each deletion must add exactly one circuit")
    circuits = json_entries(np.vstack(added))
    pairs = zip(names, circuits, strict=True)
    entries = [{"column": x, "circuit": u, "zeros": u.count(0)} for x, u in pairs]
    zeros = sum(u.count(0) for u in circuits)
    index = 1 - Fraction(zeros, X.runs**2)
    return _Reading({"deletions": entries, "zeros": zeros, "index": float(index)})


_READERS = {
    "circuits": _circuits,
    "cocircuits": _cocircuits,
    "tutte": _tutte,
    "randomise": _randomise,
    "ideal": _ideal,
    "verify": _verify,
    "robustness": _robustness,
    "supersaturated": _deletions,
}
