"""Compiled annealing on precision after loss, for a fraction whose runs have places.

Places allow too many kinds of move to score them all at each step, as tabu search does. So a step
draws one move, and makes it by Metropolis's rule. A swap, or an exchange of two runs between
places, is weighed as a shift (`placed_precision.py`). Any larger move is fitted afresh.
"""

from typing import NamedTuple

import numpy as np

from toricdesign.runtime.compiler import kernel, steering_step, stopped
from toricdesign.selection.kernels.placed_moves import (
    below,
    count_move,
    distinct_points,
    free_position,
    is_open,
    move_across_settings,
    replacement,
)
from toricdesign.selection.kernels.placed_precision import (
    Fit,
    Shift,
    after_loss,
    make_shift,
    refit,
    spread_shift,
    weigh_shift,
)
from toricdesign.selection.kernels.swap_precision import Aim, Array, summarise
from toricdesign.selection.position import Lines
from toricdesign.selection.seating import Seating

# What a fatal loss takes from the logarithm of the quality.
_FATAL_PENALTY = 8.0
# Rounding builds up, so the fit is made afresh after this many shifts.
_MOST_SHIFTS = 100
# A shift that multiplies det C by less than this is not made, since it is too inaccurate.
_LEAST_FACTOR = 1e-4
# No losses are tried for a move that would fail even if it won back this share of their harm.
_HOPE = 0.2
_TIE = 1e-9
_DRAW_OPERATIONS = 12


class Scoring(NamedTuple):
    """What a fraction is valued by, and what it must meet."""

    points: Array
    within: Array  # Q
    weights: Array  # the diagonal of W; none for D
    losses: Array  # the runs of each loss: first those of the criterion, then those to survive
    sizes: Array  # how many runs each has
    scales: Array  # the factor on the quality of each loss of the criterion
    floor: float  # the least log det C
    point: Array  # of each candidate; none if any number of distinct points will do
    block: Array  # of each position
    fewest_points: int
    most_points: int


class Schedule(NamedTuple):
    """The temperature falls from `hot` to `cold` while the `operations` are spent."""

    operations: int
    hot: float
    cold: float
    large_moves: int  # of every 1024
    weighing: int  # the operations of weighing a shift
    judging: int  # of trying the losses
    shifting: int
    refitting: int


@steering_step
def _try_losses(
    scoring: Scoring, aim: Aim, fit: Fit, shift: Shift, trace: float, qualities: Array
) -> tuple[int, int, float, float]:
    """The losses to survive that are fatal, and then what `summarise` says of the others."""
    broken = 0
    for k in range(len(scoring.losses)):
        share, growth = after_loss(fit, shift, scoring.weights, scoring.losses[k], scoring.sizes[k])
        if k >= len(qualities):
            broken += share == 0
        else:
            quality = trace / (trace + growth) if aim.by_trace and share else share
            qualities[k] = quality * scoring.scales[k]
    if not len(qualities):
        return broken, 0, 1.0, 1.0
    fatal, quality, steering = summarise(qualities, aim, len(fit.inverse))
    return broken, fatal, quality, 1.0 if fatal == len(qualities) else steering


@steering_step
def _unmet(scoring: Scoring, fraction: Array, log_determinant: float) -> float:
    """How far a fraction is from the least determinant, and from the degrees of freedom."""
    unmet = 1 + scoring.floor - log_determinant if log_determinant < scoring.floor else 0.0
    if len(scoring.point):
        count = distinct_points(scoring.point, scoring.block, fraction)
        unmet += max(scoring.fewest_points - count, 0) + max(count - scoring.most_points, 0)
    return unmet


