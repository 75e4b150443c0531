"""Confirms the power balance, and every base and post-contingency flow or its violation."""

from collections import defaultdict

import numpy as np

from tests.independent.injections import net_injections
from tests.independent.power_flow import Grid
from tests.independent.rows import periods, rows

# Published MW are rounded, and a market's losses come from an iteration that has to stop.
TOLERANCE_MW = 0.1


def network_faults(inputs, results, market):
    """Each fault as (kind, subject, start)."""
    starts = periods(inputs, market)
    grid = Grid(inputs["buses"]["bus"], rows(inputs["branches"]))
    injection_mw = net_injections(inputs, results, market)
    if inputs.settings.losses:
        injection_mw -= grid.bus_losses(injection_mw)
    faults = [
        ("balance", f"{mismatch_mw:+.3f} MW", start)
        for start, mismatch_mw in zip(starts, injection_mw.sum(axis=0), strict=True)
        if abs(mismatch_mw) > TOLERANCE_MW
    ]
    reported = rows(results["binding_constraints"], market=market)
    contingencies = _contingencies(inputs, grid)
    for contingency, lost in contingencies.items():
        flow_mw = grid.flows(injection_mw, without=lost)
        faults += _flow_faults(grid, flow_mw, contingency, reported, starts)
    unknown = {row["contingency"] for row in reported} - contingencies.keys()
    return faults + [("unknown_contingency", name, None) for name in unknown]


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
