"""Importing this sends the alarms of a flow run to Prefect too, as an artifact and an event."""

import re
from typing import Any

from prefect.artifacts import create_markdown_artifact
from prefect.context import FlowRunContext, TaskRunContext
from prefect.events import emit_event

from twosettle import alarms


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
        emit(alarm)


def emit(alarm: dict[str, Any]) -> None:
    """The event `twosettle.alarm`, `twosettle.all_clear` and so on, for Prefect's automations."""
    resource = f"twosettle.{alarm['operating_day']}.{alarm['stage']}"
    emit_event(f"twosettle.{alarm['kind']}", {"prefect.resource.id": resource}, payload=alarm)


def _in_run() -> bool:
    """Outside a run, a call to Prefect would start a server."""
    return bool(FlowRunContext.get() or TaskRunContext.get())


def _literal(text: str) -> str:
    """Markdown that shows the text as it is."""
    return re.sub(r"([\\`*_\[\]<>&|#~!])", r"\\\1", " ".join(text.split()))


alarms.CHANNELS.update(artifact=_to_artifact, event=_to_event)
