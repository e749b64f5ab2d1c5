"""Words for the ideal of a design's points, and for a sum of circuits."""

import numpy as np

from toricdesign.algebra.decomposition import Decomposition
from toricdesign.algebra.points import DesignIdeal
from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing, plural
from toricdesign.wording.circuits import describe_circuit

_SHOWN = 30


def design_ideal(ideal: DesignIdeal, numbers: RunNumbers) -> Summary:
    generators, standard = ideal._generator_texts, ideal._standard_texts
    facts = [("term order", ideal.order), ("standard monomials", listing(standard, 64))]
    if ideal._field.degree > 1:
        facts.append(("field", str(ideal._field)))
    facts += [
        (f"levels of {factor.name}", listing(f"{x} = {k}" for k, x in enumerate(factor.levels)))
        for factor in ideal._factors
        if factor.values is None
    ]
    more = len(generators) - _SHOWN
    remarks = [f"… and {more:,} more."] * (more > 0)
    points = plural(len(standard), "distinct point")
    return Summary(
        f"the ideal of {points} has a Gröbner basis of {plural(len(generators), 'polynomial')}",
        facts,
        [Table(("generator",), [(line,) for line in generators[:_SHOWN]])],
        [*remarks, "The design can estimate any model whose terms are standard monomials."],
    )


def decomposition(result: Decomposition, numbers: RunNumbers) -> Summary:
    rows = [
        (coefficient, describe_circuit(np.flatnonzero(circuit), filter(None, circuit), numbers))
        for coefficient, circuit in result.terms
    ]
    tables = [Table(("coefficient", "circuit, as a sum of [runs]"), rows)] if rows else []
    return Summary(f"a sum of {plural(len(rows), 'sign-compatible circuit')}", tables=tables)
