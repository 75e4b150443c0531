"""Reserve held online as headroom, and offline by units that can start in time."""

from twosettle.day_ahead.formulation.commitment import recent_stops
from twosettle.day_ahead.formulation.unit import UnitModel
from twosettle.market.compiler import at_most, is_number
from twosettle.market.unit_reserve import hold_reserve, limit_by_ramp


def add_reserve(unit: UnitModel) -> None:
    model, fleet = unit.model, unit.system.fleet
    unit.held = hold_reserve(model, unit.reserve_upper_mw)
    if unit.reserve_shares_ramp:
        return  # The output limits and ramps count it.
    ramp_mw_per_min = float(fleet.ramp_up_mw_per_min[unit.index])
    for hour, held in enumerate(unit.held):
        online, range_mw = unit.online[hour], unit.max_mw[hour] - unit.min_mw[hour]
        if not is_number(held.online):
            at_most(model.rows, unit.above_min[hour] + held.online, range_mw * online)
            limit_by_ramp(model, held, online, ramp_mw_per_min, range_mw)
        if not is_number(held.offline):
            resting = (
                recent_stops(unit, hour) if unit.decided and fleet.min_down_h[unit.index] else 0
            )
            reach_mw = float(unit.offline_reach_mw[hour])
            at_most(model.rows, held.offline, reach_mw * (1 - online - resting))
