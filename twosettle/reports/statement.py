"""An account's statement for a day, a week or a month. Every figure is a sum of ledger entries."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from twosettle.reports.csv_files import csv_text, marked_for_excel
from twosettle.reports.files import file_stems, write_text
from twosettle.reports.flags import Flag, Flags, unsettled
from twosettle.reports.formats import dollars
from twosettle.reports.load_served import LoadServed, loads_served
from twosettle.reports.make_whole import make_whole_tables
from twosettle.reports.pages import render
from twosettle.reports.period import Period, SettledDay, no_bill, require_account, settled_days
from twosettle.reports.privacy import Privacy
from twosettle.reports.queries import query
from twosettle.reports.rules import rate_names, rules_in_force
from twosettle.reports.statement_tables import StatementTables
from twosettle.reports.table import Table
from twosettle.store import Workspace

_CSV_COLUMNS = (
    *("account", "operating_day", "section", "line_item", "description"),
    *("first_billed", "corrections", "amount"),
)


@dataclass(frozen=True)
class Statement:
    account: str
    file_stem: str
    period: Period
    standing: str  # its version, or whether its month is closed
    lines: pl.DataFrame  # by day, section and line item
    tables: list[Table]
    flags: list[Flag]
    credits: list[str]
    rules: list[str]
    timezone: str
    load: LoadServed | None

    @property
    def net(self) -> Decimal:
        return Decimal(self.lines["amount"].sum())

    @property
    def adjustments(self) -> Decimal:
        lines = zip(self.lines["section"].to_list(), self.lines["amount"].to_list(), strict=True)
        return sum((amount for section, amount in lines if section == "adjustment"), Decimal(0))


def write_statements(workspace: Workspace, day: date) -> list[Path]:
    """Write each account's statement of a day, in CSV and HTML."""
    period = Period(day, day)
    folder = statement_folder(workspace, period)
    return [path for each in statements(workspace, period) for path in write(each, folder)]


def statement_folder(workspace: Workspace, period: Period) -> Path:
    return workspace.path / "statements" / period.slug


def write(statement: Statement, folder: Path, only: str | None = None) -> list[Path]:
    """In CSV and HTML, or `only` in one of them."""
    formats = {"csv": _as_csv, "html": _as_page}
    return [
        write_text(folder / f"{statement.file_stem}.{name}", formats[name](statement))
        for name in ([only] if only else formats)
    ]


def _as_page(statement: Statement) -> str:
    return render("statement.html", statement=statement)


def statements(
    workspace: Workspace, period: Period, account: str | None = None
) -> Iterator[Statement]:
    """The statement of one account, or of every account that was billed."""
    # An adjustment's own day lies before the period, so only a day's statement can be cut to it.
    with workspace.read(period.first_day if period.is_one_day else None) as db:
        settled = settled_days(db)
        span = {"first_day": period.first_day, "last_day": period.last_day}
        entries = query(db, "statement_rows", daily=period.is_one_day, **span)
        days = sorted({*entries["operating_day"].unique(), *settled.keys() & period.days})
        if not days or (period.is_one_day and not settled):
            raise no_bill(workspace, period)
        closed = {month for (month,) in db.execute("select month from closed_months").fetchall()}
        privacy = Privacy.read(db, days)
        flags = Flags(db, days, privacy)
        rules, names = rules_in_force(db, period.days), rate_names(db, days)
        timezone = settled[days[-1]].timezone
        loads = loads_served(db, period, timezone, account)
        hours = query(db, "make_whole", account=account) if period.is_one_day else None

    make_whole = {} if hours is None else make_whole_tables(hours, timezone)
    stems = file_stems(entries["account"].unique(maintain_order=True))
    require_account(account, stems, period)
    tables = StatementTables(entries, period, privacy, names)
    incomplete = unsettled(period.days, settled)
    for name in stems if account is None else [account]:
        yield Statement(
            account=name,
            file_stem=stems[name],
            period=period,
            standing=_standing(period, settled, closed),
            lines=tables.lines(name),
            tables=tables.of(name) + make_whole.get(name, []),
            flags=flags.worded_for(name) + incomplete + _after_close(tables.after_close(name)),
            credits=flags.credits,
            rules=rules,
            timezone=timezone,
            load=loads.get(name),
        )


def _standing(period: Period, settled: Mapping[date, SettledDay], closed: set[date]) -> str:
    if period.kind == "month":
        return "The month is closed" if period.first_day in closed else "The month is open"
    if period.kind == "week":
        return f"Week {period.first_day:%V}"
    return f"Version {settled[period.first_day].version}"


def _after_close(amounts: Mapping[date, Decimal]) -> list[Flag]:
    return [
        Flag(
            "Changed after close",
            f"{dollars(amount)} was posted for these days after their month closed, or to "
            "reconcile their load. "
            f"It is an adjustment on the statement for {month:%B %Y}.",
        )
        for month, amount in amounts.items()
    ]


def _as_csv(statement: Statement) -> str:
    """A plain table with no total row. Each row names the flags; the first spells them out."""
    labels = "; ".join(dict.fromkeys(flag.label for flag in statement.flags))
    about = [statement.standing, *map(str, statement.flags), *statement.credits, *statement.rules]
    notes = " | ".join(about)
    rows = zip(*(statement.lines.get_column(name).to_list() for name in _CSV_COLUMNS), strict=True)
    noted = [(*row, labels, "" if index else notes) for index, row in enumerate(rows)]
    return marked_for_excel(csv_text([(*_CSV_COLUMNS, "flags", "notes"), *noted]))
