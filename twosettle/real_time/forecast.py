"""What real time expects of later intervals. Of the actuals, it reads the present interval only."""

from dataclasses import replace

import numpy as np
import polars as pl

from twosettle.arrays import Floats, Ints, floats
from twosettle.market.availability import Availability, Status, real_time_availability
from twosettle.market.periods import on_periods
from twosettle.market.system import Network, System
from twosettle.market_time import INTERVAL, INTERVALS_PER_HOUR
from twosettle.real_time.conditions import Conditions, laid_out
from twosettle.tables import Results

SAME_MW = 2e-3


class Forecast:
    """A forecast is flat within its period, and the error now seen is taken to last."""

    def __init__(self, system: System, conditions: Conditions, upstream: Results) -> None:
        self._system, self._conditions = system, conditions
        inputs, intervals = system.inputs, conditions.intervals
        known = {
            "rt_units": inputs["rt_units"].clear(),
            "outages": inputs["outages"].filter(market="da"),
        }
        inputs = replace(inputs, tables={**inputs.tables, **known})
        # The limits and networks that were known the day before.
        self.known = real_time_availability(inputs, system.fleet, conditions.offers.offered)
        self._networks = system.branches_out(intervals, INTERVAL, ["da"])
        self._capacity_mw = floats(system.fleet.table["max_mw"])
        self._min_mw, self._max_mw = self._unit_limits("min_mw"), self._unit_limits("max_mw")

        awards = on_periods(upstream["awards"], system.day.hours())
        demand = awards.filter(kind="demand").with_columns(pl.col("period") * INTERVALS_PER_HOUR)
        self._load_mw = self._held(demand, "pnode", system.pnodes.names, "mw")
        if inputs.has("load_forecast"):
            rows = on_periods(inputs["load_forecast"], intervals)
            self._load_mw = self._held(rows, "pnode", system.pnodes.names, "mw")
        self._load_mw = np.nan_to_num(self._load_mw, copy=False)
        self._cleared_mw = self._cleared(awards)
        self.net_load_mw: Floats = self._load_mw.sum(axis=1) - self._max_mw.sum(axis=1)

    def _held(self, rows: pl.DataFrame, key: str, names: list[str], value: str) -> Floats:
        """Intervals by names. A row holds until the next of its series, or the end of its hour."""
        array = laid_out(rows, key, names, value, len(self._conditions.intervals))
        by_hour = array.reshape(-1, INTERVALS_PER_HOUR, len(names))
        for step in range(1, INTERVALS_PER_HOUR):
            np.copyto(by_hour[:, step], by_hour[:, step - 1], where=np.isnan(by_hour[:, step]))
        return array

    def _unit_limits(self, column: str) -> Floats:
        rows = on_periods(self._system.inputs["unit_forecast"], self._conditions.intervals)
        given_mw = self._held(rows, "unit", self._system.fleet.names, column)
        given = ~np.isnan(given_mw) & self.known.available
        return np.where(given, given_mw, getattr(self.known, column))

    def _cleared(self, awards: pl.DataFrame) -> Floats:
        """Hours by pnodes: what the day-ahead market's bids withdrew."""
        bids, mw = awards.filter(pl.col("kind") != "generation"), pl.col("mw")
        sinks = bids.select("period", "pnode", mw=pl.when(kind="inc").then(-mw).otherwise(mw))
        sources = bids.filter(kind="utc").select("period", pnode="source", mw=-mw)
        names, hours = self._system.pnodes.names, len(self._system.day.hours())
        return np.nan_to_num(laid_out(pl.concat([sinks, sources]), "pnode", names, "mw", hours))

    def load_change_mw(self, now: int, later: Ints) -> Floats:
        """Later intervals by pnodes."""
        return self._load_mw[later] - self._load_mw[now]

    def limits(self, now: int, later: Ints) -> Availability:
        """An unforeseen status, such as a forced outage, is taken to last."""
        known, actual = self.known, self._conditions.limits[now]
        status, max_mw, min_mw = known.status[later], self._max_mw[later], self._min_mw[later]
        # A limit that is forecast to fall to zero, as the sun's does, takes its error with it.
        gone = (max_mw == 0) & (self._max_mw[now] > 0)
        max_mw = np.clip(
            max_mw + actual.max_mw - self._max_mw[now],
            0,
            np.maximum(np.maximum(max_mw, actual.max_mw), self._capacity_mw),
        )
        lasting = (actual.status != known.status[now]) & known.available[later]
        status = np.where(lasting, actual.status, status)
        idle = (status == Status.UNAVAILABLE) | (status == Status.CONDENSING)
        max_mw = np.where(lasting, actual.max_mw, max_mw * ~gone) * ~idle
        min_mw = np.where(lasting, actual.min_mw, min_mw + actual.min_mw - self._min_mw[now])
        min_mw = np.where(status == Status.MUST_RUN, max_mw, np.clip(min_mw, 0, max_mw))
        emergency_mw = np.where(lasting, actual.emergency_mw, known.emergency_mw[later])
        spinning_mw = np.where(lasting, actual.reserve_max_mw, known.reserve_max_mw[later])
        return Availability(
            status,
            min_mw,
            max_mw,
            emergency_mw * (max_mw >= self._capacity_mw),
            np.where(status == Status.CONDENSING, spinning_mw, max_mw),
        )

    def network(self, now: int, later: int) -> Network:
        actual = self._conditions.networks[now]
        if self._networks[later] == self._networks[now]:
            return actual
        out = self._networks[later].out | (actual.out - self._networks[now].out)
        dc_out = self._networks[later].dc_out | (actual.dc_out - self._networks[now].dc_out)
        return actual._replace(out=out, dc_out=dc_out, unloaded=frozenset())

    def unforeseen(self, now: int) -> str:
        """The outages, statuses and orders that day-ahead did not know of. Empty if none."""
        conditions, fleet = self._conditions, self._system.fleet
        network, (told_on, told_off) = conditions.networks[now], conditions.orders(now)
        changed = (conditions.limits.status[now] != self.known.status[now]) | told_on | told_off
        branches = sorted(network.out ^ self._networks[now].out)
        names = [fleet.names[unit] for unit in np.flatnonzero(changed)]
        names += [self._system.grid.branches[branch] for branch in branches]
        dc_lines = sorted(network.dc_out ^ self._networks[now].dc_out)
        names += [self._system.grid.dc_lines.names[line] for line in dc_lines]
        return ", ".join(names + sorted(control.facility for control in network.controls))

    def load_mw(self, now: int, known: int, known_mw: Floats) -> Floats:
        """By pnode, from the load of an earlier interval."""
        change_mw = self._load_mw[now] - self._load_mw[max(known, 0)]
        return np.maximum(known_mw + change_mw, np.minimum(known_mw, 0))

    def error_mw(self, now: int) -> float:
        """By how much load less capacity now exceeds its forecast."""
        conditions = self._conditions
        actual_mw = conditions.pnode_load_mw(now).sum() - conditions.limits.max_mw[now].sum()
        return float(actual_mw - self.net_load_mw[now])

    def as_cleared(self, now: int) -> bool:
        """Whether load, units and the network are as the day-ahead market had them."""
        conditions, hour = self._conditions, now // INTERVALS_PER_HOUR
        actual, known = conditions.limits[now], self.known[now]
        extra_mw = conditions.pnode_load_mw(now) - self._cleared_mw[hour]
        differences = (
            extra_mw @ self._system.pnodes.day_ahead(hour),
            actual.max_mw - known.max_mw,
            actual.min_mw - known.min_mw,
            conditions.control_error_mw[now],
        )
        same = all(np.abs(own).max(initial=0) <= SAME_MW for own in differences)
        return same and not self.unforeseen(now)
