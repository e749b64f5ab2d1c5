"""Timing calls and whole commands, and printing Markdown tables."""

import json
import os
import platform
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

# A process inherits its parent's peak memory, so commands are started from a small launcher.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""

HERE = Path(__file__).resolve().parent.parent
# Times that differ by less than this factor, or by less than these seconds, count as level.
_NOISE, _NOISE_SECONDS = 1.25, 0.005

missed = []


class Run(NamedTuple):
    answer: dict
    seconds: float
    megabytes: float


class Timed(NamedTuple):
    seconds: float
    output: str


def command(*arguments, repeats=1, env=None):
    """The quickest of some runs of a `toricdesign` command, as a whole process."""
    line = [sys.executable, "-m", "toricdesign", *map(str, arguments), "--json"]
    runs = []
    for _ in range(repeats):
        launch = [sys.executable, "-c", _LAUNCHER, *line]
        done = subprocess.run(launch, capture_output=True, text=True, env=env)
        if done.returncode:
            raise SystemExit(f"{' '.join(line)} failed:\n{done.stderr}")
        seconds, peak = map(float, done.stderr.split()[-2:])
        unit = 1e6 if sys.platform == "darwin" else 1e3
        runs.append(Run(json.loads(done.stdout), seconds, peak / unit))
    return min(runs, key=lambda run: run.seconds)


def warm(function, repeats=7):
    """A function's result, and the median time of some calls after the first."""
    result, times = function(), []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return result, sorted(times)[repeats // 2]


def python_in(tree, *arguments, given=None, cap=None, **settings):
    """The seconds and output of a Python process that imports from `tree`. Past `cap`, no output.

    `given` is its standard input, and `settings` are added to its environment.
    """
    env = os.environ | {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""} | settings
    start, line = time.perf_counter(), [sys.executable, *arguments]
    try:
        done = subprocess.run(
            line, cwd=tree, env=env, input=given, timeout=cap, capture_output=True, text=True
        )
    except subprocess.TimeoutExpired:
        return Timed(cap, "")
    if done.returncode:
        raise SystemExit(f"{' '.join(arguments)} failed in {tree}:\n{done.stderr}")
    return Timed(time.perf_counter() - start, done.stdout)


def _in_turn(rounds, jobs):
    """The results of each job. They take turns, so that a slow spell falls on all alike."""
    return zip(*([job() for job in jobs] for _ in range(rounds)), strict=True)


def best_in_turn(rounds, *timers):
    """The least result of each timer, which gives its seconds or a `Timed`."""
    return [min(results) for results in _in_turn(rounds, timers)]


def best_cases_in_turn(rounds, trees, script, given=None):
    """For each case that a script times, its best line in each tree.

    The script prints one line of JSON for each case: a list that starts with the seconds.
    """

    def lines(tree):
        output = python_in(tree, "-c", script, given=given).output
        return [json.loads(line) for line in output.splitlines()]

    runs = _in_turn(rounds, [partial(lines, tree) for tree in trees])
    return zip(*(map(min, zip(*own, strict=True)) for own in runs), strict=True)


def gain(old, new, name, agrees=True):
    """The gain on a release as a target, which is met by the same answer in no more time."""
    return target(agrees and new < _NOISE * old + _NOISE_SECONDS, name, f"×{old / new:.2f}")


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def target(met, name, text):
    """The text of a target, marked and remembered if it was missed."""
    if not met:
        missed.append(name)
    return text if met else f"{text}: **missed**"


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def hardware():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.machine()
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{os.cpu_count()} cores ({processor}), {system}"


def run_sections(functions, chosen):
    """Run the functions whose names are chosen, or all, and exit with 1 if a target was missed."""
    sections = {function.__name__: function for function in functions}
    if unknown := set(chosen) - set(sections):
        raise SystemExit(f"no section {', '.join(unknown)}; there are {', '.join(sections)}")
    print(f"Measured on {hardware()}.")
    for name in chosen or sections:
        sections[name]()
    if missed:
        raise SystemExit(f"missed: {'; '.join(missed)}")
