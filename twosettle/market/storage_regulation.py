"""The room and energy behind storage's regulation. With r that, and s its reserve:

mw + r + s <= its most discharge
r + s      <= its most discharge + the charge that it is free to take
mw - r     >= its most charge, which is negative
0.25 h x r + 0.5 h x s <= the energy that it can deliver, before and after the period's MW
0.25 h x r             <= the energy that it can take, likewise
"""

import numpy as np

from twosettle.arrays import Floats, Ints
from twosettle.market.entries import entries
from twosettle.market.program import Program
from twosettle.market.storage import REGULATION_H, RESERVE_H, StorageColumns


class StorageRegulation:
    def __init__(
        self, program: Program, held: Ints, offered_mw: Floats, unit: Ints, stored: StorageColumns
    ) -> None:
        """`held` has a column for each offer, and `unit` its storage unit."""
        backing, count = stored.backing, len(held)
        assert backing
        moving_h, deliverable_mwh = backing.moving_h, backing.deliverable_mwh
        # The coefficients of r, mw and s, and the limit.
        rows = [
            ((1, 1, 1), backing.max_mw),
            ((1, 0, 1), np.broadcast_to(backing.range_mw, backing.max_mw.shape)),
            ((1, -1, 0), -backing.min_mw),
            ((REGULATION_H, 0, RESERVE_H), deliverable_mwh),
            ((REGULATION_H, moving_h, RESERVE_H), deliverable_mwh),
            ((REGULATION_H, -moving_h, 0), backing.fillable_mwh),
        ]
        coefficients = np.array([own for own, _ in rows], dtype=float)
        columns = np.array([[held, stored.mw[unit], stored.reserve[unit]]] * len(rows))
        row = np.arange(len(rows) * count).reshape(-1, 1, count)
        matrix = entries(row.size, (row, columns, coefficients[..., None]))
        limits = np.concatenate([limit[unit] for _, limit in rows])
        self._rows = program.add_rows(matrix, -np.inf, limits).reshape(len(rows), count)
        self._on_held = coefficients[:, 0]
        # Energy that it lacks outright caps its offer, and is no margin forgone.
        backed_mwh = np.minimum(deliverable_mwh, backing.fillable_mwh)[unit]
        most_mw = np.minimum(offered_mw, backed_mwh / REGULATION_H) * backing.able[unit]
        program.set_bounds(held, 0, most_mw)

    def forgone_margins(self, duals: Floats) -> Floats:
        return -self._on_held @ duals[self._rows]
