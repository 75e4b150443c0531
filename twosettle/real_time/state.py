"""All that one interval hands to the next, and its stored form, the table `rt_state`.

An interval is solved from this and the inputs alone, so a resumed day repeats a batch exactly.
"""

import json
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl

from twosettle.arrays import Floats, Ints
from twosettle.market.fleet import UnitStates, initial_states
from twosettle.market.system import System
from twosettle.market_time import INTERVAL
from twosettle.network.limits import Constraint
from twosettle.real_time.plan import NEVER
from twosettle.tables import Results

LimitName = tuple[str, str, int, str]  # kind, facility, sign, contingency


@dataclass
class Runs:
    """The run that real time means to add to each unit's plan, in intervals of the day.

    A start becomes an order, which stands, once the unit's notice and start time have begun.
    """

    start: Ints
    end: Ints
    cause: np.ndarray
    constraint: np.ndarray
    facility: np.ndarray

    def covers(self, interval: int | Ints) -> np.ndarray:
        return (self.start <= interval) & (interval < self.end)

    def drop(self, units: np.ndarray) -> None:
        self.start[units], self.end[units] = NEVER, -NEVER

    def explain(self, units: np.ndarray | int, cause: str, limit: Constraint | None = None) -> None:
        self.cause[units] = cause
        self.constraint[units] = limit.name if limit else ""
        self.facility[units] = limit.facility if limit else ""

    def copy(self) -> "Runs":
        return Runs(*(column.copy() for column in vars(self).values()))


@dataclass
class Notes:
    """The parts of the state that are plain JSON."""

    priced_from: int | None = None  # the latest interval that was solved
    approved: int = 0  # the latest that was solved from its own data, and approved
    estimated_mw: float = 0  # the state estimate's load in that interval, if it had one
    was_short: bool = False
    load_case: str = "base"
    error_mw: float = 0  # of the forecast, when the commitment was last reviewed
    unforeseen: str = ""  # likewise
    harm_mw: float = 0
    unhurried: int = 0  # the intervals for which no unit need ramp ahead
    slot_mw: dict[str, float] = field(default_factory=dict)
    limits: list[LimitName] = field(default_factory=list)  # at or near their ratings
    networks: list[str] = field(default_factory=list)  # in the order that numbers topologies
    warnings: list[list[str]] = field(default_factory=list)  # the kind and zone of those in force


@dataclass
class State:
    interval: int  # the next to price
    units: UnitStates
    runs: Runs
    desired_mw: Floats
    produced_mwh: Floats
    start_cost: Floats  # of each unit's latest start
    injection_mw: Floats  # by bus: where the loss iteration begins
    load_mw: Floats  # by pnode, in the latest approved interval
    notes: Notes
    stored_mwh: Floats  # by storage unit

    def _by_unit(self) -> dict[str, np.ndarray]:
        own = {name: getattr(self, name) for name in ("desired_mw", "produced_mwh", "start_cost")}
        return vars(self.units) | vars(self.runs) | own

    def table(self, system: System) -> pl.DataFrame:
        by_unit = {name: values.tolist() for name, values in self._by_unit().items()}
        parts = {
            "clock": {"interval": self.interval},
            "units": {"unit": system.fleet.names, **by_unit},
            "injection_mw": _named(system.grid.buses, self.injection_mw),
            "load_mw": _named(system.pnodes.names, self.load_mw),
            "notes": vars(self.notes),
        }
        if stores := system.storage.names:
            parts["stored_mwh"] = dict(zip(stores, self.stored_mwh.tolist(), strict=True))
        return pl.DataFrame(
            {
                "part": list(parts),
                "start_utc": system.day.start_utc + (self.interval - 1) * INTERVAL,
                "value": [json.dumps(part, separators=(",", ":")) for part in parts.values()],
            }
        )


def _named(names: list[str], values: Floats) -> dict[str, float]:
    return {names[index]: values[index] for index in np.flatnonzero(values)}


def next_interval(start_utc: datetime, resume: Results) -> int:
    """Which of the day's intervals follows the state in `resume`."""
    stored = resume["rt_state"]["start_utc"]
    return max((stored[0] - start_utc) // INTERVAL + 1, 0) if len(stored) else 0


def read_state(system: System, upstream: Results, resume: Results) -> State:
    """The state in `resume`, as far as it applies. Yesterday's must be of its last interval."""
    fleet, count = system.fleet, len(system.fleet.names)
    units = initial_states(fleet, upstream, ("rt", "da"))
    causes = np.full((3, count), "", dtype=object)
    state = State(
        next_interval(system.day.start_utc, resume),
        units,
        Runs(np.full(count, NEVER), np.full(count, -NEVER), *causes),
        np.nan_to_num(units.mw),
        np.zeros(count),
        fleet.start_costs[:, 0].copy(),
        np.zeros(len(system.grid.buses)),
        np.zeros(len(system.pnodes.names)),
        Notes(),
        system.storage.opening_mwh(upstream, ("rt", "da")),
    )
    stored = resume["rt_state"].filter(pl.col("start_utc") >= system.day.start_utc - INTERVAL)
    if not stored.is_empty():
        parts = stored.select("part", "value").iter_rows()
        _restore(state, system, {part: json.loads(value) for part, value in parts})
    return state


def _restore(state: State, system: System, parts: dict[str, Any]) -> None:
    stored, notes = parts["units"], parts["notes"]
    position = {name: index for index, name in enumerate(stored["unit"])}
    pairs = [(own, position[n]) for own, n in enumerate(system.fleet.names) if n in position]
    here, there = np.array(pairs, dtype=int).reshape(-1, 2).T
    yesterday = parts["clock"]["interval"] - state.interval
    # A new day takes the units' own states from `prior_unit_states`, and has its energy afresh.
    afresh = {*vars(state.units), "produced_mwh"} if yesterday else set()
    for name, values in state._by_unit().items():
        if name in stored and name not in afresh:
            values[here] = np.array(stored[name], dtype=values.dtype)[there]
    state.injection_mw[:] = [parts["injection_mw"].get(bus, 0) for bus in system.grid.buses]
    state.load_mw[:] = [parts["load_mw"].get(pnode, 0) for pnode in system.pnodes.names]
    storage, levels_mwh = system.storage, parts.get("stored_mwh", {})
    for unit, name in enumerate(() if yesterday else storage.names):
        level_mwh = levels_mwh.get(name, state.stored_mwh[unit])
        state.stored_mwh[unit] = np.clip(level_mwh, storage.min_mwh[unit], storage.max_mwh[unit])
    state.notes = Notes(**{f.name: notes[f.name] for f in fields(Notes) if f.name in notes})
    state.notes.limits = [tuple(name) for name in notes["limits"]]
    if yesterday:
        running = state.runs.start < NEVER
        state.runs.start[running] -= yesterday
        state.runs.end[running & (state.runs.end < NEVER)] -= yesterday
        state.notes.priced_from = notes["priced_from"] - yesterday
        state.notes.approved -= yesterday
        state.notes.networks = []
