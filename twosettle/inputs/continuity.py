"""Compares a day's series with those of the days around it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from twosettle.contracts import input_contracts
from twosettle.errors import Finding
from twosettle.inputs.case import ParsedCase
from twosettle.inputs.census import Census, Series, merge
from twosettle.inputs.intervals import series_names
from twosettle.market_time import OperatingDay

_WARNED_DAYS = 31  # after a meter's last rows, so that any day of a month's bill shows it
_NEAR_DAYS = 7
_JUMP = 100
_WHOLE_DAY_ROWS = 23
_OPTIONAL = ("unit", "meter", "block")  # one file may name these and another not


@dataclass(frozen=True)
class _Track:
    """One series through the whole case."""

    names: dict[str, str | None]
    days: Mapping[int, list[float]]
    file: str
    is_present: bool

    def __str__(self) -> str:
        names = self.names
        extra = "".join(f", {name} {names[name]}" for name in _OPTIONAL if names.get(name))
        return f"{names['account']}'s {names['kind']} at {names['pnode']}{extra}"

    def warning(self, check: str, message: str, remedy: str) -> Finding:
        return Finding(check, message, remedy, "warn", self.file, account=self.names["account"])

    def mwh(self, day: int) -> float:
        """Zero for a day that is absent, or that an export only touches."""
        rows, mwh, mw = self.days.get(day, (0, 0, 0))
        return abs(mwh + 24 * mw / rows) if rows >= _WHOLE_DAY_ROWS else 0


class Continuity:
    def __init__(
        self,
        case: ParsedCase,
        tables: Mapping[str, pl.DataFrame],
        day: OperatingDay,
        pnode_id: Callable[[str], str],
    ) -> None:
        self._case, self._day, self._pnode_id = case, day, pnode_id
        self._today = day.date.toordinal()
        today = pl.col("start_utc") >= day.start_utc
        counted = [name for name in ("meters", "awards_da", "loss_derates") if name in tables]
        self._rows = {name: tables[name].filter(today) for name in counted}
        self._tracks = {name: list(self._tracked(name)) for name in counted}

    def _tracked(self, table: str) -> Iterator[_Track]:
        if self._case.days(table) <= {self._day.date}:
            return
        names = series_names(input_contracts()[table])
        whole: Census = {}
        files: dict[Series, str] = {}
        for label, census in self._case.censuses(table):
            for written, days in census.items():
                pairs = zip(names, written, strict=True)
                series = tuple(self._pnode_id(v) if v and n == "pnode" else v for n, v in pairs)
                merge({series: days}, whole)
                if series not in files or min(days) <= self._today:
                    files[series] = label
        present = defaultdict(list)
        for row in self._rows[table].select(names).unique().iter_rows(named=True):
            present[_place(row)].append(row)
        for series, days in whole.items():
            own = dict(zip(names, series, strict=True))
            is_present = any(_could_be(own, other) for other in present[_place(own)])
            yield _Track(own, days, files[series], is_present)

    def absent_series(self) -> pl.DataFrame:
        """Those with rows before the day and after it, and none on it."""
        contract = input_contracts()["absent_series"]
        rows = [
            track.names | {"input_table": table, "source_file": track.file}
            for table in ("meters", "loss_derates")
            for track in self._tracks.get(table, ())
            if not track.is_present and min(track.days) < self._today < max(track.days)
        ]
        return pl.DataFrame(rows, contract.schema).sort(pl.all())

    def warnings(self) -> list[Finding]:
        found = [*self._about_meters(), *self._about_awards()]
        return sorted(found, key=lambda finding: finding.message)

    def _about_meters(self) -> Iterator[Finding]:
        unused = {"submitted": (), "dispatch_for_units": ("generation",)}
        stood_in = unused.get(self._case.settings.meters, ("generation", "load"))
        for track in self._tracks.get("meters", ()):
            if track.names["kind"] in stood_in:
                continue
            if not track.is_present and 0 < self._today - max(track.days) <= _WARNED_DAYS:
                last = date.fromordinal(max(track.days))
                message = f"The meter of {track} ends on {last}, so nothing is billed for it."
                yield track.warning("series_ended", message, "Unless it was retired, add its rows.")
            elif jump := self._jump(track):
                message = f"The meter of {track} shows {jump}."
                yield track.warning(
                    "energy_jumped", message, "Check its unit. It is billed as given."
                )

    def _jump(self, track: _Track) -> str | None:
        """Against every day of the week before, or failing that of the week after."""
        mwh = track.mwh(self._today)
        for side, step in (("before", -1), ("after", 1)):
            near = [track.mwh(self._today + step * n) for n in range(1, _NEAR_DAYS + 1)]
            if near := [each for each in near if each and mwh]:
                if all(max(mwh / each, each / mwh) >= _JUMP for each in near):
                    return f"{mwh:,.6g} MWh on {self._day}, against {near[0]:,.6g} MWh a day {side}"
                return None
        return None

    def _about_awards(self) -> Iterator[Finding]:
        """No row means no award, so awards that were cut short are billed without any error."""
        remedy = (
            "If there are awards, add them. Otherwise it is rightly billed at real-time prices."
        )
        if "awards_da" not in self._rows:
            return
        metered = self._rows.get("meters", input_contracts()["meters"].empty())
        if self._rows["awards_da"].is_empty() and not metered.is_empty():
            file = next(iter(self._case.labels("awards_da")))
            message = f"awards_da has no rows for {self._day}, so no energy has an award."
            yield Finding("awards_ended", message, remedy, "warn", file)
            return
        places = set(metered.select("account", "pnode").unique().iter_rows())
        for track in self._tracks["awards_da"]:
            yesterday, today = (track.days.get(self._today - n, [0])[0] for n in (1, 0))
            is_cut = today < _WHOLE_DAY_ROWS <= yesterday and max(track.days) == self._today
            if (track.names["account"], track.names["pnode"]) not in places or not yesterday:
                continue
            is_demand = track.names["kind"] == "demand"
            has_ended = max(track.days) < self._today and track.names["kind"] == "generation"
            if not track.is_present and (is_demand or has_ended):
                message = f"The awards for {track} stop before {self._day}."
                yield track.warning("awards_ended", message, remedy)
            elif is_cut and is_demand:
                message = f"The awards for {track} end part way through {self._day}."
                yield track.warning("awards_ended", message, remedy)


def _place(names: Mapping[str, str | None]) -> Series:
    return tuple(value for name, value in names.items() if name not in _OPTIONAL)


def _could_be(one: Mapping[str, str | None], other: Mapping[str, str | None]) -> bool:
    return all(None in (one[n], other[n]) or one[n] == other[n] for n in _OPTIONAL if n in one)


def with_feed_intervals(
    rows: pl.DataFrame, table: str, case: ParsedCase, day: OperatingDay
) -> tuple[pl.DataFrame, list[Finding]]:
    """A feed's lone 00:00 row could be of an hour or of five minutes. Yesterday shows which, and
    failing that the feed's other series."""
    names, yesterday = series_names(input_contracts()[table]), day.shifted(-1).date
    is_lone = (pl.col("start_utc").max() == day.start_utc).over(names)
    lone = rows.filter(is_lone)
    if lone.is_empty():
        return rows, []
    if yesterday in case.days(table):
        censuses = (census for _, census in case.censuses(table, yesterday))
        closing = {s for census in censuses for s in census if yesterday.toordinal() in census[s]}
        is_fine = [series in closing for series in rows.select(names).iter_rows()]
    elif lone.height < rows.height:
        is_fine = [(rows["minutes"] == 5).any()] * rows.height
    else:
        message = f"{table} has rows for 00:00 alone, which are taken to hold for the hour."
        remedy = "If it is a five-minute feed, check that it is still running."
        return rows, [Finding("interval_unknown", message, remedy, "warn", lone["source_file"][0])]
    minutes = pl.when(is_lone & pl.Series(is_fine)).then(5).otherwise("minutes")
    return rows.with_columns(minutes=minutes), []
