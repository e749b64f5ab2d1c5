from threading import Event

import numpy as np
import pytest

import toricdesign as td
from toricdesign.matroid import limits, walking
from toricdesign.matroid.circuits.branches import Branch
from toricdesign.matroid.circuits.enumeration import plan_listing
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime import progress
from toricdesign.runtime.work import (
    OverBudgetError,
    capped,
    capped_stream,
    charge,
    metered_map,
    seconds_left,
)
from toricdesign.runtime.workers import Workers, stop_flag


def spend(seconds, stop):
    charge(seconds)
    return seconds


@pytest.mark.parametrize("jobs", [1, 4])
def test_a_cap_stops_at_the_same_task_with_any_workers(jobs):
    done = []
    with pytest.raises(OverBudgetError, match="too much"), capped(10, "too much"):
        done.extend(metered_map(spend, [1, 2, 3, 2, 50, 1], Workers(jobs)))
    assert done == [1, 2, 3, 2]


def test_caps_nest():
    with capped(10) as outer:
        with pytest.raises(OverBudgetError), capped(1):
            charge(3)
        assert (outer.spent, seconds_left()) == (3, 7)


@pytest.mark.parametrize("count", [td.count_circuits, td.tutte])
def test_the_walks_stop_at_a_cap_without_any_forecast(monkeypatch, count):
    monkeypatch.setattr(limits, "check_seconds", lambda *_: None)
    rows = np.random.default_rng(0).integers(-1, 2, (60, 12))
    with pytest.raises(OverBudgetError), capped(0.05):
        count(rows, jobs=1)


def test_progress_away_from_a_terminal_gives_a_time_to_go(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_FIRST_NOTE_SECONDS", 0)
    with progress.progress("counting", 8, done=1) as advance:
        advance(1)
    assert capsys.readouterr().err == "note: counting: 25% done, about 1 s left\n"


def test_a_command_of_many_short_steps_gives_one_note(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr(progress, "clock", lambda: now)
    monkeypatch.setattr(progress, "_command_note_due", 0)  # So that it is put back afterwards.
    progress.start_command()
    for label in "first", "second", "third":
        with progress.progress(label, 10) as advance:
            for _ in range(10):
                now += 1
                advance(1)
    assert capsys.readouterr().err == "note: second: 50% done, about 5 s left\n"


@pytest.mark.parametrize("walk", [td.circuits, td.count_circuits])
def test_a_walk_that_finds_no_circuit_still_shows_progress(monkeypatch, capsys, walk):
    monkeypatch.setattr(progress, "_FIRST_NOTE_SECONDS", 0)
    rows = np.random.default_rng(0).integers(-999, 999, (70, 6))
    assert not walk(rows, max_support=5, jobs=1).by_support
    assert "s left" in capsys.readouterr().err


def test_a_stream_is_charged_for_its_own_work_only():
    read = []
    with pytest.raises(OverBudgetError, match="too much"):
        for item in capped_stream((spend(x, None) for x in (1, 2, 3, 9)), 6, "too much"):
            read.append(item)
            charge(100)
    assert read == [1, 2, 3]


def streamed(rows, jobs):
    return list(plan_listing(rows, None, False).stream(Workers(jobs), False))


@pytest.mark.parametrize("job", [td.circuits, td.circuit_classes, streamed])
def test_a_listing_that_its_forecast_let_through_stops_at_the_cap(monkeypatch, job):
    monkeypatch.setattr(limits, "check_seconds", lambda *_: None)
    monkeypatch.setattr(limits, "MOST_SECONDS", 0.01)
    with pytest.raises(td.TooLargeError, match="far past its forecast"):
        job(np.random.default_rng(0).integers(-9, 9, (34, 6)), jobs=1)


def test_a_time_to_go_says_when_the_cap_comes_first(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_FIRST_NOTE_SECONDS", 0)
    monkeypatch.setattr(progress, "clock", iter(range(0, 1000, 20)).__next__)
    with capped(600), progress.progress("counting", 1000) as advance:
        advance(1)
    assert capsys.readouterr().err.endswith("but it is stopped after about 10 min more\n")


def test_an_overrun_speaks_only_while_its_step_is_stalled(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr(progress, "clock", lambda: now)
    monkeypatch.setattr(progress, "_last_news", 0)  # So that it is put back afterwards.
    overrun = progress.Overrun("a branch")
    now = 20
    with progress.progress("counting", 100) as advance:
        advance(1)
        overrun.reach(0.1)
        assert not capsys.readouterr().err
        now = 30
        overrun.reach(0.25)
    expected = "note: a branch, far longer than forecast: 25% done, about 90 s left\n"
    assert capsys.readouterr().err == expected


def test_a_long_branch_reports_a_share_near_the_truth(monkeypatch):
    shares = []
    monkeypatch.setattr(progress.Overrun, "reach", lambda _, share: shares.append(share))
    monkeypatch.setattr(walking, "_PAUSES_BETWEEN_REPORTS", 1)
    root = Branch(Tableau.of(np.random.default_rng(0).integers(-9, 9, (40, 7))), 8)
    root.histogram(np.zeros(40), 1, stop_flag())
    assert len(shares) > 10
    assert np.allclose(shares, np.linspace(0, 1, len(shares)), atol=0.25)


def test_results_are_not_held_back_while_tasks_are_slow_to_make():
    made, started = [], [Event() for _ in range(7)]

    def start(task, stop):
        started[task].set()
        return task

    def tasks():
        for task in range(7):
            made.append(task)
            yield task
            started[task].wait()  # The one thread has then finished every earlier task.

    assert next(Workers(1).map(start, tasks())) == 0
    assert len(made) < 7
