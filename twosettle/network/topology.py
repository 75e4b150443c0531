"""The network with some branches out: its islands, and one sparse factorisation."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from twosettle.arrays import Flags, Floats, Ints
from twosettle.errors import Finding, InputError
from twosettle.network.grid import Grid


class Topology:
    """Each island's first bus is its slack. Prices never depend on that choice."""

    def __init__(
        self,
        grid: Grid,
        out: frozenset[int],
        number: int,
        has_supply: Flags,
        dc_out: frozenset[int] = frozenset(),
    ) -> None:
        self.grid, self.number = grid, number
        self.in_service = np.ones(len(grid.branches), dtype=bool)
        self.in_service[list(out)] = False
        self.island = grid.islands(out)
        self.slack: Ints = np.unique(self.island, return_index=True)[1]
        self.island_count = len(self.slack)
        linked = grid.dc_lines.linked(self.island, dc_out)
        self.live: Flags = np.isin(linked, linked[has_supply])
        self.dc_in_service: Flags = self.live[grid.dc_lines.from_bus]
        self.dc_in_service[list(dc_out)] = False
        mw_per_radian = grid.mw_per_radian * self.in_service
        self._flow_per_angle = sparse.csr_array(sparse.diags_array(mw_per_radian) @ grid.incidence)
        self._injection_per_flow = sparse.csr_array(self._flow_per_angle.T)
        self._free = np.setdiff1d(np.arange(len(grid.buses)), self.slack)
        self._factorise()
        self.shifter_flow_mw = self._round_loops(-mw_per_radian * grid.shift_radians)
        forced_mw = np.zeros((len(grid.branches), len(grid.shifters)))
        forced_mw[grid.shifters, np.arange(len(grid.shifters))] = -mw_per_radian[grid.shifters]
        # Branches by movable shifters.
        self.flow_per_degree = self._round_loops(np.radians(forced_mw))
        self.shifter_island: Ints = self.island[grid.from_bus[grid.shifters]]

    def _round_loops(self, forced_mw: Floats) -> Floats:
        """The flows that remain when the rest of the network returns what shifters force."""
        return forced_mw - self.transfer(self.grid.incidence.T @ forced_mw)

    def _factorise(self) -> None:
        susceptance = sparse.csr_array(self.grid.incidence.T @ self._flow_per_angle)
        reduced = sparse.csc_array(susceptance[self._free][:, self._free])
        try:
            self._lu = splu(reduced, permc_spec="MMD_AT_PLUS_A") if len(self._free) else None
        except RuntimeError as error:
            finding = Finding(
                "network_is_solvable",
                "Reactances cancel, so that the network has no power flow.",
                "Correct the negative reactances.",
                file="branches",
                column="x_pu",
            )
            raise InputError("The network cannot be solved.", [finding]) from error

    def _graph(self, branches: Flags) -> sparse.csr_array:
        """Buses joined by the lowest impedance among the given branches."""
        grid = self.grid
        order = np.flatnonzero(branches)[np.argsort(grid.impedance_pu[branches], kind="stable")]
        ends = np.stack([grid.from_bus[order], grid.to_bus[order]])
        ends, first = np.unique(ends, axis=1, return_index=True)
        shape = (len(grid.buses), len(grid.buses))
        return sparse.csr_array((grid.impedance_pu[order][first], tuple(ends)), shape)

    def _angles(self, injection_mw: Floats) -> Floats:
        angles = np.zeros(injection_mw.shape)
        if self._lu is not None and angles.size:
            angles[self._free] = self._lu.solve(injection_mw[self._free])
        return angles

    def transfer(self, injection_mw: Floats) -> Floats:
        """The flows that injections cause: a vector, or a column for each pattern."""
        return self._flow_per_angle @ self._angles(injection_mw)

    def flow_mw(self, injection_mw: Floats, moves_deg: Floats | None = None) -> Floats:
        """`moves_deg` is how far each movable shifter is from its `shift_deg`."""
        flow_mw = self.transfer(injection_mw) + self.shifter_flow_mw
        if moves_deg is not None and len(moves_deg):
            flow_mw += self.flow_per_degree @ moves_deg
        return flow_mw

    def shift_factors(self, branch_weights: Floats) -> Floats:
        """How a weighted sum of flows answers an injection at each bus."""
        return self._angles(self._injection_per_flow @ branch_weights)

    def by_island(self, by_bus: Floats) -> Floats:
        return np.bincount(self.island, by_bus, self.island_count).astype(np.float64)

    def shares(self, *candidates: Floats) -> Floats:
        """Shares that sum to one in each island, from the first candidate that has any there."""
        shares = np.zeros(len(self.island))
        for candidate in (*candidates, np.ones(len(self.island))):
            positive = np.maximum(candidate, 0)
            total = self.by_island(positive)[self.island]
            unset = (self.by_island(shares)[self.island] == 0) & (total > 0)
            shares[unset] = positive[unset] / total[unset]
            if self.by_island(shares).all():
                break
        return shares

    @cached_property
    def nearest_live(self) -> Ints:
        """For a dead bus, the nearest live one by impedance; -1 if no branch ever joined them."""
        if self.live.all() or not self.live.any():
            return np.arange(len(self.live))
        graph = self._graph(np.ones_like(self.in_service))
        starts = np.flatnonzero(self.live)
        sources = csgraph.dijkstra(graph, False, starts, return_predecessors=True, min_only=True)[2]
        return np.maximum(sources, -1).astype(np.int64)
