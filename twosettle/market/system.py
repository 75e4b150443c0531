"""What both markets clear over: the network, its pnodes, the units and the reserve zones."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from twosettle.arrays import positions
from twosettle.errors import Finding
from twosettle.market.fleet import read_fleet
from twosettle.market.periods import out_of_service
from twosettle.market.pnodes import Pnodes
from twosettle.network.grid import read_grid
from twosettle.network.limits import Limits
from twosettle.network.topology import Topology
from twosettle.tables import DayInputs, Results


class System:
    def __init__(self, inputs: DayInputs, upstream: Results) -> None:
        self.inputs, self.settings, self.day = inputs, inputs.settings, inputs.day
        self.grid = read_grid(inputs)
        self.fleet = read_fleet(inputs, self.grid.buses)
        self.pnodes = Pnodes(inputs, upstream, self.grid)
        inflows = inputs["transactions"].filter(pl.col("kind").is_in(["import", "wheel"]))
        sources = positions(inflows["source"].unique(), self.pnodes.names)
        self._has_supply = self.pnodes.day_ahead(0)[sources].sum(axis=0) > 0
        self._has_supply[self.fleet.bus] = True
        self._limits: dict[frozenset[int], Limits] = {}

    def branches_out(
        self, starts: Sequence[datetime], length: timedelta, markets: list[str]
    ) -> list[frozenset[int]]:
        outages = self.inputs["outages"].filter(pl.col("market").is_in(markets), kind="branch")
        out = out_of_service(outages, self.grid.branches, starts, length)
        return [frozenset(np.flatnonzero(period).tolist()) for period in out]

    def limits(self, out: frozenset[int]) -> Limits:
        """The limits of the topology without these branches, factorised once."""
        if out not in self._limits:
            topology = Topology(self.grid, out, len(self._limits), self._has_supply)
            self._limits[out] = Limits(topology)
        return self._limits[out]

    def warnings(self) -> list[Finding]:
        islanding = {
            case.name
            for limits in self._limits.values()
            for case in limits.contingencies.islanding
            if case.listed
        }
        return [
            Finding(
                "contingency_islands",
                f"Contingency {name} would split the network, so it was not secured.",
                "Remove it from contingencies, or guard against it with an interface.",
                "warn",
                "contingencies",
            )
            for name in sorted(islanding)
        ]
