import pytest

from toricdesign.runtime import work


class DrivenClock:
    """Time that passes only as a search counts its work, on a machine of the given `speed`."""

    now, speed = 0.0, 1.0


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """No search here reads the real clock, so a time limit ends at the same step on any machine."""
    clock = DrivenClock()

    def count(timer, seconds, real=work.Timer.count):
        clock.now += seconds / clock.speed
        real(timer, seconds)

    monkeypatch.setattr(work, "clock", lambda: clock.now)
    monkeypatch.setattr(work.Timer, "count", count)
    return clock
