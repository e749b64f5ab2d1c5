"""Designs with one unknown in their levels, such as the axial distance a of a composite design.

A symbolic level is a sympy expression. Such a design has terms and a parameter count as usual, but
its matrix holds polynomials, so only `polynomial_rows` gives it.
"""

import re
from math import prod
from typing import TYPE_CHECKING, Any

from toricdesign.design.design import Design
from toricdesign.design.factor import Factor, encode_factor, is_symbolic, symbols_in
from toricdesign.design.notes import TextAmongNumbers
from toricdesign.errors import InputError
from toricdesign.model.matrix import ModelMatrix, coding_of
from toricdesign.model.syntax.expression import Arithmetic, evaluate, factors_in, has_logarithm
from toricdesign.model.syntax.tokens import Tokens
from toricdesign.runtime.summary import listing, shown

if TYPE_CHECKING:
    from sympy import Poly, Symbol


def with_symbol(design: Design | ModelMatrix, name: str) -> Design:
    """The design with each text level that holds `name`, such as `-a` or `1 + a/2`, as a formula.

    >>> with_symbol(Design({"x": ["-a", "0", "2*a"]}), "a").factors[0].levels
    (-a, '0', 2*a)
    """
    from sympy import Symbol

    if not isinstance(name, str) or not name.isidentifier():
        raise InputError(f"the symbol must be a name such as a, not {shown(name)}")
    if isinstance(design, ModelMatrix):
        raise InputError("--symbol applies to a table of levels, and not to a matrix")
    for response in design.responses:
        if any(_mentions(str(cell), name) for cell in design.records.written(response)):
            raise InputError(
                f"{response} holds the symbol {name}, but was taken as a response. Name the factors"
                " with --factors"
            )
    factors, codes = list(design.factors), design.codes().copy()
    for j, factor in enumerate(design.factors):
        if _is_written_in(factor, name):
            cells = [
                _parsed(key, Symbol(name)) if isinstance(key, str) else level
                for level, key in zip(factor.levels, factor.keys, strict=True)
            ]
            factors[j], new_codes = encode_factor(factor.name, cells)
            codes[:, j] = new_codes[codes[:, j]]
    if not any(map(is_symbolic, factors)):
        raise InputError(f"--symbol {name}: no factor's levels are written in terms of {name}")
    # The reader took the formulas for text among numbers, and its caution no longer holds.
    symbolic = {factor.name for factor in filter(is_symbolic, factors)}
    notes = [
        note
        for note in design.notes
        if not (isinstance(note, TextAmongNumbers) and note.factor in symbolic)
    ]
    return Design.from_codes(factors, codes, notes=notes, records=design.records)


def _mentions(text: str, name: str) -> bool:
    """Whether the name stands alone in the text, or after a number as in 2a. n/a is no formula."""
    return text != "n/a" and bool(re.search(rf"(?<![^\W\d]){re.escape(name)}(?!\w)", text))


def _is_written_in(factor: Factor, name: str) -> bool:
    """Whether a factor's levels use the symbol. Labels such as a, b and c do not."""
    texts = [key for key in factor.keys if isinstance(key, str)]
    uses = [_mentions(text, name) for text in texts]
    has_numbers = len(texts) < len(factor.levels)
    return any(uses) and (has_numbers or all(uses)) and not is_symbolic(factor)


def _parsed(text: str, symbol: "Symbol") -> Any:
    tokens = Tokens(text, "level")
    names = {token.text for token in tokens.tokens if token.kind == "word"}
    if others := sorted(x for x in names - {symbol.name} if x.isidentifier()):
        raise tokens.error(f"it may hold only numbers and the one symbol {symbol}, not {others[0]}")
    tree = Arithmetic(tokens, [symbol.name]).sum()
    if tokens.peek().kind != "end":
        raise tokens.unexpected("the end")
    try:
        return evaluate(tree, {0: symbol})
    except ZeroDivisionError:
        raise tokens.error("it divides by zero") from None


def symbol_of(X: ModelMatrix) -> "Symbol | None":
    """The unknown in a design's levels, if it has one."""
    coding = coding_of(X)
    factors = filter(is_symbolic, coding.design.factors if coding else ())
    symbols = symbols_in(level for factor in factors for level in factor.levels)
    if len(symbols) > 1:
        raise InputError(
            f"the levels may hold one symbol, not {listing(sorted(map(str, symbols)))}"
        )
    return next(iter(symbols), None)


def polynomial_rows(X: ModelMatrix, symbol: "Symbol") -> list[tuple["Poly", ...]]:
    """The model matrix in the indicator coding, with entries in ℚ[symbol]."""
    from sympy import QQ, Poly, sympify
    from sympy.polys.polyerrors import BasePolynomialError

    coding, design = coding_of(X), X.design
    assert coding is not None and design is not None
    for factor in filter(is_symbolic, design.factors):
        if factor.name in coding.categorical_names:
            raise InputError(
                f"the model {X.model} takes {factor.name} as categorical, so the value of {symbol}"
                " has no part in it. Use a numeric model, such as --model linear or quadratic"
            )
    codes, columns = design.codes(), []
    for formula in coding.formulas(contrasts=False):
        refusal = InputError(
            f"with a symbolic level, each column must be a polynomial in {symbol} with rational"
            f" coefficients, but {formula.name} is not"
        )
        if any(has_logarithm(tree) for tree, _ in formula.monomial):
            raise refusal
        used = sorted(set().union(*(factors_in(tree) for tree, _ in formula.monomial)))
        values = {j: _exact_levels(design.factors[j]) for j in used}
        settings = list(map(tuple, codes[:, used].tolist()))
        entries = {}
        for setting in set(settings):
            point = {j: values[j][code] for j, code in zip(used, setting, strict=True)}
            try:
                entry = prod(evaluate(tree, point) ** k for tree, k in formula.monomial)
                entries[setting] = Poly(sympify(entry, strict=True), symbol, domain=QQ)
            except (BasePolynomialError, ZeroDivisionError, TypeError):  # abs() raises the last.
                raise refusal from None
        zero = Poly(0, symbol, domain=QQ)
        indicators = [contrast.values(codes) for contrast in formula.contrasts]
        columns.append(
            [entries[x] if all(c[i] for c in indicators) else zero for i, x in enumerate(settings)]
        )
    return list(zip(*columns, strict=True))


def _exact_levels(factor: Factor) -> list[Any]:
    """Each level as an exact number or a formula. A decimal in a formula is read as it prints."""
    from sympy import nsimplify

    levels = []
    for level, key in zip(factor.levels, factor.keys, strict=True):
        if not isinstance(key, str):
            levels.append(key)
        elif hasattr(level, "free_symbols"):
            levels.append(nsimplify(level, rational=True))
        else:
            raise InputError(f"factor {factor.name!r} has the text {level!r} among its formulas")
    return levels
