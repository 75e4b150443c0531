"""Batteries and pumped hydro, as arrays. MW are at the bus, and negative while charging."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from twosettle.arrays import Flags, Floats, Ints, floats, positions
from twosettle.market.entries import Columns, evenly_filled
from twosettle.market.periods import on_periods, out_of_service
from twosettle.network.topology import Topology
from twosettle.tables import DayInputs, Results

RESERVE_H = 0.5  # how long it must be able to deliver the reserve that it holds
REGULATION_H = 0.25  # and its regulation, either way


def _none() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Backing:
    """By unit: the room and the energy that regulation has to fit in."""

    able: Flags
    min_mw: Floats
    max_mw: Floats
    deliverable_mwh: Floats
    fillable_mwh: Floats
    moving_h: float = 0  # for which its MW draw on those too
    range_mw: Floats | float = np.inf  # the most of regulation and reserve together


@dataclass(frozen=True)
class StorageColumns:
    """One period's columns. The default is a case without storage."""

    mw: Ints = field(default_factory=_none)  # by unit
    reserve: Ints = field(default_factory=_none)  # likewise, or none at all
    moves: Ints = field(default_factory=_none)  # the amounts, none negative, that make up `mw`
    mover: Ints = field(default_factory=_none)  # the unit of each
    backing: Backing | None = None


class Storage:
    def __init__(self, inputs: DayInputs, buses: list[str]) -> None:
        self._inputs, self.table = inputs, inputs["storage"].sort("unit")
        table = self.table
        self.names: list[str] = table["unit"].to_list()
        self.bus: Ints = positions(table["bus"], buses) if self.names else _none()
        if not self.names:
            return
        self.charge_mw = floats(table["max_charge_mw"])
        self.discharge_mw = floats(table["max_discharge_mw"])
        self.min_mwh, self.max_mwh = floats(table["min_mwh"], 0), floats(table["max_mwh"])
        self.charge_efficiency = floats(table["charge_efficiency"], 1)
        self.discharge_efficiency = floats(table["discharge_efficiency"], 1)
        self.cost = floats(table["cost"], 0)

    def __len__(self) -> int:
        return len(self.names)

    def without(self) -> DayInputs:
        """The inputs as units see them, without the rows that name storage."""
        inputs, tables = self._inputs, dict(self._inputs.tables)
        if not self.names:
            return inputs
        own = (pl.col("kind") == "unit") & pl.col("equipment").is_in(self.names)
        tables["outages"] = inputs["outages"].filter(~own)
        tables["rt_units"] = inputs["rt_units"].filter(~pl.col("unit").is_in(self.names))
        return replace(inputs, tables=tables)

    def rows(self, table: str) -> pl.DataFrame:
        """Those rows of an input that name storage."""
        return self._inputs[table].filter(pl.col("unit").is_in(self.names))

    def by_period(self, rows: pl.DataFrame, value: str, periods: int, blank: float) -> Floats:
        array = np.full((periods, len(self)), blank, dtype=float)
        rows = rows.filter(pl.col("unit").is_in(self.names)).drop_nulls(value)
        array[rows["period"].to_numpy(), positions(rows["unit"], self.names)] = floats(rows[value])
        return array

    def gain_mw(self, mw: Floats) -> Floats:
        """How fast the level rises."""
        return -mw * np.where(mw < 0, self.charge_efficiency, 1 / self.discharge_efficiency)

    def mw_for(self, gain_mw: Floats) -> Floats:
        return -gain_mw * np.where(
            gain_mw > 0, 1 / self.charge_efficiency, self.discharge_efficiency
        )

    def within_level(self, mw: Floats, level_mwh: Floats, hours: float) -> Floats:
        """As much of `mw` as the level allows for so long."""
        emptying, filling = (
            self.mw_for((limit - level_mwh) / hours) for limit in (self.min_mwh, self.max_mwh)
        )
        return mw.clip(np.minimum(filling, 0), np.maximum(emptying, 0))

    def deliverable_mwh(self, level_mwh: Floats) -> Floats:
        return np.maximum(level_mwh - self.min_mwh, 0) * self.discharge_efficiency

    def fillable_mwh(self, level_mwh: Floats) -> Floats:
        return np.maximum(self.max_mwh - level_mwh, 0) / self.charge_efficiency

    def opening_mwh(self, upstream: Results, markets: tuple[str, ...]) -> Floats:
        """Yesterday's last level in the first of `markets` that has it, else the case's own."""
        if not self.names:
            return np.zeros(0)
        level_mwh = floats(self.table["initial_mwh"], 0)
        prior = upstream["prior_unit_states"].filter(pl.col("unit").is_in(self.names))
        for market in reversed(markets):
            rows = prior.filter(market=market).drop_nulls("stored_mwh")
            level_mwh[positions(rows["unit"], self.names)] = floats(rows["stored_mwh"])
        return np.clip(level_mwh, self.min_mwh, self.max_mwh)

    def final_mwh(self, opening_mwh: Floats) -> Floats:
        given = floats(self.table["final_mwh"])
        return np.where(np.isnan(given), opening_mwh, given)

    def self_schedules(self, hours: list[datetime]) -> Floats:
        """Hours by units, NaN on a day that the market decides."""
        rows = on_periods(self._inputs["storage_self_schedules"], hours)
        mw = self.by_period(rows, "mw", len(hours), np.nan)
        for day in np.split(mw, [len(self._inputs.day.hours())]):
            day[np.isnan(day) & ~np.isnan(day).all(axis=0)] = 0
        return mw

    def in_service(self, starts: Sequence[datetime], length: timedelta, *markets: str) -> Flags:
        """Periods by units."""
        outages = self._inputs["outages"].filter(
            pl.col("market").is_in(markets), pl.col("equipment").is_in(self.names), kind="unit"
        )
        return ~out_of_service(outages, self.names, starts, length)

    def is_live(self, topology: Topology) -> Flags:
        return topology.live[self.bus]

    @property
    def placement(self) -> Columns:
        """Buses by units."""
        return evenly_filled(self.bus, np.ones(len(self)))
