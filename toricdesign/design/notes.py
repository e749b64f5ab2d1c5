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


class OtherReading(Caution):
    """The caution that a table could be read in another way, with that way as data.

    `supposing` says what would then be so, as in "Width is a factor", and `option` asks for it on
    the command line. `factors` and `responses` name the columns that would have those roles.
    """

    supposing: str
    option: str
    factors: tuple[str, ...]
    responses: tuple[str, ...]


def warn(notes: Iterable[str]) -> None:
    """Raise each caution as a warning that points at the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("toricdesign."):
        frame, level = frame.f_back, level + 1
    for note in notes:
        if isinstance(note, Caution):
            warnings.warn(str(note), DesignWarning, stacklevel=level)
