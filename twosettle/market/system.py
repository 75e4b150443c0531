"""What both markets clear over: the network, its pnodes, the units and the reserve zones."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from twosettle.arrays import Flags, Floats, positions
from twosettle.errors import Finding
from twosettle.market.controls import controls_in_force
from twosettle.market.fleet import read_fleet
from twosettle.market.periods import out_of_service
from twosettle.market.pnodes import Pnodes
from twosettle.market.storage import Storage
from twosettle.market.submissions import in_time
from twosettle.market_time import HOUR
from twosettle.network.controls import Controls
from twosettle.network.grid import read_grid
from twosettle.network.limits import Limits
from twosettle.network.topology import Topology
from twosettle.tables import DayInputs, Results


class Network(NamedTuple):
    out: frozenset[int]  # branches
    unloaded: frozenset[int] = frozenset()  # the buses of islands that have supply and no load
    controls: Controls = frozenset()
    dc_out: frozenset[int] = frozenset()


class System:
    def __init__(self, inputs: DayInputs, upstream: Results) -> None:
        self.settings, self.day, self.grid = inputs.settings, inputs.day, read_grid(inputs)
        self.storage = Storage(inputs, self.grid.buses)
        self.inputs = self.storage.without()
        self.fleet = read_fleet(inputs, self.grid.buses)
        self.pnodes = Pnodes(inputs, upstream, self.grid)
        inflows = inputs["transactions"].filter(pl.col("kind").is_in(["import", "wheel"]))
        sources = positions(inflows["source"].unique(), self.pnodes.names)
        self._has_supply = self.pnodes.day_ahead(0)[sources].sum(axis=0) > 0
        self._has_supply[self.fleet.bus] = self._has_supply[self.storage.bus] = True
        self._limits: dict[Network, Limits] = {}
        self._controlled: dict[Network, Limits] = {}

    def branches_out(
        self,
        starts: Sequence[datetime],
        length: timedelta,
        markets: list[str],
        load_mw: Callable[[int], Floats] | None = None,
    ) -> list[Network]:
        """Each period's network. `load_mw` gives a period's load by bus."""
        outages, dc_lines = self.inputs["outages"], self.grid.dc_lines

        def out_of(kind: str, names: list[str]) -> list[frozenset[int]]:
            if not names:
                return [frozenset()] * len(starts)
            known = outages.filter(pl.col("market").is_in(markets), kind=kind)
            flags = out_of_service(known, names, starts, length)
            return [frozenset(np.flatnonzero(period).tolist()) for period in flags]

        outs, dc_outs = out_of("branch", self.grid.branches), out_of("dc_line", dc_lines.names)
        # Islands that a DC line joins live or die together.
        islands = {
            (out, dc_out): dc_lines.linked(self.grid.islands(out), dc_out)
            for out, dc_out in set(zip(outs, dc_outs, strict=True))
        }
        controls: list[Controls] = [frozenset()] * len(starts)
        if "rt" in markets:
            controls = controls_in_force(self.inputs, starts)
        networks = []
        for period, out in enumerate(outs):
            island, unloaded = islands[out, dc_outs[period]], []
            if load_mw is not None and island[self._has_supply].any():
                wanted = (load_mw(period) > 0) | self._exports(starts[period], markets)
                supplied = np.isin(island, island[self._has_supply])
                live = supplied & np.isin(island, island[wanted])
                # With no load anywhere, there is no live price for a dead island to take.
                unloaded = np.flatnonzero(supplied & ~live & live.any()).tolist()
            networks.append(Network(out, frozenset(unloaded), controls[period], dc_outs[period]))
        return networks

    def _exports(self, start_utc: datetime, markets: list[str]) -> Flags:
        """The buses at which a transaction takes power out."""
        rows = in_time(self.inputs, "transactions").filter(
            pl.col("kind").is_in(["export", "wheel"]),
            pl.col("market").is_in(markets),
            pl.col("start_utc").is_between(start_utc - HOUR, start_utc, "right"),
            pl.col("mw") > 0,
        )
        return self.pnodes.day_ahead(0)[positions(rows["sink"], self.pnodes.names)].sum(axis=0) > 0

    def cut_off(self, networks: Sequence[Network]) -> Flags:
        """Periods by units: those in an island without load."""
        return np.array([np.isin(self.fleet.bus, list(own.unloaded)) for own in networks])

    def limits(self, network: Network) -> Limits:
        """The limits of that network, factorised once."""
        if network.controls:
            if network not in self._controlled:
                rated = self.limits(network._replace(controls=frozenset()))
                self._controlled[network] = rated.under(network.controls)
            return self._controlled[network]
        if network not in self._limits:
            enlivens = self._has_supply.copy()
            enlivens[list(network.unloaded)] = False
            topology = Topology(self.grid, network.out, len(self._limits), enlivens, network.dc_out)
            self._limits[network] = Limits(topology)
        return self._limits[network]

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
