"""Transactions and demand response in real time."""

import numpy as np
import polars as pl

from twosettle.arrays import Flags, Floats, Ints, floats
from twosettle.market.blocks import (
    Blocks,
    bid_blocks,
    emergency_adder,
    response_blocks,
    transaction_blocks,
)
from twosettle.market.period import Dispatch
from twosettle.market.periods import on_periods
from twosettle.market.submissions import in_time
from twosettle.market.system import System
from twosettle.tables import Results

# How far pre-emergency response stands from its neighbours in the merit order, so that losses
# do not change it.
CLEARANCE = 0.1


class RealTimeBlocks(Blocks):
    """A block's slot is its name from one hour to the next."""

    def __init__(self, system: System, upstream: Results) -> None:
        inputs, hours = system.inputs, system.day.hours()
        transactions = on_periods(in_time(inputs, "transactions"), hours).sort("market")
        cleared = upstream["response_schedules"].filter(market="da")
        responses = response_blocks(inputs, hours).join(
            cleared.select("start_utc", "resource", day_ahead_mw="mw"),
            on=["start_utc", "resource"],
            how="left",
            maintain_order="left",
        )
        super().__init__(
            system, bid_blocks(inputs, hours).clear(), transaction_blocks(transactions), responses
        )
        table = self.table
        step = pl.when(pl.col("step") > 0).then(pl.col("step").cast(pl.String)).fill_null("")
        slots = table.select(pl.format("{}{} {}", "table", step, "name"))
        self.slot: list[str] = slots.to_series().to_list()
        self.is_late: Flags = (table["market"] == "rt").fill_null(False).to_numpy()
        awarded_mw = floats(table["day_ahead_mw"], 0)
        self.day_ahead_mw = self.filled(awarded_mw)
        # A resource that the day-ahead market dispatched has nothing left to self-schedule.
        unprompted_mw = floats(table["self_scheduled_mw"], 0) * (awarded_mw == 0)
        self.self_scheduled_mw = self.filled(unprompted_mw)
        self.least_mw: Floats = self.day_ahead_mw + self.self_scheduled_mw
        self.actual_mw = floats(table["actual_mw"])
        self.curtailable = ~self.pays_congestion & (table["kind"] != "bilateral").to_numpy()
        self._hurdle = self._hurdles()
        self._rank_pre_emergency(system)

    def _rank_pre_emergency(self, system: System) -> None:
        """At its own price, but after every ordinary offer and before emergency supply."""
        early = (self.table["kind"] == "pre_emergency").to_numpy()
        if not early.any():
            return
        # A real-time transaction's price is left out, since it is not known ahead.
        ordinary = self.is_supply & ~self.emergency & ~self.is_late
        offered = [floats(system.inputs[name]["price"]) for name in ("offers", "rebids")]
        dearest = np.concatenate([*offered, self.cost[ordinary]]).max(initial=0)
        lift = max((1 + CLEARANCE) * dearest - self.cost[early].min(), 0)
        most = (1 - CLEARANCE) * emergency_adder(system.settings)
        self.dispatch_cost[early] = np.minimum(self.cost[early] + lift, most)

    def _hurdles(self) -> Floats:
        """What lifts each block to the lowest price at which its curve earns the shutdown cost."""
        hurdle = np.zeros(len(self.mw))
        for first in np.unique(self.curve[self.shutdown_cost > 0]):
            rows = np.flatnonzero((self.curve == first) & (self.mw > 0))
            if len(rows) and not self.least_mw[rows].any():
                cost = self.shutdown_cost[first] + np.cumsum(self.cost[rows] * self.mw[rows])
                earning = (cost / np.cumsum(self.mw[rows])).min()
                hurdle[rows] = np.maximum(earning - self.cost[rows], 0)
        return hurdle

    def in_hour(self, hour: int) -> Ints:
        return self.expected(hour, hour)

    def expected(self, hour: int, closed_hour: int) -> Ints:
        """An hour's blocks, if the real-time transactions of `closed_hour` carry on into it."""
        late = np.flatnonzero(self.is_late & (self.hour == min(hour, closed_hour)))
        early = np.flatnonzero(~self.is_late & (self.hour == hour))
        rows = {self.slot[row]: row for row in (*early, *late)}
        return np.array(list(rows.values()), dtype=np.int64)

    def dispatch_costs(self, rows: Ints, slot_mw: dict[str, float]) -> tuple[Floats, Floats]:
        """The cost of each MW, and the part of it that is a hurdle.

        A reduction that has yet to begin must earn its shutdown cost within an hour.
        """
        reducing = [self.curve[row] for row in rows if slot_mw.get(self.slot[row])]
        hurdle = self._hurdle[rows] * ~np.isin(self.curve[rows], reducing)
        return self.dispatch_cost[rows] + hurdle, hurdle

    def by_slot(self, rows: Ints, mw: Floats) -> dict[str, float]:
        return {self.slot[row]: float(own) for row, own in zip(rows, mw, strict=True) if own}

    def held_mw(self, rows: Ints, slot_mw: dict[str, float]) -> Floats:
        """With no new dispatch, fixed transactions follow their schedule and the rest stay."""
        last_mw = np.array([slot_mw.get(self.slot[row], 0.0) for row in rows])
        held_mw = np.clip(last_mw, self.least_mw[rows], self.mw[rows])
        return np.where(self.firm[rows] & ~self.curtailable[rows], self.mw[rows], held_mw)

    def flowing_mw(self, dispatch: Dispatch) -> Floats:
        """Each of the interval's blocks as it really flowed, where that is known."""
        actual_mw = self.actual_mw[dispatch.block_rows]
        return np.where(np.isnan(actual_mw), dispatch.block_mw, actual_mw)
