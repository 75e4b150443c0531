"""The differences that the latest `reconcile` found, each linked to our hours."""

from dataclasses import replace
from datetime import date

import polars as pl

from twosettle.market_time import OperatingDay
from twosettle.reconcile import latest
from twosettle.reports.table import LINE_ITEM, Column, described, money
from twosettle.settlement.lines import line_items
from twosettle_app.web.blocks import Notice, Page
from twosettle_app.web.grid import Grid, Row
from twosettle_app.web.visit import Visit, clock_of, timezone_of, url

_WHOSE = (Column("account", "Account"), Column("period", "Period"))
_THEIRS = money("theirs", "Statement")
_COMPARED = (*_WHOSE, *LINE_ITEM, _THEIRS, money("ours", "Ours"), money("difference", "Difference"))
_LEFT_OUT = (
    *(*_WHOSE, LINE_ITEM[0], Column("name", "Name", "prose"), _THEIRS),
    *(Column("reason", "Why", "prose"), Column("needs", "It would need", "prose")),
)
_BILLS = """select operating_day, account, max(runs.recorded_utc)
    from ledger inner join runs using (run_id, operating_day) group by all"""


def reconciliation(visit: Visit) -> Page:
    kept = latest(visit.workspace)
    if kept is None:
        hint = "`twosettle reconcile STATEMENT` compares an operator's statement with our bill."
        return Page("Reconciliation", [Notice("plain", "Nothing has been reconciled yet.", [hint])])
    with visit.workspace.read() as db:
        timezone, bills = timezone_of(db) or "UTC", db.execute(_BILLS).fetchall()
    lines = _with_periods(kept.lines, timezone)
    compared = described(lines.filter(pl.col("ours").is_not_null()))
    differences = compared.filter("differs").sort(
        pl.col("difference").abs(), descending=True, maintain_order=True
    )

    def ours(row: Row) -> str | None:
        first, last, account = row["first_day"], row["last_day"], row["account"]
        days = [day for day, name, _ in bills if name == account and first <= day <= last]
        if not days or row["line_item"] not in line_items:
            return None
        if first < last:
            found = {"by-line-and-day.find": row["line_item"]}
            return url("account", account=account, month=f"{min(days):%Y-%m}", **found)
        page = "hour" if row["time"] else "line"
        return url(page, day=first, account=account, line=row["line_item"], time=row["time"])

    verdict, _, coverage = kept.summary.partition(". ")
    blocks: list[object] = [
        Notice("warn" if differences.height else "good", f"{verdict}.", [coverage])
    ]
    span: tuple[date, date] = lines.select(pl.min("first_day"), pl.max("last_day")).row(0)
    if any(made > kept.made_utc and span[0] <= day <= span[1] for day, _, made in bills):
        again = f"Run `twosettle reconcile` on {kept.file} again."
        blocks.append(Notice("warn", "We have billed some of these days anew since.", [again]))
    note = "A difference is the statement less ours. Our amount opens to its hours."
    every = Grid("All lines compared", _COMPARED, compared, note, links={"ours": ours})
    columns = [*_COMPARED, Column("cause", "Likely cause", "prose")]
    blocks += [
        replace(every, title="Differences", columns=columns, frame=differences),
        Grid("Not compared", _LEFT_OUT, lines.filter(pl.col("ours").is_null())),
        replace(every, folded=True),
    ]
    return Page("Reconciliation", blocks, f"{kept.file}, at {kept.made_utc:%Y-%m-%d %H:%M} UTC")


def _with_periods(lines: pl.DataFrame, timezone: str) -> pl.DataFrame:
    hours = lines.select("first_day", "start_utc").drop_nulls().unique().rows()
    clocks = {start: clock_of(OperatingDay(day, timezone), start) for day, start in hours}
    time = pl.col("start_utc").replace_strict(clocks, default=None, return_dtype=pl.String)
    first, last = pl.col("first_day"), pl.col("last_day")
    through = pl.when(last > first).then(pl.format("to {}", last))
    return lines.with_columns(time=time.cast(pl.String)).with_columns(
        period=pl.concat_str(first, through, "time", separator=" ", ignore_nulls=True)
    )
