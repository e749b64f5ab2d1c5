"""How long a search goes on: for a time limit, or for an amount of work that is the same anywhere.

All figures are core-seconds. A search counts its own steps on a `work.Meter` that it holds. What it
asks of the engine does not go on that meter, since that may depend on what is cached, and the
result must depend on the seed alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from math import inf
from typing import Any

from toricdesign.runtime import work
from toricdesign.runtime.progress import progress
from toricdesign.selection.request import Request

# What a search spends when it is given no time limit.
DEFAULT_SECONDS = 6.3
# Work past this is refused, unless it is forced.
MOST_SECONDS = 3600
# The size that a task is aimed at.
TASK_SECONDS = 0.04


def figure_seconds(request: Request) -> float:
    """What each of a result's figures may take."""
    return 3.0 if request.time_limit is None else min(max(request.time_limit / 20, 0.02), 3.0)


def meter_for(request: Request, seconds: float = inf) -> work.Meter:
    """A meter that runs from now to the time limit, or with none, for `seconds` of work."""
    if request.time_limit is None:
        return work.Meter(seconds)
    # Some time is kept back for the last task and the result's figures.
    kept_back = min(0.3, request.time_limit / 10) + 1.5 * figure_seconds(request)
    return work.Timer(max(request.time_limit - kept_back, 0), request.workers.count)


@cache
def _thread_pools() -> Any:
    """The loaded libraries that have threads of their own. Finding them takes milliseconds."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def running(meter: work.Meter, label: str | None = None) -> Iterator[None]:
    """Show the meter's progress meanwhile, if it has an end to show, and hold BLAS to one thread.

    Its threads would fight the search's own, and its rounding can depend on their number.
    """
    bar, shown = progress(label if meter.cap < inf else None, meter.cap), 0.0

    def show() -> None:
        nonlocal shown
        before, shown = shown, meter.used
        advance(shown - before)

    with _thread_pools().limit(limits=1, user_api="blas"), bar as advance:
        meter.on_count = show
        yield


def duration(seconds: float) -> str:
    """Work past `MOST_SECONDS` as a rough time on one core.

    >>> duration(7200)
    'about 2 hours'
    """
    hours = seconds // 3600
    if hours > 24 * 365:
        return "years"
    if hours < 2:
        return "over an hour"
    return f"about {hours:.0f} hours" if hours < 72 else f"about {hours // 24:.0f} days"
