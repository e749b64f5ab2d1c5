"""`toricdesign search`."""

import os
import re
import shlex
from functools import wraps
from itertools import combinations
from typing import Any

import click
from click.core import ParameterSource

from toricdesign.cli.shared.cluster import worker_options
from toricdesign.cli.shared.interrupts import INTERRUPTED
from toricdesign.cli.shared.options import (
    Command,
    accept_option,
    alpha_option,
    checkpoint_option,
    effect_option,
    force_option,
    nuisance_option,
    runs_output_option,
    seed_option,
    variance_ratio_option,
)
from toricdesign.cli.shared.printing import show, show_json
from toricdesign.cli.shared.run_lists import parse_runs, split_names
from toricdesign.cli.shared.source import design_command
from toricdesign.design.ranges import region_text
from toricdesign.errors import InputError
from toricdesign.formats.writing import DESIGN_SUFFIXES, write_design
from toricdesign.model.exploring import can_list
from toricdesign.model.labelling import run_names
from toricdesign.model.matrix import ModelMatrix, plan_candidates, plan_of
from toricdesign.report.figures import FIGURE_SUFFIXES, save_figure
from toricdesign.runtime.arguments import as_tuple
from toricdesign.runtime.files import check_destination
from toricdesign.runtime.progress import note

# The options that --pareto does not take, and their values when they are not given.
_SINGLE = {
    "criterion": None,
    "lose": None,
    "average": False,
    "method": "auto",
    "start": None,
    "all_optimal": False,
    "restarts": None,
    "accept": "loss",
    "run_sheet": None,
    "checkpoint": None,
    "nuisance": (),
    **dict.fromkeys(("block_sizes", "variance_ratio", "hard_to_change", "units", "lose_by")),
    **dict.fromkeys(("at_risk", "pure_error", "lack_of_fit", "power", "effect", "alpha", "model")),
}


def _sizes(context: click.Context, option: click.Parameter, text: str | None) -> int | range | None:
    if text is None:
        if any(isinstance(context.params.get(x), str) for x in ("block_sizes", "units", "done")):
            return None
        if not isinstance(runs := context.params.get("runs"), str):
            raise click.MissingParameter(
                "Say how many runs to choose, as in -n 12", context, option
            )
        size = runs if runs.strip().isdigit() else "12"
        raise InputError(
            f"give the number of runs to choose with -n, as in -n {size}. --runs names the"
            " candidates to choose from"
        )
    if not (match := re.fullmatch(r"\s*([+-]?[0-9]{1,18})(?:\s*[-–]\s*([0-9]{1,18}))?\s*", text)):
        raise click.BadParameter(f"give a number of runs or a range such as 12-20, not {text!r}")
    if match[2] is None:
        return int(match[1])
    if int(match[1]) > int(match[2]):
        raise click.BadParameter(f"the range {text} is empty; put the smaller number first")
    return range(int(match[1]), int(match[2]) + 1)


def _design_or_done(context: click.Context, argument: click.Parameter, design: str | None) -> str:
    if design is None and not isinstance(context.params.get("done"), str):
        raise click.MissingParameter(ctx=context, param=argument, param_hint="'DESIGN'")
    return context.params["done"] if design is None else design


def _design_is_optional(command: click.Command) -> click.Command:
    """Let the table of --done stand in for DESIGN, so that its plan gives the candidates."""
    (argument,) = (parameter for parameter in command.params if parameter.name == "design")
    argument.required, argument.callback = False, _design_or_done
    return command


def _before_design(function: Command) -> Command:
    """Hold back the options that name columns which DESIGN lacks, until it has been read."""

    @wraps(function)
    def command(**options: Any) -> Any:
        held = {name: options.pop(name) for name in ("nuisance", "lose_by")}
        if options["units"] is not None:
            held["model"], options["model"] = options["model"], None
        return function(held=held, **options)

    return command


