"""From the DESIGN argument and the options that say how to read it, to a model matrix."""

from collections.abc import Callable
from typing import Any

import click

from toricdesign.design.model import ModelMatrix, model_matrix
from toricdesign.errors import InputError
from toricdesign.formats.reading import read_design

_OPTIONS = (
    click.argument("design"),
    click.option(
        "--model",
        metavar="MODEL",
        help="main (the default), 2fi, 3fi, linear, interaction, quadratic, or a formula such as"
        " 'A + B*C'.",
    ),
    click.option("--factors", metavar="A,B,C", help="Use these columns as the factors."),
)


def source_options(function: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def load_matrix(options: dict[str, Any]) -> ModelMatrix:
    """Take this module's options out of a command's, and build the matrix that they describe."""
    source, model, factors = (options.pop(name) for name in ("design", "model", "factors"))
    design = read_design(source, factors=factors and [name.strip() for name in factors.split(",")])
    if not isinstance(design, ModelMatrix):
        return model_matrix(design, "main" if model is None else model)
    if model is not None:
        raise InputError(f"{source} is a matrix already, so --model does not apply to it")
    return design
