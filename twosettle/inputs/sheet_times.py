"""Reads the dates and times of one table in one sheet, and doubts what they are stamped with."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta
from math import gcd
from zoneinfo import ZoneInfo

import polars as pl

from twosettle.contracts import Column
from twosettle.errors import Finding
from twosettle.inputs.faults import Fault, Faults, by_distinct
from twosettle.inputs.headings import EASTERN, STANDARD_TIME
from twosettle.inputs.intervals import series_names
from twosettle.inputs.layouts import Layout, is_by_interval
from twosettle.inputs.times import SET_STAMPS, TimeReader, are_hour_labels
from twosettle.settings import Settings

_IN_SUMMER = Fault(
    "standard_time",
    "{} was read as EST, which is UTC-5 all year, an hour behind the summer clock.",
    f'Only if the file follows the clock, set timezone = "{EASTERN}" for it in [[files]].',
    "warn",
    once=True,
)
_CLOCK = re.compile(r"(?<![-+\d])\d\d?:(\d\d)")


class SheetTimes:
    def __init__(self, layout: Layout, settings: Settings) -> None:
        self._layout, self._market_zone = layout, ZoneInfo(settings.timezone)
        self._reader = TimeReader(settings, from_pjm=layout.from_pjm)
        rule = None if layout.from_pjm else layout.header.rule
        self._given_zone = rule.timezone if rule else None
        self.zone = self._zone(layout.times.zone)
        self._by_interval = is_by_interval(layout.contract)
        # A heading such as `hour_ending` says more than a rule does, and `start` says less.
        told = rule.stamps if rule and (layout.times.by_clock or not layout.hour_columns) else None
        self._is_told = bool(told or (settings.stamps and not layout.times.stamps))
        self.stamps = told or layout.times.stamps or settings.stamps
        if "_hour" in layout.positions and layout.times.stamps:
            self.stamps = layout.times.stamps
        self._first_utc, self._last_utc = datetime.max, datetime.min
        self._minutes: set[int] = set()

    def _zone(self, written: str | None) -> str | None:
        """`EST` is so often written for the clock's time that a rule may correct it."""
        is_fixed = written is None or written.startswith("Etc/")
        return (self._given_zone or written) if is_fixed else written

    @property
    def step_minutes(self) -> int:
        """The longest interval that the times read so far could be of."""
        return gcd(60, *(minute - min(self._minutes) for minute in self._minutes))

    def with_start_text(self, cells: pl.DataFrame) -> pl.DataFrame:
        day = pl.col("_date").str.strip_chars().str.strip_suffix(" 00:00:00")
        if "_time" in cells.columns:
            clock = _bare_clock(pl.col("_time"))
            both = pl.concat_str(day.fill_null(""), clock.fill_null("?"), separator=" ")
            cells = cells.with_columns(start=both.replace(" ?", None))
        elif "_hour" in cells.columns and "_date" not in cells.columns:
            cells = cells.with_columns(start="_hour")
        elif "_hour" in cells.columns:
            hour = _bare_clock(pl.col("_hour")).fill_null("")
            both = pl.concat_str(day.fill_null(""), hour, separator=" | ")
            cells = cells.with_columns(
                start=pl.when(hour != "")
                .then(both)
                .when(day != "")
                .then(None if "day" in self._layout.columns else both)
            )
        if "_zone" in cells.columns and not self._given_zone:
            zoned = pl.concat_str("start", "_zone", separator=" ")
            has_offset = pl.col("start").str.contains(r"(?i):\d\d ?([+-][\d:]+|z)\s*$")
            cells = cells.with_columns(start=pl.coalesce(pl.when(~has_offset).then(zoned), "start"))
        return cells

    def read(
        self, cells: pl.DataFrame, columns: list[Column]
    ) -> tuple[pl.DataFrame, dict[str, tuple[pl.Series, Faults]]]:
        """Each row's place in time, and the values and faults of each dated column."""
        reader, layout = self._reader, self._layout
        dated = [column for column in columns if column.type in ("time", "day")]
        reader.stamps.learn(t for column in dated for t in cells[column.name].drop_nulls().unique())
        placed = pl.DataFrame(schema={"start_utc": pl.Datetime("us"), "_day": pl.Date})
        placed, read = placed.clear(cells.height), {}
        for column in dated:
            text, at = cells[column.name], layout.positions.get(column.name)
            if column.type == "day":
                read[column.name] = reader.days(text, or_months=column.name == "month")
            elif column.name != "start":
                zone = self._zone(None if at is None else layout.header.zone(at))
                read[column.name] = reader.moments(text, zone)
            elif "_hour" in cells.columns or layout.contract.window != "all":
                placed, faults = self._place(cells)
                read["start"] = placed["start_utc"], faults
            else:
                read["start"] = reader.moments(text, self.zone)
        return placed, read

    def _place(self, cells: pl.DataFrame) -> tuple[pl.DataFrame, Faults]:
        text, reader, are_ends = cells["start"], self._reader, self.stamps == "end"
        has_clocks = self._by_interval and are_ends
        if "_hour" in cells.columns and (not has_clocks or are_hour_labels(text)):
            placed, faults = reader.hours(text, self.stamps and are_ends, self.zone)
        else:
            text = text.str.replace(" | ", " ", literal=True) if "_hour" in cells else text
            if (are_ends or self._is_in_doubt) and not reader.midnight_closes_day:
                reader.midnight_closes_day = self._ends_days_at_midnight(cells, text)
            placed, faults = reader.intervals(text, self.zone, are_ends=has_clocks)
        if self._layout.from_pjm:
            return placed, faults
        starts = placed["start_utc"].drop_nulls().unique()
        if not starts.is_empty():
            self._first_utc = min(self._first_utc, starts.min())  # type: ignore[type-var, assignment]
            self._last_utc = max(self._last_utc, starts.max())  # type: ignore[type-var, assignment]
            self._minutes |= set(starts.dt.minute().unique())
        if "_until" in cells.columns:
            placed = placed.with_columns(_length=_lengths(cells["start"], cells["_until"]))
        return placed, [*faults, *self._in_summer(text, placed["start_utc"])]

    def _in_summer(self, text: pl.Series, starts: pl.Series) -> Faults:
        is_standard = self.zone in (STANDARD_TIME, "EST")
        if not is_standard and not text.head(1).str.contains(r"(?i)est\s*$").any():
            return []
        local = starts.dt.replace_time_zone("UTC").dt.convert_time_zone(EASTERN)
        is_summer = (local.dt.dst_offset() != timedelta()).fill_null(False)
        return [(_IN_SUMMER, is_summer & (text.str.contains(r"(?i)est\s*$") | is_standard))]

    @property
    def _is_in_doubt(self) -> bool:
        """Whether the times are read as starts on the word of a heading at most."""
        if self._is_told or self.stamps == "end" or not self._by_interval:
            return False
        is_bare = self.stamps is None and "_hour" not in self._layout.positions
        is_own = self._layout.contract.name == "meters" and "_until" not in self._layout.positions
        return is_bare or (is_own and "_hour" not in self._layout.positions)

    def _ends_days_at_midnight(self, cells: pl.DataFrame, text: pl.Series) -> bool:
        """Whether a series runs up to 23:00 or later, and then has 00:00 under the same date."""
        series = [name for name in series_names(self._layout.contract) if name in cells.columns]
        clock = pl.col("_clock")
        rows = cells.select(*series, self._reader.clocks(text).alias("_clock")).drop_nulls("_clock")

        def closes_with_midnight(clocks: pl.Expr) -> pl.Expr:
            before = clocks.head(pl.len() - 1)
            is_rising = (before.diff() < timedelta()).sum() <= 1  # the clocks may go back
            runs_late = (before.last().dt.hour() == 23) & (pl.len() > 2)
            return (clocks.last().dt.time() == time()) & runs_late & is_rising

        closes = closes_with_midnight(clock) | closes_with_midnight(clock.reverse())
        days = rows.group_by(*series, clock.dt.date().alias("_date")).agg(_closes=closes)
        return bool(days["_closes"].any())

    def findings(self) -> Iterator[Finding]:
        """Once every row has been read."""
        header, positions = self._layout.header, self._layout.positions
        if warning := self._reader.stamps.warning:
            yield Finding("ambiguous_date", *warning, "warn", header.label)
        if not self._is_in_doubt:
            return
        heading = header.written[positions.get("_time", positions.get("start", 0))]
        why, is_sure = self._reason_for_doubt()
        if why:
            severity = "refuse" if is_sure and self.stamps is None else "warn"
            yield header.finding(
                "stamps_unknown", why, SET_STAMPS, column=heading, severity=severity
            )

    def _reason_for_doubt(self) -> tuple[str, bool]:
        must_be_told = self._layout.times.must_be_told
        look_like = "so they look like the ends of intervals, not their starts."
        if self._reader.midnight_closes_day:
            return f"A day's times close with 00:00, {look_like}", True
        if self._last_utc - self._first_utc >= timedelta(hours=22):
            zones = (self._market_zone, ZoneInfo(self.zone) if self.zone else self._market_zone)
            for zone in zones:
                first, last = (
                    moment.replace(tzinfo=UTC).astimezone(zone).time()
                    for moment in (self._first_utc, self._last_utc)
                )
                if first != time(*divmod(self.step_minutes, 60)):
                    continue
                if last == time():
                    return f"Its times run from {first:%H:%M} to 00:00, {look_like}", True
                if self.stamps is None and self._layout.contract.series:
                    return f"Its times begin at {first:%H:%M}, {look_like}", must_be_told
        if must_be_told:
            return "Nothing says whether these times begin their intervals or end them.", True
        return "", False


def _bare_clock(cell: pl.Expr) -> pl.Expr:
    """A spreadsheet holds a time of day on its day zero, and 24:00 on the next."""
    return (
        cell.str.strip_chars().str.strip_prefix("1899-12-31 ").str.replace("^1900-01-01 00:", "24:")
    )


def _lengths(starts: pl.Series, ends: pl.Series) -> pl.Series:
    """The minutes from start to end, where both are given and less than an hour apart."""

    def minute(cell: str) -> int | None:
        found = _CLOCK.search(cell)
        return (int(found[1]) + 1) // 5 * 5 if found else None

    first, last = (by_distinct(text, minute, pl.Int64())[0] for text in (starts, ends))
    return ((last - first) % 60).replace(0, None)
