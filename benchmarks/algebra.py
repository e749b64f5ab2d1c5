"""Randomisation, aliasing and a symbolic level, beside other ways to the same answers.

python benchmarks/algebra.py [randomisation] [word_lengths] [symbolic]
"""

import sys

import numpy as np
import peers
from measuring import command, duration, run_sections, table, target, warm

import toricdesign as td
from toricdesign.analysis.aliasing.indicator import word_lengths as our_word_lengths

_PEER_SECONDS = 25


def _randomisation_row(name, model):
    X = td.model_matrix(td.read_design(name), model)
    result, ours = warm(lambda: td.randomise(X, count=True), repeats=1)
    array = X.contrasts.array[:, 1:]
    theirs, circuits = peers.four_ti_two(X.runs * array - array.sum(axis=0), _PEER_SECONDS)
    beside = f"over {_PEER_SECONDS} s"
    if circuits is not None:
        binary = sum(set(u) <= {0, 1} or set(u) <= {0, -1} for u in circuits)
        assert binary == result.binary_circuits, (name, binary)
        beside = f"{duration(theirs)} ({theirs / ours:.2g}×)"
    counts = (result.binary_circuits, result.minimal_blocks, result.systems)
    return f"`{name}` {model}", *(f"{count:,}" for count in counts), duration(ours), beside


def randomisation():
    """4ti2 lists the circuits of the centred columns, which give only the first of the counts."""
    cases = [("2x2x4", "main"), ("3^3", "main"), ("2^5", "2fi"), ("2^5", "main")]
    header = ("Design", "Binary circuits", "Minimal blocks", "Systems", "All three", "4ti2, first")
    table("Randomisation", header, (_randomisation_row(*case) for case in cases))


def _word_length_row(name):
    import oapackage

    design = td.named_design(name)
    array = oapackage.array_link(np.ascontiguousarray(design.codes(), int))
    exact, ours = warm(lambda: our_word_lengths(design))
    rounded, theirs = warm(array.GWLP)
    assert np.allclose(np.array(exact, float), rounded[1:], atol=1e-6), name
    return f"`{name}`", duration(ours), f"{duration(theirs)} ({theirs / ours:.2g}×)"


def word_lengths():
    header = ("Design", "Exact fractions", "OApackage, floats")
    table("Word-length pattern", header, map(_word_length_row, ["pb24", "3^7-2", "2^12-4"]))


def _symbolic_row(name):
    run = command("robustness", name, "--model", "quadratic")
    time = target(run.seconds < 60, name, duration(run.seconds))
    return f"`{name}`", len(run.answer["special_values"]), time


def symbolic():
    names = ["ccd2:alpha=a", "ccd3:alpha=a", "ccd5:alpha=a:fraction=1"]
    header = ("Design, quadratic", "Special values", "Whole command (target: 60 s)")
    table("A symbolic level", header, map(_symbolic_row, names))


if __name__ == "__main__":
    run_sections([randomisation, word_lengths, symbolic], sys.argv[1:])
