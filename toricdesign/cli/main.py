"""The `toricdesign` command: finds the subcommand, and turns errors into exit statuses."""

import gc
import sys
import warnings
from difflib import get_close_matches
from importlib import import_module
from typing import Any

import click

from toricdesign import __version__
from toricdesign.cli.shared import interrupts
from toricdesign.errors import DesignWarning, ToricDesignError
from toricdesign.runtime import graphs
from toricdesign.runtime.progress import note, start_command
from toricdesign.runtime.summary import printable

# Each is the function `command` in the module of that name, imported only when it is run.
# Their summaries stand here so that `--help` need import none of them, nor numpy.
COMMANDS = {
    "robustness": "Say how well a design stands the loss of runs.",
    "search": "Choose the n runs that best stand the loss of some.",
    "lost": "Say what lost runs have cost, and which to redo or add.",
    "order": "Order the runs of an experiment that may be stopped early.",
    "report": "Write an HTML page about a design, to hand on.",
    "design": "Show a design as it was read or constructed.",
    "matrix": "Show the exact model matrix and its rank.",
    "circuits": "List, count or classify the circuits, or the cocircuits.",
    "tutte": "Give the Tutte polynomial of the runs.",
    "supersaturated": "Delete model columns, or find aliased effects.",
    "nested": "Compare the circuits of a model and a submodel.",
    "aliases": "Show how the design's points confound effects.",
    "randomise": "Part the runs into random blocks that bias no estimate.",
    "simulate": "Measure what the exchange algorithm gains on random starts.",
    "ideal": "Give the toric ideal, or the ideal of the points.",
    "m2": "Write a Macaulay2 script or notebook, or run one.",
    "sage": "Write a SageMath script that stands alone.",
    "verify": "Prove a list of circuits right and complete.",
    "doctor": "Find and test the outside programs.",
}
_OTHER_SPELLINGS = {"randomize": "randomise"}
# Importing numba and compiling make a great many objects, few of them garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> Any:
        return (
            import_module(f"toricdesign.cli.{cmd_name}").command if cmd_name in COMMANDS else None
        )

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        args = [_OTHER_SPELLINGS.get(args[0], args[0]), *args[1:]]
        if args[0] not in COMMANDS and (close := get_close_matches(args[0], COMMANDS, 1)):
            ctx.fail(f"No such command {args[0]!r}. Did you mean {close[0]}?")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("default", DesignWarning)
                warnings.showwarning = lambda message, *_, **__: note(str(message))
                return super().invoke(ctx)
        except ToricDesignError as error:
            lines = "\n".join(map(printable, str(error).split("\n")))
            click.echo(f"error: {lines}", err=True)
            ctx.exit(error.exit_status)
        except MemoryError:
            click.echo("error: out of memory. Try a smaller design, --count or -o FILE", err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            click.echo("\ninterrupted", err=True)
            ctx.exit(interrupts.INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="toricdesign")
def main() -> None:
    """Exact circuits, toric ideals and robust fractions for the design of experiments.

    DESIGN is a file, - for standard input, a full factorial such as 2^5 or 2x3x4, or a named
    design such as pb12. Runs are numbered from 1, or go by the labels in their table.

    \b
    Example:
      toricdesign search 2^5 -n 12 -o runs.csv
    """


def run() -> None:
    """The entry point of the process."""
    sys.set_int_max_str_digits(0)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    graphs.never_draws = True
    interrupts.watch()
    start_command()
    try:
        # On Windows, click would otherwise expand the ~ and * of a formula as file names.
        main(prog_name="toricdesign", windows_expand_args=False)
    except SystemExit as leaving:
        if leaving.code == interrupts.INTERRUPTED:
            interrupts.leave()
        gc.freeze()  # Or Python would go through all those objects again, several times, to exit.
        raise
