"""The market's clock: which day a scheduled job works on, and what is due by a given moment."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from twosettle.market_time import HOUR, INTERVAL, OperatingDay
from twosettle.settings import Settings


def local_day(moment_utc: datetime, settings: Settings) -> date:
    return moment_utc.replace(tzinfo=UTC).astimezone(ZoneInfo(settings.timezone)).date()


def last_boundary(moment_utc: datetime) -> datetime:
    """The end of the last five-minute interval that is over."""
    return moment_utc - (moment_utc - datetime.min) % INTERVAL


def operating_day(stage: str, scheduled_utc: datetime, settings: Settings) -> date:
    """The day that a job works on follows from when it was scheduled, not from when it runs."""
    if stage == "price":
        return local_day(last_boundary(scheduled_utc) - INTERVAL, settings)
    if stage == "integrate":
        return local_day(scheduled_utc - HOUR, settings)
    days_ahead = -settings.settle_after_days if stage == "settle" else 1
    return local_day(scheduled_utc, settings) + timedelta(days=days_ahead)


def stages_due(day: date, moment_utc: datetime, settings: Settings) -> tuple[str, ...]:
    def at(days_later: int, clock: time) -> datetime:
        return OperatingDay(day, settings.timezone).shifted(days_later).clock_to_utc(clock)

    deadlines = {
        "clear": at(-1, settings.bid_close),
        "commit": at(-1, settings.rebid_close),
        "price": at(0, time()) + INTERVAL,
        "settle": at(settings.settle_after_days, settings.settle_at),
    }
    return tuple(stage for stage, deadline in deadlines.items() if deadline <= moment_utc)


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
