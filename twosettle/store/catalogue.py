"""Reading runs out of the catalogue."""

import json

from twosettle.store.reader import Reader
from twosettle.store.records import Run, StoredFile


def published_runs(db: Reader, condition: str = "is_current") -> list[Run]:
    """The published runs in the reader's days that meet a condition on the `runs` view."""
    runs = db.execute(f"""
        select run_id, operating_day, stage, version, through_utc, reason, parts, settings, stale
        from runs where status = 'published' and ({condition}) order by run_id
    """).fetchall()
    if not runs:
        return []
    files: dict[int, list[StoredFile]] = {run_id: [] for run_id, *_ in runs}
    for run_id, *file in db.execute(f"""
        select run_id, role, table_name, path, sha256, row_count, source_run_id
        from catalogue.main.run_files where run_id in ({", ".join(map(str, files))})
        order by source_run_id, table_name
    """).fetchall():
        files[run_id].append(StoredFile(*file))
    return [_run(row, files[row[0]]) for row in runs]


def _run(row: tuple, files: list[StoredFile]) -> Run:
    run_id, day, stage, version, through_utc, reason, parts, settings, stale = row
    parts = json.loads(parts)
    return Run(run_id, day, stage, version, through_utc, reason, parts, settings, stale, (*files,))
