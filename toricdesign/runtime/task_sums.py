"""Adding up the results of many tasks, with a progress bar, under the caps, and resumably."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from toricdesign.runtime.checkpoint import Stage, fingerprint
from toricdesign.runtime.progress import note, progress
from toricdesign.runtime.work import metered_map
from toricdesign.runtime.workers import Workers

T = TypeVar("T")
# Numbers are added, and tuples are joined.
V = TypeVar("V", int, tuple)


class TaskSum(NamedTuple):
    """A sum's `label` and `size` for the progress bar, and its `identity` in a checkpoint."""

    label: str
    size: float
    identity: object


def sum_tasks(
    function: Callable[[T, np.ndarray], tuple[V, float]],
    tasks: Callable[[], Iterable[T]],
    zero: V,
    job: TaskSum,
    workers: Workers,
) -> V:
    """The sum of the tasks' values. `function` gives a value, and its part of the job's size.

    Results are added in the order of the tasks, so a checkpoint need only hold how many are done
    and their sum. `tasks()` must therefore give the same tasks whatever the workers.
    """
    stage = Stage(job.label, job.identity)
    done, total, covered, last_task, finished = stage.state or (0, zero, 0.0, "", False)
    if finished:
        return total
    remaining = iter(tasks())
    if done and fingerprint(next(islice(remaining, done - 1, None), None)) != last_task:
        note(f"{job.label}: the checkpoint divided the work in another way, so it starts again")
        remaining, done, total, covered = iter(tasks()), 0, zero, 0.0
    elif done:
        note(f"{job.label}: going on from the checkpoint, after {done:,} tasks")
    under_way: deque[T] = deque()

    def handed_out() -> Iterator[T]:
        for task in remaining:
            under_way.append(task)
            yield task

    with progress(job.label, job.size, covered) as advance:
        for value, part in metered_map(function, handed_out(), workers):
            task = under_way.popleft()
            done, total, covered = done + 1, total + value, covered + part
            if stage.kept:
                stage.save((done, total, covered, fingerprint(task), False))
            advance(part)
    stage.save((done, total, covered, "", True))
    return total
