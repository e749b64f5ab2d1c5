"""What `aliases` gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from toricdesign.algebra.binomials import Exponents, monomial_text, polynomial_text
from toricdesign.algebra.evaluation import Polynomial
from toricdesign.algebra.points import variable_names
from toricdesign.analysis.aliasing.alias_table import AliasTable
from toricdesign.analysis.aliasing.fan import Leaf
from toricdesign.design.factor import Factor
from toricdesign.matroid.fields.radical import Exact
from toricdesign.runtime.results import Result
from toricdesign.runtime.summary import INDICES, RunNumbers, Summary, Table, listing, plural

Model = tuple[str, ...]

_SHOWN_ROWS, _SHOWN_TERMS, _WIDEST_CHAIN = 32, 8, 90
_LEFT_OUT = "left out, as too large"


@dataclass(frozen=True, repr=False)
class AliasStructure(Result):
    """How a design's points confound effects. Polynomials are text that sympy reads.

    `word_lengths` is A₁, A₂, …. `indicator` counts the runs at each point of the full factorial.
    `aliases` maps each effect that is not a standard monomial, up to `max_degree` if that is not
    None, to its normal form. Each of these is None if it was left out as too large. The fans are
    None unless they were asked for.
    """

    word_lengths: tuple[Fraction, ...] | None
    coding: str
    term_order: str
    _factors: tuple[Factor, ...]
    _levels: tuple[tuple[Exact, ...], ...]
    _indicator: Polynomial | None
    _table: AliasTable | None
    _leaves: tuple[Leaf, ...] | None

    @cached_property
    def _names(self) -> list[str]:
        return variable_names(self._factors)

    def _model(self, monomials: Iterable[Exponents]) -> Model:
        return tuple(monomial_text(zip(self._names, m, strict=True)) for m in monomials)

    @property
    def levels(self) -> dict[str, tuple[Exact, ...]]:
        """The numbers that stand for each factor's levels, in the order of those levels."""
        return {f.name: values for f, values in zip(self._factors, self._levels, strict=True)}

    @property
    def strength(self) -> int | None:
        """The greatest t such that any t factors show each combination of levels equally often."""
        if self.word_lengths is None:
            return None
        return next((t for t, a in enumerate(self.word_lengths) if a), len(self.word_lengths))

    @cached_property
    def indicator(self) -> str | None:
        return None if self._indicator is None else polynomial_text(self._indicator, self._names)

    @cached_property
    def aliases(self) -> dict[str, str] | None:
        if self._table is None:
            return None
        forms = (polynomial_text(form, self._names) for form in self._table.forms.values())
        return dict(zip(self._model(self._table.forms), forms, strict=True))

    @property
    def max_degree(self) -> int | None:
        return None if self._table is None else self._table.max_degree

    @cached_property
    def statistical_fan(self) -> tuple[Model, ...] | None:
        """Every saturated hierarchical model that the distinct points identify."""
        if self._leaves is None:
            return None
        return tuple(self._model(leaf.monomials) for leaf in self._leaves)

    @cached_property
    def algebraic_fan(self) -> tuple[Model, ...] | None:
        """The models of the statistical fan that are the standard monomials of a term order."""
        if self._leaves is None:
            return None
        return tuple(self._model(leaf.monomials) for leaf in self._leaves if leaf.weights)

    @property
    def weights(self) -> tuple[tuple[int, ...], ...] | None:
        """For each model of the algebraic fan, weights of the factors whose order gives it."""
        if self._leaves is None:
            return None
        return tuple(leaf.weights for leaf in self._leaves if leaf.weights)

    def _headline(self) -> str:
        if self._table is not None and not self._table.forms and self.max_degree is None:
            return "no effect is aliased: the design has every combination of levels"
        if self.word_lengths is None or self.strength is None:
            return "a fraction that is too large for its word lengths to be found"
        shortest = self.strength + 1
        size = f"A{shortest} = {self.word_lengths[self.strength]}"
        balance = {
            0: "some factor's levels are not equally frequent",
            1: "some main effects are not orthogonal",
        }.get(self.strength, f"an orthogonal array of strength {self.strength}")
        return f"the shortest words have length {shortest}, with {size}: {balance}"

    def _coding_facts(self) -> list[tuple[str, str]]:
        """The factors, grouped by what their levels are coded as."""
        groups: dict[str, list[str]] = {}
        for factor, values in zip(self._factors, self._levels, strict=True):
            given, coded = listing(factor.levels, 6), listing(values, 6)
            text = f"at {coded}" if given == coded else f"at {coded} for {given}"
            groups.setdefault(text, []).append(factor.name)
        lines = [f"{listing(names)} {text}" for text, names in groups.items()]
        labels = [f"coding ({self.coding})", *[""] * _SHOWN_TERMS]
        return list(zip(labels, lines, strict=False))

    def _facts(self) -> list[tuple[str, str]]:
        pattern = indicator = _LEFT_OUT
        if self.word_lengths is not None:
            pattern = listing((f"A{k} = {a}" for k, a in enumerate(self.word_lengths, 1)), 8)
        if self._indicator is not None:
            indicator = polynomial_text(self._indicator[:_SHOWN_TERMS], self._names)
            if len(self._indicator) > _SHOWN_TERMS:
                indicator += f" + … ({len(self._indicator):,} terms)"
        facts = [("word lengths", pattern), ("indicator", indicator), *self._coding_facts()]
        if self._table is None:
            facts.append(("alias table", _LEFT_OUT))
        if self._leaves is not None:
            algebraic = f"{len(self.weights or ()):,} of them algebraic"
            facts.append(("fan", f"{plural(len(self._leaves), 'model')}, {algebraic}"))
        return facts

    def summary(self, numbers: RunNumbers = INDICES) -> Summary:
        tables, remarks = [], []
        is_cut_short = len(self._indicator or ()) > _SHOWN_TERMS
        if self._table is not None and self._table.forms:
            chains = self._table.chains(self._names)
            lines = [_chain_text(chain) for chain in chains[:_SHOWN_ROWS]]
            reach = "" if self.max_degree is None else f", up to degree {self.max_degree}"
            title = f"equal on every run ({self.term_order}{reach}){_first_of(len(chains))}"
            tables.append(Table((title,), [(line,) for line in lines]))
            is_cut_short |= len(chains) > _SHOWN_ROWS or any("…" in line for line in lines)
        elif self.max_degree is not None:
            remarks.append(f"No effect up to degree {self.max_degree} is a sum of lower ones.")
        if self._leaves is not None:
            rows = [
                (
                    f"yes, by weights {' '.join(map(str, leaf.weights))}" if leaf.weights else "no",
                    listing(self._model(leaf.monomials), 64),
                )
                for leaf in self._leaves[:_SHOWN_ROWS]
            ]
            tables.append(Table(("algebraic", f"model{_first_of(len(self._leaves))}"), rows))
            is_cut_short |= len(self._leaves) > _SHOWN_ROWS
        if is_cut_short:
            remarks.append("--json has what is cut short here.")
        if any(part is None for part in (self.word_lengths, self._indicator, self._table)):
            remarks.append("Fewer --factors may bring in what was left out, and so may --force.")
        return Summary(self._headline(), self._facts(), tables, remarks)

    def to_dict(self, numbers: RunNumbers = INDICES) -> dict[str, Any]:
        result = {
            "indicator": self.indicator,
            "word_lengths": self.word_lengths and [str(a) for a in self.word_lengths],
            "strength": self.strength,
            "aliases": self.aliases,
            "max_degree": self.max_degree,
            "term_order": self.term_order,
            "coding": self.coding,
            "levels": {name: [str(x) for x in values] for name, values in self.levels.items()},
        }
        if self._leaves is None:
            return result
        return result | {
            key: [list(item) for item in getattr(self, key)]
            for key in ("statistical_fan", "algebraic_fan", "weights")
        }


def _first_of(count: int) -> str:
    return f": the first {_SHOWN_ROWS} of {count:,}" if count > _SHOWN_ROWS else ""


def _chain_text(chain: list[str]) -> str:
    """The members joined by equals signs, cut short after a whole term if they are long."""
    text = " = ".join(chain)
    if len(text) <= _WIDEST_CHAIN:
        return text
    cut = max(text.rfind(sign, 0, _WIDEST_CHAIN) for sign in (" = ", " + ", " - "))
    return text if cut < 0 else f"{text[: cut + 3]}…"
