"""Simulated telemetry: an AC power flow of the dispatch, with seeded noise and chosen faults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from difflib import get_close_matches

import numpy as np
import polars as pl

from twosettle.errors import InputError
from twosettle.estimation import placement, power_flow
from twosettle.estimation.grid import Grids
from twosettle.estimation.outputs import long_table
from twosettle.estimation.shifters import ShifterAngles, dispatched_status
from twosettle.estimation.system import Flags, Floats, System
from twosettle.tables import DayInputs, Results

SIGMA_PU, SIGMA_MW = 0.002, 0.5


@dataclass(frozen=True)
class Faults:
    """A meter is named `kind:element`. Each fault holds in the intervals that start in `during`."""

    stuck: Sequence[str] = ()
    missing: Sequence[str] = ()
    biased: Mapping[str, float] = field(default_factory=dict)
    not_following: Sequence[str] = ()  # units that stay where they were
    during: tuple[datetime, datetime] = (datetime.min, datetime.max)


@dataclass(frozen=True)
class Simulation:
    telemetry: pl.DataFrame
    equipment_status: pl.DataFrame
    unsolved: list[datetime]  # intervals with no power flow, and so with no telemetry


def simulate(
    inputs: DayInputs,
    priced: Results,
    faults: Faults | None = None,
    *,
    seed: int = 0,
    noise: float = 1,
    meter_loads: bool = False,
) -> Simulation:
    """Read every meter in each interval of `priced`. `noise` scales the errors, not the sigmas."""
    system, faults = System(inputs), faults or Faults()
    schedules = priced["schedules"].filter(market="rt")
    starts = schedules["start_utc"].unique().sort().to_list()
    faulty = np.array([faults.during[0] <= start < faults.during[1] for start in starts])
    moves = dispatched_status(priced["branch_flows"], starts)
    truth, online = _true_values(inputs, system, priced, moves, faults, faulty)

    sigmas = np.where(system.scale == 1, SIGMA_PU, SIGMA_MW)
    errors = np.random.default_rng([seed, inputs.day.date.toordinal()]).standard_normal(truth.shape)
    values = truth + noise * sigmas * errors
    values[:, system.span["unit_mw"]][~online] = np.nan
    ties = system.span["tie_mw"]
    values[:, ties][:, ~np.nan_to_num(truth[:, ties]).any(axis=0)] = np.nan
    if not meter_loads:
        values[:, system.span["load_mw"]] = np.nan
    _break_meters(system, values, faults, faulty)

    meters = system.quantities.select("kind", "element", sigma=sigmas)
    telemetry = long_table(starts, meters, value=values.round(8)).drop_nans("value")
    changed = np.diff(online, axis=0, prepend=True)
    units = system.units.select(kind=pl.lit("unit"), equipment="unit")
    status = long_table(starts, units, in_service=online).filter(changed.ravel())
    if moves.height:
        status = pl.concat([status, moves], how="diagonal_relaxed")
    return Simulation(
        telemetry.select("start_utc", "kind", "element", "value", "sigma", simulated=True),
        status.with_columns(simulated=True),
        [start for start, row in zip(starts, truth, strict=True) if np.isnan(row).all()],
    )


def _true_values(
    inputs: DayInputs,
    system: System,
    priced: Results,
    moves: pl.DataFrame,
    faults: Faults,
    faulty: Flags,
) -> tuple[Floats, Flags]:
    """Each quantity in each interval, and whether each unit is online."""

    def real_time(table: str) -> pl.DataFrame:
        return priced[table].filter(market="rt").with_columns(minutes=5)

    def by_unit(value: pl.Expr) -> Floats:
        rows = real_time("schedules").with_columns(name="unit", mw=value.cast(pl.Float64))
        return placement.by_interval(inputs, rows, system.units["unit"])[: len(faulty)]

    unit_mw, online = by_unit(pl.coalesce("actual_mw", "mw")), by_unit(pl.col("online")) > 0
    follows = np.ones_like(online)
    for name in faults.not_following:
        unit = _find(name, system.units["unit"].to_list(), "unit")
        unit_mw[faulty, unit], online[faulty, unit] = (
            series[_last_sound(faulty), unit] for series in (unit_mw, online)
        )
        follows[faulty, unit] = False
    loads = priced["rt_bus_loads"].with_columns(name="bus", minutes=5)
    load_mw = placement.by_interval(inputs, loads, system.buses["bus"])
    unserved = real_time("shortfalls").filter(kind="unserved").with_columns(name="bus")
    load_mw -= placement.by_interval(inputs, unserved, system.buses["bus"])
    ties = placement.tie_injections(real_time("transaction_schedules"))
    tie_mw = placement.on_buses(inputs, ties)
    tie_mw += placement.on_buses(inputs, placement.dc_injections(real_time("dc_line_schedules")))
    tie_mw += placement.on_buses(inputs, real_time("response_schedules").rename({"pnode": "name"}))

    closed, grids = placement.in_service(inputs, system, "branch", use_status=False), Grids(system)
    truth = np.full((len(faulty), system.quantity_count), np.nan)
    angles = ShifterAngles(moves, system)
    for interval, start_utc in enumerate(inputs.day.intervals()[: len(faulty)]):
        grids.turn_to(angles.at(start_utc))
        source_mw = np.concatenate([unit_mw[interval], tie_mw[interval]])
        active = np.concatenate([online[interval], tie_mw[interval] != 0])
        # Units take up the slack by their output; ties and idle units only if there are none.
        slack = active * 1e-9
        slack[: len(system.unit_bus)] += np.abs(unit_mw[interval]) * follows[interval]
        grid = grids.get(closed[interval], active)
        with np.errstate(all="ignore"):
            if active.any():
                solved = power_flow.solve(grid, source_mw, slack, load_mw[interval])
                truth[interval] = np.nan if solved is None else solved
    return truth, online


def _break_meters(system: System, values: Floats, faults: Faults, faulty: Flags) -> None:
    present = np.asarray(~np.isnan(values).all(axis=0))
    meters = {
        f"{kind}:{element}": quantity
        for kind, element, quantity in system.quantities.filter(pl.Series(present)).rows()
    }

    def column(name: str) -> Floats:
        _find(name, list(meters), "meter")
        return values[:, meters[name]]

    for name in faults.stuck:
        column(name)[faulty] = column(name)[_last_sound(faulty)]
    for name, offset in faults.biased.items():
        column(name)[faulty] += offset
    for name in faults.missing:
        column(name)[faulty] = np.nan


def _last_sound(faulty: Flags) -> int:
    """The interval before the faults begin, or the day's first."""
    return max(int(faulty.argmax()) - 1, 0)


def _find(name: str, names: list[str], what: str) -> int:
    if name not in names:
        nearest = "".join(f" Did you mean {near}?" for near in get_close_matches(name, names, n=1))
        raise InputError(f"The simulation has no {what} named {name!r}.{nearest}")
    return names.index(name)
