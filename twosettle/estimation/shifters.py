"""Where each phase shifter stands, once it has been moved from its `shift_deg`."""

from datetime import datetime

from twosettle.estimation.system import Floats, System, floats, positions
from twosettle.market_time import INTERVAL
from twosettle.tables import DayInputs


class ShifterAngles:
    def __init__(self, inputs: DayInputs, system: System) -> None:
        rows = inputs["equipment_status"].filter(kind="branch").drop_nulls("shift_deg")
        rows = rows.sort("start_utc")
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
