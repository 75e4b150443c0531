"""A run's identity: a digest of each thing that its result depends on, and of nothing else.

File names, row order, other days' rows, other stages' tables and version numbers are all left out,
so that a correction redoes only what it touches, and an upgrade nothing.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import polars as pl

from twosettle import __version__, checks
from twosettle.contracts import PROVENANCE, input_contracts
from twosettle.editions import EDITION, passed_over
from twosettle.market_time import HOUR
from twosettle.operations.day_state import CARRIED, LAST_WEEK, DayState, results_of
from twosettle.operations.frame_digest import frame_digest, running_digest
from twosettle.operations.job import Posted
from twosettle.settings import Settings
from twosettle.stages import Stage
from twosettle.store.frames import stored_inputs
from twosettle.store.records import Run, StoredFile
from twosettle.tables import DayInputs, rows_between
from twosettle.threads import thread_pool

Parts = dict[str, str]

THROUGH, RULES = "the intervals due", "the edition of the rules"
_NO_CHANGE = {THROUGH, "the engine version"}  # the second is in the identities of edition 1


@dataclass(frozen=True)
class Identity:
    """What one stage of one day depends on, as the case and the workspace now are."""

    stage: Stage
    inputs: DayInputs
    state: DayState
    posted: Posted | None = None  # what stands in for the rows that `inputs` may lack

    def parts(self, through_utc: datetime | None) -> Parts:
        """With `through_utc`, only what bears on the time before it."""
        stage, state = self.stage, self.state
        parts = self._input_parts(self.inputs, through_utc)
        parts |= checks.suite_digests(stage.name, self.inputs)
        for name, files in state.upstream_files(stage, self.inputs).items():
            # Day-ahead factors never change once a day has cleared, whatever happens last week.
            if not (stage.binding and name == LAST_WEEK):
                parts[name] = files_digest(files)
        if through_utc:
            parts[THROUGH] = through_utc.isoformat()
            # An upstream stage that appends goes on growing, so the piece that reached here counts.
            for run in state.upstream_runs(stage):
                if run.through_utc or len(run.pieces) > 1:
                    reached = (
                        p for p in run.pieces if (p.through_utc or through_utc) >= through_utc
                    )
                    parts[results_of(run)] = f"run {next(reached, run.pieces[-1]).run_id}"
        # Waiving a check that made intervals fall back changes their prices.
        known = checks.all_checks() if state.waivers else {}
        waived = [known[name] for name in sorted(state.waivers) if name in known]
        if names := [
            c.name for c in waived if c.severity == "fall_back" and stage.name in c.stages
        ]:
            parts["waivers"] = ", ".join(names)
        return parts

    def changes_since(self, run: Run, now: Parts, root: Path) -> list[str]:
        """What differs from a stored run, other than by the release that made it."""
        changed = changes(run.parts, now)
        if not changed or (run.edition, run.engine_version) == (EDITION, __version__):
            return changed
        # Another release had other columns and settings. So its inputs are digested afresh.
        restated = self._input_parts(stored_inputs(root, run), run.through_utc)
        unread = passed_over(run.edition, self.stage.reads_as)
        same = {*unread, *(name for name in restated if restated[name] == now.get(name))}
        same |= {name for name in input_contracts() if name not in restated and name not in now}
        if run.edition == 1:
            same.add(CARRIED)
        # And it read files in its own way, so with the same files there is no correction.
        files = {(f.table, f.sha256) for f in self.inputs.files if f.table not in unread}
        if files == {(table, sha256) for _, table, sha256, _ in run.sources}:
            same |= {"settings", *input_contracts()}
        return [name for name in changed if name not in same]

    def _input_parts(self, inputs: DayInputs, through_utc: datetime | None) -> Parts:
        needs_history = self.state.needs_history(self.stage, inputs)
        counted = {
            table: rows
            for table in inputs.tables
            if (
                rows := _rows_that_count(self.stage, table, inputs, through_utc, needs_history)
            ).height
        }
        posted = self.posted if inputs is self.inputs else None

        def digest(table: str) -> str:
            if posted and table in posted.digests:
                recent = rows_between(counted[table], posted.before_utc, None)
                return running_digest(recent, posted.digests[table])
            return running_digest(counted[table]) if through_utc else frame_digest(counted[table])

        with thread_pool() as pool:
            largest_first = sorted(counted, key=lambda table: -counted[table].height)
            parts = dict(zip(largest_first, pool.map(digest, largest_first), strict=True))
        parts = dict(posted.digests if posted else {}) | parts
        return parts | {"settings": _settings_digest(self.stage, inputs)}


def changes(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    return sorted(n for n in {*before, *after} - _NO_CHANGE if before.get(n) != after.get(n))


def files_digest(files: Iterable[StoredFile]) -> str:
    return _digest(sorted(file.rows_id for file in files))


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _settings_digest(stage: Stage, inputs: DayInputs) -> str:
    """Other reading settings than the zone act through the tables that they produce."""
    groups = (group for group in Settings.__bases__ if group.__name__ in stage.settings)
    read = {"timezone", *stage.settings, *(n for g in groups for n in g.model_fields)}  # type: ignore[attr-defined]
    settings = inputs.settings.in_force(inputs.day.date)
    return _digest(settings.model_dump(mode="json", include=read, exclude_defaults=True))


def _rows_that_count(
    stage: Stage, table: str, inputs: DayInputs, through_utc: datetime | None, needs_history: bool
) -> pl.DataFrame:
    contract, day = input_contracts()[table], inputs.day
    labels = [column.frame_name for column in contract.columns.values() if column.label]
    rows, window = inputs[table], contract.window
    if "from_prices" in rows.columns:
        rows = rows.filter(pl.col("from_prices").ne_missing(True)).drop("from_prices")
    rows = rows.drop(*PROVENANCE, *labels, strict=False)
    end_utc = through_utc or day.end_utc + inputs.settings.look_ahead_h * HOUR * bool(stage.market)
    if stage.market == "da":
        if window == "history":
            return rows.clear()  # read only for the day-ahead factors
        if "market" in rows.columns:
            rows = rows.filter(pl.col("market") != "rt")
        rows = rows.drop("rt_factor", "actual_mw", strict=False)
    for_the_bill = window in ("lead_in", "day_before") and stage.market
    if for_the_bill or (window == "history" and not needs_history):
        rows = rows_between(rows, day.start_utc, None)
    if through_utc:
        # A series shows that it is five-minute only with its second row.
        rows = rows.drop("minutes", strict=False)
    if through_utc or window in ("all", "horizon"):
        rows = rows_between(rows, None, end_utc)
    if "end_utc" in rows.columns:
        # Only the part that falls on this day counts, not when an outage ends next week.
        rows = rows.with_columns(pl.col("end_utc").fill_null(end_utc).clip(upper_bound=end_utc))
        rows = rows.filter(pl.col("end_utc") > day.start_utc)
    if "first_day" in rows.columns:
        # A blank day leaves that end of the term open.
        ended = (pl.col("first_day") > day.date) | (pl.col("last_day") < day.date)
        is_reversed = pl.col("last_day") < pl.col("first_day")  # kept, so that the ICC sees it
        rows = rows.filter(~ended.fill_null(False) | is_reversed.fill_null(False))
    if "month" in rows.columns:
        rows = rows.filter(pl.col("month").dt.month_start() == day.date.replace(day=1))
    return rows
