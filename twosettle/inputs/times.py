"""Places a sheet's times in UTC, and in their operating day."""

import re
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from twosettle.inputs.faults import BadCellError, Fault, Faults, bad_cell, by_distinct
from twosettle.inputs.stamps import StampReader
from twosettle.market_time import HOUR, OperatingDay
from twosettle.settings import Settings

REPEAT = 100  # added to the label of an hour that is marked as the repeated one, such as `02*`
_FOR_EVER = datetime(9998, 12, 31)  # stands for 9999, and leaves room for arithmetic
_REMEMBERED = 2**17  # over a year of five-minute intervals
_MOMENT = pl.Datetime("us")
# Clock changes need a whole day's rows, so `clock_changes` finishes what the last two leave open.
_PLACED = pl.Struct(
    {"start_utc": _MOMENT, "_day": pl.Date, "_later_utc": _MOMENT, "_hour": pl.Int64}
)
_HOUR_LABEL = re.compile(
    r"(?:ept)?[ _]*(?:he|hr|h|hour[ _]*ending|hour)?[ _]*"
    r"(\d\d?)(?:\.0|:?00|:00:00)?[ _]*(\*|x|dst)?"
)
SET_REPEATED_HOUR = (
    'Add the UTC offset, or set repeated_hour = "daylight_first" or "standard_first" '
    "in market.toml."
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
    def __init__(self, settings: Settings, *, from_pjm: bool) -> None:
        self._settings = settings
        self._market_zone = ZoneInfo(settings.timezone)
        in_america = settings.timezone.startswith(("America/", "US/"))
        self.stamps = StampReader(settings.date_order, from_pjm=from_pjm, in_america=in_america)
        self._hours_end: bool | None = None
        # A file sorted by pnode has all of its times in every block.
        self._starts: dict[str, dict[str, Any]] = {}

    def days(self, text: pl.Series) -> tuple[pl.Series, Faults]:
        return by_distinct(text, self._day, pl.Date())

    def moments(self, text: pl.Series, zone: str | None) -> tuple[pl.Series, Faults]:
        """Times that stand alone, so that no order of rows can settle a repeated hour."""

        def convert(cell: str) -> datetime:
            readings = self._readings(cell, zone)
            if len(readings) > 1 and not self._settings.repeated_hour:
                message = "{} happened twice, as the clocks went back."
                raise BadCellError(Fault("ambiguous_hour", message, SET_REPEATED_HOUR))
            if not readings:
                raise BadCellError(_SKIPPED)
            return readings[-1 if self._settings.repeated_hour == "standard_first" else 0]

        return by_distinct(text, convert, _MOMENT)

    def starts(self, text: pl.Series, zone: str | None) -> tuple[pl.DataFrame, Faults]:
        def remembered(cell: str) -> dict[str, Any]:
            if cell not in self._starts:
                self._starts[cell] = self._read_start(cell, zone)
            return self._starts[cell]

        if len(self._starts) > _REMEMBERED:
            self._starts.clear()
        return _placed(*by_distinct(text, remembered, _PLACED))

    def _read_start(self, cell: str, zone: str | None) -> dict[str, Any]:
        readings = self._readings(cell, zone, is_start=True)
        if not readings:
            return {"_day": self.stamps.read(cell).clock.date()}
        day = readings[0].replace(tzinfo=UTC).astimezone(self._market_zone).date()
        later = readings[1] if len(readings) > 1 else None
        return {"start_utc": readings[0], "_day": day, "_later_utc": later}

    def hours(self, text: pl.Series, ending: bool | None) -> tuple[pl.DataFrame, Faults]:
        """From cells that hold a date, a space and an hour. `ending` is None if nothing says."""
        if ending is None and self._hours_end is None:
            labels = {hour_label(_split(cell)[1]) for cell in text.drop_nulls().unique()}
            if (0 in labels) != (24 in labels):
                self._hours_end = 24 in labels
        ends = self._hours_end if ending is None else ending
        return _placed(*by_distinct(text, lambda cell: self._hour(cell, ends), _PLACED))

    def _hour(self, cell: str, ending: bool | None) -> dict[str, Any]:
        day_text, hour_text = _split(cell)
        label = hour_label(hour_text)
        if ending is None:
            message = "{} could name the hour's beginning or its end."
            raise bad_cell(message, "Name the column hour_ending or hour_beginning.", once=True)
        if label is None or label % REPEAT == (0 if ending else 24) or not day_text:
            span = "ending from 1 to 25" if ending else "beginning from 0 to 23"
            raise bad_cell(f"{{}} is not a date with an hour {span}.", "Correct it.")
        label += not ending
        day = OperatingDay(self._day(day_text), self._settings.timezone)
        if day.end_utc - day.start_utc != 24 * HOUR:
            return {"start_utc": day.start_utc, "_day": day.date, "_hour": label}
        start_utc = day.start_utc + (label - 1) * HOUR if label <= 24 else None
        return {"start_utc": start_utc, "_day": day.date}

    def _day(self, cell: str) -> date:
        clock = self.stamps.read(cell).clock
        if clock.time() != time():
            raise bad_cell("{} has a time of day.", "Give the date alone.")
        return min(clock, _FOR_EVER).date()

    def _readings(self, cell: str, zone: str | None, is_start: bool = False) -> list[datetime]:
        stamp = self.stamps.read(cell)
        if stamp.is_24h and is_start:
            message = "{} looks like the end of an hour, but this column holds beginnings."
            raise bad_cell(message, "If the times are ends, name the column hour_ending.")
        clock = min(stamp.clock, _FOR_EVER)
        if stamp.offset is not None:
            return [clock - stamp.offset]
        return utc_readings(clock, ZoneInfo(zone) if zone else self._market_zone)


def _split(cell: str) -> tuple[str, str]:
    day_text, mark, hour_text = cell.partition(" | ")
    return (day_text, hour_text) if mark else cell.replace("T", " ").rpartition(" ")[::2]


def _placed(placed: pl.Series, faults: Faults) -> tuple[pl.DataFrame, Faults]:
    frame = placed.struct.unnest()
    missing = frame["_day"].is_not_null() & frame["start_utc"].is_null()
    fault = Fault("no_such_hour", "{} is not on that day's clock.", "Correct or remove it.")
    unused = [name for name in ("_later_utc", "_hour") if frame[name].null_count() == frame.height]
    return frame.drop(unused), [*faults, (fault, missing)]