@_design_is_optional
@click.command("search")
@_before_design
@design_command()
@click.option(
    "-n",
    "n",
    callback=_sizes,
    metavar="N",
    help="How many runs the fraction has, unless blocks or units say. A range, as 12-20, shows"
    " what each further run buys.",
)
@click.option(
    "--lose",
    type=click.IntRange(0),
    metavar="K",
    help="Be as precise as can be after the worst loss of K runs. 0 is classical optimal design.",
)
@click.option(
    "--criterion",
    metavar="[robustness|D|A|I]",
    help="What to make best [D with --lose, and otherwise robustness].",
)
@click.option("--average", is_flag=True, help="Average over all losses of K runs, not the worst.")
@click.option(
    "--survive", type=click.IntRange(0), metavar="T", help="No loss of T runs may be fatal."
)
@click.option(
    "--block-sizes",
    metavar="4,4,5|6x4",
    help="Run in blocks of these sizes. One size gives as many blocks as N needs.",
)
@variance_ratio_option
@click.option(
    "--hard-to-change",
    metavar="A,B",
    help="Keep these factors constant in each block: a split plot.",
)
@click.option(
    "--lose-by", metavar="block", help="Lose whole blocks, not runs [one, with no --lose]."
)
@click.option(
    "--units", metavar="FILE", help="Give one run to each row. --model may name its columns."
)
@nuisance_option
@click.option(
    "--pure-error", type=click.IntRange(0), metavar="N", help="Least degrees of freedom for it."
)
@click.option(
    "--lack-of-fit", type=click.IntRange(0), metavar="N", help="Least degrees of freedom for it."
)
@click.option(
    "--power", type=float, metavar="0.8", help="Name the least N of a range that keeps this power."
)
@effect_option
@alpha_option
@click.option(
    "--method",
    type=click.Choice(["auto", "exchange", "reduced", "anneal", "exact"]),
    default="auto",
    help="auto (the default) anneals, and proves the optimum where that is cheap.",
)
@seed_option
@click.option("--time-limit", type=float, metavar="SECONDS", help="Search for this long.")
@click.option("--replicates", is_flag=True, help="Let a run be chosen more than once.")
@click.option(
    "--done",
    metavar="FILE",
    help="Add to the runs in this table, under its plan. They count towards N.",
)
@click.option(
    "--at-risk", type=click.Choice(["all", "new"]), help="With new, done runs cannot be lost [all]."
)
@click.option("--keep", metavar="1,2,5-9", help="Candidates that must be among the N.")
@click.option("--exclude", metavar="3,4", help="Candidates that may not be chosen.")
@click.option("--min-d-efficiency", type=float, metavar="D", help="The least allowed, out of 100.")
@click.option("--start", metavar="1,2,5-9", help="A fraction of N runs to start from.")
@click.option("--all-optimal", is_flag=True, help="List every optimal fraction, up to symmetry.")
@click.option("--pareto", is_flag=True, help="Show the front of robustness against D-efficiency.")
@click.option("--restarts", type=int, metavar="N", help="Starts for exchange and reduced [100].")
@accept_option
@runs_output_option
@click.option(
    "--run-sheet",
    metavar="FILE",
    help="Write the runs in a random order, with a column to fill in, as .csv or .xlsx.",
)
@click.option(
    "--plot", metavar="FILE", help="Plot the result, the front or the range, as .png, .svg or .pdf."
)
@checkpoint_option
@worker_options
@force_option
def command(
    matrix: ModelMatrix,
    as_json: bool,
    n: int | range | None,
    held: dict[str, Any],
    pareto: bool,
    output: str | None,
    plot: str | None,
    **options: Any,
) -> None:
    """Choose the N runs of DESIGN that best stand the loss of runs.

    With --lose K, they stay as precise as can be when K are lost. With no criterion, they keep the
    model estimable under the most losses, whatever that costs in precision.

    With --done, the plan of that run sheet supplies whatever is not given, even DESIGN.

    Without --time-limit, it answers within about ten seconds, or fifteen for a very large model,
    and the result depends on the seed alone. Ctrl-C prints the best fraction so far.

    \b
    Examples:
      toricdesign search 2^5 -n 12 -o runs.csv
      toricdesign search 3^2 --model quadratic -n 10 --replicates --lose 2 --run-sheet sheet.csv
      toricdesign search 2^4 --block-sizes 4x4 --hard-to-change A --lose-by block
    """
    from toricdesign.selection.results.selection import SearchInterrupted
    from toricdesign.selection.search import search

    _check_files(n, output, plot, options)
    options |= held
    if options["hard_to_change"] is not None:
        options["hard_to_change"] = tuple(split_names([options["hard_to_change"]]))
    if options["done"] is not None:
        matrix = _under_plan_of_done(matrix, options, pareto)
    for name in ("keep", "exclude", "start"):
        if (text := options.pop(name)) is not None:
            options[name] = parse_runs(text, matrix, f"--{name}")
    written = [path for path in (output, options["run_sheet"], plot) if path is not None]
    find: Any = search
    if pareto:
        from toricdesign.selection.pareto import pareto_front

        _leave_out_single(options, n, output)
        find = pareto_front
    try:
        result = find(matrix, n, **options)
    except SearchInterrupted as interrupted:
        if interrupted.best is None:
            raise
        note("interrupted; this is the best so far" + ", and no file was written" * bool(written))
        _show(interrupted.best, matrix, as_json)
        click.get_current_context().exit(INTERRUPTED)
    if output is not None:
        write_design(result.matrix if result.design is None else result.design, output)
    if plot is not None:
        _plot(result, matrix, plot, options)
    _show(result, matrix, as_json, ", ".join(written))


