"""Simulates the telemetry of a priced day, and adds it to the day's case."""

from dataclasses import replace
from datetime import date, time
from pathlib import Path

import polars as pl

from twosettle.errors import InputError
from twosettle.estimation.simulator import Faults, Simulation, simulate
from twosettle.operations.job import Job
from twosettle.stages import PRICE
from twosettle.store import Run, Workspace
from twosettle.tables import DayInputs

_TABLES = ("telemetry", "equipment_status")


def add_simulated_telemetry(
    case: Path,
    workspace: Workspace,
    day: date,
    faults: Faults | None = None,
    during: tuple[time, time] | None = None,
    *,
    seed: int = 0,
    noise: float = 1,
    meter_loads: bool = False,
) -> tuple[Simulation, list[Path]]:
    """Write a file for the day in each table's folder, in place of an earlier simulation's."""
    _refuse_to_mix(Job(case, workspace.path, day).read([PRICE]))
    run = _run_without_estimates(workspace, day)
    inputs, faults = workspace.load_inputs(run), faults or Faults()
    if during:
        start_utc, end_utc = map(inputs.day.clock_to_utc, during)
        end_utc = inputs.day.end_utc if during[1] == time() else end_utc
        faults = replace(faults, during=(start_utc, end_utc))
    simulation = simulate(
        inputs, workspace.load_results(run), faults, seed=seed, noise=noise, meter_loads=meter_loads
    )
    paths = [case / table / _file_name(day) for table in _TABLES]
    for path, rows in zip(paths, (simulation.telemetry, simulation.equipment_status), strict=True):
        _write(path, rows, inputs.day.timezone)
    return simulation, paths


def _file_name(day: date) -> str:
    return f"simulated-{day}.csv"


def _refuse_to_mix(inputs: DayInputs) -> None:
    for table in _TABLES:
        ours = f"{table}/{_file_name(inputs.day.date)}"
        other = inputs[table].filter((pl.col("source_file") != ours) | ~pl.col("simulated"))
        if other.height:
            raise InputError(
                f"{other['source_file'][0]} already holds {table} for {inputs.day}. "
                "Simulate in a copy of the case that lacks it."
            )


def _run_without_estimates(workspace: Workspace, day: date) -> Run:
    """The latest pricing that telemetry had no part in, so that faults do not compound."""
    latest = workspace.run(day, PRICE.name)
    for version in range(latest.version, 0, -1):
        run = workspace.run(day, PRICE.name, version)
        is_finished = not run.through_utc or run == latest
        if is_finished and not workspace.load_inputs(run).has("telemetry"):
            return run
    raise InputError(f"Price {day} once without telemetry: that dispatch is what is simulated.")


def _write(path: Path, rows: pl.DataFrame, timezone: str) -> None:
    local = pl.col("start_utc").dt.replace_time_zone("UTC").dt.convert_time_zone(timezone)
    rows = rows.with_columns(local.dt.strftime("%Y-%m-%dT%H:%M%:z")).rename({"start_utc": "start"})
    aside = path.with_name(f".{path.name}.new")
    try:
        path.parent.mkdir(exist_ok=True)
        rows.write_csv(aside, float_scientific=False)
        aside.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
