"""One unit's part of the commitment problem, in Pyomo: a file for each family of constraints.

The formulation is the "tight" one of Knueven, Ostrowski and Watson, "On mixed-integer programming
formulations for the unit commitment problem" (2020), with limits that may change by the hour.
"""

from pyomo.core import Objective, quicksum

from twosettle.day_ahead.formulation import commitment, output, ramps, reserve, start_costs
from twosettle.day_ahead.formulation.unit import UnitModel


def formulate(unit: UnitModel) -> None:
    commitment.add_status(unit)
    commitment.add_minimum_times(unit)
    start_costs.add_start_costs(unit)
    output.add_output(unit)
    reserve.add_reserve(unit)
    output.add_output_limits(unit)
    output.add_daily_energy_limit(unit)
    ramps.add_ramps(unit)
    unit.model.cost = Objective(expr=quicksum(unit.costs))
