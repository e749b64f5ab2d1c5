"""Numbers, variables and polynomials as plain text, LaTeX and Macaulay2, without sympy.

The vector u stands for the binomial x^u⁺ − x^u⁻, with one indeterminate per run.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from operator import index
from textwrap import fill
from typing import Literal

from toricdesign.design.factor import Factor
from toricdesign.errors import InputError
from toricdesign.matroid.fields.arrays import field_of, has_radicals
from toricdesign.matroid.fields.field import Field
from toricdesign.matroid.fields.radical import Exact, terms_of
from toricdesign.matroid.fields.roots import ONE, PureRoot, multiply
from toricdesign.model.matrix import ModelMatrix
from toricdesign.runtime.summary import RunNumbers, printable, shown

Style = Literal["text", "latex", "m2"]
Exponents = tuple[int, ...]


# Numbers ------------------------------------------------------------------------------------------


def _m2_name(root: PureRoot) -> str:
    return f"sqrt{root.radicand}" if root.order == 2 else f"root{root.order}of{root.radicand}"


def _root_text(root: PureRoot, style: Style) -> str:
    if style == "latex":
        index = "" if root.order == 2 else f"[{root.order}]"
        return rf"\sqrt{index}{{{root.radicand}}}"
    return _m2_name(root) if style == "m2" else str(root)


def number_text(number: Exact, style: Style = "text") -> str:
    r"""A number in a form that can multiply a monomial. For Macaulay2, see `m2_field`.

    >>> from toricdesign.matroid.fields.radical import root
    >>> print(number_text(1 + root(2)), number_text(root(2, 3) / 2, "latex"))
    (1+sqrt(2)) \frac{\sqrt[3]{2}}{2}
    """
    parts = []
    for root, coefficient in terms_of(number):
        size = [str(abs(coefficient))] if abs(coefficient) != 1 or root == ONE else []
        radical = [] if root == ONE else [_root_text(root, style)]
        times = "" if style == "latex" else "*"
        parts.append(("-" if coefficient < 0 else "+") + times.join(size + radical))
    top = "".join(parts).removeprefix("+")
    if style == "latex" and number.denominator != 1:
        return rf"\frac{{{top}}}{{{number.denominator}}}"
    top = f"({top})" if len(parts) > 1 else top
    if number.denominator == 1:
        return top
    is_plain_quotient = style == "text" or isinstance(number, Fraction)
    return f"{top}/{number.denominator}" if is_plain_quotient else f"(1/{number.denominator})*{top}"


@cache
def m2_field(field: Field, name: str = "K") -> str:
    """Macaulay2 statements that define a number field, and a name for each pure root in it.

    >>> print(m2_field(Field.generated_by([PureRoot(4, 2, (2,))])))
    K = toField(QQ[symbol root4of2] / ideal(root4of2^4 - 2));
    sqrt2 = (1)*root4of2^2;
    root4of8 = (1)*root4of2^3;
    """
    # Each pure root so far, as a rational times a product of powers of the generators.
    known: dict[PureRoot, tuple[Fraction, list[str]]] = {ONE: (Fraction(1), [])}
    relations = []
    for generator in field.generators:
        subfield, variable = dict(known), _m2_name(generator)
        factor, power, exponent = 1, generator, 1  # generator^exponent = factor·power
        while power not in subfield:
            written = variable if exponent == 1 else f"{variable}^{exponent}"
            for root, (rational, powers) in subfield.items():
                more, product = multiply(root, power)
                known[product] = rational / (factor * more), [*powers, written]
            more, power = multiply(power, generator)
            factor, exponent = factor * more, exponent + 1
        rational, powers = subfield[power]
        relations.append(f"{variable}^{exponent} - {'*'.join([str(factor * rational), *powers])}")
    # The names may have values already, from another field in the same session.
    variables = ", ".join(f"symbol {_m2_name(generator)}" for generator in field.generators)
    lines = [f"{name} = toField(QQ[{variables}] / ideal({', '.join(relations)}));"]
    for root, (rational, powers) in known.items():
        if root != ONE and root not in field.generators:
            lines.append(f"{_m2_name(root)} = {'*'.join([f'({rational})', *powers])};")
    return "\n".join(lines)


# Variables ----------------------------------------------------------------------------------------

_VARIABLES = {"text": "x{}", "latex": "x_{{{}}}", "m2": "x_{}"}
_SIGNS_AS_LETTERS = str.maketrans({"-": "m", "−": "m", "+": "p", ".": "p", "/": "over"})
_INTEGER = re.compile(r"0|-?[1-9][0-9]*")
_SIGN_OR_DECIMAL = re.compile(r"[-+]|[-+]?[0-9]*\.?[0-9]+")
_LATEX = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"} | {
    c: f"\\{c}" for c in "#$%&_{}"
}


def variable_numbers(matrix: ModelMatrix) -> RunNumbers:
    """The subscript of each run's indeterminate: its run number, or 1 to K if a number repeats."""
    numbers = matrix.run_numbers
    return numbers if len(set(numbers)) == len(numbers) else range(1, len(numbers) + 1)


