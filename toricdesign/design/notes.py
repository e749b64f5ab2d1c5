"""What a reader tells the user about how their input was taken."""

import sys
import warnings
from collections.abc import Iterable

from toricdesign.errors import DesignWarning


class Caution(str):
    """A note about a guess or a risk. In Python it is also raised as a DesignWarning."""


class TextAmongNumbers(Caution):
    """The caution that text makes a factor categorical. It goes if the text proves a formula."""

    factor: str


def warn(notes: Iterable[str]) -> None:
    """Raise each caution as a warning that points at the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("toricdesign."):
        frame, level = frame.f_back, level + 1
    for note in notes:
        if isinstance(note, Caution):
            warnings.warn(str(note), DesignWarning, stacklevel=level)
