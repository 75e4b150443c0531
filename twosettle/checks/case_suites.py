"""Judges a day's tables by the case's own suites. Each expectation becomes a check."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from twosettle.checks.catalogue import OWN_PREFIX, Check
from twosettle.checks.queries import FAILURE_SCHEMA
from twosettle.checks.report import Judged
from twosettle.checks.scene import Scene, needs_own_day
from twosettle.checks.tables import show
from twosettle.checks.verdicts import great_expectations
from twosettle.contracts import Contract, input_contracts
from twosettle.tables import DayInputs

_LONGEST = 300  # characters of a description or a value that a finding repeats


def suite_digests(stage: str, inputs: DayInputs) -> dict[str, str]:
    """The suites that a stage's ICC runs, as parts of the run's identity."""
    return {
        f"expectations of {table}": hashlib.sha256(inputs.suites[table].encode()).hexdigest()
        for table in _tables([stage], inputs)
    }


def _tables(stages: Sequence[str], inputs: DayInputs) -> list[str]:
    return [table for table in inputs.suites if needs_own_day(input_contracts()[table], stages)]


def judge_suites(scene: Scene) -> Iterator[Judged]:
    for table in _tables(scene.stages, scene.inputs):
        contract, suite = input_contracts()[table], json.loads(scene.inputs.suites[table])
        rows = _rows_of_the_day(contract, scene)
        frame = _as_written(contract, rows, scene.inputs.day.timezone).to_pandas()
        is_partial = bool(contract.series) and scene.end_utc < scene.inputs.day.end_utc
        for check, saved in _checks(contract, suite["expectations"]):
            try:
                passed, found = great_expectations().validate_saved(
                    frame, saved["type"], saved["kwargs"], suite["parameters"]
                )
            except ValueError as error:
                yield _unusable(check, contract, str(error))
                continue
            if "unexpected_count" in found and "partial_unexpected_index_list" in found:
                count = 0 if passed else found["unexpected_count"]  # `mostly` may allow some
                positions = found["partial_unexpected_index_list"][:count]
                listed = _failing_rows(check, contract, saved, rows[positions], scene)
                yield Judged(check, passed, count, listed)
            elif not is_partial:  # a count or a total says nothing until the day is whole
                awaited = rows.is_empty() or "row_count" in saved["type"]
                detail = f"{check.about} It is {_cut(str(found.get('observed_value', 'not so')))}."
                listed = _about_the_suite(contract, detail).head(0 if passed else 1)
                yield Judged(replace(check, missing_data=awaited), passed, len(listed), listed)


def _rows_of_the_day(contract: Contract, scene: Scene) -> pl.DataFrame:
    """Rows of the look-ahead and of earlier days are judged on their own days."""
    rows, day = scene.inputs[contract.name], scene.inputs.day
    if "start_utc" not in rows.columns or contract.window == "all":
        return rows
    in_day = pl.col("start_utc").is_between(day.start_utc, day.end_utc, closed="left")
    return rows.filter(in_day.fill_null(True))


def _as_written(contract: Contract, rows: pl.DataFrame, timezone: str) -> pl.DataFrame:
    """The case format's column names, with local times and with numbers that pandas can add."""
    columns = {}
    for name, column in contract.columns.items():
        values = pl.col(column.frame_name)
        if column.type == "time":
            values = values.dt.replace_time_zone("UTC").dt.convert_time_zone(timezone)
        elif column.dtype.is_decimal():
            values = values.cast(pl.String).cast(pl.Float64)  # the float that its text would give
        columns[name] = values
    return rows.select(**columns)


def _checks(contract: Contract, expectations: list[Any]) -> Iterator[tuple[Check, Any]]:
    seen: Counter[str] = Counter()
    for saved in expectations:
        kind, kwargs = re.sub("^expect_(column_)?", "", saved["type"]), saved["kwargs"]
        words = saved["name"] or ".".join([*_columns(contract, kwargs), kind])
        name = f"{OWN_PREFIX}{contract.name}.{re.sub(r'[^A-Za-z0-9_.]+', '_', words)[:80]}"
        seen[name] += 1
        name += f".{seen[name]}" if seen[name] > 1 else ""
        terms = ", ".join(f"{key} {json.dumps(value)}" for key, value in kwargs.items())
        about = saved["description"] or f"{saved['type'].replace('_', ' ').capitalize()}: {terms}"
        remedy = saved["remedy"] or f"Correct the data or {_file(contract)}, or waive {name}."
        yield (
            Check(
                name=name,
                phase="icc",
                stages=contract.stages,
                about=_cut(about).rstrip(". ") + ".",
                remedy=remedy,
                severity=saved["severity"],
            ),
            saved,
        )


def _columns(contract: Contract, kwargs: dict[str, Any]) -> list[str]:
    listed = kwargs.get("column_list")
    named = [kwargs.get(key) for key in ("column", "column_A", "column_B")]
    named += listed if isinstance(listed, list) else []
    return [name for name in named if isinstance(name, str) and name in contract.columns]


def _failing_rows(
    check: Check, contract: Contract, saved: Any, rows: pl.DataFrame, scene: Scene
) -> pl.DataFrame:
    columns = [contract.columns[name] for name in _columns(contract, saved["kwargs"])]
    failures = []
    for row in rows.iter_rows(named=True):
        values = ", ".join(f"{c.name} is {show(row[c.frame_name], scene)}" for c in columns)
        failures.append(
            {name: row.get(name) for name in ("source_file", "source_row", "start_utc", "account")}
            | {"detail": f"{check.about} Here {_cut(values)}."}
            | {"column_name": ", ".join(column.name for column in columns)}
        )
    return pl.DataFrame(failures, schema=FAILURE_SCHEMA)


def _unusable(check: Check, contract: Contract, why: str) -> Judged:
    """An expectation that cannot run has passed nothing, whatever its severity."""
    remedy = f"Correct it. The columns of {contract.name} are {', '.join(contract.columns)}."
    broken = replace(check, severity="refuse", waivable=False, remedy=remedy)
    detail = f"{check.name} cannot be run: {_cut(why).rstrip('.')}."
    return Judged(broken, False, 1, _about_the_suite(contract, detail))


def _about_the_suite(contract: Contract, detail: str) -> pl.DataFrame:
    return pl.DataFrame([{"detail": detail, "source_file": _file(contract)}], FAILURE_SCHEMA)


def _file(contract: Contract) -> str:
    return f"expectations/{contract.name}.json"


def _cut(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}..."
