"""Measure the circuit engine beside its peers, and print the tables of docs/benchmarks.md.

    python benchmarks/engine.py [listing] [commands] [robustness] [tutte] [streaming] [cores]
        [compiling] [verifying]
    python benchmarks/engine.py --release PATH

The first form needs 4ti2, Macaulay2, TOPCOM and the `sage` extra. The second runs beside the
release in the folder PATH instead. Both exit with 1 if a target is missed.
"""

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path
from timeit import timeit

import beside_release
import matrices
import peers
from measuring import best_in_turn, command, duration, run_sections, table, target, warm

import toricdesign as td
from toricdesign.matroid.linalg import independent_rows

# Seconds for a peer on one matrix. The aims are set against 4ti2, so it gets longer.
CAP, CAP_OF_OTHERS = 15, 2

# The arguments, the key of the answer, its value, and the seconds and megabytes aimed at. The
# values for 2^n are OEIS A363512 and A363506, and the other two come from a plain enumeration.
COMMANDS = [
    ("2^4 --count", "count", 1348, 0.5, 1000),
    ("2^6 --count", "count", 446_148_992, 5, 1000),
    ("2^6 --count --classes", "orbits", 12_628, 60, 1000),
    ("2x3^3 --count", "count", 172_501_371, 10, 1000),
    ("2^5 --model 2fi --count", "count", 13_739_036, 20, 1000),
    ("2^7 --count", "count", 2_118_502_178_496, 600, 1000),
]


def _peer_cell(peer, rows, basis, ours):
    """A peer's time as a multiple of ours, and its seconds if it finished and agrees."""
    cap = CAP_OF_OTHERS if peer in (peers.macaulay2, peers.sage, peers.topcom) else CAP
    try:
        seconds, found = peer(rows, cap)
    except RuntimeError:
        return "fails", None
    if seconds is None:
        return f"> {cap} s", cap
    if peer in (peers.sage, peers.topcom):
        supports = [support for block in basis.blocks for support in block.supports.tolist()]
        agrees = sorted(map(sorted, found)) == sorted(supports)
    else:
        agrees = all(map(any, found)) and td.CircuitBasis.from_vectors(found, len(rows)) == basis
    if not agrees:
        proved = td.verify(rows, circuits=basis)
        return target(proved.valid and proved.complete, "agreement", "wrong answer"), None
    return f"{duration(seconds)} (×{seconds / ours:,.{0 if seconds > 10 * ours else 1}f})", seconds


def _listing_row(name, build, ratio):
    rows = build()
    rows = rows[:, list(independent_rows(rows.T))]  # TOPCOM needs full rank.
    basis, ours = warm(lambda: td.circuits(rows))
    everyone = (peers.four_ti_two, peers.macaulay2, peers.sage, peers.topcom)
    cells, seconds = zip(*(_peer_cell(peer, rows, basis, ours) for peer in everyone), strict=True)
    if ratio is None:
        aim = target(seconds[0] is None or ours < seconds[0] + 0.05, name, "+50 ms")
    else:
        aim = target(seconds[0] is not None and seconds[0] > ratio * ours, name, f"×{ratio}")
    return name, f"{len(basis):,}", duration(ours), aim, *cells


def listing():
    header = ["matrix", "circuits", "`td.circuits`", "aim", "4ti2", "Macaulay2", "Sage", "TOPCOM"]
    table("Listing", header, (_listing_row(name, *case) for name, case in matrices.CASES.items()))


def _command_rows(folder):
    command("circuits", "2^6", "--count", "--classes")  # Compiles whatever is not yet cached.
    for arguments, key, value, seconds, megabytes in COMMANDS:
        run = command("circuits", *arguments.split(), repeats=3 if seconds < 100 else 1)
        met = run.answer[key] == value and run.seconds < seconds and run.megabytes < megabytes
        aim = target(met, arguments, f"{seconds} s, 1 GB")
        yield arguments, f"{run.answer[key]:,}", run, aim
    for name in ("2^5", "2^4"):
        peer = peers.four_ti_two(matrices.design(name), 60)[0]
        run = command("circuits", name, "-o", folder / "x.cir", repeats=3)
        aim = f"4ti2 takes {duration(peer)} (×{peer / run.seconds:.2g})"
        if name == "2^5":
            aim = target(peer > 3 * run.seconds and run.megabytes < 400, "-o", f"×3, 400 MB. {aim}")
        yield f"{name} -o x.cir", f"{run.answer['count']:,}", run, aim


def commands():
    with tempfile.TemporaryDirectory() as folder:
        rows = (
            (f"`{arguments}`", answer, duration(run.seconds), f"{run.megabytes:.0f} MB", aim)
            for arguments, answer, run, aim in _command_rows(Path(folder))
        )
        table("Whole commands", ["`toricdesign circuits`", "answer", "time", "memory", "aim"], rows)


