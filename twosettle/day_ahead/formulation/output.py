"""Output above the minimum, its offer steps, and what limits it near a start or a stop."""

from typing import Any

import numpy as np
from pyomo.core import quicksum

from twosettle.day_ahead.formulation.unit import UnitModel
from twosettle.market.compiler import Expression, at_most, is_number


def add_output(unit: UnitModel) -> None:
    unit.above_min = unit.amounts("above_min", np.subtract(unit.max_mw, unit.min_mw).tolist())
    # Steps of a sloped curve are cut anew later, so each needs a column even while it is empty.
    offers = [
        [(mw, price) for mw, price in zip(widths_mw, prices, strict=True) if mw > 0 or sloped]
        for widths_mw, prices, sloped in zip(
            unit.offer_mw, unit.offer_price, unit.sloped, strict=True
        )
    ]
    stacked = iter(unit.amounts("steps", [mw for own in offers if len(own) > 1 for mw, _ in own]))
    for above_min, offer in zip(unit.above_min, offers, strict=True):
        steps = [next(stacked) for _ in offer] if len(offer) > 1 else [above_min] * len(offer)
        if len(offer) > 1:
            unit.model.offer_rows.add((quicksum([above_min, *(-step for step in steps)]), 0))
        unit.steps.append(steps)
        unit.step_mw.append([mw for mw, _ in offer])
        unit.costs += [price * step for (_, price), step in zip(offer, steps, strict=True)]
    _add_emergency_segment(unit)


def _add_emergency_segment(unit: UnitModel) -> None:
    unit.emergency = [None] * len(unit.hours)
    hours = [hour for hour in unit.hours if unit.emergency_mw[hour]]
    segments = unit.amounts("emergency", [unit.emergency_mw[hour] for hour in hours])
    for hour, segment in zip(hours, segments, strict=True):
        unit.emergency[hour] = segment
        unit.costs.append(unit.emergency_price[hour] * segment)
        width_mw = unit.emergency_mw[hour]
        _limit_band(unit, unit.model.rows, hour, segment, unit.max_mw[hour] + width_mw, width_mw)


def add_output_limits(unit: UnitModel) -> None:
    rising_mw, falling_mw = _trajectories_mw(unit)
    for hour in unit.hours:
        unit.step_rows.append(_limit_steps(unit, hour))
        range_mw = unit.max_mw[hour] - unit.min_mw[hour]
        if range_mw == 0:
            continue
        reserve = unit.held[hour].online if unit.reserve_shares_ramp else 0
        total = unit.above_min[hour] + reserve
        implied = len(unit.steps[hour]) > 1 and not unit.sloped[hour] and is_number(reserve)
        if rising_mw:
            after_starts = _after_starts(unit, hour, rising_mw[: unit.min_run - 1])
            stop_cut_mw = max(unit.max_mw[hour] - unit.shutdown_mw[hour], 0)
            room = range_mw * unit.online[hour] - after_starts - stop_cut_mw * unit.stop[hour + 1]
            at_most(unit.model.rows, total, room)
        elif not implied:
            _limit_band(unit, unit.model.rows, hour, total, unit.max_mw[hour], range_mw)
        if falling_mw:
            cuts_mw = falling_mw[: unit.min_run]
            stops = zip(cuts_mw, unit.stop[hour + 1 :], strict=False)
            after_starts = _after_starts(unit, hour, rising_mw[: unit.min_run - len(cuts_mw)])
            room = (
                range_mw * unit.online[hour]
                - quicksum(c * stop for c, stop in stops)
                - after_starts
            )
            at_most(unit.model.rows, unit.above_min[hour], room)


def _limit_steps(unit: UnitModel, hour: int) -> list[Any]:
    """Returns the rows of a sloped curve's steps, whose widths will change."""
    steps, widths_mw, rows = unit.steps[hour], unit.step_mw[hour], unit.model.offer_rows
    if unit.sloped[hour]:
        if not unit.decided:
            return [None] * len(steps)
        pairs = zip(steps, widths_mw, strict=True)
        return [rows.add(step - mw * unit.online[hour] <= 0) for step, mw in pairs]
    if len(steps) > 1:
        top_mw = unit.min_mw[hour]
        for step, width_mw in zip(steps, widths_mw, strict=True):
            top_mw += width_mw
            _limit_band(unit, rows, hour, step, top_mw, width_mw)
    return []


def _limit_band(
    unit: UnitModel, rows: Any, hour: int, used: Expression, top_mw: float, width_mw: float
) -> None:
    """A band of output is closed where it lies above what a start or a stop allows.

    Gentile, Morales-Espana and Ramos (2017).
    """
    on_start_mw = min(max(top_mw - unit.startup_mw[hour], 0), width_mw)
    on_stop_mw = min(max(top_mw - unit.shutdown_mw[hour], 0), width_mw)
    room, start, stop = width_mw * unit.online[hour], unit.start[hour], unit.stop[hour + 1]
    if unit.runs_past_an_hour or not on_start_mw or not on_stop_mw:
        at_most(rows, used, room - on_start_mw * start - on_stop_mw * stop)
    else:
        at_most(rows, used, room - on_start_mw * start - max(on_stop_mw - on_start_mw, 0) * stop)
        at_most(rows, used, room - on_stop_mw * stop - max(on_start_mw - on_stop_mw, 0) * start)


def _trajectories_mw(unit: UnitModel) -> tuple[list[float], list[float]]:
    """How far below its maximum a slow unit is in the hours after a start, and before a stop.

    Pan and Guan (2016). They only tighten the relaxation, and need limits that never change.
    """
    hourly = (unit.min_mw, unit.max_mw)
    if not unit.runs_past_an_hour or any(len(set(values)) != 1 for values in hourly):
        return [], []
    trajectories = []
    for edge_mw, ramp_mw in (
        (unit.startup_mw[0], unit.ramp_up_mw),
        (unit.shutdown_mw[0], unit.ramp_down_mw),
    ):
        gaps_mw = [unit.max_mw[0] - edge_mw - min(ramp_mw, 1e9) * h for h in range(unit.min_run)]
        gaps_mw = [gap_mw for gap_mw in gaps_mw if gap_mw > 0]
        trajectories.append(gaps_mw if len(gaps_mw) > 1 else [])
    return trajectories[0], trajectories[1]


def _after_starts(unit: UnitModel, hour: int, gaps_mw: list[float]) -> Expression:
    return quicksum(mw * unit.start[hour - ago] for ago, mw in enumerate(gaps_mw[: hour + 1]))


def add_daily_energy_limit(unit: UnitModel) -> None:
    """The limit yields, at a cost above that of unserved load, to output that is forced."""
    limit_mwh, days = unit.max_daily_mwh, unit.days
    if np.isinf(limit_mwh):
        return
    for hours, excess in zip(days, unit.amounts("excess", [np.inf] * len(days)), strict=True):
        forced_mwh = sum(unit.min_mw[hour] for hour in hours if unit.must_be_on[hour])
        energy = quicksum(unit.mw(hour) for hour in hours)
        unit.model.rows.add(energy - excess <= max(limit_mwh, forced_mwh))
        unit.costs.append(unit.excess_price * excess)
