"""One unit's part of the commitment problem, in Pyomo: a file for each family of constraints.

The formulation is the "tight" one of Knueven, Ostrowski and Watson, "On mixed-integer programming
formulations for the unit commitment problem" (2020), with limits that may change by the hour.
"""

from dataclasses import dataclass

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Objective, quicksum

from twosettle.arrays import Ints
from twosettle.day_ahead.formulation import commitment, output, ramps, reserve, start_costs
from twosettle.day_ahead.formulation.unit import UnitModel, UnitTerms
from twosettle.market.compiler import Compiled, compile_model


@dataclass(frozen=True)
class CompiledUnit:
    """Positions count from the unit's own first column or row."""

    compiled: Compiled
    hourly: Ints  # online, start, above minimum and emergency, by hours
    reserve_slots: Ints  # hours by slots
    steps: Ints
    step_rows: Ints  # of a sloped curve
    hot_starts: Ints
    hot_start_hours: Ints
    jumps: Ints


def compile_unit(terms: UnitTerms) -> CompiledUnit:
    # The model is garbage before the collector resumes, so it never reaches an old generation.
    with PauseGC():
        return _compile(UnitModel(**vars(terms)))


def _compile(unit: UnitModel) -> CompiledUnit:
    _formulate(unit)
    compiled, locate = compile_model(unit.model)
    hourly = (unit.online_columns, unit.start, unit.above_min, unit.emergency)
    return CompiledUnit(
        compiled,
        np.array([locate(variables) for variables in hourly]),
        locate(slot for held in unit.held for slot in held.slots).reshape(len(unit.hours), -1),
        locate(step for steps in unit.steps for step in steps),
        locate(row for rows in unit.step_rows for row in rows),
        locate(matched for _, matched in unit.hot_starts),
        np.array([hour for hour, _ in unit.hot_starts], dtype=int),
        locate(unit.jumps),
    )


def _formulate(unit: UnitModel) -> None:
    commitment.add_status(unit)
    commitment.add_minimum_times(unit)
    start_costs.add_start_costs(unit)
    output.add_output(unit)
    reserve.add_reserve(unit)
    output.add_output_limits(unit)
    output.add_daily_energy_limit(unit)
    ramps.add_ramps(unit)
    unit.model.cost = Objective(expr=quicksum(unit.costs))
