"""Sets a statement's lines beside ours."""

import hashlib
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import polars as pl

from twosettle.errors import InputError
from twosettle.reconcile.adjustments import compared_adjustments, with_source_periods
from twosettle.reconcile.causes import likely_causes
from twosettle.reconcile.coverage import UNSETTLED, Coverage
from twosettle.reconcile.periods import row_days, summed_by_row
from twosettle.reconcile.reading import read_content, read_statement, settled_days, with_accounts
from twosettle.reconcile.statement import MONEY
from twosettle.reconcile.what_ifs import effective_day
from twosettle.reports.formats import list_days
from twosettle.settlement.lines import LATE_LINES, OPERATOR
from twosettle.store import Workspace

_KEY = ["account", "first_day", "last_day", "start_utc", "line_item"]
_LINE = ["account", "first_day", "last_day", "line_item"]


@dataclass(frozen=True)
class Reconciliation:
    file: str
    sha256: str
    threshold: Decimal
    timezone: str
    days: list[date]
    compared: pl.DataFrame  # with ours, theirs, difference, differs and cause
    left_out: pl.DataFrame  # the statement's other lines, each with a reason and needs
    notes: list[str]

    @property
    def differences(self) -> pl.DataFrame:
        largest = pl.col("difference").abs()
        return self.compared.filter("differs").sort(largest, descending=True, maintain_order=True)

    @property
    def dollars(self) -> dict[str, Decimal]:
        """The statement's charges and credits, all counted as positive, and two parts of them."""
        size = pl.col("theirs").abs().sum()
        left_out = self.left_out.group_by(*_KEY, "name").agg(pl.sum("theirs"))
        recomputed = self.compared.select(size).item()
        return {
            "all": recomputed + left_out.select(size).item(),
            "recomputed": recomputed,
            "matched": self.compared.filter(~pl.col("differs")).select(size).item(),
        }

    @property
    def agrees(self) -> bool:
        return self.differences.is_empty() and UNSETTLED not in self.left_out["reason"]


def reconcile(
    workspace: Workspace, path: Path, threshold: Decimal, account: str | None = None
) -> Reconciliation:
    with workspace.read() as db:
        query = "select operating_day from runs join daily_billing using (stage) where is_current"
        settled = sorted(day for (day,) in db.execute(query).fetchall())
    if not settled:
        raise InputError(f"{workspace.path} holds no bill. Run `twosettle settle` first.")
    settings, content = workspace.run(settled[-1]).settings, read_content(path)
    statement = read_statement(path.name, content, settings, settled)
    days = settled_days(statement, settled)
    # The days beside show what a shifted hour would have brought in.
    with workspace.read(days[0] - timedelta(days=1), days[-1] + timedelta(days=1)) as db:
        ours = db.execute("select * from line_items").pl()
        rules = db.execute("select * from billing_rules").pl()
        coverage = Coverage.read(db, days)
    lines = with_accounts(statement, set(ours["account"]) - {OPERATOR}, account)
    ours = ours.filter(pl.col("account").is_in(lines["account"].unique().implode()))
    lines = coverage.with_reasons(with_source_periods(lines))
    adjustments = compared_adjustments(workspace, lines, days)
    parts = [_beside_ours(lines, ours, days, settings.timezone), adjustments]
    difference = pl.col("theirs") - pl.col("ours")
    compared = pl.concat(parts, how="diagonal_relaxed").with_columns(
        id=pl.int_range(pl.len()), difference=difference, differs=difference.abs() > threshold
    )
    causes = likely_causes(workspace, compared, ours, settings.timezone)
    cause = pl.col("id").replace_strict(causes, default="", return_dtype=pl.String)
    return Reconciliation(
        path.name,
        hashlib.sha256(content).hexdigest(),
        threshold,
        settings.timezone,
        days,
        compared.with_columns(cause=cause),
        lines.drop_nulls("reason").join(
            adjustments, [*_LINE, "adjustment"], how="anti", maintain_order="left"
        ),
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
    theirs_or_zero = pl.col("theirs").fill_null(0).cast(MONEY)
    return rows.with_columns(theirs_or_zero, ours=amounts, adjustment=False)


def _only_ours(periods: pl.DataFrame, theirs: pl.DataFrame, ours: pl.DataFrame) -> pl.DataFrame:
    """What we bill in the statement's periods, and it does not list."""
    day = ["account", "operating_day"]
    covered = row_days(periods.select(_KEY[:3]).unique())
    shortest = covered.sort(pl.col("last_day") - pl.col("first_day")).unique(day, keep="first")
    billed = shortest.join(ours.filter(~pl.col("line_item").is_in(LATE_LINES)), day)
    by_hour = billed.join(theirs.drop_nulls("start_utc"), _LINE, how="semi")
    hours = by_hour.join(theirs, _KEY, how="anti").select(_KEY)
    listed = row_days(theirs).select(*day, "line_item", listed=True).unique()
    billed = billed.join(listed, [*day, "line_item"], how="left")
    # A line that is listed for a part of a period lacks single days, not the period.
    in_part = pl.col("listed").any().over(_LINE)
    ends = [pl.when(in_part).then("operating_day").otherwise(end).alias(end) for end in _KEY[1:3]]
    whole = billed.with_columns(ends).filter(pl.col("listed").is_null()).select(_LINE)
    return pl.concat([hours.unique(), whole.unique()], how="diagonal")


def _refuse_overlap(theirs: pl.DataFrame) -> None:
    whole = pl.col("start_utc").is_null()
    again = pl.len().over("account", "operating_day", "line_item") > 1
    both = row_days(theirs).filter(whole & again)
    if both.height:
        raise InputError(
            f"Row {both['source_row'].min()!s} of the statement gives a line for a period that it "
            "also gives by the day or the hour, so it would count twice. Keep one or the other."
        )


def _rule_notes(rules: pl.DataFrame, days: list[date]) -> list[str]:
    hourly = rules.filter(balancing="hourly")["operating_day"]
    late = [day for day in days if day >= effective_day("balancing") and day in hourly]
    if not late:
        return []
    return [
        f"We balanced {list_days(late)} hourly. PJM has used five-minute intervals since April "
        '2018; to follow it, add five-minute prices and set rulebook = "pjm", without balancing.'
    ]
