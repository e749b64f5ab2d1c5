"""The precision that is left after a swap and a loss, compiled. These floats only steer.

Write M = XᵗX for the fraction, H = X·M⁻¹·Xᵗ, R = I − H, and G = X·M⁻¹·W·M⁻¹·Xᵗ.

1. Losing run j multiplies det M by R_jj, and adds G_jj/R_jj to tr(W·M⁻¹). It is fatal if R_jj = 0.
2. It then takes R_kl to R_kl − R_kj·R_jl/R_jj, and G to its image under the same row and column
   operations. So every loss of several runs follows from R and G, one run at a time.
3. Adding a run is the same step with −1 − H_qq for R_jj. A swap adds one run and loses another.

The *quality* of a loss is det M after it, or 1/tr(W·M⁻¹) after it, as a multiple of the present
fraction's with no loss. It is 0 if the loss is fatal.
"""

from typing import NamedTuple

import numpy as np

from toricdesign.runtime.compiler import steering_step

Array = np.ndarray
FATAL = 1e-9


class Aim(NamedTuple):
    """The criterion, and how to steer towards it."""

    lose: int
    by_trace: bool  # A or I, and not D
    average: bool
    # A worst case is flat under most swaps. So the search steers by a power mean of the losses'
    # harm, with the exponent 2**sharpness.
    sharpness: int


class SwapSpace(NamedTuple):
    """The memory of one task. The *members* are the fraction's n runs and then the pool."""

    factor: Array  # L, with M = L·Lᵗ
    solved: Array  # L⁻¹ times each member, one a column, and then times a square root of W
    weighted: Array  # the members as vectors whose products make G
    hat: Array  # the first n rows of H for all members, and in row n its diagonal
    gain: Array  # the same for G
    residuals: Array  # [d]: R after d losses, above the diagonal; in row n, its diagonal
    gains: Array  # the same for G
    vectors: Array
    qualities: Array  # of each loss
    cursor: Array
    so_far: Array  # [d]: det M and tr(W·M⁻¹) after d losses, as multiples of the fraction's
    shortlist: Array  # swaps, as positions in the flattened merits
    scores: Array  # of those swaps


def workspace(n: int, p: int, pool: int, lose: int, losses: int, shortlisted: int) -> SwapSpace:
    """Room for `losses` losses of up to `lose` runs."""
    width, side = n + pool, n if lose > 1 else 0
    return SwapSpace(
        np.zeros((p, p)),
        np.zeros((p, width + p)),
        np.zeros((p, width)),
        np.zeros((n + 1, width)),
        np.zeros((n + 1, width)),
        np.zeros((lose + 1, side + 1, n)),
        np.zeros((lose + 1, side + 1, n)),
        np.zeros((8, max(n, p))),
        np.zeros(losses),
        np.zeros(lose + 1, np.int64),
        np.zeros((lose + 1, 2)),
        np.zeros((2, shortlisted), np.int64),
        np.zeros(shortlisted),
    )


@steering_step
def combine(out: Array, own: float, weights: Array, rows: Array, count: int) -> None:
    """out = own·out + Σ weights[k]·rows[k] over the first `count` rows, four at a time."""
    for m in range(len(out)):
        out[m] *= own
    for k in range(0, count - 3, 4):
        a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        first, second, third, fourth = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        for m in range(len(out)):
            out[m] += a * first[m] + b * second[m] + c * third[m] + d * fourth[m]
    for k in range(count - count % 4, count):
        a, first = weights[k], rows[k]
        for m in range(len(out)):
            out[m] += a * first[m]


