"""The price of a task."""

from probes import probe
from toricdesign.runtime.work import metered_map
from toricdesign.runtime.workers import Workers


@probe("TASK")
def empty_tasks():
    return lambda: list(metered_map(lambda task, stop: task, range(2000), Workers(2)))
