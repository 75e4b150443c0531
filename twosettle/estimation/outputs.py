"""Turns estimates into result tables."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from twosettle.contracts import result_contracts
from twosettle.estimation.interval import Estimate
from twosettle.estimation.system import Floats, System, floats, positions


def conformed(table: str, rows: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
    schema = result_contracts()[table].schema
    return pl.DataFrame([{name: row.get(name) for name in schema} for row in rows], schema)


def long_table(starts: Sequence[datetime], names: pl.DataFrame, **columns: Any) -> pl.DataFrame:
    """A row for each start and name, from arrays with a row for each start."""
    times = pl.Series("start_utc", starts, pl.Datetime("us")).to_frame()
    rows = times.join(names, how="cross", maintain_order="left_right")
    return rows.with_columns(pl.Series(name, array.ravel()) for name, array in columns.items())


def solved_tables(
    system: System, solved: Mapping[datetime, Estimate], latest: Mapping[datetime, Floats]
) -> dict[str, pl.DataFrame]:
    if not solved:
        return {}
    starts = list(solved)
    values = np.array([found.values for found in solved.values()])
    of = {kind: values[:, span] for kind, span in system.span.items()}
    mw = {kind: array.round(3) for kind, array in of.items()}
    buses, zones = system.buses.select("bus"), system.buses["zone"].unique(maintain_order=True)
    zone = positions(system.buses["zone"], zones)

    def by_zone(array: Floats, bus: Any = slice(None)) -> Floats:
        count = array.shape[1]
        cells = (np.arange(count), zone[bus])
        return array @ sparse.csr_array((np.ones(count), cells), (count, len(zones)))

    def with_latest(names: pl.DataFrame, kind: str) -> pl.DataFrame:
        blank = np.full(system.quantity_count, np.nan)
        last = np.array([latest.get(start, blank)[system.span[kind]] for start in starts])
        table = long_table(starts, names, mw=mw[kind], latest_mw=last.round(3))
        return table.with_columns(pl.col("latest_mw").fill_nan(None))

    # Half of a branch's loss falls at each end. What a shunt draws is a loss too.
    half_mw = (of["from_mw"] + of["to_mw"]) / 2
    loss_mw = by_zone(half_mw, system.from_bus) + by_zone(half_mw, system.to_bus)
    loss_mw += by_zone(of["voltage_pu"] ** 2 * floats(system.buses["shunt_mw"]))
    ends = ("from_mw", "from_mvar", "to_mw", "to_mvar")
    tables = {
        "estimated_units": with_latest(system.units.select("unit"), "unit_mw"),
        "estimated_bus_loads": with_latest(buses, "load_mw"),
        "estimated_flows": long_table(
            starts, system.branches.select("branch"), **{kind: mw[kind] for kind in ends}
        ),
        "estimated_zone_losses": long_table(
            starts,
            zones.to_frame(),
            loss_mw=loss_mw.round(3),
            load_mw=by_zone(of["load_mw"]).round(3),
        ),
        "estimated_buses": long_table(
            starts,
            buses,
            voltage_pu=np.array([found.voltages.magnitudes_pu for found in solved.values()]),
            angle_deg=np.array([found.voltages.angles_deg for found in solved.values()]),
            tie_mw=mw["tie_mw"],
            filled=np.array([found.filled[system.span["load_mw"]] for found in solved.values()]),
        ),
    }
    return {name: result_contracts()[name].conform(frame) for name, frame in tables.items()}
