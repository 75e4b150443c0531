"""What a correction changed of the five-minute prices and instructions that had been posted."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from twosettle.diff.rows import changed_rows
from twosettle.errors import InputError
from twosettle.stages import PRICE
from twosettle.store import Workspace
from twosettle.tables import rows_between

_FIGURES = """
    select start_utc, figure, subject,
        arg_min(posted, version) as before, arg_max(corrected, version) as after
    from corrected_postings where version > ? and version <= ?
    group by start_utc, figure, subject having before != after order by all"""
_REASON = "select arg_min(reason, run_id) from recorded_runs where stage = ? and version = ?"


@dataclass(frozen=True)
class Corrections:
    before: int
    after: int
    reason: str
    figures: pl.DataFrame  # start, figure, subject, before, after
    rows: pl.DataFrame  # as in a comparison of settlements


def compare_postings(
    workspace: Workspace, day: date, before: int | None = None, after: int | None = None
) -> Corrections | None:
    """Over the intervals that the earlier version had posted. None if there is only one version."""
    new_run = workspace.run(day, PRICE.name, after)
    if before is None and new_run.version == 1:
        return None
    old_run = workspace.run(day, PRICE.name, before or new_run.version - 1)
    if old_run.version >= new_run.version:
        raise InputError(f"Name a version before {new_run.version} with --before.")
    with workspace.read(day) as db:
        figures = db.execute(_FIGURES, [old_run.version, new_run.version]).pl()
        [(reason,)] = db.execute(_REASON, [PRICE.name, new_run.version]).fetchall()
    old, new = (workspace.load_inputs(run) for run in (old_run, new_run))
    was, now = (
        {name: rows_between(rows, None, old_run.through_utc) for name, rows in each.tables.items()}
        for each in (old, new)
    )
    labels = {start_utc: new.day.label(start_utc) for start_utc in new.day.intervals()}
    start = pl.col("start_utc").replace_strict(labels, return_dtype=pl.String)
    figures = figures.with_columns(start).rename({"start_utc": "start"})
    rows = changed_rows(was, now, new.day)
    return Corrections(old_run.version, new_run.version, reason, figures, rows)
