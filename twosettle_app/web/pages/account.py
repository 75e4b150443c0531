"""From an account's month to a line's hours, and to one hour's formula."""

from datetime import date

import polars as pl

from twosettle.explain import explain_bill
from twosettle.reports.flags import Flags
from twosettle.reports.formats import dollars
from twosettle.reports.period import Period
from twosettle.reports.queries import query
from twosettle.reports.summary import ACCOUNT_COLUMNS
from twosettle.reports.table import LINE_ITEM, Column, described, money
from twosettle.settlement.lines import line_items
from twosettle.text import count
from twosettle_app.web import charts
from twosettle_app.web.blocks import (
    Chart,
    Choices,
    Figures,
    FlagList,
    Link,
    Notice,
    Page,
    hour_choices,
)
from twosettle_app.web.citations import working
from twosettle_app.web.grid import Exact, Grid, Row, filled
from twosettle_app.web.pages.home import month_choices
from twosettle_app.web.visit import NotFoundError, StoredDay, Visit, url

SIGNS = "A positive amount is paid by the account, and a negative one to it."
_HOUR = Column("start", "Hour from")
_PARTS = (
    *(_HOUR, Column("component", "Part"), Column("item", "Item")),
    *(Column("pnode", "Pnode"), Column("quantity", "MWh", "mw")),
    *(Column("price", "Price ($/MWh)", "price"), Column("share", "Share", "factor")),
    money("amount", "Unrounded"),
)
_POSITIONS = (
    *(Column("kind", "Kind"), Column("item", "Item"), Column("pnode", "Pnode")),
    *(Exact("da_mw", "Day-ahead (MW)"), Exact("rt_mwh", "Real-time (MWh)")),
)
# Each line's columns in `bus_detail`: its amount and its price.
_BY_BUS = {
    1210: ("da_congestion", "da_congestion_price"),
    1215: ("balancing_congestion", "rt_congestion_price"),
    1220: ("da_loss", "da_loss_price"),
    1225: ("balancing_loss", "rt_loss_price"),
}


def accounts(visit: Visit) -> Page:
    with visit.workspace.read() as db:
        days = [
            day for (day,) in db.execute("select distinct operating_day from ledger").fetchall()
        ]
        if not days:
            return Page("Accounts", [Notice("plain", "No day has been billed yet.")])
        month = Period.month_of(visit.month(max(days)))
        totals = query(db, "account_totals", days=month.days)
    links = {"account": lambda row: url("account", account=row["account"], month=month.slug)}
    empty = "Nothing was billed for this month."
    grid = Grid("Who pays what", ACCOUNT_COLUMNS, totals, SIGNS, empty, 50, links=links)
    choices = Choices(month_choices(visit, days, month.first_day))
    return Page(f"Accounts in {month.title}", [choices, grid])


def account(visit: Visit) -> Page:
    name = visit.text("account")
    with visit.workspace.read() as db:
        bills = db.execute("from bills where account = ? order by all", [name]).pl()
    if bills.is_empty():
        raise NotFoundError(f"The account {name} has no bill.")
    days = bills["operating_day"].unique().to_list()
    month = Period.month_of(visit.month(max(days)))
    bills = bills.filter(pl.col("operating_day").is_between(month.first_day, month.last_day))
    by_day = bills.group_by("operating_day", maintain_order=True).agg(pl.col("amount").sum())
    billed, amounts = by_day["operating_day"].to_list(), bills["amount"]
    figures = {
        "Net for the month": dollars(amounts.sum()),
        "Charges": dollars(amounts.filter(amounts > 0).sum()),
        "Credits": dollars(amounts.filter(amounts < 0).sum()),
        "Days billed": str(len(billed)),
    }
    blocks: list[object] = [Choices(month_choices(visit, days, month.first_day)), Figures(figures)]
    if len(billed) > 1:
        addresses = [url("day", day=day) for day in billed]
        figure = charts.columns([_short(day) for day in billed], by_day["amount"], addresses)
        blocks.append(Chart("Net by day", "In dollars.", figure))
    blocks.append(_by_line_and_day(name, bills, billed))
    if billed:
        with visit.workspace.read(month.first_day, month.last_day) as db:
            blocks.append(FlagList(Flags(db, billed).worded_for(name)))
    return Page(name, blocks, month.title, trail=[("Accounts", url("accounts", month=month.slug))])


def _short(day: date) -> str:
    return f"{day.day} {day:%b}"


def _by_line_and_day(name: str, bills: pl.DataFrame, days: list[date]) -> Grid:
    on_day = {str(d): pl.col("amount").filter(pl.col("operating_day") == d).first() for d in days}
    lines = bills.group_by("line_item").agg(month=pl.col("amount").sum(), **on_day)
    columns = [*LINE_ITEM, *([money("month", "Month")] if len(days) != 1 else [])]
    return Grid(
        "By line and day",
        [*columns, *(money(str(day), _short(day)) for day in days)],
        described(lines.sort("line_item")),
        f"{SIGNS} A day's amount opens to its hours.",
        "Nothing was billed for this month.",
        page_rows=100,
        links={
            day: lambda row, day=day: url("line", day=day, account=name, line=row["line_item"])
            for day in on_day
        },
    )


