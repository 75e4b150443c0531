"""Online, start and stop variables, and minimum run and down times."""

from itertools import pairwise

from pyomo.core import quicksum

from twosettle.day_ahead.formulation.unit import UnitModel
from twosettle.market.compiler import Expression, at_most


def add_status(unit: UnitModel) -> None:
    known, was_online = unit.known, int(unit.was_online)
    unit.online_columns = unit.variables("online", unit.must_be_on, unit.may_be_on)
    priced = zip(unit.cost_at_minimum, unit.online_columns, strict=True)
    unit.costs += [cost * online for cost, online in priced]
    if not unit.decided:
        unit.online = [int(on) for on in unit.must_be_on]
        changes = list(pairwise([was_online if known else unit.online[0], *unit.online]))
        unit.start = [int(now > before) for before, now in changes]
        unit.stop = [*(int(now < before) for before, now in changes), 0]
        return
    later = [1] * (len(unit.hours) - 1)
    unit.online = unit.online_columns
    unit.start = unit.amounts("start", [known and not was_online, *later])
    unit.stop = [*unit.amounts("stop", [known and was_online, *later]), 0]
    for hour in unit.hours[0 if known else 1 :]:
        before = unit.online[hour - 1] if hour else was_online
        unit.model.rows.add(unit.online[hour] - before - unit.start[hour] + unit.stop[hour] == 0)


def recent_starts(unit: UnitModel, hour: int) -> Expression:
    """Starts that still hold the unit online. A forced start that an outage cut short does not."""
    window = range(max(hour - unit.min_run + 1, 0), hour + 1)
    if all(unit.may_be_on[window.start : window.stop]):
        return quicksum(unit.start[window.start : window.stop])
    kept = [h for h in window if not unit.must_be_on[h] or all(unit.may_be_on[h : hour + 1])]
    return quicksum(unit.start[h] for h in kept)


def recent_stops(unit: UnitModel, hour: int) -> Expression:
    """Stops that still hold the unit offline. An outage that a forced start follows does not."""
    window = range(max(hour - unit.min_down + 1, 0), hour + 1)
    kept = [h for h in window if unit.may_be_on[h] or not any(unit.must_be_on[h : hour + 1])]
    return quicksum(unit.stop[h] for h in kept)


def add_minimum_times(unit: UnitModel) -> None:
    """Rajan and Takriti (2005). History is already in `must_be_on` and `may_be_on`."""
    if not unit.decided:
        return
    for hour in unit.hours:
        at_most(unit.model.rows, recent_starts(unit, hour), unit.online[hour])
        at_most(unit.model.rows, recent_stops(unit, hour) + unit.online[hour], 1)
