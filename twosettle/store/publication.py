"""Publishing a run: its files move into place, then one transaction makes it exist."""

import json
import os
import platform
import shutil
from dataclasses import asdict
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from twosettle import __version__
from twosettle.errors import Finding
from twosettle.store import ledger
from twosettle.store.database import Connection
from twosettle.store.files import read_tables, sync_folder
from twosettle.store.staging import MANIFEST, Attempt, waiting_attempts
from twosettle.store.workspace import Entry, Workspace

_LIBRARIES = ("duckdb", "polars", "pyomo", "highspy", "scipy", "great-expectations")


def publish(workspace: Workspace, attempt: Attempt, flow_run: str | None = None) -> int:
    """Publish staged work, and return its version. The caller holds the day's lock."""
    _place_files(workspace.path, attempt)
    amounts = [f for f in attempt.files if (f.role, f.table_name) == ("result", "line_items")]
    line_items = read_tables(workspace.path, amounts).get("line_items")
    with workspace.append() as entry:
        number = _next_version(entry.db, attempt)
        _insert_run(entry, attempt, number, flow_run)
        if attempt.stage in ledger.POSTING_STAGES:
            ledger.post(entry, attempt.operating_day, attempt.stage, number, line_items)
    _discard(workspace.path / attempt.folder)
    return number


def record_unpublished(workspace: Workspace, attempt: Attempt, flow_run: str | None = None) -> None:
    """Keep an attempt that made no version, with its findings, unless it repeats the last one."""
    last = """select arg_max(identity, run_id), arg_max_null(message, run_id)
        from recorded_runs where stage = ?"""
    with workspace.read(attempt.operating_day) as db:
        if db.execute(last, [attempt.stage]).fetchall() == [(attempt.identity, attempt.message)]:
            return
    with workspace.append() as entry:
        _insert_run(entry, attempt, None, flow_run)


def clean_up(workspace: Workspace, day: date, stage: str) -> None:
    """Remove what interrupted attempts left, and provisional results that were replaced."""
    root = workspace.path
    abandoned = {f.path for a in waiting_attempts(root, day, stage) for f in a.files if f.is_own}
    if abandoned or stage in ("price", "integrate", "settle"):
        with workspace.read(day) as db:
            kept = dict(db.execute(_KEPT_FILES).fetchall())
        for path in abandoned | set(kept):
            if not kept.get(path):
                (root / path).unlink(missing_ok=True)
    for folder in root.glob(f"staging/{day}.{stage}.*"):
        _discard(folder)


def _discard(folder: Path) -> None:
    """The manifest goes first, so that a folder that is half gone never passes for whole."""
    (folder / MANIFEST).unlink(missing_ok=True)
    shutil.rmtree(folder, ignore_errors=True)


_KEPT_FILES = """
    select path, bool_or(through_utc is null or run_id in (select run_id from current_runs))
    from catalogue.main.run_files inner join recorded_runs using (run_id)
    where source_run_id is null group by path
"""


def _place_files(root: Path, attempt: Attempt) -> None:
    """Link rather than move, so that the staged work stays whole until the commit."""
    target = root / "days" / str(attempt.operating_day)
    target.mkdir(parents=True, exist_ok=True)
    for file in (file for file in attempt.files if file.is_own):
        staged = root / attempt.folder / Path(file.path).name
        if (root / file.path).exists():
            continue  # an earlier run stored the same content
        try:
            os.link(staged, root / file.path)
        except OSError:  # a file system without hard links
            Path(shutil.copyfile(staged, staged.with_suffix(".copy"))).replace(root / file.path)
    sync_folder(target)


def _next_version(db: Connection, attempt: Attempt) -> int:
    """Provisional runs share the number of the whole-day version that they lead to."""
    query = """select coalesce(max(version), 0) + 1 from runs
        where operating_day = ? and stage = ? and through_utc is null"""
    return int(db.execute(query, [attempt.operating_day, attempt.stage]).fetchall()[0][0])


def _insert_run(entry: Entry, attempt: Attempt, number: int | None, flow_run: str | None) -> None:
    shared = ("operating_day", "stage", "status", "through_utc", "identity", "reason", "message")
    run = {name: getattr(attempt, name) for name in (*shared, "started_utc")} | {
        "version": number,
        "parts": json.dumps(attempt.parts, sort_keys=True),
        "run_by": entry.user,
        "engine_version": __version__,
        "libraries": _libraries(),
        "settings": attempt.settings_json,
        "flow_run": flow_run,
        "recorded_utc": entry.recorded_utc,
    }
    sources = [
        {"table_name": s.table, "path": s.path, "sha256": s.sha256, "size_bytes": s.size_bytes}
        for s in attempt.sources
    ]
    findings = [_finding_row("check", *numbered) for numbered in enumerate(attempt.failures)]
    findings += [_finding_row("stage", *numbered) for numbered in enumerate(attempt.warnings)]
    _insert(entry, "runs", [run])
    _insert(entry, "run_sources", sources)
    _insert(entry, "run_files", [asdict(file) for file in attempt.files if number])
    _insert(entry, "run_checks", [asdict(check) for check in attempt.checks])
    _insert(entry, "run_findings", findings)


def _finding_row(origin: str, position: int, finding: Finding) -> dict[str, Any]:
    names = {"check": "check_name", "file": "source_file", "row": "source_row"}
    names["column"] = "column_name"
    row = {names.get(name, name): value for name, value in vars(finding).items()}
    return row | {"origin": origin, "position": position}


def _insert(entry: Entry, table: str, rows: list[dict[str, Any]]) -> None:
    if rows:
        entry.db.register("new_rows", pl.DataFrame(rows, infer_schema_length=None))
        select = f"select {entry.run_id} as run_id, * from new_rows"
        entry.db.execute(f"insert into {table} by name {select}")


@cache
def _libraries() -> str:
    return json.dumps({"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES})
