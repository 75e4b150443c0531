"""Telling a day whose old files were deleted from a day that was corrected."""

import logging
from collections.abc import Sequence
from datetime import datetime

import polars as pl

from twosettle.operations.day_state import DayState, results_of
from twosettle.operations.job import Job
from twosettle.stages import SETTLE, Stage
from twosettle.store import Run
from twosettle.store.frames import read_tables
from twosettle.tables import DayInputs

_log = logging.getLogger(__name__)


def is_pruned(job: Job, inputs: DayInputs, state: DayState, stages: Sequence[Stage]) -> bool:
    """Whether a billed day has lost files that it cannot do without. It then stands as it is."""
    billed = state.runs.get(SETTLE.name)
    # A bill from supplied prices gives way to the day's own results, and needs those files no more.
    if not billed or any(
        run.results and results_of(run) not in billed.parts for run in state.upstream_runs(SETTLE)
    ):
        return False
    for stage in stages:
        run = state.runs.get(stage.name)
        if run and not stage.binding and (gone := _lost_file(job, stage, run, inputs, state)):
            _log.info(
                "%s stands as billed: %s has been pruned from the case. To correct the day, put "
                "its files back. To withdraw a file's rows, leave the file with its header.",
                *(job.day, gone),
            )
            return True
    return False


def _lost_file(job: Job, stage: Stage, run: Run, inputs: DayInputs, state: DayState) -> str | None:
    """Pruning takes the oldest rows: the day's first, or those of a day that it looks back on."""
    present = {file.path for file in inputs.files}
    gone = {
        table: path
        for path, table, *_ in reversed(run.sources)
        if path not in present and not (job.case_folder / path).exists()
    }
    corrections = {
        earlier.corrected_by for earlier in stage.builds_on if earlier.name in state.runs
    }
    snapshot = (file for file in run.files if file.role == "input" and file.table_name in gone)
    for table, stored in read_tables(job.workspace_folder, snapshot).items():
        if table in run.parts and _first(stored) < _first(inputs[table]):
            is_mainstay = table in stage.mainstays and table not in corrections
            if is_mainstay or (_first(stored) < inputs.day.start_utc and "end_utc" not in stored):
                return gone[table]
    return None


def _first(rows: pl.DataFrame) -> datetime:
    return ("start_utc" in rows.columns and rows.select(pl.min("start_utc")).item()) or datetime.max
