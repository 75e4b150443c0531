"""Runs a day from bids to bills, and prints what real time left unmended, and why.

python -m benchmarks.rts_outcome CASE DAY

The results are left as Parquet files in a folder beside the case.
"""

import json
import sys
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

import twosettle
from tests.independent.harm import harmed, late_starts
from tests.independent.unit_limits import unit_faults
from twosettle.inputs import read_day
from twosettle.market_time import INTERVAL, INTERVALS_PER_HOUR
from twosettle.tables import DayInputs, Results

# A gas turbine's start time: a change within it cannot be met by starting one.
NOTICE = timedelta(minutes=30)


def main(case: str, day: str) -> None:
    inputs, results = read_day(case, date.fromisoformat(day)), twosettle.run(case, day)
    kept = Path(f"{case}-results")
    kept.mkdir(exist_ok=True)
    for name, table in results.tables.items():
        table.write_parquet(kept / f"{name}.parquet")
    print(json.dumps(outcome(inputs, results)))


def outcome(inputs: DayInputs, results: Results) -> dict[str, object]:
    harm, prices = harmed(results), results["balances"]
    paid = dict(results["line_items"].group_by("line_item").agg(-pl.col("amount").sum()).rows())
    da_price, rt_price = (prices.filter(market=own)["energy"].cast(float) for own in ("da", "rt"))
    return {
        "shed_mwh": harm["shed_mw"].sum() / INTERVALS_PER_HOUR,
        "overloaded": (harm["overload_mw"] > 0).sum(),
        "late": len({start for _, _, start in late_starts(inputs, results)}),
        "da_uplift": float(paid.get(2370, 0)),
        "rt_uplift": float(paid.get(2375, 0)),
        "da_price": da_price.mean(),
        "rt_price": rt_price.mean(),
        "peak_price": rt_price.max(),
        "spells": list(_spells(inputs, results, harm)),
        "faults": len(unit_faults(inputs, results, "rt")),
    }


def _spells(inputs: DayInputs, results: Results, harm: pl.DataFrame) -> Iterator[str]:
    """Each unbroken stretch of harm, beside the surprise that came just before its worst."""
    error_mw = _forecast_error_mw(inputs, results)
    spell = (pl.col("start_utc").diff() != INTERVAL).fill_null(True).cum_sum()
    for _, own in harm.group_by(spell, maintain_order=True):
        worst = own.sort(pl.col("shed_mw") + pl.col("overload_mw")).row(-1, named=True)
        before_utc = worst["start_utc"] - NOTICE
        surprise_mw = error_mw[worst["start_utc"]] - error_mw.get(before_utc, 0)
        yield (
            f"{inputs.day.label(own['start_utc'][0])[11:16]} for {5 * len(own)} min: "
            f"{own['shed_mw'].max():.0f} MW shed, {own['overload_mw'].max():.0f} MW over "
            f"{', '.join(own['facility'].drop_nulls().unique().sort()) or 'no limit'}; "
            f"the forecast's error moved {surprise_mw:+.0f} MW in 30 min"
        )


def _forecast_error_mw(inputs: DayInputs, results: Results) -> dict[datetime, float]:
    """By interval: how far load less the units' maximums exceeds its forecast."""

    def total(table: pl.DataFrame, column: str) -> dict[datetime, float]:
        return dict(table.group_by("start_utc").agg(pl.col(column).cast(float).sum()).rows())

    load, forecast = (total(inputs[name], "mw") for name in ("rt_load", "load_forecast"))
    had, expected = (total(results["schedules"].filter(market=m), "max_mw") for m in ("rt", "da"))
    hours = {start: start.replace(minute=0) for start in had}
    return {t: load[t] - forecast[hour] - had[t] + expected[hour] for t, hour in hours.items()}


if __name__ == "__main__":
    main(*sys.argv[1:])
