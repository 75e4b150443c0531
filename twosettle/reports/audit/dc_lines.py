"""What the DC lines carried."""

from functools import partial

import polars as pl

from twosettle.reports import charts
from twosettle.reports.audit.dispatch import by_market_and_step
from twosettle.reports.audit.subject import MARKETS, Chart, Section, Subject
from twosettle.reports.table import Column
from twosettle.text import count

_MOST_CHARTS = 6
_COLUMNS = [
    Column("line", "DC line"),
    Column("from_mw", "Withdrawn at its from bus (MW)", "mw"),
    Column("to_mw", "Injected at its to bus (MW)", "mw"),
]


def dc_line_sections(subject: Subject) -> list[Section]:
    """None where there is no DC line."""
    flows = subject.query("audit/dc_flows")
    if flows.is_empty():
        return []
    lines = flows.group_by("line").agg(pl.last("from_bus", "to_bus"), pl.col("from_mw").abs().sum())
    drawn = []
    for line, start, end, _ in lines.sort(-pl.col("from_mw"), "line")[:_MOST_CHARTS].rows():
        own = flows.filter(line=line).with_columns(pl.col("market").replace(MARKETS))
        draw = partial(charts.steps, subject.timeline, subject.series(own, "market", "from_mw"))
        note = (
            f"Mean MW from {start} to {end} in each {subject.step_name}. Below zero, it runs back."
        )
        drawn.append(Chart(f"DC line {line}", note, draw))
    lede = f"The markets dispatched {count(len(lines), 'DC line')}."
    if len(lines) > _MOST_CHARTS:
        lede += f" The {_MOST_CHARTS} busiest are drawn."
    charted = by_market_and_step(subject, "DC line flows", _COLUMNS, flows)
    return [Section("DC lines", lede, drawn, charted=[charted])]
