"""What a request asks for, and the stored day that it is about."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

import polars as pl

from twosettle.market_time import HOUR, OperatingDay
from twosettle.reports.formats import day_range, long_day
from twosettle.reports.queries import pnode_names, query
from twosettle.settings import Settings
from twosettle.store import Workspace
from twosettle.store.reader import Reader

_TIMEZONE = """select settings ->> 'timezone' from runs
    order by (settings ->> 'timezone') is null, is_current desc, run_id desc limit 1"""


class NotFoundError(Exception):
    """The address names nothing in the workspace."""


def url(page: str, /, **values: Any) -> str:
    """Names go in the query, where `/` and `..` mean nothing to a browser."""
    given = urlencode({k: v for k, v in values.items() if v not in (None, "")}, safe=":,")
    return f"/{page}?{given}" if given else f"/{page}"


@dataclass(frozen=True)
class Visit:
    workspace: Workspace
    page: str
    query: Mapping[str, str]

    def here(self, **changes: Any) -> str:
        return url(self.page, **{**self.query, **changes})

    def text(self, name: str) -> str:
        if not self.query.get(name):
            raise NotFoundError(f"The address names no {name}.")
        return self.query[name]

    def integer(self, name: str) -> int | None:
        text = self.query.get(name)
        if text and not (text.isascii() and text.isdecimal() and 0 < int(text[:10]) < 10**9):
            raise NotFoundError(f"The {name} in the address is not a number from 1 up.")
        return int(text) if text else None

    def choice(self, name: str, choices: Sequence[str]) -> str:
        """The first choice, unless the address names another."""
        if (chosen := self.query.get(name, choices[0])) not in choices:
            raise NotFoundError(f"The {name} must be one of {', '.join(choices[:30])}.")
        return chosen

    def day(self) -> date:
        return _date(self.text("day"))

    def month(self, default: date) -> date:
        text = self.query.get("month")
        return _date(f"{text}-01") if text else default.replace(day=1)

    @contextmanager
    def stored_day(self, day: date | None = None) -> Iterator["StoredDay"]:
        day, version = day or self.day(), self.integer("version")
        with self.workspace.read(day, version=version) as db:
            if not (timezone := timezone_of(db)):
                raise NotFoundError(f"The workspace holds nothing for {day}.")
            yield StoredDay(db, OperatingDay(day, timezone), version)


def timezone_of(db: Reader) -> str | None:
    """That of the latest run in view, or None if there is no run."""
    zones = db.execute(_TIMEZONE).fetchall()
    return (zones[0][0] or Settings().timezone) if zones else None


def clock_of(day: OperatingDay, start_utc: datetime) -> str:
    """A local time of day. The autumn's repeated hour keeps its offset."""
    label = day.label(start_utc)[11:]
    is_repeated = any(day.label(start_utc + way * HOUR)[11:16] == label[:5] for way in (-1, 1))
    return label if is_repeated else label[:5]


def _date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not 1900 <= day.year <= 2999:
        raise NotFoundError("The address holds no valid day or month.")
    return day


@dataclass(frozen=True)
class StoredDay:
    """One day, as now or as one version of its bill saw it. `db` closes with its block."""

    db: Reader
    day: OperatingDay
    version: int | None

    @property
    def title(self) -> str:
        return day_range(self.day.date, self.day.date)

    @property
    def crumb(self) -> tuple[str, str]:
        return long_day(self.day.date), self.url("day")

    def url(self, page: str, **values: Any) -> str:
        return url(page, **{"day": self.day, "version": self.version} | values)

    def frame(self, sql: str, *parameters: Any) -> pl.DataFrame:
        return self.db.execute(sql, list(parameters)).pl()

    def report(self, name: str, **variables: Any) -> pl.DataFrame:
        """One of the reports' own queries, so that a page and a report cannot disagree."""
        return query(self.db, name, days=[self.day.date], start_utc=self.day.start_utc, **variables)

    def named(self, frame: pl.DataFrame, pnode: str = "pnode") -> pl.DataFrame:
        """With the directory's name for each row's pnode."""
        names = pnode_names(self.db)
        return frame.with_columns(
            name=pl.col(pnode).replace_strict(names, default=None, return_dtype=pl.String)
        )

    @cached_property
    def clocks(self) -> dict[datetime, str]:
        return {start: clock_of(self.day, start) for start in self.day.intervals()}

    def moment(self, clock: str) -> datetime:
        found = next((start for start, label in self.clocks.items() if label == clock), None)
        if found is None:
            raise NotFoundError(f"No interval of {self.day} starts at {clock}.")
        return found

    def clocked(self, frame: pl.DataFrame, name: str = "start") -> pl.DataFrame:
        """With `start_utc` as `start`, on the day's clock."""
        moments = frame[f"{name}_utc"]
        labels = {m: self.clocks.get(m) or self.day.label(m) for m in moments.drop_nulls().unique()}
        clock = moments.replace_strict(labels, default=None, return_dtype=pl.String)
        return frame.with_columns(clock.cast(pl.String).alias(name))
