"""From duals to the three parts of each LMP."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from twosettle.arrays import Flags, Floats
from twosettle.market.margins import Margins
from twosettle.market.period import Flows
from twosettle.market.pnodes import priced_at
from twosettle.network.limits import Constraint
from twosettle.network.topology import Topology
from twosettle.settings import Settings


@dataclass(frozen=True)
class Pricing:
    """What a pricing run says, before it is spread over buses."""

    energy: Floats  # by island, uncapped
    shadow_prices: dict[Constraint, float]
    reserve_shadow_prices: Floats  # zones by levels
    margins: Margins = field(default_factory=Margins)
    waived: "Pricing | None" = None  # the same without the requirements of sub-zones in action


@dataclass(frozen=True)
class Prices:
    island_energy: Floats
    capped: Flags
    by_bus: Floats  # (energy, congestion, loss) by buses

    def by_pnode(self, weights: sparse.csr_array) -> Floats:
        return (weights @ self.by_bus.T).T

    @property
    def lmp(self) -> Floats:
        return self.by_bus.sum(axis=0)


def _against(reference: Floats, topology: Topology, by_bus: Floats) -> Floats:
    return by_bus - topology.by_island(by_bus * reference)[topology.island]


def relative_factors(constraint: Constraint, flows: Flows) -> Floats:
    """Shift factors for a withdrawal at the reference, rather than at the slack."""
    if constraint.kind == "emergency_action":
        return constraint.shift_factors
    return _against(flows.reference, flows.topology, constraint.shift_factors)


def congestion_prices(
    shadow_prices: dict[Constraint, float], topology: Topology, reference: Floats
) -> Floats:
    """An action's adder counts against no reference, so that it moves nothing outside its zone."""
    at_slack, adders = np.zeros((2, len(topology.island)))
    for constraint, shadow_price in shadow_prices.items():
        part = adders if constraint.kind == "emergency_action" else at_slack
        part -= shadow_price * constraint.shift_factors
    return _against(reference, topology, at_slack) + adders


def uncapped_lmp(pricing: Pricing, flows: Flows) -> Floats:
    congestion = congestion_prices(pricing.shadow_prices, flows.topology, flows.reference)
    return pricing.energy[flows.topology.island] * (1 - flows.loss_factors) + congestion


def system_price(pricing: Pricing, flows: Flows) -> tuple[Floats, Floats]:
    """By island: the load's mean LMP, and how far it moves with the price at the reference.

    Caps and adders go by it, so that the choice of a reference changes no LMP.
    """
    topology, shares = flows.topology, flows.load_shares
    if np.array_equal(shares, flows.reference):
        return pricing.energy, np.ones(topology.island_count)
    physical = {c: p for c, p in pricing.shadow_prices.items() if c.kind != "emergency_action"}
    lmp = uncapped_lmp(replace(pricing, shadow_prices=physical), flows)
    return topology.by_island(shares * lmp), topology.by_island(shares * (1 - flows.loss_factors))


def bus_prices(pricing: Pricing, flows: Flows, settings: Settings) -> Prices:
    topology, cap = flows.topology, settings.energy_price_cap
    mean, delivered = system_price(pricing, flows)
    island_energy = pricing.energy + (np.clip(mean, -cap, cap) - mean) / delivered
    capped = np.abs(mean) > cap
    congestion = congestion_prices(pricing.shadow_prices, topology, flows.reference)
    # An island with no supply, no load and no branch to a live bus has no price of its own.
    idle = ~topology.live[topology.slack] & (topology.by_island(np.abs(flows.withdrawn_mw)) == 0)
    main = topology.by_island(flows.injected_mw + topology.live).argmax()
    island_energy = np.where(idle, island_energy[main], island_energy)
    energy = island_energy[topology.island]
    by_bus = np.stack([energy, congestion, -energy * flows.loss_factors])
    source = priced_at(topology)
    first = source[topology.slack]
    return Prices(energy[first], (capped & ~idle)[topology.island[first]], by_bus[:, source])
