import json
import signal
import subprocess
import sys

import pytest

import toricdesign as td
from tests.support import ROOT, run, run_json, source


def test_json_has_the_promised_keys_and_numbers_runs_from_one():
    data = run_json("search", source("oa27.csv"), "-n", 12, "--seed", 3)
    assert (data["runs"], data["parameters"], data["saturated"], data["subsets"]) == (
        27,
        9,
        164,
        220,
    )
    assert data["exact"] and data["optimal"] and data["robustness"] == 164 / 220
    runs = ",".join(map(str, data["selected"]))
    again = run_json("robustness", source("oa27.csv"), "--runs", runs)
    assert (again["saturated"], again["d_efficiency"]) == (164, data["d_efficiency"])


def test_the_answer_comes_first_and_the_file_is_ready_to_run(tmp_path):
    runs = [f"{heat},{dose}" for heat in ("low", "mid", "high") for dose in ("0.5", "1.50")]
    candidates, output = tmp_path / "candidates.csv", tmp_path / "runs.csv"
    candidates.write_text("\n".join(["heat,dose", *runs]))
    text = run("search", candidates, "-n", 5, "-o", output).stdout
    assert text.startswith("5 runs with robustness 4/5 = 0.8000: proved optimal")
    header, *written = output.read_text().splitlines()
    assert header == "heat,dose" and len(set(written)) == 5 and set(written) < set(runs)
    assert "high" in text and "1.50" in text


def test_run_numbers_are_those_of_the_whole_design():
    options = ["--drop", "1-4", "--keep", "5,6", "--exclude", "16"]
    selected = run_json("search", "2^4", "-n", 7, *options)["selected"]
    assert selected[:2] == [5, 6] and 16 not in selected


def test_a_given_start_and_replicates():
    data = run_json("search", "2^4", "-n", 8, "--method", "exchange", "--start", "1-8")
    assert data["saturated"] > 0 and not data["optimal"]
    assert run_json("search", "2^2", "-n", 8, "--replicates")["selected"] == [
        1,
        1,
        2,
        2,
        3,
        3,
        4,
        4,
    ]


def test_all_optimal():
    data = run_json("search", source("bibd12.csv"), "-n", 10, "--all-optimal")
    assert data["optimal_fractions"] == [data["selected"]] and data["saturated"] == 8


def test_a_point_of_the_front_can_be_asked_for(tmp_path):
    plot = tmp_path / "front.svg"
    line = run("search", "2^4", "-n", 8, "--pareto", "--plot", plot).stdout.splitlines()[-2]
    _, saturated, efficiency, _ = line.split()
    data = run_json("search", "2^4", "-n", 8, "--min-d-efficiency", efficiency)
    assert data["saturated"] == int(saturated) == 44 and "<svg" in plot.read_text()


def test_the_plot_of_a_single_result(tmp_path):
    run("search", "2^3", "-n", 6, "--plot", tmp_path / "chosen.png")
    assert (tmp_path / "chosen.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["2^4", "-n", 4], "fewer than the model's 5 parameters"),
        (["2^4", "-n", 17], "more than the 16 candidate runs"),
        (["2^4", "-n", 6, "--runs", "1-8"], "cannot estimate the model"),
        (["2^4", "-n", 6, "--keep", "17"], "--keep: there is no candidate 17"),
        (["2^4", "-n", 6, "-o", "runs.doc"], "must end in"),
        (["2^4", "-n", 6, "--pareto", "--method", "exact"], "--method does not go with --pareto"),
        (["2^4", "-n", 6, "--pareto", "-o", "runs.csv"], "--min-d-efficiency"),
        (["2^30", "-n", 40, "--method", "reduced"], "needs every candidate"),
    ],
)
def test_a_bad_request_exits_with_2(arguments, message):
    result = run("search", *arguments, status=2)
    assert message in result.stderr and not result.stdout


# Signals itself once the search is under way, so that the test needs no guess at a delay.
_INTERRUPTED = """
import os, signal, sys
from toricdesign.cli.main import run
from toricdesign.selection.methods.tabu import TabuChains

def round(self, *aims, real=TabuChains.round):
    if self.rounds == {rounds}:
        os.kill(os.getpid(), signal.SIGINT)
    return real(self, *aims)

signal.signal(signal.SIGINT, signal.default_int_handler)
TabuChains.round = round
run()
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
@pytest.mark.parametrize("rounds", [0, 1])
def test_ctrl_c_prints_the_best_so_far_and_writes_nothing(tmp_path, rounds):
    arguments = ["search", "2^6", "-n", "12", "--json", "-o", str(tmp_path / "runs.csv")]
    command = [sys.executable, "-c", _INTERRUPTED.format(rounds=rounds), *arguments]
    process = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=120)
    data = json.loads(process.stdout)
    assert process.returncode == 130 and not list(tmp_path.iterdir())
    X = td.model_matrix(td.full_factorial(*[2] * 6)).take(run - 1 for run in data["selected"])
    assert X.rank == 7 and data["exact"] == bool(rounds) and not data["optimal"]
