"""The plan of an experiment: what its runs were chosen from, and what they were chosen for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from toricdesign.design.design import Design
from toricdesign.design.factor import Factor, encode_factor, positions
from toricdesign.design.ranges import Range, parse_region, region_text
from toricdesign.design.unlisted import Lattice
from toricdesign.errors import InputError

_KINDS = ("numeric", "categorical")
_TYPE_NAMES = {str: "a text", int: "a whole number", bool: "true or false", list: "a list"}


@dataclass(frozen=True)
class Plan:
    """What travels with a design, so that every analysis answers the question that was asked.

    The `candidates` that meet the `constraints` give the factors their levels and ranges, and are
    what predictions are averaged over. A `region` replaces some of those ranges. `model` is None if
    nobody stated one. The other fields say how a search chose the runs.

    A plan is data. Its model and constraints are texts, which only our own parsers read.
    """

    model: str | None
    candidates: Design = field(repr=False)
    constraints: tuple[str, ...] = ()
    region: tuple[Range, ...] = ()
    criterion: str | None = None
    lose: int | None = None
    average: bool = False
    seed: int | None = None

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self.candidates.factors

    @property
    def names(self) -> tuple[str, ...]:
        return self.candidates.names

    @property
    def blocks(self) -> tuple[str, ...]:
        """The factors that join every model as blocks."""
        return tuple(factor.name for factor in self.factors if factor.block)

    def select(self, names: Sequence[str]) -> "Plan":
        """The plan for those of its factors that are named. Constraints on the others go too."""
        wanted = {name.casefold() for name in names}
        kept = [name for name in self.names if name.casefold() in wanted]
        if not 0 < len(kept) < len(self.names):
            return self
        others = "|".join(re.escape(name) for name in self.names if name not in kept)
        names_another = re.compile(rf"(?<!\w)(?:{others})(?!\w)").search
        return replace(
            self,
            candidates=_projected(self.candidates, kept),
            constraints=tuple(text for text in self.constraints if not names_another(text)),
            region=tuple(own for own in self.region if own.name in kept),
        )

    def to_dict(self) -> dict[str, Any]:
        """The plan as texts, whole numbers and lists of them. What is not set is left out.

        >>> from toricdesign import full_factorial
        >>> plan = Plan("linear", full_factorial(heat=[160, 180]), seed=3)
        >>> plan.to_dict()["factors"]
        [{'name': 'heat', 'kind': 'categorical', 'levels': ['160', '180']}]
        >>> Plan.from_dict(plan.to_dict()) == plan
        True
        """
        data = {
            "model": self.model,
            "constraints": list(self.constraints) or None,
            "region": region_text(self.region) or None,
            "blocks": list(self.blocks) or None,
            "criterion": self.criterion,
            "lose": self.lose,
            "average": self.average or None,
            "seed": self.seed,
            "factors": list(map(_factor_data, self.factors)),
            **_candidates_data(self.candidates),
        }
        return {key: value for key, value in data.items() if value is not None}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Plan":
        """The plan that `to_dict` gave. A person may have edited it, so every entry is checked."""
        blocks = _entries(data, "blocks", str)
        factors = [_read_factor(entry, blocks) for entry in _entries(data, "factors", dict)]
        if not factors:
            raise InputError("the plan names no factor")
        if blocks:
            positions(blocks, [factor.name for factor in factors], "block")
        region = _entry(data, "region", str)
        return cls(
            _entry(data, "model", str),
            _read_candidates(data, factors),
            tuple(_entries(data, "constraints", str)),
            parse_region(region, factors) if region else (),
            _entry(data, "criterion", str),
            _entry(data, "lose", int),
            bool(_entry(data, "average", bool)),
            _entry(data, "seed", int),
        )


def _projected(candidates: Design, names: Sequence[str]) -> Design:
    """The distinct settings that the candidates give to some of their factors."""
    kept = positions(names, candidates.names)
    factors = [candidates.factors[j] for j in kept]
    if isinstance(candidates, Lattice) and set(range(candidates.components)) <= set(kept):
        return Lattice(factors, candidates.components, ())
    if candidates.is_full_factorial:
        return Design.from_codes(factors, None)
    return Design.from_codes(factors, np.unique(candidates.codes()[:, kept], axis=0))


# To plain data


def _factor_data(factor: Factor) -> dict[str, Any]:
    kind, levels = _KINDS[factor.categorical], _spelt_levels(factor)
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
            "in the plan, each factor needs a name, levels, and the kind numeric or categorical"
        )
    factor = _factor_of(name, levels)
    if len(set(factor.keys)) < len(levels):
        raise InputError(f"in the plan, factor {name!r} has a level twice")
    categorical = factor.categorical or kind == "categorical" or name in blocks
    within = _entry(entry, "within", str)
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
