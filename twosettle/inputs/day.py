"""Reads one operating day of a case."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from pathlib import Path

import polars as pl

from twosettle.contracts import Contract, input_contracts
from twosettle.errors import Finding
from twosettle.inputs.cache import LOCK
from twosettle.inputs.case import ParsedCase, parse_case, stack
from twosettle.inputs.census import FEEDS
from twosettle.inputs.continuity import Continuity, with_feed_intervals
from twosettle.inputs.folder import case_folder
from twosettle.inputs.intervals import from_ends, with_exchanges_joined, with_minutes
from twosettle.inputs.market_toml import load_settings
from twosettle.inputs.metered_load import double_counting, meters_from_load, unmapped
from twosettle.inputs.overlaps import merge_versions
from twosettle.inputs.pnode_names import Pnodes
from twosettle.inputs.prices import merge_prices
from twosettle.inputs.suites import read_suites
from twosettle.inputs.windows import Span, history_day, spans
from twosettle.market_time import OperatingDay
from twosettle.tables import DayInputs


def read_day(
    folder: str | Path,
    day: date,
    stages: Iterable[str] | None = None,
    memory: Path | None = None,
    without: Collection[str] = (),
) -> DayInputs:
    """The tables that `stages` read, or all, cut to the day. Faults are in the findings.

    `memory` is a folder, such as the workspace, in which to remember the days of each file.
    `without` are files to leave unread.
    """
    folder, contracts = case_folder(folder), input_contracts()
    stages = {s for c in contracts.values() for s in c.stages} if stages is None else set(stages)
    settings, settings_files = load_settings(folder)
    operating_day = OperatingDay(day, settings.timezone)
    wanted = {name: c for name, c in contracts.items() if stages & set(c.stages)}
    with LOCK:
        case = parse_case(folder, settings, wanted, day, memory, without)
        # Only billing reads the hours before the day, and compares the day with its neighbours.
        tables = _Assembly(case, wanted).tables(operating_day, settling="absent_series" in wanted)
    files, findings = (*settings_files, *case.sources), tuple(dict.fromkeys(case.findings))
    suites, suite_files, suite_findings = read_suites(folder, wanted)
    files, findings = (*files, *suite_files), (*findings, *suite_findings)
    return DayInputs(operating_day, settings.in_force(day), tables, files, findings, suites=suites)


class _Assembly:
    """Puts a day's tables together from the rows of each file."""

    def __init__(self, case: ParsedCase, wanted: Mapping[str, Contract]) -> None:
        self._case, self._wanted = case, wanted
        self._parts: dict[str, list[pl.DataFrame]] = {n: [] for n in wanted if case.labels(n)}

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
        pnodes = Pnodes({name: self._table(name) for name in self._parts}, self._described(day))
        tables = pnodes.with_ids()
        self._case.findings += pnodes.findings()
        if settling:
            continuity = Continuity(self._case, tables, day, pnodes.id_of)
            self._case.findings += continuity.warnings()
            if (absent := continuity.absent_series()).height:
                tables["absent_series"] = absent
        if "meters" in tables:
            tables["meters"] = with_exchanges_joined(tables["meters"])
        return dict(sorted(tables.items()))

    def _described(self, day: OperatingDay) -> pl.DataFrame:
        """What the day's downloads say of their pnodes."""
        holders = [self._case.holders(name, day.date) for name in ("prices_rt", "prices_da")]
        holders.append(self._case.holders("aggregates", None))
        found = [nodes for each in holders for holder in each for nodes in holder.nodes]
        return stack([input_contracts()["pnodes"].empty(), *(found * ("pnodes" in self._wanted))])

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
        rows, name = from_ends(stack(sheets), contract, day), contract.name
        if name in ("prices_da", "prices_rt") and (len(sheets) > 1 or "_from_pjm" in rows.columns):
            self._add_prices(name, rows, day, len(sheets))
        elif name == "metered_load":
            self._add_load(rows, day)
        elif "_from_pjm" in rows.columns:  # downloads may overlap
            key = [contract.columns[each].frame_name for each in contract.key]
            values = [c.frame_name for c in contract.columns.values() if c.frame_name not in key]
            rows, _, findings = merge_versions(rows, key, values, "row")
            case.findings += findings
            self._add(name, rows, day)
        else:
            self._add(name, rows, day)

    def _add_prices(self, name: str, rows: pl.DataFrame, day: OperatingDay, sheets: int) -> None:
        holders = self._case.holders(name, day.date)
        fine = {label for holder in holders for label in holder.five_minute_sheets}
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
        rows = with_minutes(rows, contract, day)
        if name in FEEDS:
            rows, findings = with_feed_intervals(rows, name, self._case, day)
            self._case.findings += findings
        self._parts.setdefault(name, []).append(contract.conform(rows))

    def _load_area_findings(self) -> list[Finding]:
        if "load_areas" in self._parts:
            return double_counting(self._table("load_areas"))
        files = self._case.labels("metered_load") if "metered_load" in self._wanted else []
        return [unmapped(file, has_meters="meters" in self._parts) for file in files]


def _latest_names(rows: pl.DataFrame) -> pl.DataFrame:
    """PJM's directory lists a renamed node under both names. Other tables pass unchanged."""
    if "_ended_utc" not in rows.columns:
        return rows
    rows = rows.drop_nulls("name").sort("_ended_utc", nulls_last=True, maintain_order=True)
    return rows.unique("pnode", keep="last", maintain_order=True)
