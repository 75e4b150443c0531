"""Tables as plain rows of floats, so that the checker shares no arithmetic with the engine."""

from collections import defaultdict
from datetime import datetime, timedelta

import polars as pl
import polars.selectors as cs


def rows(frame, **where):
    frame = frame.filter(**where) if where else frame
    return frame.with_columns(cs.decimal().cast(pl.Float64)).to_dicts()


def by_start(frame, **where):
    found = defaultdict(list)
    for row in rows(frame, **where):
        found[row["start_utc"]].append(row)
    return found


def in_force(frame, intervals):
    """The rows of hourly and five-minute series, under each interval that they cover."""
    found = by_start(frame)
    return {
        start: [row for row in found[start] if row["minutes"] == 5]
        + [row for row in found[start.replace(minute=0)] if row["minutes"] == 60]
        for start in intervals
    }


def periods(inputs, market):
    return inputs.day.hours() if market == "da" else inputs.day.intervals()


def out_of_service(inputs, market, kind):
    """For each period, the equipment whose outage touches it."""
    length = timedelta(minutes=60 if market == "da" else 5)
    known = [row for row in rows(inputs["outages"], kind=kind) if row["market"] in ("da", market)]
    return {
        start: frozenset(
            row["equipment"]
            for row in known
            if row["start_utc"] < start + length and start < (row["end_utc"] or datetime.max)
        )
        for start in periods(inputs, market)
    }
