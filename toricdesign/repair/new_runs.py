"""The choice of new runs, from some candidates, to take the place of lost ones."""

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from toricdesign.analysis.estimand import Estimand, unplanned_estimand
from toricdesign.analysis.information import Information
from toricdesign.design.design import Design, DesignLike
from toricdesign.design.factor import factor_name
from toricdesign.design.notes import Caution, warn
from toricdesign.design.records import Records
from toricdesign.design.tables.request import formula_columns
from toricdesign.errors import DesignWarning, InputError
from toricdesign.model.grouping import without_blocks
from toricdesign.model.joined import with_runs
from toricdesign.model.matrix import ModelMatrix, coding_of, model_matrix, plan_candidates, plan_of
from toricdesign.repair.blocks import blocking_of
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
    estimand: Estimand, given: Candidates | None, where: str | Iterable[str]
) -> ModelMatrix:
    """The `given` candidates, or else those of the plan, under the model and region of the runs.

    A plan's constraints say what can be run, so they cut other candidates too.
    """
    if given is None and estimand.X.plan is None:
        raise InputError(
            "new runs are chosen from candidates, and this design has no plan that names them. Give"
            " --candidates DESIGN as well"
        )
    X = _without_blocks(estimand)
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


def _without_blocks(estimand: Estimand) -> ModelMatrix:
    """The runs under the model of their treatments alone, since new runs get new blocks."""
    X, blocking = estimand.X, blocking_of(estimand)
    if estimand.random_column is not None and not estimand.variance_ratio:
        raise InputError("new runs in random blocks are chosen for a variance ratio above 0")
    if not estimand.nuisance:
        return X
    if blocking is None or not blocking.is_one_way:
        raise InputError(
            "new runs can be chosen for random blocks alone, or for fixed blocks in which every"
            " factor varies. This nuisance is something else, such as crossed blocks or a"
            " covariate. Ask for no new runs and redo lost ones, or use --blocks with candidates"
            " that have the block column"
        )
    if named := [name for name in blocking.fixed if formula_columns(X.model, [name])[1]]:
        raise InputError(
            f"new runs go in a new block, so give the model without {listing(named)}. As a"
            " nuisance, it is allowed for in any case"
        )
    for column in blocking.fixed:
        X = without_blocks(X, column)
    return X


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
    choice = _Choice(result, pool)
    sizes = _sizes(result, count)
    remaining = choice.remaining()
    if not sizes:
        return Addition((), (), None, remaining, remaining, choice.region, True)
    fixed_blocks = len(sizes) if result.nuisance else 0
    spare_runs = result.after.runs - result.rank + sum(sizes) - result.deficiency - fixed_blocks
    goal = _goal(result.X, spare_runs)
    best = choice.search(sizes, goal, seed, force)
    new = best.new
    addition = Addition(
        rows=new,
        numbers=tuple(pool.run_numbers[row] for row in new),
        design=pool.take(new).design,
        without=remaining,
        precision=precision_of(choice.information(choice.kept, new, sizes), result.signal),
        region=choice.region,
        optimal=best.optimal,
        goal=goal,
        block_sizes=() if result.blocking is None else sizes,
    )
    return choice.beside_plan(addition)


def _sizes(result: LostRuns, count: int | None) -> tuple[int, ...]:
    """The number of runs to add in each new block. With no blocks, it is just their number."""
    blocking, is_fixed = result.blocking, bool(result.nuisance)
    needed = max(result.deficiency, 1) + is_fixed
    redone = () if result.new_blocks is None else result.new_blocks.sizes
    if count is None:
        if redone or all(own.estimable and not own.weak for own in result.verdicts):
            return redone
        count = needed if result.deficiency else max(needed, len(result.mend))
    elif count < needed:
        why = ", since a new fixed block takes one for its own effect" * is_fixed
        raise InputError(f"the model needs at least {plural(needed, 'more run')}, not {count}{why}")
    return (count,) if blocking is None else blocking.sizes_for(count, len(redone))


