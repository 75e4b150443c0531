"""Rebuilds each bus's net injection from what a market published."""

from collections import Counter, defaultdict
from itertools import product

import numpy as np

from tests.independent.rows import by_start, in_force, periods, rows


def net_injections(inputs, results, market):
    """MW by bus and period, in the order of `buses`."""
    buses = inputs["buses"]["bus"].to_list()
    fixed = {bus: {bus: 1.0} for bus in buses}
    for row in rows(inputs["aggregates"], kind="fixed"):
        fixed.setdefault(row["aggregate"], {})[row["bus"]] = row["weight"]
    residual = _da_factors(results) if market == "da" else _rt_factors(inputs, results, fixed)
    starts = periods(inputs, market)
    column = {start: number for number, start in enumerate(starts)}
    row_of = {bus: number for number, bus in enumerate(buses)}
    injection_mw = np.zeros((len(buses), len(starts)))
    for start, pnode, mw in _positions(inputs, results, market):
        for bus, share in (fixed.get(pnode) or residual[start, pnode]).items():
            injection_mw[row_of[bus], column[start]] += mw * share
    if market == "rt":
        # Dispatch aims at load less the control error, at every bus alike.
        placed = by_start(results["rt_bus_loads"])
        for start, errors in in_force(inputs["control_errors"], starts).items():
            total_mw = sum(row["mw"] for row in placed[start])
            for error, row in product(errors, placed[start]):
                share = row["mw"] / total_mw
                injection_mw[row_of[row["bus"]], column[start]] += error["ace_mw"] * share
    return injection_mw


def _positions(inputs, results, market):
    bus_of = dict(inputs["units"].select("unit", "bus").iter_rows())
    bus_of |= dict(inputs["storage"].select("unit", "bus").iter_rows())
    for row in rows(results["schedules"], market=market):
        yield row["start_utc"], bus_of[row["unit"]], row["mw"]
    for row in rows(results["response_schedules"], market=market):
        yield row["start_utc"], row["pnode"], row["mw"]
    for row in rows(results["shortfalls"], market=market):
        if row["kind"] == "surplus":
            yield row["start_utc"], row["bus"], -row["mw"]
        elif market == "rt":  # day-ahead awards are already net of unserved load
            yield row["start_utc"], row["bus"], row["mw"]
    for row in rows(results["transaction_schedules"], market=market):
        if row["kind"] in ("import", "wheel"):
            yield row["start_utc"], row["source"], row["mw"]
        if row["kind"] in ("export", "wheel"):
            yield row["start_utc"], row["sink"], -row["mw"]
    for row in rows(results["dc_line_schedules"], market=market):
        yield row["start_utc"], row["from_bus"], -row["from_mw"]
        yield row["start_utc"], row["to_bus"], row["to_mw"]
    if market == "rt":
        for start, loads in in_force(inputs["rt_load"], inputs.day.intervals()).items():
            yield from ((start, row["pnode"], -row["mw"]) for row in loads)
        return
    for row in rows(results["awards"]):
        if row["kind"] != "generation":
            yield row["start_utc"], row["pnode"], row["mw"] * (1 if row["kind"] == "inc" else -1)
        if row["kind"] == "utc":
            yield row["start_utc"], row["source"], row["mw"]


def _da_factors(results):
    factors = defaultdict(dict)
    for row in rows(results["aggregate_da_factors"]):
        factors[row["start_utc"], row["aggregate"]][row["bus"]] = row["factor"]
    return factors


def _rt_factors(inputs, results, fixed):
    """Shares of the published bus loads, once nodal load is taken off them."""
    zone_of = dict(inputs["buses"].select("bus", "zone").iter_rows())
    placed = by_start(results["rt_bus_loads"])
    aggregates = rows(inputs["aggregates"], kind="residual")
    factors = {}
    for start, loads in in_force(inputs["rt_load"], inputs.day.intervals()).items():
        left_mw = Counter({row["bus"]: row["mw"] for row in placed[start]})
        for row in loads:
            for bus, share in fixed.get(row["pnode"], {}).items():
                left_mw[bus] -= row["mw"] * share
        for aggregate in aggregates:
            own = {bus: mw for bus, mw in left_mw.items() if zone_of[bus] == aggregate["zone"]}
            total_mw = sum(own.values())
            factors[start, aggregate["aggregate"]] = {b: mw / total_mw for b, mw in own.items()}
    return factors
