"""Draw docs/images/robust-fraction.png, the picture in the README.

    python examples/readme_picture.py [FILE]

It compares two 12-run designs for six two-level factors: six columns of the Plackett-Burman design,
which is D-optimal, and the fraction that the search finds.
"""

import sys
from pathlib import Path

import toricdesign as td
from toricdesign.report.figures import BLUE, ORANGE, canvas, save_figure

RUNS = 12


def main(
    path: str | Path = Path(__file__).parent.parent / "docs/images/robust-fraction.png",
) -> None:
    candidates = td.model_matrix(td.full_factorial(*[2] * 6))
    found = candidates.take(td.search(candidates, RUNS, seed=1).selected)
    orthogonal = td.model_matrix(td.named_design("pb12").select(list("ABCDEF")))
    figure, axes = canvas("", "runs lost", "model still estimable (%)", (5.6, 3.1))
    axes.set_title("Six two-level factors in 12 runs", loc="left", fontweight="bold")
    for X, name, colour in [
        (found, "toricdesign search", BLUE),
        (orthogonal, "Plackett–Burman", ORANGE),
    ]:
        percent = [100 * float(share) for share in td.loss_profile(X).shares.values()]
        label = f"{name}: D-efficiency {td.d_efficiency(X):.0f}"
        axes.plot(percent, "o-", color=colour, label=label)
        end = (len(percent) - 1, percent[-1])
        axes.annotate(
            f"{end[1]:.0f}%", end, (8, -3), textcoords="offset points", color=colour, weight="bold"
        )
    axes.set(xlim=(-0.2, RUNS - candidates.parameters + 0.55), ylim=(60, 103))
    axes.legend(loc="lower left", frameon=False)
    save_figure(figure, path)


if __name__ == "__main__":
    main(*sys.argv[1:2])
