"""Why a model matrix lacks full rank: which terms depend on each other, and what would mend it.

`rank/minimal_sets.py` finds the terms, `rank/causes.py` the cause, and `rank/remedies.py` the
remedies. All three give data, which `wording/dependencies.py` puts into sentences.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated

from toricdesign.model.cautions import constraints_to_blame, rank_deficiency
from toricdesign.model.coding import Coding
from toricdesign.model.matrix import (
    MatrixLike,
    ModelMatrix,
    as_model_matrix,
    coding_of,
    source_rows,
)
from toricdesign.model.rank.causes import (
    Cause,
    RawCause,
    TightConstraints,
    as_misreading,
    causes_of,
)
from toricdesign.model.rank.minimal_sets import minimal_dependent_sets
from toricdesign.model.rank.remedies import Advice, Remedy, UseModel, remedies_for, working_options
from toricdesign.model.terms import term_label
from toricdesign.runtime.results import Hidden, Named, Result


@dataclass(frozen=True, repr=False)
class Dependency(Result, wording="dependencies.summary_of_one"):
    """Terms whose columns in `X.array` are linearly dependent, though those of no fewer are.

    An option that `remedy` names has been tried, and makes the whole model estimable.
    """

    terms: tuple[str, ...]
    # The facts that `cause` and `remedy` put into words. The remedies are alternatives.
    reason: Hidden[Cause]
    remedies: Hidden[tuple[Remedy, ...]]

    @property
    def cause(self) -> str:
        return self._words.cause_text(self.reason)

    @property
    def remedy(self) -> str:
        return self._words.remedy_text(self)

    def __str__(self) -> str:
        return " ".join(self.summary().remarks)

    def __repr__(self) -> str:
        return f"Dependency(terms={self.terms!r}, cause={self.cause!r}, remedy={self.remedy!r})"


class Dependencies(tuple[Dependency, ...], Result, wording="dependencies.summary"):
    """A tuple of dependencies. The remarks of its summary explain them."""

    _complete: bool

    def __new__(cls, found: Iterable[Dependency] = (), complete: bool = True) -> "Dependencies":
        self = super().__new__(cls, found)
        self._complete = complete
        return self

    @property
    def _sets(self) -> Annotated[list[tuple[str, ...]], Named("dependencies")]:
        return [dependency.terms for dependency in self]

    @property
    def complete(self) -> Annotated[bool, Named("dependencies_complete")]:
        """False if a cap stopped the search for more."""
        return self._complete


def dependencies(matrix: MatrixLike) -> Dependencies:
    """The minimal sets of terms that are linearly dependent, smallest first. None at full rank.

    The work is capped: at most 100 sets are given, from among a model's first 600 columns. The
    result's `complete` says whether these are known to be all.

    >>> from toricdesign import model_matrix
    >>> (found,) = dependencies(model_matrix({"heat": [160, 180, 180], "x": [-1, 1, 1]}, "linear"))
    >>> found.terms, found.cause, found.remedy
    (('(Intercept)', 'heat', 'x'), 'x restates heat', 'use --factors heat')
    """
    X = as_model_matrix(matrix)
    if X.rank == X.parameters:
        return Dependencies()
    coding = coding_of(X)
    return _of_raw_matrix(X) if coding is None else _of_model(X, coding)


def _of_raw_matrix(X: ModelMatrix) -> Dependencies:
    remedies: tuple[Remedy, ...]
    if X.whole.rank == X.rank:
        cause, remedies = RawCause.ROUNDING, (Advice.ADD_RUNS, Advice.LEAVE_OUT_A_COLUMN)
    else:
        cause, remedies = RawCause.TOO_FEW_ROWS, (Advice.ADD_RUNS,)
    names = X.contrasts.names
    sets, complete = minimal_dependent_sets(X.contrasts.array, range(len(names)))
    found = (Dependency(tuple(names[j] for j in subset), cause, remedies) for subset in sets)
    return Dependencies(found, complete)


def _of_model(X: ModelMatrix, coding: Coding) -> Dependencies:
    indices, complete = minimal_dependent_sets(X.array, coding.column_terms)
    sets = [[coding.terms[i] for i in subset] for subset in indices]
    if not sets:
        return Dependencies((), complete)
    causes = causes_of(coding, source_rows(X), sets)
    options = working_options(X, coding, causes)
    if any(isinstance(option, UseModel) and option.was_meant for option in options):
        causes = [as_misreading(cause, coding) for cause in causes]
    blamed = tuple(constraints_to_blame(coding))
    # The constraints are not the cause if they allow a higher rank than these runs have.
    if blamed and X.parameters - X.rank <= rank_deficiency(coding):
        causes = [TightConstraints(blamed, cause) for cause in causes]
    found = (
        Dependency(tuple(map(term_label, terms)), cause, remedies_for(cause, options))
        for terms, cause in zip(sets, causes, strict=True)
    )
    return Dependencies(found, complete)
