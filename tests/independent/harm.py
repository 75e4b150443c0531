"""Finds shedding and overloads, and the idle units that would have mended them."""

import math

import polars as pl

from tests.independent.rows import rows

TRACE_MW = 0.01


def harmed(results):
    """By real-time interval: the MW shed, and the worst overload with its facility."""
    shed = results["shortfalls"].filter(pl.col("mw") > TRACE_MW, market="rt", kind="unserved")
    over = results["binding_constraints"].filter(pl.col("violation_mw") > TRACE_MW, market="rt")
    shed = shed.group_by("start_utc").agg(shed_mw=pl.col("mw").cast(float).sum())
    worst = pl.col("facility", "violation_mw").sort_by("violation_mw").last()
    over = over.group_by("start_utc").agg(worst).rename({"violation_mw": "overload_mw"})
    both = shed.join(over, on="start_utc", how="full", coalesce=True).sort("start_utc")
    return both.with_columns(pl.col("shed_mw", "overload_mw").cast(float).fill_null(0))


def late_starts(inputs, results):
    """Each fault as (kind, unit, start): harm that lasts longer than an idle unit's start takes.

    A unit counts if it is rested, and if the rest of the harm is worth more at its bus than a
    start and a minimum run would cost even if they earned nothing else.
    """
    total_mw = pl.col("shed_mw") + pl.col("overload_mw")
    harm, faults = dict(harmed(results).select("start_utc", total_mw).rows()), []
    dearest = dict(inputs["offers"].group_by("unit").agg(pl.col("price").max()).rows())
    schedules = results["schedules"].filter(market="rt").sort("start_utc")
    for unit in rows(inputs["units"]):
        lead = math.ceil(12 * (unit["start_time_h"] + unit["notification_time_h"]) - 0.01)
        too_slow = 5 * lead > inputs.settings.commitment_horizon_min
        if too_slow or unit["max_daily_mwh"] is not None or unit["unit"] not in dearest:
            continue
        price = float(dearest[unit["unit"]])
        for spell in _idle_spells(unit, rows(schedules, unit=unit["unit"]), harm, price):
            late = spell[max(lead - 1, 0) :]
            if _worth(unit, late, price) > _cost(unit, price):
                faults += [("late_start", unit["unit"], row["start_utc"]) for row in late]
    return faults


def _idle_spells(unit, day, harm, price):
    """Runs of harmed intervals in which the unit is rested and idle, and its bus needs it."""
    rested_h, spell = -min(unit["initial_h"] or 0, 0), []
    for row in day:
        idle = not row["online"] and row["status"] == "economic" and not row["exclusion"]
        needed = row["start_utc"] in harm and row["dispatch_rate"] > price
        if idle and needed and rested_h >= unit["min_down_h"] - 1e-9:
            spell.append(row | {"harm_mw": harm[row["start_utc"]]})
        elif spell:
            yield spell
            spell = []
        rested_h = 0 if row["online"] else rested_h + 1 / 12
    yield spell


def _worth(unit, spell, price):
    """It gives its minimum at once, and ramps from there."""
    step_mw, worth = 5 * (unit["ramp_mw_per_min"] or math.inf), 0
    for index, row in enumerate(spell):
        mw = max(row["min_mw"], step_mw) + (index and index * step_mw)
        worth += (row["dispatch_rate"] - price) * min(mw, row["max_mw"], row["harm_mw"]) / 12
    return worth


def _cost(unit, price):
    start = max(unit[name] or 0 for name in unit if name.endswith("startup_cost"))
    return start + (unit["no_load_cost"] + unit["min_mw"] * price) * max(unit["min_run_h"], 1 / 12)