def variable_text(number: int, style: Style = "text") -> str:
    return _VARIABLES[style].format(number)


def variable_names(matrix: ModelMatrix, style: Style = "text", cells: bool = False) -> list[str]:
    """One name per run. With `cells`, it lists the run's levels, and which replicate the run is.

    >>> from toricdesign import Design, model_matrix
    >>> X = model_matrix(Design({"dose": [-1, 0.5, 0.5], "flour": ["rye", "oat", "oat"]}))
    >>> variable_names(X, cells=True)
    ['x_m1_rye', 'x_0p5_oat_r1', 'x_0p5_oat_r2']
    """
    if not cells:
        return [variable_text(number, style) for number in variable_numbers(matrix)]
    if matrix.design is None:
        raise InputError("--cells names variables by their levels, and a raw matrix has none")
    labels = [_level_labels(factor, style) for factor in matrix.design.factors]
    runs = list(map(tuple, matrix.design.codes().tolist()))
    copies, seen = Counter(runs), Counter[tuple[int, ...]]()
    names = []
    for run in runs:
        subscripts = [label[code] for label, code in zip(labels, run, strict=True)]
        if copies[run] > 1:
            seen[run] += 1
            subscripts.append(_as_text(f"r{seen[run]}", style))
        names.append(subscripts)
    is_compact = all(len(subscript) == 1 for name in names for subscript in name)
    return [_subscripted(name, style, is_compact) for name in names]


def _subscripted(subscripts: Sequence[str], style: Style, is_compact: bool) -> str:
    if style == "latex":
        return f"x_{{{('' if is_compact else ',').join(subscripts)}}}"
    return f"x_({','.join(subscripts)})" if style == "m2" else "_".join(["x", *subscripts])


def _level_labels(factor: Factor, style: Style) -> list[str]:
    """A label for each level. Levels count from 0 if their letters and digits do not differ."""
    texts = [str(level).strip() for level in factor.levels]
    words = [_word(text, is_number=factor.values is not None) for text in texts]
    if not all(words) or len(set(words)) < len(words):
        return [str(position) for position in range(len(words))]
    if style == "m2" and all(map(_INTEGER.fullmatch, texts)):
        return texts
    if style == "latex" and factor.values is not None:
        return [
            text if _SIGN_OR_DECIMAL.fullmatch(text) else number_text(value, "latex")
            for text, value in zip(texts, factor.values, strict=True)
        ]
    return [_as_text(word, style) for word in words]


def _word(text: str, is_number: bool) -> str:
    """A level in ASCII letters and digits, which every language takes as they are."""
    plain = text.translate(_SIGNS_AS_LETTERS) if is_number else unicodedata.normalize("NFKD", text)
    return re.sub("[^A-Za-z0-9]", "", plain)


def _as_text(word: str, style: Style) -> str:
    return {"text": word, "latex": rf"\mathrm{{{word}}}", "m2": f'"{word}"'}[style]


def factor_names(factors: Sequence[Factor], style: Style = "text") -> list[str]:
    """The factors' names, in a form that is safe as the indeterminates of a polynomial."""
    names = [factor.name for factor in factors]
    if style == "m2":  # A longer name may be one of Macaulay2's own, and I and R are taken.
        plain = all(re.fullmatch("[A-HJ-QS-Za-z]", name) for name in names)
        return names if plain else [f"z_{j + 1}" for j in range(len(names))]
    if style == "latex":
        escaped = ("".join(_LATEX.get(c, c) for c in printable(name)) for name in names)
        return [x if re.fullmatch("[A-Za-z]", x) else rf"\text{{{x}}}" for x in escaped]
    return [name if name.isidentifier() else f"`{name}`" for name in names]


