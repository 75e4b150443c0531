"""A quadratic program over the few columns of a solved linear one that are free to move.

The simplex method ends on a vertex. The least losses and an even split of a tie lie between them.
"""

import numpy as np
import piqp

from twosettle.arrays import Flags, Floats
from twosettle.market.entries import Entries, stacked
from twosettle.market.program import Program

TIGHT = 1e-7
MOST_DENSE_COLUMNS = 60
_SOLVERS = piqp.SparseSolver, piqp.DenseSolver
_PRECISION = {
    "eps_abs": 1e-9,
    "eps_rel": 1e-12,
    "eps_duality_gap_abs": 1e-9,
    "eps_duality_gap_rel": 1e-11,
    "max_iter": 80,
}


class Face:
    """Its variables are moves from the program's values, so that no move is always feasible."""

    def __init__(self, program: Program, free: Flags, held: Flags | None = None) -> None:
        """Those of the `held` rows that are on a bound stay there."""
        self._program, values = program, program.values
        matrix = program.matrix()
        row_down, row_up = _room(matrix @ values, program.row_lower, program.row_upper)
        if held is not None:
            held = held & ((row_down == 0) | (row_up == 0))
            row_down[held] = row_up[held] = 0
        down, up = _room(values, program.lower, program.upper)
        column = np.repeat(np.arange(len(values)), np.diff(matrix.indptr))
        kept = (free & (down < up))[column] & (matrix.data != 0)
        row, column, entry = matrix.indices[kept], column[kept], matrix.data[kept]
        _close_blocked(down, up, row_down, row_up, row, column, entry)
        kept = (down < up)[column]
        rows, row = np.unique(row[kept], return_inverse=True)
        self.columns, column = np.unique(column[kept], return_inverse=True)
        self._entries = entry[kept], row, column
        self._room = down[self.columns], up[self.columns]
        self._row_room = row_down[rows], row_up[rows]

    @property
    def leaves_a_bound(self) -> bool:
        """If not, and the values are a vertex, they are the whole face."""
        rooms = self._room, self._row_room
        return any(((down == 0) != (up == 0)).any() for down, up in rooms)

    def descend(self, slope: Floats, curvature: Entries, pins: Entries | None = None) -> None:
        """Minimise slope . move + move . curvature . move / 2, where pins @ move = 0.

        If the solver finds no feasible move, the values stay as they are.
        """
        down, up = self._row_room
        equal = down == up
        # PIQP prints a complaint about each row that has no bound.
        bounded = ~equal & (np.isfinite(down) | np.isfinite(up))
        width = len(self.columns)
        is_small = width <= MOST_DENSE_COLUMNS
        form = Entries.dense if is_small else lambda rows, width: rows.matrix(width).tocsc()
        equations = form(stacked([self._rows(equal), *([pins] if pins else [])]), width)
        others, solver = form(self._rows(bounded), width), _SOLVERS[is_small]()
        for name, value in _PRECISION.items():
            setattr(solver.settings, name, value)
        zeros = np.zeros(equations.shape[0])
        down, up = down[bounded], up[bounded]
        solver.setup(form(curvature, width), slope, equations, zeros, others, down, up, *self._room)
        solver.solve()
        move = np.clip(solver.result.x, *self._room)
        used = others @ move
        if not np.concatenate([np.abs(equations @ move), used - up, down - used, [0]]).max() < 1e-5:
            return
        program, columns = self._program, self.columns
        # Rounded, so that the solver's last digits never decide how a result is rounded.
        moved = np.round(program.values[columns] + move, 7)
        program.values = program.values.copy()
        program.values[columns] = np.clip(moved, program.lower[columns], program.upper[columns])

    def _rows(self, chosen: Flags) -> Entries:
        entry, row, column = self._entries
        kept = chosen[row]
        return Entries(chosen.sum(), (np.cumsum(chosen) - 1)[row[kept]], column[kept], entry[kept])


def _room(at: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    down, up = lower - at, upper - at
    return np.where(down > -TIGHT, 0, down), np.where(up < TIGHT, 0, up)


def _close_blocked(
    down: Floats,
    up: Floats,
    row_down: Floats,
    row_up: Floats,
    row: np.ndarray,
    column: np.ndarray,
    entry: Floats,
) -> None:
    """A column cannot push a row past its bound unless another can make room."""
    top, bottom = (row_up == 0)[row], (row_down == 0)[row]
    # Each tight side of a row, written as an upper bound.
    side = np.concatenate([2 * row[top], 2 * row[bottom] + 1])
    column = np.concatenate([column[top], column[bottom]])
    pushes = np.concatenate([entry[top] > 0, entry[bottom] < 0])
    while True:
        rises, falls = (up > 0)[column], (down < 0)[column]
        relieves = np.where(pushes, falls, rises)
        blocked = np.where(pushes, rises, falls) & (np.bincount(side, relieves)[side] == relieves)
        if not blocked.any():
            return
        up[column[blocked & pushes]] = down[column[blocked & ~pushes]] = 0
