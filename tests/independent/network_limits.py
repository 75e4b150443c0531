"""Confirms the power balance, and every base and post-contingency flow or its violation."""

from collections import defaultdict

import numpy as np

from tests.independent.injections import net_injections
from tests.independent.power_flow import Grid
from tests.independent.rows import out_of_service, periods, rows

# Published MW are rounded, and a market's losses come from an iteration that has to stop.
TOLERANCE_MW = 0.1


def network_faults(inputs, results, market):
    """Each fault as (kind, subject, start)."""
    starts, outages = periods(inputs, market), out_of_service(inputs, market, "branch")
    injection_mw = net_injections(inputs, results, market)
    faults = []
    for out in dict.fromkeys(outages.values()):
        live = [branch for branch in rows(inputs["branches"]) if branch["branch"] not in out]
        own = [start for start in starts if outages[start] == out]
        reported = rows(results["binding_constraints"], market=market)
        faults += _topology_faults(
            inputs,
            Grid(inputs["buses"]["bus"], live),
            injection_mw[:, [starts.index(start) for start in own]],
            [row for row in reported if row["start_utc"] in own],
            own,
        )
    return faults


def _topology_faults(inputs, grid, injection_mw, reported, starts):
    if inputs.settings.losses:
        injection_mw -= grid.bus_losses(injection_mw)
    faults = [
        ("balance", f"{mismatch_mw:+.3f} MW", start)
        for start, mismatch_mw in zip(starts, injection_mw.sum(axis=0), strict=True)
        if abs(mismatch_mw) > TOLERANCE_MW
    ]
    faults += _interface_faults(inputs, grid, grid.flows(injection_mw), reported, starts)
    reported = [row for row in reported if row["kind"] not in ("interface", "emergency_action")]
    contingencies = _contingencies(inputs, grid)
    for contingency, lost in contingencies.items():
        flow_mw = grid.flows(injection_mw, without=lost)
        faults += _flow_faults(grid, flow_mw, contingency, reported, starts)
    unknown = {row["contingency"] for row in reported} - contingencies.keys()
    return faults + [("unknown_contingency", name, None) for name in unknown]


def _interface_faults(inputs, grid, flow_mw, reported, starts):
    by_name = dict(zip((branch["branch"] for branch in grid.branches), flow_mw, strict=True))
    admitted_mw = {(row["facility"], row["start_utc"]): row["violation_mw"] for row in reported}
    for (name,), parts in inputs["interfaces"].group_by("interface"):
        parts = rows(parts)
        total_mw = sum(p["weight"] * by_name.get(p["branch"], 0 * flow_mw[0]) for p in parts)
        limit_mw = parts[0]["limit_mw"]
        reverse_mw = (
            limit_mw if parts[0]["reverse_limit_mw"] is None else parts[0]["reverse_limit_mw"]
        )
        for start, mw in zip(starts, total_mw, strict=True):
            if (
                max(mw - limit_mw, -mw - reverse_mw)
                > admitted_mw.get((name, start), 0) + TOLERANCE_MW
            ):
                yield "interface_flow", name, start


def _contingencies(inputs, grid):
    """The branches that each one takes out. None is the base case."""
    cases = defaultdict(set, {None: set()})
    if inputs.settings.contingencies == "all":
        cases |= {branch["branch"]: {branch["branch"]} for branch in grid.branches}
    if inputs.settings.contingencies != "none":
        for row in rows(inputs["contingencies"]):
            cases[row["contingency"]].add(row["branch"])
    return {name: lost for name, lost in cases.items() if grid.is_connected(without=lost)}


def _flow_faults(grid, flow_mw, contingency, reported, starts):
    names = [branch["branch"] for branch in grid.branches]
    limit_mw = np.array([_limit_mw(branch, contingency) for branch in grid.branches])
    admitted_mw = np.zeros_like(flow_mw)
    for row in reported:
        place = names.index(row["facility"]), starts.index(row["start_utc"])
        pressing_mw = flow_mw[place] * (1 if row["direction"] == "forward" else -1)
        if row["contingency"] == contingency:
            mine = (pressing_mw, limit_mw[place[0]], max(0, pressing_mw - limit_mw[place[0]]))
            theirs = (row["flow_mw"], row["limit_mw"], row["violation_mw"])
            if not np.allclose(mine, theirs, rtol=0, atol=TOLERANCE_MW):
                yield "misreported_flow", (row["facility"], contingency), row["start_utc"]
        # A branch is reported under its worst contingency, which must cover its others.
        if pressing_mw > 0 and bool(row["contingency"]) == bool(contingency):
            admitted_mw[place] = max(admitted_mw[place], row["violation_mw"])
    excess_mw = abs(flow_mw) - limit_mw[:, None] - admitted_mw
    for branch, period in np.argwhere(excess_mw > TOLERANCE_MW):
        kind = "contingency_flow" if contingency else "base_flow"
        yield kind, (names[branch], contingency), starts[period]


def _limit_mw(branch, contingency):
    ratings = [branch["emergency_limit_mw"]] * bool(contingency) + [branch["limit_mw"]]
    return next((rating for rating in ratings if rating is not None), np.inf)
