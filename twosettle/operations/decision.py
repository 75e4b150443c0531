"""Whether a stage has to be redone, and why."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from twosettle.operations import identity
from twosettle.operations.day_state import DayState
from twosettle.operations.job import Job
from twosettle.store.records import StoredFile
from twosettle.tables import DayInputs


@dataclass(frozen=True)
class Decision:
    action: Literal["compute", "unchanged", "binding"]
    reason: str
    parts: dict[str, str]
    upstream: tuple[StoredFile, ...]
    through_utc: datetime | None


def decide(job: Job, stage: str, inputs: DayInputs, state: DayState) -> Decision:
    groups = state.upstream_files(stage, inputs)
    through_utc = _through(job, stage, inputs, state)
    needs_history = state.needs_history(stage, inputs)
    parts = identity.identity_parts(stage, inputs, groups, through_utc, needs_history)
    if stage == "price" and (waived := _waived_fallbacks(state)):
        parts["waivers"] = ", ".join(waived)
    upstream = tuple(file for files in groups.values() for file in files)

    current = state.runs.get(stage)
    if current is None:
        return Decision("compute", "first run", parts, upstream, through_utc)
    changed = identity.changes(current.parts, parts)
    is_binding = stage == "clear" and not job.reclear
    if is_binding:
        changed = [name for name in changed if name != identity.ENGINE]
    if not changed:
        return Decision("unchanged", "", parts, upstream, through_utc)
    reason = f"{', '.join(changed)} changed"
    return Decision("binding" if is_binding else "compute", reason, parts, upstream, through_utc)


def _through(job: Job, stage: str, inputs: DayInputs, state: DayState) -> datetime | None:
    """Where a provisional run ends. A late run never takes back intervals that are priced."""
    priced = state.runs.get("price")
    if stage == "integrate":
        return (priced and priced.through_utc) or inputs.day.end_utc
    if stage != "price" or job.through_utc is None or job.through_utc >= inputs.day.end_utc:
        return None
    if priced is None:
        return job.through_utc
    return priced.through_utc and max(priced.through_utc, job.through_utc)


def _waived_fallbacks(state: DayState) -> list[str]:
    """Waiving a check that made intervals fall back changes their prices."""
    if not state.waivers:
        return []
    from twosettle.checks import all_checks

    falls_back = {check.name for check in all_checks().values() if check.severity == "fall_back"}
    return sorted(falls_back & set(state.waivers))
