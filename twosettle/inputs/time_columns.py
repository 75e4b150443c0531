"""Finds the columns that stand for `start`, and what their headings say about them."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal

from twosettle.inputs.header import Header
from twosettle.inputs.headings import says_end, zone_named, zone_stated
from twosettle.inputs.times import REPEAT, hour_label

# The surest first.
START_HEADINGS = (
    *("start", "start_utc", "datetime_beginning_utc", "interval_start_utc"),
    *("interval_start", "datetime_beginning_ept"),
)
DATE_HEADINGS = ("date", "day", "operating_day", "operating_date", "trade_date", "publishdate")
# Each with whether it names an hour by its end.
HOUR_HEADINGS: dict[str, bool | None] = {
    "hour_ending": True,
    "he": True,
    "ept_hour_ending": True,
    "hour_ending_ept": True,
    "hour_beginning": False,
    "hour": None,
}
_SPANS = ("interval", "", "period", "time", "datetime", "timestamp", "date", "hour")


def _joined(*sides: str) -> tuple[str, ...]:
    pairs = [(side, span) for side in sides for span in _SPANS]
    names = [name for side, span in pairs for name in (span + side, side + span)]
    return (*names, *(f"interval{side}{span}" for side in sides for span in ("time", "datetime")))


_STARTS, END_HEADINGS = _joined("start", "beginning", "begin"), _joined("end", "ending")
_EITHER = ("timestamp", "datetime", "time", "interval", "date")
BARE_CLOCK = re.compile(r"(?i)(1899-12-31 |1900-01-01 )?\d\d?(:\d\d)+( ?[ap]m)?|\d\d? ?[ap]m")
_MIDNIGHT = re.compile(r"(?i)(0?0|24)(:00)+|12(:00)* ?am")
_DAY_ZERO = re.compile(r"^1899-12-31 |^(1900-01-01 00:)")  # a spreadsheet's time of day
_MOST_HOURS = 26  # columns, with both kinds of repeated hour


@dataclass
class TimeColumns:
    # `start`, or `_time` or `_hour` with `_date`. Also `_zone`, where each row has its own.
    positions: dict[str, int] = field(default_factory=dict)
    zone: str | None = None  # if not the market's
    stamps: Literal["start", "end"] | None = None  # None where nothing says
    # A column for each period: its position, and its hour ending or, if `by_clock`, its time.
    hour_columns: dict[int, str] = field(default_factory=dict)
    by_clock: bool = False
    zone_at: int | None = None  # the position of a column that names that zone
    ends_at: int | None = None  # the position of a column of ends, beside the starts
    must_be_told: bool = False  # its heading is as common for ends as for starts


def time_columns(header: Header, with_ends: bool) -> TimeColumns:
    """`with_ends` is false for a table in which an end cannot stand for a start."""
    found = _usual(header) or (_other(header) if with_ends else None) or TimeColumns()
    clock_first = sorted(found.positions, key=lambda name: name == "_date")
    zones = (header.zone(found.positions[name]) for name in clock_first)
    found.zone = next(filter(None, zones), None)
    if found.stamps is None and any(says_end(header.written[p]) for p in found.positions.values()):
        found.stamps = "end"
    if found.stamps == "start" and (ends := header.find_in_any_zone(*END_HEADINGS)):
        found.ends_at = ends[0]
    zone_at = header.find("timezone", "tz")
    stated = [] if zone_at is None else header.sample(zone_at)
    if zone_at is not None and found.positions and stated and all(map(zone_named, stated)):
        if found.positions.keys() & {"start", "_time"} and set(stated) <= {"EDT", "EST"}:
            found.positions["_zone"] = zone_at
        elif len(set(stated)) == 1:
            found.zone, found.zone_at = found.zone or zone_named(stated[0]), zone_at
    is_told = found.zone or "_zone" in found.positions or (header.rule and header.rule.timezone)
    if not is_told:
        found.zone = next(filter(None, map(zone_stated, header.titles)), None)
    return found


def _usual(header: Header) -> TimeColumns | None:
    date_at = _one(header, *DATE_HEADINGS)
    if (at := header.find(*START_HEADINGS)) is not None:
        return _stamped(header, at, "start")
    if name := header.first(*HOUR_HEADINGS):
        return _hours(header, header.find(name) or 0, date_at, HOUR_HEADINGS[name])
    for name, is_end in HOUR_HEADINGS.items():
        if (at := _one(header, name)) is not None:
            return _hours(header, at, date_at, is_end)
    if date_at is None:
        return None
    if (at := _one(header, "time")) is not None:
        return TimeColumns({"_date": date_at, "_time": at})
    return columns_by_period(header, date_at)


def columns_by_period(header: Header, date_at: int) -> TimeColumns | None:
    """A row for each day, with a column for each hour or each shorter interval."""
    clocks = {at: _DAY_ZERO.sub(_as_clock, cell) for at, cell in enumerate(header.cells)}
    clocks = {at: cell for at, cell in clocks.items() if BARE_CLOCK.fullmatch(cell)}
    if len(clocks) > _MOST_HOURS:
        is_midnight = _MIDNIGHT.fullmatch
        stamps: Literal["start", "end"] | None = None
        if bool(is_midnight(clocks[min(clocks)])) != bool(is_midnight(clocks[max(clocks)])):
            stamps = "start" if is_midnight(clocks[min(clocks)]) else "end"
        times = TimeColumns({"_date": date_at}, None, stamps, clocks, by_clock=True)
        return replace(times, must_be_told=stamps is None)
    labels = {at: f"{h % REPEAT}{'*' * (h // REPEAT)}" for at, h in _hour_columns(header).items()}
    return TimeColumns({"_date": date_at}, stamps="end", hour_columns=labels) if labels else None


def _as_clock(day_zero: re.Match[str]) -> str:
    return "24:" if day_zero[1] else ""


def _other(header: Header) -> TimeColumns | None:
    sides: dict[Literal["start", "end"] | None, tuple[str, ...]]
    sides = {"start": _STARTS, "end": END_HEADINGS, None: _EITHER}
    for stamps, names in sides.items():
        # UTC has no repeated hour.
        found = sorted(header.find_in_any_zone(*names), key=lambda at: header.zone(at) != "UTC")
        if found and not _holds_only_dates(header, found[0]):
            return _stamped(header, found[0], stamps)
    return None


def _one(header: Header, *names: str) -> int | None:
    exact = header.find(*names)
    return exact if exact is not None else next(iter(header.find_in_any_zone(*names)), None)


def _holds_only_dates(header: Header, at: int) -> bool:
    cells = header.sample(at)
    return bool(cells) and all(re.fullmatch(r"\d+([-/.])\w+\1\d+", cell) for cell in cells)


def _hours(header: Header, at: int, date_at: int | None, is_end: bool | None) -> TimeColumns:
    if date_at is None and is_end is None:
        return TimeColumns({"start": at})
    positions = {"_hour": at} if date_at is None else {"_hour": at, "_date": date_at}
    return TimeColumns(positions, stamps=None if is_end is None else "end" if is_end else "start")


def _stamped(header: Header, at: int, stamps: Literal["start", "end"] | None) -> TimeColumns:
    """A column of whole timestamps, or of clock times beside a date."""
    found = TimeColumns({"start": at}, stamps=stamps, must_be_told=stamps is None)
    first = next(iter(header.sample(at)), "")
    date_at = _one(header, f"{stamps}_date", *DATE_HEADINGS)
    if date_at is not None and BARE_CLOCK.fullmatch(first):
        found.positions = {"_date": date_at, "_time": at}
    return found


def _hour_columns(header: Header) -> dict[int, int]:
    labels = {
        at: hour for at, cell in enumerate(header.cells) if (hour := hour_label(cell)) is not None
    }
    hours = {hour % REPEAT for hour in labels.values()}
    if hours == set(range(24)):
        return {position: hour + 1 for position, hour in labels.items()}
    return labels if len(hours) >= 23 and 0 not in hours else {}
