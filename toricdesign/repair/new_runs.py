"""The choice of new runs, from some candidates, to take the place of lost ones."""

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from toricdesign.analysis.estimand import as_estimand
from toricdesign.analysis.information import Information
from toricdesign.design.design import Design, DesignLike
from toricdesign.design.factor import factor_name
from toricdesign.design.notes import Caution, warn
from toricdesign.errors import DesignWarning, InputError
from toricdesign.model.joined import with_runs
from toricdesign.model.matrix import ModelMatrix, coding_of, model_matrix, plan_candidates, plan_of
from toricdesign.repair.verdict import Addition, LostRuns, Precision, precision_of
from toricdesign.runtime.arguments import as_tuple
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.summary import listing, plural
from toricdesign.selection.done import failed_points
from toricdesign.selection.request import Goal

if TYPE_CHECKING:
    from toricdesign.selection.results.selection import Selection

Candidates: TypeAlias = ModelMatrix | DesignLike | PathLike


def candidate_matrix(
    X: ModelMatrix, given: Candidates | None, where: str | Iterable[str]
) -> ModelMatrix:
    """The `given` candidates, or else those of the plan, under the model and region of X.

    A plan's constraints say what can be run, so they cut other candidates too.
    """
    coding = coding_of(X)
    if coding is None or X.model is None:
        raise InputError("candidates are matched to runs by factor, and a raw matrix has none")
    if given is None:
        return plan_candidates(plan_of(X), X.model).where(where)
    where = (*(X.plan.constraints if X.plan else ()), *as_tuple(where))
    if isinstance(given, str | os.PathLike):
        from toricdesign.formats.reading import read_design

        has_blocks = any(factor.block for factor in coding.design.factors)
        given = read_design(given, model=X.model, blocks=has_blocks, plan="none")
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
    return model_matrix(design.with_plan(None), X.model, where=where, region=X.region)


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


def choose_new_runs(
    result: LostRuns, pool: ModelMatrix, count: int | None, seed: int, force: bool
) -> Addition:
    """The best `count` runs of the pool, or with None, as many as would have to be redone."""
    X = result.X
    assert X.design is not None
    planned = Design.from_codes(X.design.factors, X.design.codes())
    kept = sorted(set(range(X.runs)) - set(result.lost))
    done = planned.take(kept) if kept else None
    needed = result.parameters - result.rank
    if count is None:
        all_sound = all(own.estimable and not own.weak for own in result.verdicts)
        count = 0 if all_sound else needed or len(result.mend)
    elif count < needed:
        raise InputError(f"the model needs at least {plural(needed, 'more run')}, not {count}")
    remaining = Precision(0) if done is None else _precision_among(pool, done)
    region = as_estimand(pool).region
    if not count:
        return Addition((), (), None, remaining, remaining, region, True)
    size = len(kept) + count
    goal = _goal(X, spare_runs=size - pool.parameters)
    best = _search(pool, size, goal, done, failed_points(pool, planned, result.lost), seed, force)
    numbers = tuple(pool.run_numbers[row] for row in best.new)
    precision = precision_of(Information(best.matrix))
    settings = pool.take(best.new).design
    addition = Addition(
        best.new, numbers, settings, remaining, precision, region, best.optimal, goal
    )
    return _beside_plan(addition, pool, planned, kept)


def _goal(X: ModelMatrix, spare_runs: int) -> Goal:
    """The plan's criterion, or else D. No design survives the loss of more than its spare runs."""
    plan = X.plan
    if plan is None or plan.criterion is None:
        return Goal("D", 0)
    lose = None if plan.lose is None else max(0, min(plan.lose, spare_runs))
    return Goal(plan.criterion, lose, plan.average and bool(lose))


def _search(
    pool: ModelMatrix,
    size: int,
    goal: Goal,
    done: Design | None,
    failed: Sequence[int],
    seed: int,
    force: bool,
) -> "Selection":
    from toricdesign.selection.search import search

    try:
        return search(
            pool,
            size,
            **goal._asdict(),
            done=done,
            exclude=failed,
            replicates=True,
            seed=seed,
            force=force,
        )
    except InputError as error:
        if not failed:
            raise
        excluded = f"excluding {plural(len(failed), 'candidate')} at which runs were lost"
        advice = "Offer other points with --candidates, or ask for no new runs and redo lost ones"
        raise InputError(f"after {excluded}, {str(error).rstrip('.')}. {advice}") from None


def _beside_plan(
    addition: Addition, pool: ModelMatrix, planned: Design, kept: Sequence[int]
) -> Addition:
    """The addition, compared with the design as planned."""
    try:
        with warnings.catch_warnings():  # The lost runs may rightly lie outside the candidates.
            warnings.simplefilter("ignore", DesignWarning)
            joined, rows = with_runs(pool, planned)
    except InputError:  # The candidates lack a level that a lost run had.
        return addition._replace(weak=None)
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
