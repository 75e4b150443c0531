"""Runs the estimator over a day's telemetry."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

from twosettle.estimation.flags import flags
from twosettle.estimation.interval import Estimate, Estimator, Readings, Voltages
from twosettle.estimation.least_squares import NoEstimateError
from twosettle.estimation.outputs import conformed, solved_tables
from twosettle.estimation.priors import Priors
from twosettle.estimation.scans import mean_of, scans
from twosettle.estimation.shifters import ShifterAngles
from twosettle.estimation.system import Floats, Indices, System, floats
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
    angles = ShifterAngles(inputs["equipment_status"], system)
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
    latest: dict[datetime, Floats] = {}  # where it is not the interval's only estimate
    statuses: list[dict[str, object]] = []
    removed: list[dict[str, object]] = []
    for interval, start_utc in enumerate(starts):
        if start_utc < from_utc:
            continue
        estimator.grids.turn_to(angles.at(start_utc))
        bounds = np.array([start_utc, start_utc + INTERVAL], times.dtype)
        span = slice(*np.searchsorted(times, bounds).tolist())
        minutes = (times[span] - bounds[0]) // np.timedelta64(1, "m")
        prior, by_minute, failures = priors.at(interval), {}, []
        bad: dict[int, dict[str, object]] = {}  # by row, since a held reading is in several scans
        for minute, in_force in scans(minutes, quantities[span]):
            rows = span.start + in_force
            readings = Readings(quantities[rows], values[rows], sigmas[rows])
            try:
                found = by_minute[minute] = estimator.estimate(readings, prior, voltages)
            except NoEstimateError as error:
                failures.append(str(error))
                continue
            voltages = found.voltages
            bad = _removed(found, rows, telemetry, system) | bad
        status = {
            "start_utc": start_utc,
            "readings": len(minutes),
            "simulated": bool(simulated[span].any()),
        }
        if len(by_minute) + len(failures) > 1:
            status |= {"scans": len(by_minute) + len(failures), "failed_scans": len(failures)}
        if not by_minute:
            voltages = None
            statuses.append(status | {"failure": failures[-1], "removed": 0, "filled": 0})
            continue
        mean = solved[start_utc] = mean_of(list(by_minute), list(by_minute.values()))
        if len(by_minute) > 1:
            latest[start_utc] = found.values
        counts = {"removed": len(bad), "filled": int(mean.filled.sum())}
        statuses.append(status | counts | {"objective": mean.objective})
        removed += bad.values()

    tables = solved_tables(system, solved, latest) | {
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


def _removed(
    found: Estimate, rows: Indices, telemetry: pl.DataFrame, system: System
) -> dict[int, dict[str, object]]:
    removed = {}
    for removal in found.removals:
        row = int(rows[removal.row])
        reading = telemetry.row(row, named=True)
        rival = None
        if removal.rival_row is not None:
            rival = system.name_of(telemetry["quantity"][int(rows[removal.rival_row])])
        removed[row] = reading | {
            "estimate": round(float(found.values[reading["quantity"]]), 6),
            "normalised_residual": round(removal.normalised_residual, 1),
            "rival": rival,
        }
    return removed
