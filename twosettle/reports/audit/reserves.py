"""Reserve prices, how far each requirement was met, and any shortage."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import polars as pl

from twosettle.reports import charts
from twosettle.reports.audit.dispatch import by_market_and_step
from twosettle.reports.audit.regulation import regulation_charts
from twosettle.reports.audit.subject import MARKETS, Chart, Section, Subject
from twosettle.reports.table import Column, Table
from twosettle.text import count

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
    Column("market_name", "Market"),
    Column("kind", "Kind"),
    Column("worst_bus", "Worst bus"),
    Column("buses", "Buses", "count"),
    Column("mw", "MW", "mw"),
)


def reserve_section(subject: Subject) -> Section:
    prices = subject.query("audit/reserve_prices")
    margins = subject.query("audit/reserve_margins")
    needs = subject.query("audit/reserve_requirements")
    shortages = subject.select("select * from shortages order by start_utc, zone")
    shortfalls = subject.query("audit/shortfalls")
    if needs.is_empty():
        lede = "No reserve requirement was cleared here."
    elif shortages.height:
        lede = f"Shortage pricing was declared {count(shortages.height, 'time')}."
    elif needs["short_minutes"].sum():
        lede = "Some requirement went unmet, but shortage pricing was never declared."
    else:
        lede = "Every reserve requirement was met, and shortage pricing was never declared."

    drawn = [*_price_charts(subject, prices), *_margin_charts(subject, margins)]
    shortages = subject.in_local_time(shortages, "start_utc", "end_utc")
    shortfalls = subject.in_local_time(shortfalls, "start_utc")
    tables = [
        Table("Reserve requirements", _REQUIREMENT_COLUMNS, needs),
        Table("Shortage pricing", _SHORTAGE_COLUMNS, shortages, page_rows=15),
        Table("Unserved load and surplus", _SHORTFALL_COLUMNS, shortfalls, page_rows=15),
    ]
    price = [Column("name", "Product"), Column("price", "Mean price ($/MWh)", "price")]
    margin = [Column("name", "Requirement"), Column("margin_mw", "Least margin (MW)", "mw")]
    charted = [
        by_market_and_step(subject, "Reserve prices", price, prices),
        by_market_and_step(subject, "Reserve margins", margin, margins),
    ]
    more, figures = regulation_charts(subject)
    return Section("Reserves and shortage", lede, drawn + more, tables, charted + figures)


def _price_charts(subject: Subject, prices: pl.DataFrame) -> Iterator[Chart]:
    both = [0, *prices["price"]]
    for name, series, more in _by_market(subject, prices, "price"):
        draw = partial(charts.lanes, subject.timeline, series, both)
        yield Chart(f"{name} reserve prices", f"$/MWh, by product and zone.{more}", draw)


def _margin_charts(subject: Subject, margins: pl.DataFrame) -> Iterator[Chart]:
    note = f"MW beyond the requirement at the {subject.step_name}'s worst. Below 0 is short."
    for name, series, more in _by_market(subject, margins, "margin_mw"):
        draw = partial(charts.steps, subject.timeline, series)
        yield Chart(f"{name} reserve margin", note + more, draw)


def _by_market(
    subject: Subject, frame: pl.DataFrame, value: str
) -> Iterator[tuple[str, dict[str, list], str]]:
    """Each market's name and series, with a sentence if there are too many to draw."""
    for market, name in MARKETS.items():
        if series := subject.series(frame.filter(market=market), "name", value):
            more = (
                f" The first {_MOST_LINES} of {len(series)}." if len(series) > _MOST_LINES else ""
            )
            yield name, dict(islice(series.items(), _MOST_LINES)), more
