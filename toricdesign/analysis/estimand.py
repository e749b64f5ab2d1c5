"""What a design is judged on: all of a model's terms, or those that are not nuisance."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import isqrt

import numpy as np

from toricdesign.analysis.loss.units import units_of
from toricdesign.analysis.orthonormal import OrthonormalBasis
from toricdesign.design.factor import positions
from toricdesign.design.names import matching_name
from toricdesign.design.numbers import exact_number
from toricdesign.errors import InputError
from toricdesign.matroid import linalg
from toricdesign.matroid.fields.arrays import has_radicals
from toricdesign.matroid.fields.radical import ratio
from toricdesign.model.grouping import without_blocks
from toricdesign.model.matrix import (
    MatrixLike,
    ModelMatrix,
    as_model_matrix,
    coding_of,
    with_blocks,
)
from toricdesign.model.region import region_of
from toricdesign.model.terms import term_factors
from toricdesign.runtime import prices
from toricdesign.runtime.arguments import as_tuple
from toricdesign.runtime.summary import listing, shown

_SLOWDOWN_OF_RADICALS = 30

# The name of a column, or several.
ColumnNames = str | Iterable[str] | None
# The variance between blocks over that between runs: a number, or text such as "1/2".
VarianceRatio = float | Fraction | str | None


@dataclass(frozen=True, eq=False)
class RandomBlocks:
    """The block of each run, and the `variance_ratio` of a block's effect to a run's error."""

    of_runs: np.ndarray
    variance_ratio: Fraction

    def beside(self, columns: np.ndarray) -> np.ndarray:
        """A column for each block and then `columns`, above rows whose Gram matrix is P.

        P is 1/ratio for a 0/1 column. For a ratio of a/b, the columns are multiplied by a, which
        leaves their Schur complement as it is. P is then the whole number a·b, a sum of squares.
        """
        a, b = self.variance_ratio.as_integer_ratio()
        blocks, places = np.unique(self.of_runs, return_inverse=True)
        identity = np.eye(len(blocks), dtype=object)
        prior = np.vstack([root * identity for root in _roots_of_squares(a * b)])
        zeros = np.zeros((len(prior), columns.shape[1]), object)
        return linalg.narrowed(np.block([[a * identity[places], columns], [prior, zeros]]))


def _roots_of_squares(total: int) -> list[int]:
    """A few whole numbers whose squares add up to `total`.

    >>> _roots_of_squares(30)
    [5, 2, 1]
    """
    roots = []
    while total:
        roots.append(isqrt(total))
        total -= roots[-1] ** 2
    return roots


@dataclass(frozen=True, eq=False)
class Estimand:
    """The `judged` columns X₁ of `X.contrasts`, beside independent `nuisance_columns` Z.

    X₁ is estimable when C = X₁ᵗ(I − P_Z)X₁ is non-singular. With no nuisance, C is XᵗX. With
    nuisance, Z spans the intercept, which is `X.contrasts` times `constant` if the model has one.
    The nuisance holds the fixed blocks. `random_blocks` change the precision, which `Information`
    gives, and never what is estimable. `random_column` names them, even where their ratio is 0.
    """

    X: ModelMatrix
    judged: tuple[int, ...]
    nuisance_columns: np.ndarray | None = None
    nuisance_factors: tuple[str, ...] = ()
    constant: np.ndarray | None = None
    random_blocks: RandomBlocks | None = None
    random_column: str | None = None

    @property
    def parameters(self) -> int:
        return len(self.judged)

    @property
    def nuisance(self) -> int:
        """The number of columns of Z."""
        return 0 if self.nuisance_columns is None else self.nuisance_columns.shape[1]

    @property
    def variance_ratio(self) -> Fraction:
        return Fraction(0) if self.random_blocks is None else self.random_blocks.variance_ratio

    @property
    def fewest_runs(self) -> int:
        """No smaller set of runs is estimable. The nuisance takes at least the intercept's run."""
        return self.parameters + bool(self.nuisance)

    @cached_property
    def array(self) -> np.ndarray:
        """Z and X₁ side by side, in that order."""
        if self.nuisance_columns is None:
            return self.X.contrasts.array
        return np.hstack([self.nuisance_columns, self.X.contrasts.array[:, list(self.judged)]])

    @property
    def terms(self) -> list[str]:
        """The model term of each column of X₁."""
        return [self.X.contrasts.terms[j] for j in self.judged]

    @property
    def weights(self) -> list[Fraction]:
        """Column j of X₁ times √weights[j] is in the coding of D-efficiency."""
        return [self.X.contrasts.weights[j] for j in self.judged]

    @property
    def unit_variances(self) -> np.ndarray:
        """The diagonal matrix V for which tr V·C⁻¹ is the trace in the coding of D-efficiency."""
        return np.diag(np.array([1 / weight for weight in self.weights], object))

    @property
    def region(self) -> str:
        """What predictions are averaged over, in words."""
        description = region_of(self.X).description
        return f"{description} (as a difference from their mean)" if self.nuisance else description

    @cached_property
    def moments(self) -> np.ndarray:
        """W, the mean of f·fᵗ over the region for X₁. With nuisance, f is taken less its mean."""
        whole = region_of(self.X).moments
        if not self.nuisance:
            return whole
        own = whole[np.ix_(self.judged, self.judged)]
        if self.constant is None:
            return own
        used = np.flatnonzero(self.constant != 0)
        means = whole[np.ix_(list(self.judged), used.tolist())] @ self.constant[used]
        return np.asarray(own - np.outer(means, means))

    @cached_property
    def estimable(self) -> bool:
        if not self.nuisance:
            return self.X.rank == self.X.parameters
        return linalg.rank(self.array) == self.array.shape[1]

    @cached_property
    def basis(self) -> OrthonormalBasis:
        """`array` in doubles, with orthonormal columns. The design must be estimable."""
        return OrthonormalBasis(self.array)

    def with_random_blocks(self, blocks: Iterable[int], variance_ratio: Fraction) -> "Estimand":
        """The same terms, where run i is in random block `blocks[i]`. A ratio of 0 means none."""
        of_runs = np.array(list(blocks))
        if len(of_runs) != self.X.runs:
            raise InputError(f"each of the {self.X.runs:,} runs needs one block")
        if variance_ratio < 0:
            raise InputError(f"a variance ratio is 0 or more, not {variance_ratio}")
        random_blocks = RandomBlocks(of_runs, variance_ratio) if variance_ratio else None
        return replace(self, random_blocks=random_blocks)

    def with_fixed_blocks(self, blocks: Iterable[int]) -> "Estimand":
        """The same terms but the intercept, where run i is in fixed block `blocks[i]`."""
        of_runs = np.array(list(blocks))
        columns = (of_runs[:, None] == np.unique(of_runs)).astype(np.int64)
        if self.nuisance_columns is not None:
            both = np.hstack([columns, self.nuisance_columns])
            return replace(self, nuisance_columns=_independent_columns(both))
        judged, constant = _without_intercept(self.X, self.judged)
        return replace(self, judged=judged, nuisance_columns=columns, constant=constant)

    def for_matrix(self, X: ModelMatrix) -> "Estimand":
        """The same nuisance and random blocks, for the same runs under another model or reading."""
        ratio = None if self.random_column is None else self.variance_ratio
        return as_estimand(X, self.nuisance_factors, self.random_column, ratio)

    def take(self, rows: Sequence[int]) -> "Estimand":
        """The same terms on some of the runs."""
        nuisance, blocks = self.nuisance_columns, self.random_blocks
        if nuisance is not None:
            nuisance = _independent_columns(nuisance[list(rows)])
        if blocks is not None:
            blocks = replace(blocks, of_runs=blocks.of_runs[list(rows)])
        return replace(self, X=self.X.take(rows), nuisance_columns=nuisance, random_blocks=blocks)

    @cached_property
    def slowdown(self) -> int:
        """About how many times slower its exact arithmetic is than that of integers."""
        return _SLOWDOWN_OF_RADICALS if has_radicals(self.array) else 1

    @cached_property
    def survival_seconds(self) -> float:
        """An estimate of the core-seconds that `survives` takes for one mask.

        It counts the calls, the Gram matrix, and the elimination. The numbers in that are as long
        as Hadamard's bound allows, and past a thousand bits their products take most of the time.
        """
        runs, width = self.array.shape
        bits = width * (2 * linalg.largest(self.array).bit_length() + runs.bit_length()) / 2
        entries = 1300 + runs * width / 3 + width**3 * (1 + (bits / 1000) ** 2)
        return self.slowdown * entries * prices.SURVIVAL_ENTRY

    def survives(self, kept: np.ndarray) -> np.ndarray:
        """For each row of a mask over the runs, whether those runs estimate X₁, exactly."""
        grams = [linalg.gram(self.array[mask]) for mask in kept]
        independent = linalg.independent_pivots(np.array(grams))
        return np.asarray(independent[:, self.nuisance :].all(axis=1))


