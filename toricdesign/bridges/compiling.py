"""Building every kernel ahead of its first use, by running one small job of each kind.

Real jobs are used, and not lists of types, so that what is built is what later jobs ask for.
"""

import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from toricdesign.design.design import full_factorial
from toricdesign.formats.circuit_text import write_json
from toricdesign.matroid.circuits.enumeration import count_circuits, list_circuits
from toricdesign.matroid.counting.bases import count_bases
from toricdesign.matroid.counting.sampling import sample_spanning
from toricdesign.matroid.symmetry import tableau_group
from toricdesign.matroid.tableau import Tableau
from toricdesign.model.matrix import ModelMatrix, model_matrix
from toricdesign.runtime.progress import progress
from toricdesign.runtime.workers import LOCAL
from toricdesign.selection.search import search

_PACKAGE = Path(__file__).resolve().parents[1]
_KERNEL = re.compile(r"^@kernel\ndef (\w+)", re.MULTILINE)


class Kernels(NamedTuple):
    """How many kernels were `built`, of how many in `total`, and whether they were `saved`."""

    built: int
    total: int
    saved: bool


def _cube(factors: int) -> ModelMatrix:
    return model_matrix(full_factorial(*[2] * factors))


def _write_circuits() -> None:
    circuits = list_circuits(_cube(5).array, None)
    write_json(BytesIO(), {"count": len(circuits), "runs": circuits.runs}, circuits.blocks)


def _count_by_leaders() -> None:
    """The planner keeps this method for long counts, so its plan is made directly."""
    from toricdesign.matroid.circuits.branches import Branch
    from toricdesign.matroid.circuits.leader_count import LeaderPlan

    tableau = Tableau.of(_cube(5).array)
    group = tableau_group(tableau)
    plan = LeaderPlan.of(Branch(tableau, tableau.rank + 1), group).with_forecast()
    plan.weighted_count(1, LOCAL)


def _walk_high_rank() -> None:
    """A rank past 64 needs masks of several words, for which the walks are compiled again."""
    rows = np.vstack([np.eye(65, dtype=int), np.vander(np.arange(1, 66), 3).T])
    count_circuits(rows)
    count_bases(rows)


def _estimate_bases() -> None:
    from toricdesign.matroid.counting import sequential

    rows = _cube(4).array
    part = sequential.part_of_rows(rows, [(1, 1)] * len(rows), seed=0)
    sequential.estimate_bases([part], error=0.5, seconds=1, seed=0, workers=LOCAL)


_COUNTING_JOBS: tuple[Callable[[], object], ...] = (
    _write_circuits,
    lambda: count_circuits(_cube(6).array, None),
    _count_by_leaders,
    lambda: count_bases(_cube(5).array),
    lambda: count_bases(_cube(6).array),
    lambda: sample_spanning(_cube(4).array, 5, samples=100, seed=0),
    _estimate_bases,
    _walk_high_rank,
)
_SEARCH_JOBS: tuple[Callable[[], object], ...] = (
    lambda: search(_cube(4), 8, lose=2, survive=1, method="exact"),
    lambda: search(_cube(5), 10),
    lambda: search(_cube(3), 8, lose=1, block_sizes=[4, 4], replicates=True, method="exact"),
    lambda: search(_cube(4), 8, method="reduced", restarts=1),
    lambda: search(_cube(9), 40, time_limit=0.001),
)


def all_kernels() -> dict[str, Any]:
    """Every kernel, by its module and name. Once these are imported, no job is interpreted."""
    kernels = {}
    for source in sorted(_PACKAGE.rglob("*.py")):
        module = ".".join(source.relative_to(_PACKAGE.parent).with_suffix("").parts)
        for name in _KERNEL.findall(source.read_text("utf-8")):
            kernels[f"{module}.{name}"] = getattr(import_module(module), name)
    return kernels


def compile_kernels() -> Kernels:
    """Build whatever is not in the cache yet."""
    from toricdesign.runtime.kernel_cache import is_cached_on_disk

    kernels = all_kernels().values()
    with progress("building kernels", len(_COUNTING_JOBS) + 1) as advance:
        with _search_kernels_built_meanwhile():
            for job in _COUNTING_JOBS:
                job()
                advance(1)
        for job in _SEARCH_JOBS:
            job()
    built = sum(bool(kernel.signatures) for kernel in kernels)
    saved = all(map(is_cached_on_disk, kernels))
    return Kernels(built, len(kernels), saved)


@contextmanager
def _search_kernels_built_meanwhile() -> Iterator[None]:
    """Numba compiles on one core, so a second process fills the cache for the search jobs.

    If it fails, those jobs compile here afterwards, and show their errors.
    """
    if LOCAL.count == 1:
        yield
        return
    path = os.pathsep.join(filter(None, [str(_PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as child:
        try:
            yield
            child.wait()
        finally:
            child.kill()


if __name__ == "__main__":
    all_kernels()
    for search_job in _SEARCH_JOBS:
        search_job()
