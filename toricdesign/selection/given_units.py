"""Given units, such as animals with their weights, of which each gets one run.

The candidates are crossed with the units' covariates, which are then factors like any other.
"""

import os
import re
import warnings
from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from toricdesign.design.design import Design, DesignLike, check_runs, from_data
from toricdesign.design.factor import Factor, encode_factor
from toricdesign.design.tables.request import ColumnRequest, formula_columns
from toricdesign.design.unlisted import Lattice
from toricdesign.errors import DesignWarning, InputError
from toricdesign.model.joined import matching_columns
from toricdesign.model.matrix import ModelMatrix, coding_of, model_matrix, source_rows
from toricdesign.model.syntax.specification import NAMED_MODELS
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.summary import listing, plural
from toricdesign.selection.done import Experiment
from toricdesign.selection.places import Places

_UNIT = "unit"


class GivenUnits(NamedTuple):
    """The units' `names`, which head a `column`, and the `covariates` that the model takes.

    Candidates that were crossed with them hold `copies` rows in turn for each treatment.
    """

    column: str
    names: tuple[Any, ...]
    covariates: Design
    copies: int = 1


def read_units(
    source: DesignLike | PathLike, model: str | None, nuisance: Sequence[str]
) -> GivenUnits:
    """The units in a table. Its covariates are those that a formula names, or else its factors."""
    from toricdesign.formats.reading import read_design

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)  # The result says which columns are used.
        if isinstance(source, str | os.PathLike):
            table = read_design(source, model=model, labels=nuisance, plan="none")
        else:
            table = from_data(source, ColumnRequest(model=model))
    if not isinstance(table, Design):
        raise InputError("the units must be a table with one row per unit, not a raw matrix")
    columns = [*table.names, *table.bookkeeping]
    column = table.records.label_name or next((x for x in columns if _is_name(table, x)), None)
    if model is None or model in NAMED_MODELS:
        used = [x for x in columns if x in nuisance or (x in table.names and x != column)]
    else:
        named = formula_columns(model, columns)[1]
        used = [x for j, x in enumerate(columns) if x in nuisance or j in named]
    if not used:
        raise InputError(
            f"the model uses no column of the units ({listing(columns)}), so any unit would do for"
            f" any run. Name one in it, as in --model '{columns[-1]} + A*B', or with --nuisance"
        )
    factors, codes = zip(*(_covariate(table, name) for name in used), strict=True)
    covariates = Design.from_codes(factors, np.column_stack(codes))
    if column is None or column in used:
        return GivenUnits(_UNIT, tuple(range(1, table.runs + 1)), covariates)
    return GivenUnits(column, table.column(column), covariates)


def _is_name(table: Design, column: str) -> bool:
    cells = table.column(column)
    return len(set(cells)) == len(cells) and all(isinstance(cell, str) for cell in cells)


def _covariate(table: Design, name: str) -> tuple[Factor, np.ndarray]:
    if name not in table.names:
        return encode_factor(name, table.column(name))
    j = table.names.index(name)
    return table.factors[j], table.codes()[:, j]


def units_of_sheet(table: Design) -> GivenUnits | None:
    """The units of a run sheet that was planned for some."""
    plan = table.plan
    if plan is None or not plan.unit_column or plan.unit_column not in table.bookkeeping:
        return None
    names = table.column(plan.unit_column)
    return GivenUnits(plan.unit_column, names, table.select(plan.covariates).with_plan(None))


def crossed(X: ModelMatrix, units: GivenUnits, model: str | None) -> tuple[ModelMatrix, GivenUnits]:
    """Each candidate at each setting of the covariates. The model `main` gains their effects."""
    if (coding := coding_of(X)) is None:
        raise InputError("units are given the levels of factors, and a raw matrix has none")
    own, covariates = coding.candidates.design, units.covariates
    shared = [name for name in (*covariates.names, units.column) if name in own.names]
    if shared == list(covariates.names):  # They are a plan's candidates, and crossed already.
        return X, units
    if shared:
        raise InputError(f"both the candidates and the units have {listing(shared)}. Rename one")
    settings = np.unique(covariates.codes(), axis=0)
    copies = len(settings)
    codes = None  # A grid stays a grid, so that its runs need not be listed.
    is_grid = own.is_full_factorial and not isinstance(own, Lattice)
    if not is_grid or copies < prod(len(factor.levels) for factor in covariates.factors):
        check_runs(own.runs * copies)
        codes = np.hstack([np.repeat(own.codes(), copies, 0), np.tile(settings, (own.runs, 1))])
    design = Design.from_codes([*own.factors, *covariates.factors], codes)
    if model in (None, "main"):
        terms = [f"`{f.name}`" if f.continuous else f"C(`{f.name}`)" for f in own.factors]
        terms += [f"`{name}`" for name in covariates.names]
        model = re.sub(r"`([^\W\d]\w*)`", r"\1", " + ".join(terms))
    whole = model_matrix(design, model, where=X.constraints, region=X.region)
    if (rows := source_rows(X)) is not None:
        wanted = np.add.outer(np.array(rows) * copies, np.arange(copies)).ravel()
        whole = whole.take(np.searchsorted(source_rows(whole) or range(whole.runs), wanted))
    return whole, units._replace(copies=copies)


def unit_places(units: GivenUnits, X: ModelMatrix, done: Experiment | None) -> Places:
    """A place for each unit, with those of the done runs first. X is crossed with the units."""
    coding, covariates = coding_of(X), units.covariates
    assert coding is not None
    columns = []
    for theirs, codes in zip(covariates.factors, covariates.codes().T, strict=True):
        ours = coding.design.factors[coding.design.names.index(theirs.name)]
        if not {theirs.keys[code] for code in codes} <= set(ours.keys):
            raise InputError(f"a unit has a {ours.name} that the candidates lack. Give DESIGN too")
        columns.append([ours.keys.index(theirs.keys[code]) for code in codes])
    used = [] if done is None else _units_used(units, done)
    order = (*used, *(unit for unit in range(covariates.runs) if unit not in used))
    settings = tuple(zip(*columns, strict=True))
    return Places(order, None, covariates.names, settings, units.column, units.names, units.copies)


def _units_used(units: GivenUnits, done: Experiment) -> list[int]:
    """The unit of each done run: one with its covariates, and with its name if it has one."""
    runs = done.done
    is_named = units.column in runs.bookkeeping

    def keys(table: Design, names: Sequence[Any]) -> list[tuple[Any, ...]]:
        columns = matching_columns(units.covariates.names, table.names)
        levels = [[table.factors[j].keys[k] for k in table.codes()[:, j]] for j in columns]
        return list(zip(*levels, *([map(str, names)] if is_named else []), strict=True))

    free: list[Any] = keys(units.covariates, units.names)
    used = []
    for number, key in enumerate(keys(runs, runs.bookkeeping.get(units.column, ())), 1):
        if key not in free:
            raise InputError(
                f"done run {number} matches none of the {plural(len(free), 'unit')}, or one that is"
                " taken. The table of units must list every unit, with those that were used"
            )
        used.append(free.index(key))
        free[used[-1]] = None
    return used
