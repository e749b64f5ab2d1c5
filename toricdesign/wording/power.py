"""The power of each term's test in words: one table, and what its figures mean."""

from collections.abc import Mapping
from math import floor

from toricdesign.analysis.power import Power
from toricdesign.runtime.summary import Table, listing

_MOST_ROWS = 20
_SHOWN_TERMS = 6
_WHY_UNTESTED = {
    "mixture": "a component of a mixture cannot move over its range while the others stay",
    "levels": "there are too many pairs of levels to compare",
}


def power_words(columns: Mapping[str, Power | None]) -> tuple[list[Table], list[str]]:
    """A table with one row per term and a column for each heading, and the remarks on it.

    The first column is the design as it was planned. There is no table if no term is tested.
    """
    powers = {heading: power for heading, power in columns.items() if power is not None}
    if not powers:
        return [], []
    first = next(iter(powers.values()))
    if not first:
        return [], _untested(first)
    return [_table(powers)], [*_meaning(first), *_caveats(powers), *_untested(first)]


def power_text(power: float, exact: bool = True) -> str:
    """A power rounded down, so that one which misses 0.8 is never shown as 0.80.

    >>> power_text(0.7996), power_text(0.9, exact=False), power_text(0.0)
    ('0.79', '≤0.90', '0')
    """
    if not power:
        return "0"
    digits = f"{floor(power * 100 + 1e-7) / 100:.2f}" if power >= 0.01 else f"{power:.1g}"
    return digits if exact else "≤" + digits


def _table(powers: Mapping[str, Power]) -> Table:
    """Terms whose figures read the same share a row. Of many rows, the weakest are shown."""
    first = next(iter(powers.values()))
    terms_with: dict[tuple[str, ...], list[str]] = {}
    for term in first:
        cells = (power_text(x[term], x.exact) if term in x else "" for x in powers.values())
        terms_with.setdefault(tuple(cells), []).append(term)
    rows = list(terms_with.items())
    title = f"Power to detect an effect of {first.signal.effect:g}σ, at α = {first.signal.alpha:g}"
    if len(rows) > _MOST_ROWS:
        rows.sort(key=lambda row: [power.get(row[1][0], 0) for power in powers.values()][::-1])
        rows = rows[:_MOST_ROWS]
        title += f", for the {sum(len(terms) for _, terms in rows)} weakest of {len(first)} terms"
    lines = [(listing(terms, _SHOWN_TERMS), *cells) for cells, terms in rows]
    return Table(("term", *powers), lines, title)


def _meaning(power: Power) -> list[str]:
    sentences = [
        "Power is the chance that a term's F test is significant, if the term moves the mean by"
        f" {power.signal.effect:g}σ over its range."
    ]
    if power.whole_plot:
        sentences.append(
            f"Power is approximate, with {listing(power.whole_plot, _SHOWN_TERMS)} tested against"
            " the degrees of freedom of the whole plots."
        )
    elif power.random_blocks:
        sentences.append("Power is approximate, since the blocks are random.")
    return sentences


def _caveats(powers: Mapping[str, Power]) -> list[str]:
    """Why a power is 0 or only a bound, each said for the first column that has it."""
    sentences = []
    for heading, power in powers.items():
        if power.no_error:
            is_all = len(power.no_error) == len(power)
            terms = "any term" if is_all else listing(power.no_error, _SHOWN_TERMS)
            sentences.append(
                f"Under “{heading}”, a power of 0 means that no degrees of freedom are left for the"
                f" error to test {terms} against."
            )
            break
    if heading := next((heading for heading, power in powers.items() if power.fatal), ""):
        sentences.append(f"Under “{heading}”, the power is 0 because the model is not estimable.")
    if not all(power.exact for power in powers.values()):
        sentences.append("A power marked ≤ is the least among the losses that were tried.")
    return sentences


def _untested(power: Power) -> list[str]:
    return [
        f"No power is given for {listing(terms, _SHOWN_TERMS)}, since {why}."
        for reason, why in _WHY_UNTESTED.items()
        if (terms := [term for term, own in power.untested if own == reason])
    ]
