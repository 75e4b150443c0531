"""What the operator ordered by hand, and the alerts and warnings that the market issued."""

import polars as pl

from twosettle.reports.audit.subject import Section, Subject
from twosettle.reports.table import Column, Table
from twosettle.text import count

_ORDER_COLUMNS = (
    Column("equipment", "Unit or facility"),
    Column("instruction", "Instruction"),
    Column("start_utc", "From"),
    Column("end_utc", "Until"),
    Column("held_minutes", "Minutes", "count"),
    Column("control_share", "Share of limit", "percent"),
    Column("penalty", "Penalty ($/MWh)", "price"),
    Column("reason", "Reason", "prose"),
    Column("place", "Entered in", "prose"),
)
_NOTICE_COLUMNS = (Column("start_utc", "Interval"), Column("message", "Notice", "prose"))
_NOTICES = "select * from emergency_notices order by start_utc, market, status desc, kind, zone"


def control_room_section(subject: Subject) -> Section:
    orders, notices = subject.query("audit/operator_rows"), subject.select(_NOTICES)
    unexplained, issued = orders["reason"].null_count(), notices.filter(status="issued").height
    lede = "No order or control of the operator's is on record."
    if orders.height:
        lede = f"The operator gave {count(orders.height, 'instruction')}"
        lede += f", {unexplained:,} without a reason." if unexplained else "."
    if issued:
        lede += f" The market issued {count(issued, 'alert or warning', 'alerts and warnings')}."
    orders = orders.with_columns(pl.col("reason").fill_null("None given"))
    orders = subject.masked(orders, "reason", "place")
    orders = subject.in_local_time(orders, "start_utc", "end_utc")
    note = "Minutes are those of these days' real-time intervals in which it held."
    notices = subject.in_local_time(subject.masked(notices, "message"), "start_utc")
    tables = [
        Table("Orders and controls", _ORDER_COLUMNS, orders, note),
        Table("Alerts and warnings", _NOTICE_COLUMNS, notices, "They move no price.", page_rows=15),
    ]
    return Section("The control room", lede, tables=tables)
