"""The information matrix of a design, with D, A, I and inflation as functions of it.

Row i of F holds run i's block columns Z, and then its judged columns X₁. The information matrix is

    M = Σ fᵢ·fᵢᵗ + P,

where P is 0 for fixed blocks, and 1/ratio on the diagonal for random ones (Henderson's equations).
A design is judged on C, the Schur complement of M that is left when the block columns are
eliminated. With no blocks, C is XᵗX. P is held as the Gram matrix of rows that are never lost.

`Information` is the exact view, and `FloatView` is the view in doubles. Both score any loss S from
one inverse. Write R = I − F·M⁻¹·Fᵗ, Q for the same matrix made from Z alone, and U for the judged
columns of F·M⁻¹.

1. Losing a run is the same as giving it a fixed block of its own. If that block depends on Z and on
   those of the other lost runs, as for the last run of a lost fixed block, it changes nothing. So S
   may be cut down until Q_SS is non-singular. With no fixed blocks, nothing is cut.
2. Then det C₋S = det C · det R_SS / det Q_SS, and the loss is fatal when R_SS is singular.
3. By Woodbury's identity, C₋S⁻¹ = C⁻¹ + U_Sᵗ·R_SS⁻¹·U_S.
4. The inflation is the largest eigenvalue of C₋S⁻¹·C, which is also that of R_SS⁻¹·Q_SS.

A loss that is large beside the number of parameters is worked out afresh from the remaining runs.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from math import inf, log, prod
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from toricdesign.analysis.estimand import Estimand, as_estimand, unplanned_estimand
from toricdesign.analysis.figures import as_float, d_from_determinant, logarithm, rounded
from toricdesign.analysis.orthonormal import OrthonormalBasis
from toricdesign.design.numbers import cleared, whole_multiple
from toricdesign.matroid import linalg
from toricdesign.matroid.fields.radical import ratio
from toricdesign.model.matrix import MatrixLike
from toricdesign.runtime import prices, work

# A loss is weak when it multiplies some variance by more than this.
WEAK_INFLATION = 100
# Up to this many runs, the float view keeps whole n × n matrices, and picks a loss's entries.
MOST_TABULATED_RUNS = 1500
_ALWAYS_SMALL = 8
_ENTRIES_AT_ONCE = 200_000
# Doubles are right to about 10⁻¹¹, so a singular R_SS shows as a tr R_SS⁻¹ far above this.
_DOUBTFUL = 1e7
# Past this inflation, or this near the limit of weakness, doubles give way to exact arithmetic.
_MOST_TRUSTED_INFLATION = 1e9
_NEAR = 1e-6


class Figures(NamedTuple):
    """The D- and A-efficiency, and the mean variance I of a prediction, to twelve figures."""

    d: float = 0.0
    a: float = 0.0
    i: float = inf


def d_efficiency(matrix: MatrixLike) -> float:
    """100·det(XᵗX)^(1/p)/n. Only the root is rounded, so it is 0 just when X is inestimable.

    Categorical factors have orthogonal contrasts, numeric factors are scaled to [−1, 1] over the
    candidate set, and a raw matrix is taken as given.

    >>> from toricdesign import full_factorial
    >>> d_efficiency(full_factorial(2, 3, 4))
    100.0
    """
    return Information(as_estimand(matrix)).d_efficiency()


class Information:
    """The exact information C of a design, after any loss.

    A method that takes `lost` takes the indices of the lost runs. If the design is not estimable,
    every loss is fatal. The inverse is made when it is first needed, and D alone needs none.

    >>> import toricdesign as td
    >>> information = Information(td.model_matrix(td.full_factorial(2, 2)))
    >>> print(information.determinant(), information.determinant([0]))
    64 16
    >>> print(information.variance_sum([0]), information.variance_sum([0, 1]))
    3/2 None
    """

    def __init__(self, X: MatrixLike | Estimand) -> None:
        self.estimand = estimand = unplanned_estimand(X)
        self.runs, self.parameters = estimand.X.runs, estimand.parameters
        # The rows of F, and below them those of P. The first `eliminated` columns are Z.
        self.rows = estimand.array
        if estimand.random_blocks is not None:
            self.rows = estimand.random_blocks.beside(estimand.array)
        self.width = self.rows.shape[1]
        self.eliminated = self.width - self.parameters
        self._last_rest: tuple[list[int], Information] | None = None

    @cached_property
    def floats(self) -> "FloatView":
        """The same matrix in doubles. The design must be estimable."""
        if self.estimand.random_blocks is None:
            return FloatView(self.estimand, self.rows, self.estimand.basis)
        return FloatView(self.estimand, self.rows, OrthonormalBasis(self.rows))

    def matrix(self) -> tuple[np.ndarray, int]:
        """C for the integer columns, as a matrix and a positive integer to divide it by."""
        products, q = self._full.products, self.eliminated
        if not q:
            return products.astype(object), 1
        inverse, scale, _ = self._of_blocks.inverse
        explained = linalg.product(products[q:, :q], linalg.product(inverse, products[:q, q:]))
        return products[q:, q:].astype(object) * scale - explained, scale

    def sensitivity(self, form: np.ndarray | None = None) -> np.ndarray:
        """A whole, positive multiple G of C⁻¹·W·C⁻¹ for the `form` W, or of C⁻¹ if there is none.

        fᵗ·G·f is how fast more weight on the point f lowers tr W·C⁻¹, or raises log det C.
        """
        product = inverse = self._judged_inverse
        if form is not None:
            product = linalg.product(linalg.product(inverse, whole_multiple(form)), inverse)
        # The first entry of a semidefinite matrix that is not zero is positive, so the sign stays.
        return linalg.primitive_rows(product.reshape(1, -1)).reshape(product.shape)

    # D, A and I

    def figures(self, lost: Iterable[int] = ()) -> Figures:
        """D, A and I. D and A are per run that is left."""
        lost = _in_order(lost)
        total = self.variance_sum(lost)
        if total is None:
            return Figures()
        a = as_float(100 * self.parameters / ((self.runs - len(lost)) * total))
        i = as_float(self.mean_variance(lost))
        return Figures(rounded(self.d_efficiency(lost)), rounded(a), rounded(i))

    def d_efficiency(self, lost: Iterable[int] = ()) -> float:
        """100·det(C₋S)^(1/p)/n, where p counts the judged columns and n the runs that are left."""
        lost = _in_order(lost)
        return d_from_determinant(self.determinant(lost), self.runs - len(lost), self.parameters)

    def determinant(self, lost: Iterable[int] = ()) -> Fraction:
        """det C₋S in the coding of D-efficiency. It is 0 just when the loss is fatal."""
        lost = _in_order(lost)
        if self._leaves_too_few(lost) or (lost and not self.estimand.estimable):
            return Fraction(0)
        if self.is_large(len(lost)):
            return self._rest(lost).determinant()
        if not (runs := self._effective_runs(lost)):
            return self._whole_determinant
        share = self._full.minor(runs)  # Fact 2.
        if self.eliminated:
            share /= self._of_blocks.minor(runs)
        return self._whole_determinant * share

    def variance_sum(self, lost: Iterable[int] = ()) -> Fraction | None:
        """tr C₋S⁻¹ in the coding of D-efficiency, or None if the loss is fatal."""
        return self._trace(attrgetter("_unit_variances"), _in_order(lost))

    def mean_variance(self, lost: Iterable[int] = ()) -> Fraction | None:
        """tr W·C₋S⁻¹, the mean variance of a prediction, or None if the loss is fatal."""
        return self._trace(attrgetter("_moments"), _in_order(lost))

    def variances(self) -> list[Fraction]:
        """The variance of each judged integer column's coefficient, with no run lost."""
        return [ratio(x, self._full.scale) for x in self._judged_inverse.diagonal().tolist()]

    def influences(self) -> tuple[np.ndarray, int]:
        """U, with the rows of P below those of the runs, and an integer to divide it by."""
        solved = self._full.solved(list(range(len(self.rows))))
        return solved[:, self.eliminated :], self._full.scale

    def leverages(self) -> tuple[Fraction, ...]:
        """The diagonal of the hat matrix F·M⁻¹·Fᵗ. The design must be estimable."""
        rows, (inverse, scale, _) = self.rows[: self.runs], self._full.inverse
        diagonal = (linalg.product(rows, inverse).astype(object) * rows).sum(axis=1)
        return tuple(ratio(entry, scale) for entry in diagonal)

    # Inflation

    def inflation(self, lost: Iterable[int] = ()) -> float:
        """The most that the loss multiplies the variance of any estimate. Infinite if fatal."""
        lost = _in_order(lost)
        return _largest_ratio(*self._pencil(lost)) if self.determinant(lost) else inf

    def quick_inflation(self, lost: Iterable[int]) -> float:
        """The inflation to ten figures, from doubles if they suffice. The loss is not fatal."""
        lost = _in_order(lost)
        estimate = self.floats.weakest_contrast(lost)[0]
        return self.inflation(lost) if estimate > _MOST_TRUSTED_INFLATION else rounded(estimate, 10)

    def inflation_exceeds(self, lost: Iterable[int], limit: int = WEAK_INFLATION) -> bool:
        """Whether the inflation is over `limit`, decided exactly. The loss is not fatal."""
        return _ratio_exceeds(*self._pencil(_in_order(lost)), limit)

    def is_weak(self, lost: Iterable[int]) -> bool:
        """`inflation_exceeds`, with no exact inverse unless doubles leave a doubt."""
        lost = _in_order(lost)
        estimate = self.floats.weakest_contrast(lost)[0]
        if abs(estimate / WEAK_INFLATION - 1) > _NEAR:
            return estimate > WEAK_INFLATION
        return self.inflation_exceeds(lost)

    def is_weak_beside(self, planned: "Information") -> bool:
        """Whether some variance is over 100 times that of another design in the same coding."""
        return _ratio_exceeds(*self._pencil_with(planned), WEAK_INFLATION)

    # Many losses at once

    def harm(self, lost: Sequence[int]) -> list[float]:
        """The logs of the factors by which 1/det(C)^(1/p), tr C⁻¹, I and any variance grow.

        The loss is not fatal. `FloatView` gives the same four figures more quickly.
        """
        harm = [logarithm(self.determinant() / self.determinant(lost)) / self.parameters]
        for trace in (self.variance_sum, self.mean_variance):
            before, after = trace(), trace(lost)
            harm.append(logarithm(after / before) if before and after else 0.0)
        return [*harm, log(min(self.inflation(lost), 1e308))]

    def effective(self, sets: np.ndarray) -> np.ndarray:
        """Each row's lost runs, with −1 in place of those that change nothing (fact 1)."""
        if not self.estimand.nuisance:
            return sets
        return np.where(linalg.independent_pivots(self._of_blocks.submatrices(sets)), sets, -1)

    def fatal(self, sets: np.ndarray) -> np.ndarray:
        """Whether each row of `effective` lost runs is fatal. Short rows are padded with −1."""
        return (linalg.independent_pivots(self._full.submatrices(sets)) != (sets >= 0)).any(axis=1)

    def is_large(self, size: int) -> bool:
        """Whether to work with the p × p information that is left, and not with R_SS."""
        return size > max(_ALWAYS_SMALL, self.width // 2)

    @cached_property
    def inverse_seconds(self) -> float:
        """An estimate of the core-seconds that the exact inverse and the float view take."""
        floats = self.rows.size * (self.width + 100) * prices.ORTHONORMAL_PRODUCT
        return linalg.gram_inverse_seconds(self._full.products) + floats

    @property
    def bits(self) -> int:
        """The size of the numbers that a loss is worked out in."""
        return int(self._full.scale).bit_length()

    @cached_property
    def _full(self) -> "_Residuals":
        """R."""
        return _Residuals(self.rows)

    @cached_property
    def _of_blocks(self) -> "_Residuals":
        """Q."""
        return _Residuals(self.rows[:, : self.eliminated])

    @property
    def _judged_inverse(self) -> np.ndarray:
        """C⁻¹, times the scale of R."""
        return self._full.inverse.numerators[self.eliminated :, self.eliminated :]

    @cached_property
    def _unit_variances(self) -> "_Form":
        return _Form(self.estimand.unit_variances, self._judged_inverse)

    @cached_property
    def _moments(self) -> "_Form":
        return _Form(self.estimand.moments, self._judged_inverse)

    @cached_property
    def _whole_determinant(self) -> Fraction:
        whole = prod(self.estimand.weights, start=Fraction(1)) * self._full.determinant()
        return whole / self._of_blocks.determinant() if self.eliminated else whole

    def _leaves_too_few(self, lost: list[int]) -> bool:
        return self.runs - len(lost) < self.estimand.fewest_runs

    def _rest(self, lost: list[int]) -> "Information":
        """The remaining runs as a design of their own. The last one asked for is kept."""
        if self._last_rest is None or self._last_rest[0] != lost:
            kept = np.delete(np.arange(self.runs), lost).tolist()
            self._last_rest = lost, Information(self.estimand.take(kept))
        return self._last_rest[1]

    def _effective_runs(self, lost: list[int]) -> list[int]:
        if not (lost and self.estimand.nuisance):
            return lost
        return [run for run in self.effective(np.array([lost]))[0].tolist() if run >= 0]

    def _pencil(self, lost: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Matrices A and B for which the inflation is the largest eigenvalue of A⁻¹B (fact 4)."""
        if self.is_large(len(lost)):
            return self._rest(lost)._pencil_with(self)
        if not (runs := self._effective_runs(lost)):
            return np.ones((1, 1), object), np.ones((1, 1), object)
        residual, scale = self._full.submatrix(runs), self._full.scale
        if not self.eliminated:
            return residual, np.eye(len(runs), dtype=object) * scale
        return residual * self._of_blocks.scale, self._of_blocks.submatrix(runs) * scale

    def _pencil_with(self, other: "Information") -> tuple[np.ndarray, np.ndarray]:
        """This C and the other's, on one scale."""
        (own, own_scale), (others, others_scale) = self.matrix(), other.matrix()
        return own * others_scale, others * own_scale

    def _trace(
        self, form_of: Callable[["Information"], "_Form"], lost: list[int]
    ) -> Fraction | None:
        """tr W·C₋S⁻¹ for one of the forms W, by fact 3."""
        if not self.estimand.estimable or self._leaves_too_few(lost):
            return None
        if self.is_large(len(lost)):
            return self._rest(lost)._trace(form_of, [])
        form, runs = form_of(self), self._effective_runs(lost)
        if not runs:
            return form.whole_trace / self._full.scale
        try:
            numerators, divisor = linalg.inverse(self._full.submatrix(runs))
        except ZeroDivisionError:
            return None
        solved = self._full.solved(runs)[:, self.eliminated :]
        growth = form.trace_between(solved, numerators.astype(object) @ solved) / divisor
        return (form.whole_trace + growth) / self._full.scale


def _in_order(lost: Iterable[int]) -> list[int]:
    return sorted({int(run) for run in lost})


def _ratio_exceeds(bottom: np.ndarray, top: np.ndarray, limit: int) -> bool:
    """Whether the largest eigenvalue of bottom⁻¹·top is over `limit`, exactly."""
    return not linalg.is_semidefinite(limit * bottom - top)


def _largest_ratio(bottom: np.ndarray, top: np.ndarray) -> float:
    """The largest eigenvalue of bottom⁻¹·top, for exact definite matrices, to twelve figures."""
    numerators, divisor, _ = linalg.gram_inverse(linalg.narrowed(bottom))
    quotient = linalg.product(numerators, linalg.narrowed(top)).astype(object)
    peak = np.abs(quotient).max()
    largest = float(np.abs(np.linalg.eigvals((quotient / peak).astype(np.float64))).max())
    return rounded(largest * as_float(ratio(peak, divisor)))


class _Residuals:
    """The projection I − F(FᵗF)⁻¹Fᵗ, times `scale`, for independent `columns` F.

    The whole n × n matrix is never formed, since few of its entries are needed exactly.
    """

    def __init__(self, columns: np.ndarray) -> None:
        self.columns = columns
        self.products = linalg.gram(columns)
        self._inverse: linalg.GramInverse | None = None
        self._solved: dict[int, np.ndarray] = {}

    @property
    def inverse(self) -> linalg.GramInverse:
        if self._inverse is None:
            self._inverse = linalg.gram_inverse(self.products)
        return self._inverse

    @property
    def scale(self) -> int:
        return self.inverse.denominator

    def determinant(self) -> int:
        """det FᵗF, which may be 0. It comes free with the inverse, but is quicker without it."""
        if self._inverse is None:
            return linalg.determinant(self.products)
        return self._inverse.determinant

    def solved(self, runs: list[int]) -> np.ndarray:
        """These rows of F(FᵗF)⁻¹, times `scale`."""
        if new := [run for run in runs if run not in self._solved]:
            rows = linalg.product(self.columns[new], self.inverse.numerators)
            self._solved.update(zip(new, rows.astype(object), strict=True))
        return np.array([self._solved[run] for run in runs], object).reshape(len(runs), -1)

    def submatrix(self, runs: list[int]) -> np.ndarray:
        """The principal submatrix on these runs."""
        submatrix = -(self.solved(runs) @ self.columns[runs].T.astype(object))
        submatrix[np.diag_indices(len(runs))] += self.scale
        return submatrix

    def minor(self, runs: list[int]) -> Fraction:
        """The principal minor of the projection itself, without `scale`."""
        return ratio(linalg.determinant(self.submatrix(runs)), self.scale ** len(runs))

    def submatrices(self, sets: np.ndarray) -> np.ndarray:
        """`submatrix` for each row of `sets`, each entry computed once. Run −1 has only zeros."""
        runs, places = np.unique(sets, return_inverse=True)
        places = places.reshape(sets.shape)
        first, second = places[:, :, None], places[:, None, :]
        keys = np.minimum(first, second) * len(runs) + np.maximum(first, second)
        pairs, where = np.unique(keys, return_inverse=True)
        left, right = np.divmod(pairs, len(runs))
        solved, rows = self.solved(runs.tolist()), self.columns[runs].astype(object)
        entries = np.zeros(len(pairs), object)
        step = _ENTRIES_AT_ONCE // rows.shape[1] + 1
        for part in (slice(start, start + step) for start in range(0, len(pairs), step)):
            entries[part] = -(solved[left[part]] * rows[right[part]]).sum(axis=1)
        entries[left == right] += self.scale
        entries[runs[left] < 0] = 0
        return linalg.narrowed(entries)[where.reshape(keys.shape)]


class _Form:
    """A symmetric matrix W of exact numbers, held as whole `entries` over one `denominator`.

    `whole_trace` is tr(W · inverse).
    """

    def __init__(self, matrix: np.ndarray, inverse: np.ndarray) -> None:
        self.rows, self.columns = nonzero = np.nonzero(matrix != 0)
        entries, self.denominator = cleared(matrix[nonzero].tolist())
        self.entries = np.array(entries, object)
        total = (inverse[nonzero].astype(object) * self.entries).sum()
        self.whole_trace = ratio(total, self.denominator)

    def trace_between(self, left: np.ndarray, right: np.ndarray) -> Fraction:
        """tr(W · leftᵗ · right)."""
        products = (left[:, self.rows] * right[:, self.columns]).sum(axis=0)
        return ratio((products * self.entries).sum(), self.denominator)


class FloatView:
    """An estimable design in doubles, in a coding in which M and C are the identity.

    `rows` is F in that coding. The figures only steer and screen: where a method says that a loss
    is doubtful, `Information` must decide. Harm is as in `Information.harm`.
    """

    def __init__(self, estimand: Estimand, exact_rows: np.ndarray, basis: OrthonormalBasis) -> None:
        self._estimand, self._exact_rows, self._basis = estimand, exact_rows, basis
        self._eliminated = exact_rows.shape[1] - estimand.parameters
        self.rows = basis.rows[: estimand.X.runs]

    def form(self, judged_form: np.ndarray) -> np.ndarray:
        """An exact matrix W for the judged columns, in this coding, and scaled to a trace of 1."""
        form = self._basis.quadratic_form(_after_zeros(judged_form, self._eliminated))
        return np.asarray(form / (np.trace(form) or 1))

    def doubtful(self, sets: np.ndarray) -> np.ndarray:
        """Whether each row of `sets` may be a fatal loss. Short rows are padded with −1."""
        return _inverses(self._residuals.submatrices(sets))[2]

    def harms(self, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The harm of each row of `sets` as a column, by facts 2 to 4, and which are doubtful.

        An inflation that is clearly not the greatest of them is given only as a lower bound.
        """
        growth, log_det, doubtful = _inverses(self._residuals.submatrices(sets))
        a, i = (1 + (growth * form.submatrices(sets)).sum(axis=(0, 1)) for form in self._run_forms)
        if self._eliminated:
            of_blocks = self._residuals_of_blocks.submatrices(sets)
            log_det -= _inverses(of_blocks)[1]
            growth = np.einsum("ijn,jkn->ikn", growth, of_blocks)
        inflation = _largest_eigenvalues(growth, ~doubtful, symmetric=not self._eliminated)
        logs = np.log(np.maximum([a, i, inflation], 1))
        return np.vstack([-log_det / self._estimand.parameters, logs]), doubtful

    def harm_of_large(self, lost: Sequence[int]) -> list[float] | None:
        """The harm of one loss, from the eigenvalues of C₋S. None if it is doubtful."""
        left = np.delete(self._adjusted_rows(lost), list(lost), axis=0)
        values, vectors = np.linalg.eigh(left.T @ left)
        if values[0] < 1 / _DOUBTFUL:
            return None
        inverse, own = (vectors / values) @ vectors.T, slice(self._eliminated, None)
        a, i = (log(max((form[own, own] * inverse).sum(), 1)) for form in self._forms)
        return [-np.log(values).mean(), a, i, -log(values[0])]

    def weakest_contrast(self, lost: Sequence[int]) -> tuple[float, np.ndarray]:
        """The inflation of a loss, and every run's value on the contrast that suffers it.

        It comes from the least singular value of the rows that are left. That keeps its accuracy
        where the least eigenvalue of C₋S, which is its square, would lose it.
        """
        rows = self._adjusted_rows(lost)
        _, values, right = np.linalg.svd(np.delete(rows, list(lost), axis=0), full_matrices=False)
        return float(max(values[-1], 1e-100) ** -2), rows[: len(self.rows)] @ right[-1]

    def _adjusted_rows(self, lost: Sequence[int]) -> np.ndarray:
        """Each row's judged part, less its fit on Z after the loss. Those left make up C₋S."""
        blocks, judged = np.hsplit(self._basis.rows, [self._eliminated])
        if not self._eliminated:
            return judged
        kept = np.delete(np.arange(len(blocks)), list(lost))
        rank = linalg.rank(self._exact_rows[kept, : self._eliminated])
        left, values, right = np.linalg.svd(blocks[kept], full_matrices=False)
        fit = right[:rank].T @ (left[:, :rank].T @ judged[kept] / values[:rank, None])
        return np.asarray(judged - blocks @ fit)

    @cached_property
    def _residuals(self) -> "_RunMatrix":
        """R."""
        return _RunMatrix(1, -self.rows, self.rows)

    @cached_property
    def _residuals_of_blocks(self) -> "_RunMatrix":
        """Q."""
        blocks = self.rows[:, : self._eliminated]
        return _RunMatrix(1, -blocks, blocks)

    @cached_property
    def _forms(self) -> list[np.ndarray]:
        """W for A, and for I."""
        return [self.form(self._estimand.unit_variances), self.form(self._estimand.moments)]

    @cached_property
    def _run_forms(self) -> list["_RunMatrix"]:
        """For A and for I, U·W·Uᵗ as a share of tr W·C⁻¹."""
        return [_RunMatrix(0, self.rows @ form, self.rows) for form in self._forms]


class _RunMatrix:
    """The matrix `identity`·I + left·rightᵗ over the runs. Index −1 is a run that is not there."""

    def __init__(self, identity: int, left: np.ndarray, right: np.ndarray) -> None:
        self.identity = identity
        self.left, self.right = (np.pad(side, ((0, 1), (0, 0))) for side in (left, right))
        self.table = self.left @ self.right.T if len(left) <= MOST_TABULATED_RUNS else None

    def submatrices(self, sets: np.ndarray) -> np.ndarray:
        """The principal submatrix on each row of `sets`, with the sets along the last axis."""
        if self.table is None:
            stack = np.moveaxis(self.left[sets] @ self.right[sets].mT, 0, -1).copy()
        else:
            runs = np.ascontiguousarray(sets.T)
            stack = self.table[runs[:, None, :], runs[None, :, :]]
        stack[np.diag_indices(sets.shape[1])] += self.identity
        return stack


def _after_zeros(form: np.ndarray, zeros: int) -> np.ndarray:
    """An exact square matrix, with so many rows and columns of zeros put before it."""
    whole = np.zeros((zeros + len(form),) * 2, object)
    whole[zeros:, zeros:] = form
    return whole


def _inverses(stack: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Inverses and log determinants by Gauss–Jordan sweeps, and which are near singular."""
    swept, log_det = stack.copy(), np.zeros(stack.shape[-1])
    doubtful = np.zeros(len(log_det), bool)
    for j in range(len(swept)):
        doubtful |= swept[j, j] < 1 / _DOUBTFUL
        pivot = np.where(doubtful, 1.0, swept[j, j])
        row = np.where(doubtful, 0.0, swept[j])
        swept -= row[:, None] * (row / pivot)
        swept[j] = swept[:, j] = row / pivot
        swept[j, j] = -1 / pivot
        log_det += np.log(pivot)
    return -swept, log_det, doubtful | (np.trace(swept) < -_DOUBTFUL)


def _largest_eigenvalues(stack: np.ndarray, wanted: np.ndarray, *, symmetric: bool) -> np.ndarray:
    """Each matrix's largest eigenvalue where it may be the greatest, and else a lower bound.

    The eigenvalues are real, so their mean and variance bound the largest on both sides.
    """
    size = len(stack)
    mean = np.trace(stack) / size
    variance = np.maximum(np.einsum("ijn,jin->n", stack, stack) / size - mean**2, 0)
    largest = mean + np.sqrt(variance / max(size - 1, 1))
    at_most = mean + np.sqrt(variance * (size - 1))
    contenders = wanted & (at_most >= (1 - 1e-7) * largest.max(where=wanted, initial=0))
    if size > 2 and contenders.any():
        solve = np.linalg.eigvalsh if symmetric else np.linalg.eigvals
        eigenvalues = solve(np.moveaxis(stack[:, :, contenders], -1, 0))
        largest[contenders] = eigenvalues.real.max(axis=1)
        work.charge(len(eigenvalues) * size**2 * prices.EIGENVALUE_ENTRY * (1 if symmetric else 3))
    return np.asarray(largest)
