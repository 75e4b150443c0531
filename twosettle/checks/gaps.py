"""Finds the hours and intervals that a series lacks."""

from datetime import datetime

import polars as pl

from twosettle.contracts import Contract
from twosettle.market_time import HOUR, OperatingDay

_TIME = pl.Datetime("us")


def find_gaps(
    frame: pl.DataFrame,
    contract: Contract,
    day: OperatingDay,
    end_utc: datetime,
    from_utc: datetime | None = None,
) -> pl.DataFrame:
    """A row for each run of periods before `end_utc` that a series of `day` has no row for.

    With `from_utc`, only those that reach past it. The frame may then lack the day's early rows.
    """
    series, first_utc = contract.series, day.start_utc
    rows = frame.filter(pl.col("start_utc").is_between(day.start_utc, day.end_utc, closed="left"))
    if from_utc and rows.height:
        first_utc = min(rows.select(pl.min("start_utc")).item(), from_utc - HOUR)
    periods = pl.DataFrame(
        [
            (minutes, start)
            for minutes in (5, *contract.intervals)
            for start in day.intervals()[:: minutes // 5]
            if first_utc <= start < end_utc
        ],
        schema={"minutes": pl.Int64, "start_utc": _TIME},
        orient="row",
    )
    keys = [*series, "minutes"]
    # Counting first keeps the cross join to the few series that are short.
    short = (
        rows.group_by(keys)
        .agg(
            pl.col("source_file").first(),
            present=pl.col("start_utc").filter(pl.col("start_utc") < end_utc).n_unique(),
        )
        .join(periods.group_by("minutes").len("needed"), on="minutes")
        .filter(pl.col("present") < pl.col("needed"))
    )
    if short.is_empty():
        gap = {"start_utc": _TIME, "end_utc": _TIME, "gap": pl.String()}
        return pl.DataFrame(schema={**short.select(*keys, "source_file").schema, **gap})
    step = pl.duration(minutes=pl.col("minutes"))
    named = [pl.format(f"{name} {{}}", pl.col(name)) for name in series]
    local = pl.col("start_utc", "end_utc").dt.replace_time_zone("UTC")
    labels = local.dt.convert_time_zone(day.timezone).dt.strftime("%Y-%m-%dT%H:%M%:z")
    wording = pl.format(
        f"{contract.name} is incomplete on {day}: {{}} has no rows from {{}}",
        pl.concat_str(named, separator=", ", ignore_nulls=True),
        pl.concat_str(labels, separator=" to "),
    )
    return (
        short.join(periods, on="minutes")
        .join(rows, on=[*keys, "start_utc"], how="anti", nulls_equal=True)
        .sort(*keys, "start_utc")
        .with_columns(run=pl.col("start_utc") - step * pl.int_range(pl.len()).over(keys))
        .group_by(*keys, "source_file", "run", maintain_order=True)
        .agg(pl.col("start_utc").min(), end_utc=(pl.col("start_utc") + step).max())
        .filter(pl.col("end_utc") > (from_utc or first_utc))
        .with_columns(gap=wording)
        .drop("run")
    )
