"""Confirms the power balance, shifters, flowgates, and every flow or its violation."""

from collections import defaultdict
from datetime import datetime, timedelta

import numpy as np

from tests.independent.dc_lines import dc_line_faults
from tests.independent.injections import net_injections
from tests.independent.power_flow import Grid
from tests.independent.rows import in_force, out_of_service, periods, rows

# Published MW are rounded, and a market's losses come from an iteration that has to stop.
TOLERANCE_MW = 0.1


def network_faults(inputs, results, market):
    """Each fault as (kind, subject, start)."""
    starts, outages = periods(inputs, market), out_of_service(inputs, market, "branch")
    injection_mw = net_injections(inputs, results, market)
    reported = rows(results["binding_constraints"], market=market)
    moved = rows(results["branch_flows"].drop_nulls("shift_deg"), market=market)
    moved = {(row["branch"], row["start_utc"]): row["shift_deg"] for row in moved}
    faults = [*_shifter_faults(inputs, moved), *dc_line_faults(inputs, results, market)]
    states = {start: (outages[start], _shares(inputs, market, start)) for start in starts}
    for out, shares in dict.fromkeys(states.values()):
        own = [start for start in starts if states[start] == (out, shares)]
        live = [
            _derated(branch, dict(shares).get(branch["branch"], 1))
            | {"shift_deg": [moved.get((branch["branch"], s), branch["shift_deg"]) for s in own]}
            for branch in rows(inputs["branches"])
            if branch["branch"] not in out
        ]
        faults += _topology_faults(
            inputs,
            Grid(inputs["buses"]["bus"], live),
            [
                _derated(part, dict(shares).get(part["interface"], 1))
                for part in rows(inputs["interfaces"])
            ],
            injection_mw[:, [starts.index(start) for start in own]],
            [row for row in reported if row["start_utc"] in own],
            own,
            market,
        )
    return faults


def _shifter_faults(inputs, moved):
    branches = {branch["branch"]: branch for branch in rows(inputs["branches"])}
    for (name, start), shift_deg in moved.items():
        ends = [branches[name][end] for end in ("min_shift_deg", "shift_deg", "max_shift_deg")]
        ends = [end for end in ends if end is not None]
        if not min(ends) - 1e-5 <= shift_deg <= max(ends) + 1e-5:
            yield "shifter_range", name, start


def _shares(inputs, market, start):
    """Pairs of a facility and the share of its limits that the operator allows."""
    shares = defaultdict(list)
    for row in rows(inputs["constraint_controls"]) if market == "rt" else []:
        first, end = row["start_utc"] - timedelta(minutes=5), row["end_utc"] or datetime.max
        if first < start < end and row["control_share"] is not None:
            shares[row["facility"]].append(row["control_share"])
    return frozenset((facility, min(own)) for facility, own in shares.items())


def _derated(row, share):
    return row | {
        name: mw * share for name, mw in row.items() if name.endswith("limit_mw") and mw is not None
    }


def _topology_faults(inputs, grid, interfaces, injection_mw, reported, starts, market):
    if inputs.settings.losses:
        injection_mw -= grid.bus_losses(injection_mw)
    faults = [
        ("balance", f"{mismatch_mw:+.3f} MW", start)
        for start, mismatch_mw in zip(starts, injection_mw.sum(axis=0), strict=True)
        if abs(mismatch_mw) > TOLERANCE_MW
    ]
    names = (branch["branch"] for branch in grid.branches)
    by_name = defaultdict(
        lambda: np.zeros(len(starts)), zip(names, grid.flows(injection_mw), strict=True)
    )
    for part in interfaces:
        by_name[part["interface"]] += part["weight"] * by_name[part["branch"]]
    faults += _interface_faults(interfaces, by_name, reported, starts)
    if market == "rt":
        faults += _flowgate_faults(inputs, by_name, reported, starts)
    others = ("interface", "flowgate", "emergency_action")
    reported = [row for row in reported if row["kind"] not in others]
    contingencies = _contingencies(inputs, grid)
    for contingency, lost in contingencies.items():
        flow_mw = grid.flows(injection_mw, without=lost)
        faults += _flow_faults(grid, flow_mw, contingency, reported, starts)
    unknown = {row["contingency"] for row in reported} - contingencies.keys()
    return faults + [("unknown_contingency", name, None) for name in unknown]


def _interface_faults(interfaces, flow_mw, reported, starts):
    admitted_mw = {
        (row["facility"], row["start_utc"]): row["violation_mw"]
        for row in reported
        if row["kind"] == "interface"
    }
    for name, part in {part["interface"]: part for part in reversed(interfaces)}.items():
        limit_mw = part["limit_mw"]
        reverse_mw = limit_mw if part["reverse_limit_mw"] is None else part["reverse_limit_mw"]
        for start, mw in zip(starts, flow_mw[name], strict=True):
            excess_mw = max(mw - limit_mw, -mw - reverse_mw)
            if excess_mw > admitted_mw.get((name, start), 0) + TOLERANCE_MW:
                yield "interface_flow", name, start


def _flowgate_faults(inputs, flow_mw, reported, starts):
    """The neighbour is billed on the reported flow, so it must be there and right."""
    billed_mw = {
        (row["facility"], row["start_utc"]): row["flow_mw"]
        for row in reported
        if row["kind"] == "flowgate"
    }
    for period, (start, gates) in enumerate(in_force(inputs["flowgates"], starts).items()):
        for name in (gate["facility"] for gate in gates if gate["shadow_price"]):
            if abs(billed_mw.get((name, start), 0) - flow_mw[name][period]) > TOLERANCE_MW:
                yield "flowgate_flow", name, start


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
