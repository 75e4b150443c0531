"""Storage over a look-ahead's samples. With c and d its charge and discharge, and r its reserve:

    d - c = its schedule + up - down
    level = level' + hours x (charge efficiency x c - d / discharge efficiency)
    level + borrowed >= what the rest of its schedule needs
    level <= what leaves room for the charging behind its scheduled reserve
    d - c + r <= its most discharge
    level - 0.5 h x r / discharge efficiency >= the lowest level

Borrowing costs as much as emergency supply, so a unit is started first.
"""

import numpy as np

from twosettle.arrays import Floats, Ints
from twosettle.market.blocks import emergency_adder
from twosettle.market.entries import entries
from twosettle.market.program import Program
from twosettle.market.storage import RESERVE_H, Backing, StorageColumns
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time.desk import Desk
from twosettle.real_time.look_ahead.outlook import Outlook
from twosettle.real_time.model import RealTimeModel
from twosettle.real_time.storage.dispatch_rows import TIE_BREAK
from twosettle.real_time.storage.offer import beside_base
from twosettle.real_time.storage.tracker import INTERVAL_H, StorageTracker


class StorageAhead:
    """Arrays are samples by units."""

    def __init__(self, program: Program, present: RealTimeModel, outlook: Outlook) -> None:
        assert present.desk.storage and present.storage_rows
        desk, tracker, stay = present.desk, present.desk.storage, present.storage_rows.stays
        storage, times, seen = tracker.storage, outlook.times, outlook.seen
        # The schedule is known to the end of each sample's hour. Where the forecast stands still,
        # as it does after midnight, so does the level.
        to_the_hour = (INTERVALS_PER_HOUR - times % INTERVALS_PER_HOUR) * INTERVAL_H
        lasts_h = (np.minimum(outlook.hours, to_the_hour) * (times == seen))[:, None]
        figures = _expected(desk, tracker, seen, lasts_h[:, 0], stay)
        base_mw, min_mw, max_mw, bid, offer, reserve_mw, level_mwh = figures[:7]
        kept_mwh, ceiling_mwh, can_hold, bottom_mw, top_mw = figures[7:]
        energy_mwh = storage.deliverable_mwh(level_mwh), storage.fillable_mwh(level_mwh)
        self._backings = [
            Backing(*own) for own in zip(can_hold > 0, bottom_mw, top_mw, *energy_mwh, strict=True)
        ]
        hours, zero = outlook.hours[:, None], 0 * base_mw
        self.mw = program.add_columns(min_mw, max_mw, 0)
        charge, discharge = (program.add_columns(0, mw, 0) for mw in (-min_mw, max_mw))
        up = program.add_columns(0, max_mw - base_mw, (offer + TIE_BREAK) * hours)
        down = program.add_columns(0, base_mw - min_mw, (TIE_BREAK - bid) * hours)
        self.reserve = program.add_columns(0, reserve_mw, 0)
        # Levels are counted from where the schedule would leave them.
        room_mwh = np.clip(ceiling_mwh, level_mwh, storage.max_mwh) - level_mwh
        extra = program.add_columns(storage.min_mwh - level_mwh, room_mwh, 0)
        self.borrowed = program.add_columns(zero, np.inf, emergency_adder(desk.system.settings))

        def add(lower: Floats, upper: Floats, *terms: tuple[Ints, Floats | float]) -> None:
            row = np.arange(zero.size).reshape(zero.shape)
            rows = entries(zero.size, *((row, *term) for term in terms))
            program.add_rows(rows, lower.ravel(), upper.ravel())

        drawn, unbounded = 1 / storage.discharge_efficiency, zero + np.inf
        add(base_mw, base_mw, (self.mw, 1), (up, -1), (down, 1))
        add(zero, zero, (self.mw, 1), (discharge, -1), (charge, 1))
        expected_mwh = -storage.gain_mw(base_mw) * lasts_h
        add(
            expected_mwh,
            expected_mwh,
            (extra, 1),
            (np.roll(extra, 1, axis=0), -1.0 * (times > times[0])[:, None]),
            (charge, -storage.charge_efficiency * lasts_h),
            (discharge, drawn * lasts_h),
        )
        add(np.minimum(kept_mwh - level_mwh, 0), unbounded, (extra, 1), (self.borrowed, 1))
        add(-unbounded, top_mw, (self.mw, 1), (self.reserve, 1))
        add(storage.min_mwh - level_mwh, unbounded, (extra, 1), (self.reserve, -RESERVE_H * drawn))

    def in_sample(self, index: int) -> StorageColumns:
        return StorageColumns(self.mw[index], self.reserve[index], backing=self._backings[index])


def _expected(
    desk: Desk, tracker: StorageTracker, seen: Ints, lasts_h: Floats, stay: bool
) -> Floats:
    """Each sample's figures, if it follows its schedule from the present level."""
    plan, now, level_mwh, figures = tracker.plan, int(seen[0]), tracker.level_mwh, []
    room, last_resort = tracker.present(), np.array(tracker.last_resort())[:, None]
    for interval, hours in zip(seen.tolist(), lasts_h.tolist(), strict=True):
        room = tracker.room(now, interval, level_mwh, hours) if hours else room
        offers, base_mw = tracker.offers(interval, level_mwh, room, stay), room.base_mw
        sides = beside_base(offers)
        bid, offer = np.where(np.isnan(sides), last_resort, sides)
        # Where no level moves, it may only give way toward idling.
        is_free = room.is_free & (hours > 0)
        offered_mw = desk.reserves.storage_mw[interval // INTERVALS_PER_HOUR]
        reserve_mw = np.minimum(tracker.reserve_mw(interval, level_mwh, room), offered_mw)
        level_mwh = tracker.after(interval, level_mwh, base_mw, hours)
        last = max(interval + round(hours * INTERVALS_PER_HOUR) - 1, interval)
        figures.append(
            [
                base_mw,
                np.where(is_free, room.min_mw, np.minimum(base_mw, 0)),
                np.where(is_free, room.max_mw, np.maximum(base_mw, 0)),
                np.minimum(bid, offer),
                offer,
                reserve_mw,
                level_mwh,
                plan.kept_mwh[last],
                plan.ceiling_mwh[last],
                room.can_hold,
                room.min_mw,
                room.max_mw,
            ]
        )
    return np.swapaxes(figures, 0, 1)
