"""Carries units from one interval to the next: who is online, and how far each can move."""

from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Flags, Floats
from twosettle.market.availability import Status
from twosettle.market.fleet import Fleet, UnitStates
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time.conditions import Conditions
from twosettle.real_time.plan import NEVER, Plan

INTERVAL_H = 1 / INTERVALS_PER_HOUR
SLACK_H = 1e-6


@dataclass(frozen=True)
class Envelope:
    """One interval's choices, by unit. The MW limits hold for a unit that is online."""

    online: Flags
    optional: Flags  # fast-start units that dispatch may start, keep or stop
    delayed: Flags  # optional, but a start ordered now takes effect in a later interval
    ordered: Flags  # already on their way
    can_stand_by: Flags  # may hold offline reserve
    low_mw: Floats
    high_mw: Floats
    emergency_mw: Floats
    least_emergency_mw: Floats  # while the unit ramps down out of that segment
    start_cost_per_h: Floats  # spread over the minimum run, and nothing after it
    starting: Flags
    stopping: Flags
    leaving: Flags  # stopping now, or held down on the way to a stop


class UnitTracker:
    def __init__(
        self, fleet: Fleet, conditions: Conditions, plan: Plan, states: UnitStates
    ) -> None:
        self._fleet, self._conditions, self._plan, self.states = fleet, conditions, plan, states
        self._up_mw, self._down_mw = fleet.ramp_up_mw_per_min * 5, fleet.ramp_down_mw_per_min * 5
        self._delay = np.maximum(
            np.ceil(fleet.lead_time_h * INTERVALS_PER_HOUR - 0.01) - 1, 0
        ).astype(int)
        self._arrives = np.full(len(fleet.names), NEVER)
        self._produced_mwh = np.zeros(len(fleet.names))
        self._last_start_cost = fleet.start_costs[:, 0].copy()

    def envelope(self, interval: int, *, defer_stops: bool = False) -> Envelope:
        """With `defer_stops`, units stay online and free past their planned stops."""
        fleet, plan, states = self._fleet, self._plan, self.states
        limits = self._conditions.limits[interval]
        economic = limits.status == Status.ECONOMIC
        stop_mw = np.maximum(limits.min_mw, self._down_mw)
        left_mw = (fleet.max_daily_mwh - self._produced_mwh) * INTERVALS_PER_HOUR
        lowest_mw = np.fmax(np.minimum(states.mw - self._down_mw, limits.max_mw), limits.min_mw)
        exhausted = economic & (left_mw < lowest_mw - 1e-3)
        resting = economic & ~states.online & (states.hours < fleet.min_down_h - SLACK_H)
        must_stay = states.online & (
            (states.hours < fleet.min_run_h - SLACK_H)
            | (states.mw > stop_mw + 1e-3)
            | (defer_stops & ~fleet.quick)
            | (plan.until_start[interval] * INTERVAL_H < fleet.min_down_h - SLACK_H)
        )
        called = (plan.online[interval] | (self._arrives <= interval)) & ~resting
        online = limits.available & ~exhausted & (called | must_stay)
        # Energy that the day-ahead schedule needs later is not spent now.
        spare_mw = left_mw - plan.later_mwh[interval] * INTERVALS_PER_HOUR
        run_h = np.maximum(fleet.min_run_h, INTERVAL_H)
        affordable = spare_mw >= limits.min_mw * np.where(states.online, 1, run_h / INTERVAL_H)
        free = economic & fleet.quick & ~online & ~resting & affordable & (limits.max_mw > 0)
        ordered = free & (self._arrives < NEVER)
        if self._conditions.is_supplied:
            online = self._conditions.supplied_online[interval]
            free = ordered = np.zeros_like(online)

        starting = ~states.online & ~np.isnan(states.mw)
        low_mw, high_mw, emergency_mw = self._ramp_limits(interval, starting)
        least_emergency_mw = np.fmax(states.mw - self._down_mw - limits.max_mw, 0)
        least_emergency_mw = np.minimum(least_emergency_mw, emergency_mw)
        wind_down_mw = np.where(defer_stops, np.inf, self._wind_down_mw(interval, stop_mw))
        stops_now = states.online & ~online & ~free & limits.available & ~exhausted
        leaving = stops_now | (online & (wind_down_mw < high_mw - 1e-6))
        stopping = online & (wind_down_mw <= low_mw + 1e-6) & (wind_down_mw < high_mw - 1e-6)
        if self._conditions.is_supplied:
            desired_mw = np.clip(
                self._conditions.supplied_mw[interval], limits.min_mw, limits.max_mw
            )
            low_mw, high_mw = np.minimum(low_mw, desired_mw), np.maximum(high_mw, desired_mw)
            stopping = leaving = np.zeros_like(online)
        else:
            ceiling_mw = np.minimum(wind_down_mw, spare_mw)
            ceiling_mw = np.minimum(ceiling_mw, self._lasting_mw(interval, left_mw, stop_mw))
            emergency_mw = np.clip(ceiling_mw - limits.max_mw, least_emergency_mw, emergency_mw)
            high_mw = np.clip(ceiling_mw, low_mw, high_mw)

        start_cost = np.where(states.online, self._last_start_cost, fleet.start_cost(states.hours))
        lapsed = np.where(states.online, states.hours >= run_h - SLACK_H, online & ~states.known)
        return Envelope(
            online=online,
            optional=free & ~ordered,
            delayed=free & ~ordered & ~states.online & (self._delay > 0),
            ordered=ordered,
            can_stand_by=economic & ~online & ~resting & ~exhausted,
            low_mw=low_mw,
            high_mw=high_mw,
            emergency_mw=emergency_mw,
            least_emergency_mw=least_emergency_mw,
            start_cost_per_h=np.where(lapsed, 0, start_cost / run_h),
            starting=starting & (high_mw <= low_mw + 1e-6) & (high_mw < limits.max_mw),
            stopping=stopping,
            leaving=leaving,
        )

    def _ramp_limits(self, interval: int, starting: Flags) -> tuple[Floats, Floats, Floats]:
        """A start may jump to the minimum, and a change of limits wins over the ramp."""
        limits, was_mw = self._conditions.limits[interval], self.states.mw
        reach_mw = np.where(np.isnan(was_mw), np.inf, np.where(starting, 0, was_mw) + self._up_mw)
        low_mw = np.fmin(np.fmax(was_mw - self._down_mw, limits.min_mw), limits.max_mw)
        emergency_mw = np.clip(reach_mw - limits.max_mw, 0, limits.emergency_mw)
        return low_mw, np.clip(reach_mw, low_mw, limits.max_mw), emergency_mw

    def _wind_down_mw(self, interval: int, stop_mw: Floats) -> Floats:
        """The highest output from which a unit can still reach its planned stop."""
        fleet, plan = self._fleet, self._plan
        run_left = np.ceil(
            (fleet.min_run_h - self.states.hours * self.states.online) / INTERVAL_H - 0.01
        )
        remaining = np.maximum(plan.until_stop[interval], run_left)
        limit_mw = stop_mw + np.minimum(self._down_mw, 1e9) * np.maximum(remaining - 1, 0)
        on_merit = fleet.quick & ~plan.online[interval]
        staying = plan.until_start[interval] * INTERVAL_H < fleet.min_down_h - SLACK_H
        return np.where(on_merit | (staying & ~plan.online[interval]), np.inf, limit_mw)

    def _lasting_mw(self, interval: int, left_mw: Floats, stop_mw: Floats) -> Floats:
        """The highest output from which the day's energy lasts until the unit has ramped down."""
        limit_mw = np.full(len(left_mw), np.inf)
        limits = self._conditions.limits[interval]
        range_mw = limits.max_mw + limits.emergency_mw - stop_mw
        for unit in np.flatnonzero(np.isfinite(left_mw) & (range_mw > 0) & (self._down_mw > 0)):
            down_mw, to_midnight = self._down_mw[unit], len(self._conditions.intervals) - interval
            steps = np.arange(1, min(np.ceil(range_mw[unit] / down_mw) + 1, to_midnight) + 1)
            limit_mw[unit] = (left_mw[unit] / steps + down_mw * (steps - 1) / 2).min()
        return limit_mw

    def order_starts(self, interval: int, units: Flags) -> None:
        self._arrives[units] = interval + self._delay[units]

    def advance(self, interval: int, online: Flags, desired_mw: Floats) -> None:
        """The next interval starts from the state estimate where there is one."""
        actual_mw = self._conditions.actual_mw[interval]
        mw = np.where(np.isnan(actual_mw), desired_mw, np.maximum(actual_mw, 0)) * online
        started = online & ~self.states.online
        self._last_start_cost[started] = self._fleet.start_cost(self.states.hours)[started]
        self._arrives[online | (self._arrives < interval)] = NEVER
        self._produced_mwh += mw * INTERVAL_H
        self.states.advance(online, mw, INTERVAL_H)
