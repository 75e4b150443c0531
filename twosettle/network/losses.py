"""Marginal losses, linearised about solved flows.

The method is the fictitious nodal demand of Li and Bo, "DCOPF-based LMP simulation" (2007).
"""

import numpy as np

from twosettle.arrays import Floats
from twosettle.network.topology import Topology

FACTOR_TOLERANCE = 1e-5
BALANCE_TOLERANCE_MW = 2e-4


class Losses:
    """An island's loss = factors . injections + offset_mw. A delivery factor is 1 - factor."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.modelled = bool((topology.grid.loss_per_mw2 * topology.in_service).any())
        self.is_linearised = not self.modelled
        self.factors = np.zeros(len(topology.island))
        self.load_mw = np.zeros(len(topology.island))
        self.offset_mw = np.zeros(topology.island_count)
        self.injection_mw = np.zeros(len(topology.island))  # where the factors were taken
        self.misfit = 0.0  # the most by which they differ from those of the last solution

    def net_of_losses_mw(self, injection_mw: Floats, reference: Floats) -> Floats:
        """Injections less the loss load, with any remainder taken out at the reference."""
        net_mw = injection_mw - self.load_mw
        return net_mw - reference * self._topology.by_island(net_mw)[self._topology.island]

    def update(
        self, injection_mw: Floats, reference: Floats, tolerance: float = FACTOR_TOLERANCE
    ) -> bool:
        """Linearise about a solution. True if that solution stands as it is.

        Factors that fit within `tolerance` stay, and only the balance is closed.
        """
        if not self.modelled:
            return True
        topology, assumed_mw, self.is_linearised = self._topology, self.load_mw, True
        for _ in range(2):
            flow_mw = topology.flow_mw(self.net_of_losses_mw(injection_mw, reference))
            self.load_mw = topology.grid.loss_load_mw(flow_mw)
        loss_mw = topology.by_island(self.load_mw)
        error_mw = max(
            np.abs(topology.by_island(injection_mw) - loss_mw).max(),
            np.abs(self.load_mw - assumed_mw).max(),
        )
        factors = topology.shift_factors(2 * topology.grid.loss_per_mw2 * flow_mw)
        factors -= topology.by_island(factors * reference)[topology.island]
        self.misfit = float(np.abs(factors - self.factors).max())
        if self.misfit >= tolerance:
            self.factors, self.injection_mw = factors, injection_mw
        elif error_mw < BALANCE_TOLERANCE_MW:
            self.load_mw = assumed_mw
            return True
        self.offset_mw = loss_mw - topology.by_island(self.factors * injection_mw)
        return False
