"""The options that several commands take, each declared once."""

from collections.abc import Callable
from typing import Any

import click

Command = Callable[..., Any]

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
force_option = click.option(
    "--force", is_flag=True, help="Go on with work that would be refused as too large."
)
checkpoint_option = click.option(
    "--checkpoint",
    metavar="FILE",
    help="Save progress in this file, and go on from it if it exists.",
)
max_support_option = click.option(
    "--max-support", type=click.IntRange(1), metavar="K", help="Only circuits of at most K runs."
)
size_option = click.option(
    "-n", "n", type=int, required=True, metavar="N", help="How many runs the fraction has."
)
seed_option = click.option(
    "--seed", type=click.IntRange(0), default=0, metavar="N", help="Seeds the random choices [0]."
)
accept_option = click.option(
    "--accept",
    type=click.Choice(["loss", "count"]),
    default="loss",
    help="What an exchange must lower: the weighted loss (the default) or the count of circuits.",
)
timeout_option = click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    metavar="S",
    help="Stop an outside program after this many seconds.",
)
nuisance_option = click.option(
    "--nuisance",
    metavar="COLUMN",
    multiple=True,
    help="Take this column as blocks, and judge only the other terms. May be repeated.",
)
random_option = click.option(
    "--random",
    metavar="COLUMN",
    help="Take this column as random blocks, such as the whole plots of a split plot.",
)
variance_ratio_option = click.option(
    "--variance-ratio",
    metavar="R",
    help="The variance between random blocks, divided by that between runs [1].",
)
effect_option = click.option(
    "--effect",
    type=float,
    metavar="E",
    help="Give the power to detect a term that moves the mean by E standard deviations [2].",
)
alpha_option = click.option(
    "--alpha", type=float, metavar="A", help="The significance level of the tests [0.05]."
)
lose_option = click.option(
    "--lose",
    type=click.IntRange(0),
    metavar="K",
    help="Give the precision after up to K losses [3, and at most n - p].",
)
lose_by_option = click.option(
    "--lose-by",
    metavar="COLUMN",
    help="Lose whole blocks, plates or days: the runs that share a value of this column."
    " Where a plan loses blocks, `run` asks for single runs.",
)


def output_option(
    description: str, *, metavar: str = "FILE", required: bool = False
) -> Callable[[Command], Command]:
    """`-o FILE`. The `description` says what is written, and in which formats."""
    return click.option("-o", "--output", metavar=metavar, required=required, help=description)


runs_output_option = output_option("Write the runs as .csv, .tsv or .xlsx.")
