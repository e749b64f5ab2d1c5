"""What the commands that work with outside programs share."""

import click

from toricdesign.cli.common import show_json
from toricdesign.design.model import ModelMatrix
from toricdesign.runtime.summary import Summary

timeout_option = click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    metavar="S",
    help="Stop an outside program after this many seconds.",
)


def show_script(matrix: ModelMatrix, as_json: bool, script: str, **facts: str | None) -> None:
    """Print a script; or, if it was `written` to a file, where it is and how to `run` it."""
    written, how = facts.get("written"), facts.pop("run")
    if as_json:
        show_json(matrix, facts | {"script": script})
    elif written:
        click.echo(
            Summary(f"written to {written}", [("run it with", how), *matrix.describe()]).text()
        )
    else:
        click.echo(script, nl=False)
