"""Compiled upper bounds on precision, by which the proof passes over fractions.

They are computed in doubles, and are proved all the same. Let the points have entries of at most 1
in size, let M = XᵗX for up to n of them, and let u = 2⁻⁵³.

1. Forming M, taking its Cholesky factor L, and solving with L, give exact answers for a matrix that
   differs from M by at most p·n·(2n + 3p + 8)·u in norm (Higham, *Accuracy and Stability of
   Numerical Algorithms*, theorems 8.5 and 10.3).
2. `ridge` is more than that. So with M + ridge·I in place of M, the answers are exact for a matrix
   that exceeds M, whose determinant is greater and whose inverse is smaller.
3. The sums and products of positive numbers that remain are right to well within `_SLACK`.

The first columns, such as those of blocks, may be `eliminated`. That leaves a Schur complement C,
whose Cholesky factor is the last part of L. A greater M has a greater C, so fact 2 holds for C too,
even where the eliminated columns are dependent.

The *goodness* of M is the geometric mean of the eigenvalues of C, or 1/tr(B·Bᵗ·M⁻¹) if there is a
`root` B. That has zeros for the eliminated columns.
"""

from typing import NamedTuple

import numpy as np

from toricdesign.runtime.compiler import inline, kernel, step, stopped

Array = np.ndarray
_SLACK = 1 + 1e-9


@inline
def _add_run(out: Array, gram: Array, run: Array, sign: float) -> None:
    for j in range(len(run)):
        for k in range(j + 1):
            out[j, k] = gram[j, k] + sign * run[j] * run[k]


@step
def _gram(gram: Array, points: Array, fraction: Array, n: int) -> None:
    """M + ridge·I below the diagonal, with a ridge that is enough for n runs."""
    p = points.shape[1]
    ridge = 16 * p * n * (n + p) * 2.0**-53
    for j in range(p):
        for k in range(j + 1):
            gram[j, k] = ridge if j == k else 0.0
    for run in fraction:
        _add_run(gram, gram, points[run], 1.0)


@step
def _cholesky(factor: Array, gram: Array, eliminated: int) -> float:
    """Fill L, and return the root of det C. It is infinite if that fails, as it should not."""
    p, product, logarithm = len(gram), 1.0, 0.0
    for j in range(p):
        for k in range(j + 1):
            rest = gram[j, k]
            for m in range(k):
                rest -= factor[j, m] * factor[k, m]
            if k < j:
                factor[j, k] = rest / factor[k, k]
            elif rest > 0:
                factor[j, j] = np.sqrt(rest)
                product *= rest if j >= eliminated else 1.0
            else:
                return np.inf
        if not 1e-200 < product < 1e200:
            product, logarithm = 1.0, logarithm + np.log(product)
    return np.exp((logarithm + np.log(product)) / (p - eliminated))


@step
def _solved_length(factor: Array, vector: Array, scratch: Array) -> float:
    """|L⁻¹·vector|²."""
    total = 0.0
    for j in range(len(vector)):
        rest = vector[j]
        for k in range(j):
            rest -= factor[j, k] * scratch[k]
        scratch[j] = rest / factor[j, j]
        total += scratch[j] * scratch[j]
    return total


@inline
def _goodness(weight: float, factor: Array, root: Array, scratch: Array) -> float:
    """The goodness of the matrix for which `_cholesky` gave this weight and factor."""
    if not len(root) or weight == np.inf:
        return weight * _SLACK
    trace = 0.0
    for column in root:
        trace += _solved_length(factor, column, scratch)
    return _SLACK / trace


@kernel
def extension_weights(
    points: Array, parents: Array, allowed: Array, grams: Array, weights: Array, stop: Array
) -> None:
    """Upper bounds on det(M)^(1/p) for each parent with each allowed candidate added."""
    gram, factor, scratch, p = grams[0], grams[1], grams[2, 0], points.shape[1]
    for f in range(len(parents)):
        if stopped(stop):
            return
        _gram(gram, points, parents[f], parents.shape[1])
        weight = _cholesky(factor, gram, 0) * _SLACK
        for q in range(len(allowed)):
            growth = 1 + _solved_length(factor, points[allowed[q]], scratch)
            weights[f, q] = weight * growth ** (1 / p) if weight < np.inf else weight


@kernel
def loss_ceilings(
    points: Array,
    root: Array,
    eliminated: int,
    members: Array,
    shares: Array,
    fractions: Array,
    average: bool,
    least_weight: float,
    target: float,
    grams: Array,
    cursor: Array,
    ceilings: Array,
    stop: Array,
) -> None:
    """`grams[d]` is M after d of the `len(cursor)` losses. Three more matrices are scratch.

    Successive fractions often differ only in their last run, so `head` keeps M for the others.
    """
    n, lose, units = fractions.shape[1], len(cursor), len(members)
    head, factor, scratch = grams[lose + 1], grams[lose + 2], grams[lose + 3, 0]
    for f in range(len(fractions)):
        same = f > 0
        for i in range(n - 1):
            same = same and fractions[f, i] == fractions[f - 1, i]
        if not same:
            _gram(head, points, fractions[f, : n - 1], n)
        _add_run(grams[0], head, points[fractions[f, n - 1]], 1.0)
        weight = _cholesky(factor, grams[0], eliminated)
        if weight * _SLACK < least_weight:
            continue
        worst = _goodness(weight, factor, root, scratch)
        total, losses, level = 0.0, 0, 0 if lose and worst >= target else -1
        for d in range(lose):
            cursor[d] = 0
        while level >= 0 and (average or worst >= target) and not stopped(stop):
            unit = cursor[level]
            if unit > units - (lose - level):
                level -= 1
                continue
            cursor[level] = unit + 1
            before = grams[level]
            for i in members[unit]:
                if i >= 0:
                    _add_run(grams[level + 1], before, points[fractions[f, i]], -1.0)
                    before = grams[level + 1]
            if level < lose - 1:
                level += 1
                cursor[level] = unit + 1
                continue
            gone = 0
            for after in cursor:
                for i in members[after - 1]:
                    gone += i >= 0
            weight = _cholesky(factor, grams[lose], eliminated)
            goodness = _goodness(weight, factor, root, scratch) * shares[gone]
            worst, total, losses = min(worst, goodness), total + goodness, losses + 1
        ceilings[f] = total / losses * _SLACK if average and losses else worst


class Yardstick(NamedTuple):
    """What a fraction's goodness is taken on, and after which losses."""

    points: Array
    root: Array  # Bᵗ; no rows for D
    eliminated: int
    members: Array  # the positions of each unit that can be lost, padded with −1
    shares: Array  # at most 1: what the goodness is multiplied by when so many runs are lost
    lose: int  # how many units
    average: bool

    def ceilings(self, fractions: Array, least_weight: float, target: float, stop: Array) -> Array:
        """Upper bounds on each fraction's worst or mean goodness after the losses.

        A fraction is given up once it is seen to miss the target, or with 0, to be too light.
        """
        p, ceilings = self.points.shape[1], np.zeros(len(fractions))
        fixed = self.points, self.root, self.eliminated, self.members, self.shares
        aim = self.average, float(least_weight), float(target)
        scratch = np.zeros((self.lose + 4, p, p)), np.zeros(self.lose, np.int64)
        rows = np.ascontiguousarray(fractions, np.int64)
        loss_ceilings(*fixed, rows, *aim, *scratch, ceilings, stop)
        return ceilings
