"""The hours that settlement sees, and which of them are on-peak."""

from collections.abc import Iterable
from datetime import date, timedelta

import polars as pl

from twosettle.market_time import OperatingDay

MONDAY, THURSDAY, SATURDAY, SUNDAY = 0, 3, 5, 6
ON_PEAK_CLOCK_HOURS = range(7, 23)  # hours ending 8 to 23


def nerc_holidays(year: int) -> set[date]:
    """A holiday on a Sunday is kept on the Monday. One on a Saturday does not move."""

    def first(weekday: int, month: int, day: int) -> date:
        earliest = date(year, month, day)
        return earliest + timedelta((weekday - earliest.weekday()) % 7)

    fixed = (date(year, 1, 1), date(year, 7, 4), date(year, 12, 25))
    observed = {day + timedelta(day.weekday() == SUNDAY) for day in fixed}
    return observed | {first(MONDAY, 5, 25), first(MONDAY, 9, 1), first(THURSDAY, 11, 22)}


def calendar(today: OperatingDay, earlier_days: Iterable[date] = ()) -> pl.DataFrame:
    rows = []
    for day in sorted({today.date, *earlier_days}):
        working = day.weekday() < SATURDAY and day not in nerc_holidays(day.year)
        for start_utc in OperatingDay(day, today.timezone).hours():
            clock_hour = today.to_local(start_utc).hour
            on_peak = working and clock_hour in ON_PEAK_CLOCK_HOURS
            rows.append((start_utc, day, day == today.date, clock_hour, on_peak))
    columns = ["start_utc", "day", "today", "clock_hour", "on_peak"]
    return pl.DataFrame(rows, schema=columns, orient="row")
