"""One storage unit over the horizon. With c and d its charge and discharge, and r its reserve:

    level = level' + charge efficiency x c - d / discharge efficiency
    level' + charge efficiency x c                 <= the highest level
    level' - (d + 0.5 h x r) / discharge efficiency >= the lowest level
    c <= most charge x charging,    d <= most discharge x (1 - charging)
    d - c + r <= most discharge

Each direction is bounded from the opening level on its own, so that the other cannot make room for
it while `charging` is a fraction.
"""

from dataclasses import dataclass

from pyomo.core import ConcreteModel, Objective, Var, quicksum

from twosettle.market.compiler import new_model
from twosettle.market.storage import RESERVE_H


@dataclass(frozen=True)
class StorageTerms:
    """Lists are by hour."""

    charge_mw: list[float]
    discharge_mw: list[float]
    charge_cost: list[float]
    discharge_cost: list[float]
    output_mw: list[float]  # the most discharge and reserve together
    reserve_mw: list[float]
    min_mwh: float
    max_mwh: float
    opening_mwh: float
    targets_mwh: dict[int, float]  # by the hour at whose end each is due
    miss_cost: float  # $/MWh
    charge_efficiency: float
    discharge_efficiency: float


def formulate_storage(terms: StorageTerms) -> ConcreteModel:
    model, hours = new_model(), range(len(terms.charge_mw))
    model.mw = Var(hours, bounds=lambda _, h: (-terms.charge_mw[h], terms.discharge_mw[h]))
    model.charge = Var(hours, bounds=lambda _, h: (0, terms.charge_mw[h]))
    model.discharge = Var(hours, bounds=lambda _, h: (0, terms.discharge_mw[h]))
    model.reserve = Var(hours, bounds=lambda _, h: (0, terms.reserve_mw[h]))
    model.level = Var(hours, bounds=(terms.min_mwh, terms.max_mwh))
    model.charging = Var(hours, bounds=(0, 1))
    model.miss = Var(list(terms.targets_mwh), bounds=(0, None))
    for hour in hours:
        charge, discharge, reserve = model.charge[hour], model.discharge[hour], model.reserve[hour]
        opening = model.level[hour - 1] if hour else terms.opening_mwh
        stored, drawn = terms.charge_efficiency * charge, discharge / terms.discharge_efficiency
        model.rows.add(model.mw[hour] == discharge - charge)
        model.rows.add(model.level[hour] == opening + stored - drawn)
        model.rows.add(opening + stored <= terms.max_mwh)
        behind_reserve = RESERVE_H * reserve / terms.discharge_efficiency
        model.rows.add(opening - drawn - behind_reserve >= terms.min_mwh)
        if terms.charge_mw[hour] and terms.discharge_mw[hour]:
            model.rows.add(charge <= terms.charge_mw[hour] * model.charging[hour])
            model.rows.add(discharge <= terms.discharge_mw[hour] * (1 - model.charging[hour]))
        if terms.reserve_mw[hour]:
            model.rows.add(model.mw[hour] + reserve <= terms.output_mw[hour])
    for hour, target_mwh in terms.targets_mwh.items():
        model.rows.add(model.miss[hour] >= model.level[hour] - target_mwh)
        model.rows.add(model.miss[hour] >= target_mwh - model.level[hour])
    running = quicksum(
        terms.charge_cost[hour] * model.charge[hour]
        + terms.discharge_cost[hour] * model.discharge[hour]
        for hour in hours
    )
    model.cost = Objective(expr=running + terms.miss_cost * quicksum(model.miss.values()))
    return model
