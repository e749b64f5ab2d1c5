"""Running independent tasks on this machine's cores, or on an executor such as a Dask client."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

import toricdesign
from toricdesign.errors import InputError
from toricdesign.runtime.arguments import optional_count
from toricdesign.runtime.dask_client import (
    check_cluster,
    explaining_failures,
    is_dask_client,
    require_version,
    submit_sealed,
)

T = TypeVar("T")
R = TypeVar("R")

MOST_THREADS = 1024


class Executor(Protocol):
    """Anything with the `submit` of `concurrent.futures`, such as a Dask client."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any: ...


def stop_flag() -> np.ndarray:
    """A flag for a task to poll. It becomes non-zero when the task's result is no longer wanted."""
    return np.zeros(1, np.uint8)


def _run_remotely(function: Callable[[T, np.ndarray], R], task: T, version: str) -> R:
    """Every task checks the version, since workers may join a cluster at any time."""
    require_version(version, toricdesign.__version__, "a worker")
    return function(task, stop_flag())


@dataclass(frozen=True)
class Workers:
    """Where tasks run: on `jobs` threads (by default one a core), or on `executor`."""

    jobs: int | None = None
    executor: Executor | None = None

    def __post_init__(self) -> None:
        optional_count("jobs", self.jobs)
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError("executor must have a submit method, as a Dask client does")
        if is_dask_client(self.executor):
            check_cluster(self.executor)

    def _explaining_failures(self) -> AbstractContextManager[None]:
        on_dask = is_dask_client(self.executor)
        return explaining_failures(self.executor) if on_dask else nullcontext()

    @property
    def count(self) -> int:
        """How many tasks run at once."""
        if self.jobs is not None:
            return min(int(self.jobs), MOST_THREADS)
        if (dask_threads := getattr(self.executor, "nthreads", None)) is not None:
            with self._explaining_failures():
                return max(1, sum(dask_threads().values()))
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1

    def map(self, function: Callable[[T, np.ndarray], R], tasks: Iterable[T]) -> Iterator[R]:
        """Yield `function(task, stop)` for each task, in the order of the tasks.

        Only a few tasks a worker are under way at a time, so `tasks` may be endless and results do
        not pile up. When the caller stops listening, as on Ctrl-C, the `stop` flag is raised. For
        an executor, `function` and the tasks must pickle, and a task may be run more than once.
        """
        count = self.count
        stop = stop_flag()
        threads = ThreadPoolExecutor(count, "toricdesign")
        pending: deque[Any] = deque()

        def start(task: T) -> Any:
            if self.executor is None:
                return threads.submit(function, task, stop)
            call = partial(_run_remotely, function, task, toricdesign.__version__)
            if is_dask_client(self.executor):
                return submit_sealed(self.executor, call)
            return self.executor.submit(call)

        def is_done(future: Any) -> bool:
            """Results are not held back while tasks are slow to make. Others may not tell us."""
            return self.executor is None and bool(future.done())

        try:
            with self._explaining_failures():
                for task in tasks:
                    pending.append(start(task))
                    while pending and (len(pending) >= 8 * count or is_done(pending[0])):
                        yield pending[0].result()
                        pending.popleft()
                while pending:
                    yield pending[0].result()
                    pending.popleft()
        finally:
            stop[0] = 1
            # A lost cluster cannot cancel anything, and that must not hide the first error.
            with suppress(Exception):
                for future in pending:
                    future.cancel()
            threads.shutdown(wait=False)


LOCAL = Workers()
