"""Finding programs, and what happens when one is missing, fails, lies or never ends."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import toricdesign as td
from tests.bridges.support import hide_programs, need, shell_program
from tests.support import ROOT, matrix_of
from toricdesign.bridges.lattice_bases import ENGINES, external_basis, external_circuits
from toricdesign.bridges.process import job
from toricdesign.bridges.programs import SETTINGS, find
from toricdesign.runtime.progress import note

ROWS = np.array([[1], [1], [1]])
# The file in which each engine is to leave its answer.
RESULTS = {"m2": "basis", "4ti2": "design.cir", "sage": "basis"}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    return folder


@pytest.mark.parametrize("engine", ENGINES)
def test_a_missing_program_says_how_to_get_it(engine, monkeypatch, tmp_path):
    hide_programs(monkeypatch, tmp_path)
    with pytest.raises(td.ProgramError, match=r"not found.*pip install"):
        external_circuits(ROWS, engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_wrong_setting_is_not_passed_over(engine, monkeypatch, tmp_path):
    monkeypatch.setenv(SETTINGS[engine], str(tmp_path / "nowhere"))
    with pytest.raises(td.ProgramError, match=f"{SETTINGS[engine]} is .*nowhere"):
        external_circuits(ROWS, engine)


@pytest.mark.parametrize("prefix", ["4ti2-", "4ti2_", ""])
def test_each_naming_of_4ti2_is_found(prefix, monkeypatch, tmp_path):
    hide_programs(monkeypatch, tmp_path)
    paths = {
        t: shell_program(tmp_path / f"{prefix}{t}", "") for t in ("circuits", "markov", "zsolve")
    }
    assert str(find("4ti2", "markov").path) == paths["markov"]
    assert find("4ti2", "graver") is None
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("TORICDESIGN_4TI2", paths["circuits"])
    assert str(find("4ti2", "markov").path) == paths["markov"]


def test_another_program_called_circuits_is_not_4ti2(monkeypatch, tmp_path):
    hide_programs(monkeypatch, tmp_path)
    shell_program(tmp_path / "circuits", "")
    assert find("4ti2") is None


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("ending", "result", "cause"),
    [
        ("exit 3", "0 3\n", "exit status 3"),
        ("kill -SEGV $$", "0 3\n", "crashed"),
        ("", None, "without writing"),
        ("", "", "truncated"),
        ("", "3 3\n1 -1 0\n1 0 -1\n", "truncated"),
        ("", "3 3\n1 -1 0\n1 0 -1\n0 1 -1", "truncated"),
        ("", "1 3\n1 -1 o\n", "damaged"),
        ("", "1 2\n1 -1\n", "2 entries, not 3"),
        ("", "0 3\n", "some circuits are not among"),
        ("", "2 3\n1 -1 0\n1 0 -1\n", "some circuits are not among"),
        ("", "1 3\n1 1 0\n", "not in the kernel"),
        ("", "1 3\n1 1 -2\n", "minimal support"),
    ],
)
def test_a_failure_quotes_the_program(
    engine, ending, result, cause, monkeypatch, tmp_path, scratch
):
    write = "" if result is None else f"printf '{result}' > {RESULTS[engine]}"
    program = shell_program(tmp_path / "program", f"echo last words >&2\n{write}\n{ending}")
    monkeypatch.setenv(SETTINGS[engine], program)
    with pytest.raises(td.ProgramError, match=cause) as caught:
        external_circuits(ROWS, engine)
    assert "> last words" in str(caught.value) and program in str(caught.value)
    assert not list(scratch.iterdir())


def test_a_markov_basis_that_is_too_small(monkeypatch, tmp_path):
    shell_program(tmp_path / "4ti2-markov", "printf '1 3\n1 -1 0\n' > design.mar")
    monkeypatch.setenv("TORICDESIGN_4TI2", str(tmp_path))
    with pytest.raises(td.ProgramError, match="do not span the kernel"):
        external_basis(ROWS, "markov", "4ti2")


@pytest.mark.parametrize("timeout", [0, -1, float("nan"), "soon"])
def test_a_bad_timeout(timeout):
    need("4ti2")
    with pytest.raises(td.InputError, match="positive number of seconds"):
        external_circuits(ROWS, "4ti2", timeout=timeout)


def working_in(folder):
    """The command lines of the live processes whose working folder is under `folder`."""
    lines = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if os.readlink(process / "cwd").startswith(str(folder)):
                lines.append((process / "cmdline").read_text())
        except OSError:
            continue
    return lines


def eventually(condition):
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.05)
    return False


linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@linux_only
@pytest.mark.parametrize("engine", ENGINES)
def test_a_time_out_ends_the_real_program(engine, scratch):
    need(engine)
    with pytest.raises(td.ProgramError, match=r"did not finish in 1\.5 s"):
        external_circuits(matrix_of("2^5", "2fi").array, engine, timeout=1.5)
    assert eventually(lambda: not working_in(scratch))
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(("timeout", "limit"), [(None, "--timeout"), (60, "59.95 s more")])
def test_a_long_wait_is_explained(timeout, limit, monkeypatch, capsys):
    monkeypatch.setattr("toricdesign.bridges.process._QUIET_SECONDS", 0.05)
    with job("sleep") as work:

        def note_and_release(text):
            note(text)
            (work.folder / "noted").touch()

        monkeypatch.setattr("toricdesign.bridges.process.note", note_and_release)
        work.run(["sh", "-c", "until [ -e noted ]; do sleep 0.01; done"], timeout)
    said = capsys.readouterr().err
    assert "sleep is still working" in said
    assert limit in said


@linux_only
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_stopping_the_command_ends_macaulay2_and_its_4ti2(stop, scratch):
    need("m2")
    arguments = ["m2", "2^5", "--model", "2fi", "--run", "--force"]
    with subprocess.Popen(
        [sys.executable, "-m", "toricdesign", *arguments],
        cwd=ROOT,
        env=os.environ | {"TMPDIR": str(scratch)},
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        started = eventually(
            lambda: any("4ti2gmp" in x and "M2-" in x for x in working_in(scratch))
        )
        command.send_signal(stop)
    assert started
    assert eventually(lambda: not working_in(scratch))
    if stop == signal.SIGINT:
        assert command.returncode == 130
        assert not list(scratch.iterdir())
