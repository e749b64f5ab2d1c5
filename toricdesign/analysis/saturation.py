"""Whether p runs are saturated, and the circuit that shows it when they are not (Theorem 1)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from toricdesign.matroid import linalg
from toricdesign.matroid.fields.arrays import json_entries
from toricdesign.model.labelling import shows_labels
from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.runtime.results import Hidden, Key, Result, Written


@dataclass(frozen=True, repr=False)
class Saturation(Result, wording="robustness.saturation_summary"):
    """True when there are exactly p runs and they hold no circuit.

    `circuit` has one entry per run, and is None when the runs are independent.
    """

    runs: Hidden[int]
    parameters: Hidden[int]
    circuit: Annotated[tuple[int, ...] | None, Written(json_entries)]

    @property
    def saturated(self) -> bool:
        return self.runs == self.parameters and self.circuit is None

    @property
    def is_saturated(self) -> Key[bool]:
        return self.saturated

    def __bool__(self) -> bool:
        return self.saturated


@shows_labels
def saturation(matrix: MatrixLike) -> Saturation:
    """Whether the runs are a saturated design: p of them, with a non-singular model matrix.

    To ask about some runs of a larger design, pass `X.take(rows)`.

    >>> import toricdesign as td
    >>> X = td.model_matrix(td.full_factorial(2, 2, 2))
    >>> saturation(X.take([0, 1, 2, 4])).saturated
    True
    >>> saturation(X.take([0, 1, 2, 3]))
    not saturated: a circuit lies within the 4 runs
      circuit  [0] - [1] - [2] + [3] = 0
    """
    X = as_model_matrix(matrix)
    if X.runs <= X.parameters and X.rank == X.runs:
        return Saturation(X.runs, X.parameters, None)
    first = X.array[: X.parameters + 1]  # Any p + 1 runs hold a circuit.
    shortest = min(linalg.relations(first), key=np.count_nonzero).tolist()
    return Saturation(X.runs, X.parameters, (*shortest, *[0] * (X.runs - len(first))))
