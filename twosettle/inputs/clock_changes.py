"""Settles which hour a row means on the two days when the clocks change."""

from datetime import datetime, time
from zoneinfo import ZoneInfo

import polars as pl

from twosettle.contracts import Contract
from twosettle.errors import Finding
from twosettle.inputs.faults import Fault, findings_at
from twosettle.inputs.intervals import series_names
from twosettle.inputs.times import REPEAT, SET_REPEATED_HOUR, utc_readings
from twosettle.market_time import OperatingDay
from twosettle.settings import Settings

_NO_SUCH_HOUR = Fault(
    "no_such_hour", "Hour ending {} is not on that day's clock.", "Correct or remove it."
)
_UNSETTLED = Fault(
    "ambiguous_hour",
    "The hour from {} happened twice, and neither an offset nor the order of the rows says which "
    "this is.",
    SET_REPEATED_HOUR,
)
_COUNTED = Fault(
    "ambiguous_hour",
    "Hour {} was read as the last of the day, which makes hour 3 the repeated one.",
    'Set hour_25 = "last" or "repeated" in market.toml.',
    "warn",
    once=True,
)


def settle_clock(
    rows: pl.DataFrame, contract: Contract, day: OperatingDay, settings: Settings
) -> tuple[pl.DataFrame, list[Finding]]:
    """`rows` are one day of one sheet, in its order."""
    findings: list[Finding] = []
    if {"_hour", "_later_utc", "_edge_utc"}.isdisjoint(rows.columns):
        return rows, findings
    if "_edge_utc" in rows.columns:
        rows = _move_edges(rows, contract)
    if "_hour" in rows.columns:
        rows, findings = _place_labels(rows, day, settings)
    if "_later_utc" in rows.columns and rows["_later_utc"].null_count() < rows.height:
        rows, unsettled = _order_repeats(rows, contract, settings.repeated_hour)
        local = pl.col("start_utc").dt.convert_time_zone(day.timezone).dt.strftime("%F %R")
        findings += findings_at(unsettled, _UNSETTLED, local, None)
    return rows.drop("_hour", "_later_utc", strict=False), findings


def _series(rows: pl.DataFrame, contract: Contract) -> list[str]:
    return ["source_file", *series_names(contract), *({"_current"} & set(rows.columns))]


def _move_edges(rows: pl.DataFrame, contract: Contract) -> pl.DataFrame:
    """Of a series' two ends at 01:00, the later is the one that others write as a first 02:00."""
    series, start, edge = _series(rows, contract), pl.col("start_utc"), pl.col("_edge_utc")
    place, is_rising = pl.int_range(pl.len()), (start.first() <= start.last()).over(series)
    is_second = (place == 1).over(*series, start) == is_rising
    moved = edge.is_not_null() & (pl.len().over(*series, start) == 2) & is_second
    later = pl.col("_later_utc") if "_later_utc" in rows.columns else None
    return rows.with_columns(
        start_utc=pl.when(moved).then(edge).otherwise(start),
        _later_utc=pl.when(moved).then(edge + (edge - start)).otherwise(later),
    ).drop("_edge_utc")


