"""A meter that its work holds, and the clock of a time limit."""

import pytest

from toricdesign.runtime import work


def test_a_held_meter_passes_its_cap_without_an_error():
    meter = work.Meter(1)
    with work.capped(5) as outer:
        meter.count(1.5)
    assert (meter.left, meter.late, outer.spent) == (-0.5, False, 1.5)


def test_a_timer_reads_the_clock_and_not_the_work(monkeypatch):
    now = 100
    monkeypatch.setattr(work, "clock", lambda: now)
    timer = work.Timer(10, cores=2)
    timer.count(1000)
    now = 104
    assert (timer.used, timer.left, timer.late) == (8, 12, False)
    now = 110
    assert timer.late


def test_a_slow_first_step_leaves_the_rest_some_time(monkeypatch):
    now = 0
    monkeypatch.setattr(work, "clock", lambda: now)
    timer = work.Timer(1, cores=1)
    now = 3
    timer.count(0.01)
    assert timer.left == 0.5
    now = 4
    timer.count(0.01)
    assert timer.late


def test_a_count_too_great_for_a_float_has_a_cost():
    assert work.cost(10**400, 1e-9) > 1e80 and work.cost(5, 1e-9) == pytest.approx(5e-9)
