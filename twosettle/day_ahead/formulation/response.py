"""The shutdown cost that a demand resource pays each time a reduction begins."""

from typing import Any

from pyomo.core import ConcreteModel, Objective, Var, quicksum

from twosettle.market.compiler import new_model

# A reduction cannot idle at zero to avoid beginning again.
LEAST_REDUCTION_MW = 0.1


def formulate_response(
    hours: list[int], offered_mw: list[float], shutdown_cost: list[float]
) -> tuple[ConcreteModel, list[Any], list[Any]]:
    """The model, and its reduction and reducing variables, for one resource's offered hours."""
    model = new_model()
    model.reduction = Var(hours, bounds=(0, None))
    model.reducing = Var(hours, bounds=(0, 1))
    model.begins = Var(hours, bounds=(0, 1))
    for hour, mw in zip(hours, offered_mw, strict=True):
        reduction, reducing = model.reduction[hour], model.reducing[hour]
        model.rows.add(reduction <= mw * reducing)
        model.rows.add(reduction >= min(mw, LEAST_REDUCTION_MW) * reducing)
        before = model.reducing[hour - 1] if hour - 1 in hours else 0
        model.rows.add(model.begins[hour] >= reducing - before)
    costs = zip(shutdown_cost, model.begins.values(), strict=True)
    model.cost = Objective(expr=quicksum(cost * begins for cost, begins in costs))
    return model, list(model.reduction.values()), list(model.reducing.values())
