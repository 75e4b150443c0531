"""The network's state when units produce something other than the dispatch run's MW."""

from dataclasses import replace

import numpy as np
import polars as pl

from twosettle.arrays import Floats
from twosettle.errors import Finding, InputError
from twosettle.market.period import Flows
from twosettle.market.periods import on_intervals
from twosettle.market.system import System
from twosettle.network.limits import Limit, Limits
from twosettle.network.losses import Losses


def flows_with(flows: Flows, extra_mw: Floats, *, new_loss_factors: bool) -> Flows:
    """`extra_mw` more is injected at each bus. The reference takes up what does not balance."""
    injected_mw = flows.injected_mw + extra_mw
    injection_mw = injected_mw - flows.withdrawn_mw
    losses = Losses(flows.topology)
    for _ in range(3):
        losses.update(injection_mw, flows.reference, moves_deg=flows.moves_deg)
    return replace(
        flows,
        injected_mw=injected_mw,
        unserved_mw=0 * extra_mw,
        surplus_mw=0 * extra_mw,
        loss_load_mw=losses.load_mw,
        loss_factors=losses.factors if new_loss_factors else flows.loss_factors,
        net_mw=losses.net_of_losses_mw(injection_mw, flows.reference),
        violated=[],
    )


class SuppliedConstraints:
    """The `dispatch_constraints` table."""

    def __init__(self, system: System) -> None:
        rows = on_intervals(system.inputs["dispatch_constraints"], system.day.intervals())
        self._rows = rows.sort("facility", "contingency").partition_by("period", as_dict=True)
        self._grid = system.grid

    def binding(self, interval: int, network: Limits, flows: Flows) -> list[Limit]:
        found = list(network.flowgates)
        for row in self._rows.get((interval,), pl.DataFrame()).iter_rows(named=True):
            forward = self._forward_limit(row, network)
            constraint = network.constraint(forward)
            flow_mw = constraint.flow_mw(flows.net_mw, flows.moves_deg)
            reverse = row["direction"] == "reverse" if row["direction"] else flow_mw < 0
            found.append(forward._replace(sign=-1) if reverse else forward)
        return found

    def _forward_limit(self, row: dict, network: Limits) -> Limit:
        facility, contingency = row["facility"], row["contingency"]
        interfaces = [interface.name for interface in self._grid.interfaces]
        secured = [case.name for case in network.contingencies.secured]
        if contingency is None and facility in interfaces:
            limit = Limit("interface", interfaces.index(facility), 1)
        elif contingency is None and facility in self._grid.branches:
            limit = Limit("thermal", self._grid.branches.index(facility), 1)
        elif contingency in secured and facility in self._grid.branches:
            limit = Limit(
                "contingency", self._grid.branches.index(facility), 1, secured.index(contingency)
            )
        else:
            limit = None
        if limit is not None and np.isfinite(network.constraint(limit).limit_mw):
            return limit
        named = facility + (f" for loss of {contingency}" if contingency else "")
        finding = Finding(
            "constraint_is_monitored",
            f"{named} is not a limit that the market monitors.",
            "Give the branch a limit, and secure the contingency through `contingencies`.",
            file=row["source_file"],
            row=row["source_row"],
            column="facility",
        )
        raise InputError("A supplied constraint cannot be priced.", [finding])
