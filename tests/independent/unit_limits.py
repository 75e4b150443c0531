"""Confirms each unit's status, output, ramps, minimum times, daily energy and reserve.

In real time it also confirms that starts, stops and orders are accounted for.
"""

import math
from collections import Counter, defaultdict
from datetime import datetime, timedelta

from tests.independent.rows import by_start, in_force, out_of_service, periods, rows

TOLERANCE_MW = 0.002
DISPATCHED = ("economic", "self_committed")
PUBLISHED = ("online", "mw", "committed_by", "committed_for")


def unit_faults(inputs, results, market, through_utc=None):
    """Each fault as (kind, unit, start)."""
    minutes = 60 if market == "da" else 5
    starts = [start for start in periods(inputs, market) if start < (through_utc or datetime.max)]
    cleared = {
        (r["unit"], r["start_utc"]) for r in rows(results["schedules"], market="da", online=True)
    }
    overrides = _overrides(inputs, market)
    scheduled = {(r["unit"], r["start_utc"]): r for r in rows(results["schedules"], market=market)}
    reserves = defaultdict(Counter)
    for row in rows(results["reserve_awards"], market=market):
        reserves[row["resource"], row["start_utc"]][row["product"]] += row["mw"]
    faults = []
    for unit in rows(inputs["units"]):
        keys = [(unit["unit"], start) for start in starts]
        if missing := [key for key in keys if key not in scheduled]:
            faults += [("missing", *key) for key in missing]
            continue
        # Limits come from the inputs, never from what the schedule says that they were.
        day = [
            unit
            | overrides[key]
            | {name: scheduled[key][name] for name in PUBLISHED}
            | {"cleared": (key[0], key[1].replace(minute=0)) in cleared}
            for key in keys
        ]
        for key, state in zip(keys, day, strict=True):
            kinds = (*_output(state), *_reserve(state, reserves[key]))
            faults += [(kind, *key) for kind in kinds]
        for check in (_ramps, _minimum_times, _daily_energy):
            faults += [(kind, *keys[period]) for kind, period in check(unit, day, minutes)]
        if market == "rt":
            faults += [(kind, *keys[period]) for kind, period in _commitment(inputs, unit, day)]
    return faults


def _overrides(inputs, market):
    hourly = by_start(inputs["unit_hours"])
    actual = in_force(inputs["rt_units"], inputs.day.intervals()) if market == "rt" else {}
    overrides = defaultdict(dict)
    for start in periods(inputs, market):
        for row in hourly[start.replace(minute=0)] + actual.get(start, []):
            given = {k: row[k] for k in ("min_mw", "max_mw", "status") if row[k] is not None}
            overrides[row["unit"], start] |= given
    standing = dict(inputs["units"].select("unit", "status").iter_rows())
    for order in rows(inputs["unit_orders"]) if market == "rt" else []:
        first, end = order["start_utc"] - timedelta(minutes=5), order["end_utc"] or datetime.max
        for start in (start for start in periods(inputs, market) if first < start < end):
            own = overrides[order["unit"], start]
            if order["order"] == "off":
                own["status"] = "unavailable"
            elif own.get("status", standing[order["unit"]]) == "economic":
                own["status"] = "self_committed"
    for start, units in out_of_service(inputs, market, "unit").items():
        for unit in units:
            overrides[unit, start]["status"] = "unavailable"
    return overrides


def _output(state):
    status, online = state["status"], state["online"]
    if status != "economic" and online == (status == "unavailable"):
        yield "status"
    least_mw = state["min_mw"] * (status != "condensing")
    top_mw = state["max_mw"] if status in DISPATCHED else least_mw
    top_mw = max(top_mw, (state["emergency_max_mw"] or 0) * (status in DISPATCHED))
    if state["mw"] > top_mw * online + TOLERANCE_MW:
        yield "maximum"
    if state["mw"] < least_mw * online - TOLERANCE_MW:
        yield "minimum"


def _rate(unit, column="ramp_mw_per_min"):
    given = (unit[column], unit["ramp_mw_per_min"])
    return next((rate for rate in given if rate is not None), math.inf)


