"""The words for a Tutte polynomial, and the ways to spell it."""

from toricdesign.analysis.tutte import TuttePolynomial
from toricdesign.runtime.summary import RunNumbers, Summary, plural


def spelt(tutte: TuttePolynomial, power: str, times: str) -> str:
    """The polynomial, with `power` as the format of an exponent and `times` between factors."""
    terms = []
    for exponents, coefficient in sorted(tutte.coefficients.items(), reverse=True):
        factors = [str(coefficient)] if coefficient > 1 or not any(exponents) else []
        for name, exponent in zip("xy", exponents, strict=True):
            if exponent:
                factors.append(name if exponent == 1 else name + power.format(exponent))
        terms.append(times.join(factors))
    return " + ".join(terms)


def summary(tutte: TuttePolynomial, numbers: RunNumbers) -> Summary:
    full_rank = tutte.rank == tutte.parameters
    bases = "saturated subsets" if full_rank else f"bases, of {plural(tutte.rank, 'run')} each"
    spanning = "that estimate the model" if full_rank else f"of rank {tutte.rank}"
    facts = [
        ("T(1, 1)", f"{tutte(1, 1):,}, the {bases}"),
        ("T(1, 2)", f"{tutte(1, 2):,}, the subsets {spanning}"),
        ("T(2, 1)", f"{tutte.independent:,}, the subsets that hold no circuit"),
    ]
    if not full_rank:
        short = f"{tutte.rank} of {tutte.parameters}, so no subset estimates the model"
        facts.append(("rank", short))
    return Summary("T(x, y) = " + spelt(tutte, "^{}", "*"), facts)
