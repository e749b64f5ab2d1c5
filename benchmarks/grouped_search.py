"""Measure the search with blocks and split plots, and print its tables of docs/benchmarks.md.

    python benchmarks/grouped_search.py [targets] [classical] [large] [--seeds N] [--peer PYTHON]

`classical` needs pyoptex, in this Python or in that of `--peer`. It exits with 1 if a target is
missed.
"""

import argparse
import json
import subprocess
import sys
from fractions import Fraction
from itertools import groupby
from pathlib import Path
from unittest.mock import patch

import numpy as np
from measuring import HERE, command, duration, run_sections, table, target, warm

import toricdesign as td
from toricdesign.analysis.estimand import as_estimand
from toricdesign.analysis.information import Information
from toricdesign.selection.criteria.protocol import Evidence
from toricdesign.selection.methods.tabu import TabuChains

CASES = json.loads((HERE / "tests" / "data" / "targets.json").read_text())["grouped_search"]
NAMES = "ABCDEFGHJKL"
LARGE = {"design": "2^11", "model": "2fi", "sizes": [5] * 20, "hard": 3, "ratio": 1}


def label(case):
    runs = [(size, len(list(same))) for size, same in groupby(case["sizes"])]
    sizes = ", ".join(f"{count}×{size}" if count > 1 else str(size) for size, count in runs)
    kind = "plots" if case["hard"] else "random blocks" if case["ratio"] else "fixed blocks"
    return f"`{case['design']}` {case['model']}, {kind} {sizes}"


def factors(case):
    levels, count = map(int, case["design"].split("^"))
    return dict.fromkeys(NAMES[:count], (-1, 1) if levels == 2 else (-1, 0, 1))


def command_line(case):
    design = "; ".join(f"{name}={','.join(map(str, own))}" for name, own in factors(case).items())
    line = ["search", design, "--model", case["model"], "--replicates"]
    line += ["--block-sizes", ",".join(map(str, case["sizes"]))]
    line += ["--lose", int(case["lose"] != "none")]
    if case["lose"] == "block":
        line += ["--lose-by", "block"]
    if case["ratio"]:
        line += ["--variance-ratio", case["ratio"]]
    if case["hard"]:
        line += ["--hard-to-change", ",".join(NAMES[: case["hard"]])]
    return line


def candidates(case):
    return td.model_matrix(td.full_factorial(factors(case)), case["model"])


def search(X, case, seed=0):
    return td.search(
        X,
        sum(case["sizes"]),
        lose=int(case["lose"] != "none"),
        lose_by="block" if case["lose"] == "block" else None,
        seed=seed,
        replicates=True,
        block_sizes=case["sizes"],
        variance_ratio=case["ratio"],
        hard_to_change=list(NAMES[: case["hard"]]) or None,
    )


def is_enough(value, case):
    return value >= case["worst"] - 5e-5  # The known values are given to four places.


def reaches(case, seed):
    """Whether the default search reaches the known value.

    A search never gives up its best fraction. So it is interrupted as soon as that is good enough,
    which saves most of the time.
    """
    whole_round, rated = TabuChains.round, {None}

    def watched_round(chains, courses):
        outcomes = whole_round(chains, courses)
        if (best := chains.best) not in rated:
            rated.add(best)
            if is_enough(chains.criterion.rate(best, Evidence(), 3).value, case):
                raise KeyboardInterrupt
        return outcomes

    with patch.object(TabuChains, "round", watched_round):
        try:
            return is_enough(search(candidates(case), case, seed).value, case)
        except KeyboardInterrupt as interrupted:
            return is_enough(interrupted.best.value, case)


def targets():
    """Seed 0 is timed as a whole command, on every core."""

    def rows():
        for case in CASES:
            name = f"{label(case)}, losing {case['lose']}"
            run, seeds = command(*command_line(case)), OPTIONS.seeds
            value, is_proved = run.answer["value"], run.answer["optimal"]
            hits = is_enough(value, case) + sum(reaches(case, seed) for seed in range(1, seeds))
            yield (
                label(case),
                case["lose"],
                case["worst"],
                f"{value:.4f}",
                target(run.seconds < 12, name, f"{run.seconds:.1f}"),
                target(hits >= 0.9 * seeds, name, f"{hits} of {seeds}"),
                target(is_proved or not case["proved"], name, "yes" if is_proved else "no"),
            )

    header = ("problem", "lost", "known", "seed 0", "s", "seeds", "proved")
    table("D after the worst loss, in blocks and plots", header, rows())


def exact_d(runs, case):
    """The D-efficiency of some rows of the candidates, which are given block by block."""
    blocks, terms = np.repeat(range(len(case["sizes"])), case["sizes"]), as_estimand(runs)
    if case["ratio"]:
        return Information(terms.with_random_blocks(blocks, Fraction(case["ratio"]))).d_efficiency()
    return Information(terms.with_fixed_blocks(blocks)).d_efficiency()


def pyoptex_design(X, case):
    """Its design as rows of X, and its warm time."""
    line = [OPTIONS.peer, Path(__file__).with_name("pyoptex_blocks.py")]
    done = subprocess.run(line, input=json.dumps(case), capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"pyoptex failed. Is it in the Python of --peer?\n{done.stderr}")
    answer = json.loads(done.stdout)
    points = list(zip(*map(X.design.column, X.design.names), strict=True))
    runs = zip(*answer["runs"].values(), strict=True)
    return X.take(map(points.index, runs)), answer["seconds"]


def classical():
    def rows():
        for case in (case for case in CASES if case["lose"] == "none"):
            X, name = candidates(case), label(case)
            ours, seconds = warm(lambda X=X, case=case: search(X, case))
            theirs, peer_seconds = pyoptex_design(X, case)
            by_block = [ours.selected[i] for i in np.argsort(ours.blocks, kind="stable")]
            mine, other = exact_d(X.take(by_block), case), exact_d(theirs, case)
            yield (
                name,
                target(mine >= other - 1e-9, name, f"{mine:.2f}"),
                duration(seconds),
                f"{other:.2f}",
                duration(peer_seconds),
                target(peer_seconds >= 5 * seconds, name, f"×{peer_seconds / seconds:.1f}"),
            )

    header = ("problem", "D", "time", "pyoptex's D", "its time", "ratio (aim ×5)")
    table("Classical D-optimal design, in blocks and plots", header, rows())


def large():
    run, name = command(*command_line(LARGE | {"lose": "block"}), "--time-limit", 60), label(LARGE)
    value = run.answer["value"]
    row = (
        name,
        target(value > 0, name, f"{value:.2f}"),
        target(run.seconds <= 60.5, name, f"{run.seconds:.1f}"),
        target(run.megabytes < 1000, name, f"{run.megabytes:.0f}"),
    )
    header = ("problem", "D after the worst lost plot", "s", "MB")
    table("A large split plot, with `--time-limit 60`", header, [row])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("sections", nargs="*")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--peer", default=sys.executable)
    OPTIONS = parser.parse_args()
    command(*command_line(CASES[1]))  # Compiles, before anything is timed.
    run_sections((targets, classical, large), OPTIONS.sections)
