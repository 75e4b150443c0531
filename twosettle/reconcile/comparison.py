"""Sets a statement's lines beside ours."""

import hashlib
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import polars as pl

from twosettle.errors import InputError
from twosettle.reconcile.causes import likely_causes
from twosettle.reconcile.periods import row_days, summed_by_row
from twosettle.reconcile.reading import read_content, read_statement, settled_days, with_accounts
from twosettle.reconcile.statement import MONEY
from twosettle.reports.formats import list_days
from twosettle.settlement.lines import OPERATOR, POOLED_LINES, line_items
from twosettle.store import Workspace

FIVE_MINUTES_SINCE = date(2018, 4, 1)
UNSETTLED = "This day is not settled."
_KEY = ["account", "first_day", "last_day", "start_utc", "line_item"]


@dataclass(frozen=True)
class Reconciliation:
    file: str
    sha256: str
    threshold: Decimal
    timezone: str
    days: list[date]
    compared: pl.DataFrame  # with ours, theirs, difference, differs and cause
    left_out: pl.DataFrame  # the statement's other lines, each with a reason
    notes: list[str]

    @property
    def differences(self) -> pl.DataFrame:
        largest = pl.col("difference").abs()
        return self.compared.filter("differs").sort(largest, descending=True, maintain_order=True)

    @property
    def agrees(self) -> bool:
        return self.differences.is_empty() and UNSETTLED not in self.left_out["reason"]


def reconcile(
    workspace: Workspace, path: Path, threshold: Decimal, account: str | None = None
) -> Reconciliation:
    with workspace.read() as db:
        query = "select operating_day from runs where is_current and stage = 'settle' order by 1"
        settled = [day for (day,) in db.execute(query).fetchall()]
    if not settled:
        raise InputError(f"{workspace.path} holds no bill. Run `twosettle settle` first.")
    settings, content = workspace.run(settled[-1]).settings, read_content(path)
    statement = read_statement(path.name, content, settings, settled)
    days = settled_days(statement, settled)
    # The days beside show what a shifted hour would have brought in.
    with workspace.read(days[0] - timedelta(days=1), days[-1] + timedelta(days=1)) as db:
        ours = db.execute("select * from line_items").pl()
        rules = db.execute("select * from billing_rules").pl()
    lines = with_accounts(statement, set(ours["account"]) - {OPERATOR}, account)
    ours = ours.filter(pl.col("account").is_in(lines["account"].unique().implode()))
    lines = lines.with_columns(reason=_reason_to_leave_out(rules, days))
    compared = _beside_ours(lines, ours, days, settings.timezone)
    compared = compared.with_columns(differs=pl.col("difference").abs() > threshold)
    causes = likely_causes(workspace, compared.filter("differs"), ours, settings.timezone)
    cause = pl.col("id").replace_strict(causes, default="", return_dtype=pl.String)
    return Reconciliation(
        path.name,
        hashlib.sha256(content).hexdigest(),
        threshold,
        settings.timezone,
        days,
        compared.with_columns(cause=cause),
        lines.drop_nulls("reason"),
        statement.notes + _rule_notes(rules, days),
    )


def _beside_ours(
    lines: pl.DataFrame, ours: pl.DataFrame, days: list[date], timezone: str
) -> pl.DataFrame:
    theirs = (
        lines.filter(pl.col("reason").is_null())
        .group_by(_KEY)
        .agg(pl.col("theirs").sum(), pl.col("source_row").min())
    )
    _refuse_overlap(theirs)
    periods = lines.filter(~pl.col("adjustment"), pl.col("first_day").is_in(days))
    rows = pl.concat([theirs, _only_ours(periods, theirs, ours)], how="diagonal_relaxed")
    rows = rows.sort(_KEY).with_row_index("id")
    sums = dict(summed_by_row(rows, ours, "amount", timezone))
    amounts = pl.Series([sums.get(row, Decimal(0)) for row in rows["id"]], dtype=MONEY)
    rows = rows.with_columns(pl.col("theirs").fill_null(0).cast(MONEY), ours=amounts)
    return rows.with_columns(difference=pl.col("theirs") - pl.col("ours"))


def _only_ours(periods: pl.DataFrame, theirs: pl.DataFrame, ours: pl.DataFrame) -> pl.DataFrame:
    """What we bill in the statement's periods, and it does not list."""
    line = _KEY[:3] + _KEY[4:]
    covered = row_days(periods.select(_KEY[:3]).unique())
    billed = covered.join(ours, ["account", "operating_day"])
    by_hour = billed.join(theirs.drop_nulls("start_utc"), line, how="semi")
    hours = by_hour.join(theirs, _KEY, how="anti").select(_KEY)
    whole = billed.join(theirs, line, how="anti").select(line).unique()
    return pl.concat([hours.unique(), whole], how="diagonal")


def _refuse_overlap(theirs: pl.DataFrame) -> None:
    daily = pl.col("start_utc").is_null()
    both = theirs.filter(daily & (~daily).any().over("account", "first_day", "line_item"))
    if both.height:
        raise InputError(
            f"Row {both['source_row'].min()!s} of the statement gives a line for a whole day that "
            "it also gives by the hour, so it would count twice. Keep one or the other."
        )


def _reason_to_leave_out(rules: pl.DataFrame, days: list[date]) -> pl.Expr:
    line, day = pl.col("line_item"), pl.col("first_day")
    participant = rules.filter(scope="participant")["operating_day"].implode()
    return (
        pl.when(pl.col("adjustment"))
        .then(pl.lit("It adjusts an earlier period."))
        .when(~line.is_in(list(line_items)).fill_null(False))
        .then(pl.lit("twosettle does not compute this line."))
        .when(~day.is_in(days))
        .then(pl.lit(UNSETTLED))
        .when(line.is_in(POOLED_LINES) & day.is_in(participant))
        .then(pl.lit("It is a share of a pool, which a participant cannot compute."))
    )


def _rule_notes(rules: pl.DataFrame, days: list[date]) -> list[str]:
    hourly = rules.filter(balancing="hourly")["operating_day"]
    late = [day for day in days if day >= FIVE_MINUTES_SINCE and day in hourly]
    if not late:
        return []
    return [
        f"We balanced {list_days(late)} hourly. PJM has used five-minute intervals since April "
        '2018; to follow it, add five-minute prices and set balancing = "five_minute".'
    ]
