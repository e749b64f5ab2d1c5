"""The precision of a fraction whose runs have places, compiled. These floats only steer.

The block columns Z and the prior P belong to the positions, whichever runs stand there. So they are
eliminated once. With Q = I − Z·(ZᵗZ + P)⁻¹·Zᵗ, the information is C = XᵗQX. As in
`analysis/information.py`, write V = C⁻¹, U = Q·X·V and R = Q − U·XᵗQ.

1. A *shift* adds u·dᵗ to X. To swap run i for a candidate, u is the unit vector eᵢ. To exchange
   runs i and j, it is eᵢ − eⱼ. In both cases d is the new row i less the old.
2. Let r = R·u, b = U·d, ρ = u·r, e = dᵗV·d and g = 1 + u·b. The shift multiplies det C by
   δ = g² + e·ρ, and adds (ρ·b·bᵗ − e·r·rᵗ − g·r·bᵗ − g·b·rᵗ)/δ to R.
3. Let x = (g·V·d − e·Uᵗu)/δ and y = −(ρ·V·d + g·Uᵗu)/δ. The shift adds r·xᵗ + b·yᵗ to U, and
   ρ·x·xᵗ + e·y·yᵗ + V·d·yᵗ + y·dᵗV to V.
4. Losing the runs S multiplies det C by det R_SS / det Q_SS, and adds U_Sᵗ·R_SS⁻¹·U_S to V.
"""

from typing import NamedTuple

import numpy as np

from toricdesign.runtime.compiler import steering_step
from toricdesign.selection.kernels.swap_precision import FATAL, Array, combine, dot

# A pivot below this share of a typical one counts as zero.
_SINGULAR = 1e-7


class Fit(NamedTuple):
    """V, U and R of one fraction."""

    inverse: Array
    estimator: Array
    residual: Array
    totals: Array  # log det C, and tr W·V


class Shift(NamedTuple):
    """A shift that is being weighed, and scratch. If r and b are zero, it changes nothing."""

    d: Array
    solved: Array  # V·d
    x: Array
    y: Array
    r: Array
    b: Array
    with_r: Array  # R gains r·with_rᵗ + b·with_bᵗ
    with_b: Array
    numbers: Array  # ρ, e, g and δ
    rows: Array  # X, or U_S
    adjusted: Array  # Q·X
    corner: Array  # R_SS


def empty_fit(n: int, p: int) -> Fit:
    return Fit(np.zeros((p, p)), np.zeros((n, p)), np.zeros((n, n)), np.zeros(2))


def empty_shift(n: int, p: int) -> Shift:
    vectors = (*np.zeros((4, p)), *np.zeros((4, n)), np.zeros(4))
    return Shift._make((*vectors, *np.zeros((2, n, p)), np.zeros((n, n))))


@steering_step
def _invert(matrix: Array) -> tuple[int, float]:
    """Gauss and Jordan's method, in place. Returns the rank that is missing, and log det."""
    missing, logarithm = 0, 0.0
    for k in range(len(matrix)):
        lead, pivot = matrix[k], matrix[k, k]
        if pivot < _SINGULAR:
            missing += 1
            continue
        logarithm += np.log(pivot)
        lead[k] = 1.0
        for m in range(len(lead)):
            lead[m] /= pivot
        for j in range(len(matrix)):
            if j != k:
                row, factor = matrix[j], matrix[j, k]
                row[k] = 0.0
                for m in range(len(row)):
                    row[m] -= factor * lead[m]
    return missing, logarithm


@steering_step
def refit(
    fit: Fit, shift: Shift, points: Array, within: Array, weights: Array, fraction: Array
) -> int:
    """Work out a fit afresh, and clear the shift. Returns the rank that C lacks.

    `within` is Q, and `weights` is the diagonal of W, which has no other entries.
    """
    (n, p), rows, adjusted = fit.estimator.shape, shift.rows, shift.adjusted
    for i in range(n):
        for j in range(p):
            rows[i, j] = points[fraction[i], j]
    for i in range(n):
        combine(adjusted[i], 0.0, within[i], rows, n)
    for j in range(p):
        for i in range(n):
            shift.r[i] = rows[i, j]
        combine(fit.inverse[j], 0.0, shift.r, adjusted, n)
    missing, fit.totals[0] = _invert(fit.inverse)
    fit.totals[1] = 0.0
    for j in range(len(weights)):
        fit.totals[1] += weights[j] * fit.inverse[j, j]
    for i in range(0 if missing else n):
        combine(fit.estimator[i], 0.0, adjusted[i], fit.inverse, p)
        for k in range(i + 1):
            entry = within[i, k] - dot(fit.estimator[i], adjusted[k], p)
            fit.residual[i, k] = fit.residual[k, i] = entry
        shift.r[i] = shift.b[i] = 0.0
    return missing


