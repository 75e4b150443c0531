"""What a run of checks looks at, and the tables that it shows to a check's SQL."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import polars as pl

from twosettle.checks.gaps import find_gaps
from twosettle.contracts import Contract, input_contracts, result_contracts
from twosettle.market_time import HOUR, INTERVAL
from twosettle.tables import DayInputs, Results

WITH_EARLIER_ROWS = ("history", "day_before", "lead_in")
_SCALARS = (bool, int, float, str, Decimal, date, time, type(None))


def needs_own_day(contract: Contract, stages: Sequence[str]) -> bool:
    """Before a history's last stage only its earlier day counts, so late meters hold nothing up."""
    readers = contract.stages[-1:] if contract.window == "history" else contract.stages
    return not set(stages).isdisjoint(readers)


@dataclass(frozen=True)
class Scene:
    stages: Sequence[str]
    inputs: DayInputs
    upstream: Results = field(default_factory=Results)
    results: Results = field(default_factory=Results)
    through_utc: datetime | None = None
    from_utc: datetime | None = None  # where a run takes up from an earlier one

    @property
    def start_utc(self) -> datetime:
        return self.from_utc or self.inputs.day.start_utc

    @property
    def end_utc(self) -> datetime:
        return min(self.through_utc or datetime.max, self.inputs.day.end_utc)

    def input(self, table: str) -> pl.DataFrame:
        frame = self.inputs[table]
        contract = input_contracts()[table]
        if contract.window == "history" and not needs_own_day(contract, self.stages):
            return frame.filter(pl.col("start_utc") < self.inputs.day.start_utc)
        return frame

    def table(self, name: str) -> pl.DataFrame | None:
        """The table that a check's SQL means by `name`, if it means one."""
        prefix, _, rest = name.partition("_")
        if name in result_contracts():
            return self.results[name]
        if prefix == "upstream" and rest.removeprefix("prior_") in result_contracts():
            return self.upstream[rest]
        if prefix == "input" and rest in input_contracts():
            return self.input(rest)
        if prefix == "gaps" and rest in input_contracts():
            contract = input_contracts()[rest]
            return find_gaps(
                self.inputs[rest], contract, self.inputs.day, self.end_utc, self.from_utc
            )
        if name == "hours":
            return self._periods(self.inputs.day.hours(), HOUR)
        if name == "intervals":
            return self._periods(self.inputs.day.intervals(), INTERVAL)
        return self._case_tables() if name == "case_tables" else None

    def settings(self, stage: str) -> pl.DataFrame:
        settings, day = self.inputs.settings, self.inputs.day
        row = {
            name: value if isinstance(value, _SCALARS) else json.dumps(value, default=str)
            for name, value in settings.model_dump().items()
        }
        row |= {
            "stage": stage,
            "operating_day": day.date,
            "day_start_utc": day.start_utc,
            "day_end_utc": day.end_utc,
            "from_utc": self.start_utc,
            "through_utc": self.end_utc,
            "bid_close_utc": day.shifted(-1).clock_to_utc(settings.bid_close),
        }
        return pl.DataFrame([row])

    def _periods(self, starts: list[datetime], length: timedelta) -> pl.DataFrame:
        rows = [
            (start, self.inputs.day.label(start))
            for start in starts
            if self.start_utc - length < start < self.end_utc
        ]
        schema = {"start_utc": pl.Datetime("us"), "label": pl.String()}
        return pl.DataFrame(rows, schema=schema, orient="row")

    def _has_rows(self, table: str) -> bool:
        frame = self.inputs[table]
        if input_contracts()[table].window in WITH_EARLIER_ROWS:
            return bool((frame["start_utc"] >= self.inputs.day.start_utc).any())
        return not frame.is_empty()

    def _case_tables(self) -> pl.DataFrame:
        refused = {finding.file for finding in self.inputs.findings if finding.severity == "refuse"}
        unreadable = {file.table for file in self.inputs.files if file.path in refused}
        unreadable |= {re.split(r"[./]", path.lower())[0] for path in refused if path}
        rows = [
            (name, name in self.inputs.tables, self._has_rows(name), name in unreadable)
            for name in input_contracts()
        ]
        return pl.DataFrame(
            rows, schema=["name", "brought", "has_rows", "unreadable"], orient="row"
        )
