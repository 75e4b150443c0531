"""Sums hourly values over the hour, day or days that each row of a statement covers."""

from typing import Any

import polars as pl


def row_days(rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each day that a row covers."""
    days = pl.date_ranges("first_day", "last_day")
    return rows.with_columns(operating_day=days).explode("operating_day")


def summed_by_row(
    rows: pl.DataFrame, hourly: pl.DataFrame, value: str, timezone: str, *by: str
) -> list[tuple[Any, ...]]:
    """Each row's `id`, the columns `by`, and the sum. A row that is left out sums to zero."""
    day = pl.col("start_utc").dt.convert_time_zone(timezone).dt.date()
    hourly = hourly.select("account", "line_item", "start_utc", *by, value, operating_day=day)
    rows = rows.select("id", "account", "line_item", "start_utc", "first_day", "last_day")
    whole_days = row_days(rows.filter(pl.col("start_utc").is_null()))
    parts = [
        part.join(hourly, ["account", "line_item", when]).select("id", *by, value)
        for part, when in ((rows, "start_utc"), (whole_days, "operating_day"))
    ]
    return pl.concat(parts).group_by("id", *by).sum().rows()
