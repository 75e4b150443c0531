"""RTS-GMLC's 2020 as a backfill, each day from the state that the last one left.

    python -m benchmarks.rts_year FOLDER [--days N]

With `--days`, only each month's first days, and each month from the importer's state. The same
command goes on from where it was stopped. FOLDER gets `days.csv`, `year.md` and `year.png`.
"""

import argparse
import calendar
import sys
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date, timedelta
from pathlib import Path

import polars as pl

from benchmarks import rts_year_report
from benchmarks.harness import TWOSETTLE, Row, Run, run
from benchmarks.rts_outcome import outcome
from twosettle.importers.rts_gmlc import import_rts_gmlc
from twosettle.inputs import read_day
from twosettle.store import Workspace
from twosettle.tables import DayInputs, Results

WHOLE_MONTH = 31
WIND_FAILS, MOST_SHED_MWH = date(2020, 4, 26), 60


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    import_rts_gmlc(scratch / "calm", WIND_FAILS)
    ours = run(sys.executable, "-m", "benchmarks.rts_outcome", scratch / "calm", WIND_FAILS)
    shed_mwh, target = ours.answer["shed_mwh"], f"Under {MOST_SHED_MWH} MWh shed"
    met, answer = shed_mwh < MOST_SHED_MWH, f"{shed_mwh:,.1f} MWh shed"
    yield Row(
        f"RTS-GMLC {WIND_FAILS}", ours, "", None, target, met, answer, not ours.answer["faults"]
    )

    days = run_year(scratch, 1 if quick else 10, range(7, 8) if quick else range(1, 13))
    ours = Run(days["wall_s"].sum(), peak_gb=days["peak_gb"].max())
    faults = days["faults"].sum() + days["late"].sum()
    answer = f"{faults} schedule faults or late starts; {days['shed_mwh'].sum():,.1f} MWh shed"
    yield Row(
        f"RTS-GMLC, {len(days)} days", ours, "", None, "None refused", True, answer, not faults
    )


def run_year(folder: Path, days_a_month: int, months: range = range(1, 13)) -> pl.DataFrame:
    record = folder / "days.csv"
    rows = pl.read_csv(record, try_parse_dates=True).to_dicts() if record.exists() else []
    for month in months:
        first, length = date(2020, month, 1), calendar.monthrange(2020, month)[1]
        wanted = (first + timedelta(days=n) for n in range(min(days_a_month, length)))
        if not (due := sorted({*wanted} - {row["day"] for row in rows})):
            continue
        if not (case := folder / f"{first:%Y-%m}").exists():
            import_rts_gmlc(case, first, length)
        workspace = Workspace(folder / "workspace")
        span = "--from", due[0], "--to", due[-1]
        ran = run(TWOSETTLE, "backfill", case, *span, "-w", workspace.path)
        rows += [_figures(case, workspace, day, ran) for day in due]
        pl.DataFrame(rows, infer_schema_length=None).sort("day").write_csv(
            record, float_precision=4
        )
    days = pl.read_csv(record, try_parse_dates=True)
    rts_year_report.write(days, folder)
    return days


def _figures(case: Path, workspace: Workspace, day: date, ran: Run) -> dict[str, object]:
    results = Results()
    for stage in ("clear", "commit", "price", "settle"):
        results |= workspace.load_results(workspace.run(day, stage))
    carried = workspace.load_upstream(workspace.run(day, "price"))["prior_unit_states"]
    found = outcome(_starting_from(read_day(case, day), carried), results)
    times = "select started_utc, recorded_utc from runs where is_current order by run_id"
    with workspace.read(day) as db:
        spans = [
            [t.replace(tzinfo=UTC).timestamp() for t in s] for s in db.execute(times).fetchall()
        ]
    peaks = (gb for at, gb in ran.memory if any(begun <= at <= ended for begun, ended in spans))
    energy = results["line_items"].filter(pl.col("line_item").is_between(1200, 1225))
    by_account = energy.group_by("account").agg(pl.sum("amount"))["amount"]
    ftrs = results["ftr_credits"].filter(pl.col("target") > 0)
    return {
        "day": day,
        **found,
        "spells": " | ".join(found["spells"]),
        "bought": float(by_account.clip(0).sum()),
        "ftr_target": float(ftrs["target"].sum()),
        "ftr_paid": float(ftrs["credit"].sum()),
        "gap": results["clearings"]["gap"].item(),
        # A bill may wait to be published while the next day clears, so that wait is left out.
        "wall_s": sum(ended - begun for begun, ended in spans[:-1]),
        "peak_gb": max(peaks, default=None),
    }


def _starting_from(inputs: DayInputs, carried: pl.DataFrame) -> DayInputs:
    """The schedule checker reads each unit's state at midnight from `units`."""
    hours = pl.when("online").then("hours").otherwise(-pl.col("hours"))
    states = carried.select("unit", initial_h=hours, initial_mw="mw")
    units = inputs["units"]
    units = units.update(states.cast({name: units.schema[name] for name in states.columns}), "unit")
    return replace(inputs, tables={**inputs.tables, "units": units})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--days", type=int, default=WHOLE_MONTH, help="of each month")
    options = parser.parse_args()
    run_year(options.folder.resolve(), options.days)
    print((options.folder / "year.md").read_text("utf-8"))
