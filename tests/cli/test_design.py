import toricdesign as td
from tests.support import run, run_json


def test_shows_the_runs_with_their_numbers():
    lines = run("design", "2x3", "--runs", "2,6").stdout.splitlines()
    assert lines[0] == "2 runs of 2 factors"
    assert [line.split() for line in lines[-3:]] == [
        ["run", "A", "B"],
        ["2", "0", "1"],
        ["6", "1", "2"],
    ]


def test_json():
    assert run_json("design", "2^3-1") == {
        "runs": 4,
        "parameters": 4,
        "factors": ["A", "B", "C"],
        "design": [[-1, -1, 1], [-1, 1, -1], [1, -1, -1], [1, 1, 1]],
    }


def test_writes_a_fold_over(tmp_path):
    path = tmp_path / "runs.xlsx"
    assert str(path) in run("design", "pb12", "--fold", "-o", path).stdout
    assert td.read_design(path) == td.named_design("pb12:fold")


def test_conversion_keeps_the_responses(tmp_path):
    result = run("design", "-", "-o", tmp_path / "a.csv", stdin="Run;A;Yield\n1;0,5;3\n2;1,5;\n")
    assert (tmp_path / "a.csv").read_text() == "A,Yield\n0.5,3\n1.5,\n"
    assert "Run" in result.stderr
    assert "left out" not in result.stdout


def test_a_huge_factorial_is_shown_but_not_written(tmp_path):
    assert "1,073,741,824 runs" in run("design", "2^30").stdout
    assert "limit" in run("design", "2^30", "-o", tmp_path / "a.csv", status=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_matrix_has_no_design():
    assert "toricdesign matrix" in run("design", "-", stdin="1 3\n1 2 3\n", status=2).stderr
