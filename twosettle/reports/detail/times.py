"""The columns that say which hour or interval a row of a detail report is."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

import polars as pl

from twosettle.reports.formats import dated_hour_ending, gmt_hour_ending, to_local

EASTERN = "America/New_York"
Spellings = dict[str, Callable[[datetime], str]]


def hour_endings(timezone: str) -> Spellings:
    """Eastern and GMT, as in PJM's reports, and the market's own clock if that is another."""
    spellings: Spellings = {
        "EPT Hour Ending": partial(dated_hour_ending, timezone=EASTERN),
        "GMT Hour Ending": gmt_hour_ending,
    }
    if timezone != EASTERN:
        spellings["Local Hour Ending"] = partial(dated_hour_ending, timezone=timezone)
    return spellings


def interval_beginnings() -> Spellings:
    return {
        "datetime_beginning_utc": _as_data_miner,
        "datetime_beginning_ept": lambda start_utc: _as_data_miner(to_local(start_utc, EASTERN)),
    }


def with_times(frame: pl.DataFrame, spellings: Spellings) -> pl.DataFrame:
    starts = frame["start_utc"].unique()
    return frame.with_columns(
        pl.col("start_utc")
        .replace_strict(starts, [spell(start) for start in starts], return_dtype=pl.String)
        .alias(heading)
        for heading, spell in spellings.items()
    )


def _as_data_miner(moment: datetime) -> str:
    clock = f"{moment.hour % 12 or 12}:{moment:%M:%S} {'AM' if moment.hour < 12 else 'PM'}"
    return f"{moment.month}/{moment.day}/{moment.year} {clock}"
