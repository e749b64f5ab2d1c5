"""Counting work as it is done, so that a step stops at a cap however wrong its forecast was.

Work is measured in core-seconds by the table in `runtime.prices`, and never by the clock. So a
job stops at the same point on every machine, and with any number of workers.

>>> with capped(1) as meter:
...     charge(0.25)
>>> meter.spent
0.25
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import TYPE_CHECKING, TypeVar

from toricdesign.errors import TooLargeError
from toricdesign.runtime import prices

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
    """The work done so far under one cap, and what to say if it passes the cap."""

    cap: float
    message: str
    spent: float = 0.0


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
