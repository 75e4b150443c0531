"""Confirms regulation: who holds it, the room about them, the total, and that it pays."""

from collections import Counter

from tests.independent.rows import by_start, rows
from tests.independent.unit_limits import DISPATCHED, TOLERANCE_MW, _overrides, _rate


def regulation_faults(inputs, results):
    """Each fault as (kind, unit, start)."""
    units = {unit["unit"]: unit for unit in rows(inputs["units"])}
    for own in rows(inputs["storage"]):
        limits = {"min_mw": -own["max_charge_mw"], "max_mw": own["max_discharge_mw"]}
        no_ramp = dict.fromkeys(["ramp_mw_per_min", "ramp_down_mw_per_min"])
        units[own["unit"]] = {"status": "economic", **limits, **no_ramp}
    offers = {(row["resource"], row["start_utc"]): row for row in rows(inputs["regulation_offers"])}
    required = {row["start_utc"]: row["mw"] for row in rows(inputs["regulation_requirements"])}
    told = {(row["unit"], row["start_utc"]): row for row in rows(results["schedules"], market="rt")}
    reserve_mw, overrides, faults = Counter(), _overrides(inputs, "rt"), []
    for row in rows(results["reserve_awards"], market="rt"):
        reserve_mw[row["resource"], row["start_utc"]] += row["mw"]
    awards, prices = by_start(results["regulation_awards"]), by_start(results["regulation_prices"])
    for start in sorted({start for _, start in told}):
        hour, (price,), total_mw = start.replace(minute=0), prices[start], 0
        for award in awards[start]:
            name, key = award["resource"], (award["resource"], start)
            offer = offers.get((name, hour)) or offers[name, None]
            state = units[name] | overrides[key] | {n: told[key][n] for n in ("online", "mw")}
            kinds = _faults(award["mw"], offer, state, reserve_mw[key], price)
            faults += [(kind, *key) for kind in kinds]
            total_mw += award["mw"] * offer["score"]
        rows_so_far = [mw for at, mw in sorted(required.items()) if hour <= at <= start]
        if abs(total_mw + price["short_mw"] - (rows_so_far or [0])[-1]) > 0.01:
            faults.append(("total", None, start))
    return faults


def _faults(held_mw, offer, state, reserve_mw, price):
    if not state["online"] or state["status"] not in DISPATCHED or offer["score"] < 0.25:
        yield "eligibility"
    reach_mw = 5 * min(_rate(state), _rate(state, "ramp_down_mw_per_min"))
    if held_mw > min(offer["mw"], reach_mw) + TOLERANCE_MW:
        yield "size"
    if state["mw"] + held_mw + reserve_mw > state["max_mw"] + 2 * TOLERANCE_MW:
        yield "room_above"
    if state["mw"] - held_mw < state["min_mw"] - TOLERANCE_MW:
        yield "room_below"
    paid = offer["score"] * (price["capability"] + offer["mileage"] * price["performance"])
    if paid < offer["capability_price"] + offer["mileage"] * offer["performance_price"] - 1e-4:
        yield "underpaid"
