"""What a release offered keeps working. Later versions may add to it, and never take away.

Each folder here was written by `record.py` from one release, and is never edited.
"""

import builtins
import json
import shlex
import shutil
from functools import reduce
from pathlib import Path

import pytest

import toricdesign as td
from tests.release import record
from tests.release.record import Cluster, attributes_of, long_work, options_of, parameters_of
from tests.support import run, run_json
from toricdesign.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::toricdesign.DesignWarning")

HERE = Path(__file__).parent
FIRST, SECOND = HERE / "e030696", HERE / "20e7528"
RELEASES = {path: json.loads((path / "interface.json").read_text()) for path in (FIRST, SECOND)}

# Only the type of these is held: prose, and a heuristic's choice among equally good answers.
FREE = {"script", "verdict", "completeness", "warnings", "remarks", "reason"}
FREE |= {"selected", "optimal_fractions", "order"}
# Fractions that tie on the criterion's `value` and on D may differ in these. They are free only
# where a search has chosen another fraction than the release did.
OF_THE_CHOICE = {"new", "worst_runs", "inflation_runs", "worst_a", "mean_a", "worst_i", "mean_i"}


def pinned(section):
    """Parametrise over a section: each `name`, and its `pins` by the folder of their release."""
    entries = {}
    for folder, sections in RELEASES.items():
        for name, pin in sections.get(section, {}).items():
            entries.setdefault(name, {})[folder] = pin
    assert entries, section
    return pytest.mark.parametrize(("name", "pins"), entries.items(), ids=list(entries))


def files(pattern):
    """Parametrise `path` over the files of every release that match."""
    paths = sorted(path for folder in RELEASES for path in folder.glob(pattern))
    assert paths, pattern
    return pytest.mark.parametrize("path", paths, ids=lambda x: f"{x.parent.name}/{x.name}")


def assert_holds(now, then, where="", free=FREE):
    """`now` has everything that `then` had. It may have more keys."""
    if isinstance(then, dict):
        if "selected" in then and now.get("selected") != then["selected"]:
            free = free | OF_THE_CHOICE
        for key, value in then.items():
            assert key in now, f"{where}.{key}"
            if key in free:
                assert type(now[key]) is type(value), f"{where}.{key}"
            else:
                assert_holds(now[key], value, f"{where}.{key}", free)
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for i, (mine, theirs) in enumerate(zip(now, then, strict=True)):
            assert_holds(mine, theirs, f"{where}[{i}]", free)
    else:
        assert type(now) is type(then), where
        assert now == (pytest.approx(then, rel=1e-12) if type(then) is float else then), where


def assert_holds_all(now, pins):
    for folder, then in pins.items():
        assert_holds(now, then, folder.name)


@pinned("names")
def test_exported_names(name, pins):
    now = td.__all__ if name == "python" else record.macaulay2_exports()
    assert not set().union(*pins.values()) - set(now)


@pinned("options")
def test_options(name, pins):
    now = options_of(main.get_command(None, name))
    for flags in pins.values():
        for flag, then in flags.items():
            assert now[flag]["takes_value"] == then["takes_value"], flag
            assert now[flag]["multiple"] >= then["multiple"], flag
            choices = set(now[flag]["choices"])
            assert not choices or choices >= set(then["choices"]), flag
        for flag in (flag for flag in now if now[flag]["required"]):
            assert flags[flag]["required"], flag


