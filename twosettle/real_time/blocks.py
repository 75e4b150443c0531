"""Transactions and demand response in real time."""

import numpy as np
import polars as pl

from twosettle.arrays import Floats, Ints, floats
from twosettle.market.blocks import Blocks, bid_blocks, response_blocks, transaction_blocks
from twosettle.market.period import Dispatch
from twosettle.market.periods import on_periods
from twosettle.market.submissions import in_time
from twosettle.market.system import System
from twosettle.tables import Results

_SLOT = ["table", "name", "kind", "inject_at", "withdraw_at"]


class RealTimeBlocks(Blocks):
    """A slot is one column of the model, which a resource's blocks take in turn, hour by hour."""

    def __init__(self, system: System, upstream: Results) -> None:
        inputs, hours = system.inputs, system.day.hours()
        transactions = on_periods(in_time(inputs, "transactions"), hours).sort("market")
        transactions = transactions.unique(["period", "transaction"], keep="last")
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
        table = self.table.with_row_index("row")
        first_row = table.select(pl.col("row").min().over(_SLOT)).to_series().to_numpy()
        slot_rows, slot = np.unique(first_row, return_inverse=True)
        self.slot_rows: Ints = slot_rows.astype(np.int64)
        self.slot: Ints = slot
        self.day_ahead_mw = np.minimum(floats(table["day_ahead_mw"], 0), self.mw)
        # A resource that the day-ahead market dispatched has nothing left to self-schedule.
        unprompted_mw = floats(table["self_scheduled_mw"], 0) * (self.day_ahead_mw == 0)
        self.self_scheduled_mw = np.minimum(unprompted_mw, self.mw)
        self.least_mw: Floats = self.day_ahead_mw + self.self_scheduled_mw
        self.actual_mw = floats(table["actual_mw"])
        self.curtailable = ~self.pays_congestion & (table["kind"] != "bilateral").to_numpy()

    def flowing_mw(self, dispatch: Dispatch) -> Floats:
        """Each of the interval's blocks as it really flowed, where that is known."""
        actual_mw = self.actual_mw[dispatch.block_rows]
        return np.where(np.isnan(actual_mw), dispatch.block_mw, actual_mw)
