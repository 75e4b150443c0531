"""A day in progress. Each run stores its own span, and the last packs the day into whole tables."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from twosettle.contracts import input_contracts, result_contracts
from twosettle.operations.day_state import DayState
from twosettle.stages import STAGES
from twosettle.stages.computation import Computation
from twosettle.store.frames import appended, read_results, read_tables
from twosettle.store.staging import Attempt
from twosettle.tables import DayInputs, Results, SourceFile, rows_between


def new_inputs(inputs: DayInputs, attempt: Attempt) -> dict[str, pl.DataFrame]:
    """The attempt's span of each table whose every row belongs to one period."""

    def is_feed(table: str) -> bool:
        columns = input_contracts()[table].columns
        return "start" in columns and not columns["start"].optional and "end" not in columns

    span = attempt.from_utc, attempt.through_utc
    return {
        name: rows_between(rows, *span) for name, rows in inputs.tables.items() if is_feed(name)
    }


def sources_of(inputs: DayInputs, feeds: Iterable[str], attempt: Attempt) -> tuple[SourceFile, ...]:
    """The case's files, less those of a feed whose rows all lie before the attempt's."""
    later = {name: rows_between(inputs[name], attempt.from_utc, None) for name in feeds}
    cited = {name: set(rows["source_file"].unique()) for name, rows in later.items()}
    return tuple(f for f in inputs.files if f.table not in cited or f.path in cited[f.table])


def last_period(root: Path, state: DayState, attempt: Attempt) -> Results:
    """The results of the run that ended where this one begins, or the end of yesterday's."""
    if attempt.from_utc:
        files = state.runs[attempt.stage].results
        return read_results(root, (file for file in files if file.before_utc == attempt.from_utc))
    period = STAGES[attempt.stage].period
    assert period and attempt.day_start_utc
    last_utc = attempt.day_start_utc - period
    return Results(
        {
            file.table_name: rows_between(
                read_results(root, [file])[file.table_name], last_utc, None
            )
            for run in state.yesterday
            if run.stage == attempt.stage
            for file in run.results
        }
    )


def packed(root: Path, state: DayState, run: Computation) -> Results:
    """What stands of the day so far, with the results of its last run."""
    current, from_utc = state.runs[run.stage.name], run.from_utc or run.inputs.day.start_utc
    standing = (file for file in current.results if file.before_utc and file.before_utc <= from_utc)
    tables = read_tables(root, standing)
    for name, rows in run.results.tables.items():
        tables[name] = (
            appended(result_contracts()[name], [tables[name], rows]) if name in tables else rows
        )
    warnings = [
        finding
        for piece in current.pieces
        if piece.through_utc and piece.through_utc <= from_utc
        for finding in state.findings.get(piece.run_id, ())
        if finding.severity != "fall_back"
    ]
    return Results(tables, tuple(dict.fromkeys([*warnings, *run.results.warnings])))
