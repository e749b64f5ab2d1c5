"""The power of the F test of each term of a model, before and after runs are lost.

A term is taken to move the mean by E·σ over its range. That fixes the value of one *contrast* c of
its coefficients: of the coefficient itself for a numeric term, and of the difference between two
levels for a categorical factor. Scale c so that this value is E.

1. Whatever the other levels do, the noncentrality of the test is at least E² / var(c), and it can
   be that small. So the least favourable pair of levels is the contrast of greatest variance.
2. A loss S adds u_Sᵗ·R_SS⁻¹·u_S to var(c), where u = U·c. This is fact 3 of `information`.
3. The error has as many degrees of freedom as there are runs left, less the rank of their columns.
4. With random blocks, that rank counts the block columns too. A term that is constant within each
   block is tested against what those columns add to the rank. Both tests are then approximate.

Ranks are exact, and so is the verdict that a loss is fatal. Powers are doubles.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations, product
from math import comb, prod

import numpy as np

from toricdesign.analysis.estimand import Estimand
from toricdesign.analysis.figures import rounded
from toricdesign.analysis.information import Information
from toricdesign.analysis.loss.units import Units
from toricdesign.errors import InputError
from toricdesign.matroid import linalg
from toricdesign.matroid.fields.arrays import divided_as_floats
from toricdesign.matroid.subsets import all_subsets
from toricdesign.model.coding import Coding, ColumnFormula, Monomial
from toricdesign.model.matrix import coding_of
from toricdesign.model.terms import term_factors, term_label
from toricdesign.runtime import prices, work
from toricdesign.runtime.arguments import real_number

DEFAULT_EFFECT = 2.0
DEFAULT_ALPHA = 0.05
# The cap on the work of trying every loss of one size.
DEFAULT_SECONDS = 2.0

_ENTRIES_AT_ONCE = 400_000
# Where doubles only steer a search, smaller differences count as none.
_NEARLY_ZERO = 1e-9
# A term is left out if its contrasts times the runs are more than this.
_MOST_ENTRIES = 5_000_000
# SciPy gives no number for a far greater noncentrality. Less of it can only understate the power.
_MOST_NONCENTRALITY = 1e9


@dataclass(frozen=True)
class Signal:
    """What a test should detect: an `effect` in units of σ, at the significance level `alpha`."""

    effect: float = DEFAULT_EFFECT
    alpha: float = DEFAULT_ALPHA

    @classmethod
    def checked(cls, effect: object = None, alpha: object = None) -> "Signal":
        """The signal that a user gave. None stands for the default."""
        size = DEFAULT_EFFECT if effect is None else real_number("effect", effect)
        level = DEFAULT_ALPHA if alpha is None else real_number("alpha", alpha)
        if size <= 0:
            raise InputError(f"effect is a number of standard deviations above 0, not {size:g}")
        if not 0 < level < 1:
            raise InputError(f"alpha is a probability between 0 and 1, such as 0.05, not {level:g}")
        return cls(size, level)


class Power(dict[str, float]):
    """The power of each term's test, by the term's name. It is empty if no term can be tested.

    Every power is 0 if a loss is `fatal`, and so are those of the terms with `no_error` to be
    tested against. Unless `exact`, not every loss was tried, and the least powers may be lower.
    With `random_blocks` the powers are approximate, and `whole_plot` has the terms that are tested
    between blocks. `untested` has the terms that are left out, each with the kind of reason.
    """

    signal = Signal()
    fatal = False
    exact = True
    random_blocks = False
    no_error: tuple[str, ...] = ()
    whole_plot: tuple[str, ...] = ()
    untested: tuple[tuple[str, str], ...] = ()

    @property
    def least(self) -> float:
        """The power of the weakest term."""
        return min(self.values(), default=0.0)


class TermTests:
    """The F tests of a design's terms, other than the intercept and the nuisance.

    >>> import toricdesign as td
    >>> tests = TermTests(Information(td.model_matrix(td.full_factorial(2, 3, 4))))
    >>> round(tests.power()["C"], 4), round(tests.least_power(2)["C"], 4)
    (0.7384, 0.5862)
    """

    def __init__(self, information: Information, signal: Signal | None = None) -> None:
        self.information, self.signal = information, signal or Signal()
        self._estimand = information.estimand
        self._terms, self._untested = _terms_of(self._estimand)

    def power(self, lost: Iterable[int] = ()) -> Power:
        """The power after the loss of these runs."""
        runs = sorted(set(lost))
        if not (self._terms and self._estimand.estimable):
            return self._result(None)
        return self._result(self._powers(np.array([runs], np.int64).reshape(1, -1)))

    def least_power(
        self,
        lose: int,
        units: Units | None = None,
        *,
        suspects: Iterable[Sequence[int]] = (),
        seconds: float = DEFAULT_SECONDS,
    ) -> Power:
        """Each term's least power over all losses of `lose` runs, or of that many `units`.

        `suspects` are sets of runs that such a loss may take, such as the worst that a survey met.
        They are tried first. If all losses would take over `seconds`, a search takes their place.
        """
        if not (lose and self._terms and self._estimand.estimable):
            return self.power()
        units = Units.single_runs(self.information.runs) if units is None else units
        if not (lose := min(lose, len(units))):
            return self.power()
        each = self._seconds_each(lose * units.members.shape[1])
        exact = comb(len(units), lose) <= work.affordable(seconds, each)
        least = np.ones((1, len(self._terms)))
        for sets in (np.array([runs], np.int64) for runs in suspects if len(runs)):
            if (powers := self._powers(sets)) is None:
                return self._result(None)
            least = np.minimum(least, powers)
        losses = self._all(units, lose) if exact else self._harmful(units, lose, seconds)
        for batch in losses:
            if (powers := self._powers(units.members[batch].reshape(len(batch), -1))) is None:
                return self._result(None)
            least = np.minimum(least, powers)
        return self._result(least, exact)

    def _result(self, powers: np.ndarray | None, exact: bool = True) -> Power:
        """The powers by name. None stands for a fatal loss."""
        names = [term.name for term in self._terms]
        figures = np.zeros(len(names)) if powers is None else powers[0]
        result = Power(zip(names, (rounded(x, 9) for x in figures), strict=True))
        result.signal, result.exact, result.fatal = self.signal, exact, powers is None
        result.random_blocks = self._estimand.random_blocks is not None
        result.whole_plot = tuple(term.name for term in self._terms if term.is_whole_plot)
        result.no_error = () if result.fatal else tuple(x for x in names if not result[x])
        result.untested = self._untested
        return result

    # Which losses to try

    def _all(self, units: Units, lose: int) -> Iterator[np.ndarray]:
        entries = self._entries_each(lose * units.members.shape[1])
        return all_subsets(len(units), lose, _ENTRIES_AT_ONCE // entries + 1)

    def _harmful(self, units: Units, lose: int, seconds: float) -> Iterator[np.ndarray]:
        """A harmful loss for each contrast while `seconds` last, those of most variance first."""
        rows, size = self.information.floats.rows, lose * units.members.shape[1]
        steering = size * (prices.LOSS_BATCH / 10 + rows.size * prices.LARGE_LOSS_PRODUCT)
        most = work.affordable(seconds, steering + prices.LOSS_BATCH + self._seconds_each(size))
        for contrast in np.argsort(-self._variances.round(12), kind="stable")[: max(most, 1)]:
            work.charge(steering)
            influence = self._influences[: len(rows), contrast]
            yield np.array([_greedy_loss(rows, influence, units, lose)])

    def _entries_each(self, size: int) -> int:
        contrasts = sum(len(term.contrasts) for term in self._terms)
        return (size + 1) * (size + self.information.width + contrasts)

    def _seconds_each(self, size: int) -> float:
        """The core-seconds that one loss of `size` runs takes, if it is not doubtful."""
        if self.information.is_large(size):
            return 10 * prices.LOSS_BATCH + 4 * self.information.inverse_seconds
        return (20 + self._entries_each(size) / 2 + size**3) * prices.SMALL_LOSS_ENTRY

    # The least power over a batch of losses. A loss is a row of runs, padded with −1.

    def _powers(self, sets: np.ndarray) -> np.ndarray | None:
        """One row with each term's least power. None if some loss is fatal."""
        information = self.information
        work.charge(prices.LOSS_BATCH + len(sets) * self._seconds_each(sets.shape[1]))
        if information.is_large(sets.shape[1]):
            return self._powers_afresh(sets)
        effective, doubtful = _effective(information, sets)
        if doubtful.any() and information.fatal(effective[doubtful]).any():
            return None
        if doubtful.any():
            doubtful[doubtful] = information.floats.doubtful(effective[doubtful])
        least = self._powers_afresh(sets[doubtful])
        if least is None or doubtful.all():
            return least
        sets, effective = sets[~doubtful], effective[~doubtful]
        variances = self._term_variances(effective)
        freedom, kinds = np.unique(
            self._error_freedom(sets, effective), axis=0, return_inverse=True
        )
        is_whole_plot = [term.is_whole_plot for term in self._terms]
        for kind, (within, between) in enumerate(freedom):
            greatest = variances[kinds.ravel() == kind].max(axis=0)
            error = np.where(is_whole_plot, between, within)
            least = np.minimum(least, self._f_test(greatest, error))
        return least

    def _powers_afresh(self, sets: np.ndarray) -> np.ndarray | None:
        """The same, with the runs that each loss leaves as a design of their own."""
        least = np.ones((1, len(self._terms)))
        for lost in sets:
            kept = np.setdiff1d(np.arange(self.information.runs), lost).tolist()
            if len(kept) < self._estimand.fewest_runs:
                return None
            rest = TermTests(Information(self._estimand.take(kept)), self.signal)
            rest._terms = self._terms
            if not rest._estimand.estimable:
                return None
            least = np.minimum(least, list(rest.power().values()))
        return least

    def _term_variances(self, effective: np.ndarray) -> np.ndarray:
        """For each loss, the greatest variance among each term's contrasts (facts 1 and 2)."""
        is_run = (effective >= 0)[:, :, None]
        rows = self.information.floats.rows[effective] * is_run
        influences = self._influences[effective] * is_run
        growth = np.linalg.inv(np.eye(effective.shape[1]) - rows @ rows.mT)
        variances = self._variances + (influences * (growth @ influences)).sum(axis=1)
        starts = np.cumsum([0, *(len(term.contrasts) for term in self._terms[:-1])])
        return np.maximum.reduceat(variances, starts, axis=1)

    def _error_freedom(self, sets: np.ndarray, effective: np.ndarray) -> np.ndarray:
        """For each loss, the degrees of freedom within blocks and between them (facts 3 and 4)."""
        total = self.information.runs - self._estimand.array.shape[1] - (effective >= 0).sum(axis=1)
        if (strata := self._strata) is None:
            return np.column_stack([total, total])
        within = strata.runs - strata.width - (_effective(strata, sets)[0] >= 0).sum(axis=1)
        return np.column_stack([within, total - within])

    def _f_test(self, variances: np.ndarray, error: np.ndarray) -> np.ndarray:
        """Each term's power, given its variance and the error's degrees of freedom."""
        from scipy.special import fdtri, ncfdtr

        own, others = [term.freedom for term in self._terms], np.maximum(error, 1)
        effect = min(self.signal.effect, _MOST_NONCENTRALITY)
        noncentrality = np.minimum(effect**2 / variances, _MOST_NONCENTRALITY)
        critical = 1 / np.maximum(fdtri(others, own, self.signal.alpha), 1e-300)
        # SciPy may give no number where the chance of a miss is too small for a double.
        miss = np.nan_to_num(ncfdtr(own, others, noncentrality, critical))
        return np.where(error > 0, np.maximum(1 - miss, self.signal.alpha), 0.0)

    @cached_property
    def _influences(self) -> np.ndarray:
        """U·c for each contrast c, as a column. The rows of P are below those of the runs."""
        judged, scale = self.information.influences()
        return np.hstack(
            [
                divided_as_floats(judged[:, term.columns] * term.scales, [scale] * term.freedom)
                @ term.contrasts.T
                for term in self._terms
            ]
        )

    @cached_property
    def _variances(self) -> np.ndarray:
        return np.asarray((self._influences**2).sum(axis=0))

    @cached_property
    def _strata(self) -> Information | None:
        """With random blocks, a design whose nuisance is the blocks and all the columns."""
        if (blocks := self._estimand.random_blocks) is None:
            return None
        indicators = blocks.of_runs[:, None] == np.unique(blocks.of_runs)
        columns = np.hstack([indicators.astype(np.int64), self._estimand.array])
        independent = list(linalg.independent_rows(linalg.gram(columns)))
        columns = columns[:, independent]
        return Information(
            replace(self._estimand, judged=(), nuisance_columns=columns, random_blocks=None)
        )


