"""Places a sheet's times in UTC, and in their operating day."""

import re
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from twosettle.inputs.faults import BadCellError, Fault, Faults, bad_cell, by_distinct
from twosettle.inputs.stamps import Stamp, StampReader, first_of_month
from twosettle.market_time import HOUR, INTERVAL, OperatingDay
from twosettle.settings import Settings

REPEAT = 100  # added to the label of an hour that is marked as the repeated one, such as `02*`
_FOR_EVER = datetime(9998, 12, 31)  # stands for 9999, and leaves room for arithmetic
_REMEMBERED = 2**17  # over a year of five-minute intervals
_MOMENT = pl.Datetime("us")
# These need a whole day's rows, so `clock_changes` and `intervals` finish them.
_UNFINISHED = {"_later_utc": _MOMENT, "_edge_utc": _MOMENT, "_hour": pl.Int64, "_ends": pl.Boolean}
_PLACED = pl.Struct({"start_utc": _MOMENT, "_day": pl.Date, **_UNFINISHED})  # type: ignore[dict-item]
_HOUR_LABEL = re.compile(
    r"(?:ept)?[ _]*(?:he|hr|h|hour[ _]*ending|hour)?[ _]*"
    r"(\d\d?)(?:\.0|:?00|:00:00)?[ _]*(\*|x|dst)?"
)
SET_REPEATED_HOUR = (
    'Add the UTC offset, or set repeated_hour = "daylight_first" or "standard_first" '
    "in market.toml."
)
SET_STAMPS = (
    'Set stamps = "end" or "start", whichever is true, in a [[files]] table of market.toml: '
    "`twosettle inspect` on this file drafts one."
)
_SKIPPED = Fault("unreadable_cell", "{} never happened: the clocks went forward.", "Correct it.")


def hour_label(text: str) -> int | None:
    """The number in `7`, `HE07`, `H2DST` or `02*`."""
    # A spreadsheet holds a bare time of day on its day zero, and 24:00 on the next.
    text = text.strip().lower().removeprefix("1899-12-31 ").replace("1900-01-01 00:", "24:")
    match = _HOUR_LABEL.fullmatch(text)
    if not match or int(match[1]) > 25:
        return None
    return int(match[1]) + (REPEAT if match[2] else 0)


def utc_readings(clock: datetime, zone: ZoneInfo) -> list[datetime]:
    """When a local clock shows `clock`: once, twice in autumn, or never in spring."""
    first, second = (clock - (zone.utcoffset(clock.replace(fold=f)) or timedelta()) for f in (0, 1))
    return [] if first > second else sorted({first, second})


