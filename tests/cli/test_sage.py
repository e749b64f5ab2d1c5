from tests.bridges.support import hide_programs
from tests.support import run, run_json


def test_the_script_is_printed_or_written(tmp_path, monkeypatch):
    hide_programs(monkeypatch, tmp_path)
    script = run("sage", "2^3").stdout
    assert "[1, 0, 0, 0]   # run 8: A = 1, B = 1, C = 1" in script
    assert run_json("sage", "2^3", "-o", tmp_path / "a.sage")["runs"] == 8
    assert (tmp_path / "a.sage").read_text() == script


def test_names_that_would_not_run(tmp_path):
    assert "import itself" in run("sage", "2^3", "-o", tmp_path / "sage.py", status=2).stderr
    assert ".py, .sage" in run("sage", "2^3", "-o", tmp_path / "a.m2", status=2).stderr
