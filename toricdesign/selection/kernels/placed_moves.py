"""Random moves of a fraction whose runs have places, compiled. They know no criterion.

A move is written into `trial`, which starts as a copy of the fraction. `dice` holds the state of a
linear congruential generator.
"""

import numpy as np

from toricdesign.runtime.compiler import inline, step
from toricdesign.selection.position import Lines
from toricdesign.selection.seating import Seating

Array = np.ndarray


@inline
def below(dice: Array, bound: int) -> int:
    """A random integer in [0, bound)."""
    dice[0] = dice[0] * 0x5851F42D4C957F2D + 0x14057B7EF767814F
    return (((dice[0] >> 33) & 0x7FFFFFFF) * bound) >> 31


@inline
def free_position(seating: Seating, dice: Array) -> int:
    return seating.pinned + below(dice, len(seating.place) - seating.pinned)


@inline
def _any_with(seating: Seating, dice: Array, setting: int) -> int:
    """A random candidate with this setting, or −1 if none is offered."""
    first, count = seating.first[setting], seating.first[setting + 1] - seating.first[setting]
    return seating.offered[first + below(dice, count)] if count else -1


@inline
def replacement(seating: Seating, lines: Lines, dice: Array, run: int) -> int:
    """A candidate with the run's setting, or −1. With `lines`, it mostly differs in one factor."""
    if len(lines.members) and below(dice, 4):
        factor = below(dice, len(lines.members))
        along = lines.first[factor, run] + below(dice, lines.length[factor, run])
        other = lines.members[factor, along]
        return other if seating.setting[other] == seating.setting[run] else -1
    return _any_with(seating, dice, seating.setting[run])


@step
def _moved_to(seating: Seating, dice: Array, run: int, setting: int) -> int:
    """The run's other factors at a new setting. If that is not offered, any candidate there."""
    low, high = seating.first[setting], seating.first[setting + 1]
    while low < high:
        middle = (low + high) // 2
        other = seating.offered[middle]
        if seating.rest[other] == seating.rest[run]:
            return other
        if seating.rest[other] < seating.rest[run]:
            low = middle + 1
        else:
            high = middle
    return _any_with(seating, dice, setting)


@step
def move_across_settings(seating: Seating, dice: Array, fraction: Array, trial: Array) -> None:
    """Two runs exchange their other factors, or two plots their settings, or one takes another."""
    i, j, kind = free_position(seating, dice), free_position(seating, dice), below(dice, 4)
    here, there = seating.place[i], seating.place[j]
    own, other = seating.setting[fraction[i]], seating.setting[fraction[j]]
    if kind == 0 or seating.given[here] >= 0:
        trial[i] = _moved_to(seating, dice, fraction[j], own)
        trial[j] = _moved_to(seating, dice, fraction[i], other)
        return
    if kind > 1 or seating.given[there] >= 0:
        there, other = -1, seating.setting[seating.offered[below(dice, len(seating.offered))]]
    for k in range(seating.pinned, len(fraction)):
        if seating.place[k] == here:
            trial[k] = _moved_to(seating, dice, fraction[k], other)
        elif seating.place[k] == there:
            trial[k] = _moved_to(seating, dice, fraction[k], own)


@step
def is_open(seating: Seating, spare: Array, room: Array, fraction: Array, trial: Array) -> bool:
    """Whether a trial changes something, holds the kept runs, and repeats only what it may.

    `spare` says how many copies of each candidate may leave, and `room` how many of each treatment
    may enter.
    """
    changed = False
    for k in range(len(fraction)):
        if trial[k] < 0:
            return False
        changed |= trial[k] != fraction[k]
    count_move(seating, spare, room, fraction, trial)
    for k in range(len(fraction)):
        if trial[k] != fraction[k]:
            changed &= spare[fraction[k]] >= 0 and room[seating.treatment[trial[k]]] >= 0
    count_move(seating, spare, room, trial, fraction)
    return changed


@step
def count_move(seating: Seating, spare: Array, room: Array, before: Array, after: Array) -> None:
    for k in range(len(before)):
        if before[k] != after[k]:
            spare[before[k]] -= 1
            spare[after[k]] += 1
            room[seating.treatment[before[k]]] += 1
            room[seating.treatment[after[k]]] -= 1


@step
def distinct_points(point: Array, block: Array, fraction: Array) -> int:
    """How many runs repeat no earlier run of their block."""
    count = 0
    for i in range(len(fraction)):
        repeats = False
        for k in range(i):
            repeats |= (point[fraction[k]] == point[fraction[i]]) & (block[k] == block[i])
        count += not repeats
    return count
