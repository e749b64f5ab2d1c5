"""The matrices that the engine is measured on, by kind. Each has one row a run."""

import random
from pathlib import Path

import numpy as np

import toricdesign as td

DESIGNS = Path(__file__).parent.parent / "examples" / "designs"


def design(name, model="main"):
    path = DESIGNS / f"{name}.csv"
    return td.model_matrix(td.read_design(path if path.exists() else name), model).array


def dense(runs, rank, low, high):
    """Seeded random entries from `low` to `high`: no symmetry, and few zeros among the minors."""
    return np.random.default_rng([runs, rank]).integers(low, high + 1, (runs, rank))


def incidence(edges):
    """One run an edge. The circuits are the graph's cycles."""
    matrix = np.zeros((len(edges), 1 + max(map(max, edges))), int)
    for row, (a, b) in zip(matrix, edges, strict=True):
        row[a], row[b] = 1, -1
    return matrix


def grid(width, height):
    across = [(v, v + 1) for v in range(width * height) if (v + 1) % width]
    return incidence(across + [(v, v + width) for v in range(width * (height - 1))])


def cubic(vertices):
    """A cycle and a random perfect matching, with the edges in random order."""
    rng = random.Random(vertices)
    ends = rng.sample(range(vertices), vertices)
    edges = [(v, (v + 1) % vertices) for v in range(vertices)]
    edges += zip(ends[::2], ends[1::2], strict=True)
    return incidence(rng.sample(edges, len(edges)))


def nearly_a_tree(vertices, extra):
    rng = random.Random(vertices)
    edges = [(v, rng.randrange(max(0, v - 3), v)) for v in range(1, vertices)]
    return incidence(edges + [tuple(rng.sample(range(vertices), 2)) for _ in range(extra)])


def wheel(spokes):
    rim = [(v, (v + 1) % spokes) for v in range(spokes)]
    return incidence(rim + [(v, spokes) for v in range(spokes)])


def sparse(runs, rank, filled):
    """Each run has a few entries of ±1 in random places, so it is not a graph."""
    rng = np.random.default_rng([runs, rank])
    matrix = np.zeros((runs, rank), int)
    for row in matrix:
        row[rng.choice(rank, filled, replace=False)] = rng.choice([-1, 1], filled)
    return matrix


def separate(copies):
    return np.kron(np.eye(copies, dtype=int), dense(7, 3, -2, 2))


def natural_units():
    """A quadratic model at irregular settings with decimals, whose minors pass 64 bits."""
    rng = np.random.default_rng(0)
    columns = {"heat": (1500, 2000), "time": (100, 600), "dose": (10, 990)}
    table = {name: rng.integers(*span, 17) / 10 for name, span in columns.items()}
    return td.model_matrix(td.Design(table), "quadratic").array


# Each case: how to build it, and the least ratio to 4ti2 that is aimed at. None aims only never to
# be more than 50 ms behind.
CASES = {
    "`2^5`": (lambda: design("2^5"), 100),
    "`oa27`": (lambda: design("oa27"), 10),
    "`3^3`": (lambda: design("3^3"), 10),
    "`3x3x4` 2fi": (lambda: design("3x3x4", "2fi"), 10),
    "random 40 × 3": (lambda: dense(40, 3, -9, 9), 5),
    "random 26 × 5": (lambda: dense(26, 5, -3, 3), 5),
    "random 20 × 10": (lambda: dense(20, 10, -2, 2), 5),
    "random 0/1, 22 × 11": (lambda: dense(22, 11, 0, 1), 5),
    "random 24 × 18": (lambda: dense(24, 18, -1, 1), 5),
    "random 0/1, 30 × 25": (lambda: dense(30, 25, 0, 1), 5),
    "`2^4`": (lambda: design("2^4"), None),
    "`2^5` 3fi": (lambda: design("2^5", "3fi"), None),
    "`oa40`": (lambda: design("oa40"), None),
    "`2^7` to 6fi": (lambda: design("2^7", ".^6"), None),
    "5 × 5 grid graph": (lambda: grid(5, 5), None),
    "ladder of 40 rungs": (lambda: grid(2, 40), None),
    "wheel of 40 spokes": (lambda: wheel(40), None),
    "cubic graph, 30 vertices": (lambda: cubic(30), None),
    "tree of 300 with 10 more edges": (lambda: nearly_a_tree(300, 10), None),
    "sparse 40 × 33": (lambda: sparse(40, 33, 3), None),
    "40 separate blocks": (lambda: separate(40), None),
    "quadratic in natural units": (natural_units, None),
}
