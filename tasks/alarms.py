"""Sends an alarm to the log, to a Prefect artifact and event, and to a webhook if one is set."""

import logging
import os
import re
from collections.abc import Iterable
from datetime import date
from typing import Any

import httpx
from prefect.artifacts import create_markdown_artifact
from prefect.context import FlowRunContext, TaskRunContext
from prefect.events import emit_event

from twosettle.errors import Finding

# Not a setting: the address is often a secret, and settings are stored and shown in reports.
WEBHOOK_VARIABLE = "TWOSETTLE_ALARM_WEBHOOK"
_TIMEOUT_S = 5
_LISTED = 50

logger = logging.getLogger("twosettle.alarms")


def raise_alarm(day: date, stage: str, message: str, findings: Iterable[Finding] = ()) -> None:
    """A channel that fails is logged. It stops neither the other channels nor the run."""
    findings = list(findings)
    alarm = {
        "text": f"ALARM {day} {stage}: {message}",
        "operating_day": str(day),
        "stage": stage,
        "finding_count": len(findings),
        "findings": [
            {"check": finding.check, "severity": finding.severity, "text": str(finding)}
            for finding in findings[:_LISTED]
        ],
    }
    checks = ", ".join(dict.fromkeys(finding.check for finding in findings))
    logger.error("%s%s", alarm["text"], f" [{checks}]" if checks else "")
    channels = {"artifact": _to_artifact, "event": _to_event, "webhook": _to_webhook}
    for name, send in channels.items():
        try:
            send(alarm)
        except Exception as error:
            logger.warning("The alarm did not reach its %s: %s.", name, _cause(error))


def _to_artifact(alarm: dict[str, Any]) -> None:
    if not _in_run():
        return
    lines = [f"### {_literal(alarm['text'])}", ""]
    lines += [f"- {_literal(found['check'] + ': ' + found['text'])}" for found in alarm["findings"]]
    if unlisted := alarm["finding_count"] - len(alarm["findings"]):
        lines.append(f"- and {unlisted:,} more, in the view `check_failures`")
    key = f"alarm-{alarm['operating_day']}-{alarm['stage']}".replace("_", "-")
    create_markdown_artifact("\n".join(lines), key=key, description="A twosettle alarm.")


def _to_event(alarm: dict[str, Any]) -> None:
    if _in_run():
        resource = f"twosettle.{alarm['operating_day']}.{alarm['stage']}"
        emit_event("twosettle.alarm", {"prefect.resource.id": resource}, payload=alarm)


def _to_webhook(alarm: dict[str, Any]) -> None:
    if address := os.environ.get(WEBHOOK_VARIABLE):
        httpx.post(address, json=alarm, timeout=_TIMEOUT_S).raise_for_status()


def _in_run() -> bool:
    """Outside a run, a call to Prefect would start a server."""
    return bool(FlowRunContext.get() or TaskRunContext.get())


def _literal(text: str) -> str:
    """Markdown that shows the text as it is."""
    return re.sub(r"([\\`*_\[\]<>&|#~!])", r"\\\1", " ".join(text.split()))


def _cause(error: Exception) -> str:
    """Never the error's own text, which may hold the webhook's address."""
    if isinstance(error, httpx.HTTPStatusError):
        return f"HTTP {error.response.status_code}"
    return type(error).__name__
