"""A unit's day: its award, instruction, meter and price, why it ran, and its make-whole."""

from collections.abc import Iterator

import polars as pl

from twosettle.market_time import INTERVAL
from twosettle.reports.formats import dollars, number
from twosettle.reports.make_whole import make_whole_tables
from twosettle.reports.table import Column, money
from twosettle_app.web import charts
from twosettle_app.web.blocks import Chart, Figures, Notice, Page
from twosettle_app.web.grid import Grid, filled
from twosettle_app.web.visit import NotFoundError, StoredDay, Visit

_AMOUNTS = (
    Column("award_mwh", "Day-ahead award (MWh)", "mw", summed=True),
    Column("instructed_mwh", "Instructed (MWh)", "mw", summed=True),
    Column("metered_mwh", "Metered (MWh)", "mw", summed=True),
)
_WHO = [Column(name, name.capitalize()) for name in ("unit", "account", "pnode")]
_PRICES = [Column(f"{m}_lmp", f"{charts.MARKETS[m]} LMP ($/MWh)", "price") for m in ("da", "rt")]
_WHY = {
    "day_ahead": "The day-ahead market committed it.",
    "reliability": "It was committed for reliability, after the day-ahead market.",
    "real_time": "Real time had it on, with no cause on record but its ramp or minimum time.",
    "self": "Its owner committed it.",
    "supplied": "The supplied dispatch has it online.",
}
_CAUSES = {
    "capacity": "to cover the load",
    "constraint": "to relieve",
    "reserve": "for reserve",
    "economics": "because that cost less",
    "operator": "on the operator's order",
}
_STAND_INS = {
    "dispatch": "Dispatch stands in for the meter.",
    "estimate": "Some of the meter's hours are estimated.",
}
_INSTRUCTIONS = """select start_utc, mw as value from schedules where unit = $1 and market = 'rt'
    union all
    select start_utc, desired_mw from input_dispatch
    where unit = $1 and not exists (from schedules where market = 'rt')"""


def units(visit: Visit) -> Page:
    with visit.stored_day() as stored:
        hours = stored.report("unit_hours", unit=None)
    frame = hours.group_by("unit").agg(
        pl.col("account", "pnode", "unit_type").drop_nulls().first(),
        *(pl.when(pl.col(c.name).count() > 0).then(pl.col(c.name).sum()) for c in _AMOUNTS),
        pl.col("uplift").sum(),
    )
    columns = [*_WHO, Column("unit_type", "Type"), *_AMOUNTS, money("uplift", "Make-whole")]
    grid = Grid(
        "Units",
        filled(columns, frame),
        frame.sort("uplift", "award_mwh", "unit", descending=[True, True, False], nulls_last=True),
        "Those paid most make-whole and lost opportunity come first.",
        "No award, instruction or meter of this day names a unit.",
        page_rows=50,
        links={"unit": lambda row: stored.url("unit", unit=row["unit"])},
    )
    return Page("Units", [grid], stored.title, stored)


