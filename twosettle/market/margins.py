"""Who sets the price, and where each flexible unit stands against its offer."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.blocks import Blocks
from twosettle.market.period import Period
from twosettle.market.program import Program
from twosettle.market.system import System

INSIDE_MW = 3e-7  # less than the pricing run's nudge, more than the solver's tolerance
BESIDE_MW = 1e-4

# resource, kind, pnode, MW, offer price
Marginal = tuple[str, str, str, float, float]


@dataclass(frozen=True)
class Margins:
    marginal: list[Marginal] = field(default_factory=list)
    unit: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    # For those units: MW, the offer just below and just above (NaN at a bound), opportunity cost.
    standing: Floats = field(default_factory=lambda: np.zeros((4, 0)))


class MarginReader:
    """Reads a solved pricing run."""

    def __init__(
        self,
        system: System,
        blocks: Blocks,
        program: Program,
        coupling: sparse.csr_array,
        duals: Floats,
        dispatched: Floats,
    ) -> None:
        """`dispatched` holds the dispatch run's values."""
        self._duals, self._dispatched = duals, dispatched
        self._system, self._blocks, self._program = system, blocks, program
        self._opportunity = -(duals[: coupling.shape[0]] @ coupling)

    def read(self, period: Period, changing: Flags, binding: int) -> Margins:
        """`changing` units are starting or stopping, so their steps are not all on offer."""
        program, units, cap = self._program, period.units, self._system.settings.offer_price_cap
        output, online = program.values[units.output], program.values[units.online]
        mw = (units.base_mw * online + output) / np.maximum(online, 1e-9)
        room_below = output - program.lower[units.output] > INSIDE_MW
        room_below &= mw > period.limits.min_mw + INSIDE_MW
        room_above = program.upper[units.output] - output > INSIDE_MW
        room_above &= mw < period.limits.max_mw - INSIDE_MW
        around = np.array([-BESIDE_MW, -INSIDE_MW, INSIDE_MW, BESIDE_MW])
        price = np.minimum(period.curves.prices_at(mw[:, None] + around), cap)
        opportunity = self._opportunity[units.output]
        whole = online > 1 - 1e-9
        flexible = np.flatnonzero(whole & ~changing & (room_below | room_above))
        below, above = (
            np.where(room_below, price[:, 0], np.nan),
            np.where(room_above, price[:, 3], np.nan),
        )
        standing = np.stack([mw, below, above, opportunity])[:, flexible]
        within_step = whole & room_below & room_above & (price[:, 2] - price[:, 1] < 1e-4)
        unheld = within_step & (np.abs(opportunity) < 1e-6)
        relaxed = (online > 1e-9) & ~whole
        others = self._relaxed(period, relaxed, mw) + self._emergency(period) + self._others(period)
        # Energy and each binding constraint need one marginal resource. Where too few are free
        # to move, units that trade against their ramp or reserve make up the number.
        chosen = unheld if unheld.sum() + len(others) > binding else within_step
        sharing, shared_mw, offer = self._sharing(period)
        sharing &= whole & ~changing
        mw, price = np.where(sharing, shared_mw, mw), np.where(sharing, offer, price[:, 1])
        if (unheld | sharing).sum() + len(others) <= binding and (stored := self._storage(period)):
            others += stored
            chosen = unheld if unheld.sum() + len(others) > binding else chosen
        return Margins(self._units(chosen | sharing, mw, price) + others, flexible, standing)

    def _storage(self, period: Period) -> list[Marginal]:
        """Storage that could move either way. Its offer is the value of its energy."""
        storage, columns, rows = self._system.storage, period.storage, period.grid_rows
        units = np.unique(columns.mover[self._inside(columns.moves)])
        if not len(units):
            return []
        price = rows.worth(self._duals)[np.isin(rows.resources, columns.mw)]
        mw, buses = self._program.values[columns.mw], self._system.grid.buses
        return [
            (storage.names[u], "storage", buses[storage.bus[u]], mw[u], price[u]) for u in units
        ]

    def _sharing(self, period: Period) -> tuple[Flags, Floats, Floats]:
        """Units dispatched inside a step that their LMP meets, their MW, and that step's price.

        The pricing run ends on a vertex, which shows only one of those that share the margin.
        """
        program, output, limits = self._program, period.units.output, period.limits
        mw, at = period.units.mw(self._dispatched), self._dispatched[output]
        room_mw = np.minimum(mw - limits.min_mw, limits.max_mw - mw)
        room_mw = np.minimum(
            room_mw, np.minimum(at - program.lower[output], program.upper[output] - at)
        )
        below, above = period.curves.prices_at(mw[:, None] + [-INSIDE_MW, INSIDE_MW]).T
        lmp = period.grid_rows.worth(self._duals)[: len(mw)]
        level = np.maximum(np.abs(lmp - below), np.abs(lmp - above)) < 1e-3
        return (room_mw > BESIDE_MW) & level, mw, below

    def _units(self, chosen: Flags, mw: Floats, price: Floats) -> list[Marginal]:
        fleet, buses = self._system.fleet, self._system.grid.buses
        return [
            (fleet.names[unit], "unit", buses[fleet.bus[unit]], mw[unit], price[unit])
            for unit in np.flatnonzero(chosen)
        ]

    def _relaxed(self, period: Period, relaxed: Flags, mw: Floats) -> list[Marginal]:
        """A fast-start unit that is partly committed offers its average cost."""
        if not relaxed.any():
            return []
        online = period.units.online
        above_base = period.curves.area(mw) - period.curves.area(period.units.base_mw)
        average = (above_base + self._program.cost[online]) / np.maximum(mw, 1e-9)
        return self._units(relaxed & (mw > 0), mw * self._program.values[online], average)

    def _inside(self, columns: Ints) -> Flags:
        program = self._program
        values = program.values[columns]
        return (
            np.minimum(values - program.lower[columns], program.upper[columns] - values) > INSIDE_MW
        )

    def _emergency(self, period: Period) -> list[Marginal]:
        columns = period.units.emergency
        inside = (columns >= 0) & self._inside(columns)
        return self._units(
            inside, period.units.mw(self._program.values), self._program.cost[columns]
        )

    def _others(self, period: Period) -> list[Marginal]:
        program, table, rows = self._program, self._blocks.table, period.grid_rows
        found = []
        for index in np.flatnonzero(self._inside(period.block_columns)):
            row, column = int(period.block_rows[index]), period.block_columns[index]
            price = program.cost[column] * (1 if self._blocks.is_supply[row] else -1)
            name, kind, pnode = (table[label][row] for label in ("name", "kind", "pnode"))
            found.append((name, kind, pnode, program.values[column], price))
        for kind, columns, sign in (("unserved", rows.unserved, 1), ("surplus", rows.surplus, -1)):
            for island in np.flatnonzero(program.values[columns] > BESIDE_MW):
                bus, column = self._system.grid.buses[rows.topology.slack[island]], columns[island]
                found.append((kind, kind, bus, program.values[column], sign * program.cost[column]))
        return found