def _place_labels(
    rows: pl.DataFrame, day: OperatingDay, settings: Settings
) -> tuple[pl.DataFrame, list[Finding]]:
    zone, hours = ZoneInfo(day.timezone), day.hours()
    readings = {h + 1: utc_readings(datetime.combine(day.date, time(h)), zone) for h in range(24)}
    odd = next((label for label, moments in readings.items() if len(moments) != 1), 0)
    if "_filler" in rows.columns:
        rows = _without_filler_hour(rows, odd, is_short=len(hours) < 24)
    order = rows["_hour"].unique(maintain_order=True).to_list()
    findings = []
    if len(hours) > 24 and odd and (odd + REPEAT in order or _25_repeats(order, odd, settings)):
        repeat = odd + REPEAT if odd + REPEAT in order else 25
        readings |= {odd: readings[odd][:1], repeat: readings[odd][1:]}
    elif len(hours) < 24 and {odd, 24} <= set(order) and odd - 1 not in order:
        readings[odd] = readings[odd - 1]  # named by the clock at its end, which has jumped
    elif 25 in order if len(hours) > 24 else odd in order and 24 not in order:
        readings = {label: [start] for label, start in enumerate(hours, 1)}
        if not settings.hour_25:
            findings = findings_at(rows.filter(_hour=25), _COUNTED, pl.lit("25"), None)
    moment = {
        name: pl.col("_hour").replace_strict(
            {label: moments[at] for label, moments in readings.items() if len(moments) > at},
            default=None,
            return_dtype=pl.Datetime("us"),
        )
        for at, name in enumerate(("start_utc", "_later_utc"))
    }
    rows = rows.with_columns(**moment)
    label = (pl.col("_hour") % REPEAT).cast(pl.String)
    findings += findings_at(rows.filter(pl.col("start_utc").is_null()), _NO_SUCH_HOUR, label, None)
    return rows.drop_nulls("start_utc"), findings


def _without_filler_hour(rows: pl.DataFrame, odd: int, is_short: bool) -> pl.DataFrame:
    """A sheet with a column for every hour may fill those that the short day lacks with zero."""
    if not is_short:
        return rows
    rows = rows.filter((pl.col("_hour") <= 24) | ~pl.col("_filler"))
    zeros = [hour for hour in (odd, 24) if rows.filter(_hour=hour)["_filler"].all()]
    if {odd, 24} <= set(rows["_hour"]) and zeros:
        return rows.filter(pl.col("_hour") != zeros[0])
    return rows


def _25_repeats(order: list[int], odd: int, settings: Settings) -> bool:
    if 25 not in order:
        return False
    at = order.index(25)
    return (
        set(order[max(at - 1, 0) : at + 2]) == {odd, 25, odd + 1} or settings.hour_25 == "repeated"
    )


def _order_repeats(
    rows: pl.DataFrame, contract: Contract, setting: str | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Row order settles a series that runs in time order and has the hour twice over."""
    names, series = series_names(contract), _series(rows, contract)
    first, later, count = pl.col("start_utc"), pl.col("_later_utc"), pl.col("_count")
    repeated = later.is_not_null()
    rows = rows.with_columns(_count=pl.len().over(*series, first))
    second = pl.int_range(pl.len()).over(*series, first) * 2 >= count
    rows = rows.with_columns(
        _forward=pl.when(repeated & second).then(later).otherwise(first),
        _backward=pl.when(repeated & ~second).then(later).otherwise(first),
    )
    # Bids and offers have several rows an hour, so the hours beside show how many make one.
    has_blocks = len(contract.key) != len(names) + 1
    usual = pl.when(~repeated).then(count).forward_fill().backward_fill() if has_blocks else 1
    twice = (~repeated | (count == 2 * usual).fill_null(False)).all()
    under_way = ~repeated.first() & repeated.last() & (count <= 2).all() & bool(contract.series)
    rising = (pl.col("_forward").to_physical().diff() >= 0).all()
    falling = (pl.col("_backward").to_physical().diff() <= 0).all()
    by_setting = {"daylight_first": pl.col("_forward"), "standard_first": pl.col("_backward")}
    settled = (
        pl.when(~repeated)
        .then(first)
        .when((rising & (twice | under_way)).over(series))
        .then("_forward")
        .when((falling & twice).over(series))
        .then("_backward")
        .otherwise(by_setting.get(setting or ""))
    )
    rows = rows.with_columns(_settled=settled)
    unsettled = rows.filter(pl.col("_settled").is_null())
    if "_current" in rows.columns:
        unsettled = unsettled.filter(pl.col("_current").fill_null(True))
    rows = rows.with_columns(start_utc="_settled").drop_nulls("start_utc")
    return rows.drop("_count", "_forward", "_backward", "_settled"), unsettled
