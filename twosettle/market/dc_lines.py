"""DC lines, as columns of a program.

With F and R the MW that a line takes in at its from bus and at its to bus, and d = 1 - loss factor,

    it withdraws F - d R at its from bus, and injects d F - R at its to bus
    F R = 0

The last is no linear row. It matters only where losses pay, so it is kept as transmission limits
are: once a solution breaks it, the lesser direction is closed by a prohibitive cost.
"""

import numpy as np
from scipy import sparse

from twosettle.arrays import Floats, Ints
from twosettle.market.entries import Columns, evenly_filled, side_by_side
from twosettle.market.program import Program
from twosettle.network.topology import Topology

# Shares of the penalty for unserved load. A least flow yields just before load does.
YIELDING_SHARE, CLOSED_SHARE = 0.9, 2
TRACE_MW = 1e-6


class DcColumns:
    """F, then R. A line with a least flow has no R, and that column is what it falls short by."""

    def __init__(self, program: Program, topology: Topology, penalty: float) -> None:
        self._program, self._topology, lines = program, topology, topology.grid.dc_lines
        self.columns = np.zeros(0, dtype=np.int64)
        self.placement = evenly_filled(self.columns, np.zeros(0))
        if not lines.names:
            return
        min_mw, max_mw = np.array([lines.min_mw, lines.max_mw]) * topology.dc_in_service
        forced, delivered = min_mw > 0, 1 - lines.loss_factor
        self._withdrawn = np.array([np.ones(len(forced)), np.where(forced, -1, -delivered)])
        self._injected = np.array([delivered, np.where(forced, -delivered, -1)])
        self.placement = _placement(topology, self._withdrawn, self._injected)
        self._can_waste = (min_mw < 0) & (lines.loss_factor > 0)
        self._shares = np.outer([0, YIELDING_SHARE], forced)
        self._penalty, lower_mw = penalty, np.outer([1, 0], np.maximum(min_mw, 0))
        self._pairs = program.add_columns(lower_mw, [max_mw, abs(min_mw)], penalty * self._shares)
        self.columns = self._pairs.ravel()

    def charge(self, penalty: float) -> None:
        if len(self.columns):
            self._penalty = penalty
            self._program.set_costs(self._pairs, penalty * self._shares)

    def ends_mw(self) -> Floats:
        """(withdrawn at the from bus, injected at the to bus) by lines."""
        if not len(self.columns):
            return np.zeros((2, 0))
        mw = self._program.values[self._pairs]
        return np.array([(self._withdrawn * mw).sum(axis=0), (self._injected * mw).sum(axis=0)])

    def keep_one_way(self) -> bool:
        """Close a direction of each line that loses power both ways at once. True if none does."""
        if not len(self.columns):
            return True
        forward_mw, reverse_mw = self._program.values[self._pairs]
        wasting = self._can_waste & (np.minimum(forward_mw, reverse_mw) > TRACE_MW)
        wasting &= ~self._shares.any(axis=0)
        lesser = (forward_mw > reverse_mw - TRACE_MW).astype(int)
        self._shares[lesser[wasting], wasting] = CLOSED_SHARE
        self.charge(self._penalty)
        return not wasting.any()

    def idle_and_closed(self) -> Ints:
        """The lines that carry nothing while one of their directions is closed."""
        if not len(self.columns):
            return self.columns
        idle = self._program.values[self._pairs].max(axis=0) <= TRACE_MW
        return np.flatnonzero(idle & self._can_waste & self._shares.any(axis=0))

    def turn(self, worth: Floats) -> bool:
        """Turn round the idle lines whose closed direction has come to pay. True if any does.

        `worth` is the price of what each column injects.
        """
        lines = self.idle_and_closed()
        closed_worth = np.where(self._shares > 0, worth.reshape(2, -1), 0).sum(axis=0)
        turned = lines[closed_worth[lines] > 1e-6]
        self._shares[:, turned] = self._shares[::-1, turned]
        self.charge(self._penalty)
        return bool(len(turned))


def small_moves(topology: Topology, ends_mw: Floats) -> tuple[sparse.csc_array, Floats]:
    """About a solution: buses by lines for a MW more forward, and the room (down, up) by lines.

    A line with losses keeps its direction, and so stays put while it is idle.
    """
    lines, (from_mw, to_mw) = topology.grid.dc_lines, ends_mw
    forward, reverse, delivered = from_mw > TRACE_MW, to_mw < -TRACE_MW, 1 - lines.loss_factor
    lossless, flow_mw = lines.loss_factor == 0, np.where(reverse, to_mw, from_mw)
    low_mw = np.where(lossless | reverse, lines.min_mw, np.maximum(lines.min_mw, 0))
    high_mw = lines.max_mw * (lossless | forward)
    room_mw = np.maximum([flow_mw - low_mw, high_mw - flow_mw], 0) * topology.dc_in_service
    withdrawn, injected = np.where(reverse, delivered, 1), np.where(reverse, 1, delivered)
    placed = _placement(topology, withdrawn[None], injected[None])
    return side_by_side(len(topology.island), placed), room_mw


def _placement(topology: Topology, withdrawn: Floats, injected: Floats) -> Columns:
    """From what each column takes at its line's from bus and gives at its to bus."""
    lines = topology.grid.dc_lines
    buses, values = np.empty((*withdrawn.shape, 2), int), np.empty((*withdrawn.shape, 2))
    buses[..., 0], buses[..., 1] = lines.from_bus, lines.to_bus
    values[..., 0], values[..., 1] = -withdrawn, injected
    return evenly_filled(buses.ravel(), values.ravel(), 2)
