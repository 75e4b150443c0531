"""Marginal losses, linearised about solved flows.

The method is the fictitious nodal demand of Li and Bo, "DCOPF-based LMP simulation" (2007).
"""

import numpy as np

from twosettle.arrays import Floats
from twosettle.network.topology import Topology

FACTOR_TOLERANCE = 1e-5
BALANCE_TOLERANCE_MW = 2e-4


class Losses:
    """An island's loss = factors . injections + per_degree . moves + offset_mw.

    A delivery factor is 1 - factor. The moves are those of the phase shifters.
    """

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.modelled = bool((topology.grid.loss_per_mw2 * topology.in_service).any())
        self.is_linearised = not self.modelled
        self.factors = np.zeros(len(topology.island))
        self.load_mw = np.zeros(len(topology.island))
        self.offset_mw = np.zeros(topology.island_count)
        self.injection_mw = np.zeros(len(topology.island))  # where the factors were taken
        self.moves_deg = np.zeros(len(topology.grid.shifters))  # likewise
        self.per_degree = np.zeros((topology.island_count, len(self.moves_deg)))
        self.misfit = 0.0  # the most by which they differ from those of the last solution

    def net_of_losses_mw(self, injection_mw: Floats, reference: Floats) -> Floats:
        """Injections less the loss load, with any remainder taken out at the reference."""
        net_mw = injection_mw - self.load_mw
        return net_mw - reference * self._topology.by_island(net_mw)[self._topology.island]

    def update(
        self,
        injection_mw: Floats,
        reference: Floats,
        tolerance: float = FACTOR_TOLERANCE,
        moves_deg: Floats | None = None,
    ) -> bool:
        """Linearise about a solution. True if that solution stands as it is.

        Factors that fit within `tolerance` stay, and only the balance is closed.
        """
        if not self.modelled:
            return True
        topology, assumed_mw, self.is_linearised = self._topology, self.load_mw, True
        moves_deg = self.moves_deg if moves_deg is None else moves_deg
        for _ in range(2):
            flow_mw = topology.flow_mw(self.net_of_losses_mw(injection_mw, reference), moves_deg)
            self.load_mw = topology.grid.loss_load_mw(flow_mw)
        loss_mw = topology.by_island(self.load_mw)
        error_mw = max(
            np.abs(topology.by_island(injection_mw) - loss_mw).max(),
            np.abs(self.load_mw - assumed_mw).max(),
        )
        per_flow = 2 * topology.grid.loss_per_mw2 * flow_mw
        factors, per_degree = topology.shift_factors(per_flow), self.per_degree
        factors -= topology.by_island(factors * reference)[topology.island]
        self.misfit = float(np.abs(factors - self.factors).max())
        if len(moves_deg):
            in_island = topology.shifter_island == np.arange(topology.island_count)[:, None]
            per_degree = in_island * (per_flow @ topology.flow_per_degree)
            mw_per_degree = np.maximum(np.abs(topology.flow_per_degree).max(axis=0), 1)
            missed = np.abs(per_degree - self.per_degree) / mw_per_degree
            self.misfit = max(self.misfit, float(missed.max()))
        if self.misfit >= tolerance:
            self.factors, self.injection_mw = factors, injection_mw
            self.per_degree, self.moves_deg = per_degree, moves_deg
        elif error_mw < BALANCE_TOLERANCE_MW:
            self.load_mw = assumed_mw
            return True
        linear_mw = topology.by_island(self.factors * injection_mw) + self.per_degree @ moves_deg
        self.offset_mw = loss_mw - linear_mw
        return False
