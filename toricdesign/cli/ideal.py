"""`toricdesign ideal`."""

import re
from typing import Any

import click

from toricdesign.algebra.notation import NOT_THE_TORIC_IDEAL
from toricdesign.cli.shared.cluster import worker_options
from toricdesign.cli.shared.options import force_option, timeout_option
from toricdesign.cli.shared.printing import print_source, show, show_json
from toricdesign.cli.shared.source import design_command
from toricdesign.errors import InputError
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.progress import note

_ORDERS = ["grevlex", "grlex", "lex"]


@click.command("ideal")
@design_command()
@click.option(
    "--basis",
    type=click.Choice(["circuits", "markov", "groebner", "graver"]),
    help="Which binomials [circuits]. The others use 4ti2; sympy stands in for a small groebner.",
)
@click.option(
    "--engine",
    type=click.Choice(["native", "4ti2", "m2", "sage", "sympy"]),
    help="What computes the basis [the first of these that can, and is installed].",
)
@click.option(
    "--order",
    type=click.Choice(_ORDERS),
    help="The term order of a Gröbner basis, or of --points [grevlex].",
)
@click.option(
    "--weights", metavar="1,0,2,…", help="A Gröbner basis for these weights; --order breaks ties."
)
@click.option("--cells", is_flag=True, help="Name each variable by its run's levels.")
@click.option("--points", is_flag=True, help="The ideal of the design's points instead.")
@click.option(
    "--term-order", type=click.Choice(_ORDERS), help="With --points, the same as --order."
)
@click.option("--decompose", metavar="1,-1,0,…", help="Write this kernel vector as circuits.")
@click.option("--text", is_flag=True, help="Print only the polynomials, all of them.")
@click.option("--latex", is_flag=True, help="Print them as LaTeX.")
@click.option("--m2", is_flag=True, help="Print them as Macaulay2.")
@timeout_option
@worker_options
@force_option
def command(
    matrix: ModelMatrix,
    as_json: bool,
    basis: str | None,
    order: str | None,
    weights: str | None,
    cells: bool,
    points: bool,
    term_order: str | None,
    decompose: str | None,
    force: bool,
    **options: Any,
) -> None:
    """The toric ideal of a design, as binomials with one variable a run.

    With --points, the ideal of the design's points, with one variable a factor, and its standard
    monomials, which show what models the design can identify. With --decompose, a kernel vector as
    a sum of circuits that agree with it in sign.

    \b
    Example:
      toricdesign ideal 2^3 --basis groebner --latex
      toricdesign ideal 2x3 --cells
    """
    styles = [style for style in ("text", "latex", "m2") if options.pop(style)]
    if len(styles) > 1:
        raise InputError("choose one of --text, --latex and --m2")
    is_toric = bool(basis or options["engine"] or weights is not None or cells)
    if is_toric + points + (decompose is not None) > 1:
        raise InputError(
            "--points and --decompose go neither together nor with --basis, --engine, --weights"
            " or --cells"
        )
    if term_order and (order or not points):
        raise InputError("--term-order applies to --points; use --order alone, which fits both")
    result: Any
    if decompose is not None:
        from toricdesign.algebra import decomposition

        if styles:
            raise InputError(f"--{styles[0]} prints an ideal, so it does not apply to --decompose")
        if order:
            raise InputError(
                "--order is the term order of an ideal, so it does not apply to --decompose"
            )
        result = decomposition.decompose(matrix, _integers("--decompose", decompose))
    elif points:
        from toricdesign.algebra.points import design_ideal

        result = design_ideal(matrix, order=order or term_order or "grevlex", force=force)
    else:
        from toricdesign.symbolic.ideals import NO_TERM_ORDER, toric_ideal

        if basis == "circuits" and (order or weights is not None):
            raise InputError(NO_TERM_ORDER.format("circuit basis"))
        options["weights"] = None if weights is None else _integers("--weights", weights)
        result = toric_ideal(
            matrix, basis=basis or "circuits", order=order, cells=cells, force=force, **options
        )
        if styles and result.basis == "circuits":
            note(f"{NOT_THE_TORIC_IDEAL}. --basis markov gives the toric ideal")
    printed = {style: getattr(result, f"to_{style}")() for style in styles}
    if printed and as_json:
        show_json(matrix, result.to_dict() | printed)
    elif printed:
        text = printed[styles[0]]
        if styles == ["m2"]:
            print_source(text + "\n")
        elif text:
            click.echo(text)
    elif points and not as_json:  # The ideal of the points has no model to describe.
        click.echo(result.summary().text())
    else:
        show(result, matrix, as_json)


def _integers(option: str, text: str) -> list[int]:
    entries = re.split(r"[,\s]+", text.replace("−", "-").strip("()[]{}, "))
    for entry in entries:
        if not re.fullmatch(r"[-+]?[0-9]{1,1000}", entry):
            raise InputError(f"{option} takes integers separated by commas, not {entry[:40]!r}")
    return list(map(int, entries))