def _effective(information: Information, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`Information.effective`, which is exact and slow, where doubles leave a doubt, and where."""
    effective, doubtful = sets.copy(), np.zeros(len(sets), bool)
    if sets.size and (doubtful := information.floats.doubtful(sets)).any():
        entries = sets.shape[1] ** 2 * (sets.shape[1] + information.width)
        work.charge(doubtful.sum() * entries * prices.EXACT_LOSS_ENTRY)
        effective[doubtful] = information.effective(sets[doubtful])
    return effective, doubtful


def _greedy_loss(rows: np.ndarray, influence: np.ndarray, units: Units, lose: int) -> list[int]:
    """Units that each in turn add most to a contrast's variance, given its `influence` u.

    Run i alone adds uᵢ²/Rᵢᵢ (fact 2). Once it is lost, it is swept out of u and R.
    """
    diagonal, swept = 1 - (rows**2).sum(axis=1), np.zeros((0, len(rows)))
    loss: list[int] = []
    for _ in range(lose):
        by_run = np.append(influence**2 / np.maximum(diagonal, _NEARLY_ZERO), 0)
        gains = by_run[units.members].sum(axis=1)
        gains[loss] = -1
        loss.append(int(np.argmax(gains >= (1 - _NEARLY_ZERO) * gains.max())))
        for run in units.runs(loss[-1:]):
            if (pivot := diagonal[run]) > _NEARLY_ZERO:
                column = -rows @ rows[run] - swept[:, run] @ swept
                column[run] = pivot
                influence = influence - column * influence[run] / pivot
                diagonal = diagonal - column**2 / pivot
                swept = np.vstack([swept, column / pivot**0.5])
    return loss


# What is tested


@dataclass(frozen=True, eq=False)
class _Term:
    """A term, with its `columns` among the judged ones.

    Their coefficients times `scales` are those of numeric factors on [−1, 1]. Each row of
    `contrasts` combines these into a figure that is E when the term moves the mean by E.
    """

    name: str
    columns: list[int]
    scales: np.ndarray
    contrasts: np.ndarray
    is_whole_plot: bool

    @property
    def freedom(self) -> int:
        return len(self.columns)


def _terms_of(estimand: Estimand) -> tuple[list[_Term], tuple[tuple[str, str], ...]]:
    """The terms that are tested, and the others with their reason: "mixture" or "levels"."""
    coding = coding_of(estimand.X)
    if coding is None:
        return [], ()
    every = coding.formulas(contrasts=True)
    formulas = [every[j] for j in estimand.judged]
    columns_of: dict[str, list[int]] = {}
    for j, formula in enumerate(formulas):
        if formula.monomial or formula.contrasts:
            columns_of.setdefault(term_label(formula.term), []).append(j)
    terms, untested = [], []
    for name, columns in columns_of.items():
        own = [formulas[j] for j in columns]
        if term_factors(own[0].term) & coding.components:
            untested.append((name, "mixture"))
        elif (contrasts := _contrasts(coding, own, _MOST_ENTRIES // estimand.X.runs)) is None:
            untested.append((name, "levels"))
        else:
            scales = np.array([_scale(coding, formula.monomial) for formula in own], object)
            is_whole_plot = _is_constant_within_blocks(estimand, columns)
            terms.append(_Term(name, columns, scales, contrasts, is_whole_plot))
    return terms, tuple(untested)


def _contrasts(coding: Coding, formulas: list[ColumnFormula], most: int) -> np.ndarray | None:
    """A row for each choice of two levels from each categorical factor. None if over `most`.

    The levels of a nested factor are compared within one cell of its parents.
    """
    groups: dict[object, list[int]] = {}
    for j, formula in enumerate(formulas):
        cell = tuple((c.factor, None if c.earlier else c.level) for c in formula.contrasts)
        groups.setdefault((formula.monomial, cell), []).append(j)
    parts = []
    for columns in groups.values():
        places = np.array(
            [[c.earlier for c in formulas[j].contrasts if c.earlier] for j in columns]
        )
        levels = (places.max(axis=0) + 1).tolist()
        if (most := most - prod(comb(count, 2) for count in levels)) < 0:
            return None
        low, high = _range(coding, formulas[columns[0]].monomial)
        # A factor's pair of levels is as −1 and 1, so the term then ranges on both sides of 0.
        span = float(2 * max(-low, high) if levels else high - low) or 1.0
        contrasts = np.full((1, len(columns)), span)
        for count, earlier in zip(levels, places.T, strict=True):
            halves = _half_differences(count)[:, earlier - 1]
            contrasts = (contrasts[:, None] * halves).reshape(-1, len(columns))
        parts.append(np.zeros((len(contrasts), len(formulas))))
        parts[-1][:, columns] = contrasts
    return np.vstack(parts)


def _half_differences(levels: int) -> np.ndarray:
    """For each pair of levels, half the difference of their values on each Helmert contrast."""
    level, earlier = np.arange(levels)[:, None], np.arange(1, levels)
    helmert = earlier * (level == earlier) - (level < earlier)
    first, second = np.array(list(combinations(range(levels), 2))).T
    return np.asarray((helmert[second] - helmert[first]) / 2)


def _range(coding: Coding, monomial: Monomial) -> tuple[float, float]:
    """The least and greatest values of a product of powers, as each base goes over its range."""
    extremes = []
    for tree, exponent in monomial:
        base = coding.base(tree)
        low, high = (float((x - base.middle) / base.reach) for x in (base.least, base.greatest))
        extremes.append([x**exponent for x in (low, min(max(low, 0), high), high)])
    values = reduce(lambda xs, ys: {x * y for x, y in product(xs, ys)}, extremes, {1.0})
    return min(values), max(values)


def _scale(coding: Coding, monomial: Monomial) -> int:
    """What a monomial is multiplied by, to make its column whole."""
    return prod(coding.base(tree).power(k, scaled=True).scale for tree, k in monomial)


def _is_constant_within_blocks(estimand: Estimand, columns: list[int]) -> bool:
    if estimand.random_blocks is None:
        return False
    _, first, block = np.unique(estimand.random_blocks.of_runs, True, True)
    values = estimand.array[:, [estimand.nuisance + j for j in columns]]
    return bool((values == values[first[block]]).all())
