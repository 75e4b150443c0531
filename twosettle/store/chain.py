"""The hash chain. Each link seals the catalogue's rows for one run, and the link before it."""

import hashlib
import json
from collections.abc import Iterator
from datetime import datetime
from itertools import groupby

from twosettle.store.instances import Connection
from twosettle.store.reader import Reader

GENESIS = "0" * 64
SEALED_TABLES = (
    "runs",
    "run_sources",
    "run_files",
    "run_checks",
    "run_findings",
    "ledger",
    "waivers",
    "closed_months",
)


def head(db: Connection | Reader) -> tuple[int, str]:
    """The last link's number and hash."""
    # Not `order by ... limit 1`, which DuckDB 2.0.1 gets wrong on a table with deleted rows.
    [(number, last_hash)] = db.execute(
        "select max(run_id), arg_max(hash, run_id) from catalogue.chain"
    ).fetchall()
    return number or 0, last_hash or GENESIS


def seal(db: Connection, run_id: int, recorded_utc: datetime) -> None:
    """Add the link for rows that were just inserted."""
    digests = {
        table: digest for table in SEALED_TABLES for _, digest in row_digests(db, table, run_id)
    }
    text = json.dumps(digests, sort_keys=True)
    _, previous_hash = head(db)
    link = [run_id, recorded_utc, text, previous_hash]
    hashed = link_hash(run_id, recorded_utc, text, previous_hash)
    db.execute("insert into catalogue.chain values (?, ?, ?, ?, ?)", [*link, hashed])


def link_hash(run_id: int, recorded_utc: datetime, digests: str, previous_hash: str) -> str:
    return sha256_text(f"{previous_hash}\n{run_id}\n{recorded_utc}\n{digests}")


def row_digests(
    db: Connection | Reader, table: str, only: int | None = None
) -> Iterator[tuple[int, str]]:
    """Each run's digest of its rows in a table.

    Nulls are left out, so a migration can add a column without breaking the chain.
    """
    where = "" if only is None else f"where run_id = {only}"
    cursor = db.execute(f"select * from catalogue.{table} {where} order by run_id")
    names = [column[0] for column in cursor.description]
    rows = (row for batch in iter(lambda: cursor.fetchmany(10_000), []) for row in batch)
    records = ({k: str(v) for k, v in zip(names, r, strict=True) if v is not None} for r in rows)
    for run_id, group in groupby(records, key=lambda record: record["run_id"]):
        lines = sorted(json.dumps(record, sort_keys=True) for record in group)
        yield int(run_id), sha256_text("\n".join(lines))


def sha256_text(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
