"""Checking what a search is asked for: from arguments to a `Request`, and on to a `Problem`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from toricdesign.design.design import MOST_RUNS
from toricdesign.errors import InputError, TooLargeError
from toricdesign.matroid import linalg
from toricdesign.model import exploring
from toricdesign.model.joined import matching_rows, with_runs
from toricdesign.model.matrix import MatrixLike, ModelMatrix, as_model_matrix
from toricdesign.runtime.arguments import (
    as_tuple,
    flag,
    one_of,
    real_number,
    run_indices,
    whole_number,
)
from toricdesign.runtime.summary import listing, plural
from toricdesign.runtime.workers import Workers
from toricdesign.selection.counting import survival_seconds
from toricdesign.selection.criteria.choice import CRITERIA, checked_goal
from toricdesign.selection.done import Experiment, check_sheet, read_experiment
from toricdesign.selection.places import BLOCK, Places
from toricdesign.selection.problem import Problem
from toricdesign.selection.request import (
    ACCEPTANCE,
    AT_RISK,
    CIRCUIT_METHODS,
    METHODS,
    TABU_METHODS,
    Request,
)

if TYPE_CHECKING:
    from toricdesign.selection.given_units import GivenUnits

_PLACING = ("units", "block_sizes", "variance_ratio", "hard_to_change")

# Of more candidates than this, a heuristic search uses a random sample.
MOST_CANDIDATES = 1 << 15
_MOST_NEIGHBOURS = 5000
MOST_CHOSEN = 2000
MOST_PARAMETERS = 300
_MOST_SIZES = 200
# The most that a count of one fraction's fatal losses may take, since a search makes many.
MOST_SURVIVAL_SECONDS = 0.225


def checked_request(matrix: MatrixLike, n: int | Iterable[int] | None, **options: Any) -> Request:
    """The request that these arguments of `search` make. Any of its keywords may be left out.

    `units` are `GivenUnits`, with which the matrix is crossed already.
    """
    X, take = as_model_matrix(matrix), options.pop
    goal = take("criterion", None), take("lose", None), take("average", False)
    workers, done = Workers(take("jobs", None), take("executor", None)), take("done", None)
    done = None if done is None else read_experiment(done, X)
    is_range = isinstance(n, Iterable) and not isinstance(n, str) and getattr(n, "shape", 1) != ()
    wanted = None if n is None else _sizes(n if is_range else [n])
    places, sizes = _places(X, wanted, done, *(take(name, None) for name in _PLACING))
    given = Request(X, sizes, is_range, places=places, done=done, workers=workers, **options)
    copies = 1 if places is None else places.copies

    def rows(name: str, runs: Iterable[int] | None) -> tuple[int, ...]:
        return run_indices(name, as_tuple(runs), X.runs // copies)

    limit, restarts = given.time_limit, given.restarts
    request = replace(
        given,
        keep=rows("keep", given.keep),
        exclude=frozenset(
            row * copies + copy for row in rows("exclude", given.exclude) for copy in range(copies)
        ),
        replicates=flag("replicates", given.replicates) or exploring.is_continuous(X),
        nuisance=as_tuple(given.nuisance),
        lose_by=_checked_lose_by(given),
        at_risk=one_of("at_risk", given.at_risk or "all", AT_RISK),
        pure_error=whole_number("pure_error", given.pure_error or 0, 0),
        lack_of_fit=whole_number("lack_of_fit", given.lack_of_fit or 0, 0),
        power=None if given.power is None else real_number("power", given.power),
        min_d_efficiency=_not_negative("the least D-efficiency", given.min_d_efficiency or 0),
        survive=whole_number("survive", given.survive or 0, 0),
        method=one_of("the method", given.method, METHODS),
        start=None if given.start is None else rows("start", given.start),
        all_optimal=flag("all_optimal", given.all_optimal),
        restarts=None if restarts is None else whole_number("restarts", restarts, 1),
        accept=one_of("accept", given.accept, ACCEPTANCE),
        seed=whole_number("seed", given.seed, 0),
        time_limit=None if limit is None else _not_negative("the time limit", limit),
        force=flag("force", given.force),
    )
    request = _with_goal(request, *goal)
    method = _checked_method(request)
    _check_agreement(request)
    return replace(request, method=method, keep=_kept_on_units(request))


def _places(
    X: ModelMatrix,
    wanted: tuple[int, ...] | None,
    done: Experiment | None,
    units: "GivenUnits | None",
    *blocking: Any,
) -> tuple[Places | None, tuple[int, ...]]:
    """The places of the largest fraction, if it has any, and the sizes to search for."""
    plan = done and done.table.plan
    is_blocked = any(x is not None and as_tuple(x) for x in blocking)
    if units is not None:
        from toricdesign.selection.given_units import unit_places

        if is_blocked:
            raise InputError(
                "--units does not go with --block-sizes, --variance-ratio or --hard-to-change. For"
                " units in blocks, give their table a column for the block, and use --nuisance"
            )
        if wanted not in (None, (count := len(units.names),)):
            raise InputError(f"each of the {plural(count, 'unit')} gets one run, so leave out -n")
        return unit_places(units, X, done), (count,)
    if is_blocked or (plan and plan.block_column):
        from toricdesign.selection.blocking import blocks_for

        return blocks_for(X, wanted, done, *blocking)
    if wanted is None:
        raise InputError("say how many runs to choose, as in -n 12")
    return None, wanted


def _checked_lose_by(request: Request) -> str | None:
    places = request.places
    if request.lose_by is None:
        return None
    if places is None or not places.are_blocks:
        raise InputError("--lose-by block loses whole blocks, so give them with --block-sizes")
    one_of("lose_by", request.lose_by, list(dict.fromkeys((BLOCK, "plot", places.column))))
    return BLOCK


def _with_goal(request: Request, criterion: str | None, lose: int | None, average: bool) -> Request:
    """The request with its goal. Options that only D, A and I have make D the default."""
    given = {
        "blocks or units": request.places,
        "--nuisance": request.nuisance,
        "--at-risk new": request.at_risk == "new",
        "--pure-error": request.pure_error,
        "--lack-of-fit": request.lack_of_fit,
        "--power": request.power is not None,
    }
    needing = [name for name, value in given.items() if value]
    if lose is None and not request.survive and (request.lose_by or request.at_risk == "new"):
        lose = 1
    goal = checked_goal("D" if criterion is None and needing else criterion, lose, average)
    if needing and not CRITERIA[goal.criterion].after_loss:
        raise InputError(
            f"the criterion {goal.criterion} takes no account of {needing[0]}. Use D, A or I, with"
            " --lose K for the loss to plan for"
        )
    return replace(request, goal=goal)


def _kept_on_units(request: Request) -> tuple[int, ...]:
    """The kept rows. With units, they go in turn to the first units that are free."""
    places = request.places
    if places is None or places.copies == 1 or not request.keep:
        return request.keep
    free = places.of_runs[len(request.done.done_rows) if request.done else 0 :]
    if len(request.keep) > len(free):
        raise InputError(f"{len(request.keep)} runs are kept, for {plural(len(free), 'free unit')}")
    settings = np.unique(np.array(places.covariates), axis=0, return_inverse=True)[1].tolist()
    pairs = zip(request.keep, free, strict=False)
    return tuple(row * places.copies + settings[unit] for row, unit in pairs)


def _sizes(sizes: Any) -> tuple[int, ...]:
    wanted = sorted({whole_number("n", n, 1) for n in islice(sizes, _MOST_SIZES + 1)})
    if not 0 < len(wanted) <= _MOST_SIZES:
        raise InputError(f"a range of n must hold from 1 to {_MOST_SIZES} sizes")
    return tuple(wanted)


def _not_negative(name: str, value: object) -> float:
    if (number := real_number(name, value)) < 0:
        raise InputError(f"{name} must be a number that is not negative, not {value!r}")
    return number


def _checked_method(request: Request) -> str:
    """The method to use, if it goes with the other options."""
    method, criterion = request.method, request.goal.criterion
    if request.all_optimal:
        if method not in ("auto", "exact"):
            raise InputError(f"listing the optimal fractions takes the exact method, not {method}")
        method = "exact"
    by_circuits = method in CIRCUIT_METHODS
    if method not in TABU_METHODS and exploring.is_continuous(request.matrix):
        raise InputError(
            f"the {method} method needs a finite list of candidates. Give each range a number of"
            " levels, as in heat=160:200:5"
        )
    if not by_circuits and (request.restarts is not None or request.accept != "loss"):
        raise InputError("--restarts and --accept belong to the methods exchange and reduced")
    if by_circuits and request.replicates:
        raise InputError(f"the {method} method picks distinct runs; for replicates use auto")
    if method not in CRITERIA[criterion].methods:
        cause = "works on circuits, and so maximises robustness only"
        raise InputError(
            f"the {method} method {cause if by_circuits else 'cannot prove this criterion'}. For"
            f" {criterion}, use --method auto"
        )
    return method


def _check_agreement(request: Request) -> None:
    """Refuse options that contradict each other."""
    for name in ("start", "run_sheet", "checkpoint"):
        if request.is_range and getattr(request, name) is not None:
            option = name.replace("_", "-")
            raise InputError(f"--{option} is for one size of fraction, not for a range")
    if request.run_sheet is not None:
        check_sheet(request.run_sheet, request.matrix)
    if request.at_risk == "new" and request.done is None:
        raise InputError(
            "--at-risk new spares the runs that are measured, so give them with --done"
        )
    if request.all_optimal and not request.is_plain:
        raise InputError(
            "--all-optimal does not go with blocks, units, --at-risk new, --pure-error or"
            " --lack-of-fit"
        )
    if others := [name for name in request.nuisance if name not in request.covariates]:
        raise InputError(
            f"in a search, --nuisance names a column of --units, and {listing(others)} is none. For"
            " blocks that the search fills, use --block-sizes"
        )
    places = request.places
    if places is not None and request.start is not None:
        raise InputError("--start names no blocks or units, so it does not go with them")
    if request.power is not None and not 0 < request.power < 1:
        raise InputError(f"--power is a probability, such as 0.8, not {request.power:g}")
    if request.effect is not None or request.alpha is not None:
        from toricdesign.analysis.power import Signal

        Signal.checked(request.effect, request.alpha)
    kept = (row * (places.copies if places else 1) for row in request.keep)
    if request.exclude.intersection((*kept, *(request.start or ()))):
        raise InputError("a run cannot be excluded and also be kept or in the starting fraction")
    if len(set(request.keep)) < len(request.keep) and not request.replicates:
        raise InputError("a run is kept twice, which needs --replicates")


def problem_for(request: Request) -> Problem:
    """The problem of a request for one size, or an error if no fraction of that size can do."""
    (n,), X, excluded = request.sizes, request.matrix, request.exclude
    p, replicates, start = X.parameters, request.replicates, request.start
    matrix, done_rows = _with_done_runs(request)
    kept = (*done_rows, *(row for row in request.keep if replicates or row not in done_rows))
    if start is not None:  # The start may name the new runs only.
        start = _kept_first((*done_rows, *start) if len(start) < n else start, n, kept, replicates)
    outside = sorted(row for row in done_rows if row >= X.runs)
    unused = X.runs - len(excluded) - (0 if replicates else len(set(kept)) - len(outside))
    _check_size(n, p, unused, len(kept), replicates)
    if not request.force:
        _check_limits(n, p, request.survive)
    most = max(min(MOST_CANDIDATES, 10**8 // p**2), 4 * n)
    is_few = not request.may_sample or X.runs - len(excluded) <= most
    complete = is_few and not exploring.is_continuous(X)
    if complete:
        rows = _all_but(X, excluded)
    else:
        needed = [row for row in start or kept if row < X.runs]
        rows = _sample(X, excluded, most, needed, np.random.default_rng(request.seed))
    blank = Problem(request, n, matrix, (), matrix, complete, done=len(done_rows))
    problem = _among(blank, [*rows, *outside] if outside else rows, kept, start)
    _check_rank(problem)
    if not request.is_plain:
        from toricdesign.selection.feasibility import check_feasible

        check_feasible(problem)
    return problem


def make_problem(matrix: MatrixLike, n: int, **options: Any) -> Problem:
    """Both steps at once, for one size."""
    return problem_for(checked_request(matrix, whole_number("n", n, 1), **options))


def around(problem: Problem, fraction: Sequence[int], rng: "np.random.Generator") -> Problem:
    """The problem on a fraction's runs and their neighbours, starting from that fraction."""
    start = [problem.rows[c] for c in fraction]
    kept = start[: len(problem.keep)]
    near = {
        row for rows in exploring.neighbours(problem.matrix, start[len(kept) :]) for row in rows
    }
    rows = {*_some(sorted(near), _MOST_NEIGHBOURS, rng), *_some(problem.rows, 4 * problem.n, rng)}
    moved = _among(problem, sorted((rows - problem.request.exclude).union(start)), kept, start)
    return replace(moved, first_sample=problem.first_sample or problem.offered)


