"""Lays a day's tables out as arrays with a row for each interval."""

from datetime import datetime

import numpy as np
import polars as pl
from scipy import sparse

from twosettle.estimation.system import Flags, Floats, System, floats, positions
from twosettle.market_time import INTERVAL
from twosettle.tables import DayInputs


def by_interval(inputs: DayInputs, rows: pl.DataFrame, names: pl.Series) -> Floats:
    """Sum `rows` of `start_utc, minutes, name, mw` by interval and name."""
    count = len(inputs.day.intervals())
    offset = (pl.col("start_utc") - inputs.day.start_utc).dt.total_minutes() // 5
    spread = (
        rows.with_columns(interval=pl.int_ranges(offset, offset + pl.col("minutes") // 5))
        .explode("interval")
        .filter(pl.col("interval").is_between(0, count - 1))
    )
    cells = (spread["interval"].to_numpy(), positions(spread["name"], names))
    return sparse.coo_array((floats(spread["mw"]), cells), shape=(count, len(names))).toarray()


def on_buses(inputs: DayInputs, rows: pl.DataFrame) -> Floats:
    """As `by_interval`, where each name is a pnode that is spread over its buses."""
    pnodes, shares = _distribution_factors(inputs)
    return by_interval(inputs, rows, pnodes) @ shares


def _distribution_factors(inputs: DayInputs) -> tuple[pl.Series, sparse.csr_array]:
    """Published factors, else fixed weights, else the shares of base-case load in the zone."""
    buses, aggregates = inputs["buses"], inputs["aggregates"]
    published = inputs["aggregate_factors"]
    unpublished = aggregates.join(published, on="aggregate", how="anti")
    parts = [
        buses.select("bus", aggregate="bus", weight=1.0),
        published.select("bus", "aggregate", weight="rt_factor"),
        unpublished.filter(kind="fixed").select("bus", "aggregate", "weight"),
        unpublished.filter(kind="residual")
        .select("aggregate", "zone")
        .join(buses, on="zone")
        .select("bus", "aggregate", weight=pl.col("base_load_mw").fill_null(0)),
    ]
    weight, total = pl.col("weight"), pl.col("weight").sum().over("aggregate")
    shares = pl.concat(part.cast({"weight": pl.Float64}) for part in parts).with_columns(
        pl.when(total > 0).then(weight / total).otherwise(1 / pl.len().over("aggregate"))
    )
    pnodes = shares["aggregate"].unique(maintain_order=True)
    cells = (positions(shares["aggregate"], pnodes), positions(shares["bus"], buses["bus"]))
    return pnodes, sparse.csr_array((floats(shares["weight"]), cells), (len(pnodes), len(buses)))


def tie_injections(transactions: pl.DataFrame) -> pl.DataFrame:
    """The `name` and `mw` of what each transaction puts into the network, exports negative."""
    return pl.concat(
        transactions.filter(pl.col("kind").is_in([kind, "wheel"])).select(
            "start_utc", "minutes", name=end, mw=pl.col("mw").cast(pl.Float64) * sign
        )
        for kind, end, sign in (("import", "source", 1), ("export", "sink", -1))
    )


def dc_injections(schedules: pl.DataFrame) -> pl.DataFrame:
    """The same for each end of a DC line."""
    return pl.concat(
        schedules.select("start_utc", "minutes", name=f"{end}_bus", mw=pl.col(f"{end}_mw") * sign)
        for end, sign in (("from", -1), ("to", 1))
    )


def dc_reach_mw(inputs: DayInputs, system: System) -> Floats:
    """Intervals by buses: the most that the DC lines in service can take or give there."""
    lines = inputs["dc_lines"]
    size_mw = np.maximum(floats(lines["max_mw"]), -floats(lines["min_mw"]))
    by_line = in_service(inputs, system, "dc_line") * size_mw
    reach_mw = np.zeros((len(by_line), system.bus_count))
    for end in ("from_bus", "to_bus"):
        np.add.at(reach_mw.T, positions(lines[end], system.buses["bus"]), by_line.T)
    return reach_mw


def in_service(inputs: DayInputs, system: System, kind: str, use_status: bool = True) -> Flags:
    """Whether each of a kind is connected, by `outages` and then by `equipment_status`."""
    starts = np.array(inputs.day.intervals(), "datetime64[us]")
    names = {
        "unit": system.units["unit"],
        "branch": system.branches["branch"],
        "dc_line": inputs["dc_lines"]["line"],
    }[kind]
    column = {name: index for index, name in enumerate(names)}
    connected = np.ones((len(starts), len(names)), bool)
    outages = inputs["outages"].filter(kind=kind).select("equipment", "start_utc", "end_utc")
    for name, start_utc, end_utc in outages.rows():
        if name in column:  # an outage on another day may name equipment that is gone
            touched = (starts > start_utc - INTERVAL) & (starts < (end_utc or datetime.max))
            connected[touched, column[name]] = False
    if use_status:
        changes = inputs["equipment_status"].filter(kind=kind).sort("start_utc")
        for name, start_utc, status in changes.select(
            "equipment", "start_utc", "in_service"
        ).rows():
            first = max((start_utc - inputs.day.start_utc) // INTERVAL, 0)
            connected[first:, column[name]] = status
    return connected
