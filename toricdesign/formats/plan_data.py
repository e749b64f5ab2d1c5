"""A plan as texts, numbers and lists of them, and back. `plan_file.py` writes these as TOML."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from fractions import Fraction
from math import inf
from typing import Any

import numpy as np

from toricdesign.design.design import Design, Plan
from toricdesign.design.factor import Factor, encode_factor, positions
from toricdesign.design.numbers import exact_number
from toricdesign.design.ranges import parse_region, region_text
from toricdesign.design.unlisted import Lattice
from toricdesign.errors import InputError
from toricdesign.runtime.arguments import one_of, whole_number

_KINDS = ("numeric", "categorical", "continuous")
_TYPE_NAMES = {str: "a text", int: "a whole number", bool: "true or false", list: "a list"}


def plan_data(plan: Plan) -> dict[str, Any]:
    """The plan as plain data. What is not set is left out.

    >>> from toricdesign import full_factorial
    >>> plan = Plan("linear", full_factorial(heat=[160, 180]), seed=3)
    >>> plan_data(plan)["factors"]
    [{'name': 'heat', 'kind': 'categorical', 'levels': ['160', '180']}]
    >>> plan_from(plan_data(plan)) == plan
    True
    """
    given = {f.name: x for f in fields(plan) if (x := getattr(plan, f.name)) != f.default}
    del given["candidates"]
    data = {
        **{key: list(x) if isinstance(x, tuple) else x for key, x in given.items()},
        "region": region_text(plan.region) or None,
        "blocks": list(plan.blocks) or None,
        **{key: _number_data(given.get(key)) for key in ("variance_ratio", "effect", "alpha")},
        "factors": list(map(_factor_data, plan.factors)),
        **_candidates_data(plan.candidates),
    }
    return {key: value for key, value in data.items() if value is not None}


def plan_from(data: Mapping[str, Any]) -> Plan:
    """The plan that `plan_data` gave. A person may have edited it, so every entry is checked."""
    blocks = _entries(data, "blocks", str)
    factors = [_read_factor(entry, blocks) for entry in _entries(data, "factors", dict)]
    if not factors:
        raise InputError("the plan names no factor")
    names = [factor.name for factor in factors]

    def factors_named(key: str) -> tuple[str, ...]:
        given = _entries(data, key, str)
        return tuple(names[j] for j in positions(given, names)) if given else ()

    if blocks:
        positions(blocks, names, "block")
    region, ratio = _entry(data, "region", str), _number(data, "variance_ratio", may_be_zero=True)
    effect, alpha = _number(data, "effect"), _number(data, "alpha", below=1)
    return Plan(
        _entry(data, "model", str),
        _read_candidates(data, factors),
        tuple(_entries(data, "constraints", str)),
        parse_region(region, factors) if region else (),
        criterion=_entry(data, "criterion", str),
        lose=_entry(data, "lose", int),
        average=bool(_entry(data, "average", bool)),
        seed=_entry(data, "seed", int),
        block_column=_entry(data, "block_column", str),
        variance_ratio=ratio,
        hard_to_change=factors_named("hard_to_change"),
        unit_column=_entry(data, "unit_column", str),
        covariates=factors_named("covariates"),
        nuisance=tuple(_entries(data, "nuisance", str)),
        lose_by=_entry(data, "lose_by", str),
        at_risk=one_of("in the plan, at_risk", data.get("at_risk", "all"), ("all", "new")),
        pure_error=whole_number("in the plan, pure_error", data.get("pure_error", 0), 0),
        lack_of_fit=whole_number("in the plan, lack_of_fit", data.get("lack_of_fit", 0), 0),
        effect=None if effect is None else float(effect),
        alpha=None if alpha is None else float(alpha),
    )


# To plain data


def _number_data(number: Fraction | float | None) -> int | float | str | None:
    """A number as one if its digits give it exactly, and else as a text such as "1/3"."""
    if number is None or (exact := Fraction(str(number))).denominator == 1:
        return None if number is None else int(number)
    return float(exact) if Fraction(str(float(exact))) == exact else str(exact)


def _factor_data(factor: Factor) -> dict[str, Any]:
    kind = "continuous" if factor.continuous else _KINDS[factor.categorical]
    levels = _spelt_levels(factor)
    nesting = {} if factor.within is None else {"within": factor.within}
    return {"name": factor.name, "kind": kind, "levels": levels, **nesting}


def _spelt_levels(factor: Factor) -> list[str]:
    """The levels as they were given if that reads back exactly, and else their exact values."""
    spelt = [str(level) for level in factor.levels]
    reads_back = _factor_of(factor.name, spelt).keys == factor.keys
    return spelt if reads_back else [str(key) for key in factor.keys]


def _candidates_data(candidates: Design) -> dict[str, Any]:
    """Nothing for a grid, the number of components for a lattice, and otherwise every run."""
    if isinstance(candidates, Lattice):
        return {"lattice": candidates.components}
    if candidates.is_full_factorial or candidates == Design.from_codes(candidates.factors, None):
        return {}
    codes, factors = candidates.codes(), candidates.factors
    uses_every_step = (codes.cumsum(axis=1) == len(factors[0].levels) - 1).all(axis=0)
    components = int(uses_every_step.argmax()) + 1
    if _can_be_lattice(factors, components) and candidates == Lattice(factors, components, ()):
        return {"lattice": components}
    return {"candidates": codes.tolist()}


def _can_be_lattice(factors: Sequence[Factor], components: int) -> bool:
    """Whether the first factors all have the levels 0 to m, in one unit."""
    steps = factors[0].values or ()
    return (
        2 <= components <= len(factors)
        and len(steps) > 1
        and all(value == k * steps[1] for k, value in enumerate(steps))
        and all(factor.values == steps for factor in factors[:components])
    )


# From plain data


def _entry(data: Mapping[str, Any], key: str, kind: type) -> Any:
    value = data.get(key)
    if value is not None and type(value) is not kind:
        raise InputError(f"in the plan, {key} must be {_TYPE_NAMES[kind]}, not {value!r:.60}")
    return value


def _entries(data: Mapping[str, Any], key: str, *kinds: type) -> list[Any]:
    values = _entry(data, key, list) or []
    for value in values:
        if type(value) not in kinds:
            raise InputError(f"in the plan, {key} cannot hold {value!r:.60}")
    return values


def _number(
    data: Mapping[str, Any], key: str, *, may_be_zero: bool = False, below: float = inf
) -> Fraction | None:
    if (value := data.get(key)) is None:
        return None
    number = exact_number(str(value)) if type(value) in (int, float, str) else None
    if number is None or not 0 <= number < min(below, 1e100) or not (number or may_be_zero):
        limits = "that is not negative" if may_be_zero else "above 0"
        limits += f" and below {below}" if below < inf else ""
        raise InputError(f"in the plan, {key} must be a number {limits}, not {value!r:.60}")
    return number


def _factor_of(name: str, levels: Sequence[Any]) -> Factor:
    """A factor with these levels, read digit for digit, and in this order."""
    factor, codes = encode_factor(name, levels, typed=True)
    order = codes.tolist()
    values = factor.values and tuple(factor.values[i] for i in order)
    return replace(factor, levels=tuple(factor.levels[i] for i in order), values=values)


def _read_factor(entry: Mapping[str, Any], blocks: Sequence[str]) -> Factor:
    name, kind = _entry(entry, "name", str), _entry(entry, "kind", str)
    levels = _entries(entry, "levels", str, int, float)
    if not name or not levels or kind not in _KINDS:
        raise InputError(
            "in the plan, each factor needs a name, levels, and the kind numeric, categorical or"
            " continuous"
        )
    factor = _factor_of(name, levels)
    if len(set(factor.keys)) < len(levels):
        raise InputError(f"in the plan, factor {name!r} has a level twice")
    categorical = factor.categorical or kind == "categorical" or name in blocks
    within = _entry(entry, "within", str)
    factor = replace(factor, continuous=kind == "continuous" and not categorical)
    return replace(factor, categorical=categorical, block=name in blocks, within=within)


def _read_candidates(data: Mapping[str, Any], factors: Sequence[Factor]) -> Design:
    if (components := _entry(data, "lattice", int)) is not None:
        if not _can_be_lattice(factors, components):
            raise InputError(f"in the plan, the first {components} factors do not make a lattice")
        return Lattice(factors, components, ()).stored_if_small()
    rows, counts = _entries(data, "candidates", list), [len(f.levels) for f in factors]
    for number, row in enumerate(rows, 1):
        if len(row) != len(counts) or not all(map(_is_position, row, counts)):
            raise InputError(
                f"in the plan, candidate {number} must give the position of one level of each"
                " factor, counted from 0"
            )
    return Design.from_codes(factors, np.array(rows) if rows else None)


def _is_position(code: object, count: int) -> bool:
    return type(code) is int and 0 <= code < count
