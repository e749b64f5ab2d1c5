"""Other ways to take the same runs, where the user did not say which was meant.

A verdict rests on a model, and on a reading of the table. Where either was a guess, a command
judges each alternative too, and its headline gives those whose verdict differs.
"""

import shlex
import warnings
from contextlib import suppress
from typing import NamedTuple

from toricdesign.design.design import Design
from toricdesign.design.notes import OtherReading
from toricdesign.errors import DesignWarning, InputError
from toricdesign.model.matrix import ModelMatrix, coding_of, model_matrix, source_rows, with_model


class Alternative(NamedTuple):
    """The same rows taken in another way, and the `option` that asks for it, ready to paste.

    `supposing` says what another reading of the table takes to be so. It is None for another model.
    """

    X: ModelMatrix
    option: str
    supposing: str | None = None


def alternatives(X: ModelMatrix) -> list[Alternative]:
    """The model that the design was meant for, if none was given, and each other reading."""
    coding = coding_of(X)
    if coding is None:
        return []
    found = []
    if model := X.suggested_model:
        found.append(Alternative(with_model(X, model), f"--model {shlex.quote(model)}"))
    if any(isinstance(note, OtherReading) for note in coding.design.notes):
        from toricdesign.design.tables.readings import other_readings

        for reading, design in other_readings(coding.design):
            with suppress(InputError):  # A formula or a constraint may rule that reading out.
                found.append(Alternative(_read_as(design, X), reading.option, reading.supposing))
    return found


def _read_as(design: Design, X: ModelMatrix) -> ModelMatrix:
    """The rows and the model of X, on another reading of its table."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)  # They are about a matrix nobody asked for.
        whole = model_matrix(design, X.model or "main")
    rows = source_rows(X)
    return whole if rows is None else whole.take(rows)
