"""The days that a report covers."""

import calendar
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from difflib import get_close_matches
from typing import Literal

from twosettle.errors import InputError
from twosettle.reports.files import file_stems
from twosettle.reports.formats import day_range
from twosettle.reports.queries import query_rows
from twosettle.store import Workspace
from twosettle.store.reader import Reader


@dataclass(frozen=True)
class Period:
    first_day: date
    last_day: date
    kind: Literal["days", "week", "month"] = "days"

    @classmethod
    def week_of(cls, day: date) -> "Period":
        monday = day - timedelta(days=day.weekday())
        return cls(monday, monday + timedelta(days=6), "week")

    @classmethod
    def month_of(cls, day: date) -> "Period":
        length = calendar.monthrange(day.year, day.month)[1]
        return cls(day.replace(day=1), day.replace(day=length), "month")

    @property
    def days(self) -> list[date]:
        length = (self.last_day - self.first_day).days + 1
        return [self.first_day + timedelta(days=index) for index in range(length)]

    @property
    def is_one_day(self) -> bool:
        return self.first_day == self.last_day

    @property
    def title(self) -> str:
        if self.kind == "month":
            return f"{self.first_day:%B %Y}"
        return day_range(self.first_day, self.last_day)

    @property
    def slug(self) -> str:
        if self.kind == "month":
            return f"{self.first_day:%Y-%m}"
        if self.kind == "week":
            return f"{self.first_day:%G-W%V}"
        return str(self.first_day) if self.is_one_day else f"{self.first_day}_to_{self.last_day}"


@dataclass(frozen=True)
class SettledDay:
    version: int
    timezone: str
    has_own_bill: bool  # otherwise only month end posted on it


def settled_days(db: Reader) -> dict[date, SettledDay]:
    return {day: SettledDay(*rest) for day, *rest in query_rows(db, "settled_days")}


def latest_settled_day(workspace: Workspace) -> date:
    with workspace.read() as db:
        days = [day for day, settled in settled_days(db).items() if settled.has_own_bill]
    if not days:
        raise no_bill(workspace, None)
    return max(days)


def no_bill(workspace: Workspace, period: Period | None) -> InputError:
    if not workspace.exists():
        return InputError(f"There is no workspace at {workspace.path}. Name one with -w.")
    when = f"for {period.slug.replace('_', ' ')}" if period else "yet"
    remedy = "Settle a day first, or see `twosettle status` for the days that it holds."
    return InputError(f"{workspace.path} holds no bill {when}. {remedy}")


def require_account(account: str | None, billed: Collection[str], period: Period) -> None:
    if account is not None and account not in billed:
        folded = {name.casefold(): name for name in billed}
        nearest = get_close_matches(account.casefold(), folded, n=1)
        hint = (
            f"Did you mean {folded[nearest[0]]!r}?" if nearest else "Leave --account out for all."
        )
        raise InputError(f"No account {account!r} was billed for {period.title}. {hint}")


def report_suffix(db: Reader, period: Period, account: str | None) -> str:
    """What follows a report's name in its file's: the days, and the account if there is one."""
    if account is None:
        return period.slug
    billed = [name for (name,) in db.execute("select distinct account from ledger").fetchall()]
    require_account(account, billed, period)
    return f"{period.slug}_{file_stems(billed)[account]}"
