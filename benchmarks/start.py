"""Whole small commands, the first run, and the search, beside the release in the folder PATH.

    python benchmarks/start.py PATH [commands] [first_run] [search]

It exits with 1 if a target is missed.
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import duration, run_sections, table, target

HERE = Path(__file__).resolve().parent.parent
# Each command, and its aim as a multiple of `python -c "import numpy"`.
COMMANDS = [
    ("--help", 1),
    ("robustness 2x3x4 --model 'A + B*C'", 3),
    ("search 2^4 -n 8", 4),
    ("circuits examples/designs/oa27.csv --count", 4.5),
]
_SEARCHES = """
import json, time, toricdesign as td
td.search(td.read_design("2^5"), 10), td.search(td.read_design("2^9"), 22, time_limit=1)
for name, n in [("2^5", 14), ("2x3x4", 18), ("2^6", 12), ("2^10", 16), ("2^9", 22)]:
    began = time.perf_counter()
    best = td.search(td.read_design(name), n)
    print(json.dumps([name, n, time.perf_counter() - began, best.selected]))
"""


def timed(tree, *arguments, **settings):
    """The time of a Python process that imports from `tree`, and its output."""
    env = os.environ | {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""} | settings
    began, line = time.perf_counter(), [sys.executable, *arguments]
    done = subprocess.run(line, cwd=tree, env=env, check=True, capture_output=True, text=True)
    return time.perf_counter() - began, done.stdout


def best_in_turn(rounds, *timers):
    """The least time of each. They take turns, so that a slow spell falls on all alike."""
    times = [[timer() for timer in timers] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def commands():
    def timer(tree, *arguments):
        return lambda: timed(tree, *arguments)[0]

    def rows():
        for line, aim in COMMANDS:
            words = ["-m", "toricdesign", *shlex.split(line)]
            ours = (timer(tree, *words) for tree in (RELEASE, HERE))
            unit, old, new = best_in_turn(11, timer(HERE, "-c", "import numpy"), *ours)
            met = target(new <= aim * unit, line, aim)
            name = line.replace("examples/designs/", "")
            yield f"`{name}`", duration(new), f"{old / unit:.1f}", f"{new / unit:.1f}", met

    header = ("command", "time", "release, in imports of numpy", "now", "aim")
    table("The start", header, rows())


def first_run():
    def cold(tree):
        with tempfile.TemporaryDirectory() as empty:
            return timed(tree, "-m", "toricdesign", *line.split(), NUMBA_CACHE_DIR=empty)[0]

    line = "search 2^6 -n 12"
    old, new = best_in_turn(3, lambda: cold(RELEASE), lambda: cold(HERE))
    row = (
        f"`{line}`",
        duration(old),
        duration(new),
        target(new <= old / 2, line, f"×{old / new:.1f}"),
    )
    table("The first search, which compiles", ("command", "release", "now", "gain (aim ×2)"), [row])


def search():
    def rows():
        outputs = (timed(tree, "-c", _SEARCHES)[1].splitlines() for tree in (RELEASE, HERE))
        for lines in zip(*outputs, strict=True):
            (name, n, old, before), (_, _, new, now) = map(json.loads, lines)
            gain = target(new < 1.25 * old, name, f"×{old / new:.2f}")
            yield (
                f"`{name}`",
                n,
                duration(old),
                duration(new),
                gain,
                "yes" if now == before else "no",
            )

    header = ("candidates", "n", "release", "now", "gain", "the same runs")
    table("The most robust fraction, beside the release", header, rows())


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    RELEASE = Path(sys.argv[1]).resolve()
    run_sections((commands, first_run, search), sys.argv[2:])
