"""All that the intervals of one call share: the day's inputs laid out, and the state."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import cache
from typing import Protocol

import numpy as np
from scipy import sparse

from twosettle.arrays import Flags, Ints
from twosettle.market.availability import Availability, Status
from twosettle.market.grid_rows import GridRows
from twosettle.market.periods import on_periods
from twosettle.market.regulation import Regulation
from twosettle.market.reserves import Reserves
from twosettle.market.system import System
from twosettle.market.unit_reserve import SLOT_IS_OFFLINE, SLOT_PRODUCT, reserve_reach_mw
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.network.limits import Limit, Limits
from twosettle.network.topology import Topology
from twosettle.real_time.actual import SuppliedConstraints
from twosettle.real_time.blocks import RealTimeBlocks
from twosettle.real_time.conditions import Conditions
from twosettle.real_time.emergencies import Emergencies
from twosettle.real_time.forecast import Forecast
from twosettle.real_time.formulation import UnitLayout, compile_units
from twosettle.real_time.plan import Plan
from twosettle.real_time.state import LimitName, State
from twosettle.real_time.storage.tracker import StorageTracker
from twosettle.real_time.unit_tracker import UnitTracker
from twosettle.tables import Results

# A limit loaded this far starts the next solve as a row.
WATCHED_LOADING = 0.98


class _HasRows(Protocol):
    @property
    def grid_rows(self) -> GridRows: ...


class Desk:
    def __init__(
        self,
        system: System,
        upstream: Results,
        failed: Mapping[datetime, str],
        state: State,
        span: range,
    ) -> None:
        self.system, self.state = system, state
        self.conditions = Conditions(system, upstream, failed, span)
        self.forecast = Forecast(system, self.conditions, upstream)
        self.plan = Plan(system, self.conditions, self.forecast.known, upstream)
        self.tracker = UnitTracker(system.fleet, self.conditions, self.plan, state)
        self.storage = None
        if len(system.storage):
            self.storage = StorageTracker(system, self.conditions, upstream, state)
        self.blocks = RealTimeBlocks(system, upstream)
        self.emergencies = Emergencies(system)
        self.reserves = Reserves(system, system.day.hours(), self.emergencies.zones)
        awards = on_periods(upstream["reserve_awards"].filter(market="da"), system.day.hours())
        self.awarded_reserve_mw = self.reserves.awarded_mw(awards)
        self.regulation = Regulation.of(system)
        self.supplied = SuppliedConstraints(system)
        self.expected_blocks = cache(self._expected_blocks)
        self._limit_named = cache(self._find_limit)
        self._layouts: dict[bytes, UnitLayout] = {}
        self.loaded: set[LimitName] = set()  # in this interval's solves so far
        # What each unit may do today, so that one compiled layout serves nearly every interval.
        known = self.forecast.known
        self.top_mw = known.max_mw.max(axis=0)
        self.economic = (known.status == Status.ECONOMIC).any(axis=0)
        self.has_emergency = known.emergency_mw.any(axis=0)
        self._offers_reserve = (
            self.reserves.offer_mw.max(axis=0)[: len(self.top_mw), SLOT_PRODUCT] > 0
        )
        self.holds_reserve = self.reserve_slots(known[::INTERVALS_PER_HOUR]).any(axis=0)

    def reserve_slots(self, limits: Availability) -> Flags:
        reach_mw = reserve_reach_mw(self.system.fleet, limits.min_mw, limits.reserve_max_mw)
        never_offline = self.plan.costless[:, None] & SLOT_IS_OFFLINE
        return (reach_mw > 0) & self._offers_reserve & ~never_offline & self.reserves.cleared

    def layout(self, step_counts: Ints, *features: Flags) -> UnitLayout:
        key = b"".join(feature.tobytes() for feature in features)
        if key not in self._layouts:
            self._layouts[key] = compile_units(self.system.fleet, step_counts, *features)
        return self._layouts[key]

    def limits(self, interval: int) -> Limits:
        return self.system.limits(self.conditions.networks[interval])

    def expected_limits(self, now: int, later: int) -> Limits:
        return self.system.limits(self.forecast.network(now, later))

    def _expected_blocks(
        self, hour: int, closed_hour: int, topology: Topology
    ) -> tuple[Ints, sparse.csc_array]:
        rows = self.blocks.expected(hour, closed_hour)
        return rows, self.blocks.placement(rows, self.system.pnodes.day_ahead(hour), topology)

    def as_cleared(self, interval: int) -> bool:
        if self.regulation and self.regulation.required_mw[interval] > 0:
            return False
        rows = self.blocks.in_hour(interval // INTERVALS_PER_HOUR)
        if self.blocks.is_late[rows].any() or not self.forecast.as_cleared(interval):
            return False
        return self.storage is None or self.storage.is_on_plan()

    def watch(self, solved: Iterable[_HasRows]) -> None:
        """Note the limits that these solutions load."""
        for rows in (own.grid_rows for own in solved if own.grid_rows.constraints):
            net_mw, moves_deg = rows.net_mw(), rows.moves_deg()
            self.loaded |= {
                (c.kind, c.facility, limit.sign, c.contingency or "")
                for limit, c in rows.constraints.items()
                if c.kind != "flowgate"
                and c.flow_mw(net_mw, moves_deg) >= WATCHED_LOADING * c.limit_mw
            }

    def watched(self, network: Limits) -> list[Limit]:
        names = sorted({*self.state.notes.limits, *self.loaded})
        found = (self._limit_named(name, network) for name in names)
        return [limit for limit in found if limit is not None]

    def _find_limit(self, name: LimitName, network: Limits) -> Limit | None:
        kind, facility, sign, contingency = name
        grid, secured = self.system.grid, [case.name for case in network.contingencies.secured]
        names = [own.name for own in grid.interfaces] if kind == "interface" else grid.branches
        if facility not in names or (contingency and contingency not in secured):
            return None
        case = secured.index(contingency) if contingency else -1
        limit = Limit(kind, names.index(facility), sign, case)  # type: ignore[arg-type]
        in_service = kind == "interface" or network.topology.in_service[limit.facility]
        return limit if in_service and np.isfinite(network.constraint(limit).limit_mw) else None