@steering_step
def weigh_shift(
    fit: Fit, shift: Shift, weights: Array, old: Array, new: Array, i: int, j: int
) -> tuple[float, float]:
    """δ and the new tr W·V, if row i goes from `old` to `new`. Unless j is −1, row j goes back."""
    d, solved, p = shift.d, shift.solved, len(old)
    first, second, other = fit.estimator[i], fit.estimator[max(j, 0)], 1.0 if j >= 0 else 0.0
    for m in range(p):
        d[m] = new[m] - old[m]
    combine(solved, 0.0, d, fit.inverse, p)
    rho = fit.residual[i, i] + (fit.residual[j, j] - 2 * fit.residual[i, j] if j >= 0 else 0.0)
    e, g = 0.0, 1.0
    for m in range(p):
        e += d[m] * solved[m]
        g += d[m] * (first[m] - other * second[m])
    delta, trace = g * g + e * rho, fit.totals[1]
    shift.numbers[0], shift.numbers[1], shift.numbers[2], shift.numbers[3] = rho, e, g, delta
    scale = 1 / max(delta, FATAL)
    for m in range(p):
        own = first[m] - other * second[m]
        shift.x[m] = (g * solved[m] - e * own) * scale
        shift.y[m] = -(rho * solved[m] + g * own) * scale
    for m in range(len(weights)):
        x, y = shift.x[m], shift.y[m]
        trace += weights[m] * (rho * x * x + e * y * y + 2 * solved[m] * y)
    return delta, trace


@steering_step
def spread_shift(fit: Fit, shift: Shift, i: int, j: int) -> None:
    """Work out what the shift that was weighed does to each run (fact 2)."""
    rho, e, g, scale = shift.numbers[0], shift.numbers[1], shift.numbers[2], 1 / shift.numbers[3]
    for k in range(len(shift.r)):
        r = fit.residual[i, k] - (fit.residual[j, k] if j >= 0 else 0.0)
        b = dot(fit.estimator[k], shift.d, len(shift.d))
        shift.r[k], shift.b[k] = r, b
        shift.with_r[k], shift.with_b[k] = -(e * r + g * b) * scale, (rho * b - g * r) * scale


@steering_step
def _add_two(out: Array, a: float, first: Array, b: float, second: Array) -> None:
    for m in range(len(out)):
        out[m] += a * first[m] + b * second[m]


@steering_step
def make_shift(fit: Fit, shift: Shift) -> None:
    """Bring V, U and R up to date with a shift that has been spread (facts 2 and 3)."""
    rho, e, x, y, solved = shift.numbers[0], shift.numbers[1], shift.x, shift.y, shift.solved
    for k in range(len(shift.r)):
        _add_two(fit.residual[k], shift.r[k], shift.with_r, shift.b[k], shift.with_b)
        _add_two(fit.estimator[k], shift.r[k], x, shift.b[k], y)
    for k in range(len(x)):
        row, a, b, c = fit.inverse[k], rho * x[k], e * y[k] + solved[k], y[k]
        for m in range(len(row)):
            row[m] += a * x[m] + b * y[m] + c * solved[m]


@steering_step
def after_loss(
    fit: Fit, shift: Shift, weights: Array, lost: Array, size: int
) -> tuple[float, float]:
    """det R_SS and the growth of tr W·V after the shift (fact 4). The first is 0 if it is fatal."""
    corner, rows, determinant, growth = shift.corner, shift.rows, 1.0, 0.0
    for s in range(size):
        run = lost[s]
        r, b = shift.r[run], shift.b[run]
        for t in range(s + 1):
            k = lost[t]
            corner[s, t] = fit.residual[run, k] + r * shift.with_r[k] + b * shift.with_b[k]
        for m in range(len(weights)):
            rows[s, m] = fit.estimator[run, m] + r * shift.x[m] + b * shift.y[m]
    for s in range(size):
        pivot = corner[s, s]
        if pivot < _SINGULAR:
            return 0.0, 0.0
        determinant *= pivot
        for m in range(len(weights)):
            growth += weights[m] * rows[s, m] * rows[s, m] / pivot
        for t in range(s + 1, size):
            factor = corner[t, s] / pivot
            for k in range(s + 1, t + 1):
                corner[t, k] -= factor * corner[k, s]
            for m in range(len(weights)):
                rows[t, m] -= factor * rows[s, m]
    return determinant, growth
