"""Saving matplotlib figures. Matplotlib itself is imported only when a figure is drawn."""

from typing import TYPE_CHECKING

from toricdesign.runtime.files import PathLike, atomic_write, check_destination

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")

# Without a date, and with fixed element names, the same figure always gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write a figure atomically, in the format that the name's ending gives.

    Call `check_destination(path, FIGURE_SUFFIXES)` first where the figure is slow to make.
    """
    from matplotlib import rc_context

    kind = check_destination(path, FIGURE_SUFFIXES).suffix.lower()[1:]
    with rc_context({"svg.hashsalt": "toricdesign"}), atomic_write(path) as stream:
        figure.savefig(stream, format=kind, dpi=150, metadata=_METADATA.get(kind))
