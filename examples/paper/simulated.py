"""The paper's simulation study. Its random starts are not published, so values are only close."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from math import comb, sqrt
from pathlib import Path

import toricdesign as td
from paper.checks import UNEXPLAINED, Row, check, compared, matrix
from toricdesign.report.figures import save_figure
from toricdesign.runtime.summary import Table
from toricdesign.selection.simulate import Simulation

STATISTICS = ("mean_start", "median_start", "mean_gain", "median_gain", "gain_p05")
# Tables 1 to 8, with the paper's statistics for each n.
TABLES = {
    ("exchange", "2^4", "main"): {
        8: (0.687, 0.679, 0.135, 0.143, 0),
        10: (0.691, 0.698, 0.071, 0.063, 0.016),
        12: (0.69, 0.689, 0.032, 0.033, 0.005),
        14: (0.689, 0.693, 0.004, 0, 0),
    },
    ("exchange", "2^5", "main"): {
        8: (0.615, 0.607, 0.198, 0.179, -0.071),
        10: (0.613, 0.624, 0.156, 0.138, 0),
        12: (0.614, 0.621, 0.139, 0.135, 0.022),
        14: (0.613, 0.618, 0.109, 0.107, 0.034),
    },
    ("exchange", "2x3x4", "main"): {
        14: (0.385, 0.393, 0.107, 0.103, 0.007),
        16: (0.385, 0.394, 0.077, 0.07, 0.019),
        18: (0.383, 0.387, 0.045, 0.041, 0.009),
    },
    ("exchange", "2x3x4", "A + B*C"): {
        14: (0.008, 0, 0.277, 0.286, 0.286),
        16: (0.01, 0, 0.047, 0.057, 0),
        18: (0.01, 0, 0.012, 0.022, 0),
        20: (0.01, 0.013, 0.003, 0, 0),
    },
    ("reduced", "2^4", "main"): {
        8: (0.695, 0.714, 0.109, 0.107, 0),
        10: (0.688, 0.698, 0.063, 0.063, 0),
        12: (0.688, 0.689, 0.032, 0.033, 0.005),
        14: (0.689, 0.693, 0.005, 0, 0),
    },
    ("reduced", "2^5", "main"): {
        8: (0.605, 0.607, 0.231, 0.214, 0),
        10: (0.613, 0.624, 0.244, 0.229, 0.095),
        12: (0.612, 0.616, 0.257, 0.259, 0.12),
        14: (0.613, 0.619, 0.147, 0.141, 0.075),
    },
    ("reduced", "2x3x4", "main"): {
        14: (0.382, 0.392, 0.148, 0.138, 0.056),
        16: (0.384, 0.389, 0.088, 0.081, 0.033),
        18: (0.383, 0.387, 0.047, 0.044, 0.012),
    },
    ("reduced", "2x3x4", "A + B*C"): {
        14: (0.011, 0, 0.274, 0.286, 0.286),
        16: (0.01, 0, 0.047, 0.057, 0),
        18: (0.01, 0, 0.013, 0.022, 0),
        20: (0.01, 0.013, 0.004, 0, 0),
    },
}
PAPER_STARTS = 1000
# A mean is close to the paper's within this much.
CLOSE = 0.03
# The full algorithm may beat the paper's by any amount, but fall short by only this much.
SHORTFALL = 0.01
# No gain in the study has a larger standard deviation.
SPREAD = 0.15


@dataclass(frozen=True)
class Study:
    starts: int
    seed: int
    output: Path

    @cache  # noqa: B019 (there is one study, and its figures reuse the tables' rows)
    def run(self, method: str, design: str, model: str, n: int) -> Simulation:
        X = matrix(design, model)
        return td.simulate(X, n, method=method, starts=self.starts, seed=self.seed)

    def verdict(self, paper: float, ours: float, *, at_least: bool = False) -> str:
        """With fewer starts than the paper's, three more standard errors are allowed."""
        noise = 3 * SPREAD * sqrt(max(1 / self.starts - 1 / PAPER_STARTS, 0))
        if -(SHORTFALL if at_least else CLOSE) - noise <= ours - paper <= CLOSE + noise:
            return "close"
        return "better" if at_least and ours > paper else UNEXPLAINED

    def table(self, number: int, method: str, design: str, model: str) -> Table:
        rows = []
        for n, paper in TABLES[method, design, model].items():
            ours = [getattr(self.run(method, design, model, n), name) for name in STATISTICS]
            cells = [f"{a:6.3f} |{b:6.3f}" for a, b in zip(paper, ours, strict=True)]
            rows.append((n, *cells, self.verdict(paper[2], ours[2], at_least=method == "exchange")))
        header = ("n", "mean start", "median start", "mean gain", "median gain", "5th percentile")
        kind = "full" if method == "exchange" else method
        title = f"Table {number}: {design} {model}, the {kind} algorithm, as paper | ours"
        return Table((*header, "mean gain is"), rows, title)

    def array_of_40(self) -> Iterator[Row]:
        for n, saturated in [(22, 4), (23, 12), (24, 32)]:
            study = self.run("exchange", "oa40.csv", "main", n)
            reached = sorted({round(share * comb(n, 21)) for share in study.final})
            yield check(f"n = {n}: saturated subsets at every end", (saturated,), tuple(reached))
        for n, paper in [(22, 0.1818), (23, 0.0474)]:
            final = self.run("exchange", "oa40.csv", "main", n).final
            yield check(f"n = {n}: robustness", paper, round(float(final.mean()), 4))
        study = self.run("exchange", "oa40.csv", "main", 22)
        verdict = self.verdict(0.001, (study.start > 0).mean())
        ours = f"{(study.start > 0).sum()} of {self.starts:,}"
        yield "n = 22: estimable starts", "1 of 1,000", ours, verdict

    def array_of_27(self) -> Iterator[Row]:
        study = self.run("exchange", "oa27.csv", "main", 12)
        start, end = study.mean_start, study.final.mean()
        yield "n = 12: mean at the start", "0.3197", f"{start:.4f}", self.verdict(0.3197, start)
        verdict = self.verdict(0.4567, end, at_least=True)
        yield "n = 12: mean at the end", "0.4567", f"{end:.4f}", verdict

    def figures(self) -> Table:
        drawn = {
            "figure-2": td.plot_simulation(self.run("exchange", "2^5", "main", 10)),
            "figure-3": td.plot_simulation(self.run("exchange", "oa27.csv", "main", 12)),
            "figure-4-left": td.plot_simulation(self.run("reduced", "2^4", "main", 10)),
            "figure-4-right": td.plot_simulation(self.run("reduced", "2^5", "main", 10)),
            "figure-5-left": td.plot_efficiency(matrix("2^4"), 7, seed=self.seed),
            "figure-5-right": td.plot_efficiency(matrix("2^4"), 8, seed=self.seed),
        }
        rows = []
        for name, figure in drawn.items():
            save_figure(figure, self.output / f"{name}.png")
            rows.append((f"{name}.png", figure.axes[0].get_title()))
        return Table(("file", "shows"), rows, "Figures 2 to 5")

    def tables(self) -> Iterator[Table]:
        for number, case in enumerate(TABLES, 1):
            yield self.table(number, *case)
        yield compared("Section 5.1: fractions of the 40-run array", self.array_of_40())
        yield compared("Section 5.1: fractions of the 27-run array", self.array_of_27())
        yield compared("Section 5.3: D-optimal fractions of 2^4", d_optimal())
        yield self.figures()


def d_optimal() -> Iterator[Row]:
    """The paper finds D-optimal fractions far from robust. Here every fraction is tried."""
    X = matrix("2^4")
    for n in (7, 8):
        # Swapping a factor's levels takes any run to the first, so those that hold it are enough.
        fractions = [X.take((0, *rest)) for rest in combinations(range(1, X.runs), n - 1)]
        efficiency = [td.d_efficiency(fraction) for fraction in fractions]
        top = max(efficiency)
        optimal = (f for f, d in zip(fractions, efficiency, strict=True) if d == top)
        values = sorted({td.robustness(fraction).saturated for fraction in optimal})
        best = td.search(X, n, method="exact").saturated
        ours = f"{' or '.join(map(str, values))} of {comb(n, 5)}; the best has {best}"
        verdict = "same" if values[0] < best else UNEXPLAINED
        yield f"n = {n}: saturated subsets", "a low share", ours, verdict