def _ramps(unit, day, minutes):
    up_mw, down_mw = _rate(unit) * minutes, _rate(unit, "ramp_down_mw_per_min") * minutes
    initial = unit | {"online": (unit["initial_h"] or 0) > 0, "mw": unit["initial_mw"]}
    for period, (before, now) in enumerate(zip([initial, *day], day, strict=False)):
        if period == 0 and (not unit["initial_h"] or (before["online"] and before["mw"] is None)):
            continue
        if now["status"] not in DISPATCHED or before["status"] == "condensing":
            continue  # a status wins over a ramp
        first = "initial_" * (period == 0)
        if before["online"] and now["online"]:
            if not -down_mw - TOLERANCE_MW <= now["mw"] - before["mw"] <= up_mw + TOLERANCE_MW:
                yield f"{first}ramp", period
        elif now["online"] and now["mw"] > _allowance(now, "startup_mw", up_mw, minutes):
            yield f"{first}start_ramp", period
        elif before["online"] and before["mw"] > _allowance(
            before, "shutdown_mw", down_mw, minutes
        ):
            yield f"{first}stop_ramp", period


def _allowance(state, column, ramp_mw, minutes):
    stated = state[column] if minutes == 60 else None
    return (max(state["min_mw"], ramp_mw) if stated is None else stated) + TOLERANCE_MW


def _minimum_times(unit, day, minutes):
    online = unit["initial_h"] > 0 if unit["initial_h"] else day[0]["online"]
    spent_h = abs(unit["initial_h"] or math.inf)
    for period, now in enumerate(day):
        if now["online"] != online:
            kind = "min_run" if online else "min_down"
            if now["status"] == "economic" and spent_h < unit[f"{kind}_h"] - 1e-9:
                yield kind, period
            online, spent_h = now["online"], 0
        spent_h += minutes / 60


def _commitment(inputs, unit, day):
    """A start of real time's own has a cause and had time. Day-ahead hours are all run."""
    lead_min = 60 * (unit["start_time_h"] + unit["notification_time_h"])
    longest_min = max(inputs.settings.commitment_horizon_min, 60 * inputs.settings.fast_start_h)
    was_on, resting = (unit["initial_h"] or 1) > 0, 0
    if not was_on:
        resting = math.ceil(12 * (unit["min_down_h"] + unit["initial_h"]))
    for period, now in enumerate(day):
        economic = now["status"] == "economic"
        if economic and now["online"] and not was_on and now["committed_by"] == "real_time":
            has_cost = unit["min_mw"] or unit["no_load_cost"] or unit["startup_cost"]
            if has_cost and not now["committed_for"]:
                yield "start_without_cause", period
            if lead_min > min(5 * (period + 1), longest_min) + 0.1:
                yield "start_time", period
        if was_on and not now["online"] and not economic:
            resting = math.ceil(12 * unit["min_down_h"])  # only a stop that was forced excuses
        excused = resting > 0 or not economic or unit["max_daily_mwh"] is not None
        if now["cleared"] and not now["online"] and not excused:
            yield "cancelled", period
        was_on, resting = now["online"], resting - 1


def _daily_energy(unit, day, minutes):
    energy_mwh = sum(state["mw"] for state in day) * minutes / 60
    limit_mwh = unit["max_daily_mwh"]
    if limit_mwh is not None and energy_mwh > limit_mwh + 24 * TOLERANCE_MW:
        yield "daily_energy", 0


def _reserve(state, held_mw):
    total_mw = sum(held_mw.values())
    if not total_mw:
        return
    ten_minute, barred = "synchronized", "non_synchronized"
    if not state["online"]:
        ten_minute, barred = barred, ten_minute
    if held_mw[barred] or not state["offers_reserve"] or state["status"] == "unavailable":
        yield "reserve_eligibility"
    if state["mw"] + total_mw > state["max_mw"] + TOLERANCE_MW:
        yield "reserve_headroom"
    for minutes, mw in ((10, held_mw[ten_minute]), (30, total_mw)):
        if mw > _reach_mw(state, minutes) + TOLERANCE_MW:
            yield "reserve_ramp"


def _reach_mw(state, minutes):
    if state["online"]:
        return _rate(state) * minutes
    left = minutes - 60 * (state["start_time_h"] + state["notification_time_h"])
    return 0 if left < -1e-9 else state["min_mw"] + _rate(state) * max(left, 1e-9)
