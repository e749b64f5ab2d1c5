"""An orthonormal basis of a matrix's columns, in doubles that are accurate however it is scaled."""

from math import inf
from typing import Any

import numpy as np

from toricdesign.matroid import linalg
from toricdesign.matroid.fields.arrays import distinct, divided_as_floats
from toricdesign.matroid.fields.radical import ratio

# Up to this condition number, a QR factorisation in doubles is right to about eleven places.
_MOST_CONDITION = 1e4


class OrthonormalBasis:
    """`rows` has orthonormal columns. Its first j span the first j columns of `matrix`, for each j.

    The columns of `matrix` are exact and independent. Where they are nearly dependent, they are
    made orthogonal exactly before anything is rounded.
    """

    def __init__(self, matrix: np.ndarray) -> None:
        # Column j of `matrix @ self._exact_change` is divided by `self._peaks[j]`, then rounded.
        self._exact_change: np.ndarray | None = None
        if self._factorise(matrix) > _MOST_CONDITION:
            self._exact_change = linalg.gram_schmidt(matrix)
            self._factorise(linalg.product(matrix, self._exact_change))

    def _factorise(self, matrix: np.ndarray) -> float:
        """Take the QR factorisation, and return the condition number."""
        self._peaks = _peaks(matrix)
        self.rows, self._triangle = np.linalg.qr(divided_as_floats(matrix, self._peaks))
        lengths = np.linalg.norm(self._triangle, axis=0)
        spectrum = np.linalg.svd(self._triangle / lengths, compute_uv=False)
        return float(spectrum[0] / spectrum[-1]) if spectrum[-1] > 1e-300 else inf

    def quadratic_form(self, form: np.ndarray) -> np.ndarray:
        """A semidefinite form in the matrix's columns, rewritten in the basis, up to a factor.

        So tr(form · (XᵗX)⁻¹) is proportional to the trace of the result.
        """
        if self._exact_change is not None:
            change = self._exact_change.astype(object)
            form = change.T @ form @ change
        peaks = np.array(self._peaks, object)
        largest = max(map(ratio, form.diagonal(), peaks**2)) or 1
        rows, columns = np.nonzero(form != 0)
        scaled = np.zeros(form.shape)
        scaled[rows, columns] = form[rows, columns] / (peaks[rows] * peaks[columns] * largest)
        solved = np.linalg.inv(self._triangle)
        return solved.T @ scaled @ solved


def _peaks(matrix: np.ndarray) -> list[Any]:
    """The size of each column's largest entry."""
    if matrix.dtype != object:
        return list(np.abs(matrix).max(axis=0).tolist())
    return [max(map(abs, distinct(column)[0])) for column in matrix.T]