# Binomials and polynomials ------------------------------------------------------------------------


# What every export of the circuits' binomials as an ideal says.
NOT_THE_TORIC_IDEAL = (
    "this is the ideal of the circuits, not the toric ideal, which is its radical and can be larger"
)


def require_integers(matrix: ModelMatrix) -> None:
    """Refuse a matrix with irrational entries, which has no toric ideal."""
    if has_radicals(matrix.array):
        raise InputError(
            "a toric ideal needs a matrix of integers, since its entries are the exponents of"
            f" monomials, and this one has irrational entries, in {field_of(matrix.array)}. The"
            " circuits and the ideal of the points (--points) do work over that field"
        )


def integer_vector(vector: Iterable[int], runs: int) -> tuple[int, ...]:
    """A user's vector as plain integers, with one entry per run."""
    try:
        entries = tuple(map(index, vector))
    except TypeError:
        raise InputError(f"expected a vector of integers, not {shown(vector)}") from None
    if len(entries) != runs:
        raise InputError(f"the vector has {len(entries)} entries, but there are {runs} runs")
    return entries


def halves(vector: Sequence[int]) -> tuple[Exponents, Exponents]:
    """u⁺ and u⁻, the exponents of the binomial's two monomials."""
    return tuple(max(int(x), 0) for x in vector), tuple(max(-int(x), 0) for x in vector)


def monomial_text(powers: Iterable[tuple[str, int]], style: Style = "text") -> str:
    """The product of named variables, each raised to its exponent."""
    power, times = ("{}^{{{}}}", " ") if style == "latex" else ("{}^{}", "*")
    return times.join(x if k == 1 else power.format(x, k) for x, k in powers if k) or "1"


def binomial_text(vector: Sequence[int], numbers: RunNumbers, style: Style = "text") -> str:
    """A vector's binomial, where entry i belongs to the indeterminate numbered `numbers[i]`.

    >>> binomial_text([1, -2, 1], [1, 2, 3])
    'x1*x3 - x2^2'
    >>> binomial_text([1, 0, 2], [1, 2, 10], "latex")
    'x_{1} x_{10}^{2} - 1'
    """
    powers = [(variable_text(numbers[i], style), int(x)) for i, x in enumerate(vector) if x]
    return difference_text(powers, style)


def difference_text(powers: Sequence[tuple[str, int]], style: Style = "text") -> str:
    """The monomial of the variables with positive powers, less that of those with negative ones."""
    positive = monomial_text(((x, k) for x, k in powers if k > 0), style)
    negative = monomial_text(((x, -k) for x, k in powers if k < 0), style)
    return f"{positive} - {negative}" if powers else "0"


def polynomial_text(
    terms: Iterable[tuple[Exponents, Exact]], names: Sequence[str], style: Style = "text"
) -> str:
    """A sum of terms, each the exponents of a monomial and its coefficient.

    >>> from fractions import Fraction
    >>> polynomial_text([((2,), Fraction(1)), ((1,), Fraction(-1, 2))], ["dose"])
    'dose^2 - 1/2*dose'
    """
    parts = []
    for exponents, coefficient in terms:
        size = -coefficient if coefficient < 0 else coefficient
        factors = [monomial_text(zip(names, exponents, strict=True), style)] * any(exponents)
        if size != 1 or not factors:
            factors.insert(0, number_text(size, style))
        parts += ["-" if coefficient < 0 else "+", (" " if style == "latex" else "*").join(factors)]
    return ("-" if parts[:1] == ["-"] else "") + " ".join(parts[1:]) or "0"


def latex_list(lines: Sequence[str]) -> str:
    """Generators in one display, each on its own line. It needs amsmath."""
    body = ", \\\\\n".join(f"  & {line}" for line in lines or ["0"])
    return f"\\begin{{align*}}\n{body}\n\\end{{align*}}"


def m2_ideal(
    variables: Sequence[str], generators: Sequence[str], order: str = "GRevLex", field: str = "QQ"
) -> str:
    """Macaulay2 statements that define a polynomial ring R and an ideal I in it."""
    ring = f"R = {field}[{', '.join(variables)}, MonomialOrder => {order}];"
    body = ",\n".join(f"    {line}" for line in generators or ["0_R"])
    lines = fill(
        ring, 100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
    return f"{lines}\nI = ideal(\n{body});"
