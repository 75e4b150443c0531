"""The latest reconciliation, kept in the workspace for the web pages."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from twosettle.reconcile.comparison import Reconciliation
from twosettle.reconcile.output import coverage, verdict
from twosettle.reports.files import replacing
from twosettle.store import Workspace


@dataclass(frozen=True)
class Kept:
    file: str
    made_utc: datetime
    summary: str
    # The lines compared, with ours, theirs, difference, differs and cause; then the others, with
    # theirs, name, reason and needs.
    lines: pl.DataFrame


def _path(workspace: Workspace) -> Path:
    return workspace.path / "reports" / "latest-reconciliation.parquet"


def keep(result: Reconciliation, workspace: Workspace) -> None:
    made_utc = datetime.now(UTC).replace(tzinfo=None)
    about = [result.file, made_utc.isoformat(), f"{verdict(result)} {coverage(result)}"]
    lines = pl.concat([result.compared.drop("id"), result.left_out], how="diagonal_relaxed")
    with replacing(_path(workspace)) as scratch, scratch.open("wb") as stream:
        lines.write_parquet(stream, metadata={"about": json.dumps(about)})


def latest(workspace: Workspace) -> Kept | None:
    if not _path(workspace).is_file():
        return None
    content = _path(workspace).read_bytes()
    file, made, summary = json.loads(pl.read_parquet_metadata(content)["about"])
    return Kept(file, datetime.fromisoformat(made), summary, pl.read_parquet(content))
