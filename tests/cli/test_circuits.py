import os
import select
import signal
import subprocess
import sys
import time

import pytest

import toricdesign as td
from tests.support import ROOT, matrix_of, run, run_json

COMMAND = [sys.executable, "-m", "toricdesign"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and a pseudo-terminal")


def test_json_has_the_vectors_unless_counted_or_written(tmp_path):
    listed = run_json("circuits", "2^3")
    assert listed["circuits"] == td.circuits(matrix_of("2^3")).to_numpy().tolist()
    counts = {"runs": 8, "parameters": 4, "count": 20, "by_support": {"4": 12, "5": 8}}
    assert listed == counts | {"circuits": listed["circuits"]}
    assert run_json("circuits", "2^3", "--count") == counts
    assert run_json("circuits", "2^3", "-o", tmp_path / "x.npz") == counts
    assert run_json("circuits", "2^3", "--max-support", 3)["circuits"] == []


def test_classes_go_with_listing_or_counting():
    listed = run_json("circuits", "2^3", "--classes")
    assert (listed["group_order"], listed["orbits"], listed["patterns"]) == (48, 3, 2)
    assert len(listed.pop("circuits")) == 20
    assert listed == run_json("circuits", "2^3", "--classes", "--count")
    assert run("circuits", "2^3", "--classes").stdout.startswith("20 circuits in 3 orbits")


def test_runs_keep_their_numbers():
    text = run("circuits", "2^3", "--runs", "1,5-8", "--drop", "1").stdout
    assert text.startswith("1 circuit, assuming main effects\n")
    assert "[5] - [6] - [7] + [8]" in text
    assert "A, B, C categorical" in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["2^30"], "1,073,741,824 runs"),
        (["2^20", "--count"], "--force"),
        (["2^6"], "--count, --max-support K, -o FILE"),
        (["2^7", "-o", "x.cir"], "--count"),
        (["2^9", "--count"], "--max-support"),
        (["2^9", "--count", "--classes"], "--max-support"),
        (["2^3", "-o", "x.txt"], "must end in"),
        (["2^3", "-o", "nowhere/x.cir"], "does not exist"),
        (["2^3", "--count", "-o", "x.cir"], "cannot go with"),
        (["2^3", "--runs", "9"], "no run 9"),
        (["2^3", "--runs", "3-1"], "such as 1,2,5-9"),
        (["2^3", "--drop", "1-8"], "no run is left"),
        (["2^3", "--model", "A + Z"], "unknown factor 'Z'"),
    ],
)
def test_refusals(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    assert cause in run("circuits", *arguments, status=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["circuits", "matrix", "design", "order"])
def test_the_design_file_is_never_written_over(tmp_path, name):
    path, text = tmp_path / "d.csv", "A,B,yield\n0,0,1.5\n0,1,2\n1,0,7\n1,1,3\n"
    path.write_text(text)
    assert "replace the design" in run(name, path, "-o", path, status=2).stderr
    assert path.read_text() == text


def imported_by(arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stderr
    return {line.split("|")[-1].strip() for line in log.splitlines()}


@pytest.mark.parametrize("arguments", ["circuits 2^4 --count", "circuits 2^4", "robustness 2^4"])
def test_a_small_job_imports_nothing_heavy(arguments):
    imported = imported_by(arguments)
    assert "numpy" in imported
    assert imported.isdisjoint({"numba", "sympy", "formulaic", "pandas", "igraph", "matplotlib"})


def test_symmetry_does_not_import_matplotlib():
    imported = imported_by("circuits 2^3 --classes")
    assert "igraph" in imported
    assert "matplotlib.pyplot" not in imported


@posix
def test_progress_shows_and_ctrl_c_keeps_the_old_file(tmp_path):
    import pty
    import termios

    target = tmp_path / "x.cir"
    target.write_text("old")
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    command = [*COMMAND, "circuits", "2^6", "--force", "--jobs", "1", "-o", str(target)]
    with subprocess.Popen(command, stderr=theirs, cwd=ROOT) as process:
        shown, deadline = b"", time.monotonic() + 120
        while b"listing circuits" not in shown and time.monotonic() < deadline:
            shown += os.read(ours, 4096) if select.select([ours], [], [], 1)[0] else b""
        process.send_signal(signal.SIGINT)
    os.close(ours)
    os.close(theirs)
    assert b"listing circuits" in shown
    assert process.returncode == 130
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(target, "old")]


def test_latex():
    lines = run("circuits", "2^3", "--runs", "5-8", "--latex").stdout.splitlines()
    assert lines[0] == r"\begin{array}{*{4}{r}}"
    assert lines[1:3] == [r"  5 & 6 & 7 & 8 \\ \hline", r"  1 & -1 & -1 & 1 \\"]
    roots = ["ccd2:alpha=sqrt(2),center=1", "--model", "linear", "--dual", "--latex"]
    assert r"\sqrt{2}" in run_json("circuits", *roots)["latex"]
    assert "leave out" in run("circuits", "2^3", "--latex", "--count", status=2).stderr
