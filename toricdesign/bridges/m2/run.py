"""Running a generated Macaulay2 script, and reading back and checking what it found."""

from dataclasses import dataclass, replace
from functools import partial
from math import comb
from typing import Any

import numpy as np

from toricdesign.analysis.randomisation.randomise import randomise
from toricdesign.bridges.lattice_bases import check_size
from toricdesign.bridges.m2.readers import READERS
from toricdesign.bridges.m2.script import m2_script
from toricdesign.bridges.m2.session import run_script
from toricdesign.bridges.m2.tasks import task_name, task_rows
from toricdesign.bridges.process import checked_timeout, job
from toricdesign.errors import TooLargeError
from toricdesign.matroid.fields.arrays import field_of
from toricdesign.matroid.limits import check_rows, roughly
from toricdesign.matroid.linalg import relations
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.runtime.arguments import flag
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary

# The scripts count in Macaulay2's interpreter, which would take hours past these sizes.
_MOST_SUBSETS = {"robustness": 10**9, "tutte": 10**7}
_MOST_RUNS_TO_RANDOMISE = 32
_MOST_SYSTEMS = 10**6


@dataclass(frozen=True, repr=False)
class M2Run(Result):
    """What a script found: `results` as plain data, checked here, and the `output` it printed."""

    task: str
    results: dict[str, Any]
    output: str
    _summary: Summary

    def __getattr__(self, key: str) -> Any:
        """Each of the `results` is also an attribute."""
        try:
            return vars(self)["results"][key]
        except KeyError:
            raise AttributeError(f"this run has no result {key!r}") from None

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        source = ("computed by", "Macaulay2, and checked by toricdesign")
        return replace(self._summary, facts=[*self._summary.facts, source])

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        return {"task": self.task} | self.results | {"output": self.output}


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
        results, summary = READERS[task](X, work, run)
        return M2Run(task, results, work.output, summary)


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
