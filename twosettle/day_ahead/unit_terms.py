"""Each unit's terms, cut from the arrays of the fleet."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from twosettle.day_ahead.formulation.unit import UnitTerms
from twosettle.day_ahead.horizon import Horizon, whole_hours
from twosettle.market.blocks import emergency_adder
from twosettle.market.fleet import LONG_AGO_H
from twosettle.market.reserves import Reserves
from twosettle.market.system import System
from twosettle.market.unit_reserve import SLOT_IS_OFFLINE, SLOT_PRODUCT, reserve_reach_mw
from twosettle.settings import Settings


def unit_terms(
    system: System, horizon: Horizon, reserves: Reserves, settings: Settings
) -> Iterator[UnitTerms]:
    fleet, limits, initial = system.fleet, horizon.limits, horizon.initial
    shares_ramp = settings.reserve_rule == "hourly_headroom"
    reach_mw = reserve_reach_mw(fleet, limits.min_mw, limits.max_mw)
    headroom_mw = (limits.max_mw - limits.min_mw)[..., None] * ~SLOT_IS_OFFLINE
    can_be_off = ~horizon.must_be_on & ~horizon.resting
    possible = np.where(SLOT_IS_OFFLINE, can_be_off[..., None], horizon.may_be_on[..., None])
    offered_mw = reserves.offer_mw[:, : reserves.unit_count][..., SLOT_PRODUCT]
    top_mw, curves = limits.max_mw + limits.emergency_mw, horizon.offers.curves
    hours = np.arange(len(horizon.hours), dtype=float)[:, None]
    offline_h = np.where(initial.known & ~initial.online, initial.hours, LONG_AGO_H)
    hourly = {
        "available": limits.available,
        "must_be_on": horizon.must_be_on,
        "may_be_on": horizon.may_be_on,
        "min_mw": limits.min_mw,
        "max_mw": limits.max_mw,
        "emergency_mw": limits.emergency_mw,
        "startup_mw": np.minimum(horizon.startup_mw, top_mw),
        "shutdown_mw": np.minimum(horizon.shutdown_mw, top_mw),
        "cost_at_minimum": curves.area(limits.min_mw) + fleet.no_load_cost,
        "sloped": curves.sloped,
        "emergency_price": curves.price_at(top_mw) + emergency_adder(system.settings),
        "start_cost_after_stop": fleet.start_cost(hours + np.zeros(len(offline_h))),
        "start_cost_after_history": fleet.start_cost(hours + offline_h),
        "reserve_upper_mw": possible
        * np.minimum(headroom_mw if shares_ramp else reach_mw, offered_mw),
        "offline_reach_mw": reach_mw[..., -1],
    }
    standing = {
        "decided": horizon.decided,
        "min_run": np.maximum(whole_hours(fleet.min_run_h), 1),
        "min_down": np.maximum(whole_hours(fleet.min_down_h), 1),
        "has_min_down": fleet.min_down_h > 0,
        "known": initial.known,
        "was_online": initial.online,
        "was_mw": initial.mw,
        "max_daily_mwh": fleet.max_daily_mwh,
        "coldest_start_cost": fleet.start_cost(np.full(len(offline_h), LONG_AGO_H)),
        "ramp_up_mw": fleet.ramp_up_mw_per_min * 60,
        "ramp_down_mw": fleet.ramp_down_mw_per_min * 60,
        "ramp_mw_per_min": fleet.ramp_up_mw_per_min,
    }
    dates = [system.day.to_local(start_utc).date() for start_utc in horizon.hours]
    days = [list(own) for _, own in groupby(range(len(dates)), dates.__getitem__)]
    for unit in range(len(fleet.names)):
        offer_mw, offer_price = curves[:, unit].even_steps(
            limits.min_mw[:, unit], limits.max_mw[:, unit]
        )
        yield UnitTerms(
            **{name: values[:, unit].tolist() for name, values in hourly.items()},
            **{name: values[unit].item() for name, values in standing.items()},
            days=days,
            offer_mw=offer_mw.tolist(),
            offer_price=offer_price.tolist(),
            excess_price=2 * settings.unserved_penalty,
            reserve_shares_ramp=shares_ramp,
        )
