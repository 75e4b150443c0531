"""One compiled model for all the intervals of a topology. Each interval changes its bounds."""

import numpy as np
from scipy import sparse

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.availability import Status
from twosettle.market.blocks import emergency_adder
from twosettle.market.compiler import ABSENT, Compiler
from twosettle.market.curves import OfferSteps
from twosettle.market.grid_rows import GridRows
from twosettle.market.period import Period, UnitColumns
from twosettle.market.pnodes import off_dead_buses
from twosettle.market.program import Program
from twosettle.market.reserve_rows import ReserveRows
from twosettle.market.reserves import Reserves
from twosettle.market.solving import solve_securely
from twosettle.market.system import System
from twosettle.market.unit_reserve import SLOT_IS_OFFLINE, SLOT_PRODUCT, reserve_reach_mw
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.network.limits import Limits
from twosettle.real_time.blocks import RealTimeBlocks
from twosettle.real_time.conditions import Conditions
from twosettle.real_time.formulation import compile_units
from twosettle.real_time.plan import Plan
from twosettle.real_time.unit_tracker import Envelope


class RealTimeModel:
    """Costs are in $/h, so that duals are in $/MWh whatever the interval's length."""

    def __init__(
        self,
        system: System,
        conditions: Conditions,
        plan: Plan,
        blocks: RealTimeBlocks,
        reserves: Reserves,
        network: Limits,
    ) -> None:
        self.system, self.blocks, self.reserves, self._conditions = (
            system,
            blocks,
            reserves,
            conditions,
        )
        fleet, limits = system.fleet, conditions.limits
        self.program = Program("real-time dispatch")
        self.relaxable = (
            fleet.quick & ~plan.costless & (limits.status == Status.ECONOMIC).any(axis=0)
        )
        self._top_mw = limits.max_mw.max(axis=0)
        groups = [
            units for units in map(np.flatnonzero, (~fleet.sloped, fleet.sloped)) if len(units)
        ]
        step_counts = np.zeros(len(fleet.names), dtype=int)
        for units in groups:
            top_mw = self._top_mw[units]
            step_counts[units] = (
                conditions.offers.curves[0, units].even_steps(0 * top_mw, top_mw)[0].shape[1]
            )
        compiler = Compiler(self.program)
        self._layout = layout = compile_units(
            fleet,
            step_counts,
            self.relaxable,
            limits.emergency_mw.max(axis=0) > 0,
            self._most_reserve_mw(plan),
            compiler,
        )
        self.coupling = compiler.finish()
        self._groups = groups
        self.steps = [self._offer_steps(units) for units in groups]
        self.sloped = self.steps[-1:] if fleet.sloped.any() else []
        self.units = UnitColumns(layout.online, layout.output, layout.emergency, 0 * self._top_mw)
        self._limit_rows = np.stack(
            [layout.floor_rows, layout.ceiling_rows, layout.headroom_rows, layout.standby_rows]
        )
        self._limit_coefficients = np.full((self._limit_rows != ABSENT).sum(), np.nan)

        self.slots = self.program.add_columns(0, np.zeros(len(blocks.slot_rows)), 0)
        unit_columns, self._on_units = self.units.injections(fleet.bus, len(system.grid.buses))
        injecting = np.concatenate([unit_columns, self.slots])
        self.grid_rows = GridRows(self.program, network, injecting, system.settings)
        pairs = zip(blocks.slot_rows.tolist(), self.slots.tolist(), strict=True)
        responses = {row: column for row, column in pairs if blocks.is_response[row]}
        self.reserve_rows = ReserveRows(
            self.program, reserves, layout.reserve_slots, blocks, responses
        )
        self._hour = -1
        self._at_residual = blocks.touches(system.pnodes.residual)

    def _most_reserve_mw(self, plan: Plan) -> Floats:
        limits, reserves = self._conditions.limits, self.reserves
        if not reserves.cleared:
            return np.zeros((reserves.unit_count, len(SLOT_PRODUCT)))
        reach_mw = reserve_reach_mw(self.system.fleet, limits.min_mw, limits.reserve_max_mw)
        offered_mw = reserves.offer_mw.max(axis=0)[: reserves.unit_count, SLOT_PRODUCT]
        never_offline = plan.costless[:, None] & SLOT_IS_OFFLINE
        return np.minimum(reach_mw.max(axis=0), offered_mw) * ~never_offline

    def _offer_steps(self, units: Ints) -> OfferSteps:
        layout = self._layout
        columns = np.array([layout.steps[unit] for unit in units])
        rows = np.array([layout.step_rows[unit] for unit in units])
        return OfferSteps(self.program, columns, rows, layout.online[units])

    def set_up(self, interval: int, envelope: Envelope, reducing: Flags) -> None:
        """Make the program this interval's dispatch run. `reducing` is by block slot."""
        conditions, blocks, hour = self._conditions, self.blocks, interval // INTERVALS_PER_HOUR
        rows, weights = blocks.in_hour(hour), conditions.weights(interval)
        self.envelope = envelope
        self.period = period = Period(
            conditions.intervals[interval],
            hour,
            conditions.limits[interval],
            conditions.offers.curves[hour],
            weights,
            self.units,
            rows,
            self.slots[blocks.slot[rows]],
            self.grid_rows,
            self.reserve_rows,
        )
        topology = self.grid_rows.topology
        if self._hour < 0 or self._at_residual:
            on_blocks = blocks.placement(blocks.slot_rows, weights, topology)
            self.grid_rows.place(sparse.hstack([self._on_units, on_blocks], format="csc"))
        for units, steps in zip(self._groups, self.steps, strict=True):
            if hour != self._hour or steps in self.sloped:
                steps.offer(period.curves[units], 0 * self._top_mw[units], self._top_mw[units])
            steps.cap_prices(np.inf)
        self._hour = hour
        self._set_units(envelope)
        self._set_blocks(reducing)
        self.reserve_rows.set_hour(hour)
        self.base_load_mw = conditions.pnode_load_mw[interval] @ off_dead_buses(
            weights, topology, buses_too=False
        )

    def _set_units(self, envelope: Envelope) -> None:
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
            self.open_emergency_segments(envelope.online)
            program.set_costs(
                layout.emergency[urgent], price[urgent] + emergency_adder(self.system.settings)
            )
        standby_mw = 0 * limits.max_mw
        if reserves.cleared:
            reach_mw = reserve_reach_mw(fleet, limits.min_mw, limits.reserve_max_mw)
            offered_mw = reserves.offer_mw[period.hour, : reserves.unit_count][:, SLOT_PRODUCT]
            upper_mw = np.minimum(reach_mw, offered_mw) * (
                envelope.can_stand_by[:, None] | ~SLOT_IS_OFFLINE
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

    def _set_blocks(self, reducing: Flags) -> None:
        blocks, rows = self.blocks, self.period.block_rows
        slot = blocks.slot[rows]
        lower, upper, cost = np.zeros((3, len(self.slots)))
        lower[slot], upper[slot] = blocks.least_mw[rows], blocks.mw[rows]
        # A reduction that has yet to begin must earn its shutdown cost within an hour.
        begins = ~reducing[slot] & (blocks.least_mw[rows] == 0) & (blocks.mw[rows] > 0)
        self.hurdle = np.divide(
            blocks.shutdown_cost[rows], blocks.mw[rows], out=np.zeros(len(rows)), where=begins
        )
        cost[slot] = blocks.dispatch_cost[rows] + self.hurdle
        self.program.set_bounds(self.slots, lower, upper)
        self.program.set_costs(self.slots, cost)

    def commit(self, at_least: Flags, at_most: Flags) -> None:
        self.program.set_bounds(self._layout.online, at_least, at_most)

    def open_emergency_segments(self, online: Flags) -> None:
        columns = self._layout.emergency
        urgent = columns != ABSENT
        bounds = self.envelope.least_emergency_mw, self.envelope.emergency_mw
        self.program.set_bounds(columns[urgent], *((mw * online)[urgent] for mw in bounds))

    def serve(self, load_scale: float) -> None:
        envelope, fleet = self.envelope, self.system.fleet
        forced_mw = np.bincount(
            fleet.bus, envelope.low_mw * envelope.online, len(self.base_load_mw)
        )
        self.grid_rows.load(self.base_load_mw * load_scale, forced_mw.astype(float))

    def solve(self, *, exact: bool) -> None:
        """A secure dispatch. An `exact` one also balances its losses and follows sloped offers."""
        solve_securely(self.program, [self.period], self.sloped if exact else [], losses=exact)
