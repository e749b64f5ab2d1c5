"""Turning a model's terms into integer columns, in two codings with the same column space.

The *indicator* coding is the paper's: a 0/1 column for each level but the last, and numeric
factors as given. The *contrast* coding is the one that D-efficiency is defined in: orthogonal
(Helmert) contrasts, and numeric factors scaled to [−1, 1] over their ranges.

A term spans one *piece* for each subset of its categorical factors: the term's monomial times the
contrasts of that subset. Each piece belongs to the first term that spans it, so no parameter is
counted twice, whether or not the model holds the term's margins.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from itertools import combinations, product
from math import prod
from typing import NamedTuple

import numpy as np

from toricdesign.design.design import Design, check_runs
from toricdesign.design.factor import Factor, check_no_symbol
from toricdesign.design.numbers import cleared
from toricdesign.design.radicals import Real
from toricdesign.design.ranges import Range
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid.fields.arrays import (
    coefficients,
    field_of,
    from_coefficients,
    has_radicals,
    multiplied,
)
from toricdesign.matroid.linalg import largest, narrowed
from toricdesign.model.feasible.candidate_set import CandidateSet
from toricdesign.model.feasible.constant_sum import Mixture, find_mixture
from toricdesign.model.logarithms import whole_logarithms
from toricdesign.model.syntax.expression import Tree, evaluate, factors_in, has_logarithm, powers
from toricdesign.model.syntax.specification import parse_model
from toricdesign.model.terms import Term, categorical_factors, check_parameters, term_label
from toricdesign.runtime.summary import listing

MOST_ENTRIES = 50_000_000
_MOST_SETTINGS = 200_000

# Bases, each with its exponent.
Monomial = frozenset[tuple[Tree, int]]
# A value for each of some factors.
Point = tuple[Real, ...]


# The categorical part of a column: indicators or contrasts, crossed or nested


class Contrast(NamedTuple):
    """A function of one factor: a level against the `earlier` ones, or its indicator if none.

    Times √weight it has mean square 1 when the factor's levels are equally frequent.
    """

    factor: int
    level: int
    earlier: int
    name: str
    weight: Fraction

    def values(self, codes: np.ndarray) -> np.ndarray:
        column = codes[:, self.factor]
        if not self.earlier:
            return np.asarray(column == self.level)
        return np.asarray(self.earlier * (column == self.level) - (column < self.level))


class CategoricalCoding:
    """The products of contrasts that each set of categorical factors adds to a model.

    A nested factor has contrasts within each cell of its parents, among the levels found there.
    If every level occurs in every cell, crossing gives the same model, and it is coded as crossed.
    """

    def __init__(
        self,
        factors: Sequence[Factor],
        parents: Mapping[int, frozenset[int]],
        settings: Callable[[Sequence[int]], np.ndarray],
    ) -> None:
        self.factors = factors
        self.parents: dict[int, list[int]] = {}
        self._levels_within: dict[int, dict[tuple[int, ...], list[int]]] = {}
        for j, ancestors in parents.items():
            above = sorted(ancestors)
            cells = settings([*above, j]).tolist()
            if len(cells) < prod(len(factors[k].levels) for k in (*above, j)):
                self.parents[j] = above
                self._levels_within[j] = {}
                for *cell, level in cells:
                    self._levels_within[j].setdefault(tuple(cell), []).append(level)

    def subsets(self, factors: Sequence[int]) -> Iterator[tuple[int, ...]]:
        """The subsets of a term's factors that have contrasts: none has a child but no parent."""
        check_parameters(
            prod(len(self.factors[j].levels) for j in factors if j not in self.parents)
        )
        check_parameters(2 ** len(factors) // 16)
        for size in range(len(factors) + 1):
            for subset in combinations(factors, size):
                if all(k in subset for j in subset for k in self.parents.get(j, ())):
                    yield subset

    def count(self, subset: Sequence[int]) -> int:
        """How many parameters a subset adds."""
        return sum(
            prod(max(len(self._levels(j, cell)) - 1, 0) for j in subset if j not in cell)
            for cell in self._parent_cells(subset)
        )

    def products(
        self, subset: Sequence[int], *, contrasts: bool, all_levels: frozenset[int]
    ) -> Iterator[tuple[Contrast, ...]]:
        """The multiplicands of each column. The factors in `all_levels` drop no indicator."""
        for cell in self._parent_cells(subset):
            within = [self._indicator(j, k, len(self._levels(j, cell))) for j, k in cell.items()]
            choices = [
                self._helmert(j, self._levels(j, cell))
                if contrasts
                else self._indicators(j, self._levels(j, cell), j in all_levels)
                for j in subset
                if j not in cell
            ]
            for chosen in product(*reversed(choices)):  # As in R, the first factor is fastest.
                yield (*within, *chosen)

    def _levels(self, j: int, cell: Mapping[int, int]) -> Sequence[int]:
        """The levels of factor j that occur in a cell of its parents."""
        if j not in self.parents:
            return range(len(self.factors[j].levels))
        return self._levels_within[j].get(tuple(cell[k] for k in self.parents[j]), ())

    def _parent_cells(self, subset: Sequence[int]) -> list[dict[int, int]]:
        """Each setting of those factors in a subset that are parents of others in it."""
        above = {k for j in subset for k in self.parents.get(j, ())}
        cells: list[dict[int, int]] = [{}]
        for j in sorted(above, key=lambda k: (len(self.parents.get(k, ())), k)):  # Parents first.
            cells = [cell | {j: level} for cell in cells for level in self._levels(j, cell)]
            check_parameters(len(cells))
        return cells

    def _indicator(self, j: int, level: int, among: int) -> Contrast:
        factor = self.factors[j]
        return Contrast(j, level, 0, f"{factor.name}[{factor.levels[level]}]", Fraction(among))

    def _indicators(self, j: int, levels: Sequence[int], keep_last: bool) -> list[Contrast]:
        return [self._indicator(j, k, len(levels)) for k in (levels if keep_last else levels[:-1])]

    def _helmert(self, j: int, levels: Sequence[int]) -> list[Contrast]:
        name, labels = self.factors[j].name, self.factors[j].levels
        return [
            Contrast(
                j,
                level,
                earlier,
                name if len(labels) == 2 else f"{name}[{labels[level]} vs earlier]",
                Fraction(len(levels), earlier * (earlier + 1)),
            )
            for earlier, level in enumerate(levels)
            if earlier
        ]


# The numeric part of a column: powers of factors and of expressions, as integers


class ScaledPower(NamedTuple):
    """((base − middle) / reach)^exponent times `scale`: an integer for each value of a base."""

    integers: np.ndarray
    scale: int


class Base:
    """A factor or an expression, of which a model takes powers, and its values over the design.

    `settings` are the distinct codes of its factors, and its range is that over the values of them
    in `extent`. `may_shift` says that adding a constant to it would leave the model the same.
    """

    def __init__(
        self,
        tree: Tree,
        factors: Sequence[Factor],
        settings: np.ndarray,
        extent: Sequence[Point],
        may_shift: bool,
    ) -> None:
        self.tree = tree
        self.used = sorted(factors_in(tree))
        self._factors = [factors[j] for j in self.used]
        self._place = {tuple(setting): i for i, setting in enumerate(settings.tolist())}
        own = points_of(self._factors, settings)
        points = list(dict.fromkeys([*own, *extent]))
        if tree[0] == "log":
            values = self._logarithms(tree[1], points, may_shift)
        else:
            values = self._evaluated(tree, points)
            field_of(values)  # This refuses more different roots than can be worked with.
        value_at = dict(zip(points, values, strict=True))
        self.values = [value_at[point] for point in own]
        ranged = [value_at[point] for point in extent]
        self.least, self.greatest = min(ranged), max(ranged)
        # The coding of D-efficiency is (base − middle) / reach, which lies in [−1, 1].
        self.middle = (self.least + self.greatest) / 2 if may_shift else Fraction(0)
        self.reach = max(self.greatest - self.middle, self.middle - self.least) or Fraction(1)
        self._powers: dict[tuple[int, bool], ScaledPower] = {}

    def power(self, exponent: int, *, scaled: bool) -> ScaledPower:
        if (exponent, scaled) not in self._powers:
            values = (
                [(x - self.middle) / self.reach for x in self.values] if scaled else self.values
            )
            integers, scale = cleared(x**exponent for x in values)
            self._powers[exponent, scaled] = ScaledPower(narrowed(integers), scale)
        return self._powers[exponent, scaled]

    def places(self, codes: np.ndarray) -> np.ndarray:
        """Which of the values each of some runs has."""
        if self.tree[0] == "factor":
            return codes[:, self.used[0]]
        return np.array([self._place[tuple(run)] for run in codes[:, self.used].tolist()], np.intp)

    def _evaluated(self, tree: Tree, points: Sequence[Point]) -> list[Real]:
        if has_logarithm(tree):
            raise InputError(
                "a logarithm may be raised to a power, or multiplied by other terms, but anything"
                " else would need its value, which is not exact"
            )
        values = []
        for point in points:
            try:
                values.append(evaluate(tree, dict(zip(self.used, point, strict=True))))
            except ZeroDivisionError:
                raise InputError(f"the model divides by zero at {self._spelt(point)}") from None
        return values

    def _logarithms(self, tree: Tree, points: Sequence[Point], may_shift: bool) -> list[Real]:
        """Logarithms to the one base that makes them whole. A change of base only scales them."""
        values = self._evaluated(tree, points)
        for value, point in zip(values, points, strict=True):
            if value <= 0:
                raise InputError(
                    f"the model takes the logarithm of {value} at {self._spelt(point)}"
                )
        exponents = whole_logarithms(values)
        if exponents is None and may_shift:  # log(c·rᵏ) is k·log r, shifted by log c.
            exponents = whole_logarithms([x / min(values) for x in values])
        if exponents is None:
            names = listing(factor.name for factor in self._factors) or "x"
            raise InputError(
                f"the logarithms of {listing(sorted(set(values)), 6)} have no exact form, since"
                " these are not powers of one number. Give the design a column that holds the"
                f" logarithms, rounded as you like, or take its levels as categorical: C({names})"
            )
        return [Fraction(exponent) for exponent in exponents]

    def _spelt(self, point: Point) -> str:
        """A point in the user's own spelling. The end of a region may be no level."""
        settings = (
            f"{f.name} = {dict(zip(f.keys, f.levels, strict=True)).get(value, value)}"
            for f, value in zip(self._factors, point, strict=True)
        )
        return ", ".join(settings) or "every run"


def points_of(factors: Sequence[Factor], settings: np.ndarray) -> list[Point]:
    """The values of numeric factors at each row of their codes."""
    levels = [factor.values or () for factor in factors]
    return [tuple(x[k] for x, k in zip(levels, row, strict=True)) for row in settings.tolist()]


# Whole columns


class Columns(NamedTuple):
    """Integer columns. Column j times √weights[j] is the column that the coding defines."""

    array: np.ndarray
    names: tuple[str, ...]
    terms: tuple[str, ...]
    weights: tuple[Fraction, ...]


class Piece(NamedTuple):
    monomial: Monomial
    factors: frozenset[int]


class ColumnFormula(NamedTuple):
    """One column as a function of a run: a monomial times some contrasts."""

    name: str
    term: Term
    monomial: Monomial
    contrasts: tuple[Contrast, ...]


class Coding:
    """A model on a candidate set. Its columns are built on demand, for all runs or for some.

    `design` is the candidates' own, or that followed by runs which were joined to them. Factors are
    scaled on the `space`, and predictions are averaged over it. That is the candidates themselves,
    unless they were chosen from others by a plan. A `region` replaces some factors' ranges.
    """

    def __init__(
        self,
        candidates: CandidateSet,
        model: str,
        design: Design | None = None,
        *,
        space: CandidateSet | None = None,
        region: Sequence[Range] = (),
    ) -> None:
        self.candidates = candidates
        self.space = candidates if space is None else space
        self.region = tuple(region)
        self.design = candidates.design if design is None else design
        self.model = model
        self.runs = self.design.runs
        self.joined = range(candidates.design.runs, self.runs)
        self.terms, parents, self.components, self.numeric_parents = parse_model(
            model, self.design.factors, lambda: self._required_mixture.positions
        )
        self.categorical = CategoricalCoding(self.design.factors, parents, self._settings)
        self._bases: dict[Tree, Base] = {}
        self._formulas: dict[bool, list[ColumnFormula]] = {}
        self.pieces: dict[Piece, Term] = {}
        for term in self.terms:
            for subset in self.categorical.subsets(categorical_factors(term)):
                self.pieces.setdefault(Piece(_monomial(term), frozenset(subset)), term)
            check_parameters(len(self.pieces) // 2)
        for piece in [piece for piece in self.pieces if self._is_sum_over_components(piece)]:
            del self.pieces[piece]
        self.parameters = sum(self.categorical.count([*piece.factors]) for piece in self.pieces)
        check_parameters(self.parameters)

    @cached_property
    def rows(self) -> tuple[int, ...] | None:
        """The listed candidates of a cut design, and then the joined runs. Otherwise None."""
        return None if self.candidates.rows is None else (*self.candidates.rows, *self.joined)

    @cached_property
    def _required_mixture(self) -> Mixture:
        mixture = find_mixture(self.space, expected=True)
        if mixture is None:
            raise InputError(
                "a Scheffé model needs a mixture, but no factors here have a constant sum. Use a"
                " design such as mixture3:steps=6, or a constraint: --where 'A + B + C == 1'."
                " For proportions that only nearly add up, write a formula: '0 + (A + B + C)^2'"
            )
        return mixture

    @cached_property
    def mixture(self) -> Mixture | None:
        return self._required_mixture if self.components else find_mixture(self.space)

    def _is_sum_over_components(self, piece: Piece) -> bool:
        """Whether a Scheffé model holds a piece times each component, and so the piece itself."""
        return bool(self.components) and all(
            _shifted(piece, ("factor", j), 1) in self.pieces for j in self.components
        )

    @cached_property
    def categorical_names(self) -> frozenset[str]:
        """The factors that some term takes as categorical."""
        return self._names_taken(as_categorical=True)

    @cached_property
    def numeric_names(self) -> frozenset[str]:
        """The factors that some term takes as numeric. A factor may be taken in both ways."""
        return self._names_taken(as_categorical=False)

    def _names_taken(self, *, as_categorical: bool) -> frozenset[str]:
        trees = {v.tree for term in self.terms for v in term if v.categorical == as_categorical}
        return frozenset(self.design.factors[j].name for tree in trees for j in factors_in(tree))

    @cached_property
    def ranges(self) -> dict[int, Range]:
        """The region's range for each factor that the model takes as numeric, by position."""
        numeric = (own for own in self.region if own.name in self.numeric_names)
        return {self.design.names.index(own.name): own for own in numeric}

    @cached_property
    def column_terms(self) -> list[int]:
        """For each column of the indicator coding, the position of its term."""
        place = {term: i for i, term in enumerate(self.terms)}
        return [place[formula.term] for formula in self.formulas(contrasts=False)]

    def columns(self, rows: Sequence[int] | None, *, contrasts: bool) -> Columns:
        """The columns on some rows of the design, or on all."""
        if rows is None:
            self.candidates.check_listed()
        return self._columns(self.design, rows, contrasts)

    def space_columns(self, rows: Sequence[int]) -> np.ndarray:
        """The contrast columns on some rows of the space's design."""
        return self._columns(self.space.design, rows, True).array

    def _columns(self, design: Design, rows: Sequence[int] | None, contrasts: bool) -> Columns:
        check_no_symbol(self.design.factors)
        runs = design.runs if rows is None else len(rows)
        check_runs(runs)
        if runs * self.parameters > MOST_ENTRIES:
            raise TooLargeError(
                f"the model matrix would have {runs:,} × {self.parameters:,} entries, past the"
                f" limit of {MOST_ENTRIES:,}. Use a smaller model, a fraction, or --runs"
            )
        codes = design.codes(rows)
        formulas = self.formulas(contrasts=contrasts)
        trees = {tree for formula in formulas for tree, _ in formula.monomial}
        places = {tree: self.base(tree).places(codes) for tree in trees}
        arrays, weights = [], []
        for formula in formulas:
            parts = [contrast.values(codes) for contrast in formula.contrasts]
            weight = prod((c.weight for c in formula.contrasts if contrasts), start=Fraction(1))
            for tree, exponent in formula.monomial:
                integers, scale = self.base(tree).power(exponent, scaled=contrasts)
                parts.append(integers[places[tree]])
                weight /= scale * scale
            arrays.append(_multiplied(parts, runs))
            weights.append(weight)
        names = tuple(formula.name for formula in formulas)
        terms = tuple(term_label(formula.term) for formula in formulas)
        return Columns(narrowed(np.array(arrays).T), names, terms, tuple(weights))

    def formulas(self, *, contrasts: bool) -> list[ColumnFormula]:
        """What each column is, in the contrast coding or in the indicator coding."""
        if contrasts not in self._formulas:
            self._formulas[contrasts] = [
                ColumnFormula(_column_name(term, parts), term, piece.monomial, parts)
                for term, piece, all_levels in self._pieces_by_term(merge=not contrasts)
                for parts in self.categorical.products(
                    [j for j in categorical_factors(term) if j in piece.factors],
                    contrasts=contrasts,
                    all_levels=all_levels,
                )
            ]
        return self._formulas[contrasts]

    def _pieces_by_term(self, *, merge: bool) -> Iterator[tuple[Term, Piece, frozenset[int]]]:
        """Each piece with its term, and the factors of which it takes every level.

        Contrasts of a factor and the same piece without that factor together span all its levels.
        Merging them gives `0 + A` one indicator a level, as users expect.
        """
        by_term: dict[Term, list[tuple[Piece, frozenset[int]]]] = {}
        for piece, term in self.pieces.items():
            by_term.setdefault(term, []).append((piece, frozenset()))
        for term, pieces in by_term.items():
            own = dict.fromkeys(pieces)
            factors = categorical_factors(term)
            is_crossed = not self.categorical.parents.keys() & set(factors)
            for j in factors if merge and is_crossed else ():
                for piece, all_levels in list(own):
                    margin = Piece(piece.monomial, piece.factors - {j})
                    if j in piece.factors and (margin, all_levels) in own:
                        del own[margin, all_levels], own[piece, all_levels]
                        own[piece, all_levels | {j}] = None
            yield from ((term, piece, all_levels) for piece, all_levels in own)

    def base(self, tree: Tree) -> Base:
        """A factor or expression that the model takes powers of, with its values and scaling."""
        if tree not in self._bases:
            used = sorted(factors_in(tree))
            if tree[0] == "factor":
                settings = np.arange(len(self.design.factors[used[0]].levels))[:, None]
                in_range = np.array(self.space.levels(used[0]))[:, None]
            else:
                settings, in_range = self._settings(used), _settings_of(self.space, used)
            extent = self._extent(used, in_range)
            may_shift = tree[0] in ("factor", "log") and tree not in self._without_lower_power
            self._bases[tree] = Base(tree, self.design.factors, settings, extent, may_shift)
        return self._bases[tree]

    def _extent(self, used: Sequence[int], settings: np.ndarray) -> list[Point]:
        """The points over which some factors range: their settings, cut or stretched to the region.

        Where the region has a range, a point takes both its ends, and its own value if that lies
        between them.
        """

        def choices(j: int, value: Real) -> list[Real]:
            if j not in self.ranges:
                return [value]
            _, low, high = self.ranges[j]
            return [low, high, value] if low < value < high else [low, high]

        points = points_of([self.design.factors[j] for j in used], settings)
        return list(dict.fromkeys(x for own in points for x in product(*map(choices, used, own))))

    @cached_property
    def _without_lower_power(self) -> set[Tree]:
        """The bases that cannot be shifted, as some power of theirs lacks the one below it."""
        found: set[Tree] = {("factor", j) for j in self.components}
        for piece in self.pieces:
            for tree, _ in piece.monomial:
                lower = _shifted(piece, tree, -1)
                if lower not in self.pieces and not self._is_sum_over_components(lower):
                    found.add(tree)
        return found

    def _settings(self, used: Sequence[int]) -> np.ndarray:
        """The distinct codes of some factors, in the space and among the design's own runs."""
        settings = [_settings_of(self.candidates, used)]
        if self.space is not self.candidates:
            settings.append(_settings_of(self.space, used))
        if self.joined:
            settings.append(self.design.codes(self.joined)[:, used])
        return settings[0] if len(settings) == 1 else np.unique(np.vstack(settings), axis=0)


def _settings_of(candidates: CandidateSet, used: Sequence[int]) -> np.ndarray:
    """The distinct codes that candidates give to some factors."""
    if candidates.is_listed:
        return np.unique(candidates.codes[:, used], axis=0)
    grid = Design.from_codes([candidates.design.factors[j] for j in used], None)
    if grid.runs > _MOST_SETTINGS:
        raise TooLargeError(
            f"one term of the model joins {', '.join(grid.names)}, whose {grid.runs:,} settings"
            " are too many to compute it on. Use fewer levels, or write it as separate terms"
        )
    return grid.codes()


def _monomial(term: Term) -> Monomial:
    exponents = sum((powers(v.tree) for v in term if not v.categorical), Counter[Tree]())
    return frozenset(exponents.items())


def _shifted(piece: Piece, tree: Tree, change: int) -> Piece:
    """The piece with the exponent of one base changed."""
    exponents = Counter(dict(piece.monomial))
    exponents[tree] += change
    return Piece(frozenset((+exponents).items()), piece.factors)


def _column_name(term: Term, contrasts: Sequence[Contrast]) -> str:
    names = {contrast.factor: contrast.name for contrast in contrasts}
    labels = [names.get(v.tree[1]) if v.categorical else v.label for v in term]
    return ":".join(filter(None, labels)) or term_label(())


def _multiplied(parts: list[np.ndarray], runs: int) -> np.ndarray:
    """The entrywise product: in int64 if it is sure to fit, and else in Python's numbers."""
    if any(map(has_radicals, parts)):  # Whole arrays of coefficients are far quicker than objects.
        return from_coefficients(reduce(multiplied, map(coefficients, parts))).astype(object)
    are_machine_integers = all(part.dtype != object for part in parts)
    fits = are_machine_integers and prod(max(largest(part), 1) for part in parts) < 1 << 63
    column = np.ones(runs, np.int64 if fits else object)
    for part in parts:
        column *= part if fits or part.dtype == object else part.astype(np.int64).astype(object)
    return column
