"""The words for circuits: their counts, their list and their classes."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cache
from typing import TYPE_CHECKING, Any

from toricdesign.matroid.circuits.circuit_basis import (
    CircuitBasis,
    CircuitCount,
    noun,
)
from toricdesign.matroid.fields.radical import Radical
from toricdesign.runtime.summary import RunNumbers, Summary, Table, plural, printable

if TYPE_CHECKING:  # A plain count must not wait for the code of symmetry.
    from toricdesign.analysis.circuit_classes import CircuitClasses

_CIRCUITS_SHOWN, _ORBITS_SHOWN = 10, 30
_LATEX_TEXT = str.maketrans(
    {c: f"\\{c}" for c in "#$%&_{}"} | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
)


def count_summary(counts: CircuitCount, numbers: RunNumbers) -> Summary:
    most, name = counts.max_support, noun(counts.dual)
    limit = "" if most is None else f" with at most {plural(most, 'run')}"
    rows = [(size, f"{count:,}") for size, count in counts.by_support.items()]
    tables = [Table(("support", f"{name}s"), rows)] if rows else []
    return Summary(plural(counts.count, name) + limit, tables=tables)


def basis_summary(basis: CircuitBasis, numbers: RunNumbers) -> Summary:
    counts = count_summary(basis.counts, numbers)
    if not len(basis):
        return counts
    rows: list[tuple[str]] = []
    for block in basis.blocks:
        first = block.take(slice(_CIRCUITS_SHOWN - len(rows)))
        rows += [(describe_circuit(s, v, numbers),) for s, v in zip(*first, strict=True)]
    which = "all" if len(basis) <= _CIRCUITS_SHOWN else f"the first {_CIRCUITS_SHOWN}"
    table = Table((f"{which}, as sums of [runs]",), rows)
    return Summary(counts.headline, tables=[*counts.tables, table])


def classes_summary(classes: "CircuitClasses", numbers: RunNumbers) -> Summary:
    circuits = classes.representatives
    counted = CircuitCount(classes.by_support, circuits.max_support, classes.dual)
    counts = count_summary(counted, numbers)
    headline = (
        f"{counts.headline} in {plural(classes.orbits, 'orbit')} and"
        f" {plural(classes.patterns, 'pattern')}"
    )
    rows = []
    for circuit, size in zip(circuits[:_ORBITS_SHOWN], classes.sizes, strict=False):
        support = [i for i, value in enumerate(circuit) if value]
        text = describe_circuit(support, filter(None, circuit), numbers)
        rows.append((len(support), f"{size:,}", text))
    title = "" if classes.orbits <= _ORBITS_SHOWN else f"The first {_ORBITS_SHOWN} orbits"
    member = "one cocircuit" if classes.dual else "first circuit"
    table = Table(("support", "orbit size", f"{member}, as a sum of [runs]"), rows, title)
    order = classes.group_order
    facts = [("symmetries", f"{order:,}" if order < 10**24 else f"about {Decimal(order):.3g}")]
    return Summary(headline, facts, [*counts.tables, table] if rows else [])


def latex_array(basis: CircuitBasis, numbers: RunNumbers) -> str:
    spell = cache(_latex_number)
    rows = [" & ".join(map(spell, vector)) for vector in basis]
    header = " & ".join(_latex_label(numbers[run]) for run in range(basis.runs))
    lines = [rf"  {header} \\ \hline", *(rf"  {row} \\" for row in rows)]
    return "\n".join([rf"\begin{{array}}{{*{{{basis.runs}}}{{r}}}}", *lines, r"\end{array}"])


def _latex_label(label: object) -> str:
    """A run's number as it is, and a label as text in which no character is a command."""
    if isinstance(label, int):
        return str(label)
    return r"\mbox{" + printable(label).translate(_LATEX_TEXT) + "}"


def _latex_number(value: Any) -> str:
    if not isinstance(value, Radical):
        return str(value)
    import sympy

    return str(sympy.latex(sympy.sympify(value)))


def describe_circuit(support: Iterable[int], values: Iterable[int], numbers: RunNumbers) -> str:
    """A circuit as a signed sum of runs.

    >>> describe_circuit([0, 1, 2], [1, -2, 1], range(3))
    '[0] - 2[1] + [2]'
    """
    terms = (
        f"{'-' if value < 0 else '+'} {_coefficient(value)}[{numbers[int(run)]}]"
        for run, value in zip(support, values, strict=True)
    )
    return " ".join(terms).removeprefix("+ ")


def _coefficient(value: Any) -> str:
    """The size of a value, as it stands before a run."""
    if isinstance(value, Radical):
        return f"({abs(value)})" if len(value.terms) > 1 else str(abs(value))
    return "" if abs(int(value)) == 1 else str(abs(int(value)))
