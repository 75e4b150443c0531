"""Emergency actions, which price reserve at its penalty factors."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

import numpy as np
import polars as pl

from twosettle.arrays import Flags
from twosettle.market.margins import Margins
from twosettle.market.period import Flows
from twosettle.market.periods import touched
from twosettle.market.pnodes import priced_at
from twosettle.market.prices import Pricing, system_price, uncapped_lmp
from twosettle.market.reserves import Reserves
from twosettle.market.system import System
from twosettle.market_time import INTERVAL
from twosettle.network.limits import Constraint
from twosettle.network.topology import Topology


class Emergencies:
    def __init__(self, system: System) -> None:
        self._system, intervals = system, system.day.intervals()
        events = system.inputs["events"].sort("start_utc", "kind", "zone")
        events = events.filter(touched(events, intervals, INTERVAL).sum(axis=0) > 0)
        self.events = events.with_columns(moves_prices=pl.col("kind").str.ends_with("_action"))
        actions = self.events.filter("moves_prices")
        self.zones: list[str] = actions["zone"].to_list()
        named = list(actions.select("zone", "kind").iter_rows())
        self._in_force = {
            start_utc: [named[index] for index in np.flatnonzero(row)]
            for start_utc, row in zip(intervals, touched(actions, intervals, INTERVAL), strict=True)
        }

    def zones_in_action(self, start_utc: datetime, reserves: Reserves) -> Flags:
        return np.isin(reserves.zones, [zone for zone, _ in self._in_force[start_utc]])

    def add_penalties(
        self, pricing: Pricing, flows: Flows, reserves: Reserves, hour: int, zones: Flags
    ) -> Pricing:
        """Put all three factors, in place of what their requirements cost, into these zones."""
        by_curve = reserves.by_zone(reserves.step_price[hour, :, 0])
        penalties = np.where(by_curve > 0, by_curve, float(self._system.settings.reserve_penalty))
        topology, (mean, delivered) = flows.topology, system_price(pricing, flows)
        replaced = uncapped_lmp(pricing, flows) - uncapped_lmp(pricing.waived or pricing, flows)
        # By bus: how much more may be added under the cap.
        room = (self._system.settings.energy_price_cap - mean)[topology.island]
        energy, shadow_prices = pricing.energy, dict(pricing.shadow_prices)
        for zone in sorted(np.flatnonzero(zones), key=lambda z: -reserves.members[z].sum()):
            members = reserves.members[zone]
            shares = topology.shares(flows.load_shares * members, members.astype(float))
            adder = penalties[zone].sum() - topology.by_island(shares * replaced) * (~members).any()
            replaced = replaced * ~(members & (~members).any())
            adder *= topology.by_island(members.astype(float)) > 0
            whole = topology.by_island((~members).astype(float)) == 0
            energy = energy + whole * adder / delivered
            for constraint in self._imports(reserves.zones[zone], members, topology):
                here = constraint.shift_factors < 0
                shadow_prices[constraint] = max(min(adder[constraint.island], room[here].min()), 0)
            room = room - members * adder[topology.island]
        reserve_prices = np.where(zones[:, None], penalties, pricing.reserve_shadow_prices)
        # The adder is no unit's cost, so LMPs no longer meet offers.
        margins = Margins(pricing.margins.marginal)
        return replace(
            pricing,
            energy=energy,
            shadow_prices=shadow_prices,
            reserve_shadow_prices=reserve_prices,
            margins=margins,
        )

    def _imports(self, zone: str, members: Flags, topology: Topology) -> Iterator[Constraint]:
        """The zone's net import in each live island that it shares with another zone.

        They make its adder a congestion price like any other.
        """
        priced = priced_at(topology) == np.arange(len(members))
        shared = np.intersect1d(topology.island[members & priced], topology.island[~members])
        for island in shared.tolist():
            slack = self._system.grid.buses[topology.slack[island]]
            name = zone if len(shared) == 1 else f"{zone} in the island of {slack}"
            factors = -1.0 * (members & (topology.island == island))
            yield Constraint("emergency_action", name, None, "forward", np.inf, factors, 0, island)
