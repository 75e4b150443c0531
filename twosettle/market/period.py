"""One hour or interval of a program, and what a dispatch run leaves in it."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from scipy import sparse

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.availability import Availability
from twosettle.market.curves import Curves
from twosettle.market.entries import ABSENT, Columns, evenly_filled
from twosettle.market.grid_rows import GridRows
from twosettle.market.regulation_rows import RegulationRows
from twosettle.market.reserve_rows import ReserveAwards, ReserveRows
from twosettle.market.storage import StorageColumns
from twosettle.network.limits import Constraint
from twosettle.network.topology import Topology


@dataclass(frozen=True)
class UnitColumns:
    """A unit's MW = base_mw x online + output + emergency. Most units have no emergency column."""

    online: Ints
    output: Ints
    emergency: Ints
    base_mw: Floats

    def injections(self, bus: Ints) -> tuple[Ints, Columns]:
        """The columns that inject, and their placement on buses."""
        based, urgent = self.base_mw != 0, self.emergency != ABSENT
        columns = np.concatenate([self.output, self.online[based], self.emergency[urgent]])
        mw = np.concatenate([np.ones(len(bus)), self.base_mw[based], np.ones(urgent.sum())])
        buses = np.concatenate([bus, bus[based], bus[urgent]])
        return columns, evenly_filled(buses, mw)

    def emergency_mw(self, values: Floats) -> Floats:
        return np.where(self.emergency == ABSENT, 0, values[self.emergency])

    def mw(self, values: Floats) -> Floats:
        return self.base_mw * values[self.online] + values[self.output] + self.emergency_mw(values)


@dataclass
class Period:
    start_utc: datetime
    hour: int
    limits: Availability
    curves: Curves
    weights: sparse.csr_array  # pnodes by buses
    units: UnitColumns
    block_rows: Ints
    block_columns: Ints
    grid_rows: GridRows
    reserve_rows: ReserveRows
    storage: StorageColumns
    regulation_rows: RegulationRows | None = None


@dataclass(frozen=True)
class Flows:
    """The state of the network, by bus."""

    topology: Topology
    injected_mw: Floats
    withdrawn_mw: Floats
    unserved_mw: Floats
    surplus_mw: Floats
    loss_load_mw: Floats
    loss_factors: Floats
    net_mw: Floats  # what drives the flows
    moves_deg: Floats  # by movable shifter
    loss_per_degree: Floats  # islands by those
    dc_mw: Floats  # (withdrawn at the from bus, injected at the to bus) by DC lines
    reference: Floats
    load_shares: Floats
    violated: list[Constraint]
    loss_misfit: float


@dataclass(frozen=True)
class Dispatch:
    online: Flags
    unit_mw: Floats
    block_rows: Ints
    block_mw: Floats
    reserve: ReserveAwards
    flows: Flows


def read_dispatch(period: Period, values: Floats) -> Dispatch:
    """The solution of a secure dispatch run."""
    rows = period.grid_rows
    placement, resource_mw = rows.placement, values[rows.resources]
    injected_mw = placement.maximum(0) @ resource_mw
    unserved_mw, surplus_mw = rows.shortfalls_mw()
    flows = Flows(
        topology=rows.topology,
        injected_mw=injected_mw,
        withdrawn_mw=injected_mw - rows.scheduled_mw(),
        unserved_mw=unserved_mw,
        surplus_mw=surplus_mw,
        loss_load_mw=rows.losses.load_mw,
        loss_factors=rows.losses.factors,
        net_mw=rows.net_mw(),
        moves_deg=rows.moves_deg(),
        loss_per_degree=rows.losses.per_degree,
        dc_mw=rows.dc_lines.ends_mw(),
        reference=rows.reference,
        load_shares=rows.load_shares,
        loss_misfit=rows.losses.misfit,
        violated=[rows.limits.constraint(x) for x, excess_mw in rows.exceeded if excess_mw >= 1e-3],
    )
    return Dispatch(
        online=values[period.units.online] > 0.5,
        unit_mw=np.maximum(period.units.mw(values), 0),
        block_rows=period.block_rows,
        block_mw=np.maximum(values[period.block_columns], 0),
        reserve=period.reserve_rows.awards(),
        flows=flows,
    )
