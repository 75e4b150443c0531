"""Which rows of a table one operating day needs."""

from datetime import date, datetime, timedelta

import polars as pl

from twosettle.contracts import Contract
from twosettle.inputs.case import ParsedCase, stack
from twosettle.market_time import HOUR, OperatingDay

Span = tuple[datetime, datetime]  # in UTC; the end is left out
_WEEK = timedelta(days=7)


def spans(
    contract: Contract, day: OperatingDay, look_ahead_h: int, history: date | None, settling: bool
) -> list[tuple[OperatingDay, Span]]:
    """Each day that the contract's window touches, with the part of it that is needed."""
    start_utc, end_utc = day.start_utc, day.end_utc
    if contract.window == "horizon":
        end_utc += look_ahead_h * HOUR
    elif contract.window == "lead_in" and settling:
        start_utc -= HOUR
    elif contract.window == "day_before" and settling:
        start_utc = day.shifted(-1).start_utc
    first, last = (day.to_local(moment).date() for moment in (start_utc, end_utc - HOUR))
    days = [OperatingDay(first, day.timezone).shifted(n) for n in range((last - first).days + 1)]
    found = [(d, (max(start_utc, d.start_utc), min(end_utc, d.end_utc))) for d in days]
    if contract.window == "history" and history:
        earlier = OperatingDay(history, day.timezone)
        found.insert(0, (earlier, (earlier.start_utc, earlier.end_utc)))
    return found


def history_day(case: ParsedCase, day: OperatingDay) -> date:
    """A week before, else the latest earlier same weekday whose hours `bus_loads` covers."""
    known = [d for d in case.days("bus_loads") if d < day.date and not (day.date - d) % _WEEK]
    for earlier in sorted(known, reverse=True):
        holders = case.holders("bus_loads", earlier)
        parts = [part for holder in holders for part in holder.rows.on(earlier)]
        if parts and _covers(stack(parts), OperatingDay(earlier, day.timezone)):
            return earlier
    return day.date - _WEEK


def _covers(rows: pl.DataFrame, day: OperatingDay) -> bool:
    if "_hour" in rows.columns:
        return rows["_hour"].n_unique() >= min(24, len(day.hours()))
    names = {"start_utc", "_later_utc"} & set(rows.columns)
    return {moment for name in names for moment in rows[name].unique()} >= set(day.hours())
