"""Places table rows on a market's hours or intervals."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from twosettle.arrays import Flags, positions
from twosettle.market_time import INTERVAL, INTERVALS_PER_HOUR


def period_frame(starts: Sequence[datetime]) -> pl.DataFrame:
    frame = pl.DataFrame({"start_utc": starts}, {"start_utc": pl.Datetime("us")})
    return frame.with_columns(period=pl.int_range(pl.len()))


def on_periods(table: pl.DataFrame, starts: Sequence[datetime]) -> pl.DataFrame:
    """The rows that start one of these periods, each with its `period` number."""
    return table.join(period_frame(starts), on="start_utc", maintain_order="left")


def on_intervals(table: pl.DataFrame, starts: Sequence[datetime]) -> pl.DataFrame:
    """As `on_periods`, with an hourly series repeated in each interval of its hours."""
    if "minutes" not in table.columns:
        return on_periods(table, starts)
    steps = pl.DataFrame({"after": [INTERVAL * step for step in range(INTERVALS_PER_HOUR)]})
    hourly = table.filter(pl.col("minutes") == 60).join(steps, how="cross")
    hourly = hourly.with_columns(pl.col("start_utc") + pl.col("after")).drop("after")
    return on_periods(pl.concat([table.filter(pl.col("minutes") != 60), hourly]), starts)


def on_hours_or_standing(
    table: pl.DataFrame, hours: Sequence[datetime], key: list[str]
) -> pl.DataFrame:
    """As `on_periods`. Rows without a start fill each hour in which their key has no rows."""
    own = on_periods(table, hours)
    standing = table.filter(pl.col("start_utc").is_null()).drop("start_utc")
    filled = standing.join(period_frame(hours), how="cross")
    filled = filled.join(own, on=[*key, "period"], how="anti")
    return pl.concat([own, filled.select(own.columns)])


def touched(table: pl.DataFrame, starts: Sequence[datetime], length: timedelta) -> Flags:
    """Periods by rows: whether the row's span from start to end overlaps the period."""
    begins = np.array(starts, dtype="datetime64[us]")[:, None]
    ends = table["end_utc"].fill_null(datetime.max).to_numpy()
    return (table["start_utc"].to_numpy() < begins + np.timedelta64(length)) & (ends > begins)


def out_of_service(
    outages: pl.DataFrame, names: list[str], starts: Sequence[datetime], length: timedelta
) -> Flags:
    """Periods by equipment."""
    out = np.zeros((len(starts), len(names)), dtype=bool)
    periods, rows = np.nonzero(touched(outages, starts, length))
    out[periods, positions(outages["equipment"].gather(rows), names)] = True
    return out
