"""The tables of a statement, summed once for all accounts and then handed out."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

import polars as pl

from twosettle.reports.period import Period
from twosettle.reports.privacy import Privacy
from twosettle.reports.table import LINE_ITEM, Column, Table, described, money

_DAY = Column("operating_day", "Operating day")
_AMOUNT = money("amount", "Amount")
_WITH_CORRECTIONS = (money("first_billed", "First billed"), money("corrections", "Corrections"))
_EVERY_ROW = 1_000_000


class _Sums:
    """Ledger entries summed by account and some other columns."""

    def __init__(self, entries: pl.DataFrame, *keys: str, names: Mapping[int, str] = {}) -> None:
        sums = pl.col("first_billed", "corrections", "amount").sum()
        summed = entries.group_by("account", *keys).agg(sums).sort("account", *keys)
        summed = described(summed, names) if "line_item" in keys else summed
        self._by_account = summed.partition_by("account", as_dict=True)
        self._none = summed.clear()

    def __getitem__(self, account: str) -> pl.DataFrame:
        return self._by_account.get((account,), self._none)


class StatementTables:
    def __init__(
        self, entries: pl.DataFrame, period: Period, privacy: Privacy, names: Mapping[int, str]
    ) -> None:
        self._period = period
        self._privacy = privacy
        section = pl.col("section")
        own = entries.filter(section == "period")
        carried = entries.filter(section != "carried_later")
        later = entries.filter(pl.col("adjustment") & (section != "adjustment"))
        self._lines = _Sums(carried, "operating_day", "section", "line_item", names=names)
        self._by_line = _Sums(own, "line_item", names=names)
        self._by_day = _Sums(own, "operating_day")
        self._corrections = _Sums(
            own.filter(pl.col("version") > 1), "operating_day", "version", "reason"
        )
        adjustments = entries.filter(section == "adjustment")
        self._adjustments = _Sums(adjustments, "operating_day", "line_item", "reason", names=names)
        self._after_close = _Sums(later, "statement_month")

    def lines(self, account: str) -> pl.DataFrame:
        return self._lines[account]

    def after_close(self, account: str) -> dict[date, Decimal]:
        """What was posted for the period's days on the statements of later months."""
        frame = self._after_close[account]
        return dict(zip(frame["statement_month"], frame["amount"], strict=True))

    def of(self, account: str) -> list[Table]:
        corrections = self._explained(self._corrections[account], account)
        adjustments = self._explained(self._adjustments[account], account)
        amounts = [_AMOUNT] if corrections.is_empty() else [*_WITH_CORRECTIONS, _AMOUNT]
        reason = Column("reason", "Reason", "prose")
        by_line = [*LINE_ITEM, Column("pjm_name", "PJM's name", "prose"), *amounts]
        tables = [_table("Charges and credits", by_line, self._by_line[account])]
        if not self._period.is_one_day:
            tables.append(_table("Day by day", [_DAY, *amounts], self._by_day[account]))
        tables += [
            _table(
                "Corrections",
                [_DAY, Column("version", "Version"), reason, _AMOUNT],
                corrections,
                "What each later version changed. The amounts above include them.",
            ),
            _table(
                "Adjustments to earlier days",
                [_DAY, *LINE_ITEM, reason, _AMOUNT],
                adjustments,
                "Reconciled load, and corrections to closed months. They add to the amounts above.",
            ),
        ]
        return [table for table in tables if not table.frame.is_empty()]

    def _explained(self, frame: pl.DataFrame, account: str) -> pl.DataFrame:
        if frame.is_empty():
            return frame
        reasons = [self._privacy.masked(reason or "", account) for reason in frame["reason"]]
        return frame.with_columns(reason=pl.Series(reasons))


def _table(title: str, columns: list[Column], frame: pl.DataFrame, note: str = "") -> Table:
    return Table(title, columns, frame, note, page_rows=_EVERY_ROW)
