"""Plotly figures over a day or a month. `static/workbench.js` gives them the audit's look."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from html import escape
from typing import Any

import polars as pl

from twosettle_app.web.blocks import Chart
from twosettle_app.web.visit import StoredDay

BLUE, ORANGE, GREEN = "#1f5f9e", "#d9730d", "#2e8b74"
MARKETS = {"da": "Day-ahead", "rt": "Real-time", "rt_hourly": "Real-time, hourly"}
_MIDNIGHT = "24:00"


def as_text(name: str) -> str:
    """Plotly reads tags, templates and mathematics in a label."""
    return escape(name, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def steps(
    stored: StoredDay,
    series: Mapping[str, pl.DataFrame],
    address: Callable[[str, str], str] | None = None,
) -> dict[str, Any]:
    """Lines that hold each `value` from its `start_utc` to the end of its hour or interval.

    A series keeps its colour whether or not those before it have rows.
    """
    clocks, data = stored.clocks, []
    for (name, frame), colour in zip(series.items(), (BLUE, ORANGE, GREEN), strict=False):
        values = dict(frame.select("start_utc", pl.col("value").cast(float).round(3)).iter_rows())
        if not values:
            continue
        starts = _period_starts(list(clocks), values)
        held = [values.get(start) for start in starts]
        line = {
            "shape": "hv",
            "color": colour,
            "width": 2,
            "dash": "dot" if colour == GREEN else "",
        }
        trace = {"name": name, "mode": "lines", "line": line, "y": [*held, held[-1]]}
        if address:
            trace["customdata"] = [address(name, clocks[start]) for start in starts]
        data.append(trace | {"x": [*clocks.values(), _MIDNIGHT]})
    ticks = [clock for clock in clocks.values() if clock[2:] == ":00" and int(clock[:2]) % 4 == 0]
    axis = {"type": "category", "tickvals": [*ticks, _MIDNIGHT], "range": [0, len(clocks)]}
    return {"data": data, "layout": {"xaxis": axis, "hovermode": "x unified", "showlegend": True}}


def _period_starts(intervals: list[datetime], values: Mapping[datetime, Any]) -> list[datetime]:
    """For each interval, the start of the series' period that it lies in."""
    hours = intervals[::12]
    is_hourly = values.keys() <= set(hours)
    return [hours[index // 12] for index in range(len(intervals))] if is_hourly else intervals


def price_lines(
    stored: StoredDay, prices: pl.DataFrame, address: Callable[[str, str], str]
) -> dict[str, Any]:
    """Day-ahead against real time at its finest. `address` takes a market and a time."""
    markets = ["da", "rt" if "rt" in prices["market"] else "rt_hourly"]
    by_name = {MARKETS[market]: market for market in markets}
    series = {name: prices.filter(market=market) for name, market in by_name.items()}
    return steps(stored, series, lambda name, clock: address(by_name[name], clock))


def day_prices(stored: StoredDay, title: str = "Prices through the day") -> Chart | None:
    prices = stored.frame("select market, start_utc, avg(lmp) as value from lmps group by all")
    figure = price_lines(stored, prices, lambda m, time: stored.url("prices", market=m, time=time))
    note = "LMP in $/MWh, averaged over the pnodes. Click a time to see each pnode then."
    return Chart(title, note, figure) if prices.height else None


def columns(labels: Sequence[str], amounts: pl.Series, addresses: Sequence[str]) -> dict[str, Any]:
    """Dollars paid by an account in blue, and paid to it in orange."""
    heights = amounts.cast(float).to_list()
    trace = {
        "type": "bar",
        "x": list(labels),
        "y": heights,
        "customdata": list(addresses),
        "marker": {"color": [BLUE if height > 0 else ORANGE for height in heights]},
        "hovertemplate": "%{x}: %{y:$,.2f}<extra></extra>",
    }
    return {"data": [trace], "layout": {"xaxis": {"type": "category", "nticks": 6}}}
