"""What each unit may do in each hour, given its history, status and physical limits.

A status or an hourly limit always wins over a ramp or a minimum time, so that every unit has a
feasible schedule whatever the input says.
"""

from dataclasses import dataclass
from datetime import datetime, time

import numpy as np
import polars as pl

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.availability import (
    Availability,
    Status,
    costless_commitment,
    day_ahead_availability,
)
from twosettle.market.fleet import UnitStates
from twosettle.market.offers import Offers
from twosettle.market.submissions import deadline_utc
from twosettle.market.system import Network, System
from twosettle.market_time import HOUR


def whole_hours(hours: Floats) -> Ints:
    return np.maximum(np.ceil(hours - 1e-6), 0).astype(np.int64)


@dataclass(frozen=True)
class Horizon:
    """Arrays are hours by units."""

    hours: list[datetime]
    networks: list[Network]
    offers: Offers
    limits: Availability
    initial: UnitStates
    must_be_on: Flags
    may_be_on: Flags
    resting: Flags  # still within the minimum down time that began yesterday
    decided: Flags  # by unit: whether the market decides, or may relax, any of its commitment
    startup_mw: Floats
    shutdown_mw: Floats  # in the hour before a stop


def plan_horizon(
    system: System,
    hours: list[datetime],
    offers: Offers,
    initial: UnitStates,
    load: pl.DataFrame,
    notified_at: time,
    committed: Flags | None = None,
) -> Horizon:
    """Units learn their schedule at `notified_at` the day before. `committed` hours stay so."""
    fleet = system.fleet
    load_mw = system.pnodes.laid_out(load, len(hours))
    networks = system.branches_out(
        hours, HOUR, ["da"], lambda hour: load_mw[hour] @ system.pnodes.day_ahead(hour)
    )
    limits = day_ahead_availability(system.inputs, fleet, offers.offered, system.cut_off(networks))
    hour = np.arange(len(hours))[:, None]
    up_mw, down_mw = fleet.ramp_up_mw_per_min * 60, fleet.ramp_down_mw_per_min * 60
    startup_mw = np.maximum(
        np.where(np.isnan(fleet.startup_mw), up_mw, fleet.startup_mw), limits.min_mw
    )
    shutdown_mw = np.maximum(
        np.where(np.isnan(fleet.shutdown_mw), down_mw, fleet.shutdown_mw), limits.min_mw
    )

    before_stop_mw = np.vstack([shutdown_mw[0], shutdown_mw[:-1]])
    # An outage stops a unit from any output.
    shutdown_mw[:-1][~limits.available[1:]] = np.inf

    was_on, was_off = initial.known & initial.online, initial.known & ~initial.online
    forced = (
        limits.forced_on if committed is None else limits.forced_on | (committed & limits.available)
    )
    still_running = was_on & (hour < whole_hours(fleet.min_run_h - initial.hours))
    still_running |= was_on & _too_high_to_stop(initial.mw, down_mw, limits.max_mw, before_stop_mw)
    must_be_on = forced | (still_running & np.logical_and.accumulate(limits.available))
    never_forced_yet = np.logical_and.accumulate(~forced)
    notice_h = (hours[0] - deadline_utc(system.inputs, notified_at)) / HOUR
    resting = was_off & (hour < whole_hours(fleet.min_down_h - initial.hours)) & never_forced_yet
    warming = was_off & (hour < whole_hours(fleet.lead_time_h - notice_h)) & never_forced_yet
    may_be_on = limits.available & ~resting & ~warming
    costless = costless_commitment(system, limits)
    must_be_on |= may_be_on & costless

    decided = (may_be_on & (limits.status == Status.ECONOMIC)).any(axis=0) & ~costless
    return Horizon(
        hours,
        networks,
        offers,
        limits,
        initial,
        must_be_on,
        may_be_on,
        resting,
        decided,
        startup_mw,
        shutdown_mw,
    )


def _too_high_to_stop(
    was_mw: Floats, down_mw: Floats, max_mw: Floats, shutdown_mw: Floats
) -> Flags:
    """The first hours, while a unit is still ramping down from yesterday's output.

    The ramps imply it, but the relaxation would stop a fraction of the unit.
    """
    lowest_mw = [was_mw]
    for top_mw in max_mw[:-1]:
        lowest_mw.append(np.minimum(lowest_mw[-1] - down_mw, top_mw))
    return np.logical_and.accumulate(np.array(lowest_mw) > shutdown_mw + 1e-6)
