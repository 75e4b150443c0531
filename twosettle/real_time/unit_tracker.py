"""Carries units from one interval to the next: who is online, and how far each can move."""

from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.availability import Status
from twosettle.market.fleet import Fleet
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time.conditions import Conditions
from twosettle.real_time.plan import NEVER, Plan
from twosettle.real_time.state import State

INTERVAL_H = 1 / INTERVALS_PER_HOUR


def whole_intervals(hours: Floats) -> Ints:
    """Rounded up. A time typed as 0.1667 h means two."""
    return np.maximum(np.ceil(hours * INTERVALS_PER_HOUR - 0.01), 0).astype(np.int64)


@dataclass(frozen=True)
class Envelope:
    """One interval's choices, by unit. The MW limits hold for a unit that is online."""

    online: Flags
    bound: Flags  # online whatever the look-ahead decides
    startable: Flags  # the look-ahead may have it online, its start time aside
    can_stand_by: Flags  # may hold offline reserve
    low_mw: Floats
    high_mw: Floats
    unwound_mw: Floats  # `high_mw`, were no stop ahead
    spare_mw: Floats  # what the day's energy allows in this one interval
    emergency_mw: Floats
    least_emergency_mw: Floats  # while the unit ramps down out of that segment
    start_cost_per_h: Floats  # spread over the minimum run, and nothing after it
    starting: Flags
    stopping: Flags


