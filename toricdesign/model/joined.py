"""Joining runs that were done already to the candidates for further ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from toricdesign.design.design import Design
from toricdesign.design.factor import Factor
from toricdesign.design.notes import Caution, warn
from toricdesign.design.unlisted import Extended, grid_rows
from toricdesign.errors import InputError
from toricdesign.model.coding import Coding
from toricdesign.model.matrix import ModelMatrix, coding_of, source_rows
from toricdesign.runtime.summary import listing

_EXAMPLE_LEVELS = 5


def with_runs(candidates: ModelMatrix, done: Design) -> tuple[ModelMatrix, list[int]]:
    """The candidates followed by the runs of `done`, and the rows that those have.

    Columns are matched by name. A done run need not be a candidate: it may break a constraint, or
    have a new level of a numeric factor. The candidates keep their rows, run numbers, scaling and
    region.

    >>> from toricdesign import model_matrix
    >>> joined, rows = with_runs(model_matrix({"x": [0, 4]}, "linear"), Design({"x": [3]}))
    >>> joined.array.tolist(), rows
    ([[1, 0], [1, 4], [1, 3]], [2])
    """
    coding = _coding(candidates)
    factors, codes = _translated(coding, done)
    design = Extended(coding.design, factors, codes).stored_if_small()
    notes = _notes(coding, done)
    warn(notes)
    design = design.with_notes([*design.notes, *notes]).with_plan(coding.design.plan)
    joined = Coding(
        coding.candidates, coding.model, design, space=coding.space, region=coding.region
    )
    rows = source_rows(candidates)
    if rows is not None:
        rows = (*rows, *range(coding.runs, joined.runs))
    added = [candidates.runs + i for i in range(done.runs)]
    return replace(candidates, _source=joined, _rows=rows), added


def matching_rows(candidates: ModelMatrix, done: Design) -> list[int | None]:
    """For each done run, the first candidate with the same levels, or None if there is none."""
    coding = _coding(candidates)
    _, codes = _translated(coding, done)
    rows = source_rows(candidates)
    if rows is not None or coding.candidates.is_listed:
        listed = coding.design.codes(rows)
        matches = (np.flatnonzero((listed == run).all(axis=1)) for run in codes)
        return [int(found[0]) if len(found) else None for found in matches]
    grid = coding.candidates.design
    is_candidate = np.array((codes < [len(f.levels) for f in grid.factors]).all(axis=1))
    is_candidate[is_candidate] = coding.candidates.allows(codes[is_candidate])
    found = iter(grid_rows(grid, codes[is_candidate]))
    return [next(found) if matched else None for matched in is_candidate]


def _coding(candidates: ModelMatrix) -> Coding:
    coding = coding_of(candidates)
    if coding is None:
        raise InputError(
            "runs are matched to candidates by factor, and a raw matrix has no factors"
        )
    return coding


def _translated(coding: Coding, done: Design) -> tuple[list[Factor], np.ndarray]:
    """The candidates' factors with any new levels at the end, and the done runs' codes in them."""
    columns = matching_columns(coding.design.names, done.names)
    factors, codes = [], []
    for factor, j in zip(coding.design.factors, columns, strict=True):
        used, which = np.unique(done.codes()[:, j], return_inverse=True)
        may_grow = factor.name not in coding.categorical_names
        factor, places = _with_levels(factor, done.factors[j], used.tolist(), may_grow)
        factors.append(factor)
        codes.append(np.array(places, np.int32)[which])
    return factors, np.column_stack(codes)


def matching_columns(wanted: Sequence[str], given: Sequence[str]) -> list[int]:
    """Where each wanted name stands among those given: exactly, or else but for case."""
    place = {name.casefold(): j for j, name in enumerate(given) if name not in wanted}
    found = [given.index(x) if x in given else place.get(x.casefold()) for x in wanted]
    if missing := [name for name, j in zip(wanted, found, strict=True) if j is None]:
        raise InputError(
            f"the runs that were done have no column for {listing(missing)}. Columns are matched"
            f" by name: the candidates have {listing(wanted, 30)}, and those runs have"
            f" {listing(given, 30)}"
        )
    return [j for j in found if j is not None]


def _with_levels(
    factor: Factor, theirs: Factor, used: Sequence[int], may_grow: bool
) -> tuple[Factor, list[int]]:
    """A factor with the `used` levels of another added, and the code that each of those has."""
    known = {key: code for code, key in enumerate(factor.keys)}
    their_keys = theirs.keys
    levels, values = list(factor.levels), list(factor.values or ())
    for k in used:
        key, level = their_keys[k], theirs.levels[k]
        if key in known:
            continue
        if isinstance(key, str) or factor.values is None or not may_grow:
            advice = (
                "Correct its spelling, or add it to the candidates"
                if isinstance(key, str) or factor.values is None
                else f"The model takes {factor.name} as categorical: add that level to the"
                " candidates, or use a model in which it is numeric, such as linear or quadratic"
            )
            raise InputError(
                f"a run that was done has {factor.name} = {level}, but the candidates' levels are"
                f" {listing(factor.levels)}. {advice}"
            )
        known[key] = len(levels)
        levels.append(level)
        values.append(key)
    grown = replace(factor, levels=tuple(levels), values=tuple(values) or None)
    return grown, [known[their_keys[k]] for k in used]


def _notes(coding: Coding, done: Design) -> list[str]:
    columns = matching_columns(coding.design.names, done.names)
    outside: list[str] = []
    example_levels: Sequence[object] = ()
    for factor, j in zip(coding.design.factors, columns, strict=True):
        ours, theirs = factor.values, done.factors[j].values
        if ours and theirs and not min(ours) <= min(theirs) <= max(theirs) <= max(ours):
            outside.append(factor.name)
            example_levels = example_levels or done.factors[j].levels[:_EXAMPLE_LEVELS]
    notes: list[str] = []
    if outside:
        example = f"'{outside[0]}={','.join(map(str, example_levels))}; …'"
        notes.append(
            Caution(
                f"runs that were done lie outside the candidates' range of {listing(outside)}."
                " Check that both are in the same units. Candidates in the units of those runs can"
                f" be named inline, as in {example}"
            )
        )
    if unmatched := [name for j, name in enumerate(done.names) if j not in columns]:
        notes.append(
            Caution(
                f"the candidates have no factor {listing(unmatched)}, so the model takes no account"
                " of it in the runs that were done"
            )
        )
    return notes