def _some(rows: Sequence[int], most: int, rng: "np.random.Generator") -> list[int]:
    return [rows[i] for i in rng.permutation(len(rows))[:most].tolist()]


def _among(
    problem: Problem, rows: Sequence[int], kept: Sequence[int], start: Sequence[int] | None
) -> Problem:
    """The problem with these rows of its matrix as the candidates."""
    matrix = problem.matrix
    place = {row: c for c, row in enumerate(rows)} if kept or start else {}
    return replace(
        problem,
        rows=rows,
        offered=matrix if problem.complete and len(rows) == matrix.runs else matrix.take(rows),
        keep=tuple(place[row] for row in kept),
        start=None if start is None else tuple(place[row] for row in start),
    )


def _with_done_runs(request: Request) -> tuple[ModelMatrix, list[int]]:
    """A matrix that has the done runs too, and their rows: a candidate's, where they are one."""
    X, excluded = request.matrix, request.exclude
    if request.done is None:
        return X, []
    done = request.done.done
    joined, extra = with_runs(X, done)
    matches = matching_rows(X, done)
    rows = [e if m is None or m in excluded else m for m, e in zip(matches, extra, strict=True)]
    return (joined if max(rows) >= X.runs else X), rows


def _check_size(n: int, p: int, unused: int, kept: int, replicates: bool) -> None:
    if not p:
        raise InputError("the matrix is zero, so there is no parameter to estimate")
    if n < p:
        raise InputError(
            f"n = {n} is fewer than the model's {p} parameters, so no fraction of that size can"
            f" estimate it. Choose at least {p} runs, or a smaller model"
        )
    if kept > n:
        raise InputError(f"{kept} runs are kept or done, but n = {n} is the total, with those")
    if not unused and (replicates or not kept):
        raise InputError("every candidate is excluded")
    if n > unused + kept and not replicates:
        those = f" and the {plural(kept, 'run')} kept or done" if kept else ""
        raise InputError(
            f"n = {n:,} is more than the {plural(unused, 'candidate run')}{those}. Choose fewer, or"
            " let runs repeat with --replicates"
        )


