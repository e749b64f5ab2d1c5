"""Choosing the best fraction of some candidates: the most robust, or most precise after loss."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Concatenate, ParamSpec, Protocol, cast, overload

from toricdesign.analysis.estimand import ColumnNames, VarianceRatio
from toricdesign.design.design import DesignLike
from toricdesign.design.notes import Caution, warn
from toricdesign.errors import InputError, TooLargeError
from toricdesign.model.labelling import rows_labelled, shows_labels
from toricdesign.model.matrix import (
    MatrixLike,
    ModelMatrix,
    as_model_matrix,
    model_matrix,
    with_model,
)
from toricdesign.runtime.arguments import as_tuple
from toricdesign.runtime.checkpoint import resumable
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.progress import progress
from toricdesign.runtime.workers import Executor
from toricdesign.selection.constraints import checked_request, problem_for
from toricdesign.selection.done import read_experiment
from toricdesign.selection.methods.exchange import search_by_circuits
from toricdesign.selection.methods.isomorphs import MOST_SYMMETRIC
from toricdesign.selection.methods.strategy import Strategy
from toricdesign.selection.pacing import meter_for, running
from toricdesign.selection.problem import Problem
from toricdesign.selection.request import CIRCUIT_METHODS, TABU_METHODS, Request
from toricdesign.selection.results.assembly import (
    check_can_survive,
    final_result,
    noting,
    result_so_far,
)
from toricdesign.selection.results.selection import SearchInterrupted, Selection
from toricdesign.selection.results.sizes import SizeStudy
from toricdesign.selection.resuming import NO_SEED, candidates_under, options_from

P = ParamSpec("P")


class _BySize(Protocol[P]):
    @overload
    def __call__(
        self, matrix: MatrixLike, n: int | None = None, *args: P.args, **options: P.kwargs
    ) -> Selection: ...
    @overload
    def __call__(
        self, matrix: MatrixLike, n: Iterable[int], *args: P.args, **options: P.kwargs
    ) -> SizeStudy: ...


def _typed_by_size(function: Callable[Concatenate[MatrixLike, None, P], object]) -> _BySize[P]:
    """Tell a type checker that one size gives a Selection, and several give a SizeStudy."""
    return cast(_BySize[P], function)


@_typed_by_size
@shows_labels
def search(
    matrix: MatrixLike,
    n: int | Iterable[int] | None = None,
    *,
    model: str | None = None,
    criterion: str | None = None,
    lose: int | None = None,
    average: bool = False,
    survive: int | None = None,
    block_sizes: int | str | Iterable[int] | None = None,
    variance_ratio: VarianceRatio = None,
    hard_to_change: ColumnNames = None,
    units: DesignLike | PathLike | None = None,
    nuisance: ColumnNames = None,
    lose_by: str | None = None,
    at_risk: str | None = None,
    pure_error: int | None = None,
    lack_of_fit: int | None = None,
    power: float | None = None,
    effect: float | None = None,
    alpha: float | None = None,
    method: str = "auto",
    seed: int = NO_SEED,
    time_limit: float | None = None,
    start: Iterable[int] | None = None,
    keep: Iterable[int] | None = (),
    exclude: Iterable[int] | None = (),
    done: DesignLike | PathLike | None = None,
    id: str | None = None,
    replicates: bool = False,
    min_d_efficiency: float | None = None,
    all_optimal: bool = False,
    restarts: int | None = None,
    accept: str = "loss",
    run_sheet: PathLike | None = None,
    checkpoint: PathLike | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> Selection | SizeStudy:
    """The best n of the candidate runs. Ties go to the more D-efficient, then the less aliased.

    By default the best fraction has the most saturated subsets. With `lose`, it has the best D, A
    or I (the `criterion`) after the worst loss of that many runs, or on `average` over all such
    losses. `lose=0` is classical optimal design. Several sizes, as `range(12, 21)`, give a
    `SizeStudy`. `model` replaces the matrix's own.

    `block_sizes` puts the runs in blocks, and n may then be left out. One size gives as many blocks
    as n needs. They are fixed, or random with a `variance_ratio`, or whole plots if some factors
    are `hard_to_change`. `lose_by="block"` loses whole blocks. `units` is a table with a row for
    each run, whose columns the `model` may name. The terms of `nuisance` columns are not judged.

    `pure_error` and `lack_of_fit` are the least degrees of freedom. `power` is what every term's
    test should keep after the loss, for an `effect` at the level `alpha`. Over several sizes,
    `least_n` is the first that keeps it.

    The method `anneal` is a tabu search. `exact` proves the optimum, and with `all_optimal` lists
    every optimal fraction up to symmetry. `auto` anneals, and proves where that is cheap. A proof
    can go on from a `checkpoint` file. `exchange` and `reduced` are the algorithms of Fontana,
    Rapallo and Wynn for robustness, from `restarts` starts; they `accept` the exchange that most
    lowers the weighted "loss", or the plain "count".

    The fraction holds the rows in `keep`, and the runs of the design or file `done` that have a
    response. It holds no row in `exclude`, repeats rows only if `replicates`, and survives every
    loss of `survive` runs. `start` is a fraction to improve. With `id`, these lists hold that
    column's labels. `run_sheet` names a file to write the runs to, in a random order. With
    `at_risk="new"`, the done runs cannot be lost.

    If `done` has a plan, it supplies the model, constraints, blocks and other options that are
    not given. Rows then count the candidates that meet its constraints.

    Without a `time_limit` in seconds, the result depends on the seed alone. Ctrl-C raises a
    KeyboardInterrupt whose `best` is the best fraction so far.

    >>> from toricdesign import full_factorial
    >>> best = search(full_factorial(2, 2, 2, 2), n=8)
    >>> best.saturated, best.subsets, best.optimal
    (46, 56, True)
    >>> best = search(full_factorial(2, 2, 2, 2), n=8, lose=2)
    >>> round(best.value, 2), best.breakdown, best.optimal
    (66.67, 3, True)
    """
    request = checked_request(**_completed(dict(locals())))
    if request.is_range:
        return _each_size(request)
    result = _one_size(request, "searching")
    if request.done is not None:
        pairs = zip(result._chosen.rows, result._chosen.statuses, strict=True)
        new = [row for row, status in pairs if status == "new"]
        result = noting(result, failed_again=request.done.failed_again(request.matrix, new))
    return result


def _completed(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `search`, with what the plan of `done` supplies, and rows for labels."""
    X = given = _candidates(arguments)
    if arguments["done"] is not None:
        arguments["done"] = read_experiment(arguments["done"], X)
        plan = arguments["done"].table.plan
        arguments |= options_from(plan, arguments)
        if plan is not None and plan.unit_column and arguments["units"] is None:
            from toricdesign.selection.given_units import crossed, units_of_sheet

            if (units := units_of_sheet(arguments["done"].table)) is not None:
                X, arguments["units"] = crossed(X, units, _stated(X) or plan.model)
                given = X
        if (X := candidates_under(plan, X)).runs < given.runs:
            cut = f"the plan's constraints leave {X.runs:,} of the {given.runs:,} candidates"
            warn([Caution(f"{cut}, and rows such as those in `selected` count only these")])
    if (column := arguments.pop("id")) is not None:
        for name in ("keep", "exclude", "start"):
            if arguments[name] is not None:
                arguments[name] = rows_labelled(X, column, arguments[name])
    return arguments | {"matrix": X}


