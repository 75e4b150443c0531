"""What the settlement SQL reads: a day's inputs, the results of earlier stages, and its rules."""

from contextlib import AbstractContextManager
from datetime import date, datetime
from typing import Any

import polars as pl

from twosettle.settlement.calendar import calendar
from twosettle.settlement.steps import Steps, open_steps
from twosettle.tables import DayInputs, Results

# The earlier day's rows of these tables go through the same steps as the day's own.
WITH_HISTORY = {"rt_bus_loads", "estimated_bus_loads", "estimated_zone_losses", "rt_load"}
STOOD_IN = {
    "submitted": [""],
    "dispatch_for_units": ["generation"],
    "dispatch": ["generation", "load"],
}


def _has_market(upstream: Results, table: str, market: str) -> bool:
    return bool((upstream[table]["market"] == market).any())


def day_rules(inputs: DayInputs, upstream: Results) -> dict[str, Any]:
    """The settings in force on the day, and what the workspace has done for it."""
    settings = inputs.settings.in_force(inputs.day.date)
    cleared, priced = (_has_market(upstream, "lmps", market) for market in ("da", "rt"))
    # Prices that only correct the workspace's own do not make the case a participant's.
    brings_prices = not cleared and (
        inputs.has("prices_da") or (inputs.has("prices_rt") and not priced)
    )
    return {
        **settings.sql_rules(),
        "operating_day": inputs.day.date,
        "day_start_utc": inputs.day.start_utc,
        "day_end_utc": inputs.day.end_utc,
        "scope": settings.scope or ("participant" if brings_prices else "market"),
        "meters": settings.meters,
        "stood_in": STOOD_IN[settings.meters],
        "missing_meters": settings.missing_meters,
        "cleared": cleared,
        "priced": priced,
        "reserves_priced": _has_market(upstream, "reserve_prices", "rt"),
        "has_derates": "loss_derates" in inputs.tables,
    }


def _history_days(inputs: DayInputs, upstream: Results) -> set[date]:
    loads = (
        inputs["bus_loads"],
        upstream["prior_rt_bus_loads"],
        upstream["prior_estimated_bus_loads"],
    )
    starts: set[datetime] = {start for frame in loads for start in frame["start_utc"].unique()}
    today = inputs.day.date
    days = {inputs.day.to_local(start_utc).date() for start_utc in starts}
    return {day for day in days if day < today and day.weekday() == today.weekday()}


def day_steps(inputs: DayInputs, upstream: Results) -> AbstractContextManager[Steps]:
    def source(name: str) -> pl.DataFrame:
        if name == "calendar":
            return calendar(inputs.day, _history_days(inputs, upstream))
        if name in ("upstream_da_lmps", "upstream_rt_lmps"):
            return upstream["lmps"].filter(market=name.split("_")[1])
        origin, _, table = name.partition("_")
        if origin == "prior":
            return upstream[name]
        frame = inputs[table] if origin == "input" else upstream[table]
        earlier = upstream.tables.get(f"prior_{table}") if table in WITH_HISTORY else None
        if earlier is not None:
            frame = pl.concat([frame, earlier], how="diagonal_relaxed")
        return frame.drop("source_file", "source_row", strict=False)

    return open_steps(source, day_rules(inputs, upstream))
