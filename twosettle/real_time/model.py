"""One interval's dispatch run. Its program is made anew, so that no earlier solve can sway it."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.availability import Availability, Status
from twosettle.market.blocks import emergency_adder
from twosettle.market.compiler import Compiler
from twosettle.market.curves import OfferSteps
from twosettle.market.entries import ABSENT
from twosettle.market.grid_rows import GridRows
from twosettle.market.period import Period, UnitColumns
from twosettle.market.pnodes import off_dead_buses
from twosettle.market.program import Program
from twosettle.market.regulation_rows import RegulationRows, UnitOutput
from twosettle.market.reserve_rows import ReserveRows
from twosettle.market.solving import solve_securely
from twosettle.market.storage import StorageColumns
from twosettle.market.unit_reserve import SLOT_IS_OFFLINE, SLOT_PRODUCT, reserve_reach_mw
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.network.limits import Constraint, Limit
from twosettle.real_time.desk import Desk
from twosettle.real_time.storage.dispatch_rows import StorageRows


class RealTimeModel:
    """Costs are in $/h, so that duals are in $/MWh whatever the interval's length."""

    def __init__(self, desk: Desk) -> None:
        self.desk, self.interval = desk, desk.state.interval
        self.system, self.blocks, self.reserves = desk.system, desk.blocks, desk.reserves
        conditions, fleet, hour = (
            desk.conditions,
            desk.system.fleet,
            self.interval // INTERVALS_PER_HOUR,
        )
        limits, weights = conditions.limits[self.interval], conditions.weights(self.interval)
        self.program = Program("real-time dispatch", presolve=False)
        self._add_units(limits, hour)
        self.storage_rows = desk.storage and StorageRows(self.program, desk, desk.storage)
        stored = self.storage_rows.columns if self.storage_rows else StorageColumns()
        self.regulation_rows = self._add_regulation(limits, hour, stored)
        rows, blocks = self.blocks.in_hour(hour), self.blocks
        cost, self.hurdle = blocks.dispatch_costs(rows, desk.state.notes.slot_mw)
        flows = self.program.add_columns(blocks.least_mw[rows], blocks.mw[rows], cost)

        network = desk.limits(self.interval)
        columns, on_units = self.units.injections(fleet.bus)
        on_blocks = [blocks.placement(rows, weights, network.topology)] if len(rows) else []
        self.grid_rows = GridRows(
            self.program, network, np.concatenate([columns, flows, stored.mw]), self.system.settings
        )
        self.grid_rows.place(on_units, *on_blocks, self.system.storage.placement)
        responses = {
            r: c for r, c in zip(rows.tolist(), flows, strict=True) if blocks.is_response[r]
        }
        self.reserve_rows = ReserveRows(
            self.program,
            self.reserves,
            self._layout.reserve_slots,
            blocks,
            responses,
            stored.reserve,
        )
        self.reserve_rows.set_hour(hour, desk.awarded_reserve_mw[hour])
        self.period = Period(
            conditions.intervals[self.interval],
            hour,
            limits,
            conditions.offers.curves[hour],
            weights,
            self.units,
            rows,
            flows,
            self.grid_rows,
            self.reserve_rows,
            stored,
            self.regulation_rows,
        )
        self.load_weights = off_dead_buses(weights, network.topology, buses_too=False)
        self.base_load_mw = conditions.pnode_load_mw(self.interval) @ self.load_weights
        self.control_error_mw = self._on_main_island(conditions.control_error_mw[self.interval])
        self._held = self._hold_rows = self._give = np.zeros(0, dtype=np.int64)
        self._hold_price, self._hold_cap = np.zeros(0), 0.0
        self.envelope = desk.tracker.envelope(self.interval)
        self._write_units()

    def _on_main_island(self, total_mw: float) -> Floats:
        """By bus: spread over the load of the island that has most."""
        topology, load_mw = self.grid_rows.topology, np.maximum(self.base_load_mw, 0)
        load_mw *= topology.island == topology.by_island(load_mw).argmax()
        return total_mw * load_mw / max(load_mw.sum(), 1e-9)

    def _add_units(self, limits: Availability, hour: int) -> None:
        desk, fleet = self.desk, self.system.fleet
        curves, top_mw = desk.conditions.offers.curves[hour], np.maximum(desk.top_mw, limits.max_mw)
        self.relaxable = (
            fleet.quick & ~desk.plan.costless & (desk.economic | (limits.status == Status.ECONOMIC))
        )
        groups = [own for own in map(np.flatnonzero, (~fleet.sloped, fleet.sloped)) if len(own)]
        step_counts = np.zeros(len(fleet.names), dtype=int)
        for own in groups:
            step_counts[own] = curves[own].even_steps(0 * top_mw[own], top_mw[own])[0].shape[1]
        self._layout = layout = desk.layout(
            step_counts,
            self.relaxable,
            desk.has_emergency | (limits.emergency_mw > 0),
            desk.holds_reserve | desk.reserve_slots(limits),
        )
        compiler = Compiler(self.program)
        compiler.place(layout.compiled)
        self.coupling = compiler.finish()
        self.steps = [self._offer_steps(own) for own in groups]
        for own, steps in zip(groups, self.steps, strict=True):
            steps.offer(curves[own], 0 * top_mw[own], top_mw[own])
        self.sloped = self.steps[-1:] if fleet.sloped.any() else []
        self.units = UnitColumns(layout.online, layout.output, layout.emergency, 0 * top_mw)
        self._limit_rows = np.stack(
            [layout.floor_rows, layout.ceiling_rows, layout.headroom_rows, layout.standby_rows]
        )
        self._limit_coefficients = np.full((self._limit_rows != ABSENT).sum(), np.nan)

    def _add_regulation(
        self, limits: Availability, hour: int, stored: StorageColumns
    ) -> RegulationRows | None:
        regulation, layout = self.desk.regulation, self._layout
        if regulation is None:
            return None
        units = UnitOutput(layout.online, self.units.base_mw, layout.output, layout.reserve_slots)
        required_mw = regulation.required_mw[self.interval]
        rows = RegulationRows(self.program, regulation, hour, required_mw, limits, units, stored)
        self._couple(rows.entries.matrix(len(self.program.cost)))
        return rows

    def _couple(self, last_rows: sparse.csr_array) -> None:
        """The program's last rows are one more thing that separates a unit's LMP from its offer."""
        count, width = last_rows.shape
        self.coupling.resize((self.program.row_count - count, width))
        self.coupling = sparse.vstack([self.coupling, last_rows], format="csr")

    def _offer_steps(self, units: Ints) -> OfferSteps:
        layout = self._layout
        columns = np.array([layout.steps[unit] for unit in units])
        rows = np.array([layout.step_rows[unit] for unit in units])
        return OfferSteps(self.program, columns, rows, layout.online[units])

    def set_units(self) -> bool:
        """Take up the commitment that is now intended. True if this interval changes."""
        before, self.envelope = self.envelope, self.desk.tracker.envelope(self.interval)
        pairs = zip(vars(before).values(), vars(self.envelope).values(), strict=True)
        if changed := not all(np.array_equal(*pair) for pair in pairs):
            self._write_units()
        return changed

    def _write_units(self) -> None:
        envelope = self.envelope
        program, layout, fleet, period = self.program, self._layout, self.system.fleet, self.period
        limits, reserves = period.limits, self.reserves
        self.commit(envelope.online, envelope.online)
        program.set_costs(
            layout.online, (fleet.no_load_cost + envelope.start_cost_per_h) * self.relaxable
        )
        low_mw = envelope.low_mw * (envelope.online & ~self.relaxable)
        program.set_bounds(
            layout.output, low_mw, envelope.high_mw * (envelope.online | self.relaxable)
        )
        urgent = layout.emergency != ABSENT
        if urgent.any():
            price = period.curves.price_at(limits.max_mw + limits.emergency_mw)
            bounds = envelope.least_emergency_mw, envelope.emergency_mw
            program.set_bounds(
                layout.emergency[urgent], *((mw * envelope.online)[urgent] for mw in bounds)
            )
            program.set_costs(
                layout.emergency[urgent], price[urgent] + emergency_adder(self.system.settings)
            )
        standby_mw = 0 * limits.max_mw
        if reserves.cleared:
            reach_mw = reserve_reach_mw(fleet, limits.min_mw, limits.reserve_max_mw)
            offered_mw = reserves.offer_mw[period.hour, : reserves.unit_count][:, SLOT_PRODUCT]
            upper_mw = np.minimum(reach_mw, offered_mw) * (
                (envelope.can_stand_by & ~envelope.online)[:, None] | ~SLOT_IS_OFFLINE
            )
            held = layout.reserve_slots != ABSENT
            program.set_bounds(layout.reserve_slots[held], 0, upper_mw[held])
            standby_mw, standing_by = reach_mw[:, -1], layout.standby_rows != ABSENT
            program.set_row_bounds(
                layout.standby_rows[standing_by], -np.inf, standby_mw[standing_by]
            )
        present = self._limit_rows != ABSENT
        on_online = np.stack(
            [envelope.low_mw, -envelope.high_mw, -limits.reserve_max_mw, standby_mw]
        )
        online = np.broadcast_to(layout.online, present.shape)
        program.set_coefficients(
            self._limit_rows[present], online[present], self._limit_coefficients, on_online[present]
        )
        self._let_regulate(envelope.online)

    def _let_regulate(self, units: Flags) -> None:
        envelope, conditions = self.envelope, self.desk.conditions
        if self.regulation_rows:
            told_mw = conditions.supplied_mw[self.interval] if conditions.is_supplied else None
            steady = units & ~envelope.starting & ~envelope.stopping
            self.regulation_rows.allow(steady, envelope.low_mw, told_mw)

    def commit(self, at_least: Flags, at_most: Flags) -> None:
        self.program.set_bounds(self._layout.online, at_least, at_most)

    def lift_minimums(self, units: Flags) -> None:
        """Let these online units go down to 0 MW."""
        program, layout = self.program, self._layout
        program.set_bounds(layout.output[units], 0, program.upper[layout.output[units]])
        program.set_bounds(layout.online[units], 1, 1)
        program.set_row_bounds(layout.floor_rows[units & self.relaxable], -np.inf, np.inf)
        self._let_regulate(self.envelope.online & ~units)

    def serve(self, load_scale: float, limits: Sequence[Limit] = ()) -> None:
        envelope, fleet, rows = self.envelope, self.system.fleet, self.grid_rows
        forced_mw = np.bincount(
            fleet.bus, envelope.low_mw * envelope.online, len(self.base_load_mw)
        )
        rows.load(
            self.base_load_mw * load_scale - self.control_error_mw, forced_mw.astype(float), limits
        )

    def begin(self, load_scale: float) -> None:
        """A first solve, from the limits and losses that the last interval left."""
        rows, last_mw = self.grid_rows, self.desk.state.injection_mw
        if last_mw.any():
            rows.losses.update(last_mw, rows.topology.shares(self.base_load_mw))
        self.serve(load_scale, self.desk.watched(rows.limits))
        self.solve(exact=not rows.losses.is_linearised)

    def solve(self, *, exact: bool) -> None:
        """A secure dispatch. An `exact` one also balances its losses and follows sloped offers."""
        solve_securely(self.program, [self.period], self.sloped if exact else [], losses=exact)

    def harm_mw(self) -> float:
        """Shortfalls, overloads, unmet reserve and regulation, and emergency supply, together."""
        rows, period, values = self.grid_rows, self.period, self.program.values
        short_mw = self.reserves.step_mw[period.hour, :, 0] - self.reserve_rows.awards().cleared_mw
        urgent = period.block_columns[self.blocks.emergency[period.block_rows]]
        parts = (
            values[np.concatenate([rows.unserved, rows.surplus, urgent])],
            np.array([excess_mw for _, excess_mw in rows.exceeded]),
            np.maximum(short_mw, 0),
            self.units.emergency_mw(values),
            np.array(self.regulation_rows.short_mw() if self.regulation_rows else 0),
        )
        return float(sum(part.sum() for part in parts))

    def relief(self, constraint: Constraint, running_mw: Floats) -> Floats:
        """By unit: the flow that its MW takes off, if the running units make room for it.

        The price reference could make room instead, but nothing may depend on that.
        """
        bus = self.system.fleet.bus
        inside = self.grid_rows.topology.island[bus] == constraint.island
        factors, shares = constraint.shift_factors[bus], (running_mw + 1e-9) * inside
        return (factors @ shares / max(shares.sum(), 1e-12) - factors) * inside

    def hold(self, units: Ints, target_mw: Floats, price: Floats) -> None:
        """Hold units up to targets, or down where `price`, the cost of a miss, is negative."""
        program, layout, sign = self.program, self._layout, np.sign(price)
        self._held, self._hold_price = units, price
        self._give = program.add_columns(0, np.inf, np.abs(price))
        columns = np.concatenate([layout.online[units], layout.output[units], self._give])
        entries = np.concatenate([sign * target_mw, -sign, -np.abs(sign)])
        shape = len(units), len(program.cost)
        matrix = sparse.csr_array((entries, (np.tile(np.arange(len(units)), 3), columns)), shape)
        self._hold_rows = program.add_rows(matrix, -np.inf, 0)
        self._couple(matrix)

    def price_holds(self, cap: float | None = None) -> None:
        """Under a new `cap` they cost a little extra, so that a marginal unit keeps to them."""
        self._hold_cap = self._hold_cap if cap is None else cap
        cost = np.abs(self._hold_price) * (1 if cap is None else 1.1)
        self.program.set_costs(self._give, np.minimum(cost, self._hold_cap))

    def moved_early(self) -> Ints:
        """By unit: 1 if a hold keeps it up, -1 if down."""
        moved = np.zeros(len(self.system.fleet.names), dtype=np.int64)
        binding = self.program.row_duals()[self._hold_rows] < -1e-3
        moved[self._held[binding]] = np.sign(self._hold_price[binding])
        return moved
