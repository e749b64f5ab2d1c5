"""From what `--model` says, be it a name, a formula or a list of margins, to the model's terms."""

import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import partial
from itertools import combinations
from math import comb

from toricdesign.design.factor import Factor, is_symbolic, positions
from toricdesign.design.names import backticked
from toricdesign.errors import InputError, TooLargeError
from toricdesign.model.syntax.expression import MOST_DEGREE, degree, factors_in
from toricdesign.model.syntax.formula import parse_formula
from toricdesign.model.terms import (
    Model,
    Term,
    Variable,
    check_parameters,
    crossed,
    distinct,
    term_factors,
)
from toricdesign.runtime.summary import listing

# The named models, each with its highest order of interaction.
CATEGORICAL_MODELS = {"main": 1, "2fi": 2, "3fi": 3}
POLYNOMIAL_MODELS = {"linear": 1, "interaction": 2, "quadratic": 2}
SCHEFFE_MODELS = {"scheffe1": 1, "scheffe2": 2, "scheffe3": 3}
NAMED_MODELS = CATEGORICAL_MODELS | POLYNOMIAL_MODELS | SCHEFFE_MODELS

_MARGIN = r"\[((?:[\w\s,.]|`[^`]*`)*)\]"


def parse_model(
    text: str, factors: Sequence[Factor], components: Callable[[], Sequence[int]]
) -> Model:
    """The model that a text describes. A Scheffé model calls `components` for the mixture's."""
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"a model is a formula or one of {listing(NAMED_MODELS)}, not {text!r}")
    model = _with_blocks(_parsed(text.strip(), factors, components), factors)
    terms = model.terms
    if any(sum(degree(variable.tree) for variable in term) > MOST_DEGREE for term in terms):
        raise TooLargeError(f"the model has a term of a degree past the limit of {MOST_DEGREE}")
    for variable in dict.fromkeys(variable for term in terms for variable in term):
        for j in factors_in(variable.tree):
            _check_factor(factors[j], variable.categorical)
    return model


def _with_blocks(model: Model, factors: Sequence[Factor]) -> Model:
    """A model with a term for each block that it lacks. A nested block has one such as rep:row."""
    names = [factor.name for factor in factors]
    used = {variable.tree for term in model.terms for variable in term}
    terms, parents = list(model.terms), dict(model.parents)
    for j, factor in enumerate(factors):
        if not factor.block or ("factor", j) in used:
            continue
        outer = [k for k, name in enumerate(names) if name == factor.within]
        terms.append(tuple(_variable(k, factors, True) for k in (*outer, j)))
        if outer:
            parents[j] = frozenset(outer)
    return model._replace(terms=terms, parents=parents)


def _parsed(text: str, factors: Sequence[Factor], components: Callable[[], Sequence[int]]) -> Model:
    names = [factor.name for factor in factors]
    if text in SCHEFFE_MODELS and text not in names:
        return _with_process_factors(_scheffe(SCHEFFE_MODELS[text], factors, components), factors)
    if text in CATEGORICAL_MODELS or text in POLYNOMIAL_MODELS:
        return _factorial_model(text, factors)
    if re.fullmatch(r"\w\w+", text) and text not in names:
        close = get_close_matches(text.lower(), NAMED_MODELS, 1)
        raise InputError(
            f"unknown model or factor {text!r}{f' (did you mean {close[0]}?)' if close else ''}."
            f" The named models are {listing(NAMED_MODELS)}; the factors are {listing(names)}"
        )
    text = backticked(text, names)
    if _is_margin_list(text, names):
        return _parse_margins(text, names)
    blending = {x: partial(_scheffe, k, factors, components) for x, k in SCHEFFE_MODELS.items()}
    return parse_formula(text, factors, blending)


def _is_text(factor: Factor) -> bool:
    return factor.values is None and not is_symbolic(factor)


