"""Counting work as it is done, so that a step stops at a cap however wrong its forecast was.

Work is measured in core-seconds by the table in `runtime.prices`, and never by the clock. So a
job stops at the same point on every machine, and with any number of workers.

>>> with capped(1) as meter:
...     charge(0.25)
>>> meter.spent
0.25
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import TYPE_CHECKING, ClassVar, TypeVar

from toricdesign.errors import TooLargeError
from toricdesign.runtime import compile_clock, prices

if TYPE_CHECKING:  # `--help` imports this module, and must not wait for numpy.
    import numpy as np

    from toricdesign.runtime.workers import Workers

T = TypeVar("T")
R = TypeVar("R")

_STOPPED = "the work turned out to be far larger than forecast, and was stopped"


class OverBudgetError(TooLargeError):
    """The work passed a cap, or was sure to."""


@dataclass
class Meter:
    """The work done so far under one cap, and what to say if it passes the cap.

    Work that has an answer whenever it stops, as a search has, needs no error. It holds a meter
    itself, `count`s each step on it, and asks how much is `left`.
    """

    cap: float
    message: str = _STOPPED
    spent: float = 0.0
    on_count: Callable[[], object] | None = None
    timed: ClassVar[bool] = False

    @property
    def used(self) -> float:
        return self.spent

    @property
    def left(self) -> float:
        return self.cap - self.used

    @property
    def late(self) -> bool:
        """Whether the time is up. Without a clock, a step that was begun is always finished."""
        return self.timed and self.left <= 0

    def count(self, seconds: float) -> None:
        """Add a step's work to this meter, and charge it to the caps in force."""
        self.spent += seconds
        if self.on_count is not None:
            self.on_count()
        charge(seconds)


def clock() -> float:
    """A time in seconds that stands still while kernels compile."""
    return time.monotonic() - compile_clock.seconds()


class Timer(Meter):
    """The meter of a time limit, which the user asked for. Each second uses one of every core."""

    timed = True

    def __init__(self, seconds: float, cores: int) -> None:
        super().__init__(seconds * cores)
        self._cores, self._began = cores, clock()

    @property
    def used(self) -> float:
        return (clock() - self._began) * self._cores

    def count(self, seconds: float) -> None:
        if not self.spent:  # The first step loads the kernels, and must leave the rest some time.
            self.cap = max(self.cap, self.used + min(self.cap, self._cores / 2))
        super().count(seconds)


def cost(count: int, price: float) -> float:
    """What `count` steps cost at a price. The count may be too great for a float."""
    return min(count, 10**100) * price


def affordable(seconds: float, each: float) -> int:
    """How many steps fit into `seconds`, if one costs `each`. Rounding loses none.

    >>> affordable(0.3, 0.1), affordable(0.29, 0.1)
    (3, 2)
    """
    return int(seconds / each + 1e-9)


_meters: ContextVar[tuple[Meter, ...]] = ContextVar("meters", default=())


@contextmanager
def capped(seconds: float, message: str = _STOPPED) -> Iterator[Meter]:
    """Raise OverBudgetError once the block has been charged more than `seconds`. Caps nest."""
    meter = Meter(seconds, message)
    token = _meters.set((*_meters.get(), meter))
    try:
        yield meter
    finally:
        _meters.reset(token)


def attempt(seconds: float, step: Callable[[], R]) -> R | None:
    """The result of an optional step, or None if it would cost more than `seconds`.

    The caller then falls back on something cheaper. But if the step has used up one of the
    caller's own caps, nothing is left for that either, and that cap's error is raised.

    >>> print(attempt(1, lambda: charge(2) or "done"), attempt(3, lambda: charge(2) or "done"))
    None done
    """
    with suppress(OverBudgetError), capped(seconds):
        return step()
    expect(0)
    return None


def capped_stream(items: Iterable[T], seconds: float, message: str) -> Iterator[T]:
    """The items, with a cap on the work of making them but not on what the reader does between."""
    context, remaining = copy_context(), iter(items)
    context.run(_meters.set, (*_meters.get(), Meter(seconds, message)))
    with suppress(StopIteration):
        while True:
            yield context.run(next, remaining)


def seconds_left() -> float:
    """The work that the tightest cap still allows."""
    return min((meter.cap - meter.spent for meter in _meters.get()), default=inf)


def expect(seconds: float) -> None:
    """Stop now if work of this size would pass a cap."""
    for meter in _meters.get():
        if meter.spent + seconds > meter.cap:
            raise OverBudgetError(meter.message)


def charge(seconds: float) -> None:
    """Count work against every cap in force."""
    for meter in _meters.get():
        meter.spent += seconds
    expect(0)


def _run_capped(
    function: Callable[[T, "np.ndarray"], R], cap: float, task: T, stop: "np.ndarray"
) -> tuple[R | OverBudgetError, float]:
    """The task's result, or the error that stopped it, and the work that it did."""
    token = _meters.set((meter := Meter(cap, _STOPPED),))
    try:
        return function(task, stop), meter.spent
    except OverBudgetError as error:
        return error, meter.spent
    finally:
        _meters.reset(token)


def metered_map(
    function: Callable[[T, "np.ndarray"], R], tasks: Iterable[T], workers: "Workers"
) -> Iterator[R]:
    """`workers.map`, with each task's work charged to the caller's caps, in the tasks' order."""
    for result, spent in workers.map(partial(_run_capped, function, seconds_left()), tasks):
        charge(spent + prices.TASK)
        if isinstance(result, OverBudgetError):
            raise result
        yield result