class TimeReader:
    """An interval that is given by its end is placed at its last five minutes, and `intervals`
    moves it back once its series shows how long it is."""

    def __init__(self, settings: Settings, *, from_pjm: bool) -> None:
        self._settings = settings
        self._market_zone = ZoneInfo(settings.timezone)
        in_america = settings.timezone.startswith(("America/", "US/"))
        self.stamps = StampReader(settings.date_order, from_pjm=from_pjm, in_america=in_america)
        self._hours_end: bool | None = None
        self.midnight_closes_day = False  # whether 00:00 is written for 24:00 of the same date
        # A file sorted by pnode has all of its times in every block.
        self._placed: dict[tuple[str, bool], dict[str, Any]] = {}

    def days(self, text: pl.Series, *, or_months: bool = False) -> tuple[pl.Series, Faults]:
        def month(cell: str) -> date:
            return first_of_month(cell) or self._day(cell)

        return by_distinct(text, month if or_months else self._day, pl.Date())

    def moments(self, text: pl.Series, zone: str | None) -> tuple[pl.Series, Faults]:
        """Times that stand alone, so that no order of rows can settle a repeated hour."""

        def convert(cell: str) -> datetime:
            readings = self._readings(self.stamps.read(cell), zone)
            if len(readings) > 1 and not self._settings.repeated_hour:
                message = "{} happened twice, as the clocks went back."
                raise BadCellError(Fault("ambiguous_hour", message, SET_REPEATED_HOUR))
            if not readings:
                raise BadCellError(_SKIPPED)
            return readings[-1 if self._settings.repeated_hour == "standard_first" else 0]

        return by_distinct(text, convert, _MOMENT)

    def clocks(self, text: pl.Series) -> pl.Series:
        """Each time as it is written, with 24:00 left on its own date."""

        def convert(cell: str) -> datetime:
            stamp = self.stamps.read(cell)
            return stamp.clock - timedelta(seconds=stamp.is_24h)

        return by_distinct(text, convert, _MOMENT)[0]

    def intervals(
        self, text: pl.Series, zone: str | None, *, are_ends: bool
    ) -> tuple[pl.DataFrame, Faults]:
        def remembered(cell: str) -> dict[str, Any]:
            key = cell, self.midnight_closes_day
            if key not in self._placed:
                place = self._place_end if are_ends else self._place_start
                self._placed[key] = place(self.stamps.read(cell), zone)
            return self._placed[key]

        if len(self._placed) > _REMEMBERED:
            self._placed.clear()
        return _placed(*by_distinct(text, remembered, _PLACED))

    def _place_start(self, stamp: Stamp, zone: str | None) -> dict[str, Any]:
        if stamp.is_24h:
            message = "{} looks like the end of an interval, but this column holds beginnings."
            raise bad_cell(message, f"{SET_STAMPS} For hours, `hour_ending` will do.", once=True)
        return self._at(self._readings(stamp, zone), stamp)

    def _place_end(self, stamp: Stamp, zone: str | None) -> dict[str, Any]:
        """An end is written on the clock that ran before it or after it, which differ when the
        clocks change. `_edge_utc` marks an end that the second clock also gives an hour later."""
        clock = stamp.clock
        if clock.minute % 5 == 4 and clock.second in (0, 59):  # 00:14:59, the last moment inside
            clock = clock.replace(second=0) + timedelta(minutes=1)
        elif self.midnight_closes_day and clock.time() == time() and not stamp.is_24h:
            clock += timedelta(days=1)
        inside = self._readings(replace(stamp, clock=clock - INTERVAL), zone)
        after = [end - INTERVAL for end in self._readings(replace(stamp, clock=clock), zone)]
        edge_utc = after[1] if len(after) > len(inside) == 1 else None
        return self._at(inside or after, stamp) | {"_ends": True, "_edge_utc": edge_utc}

    def _at(self, readings: list[datetime], stamp: Stamp) -> dict[str, Any]:
        if not readings:
            return {"_day": stamp.clock.date()}
        day = readings[0].replace(tzinfo=UTC).astimezone(self._market_zone).date()
        later = readings[1] if len(readings) > 1 else None
        return {"start_utc": readings[0], "_day": day, "_later_utc": later}

    def hours(
        self, text: pl.Series, ending: bool | None, zone: str | None
    ) -> tuple[pl.DataFrame, Faults]:
        """From cells that hold a date, a space and an hour. `ending` is None if nothing says."""
        if ending is None and self._hours_end is None:
            labels = {hour_label(_split(cell)[1]) for cell in text.drop_nulls().unique()}
            if (0 in labels) != (24 in labels):
                self._hours_end = 24 in labels
        ends = self._hours_end if ending is None else ending
        return _placed(*by_distinct(text, lambda cell: self._hour(cell, ends, zone), _PLACED))

    def _hour(self, cell: str, ending: bool | None, zone: str | None) -> dict[str, Any]:
        day_text, hour_text = _split(cell)
        label = hour_label(hour_text)
        if ending is None:
            message = "{} could name the hour's beginning or its end."
            remedy = "Name the column hour_ending or hour_beginning, whichever it holds."
            raise bad_cell(message, remedy, once=True)
        if label is None or label % REPEAT == (0 if ending else 24) or not day_text:
            span = "ending from 1 to 25" if ending else "beginning from 0 to 23"
            raise bad_cell(f"{{}} is not a date with an hour {span}.", "Correct it.")
        label += not ending
        day = OperatingDay(self._day(day_text), self._settings.timezone)
        there = replace(day, timezone=zone or day.timezone)
        if (there.start_utc, there.end_utc) != (day.start_utc, day.end_utc):
            stamp = Stamp(datetime.combine(day.date, time()) + (label % REPEAT - 1) * HOUR)
            readings = self._readings(stamp, zone) if label % REPEAT <= 24 else []
            return self._at(readings[1:] if label > REPEAT else readings, stamp)
        if day.end_utc - day.start_utc != 24 * HOUR:
            return {"start_utc": day.start_utc, "_day": day.date, "_hour": label}
        start_utc = day.start_utc + (label - 1) * HOUR if label <= 24 else None
        return {"start_utc": start_utc, "_day": day.date}

    def _day(self, cell: str) -> date:
        clock = self.stamps.read(cell).clock
        if clock.time() != time():
            raise bad_cell("{} has a time of day.", "Give the date alone.")
        return min(clock, _FOR_EVER).date()

    def _readings(self, stamp: Stamp, zone: str | None) -> list[datetime]:
        clock = min(stamp.clock, _FOR_EVER)
        if stamp.offset is not None:
            return [clock - stamp.offset]
        return utc_readings(clock, ZoneInfo(zone) if zone else self._market_zone)


def are_hour_labels(text: pl.Series) -> bool:
    """Whether cells under `hour_ending` number the hours, rather than give the times of day."""
    parts = (_split(cell) for cell in text.drop_nulls().unique())
    labels = ((hour_label(hour), hour) for day, hour in parts if day)
    return any(label is not None and (label > 24 or ":" not in hour) for label, hour in labels)


def _split(cell: str) -> tuple[str, str]:
    day_text, mark, hour_text = cell.partition(" | ")
    return (day_text, hour_text) if mark else cell.replace("T", " ").rpartition(" ")[::2]


def _placed(placed: pl.Series, faults: Faults) -> tuple[pl.DataFrame, Faults]:
    frame = placed.struct.unnest()
    missing = frame["_day"].is_not_null() & frame["start_utc"].is_null()
    fault = Fault("no_such_hour", "{} is not on that day's clock.", "Correct or remove it.")
    unused = [name for name in _UNFINISHED if frame[name].null_count() == frame.height]
    return frame.drop(unused), [*faults, (fault, missing)]