def _asked(visit: Visit) -> tuple[str, int, str]:
    number = visit.integer("line")
    if number is None or number not in line_items:
        raise NotFoundError("The address names no line of the bill.")
    return visit.text("account"), number, f"{number} {line_items[number]}"


def _account_link(stored: StoredDay, name: str) -> Link:
    return name, url("account", account=name, month=f"{stored.day.date:%Y-%m}")


def line(visit: Visit) -> Page:
    name, number, title = _asked(visit)
    with visit.stored_day() as stored:
        own = stored.frame("from line_items where account = ? order by start_utc", name)
        where = "where account = ? and line_item = ? order by start_utc, component, item, pnode"
        parts = stored.clocked(stored.frame(f"from determinants {where}", name, number))
    if own.is_empty():
        raise NotFoundError(f"{name} has no bill for {stored.day}.")
    hours = stored.clocked(own.filter(line_item=number))

    def address(row: Row) -> str:
        return stored.url("hour", account=name, line=number, time=row["start"])

    figures = {"The day": dollars(hours["amount"].sum()), "Hours billed": str(hours.height)}
    if hours.height > 1:
        largest = hours.sort(pl.col("amount").abs()).row(-1, named=True)
        figures[f"Largest hour, from {largest['start']}"] = dollars(largest["amount"])
    whole = stored.clocked(pl.DataFrame({"start_utc": stored.day.hours()}))
    whole = whole.join(hours, "start", "left", maintain_order="left")
    addresses = [address(row) for row in whole.iter_rows(named=True)]
    figure = charts.columns(whole["start"].to_list(), whole["amount"].fill_null(0), addresses)
    note, columns = "An hour opens to its formula.", [_HOUR]
    if parts["start"].is_unique().all():  # one part in each hour fits beside it
        hours = hours.join(parts.drop("amount"), "start", "left", maintain_order="left")
        columns, parts = filled(_PARTS[:-1], hours), parts.clear()
    links = {"start": address, "amount": address}
    blocks = [
        Figures(figures),
        Chart("By hour", f"In dollars. {SIGNS}", figure) if hours.height else None,
        Grid(
            "Hours",
            [*columns, money("amount", "Amount")],
            hours,
            note,
            "Nothing is billed on this line.",
            links=links,
        ),
        Grid("Parts of each hour", filled(_PARTS, parts), parts, links=links),
    ]
    return Page(title, blocks, name, stored, [stored.crumb, _account_link(stored, name)])


def hour(visit: Visit) -> Page:
    name, number, title = _asked(visit)
    time = visit.text("time")
    with visit.stored_day() as stored:
        sql = """select distinct kind, item, pnode, da_mw, rt_mwh from positions
            where account = ? and start_utc = ? order by all"""
        positions = stored.frame(sql, name, stored.moment(time))
        buses = _buses(stored, name, number, time) if number in _BY_BUS else None
    (explanation,) = explain_bill(
        visit.workspace, stored.day.date, name, number, hour=time, version=stored.version
    )
    links = {
        "pnode": lambda row: stored.url("price", pnode=row["pnode"], time=time),
        "item": lambda r: stored.url("unit", unit=r["item"]) if r["kind"] == "generation" else None,
    }
    note = f"{count(positions.height, 'position')} in this hour. A pnode opens to its price."
    blocks = [
        hour_choices(stored, time, lambda clock: visit.here(time=clock)),
        working(stored, explanation, time),
        buses,
        Grid(
            "The account's positions", filled(_POSITIONS, positions), positions, note, links=links
        ),
    ]
    line_link = title, stored.url("line", account=name, line=number)
    trail = [stored.crumb, _account_link(stored, name), line_link]
    return Page(f"The hour from {time}", blocks, f"{name}, {title}", stored, trail)


def _buses(stored: StoredDay, name: str, number: int, time: str) -> Grid:
    amount, price = _BY_BUS[number]
    sql = f"""from bus_detail where account = ? and start_utc = ? and {amount} <> 0
        order by abs({amount}) desc, bus"""
    frame = stored.named(stored.frame(sql, name, stored.moment(time)), "bus")
    columns = [Column("bus", "Bus"), Column("name", "Name"), *_POSITIONS[:3]]
    columns.append(Column("da_mwh", "Day-ahead (MWh)", "mw"))
    columns += [Column("rt_mwh", "Real-time (MWh)", "mw")] if price.startswith("rt") else []
    columns += [Column(price, "Price ($/MWh)", "price"), money(amount, "Unrounded")]
    market = "rt_hourly" if price.startswith("rt") else "da"
    return Grid(
        "By bus",
        filled(columns, frame),
        frame,
        "Largest first. A bus opens to its price.",
        page_rows=10,
        links={"bus": lambda row: stored.url("price", pnode=row["bus"], market=market, time=time)},
    )
