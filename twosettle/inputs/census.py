"""What is kept of a file's other days: enough to see that a series has a hole, or has jumped."""

from collections import defaultdict

import polars as pl

from twosettle.contracts import Contract
from twosettle.inputs.intervals import series_names
from twosettle.inputs.layouts import measured_column

Series = tuple[str | None, ...]  # in the order of `series_names`
# For each series and day, as an ordinal: its rows, the sum of their MWh, and the sum of their MW.
Census = dict[Series, dict[int, list[float]]]

COUNTED = ("meters", "awards_da", "loss_derates")
# Of a live feed, only the series that close a day with a five-minute row.
FEEDS = ("rt_load", "dispatch")


def count(rows: pl.DataFrame, contract: Contract, timezone: str, census: Census) -> None:
    """Add a batch of typed rows."""
    if contract.name in FEEDS:
        local = pl.col("start_utc").dt.convert_time_zone(timezone)
        rows = rows.filter(local.dt.hour() == 23, local.dt.minute() == 55)
        rows = rows.clear() if "_ends" in rows.columns else rows
    if contract.name not in (*COUNTED, *FEEDS) or rows.is_empty():
        return
    name = measured_column(contract)
    measure = pl.col("measure").fill_null(name) if "measure" in rows else pl.lit(name or "mw")
    value = pl.col(name).cast(pl.Float64) if name else pl.lit(0.0)
    value /= pl.when(measure.str.starts_with("k")).then(1000).otherwise(1)
    names = series_names(contract)
    counted = (
        rows.with_columns(_value=value, _energy=measure.str.ends_with("h"))
        .drop_nulls("_day")
        .group_by(*names, "_day")
        .agg(
            pl.len(),
            mwh=pl.col("_value").filter("_energy").sum(),
            mw=pl.col("_value").filter(~pl.col("_energy")).sum(),
        )
    )
    found: Census = defaultdict(dict)
    for *series, day, rows_count, mwh, mw in counted.iter_rows():
        found[tuple(series)][day.toordinal()] = [rows_count, mwh, mw]
    merge(found, census)


def merge(part: Census, census: Census) -> None:
    for series, days in part.items():
        known = census.setdefault(series, {})
        shared = {d: [*map(sum, zip(known[d], days[d], strict=True))] for d in known.keys() & days}
        known |= days | shared
