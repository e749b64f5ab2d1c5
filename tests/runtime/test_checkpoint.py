import json
import subprocess
import sys
from concurrent.futures import Future

import numpy as np
import pytest

import toricdesign as td
from tests.support import ROOT, matrix_of, run, run_json
from toricdesign.matroid import planning
from toricdesign.matroid.fields.radical import root
from toricdesign.runtime import prices
from toricdesign.runtime.checkpoint import Stage, resumable
from toricdesign.runtime.task_sums import TaskSum, sum_tasks
from toricdesign.runtime.workers import Workers


def dense(runs, rank):
    return np.random.default_rng(0).integers(-1, 2, (runs, rank))


# The command line, in a process that gets a signal as soon as it has first written its checkpoint.
DOOMED = """
import os, runpy, signal, sys
from toricdesign.runtime.checkpoint import _File

death, write = getattr(signal, sys.argv.pop(1)), _File.write

def write_and_die(file):
    _File.write = write
    write(file)
    os.kill(os.getpid(), death)

_File.write = write_and_die
runpy.run_module("toricdesign", run_name="__main__")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("words", "shape", "death"),
    [
        (["circuits", "--count"], (38, 7), "SIGKILL"),
        (["tutte"], (28, 11), "SIGKILL"),
        (["robustness", "--exact"], (29, 12), "SIGINT"),
    ],
)
def test_a_killed_command_goes_on_with_other_workers(tmp_path, words, shape, death):
    source, saved = tmp_path / "a.mat", tmp_path / "a.checkpoint"
    td.write_matrix(dense(*shape), source)
    expected = run_json(*words, source)
    arguments = [*words, source, "--checkpoint", saved, "--json"]
    line = [sys.executable, "-c", DOOMED, death, *map(str, arguments), "--jobs", "1"]
    assert not subprocess.run(line, cwd=ROOT, stdout=subprocess.PIPE, check=False).stdout
    resumed = run(*arguments, "--jobs", 3)
    assert "going on from the checkpoint" in resumed.stderr
    assert json.loads(resumed.stdout) == expected == run_json(*arguments[:-1])


class FailingCluster:
    """Runs tasks at once, and is lost after a few."""

    def __init__(self, tasks):
        self.tasks = tasks

    def submit(self, function, *arguments):
        future, self.tasks = Future(), self.tasks - 1
        if self.tasks < 0:
            future.set_exception(ConnectionError())
        else:
            future.set_result(function(*arguments))
        return future


ROOTS = (-root(2), -1, 0, 1, root(2))


@pytest.mark.parametrize(
    "count",
    [
        lambda **how: td.circuit_classes(matrix_of("2^6"), **how).classes,
        lambda **how: (
            td.circuit_classes([[1, a, b, a * b] for a in ROOTS for b in ROOTS], **how).classes
        ),
        lambda **how: td.count_circuits(dense(24, 7), dual=True, **how).by_support,
        lambda **how: td.loss_profile(dense(22, 9), exact=True, **how).estimable_after_loss,
    ],
    ids=["orbits", "orbits with radicals", "cocircuits", "profile"],
)
def test_a_lost_cluster_loses_no_finished_task(tmp_path, monkeypatch, capsys, count):
    monkeypatch.setattr("toricdesign.matroid.circuits.circuit_plan._ORBIT_TASK_EFFORT", 0.003)
    monkeypatch.setattr(planning, "task_effort", lambda total, *_: total / 8)
    with pytest.raises(ConnectionError):
        count(executor=FailingCluster(2), checkpoint=tmp_path / "a")
    assert count(jobs=2, checkpoint=tmp_path / "a") == count()
    assert "after 2 tasks" in capsys.readouterr().err


def test_states_come_back_as_they_were_saved(tmp_path):
    arrays = np.arange(6, dtype=np.int8).reshape(2, 3), np.array([3**20000, -1], object)
    with resumable(tmp_path / "a", "problem"):
        Stage("one").save((None, -(7**9000), 0.5, "text", arrays))
    with resumable(tmp_path / "a", "problem"):
        *plain, (small, large) = Stage("one").state
        assert Stage("two").state is None
    assert plain == [None, -(7**9000), 0.5, "text"]
    assert (small.dtype, small.tolist(), list(large)) == (
        np.int8,
        arrays[0].tolist(),
        list(arrays[1]),
    )


def test_work_that_is_divided_in_another_way_starts_again(tmp_path):
    def add(tasks, workers):
        with resumable(tmp_path / "a"):
            return sum_tasks(
                lambda task, _: (sum(task), 1), lambda: tasks, 0, TaskSum("", 4, ()), workers
            )

    with pytest.raises(ConnectionError):
        add([(1,), (2,), (3,), (4,)], Workers(1, FailingCluster(1)))
    assert add([(1, 2), (3, 4)], Workers(1)) == 10


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:-20], "not a toricdesign checkpoint"),
        (lambda text: "A,B\n1,2\n", "not a toricdesign checkpoint"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "newer toricdesign"),
        (
            lambda text: text.replace('"stages": {', '"stages": {"a": 1, ').replace(", }", "}"),
            "damaged",
        ),
    ],
)
def test_a_bad_file_is_refused_and_left_alone(tmp_path, change, cause):
    saved = tmp_path / "a"
    run("tutte", "2^3", "--checkpoint", saved)
    saved.write_text(text := change(saved.read_text()))
    assert cause in run("tutte", "2^3", "--checkpoint", saved, status=2).stderr
    assert saved.read_text() == text


@pytest.mark.parametrize("other", ["tutte 2^4", "tutte 2^3 --model 2fi", "circuits 2^3 --count"])
def test_the_file_of_another_problem_is_refused(tmp_path, other):
    run("tutte", "2^3", "--checkpoint", tmp_path / "a")
    assert "another" in run(*other.split(), "--checkpoint", tmp_path / "a", status=2).stderr


def test_a_refused_job_leaves_no_file(tmp_path):
    run("tutte", "2^7", "--model", "2fi", "--checkpoint", tmp_path / "a", status=2)
    assert not list(tmp_path.iterdir())


def scale_prices(monkeypatch, seed):
    """Make each price up to four times higher or lower, as a refit on another machine might."""
    rng = np.random.default_rng(seed)
    for name in filter(str.isupper, list(vars(prices))):
        monkeypatch.setattr(prices, name, getattr(prices, name) * 4 ** rng.uniform(-1, 1))


@pytest.mark.parametrize(
    "count",
    [
        lambda **how: td.count_circuits(dense(38, 7), **how),
        lambda **how: td.circuit_classes(matrix_of("2^6"), **how),
        lambda **how: td.count_circuits(matrix_of("2^7"), **how),
        lambda **how: td.count_circuits(matrix_of("2^7"), dual=True, **how),
        lambda **how: td.tutte(dense(30, 13), **how),
        lambda **how: td.robustness(matrix_of("2^7"), exact=True, **how),
    ],
    ids=["branches", "orbits", "leaders", "avoidance", "bases", "double counting"],
)
def test_a_refit_of_the_prices_changes_no_plan_and_no_task(tmp_path, monkeypatch, count):
    def half_done(name):
        with pytest.raises(ConnectionError):
            count(executor=FailingCluster(3), jobs=1, checkpoint=tmp_path / name)
        return json.loads((tmp_path / name).read_text())["stages"]

    before = half_done("before")
    scale_prices(monkeypatch, 0)
    assert half_done("after") == before
