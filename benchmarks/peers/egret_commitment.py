"""Solves a pglib-uc instance with Egret's tight model on HiGHS. Prints its cost and bound."""

import argparse
import json
from typing import Any

from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData
from pyomo.contrib.appsi.solvers import Highs


def solve(model: Any, gap: float, from_relaxation: bool) -> dict[str, float]:
    # Egret does not pass its gap on to HiGHS, so the solver is called directly.
    solver = Highs()
    solver.config.mip_gap = gap
    if from_relaxation:
        solver.highs_options["solve_relaxation"] = True
        solver.solve(model)
        bound = model.TotalCostObjective()
        fixed = _fix_integral_units(model)
        solver.highs_options["solve_relaxation"] = False
        cost = solver.solve(model).best_feasible_objective
        if cost - bound <= gap * cost:
            return {"cost": cost, "bound": bound}
        for variable in fixed:
            variable.bounds = (0, 1)
        solver.config.warmstart = True
    result = solver.solve(model)
    return {"cost": result.best_feasible_objective, "bound": result.best_objective_bound}


def _fix_integral_units(model: Any) -> list[Any]:
    fixed = []
    for unit in model.ThermalGenerators:
        hours = [model.UnitOn[unit, hour] for hour in model.TimePeriods]
        if all(abs(online.value - round(online.value)) < 1e-6 for online in hours):
            fixed += [online for online in hours if not online.fixed]
    for online in fixed:
        # Bounds, because fixing a variable would make Pyomo write its constraints again.
        online.bounds = (round(online.value),) * 2
    return fixed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance")
    parser.add_argument("gap", type=float)
    parser.add_argument("--from-relaxation", action="store_true")
    options = parser.parse_args()
    built = create_tight_unit_commitment_model(create_ModelData(options.instance))
    print(json.dumps(solve(built, options.gap, options.from_relaxation)))
