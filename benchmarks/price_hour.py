"""Prices the first hour of a case, with its input and output checks, and prints the outcome.

python -m benchmarks.price_hour CASE DAY CLEARED

CLEARED is a folder with each day-ahead result as a Parquet file.
"""

import json
import sys
import time
from datetime import date
from itertools import pairwise
from pathlib import Path


def main(case: str, day: str, cleared: str) -> None:
    import polars as pl

    from twosettle.inputs import read_day
    from twosettle.market_time import HOUR
    from twosettle.stages import PRICE
    from twosettle.stages.computation import Computation
    from twosettle.tables import Results

    inputs = read_day(case, date.fromisoformat(day), ["price"])
    moments = [time.perf_counter()]
    results = Computation(
        PRICE,
        inputs,
        Results({path.stem: pl.read_parquet(path) for path in Path(cleared).glob("*.parquet")}),
        through_utc=inputs.day.start_utc + HOUR,
        on_progress=lambda done, total: moments.append(time.perf_counter()),
    ).run()
    # PGLib's large networks have linear costs: one offer point for each unit.
    costs = (
        results["schedules"]
        .filter("online")
        .join(inputs["offers"].select("unit", "price"), on="unit", validate="m:1")
        .join(inputs["units"].select("unit", "no_load_cost"), on="unit")
        .select(
            pl.col("mw").cast(float) * pl.col("price").cast(float)
            + pl.col("no_load_cost").cast(float)
        )
    )
    binding = results["binding_constraints"]
    outcome = {
        "cost": costs.sum().item(),
        "priced": results["rt_intervals"]["fallback"].null_count(),
        "binding": len(binding),
        "violated": len(binding.filter(pl.col("violation_mw") > 0)),
        "slowest_s": max(after - before for before, after in pairwise(moments)),
    }
    print(json.dumps(outcome))


if __name__ == "__main__":
    main(*sys.argv[1:])
