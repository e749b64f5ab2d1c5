"""Measure the search for robustness, and print its tables of docs/benchmarks.md.

    python benchmarks/search.py [optima] [limits] [peers] [simulate] [counters]

It needs the `oa` extra, and exits with 1 if a target is missed.
"""

import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import measuring
import numpy as np

import toricdesign as td
from toricdesign.matroid.counting.bases import count_bases
from toricdesign.matroid.counting.sampling import sample_spanning
from toricdesign.runtime.workers import Workers, stop_flag
from toricdesign.selection.constraints import make_problem
from toricdesign.selection.counting import count_task
from toricdesign.selection.kernels.fraction_tableau import workspace
from toricdesign.selection.kernels.swap_estimates import sample

ROOT = Path(__file__).parent.parent
SEEDS = 10
# Counts that a plain annealer reached in 25 s. The last two must beat 100 random fractions.
TIMED = [
    ("2^6", "main", 12, 719),
    ("2^6", "main", 16, 9229),
    ("2^10", "main", 16, 4307),
    ("2^12", "main", 24, None),
    ("3^5", "quadratic", 30, None),
]
COMPARED = [
    ("2^4", "main", 8),
    ("2^5", "main", 14),
    ("2x3x4", "main", 14),
    ("2^6", "main", 12),
    ("2^6", "main", 16),
    ("2^6", "2fi", 26),
    ("2^8", "main", 16),
]


def source(design):
    path = ROOT / "examples" / "designs" / Path(design).name
    return str(path) if design.endswith(".csv") else design


def matrix(design, model):
    return td.model_matrix(td.read_design(source(design)), model)


def label(design, model):
    return f"`{Path(design).stem}`" + ("" if model == "main" else f" {model}".replace("*", r"\*"))


def command(name, design, model, n, *options):
    """A whole command's JSON, its seconds and its peak memory in MB."""
    run = measuring.command(name, source(design), "--model", model, "-n", n, *options)
    return run.answer, run.seconds, round(run.megabytes)


def table(title, about, header, rows):
    """Each row ends with whether it met its target."""
    marked = (
        (*cells, measuring.target(met, f"{title} {cells[:2]}", last)) for *cells, last, met in rows
    )
    measuring.table(f"{title}\n\n{about}", header, marked)


def found(task):
    design, model, n, seed = task
    return td.search(matrix(design, model), n, seed=seed, jobs=1).saturated


def optima():
    def rows(pool):
        for case in json.loads((ROOT / "tests" / "data" / "reference.json").read_text()):
            for n, best in case.get("best_saturated", {}).items():
                given = case["design"], case["model"], int(n)
                hits = list(pool.map(found, [(*given, seed) for seed in range(SEEDS)])).count(best)
                data, seconds, peak = command("search", *given, "--method", "exact")
                proved = data["optimal"] and data["saturated"] == best
                met = hits >= SEEDS - 1 and proved and seconds < 60 and peak < 2000
                optimum = f"{best:,}/{data['subsets']:,}"
                yield label(*given[:2]), n, optimum, hits, f"{seconds:.1f}", peak, met

    about = (
        f"How many of {SEEDS} seeds reach each with `auto`, and the whole command"
        " that proves it with `--method exact`."
    )
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        header = ("candidates", "n", "optimum", "seeds", "proof, s", "MB")
        table("Known optima", about, header, rows(pool))


def best_random(design, model, n):
    X, rng = matrix(design, model), np.random.default_rng(0)
    fractions = (X.take(rng.choice(X.runs, n, replace=False)) for _ in range(100))
    return max(td.robustness(fraction, exact=True).saturated for fraction in fractions)


def limits():
    def rows():
        for *given, target in TIMED:
            data, seconds, peak = command("search", *given, "--time-limit", 10)
            rival = target or best_random(*given)
            met = data["exact"] and data["saturated"] >= rival + (target is None)
            ours = f"{data['saturated']:,}/{data['subsets']:,} = {data['robustness']:.4f}"
            theirs = f"{rival:,} ({'plain annealing' if target else 'best of 100 random'})"
            met = met and seconds < 11.5 and peak < 1000
            yield label(*given[:2]), given[2], ours, theirs, f"{seconds:.1f}", peak, met

    header = ("candidates", "n", "found", "to match or beat", "s", "MB")
    table(
        "With `--time-limit 10`", "These are whole commands. Every count is exact.", header, rows()
    )


