import toricdesign as td
from tests.support import matrix_of, run, run_json

KEYS = ["mean_start", "median_start", "mean_gain", "median_gain", "gain_p05"]


def test_json_is_the_study_of_the_library():
    data = run_json("simulate", "2^4", "-n", 8, "--method", "reduced", "--starts", 200, "--seed", 4)
    study = td.simulate(matrix_of("2^4"), 8, method="reduced", starts=200, seed=4)
    assert [data[key] for key in KEYS] == [getattr(study, key) for key in KEYS]


def test_both_plots(tmp_path):
    gain, cloud = tmp_path / "gain.png", tmp_path / "cloud.pdf"
    text = run("simulate", "2^3", "-n", 5, "--plot", gain, "--efficiency-plot", cloud).stdout
    assert "1,000 random fractions" in text.splitlines()[0]
    assert gain.read_bytes().startswith(b"\x89PNG") and cloud.read_bytes().startswith(b"%PDF")


def test_bad_requests():
    assert "at least 1" in run("simulate", "2^4", "-n", 8, "--starts", 0, status=2).stderr
    assert "must end in" in run("simulate", "2^4", "-n", 8, "--plot", "a.doc", status=2).stderr
    assert "--replicates" not in run("simulate", "2^4", "-n", 17, status=2).stderr
