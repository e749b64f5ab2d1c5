"""`lost`: the verdict on lost runs, and the choice of new runs to take their place."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from toricdesign.analysis.estimand import ColumnNames, as_estimand
from toricdesign.analysis.information import Information
from toricdesign.design.design import Design, DesignLike
from toricdesign.design.factor import factor_name
from toricdesign.design.notes import Caution, warn
from toricdesign.errors import DesignWarning, InputError
from toricdesign.model.joined import with_runs
from toricdesign.model.matrix import MatrixLike, ModelMatrix, coding_of, model_matrix
from toricdesign.repair.verdict import Addition, LostRuns, Precision, judge_loss, precision_of
from toricdesign.runtime.arguments import (
    as_tuple,
    flag,
    optional_count,
    run_indices,
    shown,
    whole_number,
)
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.summary import listing, plural
from toricdesign.selection.done import failed_points


def lost(
    matrix: MatrixLike,
    runs: Iterable[int] | None = (),
    *,
    response: str | Iterable[str] | None = None,
    nuisance: ColumnNames = None,
    candidates: ModelMatrix | DesignLike | PathLike | None = None,
    where: str | Iterable[str] = (),
    add: int | None = None,
    seed: int = 0,
    force: bool = False,
) -> LostRuns:
    """Whether the model is estimable without `runs`, how precise it still is, and what to redo.

    A run that has no value in a response column of the design is lost too. `response` names the
    columns to look at. By default it is each one that has a value, and `()` is none. The terms of
    the `nuisance` columns need not be estimated. Which terms are lost depends on the coding, which
    is that of `X.contrasts`.

    With `candidates`, cut by any constraints in `where`, the result's `add` holds the new runs that
    raise D most. They may repeat, and none is a point that only ever failed. There are `add` of
    them, or by default as many as would have to be redone.

    >>> import toricdesign as td
    >>> X = td.model_matrix(td.full_factorial(2, 3))
    >>> result = lost(X, [0, 1])
    >>> result.estimable, result.inflation
    (True, 6.0)
    >>> result = lost(X, [0, 3])
    >>> result.lost_terms, result.repair
    (('(Intercept)', 'B'), (0,))
    """
    estimand, force = as_estimand(matrix, nuisance), flag("force", force)
    X, add, seed = estimand.X, optional_count("add", add), whole_number("seed", seed, 0)
    if runs is not None and not isinstance(runs, Iterable):
        raise InputError(f"the lost runs are a list of indices, such as [2, 6], not {shown(runs)}")
    if candidates is None and (add is not None or as_tuple(where)):
        raise InputError("new runs are chosen from candidates. Give --candidates DESIGN as well")
    if candidates is not None and estimand.nuisance:
        raise InputError(
            "new runs cannot be chosen with --nuisance, since they would be in no block. Use"
            " --blocks, with candidates that have the block column"
        )
    pool = None if candidates is None else _candidate_matrix(X, candidates, where)
    result = judge_loss(estimand, run_indices("runs", runs, X.runs), response, force)
    if pool is None:
        return result
    return replace(result, addition=_addition(X, result, pool, add, seed, force))


def _candidate_matrix(
    X: ModelMatrix, given: ModelMatrix | DesignLike | PathLike, where: str | Iterable[str]
) -> ModelMatrix:
    """The candidates under the model of X."""
    coding = coding_of(X)
    if coding is None or X.model is None:
        raise InputError("candidates are matched to runs by factor, and a raw matrix has none")
    if isinstance(given, str | os.PathLike):
        from toricdesign.formats.reading import read_design

        has_blocks = any(factor.block for factor in coding.design.factors)
        given = read_design(given, model=X.model, blocks=has_blocks)
    if isinstance(given, ModelMatrix):
        if given.model != X.model:
            raise InputError(f"the candidates must be a design, or have the model {X.model!r} too")
        return given.where(where)
    design = _in_own_levels(given if isinstance(given, Design) else Design(given), coding.design)
    names = {name.casefold(): name for name in design.names}
    in_model = coding.categorical_names | coding.numeric_names
    used = [name for name in coding.design.names if name in in_model]
    if missing := [name for name in used if name.casefold() not in names]:
        raise InputError(
            f"the candidates have no factor {listing(missing)}. Factors are matched by name, and"
            f" theirs are {listing(design.names)}. Name them inline, as in '{used[0]}=1,2,3; …'"
        )
    own = [names[name.casefold()] for name in coding.design.names if name.casefold() in names]
    design = design if len(own) == len(design.names) else design.select(own)
    return model_matrix(design, X.model, where=where)


def _in_own_levels(candidates: Design, design: Design) -> Design:
    """A bare factorial such as 3^3 stands for every combination of the design's own levels."""
    counts = [len(factor.levels) for factor in design.factors]
    bare = [(factor_name(j), tuple(range(count))) for j, count in enumerate(counts)]
    grid = Design.from_codes(design.factors, None)
    is_bare = [(factor.name, factor.levels) for factor in candidates.factors] == bare
    if (
        not is_bare
        or candidates != Design.from_codes(candidates.factors, None)
        or candidates == grid
    ):
        return candidates
    warn([Caution(f"the candidates are every combination of the levels of {listing(grid.names)}")])
    return grid