def unit(visit: Visit) -> Page:
    name = visit.text("unit")
    with visit.stored_day() as stored:
        hours = stored.clocked(stored.report("unit_hours", unit=name))
        if hours.is_empty():
            raise NotFoundError(f"The unit {name} has no award, instruction or meter that day.")
        account, pnode, kind = hours.select("account", "pnode", "unit_type").max().row(0)
        prices = stored.frame("select *, lmp as value from lmps where pnode = ?", pnode)
        instructions = stored.frame(_INSTRUCTIONS, name)
        bases = stored.frame("select distinct basis from hourly_meters where unit = ?", name)
        why, credits = _why_it_ran(stored, name), list(_make_whole(stored, name))
    for market, column in (("da", "da_lmp"), ("rt_hourly", "rt_lmp")):
        lmps = prices.filter(market=market).select("start_utc", pl.col("lmp").alias(column))
        hours = hours.join(lmps, "start_utc", "left", maintain_order="left")

    def address(market: str | None, time: str) -> str:
        return stored.url("price", pnode=pnode, market=market, time=time)

    def hourly(column: str) -> pl.DataFrame:
        # The bill keeps no position for an hour without output.
        is_known = hours[column].count() > 0
        return hours.select("start_utc", value=pl.col(column).fill_null(0)).filter(is_known)

    output = {"Day-ahead award": hourly("award_mwh"), "Instruction": instructions}
    output["Meter"] = hourly("metered_mwh")
    note = " ".join(["In MW.", *(text for b, text in _STAND_INS.items() if b in bases["basis"])])
    figures = {c.heading: number(hours[c.name].sum(), 1) for c in filled(_AMOUNTS, hours)}
    blocks = [
        Figures(figures | {"Make-whole": dollars(hours["uplift"].sum())}),
        Chart("Award, instruction and meter", note, charts.steps(stored, output)),
        Chart(f"Price at {pnode}", "LMP in $/MWh.", charts.price_lines(stored, prices, address)),
        why,
        *credits,
        None if credits else _without_runs(stored, account, bool(hours["uplift"].sum())),
        Grid(
            "By hour",
            filled([Column("start", "Hour from"), *_AMOUNTS, *_PRICES], hours),
            hours,
            links={
                "da_lmp": lambda row: address("da", row["start"]),
                "rt_lmp": lambda row: address("rt_hourly", row["start"]),
            },
        ),
    ]
    about = " \N{MIDDLE DOT} ".join(filter(None, [kind, account, pnode and f"bus {pnode}"]))
    return Page(name, blocks, about, stored, [stored.crumb, ("Units", stored.url("units"))])


def _why_it_ran(stored: StoredDay, name: str) -> Grid:
    """A row for each stretch with one reason."""
    rows = stored.frame("from schedules where unit = ? order by market, start_utc", name)
    same = ["market", "online", "committed_by", "committed_for", "committed_constraint", "status"]
    cause = pl.col("committed_for").replace(_CAUSES)
    cause = pl.concat_str(cause, "committed_constraint", separator=" ", ignore_nulls=True)
    length = pl.when(pl.col("market") == "da").then(12 * INTERVAL).otherwise(INTERVAL)
    stretches = (
        rows.group_by(*same, pl.struct(same).rle_id().alias("nth"), maintain_order=True)
        .agg(pl.col("start_utc").min(), end_utc=(pl.col("start_utc") + length).max())
        .filter("online")
        .with_columns(
            pl.col("market").replace(charts.MARKETS),
            pl.col("status").str.replace("_", " "),
            why=pl.when(pl.col("committed_for").is_null())
            .then(pl.col("committed_by").replace(_WHY))
            .otherwise(pl.format("Real time ran it {}.", cause)),
        )
    )
    columns = [Column("market", "Market"), Column("start", "From"), Column("end", "To")]
    columns += [Column("status", "Status"), Column("why", "Why", "prose")]
    empty = "It did not run." if rows.height else "The day was not dispatched here."
    frame = stored.clocked(stored.clocked(stretches), "end")
    return Grid("Why it ran", columns, frame, when_empty=empty)


def _without_runs(stored: StoredDay, account: str, is_paid: bool) -> Notice:
    if not is_paid:
        return Notice("plain", "It was paid no make-whole or lost opportunity.")
    link = "Lines 2370 and 2375 have the working", stored.url("account", account=account)
    return Notice("plain", "Storage is made whole over the day, not by runs.", link=link)


def _make_whole(stored: StoredDay, name: str) -> Iterator[Grid]:
    """The statements' own tables. Joint owners see the same hours, so one owner's will do."""
    hours = stored.report("make_whole", account=None).filter(unit=name)
    for account, tables in list(make_whole_tables(hours, stored.day.timezone).items())[:1]:
        for table in tables:
            first = table.frame.row(0, named=True)
            line = 2370 if first["market"] == "da" else 2375
            yield Grid(
                f"{table.title.partition(':')[0]} from {stored.clocks[first['start_utc']]}",
                table.columns,
                table.frame,
                table.note,
                links={
                    "hour_ending": lambda row, account=account, line=line: stored.url(
                        "hour", account=account, line=line, time=stored.clocks[row["start_utc"]]
                    )
                },
            )
