"""What is expected of each bus and source before any meter is read."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from twosettle.estimation import placement
from twosettle.estimation.system import Flags, Floats, System, floats
from twosettle.tables import DayInputs

# Each variance is in proportion to size, so an unobserved area shares its total pro rata.
_LOAD_SIGMA = 6.0
_GUESS_SIGMA = 40.0
_VOLTAGE_SIGMA_PU = 0.05


@dataclass(frozen=True)
class Prior:
    """One interval's expectations, by quantity and in per unit."""

    values: Floats
    sigmas: Floats
    informed: Flags  # whether the value is better than a guess
    closed: Flags  # by branch
    active_sources: Flags
    unloaded: Flags  # by bus: known to have no load


class Priors:
    def __init__(self, inputs: DayInputs, system: System) -> None:
        self._system = system
        loads = inputs["rt_load"].rename({"pnode": "name"})
        placed = placement.on_buses(inputs, loads)
        self._load_mw = np.where(
            placed.any(axis=1, keepdims=True), placed, floats(system.buses["base_load_mw"])
        )
        self._no_base_load = floats(system.buses["base_load_mw"], blank=1) == 0
        self._closed = placement.in_service(inputs, system, "branch")
        self._connected = placement.in_service(inputs, system, "unit")

        output = pl.coalesce("actual_mw", "desired_mw")
        dispatch = inputs["dispatch"].filter(pl.col("start_utc") >= inputs.day.start_utc)
        dispatch = dispatch.with_columns(name="unit", mw=output)
        self._unit_mw = placement.by_interval(inputs, dispatch, system.units["unit"])
        self._dispatched = not dispatch.is_empty()
        if self._dispatched:
            online = dispatch.with_columns(mw=pl.col("online").cast(pl.Float64))
            self._connected &= placement.by_interval(inputs, online, system.units["unit"]) > 0

        deals = (
            inputs["transactions"]
            .sort("market")
            .unique(["start_utc", "transaction"], keep="last", maintain_order=True)
            .with_columns(minutes=60)
        )
        fixed = deals.filter(pl.col("price").is_null(), ~pl.col("emergency"))
        self._tie_mw = placement.on_buses(inputs, placement.tie_injections(fixed))
        reach = placement.tie_injections(deals).with_columns(pl.col("mw").abs())
        self._tie_reach_mw = placement.on_buses(inputs, reach)
        if inputs.has("dc_lines"):
            self._tie_reach_mw += placement.dc_reach_mw(inputs, system)

    def at(self, interval: int) -> Prior:
        system, load_mw = self._system, self._load_mw[interval]
        values, sigmas = np.zeros(system.quantity_count), np.ones(system.quantity_count)
        informed = np.zeros(system.quantity_count, bool)

        def expect(kind: str, value: Floats, sigma: Floats | float, known: bool) -> None:
            span = system.span[kind]
            values[span], sigmas[span], informed[span] = value, sigma, known

        def spread(size_mw: Floats, sigma: float) -> Floats:
            return sigma * np.sqrt(np.maximum(np.abs(size_mw), 1))

        setpoint_pu = np.where(system.setpoint_pu > 0, system.setpoint_pu, 1)
        expect("voltage_pu", setpoint_pu, _VOLTAGE_SIGMA_PU, False)
        expect("load_mw", load_mw, spread(load_mw, _LOAD_SIGMA), True)
        expect(
            "injection_mvar", -load_mw * system.mvar_per_mw, spread(load_mw, _GUESS_SIGMA), False
        )
        unit_sigma = _LOAD_SIGMA if self._dispatched else _GUESS_SIGMA
        expect(
            "unit_mw",
            self._unit_mw[interval],
            spread(system.capacity_mw, unit_sigma),
            self._dispatched,
        )
        reach_mw = self._tie_reach_mw[interval]
        expect("tie_mw", self._tie_mw[interval], spread(reach_mw, _GUESS_SIGMA), False)
        return Prior(
            values / system.scale,
            sigmas / system.scale,
            informed,
            self._closed[interval],
            np.concatenate([self._connected[interval] & (system.capacity_mw > 0), reach_mw > 0]),
            self._no_base_load & (load_mw == 0),
        )
