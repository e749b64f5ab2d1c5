"""`lost`: the verdict on lost runs, the runs to redo or add, and their run sheet."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

from toricdesign.analysis.estimand import ColumnNames, VarianceRatio, as_estimand
from toricdesign.analysis.loss.loss_profile import planned_signal
from toricdesign.errors import InputError
from toricdesign.model.labelling import rows_labelled, shows_labels
from toricdesign.model.matrix import MatrixLike, as_model_matrix
from toricdesign.repair.new_runs import Candidates, candidate_matrix, choose_new_runs
from toricdesign.repair.verdict import LostRuns, judge_every_way
from toricdesign.runtime.arguments import (
    as_tuple,
    flag,
    optional_count,
    run_indices,
    shown,
    whole_number,
)
from toricdesign.runtime.files import PathLike

# As a value of `add`: as many new runs as would have to be redone.
AS_NEEDED = "auto"


@shows_labels
def lost(
    matrix: MatrixLike,
    runs: Iterable[Any] | None = (),
    *,
    id: str | None = None,
    response: str | Iterable[str] | None = None,
    nuisance: ColumnNames = None,
    random: str | None = None,
    variance_ratio: VarianceRatio = None,
    effect: float | None = None,
    alpha: float | None = None,
    candidates: Candidates | None = None,
    where: str | Iterable[str] = (),
    add: int | Literal["auto"] | None = None,
    run_sheet: PathLike | None = None,
    seed: int = 0,
    force: bool = False,
) -> LostRuns:
    """Whether the model is estimable without `runs`, how precise it still is, and what to redo.

    `runs` are indices, or with `id`, labels in that column. A run that has no value in a response
    column of the design is lost too. `response` names the columns to look at. By default it is
    each one that has a value, and `()` is none. The terms of the `nuisance` columns need not be
    estimated. Which terms are lost depends on the coding, which is that of `X.contrasts`.

    `random` names a column of random blocks or whole plots, whose variance is `variance_ratio`
    times that of a run. Power is that to detect an `effect`, in units of σ, at the level `alpha`. A
    plan supplies all four, and otherwise the last three are 1, 2 and 0.05. With blocks of either
    kind, the runs to redo or add form new blocks.

    With `add` or `candidates`, the result's `add` holds new runs. There are `add` of them, or with
    "auto" or by default, as many as would have to be redone. They come from the `candidates`, or
    else from those of the design's plan, cut by any constraints in `where`. The plan's criterion
    chooses them, or else D. They may repeat, and none is a point that only ever failed.

    `run_sheet` names a file for the whole experiment and its plan, with empty cells for the runs to
    redo or add. If there are no such runs, it is not written.

    >>> import toricdesign as td
    >>> X = td.model_matrix(td.full_factorial(2, 3))
    >>> result = lost(X, [0, 1])
    >>> result.estimable, result.inflation
    (True, 6.0)
    >>> result = lost(X, [0, 3])
    >>> result.lost_terms, result.repair
    (('(Intercept)', 'B'), (0,))
    """
    X, force, seed = as_model_matrix(matrix), flag("force", force), whole_number("seed", seed, 0)
    if runs is not None and not isinstance(runs, Iterable):
        raise InputError(f"the lost runs are a list of indices, such as [2, 6], not {shown(runs)}")
    if id is not None:
        runs = rows_labelled(X, id, runs)
    estimand = as_estimand(X, nuisance, random, variance_ratio)
    rows, signal = run_indices("runs", runs, X.runs), planned_signal(X, effect, alpha)
    count = None if isinstance(add, str) and add == AS_NEEDED else optional_count("add", add)
    pool = None
    if candidates is not None or add is not None or as_tuple(where):
        pool = candidate_matrix(estimand, candidates, where)
    if run_sheet is not None:
        from toricdesign.repair import sheet

        sheet.check_sheet(X, run_sheet, candidates)
    result = judge_every_way(estimand, rows, response, force, signal)
    if pool is not None:
        result = replace(result, addition=choose_new_runs(result, pool, count, seed, force))
    elif _only_new_runs_can_repair(result):
        with suppress(InputError):  # Nobody asked for them, so the verdict stands without them.
            pool = candidate_matrix(estimand, None, ())
            result = replace(result, addition=choose_new_runs(result, pool, None, seed, force))
    if run_sheet is not None:
        result = replace(result, sheet=sheet.write_next_sheet(result, rows, pool, run_sheet, seed))
    return result


def _only_new_runs_can_repair(result: LostRuns) -> bool:
    """Whether runs that a search chose for this model are gone, as when failed rows are deleted."""
    X = result.X
    was_searched = X.model_source == "plan" and X.plan is not None and X.plan.criterion is not None
    return was_searched and result.repair is None
