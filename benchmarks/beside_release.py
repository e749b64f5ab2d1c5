"""The sections of `engine.py --release PATH`: this tree beside a release, in subprocesses."""

import json
from functools import partial

import matrices
from measuring import (
    HERE,
    best_cases_in_turn,
    best_in_turn,
    duration,
    gain,
    python_in,
    table,
    target,
)

_LISTING = """
import json, sys, timeit
import toricdesign as td
for rows in json.load(sys.stdin):
    count = len(td.circuits(rows))
    print(json.dumps([min(timeit.repeat(lambda: td.circuits(rows), number=1, repeat=3)), count]))
"""
# These compile every kernel that the timed commands use.
_WARM_UP = [
    "circuits 2x2x2x3x3 --count",
    "robustness 2^6",
    "robustness pb16:fold",
    "robustness pb32:fold --estimate --samples 100",
]
# The arguments of `circuits`.
_COUNTS = ["2^6 --count --classes", "3^4 --count", "2^7 --count"]
# The arguments of `robustness`, whether the answer should be exact, and the seconds aimed at.
_ROBUSTNESS = [
    ("pb24:fold", True, 4),
    ("pb32:fold", True, 10),
    ("2x10x10 --model 2fi", True, 10),
    ("3x6x6 --model A+B*C", True, 10),
    ("bb5 --model quadratic", True, 30),
    ("ccd5 --model quadratic", True, 30),
    ("pb1024", True, 20),
    ("2x10x10 --model 2fi --estimate", False, 10),
    ("5x5x10 --model 2fi", False, 10),
]


def _command(tree, arguments, cap):
    return python_in(tree, "-m", "toricdesign", *arguments.split(), "--json", cap=cap)


def _in_both(release, arguments, rounds, cap):
    """A command's answer and seconds in the release, and here. Past the cap the answer is None."""
    timers = (partial(_command, tree, arguments, cap) for tree in (release, HERE))
    runs = best_in_turn(rounds, *timers)
    return [(json.loads(run.output) if run.output else None, run.seconds) for run in runs]


def _listing_rows(release):
    given = json.dumps([build().tolist() for build, _ in matrices.CASES.values()])
    cases = best_cases_in_turn(3, (release, HERE), _LISTING, given)
    for name, ((old, old_count), (new, count)) in zip(matrices.CASES, cases, strict=True):
        level = gain(old, new, name, count == old_count)
        yield name, f"{count:,}", duration(old), duration(new), level


def _count_rows(release):
    for arguments in _COUNTS:
        (before, old), (now, new) = _in_both(release, f"circuits {arguments}", 3, 60)
        agrees = now is not None and now["count"] == (before or now)["count"]
        level = gain(old, new, arguments, agrees)
        yield f"`{arguments}`", now and f"{now['count']:,}", duration(old), duration(new), level


def _share_cell(answer, seconds):
    if answer is None:
        return f"nothing in {seconds} s"
    value = answer["robustness"]
    if answer["exact"]:
        return f"{value:.4g}, exact, {duration(seconds)}"
    within = f" ± {answer['interval'][1] / value - 1:.1%}" if value else ""
    return f"about {value:.3g}{within}, {duration(seconds)}"


def _robustness_rows(release):
    for arguments, exact, aim in _ROBUSTNESS:
        (before, old), (answer, seconds) = _in_both(release, f"robustness {arguments}", 2, 2 * aim)
        met = answer is not None and answer["exact"] == exact and seconds < aim
        met = met and (exact or answer["interval"][1] < 1.05 * answer["robustness"])
        aimed = target(met, arguments, f"{'exact' if exact else '5%'}, {aim} s")
        cells = _share_cell(before, old), _share_cell(answer, seconds)
        yield f"`{arguments}`", *cells, gain(old, seconds, f"{arguments} beside the release"), aimed


def sections(release):
    """The functions that print each table. Both trees compile their kernels first."""
    release = release.resolve()
    for tree in (release, HERE):
        for arguments in _WARM_UP:
            _command(tree, arguments, 120)

    def listing():
        header = ["matrix", "circuits", "release", "now", "gain"]
        table("Listing, beside the release", header, _listing_rows(release))

    def counting():
        header = ["`toricdesign circuits`", "circuits", "release", "now", "gain"]
        table("Counting by symmetry, beside the release", header, _count_rows(release))

    def robustness():
        header = ["`toricdesign robustness`", "release", "now", "gain", "aim"]
        table("Robustness, beside the release", header, _robustness_rows(release))

    return listing, counting, robustness
