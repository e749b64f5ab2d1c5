import pytest

from tests.support import run, run_json


def test_json():
    assert run_json("matrix", "3", "--model", "quadratic") == {
        "runs": 3,
        "parameters": 3,
        "columns": ["(Intercept)", "A", "A^2"],
        "matrix": [[1, 0, 0], [1, 1, 1], [1, 2, 4]],
        "rank": 3,
    }


def test_text_gives_the_answer_first_and_says_how_factors_were_taken():
    text = run("matrix", "-", "--model", "x + C(z)", stdin="x,z\n0.5,1\n1,2\n1.5,1\n").stdout
    assert text.startswith("3 × 3 model matrix of rank 3")
    assert "x numeric; z categorical" in text
    assert "x by 2" in text


def test_a_mat_file_has_one_column_a_run(tmp_path):
    run("matrix", "3", "--model", "linear", "-o", tmp_path / "a.mat")
    assert (tmp_path / "a.mat").read_text() == "2 3\n1 1 1\n0 1 2\n"


@pytest.mark.parametrize("suffix", [".mat", ".csv", ".tsv", ".xlsx"])
def test_what_is_written_reads_back(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    written = run_json("matrix", "2x3x4", "--model", "A + B*C", "-o", path)
    options = [] if suffix == ".mat" else ["--read-as", "matrix"]
    assert run_json("matrix", path, *options)["matrix"] == written["matrix"]


def test_refusals(tmp_path):
    assert "must end in" in run("matrix", "2^2", "-o", tmp_path / "a.doc", status=2).stderr
    assert "limit" in run("matrix", "2^30", status=2).stderr
    assert run_json("matrix", "2^30", "--runs", "1,1073741824")["rank"] == 2
