"""Leaving unread the files of intervals that were posted long ago, so that a run's cost is flat.

It is only a short cut. Whenever something is amiss, the run reads the whole day.
"""

from dataclasses import replace

import polars as pl

from twosettle.market_time import HOUR
from twosettle.operations.day_state import DayState
from twosettle.operations.decision import decide
from twosettle.operations.job import Job, Posted
from twosettle.stages import Stage
from twosettle.store.files import sha256_file
from twosettle.store.staging import Attempt
from twosettle.tables import DayInputs, rows_between

_CITED = """select path, table_name, sha256, min(piece_id), max(piece_id)
    from run_pieces inner join catalogue.main.run_sources as sources on piece_id = sources.run_id
    where run_pieces.run_id = ? group by path, table_name, sha256"""


def knowing_posted(job: Job, stage: Stage) -> Job:
    """The last hour is read again, which shows each series and the length of its rows."""
    state = DayState.read(job.workspace, job.day)
    run = state.runs.get(stage.name)
    if not (stage.resumes and run and run.through_utc):
        return job
    last_utc = run.through_utc - HOUR
    old = [piece for piece in run.pieces if piece.through_utc and piece.through_utc <= last_utc]
    # A series that has stopped may have no row in the last hour, and must not be forgotten.
    fell_back = any(f.severity == "fall_back" for f in state.findings.get(run.run_id, ()))
    if not old or fell_back:
        return job
    with job.workspace.read(job.day) as db:
        cited = db.execute(_CITED, [run.run_id]).fetchall()
    piece, known, spent, in_use = old[-1], set(), {}, set()
    for path, table, sha256, first_id, last_id in cited:
        if last_id > piece.run_id or table not in stage.mainstays:
            in_use.add(path)
        else:
            spent[path] = table
        if first_id <= piece.run_id and table in stage.mainstays:
            file = job.case_folder / path
            if not file.is_file() or sha256_file(file) != sha256:
                return job
            known.add(path)
    spent = {path: table for path, table in spent.items() if path not in in_use}
    digests = {table: piece.parts[table] for table in spent.values() if table in piece.parts}
    assert piece.through_utc
    posted = Posted(job.day, piece.through_utc, digests, frozenset(known), frozenset(spent))
    return replace(job, posted=posted) if spent else job


def read_and_decide(job: Job, stage: Stage, state: DayState) -> tuple[DayInputs, Attempt]:
    if job.posted and job.posted.day == job.day and stage.resumes:
        inputs = job.read([stage])
        attempt = decide(job, stage, inputs, state)
        run = state.runs[stage.name]
        appends = attempt.through_utc and attempt.from_utc == run.through_utc
        # Day-ahead factors that are yet to be worked out need the week before.
        if appends and not (_brings_more(job.posted, inputs) or state.needs_history(stage, inputs)):
            return inputs, attempt
    job = replace(job, posted=None)
    inputs = job.read([stage])
    return inputs, decide(job, stage, inputs, state)


def _brings_more(posted: Posted, inputs: DayInputs) -> bool:
    """Whether a new file has rows for the intervals whose digest is taken on trust."""
    span = inputs.day.start_utc, posted.before_utc
    is_new = ~pl.col("source_file").is_in(sorted(posted.files))
    return any(rows_between(inputs[name], *span).filter(is_new).height for name in posted.digests)
