"""Compiled tabu search on precision after loss. `swap_precision.py` has the mathematics.

Trying every loss for every swap would be slow, so the swaps pass through a funnel. All are scored
with no loss, the best of those with one run lost, and only the best of those with the full loss.
"""

import numpy as np

from toricdesign.runtime.compiler import kernel, steering_step, stopped
from toricdesign.selection.kernels.swap_precision import (
    FATAL,
    Aim,
    Array,
    SwapSpace,
    evaluate,
    load,
    score_without_loss,
)
from toricdesign.selection.kernels.tabu_step import move
from toricdesign.selection.position import Position

# The scales of merits, so that each kind of swap ranks below the next.
_UNTRIED, _HAS_FATAL_LOSS, _NEW_RECORD = 1e-100, 1e-50, 1e50


@steering_step
def _offer(scores: Array, swaps: Array, score: float, swap: int) -> None:
    """Replace the least of a heap, whose least score is first."""
    place = 0
    while 2 * place + 1 < len(scores):
        child = 2 * place + 1
        child += child + 1 < len(scores) and scores[child + 1] < scores[child]
        if scores[child] >= score:
            break
        scores[place], swaps[place], place = scores[child], swaps[child], child
    scores[place], swaps[place] = score, swap


@steering_step
def _luck(factors: Array, turn: int, swap: int) -> float:
    """The factor on a swap's merit at this turn. The number of `factors` is a power of two."""
    scrambled = (((swap + turn) * 0x2545F4914F6CDD1D) ^ turn) * 0x5851F42D4C957F2D
    return factors[(scrambled >> 40) & (len(factors) - 1)]


@steering_step
def _close_swaps(at: Position, ratios: Array, needed: float, merits: Array) -> None:
    """A negative merit keeps a swap out of the funnel: it is tabu, or det M falls too far."""
    now, may_enter = at.counters[0], at.promise
    for q in range(len(at.pool)):
        may_enter[q] = 1.0 if at.may_enter_at[at.pool[q]] <= now else -1.0
    for i in range(len(at.fraction)):
        may_leave, run, row, ratio = at.may_leave_at[i] <= now, at.fraction[i], merits[i], ratios[i]
        for q in range(len(row)):
            row[q] *= (
                may_enter[q] if may_leave & (at.pool[q] != run) & (ratio[q] >= needed) else -1.0
            )


@steering_step
def _run_funnel(
    space: SwapSpace, aim: Aim, widths: Array, record: float, luck: Array, turn: int, merits: Array
) -> None:
    """Give new merits to the best swaps. Those that may enter the funnel have a positive merit.

    Stage s takes the `widths[s]` best of the stage before. It loses s + 1 runs, or at the last
    stage all of them. At every stage, a swap's merit is multiplied by the same draw from `luck`.
    """
    (n, pool), scores = merits.shape, space.scores
    chosen, waiting = space.shortlist[0], space.shortlist[1]
    for k in range(widths[0]):
        scores[k], chosen[k] = 0.0, -1
    for i in range(n):
        for q in range(pool):
            score = merits[i, q] * _luck(luck, turn, i * pool + q)
            if score > scores[0]:
                _offer(scores[: widths[0]], chosen, score, i * pool + q)
    for i in range(n):
        for q in range(pool):
            merits[i, q] = abs(merits[i, q]) * _UNTRIED
    for stage in range(len(widths)):
        last = stage == len(widths) - 1
        passed = 0 if last else widths[stage + 1]
        chosen, waiting = waiting, chosen
        for k in range(passed):
            scores[k], chosen[k] = 0.0, -1
        for swap in waiting[: widths[stage]]:
            if swap < 0:
                continue
            i, q = swap // pool, swap % pool
            fatal, quality, merit = evaluate(space, aim, i, n + q, aim.lose if last else stage + 1)
            merit *= _luck(luck, turn, swap)
            if fatal:
                merit = _HAS_FATAL_LOSS * (1 + 0.1 * merit / (1 + merit) / (1 + fatal)) / fatal
            if last:
                merits[i, q] = _NEW_RECORD * quality if quality > record else merit
            elif merit > scores[0]:
                _offer(scores[:passed], chosen, merit, swap)


@kernel
def walk(
    space: SwapSpace,
    aim: Aim,
    widths: Array,
    luck: Array,
    points: Array,
    root: Array,
    ratios: Array,
    merits: Array,
    at: Position,
    floor: float,
    log_record: float,
    turn: int,
    moving: bool,
    fractions: Array,
    figures: Array,
    stop: Array,
) -> tuple[float, float]:
    """Score the swaps and, if `moving`, make one, for each row of `fractions` and `figures`.

    Those get the fraction, and its log det M, fatal losses and log quality after the loss. That
    quality is absolute: log det M, or −log tr(W·M⁻¹). So is `log_record`, the best so far. `floor`
    is the least log det M wanted. With no `widths`, merits and records take no account of losses.

    Returns the new `log_record`, and the merit with which a swap would pass it.
    """
    fraction, pool, record = at.fraction, at.pool, np.inf
    for row in range(len(figures)):
        log_determinant = load(space, points, root, fraction, pool)
        before_loss = -np.log(space.so_far[0, 1]) if aim.by_trace else log_determinant
        score_without_loss(space, aim.by_trace, ratios, merits)
        fatal, quality = 0, 1.0
        if aim.lose:
            fatal, quality, _ = evaluate(space, aim, 0, 0, aim.lose)
        after_loss = before_loss + np.log(max(quality, 1e-300))
        figures[row, 0], figures[row, 1], figures[row, 2] = log_determinant, fatal, after_loss
        for i in range(len(fraction)):
            fractions[row, i] = fraction[i]
        if log_determinant >= floor:
            log_record = max(log_record, after_loss if len(widths) else before_loss)
        record = np.exp(min(log_record - before_loss, 50.0)) * (1 + 1e-9)
        needed = np.exp(min(floor - log_determinant, 50.0))
        if len(widths):
            _close_swaps(at, ratios, max(needed, FATAL), merits)
            _run_funnel(space, aim, widths, max(record, quality), luck, turn + 7919 * row, merits)
        for i in range(len(fraction)):
            for q in range(len(pool)):
                merits[i, q] = merits[i, q] if ratios[i, q] > FATAL else -np.inf
        record = _NEW_RECORD * record if len(widths) else record
        if moving:
            move(at, merits, ratios, needed, record)
        if stopped(stop):
            break
    return log_record, record
