"""A cap on work may weaken a label or refuse a job. It never changes a figure that is called exact.

Each command runs once as it is, and again with every cap shrunk. Raising all prices does that for
forecasts and meters alike. Lowering only the meters' caps stops work that was forecast to fit.
"""

import json
import random
import shlex
from functools import cache

import pytest
from click.testing import CliRunner

from tests.support import run_json
from toricdesign.cli.main import main
from toricdesign.runtime import prices, work

COMMANDS = """
robustness 2^5 --profile
robustness bb3 --model quadratic --profile --unimodular
robustness ccd2 --model quadratic --profile
robustness 3x4 --nuisance A --profile
robustness 3x4x2 --lose-by A --profile
robustness 2^4-1 --model 2fi
robustness 2x3x4 --model 'A + B*C' --unimodular
lost 2x3x4 --model 2fi --drop 1,13
lost 3^2 --model quadratic --drop 1,2,3,5
report bb3 --model quadratic -o page.html
circuits 2^5 --count
circuits 2^4 --classes --count
circuits 2^4 --dual --count
tutte 2^4
supersaturated 2^4-1 --model 2fi
supersaturated 2^3 --model 2fi --drop 8
nested 2^3 --model 2fi --submodel main
aliases 2^4-1 --fan
randomise 2^4
verify 2^4
""".strip().splitlines()

SEARCHES = [
    ("2^4", "-n 8"),
    ("2^4", "-n 8 --lose 2"),
    ("2^5", "-n 14 --lose 4 --average"),
    ("2^4", "-n 13 --lose 5 --criterion A --method anneal"),
    ("3^2 --model quadratic", "-n 8 --lose 1 --criterion I"),
    ("2x3x3", "-n 10 --survive 2"),
]

# Each label, and the figures beside it that it speaks for.
LABELS = {
    "exact": "saturated robustness share estimable fatal weak inflation worst_d worst_a worst_i"
    " mean_d mean_a mean_i",
    "power_exact": "power",
    "profile_exact": "estimable_after_loss",
    "breakdown_exact": "breakdown",
    "dependencies_complete": "dependencies",
}
# Prose, the caps' own reports, and one choice among several that are as good.
NO_FIGURES = """verdict completeness left_out warnings remarks notes method seed samples interval
    standard_error worst_runs worst_groups inflation_runs minor blocks error_df minimal max_support
    precision_cut_short"""
ROW_NAMES = ("lost", "effects", "failure_probability")


def exact_figures(answer, where=""):
    """Each figure of a JSON answer that is given and not labelled as an estimate or a bound."""
    if isinstance(answer, list) and answer and all(isinstance(row, dict) for row in answer):
        name = next((name for name in ROW_NAMES if name in answer[0]), None)
        answer = {row[name] if name else i: row for i, row in enumerate(answer)}
    if not isinstance(answer, dict):
        return {} if answer in (None, []) else {where: answer}
    unlabelled = {*NO_FIGURES.split(), *LABELS}
    for label, keys in LABELS.items():
        if answer.get(label) is False:
            unlabelled.update(keys.split())
    figures = {}
    for key in answer.keys() - unlabelled:
        figures |= exact_figures(answer[key], f"{where}.{key}")
    return figures


def assert_agree(capped, whole):
    capped, whole = exact_figures(capped), exact_figures(whole)
    assert capped.keys() & whole.keys()
    for where in capped.keys() & whole.keys():
        expected = whole[where]
        assert capped[where] == (
            pytest.approx(expected) if type(expected) is float else expected
        ), where


def answer_under_shrunk_caps(words, how, factor):
    """The command's JSON, or None if it refuses the work."""
    with pytest.MonkeyPatch.context() as patch:
        if how == "prices":
            for name in filter(str.isupper, vars(prices)):
                patch.setattr(prices, name, getattr(prices, name) * factor)
        else:
            meter = work.Meter
            patch.setattr(work, "Meter", lambda cap, *rest: meter(cap / factor, *rest))
        result = CliRunner().invoke(main, [*words, "--json"], catch_exceptions=False)
    if result.exit_code == 0:
        return json.loads(result.stdout)
    assert result.exit_code == 2 and result.stderr.splitlines()[-1].startswith("error: ")
    return None


def factors(line):
    """Seeded factors, one from each of several ranges, so that caps fall at different steps."""
    rng = random.Random(line)
    return [10 ** rng.uniform(power, power + 2) for power in (1, 3, 5, 7)]


@cache
def whole_answer(line):
    return run_json(*shlex.split(line))


@pytest.mark.parametrize("how", ["prices", "meters"])
@pytest.mark.parametrize("line", COMMANDS)
def test_shrunk_caps_change_no_exact_figure(line, how, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    answers = [answer_under_shrunk_caps(shlex.split(line), how, x) for x in factors(line)]
    assert any(answers)
    for answer in filter(None, answers):
        assert_agree(answer, whole_answer(line))


def assert_search_is_truthful(found, design, options):
    """A capped search may choose other runs, so its figures are held against those of its runs."""
    runs = ",".join(map(str, found["selected"]))
    judged = whole_answer(f"robustness {design} --runs {runs} --profile")
    assert_agree({key: value for key, value in found.items() if key != "runs"}, judged)
    if found["optimal"]:
        best = whole_answer(f"search {design} {options}")
        assert found["value"] == best["value"] if best["optimal"] else found["value"] is not None
    if found["value_exact"] and found["lose"] is not None:
        row = true_precision(design, runs, found["lose"])
        key = f"{'mean' if found['average'] else 'worst'}_{found['criterion'].lower()}"
        assert found["value"] == pytest.approx(row[key])


def true_precision(design, runs, lose):
    answer = whole_answer(f"robustness {design} --runs {runs} --profile --lose {lose}")
    (row,) = (row for row in answer["precision_after_loss"] if row["lost"] == lose)
    assert row["exact"]
    return row


@pytest.mark.parametrize("how", ["prices", "meters", "time"])
@pytest.mark.parametrize(("design", "options"), SEARCHES)
def test_a_search_under_shrunk_caps_reports_its_own_runs_truly(design, options, how):
    words = shlex.split(f"search {design} {options}")
    if how == "time":  # What is asserted holds wherever the clock stops the search.
        answers = [
            answer_under_shrunk_caps([*words, "--time-limit", limit], "meters", 1)
            for limit in ("0", "0.05")
        ]
    else:
        answers = [answer_under_shrunk_caps(words, how, x) for x in factors(options)]
        assert any(answers)
    for found in filter(None, answers):
        assert_search_is_truthful(found, design, options)