def as_estimand(
    matrix: MatrixLike | Estimand,
    nuisance: ColumnNames = None,
    random: str | None = None,
    variance_ratio: VarianceRatio = None,
) -> Estimand:
    """What the user asks about: a model, apart from `nuisance`, in the `random` blocks of a column.

    The variance ratio is 1 unless it is given. A plan supplies its own blocks and their ratio,
    unless these arguments say something else of them.
    """
    if isinstance(matrix, Estimand):
        return matrix
    X, fixed = as_model_matrix(matrix), as_tuple(nuisance)
    ratio = None if variance_ratio is None else _exact_ratio(variance_ratio)
    random = None if random is None else _random_column(X, random, fixed)
    fixed, random, ratio = _with_planned_blocks(X, fixed, random, ratio)
    covariates = () if X.plan is None else X.plan.covariates
    if random is None:
        if ratio is not None:
            raise InputError(
                "a variance ratio needs random blocks. Name their column with --random"
            )
        return unplanned_estimand(X, fixed, covariates)
    estimand = unplanned_estimand(without_blocks(X, random), fixed, covariates)
    estimand = replace(estimand, random_column=random)
    blocks = units_of(X, random).of_runs()
    return estimand.with_random_blocks(blocks, Fraction(1) if ratio is None else ratio)


