"""Units as arrays: their standing parameters, and the state that they start from."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from twosettle.arrays import Flags, Floats, Ints, floats, positions
from twosettle.tables import DayInputs, Results

# Hours in a state when the case does not say: longer than any minimum time.
LONG_AGO_H = 10_000.0


@dataclass(frozen=True)
class Fleet:
    table: pl.DataFrame
    names: list[str]
    bus: Ints
    no_load_cost: Floats
    start_costs: Floats  # units by (hot, warm, cold)
    start_after_h: Floats  # hours offline from which each of those costs holds
    min_run_h: Floats
    min_down_h: Floats
    lead_time_h: Floats  # notification and start time together
    ramp_up_mw_per_min: Floats
    ramp_down_mw_per_min: Floats
    startup_mw: Floats
    shutdown_mw: Floats
    max_daily_mwh: Floats
    offers_reserve: Flags
    sloped: Flags
    quick: Flags  # fast-start whenever its status is economic

    def start_cost(self, offline_h: Floats) -> Floats:
        """The cost of a start after so many hours offline."""
        reached = np.asarray(offline_h)[..., None] >= self.start_after_h - 1e-9
        costs = self.start_costs
        warm_or_hot = np.where(reached[..., 1], costs[..., 1], costs[..., 0])
        return np.where(reached[..., 2], costs[..., 2], warm_or_hot)


@dataclass
class UnitStates:
    known: Flags  # where false, the first period is free
    online: Flags
    hours: Floats  # how long it has been online, or offline
    mw: Floats  # NaN leaves the first ramp free

    def advance(self, online: Flags, mw: Floats, step_h: float) -> None:
        hours = np.where(online == self.online, self.hours + step_h, step_h)
        self.hours = np.round(np.where(self.known, hours, LONG_AGO_H) * 3600) / 3600
        self.known, self.online, self.mw = np.ones_like(online), online, mw


def read_fleet(inputs: DayInputs, buses: list[str]) -> Fleet:
    table = inputs["units"].sort("unit")

    def column(name: str, blank: float = 0) -> Floats:
        return floats(table[name], blank)

    costs = [column(f"{kind}startup_cost", np.nan) for kind in ("", "warm_", "cold_")]
    after_h = [column(f"{kind}_after_h", np.inf) for kind in ("warm", "cold")]
    start_after_h = np.column_stack([np.zeros(len(table)), *after_h])
    start_after_h[np.isnan(np.column_stack(costs))] = np.inf
    lead_time_h = column("start_time_h") + column("notification_time_h")
    ramp_up, ramp_down = column("ramp_mw_per_min", np.inf), column("ramp_down_mw_per_min", np.nan)
    return Fleet(
        table=table,
        names=table["unit"].to_list(),
        bus=positions(table["bus"], buses),
        no_load_cost=column("no_load_cost"),
        start_costs=np.nan_to_num(np.column_stack(costs)),
        start_after_h=start_after_h,
        min_run_h=column("min_run_h"),
        min_down_h=column("min_down_h"),
        lead_time_h=lead_time_h,
        ramp_up_mw_per_min=ramp_up,
        ramp_down_mw_per_min=np.where(np.isnan(ramp_down), ramp_up, ramp_down),
        startup_mw=column("startup_mw", np.nan),
        shutdown_mw=column("shutdown_mw", np.nan),
        max_daily_mwh=column("max_daily_mwh", np.inf),
        offers_reserve=table["offers_reserve"].fill_null(True).to_numpy(),
        sloped=(table["curve"] == "sloped").fill_null(False).to_numpy(),
        quick=np.maximum(lead_time_h, column("min_run_h")) <= inputs.settings.fast_start_h,
    )


def initial_states(fleet: Fleet, upstream: Results, markets: tuple[str, ...]) -> UnitStates:
    """Yesterday's final state in the first of `markets` that has it, else the case's own."""
    initial_h, mw = floats(fleet.table["initial_h"], 0), floats(fleet.table["initial_mw"])
    # Output with no history still says that the unit is online.
    initial_h = np.where((initial_h == 0) & (mw > 0), LONG_AGO_H, initial_h)
    states = UnitStates(initial_h != 0, initial_h > 0, np.abs(initial_h), mw)
    states.hours[~states.known] = LONG_AGO_H
    prior = upstream["prior_unit_states"].filter(pl.col("unit").is_in(fleet.names))
    for market in reversed(markets):
        rows = prior.filter(market=market)
        unit = positions(rows["unit"], fleet.names)
        states.known[unit], states.online[unit] = True, rows["online"].to_numpy()
        states.hours[unit], states.mw[unit] = floats(rows["hours"]), floats(rows["mw"])
    states.mw[states.known & ~states.online] = 0
    return states
