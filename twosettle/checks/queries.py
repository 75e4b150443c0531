"""Runs the SQL of declared checks."""

from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime
from typing import Any, Self

import polars as pl

from twosettle.checks.catalogue import Phase, Query, declared_checks
from twosettle.checks.scene import Scene
from twosettle.contracts import result_contracts
from twosettle.scratch import scratch
from twosettle.tables import DayInputs, Results

FAILURE_SCHEMA = pl.Schema(
    {
        "detail": pl.String(),
        "source_file": pl.String(),
        "source_row": pl.Int64(),
        "column_name": pl.String(),
        "start_utc": pl.Datetime("us"),
        "end_utc": pl.Datetime("us"),
        "account": pl.String(),
    }
)
NO_FAILURES = pl.DataFrame(schema=FAILURE_SCHEMA)
_MACROS = """
create macro wall_clock(t) as timezone(getvariable('zone'), timezone('UTC', t));
create macro local_time(t) as strftime(wall_clock(t), '%Y-%m-%dT%H:%M')
    || case when wall_clock(t) < t then '-' else '+' end
    || strftime(timestamp '2000-01-01' + to_minutes(abs(date_diff('minute', t, wall_clock(t)))),
        '%H:%M');
create macro plain(x) as regexp_replace(round(x::double, 8)::varchar, '\\.0$', '');
"""


def as_failures(rows: pl.DataFrame) -> pl.DataFrame:
    """Failing rows with every optional column, in the order of their files."""
    return (
        rows.with_columns(pl.lit(None).alias(n) for n in FAILURE_SCHEMA if n not in rows.columns)
        .select(pl.col(name).cast(dtype) for name, dtype in FAILURE_SCHEMA.items())
        .sort("source_file", "source_row", "start_utc", "detail")
    )


class Queries:
    """A connection that is shown each table when a check first needs it."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._stage, self._resources = scene, "", ExitStack()
        self._seen: set[str] = set()
        self._unshown: dict[str, pl.DataFrame] = {}

    def __enter__(self) -> Self:
        self._database = self._resources.enter_context(scratch(_MACROS))
        [self._cursor] = self._database.cursors
        self._cursor.execute("set variable zone = ?", [self._scene.inputs.day.timezone])
        return self

    def __exit__(self, *error: Any) -> None:
        self._resources.__exit__(*error)

    def run(self, check: Query, stages: list[str]) -> pl.DataFrame:
        for word in check.words - self._seen:
            self._seen.add(word)
            if (frame := self._scene.table(word)) is not None:
                self._unshown[word] = frame
                if frame.is_empty():
                    self._database.empty.add(word)
        if self._database.gives_no_rows(self._cursor, check.sql, check.words):
            return NO_FAILURES
        for word in check.words & self._unshown.keys():
            self._database.show(word, self._unshown.pop(word))
        found = []
        for stage in stages if "stage" in check.words else stages[-1:]:
            if stage != self._stage:
                self._stage = stage
                self._cursor.register("settings", self._scene.settings(stage).to_arrow())
            # Nearly always there is no row, and then no frame need be built.
            if self._cursor.execute(f"from (\n{check.sql}\n) limit 1").fetchall():
                found.append(as_failures(self._cursor.sql(check.sql).pl()))
        if len(found) > 1:
            return pl.concat(found).unique(maintain_order=True)
        return found[0] if found else NO_FAILURES


def applicable(scene: Scene, phase: Phase) -> Iterator[tuple[Query, list[str]]]:
    """Each check that can be judged now, with the stages to judge it for."""
    for check in declared_checks().values():
        if check.phase != phase or (check.table and scene.input(check.table).is_empty()):
            continue
        # A check on what an earlier stage has yet to write waits until its own stage runs.
        writers = {
            stage
            for name, contract in result_contracts().items()
            if f"upstream_{name}" in check.words
            for stage in contract.stages
        }
        stages = [
            stage
            for index, stage in enumerate(scene.stages)
            if stage in check.stages and writers.isdisjoint(scene.stages[:index])
        ]
        if stages:
            yield check, stages


def failing_rows(
    name: str,
    inputs: DayInputs,
    upstream: Results | None = None,
    results: Results | None = None,
    *,
    stage: str | None = None,
    through_utc: datetime | None = None,
) -> pl.DataFrame:
    """The rows that fail one declared check, at its first stage unless `stage` is given."""
    check = declared_checks()[name]
    stages = [stage or check.stages[0]]
    scene = Scene(stages, inputs, upstream or Results(), results or Results(), through_utc)
    with Queries(scene) as queries:
        return queries.run(check, stages)


def failing_checks(
    stage: str,
    inputs: DayInputs,
    upstream: Results | None = None,
    results: Results | None = None,
    *,
    through_utc: datetime | None = None,
) -> dict[str, list[str]]:
    """What each failing declared check says: the OCC's if `results` is given, else the ICC's."""
    scene = Scene([stage], inputs, upstream or Results(), results or Results(), through_utc)
    with Queries(scene) as queries:
        return {
            check.name: details
            for check, stages in applicable(scene, "icc" if results is None else "occ")
            if (details := queries.run(check, stages)["detail"].to_list())
        }
