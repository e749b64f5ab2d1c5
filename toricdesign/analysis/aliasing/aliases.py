"""`aliases`: the indicator function, word lengths, alias table and fan of a design's points."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count, islice
from math import inf, prod
from typing import Annotated

from toricdesign.algebra.evaluation import (
    OrderKey,
    Points,
    Polynomial,
    graded_key,
    next_degree,
    standard_span,
)
from toricdesign.algebra.notation import Exponents, factor_names, monomial_text, polynomial_text
from toricdesign.algebra.points import design_of, given_levels
from toricdesign.algebra.term_order import ORDERS
from toricdesign.analysis.aliasing.fan import Leaf, statistical_fan
from toricdesign.analysis.aliasing.indicator import indicator_function, word_lengths
from toricdesign.design.design import DesignLike
from toricdesign.design.factor import Factor
from toricdesign.matroid.fields.radical import Exact, ratio
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.arguments import flag, one_of, optional_count
from toricdesign.runtime.results import Hidden, Key, Result, UnlessNone, Written
from toricdesign.runtime.work import attempt, capped

Model = tuple[str, ...]

# The seconds of work allowed for each part that may be left out, and for the fan.
_PART_SECONDS, _FAN_SECONDS = 7, 15
# The indicator function holds the whole factorial in memory.
_MOST_CELLS = 1 << 25
# Unless a degree is asked for, effects past degree 2 are taken while there are at most this many.
_MOST_EFFECTS = 1024


@dataclass(frozen=True)
class AliasTable:
    """Each effect, up to any `max_degree`, as the sum of standard monomials that equals it.

    `forms` holds those normal forms, for the effects that are not standard themselves.
    """

    forms: dict[Exponents, Polynomial]
    max_degree: int | None

    def chains(self, names: Sequence[str]) -> list[list[str]]:
        """Lists of expressions that are equal on every run, each led by its lowest effect.

        Effects whose normal forms are proportional make one chain, as in A*B = -C*D.
        """
        groups: dict[Polynomial, dict[Exponents, Exact]] = {}
        for effect, form in self.forms.items():
            size = form[0][1] if form else 1
            monic = tuple((m, ratio(c, size)) for m, c in form)
            groups.setdefault(monic, {})[effect] = size
        chains = {}
        for monic, sizes in groups.items():
            if len(monic) == 1:
                sizes[monic[0][0]] = 1
            first, *others = sorted(sizes, key=graded_key)
            chain = [monomial_text(zip(names, first, strict=True))]
            chain += [polynomial_text([(m, ratio(sizes[first], sizes[m]))], names) for m in others]
            if len(monic) != 1:
                chain.insert(1, polynomial_text(self.forms[first], names))
            chains[first] = chain
        return [chains[first] for first in sorted(chains, key=graded_key)]


def _texts(numbers: Iterable[Exact]) -> list[str]:
    return [str(x) for x in numbers]


def _texts_by_factor(levels: dict[str, tuple[Exact, ...]]) -> dict[str, list[str]]:
    return {name: _texts(values) for name, values in levels.items()}


@dataclass(frozen=True, repr=False)
class AliasStructure(Result, wording="aliases.summary"):
    """How a design's points confound effects. Polynomials are text that sympy reads.

    `word_lengths` is A₁, A₂, …. `indicator` counts the runs at each point of the full factorial.
    `aliases` maps each effect that is not a standard monomial, up to `max_degree` if that is not
    None, to its normal form. Each of these is None if it was left out as too large. The fans are
    None unless they were asked for. `levels` has the numbers that stand for each factor's levels,
    in the order of those levels.
    """

    word_lengths: Annotated[tuple[Fraction, ...] | None, Written(_texts)]
    coding: str
    term_order: str
    levels: Annotated[dict[str, tuple[Exact, ...]], Written(_texts_by_factor)]
    factors: Hidden[tuple[Factor, ...]]
    indicator_terms: Hidden[Polynomial | None]
    table: Hidden[AliasTable | None]
    leaves: Hidden[tuple[Leaf, ...] | None]

    @cached_property
    def variables(self) -> list[str]:
        """The name of each factor in the polynomials."""
        return factor_names(self.factors)

    def _model(self, monomials: Iterable[Exponents]) -> Model:
        return tuple(monomial_text(zip(self.variables, m, strict=True)) for m in monomials)

    @property
    def strength(self) -> Key[int | None]:
        """The greatest t such that any t factors show each combination of levels equally often."""
        if self.word_lengths is None:
            return None
        return next((t for t, a in enumerate(self.word_lengths) if a), len(self.word_lengths))

    @cached_property
    def indicator(self) -> Key[str | None]:
        if self.indicator_terms is None:
            return None
        return polynomial_text(self.indicator_terms, self.variables)

    @cached_property
    def aliases(self) -> Key[dict[str, str] | None]:
        if self.table is None:
            return None
        forms = (polynomial_text(form, self.variables) for form in self.table.forms.values())
        return dict(zip(self._model(self.table.forms), forms, strict=True))

    @property
    def max_degree(self) -> Key[int | None]:
        return None if self.table is None else self.table.max_degree

    @cached_property
    def statistical_fan(self) -> UnlessNone[tuple[Model, ...] | None]:
        """Every saturated hierarchical model that the distinct points identify."""
        if self.leaves is None:
            return None
        return tuple(self._model(leaf.monomials) for leaf in self.leaves)

    @cached_property
    def algebraic_fan(self) -> UnlessNone[tuple[Model, ...] | None]:
        """The models of the statistical fan that are the standard monomials of a term order."""
        if self.leaves is None:
            return None
        return tuple(self._model(leaf.monomials) for leaf in self.leaves if leaf.weights)

    @property
    def weights(self) -> UnlessNone[tuple[tuple[int, ...], ...] | None]:
        """For each model of the algebraic fan, weights of the factors whose order gives it."""
        if self.leaves is None:
            return None
        return tuple(leaf.weights for leaf in self.leaves if leaf.weights)


def aliases(
    design: DesignLike | ModelMatrix,
    *,
    fan: bool = False,
    coding: str = "centred",
    term_order: str = "grevlex",
    max_degree: int | None = None,
    force: bool = False,
) -> AliasStructure:
    """How a design's points confound effects. No model has a part in it.

    `coding` turns levels into numbers: `centred` (±1 for two levels, and −1, 0, 1 for three even
    ones), `given`, or `index` (0, 1, …). The alias table has the effects up to `max_degree`, or by
    default about a thousand, as sums of the standard monomials of the `term_order`. `fan` adds
    every saturated hierarchical model that the points identify.

    >>> import toricdesign as td
    >>> half = aliases(td.named_design("2^4-1"), fan=True)
    >>> half.indicator, half.aliases["A*B"], half.strength
    ('1/2 + 1/2*A*B*C*D', 'C*D', 3)
    >>> len(half.statistical_fan), len(half.algebraic_fan)
    (12, 12)
    """
    fan, force = flag("fan", fan), flag("force", force)
    coding = one_of("the coding", "centred" if coding == "centered" else coding, _CODINGS)
    key = ORDERS[one_of("the term order", term_order, ORDERS)][0]
    max_degree = optional_count("max_degree", max_degree)
    design = design_of(design, "aliases of effects. `supersaturated` finds its aliased columns")
    levels, codes = [_CODINGS[coding](factor) for factor in design.factors], design.codes()
    counts = [len(values) for values in levels]
    points = Points(levels, codes)
    leaves = None
    if fan:
        refusal = (
            f"the fan of {points.count:,} points in {points.dimension:,} factors would take too"
            " long to list. Use fewer --factors, or --force"
        )
        with capped(inf if force else _FAN_SECONDS, refusal):
            leaves = tuple(statistical_fan(points))
    seconds = inf if force else _PART_SECONDS
    indicator = None
    if prod(counts) <= _MOST_CELLS:
        indicator = attempt(seconds, lambda: indicator_function(levels, codes))
    return AliasStructure(
        word_lengths=attempt(seconds, lambda: word_lengths(design)),
        coding=coding,
        term_order=term_order,
        levels=dict(zip(design.names, map(tuple, levels), strict=True)),
        factors=design.factors,
        indicator_terms=indicator,
        table=attempt(seconds, lambda: _alias_table(points, counts, key, max_degree)),
        leaves=leaves,
    )


def _centred(factor: Factor) -> Sequence[Exact]:
    """The middle of the range is 0, and the nearest other level is at distance 1.

    >>> from toricdesign import Design
    >>> [str(x) for x in _centred(Design({"heat": [160, 170, 180, 190]}).factors[0])]
    ['-3', '-1', '1', '3']
    """
    values = given_levels(factor)
    middle = ratio(min(values) + max(values), 2)
    unit = min((abs(x - middle) for x in values if x != middle), default=1)
    return [ratio(x - middle, unit) for x in values]


def _index(factor: Factor) -> Sequence[Exact]:
    return [Fraction(k) for k in range(len(factor.levels))]


# The numbers that stand for a factor's levels, when the runs are taken as points.
_CODINGS: dict[str, Callable[[Factor], Sequence[Exact]]] = {
    "centred": _centred,
    "given": given_levels,
    "index": _index,
}


def _alias_table(
    points: Points, levels: Sequence[int], key: OrderKey, max_degree: int | None
) -> AliasTable:
    """An effect is a monomial in which each factor's exponent is below its number of `levels`."""
    if points.count == prod(levels):  # Every effect of a full factorial is standard.
        return AliasTable({}, None)
    effects, max_degree = _effects(levels, max_degree)
    span = standard_span(points, key)
    standard = set(span.monomials)
    aliased = [effect for effect in effects if effect not in standard]
    forms = (sorted(f, key=lambda term: graded_key(term[0])) for f in span.normal_forms(aliased))
    table = dict(zip(aliased, map(tuple, forms), strict=True))
    return AliasTable(table, max_degree)


def _effects(levels: Sequence[int], max_degree: int | None) -> tuple[list[Exponents], int | None]:
    """The effects by degree, and the degree that they stop at, or None if none is left out."""
    layer = [(0,) * len(levels)]
    effects = list(layer)
    for degree in count(1):
        if max_degree is None:
            room = None if degree <= 2 else max(_MOST_EFFECTS - len(effects), 0)
        else:
            room = None if degree <= max_degree else 0
        layer = list(islice(next_degree(layer, levels), None if room is None else room + 1))
        if not layer or (room is not None and len(layer) > room):
            break
        effects += layer
    return effects, degree - 1 if layer else None
