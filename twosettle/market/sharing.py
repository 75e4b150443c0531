"""Moves a solution off its vertex: close offers share by their losses, and equal ones pro rata."""

from collections.abc import Sequence

import numpy as np

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.entries import ABSENT, entries
from twosettle.market.face import Face
from twosettle.market.period import Period
from twosettle.market.program import Program

TIE = 2e-7  # $/MWh: a smaller difference is none
INSIDE_MW = 1e-5
# Unless each round moves by less than this share of the last, units are swapping places.
CONTRACTION = 0.3
STILL_MW = 1e-3


class LossSharing:
    """Sequential quadratic programming, on the smallest face that holds the vertices seen.

    A linear program sees no curve in the losses, so it gives close offers all or nothing by turns.
    The face holds the latest vertex, so a point that is best on it is best of all.
    """

    def __init__(self, program: Program, periods: Sequence[Period]) -> None:
        self._program = program
        self._grids = [p.grid_rows for p in periods if p.grid_rows.losses.modelled]
        self._moved_mw = np.full(len(self._grids), np.inf)
        self._last = program.values
        self._free: Flags | None = None

    @property
    def is_needed(self) -> bool:
        return self._free is not None

    def step(self, duals: Floats) -> None:
        """Take the solved program's values toward the least cost with curved losses."""
        program, last = self._program, self._last
        vertex = self._last = program.values
        if self._free is None and not self._swapping():
            return
        free = _inside(program)
        free[: len(last)] |= np.abs(vertex[: len(last)] - last) > 1e-9
        if self._free is not None:
            free[: len(self._free)] |= self._free
        self._free = free
        face = Face(program, free)
        slope, blocks = program.cost[face.columns], []
        for rows in self._grids:
            where, root, standing = rows.loss_curve(face.columns, np.abs(rows.loss_prices(duals)))
            slope[where] += standing @ root
            blocks.append(_block(where, where, root.T @ root))
        if len(slope):
            face.descend(slope, entries(len(slope), *blocks))

    def _swapping(self) -> bool:
        before_mw = self._moved_mw
        self._moved_mw = np.array([rows.moved_mw() for rows in self._grids])
        return bool((self._moved_mw > np.maximum(CONTRACTION * before_mw, STILL_MW)).any())

    def are_free(self, duals: Floats) -> bool:
        """Whether some losses cost nothing, so that the ties decide them."""
        return any(
            ((np.abs(rows.loss_prices(duals)) < TIE) & (rows.loss_mw() > 0)).any()
            for rows in self._grids
        )


def share_ties(program: Program, periods: Sequence[Period], duals: Floats, at_vertex: bool) -> bool:
    """Of the solutions that cost least, take the one that loads tied resources most evenly.

    That one is unique, so names, the solver and the market do not matter. False if there is no tie.
    """
    margin, inside = np.abs(program.reduced_costs(duals)), _inside(program)
    # Between vertices, the marginal resources show how exact the duals are.
    tie = TIE + 2 * min(margin[inside].max(initial=0), 1e-3)
    free = inside | (margin < tie)
    free[np.concatenate([period.grid_rows.shifters.columns for period in periods])] = False
    face = Face(program, free, np.abs(duals) > tie)
    if not len(face.columns) or (at_vertex and not face.leaves_a_bound):
        return False
    slope, curvature = np.zeros((2, len(program.cost)))
    pins, count = [], 0
    for period in periods:
        for columns, first, least_mw, range_mw in _tie_terms(program, period):
            curvature[columns] = 1 / np.maximum(range_mw, 1e-3)
            slope[columns] = first + (program.values[columns] - least_mw) * curvature[columns]
        rows = period.grid_rows
        if rows.losses.modelled:
            # Ranked by the MW delivered, so that losses which cost nothing tilt no share.
            output = period.units.output
            delivered = np.maximum(1 - rows.losses.factors @ rows.placement, 0.1)[: len(output)]
            slope[output] *= delivered
            curvature[output] *= delivered
            # A move that changes losses which have a price is no tie.
            priced = np.abs(rows.loss_prices(duals)) >= TIE
            where, root, _ = rows.loss_curve(face.columns, priced.astype(float))
            sizes, directions = np.linalg.eigh(root.T @ root)
            directions = directions.T[sizes > 1e-12]
            pins.append(_block(count + np.arange(len(directions)), where, directions))
            count += len(directions)
    each = np.arange(len(face.columns))
    diagonal = entries(len(each), (each, each, curvature[face.columns]))
    face.descend(slope[face.columns], diagonal, entries(count, *pins))
    return True


def _tie_terms(program: Program, period: Period) -> list[tuple[Ints, Floats, Floats, Floats]]:
    """Columns, the rank of each one's first MW, where that lies, and the range that adds one rank.

    Lower ranks are taken first. A bid that ties clears in full, and reserve takes the lowest
    product that meets the need. Reserve is ranked from its day-ahead award, since a holder that
    lost it in a tie would have to buy it back.
    """
    units, limits, rows = period.units, period.limits, period.grid_rows
    bids = np.isin(period.block_columns, rows.resources[rows.placement.sum(axis=0) < 0.5])
    urgent = units.emergency != ABSENT
    reserve, product, awarded_mw = period.reserve_rows.holdings
    regulation = period.regulation_rows.columns if period.regulation_rows else reserve[:0]
    one, zero = np.ones(1), np.zeros(1)
    return [
        (units.output, one, limits.min_mw - units.base_mw, limits.max_mw - limits.min_mw),
        (units.emergency[urgent], one, zero, limits.emergency_mw[urgent]),
        (period.block_columns, 1 - 5.0 * bids, zero, program.upper[period.block_columns]),
        (period.storage.moves, one, zero, program.upper[period.storage.moves]),
        (rows.dc_lines.columns, one, zero, program.upper[rows.dc_lines.columns]),
        (reserve, 5 - 2.0 * product, awarded_mw, program.upper[reserve]),
        (regulation, one, zero, program.upper[regulation]),
    ]


def _inside(program: Program) -> Flags:
    return np.minimum(program.values - program.lower, program.upper - program.values) > INSIDE_MW


def _block(rows: Ints, columns: Ints, values: Floats) -> tuple[Ints, Ints, Floats]:
    """A dense block, as a term of `entries`."""
    return rows[:, None], np.broadcast_to(columns, values.shape), values
