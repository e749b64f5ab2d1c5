"""Counting the bases of a graphic or cographic matroid by one determinant, in any coding.

Such a matroid is regular, so its rows and columns can be rescaled to make every maximal minor 0 or
±1. By Cauchy–Binet, det(AᵗWA) is then the sum over the bases of the product of their weights W.
"""

from math import lcm, prod
from typing import Any, NamedTuple

import numpy as np

from toricdesign.matroid import linalg
from toricdesign.matroid.counting.minors import Minor
from toricdesign.matroid.counting.network import is_network
from toricdesign.matroid.fields.radical import ratio
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime import prices
from toricdesign.runtime.workers import Workers


def _scales_to_signs(entries: np.ndarray) -> bool:
    """Whether |T[i, j]| = a[i]·b[j] wherever it is not 0, for some a and b. T is connected."""
    row_scales: dict[int, Any] = {0: 1}
    column_scales: dict[int, Any] = {}
    lines = entries.tolist()
    for i in (reached := [0]):
        for j in np.flatnonzero(entries[i]).tolist():
            if j in column_scales:
                if row_scales[i] * column_scales[j] != abs(lines[i][j]):
                    return False
                continue
            column_scales[j] = ratio(abs(lines[i][j]), row_scales[i])
            for k in np.flatnonzero(entries[:, j]).tolist():
                if k not in row_scales:
                    row_scales[k] = ratio(abs(lines[k][j]), column_scales[j])
                    reached.append(k)
    return True


class Determinant(NamedTuple):
    """A plan for the bases of a core. `signs` is a totally unimodular tableau of its matroid."""

    core: Minor
    signs: Tableau

    @classmethod
    def of(cls, core: Minor) -> "Determinant | None":
        """The plan, if the connected core is graphic or cographic and only bases are wanted."""
        tableau = core.tableau
        if not core.bases_only or not _scales_to_signs(tableau.entries):
            return None
        signs = (tableau.entries > 0).astype(np.int64) - (tableau.entries < 0)
        if not any(map(is_network, sorted((signs, signs.T), key=len))):
            return None
        return cls(core, Tableau(signs, 1, tableau.basic, tableau.others))

    @property
    def seconds(self) -> float:
        order = min(self.signs.rank, self.signs.corank)
        return order**3 * (order + 30) * prices.GRAPH_DETERMINANT

    def run(self, workers: Workers) -> int:
        tableau, weights = self.signs, [self.core.weights[e] for e in self.signs.elements]
        if tableau.rank > tableau.corank:  # The bases of the dual are the complements.
            tableau, weights = tableau.dual(), [(lost, kept) for kept, lost in weights]
        common = lcm(*(lost for _, lost in weights))
        odds = linalg.narrowed([[kept * common // lost] for kept, lost in weights])
        vectors = tableau.vectors()
        determinant = linalg.determinant(linalg.product(vectors.T, vectors * odds))
        return int(determinant * prod(lost for _, lost in weights) // common**tableau.rank)
