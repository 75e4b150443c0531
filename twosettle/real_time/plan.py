"""The commitment that real time inherits: the day-ahead schedule and the reliability additions."""

import numpy as np
import polars as pl

from twosettle.arrays import Flags, Floats, Ints
from twosettle.errors import MissingDataError
from twosettle.market.availability import Status, costless_commitment
from twosettle.market.periods import on_periods
from twosettle.market.system import System
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time.conditions import Conditions, laid_out
from twosettle.tables import Results

NEVER = 1_000_000


class Plan:
    """Arrays are intervals by units."""

    def __init__(self, system: System, conditions: Conditions, upstream: Results) -> None:
        self._system, limits = system, conditions.limits
        schedules = upstream["schedules"].filter(market="da")
        self.costless = costless_commitment(system, limits)
        needs_plan = (limits.status == Status.ECONOMIC).any(axis=0) & ~self.costless
        if (
            schedules.is_empty()
            and not conditions.is_supplied
            and (needs_plan & ~system.fleet.quick).any()
        ):
            raise MissingDataError(
                f"{system.day} has no day-ahead schedule to dispatch from. "
                "Run `twosettle clear` first, or supply a dispatch table."
            )
        self.day_ahead: Flags = self._by_interval(schedules, "online") > 0
        added = upstream["reliability_commitments"].with_columns(online=True)
        self.reliability: Flags = self._by_interval(added, "online") > 0
        self.online = self.day_ahead | self.reliability | self.costless | limits.forced_on
        # An outage needs no approach: it stops a unit from any output.
        self.until_stop = _intervals_until(~self.online & limits.available)
        self.until_start = _intervals_until(self.online)
        scheduled_mwh = self._by_interval(schedules, "mw") / INTERVALS_PER_HOUR
        self.later_mwh = scheduled_mwh.sum(axis=0) - scheduled_mwh.cumsum(axis=0)

    def _by_interval(self, table: pl.DataFrame, value: str) -> Floats:
        names, hours = self._system.fleet.names, self._system.day.hours()
        # A unit that has left the case since the market cleared has nothing to dispatch.
        rows = on_periods(table.filter(pl.col("unit").is_in(names)), hours)
        hourly = np.nan_to_num(laid_out(rows, "unit", names, value, len(hours)))
        return np.repeat(hourly, INTERVALS_PER_HOUR, axis=0)


def _intervals_until(happens: Flags) -> Ints:
    interval = np.arange(len(happens))[:, None]
    upcoming = np.minimum.accumulate(np.where(happens, interval, NEVER)[::-1])[::-1]
    return upcoming - interval
