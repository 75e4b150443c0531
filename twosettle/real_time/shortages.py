"""Spells of shortage pricing, from the published requirements and the emergency actions."""

from datetime import datetime

import polars as pl

from twosettle.market.periods import touched
from twosettle.market.results.solved import from_rows
from twosettle.market_time import INTERVAL


def shortages(
    starts_utc: list[datetime],
    requirements: pl.DataFrame,
    events: pl.DataFrame,
    earlier: pl.DataFrame,
) -> pl.DataFrame:
    """A spell of `earlier` that runs on into these intervals is given again, whole."""
    unmet = requirements.filter(pl.col("short_mw") > 0, pl.col("product") != "thirty_minute")
    causes = unmet.select("zone", "start_utc", "product").rows()
    actions = events.filter("moves_prices")
    for interval, row in zip(*touched(actions, starts_utc, INTERVAL).nonzero(), strict=True):
        causes.append((actions["zone"][int(row)], starts_utc[interval], actions["kind"][int(row)]))
    latest = {
        zone: [zone, start_utc, end_utc, set(cause.split(", "))]
        for zone, start_utc, end_utc, cause in earlier.filter(end_utc=starts_utc[0]).rows()
    }
    spells = {}
    for zone, start_utc, cause in sorted(causes):
        if zone not in latest or latest[zone][2] < start_utc:
            latest[zone] = [zone, start_utc, start_utc, set()]
        spell = spells[zone, latest[zone][1]] = latest[zone]
        spell[2] = start_utc + INTERVAL
        spell[3].add(cause)
    return from_rows(
        "shortages", ((*own[:3], ", ".join(sorted(own[3]))) for own in spells.values())
    )