def _show(result: Any, matrix: ModelMatrix, as_json: bool, written: str | None = None) -> None:
    """With units, the model is one on their covariates too, but the candidates are DESIGN's."""
    if getattr(result, "units", None) is None:
        show(result, matrix, as_json, written)
    elif as_json:
        show_json(result.matrix, {"runs": matrix.runs} | result.to_dict(matrix.run_numbers))
    else:
        request = result._chosen.request
        crossed = request.terms(request.matrix).X
        if can_list(crossed):  # The candidates are counted once, and not once for each unit.
            crossed = crossed.take(range(0, crossed.runs, request.places.copies))
        show(result, crossed, False, written, names=run_names(matrix))


def _under_plan_of_done(matrix: ModelMatrix, options: dict[str, Any], pareto: bool) -> ModelMatrix:
    """The candidates under the plan of --done, which also fills in the options that it has."""
    from toricdesign.selection.done import read_experiment
    from toricdesign.selection.resuming import NO_SEED, candidates_under, options_from

    context, source = click.get_current_context(), options["done"]
    given = {
        x for x in context.params if context.get_parameter_source(x) != ParameterSource.DEFAULT
    }
    if options["units"] is not None and "design" in given:
        return matrix  # The table is read once the candidates have the units' columns.
    options["done"] = read_experiment(source, matrix, context.params.get("plan"))
    plan = options["done"].table.plan
    if "design" not in given:
        if plan is None:
            raise InputError(f"{source} has no plan, so give DESIGN: the candidates to choose from")
        if given & {"runs", "drop"}:
            raise InputError("--runs and --drop choose among the candidates, so give DESIGN too")
        model = matrix.model if matrix.model_source == "given" else None
        matrix = plan_candidates(plan_of(matrix), model)
    if plan is None:
        return matrix
    taken = options_from(plan, options if "seed" in given else options | {"seed": NO_SEED})
    taken = {name: value for name, value in taken.items() if name == "seed" or not pareto}
    options |= taken
    planned = {"model": plan.model, "where": plan.constraints, "region": region_text(plan.region)}
    used = {name: value for name, value in planned.items() if value and name not in given} | taken
    if used:
        note(f"from the plan of {source}: {_as_options(used)}")
    return matrix if plan.unit_column and "design" in given else candidates_under(plan, matrix)


def _as_options(values: dict[str, Any]) -> str:
    words = []
    for name, value in values.items():
        option = f"--{name.replace('_', '-')}"
        for own in [",".join(value)] if name == "hard_to_change" else as_tuple(value):
            words += [option] if own is True else [option, str(own)]
    return shlex.join(words)


def _check_files(
    n: int | range | None, output: str | None, plot: str | None, options: dict[str, Any]
) -> None:
    """Refuse a file that could not be written, before the search."""
    if output is not None and isinstance(n, range):
        raise InputError("-o writes one fraction. Pick a size from the range, and search again")
    if plot is not None:
        check_destination(plot, FIGURE_SUFFIXES)
    if output is not None:
        check_destination(output, DESIGN_SUFFIXES)
    given = {
        "--done": options["done"],
        "--units": options["units"],
        "-o": output,
        "--run-sheet": options["run_sheet"],
    }
    files = [(name, os.path.realpath(path)) for name, path in given.items() if path is not None]
    for (first, path), (second, other) in combinations(files, 2):
        if path == other:
            raise InputError(f"{first} and {second} name the same file. Choose another name")


def _plot(result: Any, matrix: ModelMatrix, path: str, options: dict[str, Any]) -> None:
    from toricdesign.report import search_plots
    from toricdesign.selection.pareto import ParetoFront
    from toricdesign.selection.results.sizes import SizeStudy

    if isinstance(result, ParetoFront):
        figure = search_plots.plot_pareto(result)
    elif isinstance(result, SizeStudy):
        figure = search_plots.plot_sizes(result)
    else:
        where = {name: options[name] for name in ("seed", "jobs", "executor")}
        figure = search_plots.plot_efficiency(matrix, len(result.selected), chosen=result, **where)
    save_figure(figure, path)


def _leave_out_single(options: dict[str, Any], n: int | range | None, output: str | None) -> None:
    if isinstance(n, range):
        raise InputError("--pareto is for one size of fraction, not for a range")
    if options["criterion"] == "robustness":
        options["criterion"] = None
    for name, default in _SINGLE.items():
        if options.pop(name, default) != default:
            raise InputError(f"--{name.replace('_', '-')} does not go with --pareto")
    if n is None:
        raise InputError("say how many runs to choose, as in -n 12")
    if output is not None:
        raise InputError(
            "-o writes one fraction, and --pareto finds several. Pick one from the front, and write"
            " it with --min-d-efficiency"
        )
