"""Refusing work that would run for hours or would not fit in memory."""

import os
from contextlib import AbstractContextManager
from math import inf, isfinite
from typing import NoReturn

from toricdesign.errors import TooLargeError
from toricdesign.runtime.work import Meter, capped, expect
from toricdesign.runtime.workers import Workers

MOST_SECONDS = 3600
MOST_BYTES = 4 << 30
# Past this many rows, even estimating the work is slow.
MOST_ROWS = 20_000

_GO_ON = "--force (force=True) to go on anyway"


def roughly(number: float) -> str:
    """A number to two figures.

    >>> roughly(446148992), roughly(1348)
    ('4.5e+08', '1,300')
    """
    if not isfinite(number):
        return "over 1e+300"
    return f"{float(f'{number:.2g}'):,.0f}" if number < 1e7 else f"{number:.2g}"


def check_rows(rows: int, force: bool) -> None:
    if rows > MOST_ROWS and not force:
        raise TooLargeError(
            f"{rows:,} runs is past the limit of {MOST_ROWS:,} for exact enumeration, even with"
            f" --count or --max-support. Take a fraction with --runs, or use {_GO_ON}"
        )


def refuse(work: str, instead: str, time: str = "years") -> NoReturn:
    raise TooLargeError(f"{work} would take {time}. Try {instead}, or {_GO_ON}")


def check_seconds(seconds: float, workers: Workers, force: bool, work: str, instead: str) -> None:
    """Refuse `work` if its core-seconds come to over an hour, and say what to try `instead`.

    Under a cap from `runtime.work.capped`, work that would pass the cap is refused too.
    """
    expect(seconds)
    hours = seconds / workers.count / MOST_SECONDS
    if hours > 1 and not force:
        refuse(work, instead, f"an estimated {roughly(hours + 0.5)} h" if hours < 2e4 else "years")


def time_limited(
    seconds: float, workers: Workers, force: bool, work: str, instead: str
) -> AbstractContextManager[Meter]:
    """`check_seconds`, and then a cap of twice that limit, in case the forecast was wrong."""
    check_seconds(seconds, workers, force, work, instead)
    return capped(*cap_on(work, workers, force, instead))


def cap_on(work: str, workers: Workers, force: bool, instead: str) -> tuple[float, str]:
    """The core-seconds at which work that a forecast let through is stopped, and what to say."""
    message = f"{work} was stopped, far past its forecast. Try {instead}, or {_GO_ON}"
    return inf if force else 2 * MOST_SECONDS * workers.count, message


def memory_limit() -> int:
    """The bytes that one result may fill: half the machine's memory, and at most 4 GiB."""
    try:
        return min(MOST_BYTES, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2)
    except (AttributeError, ValueError, OSError):
        return MOST_BYTES


def check_bytes(needed: float, available: float, force: bool, what: str, instead: str) -> None:
    if needed > available and not force:
        raise TooLargeError(
            f"{what} would need an estimated {roughly(needed / 1e9 + 0.5)} GB, past the limit of"
            f" {available / 1e9:.1f} GB. Try {instead}, or {_GO_ON}"
        )
