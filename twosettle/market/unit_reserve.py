"""How much reserve one unit can hold in one period."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Var

from twosettle.arrays import Floats
from twosettle.market.compiler import Expression, at_most
from twosettle.market.fleet import Fleet
from twosettle.market.reserves import NON_SYNCHRONIZED, SECONDARY, SYNCHRONIZED

# A unit has a column for each of these: secondary reserve is held online or offline.
SLOT_PRODUCT = np.array([SYNCHRONIZED, SECONDARY, NON_SYNCHRONIZED, SECONDARY])
SLOT_IS_OFFLINE = np.array([False, False, True, True])
SLOT_MINUTES = np.array([10.0, 30.0, 10.0, 30.0])


def reserve_reach_mw(fleet: Fleet, min_mw: Floats, max_mw: Floats) -> Floats:
    """By slot: what ramp and start time let each unit deliver. Limits may have leading periods."""
    ramp = np.minimum(fleet.ramp_up_mw_per_min, 1e9)[:, None]
    minutes = SLOT_MINUTES - SLOT_IS_OFFLINE * fleet.lead_time_h[:, None] * 60
    offline_mw = np.minimum(min_mw[..., None] + ramp * np.maximum(minutes, 0), max_mw[..., None])
    online_mw = np.minimum(ramp * minutes, (max_mw - min_mw)[..., None])
    # A start time typed as 0.1667 h means ten minutes.
    return np.where(SLOT_IS_OFFLINE, offline_mw * (minutes > -0.01), online_mw)


@dataclass(frozen=True)
class HeldReserve:
    slots: list[Any]  # a variable for each slot that the unit can fill, else None

    def _sum(self, first: int) -> Expression:
        return sum(slot for slot in self.slots[first : first + 2] if slot is not None)

    @property
    def online(self) -> Expression:
        return self._sum(0)

    @property
    def offline(self) -> Expression:
        return self._sum(2)


def hold_reserve(model: ConcreteModel, upper_mw: Floats) -> list[HeldReserve]:
    """A variable wherever `upper_mw`, which is periods (or units) by slots, leaves room."""
    roomy = upper_mw > 0
    bounds = upper_mw[roomy].tolist()
    model.reserve = Var(range(len(bounds)), bounds=lambda _, index: (0, bounds[index]))
    variables = iter(model.reserve.values())
    return [
        HeldReserve([next(variables) if room else None for room in row]) for row in roomy.tolist()
    ]


def limit_by_ramp(
    model: ConcreteModel,
    held: HeldReserve,
    online: Expression,
    ramp_mw_per_min: float,
    range_mw: float,
) -> None:
    """Ten minutes of ramp for synchronized reserve, and thirty for all that is held online."""
    if held.slots[0] is not None and 10 * ramp_mw_per_min < range_mw:
        at_most(model.rows, held.slots[0], 10 * ramp_mw_per_min * online)
    if held.slots[1] is not None and 30 * ramp_mw_per_min < range_mw:
        at_most(model.rows, held.online, 30 * ramp_mw_per_min * online)
