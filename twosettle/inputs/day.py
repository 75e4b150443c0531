"""Reads one operating day of a case."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path

import polars as pl

from twosettle.contracts import Contract, input_contracts
from twosettle.errors import Finding
from twosettle.inputs.cache import LOCK
from twosettle.inputs.case import ParsedCase, parse_case, stack
from twosettle.inputs.folder import case_folder
from twosettle.inputs.market_toml import load_settings
from twosettle.inputs.metered_load import double_counting, meters_from_load, unmapped
from twosettle.inputs.prices import into_hour, merge_prices
from twosettle.inputs.suites import read_suites
from twosettle.inputs.windows import Span, history_day, spans
from twosettle.market_time import OperatingDay
from twosettle.tables import DayInputs, Stage

STAGES: tuple[Stage, ...] = ("clear", "commit", "price", "settle")


def read_day(folder: str | Path, day: date, stages: Iterable[Stage] = STAGES) -> DayInputs:
    """The tables that `stages` read, cut to the day. What cannot be read is in the findings."""
    folder, stages = case_folder(folder), set(stages)
    settings, settings_files = load_settings(folder)
    operating_day = OperatingDay(day, settings.timezone)
    wanted = {name: c for name, c in input_contracts().items() if stages & set(c.stages)}
    with LOCK:
        case = parse_case(folder, settings, wanted, {day})
        tables = _Assembly(case, wanted).tables(operating_day, settling="settle" in stages)
    files, findings = (*settings_files, *case.sources), tuple(dict.fromkeys(case.findings))
    suites, suite_files, suite_findings = read_suites(folder, wanted)
    files, findings = (*files, *suite_files), (*findings, *suite_findings)
    return DayInputs(operating_day, settings.in_force(day), tables, files, findings, suites=suites)


class _Assembly:
    """Puts a day's tables together from the rows of each file."""

    def __init__(self, case: ParsedCase, wanted: Mapping[str, Contract]) -> None:
        self._case, self._wanted = case, wanted
        self._parts: dict[str, list[pl.DataFrame]] = {n: [] for n in wanted if case.holders(n)}

    def tables(self, day: OperatingDay, settling: bool) -> dict[str, pl.DataFrame]:
        brought = [self._wanted[name] for name in self._parts]
        for contract in brought:
            if undated := self._case.sheets(contract, None):
                self._add(contract.name, _latest_names(stack(undated)), day)
        # Without a residual aggregate, a fault or a correction a week ago does not touch this day.
        has_residual = any("residual" in part["kind"] for part in self._parts.get("aggregates", ()))
        history = history_day(self._case, day) if has_residual else None
        look_ahead_h = self._case.settings.look_ahead_h
        for contract in brought:
            for each_day, span in spans(contract, day, look_ahead_h, history, settling):
                self._add_span(contract, each_day, span)
        self._case.findings += self._load_area_findings()
        return {name: self._table(name) for name in sorted(self._parts)}

    def _table(self, name: str) -> pl.DataFrame:
        return pl.concat(self._parts[name] or [self._wanted[name].empty()])

    def _add_span(self, contract: Contract, day: OperatingDay, span: Span) -> None:
        case, before = self._case, len(self._case.findings)
        sheets = case.sheets(contract, day.date)
        if span != (day.start_utc, day.end_utc):
            sheets = [rows.filter(pl.col("start_utc").is_between(*span, "left")) for rows in sheets]
            case.findings[before:] = [
                f
                for f in case.findings[before:]
                if f.start_utc and span[0] <= f.start_utc < span[1]
            ]
        if not sheets:
            return
        rows, name = stack(sheets), contract.name
        if name in ("prices_da", "prices_rt") and (len(sheets) > 1 or "_from_pjm" in rows.columns):
            self._add_prices(name, rows, day, len(sheets))
        elif name == "metered_load":
            self._add_load(rows, day)
        else:
            self._add(name, rows, day)

    def _add_prices(self, name: str, rows: pl.DataFrame, day: OperatingDay, sheets: int) -> None:
        fine = {label for holder in self._case.holders(name) for label in holder.five_minute_sheets}
        rows, superseded, findings = merge_prices(rows, day, fine, sheets)
        self._case.findings += findings
        self._add(name, rows, day)
        if superseded.height:
            market = pl.lit(name.removeprefix("prices_"))
            self._add("superseded_prices", superseded.with_columns(market=market), day)

    def _add_load(self, rows: pl.DataFrame, day: OperatingDay) -> None:
        if "load_areas" in self._parts:
            rows, meters, findings = meters_from_load(rows, self._table("load_areas"), day)
            self._case.findings += findings
            self._add("metered_load", rows, day)
            self._add("meters", meters, day)

    def _add(self, name: str, rows: pl.DataFrame, day: OperatingDay) -> None:
        contract = self._wanted[name]
        if contract.series:
            rows = rows.with_columns(_minutes(rows, contract, day))
        self._parts.setdefault(name, []).append(contract.conform(rows))

    def _load_area_findings(self) -> list[Finding]:
        if "load_areas" in self._parts:
            return double_counting(self._table("load_areas"))
        files = [label for label, file in self._case.files.items() if "metered_load" in file.tables]
        return [unmapped(file, has_meters="meters" in self._parts) for file in files]


def _latest_names(rows: pl.DataFrame) -> pl.DataFrame:
    """PJM's directory lists a renamed node under both names. Other tables pass unchanged."""
    if "_ended_utc" not in rows.columns:
        return rows
    rows = rows.drop_nulls("name").sort("_ended_utc", nulls_last=True, maintain_order=True)
    return rows.unique("pnode", keep="last", maintain_order=True)


def _minutes(rows: pl.DataFrame, contract: Contract, day: OperatingDay) -> pl.Series:
    """A series is five-minute on a day when any of its rows is off the hour."""
    series = [name for name in contract.series if name in rows.columns]
    marked = rows.lazy().select(*series, _fine=(into_hour(day) != 0).fill_null(False))
    kinds = marked.group_by(series).agg(pl.col("_fine").any()).collect(engine="streaming")
    minutes = pl.when("_fine").then(5).otherwise(60).alias("minutes")
    if kinds["_fine"].n_unique() == 1:
        return kinds.select(minutes).to_series().new_from_index(0, rows.height)
    by_row = marked.drop("_fine").join(
        kinds.lazy(), series, nulls_equal=True, maintain_order="left"
    )
    return by_row.select(minutes).collect().to_series()
