"""The day's real-time inputs, laid out by interval."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np
import polars as pl
from scipy import sparse

from twosettle.arrays import Flags, Floats, floats, positions
from twosettle.market.availability import real_time_availability
from twosettle.market.offers import read_offers
from twosettle.market.periods import on_intervals, on_periods, out_of_service
from twosettle.market.submissions import screen_rebids
from twosettle.market.system import System
from twosettle.market_time import HOUR, INTERVAL, INTERVALS_PER_HOUR
from twosettle.tables import Results


def laid_out(rows: pl.DataFrame, key: str, names: list[str], value: str, periods: int) -> Floats:
    """Periods by names, NaN where there is no row. Rows that share a cell add up."""
    rows = rows.drop_nulls(value).group_by("period", key).agg(pl.col(value).sum())
    array = np.full((periods, len(names)), np.nan)
    array[rows["period"].to_numpy(), positions(rows[key], names)] = floats(rows[value])
    return array


class Conditions:
    """Of the tables that grow through the day, only the rows of `span` are read."""

    def __init__(
        self, system: System, upstream: Results, failed: Mapping[datetime, str], span: range
    ) -> None:
        fleet = system.fleet
        self._system, self.intervals, self._span = system, system.day.intervals(), span
        growing = ("rt_load", "rt_units", "bus_loads", "dispatch", "control_errors")
        current = {name: self._current(system.inputs[name]) for name in growing}
        inputs = replace(system.inputs, tables={**system.inputs.tables, **current})
        rebids = screen_rebids(inputs, upstream["awards"])[0]
        self.offers = read_offers(inputs, fleet, system.day.hours(), rebids)

        load = on_intervals(inputs["rt_load"], self.intervals)
        self._pnode_load_mw = self._by(load, "pnode", system.pnodes.names, "mw")
        self._estimated_load_mw = self._by_bus(self._latest(upstream["estimated_bus_loads"]))
        self._supplied_load_mw = self._by_bus(inputs["bus_loads"])

        dispatch = on_intervals(inputs["dispatch"], self.intervals)
        since_midnight = pl.col("start_utc") >= system.day.start_utc
        self.is_supplied = not system.inputs["dispatch"].filter(since_midnight).is_empty()
        self.supplied_online: Flags = self._by_unit(dispatch, "online") > 0
        self.supplied_for_reliability: Flags = self._by_unit(dispatch, "reliability") > 0
        self.supplied_mw = np.nan_to_num(self._by_unit(dispatch, "desired_mw"))
        reported_mw = self._by_unit(dispatch, "actual_mw")
        estimates = on_periods(self._latest(upstream["estimated_units"]), self.intervals)
        estimated_mw = self._by_unit(estimates, "mw")
        self.actual_mw = np.where(np.isnan(reported_mw), estimated_mw, reported_mw)

        approvals = dict(inputs["approvals"].select("start_utc", "load_case").iter_rows())
        self.load_case = [approvals.get(start_utc, "base") for start_utc in self.intervals]
        self.missing = self._missing(load, dispatch, failed)
        self.networks = system.branches_out(self.intervals, INTERVAL, ["da", "rt"], self._demand_mw)
        self.limits = real_time_availability(
            inputs, fleet, self.offers.offered, system.cut_off(self.networks)
        )

        self._ordered_off = self._ordered("off") & self.limits.available
        self._ordered_on = self._ordered("on") & ~self._ordered_off & self.limits.available
        errors = on_intervals(inputs["control_errors"], self.intervals)
        self.control_error_mw = np.nan_to_num(self._by(errors, "area", ["RTO"], "ace_mw"))[:, 0]

    def _ordered(self, order: str) -> Flags:
        orders = (
            self._system.inputs["unit_orders"].filter(order=order).rename({"unit": "equipment"})
        )
        return out_of_service(orders, self._system.fleet.names, self.intervals, INTERVAL)

    def orders(self, interval: int) -> tuple[Flags, Flags]:
        """The units that the operator has told to be on, and off."""
        return self._ordered_on[interval], self._ordered_off[interval]

    def _current(self, table: pl.DataFrame) -> pl.DataFrame:
        first_utc, last_utc = self.intervals[self._span[0]], self.intervals[self._span[-1]]
        minutes = pl.col("minutes") if "minutes" in table.columns else 5
        table = table.filter(pl.col("start_utc").is_between(first_utc - HOUR, last_utc))
        return table.filter(pl.col("start_utc") + pl.duration(minutes=minutes) > first_utc)

    def _latest(self, estimates: pl.DataFrame) -> pl.DataFrame:
        return self._current(estimates).with_columns(mw=pl.coalesce("latest_mw", "mw"))

    def _by(self, rows: pl.DataFrame, key: str, names: list[str], value: str) -> Floats:
        return laid_out(rows, key, names, value, len(self.intervals))

    def _by_unit(self, rows: pl.DataFrame, value: str) -> Floats:
        if stores := self._system.storage.names:
            rows = rows.filter(~pl.col("unit").is_in(stores))
        return self._by(rows, "unit", self._system.fleet.names, value)

    def _by_bus(self, table: pl.DataFrame) -> dict[int, Floats]:
        """Bus loads of the intervals that have any."""
        rows = on_intervals(table, self.intervals)
        if rows.is_empty():
            return {}
        load_mw = np.nan_to_num(self._by(rows, "bus", self._system.grid.buses, "mw"))
        return {interval: load_mw[interval] for interval in rows["period"].unique()}

    def _missing(
        self, load: pl.DataFrame, dispatch: pl.DataFrame, failed: Mapping[datetime, str]
    ) -> dict[int, str]:
        """Why each interval that lacks usable input does."""
        missing, inputs = {}, self._system.inputs
        needed = [("dispatch", dispatch, ["unit"])] if self.is_supplied else []
        if not self.is_supplied or inputs.has("rt_load"):
            needed.append(("rt_load", load, ["account", "pnode"]))
        for name, rows, series in needed:
            today = inputs[name].filter(pl.col("start_utc") >= self._system.day.start_utc)
            counts = np.bincount(rows["period"].to_numpy(), minlength=len(self.intervals))
            for interval in np.flatnonzero(counts < max(today.n_unique(series), 1)).tolist():
                missing[interval] = f"{name} has no complete data"
        return missing | {
            i: failed[start] for i, start in enumerate(self.intervals) if start in failed
        }

    def pnode_load_mw(self, interval: int) -> Floats:
        return np.nan_to_num(self._pnode_load_mw[interval])

    def estimated_total_mw(self, interval: int) -> float:
        return float(np.sum(self._estimated_load_mw.get(interval, 0)))

    def assume_load(self, interval: int, pnode_load_mw: Floats) -> None:
        """Put an estimate in place of `rt_load`."""
        self._pnode_load_mw[interval] = np.where(pnode_load_mw == 0, np.nan, pnode_load_mw)

    def has_load(self, interval: int) -> Flags:
        """By pnode: whether `rt_load` has a row, even of 0 MW."""
        return ~np.isnan(self._pnode_load_mw[interval])

    def _demand_mw(self, interval: int) -> Floats:
        if interval not in self._span:
            return np.ones(len(self._system.grid.buses))
        return self.pnode_load_mw(interval) @ self.weights(interval)

    def weights(self, interval: int) -> sparse.csr_array:
        """Pnodes by buses."""
        hour = interval // INTERVALS_PER_HOUR
        observed_mw = self._supplied_load_mw.get(interval, self._estimated_load_mw.get(interval))
        return self._system.pnodes.real_time(hour, self.pnode_load_mw(interval), observed_mw)
