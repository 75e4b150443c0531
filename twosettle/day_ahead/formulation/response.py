"""The shutdown cost that a demand resource pays each time a reduction begins."""

from typing import Any

from pyomo.core import ConcreteModel, Objective, Var, quicksum

from twosettle.market.compiler import new_model

# A reduction cannot idle at zero to avoid beginning again.
LEAST_REDUCTION_MW = 0.1


def formulate_response(
    hours: list[int], offered_mw: list[float], shutdown_cost: list[float]
) -> tuple[ConcreteModel, list[Any], list[Any]]:
    """For one resource's blocks: the model, its reduction by block, and `reducing` by hour."""
    model, costs = new_model(), dict(zip(hours, shutdown_cost, strict=True))
    model.reduction = Var(range(len(hours)), bounds=(0, None))
    model.reducing = Var(list(costs), bounds=(0, 1))
    model.begins = Var(list(costs), bounds=(0, 1))
    for hour in costs:
        blocks, reducing = [b for b, own in enumerate(hours) if own == hour], model.reducing[hour]
        for block in blocks:
            model.rows.add(model.reduction[block] <= offered_mw[block] * reducing)
        least_mw = min(sum(offered_mw[block] for block in blocks), LEAST_REDUCTION_MW)
        model.rows.add(quicksum(model.reduction[block] for block in blocks) >= least_mw * reducing)
        before = model.reducing[hour - 1] if hour - 1 in costs else 0
        model.rows.add(model.begins[hour] >= reducing - before)
    model.cost = Objective(expr=quicksum(costs[hour] * model.begins[hour] for hour in costs))
    return model, list(model.reduction.values()), list(model.reducing.values())
