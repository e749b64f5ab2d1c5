"""How long a search may go on: by the clock, or by a count of work that is the same everywhere."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf

import numpy as np

from toricdesign.runtime.progress import progress
from toricdesign.runtime.workers import R, T, Workers

# What one core of an ordinary machine does in a second.
WORK_PER_SECOND = 450_000_000
# What a search spends when it is given no time limit.
DEFAULT_WORK = 7 * WORK_PER_SECOND
# Work past this is refused, unless it is forced.
MOST_WORK = 3600 * WORK_PER_SECOND


class Budget:
    """Either `seconds` on `cores` cores, or, without seconds, an amount of `work`."""

    def __init__(self, seconds: float | None, work: float, cores: int) -> None:
        self.timed = seconds is not None
        self.seconds = inf if seconds is None else seconds
        self.began = time.monotonic()
        self.rate = cores * WORK_PER_SECOND
        # Under a time limit, a little is kept back for the last task and the answer.
        self.total = work if seconds is None else max(seconds - 0.3, seconds * 0.9) * self.rate
        self.work = 0
        self._advance: Callable[[float], object] = lambda _: None
        self._shown = 0.0

    @property
    def spent(self) -> float:
        return (time.monotonic() - self.began) * self.rate if self.timed else self.work

    @property
    def left(self) -> float:
        return self.total - self.spent

    @property
    def late(self) -> bool:
        """Whether the time is up. Without a clock, work once begun is always finished."""
        return self.timed and self.left <= 0

    def spend(self, work: int) -> None:
        if self.timed and not self.work:  # Compiling must not leave the search no time at all.
            self.total = max(self.total, self.spent + min(self.total, self.rate / 2))
        self.work += work
        shown, self._shown = self._shown, self.spent
        self._advance(self._shown - shown)

    @contextmanager
    def running(self, label: str | None) -> Iterator[None]:
        """Show progress meanwhile, if there is an end to show, and hold BLAS to one thread.

        Its threads would fight the search's own, and its rounding can depend on their number.
        """
        from threadpoolctl import threadpool_limits

        bar = progress(label if self.total < inf else None, self.total)
        with threadpool_limits(1, "blas"), bar as self._advance:
            yield


class OutOfTime(Exception):
    """Raised by `TimedWorkers`."""


@dataclass(frozen=True)
class TimedWorkers(Workers):
    """Workers that give up when a budget is late, for work that knows nothing of budgets."""

    budget: Budget | None = None

    def map(self, function: Callable[[T, np.ndarray], R], tasks: Iterable[T]) -> Iterator[R]:
        budget = self.budget
        before = budget.spent if budget else 0
        for k, result in enumerate(super().map(function, tasks)):
            if budget and not k and budget.spent - before > budget.rate:  # It had to compile.
                budget.total += budget.spent - before
            if budget and budget.late:
                raise OutOfTime
            yield result


def duration(work: float) -> str:
    """Work as a rough time on one core.

    >>> duration(7200 * WORK_PER_SECOND)
    'about 2 hours'
    """
    hours = work // (3600 * WORK_PER_SECOND)
    if hours > 24 * 365:
        return "years"
    if hours < 2:
        return "over an hour"
    return f"about {hours:.0f} hours" if hours < 72 else f"about {hours // 24:.0f} days"
