"""An experiment under way: the runs that are done, and the checks on the sheet for the rest."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from toricdesign.design.design import Design, DesignLike
from toricdesign.design.notes import Caution, warn
from toricdesign.design.records import as_label
from toricdesign.errors import InputError
from toricdesign.model.exploring import can_list
from toricdesign.model.joined import matching_rows
from toricdesign.model.matrix import ModelMatrix, coding_of
from toricdesign.runtime.files import PathLike
from toricdesign.runtime.summary import listing, plural


class Experiment(NamedTuple):
    """A `table` of runs. Those in `lost` have no response, and the others are `done`."""

    table: Design
    lost: tuple[int, ...]

    @property
    def done_rows(self) -> list[int]:
        return sorted(set(range(self.table.runs)).difference(self.lost))

    @property
    def done(self) -> Design:
        return self.table.take(self.done_rows)

    @property
    def block_column(self) -> str | None:
        """The column that has the blocks: the plan's, or else one that is named as such."""
        from toricdesign.design.tables.by_name import is_block, is_plot
        from toricdesign.design.tables.column import Column

        table = self.table
        columns = [Column(name, ()) for name in (*table.bookkeeping, *table.names)]
        planned = [x for x in columns if table.plan and x.name == table.plan.block_column]
        plots = [x for x in columns if is_plot(x) and len(set(table.column(x.name))) < table.runs]
        return next((x.name for x in (*planned, *filter(is_block, columns), *plots)), None)

    @property
    def blocks(self) -> tuple[Any, ...]:
        """The block of each done run. With no column for that, they are all in block 1."""
        if (column := self.block_column) is None:
            return (1,) * len(self.done_rows)
        cells = tuple(map(as_label, self.done.column(column)))
        if None in cells:
            run = _named(self.table, {self.done_rows[cells.index(None)]})
            raise InputError(f"of the runs that were done, {run} has no {column}")
        return cells

    def failed_again(self, candidates: ModelMatrix, new: Sequence[int]) -> Design | None:
        """Those of the `new` candidates that are points which have only ever failed, if any."""
        again = sorted(set(new).intersection(failed_points(candidates, self.table, self.lost)))
        return candidates.take(again).design if again else None


def read_experiment(
    source: Experiment | DesignLike | PathLike,
    candidates: ModelMatrix,
    plan: PathLike | None = None,
) -> Experiment:
    """The runs of a design or file. Those with a response are done, or all if none has one."""
    if isinstance(source, Experiment):
        return source
    design = _read(source, candidates, plan)
    lost = [set(design.lost_runs(name)) for name in design.responses]
    lost = [runs for runs in lost if len(runs) < design.runs]  # The rest are yet to be measured.
    without_any = set.intersection(*lost) if lost else set(design.excluded)
    if len(without_any) == design.runs:
        raise InputError("every run that was done is marked as excluded")
    notes = []
    if without_any:
        have = "has no response, and does" if len(without_any) == 1 else "have no response, and do"
        notes.append(
            Caution(f"of the runs given as done, {_named(design, without_any)} {have} not count")
        )
    if partial := set().union(*lost) - without_any:
        count = "counts" if len(partial) == 1 else "count"
        notes.append(
            Caution(f"{_named(design, partial)} {count} as done, with only some responses")
        )
    warn(notes)
    return Experiment(design, tuple(sorted(without_any)))


def failed_points(pool: ModelMatrix, planned: Design, lost: Sequence[int]) -> list[int]:
    """The candidates at which a run was lost. A point that was also run with success is not one."""
    points = [tuple(run) for run in planned.codes().tolist()]
    succeeded = {points[run] for run in set(range(planned.runs)).difference(lost)}
    failed = {points[run]: run for run in lost if points[run] not in succeeded}
    rows = []
    for run in failed.values():
        with suppress(InputError):  # The candidates lack one of its levels, so it is not offered.
            rows += [row for row in matching_rows(pool, planned.take([run])) if row is not None]
    if not rows or not can_list(pool) or pool.design is None:
        return rows
    codes = pool.design.codes()  # A candidate may be listed more than once.
    is_failed = np.any([(codes == codes[row]).all(axis=1) for row in rows], axis=0)
    return np.flatnonzero(is_failed).tolist()


def _named(design: Design, rows: set[int]) -> str:
    """Some runs by their labels, or by their rows where that is the same or there are none."""
    numbers, labels = listing(row + 1 for row in sorted(rows)), design.records.labels
    if labels and (labelled := listing(labels[row] for row in sorted(rows))) != numbers:
        return f"{plural(len(rows), 'run')} (labelled {labelled})"
    return f"{plural(len(rows), 'run')} (in row{'s' * (len(rows) > 1)} {numbers})"


def _read(source: DesignLike | PathLike, candidates: ModelMatrix, plan: PathLike | None) -> Design:
    from toricdesign.formats.reading import read_design

    if (coding := coding_of(candidates)) is None:
        raise InputError("done runs are matched to candidates by factor, and a raw matrix has none")
    if isinstance(source, str | os.PathLike):
        path = source
        try:
            source = read_design(path, factors=coding.design.names, plan=plan)
        except InputError:  # Perhaps the names differ only in case. If not, joining says so.
            source = read_design(path, plan=plan)
        if source.plan is not None and source.plan.unit_column and not source.plan.covariates:
            source = read_design(path, plan=plan)  # The units' columns are factors too.
    if not isinstance(source, ModelMatrix):
        return source if isinstance(source, Design) else Design(source)
    if source.design is None:
        raise InputError("the runs that were done must be a table of levels, not a raw matrix")
    return source.design


def check_sheet(path: PathLike, candidates: ModelMatrix) -> None:
    """Refuse a run sheet that could not be written, before the search."""
    from toricdesign.formats.run_sheet import check_run_sheet

    if candidates.model is None or (coding := coding_of(candidates)) is None:
        raise InputError("a run sheet lists the levels of factors, and a raw matrix has none")
    check_run_sheet(path, coding.design.names)
