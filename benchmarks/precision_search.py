"""Measure the search for precision after loss, and print its tables of docs/benchmarks.md.

    python benchmarks/precision_search.py [targets] [classical] [large]

`classical` needs pyoptex and OApackage. It exits with 1 if a target is missed.
"""

import contextlib
import io
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest.mock import patch

from measuring import command, duration, run_sections, table, target, warm
from search import ROOT, label, matrix

import toricdesign as td
from toricdesign.selection.criteria.protocol import Evidence
from toricdesign.selection.methods.strategy import Strategy

SEEDS = 10
CASES = json.loads((ROOT / "tests" / "data" / "targets.json").read_text())["precision_search"]


def reaches(value, case):
    """Whether a value matches or beats a case's, which is given to four places."""
    return (
        value <= case["worst"] + 5e-5 if case["criterion"] == "I" else value >= case["worst"] - 5e-5
    )


def seed_reaches(task):
    """Whether the default search reaches the value. To save time, it is stopped once it has."""
    case, seed = task
    known = {}

    def has_reached(strategy):
        best = strategy.chains.best
        if best is not None and best not in known:
            known[best] = reaches(strategy.chains.criterion.rate(best, Evidence(), 1).value, case)
        return known.get(best, False)

    X, aim = (
        matrix(case["design"], case["model"]),
        {key: case[key] for key in ("lose", "criterion")},
    )
    with patch.object(Strategy, "unbeatable", property(has_reached)):
        return reaches(td.search(X, case["n"], seed=seed, jobs=1, **aim).value, case)


def targets():
    def rows(pool):
        for case in CASES:
            name = f"{label(case['design'], case['model'])}, {case['n']}, {case['criterion']}"
            hits = sum(pool.map(seed_reaches, [(case, seed) for seed in range(SEEDS)]))
            line = ["search", case["design"], "--model", case["model"], "-n", case["n"]]
            line += ["--lose", case["lose"], "--criterion", case["criterion"]]
            run, proof = command(*line), ""
            if case["proved"]:
                exact = run if run.answer["optimal"] else command(*line, "--method", "exact")
                proved = exact.answer["optimal"] and reaches(exact.answer["value"], case)
                proof = target(proved and exact.seconds < 60, name, f"{exact.seconds:.1f}")
            yield (
                name,
                case["lose"],
                case["worst"],
                f"{run.answer['value']:.4f}",
                target(run.seconds < 12, name, f"{run.seconds:.1f}"),
                target(hits >= SEEDS - 1, name, hits),
                proof,
            )

    header = ("candidates, n, criterion", "lost", "known", "seed 0", "s", "seeds", "proof, s")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        table("Precision after the worst loss", header, rows(pool))


def pyoptex_design(X, n):
    from pyoptex._seed import set_seed
    from pyoptex.doe import fixed_structure as doe
    from pyoptex.doe.fixed_structure.metric import Dopt
    from pyoptex.utils.model import model2Y2X, partial_rsm_names

    factors = [doe.Factor(name, type="continuous") for name in X.design.names]
    terms = partial_rsm_names(dict.fromkeys(X.design.names, "quad"))
    set_seed(1)
    functions = doe.default_fn(factors, Dopt(), model2Y2X(terms, factors))
    with contextlib.redirect_stderr(io.StringIO()):
        runs, _ = doe.create_fixed_structure_design(
            doe.create_parameters(factors, functions, n), 100
        )
    return td.model_matrix(runs.round().astype(int).to_dict("list"), "quadratic")


def oapackage_design(X, n):
    import oapackage

    factors = len(X.design.factors)
    oapackage.seedfastrand(1)
    oapackage.set_srand(1)
    aim = [0, 0, 1] if X.model == "main" else [1, 0, 0]
    # The designs are freed with this object, so it needs a name.
    result = oapackage.Doptimize(oapackage.arraydata_t(2, n, 0, factors), 100, aim, 0)
    best = max(result.designs, key=lambda design: design.Defficiencies()[aim.index(1)])
    return td.model_matrix(td.Design(best.getarray().tolist()), X.model)


def classical():
    problems = [
        *((f"3^{k}", "quadratic", n, pyoptex_design) for k, n in ((3, 14), (4, 20), (5, 30))),
        *((f"2^{k}", "2fi", n, oapackage_design) for k, n in ((6, 26), (7, 34), (8, 48))),
        ("2^10", "main", 16, oapackage_design),
    ]

    def rows():
        for design, model, n, peer in problems:
            X, name = matrix(design, model), label(design, model)
            ours, seconds = warm(lambda X=X, n=n: td.search(X, n, lose=0, replicates=True))
            theirs, peer_seconds = warm(lambda X=X, n=n, peer=peer: peer(X, n), repeats=1)
            mine, other = ours.d_efficiency, td.d_efficiency(theirs)
            yield (
                name,
                n,
                target(mine >= other - 1e-9, name, f"{mine:.2f}"),
                duration(seconds),
                f"{peer.__name__.removesuffix('_design')}: {other:.2f}",
                duration(peer_seconds),
                target(peer_seconds >= 10 * seconds, name, f"×{peer_seconds / seconds:.1f}"),
            )

    header = ("candidates", "n", "D", "time", "peer's D", "its time", "ratio (aim ×10)")
    table("Classical D-optimal design", header, rows())


def large():
    def rows():
        for design, model, n, lose in (("3^8", "quadratic", 60, 2), ("2^15", "main", 24, 3)):
            line = ["search", design, "--model", model, "-n", n]
            run = command(*line, "--lose", lose, "--time-limit", 20)
            classical = command(*line, "--lose", 0).answer["precision_after_loss"][lose]["worst_d"]
            value, name = run.answer["value"], label(design, model)
            yield (
                name,
                n,
                lose,
                target(value >= classical, name, f"{value:.2f}"),
                f"{classical:.2f}",
                target(run.seconds <= 20.5, name, f"{run.seconds:.1f}"),
                target(run.megabytes < 1000, name, f"{run.megabytes:.0f}"),
            )

    header = ("candidates", "n", "lost", "worst D", "that of `--lose 0`", "s", "MB")
    table("Large problems, with `--time-limit 20`", header, rows())


if __name__ == "__main__":
    td.search(matrix("2^4", "main"), 8, lose=2, survive=1)  # Compiles, before anything is timed.
    run_sections((targets, classical, large), sys.argv[1:])
