"""Designs by name: `2x3^3`, `pb12`, `2^5-2:D=AB,E=AC`, `ccd3:alpha=1` and so on."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from toricdesign.catalogue import orthogonal
from toricdesign.catalogue.derived import block_design, fold_over
from toricdesign.catalogue.finite_fields import points
from toricdesign.catalogue.hadamard import hadamard, plackett_burman
from toricdesign.catalogue.inline import evenly_spaced, inline_factors, is_inline, range_notes
from toricdesign.catalogue.regular import regular_fraction
from toricdesign.catalogue.surfaces import (
    MOST_COMPOSITE_FACTORS,
    box_behnken,
    central_composite,
    definitive_screening,
    rounded_rotatable_alpha,
)
from toricdesign.design.design import MOST_FACTORS, Design, check_runs, full_factorial
from toricdesign.design.factor import MOST_FACTORIAL_LEVELS, Factor, encode_factor, factor_name
from toricdesign.design.notes import warn
from toricdesign.design.numbers import exact_number
from toricdesign.design.rounding import rounding_notes
from toricdesign.design.unlisted import Lattice
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid.fields.radical import root

_LEVELS = r"\d+(?:\^\d+)?(?:x\d+(?:\^\d+)?)*"

_MOST_COMPONENTS = 100
# The coarsest lattice on which all three Scheffé models can be estimated.
_DEFAULT_STEPS = 3


# The parts of a name: numbers of levels such as 2x3^3, and options after a colon


class _Options:
    """What follows the colon. A construction takes the options it knows; others are an error."""

    def __init__(self, text: str) -> None:
        self.items = [item for item in re.split(r"[,:;]", text) if item]

    def take(self, *keys: str) -> str | None:
        """The value of `key=value`: empty for a bare key, and None if it is not there."""
        for item in self.items:
            key, _, value = item.partition("=")
            if key.lower() in keys:
                self.items.remove(item)
                return value
        return None

    def count(self, *keys: str) -> int | None:
        value = self.take(*keys)
        if value is not None and not re.fullmatch(r"[0-9]{1,6}", value):
            raise InputError(f"{keys[0]} takes a whole number, as in {keys[0]}=3, not {value!r}")
        return None if value is None else int(value)

    def rest(self) -> list[str]:
        items, self.items = self.items, []
        return items


def _integer(digits: str) -> int:
    if len(digits) > 18:
        raise TooLargeError(f"the number {digits[:18]}… is far too large for a design")
    return int(digits)


def _level_counts(text: str) -> list[int]:
    parts = [[*map(_integer, part.split("^")), 1][:2] for part in text.split("x")]
    if sum(times for _, times in parts) > MOST_FACTORS:
        raise TooLargeError(f"{text[:60]} has more factors than the limit of {MOST_FACTORS:,}")
    if not all(times for _, times in parts):
        raise InputError(f"{text[:60]} has the exponent 0, which stands for no factor")
    return [levels for levels, times in parts for _ in range(times)]


def _normal(text: str) -> str:
    """A name in lower case, with 2×3³ and 2*3**3 as 2x3^3."""
    raised = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda run: f"^{run[0]}", text.lower().replace("**", "^"))
    return raised.translate(str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−×*", "0123456789--xx"))


# Each family: from the parts of a name, through a construction, to a design


def _from_array(
    array: np.ndarray, *, categorical: bool, names: Sequence[str] = (), notes: Sequence[str] = ()
) -> Design:
    factors, codes = [], []
    for j, column in enumerate(array.T):
        levels, where = np.unique(column, return_inverse=True)
        name = names[j] if names else factor_name(j)
        factor, order = encode_factor(name, levels.tolist(), categorical=categorical)
        factors.append(factor)
        codes.append(order[where])
    return Design.from_codes(factors, np.column_stack(codes), notes=notes)


def _factorial(match: re.Match[str], options: _Options) -> Design:
    return full_factorial(*_level_counts(match[0]))


def _fraction(match: re.Match[str], options: _Options) -> Design:
    levels, factors, added = (_integer(digits) for digits in match.groups() if digits)
    array, note = regular_fraction(levels, factors, added, options.rest())
    return _from_array(2 * array - 1 if levels == 2 else array, categorical=True, notes=[note])


def _plackett_burman(match: re.Match[str], options: _Options) -> Design:
    signs = np.where(plackett_burman(_integer(match[1])) > 0, "+", "-")
    return _from_array(signs, categorical=False)


def _box_behnken(match: re.Match[str], options: _Options) -> Design:
    return Design(box_behnken(_integer(match[1]), options.count("center", "centre")))


def _central_composite(match: re.Match[str], options: _Options) -> Design:
    factors, halvings = _integer(match[2]), options.count("fraction")
    if not 2 <= factors <= MOST_COMPOSITE_FACTORS:
        raise InputError(f"composite designs are built for 2 to {MOST_COMPOSITE_FACTORS} factors")
    cube, notes = points(2, factors), []
    if halvings:
        cube, note = regular_fraction(2, factors, halvings, ())
        notes.append(f"the cube has the {note}")
    centre = options.count("center", "centre")
    alpha = "1" if match[1] == "f" else options.take("alpha")
    if alpha is None:
        alpha = rounded_rotatable_alpha(len(cube))
        if not alpha.isdigit():
            exact = root(len(cube), 4)
            notes.append(f"alpha is {exact}, rounded. {match[0]}:alpha=rotatable has it exactly")
    if match[1] == "f" and centre is None:
        centre = 2
    design = Design(central_composite((2 * cube - 1).tolist(), alpha, centre))
    return design.with_notes([*notes, *design.notes])


def _definitive_screening(match: re.Match[str], options: _Options) -> Design:
    centre = options.count("center", "centre")
    fake = options.count("fake") or 0
    return Design(definitive_screening(_integer(match[1]), fake, 1 if centre is None else centre))


def _mixture(match: re.Match[str], options: _Options, process: Sequence[Factor] = ()) -> Design:
    """A simplex lattice, crossed with every combination of the `process` factors."""
    components, steps = _integer(match[1]), options.count("steps")
    steps = _DEFAULT_STEPS if steps is None else steps
    if not 2 <= components <= _MOST_COMPONENTS:
        raise InputError(f"a mixture has 2 to {_MOST_COMPONENTS} components, not {components}")
    if not 1 <= steps < MOST_FACTORIAL_LEVELS // components:
        raise InputError(f"steps must be from 1 to {MOST_FACTORIAL_LEVELS // components - 1:,}")
    given = options.take("total")
    total = Fraction(1) if given is None else exact_number(given)
    if total is None or total <= 0:
        raise InputError(f"total must be a positive number, as in total=100, not {given!r}")
    given = options.take("names")
    names = list(map(factor_name, range(components))) if given is None else given.split("+")
    if len(names) != components or not all(names):
        raise InputError(f"names takes {components} names joined by +, as in names=oil+wax+water")
    factors = [evenly_spaced(name, Fraction(0), total, steps + 1) for name in names]
    note = f"the {{{components}, {steps}}} simplex lattice, in steps of {factors[0].levels[1]}"
    return Lattice([*factors, *process], components, [note]).stored_if_small()


def _orthogonal_array(match: re.Match[str], options: _Options) -> Design:
    runs = _integer(match[2])
    if options.items and re.fullmatch(_LEVELS, _normal(options.items[0]), re.ASCII):
        levels = _level_counts(_normal(options.items.pop(0)))
    elif match[1] == "oa" and runs in (18, 27, 40):
        return _published_array(runs)
    elif runs in orthogonal.TAGUCHI:
        levels = orthogonal.TAGUCHI[runs]
    else:
        raise InputError(f"give the levels of the array with {runs} runs, as in oa16:4^5")
    array = orthogonal.orthogonal_array(runs, levels)
    return _from_array(array, categorical=True, notes=[f"levels {orthogonal.spelt(levels)}"])


def _published_array(runs: int) -> Design:
    """The arrays of Fontana, Rapallo and Wynn, run for run."""
    if runs == 40:
        half = np.asarray(hadamard(20))
        names = [f"x{j + 1}" for j in range(20)]
        return _from_array(np.vstack([half, -half]), categorical=True, names=names)
    base = points(3, 3)[:runs]
    return _from_array(np.column_stack([base, base.sum(axis=1) % 3]), categorical=True)


def _blocks(match: re.Match[str], options: _Options) -> Design:
    modulus = options.count("mod")
    items = options.rest()
    long_names = any("-" in item for item in items)
    blocks: list[list[Any]] = [item.split("-") if long_names else list(item) for item in items]
    if all(re.fullmatch(r"0|[1-9][0-9]{0,8}", cell) for block in blocks for cell in block):
        blocks = [list(map(int, block)) for block in blocks]
    elif modulus is not None:
        raise InputError("mod needs treatments that are whole numbers")
    if modulus is not None:
        check_runs(modulus * sum(map(len, blocks)))
        blocks = [[(x + i) % modulus for x in block] for block in blocks for i in range(modulus)]
    return block_design(blocks)


# From a name to its family


_Builder = Callable[[re.Match[str], _Options], Design]

# The form of each name, and the function that builds it.
_FAMILIES: dict[str, _Builder] = {
    _LEVELS: _factorial,
    r"(\d+)\^(?:(\d+)-(\d+)|[({](\d+)-(\d+)[)}])": _fraction,
    r"pb(\d+)": _plackett_burman,
    r"bbd?(\d+)": _box_behnken,
    r"cc([df])(\d+)": _central_composite,
    r"(oa|l)(\d+)": _orthogonal_array,
    r"dsd(\d+)": _definitive_screening,
    r"mixture(\d+)": _mixture,
    r"blocks": _blocks,
}


def _split(text: str) -> tuple[str, str]:
    """A name, and the inline factors that stand beside it. Only a mixture can have any."""
    mixture = re.search(r"(?:^|;)\s*(mixture[0-9]+\s*(?::[^;]*)?)(?=;|$)", text, re.IGNORECASE)
    if mixture is None:
        return text, ""
    return mixture[1], text[: mixture.start()] + text[mixture.end() :]


def _family(text: str) -> tuple[_Builder, re.Match[str], str] | None:
    """The function that builds a design, the match of its name, and its options."""
    name, _ = _split(text[:50_000])
    head, _, options = re.sub(r"\s*([-^x×*:,=()])\s*", r"\1", name.strip()).partition(":")
    for pattern, build in _FAMILIES.items():
        if match := re.fullmatch(pattern, _normal(head), re.ASCII):
            return build, match, ",".join(options.split())
    return None


def is_design_name(name: str) -> bool:
    """Whether a text has the form of a name, be there such a design or not."""
    return _family(name) is not None or is_inline(name)


def named_design(name: str) -> Design:
    """Construct a design from its name. Options follow a colon, and `fold` is one of any design.

    2x3^3: a full factorial. 2^5-2 or 2^5-2:D=AB,E=AC: a regular fraction. pb12: Plackett–Burman.
    bb3: Box–Behnken. ccd3 and ccf3: central composite. dsd6: definitive screening. L18 or oa16:4^5:
    an orthogonal array. blocks:123,145,246,356: a block design. mixture3:steps=6: a simplex
    lattice. `heat=160,180; time=20:30:3`: every combination of these levels, alone or beside a
    mixture.

    >>> design = named_design("pb12:fold")
    >>> len(design), len(design.factors)
    (24, 11)
    >>> list(named_design("mixture2:steps=2; oven=hot,cool"))[:3]
    [(0, 1, 'hot'), (0, 1, 'cool'), (0.5, 0.5, 'hot')]
    """
    family = _family(name) if isinstance(name, str) else None
    if family is None and isinstance(name, str) and is_inline(name):
        return _inline_design(name)
    if family is None:
        raise InputError(
            f"there is no design named {name!r}. Names are like 2x3^3, 2^5-2, pb12, bb3, ccd3, L18,"
            " oa16:4^5, dsd6, blocks:12,13,23, mixture3:steps=6 and 'heat=160,180; time=20:30:3'"
        )
    build, match, text = family
    options = _Options(text)
    fold = options.take("fold", "foldover")
    if build is _mixture:
        process = _split(name)[1]
        design = _mixture(match, options, inline_factors(process))
        design = design.with_notes([*design.notes, *range_notes(process)])
    else:
        design = build(match, options)
    if options.items:
        raise InputError(f"{match[0]} has no option {options.items[0]!r}")
    return design if fold is None else fold_over(design, fold.split("+") if fold else None)


def _inline_design(text: str) -> Design:
    factors = inline_factors(text)
    design = Design.from_codes(factors, None, notes=range_notes(text) + rounding_notes(factors))
    warn(design.notes)
    return design
