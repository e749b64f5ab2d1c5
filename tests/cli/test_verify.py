import pytest

from tests.bridges.support import need, shell_program
from tests.support import run, run_json


@pytest.mark.parametrize("suffix", [".cir", ".csv", ".json", ".npz"])
def test_what_circuits_writes_verifies(suffix, tmp_path):
    path = tmp_path / f"basis{suffix}"
    run("circuits", "2^3", "-o", path)
    data = run_json("verify", "2^3", "--circuits", path)
    assert (data["valid"], data["complete"], data["problems"], data["count"]) == (
        True,
        True,
        [],
        20,
    )


@pytest.mark.parametrize("engine", ["m2", "4ti2", "sage"])
def test_each_engine(engine):
    need(engine)
    output = run("verify", "2^3", "--engine", engine).stdout
    assert output.startswith("verified: 20 circuits") and "Cauchy–Binet" in output


def test_offenders_are_named_from_one(tmp_path):
    (tmp_path / "a.cir").write_text("2 4\n2 -2 -2 2\n1 0 0 0\n")
    arguments = ("verify", "2^3", "--runs", "5-8", "--circuits", tmp_path / "a.cir")
    problems = run_json(*arguments, status=1)["problems"]
    assert [(p["position"], p["faults"]) for p in problems] == [
        (1, ["coprime"]),
        (2, ["kernel", "binomial"]),
        (None, ["missing"]),
    ]
    output = run(*arguments, status=1).stdout
    assert output.startswith("FAILED: 2 of 2 vectors faulty and 1 circuit missing")
    assert "[5] - [6] - [7] + [8]" in output


def test_an_engine_that_is_wrong_is_reported_vector_by_vector(tmp_path, monkeypatch):
    program = shell_program(tmp_path / "liar", "printf '1 4\n1 1 1 1\n' > design.cir")
    monkeypatch.setenv("TORICDESIGN_4TI2", program)
    assert not run_json("verify", "2^2", "--engine", "4ti2", status=1)["valid"]


def test_bad_input(tmp_path):
    (tmp_path / "a.cir").write_text("1 3\n1 -2 1\n")
    path = tmp_path / "a.cir"
    assert "has 4 runs" in run("verify", "2^2", "--circuits", path, status=2).stderr
    assert "not both" in run("verify", "2^2", "--circuits", path, "--engine", "m2", status=2).stderr
    assert "none.cir" in run("verify", "2^2", "--circuits", tmp_path / "none.cir", status=2).stderr
    assert "--force" in run("verify", "2^6", status=2).stderr
