"""Hourly ramp limits, from yesterday's last output onward."""

import math

from twosettle.day_ahead.formulation.unit import UnitModel
from twosettle.market.compiler import Expression, at_most


def add_ramps(unit: UnitModel) -> None:
    """The two-period inequalities of Damci-Kurt, Kucukyavuz, Rajan and Atamturk (2016)."""
    _add_first_ramp(unit)
    top_mw = [mw + more_mw for mw, more_mw in zip(unit.max_mw, unit.emergency_mw, strict=True)]
    for now in unit.hours[1:]:
        before = now - 1
        start, stop = unit.start[now], unit.stop[now]
        up_mw, down_mw = unit.ramp_up_mw, unit.ramp_down_mw
        if up_mw < top_mw[now] - unit.min_mw[before]:
            allowed = up_mw * (unit.online[now] - start) + unit.startup_mw[now] * start
            allowed += _jump_up_mw(unit, now)
            rise = unit.mw(now) + _reserve(unit, now) - unit.mw(before)
            at_most(unit.model.rows, rise, allowed - unit.min_mw[before] * stop)
        if down_mw < top_mw[before] - unit.min_mw[now]:
            allowed = down_mw * (unit.online[before] - stop) + unit.shutdown_mw[before] * stop
            allowed += _jump_down_mw(unit, now)
            at_most(
                unit.model.rows, unit.mw(before) - unit.mw(now), allowed - unit.min_mw[now] * start
            )


def _jump_up_mw(unit: UnitModel, hour: int) -> Expression:
    """A higher minimum wins over the ramp, for a unit that lands on it."""
    jump_mw = unit.min_mw[hour] - unit.min_mw[hour - 1] - unit.ramp_up_mw
    if jump_mw <= 0 or not unit.available[hour - 1]:
        return 0
    range_mw = unit.max_mw[hour] + unit.emergency_mw[hour] - unit.min_mw[hour]
    if not range_mw:
        return jump_mw * unit.online[hour]
    jumps, online = unit.jump(), unit.online[hour]
    above_mw = unit.mw(hour) - unit.min_mw[hour] * online
    at_most(unit.model.rows, above_mw, range_mw * (online - jumps))
    return jump_mw * jumps


def _jump_down_mw(unit: UnitModel, hour: int) -> Expression:
    """So does a lower maximum. The unit need not wind down ahead of it."""
    before_mw, top_mw = (unit.max_mw[h] + unit.emergency_mw[h] for h in (hour - 1, hour))
    jump_mw = before_mw - unit.max_mw[hour] - unit.ramp_down_mw
    if jump_mw <= 0 or top_mw >= before_mw or not unit.available[hour]:
        return 0
    range_mw = unit.max_mw[hour] - unit.min_mw[hour]
    if not range_mw:
        return jump_mw * unit.online[hour]
    jumps = unit.jump()
    at_most(unit.model.rows, range_mw * jumps, unit.above_min[hour])
    return jump_mw * jumps


def _reserve(unit: UnitModel, hour: int) -> Expression:
    return unit.held[hour].online if unit.reserve_shares_ramp else 0


def _add_first_ramp(unit: UnitModel) -> None:
    was_mw, online = unit.was_mw, unit.online[0]
    if math.isnan(was_mw):
        return
    highest_mw = was_mw + unit.ramp_up_mw if unit.was_online else unit.startup_mw[0]
    highest_mw = max(highest_mw, unit.min_mw[0])
    if highest_mw < unit.max_mw[0] + unit.emergency_mw[0]:
        # Without the stop, a fraction that stays online would have the whole unit's ramp.
        tighten = unit.runs_past_an_hour and not unit.emergency_mw[0]
        on_stop_mw = max(highest_mw - unit.shutdown_mw[0], 0) * tighten
        allowed = highest_mw * online - on_stop_mw * unit.stop[1]
        at_most(unit.model.rows, unit.mw(0) + _reserve(unit, 0), allowed)
    lowest_mw = min(was_mw - unit.ramp_down_mw, unit.max_mw[0])
    if lowest_mw > unit.min_mw[0]:
        at_most(unit.model.rows, -unit.mw(0), -lowest_mw * online)
