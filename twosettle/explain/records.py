"""One stored day, as an explanation reads it."""

import json
import re
from collections import defaultdict
from datetime import date, datetime, time
from decimal import Decimal
from itertools import groupby
from types import SimpleNamespace
from typing import Any

from twosettle.contracts import input_contracts
from twosettle.errors import InputError
from twosettle.market_time import HOUR, OperatingDay
from twosettle.store.reader import Reader, stored_tables

Row = SimpleNamespace
EARLIER_DAY = datetime.min  # as an hour: all rows from before the operating day
_MOST_ROWS = 24


class Records:
    def __init__(self, db: Reader, day: date) -> None:
        self._db = db
        self._answers: dict[str, list[Row]] = {}
        self._citations: dict[str, dict[datetime | None, list[str]]] = {}
        self._hours_asked: set[datetime] = set()
        runs = self.rows("select settings from runs where is_current order by run_id desc")
        if not runs:
            raise InputError(f"The workspace holds nothing for {day}. `twosettle status` lists it.")
        self.day = OperatingDay(day, json.loads(runs[0].settings)["timezone"])
        stored = self.rows(
            "select table_name from stored_files where is_current and role = 'input' "
            "and row_count > 0"
        )
        self._tables = {row.table_name for row in stored}

    def rows(self, query: str, *parameters: Any) -> list[Row]:
        key = repr((query, parameters))
        if key not in self._answers:
            answer = self._db.execute(query, list(parameters))
            names = [column[0] for column in answer.description]
            self._answers[key] = [
                Row(**dict(zip(names, row, strict=True))) for row in answer.fetchall()
            ]
        return self._answers[key]

    def at(self, hour: datetime, query: str, *parameters: Any) -> list[Row]:
        # Cut to one hour, a view's joins can be planned far worse. A stored table has none.
        if query.split()[1] in stored_tables() and self._is_only_hour(hour):
            return self.rows(f"from ({query}) where start_utc = '{hour}'", *parameters)
        return [row for row in self.rows(query, *parameters) if row.start_utc == hour]

    def _is_only_hour(self, hour: datetime) -> bool:
        """One hour is fetched alone. From the second on, the day is, once for all its hours."""
        self._hours_asked.add(hour)
        return len(self._hours_asked) == 1

    def moments(self, text: str, minutes: int) -> list[datetime]:
        """The periods that start at a local time. The autumn's repeated hour gives two."""
        starts = self.day.hours() if minutes == 60 else self.day.intervals()
        try:
            clock = (
                time(int(text))
                if text.isdecimal()
                else time.fromisoformat(text.split("T")[-1].zfill(5))
            )
        except ValueError:
            raise InputError(f"{text!r} is not a time. Write it as 14:00.") from None
        day = text.partition("T")[0] if "T" in text else str(self.day)
        wanted = f"{day}T{clock.isoformat(timespec='minutes')}"
        found = [start for start in starts if self.day.label(start).startswith(wanted)]
        if not found:
            period = "hour" if minutes == 60 else "five-minute interval"
            raise InputError(f"No {period} of {self.day} starts at {text}.")
        return found

    def cite(self, table: str, hour: datetime | None = None, **match: str | list[str]) -> list[str]:
        """Where the input rows are. Rows without a `start` serve for hours that have none."""
        if table not in self._tables:
            return []
        only = hour if hour and hour != EARLIER_DAY and self._is_only_hour(hour) else None
        key = repr((table, match, only))
        if key not in self._citations:
            self._citations[key] = self._places(table, match, only)
        return self._citations[key].get(hour) or self._citations[key].get(None, [])

    def cite_pnodes(self, table: str, hour: datetime, groups: list[list[str]]) -> list[list[str]]:
        """As `cite` for each group of pnodes in an hourly table, but from one query."""
        found: dict[str, list[Row]] = defaultdict(list)
        if table in self._tables and groups:
            where, values = _matching({"pnode": sorted({name for own in groups for name in own})})
            query = f"""select pnode, source_file, source_row from input_{table}
                where start_utc = '{hour}' and {where}"""
            for row in self.rows(query, *values):
                found[row.pnode].append(row)
        return [
            merged_citations(
                [f"from {r.source_file}, row {r.source_row}" for name in own for r in found[name]]
            )
            for own in groups
        ]

    def in_other_units(
        self, table: str, hour: datetime, **match: str | list[str]
    ) -> list[tuple[str, str, str, int, Decimal]]:
        """The file, heading, unit, minutes and value of each cell that the reader converted."""
        where, values = _matching(match)
        query = f"""
            select time_bucket(interval 1 hour, given.start_utc, ?::timestamp) as start_utc,
                source_file, source_column, measure, {"minutes" if table == "meters" else 60} as m,
                reading
            from input_{table} as given where measure is not null and {where}
            order by source_file, measure, m, source_row"""
        rows = self.at(hour, query, self.day.start_utc, *values)
        return [(r.source_file, r.source_column, r.measure, r.m, r.reading) for r in rows]

    def _places(
        self, table: str, match: dict[str, Any], only: datetime | None
    ) -> dict[datetime | None, list[str]]:
        timed = input_contracts()[table].columns.get("start")
        start = "start_utc" if timed else "null::timestamp"
        where, values = _matching(match)
        if only and timed and not timed.optional:
            where += f" and start_utc >= '{only}' and start_utc < '{only + HOUR}'"
        query = f"""
            select if({start} < ?, ?, time_bucket(interval 1 hour, {start}, ?::timestamp)) as hour,
                source_file, count(*) as total, min(source_row, {_MOST_ROWS}) as numbers
            from input_{table} where {where} group by 1, 2 order by 1, 2"""
        places = defaultdict(list)
        midnight = self.day.start_utc
        for row in self.rows(query, midnight, EARLIER_DAY, midnight, *values):
            places[row.hour].append(f"from {row.source_file}, {_rows(row.numbers, row.total)}")
        return places


def _matching(match: dict[str, Any]) -> tuple[str, list[Any]]:
    tests, values = [], list[Any]()
    for column, wanted in match.items():
        names = [wanted] if isinstance(wanted, str) else wanted
        # A plain equality is tested as the file is scanned, which is several times faster.
        is_plain = len(names) == 1 and names != [""]
        listed = f"coalesce({column}::text, '') in (select unnest(?::text[]))"
        tests.append(f"{column}::text = ?" if is_plain else listed)
        values.append(names[0] if is_plain else names)
    return " and ".join(tests), values


def merged_citations(notes: list[str]) -> list[str]:
    """Many hours' citations as one for each file. Workings, which are an hour's, are left out."""
    numbers: dict[str, set[int]] = defaultdict(set)
    for note in notes:
        if cited := re.fullmatch(r"(.*from .*), rows? ([-\d, ]+?)( and .* more)?", note):
            for span in cited[2].split(", "):
                first, _, last = span.partition("-")
                numbers[cited[1]].update(range(int(first), int(last or first) + 1))
    return [
        f"{place}, {_rows(sorted(rows)[:_MOST_ROWS], len(rows))}" for place, rows in numbers.items()
    ]


def _rows(numbers: list[int], total: int) -> str:
    ranges = []
    for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        first, *rest = (number for _, number in run)
        ranges.append(f"{first}-{rest[-1]}" if rest else str(first))
    more = f" and {total - len(numbers):,} more" if total > len(numbers) else ""
    return f"{'row' if total == 1 else 'rows'} {', '.join(ranges)}{more}"
