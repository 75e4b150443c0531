"""When each job of `serve` runs, as the stages declare it.

Daily jobs follow the market's clock. Shorter ones are intervals, because a zoned cron expression
skips the hour that repeats in autumn.
"""

import hashlib
from datetime import UTC, date, time, timedelta
from pathlib import Path

from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron, Interval, Schedule
from prefect.types.entrypoint import EntrypointType

from flows.scheduled import scheduled_flow
from twosettle.market_time import OperatingDay
from twosettle.operations.timeline import SWEEP
from twosettle.settings import Settings
from twosettle.stages import MONTH_END, STAGES

# Time for the stage that it builds on to append the period's last interval.
_DELAY = timedelta(minutes=3)
_ABOUT_SWEEP = "Redoes what corrected inputs touch, and whatever is overdue."


def schedules(settings: Settings) -> dict[str, Schedule]:
    def at(clock: time, day_of_month: int | str = "*") -> Schedule:
        seconds = f" {clock.second}" if clock.second else ""
        fields = f"{clock.minute} {clock.hour} {day_of_month} * *{seconds}"
        return Cron(fields, timezone=settings.timezone)

    day = OperatingDay(date(2024, 1, 15), settings.timezone)  # any that is far from a clock change
    found = {
        SWEEP: at(settings.sweep_at),
        MONTH_END.name: at(settings.month_end_at, settings.month_end_day),
    }
    for name, stage in STAGES.items():
        if stage.period:
            anchor_utc = day.start_utc + _DELAY * any(s.appends for s in stage.builds_on)
            anchor = anchor_utc.replace(tzinfo=UTC)
            found[name] = Interval(stage.period, anchor_date=anchor, timezone="UTC")
        elif due_utc := stage.due_utc(day, settings):
            found[name] = at(day.to_local(due_utc).time())
    return found


def deployments(case: Path, workspace: Path, settings: Settings) -> dict[str, RunnerDeployment]:
    # Several markets may share one server.
    market = hashlib.sha256(bytes(workspace)).hexdigest()[:6]
    about = {name: stage.about for name, stage in STAGES.items()} | {SWEEP: _ABOUT_SWEEP}
    return {
        name: RunnerDeployment.from_flow(
            scheduled_flow(name),
            name=f"{name}-{market}",
            description=f"{about[name]} Workspace: {workspace}",
            schedule=schedule,
            parameters={"job_name": name, "case": str(case), "workspace": str(workspace)},
            entrypoint_type=EntrypointType.MODULE_PATH,
            paused=False,
        )
        for name, schedule in schedules(settings).items()
    }
