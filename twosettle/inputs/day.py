"""Reads one operating day of a case."""

import hashlib
from collections.abc import Iterable
from datetime import UTC, date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from twosettle.contracts import Column, Contract, input_contracts
from twosettle.inputs.market_toml import read_settings
from twosettle.market_time import HOUR, OperatingDay
from twosettle.tables import DayInputs, SourceFile, Stage

STAGES: tuple[Stage, ...] = ("clear", "commit", "price", "settle")


def read_day(folder: str | Path, day: date, stages: Iterable[Stage] = STAGES) -> DayInputs:
    settings = read_settings(folder)
    operating_day = OperatingDay(day, settings.timezone)
    tables, files = {}, []
    for name, contract in input_contracts().items():
        path = Path(folder) / f"{name}.csv"
        if path.is_file() and set(contract.stages) & set(stages):
            content = path.read_bytes()
            files.append(
                SourceFile(path.name, name, hashlib.sha256(content).hexdigest(), len(content))
            )
            frame = _typed(content, path.name, contract, settings.timezone)
            tables[name] = _cut(frame, contract, operating_day, settings.look_ahead_h)
    return DayInputs(operating_day, settings, tables, tuple(files))


def _typed(content: bytes, file: str, contract: Contract, zone: str) -> pl.DataFrame:
    raw = pl.read_csv(content, infer_schema=False)
    frame = raw.select(
        *(
            _column(raw, column, zone).alias(column.frame_name)
            for column in contract.columns.values()
        ),
        source_file=pl.lit(file),
        source_row=pl.int_range(2, pl.len() + 2),
    )
    if contract.series:
        start = pl.col("start_utc")
        fine = (start.dt.minute() != 0).any().over(*contract.series, start.dt.date())
        frame = frame.with_columns(minutes=pl.when(fine).then(5).otherwise(60))
    return contract.conform(frame)


def _column(raw: pl.DataFrame, column: Column, zone: str) -> pl.Expr:
    text = pl.col(column.name) if column.name in raw.columns else pl.lit(None, pl.String)
    if column.type == "time" and column.name in raw.columns:
        moments = {value: _utc(value, zone) for value in raw[column.name].drop_nulls().unique()}
        return text.replace_strict(moments, default=None, return_dtype=column.dtype)
    if column.type == "boolean":
        value = text.str.to_lowercase().is_in(["true", "1", "yes"])
    elif column.type == "day":
        value = text.str.to_date("%Y-%m-%d")
    else:
        value = text.cast(column.dtype)
    return (
        value
        if column.default is None
        else value.fill_null(pl.lit(column.default).cast(column.dtype))
    )


def _utc(text: str, zone: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return (
        moment.replace(tzinfo=moment.tzinfo or ZoneInfo(zone)).astimezone(UTC).replace(tzinfo=None)
    )


def _cut(frame: pl.DataFrame, contract: Contract, day: OperatingDay, ahead_h: int) -> pl.DataFrame:
    if "start" not in contract.columns or contract.window == "all":
        return frame
    start = pl.col("start_utc")
    end_utc = day.end_utc + (ahead_h if contract.window == "horizon" else 0) * HOUR
    keep = start.is_null() | start.is_between(day.start_utc, end_utc, "left")
    if contract.window == "history":
        earlier = day.shifted(-7)
        keep |= start.is_between(earlier.start_utc, earlier.end_utc, "left")
    return frame.filter(keep)