def _goal(X: ModelMatrix, spare_runs: int) -> Goal:
    """The plan's criterion, or else D. No design survives the loss of more than its spare runs.

    A few new runs are not chosen to withstand the loss of their own block.
    """
    plan = X.plan
    if plan is None or plan.criterion is None:
        return Goal("D", 0)
    if plan.lose_by is not None:
        return Goal(plan.criterion, 0)
    lose = None if plan.lose is None else max(0, min(plan.lose, spare_runs))
    return Goal(plan.criterion, lose, plan.average and bool(lose))


class _Choice:
    """An experiment's runs beside the candidates for new ones, in the coding of the candidates."""

    def __init__(self, result: LostRuns, pool: ModelMatrix) -> None:
        self.result, self.pool, self.blocking = result, pool, result.blocking
        table = result.X.design if self.blocking is None else self.blocking.treatments
        assert table is not None
        self.planned = Design.from_codes(table.factors, table.codes())
        self.kept = sorted(set(range(table.runs)) - set(result.lost))

    @property
    def region(self) -> str:
        terms = unplanned_estimand(self.pool.take([0]))
        return (terms.with_fixed_blocks([0]) if self.result.nuisance else terms).region

    def information(
        self, old: Sequence[int], new: Sequence[int] = (), sizes: Sequence[int] = ()
    ) -> Information:
        """That of some of the experiment's runs, and of `new` candidates in blocks of `sizes`."""
        joined, rows = with_runs(self.pool, self.planned.take(old)) if old else (self.pool, [])
        terms = unplanned_estimand(joined.take([*rows, *new]))
        return Information(
            terms if self.blocking is None else self.blocking.placed(terms, old, sizes)
        )

    def remaining(self) -> Precision:
        if not self.kept:
            return Precision(0)
        return precision_of(self.information(self.kept), self.result.signal)

    def search(self, sizes: Sequence[int], goal: Goal, seed: int, force: bool) -> "Selection":
        from toricdesign.selection.search import search

        failed = self._failed_points()
        try:
            return search(
                self.pool,
                len(self.kept) + sum(sizes),
                **goal._asdict(),
                **self._block_options(sizes),
                done=self._done(),
                exclude=failed,
                replicates=True,
                seed=seed,
                force=force,
            )
        except InputError as error:
            if not failed:
                raise
            excluded = f"excluding {plural(len(failed), 'candidate')} at which runs were lost"
            advice = (
                "Offer other points with --candidates, or ask for no new runs and redo lost ones"
            )
            raise InputError(f"after {excluded}, {str(error).rstrip('.')}. {advice}") from None

    def _failed_points(self) -> list[int]:
        """The loss of a whole block says nothing against the points that were in it."""
        lost = set(self.result.lost)
        blameless = () if self.blocking is None else self.blocking.wholly(lost)
        runs = sorted(set(range(self.planned.runs)).difference(*blameless))
        failures = [i for i, run in enumerate(runs) if run in lost]
        return failed_points(self.pool, self.planned.take(runs), failures) if failures else []

    def _done(self) -> Design | None:
        done = self.planned
        if self.blocking is not None:
            blocks = tuple(code + 1 for code in self.blocking.codes(self.blocking.column))
            done = done.with_records(Records(bookkeeping={"block": blocks}))
        return done.take(self.kept) if self.kept else None

    def _block_options(self, sizes: Sequence[int]) -> dict[str, Any]:
        if (blocking := self.blocking) is None:
            return {}
        if blocking.random is None:
            return {"block_sizes": sizes}
        ratio, hard = blocking.estimand.variance_ratio, blocking.constant
        return {"block_sizes": sizes, "variance_ratio": ratio, "hard_to_change": hard}

    def beside_plan(self, addition: Addition) -> Addition:
        """The addition, compared with the design as planned."""
        try:
            with warnings.catch_warnings():  # The lost runs may rightly lie outside the candidates.
                warnings.simplefilter("ignore", DesignWarning)
                before = self.information(range(self.planned.runs))
        except InputError:  # The candidates lack a level that a lost run had.
            return addition._replace(weak=None)
        figures = precision_of(before, self.result.signal)
        if figures.a is None:  # If the exact inverse is too slow, so is the exact comparison.
            return addition._replace(planned=figures, weak=None)
        after = self.information(self.kept, addition.rows, addition.block_sizes)
        return addition._replace(planned=figures, weak=after.is_weak_beside(before))
