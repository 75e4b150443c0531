"""The catalogue's version, and the numbered migrations that lead to it."""

from pathlib import Path

import duckdb

from twosettle.resources import SQL_DIR
from twosettle.store.database import LedgerDamagedError, WorkspaceError, transaction
from twosettle.store.instances import Connection

MIGRATIONS_DIR = SQL_DIR / "migrations"


def pending_migrations(db: Connection, file: Path) -> list[Path]:
    """The migrations that the attached catalogue lacks. Refuses one from a newer twosettle."""
    try:
        [(found,)] = db.execute("select max(version) from catalogue.schema_versions").fetchall()
    except duckdb.CatalogException as error:
        raise LedgerDamagedError(f"{file} is not a twosettle ledger.") from error
    known = sorted(MIGRATIONS_DIR.glob("*.sql"))
    if (found or 0) > len(known):
        raise WorkspaceError(
            f"{file} has schema version {found}, from a newer twosettle; this one knows version "
            f"{len(known)}. Nothing was changed. Upgrade twosettle to use this workspace."
        )
    return known[found or 0 :]


def create(db: Connection, file: Path) -> None:
    db.execute("create table catalogue.schema_versions (version integer not null)")
    migrate(db, file)


def migrate(db: Connection, file: Path) -> None:
    """Apply every pending migration in one transaction, so that a failure changes nothing."""
    pending = pending_migrations(db, file)
    if not pending:
        return
    with transaction(db):
        for migration in pending:
            try:
                db.execute(migration.read_text(encoding="utf-8"))
            except duckdb.Error as error:
                message = f"Migration {migration.name} failed, and {file} is as it was: {error}"
                raise WorkspaceError(message) from error
            db.execute(f"insert into schema_versions values ({int(migration.name[:3])})")


def migrate_in_memory(db: Connection, file: Path) -> None:
    """Put a migrated copy in the catalogue's place, for a backup that may only be read."""
    db.execute("attach ':memory:' as draft; copy from database catalogue to draft")
    db.execute("detach catalogue; attach ':memory:' as catalogue")
    db.execute("copy from database draft to catalogue; detach draft")
    migrate(db, file)
    db.execute("use memory")
