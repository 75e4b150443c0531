"""Every message that a workspace has sent.

They are kept apart from the ledger, since a ledger that cannot be written is cause for an alarm.
"""

import json
import logging
import sqlite3
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from typing import Literal

FILE_NAME = "alarms.sqlite"
Kind = Literal["alarm", "update", "all_clear", "notice"]

_log = logging.getLogger("twosettle.alarms")
_SCHEMA = """
    create table if not exists messages (
        kind text, subject text, operating_day text, stage text, text text, sent_utc text,
        cause text, finding_count integer, findings text, delivered integer);
    create index if not exists by_subject on messages (subject, kind);
"""
_OPEN = """kind != 'all_clear' and rowid > (
    select coalesce(max(rowid), 0) from messages as ends
    where ends.subject = messages.subject and ends.kind = 'all_clear')"""
# Stands in for a log that cannot be written, so that one process at least does not repeat itself.
_unwritten: dict[tuple[Path, str], list["Message"]] = {}


@dataclass(frozen=True)
class Message:
    kind: Kind
    subject: str  # what the spell is about, such as `clear 2024-07-10`
    operating_day: date
    stage: str
    text: str
    sent_utc: datetime
    cause: str = ""  # the same for every repeat of one fault
    finding_count: int = 0
    findings: list[dict[str, str]] = field(default_factory=list)
    number: int = 0


def history(workspace: Path) -> list[Message]:
    """Every message, newest first."""
    return _read(workspace, "true")[::-1]


def sounding(workspace: Path) -> list[Message]:
    """The alarms and updates that have had no all-clear, oldest first."""
    return _read(workspace, f"kind != 'notice' and {_OPEN}")


def undelivered(workspace: Path) -> list[Message]:
    return _read(workspace, "not delivered")


def append(
    workspace: Path, subject: str, compose: Callable[[list[Message]], Message | None]
) -> Message | None:
    """Keep what `compose` makes of the subject's open spell. Processes take turns at this."""
    key = (workspace, subject)
    try:
        if not (workspace / FILE_NAME).exists() and not compose(_unwritten.get(key, [])):
            return None
        with closing(_connect(workspace)) as db:
            db.executescript(_SCHEMA)
            db.execute("begin immediate")
            spell = _select(db, f"subject = ? and {_OPEN}", subject) + _unwritten.get(key, [])
            if message := compose(spell):
                row = db.execute(f"insert into messages values ({'?, ' * 9} 0)", _row(message))
                message = replace(message, number=row.lastrowid or 0)
            db.commit()
    except (sqlite3.Error, OSError) as error:
        if message := compose(_unwritten.get(key, [])):
            _unwritten.setdefault(key, []).append(message)
            if workspace.is_dir():
                _log.warning("The alarm was not kept in %s: %s.", workspace / FILE_NAME, error)
    if message and message.kind == "all_clear":
        _unwritten.pop(key, None)
    return message


def mark_delivered(workspace: Path, message: Message) -> None:
    if message.number:
        with closing(_connect(workspace)) as db:
            db.execute("update messages set delivered = 1 where rowid = ?", [message.number])


def _connect(workspace: Path) -> sqlite3.Connection:
    return sqlite3.connect(workspace / FILE_NAME, timeout=10, isolation_level=None)


def _read(workspace: Path, condition: str) -> list[Message]:
    if not (workspace / FILE_NAME).is_file():
        return []
    try:
        with closing(_connect(workspace)) as db:
            return (
                _select(db, condition) if db.execute("pragma schema_version").fetchone()[0] else []
            )
    except sqlite3.Error as error:
        _log.warning("Cannot read %s: %s. Move it away.", workspace / FILE_NAME, error)
        return []


def _select(db: sqlite3.Connection, condition: str, *values: str) -> list[Message]:
    rows = db.execute(f"select rowid, * from messages where {condition} order by rowid", values)
    return [
        Message(
            *(kind, subject, date.fromisoformat(day), stage, text, datetime.fromisoformat(sent)),
            *(cause, count, json.loads(findings), number),
        )
        for number, kind, subject, day, stage, text, sent, cause, count, findings, _ in rows
    ]


def _row(message: Message) -> tuple[object, ...]:
    return (
        *(message.kind, message.subject, str(message.operating_day), message.stage, message.text),
        *(
            str(message.sent_utc),
            message.cause,
            message.finding_count,
            json.dumps(message.findings),
        ),
    )
