"""Runs the estimator over a day's telemetry."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

from twosettle.estimation.flags import flags
from twosettle.estimation.interval import Estimate, Estimator, Readings, Voltages
from twosettle.estimation.least_squares import NoEstimateError
from twosettle.estimation.outputs import conformed, solved_tables
from twosettle.estimation.priors import Priors
from twosettle.estimation.system import System, floats
from twosettle.market_time import INTERVAL
from twosettle.tables import DayInputs, Results, rows_between


def estimate_day(
    inputs: DayInputs,
    through_utc: datetime | None,
    from_utc: datetime | None = None,
    last: Results | None = None,
) -> Results:
    system = System(inputs)
    priors, estimator = Priors(inputs, system), Estimator(system, inputs.settings)
    from_utc = from_utc or inputs.day.start_utc
    telemetry = _current_readings(inputs, system, from_utc, through_utc)
    voltages = _voltages_before(from_utc, system, last or Results())
    starts = [start for start in inputs.day.intervals() if start < (through_utc or datetime.max)]
    times = telemetry["start_utc"].to_numpy()
    quantities, simulated = telemetry["quantity"].to_numpy(), telemetry["simulated"].to_numpy()
    values, sigmas = (
        telemetry[name].to_numpy() / system.scale[quantities] for name in ("value", "sigma")
    )

    solved: dict[datetime, Estimate] = {}
    statuses, removed = [], []
    for interval, start_utc in enumerate(starts):
        if start_utc < from_utc:
            continue
        bounds = np.array([start_utc, start_utc + INTERVAL], times.dtype)
        rows = slice(*np.searchsorted(times, bounds).tolist())
        readings = Readings(quantities[rows], values[rows], sigmas[rows])
        status = {
            "start_utc": start_utc,
            "readings": len(readings.values),
            "simulated": bool(simulated[rows].any()),
        }
        try:
            found = solved[start_utc] = estimator.estimate(readings, priors.at(interval), voltages)
        except NoEstimateError as error:
            voltages = None
            statuses.append(status | {"failure": str(error), "removed": 0, "filled": 0})
            continue
        voltages = found.voltages
        counts = {"removed": len(found.removals), "filled": int(found.filled.sum())}
        statuses.append(status | counts | {"objective": found.objective})
        removed += _removed(found, telemetry[rows], system)

    tables = solved_tables(system, solved) | {
        "estimates": conformed("estimates", statuses),
        "removed_readings": conformed("removed_readings", removed),
    }
    return Results(tables, tuple(flags(inputs.day, system, tables, solved)))


def _voltages_before(start_utc: datetime, system: System, last: Results) -> Voltages | None:
    rows = last["estimated_buses"].filter(start_utc=start_utc - INTERVAL)
    rows = system.buses.select("bus").join(rows, on="bus", maintain_order="left")
    if rows.height != system.bus_count:
        return None
    return Voltages(floats(rows["voltage_pu"]), floats(rows["angle_deg"]))


def _current_readings(
    inputs: DayInputs, system: System, from_utc: datetime, through_utc: datetime | None
) -> pl.DataFrame:
    age = timedelta(seconds=inputs.settings.max_reading_age_s)
    start_utc = pl.col("start_utc")
    current = pl.col("measured_utc").is_between(start_utc - age, start_utc + INTERVAL + age)
    return (
        rows_between(inputs["telemetry"], from_utc, through_utc)
        .filter(current.fill_null(True))
        .join(system.quantities, on=["kind", "element"])  # the ICC has refused any other
        .sort("start_utc", "quantity")
    )


def _removed(found: Estimate, readings: pl.DataFrame, system: System) -> list[dict[str, object]]:
    rows = []
    for removal in found.removals:
        reading = readings.row(removal.row, named=True)
        rival = removal.rival_row
        rows.append(
            reading
            | {
                "estimate": round(float(found.values[reading["quantity"]]), 6),
                "normalised_residual": round(removal.normalised_residual, 1),
                "rival": None if rival is None else system.name_of(readings["quantity"][rival]),
            }
        )
    return rows
