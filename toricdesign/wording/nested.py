"""The words of `nested`."""

from itertools import islice

import numpy as np

from toricdesign.analysis.columns.nested import NestedCircuits
from toricdesign.runtime.summary import RunNumbers, Summary, Table, plural
from toricdesign.wording.circuits import describe_circuit

_SHOWN = 4


def summary(result: NestedCircuits, numbers: RunNumbers) -> Summary:
    kept, refined, new = parts = result.kept, result.refined, result.new
    limit = "" if kept.max_support is None else f" with at most {kept.max_support} runs"
    headline = (
        f"of the model's {plural(len(kept) + len(refined), 'circuit')}{limit}, the submodel"
        f" keeps {len(kept):,} and refines {len(refined):,}; it has {len(new):,} new"
    )
    counts = [
        (size, *(f"{part.by_support.get(size, 0):,}" for part in parts))
        for size in sorted({size for part in parts for size in part.by_support})
    ]

    def text(circuit: tuple[int, ...]) -> str:
        return describe_circuit(np.flatnonzero(circuit), filter(None, circuit), numbers)

    first = [("kept", text(circuit)) for circuit in kept[:_SHOWN]]
    for circuit, witness in islice(result.witnesses(), _SHOWN):
        first += [("refined", text(circuit)), ("  by", text(witness))]
    first += [("new", text(circuit)) for circuit in new[:_SHOWN]]
    tables = [
        Table(("support", "kept", "refined", "new"), counts),
        Table(("kind", "circuit, as a sum of [runs]"), first),
    ]
    more = ["--json lists them all."] if max(map(len, parts)) > _SHOWN else []
    submodel = f"{result.submodel} ({plural(result.submodel_parameters, 'parameter')})"
    return Summary(headline, [("submodel", submodel)], tables if counts else [], more)
