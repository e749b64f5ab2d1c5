"""The words of `aliases`."""

from toricdesign.algebra.notation import polynomial_text
from toricdesign.analysis.aliasing.aliases import AliasStructure
from toricdesign.runtime.summary import RunNumbers, Summary, Table, listing, plural

_SHOWN_ROWS, _SHOWN_TERMS, _SHOWN_MONOMIALS, _WIDEST_CHAIN = 32, 8, 64, 90
_LEFT_OUT = "left out, as too large"


def summary(result: AliasStructure, numbers: RunNumbers) -> Summary:
    tables, remarks = [], []
    is_cut_short = len(result.indicator_terms or ()) > _SHOWN_TERMS
    if result.table is not None and result.table.forms:
        chains = result.table.chains(result.variables)
        lines = [_chain_text(chain) for chain in chains[:_SHOWN_ROWS]]
        reach = "" if result.max_degree is None else f", up to degree {result.max_degree}"
        title = f"equal on every run ({result.term_order}{reach}){_first_of(len(chains))}"
        tables.append(Table((title,), [(line,) for line in lines]))
        is_cut_short |= len(chains) > _SHOWN_ROWS or any("…" in line for line in lines)
    elif result.max_degree is not None:
        remarks.append(f"No effect up to degree {result.max_degree} is a sum of lower ones.")
    if result.leaves is not None:
        shown = result.leaves[:_SHOWN_ROWS]
        rows = [
            (
                f"yes, by weights {' '.join(map(str, leaf.weights))}" if leaf.weights else "no",
                listing(model, _SHOWN_MONOMIALS),
            )
            for leaf, model in zip(shown, result.statistical_fan or (), strict=False)
        ]
        tables.append(Table(("algebraic", f"model{_first_of(len(result.leaves))}"), rows))
        is_cut_short |= len(result.leaves) > _SHOWN_ROWS
    if is_cut_short:
        remarks.append("--json has what is cut short here.")
    if any(part is None for part in (result.word_lengths, result.indicator_terms, result.table)):
        remarks.append("Fewer --factors may bring in what was left out, and so may --force.")
    return Summary(_headline(result), _facts(result), tables, remarks)


def _headline(result: AliasStructure) -> str:
    if result.table is not None and not result.table.forms and result.max_degree is None:
        return "no effect is aliased: the design has every combination of levels"
    if result.word_lengths is None or result.strength is None:
        return "a fraction that is too large for its word lengths to be found"
    shortest = result.strength + 1
    size = f"A{shortest} = {result.word_lengths[result.strength]}"
    balance = {
        0: "some factor's levels are not equally frequent",
        1: "some main effects are not orthogonal",
    }.get(result.strength, f"an orthogonal array of strength {result.strength}")
    return f"the shortest words have length {shortest}, with {size}: {balance}"


def _facts(result: AliasStructure) -> list[tuple[str, str]]:
    pattern = indicator = _LEFT_OUT
    if result.word_lengths is not None:
        pattern = listing((f"A{k} = {a}" for k, a in enumerate(result.word_lengths, 1)), 8)
    if (terms := result.indicator_terms) is not None:
        indicator = polynomial_text(terms[:_SHOWN_TERMS], result.variables)
        if len(terms) > _SHOWN_TERMS:
            indicator += f" + … ({len(terms):,} terms)"
    facts = [("word lengths", pattern), ("indicator", indicator), *_coding_facts(result)]
    if result.table is None:
        facts.append(("alias table", _LEFT_OUT))
    if result.leaves is not None:
        algebraic = f"{len(result.weights or ()):,} of them algebraic"
        facts.append(("fan", f"{plural(len(result.leaves), 'model')}, {algebraic}"))
    return facts


def _coding_facts(result: AliasStructure) -> list[tuple[str, str]]:
    """The factors, grouped by what their levels are coded as."""
    groups: dict[str, list[str]] = {}
    for factor in result.factors:
        given, coded = listing(factor.levels, 6), listing(result.levels[factor.name], 6)
        text = f"at {coded}" if given == coded else f"at {coded} for {given}"
        groups.setdefault(text, []).append(factor.name)
    lines = [f"{listing(names)} {text}" for text, names in groups.items()]
    labels = [f"coding ({result.coding})", *[""] * _SHOWN_TERMS]
    return list(zip(labels, lines, strict=False))


def _first_of(count: int) -> str:
    return f": the first {_SHOWN_ROWS} of {count:,}" if count > _SHOWN_ROWS else ""


def _chain_text(chain: list[str]) -> str:
    """The members joined by equals signs, cut short after a whole term if they are long."""
    text = " = ".join(chain)
    if len(text) <= _WIDEST_CHAIN:
        return text
    cut = max(text.rfind(sign, 0, _WIDEST_CHAIN) for sign in (" = ", " + ", " - "))
    return text if cut < 0 else f"{text[: cut + 3]}…"
