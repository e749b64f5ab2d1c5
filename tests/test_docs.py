"""The commands and code in the manual run, and print what the manual says they print.

Each page runs in a scratch folder that holds a copy of `examples/`. A `console` block has commands
after `$`, each followed by its standard output, where a line `...` stands for any lines. A `pycon`
block is a doctest, and a `python` block is executed. Other blocks are not run.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import toricdesign as td
from tests.support import ROOT, run
from toricdesign.cli.main import COMMANDS, main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


def squeezed(text):
    return "".join(" ".join(line.split()) + "\n" for line in text.splitlines() if line.strip())


def check_console(block):
    for entry in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, expected = re.split(r"(?<!\\)\n", entry, maxsplit=1)
        done = subprocess.run(["bash", "-c", command], capture_output=True, text=True)
        assert done.returncode == 0, f"{command}\n{done.stderr}"
        parts = re.split(r"^\.\.\.\n", squeezed(expected) or "...\n", flags=re.MULTILINE)
        pattern = r"(?:.*\n)*".join(map(re.escape, parts))
        assert re.fullmatch(pattern, squeezed(done.stdout)), f"$ {command}\n{done.stdout}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, scratch):
    names = {}
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if kind == "console":
            check_console(block)
        elif kind == "python":
            exec(compile(block, page.name, "exec"), names)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            runner = doctest.DocTestRunner(
                optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
            )
            assert not runner.run(test, clear_globs=False).failed
            names = test.globs
    for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("name", COMMANDS)
def test_the_example_in_each_help_runs(name, scratch):
    examples = re.findall(
        r"^\s+toricdesign (.*)", run(name, "--help").stdout.split("Example")[1], re.M
    )
    assert examples
    for example in examples:
        assert run(*shlex.split(example)).output


def test_the_reference_pages_leave_nothing_out():
    commands = (ROOT / "docs" / "commands.md").read_text("utf-8")
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    for name in COMMANDS:
        assert f"`{name}" in commands
        for option in main.get_command(None, name).params:
            assert any(re.search(rf"{flag}\b", manual) for flag in option.opts), (name, option.opts)
    api = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in td.__all__:
        assert f"`{name}" in api
        assert getattr(td, name).__doc__