@pinned("signatures")
def test_signatures(name, pins):
    current = parameters_of(reduce(getattr, name.split("."), td))
    for then in pins.values():
        required = {p["name"] for p in then if p["default"] is None}  # These may gain a default.
        now = [p | {"default": None} if p["name"] in required else p for p in current]
        positional = [p for p in then if p["kind"] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional
        assert all(parameter in now for parameter in then)
        assert all(added["default"] is not None for added in now if added not in then)


@pinned("errors")
def test_errors_keep_their_bases(name, pins):
    for base in set().union(*pins.values()):
        assert issubclass(getattr(td, name), getattr(builtins, base, None) or getattr(td, base))


@pinned("classes")
def test_classes_keep_their_attributes(name, pins):
    assert not set().union(*pins.values()) - set(attributes_of(getattr(td, name)))


@pinned("results")
def test_results_keep_their_attributes(name, pins):
    assert not set().union(*pins.values()) - set(dir(record.OBJECTS[name]()))


@pinned("data")
def test_results_as_plain_data(name, pins):
    assert_holds_all(record.plain(record.OBJECTS[name]()), pins)


@pinned("answers")
def test_answers(name, pins, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_holds_all(run_json(*shlex.split(name)), pins)


@pinned("keys")
def test_answers_that_depend_on_the_machine_keep_their_keys(name, pins, monkeypatch):
    monkeypatch.setenv("PATH", "")  # Outside programs are slow to start.
    assert not set().union(*pins.values()) - set(run_json(name))


@pinned("readings")
def test_files_are_read_as_they_were(name, pins, monkeypatch):
    for folder, then in pins.items():
        monkeypatch.chdir(folder)
        assert_holds(run_json(*shlex.split(name)), then)


@files("circuits.*")
def test_circuit_files_open(path):
    design = "2x3x3" if path.parent == FIRST else "2^3"
    assert list(td.read_circuits(path)) == list(td.circuits(td.read_design(design)))
    assert run_json("verify", design, "--circuits", path)["complete"]


@files("cocircuits.*")
def test_cocircuit_files_open(path):
    assert list(td.read_circuits(path)) == list(td.circuits(td.read_design("2^3"), dual=True))


@files("radicals.*")
def test_circuit_files_with_radicals_open(path):
    X = record.matrix("ccd2:center=1,alpha=sqrt(2)", "quadratic")
    assert list(td.read_circuits(path)) == list(td.circuits(X))


@files("design.*")
def test_design_files_open(path):
    then = RELEASES[path.parent]["answers"]["robustness ccd2 --model quadratic"]
    assert_holds(run_json("robustness", path, "--model", "quadratic"), then)


@files("matrix.*")
def test_matrix_files_open(path):
    options = [] if path.suffix == ".mat" else ["--read-as", "matrix"]
    assert run_json("matrix", path, *options)["matrix"] == run_json("matrix", "2x3x3")["matrix"]


@files("filled.*")
def test_filled_sheets_keep_their_results(path):
    design = td.read_design(path)
    assert list(design.lost_runs("Response")) == [2, 6]
    assert [float(x) for x in design.responses["Response"][:2]] == record.RESULTS[:2]


@files("blank*")
def test_a_blank_sheet_is_replaced_by_one_with_the_same_columns(path, tmp_path):
    def columns(sheet):
        design = td.read_design(sheet)
        return design, design.bookkeeping, design.responses

    copy = shutil.copy(path, tmp_path)
    run(*shlex.split(record.FILES[path.name]), copy)
    assert columns(copy) == columns(path)


@files("filled*")
def test_a_filled_sheet_is_not_replaced(path, tmp_path):
    copy = Path(shutil.copy(path, tmp_path))
    run("randomise", "2^3", "-o", copy, status=2)
    assert copy.read_bytes() == path.read_bytes()


@pinned("checkpoints")
def test_checkpoints_go_on_from_where_they_stopped(name, pins, tmp_path):
    """Work is counted in tasks. Those that finish from one file are too few from an earlier one."""

    def copy(folder, state):
        return shutil.copy(folder / "checkpoints" / f"{name}.{state}", tmp_path)

    for folder, answer in pins.items():
        assert_holds(long_work(name, copy(folder, "half"), from_half := Cluster()), answer)
        with pytest.raises(ConnectionError):
            long_work(name, None, Cluster(most=from_half.tasks))
        assert_holds(long_work(name, copy(folder, "finished"), from_end := Cluster()), answer)
        assert from_end.tasks < from_half.tasks
