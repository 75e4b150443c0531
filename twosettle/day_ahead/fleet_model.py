"""Formulates every unit, and records where its variables went in the program."""

from dataclasses import dataclass

import numpy as np
from pyomo.common.gc_manager import PauseGC

from twosettle.arrays import Ints
from twosettle.day_ahead.formulation import formulate
from twosettle.day_ahead.formulation.unit import UnitModel
from twosettle.day_ahead.horizon import Horizon, reserve_upper_mw
from twosettle.market.compiler import Compiler
from twosettle.market.reserves import Reserves
from twosettle.market.system import System
from twosettle.market.unit_reserve import reserve_reach_mw


@dataclass(frozen=True)
class FleetColumns:
    """Arrays are hours by units, ABSENT where there is no variable."""

    online: Ints
    start: Ints
    above_min: Ints
    emergency: Ints
    reserve_slots: Ints
    steps: Ints  # every column that carries an energy offer's price
    hot_starts: Ints  # rows of (hour, unit, column)
    sloped_steps: list[Ints]  # for each sloped unit, hours by steps
    sloped_rows: list[Ints]
    unit_of_column: Ints  # the units' columns come first in the program


def compile_fleet(
    system: System, horizon: Horizon, reserves: Reserves, compiler: Compiler
) -> FleetColumns:
    hours, units = horizon.may_be_on.shape
    upper_mw = reserve_upper_mw(system, horizon, reserves)
    offline_mw = reserve_reach_mw(system.fleet, horizon.limits.min_mw, horizon.limits.max_mw)[
        ..., -1
    ]
    hourly, slots = np.zeros((4, hours, units), int), np.zeros((hours, units, 4), int)
    steps, hot_starts, sloped_steps, sloped_rows = [], [], [], []
    column_counts = []
    for index in range(units):
        with PauseGC():
            unit = UnitModel(system, horizon, index, upper_mw[:, index], offline_mw[:, index])
            formulate(unit)
            column_counts.append(compiler.add(unit.model))
        for row, variables in enumerate(
            (unit.online_columns, unit.start, unit.above_min, unit.emergency)
        ):
            hourly[row, :, index] = compiler.positions(variables)
        slots[:, index] = compiler.positions(s for held in unit.held for s in held.slots).reshape(
            hours, 4
        )
        steps.append(compiler.positions(step for own in unit.steps for step in own))
        matched = compiler.positions(variable for _, variable in unit.hot_starts)
        hot_starts += [
            (hour, index, c) for (hour, _), c in zip(unit.hot_starts, matched, strict=True)
        ]
        if system.fleet.sloped[index]:
            sloped_steps.append(steps[-1].reshape(hours, -1))
            sloped_rows.append(np.array([compiler.positions(rows) for rows in unit.step_rows]))
    online, start, above_min, emergency = hourly
    return FleetColumns(
        online,
        start,
        above_min,
        emergency,
        slots,
        np.concatenate(steps),
        np.array(hot_starts, int).reshape(-1, 3),
        sloped_steps,
        sloped_rows,
        np.repeat(np.arange(units), column_counts),
    )
