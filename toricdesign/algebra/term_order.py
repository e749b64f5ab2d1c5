"""Term orders, as keys that sort monomials and in the forms that 4ti2, Macaulay2 and sympy take."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from toricdesign.algebra.notation import Exponents
from toricdesign.errors import InputError
from toricdesign.runtime.arguments import as_tuple, one_of, whole_number
from toricdesign.runtime.summary import listing, plural

# A term order, as a key that sorts monomials upwards.
OrderKey = Callable[[Exponents], Any]

# Each term order: its key, with the first factor largest, and its name in Macaulay2.
ORDERS: dict[str, tuple[OrderKey, str]] = {
    "grevlex": (lambda m: (sum(m), [-k for k in reversed(m)]), "GRevLex"),
    "grlex": (lambda m: (sum(m), m), "GLex"),
    "lex": (lambda m: m, "Lex"),
}
# 4ti2 and Macaulay2 hold the weight of a monomial in a machine integer.
_MOST_WEIGHT = 10**9


@dataclass(frozen=True)
class TermOrder:
    """Monomials are compared by their `weights`, if there are any, and then in the named order.

    The first variable is the largest. Calling the order gives a key that sorts monomials upwards.

    >>> order = TermOrder("lex", weights=(0, 1))
    >>> max([(2, 0), (0, 1), (1, 1)], key=order), str(order)
    ((1, 1), 'weights 0, 1, then lex')
    """

    name: str = "grevlex"
    weights: tuple[int, ...] | None = None

    def __call__(self, monomial: Exponents) -> Any:
        key = ORDERS[self.name][0](monomial)
        if self.weights is None:
            return key
        return sum(w * k for w, k in zip(self.weights, monomial, strict=True)), key

    def __str__(self) -> str:
        if self.weights is None:
            return self.name
        return f"weights {listing(self.weights)}, then {self.name}"

    def cost_matrix(self, runs: int) -> np.ndarray:
        """The order as rows of weights, of which each breaks the ties of those before it."""
        degree, unit = np.ones((1, runs), np.int64), np.eye(runs, dtype=np.int64)
        rows = {
            "lex": [unit],
            "grlex": [degree, unit[:-1]],
            "grevlex": [degree, -unit[:0:-1]],
        }[self.name]
        return np.vstack(rows if self.weights is None else [self.weights, *rows])

    def to_m2(self) -> str:
        """The value of a ring's option MonomialOrder."""
        name = ORDERS[self.name][1]
        if self.weights is None:
            return name
        return f"{{Weights => {{{', '.join(map(str, self.weights))}}}, {name}}}"

    def to_sympy(self) -> Any:
        """The `order` of a sympy ring: a name, or else a key function."""
        return self.name if self.weights is None else self


GREVLEX = TermOrder()


def checked_order(name: str | None, weights: Iterable[int] | None, runs: int) -> TermOrder:
    """The order that a user asked for. It is grevlex unless it is named."""
    name = one_of("the term order", "grevlex" if name is None else name, ORDERS)
    if weights is None:
        return TermOrder(name)
    # A negative weight would let a monomial be less than 1, which no term order allows.
    given = tuple(whole_number("each weight", weight, 0) for weight in as_tuple(weights))
    if len(given) != runs:
        raise InputError(
            f"the term order has {plural(len(given), 'weight')}, but needs one for each of the"
            f" {plural(runs, 'run')}"
        )
    if max(given) > _MOST_WEIGHT:
        raise InputError(f"a weight can be at most {_MOST_WEIGHT:,}")
    return TermOrder(name, given)