def _addition(
    X: ModelMatrix, result: LostRuns, pool: ModelMatrix, count: int | None, seed: int, force: bool
) -> Addition:
    from toricdesign.selection.search import search

    assert X.design is not None
    planned = Design.from_codes(X.design.factors, X.design.codes())
    kept = sorted(set(range(X.runs)) - set(result.lost))
    done = planned.take(kept) if kept else None
    needed = result.parameters - result.rank
    if count is None:
        verdicts = result.by_response.values() or [result]
        all_sound = all(own.estimable and not own.weak for own in verdicts)
        count = 0 if all_sound else needed or len(result.mend)
    elif count < needed:
        raise InputError(f"the model needs at least {plural(needed, 'more run')}, not {count}")
    remaining = Precision(0) if done is None else _precision_among(pool, done)
    region = as_estimand(pool).region
    if not count:
        return Addition((), (), None, remaining, remaining, region, True)
    failed = failed_points(pool, planned, result.lost)
    options: dict[str, Any] = {"done": done, "exclude": failed, "seed": seed, "force": force}
    try:
        best = search(pool, len(kept) + count, criterion="D", replicates=True, **options)
    except InputError as error:
        if not failed:
            raise
        excluded = f"excluding {plural(len(failed), 'candidate')} at which runs were lost"
        raise InputError(f"after {excluded}, {error}") from None
    numbers = tuple(pool.run_numbers[row] for row in best.new)
    precision = precision_of(Information(best.matrix))
    settings = pool.take(best.new).design
    addition = Addition(best.new, numbers, settings, remaining, precision, region, best.optimal)
    return _beside_plan(addition, pool, planned, kept)


def _beside_plan(
    addition: Addition, pool: ModelMatrix, planned: Design, kept: Sequence[int]
) -> Addition:
    """The addition, compared with the design as planned."""
    try:
        with warnings.catch_warnings():  # The lost runs may rightly lie outside the candidates.
            warnings.simplefilter("ignore", DesignWarning)
            joined, rows = with_runs(pool, planned)
    except InputError:  # The candidates lack a level that a lost run had.
        return addition
    before = Information(joined.take(rows))
    after = Information(joined.take([*(rows[run] for run in kept), *addition.rows]))
    figures = precision_of(before)
    has_inverse = figures.a is not None  # If that is too slow, so is the exact comparison.
    weak = after.is_weak_beside(before) if has_inverse else None
    return addition._replace(planned=figures, weak=weak)


def _precision_among(pool: ModelMatrix, runs: Design) -> Precision:
    """The precision of some runs in the coding and region of the candidates."""
    joined, rows = with_runs(pool, runs)
    return precision_of(Information(joined.take(rows)))
