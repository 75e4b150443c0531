"""What real time inherits for storage: its schedule, and what that needs of its level."""

from functools import cache

import numpy as np
import polars as pl

from twosettle.arrays import Flags, Floats
from twosettle.market.notices import TRACE_MW
from twosettle.market.periods import on_periods
from twosettle.market.storage import RESERVE_H
from twosettle.market.system import System
from twosettle.market_time import INTERVAL, INTERVALS_PER_HOUR
from twosettle.real_time.storage.value import Valuation, Worth
from twosettle.tables import Results


class StoragePlan:
    """Arrays are intervals by units, and levels are at each interval's end."""

    def __init__(self, system: System, upstream: Results) -> None:
        self._storage, storage, hours = system.storage, system.storage, system.day.hours()

        def hourly(table: pl.DataFrame, value: str, blank: float = 0) -> Floats:
            rows = on_periods(table.filter(market="da"), hours)
            return storage.by_period(rows, value, len(hours), blank)

        cleared, own_mw = upstream["storage_schedules"], storage.self_schedules(hours)
        opening_mwh, closing_mwh = (hourly(cleared, name) for name in ("opening_mwh", "stored_mwh"))
        mw = hourly(cleared, "mw", np.nan)
        self.is_cleared: Flags = ~np.isnan(mw[0])
        self.self_scheduled: Flags = ~np.isnan(own_mw[0])
        mw = np.where(self.is_cleared, mw, np.nan_to_num(own_mw))
        gain_mw = np.where(self.is_cleared, closing_mwh - opening_mwh, storage.gain_mw(mw))
        self.mw = _by_interval(mw)
        # Published MW are rounded. Without this, following them would overfill it by a trace.
        self.rounding_mwh = _by_interval(gain_mw - storage.gain_mw(mw)) / INTERVALS_PER_HOUR
        gained_mwh = np.cumsum(_by_interval(gain_mw), axis=0) / INTERVALS_PER_HOUR
        self.level_mwh = opening_mwh[0] + gained_mwh
        self.lowest_in_hour_mwh = _by_interval(np.minimum(opening_mwh, closing_mwh))
        self.in_service = storage.in_service(system.day.intervals(), INTERVAL, "da")

        held_mw = hourly(upstream["reserve_awards"].rename({"resource": "unit"}), "mw")
        lowest_mwh = storage.min_mwh + RESERVE_H * held_mw / storage.discharge_efficiency
        # How far above its bounds the schedule stays, from each interval on.
        spare_mwh = self.level_mwh - _by_interval(lowest_mwh)
        at_start = self.level_mwh[:-1] - _by_interval(lowest_mwh)[1:]
        spare_mwh[:-1] = np.minimum(spare_mwh[:-1], at_start)
        spare_mwh = np.minimum.accumulate(spare_mwh[::-1])[::-1]
        self.kept_mwh = self.level_mwh - np.where(
            self.is_cleared, np.maximum(spare_mwh, 0), spare_mwh
        )
        # Reserve beyond full discharge is a charge that it can drop, and a full unit has none.
        backs = _by_interval(held_mw) > storage.discharge_mw + TRACE_MW
        room_mwh = np.where(backs, np.maximum(storage.max_mwh - self.level_mwh, 0), np.inf)
        self.ceiling_mwh = self.level_mwh + np.minimum.accumulate(room_mwh[::-1])[::-1]

        at_buses = storage.table.select("unit", pnode="bus").join(upstream["lmps"], "pnode")
        lmp, able = hourly(at_buses, "lmp"), self.in_service[::INTERVALS_PER_HOUR]
        chances = np.stack(
            [
                storage.charge_mw * storage.charge_efficiency * able,
                lmp / storage.charge_efficiency,
                storage.discharge_mw / storage.discharge_efficiency * able,
                (lmp - storage.cost) * storage.discharge_efficiency,
            ]
        )
        final_mwh = np.clip(closing_mwh[-1], storage.min_mwh, storage.max_mwh)
        levels = zip(storage.min_mwh, final_mwh, storage.max_mwh, strict=True)
        self._valuations = [Valuation(own, *chances[..., u]) for u, own in enumerate(levels)]
        self.worth = cache(self._worth)

    def _worth(self, unit: int, interval: int) -> Worth:
        """Of the level at the interval's end."""
        hour, done = divmod(interval, INTERVALS_PER_HOUR)
        return self._valuations[unit].before(hour, 1 - (done + 1) / INTERVALS_PER_HOUR)


def _by_interval(hourly: Floats) -> Floats:
    return np.repeat(hourly, INTERVALS_PER_HOUR, axis=0)
