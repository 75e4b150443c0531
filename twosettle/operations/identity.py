"""A run's identity: a digest of each thing that its result depends on, and of nothing else.

File names, row order, other days' rows and other stages' tables are all left out, so that a
correction redoes only what it touches.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from datetime import datetime

import polars as pl

from twosettle import __version__
from twosettle.contracts import PROVENANCE, input_contracts
from twosettle.market_time import HOUR
from twosettle.operations.frame_digest import frame_digest
from twosettle.settings import Settings
from twosettle.settings.billing import BillingSettings
from twosettle.settings.checking import CheckSettings
from twosettle.settings.operations import OperationsSettings
from twosettle.settings.reading import ReadingSettings
from twosettle.settings.real_time import RealTimeSettings
from twosettle.store.records import StoredFile
from twosettle.tables import DayInputs
from twosettle.threads import thread_pool

ENGINE = "the engine version"
THROUGH = "the intervals due"
_DAY_AHEAD = ("clear", "commit")
# Reading settings act through the tables that they produce.
_NO_EFFECT = {*OperationsSettings.model_fields, *ReadingSettings.model_fields}
_LATER_STAGES = {*RealTimeSettings.model_fields, *CheckSettings.model_fields}


def identity_parts(
    stage: str,
    inputs: DayInputs,
    upstream: Mapping[str, list[StoredFile]],
    through_utc: datetime | None,
    needs_history: bool,
) -> dict[str, str]:
    parts = {ENGINE: __version__, "settings": _settings_digest(stage, inputs)}
    counted = {}
    for table in inputs.tables:
        rows = _rows_that_count(stage, table, inputs)
        if input_contracts()[table].window == "history" and not needs_history:
            rows = rows.filter(pl.col("start_utc") >= inputs.day.start_utc)
        if not rows.is_empty():
            counted[table] = rows
    with thread_pool() as pool:
        largest_first = sorted(counted, key=lambda table: -counted[table].height)
        digests = {table: pool.submit(frame_digest, counted[table]) for table in largest_first}
    parts |= {table: digests[table].result() for table in counted}
    for name, files in upstream.items():
        # Day-ahead factors never change once a day has cleared, whatever happens to their history.
        if stage != "clear" or files[0].role != "history":
            parts[name] = files_digest(files)
    return parts | ({THROUGH: through_utc.isoformat()} if through_utc else {})


def changes(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    return sorted(name for name in {*before, *after} if before.get(name) != after.get(name))


def files_digest(files: Iterable[StoredFile]) -> str:
    return _digest(sorted(file.sha256 for file in files))


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _settings_digest(stage: str, inputs: DayInputs) -> str:
    settings: Settings = inputs.settings.in_force(inputs.day.date)
    left_out = _NO_EFFECT - {"timezone"}
    if stage in (*_DAY_AHEAD, "price"):
        left_out |= {*BillingSettings.model_fields, "invented", "credit"}
    else:
        left_out -= {"invented", "credit"}  # statements repeat them
    if stage in _DAY_AHEAD:
        left_out |= _LATER_STAGES
    return _digest(settings.model_dump(mode="json", exclude=left_out, exclude_defaults=True))


def _rows_that_count(stage: str, table: str, inputs: DayInputs) -> pl.DataFrame:
    rows, day = inputs[table].drop(*PROVENANCE), inputs.day
    window = input_contracts()[table].window
    end_utc = day.end_utc + (inputs.settings.look_ahead_h * HOUR if stage != "settle" else 0 * HOUR)
    if stage in _DAY_AHEAD:
        if window == "history":
            return rows.clear()  # read only for the day-ahead factors
        if "market" in rows.columns:
            rows = rows.filter(pl.col("market") != "rt")
        rows = rows.drop("rt_factor", "actual_mw", strict=False)
    if "start_utc" in rows.columns and window in ("all", "horizon"):
        rows = rows.filter(pl.col("start_utc").lt(end_utc).fill_null(True))
    if "end_utc" in rows.columns:
        # Only the part that falls on this day counts, not when an outage ends next week.
        rows = rows.with_columns(pl.col("end_utc").fill_null(end_utc).clip(upper_bound=end_utc))
        rows = rows.filter(pl.col("end_utc") > day.start_utc)
    if "first_day" in rows.columns:
        # A blank day leaves that end of the term open.
        ended = (pl.col("first_day") > day.date) | (pl.col("last_day") < day.date)
        is_reversed = pl.col("last_day") < pl.col("first_day")  # kept, so that the ICC sees it
        rows = rows.filter(~ended.fill_null(False) | is_reversed.fill_null(False))
    return rows
