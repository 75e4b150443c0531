"""Works out how long each row's interval is, and converts what depends on that."""

import polars as pl

from twosettle.contracts import Contract
from twosettle.inputs.layouts import is_by_interval, measured_column
from twosettle.market_time import OperatingDay


def series_names(contract: Contract) -> list[str]:
    """The columns that tell one of a table's series from another."""
    words = [n for n, column in contract.columns.items() if column.type in ("text", "keyword")]
    return [name for name in words if not contract.key or name in contract.key]


def into_hour(day: OperatingDay) -> pl.Expr:
    """The minutes past the hour, which is not a whole UTC hour in every zone."""
    return (pl.col("start_utc").dt.epoch("s") // 60 - day.start_utc.minute) % 60


def from_ends(rows: pl.DataFrame, contract: Contract, day: OperatingDay) -> pl.DataFrame:
    """Move rows that were stamped with their ends from their last five minutes to their starts."""
    if "_ends" not in rows.columns:
        return rows
    # An hourly download may lie beside a five-minute one.
    apart = ["source_file"] if contract.name.startswith("prices_") else []
    minutes = _minutes(rows, contract, day, apart)
    back = pl.when("_ends").then(pl.duration(minutes=pl.lit(minutes) - 5)).otherwise(pl.duration())
    return rows.with_columns(start_utc=pl.col("start_utc") - back, _length=minutes).drop("_ends")


def with_minutes(rows: pl.DataFrame, contract: Contract, day: OperatingDay) -> pl.DataFrame:
    """One day's rows with their `minutes`, and their energy or power in the table's own unit."""
    is_converted = "measure" in rows.columns and rows["measure"].null_count() < rows.height
    if contract.series or (is_converted and is_by_interval(contract)):
        rows = rows.with_columns(_minutes(rows, contract, day, []))
    return _converted(rows, contract) if is_converted else rows


def _minutes(
    rows: pl.DataFrame, contract: Contract, day: OperatingDay, apart: list[str]
) -> pl.Series:
    """On each day, a series has the longest interval that all of its rows fit."""
    series = [n for n in (*(contract.series or series_names(contract)), *apart) if n in rows]
    offset = into_hour(day)
    if "_ends" in rows.columns:
        offset += 5 * pl.col("_ends").fill_null(False).cast(pl.Int64)
    stated = pl.col("_length").fill_null(60) if "_length" in rows.columns else pl.lit(60)
    fits = pl.lit(5)
    for length in contract.intervals:
        fits = pl.when((offset % length == 0) & (stated % length == 0)).then(length).otherwise(fits)
    marked = rows.lazy().with_columns(minutes=fits.cast(pl.Int64), _all=0)
    minutes = pl.col("minutes").min()
    if "_step" in rows.columns:  # a lone row shows nothing, but the rest of its file does
        step = pl.col("_step").replace_strict({n: n for n in contract.intervals}, default=5).first()
        minutes = pl.when(pl.len() == 1).then(pl.min_horizontal(minutes, step)).otherwise(minutes)
    keys = series or ["_all"]
    kinds = marked.group_by(keys).agg(minutes).collect(engine="streaming")
    if kinds["minutes"].n_unique() == 1:
        return kinds["minutes"].new_from_index(0, rows.height)
    by_row = marked.select(keys).join(kinds.lazy(), keys, nulls_equal=True, maintain_order="left")
    return by_row.select("minutes").collect().to_series()


def _converted(rows: pl.DataFrame, contract: Contract) -> pl.DataFrame:
    """`reading` keeps the value as given: a twelfth has no exact decimal, so SQL uses that."""
    name = measured_column(contract) or ""
    measure, minutes = pl.col("measure"), pl.col("minutes") if "minutes" in rows else pl.lit(60)
    is_energy = measure.str.ends_with("h")
    value = pl.col(name).cast(pl.Decimal(38, 20))
    if name == "mwh":
        value = pl.when(is_energy).then(value).otherwise(value * minutes / 60)
    else:
        value = pl.when(is_energy).then(value * (60 // minutes)).otherwise(value)
    value = pl.when(measure.str.starts_with("k")).then(value / 1000).otherwise(value)
    value = value.cast(rows[name].dtype, strict=False)
    given = measure.is_not_null()
    return rows.with_columns(
        pl.when(given).then(value).otherwise(name).alias(name), reading=pl.when(given).then(name)
    )


def with_exchanges_joined(meters: pl.DataFrame) -> pl.DataFrame:
    """Meters at one place that never run side by side are one series: one replaced the other."""
    if meters["meter"].null_count() == meters.height:
        return meters
    place, meter = ["account", "kind", "pnode", "unit"], pl.col("meter")
    is_exchanged = (meter.n_unique() > 1) & (pl.col("start_utc").n_unique() == pl.len())
    both = meter.drop_nulls().unique(maintain_order=True).str.join(" then ")
    minutes = pl.when(is_exchanged).then(pl.col("minutes").min()).otherwise("minutes")
    return meters.with_columns(
        pl.when(is_exchanged).then(both).otherwise(meter).over(place).alias("meter"),
        minutes.over(place).alias("minutes"),
    )
