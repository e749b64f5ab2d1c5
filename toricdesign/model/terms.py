"""What a model is made of: variables, and terms that are products of them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from toricdesign.errors import TooLargeError
from toricdesign.model.syntax.expression import Tree, factors_in, powers

MOST_PARAMETERS = 5000


@dataclass(frozen=True)
class Variable:
    """A factor taken as categorical, or an expression in numeric factors."""

    tree: Tree
    categorical: bool
    label: str = field(compare=False)
    # The function that a formula wrote it with, if any. As in R, x and I(x) are two variables, so
    # that x:x is x, but x:I(x) is its square.
    function: str = ""


# A product of variables. The empty product is the intercept.
Term = tuple[Variable, ...]


class Model(NamedTuple):
    """The terms, by order of interaction, and what else decides their columns."""

    terms: list[Term]
    # For each nested factor, all the factors that it lies within.
    parents: Mapping[int, frozenset[int]] = {}
    # In a Scheffé model, the factors whose constant sum stands in for the intercept.
    components: frozenset[int] = frozenset()
    # The factors that others are nested in, though they are numeric and so have no cells.
    numeric_parents: frozenset[int] = frozenset()


def term_label(term: Term) -> str:
    return ":".join(variable.label for variable in term) or "(Intercept)"


def term_factors(term: Term) -> set[int]:
    """The positions of the factors that a term uses."""
    return {j for variable in term for j in factors_in(variable.tree)}


def categorical_factors(term: Term) -> list[int]:
    """The positions of the factors that a term takes as categorical."""
    return [variable.tree[1] for variable in term if variable.categorical]


def categorical_main_effects(terms: Iterable[Term]) -> dict[int, Term]:
    """The terms that are one categorical factor, by its position."""
    return {term[0].tree[1]: term for term in terms if len(term) == 1 and term[0].categorical}


def is_margin_of(term: Term, other: Term) -> bool:
    """Whether a term is of lower order than another, as A is than A:B, and x than x^2."""
    return _multiplicands(term) < _multiplicands(other)


@lru_cache(maxsize=1024)
def _multiplicands(term: Term) -> frozenset[tuple[bool, Tree, int]]:
    """What a term is a product of. x^2 has a first x and a second."""
    counts = Counter((v.categorical, base) for v in term for base in powers(v.tree).elements())
    return frozenset((*key, k) for key, count in counts.items() for k in range(count))


def check_parameters(count: int) -> None:
    if count > MOST_PARAMETERS:
        raise TooLargeError(
            f"the model has more than {MOST_PARAMETERS:,} parameters, the limit. Use fewer terms,"
            " or take factors of many levels as numeric, as --model linear does"
        )


def distinct(terms: Iterable[Term]) -> list[Term]:
    """The terms with no repeat, and with no variable twice in one of them."""
    seen: dict[frozenset[Variable], Term] = {}
    for term in terms:
        seen.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
        check_parameters(len(seen))
    return list(seen.values())


def crossed(left: list[Term], right: list[Term]) -> list[Term]:
    """The product of each term on the left with each on the right."""
    check_parameters(len(left) * len(right) // 100)  # Products may coincide, but not that often.
    return distinct(a + b for a in left for b in right)
