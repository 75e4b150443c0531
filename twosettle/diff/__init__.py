"""Compares two settlements of a day: the input rows that changed, and the dollars by cause."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from twosettle.diff.causes import CAUSES, Version, amounts_by_cause
from twosettle.diff.rows import changed_rows
from twosettle.errors import InputError
from twosettle.store import Workspace

__all__ = ["CAUSES", "Comparison", "compare_versions"]


@dataclass(frozen=True)
class Comparison:
    before: int
    after: int
    reason: str
    amounts: pl.DataFrame  # account, line_item, before, after, difference, then one for each cause
    rows: pl.DataFrame  # table, change, key, detail, account, source_file, source_row
    settings: list[tuple[str, Any, Any]]


def compare_versions(
    workspace: Workspace, day: date, before: int | None = None, after: int | None = None
) -> Comparison | None:
    """By default the current version against the one before it; None if there is only one."""
    new_run = workspace.run(day, version=after)
    if before is None and new_run.version == 1:
        return None
    old_run = workspace.run(day, version=before or new_run.version - 1)
    if old_run.version == new_run.version:
        raise InputError(f"Both versions are {new_run.version}. Name two different ones.")
    old, new = (
        Version(
            workspace.load_inputs(run),
            workspace.load_upstream(run),
            workspace.load_results(run),
            run.edition,
        )
        for run in (old_run, new_run)
    )
    was, now = (
        {"edition of the rules": run.edition} | run.settings.model_dump(mode="json")
        for run in (old_run, new_run)
    )
    tables = (_all_inputs(workspace, day, run.version) for run in (old_run, new_run))
    return Comparison(
        old_run.version,
        new_run.version,
        new_run.reason,
        amounts_by_cause(old, new),
        changed_rows(next(tables), next(tables), new.inputs.day),
        [(name, was[name], value) for name, value in now.items() if was[name] != value],
    )


def _all_inputs(workspace: Workspace, day: date, version: int) -> dict[str, pl.DataFrame]:
    """What every stage behind a settlement read, since a changed bid changes the bill too."""
    with workspace.read(day, version=version) as db:
        query = "select distinct table_name from stored_files where is_current and role = 'input'"
        names = [name for (name,) in db.execute(query).fetchall()]
        return {name: db.sql(f"from input_{name}").pl() for name in names}
