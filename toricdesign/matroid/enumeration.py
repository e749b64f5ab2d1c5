"""Listing and counting the circuits of the rows of an integer matrix."""

import numpy as np

from toricdesign.matroid.circuit_basis import CircuitBasis
from toricdesign.runtime.workers import LOCAL, Workers


def list_circuits(
    rows: np.ndarray,
    max_support: int | None = None,
    *,
    workers: Workers = LOCAL,
    force: bool = False,
) -> CircuitBasis:
    """Every circuit, or every one with at most `max_support` rows."""
    runs, width = rows.shape
    found = []

    def visit(live: list[list[int]], chosen: int, previous: int) -> None:
        found.extend(
            row[width:]
            for row in live
            if not any(row[:width]) and sum(map(bool, row)) == chosen + 1
        )
        live = [row for row in live if any(row[:width])]
        for i, lead in enumerate(live if chosen + 1 < (max_support or runs) else []):
            j = next(j for j in range(width) if lead[j])
            rest = [
                [(a * lead[j] - row[j] * b) // previous for a, b in zip(row, lead, strict=True)]
                for row in live[i + 1 :]
            ]
            visit(rest, chosen + 1, lead[j])

    visit(np.hstack([rows, np.eye(runs, dtype=np.int64)]).tolist(), 0, 1)
    return CircuitBasis.from_vectors(found, runs, max_support)
