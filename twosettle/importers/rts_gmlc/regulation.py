"""The regulation requirement, and invented offers to meet it."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from twosettle.importers.rts_gmlc.invention import draw
from twosettle.importers.rts_gmlc.source import Source

_OFFERED_SHARE = 0.15  # of a unit's maximum


def requirements(source: Source, days: Sequence[date]) -> pl.DataFrame:
    """One product serves both directions, so it takes the larger."""
    both = pl.concat(
        source.forecast(f"Reserves/regional_Reg_{way}", days) for way in ("Up", "Down")
    )
    return both.group_by("start_utc").agg(pl.col("mw").max()).sort("start_utc")


def offers(fleet: pl.DataFrame, storage: pl.DataFrame) -> pl.DataFrame:
    sizes = fleet.filter("offers_reserve")["unit", "max_mw"].rows()
    sizes += storage["unit", "max_discharge_mw"].rows()
    rows = [
        {
            "resource": name,
            "mw": round(max_mw * _OFFERED_SHARE),
            "capability_price": round(draw(2, 9, "capability", name), 2),
            "performance_price": round(draw(0.05, 0.4, "performance", name), 2),
            "mileage": 3,
            "score": round(draw(0.75, 0.98, "score", name), 2),
        }
        for name, max_mw in sizes
    ]
    return pl.DataFrame(rows)
