"""The warnings that say what an estimate simulated, removed, filled in or gave up on."""

from collections.abc import Iterator, Mapping
from datetime import datetime

import numpy as np
import polars as pl

from twosettle.errors import Finding
from twosettle.estimation.interval import Estimate
from twosettle.estimation.system import System, some_of
from twosettle.market_time import OperatingDay
from twosettle.text import count


def flags(
    day: OperatingDay,
    system: System,
    tables: Mapping[str, pl.DataFrame],
    solved: Mapping[datetime, Estimate],
) -> Iterator[Finding]:
    estimates = tables["estimates"]
    if simulated := int(estimates["simulated"].sum()):
        message = f"The telemetry of {count(simulated, 'interval')} is simulated, not measured."
        yield Finding("simulated_telemetry", message, severity="warn")
    if (failed := estimates.drop_nulls("failure")).height:
        yield Finding(
            "estimate_failed",
            f"There is no state estimate in {count(failed.height, 'interval')}, first at "
            f"{day.label(failed['start_utc'][0])}, where {failed['failure'][0]}.",
            "They are dispatched and priced from rt_load. The view `estimates` has each reason.",
            "warn",
            start_utc=failed["start_utc"][0],
        )
    if (
        partial := estimates.filter(pl.col("failure").is_null(), pl.col("failed_scans") > 0)
    ).height:
        first_utc = partial["start_utc"][0]
        yield Finding(
            "scan_failed",
            f"There is no state estimate from {count(int(partial['failed_scans'].sum()), 'scan')} "
            f"of the telemetry, first in the interval at {day.label(first_utc)}.",
            "The interval's other scans stand in.",
            "warn",
            start_utc=first_utc,
        )
    for _, rows in tables["removed_readings"].group_by("kind", "element", maintain_order=True):
        yield _removed(day, system, rows)
    if (filled := estimates.filter(pl.col("filled") > 0)).height:
        quantities = np.flatnonzero(np.any([found.filled for found in solved.values()], axis=0))
        names = some_of(system.names_of(quantities))
        yield Finding(
            "unobserved_filled",
            f"In {count(filled.height, 'interval')} telemetry does not determine {names}.",
            "They are filled in from load distribution factors and schedules.",
            "warn",
            start_utc=filled["start_utc"][0],
        )


def _removed(day: OperatingDay, system: System, rows: pl.DataFrame) -> Finding:
    first = rows.row(0, named=True)
    rival = f" The fault could equally lie with {first['rival']}." if first["rival"] else ""
    intervals = rows["start_utc"].dt.truncate("5m").n_unique()
    owners = system.units.filter(unit=first["element"])["account"]
    return Finding(
        "bad_reading_removed",
        f"The reading {first['kind']} of {first['element']} was removed as bad in "
        f"{count(intervals, 'interval')}, first at {day.label(first['start_utc'])}.{rival}",
        "Have the meter checked. The view `removed_readings` has each one.",
        "warn",
        file=first["source_file"],
        row=first["source_row"],
        column="value",
        start_utc=first["start_utc"],
        account=owners[0] if first["kind"] == "unit_mw" else None,
    )
