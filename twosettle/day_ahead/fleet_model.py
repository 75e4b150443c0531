"""Compiles every unit, and records where its variables went in the program."""

import pickle
from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Ints
from twosettle.day_ahead.formulation import compile_unit
from twosettle.day_ahead.horizon import Horizon
from twosettle.day_ahead.unit_terms import unit_terms
from twosettle.market.compiler import Compiler, shifted
from twosettle.market.regulation import Regulation
from twosettle.market.reserves import Reserves
from twosettle.market.system import System
from twosettle.settings import Settings


@dataclass(frozen=True)
class FleetColumns:
    """Arrays are hours by units, ABSENT where there is no variable."""

    online: Ints
    start: Ints
    above_min: Ints
    emergency: Ints
    reserve_slots: Ints
    steps: Ints  # every column that carries an energy offer's price
    hot_starts: Ints  # rows of (hour, unit, column)
    jumps: Ints  # whole choices, besides `online`
    sloped_steps: list[Ints]  # for each sloped unit, hours by steps
    sloped_rows: list[Ints]
    # The units' columns and rows come first in the program.
    unit_of_column: Ints
    unit_of_row: Ints
    twin: Ints  # for each unit, the first that the market cannot tell from it

    @property
    def twin_column(self) -> Ints:
        return self._on_twin(self.unit_of_column)

    @property
    def twin_row(self) -> Ints:
        return self._on_twin(self.unit_of_row)

    def _on_twin(self, unit: Ints) -> Ints:
        first = np.searchsorted(unit, np.arange(len(self.twin)))
        return np.arange(len(unit)) + (first[self.twin] - first)[unit]


def compile_fleet(
    system: System,
    horizon: Horizon,
    reserves: Reserves,
    regulation: Regulation | None,
    compiler: Compiler,
    settings: Settings,
) -> FleetColumns:
    fleet, terms = system.fleet, list(unit_terms(system, horizon, reserves, settings))
    keys = [pickle.dumps(own) for own in terms]
    distinct = dict(zip(keys, terms, strict=True))
    compiled = dict(zip(distinct, map(compile_unit, distinct.values()), strict=True))
    units = [compiled[key] for key in keys]
    first_column, first_row = np.array([compiler.place(unit.compiled) for unit in units]).T
    placed = list(zip(units, first_column.tolist(), strict=True))
    steps = [shifted(unit.steps, first) for unit, first in placed]
    hot_starts = [
        np.column_stack(
            [unit.hot_start_hours, np.full(len(unit.hot_starts), index), unit.hot_starts + first]
        )
        for index, (unit, first) in enumerate(placed)
    ]
    sloped, hours = np.flatnonzero(fleet.sloped), len(horizon.hours)
    seen: dict[tuple[object, ...], int] = {}
    services = [
        (reserves.offer_price[:, u].tobytes(), regulation and regulation.terms(u))
        for u in range(len(keys))
    ]
    twin = [
        seen.setdefault((key, fleet.bus[u], fleet.quick[u], services[u]), u)
        for u, key in enumerate(keys)
    ]
    online, start, above_min, emergency = np.stack(
        [shifted(unit.hourly, first) for unit, first in placed], axis=-1
    )
    return FleetColumns(
        online,
        start,
        above_min,
        emergency,
        np.stack([shifted(unit.reserve_slots, first) for unit, first in placed], axis=1),
        np.concatenate(steps),
        np.concatenate(hot_starts),
        np.concatenate([unit.jumps + first for unit, first in placed]),
        [steps[u].reshape(hours, -1) for u in sloped],
        [shifted(units[u].step_rows, first_row[u]).reshape(hours, -1) for u in sloped],
        np.repeat(np.arange(len(units)), [len(unit.compiled.columns) for unit in units]),
        np.repeat(np.arange(len(units)), [len(unit.compiled.rows) for unit in units]),
        np.array(twin),
    )
