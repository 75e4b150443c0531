"""Marginal losses, linearised about solved flows.

The method is the fictitious nodal demand of Li and Bo, "DCOPF-based LMP simulation" (2007).
"""

import numpy as np

from twosettle.arrays import Floats
from twosettle.network.topology import Topology

FACTOR_TOLERANCE = 1e-5
BALANCE_TOLERANCE_MW = 2e-4
MOST_FACTOR_UPDATES = 8


class Losses:
    """An island's loss = factors . injections + offset_mw. A delivery factor is 1 - factor."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.modelled = bool((topology.grid.loss_per_mw2 * topology.in_service).any())
        self.is_linearised = not self.modelled
        self.factors = np.zeros(len(topology.island))
        self.load_mw = np.zeros(len(topology.island))
        self.offset_mw = np.zeros(topology.island_count)
        self.restart()

    def restart(self) -> None:
        """Begin a new iteration from the present linearisation."""
        self._damping, self._updates = 1.0, 0
        self._last_change = np.zeros(len(self.factors))

    def net_of_losses_mw(self, injection_mw: Floats, reference: Floats) -> Floats:
        """Injections less the loss load, with any remainder taken out at the reference."""
        net_mw = injection_mw - self.load_mw
        return net_mw - reference * self._topology.by_island(net_mw)[self._topology.island]

    def update(self, injection_mw: Floats, reference: Floats) -> bool:
        """Linearise about a solution. True if that solution stands as it is."""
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
        step = self._factor_step(flow_mw, reference)
        if error_mw < BALANCE_TOLERANCE_MW and not step.any():
            self.load_mw = assumed_mw
            return True
        self.factors = self.factors + step
        self.offset_mw = loss_mw - topology.by_island(self.factors * injection_mw)
        return False

    def _factor_step(self, flow_mw: Floats, reference: Floats) -> Floats:
        """How far to move the factors toward those of these flows.

        Two units of nearly equal delivered cost can swap places on every solve. Each reversal
        halves the step, and after a few updates the factors freeze, so that only the balance
        is left to close.
        """
        topology = self._topology
        if self._updates >= MOST_FACTOR_UPDATES:
            return np.zeros(len(self.factors))
        factors = topology.shift_factors(2 * topology.grid.loss_per_mw2 * flow_mw)
        change = factors - topology.by_island(factors * reference)[topology.island] - self.factors
        if change @ self._last_change < -0.25 * (self._last_change @ self._last_change):
            self._damping /= 2
        if np.abs(change).max() * self._damping < FACTOR_TOLERANCE:
            return np.zeros(len(self.factors))
        self._last_change = change
        self._updates += 1
        return self._damping * change
