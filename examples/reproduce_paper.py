"""Reproduce every example, table and figure of *Circuits for robust designs*.

    python examples/reproduce_paper.py

The paper is by Fontana, Rapallo and Wynn, arXiv:2106.11213. Each of its values is printed beside
ours. The exit status is 1 if they differ in a way that docs/paper.md does not explain.
"""

import sys
from itertools import chain
from pathlib import Path

import click
from paper import exact, simulated
from paper.checks import UNEXPLAINED

from toricdesign import ToricDesignError


@click.command(help=__doc__)
@click.option("--starts", type=click.IntRange(1), default=1000, help="Starts a table row [1000].")
@click.option("--seed", type=click.IntRange(0), default=0, help="For the random starts [0].")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default=Path(__file__).parent / "output",
    help="The folder for the figures [examples/output].",
)
@click.option("--graver", is_flag=True, help="Check the Graver basis of 3x3x4 too. It needs 4ti2.")
def main(starts: int, seed: int, output: Path, graver: bool) -> None:
    output.mkdir(parents=True, exist_ok=True)
    unexplained = []
    for table in chain(exact.tables(graver), simulated.Study(starts, seed, output).tables()):
        click.echo(table.text() + "\n")
        unexplained += [table.title for row in table.rows if row[-1] == UNEXPLAINED]
    click.echo(f"The figures are in {output}")
    if unexplained:
        sys.exit("Unexplained differences in: " + "; ".join(dict.fromkeys(unexplained)))
    click.echo("Every value agrees with the paper's, or differs for a reason in docs/paper.md.")


if __name__ == "__main__":
    try:
        main()
    except ToricDesignError as error:
        sys.exit(f"error: {error}")
