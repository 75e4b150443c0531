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
from twosettle.stages import STAGES
from twosettle.store import ledger
from twosettle.store.files import sync_folder, write_durably
from twosettle.store.frames import read_tables
from twosettle.store.instances import Connection
from twosettle.store.records import StoredFile
from twosettle.store.staging import MANIFEST, Attempt, waiting_attempts
from twosettle.store.workspace import Entry, Workspace

_AS_ATTEMPTED = (
    *("operating_day", "stage", "status", "identity", "reason", "message", "edition", "flow_run"),
    *("from_utc", "through_utc", "day_start_utc", "day_end_utc", "started_utc"),
)
_LIBRARIES = ("duckdb", "polars", "pyomo", "highspy", "scipy", "great-expectations")


def publish(workspace: Workspace, attempt: Attempt) -> int:
    """Publish staged work, and return its version. The caller holds the day's lock."""
    _place_files(workspace.path, attempt)
    amounts = [f for f in attempt.files if (f.role, f.table_name) == ("result", "line_items")]
    line_items = read_tables(workspace.path, amounts).get("line_items")
    with workspace.append() as entry:
        number = _version(entry.db, attempt)
        _insert_run(entry, attempt, number)
        if STAGES[attempt.stage].posts:
            ledger.post(entry, attempt.operating_day, attempt.stage, number, line_items)
    _discard(workspace.path / attempt.folder)
    return number


def record_unpublished(workspace: Workspace, attempt: Attempt) -> None:
    """Keep an attempt that made no version, with its findings, unless it repeats the last one."""
    last = """select arg_max(identity, run_id), arg_max_null(message, run_id)
        from recorded_runs where stage = ?"""
    with workspace.read(attempt.operating_day) as db:
        if db.execute(last, [attempt.stage]).fetchall() == [(attempt.identity, attempt.message)]:
            return
    with workspace.append() as entry:
        _insert_run(entry, attempt, None)


def clean_up(workspace: Workspace, day: date, stage: str, packed: bool = False) -> None:
    """Remove what interrupted attempts left, and with `packed` the small files of a whole day."""
    root = workspace.path
    abandoned = {f.path for a in waiting_attempts(root, day, stage) for f in a.files if f.is_own}
    if abandoned or packed:
        with workspace.read(day) as db:
            kept = dict(db.execute("select path, is_kept from kept_files").fetchall())
        for path in abandoned | set(kept):
            if not kept.get(path):
                (root / path).unlink(missing_ok=True)
    for folder in root.glob(f"staging/{day}.{stage}.*"):
        _discard(folder)


def _discard(folder: Path) -> None:
    """The manifest goes first, so that a folder that is half gone never passes for whole."""
    (folder / MANIFEST).unlink(missing_ok=True)
    shutil.rmtree(folder, ignore_errors=True)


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
            write_durably(copy := staged.with_suffix(".copy"), staged.read_bytes())
            copy.replace(root / file.path)
    for folder in (target, target.parent, root):  # a new folder's own name needs it too
        sync_folder(folder)


def _version(db: Connection, attempt: Attempt) -> int:
    """A run that goes on from where the last one ended adds to that one's version."""
    query = """select coalesce(max(version), 0), arg_max_null(through_utc, run_id) from runs
        where operating_day = ? and stage = ? and status = 'published'"""
    [(last, through_utc)] = db.execute(query, [attempt.operating_day, attempt.stage]).fetchall()
    return int(last if through_utc and through_utc == attempt.from_utc else last + 1)


def _insert_run(entry: Entry, attempt: Attempt, number: int | None) -> None:
    run = {name: getattr(attempt, name) for name in _AS_ATTEMPTED} | {
        "version": number,
        "parts": json.dumps(attempt.parts, sort_keys=True),
        "run_by": entry.user,
        "engine_version": __version__,
        "libraries": _libraries(),
        "settings": attempt.settings_json,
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
    _insert(entry, "run_files", [_file_row(file) for file in attempt.files if number])
    _insert(entry, "run_checks", [asdict(check) for check in attempt.checks])
    _insert(entry, "run_findings", findings)


def _file_row(file: StoredFile) -> dict[str, Any]:
    row = asdict(file)
    is_appended = row.pop("before_utc") is not None and file.is_own
    return row | {"appended": is_appended or None}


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
