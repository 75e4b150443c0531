"""Whether a stage has to be run, why, and over which part of the day."""

from bisect import bisect_left
from dataclasses import replace
from datetime import datetime
from functools import cache

from twosettle import __version__
from twosettle.editions import EDITION
from twosettle.operations.day_state import DayState
from twosettle.operations.identity import RULES, Identity, changes
from twosettle.operations.job import Job
from twosettle.stages import Stage
from twosettle.store.staging import Attempt
from twosettle.tables import DayInputs


def decide(job: Job, stage: Stage, inputs: DayInputs, state: DayState) -> Attempt:
    """The attempt to make. Its status is `unchanged` or `binding` if there is nothing to do."""
    identity = Identity(stage, inputs, state, job.posted)
    parts, through_utc = cache(identity.parts), _through(job, stage, inputs, state)
    upstream = tuple(f for group in state.upstream_files(stage, inputs).values() for f in group)
    attempt = replace(
        attempt_at(job, stage, inputs),
        parts=parts(through_utc),
        through_utc=through_utc,
        files=upstream,
    )
    current = state.runs.get(stage.name)
    if current is None:
        return replace(attempt, reason="first run")

    changed = identity.changes_since(current, parts(current.through_utc), job.workspace_folder)
    is_binding = stage.binding and not job.reclear
    if job.upgrade and current.edition < EDITION and not is_binding:
        changed.append(RULES)
    reason = f"{', '.join(changed)} changed" if changed else ""
    if is_binding or not (changed or through_utc != current.through_utc):
        return replace(attempt, status="binding" if changed else "unchanged", reason=reason)
    if not current.through_utc:
        return replace(attempt, reason=reason)
    if (current.edition, current.engine_version) != (EDITION, __version__):
        return replace(attempt, reason=reason or "another release began the day")

    # A day in progress is taken up after the last of its pieces whose inputs still hold.
    pieces = current.pieces
    if changed:
        sound = bisect_left(
            pieces, True, key=lambda p: bool(changes(p.parts, parts(p.through_utc)))
        )
        pieces = pieces[:sound]
    from_utc = pieces[-1].through_utc if pieces else None
    since = f"from {inputs.day.label(from_utc or inputs.day.start_utc)}"
    reason = f"{reason} {since}" if changed else f"appended {since}"
    needed = (f for f in upstream if not (from_utc and f.before_utc and f.before_utc <= from_utc))
    return replace(attempt, reason=reason, from_utc=from_utc, files=tuple(needed))


def attempt_at(job: Job, stage: Stage, inputs: DayInputs) -> Attempt:
    return Attempt(
        job.day,
        stage.name,
        settings_json=inputs.settings.model_dump_json(),
        day_start_utc=inputs.day.start_utc,
        day_end_utc=inputs.day.end_utc,
        sources=inputs.files,
    )


def _through(job: Job, stage: Stage, inputs: DayInputs, state: DayState) -> datetime | None:
    """Where a run of a day in progress ends. A late run never takes back what is posted."""
    if stage.period is None:
        return None
    start_utc, end_utc = inputs.day.start_utc, inputs.day.end_utc
    limits = [job.through_utc, *(run.through_utc for run in state.upstream_runs(stage))]
    through_utc = min(filter(None, [*limits, end_utc]))
    through_utc -= (through_utc - start_utc) % stage.period
    if posted := state.runs.get(stage.name):
        through_utc = max(through_utc, posted.through_utc or end_utc)
    return None if through_utc == end_utc and not stage.preview else through_utc
