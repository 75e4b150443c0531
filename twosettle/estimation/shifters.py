"""Where each phase shifter stands, once it has been moved from its `shift_deg`."""

from datetime import datetime

import polars as pl

from twosettle.estimation.system import Floats, System, floats, positions
from twosettle.market_time import INTERVAL


class ShifterAngles:
    def __init__(self, status: pl.DataFrame, system: System) -> None:
        rows = status.filter(kind="branch").drop_nulls("shift_deg").sort("start_utc")
        self._normal_deg = floats(system.branches["shift_deg"])
        branches = positions(rows["equipment"], system.branches["branch"])
        self._moves = list(zip(rows["start_utc"], branches, floats(rows["shift_deg"]), strict=True))

    def at(self, start_utc: datetime) -> Floats:
        """By branch. Like a breaker's, a change counts for the whole interval in which it comes."""
        shift_deg = self._normal_deg.copy()
        for moved_utc, branch, to_deg in self._moves:
            if moved_utc < start_utc + INTERVAL:
                shift_deg[branch] = to_deg
        return shift_deg


def dispatched_status(branch_flows: pl.DataFrame, starts: list[datetime]) -> pl.DataFrame:
    """Rows of `equipment_status` for each shifter's moves, and its outages, which they overrule."""
    moved = branch_flows.filter(market="rt").drop_nulls("shift_deg")
    moved = moved.select("start_utc", "branch", pl.col("shift_deg").cast(pl.Float64))
    every = pl.DataFrame({"start_utc": starts}).join(moved.select("branch").unique(), how="cross")
    angles = every.join(moved, on=["start_utc", "branch"], how="left").sort("start_utc", "branch")
    shift_deg = pl.col("shift_deg")
    return angles.filter(shift_deg.ne_missing(shift_deg.shift()).over("branch")).select(
        "start_utc",
        kind=pl.lit("branch"),
        equipment="branch",
        in_service=shift_deg.is_not_null(),
        shift_deg=shift_deg,
    )