def _with_planned_blocks(
    X: ModelMatrix, fixed: tuple[str, ...], random: str | None, ratio: Fraction | None
) -> tuple[tuple[str, ...], str | None, Fraction | None]:
    """The nuisance, the random column and its ratio, with what the plan adds to those given."""
    plan, coding = X.plan, coding_of(X)
    if plan is None or coding is None:
        return fixed, random, ratio
    columns = [*coding.design.names, *coding.design.bookkeeping]
    settled = {random, *(matching_name(str(name), columns) for name in fixed)}
    fixed += tuple(name for name in plan.nuisance if name in columns and name not in settled)
    blocks = plan.block_column
    if blocks in columns and blocks not in settled:
        assert blocks is not None
        if random is None and ratio is not None:
            random = blocks
        elif plan.variance_ratio is None:
            fixed += (blocks,)
        elif random is None and blocks not in coding.design.names:  # Else the model has them.
            random = blocks
    if ratio is None and random is not None and random == blocks:
        ratio = plan.variance_ratio
    return fixed, random, ratio


def _exact_ratio(given: object) -> Fraction:
    number = exact_number(given) if any(map(str.isdigit, str(given))) else None
    if number is None or number < 0:
        raise InputError(f"a variance ratio is a number that is 0 or more, not {shown(given)}")
    return number


def _random_column(X: ModelMatrix, typed: object, fixed: Sequence[str]) -> str:
    """The design's own name for the column of random blocks."""
    if not isinstance(typed, str):
        raise InputError(f"random must be the name of one column, not {shown(typed)}")
    if (coding := coding_of(X)) is None:
        raise InputError("random blocks are a column of a design, and a raw matrix has none")
    columns = [*coding.design.names, *coding.design.bookkeeping]
    name = columns[positions([typed], columns, "column")[0]]
    if name in (matching_name(str(other), columns) for other in fixed):
        raise InputError(f"{name} can be fixed blocks (--nuisance) or random ones, but not both")
    return name


