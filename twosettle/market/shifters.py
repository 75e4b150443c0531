"""The phase shifters that the market may move, as columns of a program."""

import numpy as np

from twosettle.arrays import Floats
from twosettle.market.program import Program
from twosettle.network.topology import Topology

# $/h for a degree in the dispatch run, so that of equal solutions the one that moves least wins.
TIE_BREAK = 1e-4


class Shifters:
    """A move from `shift_deg` is one column up, less one column down."""

    def __init__(self, program: Program, topology: Topology, weight: float) -> None:
        self._program = program
        room_deg = topology.grid.shifter_room_deg.ravel()
        self.columns = np.zeros(0, dtype=np.int64)
        if len(room_deg):
            self.columns = program.add_columns(0, room_deg, weight * TIE_BREAK)

    @staticmethod
    def on_columns(per_degree: Floats) -> Floats:
        """From coefficients on the moves to those on the columns."""
        return np.concatenate([per_degree, -per_degree], axis=-1)

    def moves_deg(self) -> Floats:
        up, down = self._program.values[self.columns].reshape(2, -1)
        return up - down

    def tie_break_cost(self) -> float:
        return float(self._program.cost[self.columns] @ self._program.values[self.columns])

    def drop_tie_break(self) -> None:
        self._program.set_costs(self.columns, 0)
