"""The market's clock: which day a scheduled job works on, and what is due by a given moment."""

from datetime import date, datetime, timedelta

from twosettle import alarms
from twosettle.market_time import INTERVAL, OperatingDay
from twosettle.settings import Settings
from twosettle.stages import MARKET_DAY, STAGES
from twosettle.stages.declaration import local_day

SWEEP = "sweep"  # the one job that is no stage


def last_boundary(moment_utc: datetime) -> datetime:
    """The end of the last five-minute interval that is over."""
    return moment_utc - (moment_utc - datetime.min) % INTERVAL


def is_live(job: str) -> bool:
    return job in STAGES and STAGES[job].appends


def operating_day(job: str, scheduled_utc: datetime, settings: Settings) -> date:
    """The day that a job works on follows from when it was scheduled, not from when it runs."""
    return (STAGES[job].works_on if job in STAGES else local_day)(scheduled_utc, settings)


def subject_of(job: str, scheduled_utc: datetime, settings: Settings) -> str:
    """What an alarm about a job is about: its day, or the job if any later run makes it good."""
    day = OperatingDay(operating_day(job, scheduled_utc, settings), settings.timezone)
    is_daily = job in STAGES and not is_live(job) and STAGES[job].due_utc(day, settings)
    return alarms.subject_of(day.date, job, live=not is_daily)


def stages_due(day: date, moment_utc: datetime, settings: Settings) -> tuple[str, ...]:
    bounded = OperatingDay(day, settings.timezone)
    due = ((stage.name, stage.due_utc(bounded, settings)) for stage in MARKET_DAY)
    return tuple(name for name, due_utc in due if due_utc and due_utc <= moment_utc)


def month_end(month: date, settings: Settings) -> tuple[OperatingDay, datetime]:
    """The month's last day, and when the month is due to be closed."""
    following = OperatingDay((month + timedelta(days=31)).replace(day=1), settings.timezone)
    due_utc = following.shifted(settings.month_end_day - 1).clock_to_utc(settings.month_end_at)
    return following.shifted(-1), due_utc


def days_between(first_day: date, last_day: date) -> list[date]:
    return [first_day + timedelta(days=n) for n in range((last_day - first_day).days + 1)]
