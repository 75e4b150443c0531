"""What settling a residual aggregate bus by bus changes."""

from functools import partial

import polars as pl

from twosettle.reports import charts
from twosettle.reports.audit.subject import Chart, Section, Subject
from twosettle.reports.formats import dollars
from twosettle.reports.table import Column, Table, money

_TITLE = "The RESID_AGG gap"
_BARS = 12
_AGGREGATE = Column("aggregate", "Aggregate")
_ACCOUNT_COLUMNS = (
    Column("account", "Account"),
    _AGGREGATE,
    money("bus_by_bus", "Bus by bus"),
    money("shortcut", "At the aggregate's price"),
    money("gap", "Gap"),
)


def resid_agg_section(subject: Subject) -> Section:
    accounts = subject.query("audit/resid_agg_by_account")
    if accounts.is_empty():
        return Section(_TITLE, "Nothing in this report settled bus by bus at a residual aggregate.")
    buses = subject.query("audit/resid_agg_by_bus")
    gap = accounts.select(pl.sum("gap")).item()
    lede = (
        "Balancing congestion and losses at a residual aggregate settle bus by bus. That came to "
        f"{dollars(abs(gap))} {'less' if gap < 0 else 'more'} than its own price would suggest, "
        "because each bus's share of the load differs between the two markets."
    )
    drawn = []
    reach = float(buses.select(pl.col("gap").abs().max()).item() or 0)
    for title, sign in (("raised", 1), ("lowered", -1)):
        top = buses.filter(pl.col("gap") * sign > 0).head(_BARS)
        if top.height:
            labels = [
                f"{subject.pnode_label(bus)} in {aggregate}" for aggregate, bus, _ in top.rows()
            ]
            draw = partial(charts.bars, labels, top["gap"].to_list(), sign * reach)
            drawn.append(Chart(f"Buses that {title} the bill most", "The gap in $.", draw))
    by_bus = [_AGGREGATE, Column("bus", "Bus"), Column("name", "Name"), money("gap", "Gap")]
    table = Table("RESID_AGG gap by account", _ACCOUNT_COLUMNS, accounts)
    charted = Table(
        "RESID_AGG gap by bus", by_bus, subject.with_pnode_names(buses, "bus"), page_rows=1000
    )
    return Section(_TITLE, lede, drawn, [table], [charted])
