"""The commitment that real time inherits: the day-ahead schedule and the reliability additions."""

import numpy as np
import polars as pl

from twosettle.arrays import Flags, Floats, Ints
from twosettle.errors import MissingDataError
from twosettle.market.availability import Availability, Status, costless_commitment
from twosettle.market.periods import on_periods
from twosettle.market.system import System
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time.conditions import Conditions, laid_out
from twosettle.tables import Results

NEVER = 1_000_000


class Plan:
    """Arrays are intervals by units. `known` are the limits that were known the day before."""

    def __init__(
        self, system: System, conditions: Conditions, known: Availability, upstream: Results
    ) -> None:
        self._system, self.known, fleet = system, known, system.fleet
        schedules = upstream["schedules"].filter(market="da")
        self.costless = costless_commitment(system, known)
        needs_plan = (known.status == Status.ECONOMIC).any(axis=0) & ~self.costless
        if (
            schedules.is_empty()
            and not conditions.is_supplied
            and (needs_plan & ~fleet.quick).any()
        ):
            raise MissingDataError(
                f"{system.day} has no day-ahead schedule to dispatch from. "
                "Run `twosettle clear` first, or supply a dispatch table."
            )
        self.day_ahead: Flags = self._by_interval(schedules, "online") > 0
        added = upstream["reliability_commitments"].with_columns(online=True)
        self.reliability: Flags = self._by_interval(added, "online") > 0
        self.online = self.day_ahead | self.reliability | self.costless | known.forced_on
        self.until_stop = _intervals_until(~self.online)
        self.until_start = _intervals_until(self.online)
        self.scheduled_mw = self._by_interval(schedules, "mw")
        scheduled_mwh = self.scheduled_mw / INTERVALS_PER_HOUR
        self.later_mwh = scheduled_mwh.sum(axis=0) - scheduled_mwh.cumsum(axis=0)
        self._idling_cost = self._idling_costs(conditions, upstream["lmps"].filter(market="da"))

    def _by_interval(self, table: pl.DataFrame, value: str) -> Floats:
        names, hours = self._system.fleet.names, self._system.day.hours()
        # A unit that has left the case since the market cleared has nothing to dispatch.
        rows = on_periods(table.filter(pl.col("unit").is_in(names)), hours)
        hourly = np.nan_to_num(laid_out(rows, "unit", names, value, len(hours)))
        return np.repeat(hourly, INTERVALS_PER_HOUR, axis=0)

    def _idling_costs(self, conditions: Conditions, lmps: pl.DataFrame) -> Floats:
        """What each unit loses in each interval at its minimum, at day-ahead prices."""
        fleet, buses, hours = self._system.fleet, self._system.grid.buses, self._system.day.hours()
        rows = on_periods(lmps.filter(pl.col("pnode").is_in(buses)), hours)
        lmp = np.nan_to_num(laid_out(rows, "pnode", buses, "lmp", len(hours)))[:, fleet.bus]
        min_mw = self.known.min_mw[::INTERVALS_PER_HOUR]
        loss = fleet.no_load_cost + conditions.offers.curves.area(min_mw) - lmp * min_mw
        return np.repeat(np.maximum(loss, 0), INTERVALS_PER_HOUR, axis=0) / INTERVALS_PER_HOUR

    def idling_cost(self, first: int, ends: Ints, units: Ints) -> Floats:
        """The cost of keeping units on from `first` until `ends`, where they are not planned."""
        last = len(self.online) - 1
        # After midnight the last interval stands in.
        intervals = np.minimum(np.arange(first, max(ends.max(initial=0), first)), last)
        each = (self._idling_cost[:, units] * ~self.online[:, units])[intervals]
        total = np.vstack([np.zeros(len(units)), each.cumsum(axis=0)])
        return total[np.maximum(ends - first, 0), np.arange(len(units))]


def _intervals_until(happens: Flags) -> Ints:
    interval = np.arange(len(happens))[:, None]
    upcoming = np.minimum.accumulate(np.where(happens, interval, NEVER)[::-1])[::-1]
    return upcoming - interval
