"""The prices of the engine."""

from contextvars import Context
from functools import partial
from unittest.mock import patch

import matrices
import numpy as np

from probes import probe
from toricdesign.matroid import interpreted
from toricdesign.matroid.circuits.enumeration import count_circuits
from toricdesign.matroid.counting import bases, sequential
from toricdesign.matroid.counting.graphic import Determinant
from toricdesign.matroid.tableau import Tableau
from toricdesign.runtime.work import charge
from toricdesign.runtime.workers import Workers

ONE = Workers(1)


@probe("ENGINE_EFFORT")
def compiled_walks():
    """The walk over circuits, that over bases, and a sweep."""
    circuits, walked = matrices.dense(38, 7, -1, 1), matrices.dense(27, 10, -1, 1)
    swept = matrices.design("bb5", "quadratic")[:36]

    def work():
        count_circuits(circuits, workers=ONE)
        for rows in (walked, swept):
            bases.count_bases(rows, workers=ONE)

    return work


def _reductions(rows, repeats):
    minor = bases.reduced_bases(rows)
    return lambda: [minor.reduced() for _ in range(repeats)]


@probe("TABLEAU_ENTRY")
def reducing_machine_integers():
    return _reductions(matrices.dense(1000, 12, -2, 2), 100)


@probe("TABLEAU_LONG_ENTRY")
def reducing_long_integers():
    return _reductions(matrices.dense(100, 30, -9, 9), 100)


@probe("INTERPRETED_ENTRY")
def interpreted_walk():
    """Such a walk has a meter of its own. Here it is always tried, and charged to the caller's."""
    tableau = Tableau.of(matrices.dense(18, 6, -1, 1))

    def work():
        with patch.object(interpreted, "_if_small", lambda _tableau, _depth, walk: walk()):
            interpreted.circuits(tableau, 7)

    return work


@probe("GRAPH_DETERMINANT")
def trees_of_a_graph():
    """The price serves a forecast, so what the determinant itself charges is left out."""
    rng, vertices = np.random.default_rng(0), np.eye(151, 150, dtype=np.int64)
    ends = np.array([rng.choice(151, 2, replace=False) for _ in range(450)])
    cores = bases.reduced_bases(vertices[ends[:, 0]] - vertices[ends[:, 1]]).components()
    plan = Determinant.of(max(cores, key=lambda core: core.size))

    def work():
        Context().run(plan.run, ONE)
        charge(plan.seconds)

    return work


@probe("CLIMB_ENTRY")
def climbs():
    rows = matrices.dense(120, 50, -1, 1)
    part = sequential.part_of_rows(rows, [(1, 1)] * len(rows), seed=0)
    return partial(sequential.estimate_bases, [part], 0.001, 0.4, 0, ONE)