class UnitTracker:
    """Times are in intervals."""

    def __init__(self, fleet: Fleet, conditions: Conditions, plan: Plan, state: State) -> None:
        self._fleet, self._conditions, self._plan, self.state = fleet, conditions, plan, state
        rates = fleet.ramp_up_mw_per_min, fleet.ramp_down_mw_per_min
        self.up_mw, self.down_mw = (np.minimum(rate * 5, 1e9) for rate in rates)
        # A unit is online in the interval during which its start time ends.
        self.delay = np.maximum(whole_intervals(fleet.lead_time_h) - 1, 0)
        self.min_run = np.maximum(whole_intervals(fleet.min_run_h), 1)
        self.min_down = whole_intervals(fleet.min_down_h)

    def run_left(self) -> Ints:
        units = self.state.units
        return whole_intervals(self._fleet.min_run_h - units.hours) * units.online

    def rest_left(self) -> Ints:
        units = self.state.units
        return whole_intervals(self._fleet.min_down_h - units.hours) * ~units.online

    def descent_left(self, min_mw: Floats) -> Ints:
        """How long each unit needs to come down to an output from which it can stop."""
        excess_mw = np.nan_to_num(self.state.units.mw) - np.maximum(min_mw, self.down_mw) - 1e-3
        steps = np.maximum(excess_mw, 0) / np.maximum(self.down_mw, 1e-9)
        return np.minimum(np.ceil(steps), NEVER).astype(np.int64) * self.state.units.online

    def ordered(self, interval: int) -> Flags:
        """Units that are on their way."""
        return ~self.state.units.online & (self.state.runs.start - self.delay < interval)

    def envelope(self, interval: int) -> Envelope:
        fleet, plan, state, units = self._fleet, self._plan, self.state, self.state.units
        limits = self._conditions.limits[interval]
        economic = limits.status == Status.ECONOMIC
        stop_mw = np.maximum(limits.min_mw, self.down_mw)
        left_mw = (fleet.max_daily_mwh - state.produced_mwh) * INTERVALS_PER_HOUR
        lowest_mw = np.fmax(np.minimum(units.mw - self.down_mw, limits.max_mw), limits.min_mw)
        exhausted = economic & (left_mw < lowest_mw - 1e-3)
        told_on, told_off = self._conditions.orders(interval)
        resting = economic & (self.rest_left() > 0) & ~told_on
        must_stay = (self.run_left() > 0) | (self.descent_left(limits.min_mw) > 0)
        must_stay |= units.online & (plan.until_start[interval] < self.min_down)
        # Energy that the day-ahead schedule needs later is not spent now.
        spare_mw = left_mw - plan.later_mwh[interval] * INTERVALS_PER_HOUR
        affordable = spare_mw >= limits.min_mw * np.where(units.online, 1, self.min_run)
        added = state.runs.covers(interval) & economic & affordable
        called = plan.online[interval] | limits.forced_on | told_on
        called |= added & self.ordered(interval)
        able = limits.available & ~exhausted & ~resting & ~told_off
        bound = able & (called | must_stay)
        online = bound | (able & added)
        if self._conditions.is_supplied:
            online = bound = self._conditions.supplied_online[interval]

        starting = ~units.online & ~np.isnan(units.mw)
        low_mw, high_mw, emergency_mw = self._ramp_limits(interval, starting)
        least_emergency_mw = np.fmax(units.mw - self.down_mw - limits.max_mw, 0)
        least_emergency_mw = np.minimum(least_emergency_mw, emergency_mw)
        if self._conditions.is_supplied:
            desired_mw = np.clip(
                self._conditions.supplied_mw[interval], limits.min_mw, limits.max_mw
            )
            low_mw, high_mw = np.minimum(low_mw, desired_mw), np.maximum(high_mw, desired_mw)
            unwound_mw, stopping = high_mw, np.zeros_like(online)
        else:
            wind_down_mw = self._wind_down_mw(interval, stop_mw, online)
            stopping = online & (wind_down_mw <= low_mw + 1e-6) & (wind_down_mw < high_mw - 1e-6)
            lasting_mw = np.minimum(spare_mw, self._lasting_mw(interval, left_mw, stop_mw))
            ceiling_mw = np.minimum(wind_down_mw, lasting_mw)
            emergency_mw = np.clip(ceiling_mw - limits.max_mw, least_emergency_mw, emergency_mw)
            unwound_mw = np.clip(lasting_mw, low_mw, high_mw)
            high_mw = np.clip(ceiling_mw, low_mw, high_mw)

        run_h = np.maximum(fleet.min_run_h, INTERVAL_H)
        start_cost = np.where(units.online, state.start_cost, fleet.start_cost(units.hours))
        would_rest = units.online & (self.min_down > 0)
        lapsed = np.where(units.online, self.run_left() == 0, bound & ~units.known)
        return Envelope(
            online=online,
            bound=bound,
            startable=affordable & ~exhausted & ~told_off,
            can_stand_by=economic & ~resting & ~exhausted & ~told_off & ~would_rest,
            low_mw=low_mw,
            high_mw=high_mw,
            unwound_mw=unwound_mw,
            spare_mw=spare_mw,
            emergency_mw=emergency_mw,
            least_emergency_mw=least_emergency_mw,
            start_cost_per_h=np.where(lapsed, 0, start_cost / run_h),
            starting=starting & (high_mw <= low_mw + 1e-6) & (high_mw < limits.max_mw),
            stopping=stopping,
        )

    def _ramp_limits(self, interval: int, starting: Flags) -> tuple[Floats, Floats, Floats]:
        """A start may jump to the minimum, and a change of limits wins over the ramp."""
        limits, was_mw = self._conditions.limits[interval], self.state.units.mw
        reach_mw = np.where(np.isnan(was_mw), np.inf, np.where(starting, 0, was_mw) + self.up_mw)
        low_mw = np.fmin(np.fmax(was_mw - self.down_mw, limits.min_mw), limits.max_mw)
        emergency_mw = np.clip(reach_mw - limits.max_mw, 0, limits.emergency_mw)
        return low_mw, np.clip(reach_mw, low_mw, limits.max_mw), emergency_mw

    def stops(self, interval: int) -> Ints:
        """When each unit, if it is online in this interval, is next meant to be offline."""
        plan, runs, unit = self._plan, self.state.runs, np.arange(len(self.min_run))
        last = len(plan.online) - 1
        stop = interval + np.where(self.state.units.online, self.run_left(), self.min_run)
        # An added run may lead into a planned one, and the reverse.
        for _ in range(2):
            stop = stop + plan.until_stop[np.minimum(stop, last), unit] * (stop <= last)
            stop = np.where(runs.covers(stop), runs.end, stop)
        # Too short a rest before the next planned start is no stop.
        bridges = plan.until_start[np.minimum(stop, last), unit] < np.maximum(self.min_down, 1)
        return np.where(bridges, NEVER, stop)

    def _wind_down_mw(self, interval: int, stop_mw: Floats, online: Flags) -> Floats:
        """The highest output from which a unit can still reach its stop."""
        limits, known_mw = self._conditions.limits[interval], self._plan.known.max_mw
        held_on = limits.forced_on & ~self._plan.online[interval]
        stop = np.where(held_on | self._conditions.orders(interval)[0], NEVER, self.stops(interval))
        limit_mw = stop_mw + self.down_mw * np.maximum(stop - interval - 1, 0)
        for unit in np.flatnonzero(online & (limit_mw < limits.max_mw + limits.emergency_mw)):
            # An outage or an hourly limit on the way brings the unit down from any output.
            later_mw = known_mw[interval + 1 : stop[unit] + 1, unit]
            path_mw = limit_mw[unit] - self.down_mw[unit] * np.arange(1, len(later_mw) + 1)
            if ((later_mw <= path_mw) & (later_mw < known_mw[interval, unit])).any():
                limit_mw[unit] = np.inf
        return limit_mw

    def _lasting_mw(self, interval: int, left_mw: Floats, stop_mw: Floats) -> Floats:
        """The highest output from which the day's energy lasts until the unit has ramped down."""
        limit_mw = np.full(len(left_mw), np.inf)
        limits = self._conditions.limits[interval]
        range_mw = limits.max_mw + limits.emergency_mw - stop_mw
        for unit in np.flatnonzero(np.isfinite(left_mw) & (range_mw > 0) & (self.down_mw > 0)):
            down_mw, to_midnight = self.down_mw[unit], len(self._conditions.intervals) - interval
            steps = np.arange(1, min(np.ceil(range_mw[unit] / down_mw) + 1, to_midnight) + 1)
            limit_mw[unit] = (left_mw[unit] / steps + down_mw * (steps - 1) / 2).min()
        return limit_mw

    def advance(self, online: Flags, desired_mw: Floats) -> None:
        """The next interval starts from the state estimate where there is one."""
        state, units, runs = self.state, self.state.units, self.state.runs
        actual_mw = self._conditions.actual_mw[state.interval]
        mw = np.where(np.isnan(actual_mw), desired_mw, np.maximum(actual_mw, 0)) * online
        started = online & ~units.online
        state.start_cost[started] = self._fleet.start_cost(units.hours)[started]
        state.produced_mwh += mw * INTERVAL_H
        state.desired_mw = desired_mw
        # A run ends when its time is up, or when the unit drops out of it.
        dropped = units.online & ~online & (runs.start <= state.interval)
        state.interval += 1
        runs.drop(dropped | (runs.end <= state.interval))
        units.advance(online, mw, INTERVAL_H)
        unplanned = online & ~self._plan.online[state.interval - 1]
        runs.explain((runs.start == NEVER) & ~unplanned, "")
