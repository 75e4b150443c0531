"""Storage in one interval's dispatch. With r its reserve:

mw = base + the steps up - the steps down
mw + r <= its most discharge
mw x 5 minutes + r x 0.5 h <= the energy that it can deliver
"""

import numpy as np
from scipy import sparse

from twosettle.market.program import Program
from twosettle.market.storage import RESERVE_H, Backing, StorageColumns
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time.desk import Desk
from twosettle.real_time.storage.tracker import INTERVAL_H, Instructions, StorageTracker

# $/MWh by which the price must beat the value of its energy. Prices do not carry it.
TIE_BREAK = 1e-3


class StorageRows:
    def __init__(self, program: Program, desk: Desk, tracker: StorageTracker) -> None:
        now, reserves, storage = desk.state.interval, desk.reserves, tracker.storage
        # The day-ahead market has weighed these very conditions, and only harm reopens them.
        self.stays = desk.as_cleared(now)
        self._program, self.room, level_mwh = program, tracker.present(), tracker.level_mwh
        self.offers = offers = tracker.offers(now, level_mwh, self.room, self.stays)
        count, base_mw = len(offers), np.array([own.base_mw for own in offers])
        mover = np.repeat(np.arange(count), [len(own.prices) for own in offers])
        self._sign = np.where(np.concatenate([own.is_above for own in offers]), 1.0, -1.0)
        self._prices = np.concatenate([own.prices for own in offers])
        width_mw = np.concatenate([np.diff(own.edges_mw) for own in offers])
        low_mw, high_mw = np.array([own.edges_mw[[0, -1]] for own in offers]).T
        mw = program.add_columns(low_mw, high_mw, 0)
        moves = program.add_columns(0, width_mw, self._sign * self._prices + TIE_BREAK)
        offered_mw = reserves.storage_mw[now // INTERVALS_PER_HOUR]
        backed_mw = np.minimum(tracker.reserve_mw(now, level_mwh, self.room), offered_mw)
        reserve = program.add_columns(0, backed_mw, 0)
        # A schedule may pass a level by its rounding, and an instruction from elsewhere by more.
        deliverable_mwh = np.maximum(storage.deliverable_mwh(level_mwh), base_mw * INTERVAL_H)
        fillable_mwh = np.maximum(storage.fillable_mwh(level_mwh), -base_mw * INTERVAL_H)
        room, energy_mwh = self.room, (deliverable_mwh, fillable_mwh)
        range_mw = tracker.range_mw(now, level_mwh, room)
        backing = Backing(
            room.can_hold, room.min_mw, room.max_mw, *energy_mwh, INTERVAL_H, range_mw
        )
        self.columns = StorageColumns(mw, reserve, moves, mover, backing)

        matrix, unit = np.zeros((3, count, len(program.cost))), np.arange(count)
        matrix[0, unit, mw], matrix[0, mover, moves] = 1, -self._sign
        matrix[1, unit, mw], matrix[1, unit, reserve] = 1, 1
        matrix[2, unit, mw], matrix[2, unit, reserve] = INTERVAL_H, RESERVE_H
        program.add_rows(
            sparse.csr_array(matrix.reshape(3 * count, -1)),
            np.append(base_mw, np.full(2 * count, -np.inf)),
            np.concatenate([base_mw, room.max_mw, deliverable_mwh]),
        )

    def begin_pricing(self, cap: float) -> Instructions:
        """Call it on the solved dispatch run, whose instructions stand."""
        mw = self._program.values[self.columns.mw]
        is_free = self.room.is_free[self.columns.mover]
        prices = np.where(is_free, np.minimum(self._prices, cap), self._prices)
        self._program.set_costs(self.columns.moves, self._sign * prices)
        return Instructions(mw, self.offers, np.zeros(len(mw), dtype=bool))
