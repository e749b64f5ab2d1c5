"""How the circuits change when a model loses terms (Proposition 4)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from operator import and_
from typing import Annotated, Any

import numpy as np

from toricdesign.errors import InputError
from toricdesign.matroid import limits, linalg
from toricdesign.matroid.circuits.circuit_basis import CircuitBasis
from toricdesign.matroid.circuits.enumeration import plan_listing
from toricdesign.matroid.fields.arrays import json_entries
from toricdesign.model.labelling import shows_labels
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix, model_matrix
from toricdesign.runtime.arguments import flag, optional_count
from toricdesign.runtime.progress import progress
from toricdesign.runtime.results import Hidden, Key, Named, Result, Written
from toricdesign.runtime.summary import listing
from toricdesign.runtime.workers import Executor, Workers

_CHUNK = 4096


def circuits_json(basis: CircuitBasis) -> list[list[int | str]]:
    """Each circuit as a list, with one entry for each run."""
    return json_entries(basis.to_numpy())


@dataclass(frozen=True, repr=False, eq=False)
class NestedCircuits(Result, wording="nested.summary"):
    """The circuits of a model, `kept` or `refined` in a submodel, and the submodel's `new` ones.

    `witnesses()` pairs each refined circuit with the first new one whose support lies inside it.
    """

    kept: Annotated[CircuitBasis, Written(circuits_json)]
    refined: Hidden[CircuitBasis]
    new: Annotated[CircuitBasis, Written(circuits_json)]
    submodel: Hidden[str]
    submodel_parameters: int
    _witness: np.ndarray  # For each refined circuit, a position in `new`.

    def witnesses(self) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
        """Each refined circuit, with a smallest circuit of the submodel inside its support."""
        used = {place: self.new[place] for place in np.unique(self._witness).tolist()}
        return zip(self.refined, (used[place] for place in self._witness.tolist()), strict=True)

    @property
    def counts(self) -> Key[dict[str, int]]:
        return {"kept": len(self.kept), "refined": len(self.refined), "new": len(self.new)}

    @property
    def _witnessed(self) -> Annotated[list[dict[str, Any]], Named("refined")]:
        witnesses = json_entries(self.new.to_numpy()[self._witness])
        pairs = zip(circuits_json(self.refined), witnesses, strict=True)
        return [{"circuit": circuit, "witness": witness} for circuit, witness in pairs]


@shows_labels
def nested(
    matrix: MatrixLike,
    submodel: str | MatrixLike,
    *,
    max_support: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> NestedCircuits:
    """Which circuits of a model a submodel keeps, which it refines, and which it adds.

    `submodel` is a model's name, a formula, or a matrix on the same runs. For a raw matrix, text
    names the columns to keep, as in `"c1, c2"`. It must lie in the column space of `matrix`.

    >>> import toricdesign as td
    >>> result = nested(td.model_matrix(td.full_factorial(2, 2, 2), "2fi"), "main")
    >>> len(result.kept), len(result.refined), len(result.new)
    (0, 1, 20)
    >>> next(result.witnesses())
    ((1, -1, -1, 1, -1, 1, 1, -1), (1, -1, -1, 1, 0, 0, 0, 0))
    """
    X, most = as_model_matrix(matrix, may_be_wide=True), optional_count("max_support", max_support)
    force = flag("force", force)
    limits.check_rows(X.runs, force)
    small, label = _submodel(X, submodel)
    _check_nested(X, small, label)
    workers = Workers(jobs, executor)
    # The one with more circuits goes first, so that a refusal comes before any work.
    plans = {model: plan_listing(model.array, most, force) for model in (small, X)}
    order = sorted(plans, key=lambda model: -plans[model].entries)
    for plan in map(plans.__getitem__, order):
        instead = "--max-support K, fewer --runs"
        limits.check_seconds(plan.seconds, workers, force, f"listing {plan.name}", instead)
        limits.check_bytes(
            plan.bytes, limits.memory_limit(), force, f"holding {plan.name}", instead
        )
    basis = {model: plans[model].basis(workers, force) for model in order}
    kept, refined = split_circuits(basis[X], basis[small])
    _, new = split_circuits(basis[small], kept)
    return NestedCircuits(kept, refined, new, label, small.parameters, _witnesses(refined, new))


def _submodel(X: ModelMatrix, submodel: str | MatrixLike) -> tuple[ModelMatrix, str]:
    if not isinstance(submodel, str):
        small = as_model_matrix(submodel, may_be_wide=True)
        if small.runs != X.runs:
            raise InputError(f"the submodel has {small.runs} runs, but the model has {X.runs}")
        return small, small.model or "a matrix"
    if X.design is not None:
        return model_matrix(X.design, submodel), submodel.strip()
    names = [name.strip() for name in submodel.replace("+", ",").split(",")]
    for name in names:
        if name not in X.columns:
            raise InputError(
                f"the matrix has no column {name!r}. Its submodel is a list of the columns to"
                f" keep, from {listing(X.columns)}"
            )
    kept = X.array[:, [X.columns.index(name) for name in names]]
    return as_model_matrix(kept, may_be_wide=True), ", ".join(names)


def _check_nested(X: ModelMatrix, small: ModelMatrix, label: str) -> None:
    both = np.hstack([X.array, small.array])
    if linalg.rank(both) == X.rank:
        return
    width = X.array.shape[1]
    outside = [small.columns[j - width] for j in linalg.independent_rows(both.T) if j >= width]
    swapped = " It is the larger of the two: swap them." if linalg.rank(both) == small.rank else ""
    raise InputError(
        f"the submodel ({label}) is not nested in the model ({X.model or 'the matrix'}), which"
        f" lacks {listing(outside, 6)}.{swapped}"
    )


def split_circuits(basis: CircuitBasis, other: CircuitBasis) -> tuple[CircuitBasis, CircuitBasis]:
    """The circuits of `basis` that `other` has too, and the rest. Their models must be nested.

    It is enough to compare supports. One kernel lies within the other, and up to scale a kernel
    has only one vector on the support of any of its circuits.
    """
    known = {block.size: block.keys(other.runs) for block in other.blocks}
    shared, own = [], []
    for block in basis.blocks:
        keys = block.keys(basis.runs)
        found = np.isin(keys, known.get(block.size, keys[:0]), assume_unique=True)
        shared.append(block.take(found))
        own.append(block.take(~found))
    return (
        CircuitBasis(basis.runs, tuple(shared), basis.max_support),
        CircuitBasis(basis.runs, tuple(own), basis.max_support),
    )


def _witnesses(refined: CircuitBasis, new: CircuitBasis) -> np.ndarray:
    """For each refined circuit, the position of the first new circuit inside its support.

    For each run, the refined circuits that hold it are kept as a set of bits. Those that hold a new
    circuit's whole support are the intersection over its runs. After each chunk of new circuits,
    the sets are rebuilt without the refined circuits that have a witness, so they stay short.
    """
    holds = np.zeros((refined.runs, len(refined)), bool)
    start = 0
    for block in refined.blocks:
        holds[block.supports.T, start + np.arange(len(block.supports))] = True
        start += len(block.supports)
    witness = np.full(len(refined), -1)
    supports = enumerate(row for block in new.blocks for row in block.supports)
    with progress("finding witnesses", len(new)) as advance:
        while len(waiting := np.flatnonzero(witness < 0)):
            packed = np.packbits(holds[:, waiting], axis=1, bitorder="little")
            bits = [int.from_bytes(row.tobytes(), "little") for row in packed]
            unmet = (1 << len(waiting)) - 1
            chunk = list(islice(supports, _CHUNK))
            assert chunk, "Proposition 4: every refined circuit holds a new one"
            for place, support in chunk:
                if met := reduce(and_, (bits[run] for run in support.tolist()), unmet):
                    unmet ^= met
                    flags = np.frombuffer(met.to_bytes(packed.shape[1], "little"), np.uint8)
                    holders = np.flatnonzero(np.unpackbits(flags, bitorder="little"))
                    witness[waiting[holders]] = place
                advance(1)
    return witness
