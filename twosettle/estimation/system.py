"""A case's equipment as arrays, and a number for every quantity that a meter could read."""

from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twosettle.tables import DayInputs, rows_between

BASE_MVA = 100.0
_NAMED = 5

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]


def floats(column: pl.Series, blank: float = 0.0) -> Floats:
    return column.cast(pl.Float64).fill_null(blank).to_numpy()


def positions(names: pl.Series, among: pl.Series) -> Indices:
    """Where each name is. The ICC has refused unknown ones, so one here is an error."""
    return names.replace_strict(among, np.arange(len(among)), return_dtype=pl.Int64).to_numpy()


def some_of(names: pl.Series) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names.head(_NAMED)) + more


def _units(inputs: DayInputs) -> pl.DataFrame:
    """Storage is a unit whose output may be negative."""
    if not inputs.has("storage"):
        return inputs["units"]
    size_mw = pl.max_horizontal("max_charge_mw", "max_discharge_mw")
    stores = inputs["storage"].select("unit", "bus", max_mw=size_mw)
    return pl.concat([inputs["units"], stores], how="diagonal")


def _capacities(inputs: DayInputs, units: pl.DataFrame) -> Floats:
    """The most that each unit can make at any time of the day."""
    most_mw = np.maximum(floats(units["max_mw"]), floats(units["emergency_max_mw"]))
    today = rows_between(inputs["rt_units"], inputs.day.start_utc, None)
    for overrides in (inputs["unit_hours"], today):
        np.maximum.at(
            most_mw, positions(overrides["unit"], units["unit"]), floats(overrides["max_mw"])
        )
    return most_mw


class System:
    """The state is each bus's angle, then each bus's voltage, then each source's output.

    A source is a unit, or the tie at a bus. With outputs in the state, a bus's load is its sources
    less its net injection, and unit meters take part in the search for bad data.
    """

    def __init__(self, inputs: DayInputs) -> None:
        self.buses, self.branches, self.units = inputs["buses"], inputs["branches"], _units(inputs)
        bus, branch = self.buses["bus"], self.branches["branch"]
        self.bus_count = len(bus)
        self.from_bus = positions(self.branches["from_bus"], bus)
        self.to_bus = positions(self.branches["to_bus"], bus)
        self.unit_bus = positions(self.units["bus"], bus)
        self.source_bus = np.concatenate([self.unit_bus, np.arange(self.bus_count)])
        self.state_size = 2 * self.bus_count + len(self.source_bus)
        self.capacity_mw = _capacities(inputs, self.units)
        self.setpoint_pu = floats(self.buses["voltage_pu"])  # 0 where there is none
        self.elements = {
            "voltage_pu": bus,
            "injection_mw": bus,
            "injection_mvar": bus,
            "load_mw": bus,
            "from_mw": branch,
            "from_mvar": branch,
            "to_mw": branch,
            "to_mvar": branch,
            "unit_mw": self.units["unit"],
            "tie_mw": bus,
        }
        ends = np.cumsum([len(names) for names in self.elements.values()])
        self.quantity_count = int(ends[-1])
        self.span = {
            kind: slice(int(end) - len(names), int(end))
            for (kind, names), end in zip(self.elements.items(), ends, strict=True)
        }
        self.sources = slice(self.span["unit_mw"].start, self.quantity_count)
        # A reading over its scale is in per unit.
        self.scale = np.full(self.quantity_count, BASE_MVA)
        self.scale[self.span["voltage_pu"]] = 1.0

    @cached_property
    def quantities(self) -> pl.DataFrame:
        """The `kind` and `element` of each `quantity`."""
        blocks = [
            names.to_frame("element").select(pl.lit(kind).alias("kind"), "element")
            for kind, names in self.elements.items()
        ]
        return pl.concat(blocks).with_columns(quantity=pl.int_range(pl.len()))

    def name_of(self, quantity: int) -> str:
        return str(self.names_of(np.array([quantity])).item())

    def names_of(self, quantities: Indices) -> pl.Series:
        return self.quantities[quantities].select(pl.format("{} of {}", "kind", "element"))[:, 0]

    def at_buses(self, source_values: Floats | Flags) -> Floats:
        return np.bincount(self.source_bus, source_values, self.bus_count).astype(float)

    def flat_state(self) -> Floats:
        state = np.zeros(self.state_size)
        state[self.bus_count : 2 * self.bus_count] = 1.0
        return state

    @cached_property
    def mvar_per_mw(self) -> Floats:
        mw, mvar = floats(self.buses["base_load_mw"]), floats(self.buses["base_load_mvar"])
        return np.divide(mvar, mw, out=np.zeros(self.bus_count), where=mw != 0)
