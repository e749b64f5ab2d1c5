"""Starting and saving figures. Matplotlib itself is imported only when a figure is drawn."""

from io import BytesIO
from typing import TYPE_CHECKING

from toricdesign.runtime.files import PathLike, atomic_write, check_destination

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#8c8c8c"

# Without a date, and with fixed element names, the same figure always gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def canvas(
    title: str, across: str, up: str, size: tuple[float, float] = (6.4, 4.8)
) -> tuple["Figure", "Axes"]:
    """A figure with one pair of labelled axes. It needs no screen, and pyplot does not hold it."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot(title=title, xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def figure_bytes(figure: "Figure", kind: str) -> bytes:
    """A figure as a png, svg or pdf file."""
    from matplotlib import rc_context

    stream = BytesIO()
    with rc_context({"svg.hashsalt": "toricdesign"}):
        figure.savefig(stream, format=kind, dpi=150, metadata=_METADATA.get(kind))
    return stream.getvalue()


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write a figure atomically, in the format that the name's ending gives.

    Call `check_destination(path, FIGURE_SUFFIXES)` first where the figure is slow to make.
    """
    kind = check_destination(path, FIGURE_SUFFIXES).suffix.lower()[1:]
    with atomic_write(path) as stream:
        stream.write(figure_bytes(figure, kind))
