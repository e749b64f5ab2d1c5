"""Whole small commands, the first run, and the search, beside the release in the folder PATH.

    python benchmarks/start.py PATH [commands] [first_run] [search]

It exits with 1 if a target is missed.
"""

import shlex
import sys
import tempfile
from functools import partial
from pathlib import Path

from measuring import (
    HERE,
    best_cases_in_turn,
    best_in_turn,
    duration,
    gain,
    python_in,
    run_sections,
    table,
    target,
)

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
    print(json.dumps([time.perf_counter() - began, name, n, best.selected]))
"""


def commands():
    def rows():
        for line, aim in COMMANDS:
            words = ["-m", "toricdesign", *shlex.split(line)]
            ours = (partial(python_in, tree, *words) for tree in (RELEASE, HERE))
            runs = best_in_turn(11, partial(python_in, HERE, "-c", "import numpy"), *ours)
            unit, old, new = (run.seconds for run in runs)
            name, imports = line.replace("examples/designs/", ""), (old / unit, new / unit)
            aims = (
                gain(old, new, f"{line} beside the release"),
                target(new <= aim * unit, line, aim),
            )
            yield f"`{name}`", duration(new), *(f"{x:.1f}" for x in imports), *aims

    header = ("command", "time", "release, in imports of numpy", "now", "gain", "aim")
    table("The start", header, rows())


def first_run():
    def cold(tree):
        with tempfile.TemporaryDirectory() as empty:
            return python_in(
                tree, "-m", "toricdesign", *line.split(), NUMBA_CACHE_DIR=empty
            ).seconds

    line = "search 2^6 -n 12"
    old, new = best_in_turn(3, partial(cold, RELEASE), partial(cold, HERE))
    row = f"`{line}`", duration(old), duration(new), gain(old, new, line)
    table("The first search, which compiles", ("command", "release", "now", "gain"), [row])


def search():
    def rows():
        cases = best_cases_in_turn(3, (RELEASE, HERE), _SEARCHES)
        for (old, name, n, before), (new, _, _, now) in cases:
            same = "yes" if now == before else "no"
            yield f"`{name}`", n, duration(old), duration(new), gain(old, new, name), same

    header = ("candidates", "n", "release", "now", "gain", "the same runs")
    table("The most robust fraction, beside the release", header, rows())


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    RELEASE = Path(sys.argv[1]).resolve()
    run_sections((commands, first_run, search), sys.argv[2:])
