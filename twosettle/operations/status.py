"""Where each day stands: its stages, its warnings and what it is waiting for."""

from dataclasses import dataclass, field
from datetime import date

from twosettle.stages import CLEAR, COMMIT, MARKET_DAY, MONTH_END, PRICE, SETTLE, STAGES
from twosettle.store.workspace import Workspace

SHOWN_STAGES = tuple(stage.name for stage in MARKET_DAY)

_CURRENT = """
    select operating_day, stage, version, through_utc, stale, count(check_name)
    from runs left join catalogue.main.run_findings using (run_id)
    where is_current group by all
"""
# An attempt counts until its stage is published, or until its inputs are again as they were.
_UNRESOLVED = """
    select operating_day, stage, status, message from recorded_runs
    qualify run_id = max(run_id) over (partition by operating_day, stage) and message is not null
    order by run_id
"""


@dataclass
class DayStatus:
    day: date
    stages: dict[str, str] = field(default_factory=dict)
    warnings: int = 0
    waiting_for: list[str] = field(default_factory=list)
    month_closed: bool = False


def day_statuses(
    workspace: Workspace, first_day: date = date.min, last_day: date = date.max
) -> list[DayStatus]:
    with workspace.read(first_day, last_day) as db:
        current = db.execute(_CURRENT).fetchall()
        unresolved = db.execute(_UNRESOLVED).fetchall()
        closed = {month for (month,) in db.execute("select month from closed_months").fetchall()}
    days = {day: DayStatus(day) for day in sorted({row[0] for row in current + unresolved})}
    for day, stage, version, through_utc, stale, warnings in current:
        extent = f" to {through_utc:%H:%M} UTC" if through_utc else ""
        days[day].stages[stage] = f"v{version}{extent}{' stale' if stale else ''}"
        days[day].warnings += warnings
    for day, stage, status, message in unresolved:
        if not STAGES[stage].preview:
            days[day].waiting_for.append(f"{status}: {' '.join(message.split())}")
    for status in days.values():
        status.month_closed = status.day.replace(day=1) in closed
        status.waiting_for = status.waiting_for or _next_step(workspace, status)
    return list(days.values())


def _next_step(workspace: Workspace, status: DayStatus) -> list[str]:
    stages = status.stages
    if any(workspace.path.glob(f"staging/{status.day}.*/manifest.json")):
        return ["publication of finished work: run the day again"]
    if stale := [s for s in (*MARKET_DAY, MONTH_END) if "stale" in stages.get(s.name, "")]:
        flags = "".join(f" ({stage.name} takes --reclear)" for stage in stale if stage.binding)
        return [f"a rerun of {', '.join(stage.name for stage in stale)}{flags}"]
    if SETTLE.name in stages or not stages.keys() - {MONTH_END.name}:
        return []
    if PRICE.name in stages:
        return ["real-time intervals" if "UTC" in stages[PRICE.name] else "settlement"]
    if CLEAR.name in stages:
        return ["real-time pricing" if COMMIT.name in stages else "the reliability commitment"]
    return ["settlement"]