def _check_limits(n: int, p: int, survive: int) -> None:
    if n > MOST_CHOSEN or p > MOST_PARAMETERS:
        raise TooLargeError(
            f"choosing {n:,} runs for {plural(p, 'parameter')} is past the limit of"
            f" {MOST_CHOSEN:,} runs and {MOST_PARAMETERS} parameters, where a search is too slow"
            " to help. Use a smaller model or fewer runs, or --force to go on"
        )
    if 0 < survive <= n - p and survival_seconds(n, p, survive) > MOST_SURVIVAL_SECONDS:
        raise TooLargeError(
            f"there are too many ways to lose {survive} of {n:,} runs to check them at every step."
            f" Ask to survive fewer, or try --lose {survive} alone, or --force to go on"
        )


def _kept_first(
    start: tuple[int, ...], n: int, kept: tuple[int, ...], replicates: bool
) -> tuple[int, ...]:
    if len(start) != n:
        raise InputError(f"the starting fraction has {plural(len(start), 'run')}, but n = {n}")
    rest = list(start)
    for row in kept:
        if row not in rest:
            raise InputError("the starting fraction must hold every kept run")
        rest.remove(row)
    if len(set(rest) - set(kept)) < len(rest) and not replicates:
        raise InputError("the starting fraction repeats a run, which needs --replicates")
    return (*kept, *rest)