@steering_step
def _copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@kernel
def anneal(
    scoring: Scoring,
    aim: Aim,
    seating: Seating,
    lines: Lines,
    schedule: Schedule,
    fit: Fit,
    spare_fit: Fit,
    shift: Shift,
    qualities: Array,
    spare: Array,
    room: Array,
    dice: Array,
    fraction: Array,
    trial: Array,
    best: Array,
    stop: Array,
) -> tuple[int, float, float]:
    """Walk from `fraction`, which `trial` copies. The best that meets every demand goes in `best`.

    Returns its fatal losses, or −1 if there is no such fraction, its log quality and its log det C.
    """
    points, weights, setting = scoring.points, scoring.weights, seating.setting
    best_fatal, best_value, best_determinant = -1, 0.0, 0.0
    merit, before_loss, harm, unmet, missing = 0.0, 0.0, 0.0, 0.0, 0
    temperature = penalty = schedule.hot
    spent, shifts, next_check = 0, _MOST_SHIFTS, 0
    while spent <= schedule.operations:
        if spent >= next_check:
            if spent and stopped(stop):
                break
            next_check = spent + 32 * schedule.weighing + schedule.judging
            progress = spent / max(schedule.operations, 1)
            temperature = schedule.hot * (schedule.cold / schedule.hot) ** progress
            # The price of an unmet demand rises until it is met, and then sinks again.
            penalty = min(penalty * 1.1, 100.0) if unmet else max(penalty * 0.97, temperature)

        # Draw a move. With no move at all, the fit is only made afresh.
        spent += _DRAW_OPERATIONS
        i, j, entering, refreshing = -1, -1, -1, shifts >= _MOST_SHIFTS
        if not refreshing and below(dice, 1024) < (300 if missing else schedule.large_moves):
            move_across_settings(seating, dice, fraction, trial)
            spent += 4 * len(fraction)
            if not is_open(seating, spare, room, fraction, trial):
                _copy(fraction, trial)
                continue
        elif not refreshing:
            i = free_position(seating, dice)
            if below(dice, 3):
                entering = replacement(seating, lines, dice, fraction[i])
                if entering < 0 or spare[fraction[i]] < 1 or room[seating.treatment[entering]] < 1:
                    continue
            else:
                j = free_position(seating, dice)
                entering = fraction[j]
                if seating.place[i] == seating.place[j]:
                    continue
            if entering == fraction[i] or setting[entering] != setting[fraction[i]]:
                continue
            trial[i] = entering
            if j >= 0:
                trial[j] = fraction[i]

        # Weigh it with no loss.
        afresh, lacking = i < 0 or missing > 0, 0
        if afresh:
            spent += schedule.refitting
            lacking = refit(spare_fit, shift, points, scoring.within, weights, trial)
            log_determinant, trace = spare_fit.totals[0], spare_fit.totals[1]
        else:
            spent += schedule.weighing
            old, new = points[fraction[i]], points[entering]
            factor, trace = weigh_shift(fit, shift, weights, old, new, i, j)
            lacking = int(factor < _LEAST_FACTOR)
            log_determinant = fit.totals[0] + np.log(max(factor, _LEAST_FACTOR))
        new_before = -np.log(max(trace, 1e-300)) if aim.by_trace else log_determinant
        allowance = -temperature * np.log((below(dice, 1 << 30) + 1) / (1 << 30))
        compelled = refreshing or missing > 0
        hopeful = new_before - before_loss + _HOPE * harm + penalty * unmet + allowance >= 0
        accepted = refreshing or (lacking <= missing and (compelled or hopeful))

        # Judge it after each loss.
        if accepted and not lacking:
            spent += schedule.judging
            if not afresh:
                spread_shift(fit, shift, i, j)
            judged = spare_fit if afresh else fit
            broken, fatal, quality, steering = _try_losses(
                scoring, aim, judged, shift, trace, qualities
            )
            new_unmet = broken + _unmet(scoring, trial, log_determinant)
            new_merit = new_before + np.log(max(steering, 1e-300)) - _FATAL_PENALTY * fatal
            value = new_before + (0.0 if fatal else np.log(max(quality, 1e-300)))
            gain = value - best_value
            gain = gain if abs(gain) > _TIE else log_determinant - best_determinant - _TIE
            is_better = best_fatal < 0 or fatal < best_fatal or (fatal == best_fatal and gain > 0)
            if is_better and not new_unmet:
                best_fatal, best_value, best_determinant = fatal, value, log_determinant
                _copy(trial, best)
            accepted = compelled or new_merit - merit + penalty * (unmet - new_unmet) >= -allowance
            if accepted:
                merit, before_loss, unmet = new_merit, new_before, new_unmet
                harm = max(new_before - new_merit, 0.0)

        if not accepted:
            if i < 0:
                _copy(fraction, trial)
            else:
                trial[i], trial[j] = fraction[i], fraction[j]
            continue
        count_move(seating, spare, room, fraction, trial)
        _copy(trial, fraction)
        if afresh:
            fit, spare_fit, missing, shifts = spare_fit, fit, lacking, 0
        else:
            spent += schedule.shifting
            make_shift(fit, shift)
            fit.totals[0], fit.totals[1] = log_determinant, trace
            shifts += 1 if abs(np.log(shift.numbers[3])) < 3 else _MOST_SHIFTS
    return best_fatal, best_value, best_determinant
