"""`toricdesign simulate`."""

from typing import Any

import click

from toricdesign.cli.shared.cluster import worker_options
from toricdesign.cli.shared.options import accept_option, force_option, seed_option, size_option
from toricdesign.cli.shared.printing import show
from toricdesign.cli.shared.source import design_command
from toricdesign.model.matrix import ModelMatrix
from toricdesign.report.figures import FIGURE_SUFFIXES, save_figure
from toricdesign.runtime.files import check_destination


@click.command("simulate")
@design_command()
@size_option
@click.option(
    "--method",
    type=click.Choice(["exchange", "reduced"]),
    default="exchange",
    help="exchange (the default) uses circuits of up to p runs, and reduced only the smallest.",
)
@click.option("--starts", type=int, default=1000, metavar="N", help="Random fractions [1000].")
@seed_option
@accept_option
@click.option("--plot", metavar="FILE", help="Plot starting against final robustness.")
@click.option("--efficiency-plot", metavar="FILE", help="Plot D-efficiency against robustness.")
@worker_options
@force_option
def command(
    matrix: ModelMatrix,
    as_json: bool,
    n: int,
    plot: str | None,
    efficiency_plot: str | None,
    **options: Any,
) -> None:
    """Run the simulation study of Fontana, Rapallo and Wynn on random fractions of N runs.

    Plots are written as .png, .svg or .pdf.

    \b
    Example:
      toricdesign simulate 2^5 -n 10 --method reduced --plot gain.png
    """
    from toricdesign.report.search_plots import plot_efficiency, plot_simulation
    from toricdesign.selection.simulate import simulate

    paths = [path for path in (plot, efficiency_plot) if path is not None]
    for path in paths:
        check_destination(path, FIGURE_SUFFIXES)
    result = simulate(matrix, n, **options)
    if plot is not None:
        save_figure(plot_simulation(result), plot)
    if efficiency_plot is not None:
        where = {name: options[name] for name in ("seed", "jobs", "executor")}
        save_figure(plot_efficiency(matrix, n, **where), efficiency_plot)
    show(result, matrix, as_json, ", ".join(paths))
