"""Whether a search would have done much better with replicates, or with finer levels.

An optimum is only the best among its candidates. A brief search is made among wider ones, and its
figure is told only if it is exact and much better. So that figure is always one that some design
reaches, and a full search may well do better still.
"""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import NamedTuple

from toricdesign.catalogue.inline import inline_factors, inline_text
from toricdesign.design.design import Design
from toricdesign.design.unlisted import Lattice
from toricdesign.errors import DesignWarning, InputError
from toricdesign.model.coding import Coding
from toricdesign.model.exploring import is_continuous
from toricdesign.model.matrix import ModelMatrix, coding_of, model_matrix
from toricdesign.model.region import region_of
from toricdesign.runtime.work import Meter
from toricdesign.selection.constraints import problem_for
from toricdesign.selection.methods.strategy import Strategy
from toricdesign.selection.pacing import running
from toricdesign.selection.request import Request
from toricdesign.selection.results.assembly import final_result
from toricdesign.selection.results.selection import Selection

# A figure is much better than another if it is better by this ratio.
_MUCH = 1.05
# The core-seconds of each brief search.
_SECONDS = 0.25
# With more candidates or parameters, it would take longer than that to set a search up.
_MOST_CANDIDATES, _MOST_PARAMETERS = 5000, 40
# A factor with more levels than this is fine enough.
_FEW_LEVELS = 9


class Gain(NamedTuple):
    """The figure of a design with replicates, and on the continuous `ranges` if those are given."""

    criterion: str
    value: float
    ranges: str | None = None


def possible_gain(request: Request, result: Selection) -> Gain | None:
    """The simplest change of the candidates that does nearly as well as any, if it gains much."""
    X = request.matrix
    is_small = X.runs <= _MOST_CANDIDATES and X.parameters <= _MOST_PARAMETERS
    takes_every_candidate = result.n == X.runs and not request.replicates
    if result.criterion not in ("D", "A", "I") or not result.value_exact:
        return None
    if not is_small or takes_every_candidate or is_continuous(X):
        return None
    gain, best = None, float(result.value)
    for ranges, matrix in _wider_candidates(request, result):
        value = _reached(replace(request, matrix=matrix, sizes=(result.n,)))
        if value is None:
            continue
        if _MUCH * value < best if result.criterion == "I" else value > _MUCH * best:
            gain, best = Gain(result.criterion, value, ranges), value
    return gain


def _wider_candidates(
    request: Request, result: Selection
) -> Iterator[tuple[str | None, ModelMatrix]]:
    if not request.replicates and not _is_near_its_bound(request, result):
        yield None, request.matrix
    names_rows = request.keep or request.exclude
    has_units = request.places is not None and not request.places.are_blocks
    # Where I is a mean over the candidates, other candidates would give it another meaning.
    is_comparable = result.criterion != "I" or region_of(request.matrix).is_box
    if is_comparable and not (names_rows or has_units) and (finer := _on_ranges(request.matrix)):
        yield finer


def _is_near_its_bound(request: Request, result: Selection) -> bool:
    """No design on these candidates has a higher D or A than the D of their best weighting."""
    if result.criterion == "I" or not request.is_plain or not result.relative_d:
        return False
    return _MUCH * result.value >= 100 * result.d_efficiency / result.relative_d


def _on_ranges(X: ModelMatrix) -> tuple[str, ModelMatrix] | None:
    """A grid with its coarse numeric factors made continuous, as it is typed and as a matrix.

    A factor with two levels is left as it is, unless a constraint may have cut off its corners.
    """
    coding = coding_of(X)
    if coding is None or X.runs < X.whole.runs or X.plan is not None:
        return None
    grid, fewest = coding.candidates.design, 2 if X.constraints else 3
    numeric = coding.numeric_names - coding.categorical_names
    coarse = [
        f.name for f in grid.factors if f.name in numeric and fewest <= len(f.levels) <= _FEW_LEVELS
    ]
    if not coarse or not grid.is_full_factorial or isinstance(grid, Lattice):
        return None
    text = inline_text(grid.factors, coarse)
    # The matrix is made from the text, so that what the user pastes is what was tried.
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)
        design = Design.from_codes(inline_factors(text), None)
        finer = model_matrix(design, X.model, where=X.constraints, region=X.region)
        own = coding_of(finer)
        if own is not None and _means_the_same(own, coding):
            return text, finer
    return None


def _means_the_same(finer: Coding, coarse: Coding) -> bool:
    """Whether figures can be compared: the model takes each factor in one way, on one scale."""

    def scales(coding: Coding) -> list[object]:
        trees = [
            tree for formula in coding.formulas(contrasts=True) for tree, _ in formula.monomial
        ]
        return [(coding.base(tree).middle, coding.base(tree).reach) for tree in trees]

    return finer.categorical_names == coarse.categorical_names and scales(finer) == scales(coarse)


def _reached(request: Request) -> float | None:
    """The exact figure of the best design with replicates that a brief search finds."""
    meter = Meter(min(_SECONDS, (request.time_limit or inf) / 40))
    brief = replace(request, replicates=True, method="anneal", start=None, all_optimal=False)
    with suppress(InputError), running(meter):
        strategy = Strategy(problem_for(replace(brief, time_limit=None)), meter)
        strategy.anneal()
        found = final_result(strategy)
        return float(found.value) if found.value_exact else None
    return None
