"""The operating day: a local calendar day, keyed on UTC.

Every `*_utc` value in the project is a naive datetime that holds UTC, like DuckDB's TIMESTAMP.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo, available_timezones

HOUR = timedelta(hours=1)
INTERVAL = timedelta(minutes=5)
INTERVALS_PER_HOUR = 12


@dataclass(frozen=True)
class OperatingDay:
    date: date
    timezone: str

    def __str__(self) -> str:
        return self.date.isoformat()

    @property
    def start_utc(self) -> datetime:
        return self.clock_to_utc(time())

    @property
    def end_utc(self) -> datetime:
        return self.shifted(1).start_utc

    def shifted(self, days: int) -> "OperatingDay":
        return OperatingDay(self.date + timedelta(days=days), self.timezone)

    def between(self, start_utc: datetime, end_utc: datetime) -> "OperatingDay":
        """The day as it was stored, even if its zone's rules have changed since.

        Then it is put in a zone that still has those rules: of the zones in which it has these
        bounds, the one most like its own in the two years before.
        """
        if (self.start_utc, self.end_utc) == (start_utc, end_utc):
            return self
        days = (OperatingDay(self.date, zone) for zone in sorted(available_timezones()))
        return max(
            (day for day in days if (day.start_utc, day.end_utc) == (start_utc, end_utc)),
            key=lambda day: sum(
                day.shifted(-n).start_utc == self.shifted(-n).start_utc for n in range(0, 730, 7)
            ),
            default=self,
        )

    def clock_to_utc(self, clock: time) -> datetime:
        """The first moment of this day at which the local clock shows `clock`."""
        local = datetime.combine(self.date, clock, ZoneInfo(self.timezone))
        return local.astimezone(UTC).replace(tzinfo=None)

    def to_local(self, moment_utc: datetime) -> datetime:
        return moment_utc.replace(tzinfo=UTC).astimezone(ZoneInfo(self.timezone))

    def label(self, moment_utc: datetime) -> str:
        """A moment as a case file spells it, such as `2024-07-10T08:00-04:00`."""
        return self.to_local(moment_utc).isoformat(timespec="minutes")

    def hours(self, look_ahead_h: int = 0) -> list[datetime]:
        """The start of each of the day's 23, 24 or 25 hours, then of those looked ahead."""
        start_utc = self.start_utc
        count = (self.end_utc - start_utc) // HOUR + look_ahead_h
        return [start_utc + index * HOUR for index in range(count)]

    def intervals(self) -> list[datetime]:
        """The start of each of the day's 276, 288 or 300 five-minute intervals."""
        steps = range(INTERVALS_PER_HOUR)
        return [hour + step * INTERVAL for hour in self.hours() for step in steps]
