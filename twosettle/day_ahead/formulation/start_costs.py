"""Hot, warm and cold starts."""

from collections import defaultdict

from pyomo.core import quicksum

from twosettle.day_ahead.formulation.unit import UnitModel


def add_start_costs(unit: UnitModel) -> None:
    """Every start costs the coldest price, less a saving if it is matched with a recent stop.

    Knueven, Ostrowski and Watson, "A novel matching formulation for startup costs" (2020).
    """
    after_stop, after_history = unit.start_cost_after_stop, unit.start_cost_after_history
    coldest = unit.coldest_start_cost
    if not any([coldest, *after_stop, *after_history]):
        return
    if not unit.decided:
        _add_known_starts(unit, after_stop, after_history)
        return
    unit.costs += [coldest * start for start in unit.start]
    shortest = unit.min_down if all(unit.may_be_on) else 1
    # Each match is (hour of the stop, or -1 for yesterday's; hour of the start; saving).
    matches = [(-1, hour, coldest - after_history[hour]) for hour in unit.hours]
    for offline in unit.hours[shortest:]:
        if after_stop[offline] < coldest:
            matches += [
                (h - offline, h, coldest - after_stop[offline]) for h in unit.hours[offline:]
            ]
    matches = [match for match in matches if match[2] > 0 and unit.may_be_on[match[1]]]
    by_stop, by_start = defaultdict(list), defaultdict(list)
    for (stop, start, saving), matched in zip(
        matches, unit.amounts("matched", [1] * len(matches)), strict=True
    ):
        unit.costs.append(-saving * matched)
        unit.hot_starts.append((start, matched))
        by_stop[stop].append(matched)
        by_start[start].append(matched)
    for stop, matched in by_stop.items():
        unit.model.rows.add(quicksum(matched) - (1 if stop < 0 else unit.stop[stop]) <= 0)
    for start, matched in by_start.items():
        unit.model.rows.add(quicksum(matched) - unit.start[start] <= 0)


def _add_known_starts(unit: UnitModel, after_stop: list[float], after_history: list[float]) -> None:
    stopped_at = None
    for hour in unit.hours:
        if unit.stop[hour]:
            stopped_at = hour
        if unit.start[hour]:
            unit.costs.append(
                after_history[hour] if stopped_at is None else after_stop[hour - stopped_at]
            )
