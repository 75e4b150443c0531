"""Follows each storage unit through the day: what it may do next, and the level that it leaves."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.availability import Status
from twosettle.market.blocks import FIRM_SHARE
from twosettle.market.periods import on_intervals, on_periods
from twosettle.market.results.storage import Tables, storage_rows
from twosettle.market.storage import RESERVE_H
from twosettle.market.system import System
from twosettle.market_time import INTERVAL, INTERVALS_PER_HOUR
from twosettle.real_time.conditions import Conditions
from twosettle.real_time.state import State
from twosettle.real_time.storage.offer import Offer, beside_base, told_offer, valued_offer
from twosettle.real_time.storage.plan import StoragePlan
from twosettle.tables import Results

INTERVAL_H = 1 / INTERVALS_PER_HOUR
ON_PLAN_MWH = 1e-4
BEYOND = 1.0  # $/MWh past the units' dearest or cheapest offer


@dataclass(frozen=True)
class Room:
    """By unit, in one interval."""

    status: Ints
    min_mw: Floats
    max_mw: Floats
    base_mw: Floats  # its schedule, or what it was told, as far as the level allows
    can_hold: Flags  # reserve and regulation

    @property
    def is_free(self) -> Flags:
        return self.status == Status.ECONOMIC


@dataclass(frozen=True)
class Instructions:
    mw: Floats
    offers: list[Offer]
    straying: Flags  # left out of ex-post pricing


class StorageTracker:
    def __init__(
        self, system: System, conditions: Conditions, upstream: Results, state: State
    ) -> None:
        self._system, self._conditions, self._state = system, conditions, state
        self.storage = storage = system.storage
        self.plan, intervals = StoragePlan(system, upstream), conditions.intervals

        def laid_out(rows: pl.DataFrame, value: str, blank: float = np.nan) -> Floats:
            return storage.by_period(rows, value, len(intervals), blank)

        changes = on_intervals(storage.rows("rt_units"), intervals)
        changes = changes.with_columns(out=pl.col("status") == "unavailable")
        self._in_service = storage.in_service(intervals, INTERVAL, "da", "rt")
        self._in_service &= laid_out(changes, "out", 0) == 0
        self._max_mw = np.fmin(laid_out(changes, "max_mw"), storage.discharge_mw)
        supplied = on_intervals(storage.rows("dispatch"), intervals)
        self._supplied_mw = laid_out(supplied, "desired_mw") * laid_out(supplied, "online")
        self._manual_mw = laid_out(changes, "manual_mw")
        estimates = on_periods(upstream["estimated_units"], intervals)
        reported_mw = laid_out(supplied, "actual_mw")
        self.actual_mw = np.where(np.isnan(reported_mw), laid_out(estimates, "mw"), reported_mw)
        self._last_resort = cache(self._find_last_resort)
        self._log: list[dict[str, np.ndarray]] = []

    @property
    def level_mwh(self) -> Floats:
        return self._state.stored_mwh

    def room(self, now: int, later: int, level_mwh: Floats, hours: float = INTERVAL_H) -> Room:
        """In a `later` interval, as it looks `now`: what was unforeseen is taken to last."""
        storage, plan = self.storage, self.plan
        topology = self._system.limits(self._conditions.networks[now]).topology
        able = plan.in_service[later] & (self._in_service[now] | ~plan.in_service[now])
        able &= storage.is_live(topology)
        min_mw, max_mw = -storage.charge_mw * able, self._max_mw[now] * able
        by_hand, supplied = ~np.isnan(self._manual_mw[now]), ~np.isnan(self._supplied_mw[now])
        asked_mw = np.clip(np.where(by_hand, self._manual_mw[now], plan.mw[later]), min_mw, max_mw)
        rounding_mwh = plan.rounding_mwh[later] * hours / INTERVAL_H
        base_mw = storage.within_level(asked_mw, level_mwh + rounding_mwh, max(hours, 1e-9))
        base_mw = np.where(np.abs(base_mw - asked_mw) < 1e-3, asked_mw, _whole_kw(base_mw))
        status = np.where(plan.self_scheduled, Status.MUST_RUN, Status.ECONOMIC)
        status[by_hand | self._conditions.is_supplied] = Status.MANUAL
        status[~able] = Status.UNAVAILABLE
        told_mw = np.clip(self._supplied_mw[now], min_mw, max_mw)
        return Room(status, min_mw, max_mw, np.where(supplied, told_mw, base_mw), able & ~by_hand)

    def present(self) -> Room:
        now = self._state.interval
        return self.room(now, now, self.level_mwh)

    def is_on_plan(self) -> bool:
        plan, now, room = self.plan, self._state.interval, self.present()
        level_mwh = self.after(now, self.level_mwh, room.base_mw)
        astray = np.abs(level_mwh - plan.level_mwh[now]) > ON_PLAN_MWH
        return not (astray & plan.is_cleared).any()

    def after(self, interval: int, level_mwh: Floats, mw: Floats, h: float = INTERVAL_H) -> Floats:
        storage = self.storage
        gain_mw = storage.gain_mw(mw) + self.plan.rounding_mwh[interval] / INTERVAL_H * (mw != 0)
        return np.clip(level_mwh + gain_mw * h, storage.min_mwh, storage.max_mwh)

    def offers(self, interval: int, level_mwh: Floats, room: Room, stay: bool) -> list[Offer]:
        """If it is to `stay`, it leaves its schedule only after every unit has moved."""
        storage, plan, base_mw = self.storage, self.plan, room.base_mw
        low_mw, high_mw = (
            _whole_kw(storage.within_level(mw, level_mwh, INTERVAL_H))
            for mw in (room.min_mw, room.max_mw)
        )
        low_mw, high_mw = np.minimum(low_mw, base_mw), np.maximum(high_mw, base_mw)
        free_mw = np.where(
            stay | ~plan.is_cleared, base_mw, self._free_mw(interval, level_mwh, base_mw)
        ).T
        firm_price = FIRM_SHARE * self._system.settings.unserved_penalty
        limits_mw, last_resort = np.column_stack([low_mw, base_mw, high_mw]), self.last_resort()
        return [
            valued_offer(
                storage,
                unit,
                level_mwh[unit],
                tuple(limits_mw[unit]),
                plan.worth(unit, interval),
                tuple(free_mw[unit]),
                last_resort,
            )
            if room.is_free[unit]
            else told_offer(base_mw[unit], firm_price)
            for unit in range(len(storage))
        ]

    def _free_mw(self, interval: int, level_mwh: Floats, base_mw: Floats) -> Floats:
        """The least and most MW that leave the room and the energy which its schedule needs."""
        plan = self.plan
        bounds_mwh = np.array([plan.ceiling_mwh[interval], plan.kept_mwh[interval]])
        gain_mw = (bounds_mwh - level_mwh - plan.rounding_mwh[interval]) / INTERVAL_H
        least_mw, most_mw = _whole_kw(self.storage.mw_for(gain_mw))
        return np.array([np.minimum(least_mw, base_mw), np.maximum(most_mw, base_mw)])

    def range_mw(self, interval: int, level_mwh: Floats, room: Room) -> Floats:
        """A charge into kept room backs nothing, or reserve now would outbid reserve later."""
        least_mw = self._free_mw(interval, level_mwh, room.base_mw)[0]
        return room.max_mw - np.maximum(least_mw, room.min_mw)

    def last_resort(self) -> tuple[float, float]:
        """Just under the cheapest offer of any available unit, and just over the dearest."""
        return self._last_resort(self._state.interval)

    def _find_last_resort(self, now: int) -> tuple[float, float]:
        limits = self._conditions.limits[now]
        curves = self._conditions.offers.curves[now // INTERVALS_PER_HOUR]
        cheapest = curves.price_at(0 * limits.max_mw)[limits.available].min(initial=0)
        dearest = curves.price_at(limits.max_mw)[limits.available].max(initial=0)
        return cheapest - BEYOND, min(dearest, self._system.settings.offer_price_cap) + BEYOND

    def reserve_mw(self, interval: int, level_mwh: Floats, room: Room) -> Floats:
        """The most that it can back for all of the hour, as day-ahead asked of it."""
        plan, after_mwh = self.plan, self.after(interval, level_mwh, room.base_mw)
        dip_mwh = (plan.level_mwh[interval] - plan.lowest_in_hour_mwh[interval]) * plan.is_cleared
        backed_mwh = self.storage.deliverable_mwh(np.minimum(level_mwh, after_mwh - dip_mwh))
        range_mw = self.range_mw(interval, level_mwh, room)
        return np.minimum(backed_mwh / RESERVE_H, range_mw) * room.can_hold

    def advance(self, told: Instructions | None) -> None:
        """With no dispatch of its own, an interval follows the schedule."""
        now, room, opening_mwh = self._state.interval, self.present(), self.level_mwh
        mw = np.round(told.mw if told else room.base_mw, 3)
        actual_mw = self.actual_mw[now]
        made_mw = np.where(np.isnan(actual_mw), mw, actual_mw)
        self._state.stored_mwh = np.round(self.after(now, opening_mwh, made_mw), 9)
        beside = np.full((2, len(mw)), np.nan)
        if told:
            beside = np.where(room.is_free, beside_base(told.offers), np.nan)
        self._log.append(
            {
                "status": room.status,
                "straying": told.straying if told else np.zeros(len(mw), dtype=bool),
                "min_mw": room.min_mw,
                "max_mw": room.max_mw,
                "mw": mw,
                "actual_mw": actual_mw,
                "opening_mwh": opening_mwh,
                "stored_mwh": self.level_mwh,
                "kept_mwh": self.plan.kept_mwh[now],
                "bid_price": beside[0],
                "offer_price": beside[1],
            }
        )

    def tables(self) -> Tables:
        """The rows of the intervals that it has followed."""
        intervals, end = self._conditions.intervals, self._state.interval
        columns = {name: np.array([row[name] for row in self._log]) for name in self._log[0]}
        tables = storage_rows(self.storage, "rt", intervals[end - len(self._log) : end], **columns)
        if end < len(intervals):
            del tables["unit_states"]
        return tables


def _whole_kw(mw: Floats) -> Floats:
    """Toward zero, so that no rounding passes a level."""
    return np.trunc(np.round(mw * 1000, 3)) / 1000
