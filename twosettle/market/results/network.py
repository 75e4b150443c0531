"""Tables of prices, constraints, balances and shortfalls."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from twosettle.market.pnodes import priced_at
from twosettle.market.prices import relative_factors
from twosettle.market.results.solved import Solved, from_rows, labels, starts, tiled
from twosettle.market.system import System
from twosettle.network.grid import Grid
from twosettle.network.losses import FACTOR_TOLERANCE

Row = tuple[Any, ...]
_PARTS = ("energy", "congestion", "loss")


def tables(system: System, solved: list[Solved]) -> dict[str, pl.DataFrame]:
    buses = system.grid.buses
    return {
        "lmps": _lmps(system.pnodes.names, solved),
        "binding_constraints": from_rows(
            "binding_constraints", (r for s in solved for r in _constraints(s))
        ),
        "shift_factors": _shift_factors(buses, solved),
        "branch_flows": _branch_flows(system.grid, solved),
        "balances": from_rows("balances", (r for s in solved for r in _balances(buses, s))),
        "shortfalls": from_rows("shortfalls", (r for s in solved for r in _shortfalls(buses, s))),
    }


def _lmps(pnodes: list[str], solved: list[Solved]) -> pl.DataFrame:
    exact = np.concatenate([period.pnode_prices for period in solved], axis=1)
    parts = np.round(exact, 6)
    # The total is rounded once, so that a marginal unit's LMP is its offer to the last digit.
    # Congestion, or failing that the loss price, takes up the difference.
    remainder = np.round(exact.sum(axis=0), 6) - parts.sum(axis=0)
    parts[1] += remainder * (parts[1] != 0)
    parts[2] += remainder * (np.round(exact[1], 6) == 0) * (parts[2] != 0)
    table = pl.DataFrame(
        {"start_utc": starts(solved, len(pnodes)), "pnode": tiled(pnodes, len(solved))}
        | dict(zip(_PARTS, parts, strict=True))
    )
    table = table.with_columns(pl.col(_PARTS).cast(pl.Decimal(18, 6)))
    return table.with_columns(lmp=pl.col("energy") + pl.col("congestion") + pl.col("loss"))


def _constraints(period: Solved) -> Iterator[Row]:
    flows, shadow_prices = period.dispatch.flows, period.pricing.shadow_prices
    for constraint in sorted({*shadow_prices, *flows.violated}, key=lambda c: c.name):
        flow_mw = constraint.flow_mw(flows.net_mw, flows.moves_deg)
        relative = relative_factors(constraint, flows)
        slack = flows.topology.slack[constraint.island]
        # An emergency action has no limit of its own: it holds the zone's imports where they are.
        limit_mw = flow_mw if constraint.kind == "emergency_action" else constraint.limit_mw
        yield (
            *(period.start_utc, constraint.name, constraint.kind, constraint.facility),
            *(constraint.contingency, constraint.direction, limit_mw, flow_mw),
            0 if constraint.kind == "flowgate" else max(flow_mw - limit_mw, 0),
            float(relative[priced_at(flows.topology)] @ (flows.injected_mw - flows.withdrawn_mw)),
            shadow_prices.get(constraint, 0.0),
            flows.topology.number,
            constraint.shift_factors[slack] - relative[slack],
            constraint.account,
        )


def _shift_factors(buses: list[str], solved: list[Solved]) -> pl.DataFrame:
    priced = {
        (period.dispatch.flows.topology, constraint.name): constraint
        for period in solved
        for constraint in period.pricing.shadow_prices
    }
    parts = [from_rows("shift_factors", [])]
    for (topology, name), constraint in priced.items():
        source = priced_at(topology)
        bus = np.flatnonzero(topology.island[source] == constraint.island)
        columns = {"bus": labels(buses, bus), "factor": constraint.shift_factors[source[bus]]}
        parts.append(
            pl.DataFrame({"topology": topology.number, "constraint_name": name, **columns})
        )
    return pl.concat(parts, how="vertical_relaxed")


def _branch_flows(grid: Grid, solved: list[Solved]) -> pl.DataFrame:
    flows = [period.dispatch.flows for period in solved]
    flow_mw = np.concatenate([f.topology.flow_mw(f.net_mw, f.moves_deg) for f in flows])
    shift_deg = np.full((len(flows), len(grid.branches)), np.nan)
    normal_deg = np.degrees(grid.shift_radians[grid.shifters])
    shift_deg[:, grid.shifters] = [normal_deg + f.moves_deg for f in flows]
    table = {
        "start_utc": starts(solved, len(grid.branches)),
        "branch": tiled(grid.branches, len(solved)),
        "flow_mw": np.round(flow_mw, 4) + 0,
        "live": np.concatenate([f.topology.live[grid.from_bus] for f in flows]),
        "shift_deg": pl.Series(np.round(shift_deg.ravel(), 6) + 0, nan_to_null=True),
    }
    return pl.DataFrame(table).filter(np.concatenate([f.topology.in_service for f in flows]))


def _balances(buses: list[str], period: Solved) -> Iterator[Row]:
    flows, prices = period.dispatch.flows, period.prices
    topology = flows.topology
    marginal_mw = flows.loss_factors[priced_at(topology)] * (flows.injected_mw - flows.withdrawn_mw)
    by_bus = (flows.injected_mw, flows.withdrawn_mw, flows.loss_load_mw, marginal_mw)
    totals = np.array([topology.by_island(mw) for mw in by_bus]).T
    for island, (injected, withdrawn, loss, marginal) in enumerate(totals.tolist()):
        yield (
            *(period.start_utc, buses[topology.slack[island]], injected, withdrawn, loss, marginal),
            *(
                loss + withdrawn - injected,
                prices.island_energy[island],
                bool(prices.capped[island]),
                flows.loss_misfit if flows.loss_misfit >= FACTOR_TOLERANCE else 0.0,
            ),
        )


def _shortfalls(buses: list[str], period: Solved) -> Iterator[Row]:
    flows = period.dispatch.flows
    for kind, mw in (("unserved", flows.unserved_mw), ("surplus", flows.surplus_mw)):
        for bus in np.flatnonzero(mw >= 5e-4):
            yield period.start_utc, buses[bus], kind, mw[bus]
