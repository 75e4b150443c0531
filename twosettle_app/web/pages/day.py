"""One day: who pays what, its prices, its constraints and its checks."""

from collections.abc import Iterator

import polars as pl

from twosettle.operations.status import day_statuses
from twosettle.reports.flags import CREDIT, Flag, Flags
from twosettle.reports.formats import dollars
from twosettle.reports.summary import ACCOUNT_COLUMNS
from twosettle.reports.table import Column
from twosettle_app.web.blocks import Figures, FlagList, Notice, Page
from twosettle_app.web.charts import day_prices
from twosettle_app.web.grid import Grid
from twosettle_app.web.pages.account import SIGNS
from twosettle_app.web.pages.checks import findings_grid
from twosettle_app.web.pages.home import tone_of, waiting_for
from twosettle_app.web.visit import StoredDay, Visit, url

_CONSTRAINTS = (
    Column("constraint_name", "Constraint", "prose"),
    Column("market_name", "Market"),
    Column("duration_h", "Hours", "mw"),
    Column("limit_mw", "Limit (MW)", "mw"),
    Column("mean_price", "Average ($/MWh)", "price"),
    Column("highest_price", "Highest ($/MWh)", "price"),
)
_PEAKS = """select constraint_name, if(market = 'da', 'Day-ahead', 'Real-time') as market_name,
    any_value(market) as market, arg_max(start_utc, shadow_price) as start_utc
    from binding_constraints group by 1, 2"""
_RUNS = (
    *(Column("run_id", "Run"), Column("stage", "Stage"), Column("status", "Outcome")),
    *(Column("version", "Version"), Column("recorded", "At"), Column("run_by", "By")),
    Column("why", "Why", "prose"),
)


def day(visit: Visit) -> Page:
    statuses = day_statuses(visit.workspace, visit.day(), visit.day())
    with visit.stored_day() as stored:
        accounts, checks = stored.report("account_totals"), stored.report("check_summary")
        flags = Flags(stored.db, [stored.day.date])
        blocks: list[object] = []
        for status in statuses if stored.version is None else ():
            if tone_of(status) == "bad":
                title = "The latest run was not published."
                reasons = [text.partition(": ")[2] for text in waiting_for(status)]
                link = "See the checks", stored.url("checks")
                blocks += [Notice("bad", title, reasons, link), findings_grid(stored)]
            elif status.waiting_for:
                blocks.append(Notice("warn", f"Waiting for {status.waiting_for[0]}."))
        month = f"{stored.day.date:%Y-%m}"
        links = {"account": lambda row: url("account", account=row["account"], month=month)}
        blocks += [
            Figures(dict(_figures(stored, accounts, checks))),
            FlagList([*flags.worded_for(), *(Flag(CREDIT, text) for text in flags.credits)]),
            day_prices(stored),
            Grid("Who pays what", ACCOUNT_COLUMNS, accounts, SIGNS, page_rows=25, links=links),
            _constraints(stored),
            _runs(stored),
        ]
    return Page(stored.title, blocks, "", stored, is_live=any(s.waiting_for for s in statuses))


def _figures(
    stored: StoredDay, accounts: pl.DataFrame, checks: pl.DataFrame
) -> Iterator[tuple[str, str]]:
    if accounts.height:
        net = accounts["net"]
        yield "Paid by accounts", dollars(net.filter(net > 0).sum())
        yield "Paid to accounts", dollars(-net.filter(net < 0).sum())
    for name, mean in stored.report("price_summary").select("name", "mean").iter_rows():
        yield f"{name} LMP", dollars(mean)
    if checks.height:
        yield "Checks passed", f"{(checks['outcome'] == 'Passed').sum()} of {checks.height}"


def _constraints(stored: StoredDay) -> Grid:
    peaks = stored.clocked(stored.frame(_PEAKS))
    frame = stored.report("constraint_summary").join(
        peaks, ["constraint_name", "market_name"], "left", maintain_order="left"
    )
    return Grid(
        "Binding constraints",
        _CONSTRAINTS,
        frame,
        "Shadow prices. Each name opens the network when it bound hardest.",
        page_rows=12,
        links={
            "constraint_name": lambda r: stored.url("prices", market=r["market"], time=r["start"])
        },
    )


def _runs(stored: StoredDay) -> Grid:
    runs = stored.frame("select *, coalesce(message, reason) as why from runs order by run_id desc")
    return Grid("What ran", _RUNS, stored.clocked(runs, "recorded"), page_rows=12, folded=True)