def _candidates(arguments: dict[str, Any]) -> ModelMatrix:
    """The matrix under its model, crossed with any units. Those are read into the arguments."""
    X, model = arguments["matrix"], arguments.pop("model")
    if model is not None and not isinstance(X, ModelMatrix):
        X = model_matrix(X, model if arguments["units"] is None else None)
    X = as_model_matrix(X)
    if arguments["units"] is None:
        return X if model in (None, X.model) else with_model(X, model)
    from toricdesign.selection.given_units import crossed, read_units

    model = model or _stated(X)
    units = read_units(arguments["units"], model, as_tuple(arguments["nuisance"]))
    X, arguments["units"] = crossed(X, units, model)
    return X


def _stated(X: ModelMatrix) -> str | None:
    return None if X.model_source == "assumed" else X.model


def _one_size(request: Request, label: str | None) -> Selection:
    meter = meter_for(request)
    check_can_survive(problem := problem_for(request))
    if request.all_optimal and len(problem.rows) > MOST_SYMMETRIC and not request.force:
        raise TooLargeError(
            f"optimal fractions are listed for at most {MOST_SYMMETRIC} candidates. Leave out"
            " --all-optimal, or use --force to go on"
        )
    if request.power is not None:
        _check_testable(problem)
    strategy, method = Strategy(problem, meter), request.method
    if method in TABU_METHODS and not meter.timed:
        meter.cap = strategy.effort.seconds
    try:
        with resumable(request.checkpoint, *_identity(strategy)), running(meter, label):
            if method in CIRCUIT_METHODS:
                search_by_circuits(strategy.chains)
            elif method == "anneal" or "exact" not in strategy.chains.criterion.methods:
                strategy.anneal()
            else:
                strategy.anneal_and_prove()
        result = final_result(strategy)
    except KeyboardInterrupt:
        raise SearchInterrupted(result_so_far(strategy)) from None
    has_own_numbers = request.run_sheet is not None or request.done is not None
    return _as_on_sheet(result, problem) if has_own_numbers else result


