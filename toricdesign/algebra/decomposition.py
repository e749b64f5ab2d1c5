"""A kernel vector as a sign-compatible sum of circuits (Proposition 2 of the paper)."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any

import numpy as np

from toricdesign.algebra.notation import integer_vector
from toricdesign.design.radicals import exact_real
from toricdesign.errors import InputError
from toricdesign.matroid.fields.arrays import has_radicals, json_entries
from toricdesign.matroid.fields.radical import Exact, Radical, ratio, whole
from toricdesign.matroid.linalg import narrowed, primitive, product, relations
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.runtime.arguments import as_tuple
from toricdesign.runtime.results import Result, Written

_Terms = tuple[tuple[Fraction, tuple[int, ...]], ...]


def _terms_in_json(terms: _Terms) -> list[dict[str, Any]]:
    return [{"coefficient": str(c), "circuit": json_entries(u)} for c, u in terms]


@dataclass(frozen=True, repr=False)
class Decomposition(Result, wording="algebra.decomposition"):
    """`vector` is the sum of coefficient × circuit over the `terms`.

    Each coefficient is positive, and each circuit has the vector's sign wherever it is not zero.
    """

    vector: Annotated[tuple[int, ...], Written(json_entries)]
    terms: Annotated[_Terms, Written(_terms_in_json)]


def decompose(matrix: MatrixLike, vector: Sequence[Exact]) -> Decomposition:
    """Write a kernel vector as a positive sum of at most K − rank circuits.

    The circuits agree with the vector in sign. The circuit basis is not needed. The coefficients
    are rational, or lie in the field of the levels.

    >>> cubic = [[3, 0], [2, 1], [1, 2], [0, 3]]
    >>> [(str(c), u) for c, u in decompose(cubic, [1, -1, -1, 1]).terms]
    [('1/3', (1, 0, -3, 2)), ('1/3', (2, -3, 0, 1))]
    """
    X = as_model_matrix(matrix)
    given = _vector(vector, X)
    sums = product(narrowed([given]), X.array)[0]
    if sums.any():
        j = int(np.flatnonzero(sums)[0])
        raise InputError(
            f"the vector is not in the kernel: against the column {X.columns[j]} it sums to"
            f" {sums[j]}, not 0"
        )
    rest = np.array([ratio(x, 1) for x in given], object)
    terms = []
    while rest.any():  # Each step zeroes a run, so the kernel on the support loses a dimension.
        circuit = _compatible_circuit(X.array, rest)
        coefficient = _longest_step(rest, circuit)
        terms.append((coefficient, tuple(map(whole, circuit))))
        rest = rest - coefficient * circuit
    return Decomposition(given, tuple(sorted(terms, key=lambda term: term[1])))


def _vector(vector: Sequence[Any], X: ModelMatrix) -> tuple[Any, ...]:
    """A user's vector of integers, among which a matrix with radicals allows radicals."""
    if not has_radicals(X.array):
        return integer_vector(vector, X.runs)
    entries = as_tuple(vector)
    radicals = {i: x for i, x in enumerate(map(exact_real, entries)) if isinstance(x, Radical)}
    if any(x.denominator != 1 for x in radicals.values()):
        raise InputError("multiply the vector so that no entry has a denominator")
    integers = integer_vector([0 if i in radicals else x for i, x in enumerate(entries)], X.runs)
    return tuple(radicals.get(i, x) for i, x in enumerate(integers))


def _longest_step(vector: np.ndarray, direction: np.ndarray) -> Fraction:
    """How much of `direction` can be subtracted before an entry changes sign."""
    return min(a / b for a, b in zip(vector, direction, strict=True) if a * b > 0)


def _compatible_circuit(rows: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Walk in the kernel, never changing a sign, until the support is minimal."""
    while True:
        support = np.flatnonzero(vector)
        # One more run than there are columns always holds a circuit.
        part = support[: rows.shape[1] + 1]
        circuit = np.zeros(len(vector), object)
        circuit[part] = primitive(relations(rows[part])[0])
        if (circuit * vector <= 0).all():
            return -circuit
        if (circuit * vector >= 0).all():
            return circuit
        vector = vector - _longest_step(vector, circuit) * circuit
