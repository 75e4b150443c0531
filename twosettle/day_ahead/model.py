"""The day-ahead problem: units, blocks, reserves and the network over the whole horizon."""

import numpy as np
import polars as pl

from twosettle.arrays import Floats, Ints
from twosettle.day_ahead.fleet_model import compile_fleet
from twosettle.day_ahead.formulation.response import formulate_response
from twosettle.day_ahead.horizon import Horizon
from twosettle.day_ahead.storage_model import StorageModel
from twosettle.market.blocks import Blocks
from twosettle.market.compiler import Compiler, compile_model
from twosettle.market.curves import OfferSteps
from twosettle.market.entries import ABSENT
from twosettle.market.grid_rows import ROWS_PER_ROUND, GridRows
from twosettle.market.period import Period, UnitColumns
from twosettle.market.pnodes import off_dead_buses
from twosettle.market.reducible import ReducibleProgram, Twins
from twosettle.market.regulation import Regulation
from twosettle.market.regulation_rows import RegulationRows, UnitOutput
from twosettle.market.reserve_rows import ReserveRows
from twosettle.market.reserves import Reserves
from twosettle.market.solving import solve_securely
from twosettle.market.storage import StorageColumns
from twosettle.market.system import System
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.network.limits import Limit
from twosettle.settings import Settings
from twosettle.tables import Results


