"""Sends a published run's alerts and warnings through the alarm channel."""

from pathlib import Path

from twosettle import alarms
from twosettle.store.staging import Attempt

_WITHDRAWN = "Cancelled by a correction: "


def announce(workspace: Path, attempt: Attempt, version: int) -> None:
    """Each is sent once. A day that is redone cancels those that it no longer has."""
    day, stage = attempt.operating_day, attempt.stage
    redone = version > 1 and attempt.from_utc is None
    if not attempt.notices and not redone:
        return
    standing: dict[str, None] = {}
    for said in reversed(alarms.history(workspace)):
        if (said.kind, said.operating_day, said.stage) == ("notice", day, stage):
            text = said.subject.partition("|")[2]
            if text.startswith(_WITHDRAWN):
                standing.pop(text.removeprefix(_WITHDRAWN), None)
            else:
                standing[text] = None
    gone = [_WITHDRAWN + text for text in standing if redone and text not in attempt.notices]
    for text in gone + [text for text in attempt.notices if text not in standing]:
        alarms.notify(workspace, day, stage, f"{stage} {version}|{text}", text)