def d_optimal(X, n):
    """The most D-efficient of OApackage's designs, from 100 restarts (20 for mixed levels)."""
    import oapackage

    levels = [len(factor.levels) for factor in X.design.factors]
    falling = sorted(levels, reverse=True)
    oapackage.seedfastrand(1)
    oapackage.set_srand(1)
    aim = [0, 0, 1] if X.model == "main" else [1, 0, 0]
    kind = oapackage.arraydata_t(falling, n, 0, len(levels))
    # The designs are freed with this object, so it needs a name.
    result = oapackage.Doptimize(kind, 100 if max(levels) == 2 else 20, aim, 0)
    back = np.argsort(np.argsort([-level for level in levels], kind="stable"))
    rows = (np.ravel_multi_index(np.array(design)[:, back].T, levels) for design in result.designs)
    return max((X.take(fraction) for fraction in rows), key=td.d_efficiency)


def measured(choose, *arguments, **options):
    began = time.perf_counter()
    result = choose(*arguments, **options)
    seconds = time.perf_counter() - began
    X = getattr(result, "matrix", result)
    value = td.robustness(X, exact=True).value
    return value, f"{float(value):.3f}, {td.d_efficiency(X):.1f}, {seconds:.1f} s"


def peers():
    def rows():
        for design, model, n in COMPARED:
            X = matrix(design, model)
            # Past 32 candidates the full algorithm needs millions of circuits for every exchange.
            paper = "exchange" if X.runs <= 32 else "reduced"
            results = [
                measured(td.search, X, n),
                measured(td.search, X, n, method=paper),
                measured(d_optimal, X, n),
            ]
            values, cells = map(list, zip(*results, strict=True))
            cells[1] += f" ({paper})"
            yield label(design, model), n, *cells, values[0] == max(values)

    about = (
        "Robustness, D-efficiency and the time of the call in Python. The"
        " paper's algorithm gets its default restarts. OApackage maximises D-efficiency alone."
    )
    header = ("candidates", "n", "`auto`", "the paper's algorithm", "OApackage")
    table("Beside other methods", about, header, rows())


def simulate():
    def rows():
        for row in json.loads((ROOT / "tests" / "selection" / "paper_gains.json").read_text()):
            given, cells, met = (row["design"], row["model"], row["n"]), [], True
            for method, below, above in (("exchange", 0.01, 1), ("reduced", 0.03, 0.03)):
                data, seconds, _ = command("simulate", *given, "--method", method)
                cells += [f"{data['mean_gain']:.3f} ({row[method]:.3f})", f"{seconds:.1f}"]
                met &= -below <= data["mean_gain"] - row[method] <= above and seconds < 5
            plain = td.simulate(matrix(*given[:2]), row["n"], accept="count").mean_gain
            yield label(*given[:2]), row["n"], f"{plain:.3f}", *cells, met

    about = "The mean gain of 1,000 starts, with the paper's in brackets."
    table(
        "`simulate`",
        about,
        ("candidates", "n", "exchange, plain count", "exchange", "s", "reduced", "s"),
        rows(),
    )


def counters():
    """Search has a counter and a sampler of its own. This is what the engine's would cost it."""

    def rows():
        for design, n in (("2^5", 12), ("2^6", 16), ("2^9", 22)):
            problem, rng = make_problem(matrix(design, "main"), n), np.random.default_rng(0)
            candidates, p, stop = problem.candidates, problem.p, stop_flag()
            fractions = np.array([candidates.random_start(n, rng) for _ in range(20)])
            arrays = candidates.exact[fractions]
            space = workspace(n, p, n, deep=False)
            jobs = (
                partial(count_task, (candidates, fractions), stop),
                lambda arrays=arrays: [count_bases(x, workers=Workers(1)) for x in arrays],
                partial(sample, space, candidates.residues, candidates.prime, fractions[0], 20_000),
                partial(sample_spanning, arrays[0], p, 20_000, 0, workers=Workers(1)),
            )
            own, engine, own_sample, engine_sample = (measuring.warm(job, 3)[1] for job in jobs)
            yield (
                label(design, "main"),
                n,
                f"×{engine / own:.1f}",
                f"×{engine_sample / own_sample:.1f}",
            )

    header = ("candidates", "n", "counting 20 fractions", "sampling 20,000 subsets")
    measuring.table("The engine's time as a multiple of search's own kernels'", header, rows())


def main():
    for design, n, options in (  # Compile every kernel before anything is timed.
        ("2^5", 10, {}),
        ("2^9", 22, {"time_limit": 1}),
        ("2^5", 8, {"method": "exchange"}),
    ):
        td.search(matrix(design, "main"), n, **options)
    measuring.run_sections((optima, limits, peers, simulate, counters), sys.argv[1:])


if __name__ == "__main__":
    main()
