"""A place for each run: its block, its whole plot, or the unit that it is given to.

A fraction is a list of n candidates, and the run at position i is made in place `of_runs[i]`.
"""

from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from toricdesign.design.factor import positions
from toricdesign.model.matrix import ModelMatrix

BLOCK = "block"


@dataclass(frozen=True)
class Places:
    """The place of each position of a fraction. Places count from 0, and done runs come first.

    Blocks are fixed if `variance_ratio` is None, and random otherwise. The `constant` factors have
    one setting within each place. For whole plots the search chooses that setting.

    For units it is given: `covariates` has each unit's level of each constant factor, as a code.
    The candidates then hold every treatment at every unit's setting, so a unit only limits which
    candidates may stand at its position. Units have no effect of their own in the model.

    A table names the places in `column`, by their `labels` or else by numbers from 1.
    """

    of_runs: tuple[int, ...]
    variance_ratio: Fraction | None = None
    constant: tuple[str, ...] = ()
    covariates: tuple[tuple[int, ...], ...] | None = None
    column: str = BLOCK
    labels: tuple[Any, ...] = ()
    copies: int = 1  # how many candidates in turn were made of each one that the user gave

    def label(self, place: int) -> Any:
        return self.labels[place] if place < len(self.labels) else place + 1

    @property
    def count(self) -> int:
        return max(self.of_runs) + 1

    @property
    def sizes(self) -> tuple[int, ...]:
        runs = Counter(self.of_runs)
        return tuple(runs[place] for place in range(self.count))

    @property
    def are_blocks(self) -> bool:
        """Whether they are blocks or whole plots, and not units."""
        return self.covariates is None

    @property
    def are_fixed(self) -> bool:
        return self.are_blocks and self.variance_ratio is None

    @property
    def noun(self) -> str:
        return "unit" if not self.are_blocks else "whole plot" if self.constant else "block"

    def settings(self, candidates: ModelMatrix) -> tuple[np.ndarray, np.ndarray]:
        """A number for each candidate's setting of the constant factors, and for each place's.

        The runs in a place must share one setting. A place has −1 if the search may choose it.
        """
        free = np.full(self.count, -1)
        if not self.constant:
            return np.zeros(candidates.runs, np.int64), free
        design = candidates.design
        assert design is not None
        codes = design.codes()[:, positions(self.constant, design.names)]
        both = codes if self.covariates is None else np.vstack([codes, self.covariates])
        numbers = np.unique(both, axis=0, return_inverse=True)[1].ravel()
        return numbers[: len(codes)], free if self.covariates is None else numbers[len(codes) :]

    def treatments(self, candidates: ModelMatrix) -> np.ndarray:
        """A number for each candidate. Those that share one count as repeats of one run.

        For units, they differ only in their covariates.
        """
        if self.are_blocks:
            return np.arange(candidates.runs)
        design = candidates.design
        assert design is not None
        codes, seen = design.codes(), Counter[bytes]()
        listed_before = []  # The user may list a treatment twice, and may then have it twice.
        for run in codes:
            listed_before.append(seen[run.tobytes()])
            seen[run.tobytes()] += 1
        own = np.delete(codes, positions(self.constant, design.names), axis=1)
        return np.unique(np.column_stack([own, listed_before]), axis=0, return_inverse=True)[1]

    def resized(self, n: int) -> "Places":
        """The first n positions, with further blocks of the largest size if there are too few."""
        size, missing = max(self.sizes), n - len(self.of_runs)
        further = (self.count + i // size for i in range(missing))
        return replace(self, of_runs=(*self.of_runs[:n], *further))
