"""Circuits from the native engine or an outside program, in one form and one order."""

from typing import Any

from toricdesign.design.model import as_model_matrix
from toricdesign.matroid.circuit_basis import CircuitBasis
from toricdesign.matroid.enumeration import list_circuits


def circuits(matrix: Any, *, max_support: int | None = None) -> CircuitBasis:
    """The circuits of a model matrix, by support size and then by support."""
    return list_circuits(as_model_matrix(matrix).array, max_support)