def unplanned_estimand(
    matrix: MatrixLike | Estimand, nuisance: ColumnNames = None, covariates: Sequence[str] = ()
) -> Estimand:
    """Every term of a model, or with `nuisance`, those that hold none of the named columns.

    A nuisance column is a factor or a bookkeeping column. It enters the model as blocks do, but
    one of the `covariates` that the model takes as a number stays a number. The blocks of a plan
    are left out, as they must be where the runs are only candidates.
    """
    if isinstance(matrix, Estimand):
        return matrix
    X, names = as_model_matrix(matrix), as_tuple(nuisance)
    if not names:
        return Estimand(X, tuple(range(X.parameters)))
    X = _with_blocks(X, names, covariates)
    coding = coding_of(X)
    assert coding is not None
    blocks = set(positions(names, coding.design.names, "column"))
    involved = [term_factors(formula.term) for formula in coding.formulas(contrasts=True)]
    nuisance_places = [j for j, factors in enumerate(involved) if factors & blocks]
    others = [j for j, factors in enumerate(involved) if not factors & blocks]
    judged, constant = _without_intercept(X, others)
    if not judged:
        raise InputError(f"with {listing(names)} as nuisance, the model has no term left to judge")
    columns = np.hstack([np.ones((X.runs, 1), np.int64), X.contrasts.array[:, nuisance_places]])
    factors = tuple(coding.design.names[j] for j in sorted(blocks))
    return Estimand(X, judged, _independent_columns(columns), factors, constant)


def _without_intercept(
    X: ModelMatrix, columns: Sequence[int]
) -> tuple[tuple[int, ...], np.ndarray | None]:
    """Some columns without the one that blocks replace, and the combination that is constant."""
    summands = list(columns)
    if (coding := coding_of(X)) is not None:
        # The intercept has no factor. In a Scheffé model, it is the sum of the components.
        used = [term_factors(formula.term) for formula in coding.formulas(contrasts=True)]
        summands = [j for j in columns if len(used[j]) <= 1 and used[j] <= {*coding.components}]
    constant = _constant_combination(X.contrasts.array, summands)
    replaced = None if constant is None else np.flatnonzero(constant != 0)[-1]
    return tuple(j for j in columns if j != replaced), constant


def _with_blocks(X: ModelMatrix, names: Sequence[str], covariates: Sequence[str]) -> ModelMatrix:
    """The same runs and model, with the named columns as blocks, but for numeric covariates."""
    coding = coding_of(X)
    if coding is None or X.model is None:
        raise InputError("a nuisance is a column of a design, and a raw matrix has none")
    components = [coding.design.names[j] for j in sorted(coding.components)]
    if named := [name for name in names if name in components]:
        raise InputError(
            f"{listing(named)} cannot be a nuisance, since the Scheffé model has it as a component"
            f" of the mixture ({listing(components)}), and its share cannot change unless theirs"
            " do. A nuisance is a block, or a factor outside the mixture"
        )
    blocks = [name for name in names if not (name in covariates and name in coding.numeric_names)]
    return with_blocks(X, blocks) if blocks else X


def _independent_columns(columns: np.ndarray) -> np.ndarray:
    return columns[:, list(linalg.independent_rows(linalg.gram(columns)))]


def _constant_combination(array: np.ndarray, places: list[int]) -> np.ndarray | None:
    """Coefficients, zero outside `places`, with which the columns add up to 1. None if none do."""
    columns = np.hstack([array[:, places], np.ones((len(array), 1), np.int64)])
    for *relation, last in linalg.relations(linalg.gram(columns)).tolist():
        if last:
            coefficients = np.zeros(array.shape[1], object)
            coefficients[places] = [ratio(-x, last) for x in relation]
            return coefficients
    return None