class DayAheadModel:
    def __init__(
        self,
        name: str,
        system: System,
        horizon: Horizon,
        blocks: Blocks,
        load: pl.DataFrame,
        upstream: Results,
        settings: Settings,
        regulation: Regulation | None = None,
    ) -> None:
        """`load` is the fixed load: period, pnode and mw. `settings` gives the penalties."""
        self._settings, self._regulation = settings, regulation
        self.system, self.horizon, self.blocks = system, horizon, blocks
        self.reserves = Reserves(system, horizon.hours, [])
        self.program = ReducibleProgram(name)
        compiler = Compiler(self.program)
        self.columns = compile_fleet(system, horizon, self.reserves, regulation, compiler, settings)
        self.block_columns, self.reducing = self._compile_shutdowns(compiler)
        self.storage = StorageModel(system, horizon, upstream)
        self.storage.compile(compiler, self.reserves)
        self.coupling = compiler.finish()
        self.program.offset += self.storage.fixed_value
        self._seal()
        self._add_blocks()
        self.sloped = self._sloped_steps()
        self.pnode_load_mw = system.pnodes.laid_out(load, len(horizon.hours))
        self.periods = [self._add_hour(hour) for hour in range(len(horizon.hours))]

    def _compile_shutdowns(self, compiler: Compiler) -> tuple[Ints, Ints]:
        blocks = self.blocks
        columns, reducing = np.full(len(blocks.mw), ABSENT), [np.zeros(0, int)]
        names = blocks.table["name"].to_numpy()
        for name in np.unique(names[blocks.shutdown_cost > 0]):
            rows = np.flatnonzero(blocks.is_response & (names == name))
            model, reductions, flags = formulate_response(
                blocks.hour[rows].tolist(),
                blocks.mw[rows].tolist(),
                blocks.shutdown_cost[rows].tolist(),
            )
            compiled, locate = compile_model(model)
            first, _ = compiler.place(compiled)
            columns[rows] = first + locate(reductions)
            reducing.append(first + locate(flags))
        return columns, np.concatenate(reducing)

    def _seal(self) -> None:
        columns, none = self.columns, [np.zeros(0, int)]
        steps, rows = (
            np.concatenate(none + [own.ravel() for own in sloped])
            for sloped in (columns.sloped_steps, columns.sloped_rows)
        )
        self.program.seal(steps, rows[rows != ABSENT], Twins(columns.twin_column, columns.twin_row))

    def _add_blocks(self) -> None:
        blocks, program = self.blocks, self.program
        plain = self.block_columns == ABSENT
        self.block_columns[plain] = program.add_columns(0, np.zeros(plain.sum()), 0)
        program.set_bounds(self.block_columns, 0, blocks.mw)
        program.set_costs(self.block_columns, blocks.dispatch_cost)
        # A fixed transaction costs nothing when it flows, and a penalty when it cannot.
        program.offset -= float(blocks.cost[blocks.firm] @ blocks.mw[blocks.firm])

    def _sloped_steps(self) -> list[OfferSteps]:
        columns, sloped = self.columns, self.system.fleet.sloped
        if not sloped.any():
            return []
        hour, unit = np.nonzero(np.broadcast_to(sloped, columns.online.shape).T)[::-1]
        steps = OfferSteps(
            self.program,
            np.concatenate(columns.sloped_steps),
            np.concatenate(columns.sloped_rows),
            columns.online[hour, unit],
        )
        limits = self.horizon.limits
        steps.offer(
            self.horizon.offers.curves[hour, unit],
            limits.min_mw[hour, unit],
            limits.max_mw[hour, unit],
        )
        return [steps]

    def _add_hour(self, hour: int) -> Period:
        system, columns, blocks = self.system, self.columns, self.blocks
        network, limits = system.limits(self.horizon.networks[hour]), self.horizon.limits[hour]
        weights, bus_count = system.pnodes.day_ahead(hour), len(system.grid.buses)
        units = UnitColumns(
            columns.online[hour], columns.above_min[hour], columns.emergency[hour], limits.min_mw
        )
        unit_columns, on_units = units.injections(system.fleet.bus)
        rows = blocks.in_hour(hour)
        on_blocks = blocks.placement(rows, weights, network.topology)
        stored = self.storage.in_hour(hour)
        is_demand = np.concatenate([0.0 * unit_columns, blocks.is_demand[rows], 0 * stored.mw])
        injecting = np.concatenate([unit_columns, self.block_columns[rows], stored.mw])
        grid_rows = GridRows(self.program, network, injecting, self._settings)
        grid_rows.place(on_units, on_blocks, system.storage.placement, is_demand=is_demand > 0)
        load_mw = self.pnode_load_mw[hour] @ off_dead_buses(
            weights, network.topology, buses_too=False
        )
        forced_mw = np.bincount(
            system.fleet.bus, limits.min_mw * self.horizon.must_be_on[hour], bus_count
        )
        grid_rows.load(load_mw, forced_mw.astype(float))
        responses = {
            int(row): int(self.block_columns[row]) for row in rows[blocks.is_response[rows]]
        }
        reserve_rows = ReserveRows(
            self.program,
            self.reserves,
            columns.reserve_slots[hour],
            blocks,
            responses,
            stored.reserve,
        )
        reserve_rows.set_hour(hour)
        curves = self.horizon.offers.curves[hour]
        start_utc = self.horizon.hours[hour]
        return Period(
            start_utc,
            hour,
            limits,
            curves,
            weights,
            units,
            rows,
            self.block_columns[rows],
            grid_rows,
            reserve_rows,
            stored,
            self._leave_room_to_regulate(hour, stored),
        )

    def _leave_room_to_regulate(self, hour: int, stored: StorageColumns) -> RegulationRows | None:
        regulation, columns, limits = self._regulation, self.columns, self.horizon.limits[hour]
        if regulation is None:
            return None
        required_mw = regulation.required_mw.reshape(-1, INTERVALS_PER_HOUR)[hour].max()
        units = UnitOutput(
            columns.online[hour],
            limits.min_mw,
            columns.above_min[hour],
            columns.reserve_slots[hour],
        )
        rows = RegulationRows(self.program, regulation, hour, required_mw, limits, units, stored)
        rows.allow(limits.available, limits.min_mw)
        return rows

    def solve(self, *, exact: bool) -> float:
        """A secure and balanced dispatch under the present bounds, as `solve_securely` finds it.

        An `exact` one also follows sloped offers and shares out ties.
        """
        steps = self.sloped if exact else []
        return solve_securely(self.program, self.periods, steps, losses=True, rough=not exact)

    def enforced_limits(self) -> set[tuple[int, Limit]]:
        return {(p.hour, limit) for p in self.periods for limit in p.grid_rows.constraints}

    def enforce_in_every_hour(self, found: set[tuple[int, Limit]]) -> None:
        """Give the rows of some hours to all that share their topology."""
        for period in self.periods:
            rows = period.grid_rows
            alike = {x for hour, x in found if self.periods[hour].grid_rows.limits is rows.limits}
            rows.enforce(sorted(alike)[:ROWS_PER_ROUND])

    @property
    def has_losses(self) -> bool:
        return any(period.grid_rows.losses.modelled for period in self.periods)

    def shortfall_mw(self) -> Floats:
        """By hour: unserved load, overloads, and unmet reserve and regulation, together."""
        values = self.program.values
        return np.array(
            [
                values[p.grid_rows.unserved].sum()
                + p.grid_rows.violations_mw().sum()
                + p.reserve_rows.unmet_mw().sum()
                + (p.regulation_rows.short_mw() if p.regulation_rows else 0)
                for p in self.periods
            ]
        )
