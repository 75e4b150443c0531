"""Reserve prices, how far each requirement was met, and any shortage."""

from functools import partial

import polars as pl

from twosettle.reports import charts
from twosettle.reports.audit.dispatch import by_market_and_step
from twosettle.reports.audit.subject import MARKETS, Chart, Section, Subject
from twosettle.reports.formats import count
from twosettle.reports.table import Column, Table

_MOST_LINES = 9
_REQUIREMENT_COLUMNS = (
    Column("name", "Requirement", "prose"),
    Column("market_name", "Market"),
    Column("required_mw", "Mean required (MW)", "mw"),
    Column("cleared_mw", "Mean held (MW)", "mw"),
    Column("short_mw", "Worst shortfall (MW)", "mw"),
    Column("short_minutes", "Minutes short", "count"),
    Column("highest_price", "Highest shadow price ($/MWh)", "price"),
)
_SHORTAGE_COLUMNS = (
    Column("zone", "Zone"),
    Column("start_utc", "Declared"),
    Column("end_utc", "Ended"),
    Column("cause", "Cause", "prose"),
)
_SHORTFALL_COLUMNS = (
    Column("start_utc", "Interval"),
    Column("market", "Market"),
    Column("bus", "Bus"),
    Column("kind", "Kind"),
    Column("mw", "MW", "mw"),
)


def reserve_section(subject: Subject) -> Section:
    prices = subject.query("audit/reserve_prices")
    margins = subject.query("audit/reserve_margins")
    needs = subject.query("audit/reserve_requirements")
    shortages = subject.select("select * from shortages order by start_utc, zone")
    shortfalls = subject.select("select * from shortfalls order by start_utc, market, bus, kind")
    if needs.is_empty():
        lede = "No reserve requirement was cleared here."
    elif shortages.height:
        lede = f"Shortage pricing was declared {count(shortages.height, 'time')}."
    elif needs["short_minutes"].sum():
        lede = "Some requirement went unmet, but shortage pricing was never declared."
    else:
        lede = "Every reserve requirement was met, and shortage pricing was never declared."

    drawn = [
        chart
        for market, name in MARKETS.items()
        for chart in _lines(
            subject, f"{name} reserve prices", "$/MWh.", prices.filter(market=market), "price"
        )
    ]
    note = f"MW beyond the requirement, at the worst of each {subject.step_name}. Below 0 is short."
    drawn += _lines(subject, "Real-time reserve margin", note, margins, "margin_mw")
    shortages = subject.in_local_time(shortages, "start_utc", "end_utc")
    shortfalls = subject.in_local_time(shortfalls, "start_utc")
    tables = [
        Table("Reserve requirements", _REQUIREMENT_COLUMNS, needs),
        Table("Shortage pricing", _SHORTAGE_COLUMNS, shortages, page_rows=15),
        Table(
            "Unserved load and surplus",
            _SHORTFALL_COLUMNS,
            shortfalls.with_columns(pl.col("market").replace(MARKETS)),
            page_rows=15,
        ),
    ]
    price = [Column("name", "Product"), Column("price", "Mean price ($/MWh)", "price")]
    margin = [Column("name", "Requirement"), Column("margin_mw", "Least margin (MW)", "mw")]
    charted = [
        by_market_and_step(subject, "Reserve prices", price, prices),
        by_market_and_step(
            subject, "Reserve margins", margin, margins.with_columns(market=pl.lit("rt"))
        ),
    ]
    return Section("Reserves and shortage", lede, drawn, tables, charted)


def _lines(subject: Subject, title: str, note: str, frame: pl.DataFrame, value: str) -> list[Chart]:
    series = subject.series(frame, "name", value)
    if len(series) > _MOST_LINES:
        note += f" The first {_MOST_LINES} of {len(series)}; the workbook has all."
    shown = dict(list(series.items())[:_MOST_LINES])
    return [Chart(title, note, partial(charts.steps, subject.timeline, shown))] if shown else []
