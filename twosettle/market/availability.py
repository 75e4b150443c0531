"""Each unit's status and limits in each period, after overrides and outages."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import polars as pl

from twosettle.arrays import Flags, Floats, Ints, floats, positions
from twosettle.market.fleet import Fleet
from twosettle.market.periods import on_intervals, on_periods, out_of_service
from twosettle.market.system import System
from twosettle.market_time import HOUR, INTERVAL, INTERVALS_PER_HOUR
from twosettle.tables import DayInputs


class Status(IntEnum):
    ECONOMIC = 0
    SELF_COMMITTED = 1
    MUST_RUN = 2
    UNAVAILABLE = 3
    CONDENSING = 4
    MANUAL = 5


STATUS_NAMES = [status.name.lower() for status in Status]


@dataclass
class Availability:
    """Periods by units. A fixed output has equal limits."""

    status: Ints
    min_mw: Floats
    max_mw: Floats
    emergency_mw: Floats  # the width of the emergency segment
    reserve_max_mw: Floats  # the most output and reserve together: a condensing unit holds reserve

    def __getitem__(self, index: int | slice | tuple[slice, int]) -> "Availability":
        return Availability(*(array[index] for array in vars(self).values()))

    @property
    def available(self) -> Flags:
        return self.status != Status.UNAVAILABLE

    @property
    def forced_on(self) -> Flags:
        return self.available & (self.status != Status.ECONOMIC)

    @property
    def dispatchable(self) -> Flags:
        return self.status <= Status.SELF_COMMITTED


def day_ahead_availability(
    inputs: DayInputs, fleet: Fleet, offered: Flags, cut_off: Flags
) -> Availability:
    """`offered` is hours by units, and `cut_off` periods by units."""
    hours = inputs.day.hours(inputs.settings.look_ahead_h)[: len(offered)]
    limits = _standing(fleet, len(hours))
    _override(limits, fleet, on_periods(inputs["unit_hours"], hours))
    outages = inputs["outages"].filter(kind="unit", market="da")
    return _finish(
        limits, fleet, offered, out_of_service(outages, fleet.names, hours, HOUR) | cut_off
    )


def real_time_availability(
    inputs: DayInputs, fleet: Fleet, offered: Flags, cut_off: Flags | bool = False
) -> Availability:
    intervals = inputs.day.intervals()
    limits = _standing(fleet, len(intervals))
    hourly = inputs["unit_hours"].with_columns(minutes=60)
    _override(limits, fleet, on_intervals(hourly, intervals))
    actual = on_intervals(inputs["rt_units"], intervals)
    _override(limits, fleet, actual)
    manual = actual.drop_nulls("manual_mw").filter(pl.col("status").ne_missing("unavailable"))
    by_hand = pl.col("manual_mw")
    _override(
        limits, fleet, manual.with_columns(status=pl.lit("manual"), min_mw=by_hand, max_mw=by_hand)
    )
    out = out_of_service(inputs["outages"].filter(kind="unit"), fleet.names, intervals, INTERVAL)
    return _finish(limits, fleet, np.repeat(offered, INTERVALS_PER_HOUR, axis=0), out | cut_off)


def costless_commitment(system: System, limits: Availability) -> Flags:
    """Units that lose nothing by being online, such as wind. They are, whenever available."""
    fleet = system.fleet
    free = (fleet.no_load_cost == 0) & ~fleet.start_costs.any(axis=1)
    offline_offer = system.inputs["reserve_offers"].filter(product="non_synchronized")["resource"]
    wants_offline = np.isin(fleet.names, offline_offer.to_list())
    has_minimum = ((limits.min_mw > 0) & (limits.status == Status.ECONOMIC)).any(axis=0)
    return free & ~has_minimum & ~wants_offline


def _standing(fleet: Fleet, periods: int) -> Availability:
    table = fleet.table
    max_mw = floats(table["max_mw"])
    emergency_mw = np.maximum(floats(table["emergency_max_mw"], 0) - max_mw, 0)
    status = positions(table["status"], STATUS_NAMES)
    min_mw = floats(table["min_mw"])
    each = (periods, 1)
    return Availability(
        np.tile(status, each),
        np.tile(min_mw, each),
        np.tile(max_mw, each),
        np.tile(emergency_mw, each),
        np.tile(max_mw, each),
    )


def _override(limits: Availability, fleet: Fleet, table: pl.DataFrame) -> None:
    for name in ("status", "min_mw", "max_mw"):
        rows = table.drop_nulls(name)
        values = positions(rows[name], STATUS_NAMES) if name == "status" else floats(rows[name])
        where = rows["period"].to_numpy(), positions(rows["unit"], fleet.names)
        getattr(limits, name)[where] = values


def _finish(limits: Availability, fleet: Fleet, offered: Flags, out: Flags) -> Availability:
    status = limits.status
    status[out | (~offered & (status == Status.ECONOMIC))] = Status.UNAVAILABLE
    idle = (status == Status.UNAVAILABLE) | (status == Status.CONDENSING)
    max_mw = np.where(idle, 0, limits.max_mw)
    min_mw = np.minimum(limits.min_mw, max_mw)
    max_mw = np.where(status == Status.MUST_RUN, min_mw, max_mw)
    derated = max_mw < floats(fleet.table["max_mw"])
    emergency_mw = np.where(limits.dispatchable & ~derated, limits.emergency_mw, 0)
    reserve_max_mw = np.where(status == Status.CONDENSING, limits.max_mw, max_mw)
    return Availability(status, min_mw, max_mw, emergency_mw, reserve_max_mw)