def _check_testable(problem: Problem) -> None:
    from toricdesign.analysis.power import TermTests

    if not TermTests(problem.information).power():
        raise InputError(
            "--power needs a model with terms that can be tested one at a time. A raw matrix has"
            " none, and a mixture's components cannot move alone"
        )


def _identity(strategy: Strategy) -> Iterable[object]:
    """Whatever decides the result of a proof. For I, that includes the region's moments.

    Checkpoints hold a digest of this, so for a request that a release took it must not change.
    """
    problem, moments = strategy.chains.problem, strategy.chains.criterion.moments
    coded, limits = problem.offered.contrasts, (strategy.request.min_d_efficiency, problem.survive)
    choice = problem.n, problem.keep, problem.candidates.allowed, problem.replicates
    plain = "search", coded.array, coded.weights, strategy.request.goal, moments, choice, limits
    if strategy.request.is_plain:
        return plain
    from toricdesign.selection.methods.placed_proof import placed_identity

    return *plain, *placed_identity(problem)


def _each_size(request: Request) -> SizeStudy:
    """One search for each size, as if it had been asked for alone. They share the time limit."""
    each = request.time_limit and request.time_limit / len(request.sizes)
    found: list[Selection] = []
    refused: list[tuple[int, InputError]] = []

    def study() -> SizeStudy:
        return SizeStudy(tuple(found), tuple((n, str(error)) for n, error in refused))

    with progress("searching each size", len(request.sizes)) as advance:
        for n in request.sizes:
            try:
                found.append(_one_size(replace(request.of_size(n), time_limit=each), None))
            except InputError as error:
                refused.append((n, error))
            except KeyboardInterrupt:
                raise SearchInterrupted(study() if found else None) from None
            advance(1)
    if not found:
        raise refused[-1][1]
    return study()


def _as_on_sheet(result: Selection, problem: Problem) -> Selection:
    """The result with a number for each run, which is that in the run sheet if one is asked for.

    The done runs come first, and keep their numbers. The others are numbered on from them.
    """
    from toricdesign.formats.run_sheet import appended, random_order, run_labels, write_sheet

    earlier, path, design = problem.request.done, problem.request.run_sheet, result.design
    assert design is not None
    done = [result._chosen.positions.index(position) for position in range(problem.done)]
    to_do = sorted(set(range(result.n)).difference(done))
    labels = run_labels(None if earlier is None else earlier.table, len(to_do))
    if earlier is not None:
        labels = [*(labels[row] for row in earlier.done_rows), *labels[earlier.table.runs :]]
    if path is not None:
        if not to_do:
            raise InputError("every run is done already, so there is no run sheet to write")
        to_do = [to_do[i] for i in random_order(design.take(to_do), result.seed)]
        if (blocks := result.blocks) is not None:  # They were given their runs at random.
            to_do.sort(key=blocks.__getitem__)
        places = design.take([*done, *to_do]).bookkeeping if problem.request.places else {}
        runs = appended(None if earlier is None else earlier.done, design.take(to_do))
        runs = runs.with_records(replace(runs.records, bookkeeping=places))
        write_sheet(runs, path, labels)
        if earlier is not None and earlier.lost:
            warn([Caution("the new sheet leaves out the runs with no response")])
    label_at = dict(zip([*done, *to_do], labels, strict=True))
    return replace(result, sheet_numbers=tuple(label_at[place] for place in range(result.n)))
