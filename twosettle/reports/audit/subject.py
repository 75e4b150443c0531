"""What an audit is about, and the parts that its sections are made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Any

import polars as pl

from twosettle.market_time import OperatingDay
from twosettle.reports.charts import Drawing, Timeline
from twosettle.reports.formats import dated_hour_ending, to_local
from twosettle.reports.period import SettledDay
from twosettle.reports.privacy import Privacy
from twosettle.reports.queries import pnode_names, query
from twosettle.reports.table import Column, Table
from twosettle.store.reader import Reader

MARKETS = {"da": "Day-ahead", "rt": "Real-time"}
_MOST_DAYS_BY_THE_HOUR = 7


@dataclass(frozen=True)
class Chart:
    title: str
    note: str
    draw: Callable[[], Drawing]  # called once the workspace is closed, because drawing is slow


@dataclass(frozen=True)
class Section:
    title: str
    lede: str
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    charted: Sequence[Table] = ()  # the figures behind the charts, which only the workbook shows
    figures: dict[str, str] = field(default_factory=dict)  # its part of the headline figures

    @property
    def shown_tables(self) -> list[Table]:
        return [table for table in self.tables if table.when_empty or table.frame.height]

    @property
    def all_tables(self) -> list[Table]:
        return [table for table in (*self.tables, *self.charted) if table.frame.height]


class Subject:
    """Some settled days, seen whole or by one account, on an open workspace."""

    def __init__(self, db: Reader, settled: dict[date, SettledDay], account: str | None) -> None:
        self.db = db
        self.settled = settled
        self.account = account
        self.days = list(settled)
        self.timezone = settled[self.days[0]].timezone
        self.privacy = Privacy(()) if account is None else Privacy.read(db, self.days)
        self.by_hour = (self.days[-1] - self.days[0]).days < _MOST_DAYS_BY_THE_HOUR
        self.pnode_names = pnode_names(db)
        steps = self._steps()
        self.timeline = Timeline([hours[0] for hours in steps], self.timezone)
        rows = [(hour, step, len(hours)) for step, hours in enumerate(steps) for hour in hours]
        db.register("periods", pl.DataFrame(rows, ["start_utc", "step", "length_h"], orient="row"))

    def _steps(self) -> list[list[datetime]]:
        """The hours in each step of a chart."""
        first = OperatingDay(self.days[0], self.timezone)
        span = range((self.days[-1] - self.days[0]).days + 1)
        days = [first.shifted(index).hours() for index in span]
        return [[hour] for hours in days for hour in hours] if self.by_hour else days

    def query(self, name: str) -> pl.DataFrame:
        return query(self.db, name, account=self.account, days=self.days)

    def select(self, sql: str) -> pl.DataFrame:
        return self.db.sql(sql).pl()

    @cached_property
    def proofs(self) -> pl.DataFrame:
        return self.query("audit/daily_proofs")

    @cached_property
    def checks(self) -> pl.DataFrame:
        return self.query("check_summary")

    @cached_property
    def clearings(self) -> pl.DataFrame:
        return self.select("select * from clearings order by operating_day")

    @property
    def is_whole_market(self) -> bool:
        return bool((self.proofs["scope"] != "participant").all())

    @property
    def step_name(self) -> str:
        return "hour" if self.by_hour else "day"

    @property
    def step_column(self) -> Column:
        return Column("when", "Hour ending" if self.by_hour else "Operating day")

    def with_step_names(self, frame: pl.DataFrame) -> pl.DataFrame:
        names = [
            dated_hour_ending(start, self.timezone)
            if self.by_hour
            else str(to_local(start, self.timezone).date())
            for start in self.timeline.starts_utc
        ]
        return frame.with_columns(when=pl.Series(names).gather(frame["step"]))

    def series(self, frame: pl.DataFrame, name: str, value: str) -> dict[str, list[Any]]:
        """For each name, its value in every step, and None where it has no row."""
        found: dict[str, list[Any]] = {}
        for key, step, amount in frame.select(name, "step", value).rows():
            if key not in found:
                found[key] = [None] * len(self.timeline.starts_utc)
            found[key][step] = amount
        return found

    def pnode_label(self, pnode: str) -> str:
        return f"{self.pnode_names[pnode]} ({pnode})" if pnode in self.pnode_names else pnode

    def with_pnode_names(self, frame: pl.DataFrame, column: str) -> pl.DataFrame:
        name = pl.col(column).replace_strict(self.pnode_names, default=None, return_dtype=pl.String)
        return frame.with_columns(name=name)

    def masked(self, frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """With other accounts' names taken out of some columns of free text."""
        for column in columns:
            texts = [text and self.privacy.masked(text, self.account) for text in frame[column]]
            frame = frame.with_columns(pl.Series(column, texts, pl.String))
        return frame

    def in_local_time(self, frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
        utc = pl.col(columns).dt.replace_time_zone("UTC")
        local = utc.dt.convert_time_zone(self.timezone).dt.strftime("%Y-%m-%d %H:%M %Z")
        return frame.with_columns(local)