def _all_but(X: ModelMatrix, excluded: frozenset[int]) -> Sequence[int]:
    if X.runs > MOST_RUNS:
        raise TooLargeError(
            f"this needs every candidate, and there are more than {MOST_RUNS:,}. A search with"
            " --method auto works on a sample of them"
        )
    return [row for row in range(X.runs) if row not in excluded] if excluded else range(X.runs)


def _sample(
    X: ModelMatrix,
    excluded: frozenset[int],
    most: int,
    needed: Iterable[int],
    rng: "np.random.Generator",
) -> list[int]:
    """About `most` random candidates, and any rare ones that the model cannot do without."""
    rows = set(exploring.sample_rows(X, most, rng)).difference(excluded).union(needed)
    if not exploring.can_list(X):
        return sorted(rows)
    if len(rows) < most // 2:  # Most are excluded, so the rest can be listed.
        rows.update(_some(_all_but(X, excluded), most, rng))
    while len(unseen := _unseen_directions(X.take(rows))):
        others = np.array(_all_but(X, excluded))
        helpful = others[(linalg.product(X.contrasts.array, unseen.T)[others] != 0).any(axis=1)]
        if not len(helpful):
            break
        rows.update(_some(helpful.tolist(), 1000, rng))
    return sorted(rows)


def _unseen_directions(X: ModelMatrix) -> np.ndarray:
    """The combinations of parameters that no run of X responds to."""
    gram = linalg.gram(X.contrasts.array)
    return gram[:0] if linalg.rank(gram) == len(gram) else linalg.relations(gram)


def _check_rank(problem: Problem) -> None:
    array, p = problem.offered.contrasts.array, problem.p
    if (rank := linalg.rank(array)) < p:
        from toricdesign.model.dependencies import dependencies

        which = "candidates that are not excluded" if problem.request.exclude else "candidates"
        remarks = dependencies(problem.offered).summary().remarks
        why = " ".join(remarks) or "Add candidates, or drop terms"
        raise InputError(
            f"the {which} cannot estimate the model: they have rank {rank}, and it has"
            f" {plural(p, 'parameter')}. No fraction of them can. {why}"
        )
    kept = len(problem.keep)
    if kept and (rank := linalg.rank(array[list(problem.keep)])) + problem.n - kept < p:
        raise InputError(
            f"the {plural(kept, 'run')} kept or done have rank {rank}, so the model's {p}"
            f" parameters need at least {p - rank} more: n must be at least {kept + p - rank}"
        )
