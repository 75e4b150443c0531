"""Reading runs out of the catalogue."""

import json
from collections import defaultdict
from dataclasses import replace

from twosettle.store.reader import Reader
from twosettle.store.records import Piece, Run, StoredFile

_FILES = """select run_id, role, table_name, path, sha256, row_count, source_run_id, same_rows_as,
    before_utc from run_contents where {} order by source_run_id, table_name, piece_id"""
_SOURCES = """select run_id, path, table_name, sha256, size_bytes
    from catalogue.main.run_sources where {} order by rowid"""
_PIECES = """select run_pieces.run_id, piece_id, run_pieces.through_utc, parts
    from (from run_pieces where {}) as run_pieces
    inner join recorded_runs on piece_id = recorded_runs.run_id order by piece_id"""


def published_runs(db: Reader, condition: str = "is_current") -> list[Run]:
    """The versions in the reader's days whose last run meets a condition on the `runs` view."""
    if not db.execute("select 1 from recorded_runs where status = 'published' limit 1").fetchall():
        return []  # spares a new day the planning of `runs`
    runs = db.execute(f"""
        select run_id, operating_day, stage, version, through_utc, reason, parts, settings, stale,
            edition, engine_version, day_start_utc, day_end_utc
        from runs where status = 'published'
        qualify run_id = max(run_id) over (partition by operating_day, stage, version)
            and ({condition})
        order by run_id
    """).fetchall()
    if not runs:
        return []

    def by_run(query: str) -> dict[int, list[tuple]]:
        chosen = f"run_id in ({', '.join(str(run[0]) for run in runs)})"
        found = defaultdict(list)
        for row in db.execute(query.format(chosen)).fetchall():
            found[row[0]].append(row[1:])
        return found

    files, sources, pieces = map(by_run, (_FILES, _SOURCES, _PIECES))
    return [
        replace(
            Run(*row),
            parts=json.loads(row[6]),
            files=tuple(StoredFile(*file) for file in files[row[0]]),
            sources=tuple(sources[row[0]]),
            pieces=tuple(
                Piece(n, end_utc, json.loads(text)) for n, end_utc, text in pieces[row[0]]
            ),
        )
        for row in runs
    ]
