"""When each job of `serve` runs.

Daily jobs follow the market's clock. Shorter ones are intervals, because a zoned cron expression
skips the hour that repeats in autumn.
"""

import hashlib
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron, Interval, Schedule
from prefect.types.entrypoint import EntrypointType

from flows.scheduled import scheduled_job
from twosettle.market_time import HOUR, INTERVAL, OperatingDay
from twosettle.settings import Settings

# Once the hour's last interval has been priced.
_INTEGRATION_DELAY = timedelta(minutes=3)
_ABOUT = {
    "clear": "Day-ahead clearing for tomorrow, at bid close.",
    "commit": "The reliability commitment for tomorrow, after rebidding.",
    "price": "Real-time dispatch and pricing of the interval that has just ended.",
    "integrate": "Hourly prices, loads and factors of the day so far.",
    "settle": "Settlement and statements.",
    "sweep": "Redoes what corrected inputs touch, and whatever is overdue.",
    "month_end": "Shares out last month's excess congestion, and closes the month.",
}


def schedules(settings: Settings) -> dict[str, Schedule]:
    def at(clock: time, day_of_month: int | str = "*") -> Schedule:
        seconds = f" {clock.second}" if clock.second else ""
        fields = f"{clock.minute} {clock.hour} {day_of_month} * *{seconds}"
        return Cron(fields, timezone=settings.timezone)

    def every(period: timedelta, anchor_utc: datetime) -> Schedule:
        return Interval(period, anchor_date=anchor_utc.replace(tzinfo=UTC), timezone="UTC")

    midnight_utc = OperatingDay(date(2024, 1, 1), settings.timezone).start_utc
    return {
        "clear": at(settings.bid_close),
        "commit": at(settings.rebid_close),
        "price": every(INTERVAL, midnight_utc),
        "integrate": every(HOUR, midnight_utc + _INTEGRATION_DELAY),
        "settle": at(settings.settle_at),
        "sweep": at(settings.sweep_at),
        "month_end": at(settings.month_end_at, settings.month_end_day),
    }


def deployments(case: Path, workspace: Path, settings: Settings) -> list[RunnerDeployment]:
    # Several markets may share one server.
    market = hashlib.sha256(bytes(workspace)).hexdigest()[:6]
    return [
        RunnerDeployment.from_flow(
            scheduled_job,
            name=f"{name}-{market}",
            description=f"{_ABOUT[name]} Workspace: {workspace}",
            schedule=schedule,
            parameters={"job_name": name, "case": str(case), "workspace": str(workspace)},
            entrypoint_type=EntrypointType.MODULE_PATH,
            paused=False,
        )
        for name, schedule in schedules(settings).items()
    ]
