import pytest

from tests.support import run, run_json, source

BOX = (source("box-behnken15.csv"), "--model", "quadratic")


def test_two_lost_runs():
    found = run_json("lost", *BOX, "--drop", "1,4")
    assert (found["runs"], found["estimable"], found["rank"]) == (15, False, 9)
    assert (found["lost_terms"], found["repair"]) == (["A:B", "A^2", "B^2", "C^2"], [1])
    found = run_json("lost", *BOX, "--drop", "3,7")
    assert (found["estimable"], found["lost_terms"], found["repair"]) == (True, [], [])
    assert run("lost", *BOX, "--drop", "1,4").stdout.startswith("the model is no longer estimable")


def test_run_numbers_are_those_of_the_whole_design():
    found = run_json("lost", "2^3", "--runs", "2,3,5,8", "--drop", "5")
    assert (found["lost"], found["repair"]) == ([5], [5])


def test_every_run_lost():
    found = run_json("lost", "2^2", "--drop", "1-4")
    assert (found["rank"], len(found["repair"])) == (0, 3)


def test_empty_cells(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("heat,time,yield\nlow,1,51.2\nlow,2,53\nhigh,1,\nhigh,2,\n")
    found = run_json("lost", path, "--response", "yield")
    assert (found["lost"], found["lost_terms"]) == ([3, 4], ["(Intercept)", "heat"])
    assert run_json("lost", path, "--response", "yield", "--drop", "1")["lost"] == [1, 3, 4]
    text = run("lost", path, "--response", "yield").stdout
    assert "empty cells in yield" in text and "high" in text
    path.write_text("heat,yield\nlow,\nhigh,\n")
    assert "no value yet" in run("lost", path, "--response", "yield", status=2).stderr


@pytest.mark.parametrize(
    "options, message",
    [((), "--drop 3,7"), (("--drop", "9"), "no run 9"), (("--drop", "x"), "'x'")],
)
def test_refusals(options, message):
    assert message in run("lost", "2^3", *options, status=2).stderr