def robustness():
    rows = matrices.design("2^5")
    found, ours = warm(lambda: td.robustness(rows), 21)
    seconds, [[count]] = peers.sage(rows, 600, "[[M.bases_count()]]")
    aim = target(count == found.saturated and seconds > 1000 * ours, "robustness", "×1,000")
    row = (
        "`2^5`",
        f"{count:,}",
        duration(ours),
        aim,
        f"{duration(seconds)} (×{seconds / ours:,.0f})",
    )
    header = ["design", "saturated", "`td.robustness`", "aim", "Sage's `bases_count`"]
    table("Exact robustness", header, [row])


def tutte():
    rows = matrices.design("2^5")
    found, ours = warm(lambda: td.tutte(rows), 21)
    seconds, terms = peers.sage(rows, 600, peers.SAGE_TUTTE)
    agrees = {(i, j): c for i, j, c in terms} == found.coefficients
    aim = target(agrees and seconds > 500 * ours, "tutte", "×500")
    row = (
        "`2^5`",
        len(terms),
        duration(ours),
        aim,
        f"{duration(seconds)} (×{seconds / ours:,.0f})",
    )
    header = ["design", "terms", "`td.tutte`", "aim", "Sage's `tutte_polynomial`"]
    table("The Tutte polynomial", header, [row])


def streaming():
    rows, least = [], None
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "a.mat"), Path(folder, "a.cir")
        for runs in (33, 46):
            td.write_matrix(matrices.dense(runs, 6, -1, 1), source)
            run = command("circuits", source, "-o", out)
            growth = least and run.megabytes / least
            aim = target(growth < 1.25, "flat memory", f"flat: ×{growth:.2f}") if least else ""
            figures = (
                f"{out.stat().st_size / 1e6:,.0f} MB",
                duration(run.seconds),
                f"{run.megabytes:.0f} MB",
            )
            rows.append((f"random {runs} × 6", f"{run.answer['count']:,}", *figures, aim))
            least = run.megabytes
    table("Streaming to a file", ["matrix", "circuits", "file", "time", "memory", "aim"], rows)


def _on_cores(job, count):
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        return timeit(job, number=1)
    finally:
        os.sched_setaffinity(0, allowed)


def cores():
    folder = tempfile.TemporaryDirectory()
    out = Path(folder.name, "a.cir")

    jobs = {
        "count, random 46 × 7": lambda: td.count_circuits(matrices.dense(46, 7, -2, 2)),
        "list, random 40 × 6": lambda: td.circuits(matrices.dense(40, 6, -1, 1)),
        "write to a file, random 40 × 6": lambda: td.write_circuits(
            matrices.dense(40, 6, -1, 1), out
        ),
        "robustness, random 30 × 15": lambda: td.robustness(matrices.dense(30, 15, -1, 1)),
        "count by orbits, `3^4`": lambda: td.count_circuits(matrices.design("3^4")),
    }

    def timed(job, count):
        out.unlink(missing_ok=True)
        return _on_cores(job, count)

    def rows():
        for name, job in jobs.items():
            one, two = best_in_turn(6, partial(timed, job, 1), partial(timed, job, 2))
            yield (
                name,
                duration(one),
                duration(two),
                target(one >= 1.7 * two, name, f"×{one / two:.2f}"),
            )

    with folder:
        table("Two cores against one", ["job", "one core", "two cores", "gain (aim ×1.7)"], rows())


def compiling():
    rows = []
    for arguments in ("circuits 2^5 -o x.cir", "circuits 2^6 --count", "robustness 2^6"):
        with tempfile.TemporaryDirectory() as folder:
            words = [Path(folder, word) if "." in word else word for word in arguments.split()]
            run = command(*words, env=os.environ | {"NUMBA_CACHE_DIR": folder})
        aim = target(run.seconds < 20, f"first {arguments}", "20 s")
        rows.append((f"`{arguments}`", duration(run.seconds), f"{run.megabytes:.0f} MB", aim))
    table("The first run, which compiles", ["command", "time", "memory", "aim"], rows)


def verifying():
    rows = []
    for name, source in (("oa27", matrices.DESIGNS / "oa27.csv"), ("2^5", "2^5")):
        with tempfile.TemporaryDirectory() as folder:
            command("circuits", source, "-o", Path(folder, "a.cir"))
            run = command("verify", source, "--circuits", Path(folder, "a.cir"))
        peer = peers.four_ti_two(matrices.design(name), 60)[0]
        aim = target(run.seconds < 20, f"verify {name}", "20 s")
        rows.append(
            (f"`{name}`", f"{run.answer['count']:,}", duration(run.seconds), aim, duration(peer))
        )
    table("Verification", ["design", "circuits", "`verify`", "aim", "4ti2, to find them"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("sections", nargs="*")
    parser.add_argument("--release", type=Path)
    options = parser.parse_args()
    sections = (listing, commands, robustness, tutte, streaming, cores, compiling, verifying)
    if options.release:
        sections = beside_release.sections(options.release)
    run_sections(sections, options.sections)
