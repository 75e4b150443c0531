"""The units' part of one interval's dispatch, in Pyomo. It is compiled once, and reused.

Limits that change every interval enter as 1 x online; the model then sets those coefficients.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Var, quicksum

from twosettle.arrays import Flags, Ints
from twosettle.market.compiler import Compiled, compile_model, is_number, new_model
from twosettle.market.fleet import Fleet
from twosettle.market.unit_reserve import HeldReserve, hold_reserve, limit_by_ramp


@dataclass(frozen=True)
class UnitLayout:
    """Columns and rows by unit, ABSENT where a unit has none."""

    compiled: Compiled
    online: Ints
    output: Ints
    emergency: Ints
    reserve_slots: Ints
    steps: list[Ints]
    step_rows: list[Ints]
    floor_rows: Ints
    ceiling_rows: Ints
    headroom_rows: Ints
    standby_rows: Ints


def compile_units(
    fleet: Fleet,
    step_counts: Ints,
    relaxable: Flags,
    has_emergency: Flags,
    holds_reserve: Flags,
) -> UnitLayout:
    """`relaxable` units can be partly online. `holds_reserve` is units by slots."""
    units = range(len(fleet.names))
    model = new_model()
    model.online = Var(units, bounds=(0, 1))
    model.output = Var(units, bounds=(0, None))
    model.emergency = Var(np.flatnonzero(has_emergency).tolist(), bounds=(0, 0))
    model.step = Var(
        [(unit, k) for unit in units for k in range(step_counts[unit])], bounds=(0, None)
    )
    held = hold_reserve(model, holds_reserve.astype(float))
    steps = [[model.step[unit, k] for k in range(step_counts[unit])] for unit in units]
    step_rows, limit_rows = [], []
    for unit in units:
        online, output = model.online[unit], model.output[unit]
        model.offer_rows.add(output - quicksum(steps[unit]) == 0)
        if relaxable[unit]:
            step_rows.append([model.offer_rows.add(step - online <= 0) for step in steps[unit]])
            floor, ceiling = (
                model.rows.add(online - output <= 0),
                model.rows.add(output - online <= 0),
            )
        else:
            step_rows.append([None] * len(steps[unit]))
            floor = ceiling = None
        reserve = _reserve_rows(model, unit, held[unit], float(fleet.ramp_up_mw_per_min[unit]))
        limit_rows.append((floor, ceiling, *reserve))
    compiled, place = compile_model(model)
    return UnitLayout(
        compiled,
        place(model.online.values()),
        place(model.output.values()),
        place(model.emergency[unit] if has_emergency[unit] else None for unit in units),
        np.array([place(own.slots) for own in held]),
        [place(own) for own in steps],
        [place(own) for own in step_rows],
        *(place(rows) for rows in zip(*limit_rows, strict=True)),
    )


def _reserve_rows(
    model: ConcreteModel, unit: int, held: HeldReserve, ramp_mw_per_min: float
) -> tuple[Any, Any]:
    online, headroom, standby = model.online[unit], None, None
    if not is_number(held.online):
        headroom = model.rows.add(model.output[unit] + held.online - online <= 0)
        limit_by_ramp(model, held, online, ramp_mw_per_min, np.inf)
    if not is_number(held.offline):
        standby = model.rows.add(held.offline + online <= 1)
    return headroom, standby
