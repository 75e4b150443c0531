"""Storage's rows: its own table, and its part of the units' tables."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import polars as pl

from twosettle.arrays import Flags, Floats, Ints
from twosettle.contracts import result_contracts
from twosettle.market.availability import STATUS_NAMES
from twosettle.market.results.solved import labels
from twosettle.market.storage import Storage

Tables = dict[str, pl.DataFrame]


def storage_rows(
    storage: Storage,
    market: str,
    starts_utc: Sequence[datetime],
    status: Ints,
    straying: Flags,
    **columns: Floats,
) -> Tables:
    """Arrays are periods by units. `unit_states` is of the last period."""
    times = pl.Series("start_utc", starts_utc, pl.Datetime("us")).to_frame()
    units = storage.table.select("unit", "account", "bus")
    figures = {
        name: pl.Series(np.round(own.ravel(), 3 if name.endswith("mw") else 6) + 0).fill_nan(None)
        for name, own in columns.items()
    }
    is_told, strays = pl.col("status").is_in(["must_run", "manual"]), pl.Series(straying.ravel())
    table = times.join(units, how="cross", maintain_order="left_right").with_columns(
        market=pl.lit(market), status=labels(STATUS_NAMES, status.ravel()), **figures
    )
    table = table.with_columns(
        online=pl.col("status") != "unavailable",
        exclusion=pl.when(is_told).then("status").when(strays).then(pl.lit("not_following")),
        committed_by=pl.col("status").replace_strict(
            {"unavailable": None, "must_run": "self"}, default="day_ahead", return_dtype=pl.String
        ),
    )
    parts = {
        "schedules": table,
        "storage_schedules": table,
        "unit_states": table.tail(len(storage)).with_columns(hours=0),
    }
    return {name: result_contracts()[name].conform(part) for name, part in parts.items()}


def with_storage(tables: Tables, own: Tables) -> Tables:
    """A market's tables, with `own` in place of any storage rows that they repeat."""
    joined = dict(tables)
    for name, rows in own.items():
        if name in tables:
            others = result_contracts()[name].conform(tables[name]).join(rows, "unit", "anti")
            rows = pl.concat([others, rows])
        joined[name] = rows.sort("start_utc", maintain_order=True) if "start_utc" in rows else rows
    return joined
