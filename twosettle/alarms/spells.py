"""What is worth saying, given what has been said."""

import logging
import sqlite3
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from twosettle import clock
from twosettle.alarms import channels, log
from twosettle.alarms.log import Kind, Message
from twosettle.errors import Finding, TwosettleError

FELL_BACK, OVERDUE = "fell back", "overdue"

_log = logging.getLogger("twosettle.alarms")
_LISTED = 50
_LONGEST_TEXT = 600
# A younger message may still be on its way from the process that made it.
_RESEND_AFTER, _RESEND_FOR = timedelta(seconds=30), timedelta(days=1)


def subject_of(day: date, stage: str, live: bool = False) -> str:
    """A spell of the five-minute or hourly runs goes on through midnight."""
    return stage if live else f"{stage} {day}"


def stage_failed(
    workspace: Path, day: date, stage: str, error: BaseException, live: bool = False
) -> None:
    failed(workspace, subject_of(day, stage, live), day, stage, error)


def failed(workspace: Path, subject: str, day: date, stage: str, error: BaseException) -> None:
    """An error is alarmed where it is first caught, and not again on its way out."""
    if vars(error).get("is_alarmed"):
        return
    already_heard(error)
    if isinstance(error, TwosettleError):
        text, findings = error.message, error.findings
    else:
        text, findings = f"{type(error).__name__}: {error}", ()
    cause = findings[0].check if findings else type(error).__name__
    sound(workspace, subject, day, stage, cause, text, findings)


def already_heard(error: BaseException) -> BaseException:
    vars(error)["is_alarmed"] = True
    return error


def stage_succeeded(
    workspace: Path, day: date, stage: str, fallbacks: Iterable[Finding] = (), live: bool = False
) -> None:
    subject = subject_of(day, stage, live)
    if fallbacks := tuple(fallbacks):
        text = "Published, with intervals that fell back:"
        sound(workspace, subject, day, stage, FELL_BACK, text, fallbacks)
    else:
        all_clear(workspace, subject, "It is up to date again.")
    if live:  # which is also what a run by hand had failed to do
        all_clear(workspace, subject_of(day, stage), "It is up to date again.")


def sound(
    workspace: Path,
    subject: str,
    day: date,
    stage: str,
    cause: str,
    text: str,
    findings: Iterable[Finding] = (),
) -> None:
    """Open a spell with an alarm. Within one, a new cause is an update, and an old one nothing."""
    findings = tuple(findings)
    reason = f"{text} {findings[0]}" if findings else text
    more = f" And {len(findings) - 1:,} more." if len(findings) > 1 else ""

    def compose(spell: list[Message]) -> Message | None:
        if any(said.cause == cause for said in spell):
            return None
        message = _message("update" if spell else "alarm", subject, day, stage, reason, more)
        listed = [
            {"check": finding.check, "severity": finding.severity, "text": str(finding)}
            for finding in findings[:_LISTED]
        ]
        return replace(message, cause=cause, finding_count=len(findings), findings=listed)

    _send(workspace, subject, compose)


def all_clear(workspace: Path, subject: str, text: str, causes: Collection[str] = ()) -> None:
    """End the subject's spell, if it has one. With `causes`, only if it had no other."""

    def compose(spell: list[Message]) -> Message | None:
        if not spell or (causes and any(said.cause not in causes for said in spell)):
            return None
        first = spell[0]
        since = f" The alarm was at {first.sent_utc:%Y-%m-%d %H:%M} UTC."
        return _message("all_clear", subject, first.operating_day, first.stage, text, since)

    _send(workspace, subject, compose)


def notify(workspace: Path, day: date, stage: str, key: str, text: str) -> None:
    """Send news that is no fault of ours, such as a market's alert. Each key is sent once."""
    subject = f"notice {day} {key}"
    notice = _message("notice", subject, day, stage, text)
    _send(workspace, subject, lambda said: None if said else notice)


def resend(workspace: Path) -> None:
    """Post, in order, what the webhook has missed in the last day."""
    for message in log.undelivered(workspace):
        age = clock.now_utc() - message.sent_utc
        if age < _RESEND_AFTER or (age < _RESEND_FOR and _post(workspace, message)):
            return


def _message(kind: Kind, subject: str, day: date, stage: str, text: str, end: str = "") -> Message:
    line = " ".join(text.encode(errors="backslashreplace").decode().split())
    line = line if len(line) <= _LONGEST_TEXT else f"{line[:_LONGEST_TEXT]}..."
    line = f"{kind.upper().replace('_', ' ')} {day} {stage}: {line}{end}"
    return Message(kind, subject, day, stage, line, clock.now_utc())


def _send(
    workspace: Path, subject: str, compose: Callable[[list[Message]], Message | None]
) -> None:
    if not (message := log.append(workspace, subject, compose)):
        return
    channels.broadcast(message)
    # An all-clear must not overtake its alarm.
    missed = [
        earlier
        for earlier in log.undelivered(workspace)
        if earlier.subject == subject and message.sent_utc - earlier.sent_utc < _RESEND_FOR
        if earlier.number < message.number
    ]
    for each in (*missed, message):
        if failure := _post(workspace, each):
            _log.warning("The alarm did not reach its webhook: %s.", failure)
            return


def _post(workspace: Path, message: Message) -> str:
    if not (failure := channels.post(message)):
        with suppress(sqlite3.Error):  # then it is posted twice, which is better than never
            log.mark_delivered(workspace, message)
    return failure
