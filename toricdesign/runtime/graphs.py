"""Importing igraph, quickly where that harms nobody."""

import sys
from typing import Any

# Set by the command line. In a user's own process, igraph must stay able to draw.
never_draws = False


def graph(vertices: int, edges: list[list[int]]) -> Any:
    """An igraph graph. Importing igraph takes four times as long if it can find matplotlib."""
    hidden = never_draws and sys.modules.keys().isdisjoint({"igraph", "matplotlib"})
    if hidden:
        sys.modules["matplotlib"] = None  # type: ignore[assignment]
    try:
        from igraph import Graph
    finally:
        if hidden:
            del sys.modules["matplotlib"]
    return Graph(vertices, edges)
