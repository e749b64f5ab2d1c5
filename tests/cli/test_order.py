import toricdesign as td
from tests.support import run, run_json, source


def test_the_file_holds_the_runs_in_order(tmp_path):
    design, output = source("box-behnken15.csv"), tmp_path / "ordered.csv"
    data = run_json("order", design, "--model", "quadratic", "-o", output)
    assert sorted(data["order"]) == list(range(1, 16)) and data["exact"]
    assert data["robustness_by_prefix"][:10] == [0] * 9 + [1]
    assert data["robustness_by_prefix"][-1] == 384 / 3003
    assert td.read_design(output) == td.read_design(design).take(k - 1 for k in data["order"])


def test_it_says_that_it_replaces_randomisation():
    assert "replaces randomisation" in run("order", "2^3").stdout
    assert "replaces randomisation" in run("order", "2^3", "--json").stderr
