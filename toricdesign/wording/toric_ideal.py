"""Words for a toric ideal."""

from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing, plural
from toricdesign.symbolic.ideals import BASES, ToricIdeal

_SHOWN = 60


def summary(ideal: ToricIdeal, numbers: RunNumbers) -> Summary:
    names = ideal._variable_texts
    some = listing(names) if len(names) <= 8 else f"{names[0]}, {names[1]}, …, {names[-1]}"
    facts = [("ring", f"Q[{some}], one variable a run"), ("engine", ideal.engine)]
    if ideal.basis == "groebner":
        facts.append(("term order", f"{ideal._order}, with the leading term first"))
    if not ideal.count:
        return Summary("the toric ideal is zero: the runs are independent", facts)
    degrees = (f"{count:,} of degree {degree}" for degree, count in ideal.by_degree.items())
    facts.insert(0, ("degrees", listing(degrees)))
    more = ideal.count - _SHOWN
    remarks = [f"… and {more:,} more: --text or .to_text() gives all."] * (more > 0)
    if ideal.basis == "circuits":
        remarks.append(
            "Circuits generate the toric ideal only up to radical. A Markov basis generates it."
        )
    headline = f"{plural(ideal.count, 'binomial')} in the {BASES[ideal.basis][0]}"
    table = Table(("binomial",), [(line,) for line in ideal._lines("text", _SHOWN)])
    return Summary(headline, facts, [table], remarks)
