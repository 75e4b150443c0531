"""Confirms storage from its MW alone: its limits, its level, and the energy behind its services."""

from collections import Counter

from tests.independent.rows import in_force, out_of_service, periods, rows
from tests.independent.unit_limits import TOLERANCE_MW

TOLERANCE_MWH = 0.03  # a day of rounded MW


def storage_faults(inputs, results, market, opening_mwh=None):
    """Each fault as (kind, unit, start). `opening_mwh` has any levels carried over midnight."""
    hours, out = 1 if market == "da" else 1 / 12, out_of_service(inputs, market, "unit")
    told = {(r["unit"], r["start_utc"]): r for r in rows(results["schedules"], market=market)}
    levels = {
        (r["unit"], r["start_utc"]): r for r in rows(results["storage_schedules"], market=market)
    }
    asked = {(r["unit"], r["start_utc"]): r["mw"] for r in rows(inputs["storage_self_schedules"])}
    changes = in_force(inputs["rt_units"], inputs.day.intervals()) if market == "rt" else {}
    held, faults = Counter(), []
    for row in rows(results["reserve_awards"], market=market):
        held[row["resource"], row["start_utc"], row["product"]] += row["mw"]
    for row in rows(results["regulation_awards"]) if market == "rt" else []:
        held[row["resource"], row["start_utc"], "regulation"] += row["mw"]
    for unit in rows(inputs["storage"]):
        name = unit["unit"]
        level_mwh = (opening_mwh or {}).get(name, unit["initial_mwh"] or unit["min_mwh"])
        is_own = any(owner == name for owner, _ in asked)
        for start in (start for start in periods(inputs, market) if (name, start) in levels):
            row, mw = levels[name, start], told[name, start]["mw"]
            change = next((own for own in changes.get(start, []) if own["unit"] == name), {})
            is_out = name in out[start] or change.get("status") == "unavailable"
            limits = {"max_charge_mw": 0, "max_discharge_mw": 0} if is_out else {}
            services = {kind: held[name, start, kind] for kind in _SERVICES}
            kinds = list(_period(unit | limits, level_mwh, mw, hours, services))
            if is_own and change.get("manual_mw") is None:
                own_mw = asked.get((name, start.replace(minute=0)), 0)
                if not min(own_mw, 0) - TOLERANCE_MW <= mw <= max(own_mw, 0) + TOLERANCE_MW:
                    kinds.append("self_schedule")
            made_mw = mw if row["actual_mw"] is None else row["actual_mw"]
            level_mwh = _after(unit, level_mwh, made_mw, hours)
            if row["actual_mw"] is not None:
                level_mwh = min(max(level_mwh, unit["min_mwh"]), unit["max_mwh"])
            if abs(level_mwh - row["stored_mwh"]) > TOLERANCE_MWH:
                kinds.append("level")
            faults += [(kind, name, start) for kind in kinds]
    return faults


_SERVICES = ("synchronized", "non_synchronized", "secondary", "regulation")


def _after(unit, level_mwh, mw, hours):
    if mw < 0:
        return level_mwh - mw * hours * unit["charge_efficiency"]
    return level_mwh - mw * hours / unit["discharge_efficiency"]


def _period(unit, opening_mwh, mw, hours, held_mw):
    reserve_mw, regulation_mw = held_mw["synchronized"], held_mw["regulation"]
    if mw + reserve_mw + regulation_mw > unit["max_discharge_mw"] + TOLERANCE_MW:
        yield "discharge_limit"
    if mw - regulation_mw < -unit["max_charge_mw"] - TOLERANCE_MW:
        yield "charge_limit"
    if held_mw["non_synchronized"] or held_mw["secondary"]:
        yield "product"
    lowest_mwh, highest_mwh = sorted([opening_mwh, _after(unit, opening_mwh, mw, hours)])
    called_mwh = 0.5 * reserve_mw + 0.25 * regulation_mw
    if _after(unit, lowest_mwh, called_mwh, 1) < unit["min_mwh"] - TOLERANCE_MWH:
        yield "empty"
    if _after(unit, highest_mwh, -regulation_mw, 0.25) > unit["max_mwh"] + TOLERANCE_MWH:
        yield "full"
