"""The market's clock: which day a scheduled job works on, and what is due by a given moment."""

from datetime import date, datetime, timedelta

from twosettle.market_time import INTERVAL, OperatingDay
from twosettle.settings import Settings
from twosettle.stages import MARKET_DAY, STAGES
from twosettle.stages.declaration import local_day


def last_boundary(moment_utc: datetime) -> datetime:
    """The end of the last five-minute interval that is over."""
    return moment_utc - (moment_utc - datetime.min) % INTERVAL


def operating_day(stage: str, scheduled_utc: datetime, settings: Settings) -> date:
    """The day that a job works on follows from when it was scheduled, not from when it runs."""
    return STAGES[stage].works_on(scheduled_utc, settings)


def stages_due(day: date, moment_utc: datetime, settings: Settings) -> tuple[str, ...]:
    due = {s.name: s.due_utc(OperatingDay(day, settings.timezone), settings) for s in MARKET_DAY}
    return tuple(name for name, due_utc in due.items() if due_utc and due_utc <= moment_utc)


def last_month_due(moment_utc: datetime, settings: Settings) -> date:
    """The first day of the latest month whose month end has come."""
    month = local_day(moment_utc, settings).replace(day=1)
    deadline = OperatingDay(month.replace(day=settings.month_end_day), settings.timezone)
    months_back = 1 if deadline.clock_to_utc(settings.month_end_at) <= moment_utc else 2
    for _ in range(months_back):
        month = (month - timedelta(days=1)).replace(day=1)
    return month


def days_between(first_day: date, last_day: date) -> list[date]:
    return [first_day + timedelta(days=n) for n in range((last_day - first_day).days + 1)]
