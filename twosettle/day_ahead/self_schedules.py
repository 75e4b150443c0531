"""The schedule that each unit would choose for itself at given prices."""

from concurrent.futures import Executor

import numpy as np

from twosettle.arrays import Floats, Ints
from twosettle.day_ahead.model import DayAheadModel
from twosettle.market.program import Program

# Small programs take cheaper steps, and large ones fewer calls.
COLUMNS_PER_PROGRAM = 1500


class SelfSchedules:
    """The units' own rows and present bounds, a few units to a program, with twins left out."""

    def __init__(self, model: DayAheadModel, pool: Executor) -> None:
        program, columns = model.program, model.columns
        self._pool, self._twin_column = pool, columns.twin_column
        units = np.unique(columns.twin)
        sizes = np.bincount(columns.unit_of_column)[units]
        group = np.full(len(columns.twin), -1)
        group[units] = (np.cumsum(sizes) - sizes) // COLUMNS_PER_PROGRAM
        matrix, lower, upper = program.read_rows(np.arange(len(columns.unit_of_row)))
        of_column, of_row = group[columns.unit_of_column], group[columns.unit_of_row]
        self._programs: list[tuple[Ints, Program]] = []
        for number in np.unique(group[units]):
            own, rows = np.flatnonzero(of_column == number), np.flatnonzero(of_row == number)
            alone = Program("schedule of a unit")
            alone.add_columns(program.lower[own], program.upper[own], program.cost[own])
            alone.add_rows(matrix[rows][:, own], lower[rows], upper[rows])
            self._programs.append((own, alone))

    def choose(self, net_cost: Floats) -> Floats:
        """Values for the units' columns, given each one's cost less its revenue."""
        values = np.zeros(len(self._twin_column))

        def solve(own: Ints, alone: Program) -> None:
            alone.set_costs(np.arange(len(own)), net_cost[own])
            alone.solve()
            alone.prefer_primal()
            values[own] = alone.values

        list(self._pool.map(solve, *zip(*self._programs, strict=True)))
        return values[self._twin_column]