@steering_step
def dot(left: Array, right: Array, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += left[k] * right[k]
    return total


@steering_step
def _products(out: Array, columns: Array, scratch: Array) -> None:
    """The products of the first columns with all the members, and last each member's own."""
    n, p, own = len(out) - 1, len(columns), out[len(out) - 1]
    for i in range(n):
        for j in range(p):
            scratch[j] = columns[j, i]
        combine(out[i], 0.0, scratch, columns, p)
    for m in range(len(own)):
        own[m] = 0.0
    for j in range(p):
        row = columns[j]
        for m in range(len(own)):
            own[m] += row[m] * row[m]


@steering_step
def load(space: SwapSpace, points: Array, root: Array, fraction: Array, pool: Array) -> float:
    """Fill `hat`, and return log det M. Given a `root` of W, fill `gain` too, for a trace of 1."""
    solved, factor, scratch = space.solved, space.factor, space.vectors[0]
    n, p, width = len(fraction), points.shape[1], len(fraction) + len(pool)
    for m in range(width + len(root)):
        row = (
            points[fraction[m]] if m < n else points[pool[m - n]] if m < width else root[m - width]
        )
        for j in range(p):
            solved[j, m] = row[j]
    log_determinant = 0.0
    for j in range(p):
        for k in range(j + 1):
            factor[j, k] = dot(solved[j], solved[k], n)
        # The earlier rows are orthonormal on the fraction, so this is Gram and Schmidt's step.
        length = max(factor[j, j] - dot(factor[j], factor[j], j), 1e-14 * factor[j, j] + 1e-30)
        log_determinant += np.log(length)
        scale = 1 / np.sqrt(length)
        for k in range(j):
            scratch[k] = -scale * factor[j, k]
        combine(solved[j, : width + len(root)], scale, scratch, solved, j)
    _products(space.hat, solved, scratch)
    if len(root):
        trace = 1e-300
        for j in range(p):
            trace += dot(solved[j, width:], solved[j, width:], p)
        space.so_far[0, 1], scale = trace, 1 / np.sqrt(trace)
        for k in range(p):
            for j in range(p):
                scratch[j] = scale * solved[j, width + k]
            combine(space.weighted[k], 0.0, scratch, solved, p)
        _products(space.gain, space.weighted, scratch)
    return log_determinant


@steering_step
def score_without_loss(space: SwapSpace, by_trace: bool, ratios: Array, merits: Array) -> None:
    """The factor on det M of every swap, and its quality with no loss (facts 1 and 3)."""
    n, pool = ratios.shape
    leverage, own_gain = space.hat[n, n:], space.gain[n, n:]
    for i in range(n):
        hat, gain, ratio, merit = space.hat[i, n:], space.gain[i, n:], ratios[i], merits[i]
        residual, run_gain = 1 - space.hat[n, i], space.gain[n, i]
        for q in range(pool):
            ratio[q] = merit[q] = max(residual * (1 + leverage[q]) + hat[q] * hat[q], 0.0)
        for q in range(pool if by_trace else 0):
            growth = run_gain * (1 + leverage[q]) - 2 * hat[q] * gain[q] - residual * own_gain[q]
            merit[q] = ratio[q] / max(ratio[q] + growth, 1e-12 * ratio[q] + 1e-300)


@steering_step
def _swap(space: SwapSpace, by_trace: bool, i: int, q: int, whole: bool) -> None:
    """Put the fraction with member q in place of run i at level 0. If q is i, nothing changes.

    Unless `whole`, only the diagonals are made. In the new fraction, run k's M⁻¹x is the old one
    plus `of_q[k]` times q's and `of_i[k]` times i's.
    """
    hat, gain, v = space.hat, space.gain, space.vectors
    n = len(hat) - 1
    with_q, with_i, of_q, of_i, gain_q, gain_i, new_q, new_i = (
        v[0, :n], v[1, :n], v[2, :n], v[3, :n], v[4, :n], v[5, :n], v[6, :n], v[7, :n]
    )  # fmt: skip
    residuals, gains = space.residuals[0], space.gains[0]
    diagonal, gain_diagonal = residuals[len(residuals) - 1], gains[len(gains) - 1]
    shrink, link = 1 / (1 + hat[n, q]), hat[i, q]
    pivot = 1 - hat[n, i] + link * link * shrink
    for k in range(n):
        with_q[k], with_i[k], diagonal[k] = hat[k, q], hat[i, k], 1 - hat[n, k]
    with_q[i], with_i[i], diagonal[i] = hat[n, q], link, 1 - hat[n, q]
    for k in range(n):
        with_i[k] -= with_q[k] * shrink * link
        of_i[k] = with_i[k] / pivot
        of_q[k] = -shrink * (with_q[k] + of_i[k] * link)
        diagonal[k] += shrink * with_q[k] * with_q[k] - of_i[k] * with_i[k]
    for k in range(n if whole else 0):
        row, old, a, b = residuals[k], hat[k], shrink * with_q[k], of_i[k]
        for m in range(n):
            row[m] = a * with_q[m] - b * with_i[m] - old[m]
    for k in range(n if whole else 0):  # `old` was run i's, where it should be q's.
        residuals[min(k, i), max(k, i)] += hat[i, k] - hat[k, q]
    space.so_far[0, 0], space.so_far[0, 1] = pivot / shrink, 1.0
    if not by_trace:
        return
    qq, qi, ii = gain[n, q], gain[i, q], gain[n, i]
    for k in range(n):
        gain_q[k], gain_i[k], gain_diagonal[k] = gain[k, q], gain[i, k], gain[n, k]
    gain_q[i], gain_i[i], gain_diagonal[i] = qq, qi, qq
    for k in range(n):
        new_q[k] = gain_q[k] + of_q[k] * qq + of_i[k] * qi
        new_i[k] = gain_i[k] + of_q[k] * qi + of_i[k] * ii
        gain_diagonal[k] += of_q[k] * (gain_q[k] + new_q[k]) + of_i[k] * (gain_i[k] + new_i[k])
    for k in range(n if whole else 0):
        row, old, a, b, c, d = gains[k], gain[k], of_q[k], of_i[k], new_q[k], new_i[k]
        for m in range(n):
            row[m] = old[m] + a * gain_q[m] + b * gain_i[m] + c * of_q[m] + d * of_i[m]
    for k in range(n if whole else 0):
        gains[min(k, i), max(k, i)] += gain[k, q] - gain[i, k]
    a = shrink * link
    space.so_far[0, 1] += (ii - 2 * a * qi + a * a * qq) / pivot - shrink * qq


@steering_step
def _lose(space: SwapSpace, by_trace: bool, level: int, j: int, whole: bool) -> None:
    """Make the next level by losing run j (fact 2). It holds the later runs only."""
    before, after = space.residuals[level], space.residuals[level + 1]
    gains, new_gains, n = space.gains[level], space.gains[level + 1], before.shape[1]
    inverse = 1 / before[n, j] if before[n, j] > FATAL else 0.0
    space.so_far[level + 1, 0] = space.so_far[level, 0] * before[n, j] if inverse else 0.0
    space.so_far[level + 1, 1] = space.so_far[level, 1] + gains[n, j] * inverse
    lead, old, new = before[j, j + 1 :], before[n, j + 1 :], after[n, j + 1 :]
    for m in range(len(lead)):
        new[m] = old[m] - lead[m] * lead[m] * inverse
    for k in range(j + 1, n if whole else 0):
        lead, old, new = before[j, k + 1 :], before[k, k + 1 :], after[k, k + 1 :]
        a = before[j, k] * inverse
        for m in range(len(lead)):
            new[m] = old[m] - a * lead[m]
    if not by_trace:
        return
    own = gains[n, j]
    lead, cross = before[j, j + 1 :], gains[j, j + 1 :]
    old, new = gains[n, j + 1 :], new_gains[n, j + 1 :]
    for m in range(len(lead)):
        a = lead[m] * inverse
        new[m] = old[m] + a * (a * own - 2 * cross[m])
    for k in range(j + 1, n if whole else 0):
        lead, cross = before[j, k + 1 :], gains[j, k + 1 :]
        old, new = gains[k, k + 1 :], new_gains[k, k + 1 :]
        a = before[j, k] * inverse
        b = (a * own - gains[j, k]) * inverse
        for m in range(len(lead)):
            new[m] = old[m] - a * cross[m] + b * lead[m]


@steering_step
def _last_loss(space: SwapSpace, by_trace: bool, level: int, first: int, at: int) -> int:
    """Write the quality of losing one more run, from `first` on, at `qualities[at:]` (fact 1)."""
    side = space.residuals.shape[1] - 1
    residual, gain = space.residuals[level, side, first:], space.gains[level, side, first:]
    out, determinant, trace = space.qualities[at:], space.so_far[level, 0], space.so_far[level, 1]
    threshold = FATAL if determinant else 2.0
    if by_trace:
        for m in range(len(residual)):
            r = max(residual[m], FATAL)
            out[m] = r / max(trace * r + gain[m], 1e-12 * r) if residual[m] > threshold else 0.0
    else:
        for m in range(len(residual)):
            out[m] = determinant * residual[m] if residual[m] > threshold else 0.0
    return at + len(residual)


@steering_step
def _try_losses(space: SwapSpace, by_trace: bool, lose: int) -> int:
    """Fill `qualities` for every loss of `lose` ≥ 1 runs from level 0. Returns how many."""
    cursor, n = space.cursor, space.residuals.shape[2]
    level, count = 0, 0
    cursor[0] = 0
    while level >= 0:
        j = cursor[level]
        if level == lose - 1:
            count = _last_loss(space, by_trace, level, j, count)
        if level == lose - 1 or j > n - (lose - level):
            level -= 1
        else:
            _lose(space, by_trace, level, j, level < lose - 2)
            cursor[level] = cursor[level + 1] = j + 1
            level += 1
    return count


@steering_step
def summarise(qualities: Array, aim: Aim, p: int) -> tuple[int, float, float]:
    """The fatal losses that count against a fraction, its true quality, and the one to steer by."""
    if aim.average:
        total, root = 0.0, 1.0 if aim.by_trace else 1 / p
        for quality in qualities:
            total += quality if aim.by_trace else quality**root
        mean = (total / len(qualities)) ** (1 / root)
        return 0, mean, mean
    fatal, least = 0, 1e100
    for m in range(len(qualities)):
        fatal += qualities[m] <= 0
        least = min(least, qualities[m] if qualities[m] > 0 else 1e100)
    for m in range(len(qualities)):  # Each becomes the harm of its loss, at most 1.
        qualities[m] = least / max(qualities[m], least) if qualities[m] > 0 else 0.0
    for _ in range(aim.sharpness):
        for m in range(len(qualities)):
            qualities[m] = qualities[m] * qualities[m] if qualities[m] > 1e-30 else 0.0
    mean = 1e-300
    for m in range(len(qualities)):
        mean += qualities[m] / len(qualities)
    for _ in range(aim.sharpness):
        mean = np.sqrt(mean)
    return fatal, 0.0 if fatal else least, least / mean


@steering_step
def evaluate(space: SwapSpace, aim: Aim, i: int, q: int, lose: int) -> tuple[int, float, float]:
    _swap(space, aim.by_trace, i, q, lose > 1)
    count = _try_losses(space, aim.by_trace, lose)
    return summarise(space.qualities[:count], aim, len(space.factor))
