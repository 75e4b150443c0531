"""The look-ahead's units, with the network, reserves and blocks of each sample."""

from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.entries import ABSENT, Columns
from twosettle.market.grid_rows import GridRows
from twosettle.market.prices import congestion_prices
from twosettle.market.regulation_rows import RegulationRows, UnitOutput
from twosettle.market.reserve_rows import ReserveRows
from twosettle.market.solving import MOST_ROUNDS
from twosettle.market.storage import StorageColumns
from twosettle.market.submissions import REAL_TIME_CLOSE_MIN
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.network.limits import Constraint
from twosettle.real_time.look_ahead.outlook import Outlook
from twosettle.real_time.look_ahead.program import UnitProgram
from twosettle.real_time.look_ahead.storage import StorageAhead
from twosettle.real_time.model import RealTimeModel


@dataclass(frozen=True)
class Sample:
    hour: int
    hours: float
    grid_rows: GridRows
    reserve_rows: ReserveRows
    emergency: Ints  # the columns of emergency supply
    regulation_rows: RegulationRows | None

    def prices(self, duals: Floats) -> tuple[Floats, dict[Constraint, float]]:
        """Each bus's LMP, and the shadow prices."""
        rows = self.grid_rows
        energy, shadow_prices = rows.marginal_costs(duals / self.hours)
        congestion = congestion_prices(shadow_prices, rows.topology, rows.reference)
        return energy[rows.topology.island] * (1 - rows.losses.factors) + congestion, shadow_prices


class LookAheadModel:
    def __init__(self, present: RealTimeModel, outlook: Outlook, flexible: Flags) -> None:
        """`present` is this interval's own model, solved. Its losses serve every sample."""
        self.present, self.outlook, self.desk = present, outlook, present.desk
        self.units = UnitProgram(self.desk, outlook, flexible)
        self.program, now_mw = self.units.program, present.grid_rows.load_mw
        change_mw = self.desk.forecast.load_change_mw(present.interval, outlook.seen)
        load_mw = now_mw + change_mw @ present.load_weights
        load_mw[1:] += present.control_error_mw  # which is not expected to last
        load_mw = np.maximum(load_mw, np.minimum(now_mw, 0))
        self._storage = self.desk.storage and StorageAhead(self.program, present, outlook)
        self.samples = [self._sample(index, own) for index, own in enumerate(load_mw)]

    def _sample(self, index: int, load_mw: Floats) -> Sample:
        desk, program, present = self.desk, self.program, self.present
        seen, hours = int(self.outlook.seen[index]), float(self.outlook.hours[index])
        hour, blocks = seen // INTERVALS_PER_HOUR, desk.blocks
        closed_hour = (present.interval + REAL_TIME_CLOSE_MIN // 5) // INTERVALS_PER_HOUR
        network = desk.expected_limits(present.interval, seen)
        rows, on_blocks = desk.expected_blocks(hour, min(hour, closed_hour), network.topology)
        cost = blocks.dispatch_costs(rows, desk.state.notes.slot_mw)[0]
        flows = program.add_columns(blocks.least_mw[rows], blocks.mw[rows], cost * hours)
        columns, on_units, forced_mw = self._placement(index)
        stored = self._storage.in_sample(index) if self._storage else StorageColumns()
        columns = np.concatenate([columns, flows, stored.mw])
        grid_rows = GridRows(program, network, columns, desk.system.settings, hours)
        grid_rows.place(on_units, on_blocks, desk.system.storage.placement)
        if network.topology is present.grid_rows.topology:
            grid_rows.losses = present.grid_rows.losses
        else:
            grid_rows.losses.update(
                present.grid_rows.injection_mw(), network.topology.shares(load_mw)
            )
        grid_rows.load(load_mw, forced_mw, desk.watched(network))

        first = len(program.cost)
        responses = {
            r: c for r, c in zip(rows.tolist(), flows, strict=True) if blocks.is_response[r]
        }
        slots = self.units.reserve[index]
        reserve_rows = ReserveRows(program, desk.reserves, slots, blocks, responses, stored.reserve)
        reserve_rows.set_hour(hour)
        added = np.arange(first, len(program.cost))
        held = np.concatenate([slots[slots != ABSENT], stored.reserve, added])
        program.set_costs(held, program.cost[held] * hours)
        segments = self.units.steps[index, :, -1]
        emergency = np.append(segments[segments != ABSENT], flows[blocks.emergency[rows]])
        if self._storage:
            emergency = np.append(emergency, self._storage.borrowed[index])
        regulation_rows = self._regulation(index, stored)
        return Sample(hour, hours, grid_rows, reserve_rows, emergency, regulation_rows)

    def _regulation(self, index: int, stored: StorageColumns) -> RegulationRows | None:
        regulation, outlook, units = self.desk.regulation, self.outlook, self.units
        if regulation is None:
            return None
        seen, low_mw, hours = int(outlook.seen[index]), outlook.low_mw[index], outlook.hours[index]
        hour, required_mw = seen // INTERVALS_PER_HOUR, regulation.required_mw[seen]
        output = UnitOutput(
            units.online[index], low_mw, units.steps[index, :, :-1], units.reserve[index]
        )
        limits = outlook.limits[index]
        rows = RegulationRows(
            self.program, regulation, hour, required_mw, limits, output, stored, hours
        )
        rows.allow(units.may[index], low_mw)
        return rows

    def _placement(self, index: int) -> tuple[Ints, Columns, Floats]:
        """The columns that inject, their buses, and the output that cannot be avoided."""
        units, bus, low_mw = self.units, self.desk.system.fleet.bus, self.outlook.low_mw[index]
        bus_count, free = len(self.desk.system.grid.buses), units.free[index]
        forced_mw = np.bincount(bus, low_mw * units.must[index], bus_count).astype(float)
        forced = np.flatnonzero(forced_mw)
        unit, step = np.nonzero(units.steps[index] != ABSENT)
        singles = np.append(units.online[index, free], units.steps[index, unit, step])
        ends = len(forced) + np.arange(len(singles) + 1)
        placement = Columns(
            np.concatenate([forced_mw[forced], low_mw[free], np.ones(len(unit))]),
            np.concatenate([forced, bus[free], bus[unit]]),
            np.append(0, ends),
        )
        return np.append(units.one, singles), placement, forced_mw

    def solve(self) -> bool:
        """Solve until no limit is missing. True if none was."""
        for rounds in range(MOST_ROUNDS):
            self.program.solve()
            secure = [sample.grid_rows.secure() for sample in self.samples]
            if all(secure):
                return rounds == 0
        raise self.program.failure(f"limits had not settled after {MOST_ROUNDS} rounds")