def _variable(j: int, factors: Sequence[Factor], categorical: bool = False) -> Variable:
    """Factor j as a named model takes it: numeric if it can be, unless told otherwise."""
    return Variable(("factor", j), categorical or _is_text(factors[j]), factors[j].name)


def _interactions(variables: Sequence[Variable], order: int) -> list[Term]:
    check_parameters(comb(len(variables), order))
    return [term for size in range(1, order + 1) for term in combinations(variables, size)]


def _factorial_model(name: str, factors: Sequence[Factor]) -> Model:
    categorical = name in CATEGORICAL_MODELS
    variables = [_variable(j, factors, categorical) for j, f in enumerate(factors) if not f.block]
    terms = [(), *_interactions(variables, NAMED_MODELS[name])]
    if name == "quadratic":
        numeric = [variable for variable in variables if not variable.categorical]
        terms += [(Variable(("^", v.tree, 2), False, f"{v.label}^2"),) for v in numeric]
    return Model(terms)


def _scheffe(
    order: int, factors: Sequence[Factor], components: Callable[[], Sequence[int]]
) -> Model:
    """The products of up to `order` different components."""
    found = components()
    terms = _interactions([_variable(j, factors) for j in found], order)
    return Model(terms, components=frozenset(found))


def _with_process_factors(blending: Model, factors: Sequence[Factor]) -> Model:
    """A Scheffé model, and a main effect for each factor that is no component."""
    used = {j for term in blending.terms for j in term_factors(term)}
    others = [j for j, factor in enumerate(factors) if j not in used and not factor.block]
    return blending._replace(terms=blending.terms + [(_variable(j, factors),) for j in others])


def _check_factor(factor: Factor, categorical: bool) -> None:
    if len(factor.levels) < 2:
        raise InputError(
            f"factor {factor.name!r} has only one level ({factor.levels[0]}), so it has no effect"
            " to estimate. Leave it out with --factors"
        )
    if not categorical and _is_text(factor):
        raise InputError(
            f"factor {factor.name!r} has text levels ({listing(factor.levels, 6)}), but the formula"
            " does arithmetic with it. Use its bare name, which takes it as categorical"
        )


def _is_margin_list(text: str, names: Sequence[str]) -> bool:
    """Whether a model is log-linear, and written by its sufficient margins: `[AB][AC][BC]`.

    Brackets round anything but factors, as in `[.]` or `[A + B]`, only group a formula's terms.
    """
    is_formula = text.strip("[] ") in {".", "0"} - set(names)
    return not is_formula and re.fullmatch(rf"(?:{_MARGIN}[\s,]*)+", text) is not None


def _parse_margins(text: str, names: Sequence[str]) -> Model:
    """Every interaction that lies within some margin. All the factors are categorical.

    >>> [":".join(v.label for v in term) for term in _parse_margins("[AB][3]", "ABC").terms]
    ['', 'A', 'B', 'C', 'A:B']
    """
    terms: list[Term] = [()]
    for margin in re.findall(_MARGIN, text):
        subsets: list[Term] = [()]
        for j in _factors_of_margin(margin, names):
            subsets += crossed(subsets, [(Variable(("factor", j), True, names[j]),)])
        terms = distinct(terms + subsets)
    return Model(sorted(terms, key=lambda term: (len(term), [v.tree for v in term])))


def _factors_of_margin(margin: str, names: Sequence[str]) -> list[int]:
    """The factors of one margin: by name or by number from 1, set apart or run together."""
    known = {str(j + 1): name for j, name in enumerate(names)} | {name: name for name in names}
    longest_first = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
    found = []
    for quoted, word in re.findall(r"`([^`]*)`|([\w.]+)", margin):
        parts = [quoted] if quoted else re.findall(longest_first, word)
        if "".join(parts) != (quoted or word):
            raise InputError(
                f"cannot read the margin [{margin[:80]}]: the factors are {listing(names, 30)}."
                " Give their names, or their numbers from 1"
            )
        found += [known.get(part, part) for part in parts]
    return sorted(positions(found, list(names))) if found else []
