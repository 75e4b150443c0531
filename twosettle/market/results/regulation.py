"""Tables of regulation awards and prices."""

from collections.abc import Mapping
from datetime import datetime

import polars as pl

from twosettle.errors import Finding
from twosettle.market.regulation import Regulation
from twosettle.market.regulation_rows import RegulationResult
from twosettle.market.results.solved import from_rows
from twosettle.market_time import OperatingDay
from twosettle.text import count


def regulation_tables(
    regulation: Regulation | None, results: Mapping[datetime, RegulationResult]
) -> dict[str, pl.DataFrame]:
    if regulation is None:
        return {}
    terms = regulation.score, regulation.mileage, regulation.price
    awards = (
        (start_utc, *regulation.resources[at], mw, *(t[own.hour, at] for t in terms), margin)
        for start_utc, own in results.items()
        for at, mw, margin in zip(own.offer, own.mw, own.forgone_margin, strict=True)
    )
    prices = (
        (start_utc, own.required_mw, own.short_mw, own.capability, own.performance)
        for start_utc, own in results.items()
    )
    return {
        "regulation_awards": from_rows("regulation_awards", awards),
        "regulation_prices": from_rows("regulation_prices", prices),
    }


def regulation_warnings(day: OperatingDay, tables: Mapping[str, pl.DataFrame]) -> list[Finding]:
    prices = tables.get("regulation_prices")
    if prices is None or (short := prices.filter(pl.col("short_mw") > 0)).is_empty():
        return []
    first_utc = short["start_utc"].sort()[0]
    message = (
        f"Regulation was short in {count(short.height, 'interval')}, and priced at its penalty. "
        f"The first is {day.label(first_utc)}."
    )
    remedy = "The view regulation_prices has each one."
    return [Finding("regulation_short", message, remedy, "warn", start_utc=first_utc)]
