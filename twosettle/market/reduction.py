"""What a program's bounds leave open: columns that may be above zero, and rows that can bind.

An offline unit holds nothing, and most rows of an online one cannot bind. Left in, they make every
simplex step many times dearer. HiGHS's presolve finds as much, but keeps nothing between solves.
"""

import numpy as np
from scipy import sparse

from twosettle.arrays import Flags, Floats, Ints

_TOLERANCE = 1e-9
UNBOUNDED = 1e30  # finite, since zero times infinity is not a number


class OwnRows:
    """Rows that never change, each written as `matrix @ x <= limit`. An equation gives two."""

    def __init__(self, matrix: sparse.csr_array, lower: Floats, upper: Floats, rows: Ints) -> None:
        """`rows` are their positions in the program."""
        below, above = np.isfinite(upper), np.isfinite(lower)
        self.origin = np.concatenate([rows[below], rows[above]])
        self.sign = np.repeat([1, -1], [below.sum(), above.sum()])
        self.limit = np.concatenate([upper[below], -lower[above]])
        self.matrix = sparse.csr_array(sparse.vstack([matrix[below], -matrix[above]], format="csr"))
        self.plus, self.minus = self.matrix.maximum(0), self.matrix.minimum(0)


class Reduction:
    def __init__(self, own: OwnRows, lower: Floats, upper: Floats) -> None:
        self._own, upper = own, np.minimum(upper, UNBOUNDED)
        self._passes: list[tuple[Ints, Flags]] = []
        least_from_lower = own.plus @ lower
        while True:
            # A row that has no room to spare holds its positive terms at their lower bounds.
            full = least_from_lower + own.minus @ upper >= own.limit - _TOLERANCE
            emptied = (full @ own.plus > 0) & (lower == 0) & (upper > 0)
            if not emptied.any():
                break
            self._passes.append((np.flatnonzero(full & (own.plus @ emptied > 0)), emptied))
            upper = np.where(emptied, 0, upper)
        self.is_zero: Flags = (lower == 0) & (upper == 0)
        can_bind = own.plus @ upper + own.minus @ lower > own.limit + _TOLERANCE
        self.open_rows: Ints = np.unique(own.origin[can_bind])

    def complete_duals(self, duals: Floats, reduced_cost: Floats) -> None:
        """Give each row that emptied a column the dual that makes that column unprofitable."""
        own = self._own
        for rows, emptied in reversed(self._passes):
            profit = sparse.diags_array(np.maximum(-reduced_cost, 0) * emptied)
            worth = (own.plus[rows].power(-1.0) @ profit).max(axis=1).toarray()
            np.subtract.at(duals, own.origin[rows], own.sign[rows] * worth)
            reduced_cost = reduced_cost + worth @ own.matrix[rows]
