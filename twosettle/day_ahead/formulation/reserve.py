"""Reserve held online as headroom, and offline by units that can start in time."""

import numpy as np

from twosettle.day_ahead.formulation.commitment import recent_stops
from twosettle.day_ahead.formulation.unit import UnitModel
from twosettle.market.compiler import at_most, is_number
from twosettle.market.unit_reserve import hold_reserve, limit_by_ramp


def add_reserve(unit: UnitModel) -> None:
    model = unit.model
    unit.held = hold_reserve(model, np.array(unit.reserve_upper_mw))
    if unit.reserve_shares_ramp:
        return  # The output limits and ramps count it.
    for hour, held in enumerate(unit.held):
        online, range_mw = unit.online[hour], unit.max_mw[hour] - unit.min_mw[hour]
        if not is_number(held.online):
            at_most(model.rows, unit.above_min[hour] + held.online, range_mw * online)
            limit_by_ramp(model, held, online, unit.ramp_mw_per_min, range_mw)
        if not is_number(held.offline):
            resting = recent_stops(unit, hour) if unit.decided and unit.has_min_down else 0
            at_most(model.rows, held.offline, unit.offline_reach_mw[hour] * (1 - online - resting))
